"""The shape of the yield curve: each shorter maturity's spread over the longest, and its reversion.

Resampled changes alone would let a spread wander without limit. So month by month a spread s follows

    sₜ - μ = φ (sₜ₋₁ - μ) + eₜ,

where μ is its mean in the history, and φ¹² is the correlation of the spreads with their values a year earlier. The
surprises e are what the history leaves over, and they are resampled in the same blocks as the long yield's changes.
One φ serves every maturity, which keeps the curve as smooth as it has been. It is measured over a year, and not over
a month, because a projection reads the curve once a year.

A log change carries a month's move in the long yield from that month's level to the company's. The month's surprises
are then scaled alike, by the company's opening long yield over that month's. Left as they were, they would be too
small or too large beside the long yield's move, and the maturities would be wrongly correlated.
"""

from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats, Indices
from methods.cashflow.interest.walks import MONTHS, yearly_sums
from methods.cashflow.product import Product

_STILL = 1e-10
"""A range of a spread that is only rounding."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Spreads:
    """The model of a history's spreads."""

    maturities: tuple[float, ...]
    """In years, increasing. The last is the long yield."""
    mean: Floats
    """μ for each shorter maturity."""
    persistence: float
    """φ¹²: the share of a spread's distance from μ that is left after a year."""
    surprises: Floats
    """e, with a mean of zero: (monthly changes, shorter maturities)."""
    relative: bool = False
    """Whether each surprise is a share of its month's long yield."""

    @classmethod
    def fit(cls, percent: Floats, maturities: tuple[float, ...], *, relative: bool) -> "Spreads":
        """From yields in percent, shaped (months, maturities)."""
        spreads = (percent[:, :-1] - percent[:, -1:]) / 100
        mean = spreads.mean(axis=0)
        if np.ptp(spreads, axis=0).max() < _STILL:
            # Spreads that never moved show no reversion, so every yield moves in parallel.
            return cls(maturities=maturities, mean=mean, persistence=1.0, surprises=np.zeros_like(spreads[1:]))
        distance = spreads - mean
        correlation = (distance[MONTHS:] * distance[:-MONTHS]).sum() / (distance**2).sum()
        persistence = max(float(correlation), 0.0)
        surprises = distance[1:] - persistence ** (1 / MONTHS) * distance[:-1]
        if relative:
            long_yield = (percent[1:, -1:] + percent[:-1, -1:]) / 200
            surprises /= long_yield
        surprises -= surprises.mean(axis=0)
        return cls(maturities=maturities, mean=mean, persistence=persistence, surprises=surprises, relative=relative)

    def changes(self, surprises: Floats, months: Indices, company: Product, *, revert_to_opening: bool) -> Floats:
        """How far each spread stands from its opening value at each year-end: (sets, paths, years, maturities).

        Args:
            surprises: Series of surprises, shaped (sets, monthly changes, shorter maturities).
            months: The positions in a series that each path takes, shaped (paths, years, 12).
            company: Gives the opening curve.
            revert_to_opening: Take μ to be the opening spread, and not the history's mean.
        """
        opening = company.opening_yields(self.maturities)
        gap = 0.0 if revert_to_opening else self.mean - (opening[:-1] - opening[-1])
        left_at_year_end = self.persistence ** (np.arange(MONTHS)[::-1] / MONTHS)
        scale = company.long_yield if self.relative else 1.0
        changes = yearly_sums(surprises, months, scale * left_at_year_end) + (1 - self.persistence) * gap
        for year in range(1, months.shape[1]):
            changes[:, :, year] += self.persistence * changes[:, :, year - 1]
        return changes
