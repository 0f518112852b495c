"""Single numbers that describe a graduation. All are on the scale of the rates, whatever scale the method used."""

import numpy as np

from methods.arrays import Floats, Mask
from methods.diagnostics.monte_carlo import variance_from_replicates
from methods.diagnostics.tabulation import by_age
from methods.experience import Experience
from methods.fit import Fit
from methods.likelihood import unit_deviance
from methods.resampling.bounds import Bounds, interval_score
from methods.resampling.intervals import BootstrapInterval
from methods.resampling.reference import Reference
from methods.resampling.scheme import Replicates
from methods.sampling.residuals import dispersion

_SMALLEST_RATE = 1e-12
"""Stands in for a rate of 0 (or 1) that the data contradict, so that the deviance is huge and not infinite."""


def measures(fit: Fit, bounds: Bounds | None, replicates: Replicates | None) -> dict[str, float]:
    """The standard metrics. Those that need deaths, or an interval, are left out where there are none."""
    experience = fit.experience
    observed = experience.observed
    scored = scored_rows(experience)
    metrics = {
        "cv_score": float(weighted_squares(experience, fit.left_out)[scored].mean()),
        "mwssr": float(weighted_squares(experience, fit.fitted)[scored].mean()),
        "dof": fit.dof,
        "smoothness": float(np.sum(third_differences(fit.age, fit.rate) ** 2)),
    }
    if experience.deaths is not None and experience.exposure is not None:
        deaths, exposure = experience.deaths, experience.exposure
        total = float(deviances(experience, fit.fitted).sum())
        metrics |= {
            "deviance": total,
            "aic": total + 2 * fit.dof,
            "bic": total + float(np.log(observed.sum())) * fit.dof,
            "dispersion": dispersion(fit),
        }
        if (expected := exposure @ fit.fitted) > 0:
            metrics["actual_over_expected"] = float(deaths.sum() / expected)
    if bounds is not None:
        lower, upper = bounds
        crude = experience.crude
        inside = (fit.at_rows(lower) <= crude) & (crude <= fit.at_rows(upper))
        metrics |= {"band_width": float(np.mean(upper - lower)), "crude_inside_band": float(inside[observed].mean())}
        if (informed := (fit.rate > 0) & ~np.isnan(by_age(experience, fit.age, crude))).any():
            metrics["relative_band_width"] = float(np.mean((upper - lower)[informed] / fit.rate[informed]))
    if replicates is not None:
        metrics |= {"failed_replicates": float(replicates.failed), **replicates.metrics}
    return metrics | dict(fit.metrics)


def estimated_coverage(
    age: Floats,
    bounds: Bounds,
    level: float,
    reference: Reference,
    source: tuple[BootstrapInterval, Replicates] | None = None,
) -> dict[str, float]:
    """Estimates of what ``study=coverage`` would measure as coverage and as the relative interval score.

    Each of the reference's curves is taken for the truth in turn. Ages that closing has added are left out, since
    the reference has no curves there.

    The score's Monte Carlo error has two parts: that of the reference's curves, and that of the replicates, if
    the bounds have their `source` in some.
    """
    _, in_fit, in_reference = np.intersect1d(age, reference.fit.age, return_indices=True)
    lower, upper = bounds[0][in_fit], bounds[1][in_fit]
    truths = reference.tamed_curves[:, in_reference]
    by_age = ((lower <= truths) & (truths <= upper)).mean(axis=0)
    scores = (interval_score(lower, upper, truths, level) / truths).mean(axis=1)
    variance = scores.var() / scores.size
    if source is not None:
        variance += variance_from_replicates(*source, in_fit, (lower, upper), truths)
    return {
        "estimated_coverage": float(by_age.mean()),
        "estimated_coverage_min": float(by_age.min()),
        "expected_interval_score": float(scores.mean()),
        "expected_interval_score_se": float(np.sqrt(variance)),
    }


def scored_rows(experience: Experience) -> Mask:
    """The rows by which methods are compared. An open group after single ages is not one: some methods leave it out."""
    observed = experience.observed
    if not experience.single_ages:
        return observed
    return observed & ~experience.open_group


def weighted_squares(experience: Experience, rate: Floats) -> Floats:
    """Each row's squared error over its variance, with weights that do not depend on the method."""
    return experience.precision * np.where(experience.observed, experience.filled - rate, 0.0) ** 2


def deviances(experience: Experience, rate: Floats) -> Floats:
    """Each row's binomial or Poisson deviance; 0 where unobserved."""
    _, exposure = experience.effective_counts("The deviance")
    rate = np.clip(rate, _SMALLEST_RATE, experience.limit - _SMALLEST_RATE)
    per_life = unit_deviance(experience.filled, rate, binomial=experience.exposure_type == "initial")
    return np.maximum(exposure * per_life, 0)  # Rounding can take a perfect fit below 0.


def third_differences(age: Floats, rate: Floats) -> Floats:
    """Δ³ of rates (..., ages) per year; across uneven ages, the divided difference that equals it on single years."""
    for order in (1, 2, 3):
        rate = order * np.diff(rate) / (age[order:] - age[:-order])
    return rate
