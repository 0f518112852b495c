"""From a surface's rows to a rate at every exact age of a life table: groups are divided, and the table is closed.

Arrays of the log force are (paths, years, ages).
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import log_expit, logit

from methods.arrays import Floats, Indices
from methods.errors import NotApplicable
from methods.life.shift import shifted
from methods.life.table import LAST_AGE_OF_OPEN_GROUP
from methods.notices import Notice, advice, key
from methods.rates import rate_of
from methods.surfaces.grid import Grid, spread
from methods.surfaces.infancy import CHILDHOOD_ENDS, childhood_shape, holds_infancy

if TYPE_CHECKING:
    from methods.closing import Closing

_LARGEST_FORCE = 0.99
"""Kannisto's law has a force below 1."""
_MATCHING_STEPS = 4
"""Each cuts the error in a group's rate tenfold or more, since the weights within it barely depend on its level."""


def check_closing(closing: "Closing | None") -> None:
    """Refuse a law that cannot be fitted to every path at once."""
    if closing is not None and closing.law not in ("kannisto", "gompertz"):
        raise NotApplicable(
            f"closing={closing.law} is for rates by age alone. Use {key('closing')}=kannisto or gompertz."
        )


class Lifespan:
    """The ages of a surface's life table, and the way to them from its rows."""

    def __init__(self, grid: Grid, closing: "Closing | None") -> None:
        self._grid, self._closing = grid, closing
        self._is_open = grid.surface.has_open_group
        self._widths = _years_in_rows(grid)
        self._row = np.repeat(np.arange(self._widths.size), self._widths)
        self.known = grid.surface.ages[0] + np.arange(self._row.size)
        """The single ages of the data. An open group is its first age."""
        self._closed = slice(None, -1 if self._is_open else None)
        """Those of the known ages, or of the rows, that are outside an open group."""
        last_age = max(self.known[-1], LAST_AGE_OF_OPEN_GROUP) if self._is_open else self.known[-1]
        self.age = np.arange(self.known[0], (last_age if closing is None else closing.last_age) + 0.5)
        self._law = None if closing is None else _Law(closing, self.known[self._closed], self.known[-1], self.age)

    def within_groups(self, central: Floats) -> Floats:
        """How far each single age's log force lies above its row's, (years, known ages), for rows (years, rows).

        The shape is a straight line between the rows' middle ages, and after infancy that of childhood. Its level in
        each group is such that the group's deaths over its exposure, in the life table, are the group's own rate.
        """
        grid, row, closed = self._grid, self._row, self._closed
        if not grid.surface.grouped:
            return np.zeros(central.shape)
        single = central[:, row]
        in_group = row[:, None] == np.arange(self._widths.size)  # (known ages, rows)
        has_infancy = holds_infancy(grid)
        on_line = slice(int(has_infancy and self._widths[closed].size > 2), closed.stop)
        single[:, closed] = _along_lines(grid.middle_ages[on_line], central[:, on_line], self.known[closed])
        if has_infancy:
            is_young = grid.surface.ages < CHILDHOOD_ENDS
            shape = childhood_shape(self.known, np.exp(central[:, is_young]) @ self._widths[is_young])
            level = central - np.log(np.exp(shape) @ in_group / self._widths)
            single = np.where(is_young[row], shape + level[:, row], single)
        for _ in range(_MATCHING_STEPS):
            force = np.exp(single)
            met_before = np.cumsum(force, axis=1) - force
            met_in_group = met_before - met_before[:, np.searchsorted(row, row)]
            deaths = np.exp(-met_in_group) * rate_of(force)
            exposure = deaths / grid.rate(single)
            single += (central - grid.log_force(deaths @ in_group / (exposure @ in_group)))[:, row]
        return single - central[:, row]

    def rates(self, log_force: Floats, within_groups: Floats) -> Floats:
        """Rates at the table's ages, from the log force in the surface's rows."""
        known = self._at_exact_ages(log_force[..., self._row] + within_groups)
        held_level = known[..., np.minimum(np.arange(self.age.size), self.known.size - 1)]
        return self._grid.rate(held_level if self._law is None else self._law.blended(held_level, known))

    def warnings(self, central: Floats) -> list[Notice]:
        """Of the division of the first group, and of the closing, given the table's central rates (years, ages)."""
        found, data_end = self._of_infancy(), self.known[self._closed][-1]
        if self._closing is None:
            return found
        beyond = central[:, self.age >= min(data_end, self._closing.oldest_reliable)]
        if beyond.size and (beyond[:, -1] < beyond[:, 0]).any():
            cure = advice(f"lower {key('closing.fit_from')}", f"end the data sooner with {key('dataset.max_age')}")
            found.append(
                Notice(
                    "closing_falls_with_age",
                    f"In some years the closing {self._closing.law} law falls with age, as the rates to which it is "
                    f"fitted do. {cure}",
                )
            )
        return [*found, *self._closing.reach_warnings(data_end, self.age[-1])]

    def _of_infancy(self) -> list[Notice]:
        if self.known[0] != 0 or self._widths[0] == 1:
            return []
        if holds_infancy(self._grid):
            effect = "divides its deaths as nations' deaths divide. The intervals do not allow for the error in that"
        else:
            effect = "is smooth there. If these are deaths, the rate at age 0 is far too low and the next ones too high"
        cure = advice("find data that give age 0 apart", f"leave the group out with {key('dataset.min_age')}")
        text = f"Age 0 lies inside the group 0 to {self._widths[0] - 1}, and the life table {effect}. {cure}"
        return [Notice("infancy_in_group", text, ages=[0])]

    def _at_exact_ages(self, log_force: Floats) -> Floats:
        """Moved as a curve's life table is. An open group lies off the curve, and moves as the age below it does."""
        offset, closed = self._grid.surface.age_offset, self._closed
        if not offset:
            return log_force
        force = shifted(self.known[closed], np.exp(log_force[..., closed]), -offset, "central")
        move = np.log(force) - log_force[..., closed]
        return log_force + move[..., np.minimum(np.arange(self.known.size), move.shape[-1] - 1)]


class _Law:
    """A closing. Both laws are straight lines in age on their own scales, so one matrix fits every path and year."""

    def __init__(self, closing: "Closing", single: Floats, last_known: float, age: Floats) -> None:
        end = min(single[-1], closing.oldest_reliable)
        fit_from, blend_from = closing.starts(end)
        self._used = np.flatnonzero((single >= fit_from) & (single <= end))
        if self._used.size < 3 or not age.size or blend_from + closing.blend_years > last_known:
            raise NotApplicable(
                f"The closing needs three ages from {key('closing.fit_from')}, and a blend that ends by age "
                f"{last_known:g}, where the data do. Lower {key('closing.fit_from')} or {key('closing.blend_from')}."
            )
        self._is_logistic = closing.law == "kannisto"
        self._least_squares = (np.vander(age, 2) @ np.linalg.pinv(np.vander(single[self._used], 2))).T
        self._share = closing.share(age, blend_from)

    def blended(self, own: Floats, known: Floats) -> Floats:
        """The log force `own`, at the table's ages, giving way to the law that fits the one at the `known` ages."""
        fitted_to = known[..., self._used]
        if self._is_logistic:
            line = logit(np.minimum(np.exp(fitted_to), _LARGEST_FORCE)) @ self._least_squares
            law = log_expit(line)
        else:
            law = fitted_to @ self._least_squares
        return (1 - self._share) * own + self._share * law


def _years_in_rows(grid: Grid) -> Indices:
    """The single ages in each row. An open group counts as one."""
    surface = grid.surface
    widths = np.ones(surface.ages.size)
    if surface.grouped and surface.width is not None:
        widths = np.nan_to_num(spread(surface, surface.width).max(axis=1), posinf=1)
    if not np.allclose(np.diff(surface.ages), widths[:-1]) or not np.allclose(widths, np.rint(widths)):
        raise NotApplicable(
            "Life expectancies and annuities need every year of age, singly or in groups of whole years, and these "
            "ages have gaps. If they stand for groups, give them as such: 60-64, or width=5."
        )
    return np.rint(widths).astype(np.intp)


def _along_lines(at: Floats, values: Floats, age: Floats) -> Floats:
    """Values (years, points) at other ages: straight between the points `at`, and straight on beyond the ends."""
    from scipy.interpolate import make_interp_spline  # It is slow to import.

    return make_interp_spline(at, values, k=1, axis=1)(age)
