"""What every bootstrap scheme shares: draw pseudo-data, refit them all, and account for the failures."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from methods.arrays import Floats
from methods.errors import DegenerateFit, InvalidInput
from methods.experience import Experience
from methods.fit import Fit, Refit
from methods.notices import Notice, key
from methods.rates import LinkedCurves
from methods.resampling.blocks import DrawnBlocks
from methods.resampling.reference import Reference
from methods.settings import Range, Settings

MAX_REPLICATES = 1_000_000
MAX_CELLS = 100_000_000
"""Replicates times ages. Several arrays of this size are held at once, at 0.8 GB each."""

ReplicateCount = Annotated[int, Range(at_least=2, at_most=MAX_REPLICATES)]


@dataclass(frozen=True, kw_only=True)
class Scheme(Settings, ABC):
    """A way to make pseudo-data from a fit.

    Args:
        replicates: How many sets of pseudo-data to graduate.
        retune: Choose the smoothing afresh in each, where it was chosen from the data.
    """

    group: ClassVar[str] = "bootstrap"
    name: ClassVar[str] = "custom"
    keeps_correlation: ClassVar[bool] = False
    """Whether its noise keeps the correlation between neighbouring ages, which its reference then estimates."""

    replicates: ReplicateCount = 1000
    retune: bool = False

    @abstractmethod
    def draw(self, fit: Fit, rng: Generator) -> Floats:
        """Crude rates scattered about the fit, shaped (replicates, rows)."""

    def noise_variance(self, fit: Fit, crude: Floats, fitted: Floats) -> Floats:
        """The variance of each crude rate, as this scheme would estimate it from each sample (samples, rows)."""
        return fit.experience.variance(np.clip(fitted, 0, fit.experience.limit))

    def needs_single_ages(self, experience: Experience) -> str | None:
        """Why this scheme cannot use an open last group in such data, which is then left out. None if it can."""
        return None

    def chosen(self, fit: Fit) -> dict[str, float]:
        """The settings that were left to be estimated, as estimated from this fit."""
        return {}

    def resample(self, fit: Fit, rng: Generator, level: float) -> "Replicates":
        """Graduate a batch of pseudo-data. `level` is for schemes that add intervals of their own."""
        self.check_size(fit.rate.size)
        crude = self.draw(fit, rng)
        experience = fit.experience
        if not experience.has_deaths and experience.spread_error.any():
            # Where there are deaths, an open group's variance already allows for the unknown spread of its exposure.
            crude = crude * np.exp(experience.spread_error * rng.standard_normal(crude.shape))
        return self._graduated(fit, crude)

    def suited_to(self, reference: Reference) -> "Scheme":
        """This scheme with any settings that the reference knows better."""
        return self

    def draw_about(self, reference: Reference, rng: Generator) -> Floats:
        """Crude rates scattered about the reference, shaped (replicates, rows)."""
        return self.draw(reference.fit, rng)

    def resample_about(self, reference: Reference, fit: Fit, rng: Generator, level: float) -> "Replicates":
        """As `resample`, with the reference in place of the fit as the source of the pseudo-data."""
        self.check_size(fit.rate.size)
        if fit.linear and not (self.retune and fit.tuned):
            crude = self._deferred_about(reference, rng)
            return Replicates(fit=fit, scheme=self, crude=crude, rates=None, reference=reference)
        return replace(self._graduated(fit, self.draw_about(reference, rng)), reference=reference)

    def _deferred_about(self, reference: Reference, rng: Generator) -> Floats | DrawnBlocks:
        """What `draw_about` gives, or a way to make it if it should be wanted."""
        return self.draw_about(reference, rng)

    def check_size(self, ages: int) -> None:
        """Refuse a batch that would not fit in memory."""
        if self.replicates * ages > MAX_CELLS:
            raise InvalidInput(
                f"{self.replicates:,} replicates of {ages:,} ages is over the limit of {MAX_CELLS:,} values. Use "
                f"{key('bootstrap.replicates')}={MAX_CELLS // ages} or fewer."
            )

    def _graduated(self, fit: Fit, crude: Floats) -> "Replicates":
        refit = fit.retune if self.retune and fit.retune is not None else fit.refit
        if fit.linear:
            return Replicates.of_successes(fit, self, crude, refit(crude))
        in_range = np.clip(crude, 0, fit.experience.limit)
        sample = Replicates.of_successes(fit, self, in_range, refit(in_range))
        return replace(sample, cut_shift=in_range.mean(axis=0) - crude.mean(axis=0))


class _PseudoData:
    """The field `Replicates.crude`, which may be given as blocks and is always read as an array."""

    def __get__(self, replicates: "Replicates | None", owner: type) -> Floats:
        if replicates is None:
            raise AttributeError("crude")  # Which tells `dataclass` that the field has no default.
        return replicates._whole_crude

    def __set__(self, replicates: "Replicates", crude: Floats | DrawnBlocks) -> None:
        vars(replicates)["crude"] = crude


class _Graduations:
    """The field `Replicates.rates`, which may be given as None and is always read as an array."""

    def __get__(self, replicates: "Replicates | None", owner: type) -> Floats:
        if replicates is None:
            raise AttributeError("rates")  # Which tells `dataclass` that the field has no default.
        return replicates._refitted if replicates.known_rates is None else replicates.known_rates

    def __set__(self, replicates: "Replicates", rates: Floats | None) -> None:
        vars(replicates)["rates"] = rates


@dataclass(frozen=True, kw_only=True, eq=False)
class Replicates:
    """One set of replicates, from which any number of intervals can be made."""

    fit: Fit
    scheme: Scheme
    crude: _PseudoData = _PseudoData()
    """The pseudo-data, (replicates, rows)."""
    rates: _Graduations = _Graduations()
    """Their graduations, (replicates, ages). A linear fit's cannot fail, so if None they are made on first use."""
    failed: int = 0
    cut_shift: Floats | None = None
    """How far cutting the pseudo-data off at the range of a rate moved each row's mean."""
    function: Callable[[Floats], Floats] | None = None
    """Turns curves (..., ages) into the quantity of interest by age, where that is not the rate itself."""
    reference: Reference | None = None
    """The source of the pseudo-data, where that is not the fit itself."""
    source: Floats | None = None
    """The reference's rates at the ages of the fit."""
    calibrated: LinkedCurves | None = None
    """For a calibrated interval, the curves that could be the truth: one for each replicate."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    metrics: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_successes(cls, fit: Fit, scheme: Scheme, crude: Floats, rates: Floats) -> "Replicates":
        """Set aside the replicates that could not be fitted, and say how many there were."""
        usable = np.isfinite(rates.sum(axis=1))
        failed = int(usable.size - usable.sum())
        if not failed:
            return cls(fit=fit, scheme=scheme, crude=crude, rates=rates)
        warnings = _failures(failed, usable.size - failed)
        return cls(fit=fit, scheme=scheme, crude=crude[usable], rates=rates[usable], failed=failed, warnings=warnings)

    def closed(self, fit: Fit, close: Refit) -> "Replicates":
        """Calibrated replicates with every curve closed. `fit` is the closed fit."""
        assert self.calibrated is not None and self.source is not None
        rates, calibrated = close(self.rates), close(self.calibrated.rates)
        link = self.calibrated.link
        usable = np.isfinite(rates.sum(axis=1) + calibrated.sum(axis=1))
        failed = self.failed + int((~usable).sum())
        others = [warning for warning in self.warnings if Notice.of(warning).code != "replicates_failed"]
        return replace(
            self,
            fit=fit,
            crude=self.crude[usable],
            rates=rates[usable],
            calibrated=LinkedCurves(link, link.forward(calibrated[usable])),
            source=close(self.source[None])[0],
            failed=failed,
            warnings=(*_failures(failed, int(usable.sum())), *others),
        )

    def of(self, function: Callable[[Floats], Floats]) -> "Replicates":
        """The same replicates, carried through a function of the curve such as life expectancy."""
        return self.changed(function=function)

    def changed(self, **changes: Any) -> "Replicates":
        """A copy with some fields changed. Unlike `dataclasses.replace`, it leaves unmade what is not yet made."""
        return replace(self, **{"crude": self.known_crude, "rates": self.known_rates, **changes})

    @property
    def known_crude(self) -> Floats | DrawnBlocks:
        """`crude` as it was given."""
        return vars(self)["crude"]

    @cached_property
    def _whole_crude(self) -> Floats:
        return self.known_crude[:]

    @property
    def known_rates(self) -> Floats | None:
        """`rates` as they were given."""
        return vars(self)["rates"]

    @cached_property
    def _refitted(self) -> Floats:
        return self.fit.refit(self.crude)

    @cached_property
    def estimate(self) -> Floats:
        return self.fit.rate if self.function is None else self.function(self.fit.rate)

    @cached_property
    def values(self) -> Floats:
        """The estimate in each replicate, (replicates, ages)."""
        return self.rates if self.function is None else self.function(np.clip(self.rates, 0, self.fit.experience.limit))

    @cached_property
    def standard_error(self) -> Floats:
        return self.values.std(axis=0, ddof=1)

    @cached_property
    def bias(self) -> Floats:
        """The replicates' mean, less the curve that generated them."""
        source = self.fit.rate if self.source is None else self.source
        return self.values.mean(axis=0) - (source if self.function is None else self.function(source))

    @cached_property
    def jacobian(self) -> Floats:
        """Derivative of the estimate with respect to each crude rate, (ages, rows)."""
        if self.function is None:
            return self.fit.jacobian
        rate = self.fit.rate
        step = 1e-6 * np.where(rate > 0.5, -rate, np.maximum(rate, 1e-6))
        return ((self.function(rate + np.diag(step)) - self.estimate).T / step) @ self.fit.jacobian

    def delta_errors(self) -> tuple[Floats, Floats]:
        """Delta-method standard errors of the estimate (ages) and of each replicate (replicates, ages)."""
        fit = self.fit
        crude = np.vstack([fit.experience.filled, self.crude])
        fitted = np.vstack([fit.fitted, fit.at_rows(self.rates)])
        errors = np.sqrt(self.scheme.noise_variance(fit, crude, fitted) @ self.jacobian.T**2)
        return errors[0], errors[1:]

    def acceleration(self) -> Floats:
        """BCa's acceleration: a sixth of the skewness of the estimate's linear part, under this scheme's own noise.

        That is the score's skewness for a parametric scheme, and the jackknife formula's limit for independent
        residuals. Under block schemes it takes in the dependence, which leaving out single ages would not.
        """
        linear = (self.crude - self.crude.mean(axis=0)) @ self.jacobian.T
        squares = linear * linear
        second, third = squares.mean(axis=0), (squares * linear).mean(axis=0)
        return np.divide(third, 6 * second**1.5, out=np.zeros_like(third), where=second**1.5 > 0)


def _failures(failed: int, fitted: int) -> tuple[str, ...]:
    """A warning if some replicates could not be fitted, and a refusal if half could not."""
    if not failed:
        return ()
    message = f"{failed:,} of {failed + fitted:,} bootstrap replicates could not be fitted"
    if failed >= fitted:
        raise DegenerateFit(f"{message}, too many for an interval. Use a simpler method or another scheme.")
    return (Notice("replicates_failed", f"{message}. The interval rests on the others, and may be too narrow."),)
