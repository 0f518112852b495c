"""The replicates that an interval needs: none, those about the fit itself, or those about the reference."""

from dataclasses import replace
from typing import TYPE_CHECKING

from methods.errors import GraduationError, NotApplicable
from methods.fit import Fit
from methods.graduators.auto import Auto
from methods.graduators.base import Graduator
from methods.notices import Notice, key
from methods.resampling.calibration import calibrated_replicates
from methods.resampling.intervals import Calibrated, Interval, Percentile
from methods.resampling.reference import Reference, reference_for
from methods.resampling.scheme import Replicates, Scheme
from methods.resampling.schemes import NoBootstrap
from methods.streams import stream

if TYPE_CHECKING:
    from methods.closing import Closing


def replicate(
    method: Graduator,
    scheme: Scheme,
    interval: Interval,
    fit: Fit,
    open_fit: Fit,
    closing: "Closing | None",
    seed: int,
    *,
    may_fall_back: bool,
) -> tuple[Replicates | None, Interval]:
    """The replicates of `fit`, which is `open_fit` after any closing, and the interval that they serve.

    That is the one given, unless it is calibrated and the data have no reference. It is then a percentile interval
    if `may_fall_back`, and is otherwise refused.
    """
    if isinstance(scheme, NoBootstrap):
        return None, interval
    rng = stream(seed, "bootstrap")
    if not isinstance(interval, Calibrated):
        return scheme.resample(fit, rng, interval.level), interval

    reference = reference_or_obstacle(method, open_fit, seed, correlated=scheme.keeps_correlation)
    if isinstance(reference, Reference):
        scheme.check_size(fit.age.size)
        sample = calibrated_replicates(scheme, open_fit, reference, rng, interval.level)
        if closing is not None:
            sample = sample.closed(fit, closing.function(open_fit))
        return sample, interval

    if not may_fall_back:
        raise NotApplicable(f"{reference} Use another interval, such as {key('interval')}=studentized.")
    sample = scheme.resample(fit, rng, interval.level)
    warning = Notice(
        "interval_not_calibrated",
        f"The interval is percentile, which ignores smoothing bias and may be too narrow. {reference}",
    )
    return replace(sample, warnings=(*sample.warnings, warning)), Percentile(level=interval.level)


def judging_reference(method: Graduator, scheme: Scheme, fit: Fit, seed: int) -> Reference | None:
    """The reference by which a job's interval is judged; None where `auto` cannot graduate the data."""
    found = reference_or_obstacle(method, fit, seed, correlated=allows_for_runs(method, scheme))
    return found if isinstance(found, Reference) else None


def allows_for_runs(method: Graduator, scheme: Scheme) -> bool:
    """Whether a job allows for correlated deviations, and so is judged by the reference that estimates them."""
    return scheme.keeps_correlation or (isinstance(method, Auto) and method.correlation != 0)


def reference_or_obstacle(method: Graduator, fit: Fit, seed: int, *, correlated: bool = False) -> Reference | str:
    """The reference for the fit's data, or the reason why there is none."""
    try:
        return reference_for(method, fit, seed, correlated=correlated)
    except GraduationError as error:
        return f"A calibrated interval rests on the fit of method=auto, and that failed: {error}"
