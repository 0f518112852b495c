"""Overdispersion as the scatter between neighbouring cells shows it, with no model of the surface."""

import numpy as np

from methods.surfaces.grid import Grid

_OVERDISPERSED = 1.5
"""Standard errors by which the scatter of the deaths must exceed chance before a dispersion is estimated. A false
alarm costs little, since the evidence then finds next to none."""


def excess_scatter(grid: Grid) -> float:
    """How far the variance of deaths seems to exceed that of chance, as a multiple of it; 0 with little sign of it.

    Residuals from a rough fit are contrasted across each square of four cells, which removes whatever is smooth.
    Cells on either side of an empty row or column count as neighbours.
    """
    score, information = (each[grid.with_data] for each in grid.slopes(grid.rough_fit()))
    variance = 1 / np.where(grid.observed[grid.with_data], information, np.nan)
    residual = score * variance
    contrast = np.diff(np.diff(residual, axis=0), axis=1)
    by_chance = variance[1:, 1:] + variance[1:, :-1] + variance[:-1, 1:] + variance[:-1, :-1]
    ratios = (contrast**2 / by_chance)[np.isfinite(contrast)]
    if ratios.size < 2:
        return 0.0
    # Squares that share cells are correlated, which makes the error of their mean about half as large again.
    error = 1.5 * ratios.std() / np.sqrt(ratios.size)
    return float(ratios.mean() - 1) if ratios.mean() - 1 > _OVERDISPERSED * error else 0.0
