"""The exposure that a surface of rates alone is taken to have, judged from their scatter."""

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from methods.arrays import Floats

_NOTIONAL_DEATHS = (0.5, 10_000.0)
"""Limits on the deaths that a rate alone is taken to rest on. A smooth table is given noise of 1%, not none."""
_SCATTERED = 25
"""With fewer deaths than this, rates scatter by over 20%."""
_AGES_POOLED = 5
"""The scatter of rates alone is averaged over this many neighbouring ages."""
_FOR_SCATTER = (1.0, 1.0, 1.0, 1.0, 1.0)
"""The years or durations, about a cell's own, whose rates give it a level. This one follows a war or a shock."""
_FOR_WEIGHT = (1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0)
"""Its own is left out here. Otherwise a rate that is high by chance would get less weight, and the fit would be low."""


def notional_exposure(rates: Floats) -> Floats:
    """For rates alone (ages, times), the exposure at which chance would scatter them as much as they are scattered.

    A rate that rests on n deaths has a relative variance of 1 / n. Its contrast with its neighbours, the difference
    over time of the difference over age, removes the age curve and the year's level and has four times that variance.

    Among scattered rates, a central rate m above 1 comes of a life or two who died early in the year. The higher it is
    the less time they lived, so it is taken to rest on 1 / m deaths at most. Cells may be NaN,
    but no whole row or column.
    """
    contrast = np.diff(np.diff(rates / _local_level(rates, _FOR_SCATTER), axis=0), axis=1)
    variance = pd.DataFrame(contrast**2 / 4).mean(axis=1).reindex(range(len(rates)))
    pooled = variance.rolling(_AGES_POOLED, center=True, min_periods=1).mean().ffill().bfill().fillna(0).to_numpy()
    fewest, most = _NOTIONAL_DEATHS
    deaths = 1 / np.clip(pooled, 1 / most, 1 / fewest)[:, None]
    exposure = deaths / _local_level(rates, _FOR_WEIGHT)
    is_wild = (rates > 1) & (deaths < _SCATTERED)
    exposure[is_wild] = np.minimum(exposure[is_wild], rates[is_wild] ** -2.0)
    return exposure


def _local_level(rates: Floats, window: tuple[float, ...]) -> Floats:
    """The mean of the nearby rates at each cell's age, made positive from the nearest cells where it is not."""
    total = convolve1d(np.nan_to_num(rates), window, mode="constant")
    count = convolve1d(np.isfinite(rates).astype(float), window, mode="constant")
    level = pd.DataFrame(np.divide(total, count, out=np.full(rates.shape, np.nan), where=total > 0))
    return level.ffill().bfill().ffill(axis=1).bfill(axis=1).fillna(np.nanmean(rates)).to_numpy()
