"""What a series' figures must be divided by to give lives, years and rates per life."""

import math
import re

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account, listed
from runner.reading.cells import headings
from runner.reading.cells.units import count_units, rate_unit
from runner.reading.keys import TableKeys
from runner.reading.tables.layout.series import Series

_FOOTNOTED_UNIT = (
    r"\b(?:rates?|q ?x|m ?x|figures|values) (?:\w+ ){0,2}?(?:are|is|given|expressed|shown) (?:\w+ ){0,2}?"
    r"((?:per|in|as) ?(?:1[0,]*0|mille|thousand|cent|percent|%))"
)


def count_scale(series: Series, account: Account) -> float:
    """How many of a count's units make one life, or one year lived."""
    titled = count_units(" ".join(series.block.titles), of_time=False)
    units = count_units(series.name, of_time=series.role == "exposure")
    if not units and len(titled) == 1 and headings.is_bare(series.heading):
        units = titled
    if units:
        account.note("units_converted", f"{series.role} converted from {' of '.join(units)}")
    elif titled:
        account.warn(
            "unit_in_title",
            f"The title of {series.block.sheet.label} mentions {listed(titled)}, but counts are read as given. "
            'Put the unit in the heading, as in "Population (thousands)".',
        )
    return math.prod(units.values())


def stated_rate_scale(series: Series, keys: TableKeys) -> float | None:
    """How many lives the rates are quoted for, if the user, the heading, a title or a note says."""
    return keys.rate_per or rate_unit(series.name) or _titled_unit(series, keys)


def _titled_unit(series: Series, keys: TableKeys) -> int | None:
    sheet = series.block.sheet
    # A life table's title gives its radix, and an SOA table's describes how it was first printed.
    if series.life_table or not sheet.unit:
        return None
    lines = [re.sub(r"\d ?(%|per ?cent)", "", title) for title in reversed(series.block.titles)]
    lines += [f"per {count}" for count in re.findall(r"rates per: ([\d,]+)", series.footer)]
    lines += re.findall(_FOOTNOTED_UNIT, series.footer)
    lines += [note for note in series.footer.split(". ") if vocabulary.mentions("units.expressed_in", note)]
    per = next(filter(None, map(rate_unit, lines)), None)
    if per and not any(re.match(r"0*[1-9][^eE]*$", series.cell(row)) for row in series.rows):
        raise InvalidInput(
            f"{sheet.label}: a title or note says per {per:,}, but every rate is below 1. "
            f"Set {key('dataset.rate_per')}={per} if that is right, or else {key('dataset.rate_per')}=1."
        )
    return per
