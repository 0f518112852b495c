"""``study=coverage``: which method and interval can be trusted on these data?"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.diagnostics.tabulation import by_age
from methods.errors import DegenerateFit, GraduationError, InvalidInput, NotApplicable
from methods.graduators.registry import graduator_named
from methods.notices import Notice, key, naming
from methods.settings import Positive, Range
from methods.surfaces.surface import SURFACE_MODELS
from methods.validation.coverage import mean_and_error, simulation_losses, summarise_coverage
from methods.validation.trials import Outcome, Trials
from runner.datasets.invented_surfaces import InventedSurface
from runner.datasets.loaded import LoadedSurface
from runner.datasets.rate_table import RateTable
from runner.datasets.surfaces import surface_source
from runner.reading.tables.axes.second_axis import Layout
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, Study, in_turn
from runner.studies.evidence import Evidence
from runner.studies.graduation import check_replicates, graduated_ages, mortality_of
from runner.studies.truth import KEYS_OF_THE_TRUTH, true_curve, true_surface

_TASK = 10
"""Simulations in one task: enough to outweigh sending it to a worker."""
_MAX_CELLS = 20_000_000

Attempts = list[Outcome | GraduationError]


@dataclass(frozen=True, kw_only=True)
class CoverageStudy(Layout, Study):
    """Simulate deaths from a known truth at the data's own exposures, graduate them, and score the intervals.

    Args:
        simulations: How many datasets to simulate.
        truth: The name of a method or law, whose fit to the data is the truth. Left out, the truth is `truth_table`
            if that is given, the generating rates of invented data, and otherwise the fit by ``auto``.
        truth_parameters: The parameters of the law named by `truth`, in place of fitting it.
        truth_table: A file of true rates.
        exposure_scale: Multiplies every exposure, to see what more or less data would do.
        overdispersion: The variance of the simulated deaths, as a multiple of the binomial or Poisson.
        correlation: Between the deviations of neighbouring ages. That of ages k rows apart is its k-th power.
        by: ``year`` or ``duration`` reads the data as a surface. ``auto`` does so only if they can be nothing else,
            or if `axis_column`, `select_period` or `select_ages` is given, which are those of ``study=surface``.
    """

    name: ClassVar[str] = "coverage"
    uses: ClassVar[tuple[str, ...]] = ("dataset", "method", "bootstrap", "interval", "metrics")
    spreads: ClassVar[bool] = True

    simulations: Annotated[int, Range(at_least=2, at_most=1_000_000)] = 500
    truth: str | None = None
    truth_parameters: dict[str, float] | None = None
    truth_table: RateTable = field(default_factory=RateTable)
    exposure_scale: Positive = 1.0
    overdispersion: Annotated[float, Range(at_least=1)] = 1.0
    correlation: Annotated[float, Range(above=-1, below=1)] = 0.0

    def check(self) -> None:
        if self.truth is not None and self.truth_table.path is not None:
            raise InvalidInput(
                f"{key('study.truth')} and {key('study.truth_table.path')} each give a truth. Keep one of them."
            )
        with naming(KEYS_OF_THE_TRUTH):
            method = None if self.truth in (None, *SURFACE_MODELS) else graduator_named(str(self.truth))
        if self.truth_parameters is not None and not hasattr(method, "rates"):
            raise InvalidInput(
                f"{key('study.truth_parameters')} belong to a law. Name it, as in {key('study.truth')}=gompertz."
            )

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        return "relative_interval_score", True

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        if self.layout != Layout() or isinstance(parts["dataset"], InventedSurface):
            return {"dataset": surface_source(parts["dataset"], self.layout, lacking=("study.year_weights",))}
        return super().sources(parts) | ({} if self.truth_table.path is None else {"truth": self.truth_table})

    def check_job(self, setup: Setup) -> None:
        if isinstance(data := setup.inputs["dataset"], LoadedSurface):
            self._check_size(len(data.surface), "cells")
            wanted = setup.parts["metrics"]
            evidence = wanted.tests or wanted.bands or wanted.life_table
            if self.correlation or self.truth_parameters or self.truth_table.path or evidence:
                raise NotApplicable(
                    f"{key('study.correlation')}, {key('study.truth_parameters')}, {key('study.truth_table')} and the "
                    "further metrics are for rates by age alone. Leave them out for a surface."
                )
            return
        ages = graduated_ages(mortality_of(setup, self.name).experience).size
        self._check_size(ages, "ages")
        check_replicates(setup, ages)

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        self.check_job(setup)
        if isinstance(setup.inputs["dataset"], LoadedSurface):
            return self._run_on_surface(setup, spread)
        parts, wanted = setup.parts, setup.parts["metrics"]
        truth, origin = true_curve(
            mortality_of(setup, self.name),
            method=self.truth,
            parameters=self.truth_parameters,
            table=setup.inputs.get("truth"),
            exposure_scale=self.exposure_scale,
        )
        # A method that needs single ages leaves out an open group, and is judged at the ages that remain.
        truth = truth.at(graduated_ages(parts["method"].usable(truth.experience)))
        yearly = bool(np.allclose(np.diff(truth.age), 1))
        trials = Trials(
            truth=truth,
            method=parts["method"],
            bootstrap=parts["bootstrap"],
            interval=parts["interval"],
            seed=setup.seed,
            overdispersion=self.overdispersion,
            correlation=self.correlation,
            bands=wanted.bands,
            a0=wanted.a0,
            tests=wanted.tests,
            interest=wanted.interest if wanted.life_table and (yearly or not wanted.tests) else None,
        )
        found = Evidence(notes=[Notice("truth_origin", origin)])
        if wanted.holdout:
            found.note("metric_not_measured", "holdout_score is not measured: the true error is known here.")
        return _summarise(trials, self._attempts(trials.run, spread), found)

    def _run_on_surface(self, setup: Setup, spread: Spread) -> Result:
        from methods.validation.surfaces import SurfaceTrials, summarise_surface

        parts, level = setup.parts, setup.parts["interval"].level
        surface, truth, origin = true_surface(setup.inputs["dataset"], self.truth, self.exposure_scale)
        settings = {name: parts[name] for name in ("method", "bootstrap", "interval")}
        trials = SurfaceTrials(
            surface=surface, true_rate=truth, seed=setup.seed, overdispersion=self.overdispersion, **settings
        )
        attempts = self._attempts(trials.run, spread)
        outcomes = _successes(attempts)
        rate, lower, upper = np.stack([outcome.curves for outcome in outcomes], axis=1)
        tables, metrics = summarise_surface(surface, truth, rate, lower, upper, level)
        losses = simulation_losses(truth, rate, lower, upper, level)
        found = Evidence(tables=tables, metrics=metrics, notes=[Notice("truth_origin", origin)])
        return _result(attempts, found, losses, surface.exposure_type)

    def _attempts(self, run: Callable[[range], Attempts], spread: Spread) -> Attempts:
        tasks = [range(start, min(start + _TASK, self.simulations)) for start in range(0, self.simulations, _TASK)]
        return [attempt for task in spread(run, tasks) for attempt in task]

    def _check_size(self, size: int, unit: str) -> None:
        if self.simulations * size > _MAX_CELLS:
            raise InvalidInput(
                f"{self.simulations:,} simulations of {size:,} {unit} is over the limit of {_MAX_CELLS:,} values. Use "
                f"{key('study.simulations')}={_MAX_CELLS // size} or fewer."
            )


def _successes(attempts: Attempts) -> list[Outcome]:
    """The simulations that could be fitted, or a refusal if too few could."""
    outcomes = [attempt for attempt in attempts if isinstance(attempt, Outcome)]
    failures = {number: error for number, error in enumerate(attempts) if isinstance(error, GraduationError)}
    if len(outcomes) < 2:
        first = next(iter(failures.values()))
        if isinstance(first, NotApplicable) and not outcomes:
            raise first
        raise DegenerateFit(
            f"{len(failures):,} of {len(attempts):,} simulations could not be fitted. {first}", keys=first.keys
        )
    return outcomes


def _summarise(trials: Trials, attempts: Attempts, found: Evidence) -> Result:
    outcomes, truth, level = _successes(attempts), trials.truth, trials.interval.level
    rate, lower, upper = np.stack([outcome.curves for outcome in outcomes], axis=1)
    table, metrics = summarise_coverage(truth.age, truth.rate, rate, lower, upper, level)
    for name in outcomes[0].extras:
        values = np.array([outcome.extras[name] for outcome in outcomes])
        if values.ndim == 2:
            table[name], table[f"{name}_se"] = (
                by_age(truth.experience, truth.age, column) for column in mean_and_error(values)
            )
            values = np.nanmean(values, axis=1)
        metrics[name], metrics[f"{name}_se"] = map(float, mean_and_error(values))
    if table.isna().any(axis=None):
        found.note(
            "coverage_blank",
            "prediction_coverage is blank at ages with no exposure, where there is no crude rate to predict.",
        )
    found.add(Evidence(tables={"coverage": table}, metrics=metrics))
    losses = simulation_losses(truth.rate, rate, lower, upper, level)
    return _result(attempts, found, losses, truth.experience.exposure_type)


def _result(attempts: Attempts, found: Evidence, losses: Mapping[str, Floats], exposure_type: str) -> Result:
    """The figures of the simulations that succeeded, with an account of the others, and a warning of poor coverage."""
    outcomes, tables, metrics = _successes(attempts), found.tables, found.metrics
    failures = {number: error for number, error in enumerate(attempts) if isinstance(error, GraduationError)}
    table = tables.get("coverage_by_age", tables["coverage"])
    level = table.level.iloc[0]
    succeeded = len(outcomes) / len(attempts)
    metrics |= {"failed_fits": float(len(failures)), "coverage_counting_failures": metrics["coverage"] * succeeded}
    numbers = [number for number in range(len(attempts)) if number not in failures]
    tables["losses"] = pd.DataFrame({"simulation": numbers, **losses})
    if failures:
        tables["failures"] = pd.DataFrame({"simulation": list(failures), "error": list(map(str, failures.values()))})
        commonest = Counter(tables["failures"].error).most_common(1)[0][0]
        cause = next(error for error in failures.values() if str(error) == commonest)
        found.warn(
            "simulations_failed",
            f"{len(failures):,} of {len(attempts):,} simulations could not be fitted, and the figures describe only "
            f"the rest; failures.csv lists them. The commonest cause: {commonest}",
            keys=cause.keys,
        )
    if metrics["coverage"] + 3 * metrics["coverage_se"] < level - 0.01:
        worst = table.age[table.coverage.idxmin()]
        found.warn(
            "coverage_too_low",
            f"These {100 * level:g}% intervals hold the true rate {metrics['coverage']:.1%} of the time, and only "
            f"{metrics['coverage_min']:.1%} at age {worst:g}.",
            ages=[worst],
        )
    found.chosen = {
        "bootstrap": outcomes[0].bootstrap,
        "interval": outcomes[0].interval,
        "exposure_type": exposure_type,
    }
    return found.result()
