"""The bootstrap of Ostaszewski and Rempala (2000): new lifetimes from the fit, and what they say of a law."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.laws.carriere import Carriere
from methods.graduators.laws.estimate import Estimate
from methods.graduators.laws.problem import SAME_LOSS, Problem
from methods.notices import Notice, key
from methods.rates import force_of
from methods.resampling.bounds import tails
from methods.resampling.reference import Reference
from methods.resampling.scheme import Replicates, Scheme
from methods.resampling.schemes import Parametric
from methods.sampling.deaths import cohort_probabilities
from methods.settings import Range

TestCount = Annotated[int, Range(at_least=0, at_most=10_000)]

_PAPER_LIVES = 20_000
_FEWEST_SURVIVORS = 10
"""With fewer expected, some cohorts die out inside the table, and have no rates at its last ages."""
_NEAREST_TO_1 = 1 - 1e-16
_YEARS_BEYOND = 30
_STEPS_A_YEAR = 32
COLUMNS = ["component", "parameter", "statistic", "p_value", "replicates", "verdict"]


@dataclass(frozen=True, kw_only=True)
class Lifetimes(Scheme):
    """Draws lifetimes from the fit. For a law it also reports on each parameter, and tests each optional term.

    Rates alone are simulated as one cohort, followed from the first age. Where there are deaths and exposure the
    lives are those that were exposed, so that deaths are binomial or Poisson, as in `Parametric`.

    Args:
        lives: The size of that cohort; ``auto`` is 20,000.
        test_replicates: Replicates for the test of each optional term; 0 for no tests.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", bootstrap=Lifetimes(replicates=200))
    >>> graduation.replicates.tables["parameters"].parameter.tolist()
    ['B', 'c']
    """

    name: ClassVar[str] = "lifetimes"

    lives: Annotated[int, Range(at_least=100, at_most=10**9)] | Literal["auto"] = "auto"
    test_replicates: TestCount = 199

    @property
    def _lives(self) -> int:
        return _PAPER_LIVES if self.lives == "auto" else self.lives

    def needs_single_ages(self, experience: Experience) -> str | None:
        return None if experience.has_deaths else "bootstrap=lifetimes follows a cohort year by year"

    def chosen(self, fit: Fit) -> dict[str, float]:
        return {} if fit.experience.has_deaths else {"lives": self._lives}

    def draw(self, fit: Fit, rng: Generator) -> Floats:
        experience = fit.experience
        if experience.has_deaths and self.lives != "auto":
            raise NotApplicable(
                f"{key('bootstrap.lives')} is for rates alone: these data have their own exposure. Leave it out."
            )
        if not experience.has_deaths:
            if experience.grouped or (np.diff(experience.age) != 1).any():
                raise NotApplicable(
                    "bootstrap=lifetimes follows a cohort year by year, and these rates are not at consecutive "
                    f"single ages. Use {key('bootstrap')}=residual."
                )
            if (survivors := self._lives * _alive(fit)[-1]) < _FEWEST_SURVIVORS:
                raise NotApplicable(
                    f"Of {self._lives:,} lives only {survivors:.2g} would outlive age {experience.age[-1]:g}, too "
                    f"few to give rates there. Raise {key('bootstrap.lives')}, or lower {key('dataset.max_age')}."
                )
        return self._simulate(fit, self.replicates, rng)

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        experience = fit.experience
        if experience.has_deaths:
            return super().noise_variance(fit, crude, fitted)
        rate = np.clip(fitted, 0, experience.limit)
        per_life = rate * (1 - rate) if experience.exposure_type == "initial" else np.expm1(rate)
        return experience.observed * per_life / (self._lives * _alive(fit)[:-1])

    def resample(self, fit: Fit, rng: Generator, level: float) -> Replicates:
        estimate = fit.model
        if isinstance(estimate, Estimate):
            sample = self._resample_law(fit, estimate, rng, level)
        else:
            sample = super().resample(fit, rng, level)
        return self._with_size_warning(sample)

    def resample_about(self, reference: Reference, fit: Fit, rng: Generator, level: float) -> Replicates:
        """A law's parameters have no meaning in the reference, so their tables still come from the law's own fit."""
        tables = self._resample_law(fit, fit.model, rng, level).tables if isinstance(fit.model, Estimate) else {}
        sample = super().resample_about(reference, fit, rng, level)
        return self._with_size_warning(replace(sample, tables=tables))

    def _with_size_warning(self, sample: Replicates) -> Replicates:
        if sample.fit.experience.has_deaths or self.lives != "auto":
            return sample
        warning = Notice(
            "cohort_size_assumed",
            f"These rates come with no exposure, so the intervals and tests are those of a cohort of {self._lives:,} "
            f"lives. Set {key('bootstrap.lives')} to about the number of deaths on which the table rests.",
        )
        return replace(sample, warnings=(*sample.warnings, warning))

    def _resample_law(self, fit: Fit, estimate: Estimate, rng: Generator, level: float) -> Replicates:
        problem, law_fit = estimate.problem, estimate.fit()
        crude = super().resample(law_fit.replace(refit=np.asarray, retune=None), rng, level).crude
        solution = estimate.refit(crude, afresh=self.retune)
        if np.array_equal(fit.rate, law_fit.rate):
            rates = problem.rates(solution)
        else:  # A closed table.
            rates = (fit.retune if self.retune and fit.retune else fit.refit)(crude)
        sample = Replicates.of_successes(fit, self, crude, rates)
        values = pd.DataFrame(problem.law.named(problem.values(solution.point[solution.converged])))
        on_bound = (solution.point <= problem.bounds[0]) | (solution.point >= problem.bounds[1])
        share_on_bound = pd.Series(on_bound[solution.converged].mean(axis=0), problem.names)
        tables = {
            "parameters": _summary(pd.Series(estimate.parameters), values, share_on_bound, level),
            "parameter_replicates": values,
        }
        if self.test_replicates and problem.law.optional_terms:
            tables["component_tests"] = component_tests(
                estimate, lambda null: self._simulate(null.fit(), self.test_replicates, rng), level
            )
        return replace(sample, tables=tables)

    def _simulate(self, fit: Fit, replicates: int, rng: Generator) -> Floats:
        experience = fit.experience
        if experience.has_deaths:
            return Parametric(replicates=max(replicates, 2)).draw(fit, rng)[:replicates]
        time, hazard = _cumulative_hazard(fit)
        q = cohort_probabilities(time, hazard, len(experience), lives=self._lives, replicates=replicates, rng=rng)
        return q if experience.exposure_type == "initial" else force_of(np.minimum(q, _NEAREST_TO_1))


def _yearly_hazard(fit: Fit) -> Floats:
    return fit.fitted if fit.experience.exposure_type == "central" else force_of(np.minimum(fit.fitted, _NEAREST_TO_1))


def _alive(fit: Fit) -> Floats:
    """The share of a cohort alive at the start of each row, and at the end of the last."""
    return np.exp(-np.r_[0, _yearly_hazard(fit).cumsum()])


def _cumulative_hazard(fit: Fit) -> tuple[Floats, Floats]:
    """Times from the first age, and the hazard up to them: exact for Carriere's law, else linear in each year."""
    years = len(fit.experience) + _YEARS_BEYOND
    if isinstance(fit.model, Estimate) and isinstance(law := fit.model.problem.law, Carriere):
        time = np.arange(years * _STEPS_A_YEAR + 1) / _STEPS_A_YEAR
        survival = law.survival(law.vector(fit.model.parameters)[:, None, None], fit.experience.age[0] + time)[0][0]
        return time, -np.log(np.maximum(survival / survival[0], 1e-300))
    return np.arange(years + 1.0), np.r_[0, np.pad(_yearly_hazard(fit), (0, _YEARS_BEYOND), mode="edge").cumsum()]


def _summary(estimate: pd.Series, values: pd.DataFrame, share_on_bound: pd.Series, level: float) -> pd.DataFrame:
    # The p-quantile is the ⌈pB⌉-th smallest value, as in the paper; rounding keeps 0.025 of 1,000 at 25.
    lower, upper = np.quantile(values, tails(level).round(12), axis=0, method="inverted_cdf")
    columns = {
        "estimate": estimate,
        "standard_error": values.std(ddof=1),
        "bias": values.mean() - estimate,
        "lower": lower,
        "upper": upper,
        "share_on_bound": share_on_bound.reindex(estimate.index, fill_value=0.0),
    }
    return pd.DataFrame(columns).rename_axis("parameter").reset_index()


def component_tests(estimate: Estimate, simulate: Callable[[Estimate], Floats], level: float) -> pd.DataFrame:
    """One row for each optional term. `simulate` draws crude rates (replicates, rows) from a fitted law.

    Without a term its size lies on a bound and its shape is undefined, so the fall in loss that it brings is not
    chi-square, and an interval that excludes 0 proves nothing. Its distribution is simulated from the law without it.
    """
    problem, rows = estimate.problem, []
    for component, name in problem.law.optional_terms.items():
        index = problem.names.index(name)
        if problem.bounds[0, index] > 0 or problem.bounds[1, index] == 0:
            continue  # The user's bounds have settled the question.
        null = _without(estimate, index)
        crude = np.vstack([problem.experience.filled, simulate(null)])
        falls = _fall_in_loss(problem, null, index, crude)
        observed, simulated = falls[0], falls[1:][np.isfinite(falls[1:])]
        p_value = (1 + (simulated >= observed).sum()) / (1 + simulated.size)
        verdict = "needed" if p_value <= round(1 - level, 12) else "not shown to be needed"
        if (1 + simulated.size) * round(1 - level, 12) < 1:
            verdict = "too few replicates"
        rows.append((component, name, observed, p_value, simulated.size, verdict))
    return pd.DataFrame(rows, columns=COLUMNS)


def _without(estimate: Estimate, index: int) -> Estimate:
    """The best fit with one parameter held at 0."""
    parameters = list(estimate.problem.parameters)
    parameters[index] = replace(parameters[index], upper=0)
    problem = replace(estimate.problem, parameters=tuple(parameters))
    solution = problem.solve(problem.experience.filled[None], np.vstack([estimate.point, estimate.starts]))
    return Estimate(problem, solution.point[0], estimate.starts)


def _fall_in_loss(full: Problem, null: Estimate, index: int, crude: Floats) -> Floats:
    """The gain from adding the term, for each row of `crude`.

    The data and the replicates must get the same search, or the data would gain more merely from a better one.
    So it starts from each row's own fit without the term, and never from the data's fit with it.
    """
    without = null.refit(crude)
    # The term's shape is what has no effect on the curve while its size is 0.
    own = ~null.problem.expected(null.point[None])[1][0].any(axis=1)
    own[index] = True
    shapes = np.unique(np.where(own, null.starts, 0.0), axis=0)
    with_term = full.solve(crude, np.where(own, shapes, without.point[:, None]))
    with np.errstate(invalid="ignore"):  # A replicate with no finite loss gives NaN, and is left out.
        fall = without.loss - with_term.loss
        return np.where(fall < SAME_LOSS * without.loss + full.negligible, 0.0, fall)
