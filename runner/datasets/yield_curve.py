"""``dataset.column=[1y,5y,30y]``: several maturities of one file of yields."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.notices import key
from runner.datasets.loaded import Yields, describe_yields
from runner.reading.account import Account, digest, listed
from runner.reading.keys import Name
from runner.reading.sheet import fold
from runner.reading.yields import DatedTable, tenor_months

_FRED_SERIES = re.compile(r"\bd?gs(\d+)(mo?)?\b")
"""Such as DGS30, GS1 and DGS3MO, whose number is in years unless it says months."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve(Yields):
    """Unbroken monthly series of several maturities, over the same months. `percent` is the longest."""

    maturities: tuple[float, ...]
    """In years, increasing."""
    by_maturity: Floats
    """Bond-equivalent yields in percent: (months, maturities)."""


def columns_by_maturity(table: DatedTable, wanted: Sequence[Name]) -> dict[float, int]:
    """The column of each wanted maturity, in years, the shortest first."""
    found: dict[float, int] = {}
    of_column = {column: _years(" ".join(lines)) for column, lines in table.headings.items()}
    for name in wanted:
        asked = _years(str(name))
        alike = [column for column, years in of_column.items() if asked and years == asked]
        column = alike[0] if len(alike) == 1 else table.choose(name)
        years = _years(table.name(column)) or of_column[column]
        if not years:
            raise InvalidInput(
                f"{table.sheet.label}: the heading {table.name(column)!r} gives no maturity, which each column of a "
                "curve needs. Rename it with one, such as 3m or 10y."
            )
        if years in found:
            raise InvalidInput(
                f"{key('dataset.column')} names the maturity of {table.name(column)!r} twice. Name it once."
            )
        found[years] = column
    return dict(sorted(found.items()))


def joined(series: Mapping[float, Yields], account: Account) -> Curve:
    """One curve from each maturity's series, the shortest first, over the months that they all have."""
    *_, longest = each = list(series.values())
    first, last = max(one.months[0] for one in each), min(one.months[-1] for one in each)
    months = tuple(month for month in longest.months if first <= month <= last)
    spans = listed(f"{years:g}y from {one.months[0]} to {one.months[-1]}" for years, one in series.items())
    if len(months) < 3:
        raise InvalidInput(
            f"{longest.label} has {len(months)} months with every one of these maturities: {spans}. "
            f"Leave one out of {key('dataset.column')}."
        )
    if any(one.months != months for one in each):
        account.warn(
            "dates_not_covered",
            f"Only {first} to {last} is used, since every maturity is needed in every month: {spans}.",
        )
    values = np.column_stack([one.percent[one.months.index(first) :][: len(months)] for one in each])
    values.flags.writeable = False
    maturities = f"maturities of {', '.join(f'{years:g}' for years in series)} years"
    return Curve(
        **account.about(longest.label, f"{describe_yields(months, values)}; {maturities}"),
        digest=digest(first, list(series), values),
        source=longest.source,
        months=months,
        percent=values[:, -1],
        maturities=tuple(series),
        by_maturity=values,
    )


def _years(text: str) -> float | None:
    if series := _FRED_SERIES.search(fold(text)):
        return int(series[1]) / (12 if series[2] else 1)
    months = tenor_months(text)
    return months / 12 if months else None
