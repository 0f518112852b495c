"""Tables of amounts, and their effective lives, in which deaths vary as counts do."""

import math

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.pilot.noise import estimated_unit
from methods.rates import ExposureType
from runner.reading.account import Account, Ages, ages_text, has_figures
from runner.reading.tables.values.surface_cells import Tables

_FEWEST_AGES = 3


def in_effective_lives(claims: Floats, exposed: Floats, squared: Floats) -> dict[str, Floats]:
    """A surface's columns from each cell's sums A, W and S. One life counts as k = S / W, which is NaN with no W."""
    per_life = np.divide(squared, exposed, out=np.full(exposed.shape, np.nan), where=exposed > 0)
    unit = np.where(exposed > 0, per_life, 1)
    return {"deaths": claims / unit, "exposure": exposed / unit, "amount_per_life": per_life}


def with_squares(
    money: Tables, squares: Tables | None, lives: Tables | None, kind: ExposureType, file: str, account: Account
) -> Tables:
    """Each cell's claims A and amount exposed W, and then its squared amounts exposed S. All three can be added up.

    Where S is not given it is k W, and the amount k that counts as one life is estimated: as one multiple of each
    cell's mean amount if the lives are known, and otherwise as one sum for the whole surface.
    """
    beside = squares or lives
    per_life: dict[int, dict[Ages, float]] = {time: {} for time in money}
    for time, rows in money.items():
        for ages, (_, exposed) in rows.items():
            if beside is None or not exposed > 0:
                per_life[time][ages] = 1.0
                continue
            other = beside.get(time, {}).get(ages, (math.nan, math.nan))[1]
            if not other > 0:
                raise InvalidInput(
                    f"{file} has amounts at age {ages_text(ages)} in {time} without their squares or their lives. "
                    "Fill them in."
                )
            per_life[time][ages] = other / exposed if squares else exposed / other

    if squares:
        account.note("effective_lives", "rates by amounts, with deaths and exposure in effective lives")
        factor = 1.0
    else:
        account.note(
            "effective_lives",
            "rates by amounts, with deaths and exposure in effective lives estimated from their scatter",
        )
        divided = {
            time: {ages: tuple(sum_ / per_life[time][ages] for sum_ in row) for ages, row in rows.items()}
            for time, rows in money.items()
        }
        factor = _variance_factor(divided, kind, file)
    return {
        time: {ages: (*row, factor * per_life[time][ages] * row[1]) for ages, row in rows.items()}
        for time, rows in money.items()
    }


def _variance_factor(tables: Tables, kind: ExposureType, file: str) -> float:
    """How many times as much the deaths vary as counts would: each table's estimate, weighted by its deaths."""
    estimates, weights = [], []
    for rows in tables.values():
        # A step to infancy or to an open group is not noise.
        usable = [
            (age, *row)
            for (age, width), row in sorted(rows.items())
            if has_figures(row) and row[1] > 0
            if age > 0 and width < math.inf
        ]
        if len(usable) >= _FEWEST_AGES:
            age, deaths, exposure = np.array(usable).T
            size = exposure.sum()
            estimates.append(size * estimated_unit(age, deaths / exposure, exposure / size, binomial=kind == "initial"))
            weights.append(deaths.sum())
    if not any(weights):
        raise InvalidInput(f"{file} has too few claims to show how much they vary. Add a column exposure_squared.")
    return float(np.average(estimates, weights=weights))
