"""The surplus study's tables of rate paths, yield curves, ledgers and bins."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow.interest.paths import Listed, Paths
from methods.cashflow.interest.walks import MONTHS
from methods.cashflow.product import Product, Projector
from methods.cashflow.risk.distribution import Outcomes
from methods.cashflow.risk.measures import rank
from methods.cashflow.risk.sorting import sorted_rows
from methods.cashflow.shifts import Shifts
from methods.errors import NotApplicable
from methods.notices import key
from runner.datasets.yield_curve import Curve

RANKED = {"worst": 0.0, "median": 0.5, "best": 1.0}
_FAN = (1, 5, 25, 50, 75, 95, 99)


def histogram(surplus_cdf: pd.DataFrame) -> pd.DataFrame:
    """Bins of five grid steps, open on the left, and one more for each tail."""
    edges = surplus_cdf["surplus"].to_numpy()[::5]
    cdf = surplus_cdf["cdf"].to_numpy()[::5]
    return pd.DataFrame({"left": [-np.inf, *edges], "right": [*edges, np.inf], "probability": np.diff([0, *cdf, 1])})


def rate_fan(paths: Paths, found: Outcomes) -> pd.DataFrame:
    """Quantiles of the long yield at each date."""
    return fan(_long_yields(paths, found.specimens.long))


def fan(values: Floats) -> pd.DataFrame:
    """Quantiles by year of values shaped (paths, dates), the first date being the opening."""
    ordered = sorted_rows(values.T)
    quantiles = {f"q{percent:02}": ordered[:, rank(percent / 100, len(values))] for percent in _FAN}
    return pd.DataFrame({"year": np.arange(len(ordered)), **quantiles})


def rate_paths(paths: Paths, count: int) -> pd.DataFrame:
    """The long yield along so many paths, spaced evenly over the first chunk."""
    first = paths.shifts(0).long
    positions = np.unique(np.linspace(0, len(first) - 1, count).round().astype(int))
    dates, names = paths.company.horizon + 1, _names(paths)
    return pd.DataFrame(
        {
            "scenario": np.repeat([names[at] for at in positions] if names else positions + 1, dates),
            "year": np.tile(np.arange(dates), positions.size),
            "long_yield": _long_yields(paths, first[positions]).ravel(),
        }
    )


def listed_surpluses(paths: Listed, found: Outcomes) -> pd.DataFrame:
    """Every named path's number and surplus."""
    return pd.DataFrame({"scenario": np.arange(paths.size) + 1, "name": _names(paths), "surplus": found.surplus[0]})


def check_ledgers(wanted: Sequence[int | str], paths: Paths) -> None:
    """Refuse a scenario that does not exist, before any is projected."""
    names = _names(paths)
    for item in wanted:
        exists = item <= paths.count if isinstance(item, int) else item in (*RANKED, *names)
        if not exists:
            by_name = f"a name from {names[0]} to {names[-1]}" if len(names) > 20 else ", ".join(names)
            choices = ", ".join([*RANKED, by_name] if names else RANKED)
            raise NotApplicable(
                f"{key('study.ledgers')} asks for {item!r}, which is not one of these scenarios. Use a number from 1 "
                f"to {paths.count:,}, {choices}."
            )


def ledgers(
    wanted: Sequence[int | str], paths: Paths, projector: Projector, found: Outcomes, ordered: Floats
) -> pd.DataFrame:
    """The ledgers of scenarios picked by number, name or rank, one after another."""
    names, tables, labels = _names(paths), [], []
    for item in wanted:
        if isinstance(item, int):
            position, name = item - 1, names[item - 1] if names else str(item)
        elif item in RANKED:
            surplus = ordered[rank(RANKED[item], ordered.size)]
            position, name = int(np.argmax(found.surplus == surplus)), item
        else:
            position, name = names.index(item), item
        chunk, place = paths.locate(position)
        years = projector.ledger(paths.shifts(chunk), paths.purpose(chunk), place)
        tables.append(years)
        labels += [(position + 1, name)] * len(years)
    scenarios = pd.DataFrame(labels, columns=["scenario", "name"])
    return pd.concat([scenarios, pd.concat(tables, ignore_index=True)], axis=1)


def _names(paths: Paths) -> list[str]:
    return list(paths.names) if isinstance(paths, Listed) else []


def _long_yields(paths: Paths, shifts: Floats) -> Floats:
    from_opening = np.pad(shifts, ((0, 0), (1, 0)))
    return np.maximum(paths.company.long_yield + from_opening, paths.company.yield_floor)


def yields_along(company: Product, shifts: Shifts) -> Floats:
    """The yields at the history's maturities: (paths, dates, maturities), the first date being the opening."""
    later = [shifts.at(shifts.maturities, date).T for date in range(1, company.horizon + 1)]
    from_opening = np.stack([np.zeros_like(later[0]), *later], axis=1)
    return np.maximum(company.opening_yields(shifts.maturities) + from_opening, company.yield_floor)


def curve_fan(company: Product, shifts: Shifts) -> pd.DataFrame:
    """Quantiles by year of each maturity's yield and, last, of the longest less the shortest."""
    yields, names = yields_along(company, shifts), _maturity_names(shifts)
    series = {name: yields[..., column] for column, name in enumerate(names)}
    series[f"{names[-1]} less {names[0]}"] = yields[..., -1] - yields[..., 0]
    fans = pd.concat({name: fan(values) for name, values in series.items()}, names=["series", "row"])
    return fans.reset_index(level="series").reset_index(drop=True)


def curve_checks(company: Product, shifts: Shifts, history: Curve) -> pd.DataFrame:
    """``statistic, history, scenarios``: does the simulated curve move as the real one has?"""
    yields, past = yields_along(company, shifts), history.by_maturity / 100
    in_history = _statistics(_maturity_names(shifts), past, past[MONTHS:] - past[:-MONTHS])
    yearly_changes = np.diff(yields, axis=1).reshape(-1, yields.shape[-1])
    in_scenarios = _statistics(_maturity_names(shifts), yields[:, -1], yearly_changes)
    columns = {"statistic": list(in_history), "history": in_history.values(), "scenarios": in_scenarios.values()}
    return pd.DataFrame({name: list(values) for name, values in columns.items()})


def _statistics(names: list[str], curves: Floats, yearly_changes: Floats) -> dict[str, float]:
    """Both arrays have a column for each maturity."""
    spread, label = curves[:, -1] - curves[:, 0], f"{names[-1]} less {names[0]}"
    found = {
        f"mean of {label}": spread.mean(),
        f"standard deviation of {label}": spread.std(),
        "share of curves inverted": (spread < 0).mean(),
    }
    for name, changes in zip(names, yearly_changes.T, strict=True):
        found[f"standard deviation of yearly changes in {name}"] = changes.std()
    with np.errstate(invalid="ignore", divide="ignore"):  # A yield that never moves has no correlation.
        correlation = np.asarray(np.corrcoef(yearly_changes, rowvar=False))
    for first, second in itertools.combinations(range(len(names)), 2):
        found[f"correlation of yearly changes in {names[first]} and {names[second]}"] = correlation[first, second]
    return found


def _maturity_names(shifts: Shifts) -> list[str]:
    return [f"{years:g}y" if years >= 1 else f"{MONTHS * years:g}m" for years in shifts.maturities]
