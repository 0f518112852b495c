"""The ultimate table of a surface by duration: the rates by attained age, once selection has worn off."""

import numpy as np
import pandas as pd

from methods.errors import NotApplicable
from methods.surfaces.fit import SurfaceFit
from methods.surfaces.select import policy_years, reached_ages, select_period

_DRAWS = 1000


def ultimate_table(fit: SurfaceFit, level: float, rng: np.random.Generator) -> pd.DataFrame:
    """``age, rate, lower, upper``, from the first age at which selection ends to a year past the oldest with data.

    Each issue age gives its rate in the first year after the select period, and the oldest gives its later years too.
    The fit is carried on to those durations where the data have none. Between stepped or grouped issue ages, the log
    force is interpolated.
    """
    grid, surface = fit.grid, fit.grid.surface
    if surface.axis != "duration":
        raise NotApplicable("An ultimate table needs a surface by duration, and this one is by calendar year.")
    period, known = select_period(surface), policy_years(surface)
    widest_gap = int(np.diff(surface.ages).max())
    further = max(period + widest_gap - int(known[-1]), 0)

    estimates = np.array([fit.fitted.centre, *fit.fitted.bounds(level, _DRAWS, rng)])
    if further:
        onward = fit.onward(further)
        later = np.array([onward.centre, *onward.bounds(level, _DRAWS, rng)])
        estimates = np.concatenate([estimates, later[:, :, 1:]], axis=2)
    attained = reached_ages(grid, further)
    first_column = max(period + 1 - int(known[0]), 0)
    last_row = grid.shape[0] - 1 - surface.has_open_group
    wanted = np.zeros(attained.shape, dtype=bool)
    wanted[:last_row, first_column] = True
    wanted[last_row, first_column:] = True

    reached = attained[wanted]
    year_past_the_data = attained[:, : known.size][grid.observed].max() + 1
    oldest = np.clip(year_past_the_data, reached[0], reached[-1])
    age = reached[0] + np.arange(round(oldest - reached[0]) + 1)
    rate, lower, upper = (grid.rate(np.interp(age, reached, each[wanted])) for each in estimates)
    return pd.DataFrame({"age": age, "rate": rate, "lower": lower, "upper": upper})
