"""What the bootstrap, the intervals and the metrics rely on in a graduator's fit.

Each promise is a function of a method and its fit to some data. It yields a sentence for each fault that it finds.
"""

from collections.abc import Callable, Iterator

import numpy as np

from methods.arrays import Floats
from methods.fit import Fit
from methods.graduation import graduate
from methods.graduators.base import Graduator
from methods.streams import stream

Promise = Callable[[Graduator, Fit], Iterator[str]]

_SAME = 1e-4
"""Rates are the same if they agree to this share, which leaves room for an iterative solver."""
_SIMILAR, _ROUGHLY = 0.3, 0.7
"""Changes are similar, or roughly so, if they differ by less than this share of their size."""
_STEPS = (1e-3, 1.0)
"""For derivatives by differences. A solver's tolerance can spoil the small one, and a jump in a choice the large."""
_TOTAL_ERROR = 0.25
_LEVEL, _DRAWS, _LEVEL_ERROR = 0.8, 2000, 0.05


def has_the_right_shapes(method: Graduator, fit: Fit) -> Iterator[str]:
    """The other promises take this one for granted."""
    ages, rows = fit.age.size, len(fit.experience)
    shapes: dict[str, tuple[Callable[[], object], tuple[int, ...]]] = {
        "rate": (lambda: fit.rate, (ages,)),
        "rate, averaged into rows by to_rows,": (lambda: fit.fitted, (rows,)),
        "refit of 3 samples": (lambda: fit.refit(_samples(fit)), (3, ages)),
        "known_jacobian": (lambda: fit.jacobian, (ages, rows)),
    }
    for name, (values, shape) in shapes.items():
        if (found := np.asarray(values()).shape) != shape:
            yield f"{name} has the shape {found}, and must have {shape}."
            return
    for name, column in fit.columns.items():
        if len(column) != ages:
            yield f"The column {name} has {len(column)} values for {ages} ages."
    if fit.experience.grouped and fit.output_age is None:
        yield "It sets handles_groups, and takes each group as one age. Give single ages, with output_age and to_rows."


def follows_the_data(method: Graduator, fit: Fit) -> Iterator[str]:
    observed = fit.experience.observed
    ratio = fit.fitted[observed].sum() / fit.experience.crude[observed].sum()
    if not abs(ratio - 1) < _TOTAL_ERROR:
        yield f"The rates add up to {ratio:.3g} times the crude rates. They must be on the same scale."


def is_repeatable(method: Graduator, fit: Fit) -> Iterator[str]:
    before = fit.refit(_samples(fit))
    method.fit(fit.experience.with_crude(_tilted(fit)))
    again = method.fit(fit.experience)
    if not (np.array_equal(again.rate, fit.rate) and _same(fit.refit(_samples(fit)), before)):
        yield "The same data give other rates the second time. Keep no state, and seed any random numbers."


def refits_each_sample_alone(method: Graduator, fit: Fit) -> Iterator[str]:
    samples = _samples(fit)
    together = fit.refit(samples)
    if not np.array_equal(samples, _samples(fit)):
        yield "refit changes the array that it is given. Work on a copy."
    elif not _same(together, np.vstack([fit.refit(sample[None]) for sample in samples])):
        yield "refit gives a sample other rates in a batch than alone. Sums and means must run along axis 1."


def refit_repeats_the_fit(method: Graduator, fit: Fit) -> Iterator[str]:
    """With `retune` too. Otherwise the replicates would be those of some other method."""
    crude, tilted = fit.experience.filled, _tilted(fit)
    change = method.fit(fit.experience.with_crude(tilted)).rate - fit.rate
    for name, refit in {"refit": fit.refit, "retune": fit.retune or fit.refit}.items():
        own, other = refit(np.array([crude, tilted]))
        if not _same(own, fit.rate):
            yield f"{name} does not give the fit's own rates from its own crude rates."
            return
        if not _similar((other - own) / _size(fit), change / _size(fit)):
            yield f"{name} does not follow other crude rates as solve does. It must use the rates that it is given."
            return


def ignores_ages_without_data(method: Graduator, fit: Fit) -> Iterator[str]:
    experience = fit.experience
    altered = np.where(experience.observed, experience.filled, 0.5)
    if not _same(*fit.refit(np.array([experience.filled, altered]))):
        yield "refit gives weight to an age with no data. Weight by experience.precision, or mask by observed."


def is_linear_if_it_says_so(method: Graduator, fit: Fit) -> Iterator[str]:
    if fit.linear:
        first, second, _ = _samples(fit)
        low, middle, high = fit.refit(np.array([-first, (second - first) / 2, second]))
        if not np.allclose(middle, (low + high) / 2, rtol=0, atol=_SAME * fit.rate.mean()):
            yield "The fit sets linear, but refit is not affine in the crude rates, negative ones included."


def knows_its_own_response(method: Graduator, fit: Fit) -> Iterator[str]:
    """Whatever the graduator gives as known must agree with what `refit` would show."""
    derived = fit.replace(known_dof=None, known_left_out=None)
    crude = fit.experience.filled
    for nudges in (_tilted(fit)[None] - crude, _samples(fit) - crude):
        slopes = ((fit.refit(crude + step * nudges) - fit.refit(np.array([crude]))) / step for step in _STEPS)
        if not any(_similar(nudges @ fit.jacobian.T / _size(fit), slope / _size(fit)) for slope in slopes):
            yield "known_jacobian is not the derivative of refit, shaped (ages, rows)."
            return
    # A count of parameters may exceed the leverages, since one that ends on a bound follows no data.
    if not (1 - _SIMILAR) * derived.dof <= fit.dof <= max(derived.dof, len(fit.parameters)) / (1 - _SIMILAR):
        yield "known_dof is neither the sum of the leverages nor the number of parameters."
    # Leaving a row out moves its rate away from its crude rate, as a rule by about what its leverage says.
    known, expected = fit.left_out - fit.fitted, derived.left_out - fit.fitted
    moved = fit.experience.observed & (np.abs(expected) > _SAME * fit.fitted)
    if moved.any() and not abs(np.median(known[moved] / expected[moved]) - 1) < _ROUGHLY:
        yield "known_left_out is not each row's rate as predicted without that row, so cv_score would mislead."


def draws_agree_with_bounds(method: Graduator, fit: Fit) -> Iterator[str]:
    if fit.posterior is None:
        return
    (lower, upper), curves = fit.posterior.bounds(_LEVEL), fit.posterior.draw(_DRAWS, stream(0, "check"))
    if curves.shape != (_DRAWS, fit.age.size):
        yield f"The posterior draws the shape {curves.shape}, and must draw (size, ages)."
    elif abs((held := ((lower <= curves) & (curves <= upper)).mean()) - _LEVEL) > _LEVEL_ERROR:
        yield f"The posterior's {_LEVEL:.0%} bounds hold {held:.0%} of its own draws."


def gives_an_interval(method: Graduator, fit: Fit) -> Iterator[str]:
    if method.default_interval == "posterior" and fit.posterior is None:
        yield "Its default_interval is posterior, but the fit has none."
        return
    lower, upper = graduate(fit.experience, method, replicates=100, warn=False).bounds
    if not (lower < upper).any():
        yield "Its default interval has no width."


PROMISES: tuple[Promise, ...] = (
    follows_the_data,
    is_repeatable,
    refits_each_sample_alone,
    refit_repeats_the_fit,
    ignores_ages_without_data,
    is_linear_if_it_says_so,
    knows_its_own_response,
    draws_agree_with_bounds,
    gives_an_interval,
)


def _samples(fit: Fit) -> Floats:
    """Three sets of crude rates, each a few percent from the data's at every age."""
    crude = fit.experience.filled
    return np.minimum(crude * np.exp(0.02 * stream(0, "check").standard_normal((3, crude.size))), fit.experience.limit)


def _tilted(fit: Fit) -> Floats:
    """Crude rates that are 4% lower at the first age and 8% at the last, which any method can follow."""
    return fit.experience.filled * np.linspace(0.96, 0.92, len(fit.experience))


def _size(fit: Fit) -> Floats:
    """What changes in the rates are measured against. It is above 0 even where a rate is not."""
    return fit.rate + fit.rate.mean()


def _same(rates: Floats, others: Floats) -> bool:
    return np.allclose(rates, others, rtol=_SAME, atol=_SAME * np.abs(others).min())


def _similar(change: Floats, other: Floats) -> bool:
    return bool(np.linalg.norm(change - other) <= _SIMILAR * np.linalg.norm(other) + _SAME**2)
