"""The reference: what `auto` makes of a dataset, standing in for the truth that is not known.

Calibrated intervals simulate from it, and estimated coverage is judged against it. It depends on the data alone, so
the jobs of a sweep share one; and those that allow for deviations in runs share another, which estimates their
correlation.
"""

import contextlib
import dataclasses
import functools
from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np

from methods.arrays import Floats
from methods.errors import GraduationError, NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.auto import Auto
from methods.graduators.base import Graduator
from methods.rates import Link
from methods.sampling.correlated import correlation_of, row_correlations
from methods.sampling.residuals import crude_spread
from methods.streams import stream
from methods.threads import one_thread

CURVES = 2_000
"""With this many, a coverage of 95% at one age has a Monte Carlo error of half a point."""

_INDEPENDENT, _CORRELATED = Auto(), Auto(correlation="estimate")
_REMEMBERED_CELLS = 600_000
"""Fits are remembered until the squares of their numbers of ages add up to this: about 100 MB."""
_SMALLEST_LEVERAGE = 1e-6
_FENCE = 3.0
"""A curve is wild beyond this many times the distance from the median to a 95% bound: six normal deviations."""


@dataclass(frozen=True, eq=False)
class Reference:
    """The fit of `auto`, and curves from its posterior, any of which could be the truth."""

    fit: Fit
    curves: Floats
    """(curves, ages)."""

    @property
    def overdispersion(self) -> float:
        """The variance of the deaths, as a multiple of the binomial or Poisson."""
        return max(1.0, float(self.fit.parameters.get("overdispersion", 1.0)))

    @property
    def correlation(self) -> float:
        """That between the deviations of neighbouring rows, as estimated; 0 where they are taken to be independent."""
        return correlation_of(self.fit)

    @cached_property
    def tamed_curves(self) -> Floats:
        """The curves with their wild values drawn in, for taking means: (curves, ages).

        Far from any data, one curve in a thousand can be out by a factor of a million. No quantile feels that, but it
        would decide a mean.
        """
        link = Link(self.fit.experience.exposure_type)
        lower, median, upper = link.forward(np.quantile(self.curves, [0.025, 0.5, 0.975], axis=0))
        lowest = link.back(median - _FENCE * (median - lower))
        highest = link.back(median + _FENCE * (upper - median))
        return np.clip(self.curves, lowest, highest)

    @cached_property
    def row_curves(self) -> Floats:
        """The crude rate that each curve expects in each row: (curves, rows).

        A group's ages are averaged on the scale of the link, to first order, because that is the average which the
        data hold in place in the posterior. A plain mean would be ruled by the wildest age in an open group.
        """
        fit = self.fit
        if fit.to_rows is None:
            return self.curves
        link = Link(fit.experience.exposure_type)
        changes = (link.forward(self.curves) - link.forward(fit.rate)) * link.slope(fit.rate)
        return link.back(link.forward(fit.fitted) + fit.at_rows(changes) / link.slope(fit.fitted))

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation of each row's crude rate, up to a factor; 0 where unobserved."""
        experience = self.fit.experience
        if experience.has_deaths or experience.weights is not None:
            return crude_spread(self.fit)
        # `auto` has estimated how the noise of rates alone varies with age. A row's leverage is its posterior
        # variance over its noise variance, which gives the noise back.
        share = self.fit.leverage
        if self.correlation:
            # In general the posterior's covariance is the hat matrix times the noise's. Neighbours are taken to have
            # the same noise, relative to their rates.
            correlations = row_correlations(self.correlation, experience.observed)
            share = (self.fit.hat * correlations) @ self.fit.fitted / self.fit.fitted
        noise_variance = self.row_curves.var(axis=0) / np.maximum(share, _SMALLEST_LEVERAGE)
        return np.where(experience.observed, np.sqrt(noise_variance), 0.0)

    @property
    def noise_variance(self) -> Floats:
        """The variance of each row's crude rate; 0 where unobserved."""
        factor = self.overdispersion if self.fit.experience.has_deaths else np.mean(self.deviations**2)
        return factor * self.spread**2

    @cached_property
    def deviations(self) -> Floats:
        """The crude rates less each curve, over `spread`: (curves, observed rows).

        If a curve is the truth, its deviations are the noise itself. Unlike the residuals of a fit, they are
        neither too small nor negatively correlated with their neighbours.
        """
        observed = self.fit.experience.observed
        excess = self.fit.experience.filled - self.row_curves
        spread = np.maximum(self.spread[observed], np.finfo(float).tiny)
        deviations = excess[:, observed] / spread
        return np.ascontiguousarray(deviations - deviations.mean())

    @cached_property
    def mean_deviations(self) -> Floats:
        """Over the curves: the reference's standardised residuals, (observed rows,)."""
        return self.deviations.mean(axis=0)


def reference_for(method: Graduator, fit: Fit, seed: int, *, correlated: bool = False) -> Reference:
    """The reference for the data of a method's fit. Raises a GraduationError where `auto` cannot provide one.

    If `correlated`, it estimates the correlation between neighbouring ages. Otherwise it takes them as independent.
    """
    reference_fit = fit_of_auto(fit.experience, method, fit, correlated=correlated)
    if not set(fit.age.tolist()) <= set(reference_fit.age.tolist()):
        raise NotApplicable(f"method={method.name} gives rates at ages of its own, where method=auto gives none.")
    return _with_curves(reference_fit, seed)


@functools.lru_cache(maxsize=2)
def _with_curves(fit: Fit, seed: int) -> Reference:
    assert fit.posterior is not None
    with one_thread():
        curves = fit.posterior.draw(CURVES, stream(seed, "reference"))
    return Reference(fit, np.minimum(curves, fit.experience.limit))


class _RememberedFits:
    """The latest fits, by the content of their data. The jobs of a coverage sweep meet the same simulations too."""

    def __init__(self) -> None:
        self._fits: OrderedDict[tuple[object, ...], Fit] = OrderedDict()
        self._lock = Lock()

    def fit(self, auto: Auto, experience: Experience) -> Fit:
        key = (auto, *_content(experience))
        with self._lock:
            if key not in self._fits:
                self._fits[key] = _fit_auto(auto, experience)
            self._fits.move_to_end(key)
            self._forget_oldest()
            return self._fits[key]

    def _forget_oldest(self) -> None:
        cells = sum(fit.age.size**2 for fit in self._fits.values())
        while cells > _REMEMBERED_CELLS and len(self._fits) > 1:
            _, oldest = self._fits.popitem(last=False)
            cells -= oldest.age.size**2


_FITS = _RememberedFits()


def fit_of_auto(experience: Experience, method: Graduator | None, fit: Fit | None, *, correlated: bool) -> Fit:
    """The reference's fit to these data, which is made once. A `method` and its `fit` save the work if they are it."""
    auto = _CORRELATED if correlated else _INDEPENDENT
    if fit is not None and method == auto and fit.experience is experience:
        return fit
    return _FITS.fit(auto, experience)


def _content(experience: Experience) -> tuple[object, ...]:
    values = (getattr(experience, field.name) for field in dataclasses.fields(experience))
    return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)


def _fit_auto(auto: Auto, experience: Experience) -> Fit:
    """By reference to any standard table, unless that would lose a row or cannot be done."""
    if experience.standard is not None and len(auto.usable(experience)) == len(experience):
        with contextlib.suppress(GraduationError):
            return auto.fit(experience)
    return dataclasses.replace(auto, reference="none").fit(experience)
