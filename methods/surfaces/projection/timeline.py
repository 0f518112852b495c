"""The rates of a life table's ages over a span of calendar years: fitted up to the data's last, and projected after."""

from collections.abc import Iterator

import numpy as np

from methods.arrays import Floats
from methods.streams import stream
from methods.surfaces.projection.exact_ages import Lifespan
from methods.surfaces.projection.projected import Projected, check_size


def rates_over(projected: Projected, lifespan: Lifespan, first: int, last: int, count: int) -> Iterator[Floats]:
    """The central path alone, and then `count` simulated ones a few at a time, each (paths, years, ages).

    A fitted year has its own rates, with any shock. A classical model's path keeps to one bootstrap replicate
    throughout. The others' errors in the fitted years are drawn apart from those in the projected years.
    """
    fit, base = projected.fit, int(projected.base_year)
    parts = []
    if first <= base:
        start = int(fit.grid.surface.times[0])
        parts.append((fit.fitted, slice(first - start, last - start + 1), "posterior"))
    if last > base:
        ahead = projected if last == projected.year[-1] else projected.until(last)
        parts.append((ahead.estimate, slice(max(first - base, 1), None), "projection"))
    for estimate, _, _ in parts:
        if estimate.in_turn:
            check_size(count, *estimate.centre.shape)

    def joined(pieces: list[Floats]) -> Floats:
        wanted = [piece[..., years] for piece, (_, years, _) in zip(pieces, parts, strict=True)]
        return np.concatenate([piece.swapaxes(1, 2) for piece in wanted], axis=1)

    central = joined([estimate.centre[None] for estimate, _, _ in parts])
    within_groups = lifespan.within_groups(central[0])
    yield lifespan.rates(central, within_groups)
    batches = [estimate.batches(count, stream(projected.seed, purpose)) for estimate, _, purpose in parts]
    for pieces in zip(*batches, strict=True):
        yield lifespan.rates(joined(list(pieces)), within_groups)
