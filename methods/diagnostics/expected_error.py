"""How far a curve is likely to be from the truth, if the truth is one of `auto`'s posterior curves.

For a graduation r, and a posterior curve f that stands in for the truth,

    error(f)       = √( mean over ages of (r - f)² / v )
    expected_error = √( mean over curves of error(f)² )

where v is the variance of that age's crude rate by chance, at `auto`'s own curve. So 1 is as wrong as chance makes the
crude rates, and no curve can go below the posterior's own spread.
"""

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from methods.arrays import Floats, Mask
from methods.diagnostics.checks import check_graduation
from methods.errors import GraduationError
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.notices import Notice
from methods.resampling.intervals import PosteriorInterval
from methods.resampling.reference import Reference, fit_of_auto
from methods.sampling.residuals import crude_spread
from methods.streams import stream
from methods.threads import one_thread

CURVES = 1_000
"""With this many, a curve's chance of being the best has a Monte Carlo error of 1.6 points at most."""

_OF_A_STRETCH = ("fails_actual_over_expected", "one_sided_miss")
_SHORT_STRETCH = 0.2
"""A miss over no more than this share of the ages leaves the rest to judge by."""


@dataclass(frozen=True, eq=False)
class Judge:
    """The posterior curves against which the graduations of one dataset are measured.

    A dataset has two judges: one takes its deviations to be independent, and one estimates their correlation. Each
    depends on the data alone, so it gives a curve one score, whatever the job's interval, seed or further ages.
    """

    fit: Fit
    """That of `auto`."""

    def errors(self, fit: Fit) -> Floats:
        """The error of a fit if each of the curves in turn is the truth: (curves,)."""
        return self._errors_of(self._rates_of(fit))

    def metrics(self, fit: Fit) -> dict[str, float]:
        """The expected error beside `auto`'s own, and the relative distance between the two curves."""
        rate, own = self._rates_of(fit), self.fit.fitted[self._rows]
        gap = np.abs(rate / own - 1)
        return {
            "expected_error": _root_mean_square(self._errors_of(rate)),
            "expected_error_of_auto": self._own_error,
            "gap_to_auto": float(np.median(gap)),
            "gap_to_auto_max": float(gap.max()),
            "gap_to_auto_max_age": float(self.age[gap.argmax()]),
        }

    def covers(self, fit: Fit) -> bool:
        """Whether the fit has a rate for every row that is judged. One closed below the last age has not."""
        return bool(np.isin(self.age, fit.experience.age).all())

    @cached_property
    def age(self) -> Floats:
        """The ages that are judged: those with data, each group going by its first."""
        return self.fit.experience.age[self._rows]

    @cached_property
    def variance(self) -> Floats:
        """v at those ages. Rates alone have no model of chance, so theirs is the noise that `auto` found."""
        counted = self.fit.experience.has_deaths
        return (crude_spread(self.fit) ** 2 if counted else self._reference.noise_variance)[self._rows]

    @cached_property
    def objections(self) -> tuple[Notice, ...]:
        """The warnings of `auto`'s own checks that bear on its curve."""
        found = map(Notice.of, check_graduation("auto", self.fit, PosteriorInterval(), None, None))
        return tuple(notice for notice in found if notice.kind == "fit" or notice.code == "few_deaths")

    @property
    def is_sound(self) -> bool:
        """Whether `auto` passes those checks, or fails them only over a short stretch of ages."""
        missed = np.isin(self.age, [age for notice in self.objections for age in notice.ages])
        return all(notice.code in _OF_A_STRETCH for notice in self.objections) and bool(missed.mean() <= _SHORT_STRETCH)

    @property
    def _rows(self) -> Mask:
        return self.fit.experience.observed

    @cached_property
    def _reference(self) -> Reference:
        assert self.fit.posterior is not None
        with one_thread():
            curves = self.fit.posterior.draw(CURVES, stream(0, "expected error"))
        return Reference(self.fit, np.minimum(curves, self.fit.experience.limit))

    @cached_property
    def _truths(self) -> Floats:
        """(curves, ages that are judged)."""
        reference = self._reference
        return (reference.tamed_curves if self.fit.to_rows is None else reference.row_curves)[:, self._rows]

    @cached_property
    def _own_error(self) -> float:
        return _root_mean_square(self.errors(self.fit))

    def _rates_of(self, fit: Fit) -> Floats:
        return fit.fitted[np.searchsorted(fit.experience.age, self.age)]

    def _errors_of(self, rate: Floats) -> Floats:
        return np.sqrt(np.mean((rate - self._truths) ** 2 / self.variance, axis=1))


def judge_of(
    experience: Experience, method: Graduator | None = None, fit: Fit | None = None, *, correlated: bool = False
) -> Judge | None:
    """The judge of these data; None where `auto` cannot graduate them.

    An open group after single ages takes no part, since some methods leave it out. A `method` and its `fit` save the
    work if they are `auto`'s own. If `correlated`, the judge estimates the correlation between neighbouring ages.
    """
    try:
        return _judge(fit_of_auto(experience.without_open_group(), method, fit, correlated=correlated))
    except GraduationError:
        return None


@functools.lru_cache(maxsize=8)
def _judge(fit: Fit) -> Judge:
    return Judge(fit)


def _root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
