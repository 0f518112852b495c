"""The choice of interval: settings that turn one set of replicates into bounds."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from methods.arrays import Floats
from methods.errors import DegenerateFit, NotApplicable
from methods.rates import LinkedCurves
from methods.resampling import bounds
from methods.resampling.bounds import Bounds
from methods.resampling.scheme import Replicates
from methods.sampling.residuals import crude_spread
from methods.settings import Level, Settings


@dataclass(frozen=True, kw_only=True)
class Interval(Settings):
    """A pointwise interval meant to hold the true rate with probability `level`."""

    group: ClassVar[str] = "interval"
    name: ClassVar[str] = "custom"

    level: Level = 0.95


@dataclass(frozen=True, kw_only=True)
class DefaultInterval(Interval):
    """The method's own interval where it has one and no scheme was chosen; otherwise `Calibrated`.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> [graduate(data, method, interval=DefaultInterval()).interval.name for method in ("auto", "gompertz")]
    ['posterior', 'calibrated']
    """

    name: ClassVar[str] = "default"


@dataclass(frozen=True, kw_only=True)
class PosteriorInterval(Interval):
    """The method's own Bayesian interval, which allows for smoothing bias and needs no replicates.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduate(data, "whittaker", interval=PosteriorInterval(level=0.9)).replicates is None
    True
    """

    name: ClassVar[str] = "posterior"


@dataclass(frozen=True, kw_only=True)
class BootstrapInterval(Interval, ABC):
    """An interval made from replicates."""

    @abstractmethod
    def bounds(self, replicates: Replicates) -> Bounds:
        """Lower and upper bounds by age. The caller brings them into range."""

    def curves(self, replicates: Replicates) -> Floats:
        """The whole curves behind the bounds, (replicates, ages), from which bands and predictions are made."""
        return replicates.rates


@dataclass(frozen=True, kw_only=True)
class Calibrated(BootstrapInterval):
    """Allows for the method's smoothing bias and its uncertainty, by simulating from the fit of `auto`.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> graduation = graduate(data, "gompertz", interval=Calibrated(level=0.9))
    >>> round(graduation.metrics["estimated_coverage"], 1)
    0.9
    """

    name: ClassVar[str] = "calibrated"

    def curves(self, replicates: Replicates) -> Floats:
        return self._linked(replicates).rates

    def bounds(self, replicates: Replicates) -> Bounds:
        curves = self._linked(replicates)
        # The truth is as likely to fall in any of the B + 1 gaps among B curves, and quantiles count only B - 1.
        size = len(curves.offsets)
        level = min(self.level * (size + 1) / (size - 1), 1.0)
        if replicates.function is not None:
            return self._carried(replicates, replicates.function, level)
        lower, upper = bounds.percentile(curves.offsets, level)
        return curves.link.back(curves.centre + lower), curves.link.back(curves.centre + upper)

    def _carried(self, replicates: Replicates, function: Callable[[Floats], Floats], level: float) -> Bounds:
        """Bounds for a function of the curves, centred on its value at their mean f + S(y - f).

        The curves depart from the reference f on a log scale, where a step up adds more than a step down takes away.
        A sum over ages, such as a life expectancy, averages the steps out and keeps that excess, which is large where
        deaths are few. So the centre takes the mean step on the scale of the rates.
        """
        curves, reference = self._linked(replicates), replicates.source
        assert reference is not None
        mean_step = curves.values.mean(axis=0) - curves.link.forward(reference)
        centre = np.clip(reference + curves.link.slope(reference) * mean_step, 0, replicates.fit.experience.limit)
        values = function(curves.rates)
        excess = np.median(values, axis=0) - function(centre)
        lower, upper = bounds.percentile(values, level)
        return lower - excess, upper - excess

    def _linked(self, replicates: Replicates) -> LinkedCurves:
        if replicates.calibrated is None:
            raise NotApplicable(
                "These replicates were drawn about the method's own fit, and a calibrated interval needs them drawn "
                'about the reference. Graduate again with interval="calibrated".'
            )
        return replicates.calibrated


@dataclass(frozen=True, kw_only=True)
class Percentile(BootstrapInterval):
    """The replicates' own quantiles.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=Percentile()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.013
    """

    name: ClassVar[str] = "percentile"

    def bounds(self, replicates: Replicates) -> Bounds:
        return bounds.percentile(replicates.values, self.level)


@dataclass(frozen=True, kw_only=True)
class Basic(BootstrapInterval):
    """The quantiles reflected about the estimate, which subtracts the bootstrap bias.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=Basic()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.013
    """

    name: ClassVar[str] = "basic"

    def bounds(self, replicates: Replicates) -> Bounds:
        return bounds.basic(replicates.estimate, replicates.values, self.level)


@dataclass(frozen=True, kw_only=True)
class Normal(BootstrapInterval):
    """A normal quantile times the bootstrap standard error, on each side of a centre.

    Args:
        centre: The ``estimate``, or Chan's ``smoothed_mean``: the replicates' mean and variance, smoothed over age.
        standardise: With ``smoothed_mean``, smooth in units of each age's standard error. False is Chan's own form.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=Normal(level=0.99)).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.006 to 0.014
    """

    name: ClassVar[str] = "normal"

    centre: Literal["estimate", "smoothed_mean"] = "estimate"
    standardise: bool = True

    def bounds(self, replicates: Replicates) -> Bounds:
        centre, error = replicates.estimate, replicates.standard_error
        if self.centre == "smoothed_mean":
            values = replicates.values
            centre, error = _smoothed(replicates, values.mean(axis=0), values.std(axis=0), 2, self.standardise)
        half = ndtri((1 + self.level) / 2) * error
        return centre - half, centre + half


@dataclass(frozen=True, kw_only=True)
class StudentT(BootstrapInterval):
    """As `Normal`, with Student's quantile on the residual degrees of freedom.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=StudentT()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.006 to 0.014
    """

    name: ClassVar[str] = "student_t"

    def bounds(self, replicates: Replicates) -> Bounds:
        freedom = replicates.fit.experience.observed.sum() - replicates.fit.dof
        if freedom < 1:
            raise DegenerateFit("interval=student_t needs a residual degree of freedom. Smooth more.")
        half = stdtrit(freedom, (1 + self.level) / 2) * replicates.standard_error
        return replicates.estimate - half, replicates.estimate + half


@dataclass(frozen=True, kw_only=True)
class Studentized(BootstrapInterval):
    """The bootstrap-t, with each replicate's standard error by the delta method.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=Studentized()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.013
    """

    name: ClassVar[str] = "studentized"

    def bounds(self, replicates: Replicates) -> Bounds:
        error, errors = replicates.delta_errors()
        return bounds.studentized(replicates.estimate, error, replicates.values, errors, self.level)


@dataclass(frozen=True, kw_only=True)
class TrimmedT(BootstrapInterval):
    """Chan's robust form: quantiles about the 25% trimmed mean, in quartile ranges, with both smoothed over age.

    Args:
        standardise: Smooth in units of each age's standard error. False is Chan's own form.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=TrimmedT()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.013
    """

    name: ClassVar[str] = "trimmed_t"

    standardise: bool = True

    def bounds(self, replicates: Replicates) -> Bounds:
        ordered = np.sort(replicates.values, axis=0)
        cut = len(ordered) // 4
        centre = ordered[cut : len(ordered) - cut].mean(axis=0)
        first, third, *ends = bounds.quantiles(ordered, np.r_[0.25, 0.75, bounds.tails(self.level)])
        spread = third - first
        smooth_centre, smooth_spread = _smoothed(replicates, centre, spread, 1, self.standardise)
        # Where most replicates tie there is no quartile range, and the quantiles keep their own distance.
        stretch = np.divide(smooth_spread, spread, out=np.ones_like(spread), where=spread > 0)
        lower, upper = smooth_centre + stretch * (np.array(ends) - centre)
        return lower, upper


@dataclass(frozen=True, kw_only=True)
class BC(BootstrapInterval):
    """Quantiles moved to correct the replicates' median bias.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=BC()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.013
    """

    name: ClassVar[str] = "bc"

    def bounds(self, replicates: Replicates) -> Bounds:
        return bounds.bias_corrected(replicates.estimate, replicates.values, self.level)


@dataclass(frozen=True, kw_only=True)
class BCa(BootstrapInterval):
    """As `BC`, and corrected for skewness.

    >>> from methods import Experience, graduate
    >>> data = Experience(range(60, 70), deaths=[11, 9, 14, 13, 18, 17, 22, 21, 27, 30], exposure=[1000] * 10)
    >>> table = graduate(data, "gompertz", interval=BCa()).table
    >>> print(f"{table.lower[0]:.3f} to {table.upper[0]:.3f}")
    0.007 to 0.014
    """

    name: ClassVar[str] = "bca"

    def bounds(self, replicates: Replicates) -> Bounds:
        return bounds.bias_corrected(replicates.estimate, replicates.values, self.level, replicates.acceleration())


def _smoothed(replicates: Replicates, centre: Floats, spread: Floats, power: int, standardise: bool) -> Bounds:
    """A centre, and a spread raised to `power`, each smoothed over age by the unweighted supersmoother.

    Rates span orders of magnitude, which a running line cannot follow. Standardised, only their departures from
    the estimate and its delta-method standard error are smoothed, which is the noise of a finite bootstrap.
    """
    from methods.graduators.supersmoother import supersmooth

    fit = replicates.fit
    origin, unit = np.zeros_like(centre), np.ones_like(centre)
    if standardise:
        origin = replicates.estimate
        unit = np.sqrt(replicates.jacobian**2 @ crude_spread(fit) ** 2)
    elif fit.experience.standard is not None and fit.output_age is None and replicates.function is None:
        origin = fit.experience.standard
    varies = unit > 0
    shift, size = np.zeros((2, centre.size))
    scaled = np.array([centre - origin, spread])[:, varies] / unit[varies]
    shift[varies], size[varies] = supersmooth(fit.age[varies], scaled ** np.array([[1], [power]]))
    return origin + unit * shift, np.where(size > 0, unit * np.abs(size) ** (1 / power), spread)
