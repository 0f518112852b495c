"""The data to be graduated, and the variance that every method gives to their crude rates."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from methods.arrays import Floats, Mask
from methods.columns import as_column, frozen, unitless
from methods.errors import NotApplicable
from methods.notices import has_key, key
from methods.pilot.noise import MOST_NOTIONAL_DEATHS, estimated_unit, local_level, notional_deaths
from methods.pilot.rates import infancy_stands_out, pilot_rates
from methods.rows import AMOUNT_COLUMNS, COLUMNS, FEWEST_AGES, Rows

OLDEST_AGE = 110
"""An open group is taken to end with this age, as the Human Mortality Database's tables do."""

_SPREAD_ERROR = {60: 0.25, 65: 0.18, 75: 0.11, 80: 0.065, 85: 0.04, 90: 0.025, 100: 0.017, OLDEST_AGE: 0.0}
"""By the first age of an open group, the relative error that guessing the spread of its exposure leaves in its rate.

Measured on eight nations of the Human Mortality Database by ``python -m benchmarks.open_groups``.
"""
_SPREAD_ERROR_WITHOUT_EXPOSURE = 2.0
"""How many times larger that error is for rates alone, which say nothing of the population's growth."""


@dataclass(frozen=True, init=False, eq=False)
class Experience(Rows):
    """Deaths and exposure by age, or rates alone. Rows are sorted by age, and the arrays are read-only.

    Args:
        age: Distinct ages; gaps are allowed. For grouped ages, the first age of each group.
        deaths: May be zero or fractional.
        exposure: Zero marks an age with no information; it is still given a graduated rate.
        exposure_type: ``initial`` (rates are probabilities q) or ``central`` (rates are m, and may exceed 1).
            For rates alone it says which of the two they are.
        rate: Crude rates, in place of deaths and exposure. NaN marks an age with no information.
        standard: A standard table's rates at the same ages and of the same type, to graduate by reference to.
        weights: Inverse variances of the crude rates, in place of the model's.
        width: For grouped ages, the years in each group; ``inf`` for an open last group, such as 85 and over.
        further_ages: For grouped ages, other ages at which a fit gives rates. `including` sets it.
        amounts: Whether deaths and exposure are sums of money. Any of the next three implies it.
        exposure_squared: The sum of each life's exposure times the square of its amount, which gives the variance.
            Without it, the variance is estimated from the scatter of the crude rates.
        death_count: With `lives_exposed`, the deaths and exposure of the same rows by lives.
        age_offset: The mean exact age at which a row begins, less its age: -0.5 for age nearest birthday.

    >>> experience = Experience(age=[83, 84, 85], deaths=[7, 8, 75], exposure=[100, 100, 500], width=[1, 1, np.inf])
    >>> experience.crude
    array([0.07, 0.08, 0.15])
    >>> experience.open_group
    array([False, False,  True])
    """

    @cached_property
    def spread_error(self) -> Floats:
        """The relative standard error in each row's rate from not knowing how its exposure is spread over its ages.

        It is 0 except in an open group, whose rate is the higher the older its members are.
        """
        error = np.interp(self.age, list(_SPREAD_ERROR), list(_SPREAD_ERROR.values()))
        if not self.has_deaths:
            error *= _SPREAD_ERROR_WITHOUT_EXPOSURE
        return frozen(np.where(self.open_group, error, 0.0))

    @cached_property
    def pilot(self) -> Floats:
        """Rough rates strictly inside their range, the same whatever the method."""
        data = self.age, self.filled, self.observed, self._on_curve
        return pilot_rates(*data, self.limit, exposure=self.lives, notional_deaths=self.notional_deaths)

    @cached_property
    def notional_deaths(self) -> Floats:
        """For rates alone, the deaths on which each seems to rest, judged by their scatter; at most 400."""
        if self.has_deaths:
            return self.counts()[0]
        knots = self.age[self._on_curve]
        crude = self.filled[self._on_curve]
        deaths = np.interp(self.age, knots, notional_deaths(knots, crude))
        if self.has_infancy and crude.any():  # Age 0 has about the exposure of the next ages, and far more deaths.
            deaths[0] = np.clip(deaths[0] * self.filled[0] / local_level(crude)[0], 1, MOST_NOTIONAL_DEATHS)
        return frozen(deaths)

    @cached_property
    def has_infancy(self) -> bool:
        """Whether the first row is age 0 alone, with a rate that stands far above those of the next ages."""
        observed = self.observed
        exposure = None if self.exposure is None else self.exposure[observed]
        alone = bool(observed[0] and self.last_age[0] == 0)
        return alone and infancy_stands_out(self.age[observed], self.filled[observed], exposure)

    @cached_property
    def _on_curve(self) -> Mask:
        """The rows through which a smooth curve can pass. Infancy and an open group would bend it at the others."""
        smooth = self.observed & ~self.open_group
        smooth[0] &= not self.has_infancy
        return smooth if smooth.sum() >= FEWEST_AGES else self.observed

    @cached_property
    def amount_per_life(self) -> Floats:
        """k: the amount that counts as one life at each age. It is 1 where the data are lives.

        With amounts w and exposures e, the crude rate varies as it would with W / k lives, where W = Σwe and
        k = Σw²e / W. Without the squares, k is estimated: in proportion to the mean amount if that is known.
        """
        if self.exposure is None or not self.amounts:
            return frozen(np.ones(len(self)))
        observed, ones = self.observed, np.ones(len(self))
        if self.exposure_squared is not None:
            return frozen(np.divide(self.exposure_squared, self.exposure, out=ones, where=observed))
        mean = (
            ones if self.lives_exposed is None else np.divide(self.exposure, self.lives_exposed, ones, where=observed)
        )
        rows = observed & ~self.open_group & (self.age > 0)  # A step to infancy or an open group is not noise.
        rows = rows if rows.sum() >= FEWEST_AGES else observed
        size = (self.exposure / mean)[rows]
        data = self.age[rows], self.crude[rows], unitless(size / size.sum())
        return frozen(mean * size.sum() * estimated_unit(*data, binomial=self.exposure_type == "initial"))

    @cached_property
    def lives(self) -> Floats | None:
        """The exposure in lives. For amounts that is *effective* lives: the exposure over `amount_per_life`."""
        if self.exposure is None or not self.amounts:
            return self.exposure
        return frozen(unitless(self.exposure / self.amount_per_life))

    @cached_property
    def effective_exposure(self) -> Floats | None:
        """The exposure at which chance alone would give each crude rate its whole variance: what a likelihood uses.

        That is the exposure E in `lives`, except in an open group. With a variance of v for one life and a rate of μ,
        the group's variance is v / E + (μ · spread_error)², and so the result is E / (1 + E (μ · spread_error)² / v).
        """
        if self.lives is None or not self.spread_error.any():
            return self.lives
        beside_chance = self.lives * (self.pilot * self.spread_error) ** 2 / self._variance_per_life(self.pilot)
        return frozen(self.lives / (1 + beside_chance))

    @cached_property
    def precision(self) -> Floats:
        """Inverse variance of each crude rate, 0 where unobserved: the weights of fits and of MWSSR.

        The given weights, else the variance at the standard table's rate, else at the pilot's.
        """
        if self.weights is not None:
            weights = self.weights
            if self.has_deaths and self.spread_error.any():
                weights = weights / (1 + weights * (self.pilot * self.spread_error) ** 2)
            return np.where(self.observed, weights, 0.0)
        if self.standard is None or (self.standard >= self.limit).any():
            rate = self.pilot
        else:
            rate = np.where(self.open_group, self.pilot, self.standard) if self.grouped else self.standard
        return np.divide(1.0, self.variance(rate), out=np.zeros(len(self)), where=self.observed)

    def variance(self, rate: Floats) -> Floats:
        """Variance of the crude rates if the truth is `rate`, shaped like it; 0 where unobserved.

        Binomial or Poisson. Rates alone have no sample size, so theirs is known only up to a factor:
        1 / weights if given, and otherwise the squared rate over `notional_deaths`, taken relative to their
        geometric mean. The unknown factor is then the relative variance at a typical age.
        """
        if self.effective_exposure is None:
            if self.weights is None:
                log_deaths = np.log(self.notional_deaths / MOST_NOTIONAL_DEATHS)
                unscaled = rate**2 * np.exp(log_deaths[self.observed].mean() - log_deaths)
            else:
                unscaled = np.ones_like(rate) / self.weights
            return np.where(self.observed, unscaled, 0.0)
        return self._variance_per_life(rate) / np.where(self.observed, self.effective_exposure, np.inf)

    def _variance_per_life(self, rate: Floats) -> Floats:
        return rate * (1 - rate) if self.exposure_type == "initial" else rate

    def counts(self, needed_by: str = "This calculation") -> tuple[Floats, Floats]:
        """Deaths and exposure in `lives`, never in money; or a refusal that names what needed them."""
        if self.deaths is None or self.lives is None:
            scheme = f"{key('bootstrap')}=residual or " if has_key("bootstrap") else ""
            raise NotApplicable(
                f"{needed_by} needs deaths and exposure, but these data are rates alone. Use data with deaths, or an "
                f"option that works on rates, such as {scheme}{key('method')}=spline."
            )
        return self.filled * self.lives if self.amounts else self.deaths, self.lives

    def effective_counts(self, needed_by: str = "This calculation") -> tuple[Floats, Floats]:
        """Like `counts`, at the `effective_exposure`: the deaths and exposure of a likelihood, or of a simulation."""
        deaths, exposure = self.counts(needed_by)
        effective = self.effective_exposure
        assert effective is not None
        return np.where(effective == exposure, deaths, self.filled * effective), effective

    def replace(self, **changes: Any) -> "Experience":
        """A validated copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    def with_crude(self, crude: Floats) -> "Experience":
        """The same ages and exposures with other crude rates, brought into range."""
        crude = np.clip(crude, 0, self.limit)
        if self.exposure is None:
            return self.replace(rate=np.where(self.observed, crude, np.nan))
        return self.replace(deaths=np.where(self.observed, crude, 0.0) * self.exposure)

    def select(self, keep: Mask) -> "Experience":
        """The rows where `keep` is true."""
        columns = {name: getattr(self, name) for name in COLUMNS + AMOUNT_COLUMNS}
        return self.replace(**{name: column[keep] for name, column in columns.items() if column is not None})

    def scaled(self, factor: float) -> "Experience":
        """The same crude rates from `factor` times as many lives."""
        if factor == 1:
            return self
        if self.amounts and self.exposure_squared is None:
            raise NotApplicable(
                f"{key('study.exposure_scale')} cannot resize amounts whose squares are not known: multiplying them "
                f"only changes the currency unit. Leave it out, or use {key('dataset')}=records."
            )
        sums = {name: getattr(self, name) for name in ("deaths", "exposure", "weights", *AMOUNT_COLUMNS)}
        return self.replace(**{name: column * factor for name, column in sums.items() if column is not None})

    def hiding(self, hidden: Mask) -> "Experience":
        """The same rows, with no data where `hidden` is true."""
        if self.deaths is None or self.exposure is None:
            return self.replace(rate=np.where(hidden, np.nan, self.crude))
        return self.replace(deaths=np.where(hidden, 0, self.deaths), exposure=np.where(hidden, 0, self.exposure))

    def without_open_group(self) -> "Experience":
        """Single ages alone. An open group with no data has nothing to distort, and stays as its first age."""
        if not self.single_ages or not self.grouped:
            return self
        keep = ~(self.open_group & self.observed)
        if (self.observed & keep).sum() < FEWEST_AGES:
            raise NotApplicable(
                f"Without the open group {self.age[-1]:g}+ there are data at fewer than {FEWEST_AGES} ages. Use more "
                f"ages, or {key('method')}=auto."
            )
        return self.select(keep).as_single_ages()

    def as_single_ages(self) -> "Experience":
        """Single ages as plain rows, with any open group after them read as its first age. Other groups stay."""
        if not self.single_ages or (not self.grouped and self.further_ages is None):
            return self
        single = self.replace(width=None, further_ages=None)
        return single if self.further_ages is None else single.including(self.further_ages)

    def including(self, ages: ArrayLike) -> "Experience":
        """With unobserved rows added at `ages`, so that a fit gives rates there too."""
        wanted = as_column("ages", ages, None)
        if self.grouped:  # A row could not stand inside a group.
            return self.replace(further_ages=wanted if self.further_ages is None else np.r_[self.further_ages, wanted])
        new = np.setdiff1d(wanted, self.age)
        if not new.size:
            return self
        added: dict[str, Any] = {"age": new, "deaths": 0.0, "exposure": 0.0, "rate": np.nan, "weights": 1, "width": 1}
        added |= dict.fromkeys(AMOUNT_COLUMNS, 0.0)
        if self.standard is not None:
            if new[0] < self.age[0] or new[-1] > self.age[-1]:
                raise NotApplicable(
                    f"The standard table covers ages {self.age[0]:g} to {self.age[-1]:g}. Ask for ages in that range."
                )
            added["standard"] = np.exp(np.interp(new, self.age, np.log(self.standard)))
        present = (name for name in added if getattr(self, name) is not None)
        return self.replace(**{n: np.r_[getattr(self, n), np.broadcast_to(added[n], new.shape)] for n in present})
