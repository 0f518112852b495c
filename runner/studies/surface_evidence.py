"""What ``study=surface`` reports of a graduation: its tables, its metrics and the notes that explain them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from methods.errors import DegenerateFit, NotApplicable
from methods.notices import key
from methods.surfaces.auto.priors.by_year import PANDEMICS
from methods.surfaces.projection import Projection
from methods.surfaces.projection.backtest import origins_for
from methods.surfaces.projection.expectancies import PENSION_AGE
from methods.surfaces.projection.pandemic import weights_leaving_out
from methods.surfaces.results import SurfaceGraduation, notes_on
from methods.validation.surfaces import held_out_deviances
from runner.datasets.loaded import LoadedSurface
from runner.studies.base import Progress, unseen
from runner.studies.evidence import Evidence
from runner.studies.metrics import Metrics

SCORE = "prediction_deviance"


@dataclass(kw_only=True, eq=False)
class SurfaceEvidence(Evidence):
    """Collects a graduation's tables, metrics and notes."""

    graduation: SurfaceGraduation
    progress: Progress = unseen

    def add_fit(self, data: LoadedSurface) -> None:
        graduation, surface = self.graduation, self.graduation.surface
        self.tables["fit"] = graduation.details.copy()
        if data.true_rate is not None:
            self.tables["fit"]["true_rate"] = data.true_rate
        self.tables["components"] = graduation.components()
        self.tables |= graduation.fit.tables
        if graduation.standard_ae is not None:
            self.tables["standard_ae"] = graduation.standard_ae
        self.metrics |= graduation.metrics
        self.note_rate_type(surface.exposure_type)
        self.notes += notes_on(graduation)
        if surface.axis == "duration":
            self.note(
                "ages_at_issue", "age is the age at issue, except in the ultimate table, where it is the age reached."
            )
        if surface.amount_per_life is not None:
            self.note(
                "in_effective_lives",
                "In fit.csv, deaths, exposure and expected are in effective lives. Multiply them by amount_per_life "
                "before adding cells together. Any actual over expected is of sums of money.",
            )
        if surface.grouped:
            self.note(
                "rates_by_group", "The ages are in groups: age is the first of its group, and the rate is the group's."
            )
        self.note_age_offset(surface.age_offset)
        if surface.has_open_group:
            self.note(
                "open_group_rate",
                f"The rates at age {surface.age[-1]:g} are those of the whole open group.",
                ages=surface.age[-1:],
            )
        if (empty := np.isnan(surface.crude)).any():
            self.note(
                "crude_blank",
                f"{empty.sum():,} cells have no data: crude is blank, and the rate comes from other cells.",
            )
        if graduation.chosen["interval"] == "none":
            self.note(
                "bounds_blank", "lower and upper are blank in the fitted years, since bootstrap=none makes no interval."
            )

    def add_projection(self, projection: Projection, saved_paths: int) -> None:
        projected = self.graduation.projection(projection)
        self.tables |= {"projection": projected.table, "improvement": projected.improvement}
        self.chosen["projected_years"] = f"{projected.year[0]:g}-{projected.year[-1]:g}"
        self.note(
            "no_foresight",
            "The intervals allow for the kind of change seen in ordinary years. No interval foresees a pandemic or a "
            "war.",
        )
        if (excess := projected.pandemic_excess) is not None:
            self.chosen["pandemic_excess"] = excess
            self.note(
                "pandemic_projected",
                f"The projected rates and their improvement include a pandemic: an excess of {excess:.1%} in "
                f"{projection.pandemic_year}, with a half-life in years of {projection.pandemic_half_life:g}.",
            )
        if saved_paths:
            cells = pd.concat([projected.table[["age", "year"]]] * saved_paths, ignore_index=True)
            cells.insert(0, "path", np.repeat(np.arange(saved_paths), len(projected.table)))
            self.tables["paths"] = cells.assign(rate=projected.paths(saved_paths).ravel())

    def add_life_tables(self, projection: Projection, year: int | None, wanted: Metrics) -> None:
        graduation, interest = self.graduation, wanted.interest
        try:
            with self.progress("life tables", 2) as advance:
                table = graduation.life_values(projection, year=year, interest=interest, a0=wanted.a0)
                advance()
                self.tables["life_expectancies"] = graduation.life_expectancies(projection, a0=wanted.a0)
        except NotApplicable as reason:
            if not wanted.tests:  # With the tests, they came as part of a larger set of metrics, and were not named.
                raise
            self.note("no_life_table", f"There are no life values. {reason}", keys=reason.keys)
            return
        self.tables["life_values"] = table
        self.tables["life_table"] = graduation.life_table(projection, year=year, interest=interest, a0=wanted.a0)
        if graduation.surface.grouped:
            self.note(
                "groups_divided", "For the life tables, each age group is divided into single ages that keep its rate."
            )
        age = table.age[(table.age - PENSION_AGE).abs().idxmin()]
        for row in table[table.age == age].itertuples():
            self.metrics |= {
                f"{row.basis}_{name}": float(getattr(row, name)) for name in ("life_expectancy", "annuity")
            }
        self.note(
            "life_values_basis",
            f"The life expectancies and annuities among the metrics are for age {age:g} at the start of "
            f"{table.year[0]}, up to age {table.to_age[0]:g}, at {100 * interest:g}% interest.",
        )

    def add_backtest(self, projection: Projection | None, horizon: int, origins: int, *, required: bool) -> None:
        fits = len(origins_for(self.graduation.surface, horizon, origins))
        try:
            with self.progress("backtest origins", fits) as advance:
                backtest = self.graduation.backtest(projection, horizon=horizon, origins=origins, advance=advance)
        except (NotApplicable, DegenerateFit) as reason:
            if required:
                raise
            self.note("no_backtest", f"There is no backtest, and so no {SCORE}. {reason}", keys=reason.keys)
            return
        self.tables["backtest"] = backtest.by_horizon
        self.metrics |= backtest.metrics | {SCORE: backtest.metrics["backtest_deviance"]}
        starts = ", ".join(map(str, backtest.cells.origin.unique()))
        self.chosen["backtest_years"] = float(horizon)
        self.note(
            "score_basis",
            f"{SCORE} is from a backtest: fits to the years up to {starts}, each projected {horizon} years.",
        )
        if struck := sorted(set(backtest.cells.year) & set(PANDEMICS)):
            if (error := backtest.error_without(struck)) is not None:
                self.metrics["backtest_error_no_pandemic"] = error
            zeros = weights_leaving_out(self.graduation.surface, struck).replace(" ", "")
            setting = f'"{key("study.year_weights")}={zeros}"'
            self.note(
                "pandemic_in_backtest",
                "The backtest's years include a pandemic, which no model foresees, so it favours those that project "
                f"high rates. To leave it out, set {setting}.",
            )

    def add_held_out(self) -> None:
        try:
            losses = held_out_deviances(self.graduation)
        except (NotApplicable, DegenerateFit) as reason:
            self.note(
                "metric_not_measured",
                f"There is no {SCORE}, since the fit fails with cells held out. {reason}",
                keys=reason.keys,
            )
            return
        self.tables["losses"] = losses.rename(columns={"deviance": SCORE})
        self.metrics[SCORE] = float(losses.deviance.mean())
        self.note("score_basis", f"{SCORE} is from one cell in five, hidden from a second fit.")
