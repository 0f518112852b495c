"""What any fit must say, and allow for, when the data end in an open group such as 85 and over."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from methods.arrays import Floats
from methods.experience import Experience
from methods.fit import Fit, Posterior
from methods.notices import Notice, key

_NEGLIGIBLE_SHARE = 0.001
"""Of all deaths. Leaving out a group with fewer than this changes no value that is worked out from the table."""
_RARELY_REACHED = 105
"""Stands in for that share where there are no deaths to count: about one life in a thousand reaches this age."""
_WIDEST_BEND = 0.5
"""In the log rate. A straight trend is seldom out by more than a factor of e, which is two of these."""
_LATEST_THAT_MATTERS = 90
"""In a group that starts later than this, the guess at its members' ages moves its rates by under 2.5%."""


def with_group_left_out(fit: Fit, whole: Experience, because: str) -> Fit:
    """A fit to the single ages of `whole`, saying that its open group took no part."""
    if not whole.observed[-1]:
        return fit
    left_out = f"{because}, so the open group {whole.age[-1]:g}+ is left out"
    if whole.deaths is None:
        matters = whole.age[-1] < _RARELY_REACHED
    else:
        matters = whole.deaths[-1] > _NEGLIGIBLE_SHARE * whole.deaths.sum()
        left_out += f", with its {whole.deaths[-1]:,.0f} of the {whole.deaths.sum():,.0f} deaths"
    if not matters:
        return fit.replace(notes=(*fit.notes, Notice("small_open_group_left_out", f"{left_out}.", ages=whole.age[-1:])))
    cure = f"The table ends before it: close the table, or use the group by graduating with {key('method')}=auto"
    if whole.standard is not None:
        cure += f" and {key('method.reference')}=none"
    warning = Notice("open_group_left_out", f"{left_out}. {cure}.", ages=whole.age[-1:])
    return fit.replace(warnings=(warning, *fit.warnings))


def with_spread_allowed_for(fit: Fit) -> Fit:
    """The fit, with what follows from not knowing how the exposure of its open group is spread.

    Where there are deaths the allowance is in `Experience.effective_exposure`, which fits and simulations use. The
    noise of rates alone is estimated by each method in its own way, so there the allowance is added afterwards.
    """
    experience = fit.experience
    error = experience.spread_error[-1]
    if not error or not experience.observed[-1]:
        return fit
    if fit.posterior is not None and not experience.has_deaths:
        response = fit.jacobian[:, -1] * fit.fitted[-1] / np.where(fit.rate > 0, fit.rate, np.inf)
        fit = fit.replace(posterior=_Widened(fit.posterior, fit.rate, error * response, experience.limit))
    first = f"{experience.age[-1]:g}"
    guess = (
        f"The rates from age {first} on rest on one figure, for the open group {first}+, and on a guess at how old "
        f"its members are. The interval allows for a standard error of {error:.1%} in the group's rate from that guess."
    )
    ages = fit.age[fit.age >= experience.age[-1]]
    if experience.age[-1] > _LATEST_THAT_MATTERS:
        return fit.replace(notes=(*fit.notes, Notice("late_open_group", guess, ages=ages)))
    cure = "Quote values that depend on those ages with their intervals, or find data that divide the group."
    return fit.replace(warnings=(*fit.warnings, Notice("open_group_guessed", f"{guess} {cure}", ages=ages)))


def with_bend_allowed_for(fit: Fit) -> Fit:
    """For a posterior that carries the trend of the closed rows into an open group, and trusts it too much.

    Mortality bends at high ages in ways that younger ages do not show. If the group's leverage is h, its fitted rate
    takes the share h from the group and has h of the group's variance. The other 1 - h is added here, as a bend
    that grows with the square of the years into the group. So the group's rate is never known better than its
    `spread_error` allows.
    """
    experience = fit.experience
    if fit.posterior is None or fit.to_rows is None or not experience.spread_error[-1]:
        return fit
    bend = np.maximum(fit.age - experience.age[-1] + 1, 0) ** 2
    unexplained = experience.spread_error[-1] * np.sqrt(np.clip(1 - fit.leverage[-1], 0, 1))
    shift = np.minimum(unexplained * bend / (fit.to_rows[-1] @ bend), _WIDEST_BEND)
    return fit.replace(posterior=_Widened(fit.posterior, fit.rate, shift, experience.limit))


@dataclass(frozen=True, eq=False)
class _Widened:
    """A posterior whose log rates all move by `shift` times one more standard normal variable."""

    inner: Posterior
    rate: Floats
    shift: Floats
    limit: float

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        # The two errors are independent, so their distances from the estimate add in squares.
        further = ndtri((1 + level) / 2) * self.shift
        with np.errstate(divide="ignore"):
            below, above = (np.log(bound / self.rate) for bound in self.inner.bounds(level))
        upper = self.rate * np.exp(np.hypot(above, further))
        return self.rate * np.exp(-np.hypot(below, further)), np.minimum(upper, self.limit)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        curves = self.inner.draw(size, rng) * np.exp(rng.standard_normal((size, 1)) * self.shift)
        return np.minimum(curves, self.limit)
