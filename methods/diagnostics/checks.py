"""Signs that a graduation's numbers should not be taken at face value."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from methods.arrays import Floats
from methods.columns import name_ages
from methods.diagnostics.lack_of_fit import Misfit, name_band
from methods.fit import Fit
from methods.notices import Notice, advice, has_key, key
from methods.pilot.rates import INFANT_EXCESS
from methods.resampling.bounds import Bounds
from methods.resampling.intervals import BootstrapInterval, Calibrated, Interval
from methods.resampling.scheme import Replicates, Scheme
from methods.resampling.schemes import BlockScheme, Parametric
from methods.sampling.correlated import correlation_of
from methods.sampling.residuals import Residuals, dispersion

_LIKELY = 0.5
_FEW_AGES = 3
"""More gross misses than this belong to the stretches that are already named."""
_TOO_NARROW = 0.75
"""A 95% interval with this share of its proper width covers 86% of the time."""
_MATERIAL_DISPERSION, _RARE = 1.25, 0.001
_MATERIAL_BIAS = 0.1
"""How far a rate may lie outside a calibrated interval, as a share of itself, before that is worth acting on."""


def check_graduation(
    method: str, fit: Fit, interval: Interval, replicates: Replicates | None, bounds: Bounds | None
) -> tuple[str, ...]:
    """Every warning that applies. `bounds` are as the interval gave them, before they were brought into range."""
    found = [*fit.warnings, *_about_rates(method, fit)]
    if method != "auto" or isinstance(interval, BootstrapInterval):
        found += _about_extrapolation(fit)
    if replicates is not None:
        found += replicates.warnings
        if isinstance(interval, BootstrapInterval):
            found += _about_replicates(replicates, interval.level)
            found += _about_correlation(fit, replicates.scheme)
        if isinstance(interval, BootstrapInterval) and not isinstance(interval, Calibrated):
            found += _about_noise(replicates)
    if not isinstance(interval, BootstrapInterval) and fit.parameters.get("overdispersion") == 1:
        found += _about_dispersion(fit, "method")
    if bounds is not None:
        found += _about_bounds(method, fit, bounds)
        found += _about_bias(method, fit, bounds, calibrated=isinstance(interval, Calibrated))
    return tuple(found)


def _cure(method: str, *changes: str) -> str:
    """Advice to make these changes to the method, or else to use `auto`. Of `auto` itself, to compare it."""
    if method == "auto":
        return advice(f"compare other methods with {key('experiment')}=compare")
    return advice(*changes, f"use {key('method')}=auto")


def _about_rates(method: str, fit: Fit) -> Iterator[Notice]:
    if (zero := fit.age[fit.rate == 0]).size:
        yield Notice(
            "zero_rate", f"The graduated rate is 0 at {name_ages(zero)}. {_cure(method, 'smooth more')}", ages=zero
        )
    misfit = Misfit(fit)
    yield from _about_infancy(misfit)
    yield from _about_misses(method, misfit)
    if totals := misfit.biased_totals():
        actual, expected = totals
        if fit.experience.has_deaths:
            compared = f"expect {expected:,.0f} deaths against {actual:,.0f} actual"
        else:
            compared = f"sum to {expected:.3g} against {actual:.3g} for the crude rates"
        cure = _cure(method, "smooth less")
        yield Notice("biased_overall", f"The graduated rates {compared}, so they are biased overall. {cure}")


def _about_infancy(misfit: Misfit) -> Iterator[Notice]:
    fit, experience = misfit.fit, misfit.fit.experience
    if misfit.age[0] != 0:
        return
    if experience.last_age[0] >= 1:
        if fit.rate[0] < INFANT_EXCESS * np.interp(1, fit.age, fit.rate):
            cure = advice("find data that give age 0 apart", f"leave the group out with {key('dataset.min_age')}")
            yield Notice(
                "infancy_in_group",
                f"Age 0 lies inside the group 0 to {experience.last_age[0]:g}, and this curve is smooth there. If "
                f"these are deaths, the rate at age 0 is far too low and the next ones too high. {cure}",
                ages=fit.age[fit.age <= experience.last_age[0]],
            )
    elif misfit.gross_ages()[0]:
        cure = advice(f"set {key('method.infancy')}=separate", f"leave that age out with {key('dataset.min_age')}=1")
        yield Notice(
            "infancy_missed",
            f"The curve misses age 0 grossly, with {misfit.fitted[0]:.3g} against a crude {misfit.crude[0]:.3g}. "
            f"{cure}",
            ages=[0],
        )


def _about_misses(method: str, misfit: Misfit) -> Iterator[Notice]:
    """The stretches of ages that the curve misses, as one warning; and any single ages, as another."""
    fit = misfit.fit
    cure = _cure(method, "smooth less", "use the log scale")
    if fit.judges_own_fit:
        cure = f"Use another law, fewer ages, or {key('method')}=auto."
    run = np.array([]) if fit.judges_own_fit else misfit.worst_run()
    bands = misfit.failed_bands() if fit.experience.has_deaths else []
    one_sided = ""
    if run.size:
        one_sided = f"The curve misses the crude rates on one side at {name_ages(run)}, by more than chance allows. "
    if bands:
        listed = "; ".join(
            f"ages {name_band(first, last)} have {actual:,.0f} deaths against {expected:,.0f} fitted"
            for first, last, actual, expected in bands
        )
        in_bands = [age for age in misfit.age if any(band.first_age <= age <= band.last_age for band in bands)]
        yield Notice(
            "fails_actual_over_expected",
            f"{one_sided}The fit fails actual over expected: {listed}. Check the data at those ages. {cure}",
            ages=[*run, *in_bands],
        )
    elif run.size:
        yield Notice("one_sided_miss", f"{one_sided}{cure}", ages=run)
    gross = misfit.gross_ages() & (misfit.age > 0)
    if gross.any() and not ((bands or run.size) and gross.sum() > _FEW_AGES):
        first = gross.argmax()
        yield Notice(
            "gross_miss",
            f"The curve misses {name_ages(misfit.age[gross])} grossly: at age {misfit.age[first]:g} its rate is "
            f"{misfit.fitted[first]:.3g} against a crude {misfit.crude[first]:.3g}. Check the data there. {cure}",
            ages=misfit.age[gross],
        )


def _about_extrapolation(fit: Fit) -> Iterator[Notice]:
    """For ages outside the data, but those to which the user chose to carry the table by closing it."""
    experience = fit.experience
    first, last = experience.age[experience.observed][0], experience.last_age[experience.observed][-1]
    beyond = fit.age[(fit.age <= first - 1) | ((fit.age >= last + 1) & (fit.age < fit.closed_from))]
    if beyond.size:
        higher = [f"close the table with {key('closing')}=kannisto"] if beyond[-1] > last else []
        cure = advice(f"use {key('method')}=auto, whose interval widens to allow for that", *higher)
        yield Notice(
            "extrapolated",
            f"The rates at {name_ages(beyond)} are extrapolated beyond the data, which cover ages "
            f"{name_band(first, last)}. This method only continues its own curve there, which may be far from the "
            f"truth. {cure}",
            ages=beyond,
        )


def _about_replicates(replicates: Replicates, level: float) -> Iterator[Notice]:
    count = len(replicates.known_crude)
    if count * (1 - level) < 5 - 1e-9:
        yield Notice(
            "few_replicates",
            f"{count:,} replicates are too few to place the ends of a {100 * level:g}% interval. Use "
            f"{key('bootstrap.replicates')}={round(50 / (1 - level))} or more.",
        )
    if replicates.cut_shift is not None and replicates.cut_shift.any():
        yield from _about_cutting(replicates, replicates.cut_shift)


def _about_correlation(fit: Fit, scheme: Scheme) -> Iterator[Notice]:
    """For a fit that was told of a correlation, or finds one more likely than not."""
    correlation, probability = correlation_of(fit), float(fit.parameters.get("correlation_probability", 1.0))
    if correlation and probability > _LIKELY and not scheme.keeps_correlation:
        cure = advice(f"use {key('interval')}=posterior", f"use {key('bootstrap')}=circular")
        yield Notice(
            "correlation_ignored",
            f"The fit allows for a correlation of {correlation:.2g} between neighbouring ages, but the noise of "
            f"bootstrap={scheme.name} is independent, so the interval does not. {cure}",
        )


def _about_noise(replicates: Replicates) -> Iterator[Notice]:
    """For an interval whose noise comes from the method's own fit. A calibrated one takes it from the reference."""
    fit, scheme = replicates.fit, replicates.scheme
    if isinstance(scheme, Parametric) and scheme.overdispersion == 1:
        yield from _about_dispersion(fit, "bootstrap")
    if isinstance(scheme, BlockScheme):
        residuals = Residuals.of(fit)
        independent = np.sqrt(fit.jacobian**2 @ residuals.spread**2) * residuals.values.std()
        if (varies := independent > 0).any():
            ratio = np.median(replicates.standard_error[varies] / independent[varies])
            if ratio < _TOO_NARROW:
                yield Notice(
                    "blocks_too_narrow",
                    f"Blocks give {ratio:.0%} of the standard error that independent residuals would. Close fits "
                    "leave residuals that alternate in sign, so the interval is likely too narrow. Use "
                    f"{key('bootstrap')}=residual.",
                )


def _about_dispersion(fit: Fit, group: str) -> Iterator[Notice]:
    """For an interval that assumes no overdispersion. `group` holds the key that would allow for it."""
    factor, freedom = dispersion(fit), max(fit.experience.observed.sum() - fit.dof, 1)
    if factor > _MATERIAL_DISPERSION and chdtrc(freedom, factor * freedom) < _RARE:
        setting = f"{group}.overdispersion"
        cure = f"{key(setting)}=estimate, or a method that fits better" if has_key(setting) else f"{key('method')}=auto"
        yield Notice(
            "overdispersion_ignored",
            f"The deaths vary {factor:.1f} times as much about this fit as the {group} assumes, so the interval is "
            f"too narrow. Use {cure}.",
        )


def _about_cutting(replicates: Replicates, shift: Floats) -> Iterator[Notice]:
    fit = replicates.fit
    scheme = f"{key('bootstrap')}=parametric if there are deaths, " if has_key("bootstrap") else ""
    cure = f"Use {scheme}a method that fits better, or fewer ages."
    tolerable = np.clip(replicates.standard_error / 2, 0.01 * fit.rate, 0.25 * fit.rate)
    if (np.abs(shift) > fit.fitted)[fit.experience.observed].mean() > 0.5:
        yield Notice(
            "interval_unusable",
            "Do not use this interval: so many pseudo-rates fell outside the range of a rate and were cut off that "
            f"they no longer resemble the fit. {cure}",
        )
    elif (distorted := fit.age[np.abs(fit.jacobian @ shift) > tolerable]).size:
        yield Notice(
            "pseudo_rates_cut_off",
            "Many pseudo-rates fell outside the range of a rate and were cut off, which distorts the interval at "
            f"{name_ages(distorted)}. {cure}",
            ages=distorted,
        )


def _about_bounds(method: str, fit: Fit, bounds: Bounds) -> Iterator[Notice]:
    lower, upper = bounds
    if (cut := fit.age[(lower < -1e-12) | (upper > fit.experience.limit + 1e-12)]).size:
        cure = advice(f"use {key('interval')}=calibrated, which stays in range")
        yield Notice(
            "interval_cut_off",
            f"The interval ran past the range of a rate at {name_ages(cut)}, and was cut off there. {cure}",
            ages=cut,
        )
    if (empty := upper - lower <= 1e-12 * fit.rate).any() and (empty & (fit.rate < fit.experience.limit)).any():
        ages = fit.age[empty]
        yield Notice(
            "interval_has_no_width",
            f"The interval has no width at {name_ages(ages)}, which is not certainty. {_cure(method)}",
            ages=ages,
        )


def _about_bias(method: str, fit: Fit, bounds: Bounds, *, calibrated: bool) -> Iterator[Notice]:
    """A calibrated interval is centred on a curve without the bias, and the others on one that has it twice."""
    lower, upper = bounds
    margin = _MATERIAL_BIAS * fit.rate if calibrated else 0.0
    outside = fit.age[(upper - lower > 1e-12 * fit.rate) & ((fit.rate < lower - margin) | (fit.rate > upper + margin))]
    if not outside.size:
        return
    if calibrated:
        meaning = f"the rate is biased by over {_MATERIAL_BIAS:.0%}, though the interval allows for that"
    else:
        meaning = "the smoothing bias exceeds the noise, and the interval will miss the truth too"
    cure = _cure(method, "smooth less")
    yield Notice(
        "rate_outside_interval",
        f"The rate lies outside its own interval at {name_ages(outside)}: there {meaning}. {cure}",
        ages=outside,
    )
