"""What a fit reports of itself: what was estimated, and what a reader should know before relying on it."""

from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from methods.arrays import Floats
from methods.columns import name_ages
from methods.fit import Fit
from methods.graduators.auto.correlation import UNKNOWN
from methods.graduators.auto.evidence import Normals
from methods.graduators.auto.likelihood import Expansion
from methods.graduators.auto.mixture import Mixture
from methods.notices import Notice, has_key, key

_FEW_DEATHS = 30
_NOTABLE_OVERDISPERSION = 1.5
_LIKELY = 0.5
_LEAST_JUMP = np.log(1.5)
"""A change from one row to the next is a jump if it exceeds the usual change by this, and two standard errors more."""
_NEIGHBOURS = 3
"""The usual change is the median over this many rows on each side."""
_FIRST_ROWS = 3
"""Rates often fall abruptly over so many first rows, which is no shock."""


def described(fit: Fit, posterior: Mixture, expansion: Expansion, *, shocks: bool) -> Fit:
    """The fit with its parameters, notes and warnings. `expansion` is the likelihood about the fitted curve."""
    experience, parts = expansion.likelihood.experience, posterior.parts
    parameters: dict[str, float | str] = {"mortality_shape": round(posterior.mortality_shape, 3)}
    notes, warnings = [], []

    dispersion = float(np.exp(sum(part.weight @ np.log(part.dispersion) for part in parts)))
    if experience.effective_exposure is None:
        parameters["noise"] = dispersion
    else:
        # Given weights stand in for the exposures, so the factor is restated against the real ones.
        real = experience.effective_exposure[experience.observed]
        factor = dispersion * float(np.mean(real / expansion.exposure))
        parameters["overdispersion"] = factor
        if factor > _NOTABLE_OVERDISPERSION:
            notes.append(
                Notice(
                    "overdispersion_allowed_for",
                    f"The deaths vary {factor:,.1f} times as much as chance explains; the posterior allows for it.",
                )
            )
        if (deaths := experience.counts()[0].sum()) < _FEW_DEATHS:
            counted = f"{deaths:.1f} effective" if experience.amounts else f"{deaths:g}"
            warnings.append(
                Notice(
                    "few_deaths",
                    f"With {counted} deaths in all, the rates reflect the prior as much as the data. "
                    "Rely on the interval, or graduate by reference to a standard table.",
                )
            )

    likely = _likely_shocks(parts)
    ages = np.array(sorted(likely))
    if not likely and shocks and posterior.mortality_shape < _LIKELY:
        ages = _jumps(posterior, expansion)
    if ages.size:
        parameters["shocks"] = " ".join(f"{age:g}" for age in ages)
        warnings.append(_shock_warning(ages, min(likely.values(), default=None)))
    return fit.replace(parameters=parameters, notes=tuple(notes), warnings=tuple(warnings))


def with_correlation_found(fit: Fit, posterior: Mixture) -> Fit:
    """The fit with its estimate of the correlation, and the probability that there is any."""
    mean = sum(correlation * chance for correlation, chance in posterior.correlations.items())
    probability = sum(chance for correlation, chance in posterior.correlations.items() if correlation)
    found = {"correlation": round(float(mean), 3), "correlation_probability": round(float(probability), 3)}
    note = Notice(
        "correlation_estimated",
        f"The correlation between the deviations of neighbouring ages is estimated at {mean:.2f}, and the posterior "
        f"allows for it. The probability that there is any is {probability:.0%}, against {1 - UNKNOWN[0]:.0%} before "
        "the data were seen.",
    )
    return fit.replace(parameters={**fit.parameters, **found}, notes=(*fit.notes, note))


def _shock_warning(ages: Floats, probability: float | None) -> Notice:
    """A jump that the rough prior follows has no probability, and no setting would smooth through it."""
    chance = "" if probability is None else f" (probability {probability:.0%})"
    can_smooth = probability is not None and has_key("method.shocks")
    cure = f"smooth through it with {key('method.shocks')}=false" if can_smooth else "leave those ages out"
    return Notice(
        "shock",
        f"The rates spike or step at {name_ages(ages, most=8)}, as the data do{chance}. If that is an error in the "
        f"data, correct it, or {cure}.",
        ages=ages,
    )


def _likely_shocks(parts: list[Normals]) -> dict[float, float]:
    """The posterior probability of a shock at each age where one is more likely than not."""
    chances: dict[float, float] = defaultdict(float)
    for part in parts:
        for age in set(part.prior.shocks):
            chances[age] += part.weight.sum()
    return {age: chance for age, chance in chances.items() if chance > _LIKELY}


def _jumps(posterior: Mixture, expansion: Expansion) -> Floats:
    """The ages at which the curve starts to jump.

    Where rates are uneven throughout, the rough prior follows a shock with no feature for it. It is named all the same.
    """
    experience = expansion.likelihood.experience
    with_data = np.isin(expansion.likelihood.age, experience.age[experience.observed & ~experience.open_group])
    age, curve = expansion.likelihood.age[with_data], posterior.centre[with_data]
    if age.size <= 2 * _NEIGHBOURS:
        return np.array([])
    variance = posterior.weight @ (posterior.deviations**2 + (posterior.means - posterior.centre) ** 2)
    # Neighbours' errors are alike, so to take them as independent overstates the error of their difference.
    error = np.sqrt(variance[with_data][1:] + variance[with_data][:-1])
    gap = np.diff(age)
    slope = np.diff(curve) / gap
    nearby = sliding_window_view(np.pad(slope, _NEIGHBOURS, mode="symmetric"), 2 * _NEIGHBOURS + 1)
    excess = np.abs(slope - np.median(nearby, axis=1)) * gap
    jumps = np.r_[False, excess > _LEAST_JUMP + 2 * error]
    jumps[:_FIRST_ROWS] = False
    # The fall back from a spike belongs to the same shock.
    return age[jumps & ~np.r_[False, jumps[:-1]]]
