"""What is read from a sample of surpluses: its distribution function, quantiles and tail measures."""

import math
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.cashflow.lanes import kernel
from methods.cashflow.risk.sorting import sorted_rows

QUANTILES = {"q01": 0.01, "q05": 0.05, "q10": 0.1, "q25": 0.25, "median": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}
_MOST_POINTS = 600
_LEAP = 256
"""Values passed over at once in a long sample."""


def rank(share: float, size: int) -> int:
    """Where the quantile stands in a sorted sample: it is the ⌈share × size⌉-th smallest value."""
    # Rounded first, or (1 - 0.95) × 100 would have a ceiling of 6.
    return max(math.ceil(round(share * size, 6)), 1) - 1


def round_step(account_value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is within 0.5% of the account value."""
    largest = account_value / 200
    power = 10.0 ** math.floor(math.log10(largest))
    return max((factor * power for factor in (2, 5) if factor * power <= largest), default=power)


def surplus_grid(ordered: Floats, account_value: float) -> Floats:
    """Where to tabulate the distribution function of a sorted sample.

    The points are multiples of a round step and always span -25% to 40% of the account value, so that jobs on one
    company share them. They reach further where the sample does, short of the far tail.
    """
    low, q25, q75, high = (ordered[rank(share, ordered.size)] for share in (0.01, 0.25, 0.75, 0.999))
    reach = max(5 * (q75 - q25), account_value / 2)
    low = min(max(low, q25 - reach), -account_value / 4)
    high = max(min(high, q75 + reach), 0.4 * account_value)
    step = round_step(account_value)
    while (high - low) / step > _MOST_POINTS:
        step *= 5
    # Whole fives of steps, which are the histogram's bins.
    first = 5 * math.floor(low / step / 5)
    last = 5 * math.ceil(high / step / 5)
    return step * np.arange(first, last + 1, dtype=np.float64)


@dataclass(frozen=True, kw_only=True, eq=False)
class Measures:
    """The named risk measures, followed by the distribution function at `points`."""

    points: Floats
    """Increasing."""
    tail_levels: tuple[float, ...]

    @property
    def names(self) -> list[str]:
        """The measures that come before the distribution function."""
        levels = [f"{100 * level:.10g}".replace(".", "_") for level in self.tail_levels]
        tails = [f"{kind}_{level}" for kind in ("var", "cte") for level in levels]
        return ["prob_negative", "surplus_mean", *(f"surplus_{name}" for name in QUANTILES), *tails]

    def __call__(self, ordered: Floats) -> Floats:
        """Sorted samples shaped (sets, size) give values shaped (sets, names + points)."""
        size = ordered.shape[1]
        named = [
            (ordered < 0).mean(axis=1),
            ordered.mean(axis=1),
            *(ordered[:, rank(share, size)] for share in QUANTILES.values()),
            *(-ordered[:, rank(1 - level, size)] for level in self.tail_levels),
            *(-_mean_of_lowest(ordered, 1 - level) for level in self.tail_levels),
        ]
        return np.column_stack([*named, self._cdf(ordered)])

    def bounds(self, replicates: Floats, level: float) -> Floats:
        """Percentile bounds shaped (2, measures), from values shaped (replicates, measures)."""
        low, high = (rank(share, len(replicates)) for share in ((1 - level) / 2, (1 + level) / 2))
        ordered = sorted_rows(replicates.T)
        bounds = ordered[:, [low, high]].T
        # Losses are ranked from the top, so that the bounds of a value at risk mirror those of its quantile.
        losses = slice(len(self.names) - 2 * len(self.tail_levels), len(self.names))
        bounds[:, losses] = ordered[losses, [-1 - high, -1 - low]].T
        return bounds

    def _cdf(self, ordered: Floats) -> Floats:
        counts = np.empty((len(ordered), self.points.size))
        _count_up_to(np.ascontiguousarray(ordered, dtype=float), self.points.astype(float), counts)
        return counts / ordered.shape[1]


@kernel
def _count_up_to(ordered: Floats, points: Floats, counts: Floats) -> None:
    """How many of each sorted sample are at or below each point, in one pass along both."""
    size = ordered.shape[1]
    for sample in range(len(ordered)):
        below = 0
        for point in range(len(points)):
            while below + _LEAP < size and ordered[sample, below + _LEAP] <= points[point]:
                below += _LEAP
            while below < size and ordered[sample, below] <= points[point]:
                below += 1
            counts[sample, point] = below


def _mean_of_lowest(ordered: Floats, share: float) -> Floats:
    """The value that straddles the edge of the share counts in part."""
    size = ordered.shape[1]
    weight, last = share * size, rank(share, size)
    whole = ordered[:, :last].sum(axis=1)
    return (whole + (weight - last) * ordered[:, last]) / weight
