"""What `graduate` returns: a fit with its interval, and the tables and tests that follow from them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.diagnostics.checks import check_graduation
from methods.diagnostics.expected_error import Judge, judge_of
from methods.diagnostics.measures import estimated_coverage, measures
from methods.diagnostics.tabulation import by_age, detailed_table
from methods.errors import NotApplicable
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.life.infancy import A0
from methods.life.table import life_table, truncation
from methods.rates import Link
from methods.reporting import Reporting
from methods.resampling.bands import prediction_bounds, simultaneous, simultaneous_in_range
from methods.resampling.bounds import Bounds, percentile
from methods.resampling.intervals import BootstrapInterval, Calibrated, Interval
from methods.resampling.reference import Reference
from methods.resampling.replication import allows_for_runs, judging_reference
from methods.resampling.scheme import Replicates, Scheme
from methods.streams import stream

_TABLE_COLUMNS = pd.Index(["age", "crude", "rate", "lower", "upper"])
_POSTERIOR_DRAWS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class Graduation(Reporting):
    """A fit with its interval, and what can be worked out from them. `graduate` makes it.

    >>> from methods import Experience, graduate
    >>> age = np.arange(60, 110)
    >>> graduation = graduate(Experience(age, 100 * 1.1 ** (age - 60), [10_000] * 50, "central"), method="gompertz")
    >>> round(graduation.chosen["c"], 4), graduation.warnings
    (1.1, ())
    >>> round(float(graduation.life_table(interest=0.03).annuity[0]), 2)
    15.48
    """

    method: Graduator
    bootstrap: Scheme
    interval: Interval
    seed: int
    fit: Fit
    replicates: Replicates | None
    _unclipped: Bounds | None
    _open_fit: Fit | None = None
    """The fit before any closing."""
    _warn: bool = False
    _open_ended: bool = False
    """Whether the last age stands for all later ones too, as in an open group."""
    _given: Experience | None = None
    """The data as they were given, before any ages were added or left out."""

    @cached_property
    def reference(self) -> Reference | None:
        """What `auto` makes of the same data; None where it cannot graduate them."""
        return judging_reference(self.method, self.bootstrap, self._open_fit or self.fit, self.seed)

    @cached_property
    def judge(self) -> Judge | None:
        """What ``expected_error`` is measured against. None without a fit of `auto`, or rates at all of its ages."""
        correlated = allows_for_runs(self.method, self.bootstrap)
        found = judge_of(self._given or self.fit.experience, self.method, self._open_fit, correlated=correlated)
        return found if found is not None and found.covers(self.fit) else None

    @cached_property
    def errors(self) -> Floats:
        """The curve's error if each of `auto`'s posterior curves is the truth. ``expected_error`` sums them up.

        Graduations of the same data meet the same curves, so `validation.choice.chances` can compare them, provided
        that all or none of them have a block scheme. Those that have one meet curves that allow for runs.
        """
        if self.judge is None:
            raise NotApplicable(
                "The errors are measured against the fit of method=auto at every age with data, and either that fit "
                "failed or this table is closed below the last such age. Compare the graduations by cv_score."
            )
        return self.judge.errors(self.fit)

    @cached_property
    def bounds(self) -> Bounds:
        """Lower and upper bounds, within the range of a rate. NaN with ``bootstrap="none"`` and no posterior."""
        return self._in_range(self._unclipped or (np.full(self.fit.rate.size, np.nan),) * 2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """``age, crude, rate, lower, upper``. Crude is NaN at an age with no exposure."""
        fit, (lower, upper) = self.fit, self.bounds
        crude = by_age(fit.experience, fit.age, fit.experience.crude)
        # One block of numbers is built in a third of the time that five columns take.
        block = np.column_stack([fit.age, crude, fit.rate, lower, upper])
        return pd.DataFrame(block, columns=_TABLE_COLUMNS.copy(), copy=False)

    @cached_property
    def details(self) -> pd.DataFrame:
        """`table` with the data, residuals, bootstrap standard error and bias, and the method's own columns."""
        return detailed_table(self.table, self.fit, self.replicates)

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Measures of fit, smoothness and the interval, with estimates of error and coverage that rest on `auto`."""
        metrics = measures(self.fit, self._unclipped and self.bounds, self.replicates)
        if self.judge is not None:
            metrics |= self.judge.metrics(self.fit)
        if self._unclipped and self.reference is not None:
            interval, sample = self.interval, self.replicates
            source = (interval, sample) if isinstance(interval, BootstrapInterval) and sample is not None else None
            metrics |= estimated_coverage(self.fit.age, self.bounds, interval.level, self.reference, source)
        return metrics

    @cached_property
    def chosen(self) -> dict[str, float | str]:
        """What was estimated or settled from the data."""
        interval = self.interval.name if self._unclipped else "none"
        names = {"bootstrap": self.bootstrap.name, "interval": interval}
        used = self.bootstrap if self.replicates is None else self.replicates.scheme
        from_reference = {key: value for key, value in vars(used).items() if value != getattr(self.bootstrap, key)}
        return {**self.fit.parameters, **names, **used.chosen(self.fit), **from_reference}

    def band(self) -> pd.DataFrame:
        """``age, lower, upper``: a simultaneous band, meant to hold the whole true curve at once."""
        if isinstance(self.interval, Calibrated):
            link = Link(self.fit.experience.exposure_type)
            lower, upper = simultaneous_in_range(self.curves, self.bounds, self.interval.level, link)
        else:
            lower, upper = self._in_range(simultaneous(self.curves, self.bounds, self.interval.level))
        return pd.DataFrame({"age": self.fit.age, "lower": lower, "upper": upper})

    def prediction(self) -> pd.DataFrame:
        """``age, lower, upper``: where a new crude rate at the same exposure should fall. NaN with no exposure."""
        sample = self.replicates if isinstance(self.interval, BootstrapInterval) else None
        rng = stream(self.seed, "prediction")
        lower, upper = self._in_range(prediction_bounds(self.fit, self.curves, sample, self.interval.level, rng))
        return pd.DataFrame({"age": self.fit.experience.age, "lower": lower, "upper": upper})

    def tests(self) -> pd.DataFrame:
        """The actuarial tests of the graduation, each with a statistic, a p-value and a verdict."""
        from methods.diagnostics.actuarial import actuarial_tests

        return actuarial_tests(self.fit, stream(self.seed, "tests"))[0]

    def life_table(self, interest: float = 0.03, *, a0: A0 = "auto") -> pd.DataFrame:
        """The life table, with life expectancies, annuities and assurances and their intervals.

        Its values stop at the end of the table, with a warning if many lives outlast it. After an open group they run
        on at the last age's rate. Its ages are exact ages, whatever the experience's `age_offset`.

        Args:
            interest: The effective yearly rate.
            a0: The part of a year lived by those who die at age 0: a number, Andreev and Kingkade's rule for a
                ``male`` or ``female`` table or (``auto``) their mean, or ``none`` to treat age 0 like any other.
        """
        fit, carry = self.fit, self._carried if self._unclipped else None
        kind, offset = fit.experience.exposure_type, fit.experience.age_offset
        table = life_table(
            fit.age, fit.rate, kind, interest, carry, a0=a0, age_offset=offset, open_ended=self._open_ended
        )
        self._warn_of(truncation(table))
        return table

    def __repr__(self) -> str:
        age = self.fit.age
        head = (
            f"Graduation by {self.method.name}, ages {age[0]:g} to {age[-1]:g}, {self.fit.dof:.1f} degrees of freedom"
        )
        return self._printed(head, self.chosen, self.interval.level, self.fit.notes)

    def _checks(self) -> Iterable[str]:
        return check_graduation(self.method.name, self.fit, self.interval, self.replicates, self._unclipped)

    @cached_property
    def curves(self) -> Floats:
        """The whole curves behind the interval, (curves, ages)."""
        if isinstance(self.interval, BootstrapInterval):
            if self.replicates is None:
                raise NotApplicable("Bands need replicates, and bootstrap=none makes none. Choose a scheme.")
            return self.interval.curves(self.replicates)
        assert self.fit.posterior is not None
        size = max(self.bootstrap.replicates, _POSTERIOR_DRAWS)
        self.bootstrap.check_size(self.fit.age.size)
        return np.minimum(self.fit.posterior.draw(size, stream(self.seed, "posterior")), self.fit.experience.limit)

    def _carried(self, function: Callable[[Floats], Floats]) -> Bounds:
        """The same kind of interval, for a function of the curve."""
        if isinstance(self.interval, BootstrapInterval) and self.replicates is not None:
            return self.interval.bounds(self.replicates.of(function))
        return percentile(function(self.curves), self.interval.level)

    def _in_range(self, bounds: Bounds) -> Bounds:
        limit = self.fit.experience.limit
        return np.clip(bounds[0], 0, limit), np.clip(bounds[1], 0, limit)
