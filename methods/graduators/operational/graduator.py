"""From the bins of the bootstrap distribution to a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from methods.arrays import Floats, Mask
from methods.columns import name_ages
from methods.errors import DegenerateFit, NotApplicable
from methods.experience import Experience
from methods.fit import Fit, Refit
from methods.graduators.base import Graduator
from methods.graduators.operational.bins import Rows, Totals
from methods.graduators.operational.fourier import fourier_bins
from methods.graduators.operational.rotation import rotation_bins
from methods.graduators.registry import graduator_named
from methods.graduators.working import Working
from methods.notices import Collector, Notice, advice, key, naming

_LN10 = np.log(10)
_AGREEMENT = 0.005
"""Rotation is flagged as approximate where its rate differs from Fourier inversion's by more than this share."""
_NEIGHBOURS = 10
_FEW_DEATHS = 5


@dataclass(frozen=True, kw_only=True)
class Operational(Graduator):
    """Resample the rows; the log rate at an age is the mean log rate of the resamples whose mean age is that age.

    Both means are weighted by exposure, and the average is over every possible resample.

    Args:
        algorithm: ``fourier`` inversion, or the paper's ``rotation`` with convolution by doubling.
        zero_deaths: An age without deaths has no logarithm: ``refuse`` the data, ``substitute`` half a death,
            or ``drop`` the row.
        then: Another method, or its name, that graduates the result again.

    >>> from methods import Experience
    >>> deaths = [98, 113, 119, 136, 144, 163, 175, 198, 212, 237]
    >>> experience = Experience(age=range(60, 70), deaths=deaths, exposure=[10_000] * 10)
    >>> Operational().fit(experience).rate[:3].round(4)
    array([0.0103, 0.0113, 0.0124])
    """

    name: ClassVar[str] = "operational"
    default_reference: ClassVar[str] = "difference"
    cure: ClassVar[str] = (
        f"Leave those ages out with {key('dataset.min_age')} and {key('dataset.max_age')}, or use {key('method')}=auto."
    )

    algorithm: Literal["fourier", "rotation"] = "fourier"
    zero_deaths: Literal["refuse", "substitute", "drop"] = "refuse"
    then: str | Graduator | None = None

    def check(self) -> None:
        self._second_method()

    def solve(self, experience: Experience) -> Fit:
        usable, warnings = self._usable(experience)
        fit = _graduate(Working(usable, "log"), self.algorithm)
        deviation = fit.rate - experience.crude
        running_max = np.fmax.accumulate(fit.columns["bin_sd"])
        ratio = np.divide(np.abs(deviation), running_max, out=np.full(len(experience), np.nan), where=running_max > 0)
        fit = fit.replace(
            experience=experience,
            columns={**fit.columns, "deviation": deviation, "running_max_sd": running_max, "deviation_ratio": ratio},
            warnings=warnings + fit.warnings,
        )
        second = self._second_method()
        return fit if second is None else _graduated_again(fit, second)

    def _second_method(self) -> Graduator | None:
        if not isinstance(self.then, str):
            return self.then
        with naming({"method": "method.then"}):
            return graduator_named(self.then)

    def _usable(self, experience: Experience) -> tuple[Experience, tuple[str, ...]]:
        """The rows to resample, with warnings about thin data."""
        deaths, exposure = experience.counts("method=operational")
        none = experience.observed & (deaths == 0)
        if none.any() and self.zero_deaths == "refuse":
            raise NotApplicable(
                "method=operational takes logarithms, and there are no deaths at "
                f"{name_ages(experience.age[none])}. "
                + advice(
                    f"set {key('method.zero_deaths')}=substitute (half a death) or drop", f"use {key('method')}=auto"
                )
            )
        if np.count_nonzero(deaths) < 3:
            raise NotApplicable(
                f"method=operational needs deaths at 3 ages or more. Use a law such as {key('method')}=gompertz."
            )
        found = Collector()
        if np.median(deaths[experience.observed]) < _FEW_DEATHS:
            found.warn(
                "few_deaths",
                f"Most ages have fewer than {_FEW_DEATHS} deaths. Averaging the logarithms of such rates can "
                f"bias them by a quarter or more: prefer {key('method')}=auto.",
            )
        if none.any() and self.zero_deaths == "drop":
            dropped = experience.age[none]
            text = f"No deaths at {name_ages(dropped)}: dropping such rows biases rates upward."
            found.warn("zero_deaths_dropped", text, ages=dropped)
            experience = experience.replace(exposure=np.where(none, 0.0, exposure))
        return experience, tuple(found.warnings)


def _graduate(working: Working, algorithm: str) -> Fit:
    experience = working.experience
    age, observed = experience.age, experience.observed
    exposure = experience.counts()[1][observed]
    log_rate = working.y[observed] / _LN10
    level = np.average(log_rate, weights=exposure)
    rows = Rows(age=age[observed], exposure=exposure / exposure.mean(), log_rate=log_rate - level)

    # The rate is a weighted mean of the log rates, with weights that depend on ages and exposures alone.
    bins = fourier_bins(rows, age)
    shares = np.array([_line(rows, x) if b is None else b.means[1:] for x, b in zip(age, bins, strict=True)])
    shares /= shares.sum(axis=1, keepdims=True)
    empty = np.array([b is None for b in bins])
    approximate = np.array([b is not None and not b.converged for b in bins])
    mean, correction = shares @ rows.log_rate, np.zeros(age.size)
    if algorithm == "rotation":
        # Rotation gives no weights for the rows, so refits move its rates as they would move Fourier inversion's.
        bins = rotation_bins(Rows(age=rows.age, exposure=rows.exposure, log_rate=log_rate), age)
        bins = [None if unreachable else b for b, unreachable in zip(bins, empty, strict=True)]
        _require_bins(age, bins, empty)
        rotated = np.array([np.nan if b is None else b.means[1] for b in bins])
        correction = np.where(empty, 0.0, rotated - level - mean) * _LN10
        mean, approximate = rotated, approximate | (np.abs(np.expm1(correction)) > _AGREEMENT)
    variance = np.array([np.nan if b is None else b.means[0] for b in bins]) - mean**2

    matrix = np.zeros((age.size, age.size))
    matrix[:, observed] = shares
    fit = working.fit(
        lambda y: (matrix @ y.T).T + correction,
        matrix=matrix,
        warnings=tuple(_warnings(age[approximate], age[empty], algorithm)),
    )
    crude = working.back(working.y)  # With any half deaths.
    columns = {
        "bin_sd": fit.rate * _LN10 * np.sqrt(np.maximum(variance, 0)),
        "sampling_se": fit.rate * np.sqrt(matrix**2 @ (experience.variance(crude) / crude**2)),
        "bin_probability": np.array([0.0 if b is None else b.probability for b in bins]),
        "mean_age": matrix @ age,
        "approximate": approximate | empty,
    }
    return fit.replace(columns=columns)


def _line(rows: Rows, age: float) -> Floats:
    """For an age that no resample reaches: the rows' weights in a straight line through its neighbours."""
    near = np.argsort(np.abs(rows.age - age), kind="stable")[:_NEIGHBOURS]
    root = np.sqrt(rows.exposure[near])
    weights = np.zeros(rows.age.size)
    weights[near] = np.linalg.pinv(np.column_stack([root, root * (rows.age[near] - age)]))[0] * root
    return weights


def _require_bins(age: Floats, bins: list[Totals | None], empty: Mask) -> None:
    lost = np.array([b is None or not np.isfinite(b.means).all() for b in bins]) & ~empty
    if lost.any():
        raise DegenerateFit(
            f"{key('method.algorithm')}=rotation has too coarse a grid to find any resample at "
            f"{name_ages(age[lost])}. Use {key('method.algorithm')}=fourier."
        )


def _warnings(approximate: Floats, empty: Floats, algorithm: str) -> Iterator[Notice]:
    """About the ages that few resamples reach, and those that none does."""
    if approximate.size:
        yield Notice(
            "operational_approximate",
            f"The {algorithm} algorithm is approximate at {name_ages(approximate)}, which few resamples reach. See "
            "the column approximate.",
            ages=approximate,
        )
    if empty.size:
        yield Notice(
            "operational_empty_bin",
            f"No resample has a mean age at {name_ages(empty)}. The log rate there is read from a straight line "
            f"through the {_NEIGHBOURS} nearest ages with data, and bin_sd is blank.",
            ages=empty,
        )


def _graduated_again(first: Fit, method: Graduator) -> Fit:
    """The first fit's rates, at the same exposures, as the crude rates of another method."""
    experience = first.experience
    second = method.fit(experience.with_crude(first.rate))

    def after_first(refit: Refit) -> Refit:
        return lambda crude: refit(np.minimum(first.refit(crude), experience.limit))

    undersmoothed = Notice(
        "undersmoothed",
        f"{key('method.then')}={method.name} chose its smoothing from rates that are already smooth, and so may add "
        "little. Fix its smoothing to get more.",
    )
    # The second method's posterior and degrees of freedom assume raw data, so neither carries over.
    return Fit(
        experience=experience,
        rate=second.rate,
        refit=after_first(second.refit),
        retune=second.retune and after_first(second.retune),
        tuned=second.tuned,
        known_jacobian=second.jacobian @ first.jacobian,
        parameters={"then": method.name, **second.parameters},
        columns={"operational_rate": first.rate, **first.columns},
        tables=second.tables,
        warnings=first.warnings + second.warnings + ((undersmoothed,) if second.tuned else ()),
    )
