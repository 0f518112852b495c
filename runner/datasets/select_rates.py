"""Cells by attained age and policy year, each with its own rate from a select table."""

import dataclasses

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.experience import Experience
from methods.notices import Notice, key
from methods.rates import rate_of
from methods.surfaces.select.conventions import policy_years, select_period
from methods.surfaces.standard import Standard
from methods.surfaces.surface import Surface
from runner.datasets.loaded import Mortality
from runner.reading.account import age_spans, digest


def cells_by_duration(surface: Surface) -> pd.DataFrame:
    """The attained ``age`` and the ``duration``, counted from 1, with the sums by lives or by amounts."""
    assert surface.deaths is not None and surface.exposure is not None
    sums = {"deaths": surface.deaths, "exposure": surface.exposure}
    if (per_life := surface.amount_per_life) is not None:
        exposed = surface.exposure * per_life
        sums = {
            "death_amount": surface.deaths * per_life,
            "amount_exposed": exposed,
            "exposure_squared": exposed * per_life,
        }
    duration = policy_years(surface)[surface.places[1]]
    return pd.DataFrame({"age": surface.age + duration - 1, "duration": duration} | sums)[surface.observed]


def rates_of(table: Surface) -> tuple[pd.DataFrame, Experience]:
    """A select table as it was read: ``age`` at issue, ``duration`` and ``rate``; and its ultimate rates.

    Where it has none of those, each attained age has the rate of its longest duration.
    """
    duration = policy_years(table)[table.places[1]]
    cells = pd.DataFrame({"age": table.age, "duration": duration, "rate": table.crude})[table.observed]
    is_select = cells["duration"] <= select_period(table)
    later = (cells if is_select.all() else cells[~is_select]).sort_values("duration")
    ultimate = later["rate"].groupby(later["age"] + later["duration"] - 1).last()
    by_age = Experience(ultimate.index, None, None, table.exposure_type, rate=ultimate, age_offset=table.age_offset)
    return cells[is_select].reset_index(drop=True), by_age


def with_select_rates(data: Mortality, label: str, pooled_after: int | None = None) -> Mortality:
    """The data with a ``standard`` rate in each cell of its segments, among which is the factor ``duration``.

    That factor's cells, which have no segments yet, are given theirs. The experience's own standard rate at each age is
    the mean over its exposure. `pooled_after` is the data's last policy year that stands alone, if later ones do not.
    """
    experience, table, cells = data.experience, data.select_table, data.segments
    assert table is not None and cells is not None
    standard = Standard.of(table.replace(standard=table, age_offset=experience.age_offset))
    period = min(standard.period, pooled_after or standard.period)
    age, duration = cells["age"].to_numpy(float), cells["duration"].to_numpy(float)
    is_select, issue_age = duration <= period, age - duration + 1
    log_force = np.where(is_select, standard.select_in_cells(issue_age, duration), np.nan)
    warnings = _check_issue_ages(issue_age[is_select & np.isnan(log_force)], standard, label)
    _check_ages(age[np.isnan(log_force)], standard, label)
    log_force = np.where(np.isnan(log_force), standard.ultimate(age), log_force)

    cells = cells.assign(standard=rate_of(np.exp(log_force), experience.exposure_type))
    is_whole = cells["factor"] == "duration"
    names = [f"{year:g}" if year <= period else f"{period + 1}+" for year in duration[is_whole]]
    cells.loc[is_whole, "segment"] = names
    return dataclasses.replace(
        data,
        experience=experience.replace(standard=_mean_rates(cells[is_whole], experience)),
        standard_table=rates_of(table)[1],
        segments=cells,
        warnings=(*data.warnings, *warnings),
        digest=digest(data.digest, cells["standard"], table.age, table.duration, np.nan_to_num(table.crude)),
    )


def _mean_rates(cells: pd.DataFrame, experience: Experience) -> Floats:
    """An age with no exposure, by amounts if there are any, has the plain mean."""
    weight, rate = cells["amount_exposed" if experience.amounts else "exposure"], cells["standard"]
    weighted = (weight * rate).groupby(cells["age"]).sum() / weight.groupby(cells["age"]).sum()
    return weighted.fillna(rate.groupby(cells["age"]).mean()).reindex(experience.age).to_numpy()


def _check_issue_ages(lacking: Floats, standard: Standard, label: str) -> list[Notice]:
    """Of those that lack a select rate. Past the table's oldest or youngest, its ultimate rates are all that it has."""
    if not lacking.size:
        return []
    known = standard.issue_ages[~np.isnan(standard.select[:, standard.policy_years <= standard.period]).all(axis=1)]
    skipped = np.setdiff1d(lacking, known)
    if (in_gaps := skipped[(skipped > known.min()) & (skipped < known.max())]).size:
        raise InvalidInput(
            f"{label} has no select rates for issue {age_spans(in_gaps)}, and they are never interpolated. Use a table "
            "that has every issue age."
        )
    text = (
        f"{label} lacks select rates for issue {age_spans(lacking)}, so its ultimate rates serve there. They expect "
        "more deaths of newly selected lives, which lowers actual over expected. Use a table that has those issue ages."
    )
    return [Notice("select_rates_lacking", text, ages=np.unique(lacking))]


def _check_ages(wanted: Floats, standard: Standard, label: str) -> None:
    known, _ = standard.ultimate_table()
    if (missing := np.setdiff1d(wanted, known)).size:
        raise InvalidInput(
            f"{label} has no rate for lives who reach {age_spans(missing)}: it covers {age_spans(known)}. Use another "
            f"table, or narrow the data with {key('dataset.min_age')} and {key('dataset.max_age')}."
        )
