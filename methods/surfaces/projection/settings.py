"""The settings of a projection: how far it goes, and the user's own view of the future."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput, NotApplicable
from methods.notices import key
from methods.settings import Count, NonNegative, Positive, Range, Settings
from methods.surfaces.projection.improvement import Changes, smooth_step
from methods.surfaces.surface import Surface

MAX_YEARS = 200
_YEARS_AHEAD = 30
_LEAST_RATIO = 1e-6
"""Of a rate to the year before's. It keeps a rate positive, whatever is added to its improvement."""

YearlyRate = Annotated[float, Range(at_least=-0.1, at_most=0.1)]
Excess = Annotated[float, Range(at_least=0, at_most=2)]
"""A share of the force of mortality. The limit refuses most percentages, such as 12 for 0.12."""


@dataclass(frozen=True, kw_only=True)
class Projection(Settings):
    """How far to project, and any view of the future to impose on the model's own.

    Improvement is the yearly fall in a rate, as a fraction of it: 0.015 is 1.5% a year.

    Args:
        to_year: The last year. By default, 30 years after the data end.
        long_term_rate: The improvement that is reached in the end. By default the model's own stands throughout.
        initial_addition: Added to the model's improvement at first. It fades over `convergence` years.
        convergence: The years over which improvement by age and period gives way to the long-term rate.
        cohort_convergence: The years over which improvement by year of birth gives way to none.
        taper_from: The age from which the long-term rate and the initial addition fall, in a straight line,
        taper_to: to 0 at this age.
        pandemic_half_life: The years in which a pandemic's excess halves. By default none of it is projected.
        pandemic_year: The year in which that excess begins, which may be in the future.
        pandemic_excess: Its size in that year, as a share of the force of mortality. ``auto`` fits it to the data.
        paths: The simulated paths behind any interval that has no formula.

    >>> Projection(long_term_rate=0.015).long_term(np.array([70.0, 95.0, 110.0]))
    array([0.015, 0.009, 0.   ])
    """

    group: ClassVar[str] = "projection"

    to_year: int | None = None
    long_term_rate: YearlyRate | None = None
    initial_addition: YearlyRate = 0.0
    convergence: Count = 20
    cohort_convergence: Count = 40
    taper_from: NonNegative = 85.0
    taper_to: NonNegative = 110.0
    pandemic_half_life: Positive | None = None
    pandemic_year: int = 2020
    pandemic_excess: Excess | Literal["auto"] = "auto"
    paths: Annotated[int, Range(at_least=2)] = 1000

    def check(self) -> None:
        if self.taper_to <= self.taper_from:
            raise InvalidInput(
                f"{key('projection.taper_to')}={self.taper_to:g} must be above "
                f"{key('projection.taper_from')}={self.taper_from:g}."
            )
        if self.long_term_rate is None:
            idle = ["cohort_convergence"]
            if not self.initial_addition:
                idle += ["convergence", "taper_from", "taper_to"]
            self._refuse_changes(idle, "a long-term rate", "long_term_rate")
        if self.pandemic_half_life is None:
            self._refuse_changes(["pandemic_year", "pandemic_excess"], "a pandemic that fades", "pandemic_half_life")

    def check_for(self, surface: Surface) -> None:
        """Refuse what cannot be projected from these data."""
        if surface.axis != "year":
            raise NotApplicable("A projection needs a surface by calendar year, and this one is by duration.")
        self.years_after(surface.times[-1])
        is_fitted = self.pandemic_half_life is not None and self.pandemic_excess == "auto"
        if is_fitted and self.pandemic_year not in surface.time[~np.isnan(surface.crude)]:
            raise NotApplicable(
                f"There are no data for {key('projection.pandemic_year')}={self.pandemic_year}, so its excess cannot "
                f"be fitted. Choose another year, or give the excess, as in {key('projection.pandemic_excess')}=0.1."
            )

    def long_term(self, age: Floats) -> Floats:
        """The long-term improvement at each age."""
        return (self.long_term_rate or 0.0) * self._taper(age)

    def imposed_on(self, own: Changes, age: Floats) -> Changes:
        """A model's yearly changes in the log rate (ages, years), under the initial addition and the long-term rate."""
        ahead = 1.0 + np.arange(own["age_period"].shape[1])
        addition = self.initial_addition * self._taper(age)[:, None]
        at_first = np.log(np.maximum(np.exp(own["age_period"]) - addition, _LEAST_RATIO))
        in_the_end = own["age_period"] if self.long_term_rate is None else np.log1p(-self.long_term(age))[:, None]
        converged = smooth_step(ahead / self.convergence)
        imposed = own | {"age_period": (1 - converged) * at_first + converged * in_the_end}
        if "cohort" in own and self.long_term_rate is not None:
            imposed["cohort"] = (1 - smooth_step(ahead / self.cohort_convergence)) * own["cohort"]
        return imposed

    def as_of(self, origin: int, to_year: int) -> "Projection":
        """These settings for a backtest from the year `origin`, which knows nothing of a later pandemic."""
        if origin >= self.pandemic_year:
            return replace(self, to_year=to_year)
        unforeseen = {name: getattr(Projection, name) for name in vars(self) if name.startswith("pandemic_")}
        return replace(self, to_year=to_year, **unforeseen)

    def years_after(self, last_year: float) -> int:
        """The number of years to project from data that end in `last_year`."""
        ahead = _YEARS_AHEAD if self.to_year is None else self.to_year - int(last_year)
        if not 1 <= ahead <= MAX_YEARS:
            raise InvalidInput(
                f"{key('projection.to_year')}={self.to_year} is not valid: the data end in {last_year:g}, so use a "
                f"year from {last_year + 1:g} to {last_year + MAX_YEARS:g}."
            )
        return ahead

    def _taper(self, age: Floats) -> Floats:
        return np.interp(age, [self.taper_from, self.taper_to], [1.0, 0.0])

    def _refuse_changes(self, names: list[str], purpose: str, needed: str) -> None:
        for name in names:
            if getattr(self, name) != getattr(Projection, name):
                idle, lacking = key(f"projection.{name}"), key(f"projection.{needed}")
                raise NotApplicable(f"{idle} applies to {purpose}. Set {lacking} too.")
