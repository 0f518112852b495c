"""What ``study=surface`` reports of a graduation: its tables, its metrics and the notes that explain them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from methods.errors import DegenerateFit, NotApplicable
from methods.surfaces.auto.by_year import PANDEMICS
from methods.surfaces.projection import Projection
from methods.surfaces.projection.backtest import origins_for
from methods.surfaces.projection.expectancies import PENSION_AGE
from methods.surfaces.projection.pandemic import weights_leaving_out
from methods.surfaces.projection.projected import NO_FORESIGHT
from methods.surfaces.results import SurfaceGraduation, notes_on
from methods.validation.surfaces import held_out_deviances
from runner.datasets.surfaces import LoadedSurface
from runner.studies.base import Progress, unseen
from runner.studies.metrics import Metrics

SCORE = "prediction_deviance"


@dataclass
class Evidence:
    """Collects a graduation's tables, metrics and remarks."""

    graduation: SurfaceGraduation
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    chosen: dict[str, str | float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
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
        kind = "probabilities (q)" if surface.exposure_type == "initial" else "central rates (m)"
        self.notes += [f"Rates are {kind}.", *notes_on(graduation)]
        if surface.axis == "duration":
            self.notes.append("age is the age at issue, except in the ultimate table, where it is the age reached.")
        if surface.amount_per_life is not None:
            self.notes.append(
                "In fit.csv, deaths, exposure and expected are in effective lives. Multiply them by amount_per_life "
                "before adding cells together. Any actual over expected is of sums of money."
            )
        if surface.grouped:
            self.notes.append("The ages are in groups: age is the first of its group, and the rate is the group's.")
        if offset := surface.age_offset:
            self.notes.append(
                f"The rate at age x is for the year from exact age x {'+' if offset > 0 else '-'} {abs(offset):g}, "
                "on average. Any life table is moved to exact ages."
            )
        if surface.has_open_group:
            self.notes.append(f"The rates at age {surface.age[-1]:g} are those of the whole open group.")
        if (empty := np.isnan(surface.crude)).any():
            self.notes.append(
                f"{empty.sum():,} cells have no data: crude is blank, and the rate comes from other cells."
            )
        if graduation.chosen["interval"] == "none":
            self.notes.append("lower and upper are blank in the fitted years, since bootstrap=none makes no interval.")

    def add_projection(self, projection: Projection, saved_paths: int) -> None:
        projected = self.graduation.projection(projection)
        self.tables |= {"projection": projected.table, "improvement": projected.improvement}
        self.chosen["projected_years"] = f"{projected.year[0]:g}-{projected.year[-1]:g}"
        self.notes.append(NO_FORESIGHT)
        if (excess := projected.pandemic_excess) is not None:
            self.chosen["pandemic_excess"] = excess
            self.notes.append(
                f"The projected rates and their improvement include a pandemic: an excess of {excess:.1%} in "
                f"{projection.pandemic_year}, with a half-life in years of {projection.pandemic_half_life:g}."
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
            self.notes.append(f"There are no life values. {reason}")
            return
        self.tables["life_values"] = table
        self.tables["life_table"] = graduation.life_table(projection, year=year, interest=interest, a0=wanted.a0)
        if graduation.surface.grouped:
            self.notes.append("For the life tables, each age group is divided into single ages that keep its rate.")
        age = table.age[(table.age - PENSION_AGE).abs().idxmin()]
        for row in table[table.age == age].itertuples():
            self.metrics |= {
                f"{row.basis}_{name}": float(getattr(row, name)) for name in ("life_expectancy", "annuity")
            }
        self.notes.append(
            f"The life expectancies and annuities among the metrics are for age {age:g} at the start of "
            f"{table.year[0]}, up to age {table.to_age[0]:g}, at {100 * interest:g}% interest."
        )

    def add_backtest(self, projection: Projection | None, horizon: int, origins: int, *, required: bool) -> None:
        fits = len(origins_for(self.graduation.surface, horizon, origins))
        try:
            with self.progress("backtest origins", fits) as advance:
                backtest = self.graduation.backtest(projection, horizon=horizon, origins=origins, advance=advance)
        except (NotApplicable, DegenerateFit) as reason:
            if required:
                raise
            self.notes.append(f"There is no backtest, and so no {SCORE}. {reason}")
            return
        self.tables["backtest"] = backtest.by_horizon
        self.metrics |= backtest.metrics | {SCORE: backtest.metrics["backtest_deviance"]}
        starts = ", ".join(map(str, backtest.cells.origin.unique()))
        self.chosen["backtest_years"] = float(horizon)
        self.notes.append(
            f"{SCORE} is from a backtest: fits to the years up to {starts}, each projected {horizon} years."
        )
        if struck := sorted(set(backtest.cells.year) & set(PANDEMICS)):
            zeros = weights_leaving_out(self.graduation.surface, struck).replace(" ", "")
            self.notes.append(
                "The backtest's years include a pandemic, which no model foresees, so it favours those that project "
                f'high rates. To leave it out, set "study.year_weights={zeros}".'
            )

    def add_held_out(self) -> None:
        try:
            losses = held_out_deviances(self.graduation)
        except (NotApplicable, DegenerateFit) as reason:
            self.notes.append(f"There is no {SCORE}, since the fit fails with cells held out. {reason}")
            return
        self.tables["losses"] = losses.rename(columns={"deviance": SCORE})
        self.metrics[SCORE] = float(losses.deviance.mean())
        self.notes.append(f"{SCORE} is from one cell in five, hidden from a second fit.")
