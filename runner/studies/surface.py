"""``study=surface``: rates by age and year with their projection, or by issue age and duration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from methods.errors import InvalidInput, NotApplicable
from methods.notices import key
from methods.settings import Count, Fraction, Whole
from methods.surfaces.dispatch import method_from, resolve
from methods.surfaces.projection import Projection
from methods.surfaces.projection.backtest import FEWEST_YEARS, origins_for
from methods.surfaces.projection.exact_ages import check_closing
from methods.surfaces.results import graduate_surface
from methods.surfaces.surface import Surface
from runner.datasets.surfaces import surface_source
from runner.reading.tables.axes.second_axis import Layout
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, Study, in_turn
from runner.studies.surface_evidence import SCORE, SurfaceEvidence

_LONGEST_BACKTEST = 10
_SHORTEST_BACKTEST = 2
_MOST_SAVED_ROWS = 5_000_000


@dataclass(frozen=True, kw_only=True)
class SurfaceStudy(Layout, Study):
    """Graduate a surface, project it if it is by year, and test its predictions on data hidden from it.

    Args:
        year_weights: The share of some years' data that counts, such as ``{2020: 0}``.
        backtest_years: The years projected in a backtest. ``auto`` is a third of the data's, up to 10; 0 is none.
        backtest_origins: The number of earlier years from which the backtest projects.
        saved_paths: The simulated paths to write to ``paths.csv``.
        valuation_year: The year, fitted or projected, at whose start the life tables and values stand. By default,
            the first projected.
    """

    name: ClassVar[str] = "surface"
    uses: ClassVar[tuple[str, ...]] = (
        *("dataset", "method", "bootstrap", "interval"),
        *("projection", "metrics", "closing", "export"),
    )

    year_weights: Mapping[int, Fraction] | None = None
    backtest_years: Whole | Literal["auto"] = "auto"
    backtest_origins: Count = 3
    saved_paths: Whole = 0
    valuation_year: int | None = None

    def check(self) -> None:
        for year in self.year_weights or ():
            if not str(year).isdigit():
                raise InvalidInput(
                    f"{key('study.year_weights')} has the key {year!r}. Use years, as in {{2020:0,2021:0.5}}."
                )

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        return SCORE, True

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        return {"dataset": surface_source(parts["dataset"], self.layout)}

    def check_job(self, setup: Setup) -> None:
        parts, surface = setup.parts, self._surface(setup)
        resolve(surface, method_from(parts["method"]), parts["bootstrap"], parts["interval"])
        check_closing(parts["closing"])
        projection = parts["projection"]
        wants_values = parts["closing"] is not None or (parts["metrics"].life_table and not parts["metrics"].tests)
        needs_projection = wants_values or self.saved_paths or self.valuation_year is not None
        if surface.axis == "duration":
            if projection not in (None, Projection()) or needs_projection:
                raise NotApplicable(
                    "Projections, their paths and their life values need a surface by calendar year, and this one is "
                    "by duration. Leave those settings out."
                )
        elif projection is None:
            if needs_projection:
                raise NotApplicable(
                    f"Paths and life values come from a projection. Leave out {key('projection')}=none."
                )
        else:
            projection.check_for(surface)
            self._check_saved_paths(surface.ages.size * projection.years_after(surface.times[-1]))
        if self.valuation_year is not None and not (wants_values or parts["metrics"].life_table):
            raise NotApplicable(
                f"{key('study.valuation_year')} applies to life tables. Set {key('metrics')}=life_table too."
            )

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        self.check_job(setup)
        parts, data, surface = setup.parts, setup.inputs["dataset"], self._surface(setup)
        choices = parts["method"], parts["bootstrap"], parts["interval"]
        with setup.progress("fit", 1):
            graduation = graduate_surface(surface, *choices, closing=parts["closing"], seed=setup.seed)
            evidence = SurfaceEvidence(graduation=graduation, progress=setup.progress)
            evidence.add_fit(data)
        projection, wanted = parts["projection"], parts["metrics"]
        if surface.axis == "duration":
            evidence.tables["ultimate"] = graduation.ultimate()
        elif projection is not None:
            with setup.progress("projection", 1):
                evidence.add_projection(projection, self.saved_paths)
            if wanted.life_table or parts["closing"] is not None:
                evidence.add_life_tables(projection, self.valuation_year, wanted)
        if wanted.tests or wanted.bands:
            evidence.note(
                "metric_not_measured", "The actuarial tests and the simultaneous band are for rates by age alone."
            )
        if wanted.holdout:
            evidence.note("metric_not_measured", f"{SCORE} takes the place of holdout_score.")
        if horizon := self._horizon(surface):
            evidence.add_backtest(projection, horizon, self.backtest_origins, required=self.backtest_years != "auto")
        else:
            with setup.progress("held-out cells", 1):
                evidence.add_held_out()

        evidence.chosen = {**graduation.chosen, **evidence.chosen, "exposure_type": surface.exposure_type}
        evidence.warnings += graduation.warnings
        if (export := parts["export"]) is None:
            return evidence.result()
        return evidence.result(
            export.surface_files(tables=evidence.tables, **evidence.for_export(setup, graduation.chosen))
        )

    def _check_saved_paths(self, cells: int) -> None:
        if self.saved_paths * cells > _MOST_SAVED_ROWS:
            raise InvalidInput(
                f"{self.saved_paths:,} paths of {cells:,} cells is over the limit of {_MOST_SAVED_ROWS:,} rows. Use "
                f"{key('study.saved_paths')}={_MOST_SAVED_ROWS // cells} or fewer."
            )

    def _surface(self, setup: Setup) -> Surface:
        weights = {int(year): weight for year, weight in (self.year_weights or {}).items()}
        return setup.inputs["dataset"].surface.with_year_weights(weights)

    def _horizon(self, surface: Surface) -> int:
        if self.backtest_years != "auto":
            return self.backtest_years
        years = np.unique(surface.time[surface.observed]).size
        horizon = min(_LONGEST_BACKTEST, years // 3, years - FEWEST_YEARS)
        if surface.axis != "year" or not surface.has_deaths or horizon < _SHORTEST_BACKTEST:
            return 0
        # Where the years have gaps, it may take a longer one to reach any data.
        longer = range(horizon, _LONGEST_BACKTEST + 1)
        return next((ahead for ahead in longer if origins_for(surface, ahead, self.backtest_origins)), 0)
