"""The period expectation of life in every year, through the history and on into the projection."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from methods.arrays import Floats, Indices
from methods.life import infancy
from methods.life.infancy import A0
from methods.life.table import one_year
from methods.settings import checked
from methods.surfaces.projection.exact_ages import Lifespan
from methods.surfaces.projection.life_tables import rates_over
from methods.surfaces.projection.projected import Projected
from methods.threads import one_thread

if TYPE_CHECKING:
    from methods.closing import Closing

PENSION_AGE = 65
_MOST_PATHS = 200
"""An expectancy is close to normal, and its standard error from this many is as good as percentiles of a thousand."""


def expectancies(projected: Projected, a0: A0, closing: "Closing | None") -> pd.DataFrame:
    """At the youngest age and, if the data have it, at `PENSION_AGE`. Each is that of the year's period life table."""
    a0, surface = checked("a0", a0, A0), projected.fit.grid.surface
    lifespan = Lifespan(projected.fit.grid, closing)
    age, year = lifespan.age, np.r_[surface.times, projected.year].astype(int)
    starts = np.flatnonzero((age == age[0]) | ((np.floor(age) == PENSION_AGE) & (age <= lifespan.known[-1])))
    is_central = surface.exposure_type == "central"

    with one_thread():
        batches = rates_over(projected, lifespan, year[0], year[-1], min(projected.settings.paths, _MOST_PATHS))
        rates = next(batches)
        a0 = a0 if infancy.applies(a0, age, rates[0].mean(axis=0)) else "none"
        central = _from_ages(starts, *one_year(rates, is_central, a0))[0]
        paths = np.vstack([_from_ages(starts, *one_year(batch, is_central, a0)) for batch in batches])
    reach = ndtri((1 + projected.level) / 2) * paths.std(axis=0, ddof=1)
    longest = np.repeat(age[-1] + 1 - age[starts], year.size)
    lower, upper = np.maximum(central - reach, 0), np.minimum(central + reach, longest)
    cells = {"age": np.repeat(age[starts], year.size), "year": np.tile(year, starts.size)}
    values = {"life_expectancy": central, "life_expectancy_lower": lower, "life_expectancy_upper": upper}
    return pd.DataFrame(cells | values).assign(to_age=age[-1] + 1, projected=cells["year"] > projected.base_year)


def _from_ages(starts: Indices, dying: Floats, lived: Floats) -> Floats:
    """From (paths, years, ages), the expectancy at each of the places `starts` in turn, (paths, starts × years)."""
    found = []
    for start in starts:
        reaching = np.cumprod(1 - dying[..., start:-1], axis=-1)
        found.append(lived[..., start] + (reaching * lived[..., start + 1 :]).sum(axis=-1))
    return np.hstack(found)
