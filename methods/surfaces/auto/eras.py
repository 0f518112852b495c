"""A long history as overlapping eras, each fitted with amplitudes of its own, and joined into one surface.

One set of amplitudes cannot describe both the epidemics of the nineteenth century and the calm of recent decades.
Eras let the structure change, and make the work proportional to the number of years. The projection carries on the
latest era.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.notices import Notice
from methods.surfaces.auto.priors.by_year import PANDEMICS
from methods.surfaces.fit import Estimate, SurfaceFit, component
from methods.surfaces.grid import Grid, spread
from methods.surfaces.surface import Surface

LATEST_YEARS = 50
_EARLIER_YEARS = 32
"""The years with deaths in the latest era, and in each of the others, which need not tell a pace that lasts.
A pandemic's years are not counted, so that adding them to the data leaves the projection as it was."""
_LEAST_OVERLAP = 6
"""Years. An era's fit is poorest at its ends, where its neighbour's takes over."""
_ESTIMATES = ["value", "lower", "upper"]


def eras_of(grid: Grid) -> list[slice]:
    """The columns of each era, from the earliest. There is one era unless the surface is by year and long."""
    with_deaths = np.flatnonzero(grid.deaths.any(axis=0) & ~np.isin(grid.surface.times, PANDEMICS))
    before_latest = with_deaths.size - LATEST_YEARS
    if grid.surface.axis != "year" or before_latest <= 0:
        return [slice(0, grid.shape[1])]
    last_start = max(before_latest + _LEAST_OVERLAP - _EARLIER_YEARS, 0)
    steps = int(np.ceil(last_start / (_EARLIER_YEARS - _LEAST_OVERLAP)))
    starts = np.linspace(0, last_start, steps + 1).round().astype(int)
    firsts = [0, *with_deaths[starts[1:]], with_deaths[before_latest]]
    ends = [*(with_deaths[starts + _EARLIER_YEARS - 1] + 1), grid.shape[1]]
    return [slice(int(first), int(end)) for first, end in zip(firsts, ends, strict=True)]


def in_era(grid: Grid, era: slice) -> Grid:
    """Those columns of the grid, with every row. Its surface gives the axes, and the grid alone holds the data."""
    surface = grid.surface
    age, year = (each.ravel() for each in np.meshgrid(surface.ages, surface.times[era], indexing="ij"))
    width = None
    if surface.width is not None:
        of_rows = spread(surface, surface.width).max(axis=1)
        width = np.repeat(np.where(of_rows > 0, of_rows, 1.0), era.stop - era.start)
    axes = Surface(
        age=age,
        year=year,
        rate=np.zeros(age.size),
        width=width,
        exposure_type=surface.exposure_type,
        age_offset=surface.age_offset,
        standard=surface.standard,
    )
    return Grid(axes, grid.deaths[:, era], grid.exposure[:, era])


def joined(grid: Grid, eras: Sequence[slice], fits: Sequence[SurfaceFit]) -> SurfaceFit:
    """One fit from those of the eras. What was chosen, such as the overdispersion, is the latest era's."""
    join, latest = _Join(grid, eras), fits[-1]
    exceptional = sorted({year for fit in fits for year in fit.exceptional})
    spans = [fit.grid.surface.times[[0, -1]].astype(int) for fit in fits]
    amplitudes = [
        fit.tables["amplitudes"].assign(from_year=first, to_year=last)
        for fit, (first, last) in zip(fits, spans, strict=True)
    ]
    note = Notice(
        "fitted_in_eras",
        f"The history is fitted in {len(fits)} overlapping eras, since mortality has not always moved in the same way. "
        f"Any projection carries on the latest, {spans[-1][0]} to {spans[-1][1]}.",
    )
    return replace(
        latest,
        grid=grid,
        fitted=join.estimates([fit.fitted for fit in fits]),
        dof=sum(fit.dof * float(share.mean()) for fit, share in zip(fits, join.shares, strict=True)),
        underlying=lambda: join.values([fit.trend for fit in fits]),
        components=partial(join.components, fits),
        tables={**latest.tables, "amplitudes_by_era": pd.concat(amplitudes, ignore_index=True)},
        notes=(*latest.notes, note),
        warnings=tuple(dict.fromkeys(warning for fit in fits for warning in fit.warnings)),
        exceptional=tuple(exceptional),
    )


class _Join:
    """Where eras overlap, each has a share in proportion to the year's distance from where that era was cut off."""

    def __init__(self, grid: Grid, eras: Sequence[slice]) -> None:
        self._grid, self._eras = grid, eras
        size = grid.shape[1]
        column = np.arange(size)
        depths = np.empty((len(eras), size))
        for depth, era in zip(depths, eras, strict=True):
            from_start = column - era.start + 1 if era.start else size
            from_end = era.stop - column if era.stop < size else size
            depth[:] = np.maximum(np.minimum(from_start, from_end), 0)
        self.shares = [share[era] for share, era in zip(depths / depths.sum(axis=0), eras, strict=True)]

    def values(self, of_eras: Sequence[Floats]) -> Floats:
        """(ages, years), from those in each era's own years."""
        total = np.zeros(self._grid.shape)
        for era, share, values in zip(self._eras, self.shares, of_eras, strict=True):
            total[:, era] += share * values
        return total

    def _by_changes(self, of_eras: Sequence[Floats]) -> Floats:
        """Joined by their yearly changes, from the latest era's level.

        Each era divides the level between cohort and period in its own way, and the gap between two is no change.
        """
        changes, weights = np.zeros(self._grid.shape), np.zeros(self._grid.shape[1])
        for era, share, values in zip(self._eras, self.shares, of_eras, strict=True):
            into, weight = slice(era.start + 1, era.stop), np.minimum(share[:-1], share[1:])
            changes[:, into] += weight * np.diff(values)
            weights[into] += weight
        changes[:, 1:] /= weights[1:]
        level = np.cumsum(changes, axis=1)
        return level + (of_eras[-1][:, -1:] - level[:, -1:])

    def estimates(self, of_eras: Sequence[Estimate]) -> Estimate:
        """Eras that overlap rest on the same deaths, so their errors are averaged, and do not cancel."""
        errors = [np.asarray(estimate.error) for estimate in of_eras]
        centre, error = self.values([estimate.centre for estimate in of_eras]), self.values(errors)
        cohort = self._by_changes([np.asarray(estimate.cohort) for estimate in of_eras])
        if_independent = np.sqrt(
            self.values([share * each**2 for share, each in zip(self.shares, errors, strict=True)])
        )

        def draw(count: int, rng: np.random.Generator) -> Floats:
            draws = np.moveaxis(np.zeros((*centre.shape, count)), -1, 0)  # Laid out as each era's are.
            for era, share, estimate in zip(self._eras, self.shares, of_eras, strict=True):
                assert estimate.draw is not None
                draws[..., era] += share * (estimate.draw(count, rng) - estimate.centre)
            draws *= error / if_independent
            draws += centre
            return draws

        return Estimate(centre, error, draw, cohort)

    def components(self, fits: Sequence[SurfaceFit], level: float) -> pd.DataFrame:
        """Each era's components, weighted by its share of the cells at each age, in each year and in each cohort."""
        parts = []
        for fit, share in zip(fits, self.shares, strict=True):
            assert fit.components is not None
            surface, table = fit.grid.surface, fit.components(level)
            age, year = np.meshgrid(surface.ages, surface.times, indexing="ij")
            in_cells = pd.Series(np.broadcast_to(share, age.shape).ravel())
            along = {"age": age, "period": year, "cohort": fit.grid.births(surface.times)}
            weights = pd.concat({name: in_cells.groupby(at.ravel()).sum() for name, at in along.items()})
            # An era's period component is measured from that era's own level.
            table.loc[table.component == "period", _ESTIMATES] += table.value[table.component == "age"].mean()
            parts.append(table.set_index(["component", "at"]).assign(weight=weights))
        every = pd.concat(parts)
        sums = every.mul(every.weight, axis=0).groupby(["component", "at"]).sum()
        means = sums.div(every.weight.groupby(["component", "at"]).sum(), axis=0)
        tables = []
        for name in ("age", "period", "cohort"):
            part = means.loc[name]
            part = part if name == "age" else part - part.value.mean()
            tables.append(component(name, part.index.to_numpy(), *(part[each].to_numpy() for each in _ESTIMATES)))
        return pd.concat(tables, ignore_index=True)
