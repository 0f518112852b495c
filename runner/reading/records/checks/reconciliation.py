"""The reconciliation of lives, in words and as a table for the report."""

import pandas as pd

from methods.notices import Notice
from runner.reading.account import Exhibit

_DATED = {
    "start": "In force at the start",
    "entered": "Plus: entered",
    "event": "Less: left by the event",
    "other_exit": "Less: left otherwise",
    "end": "In force at the end",
}
_BY_EXACT_AGES = {
    "entered": "Entered",
    "event": "Left by the event",
    "other_exit": "Left otherwise, or last seen alive",
}


def reconciled(movements: pd.DataFrame, *, dated: bool) -> tuple[Notice, Exhibit]:
    """From `methods.exposure.movements.movements`. Exact ages have no window, and so no start or end."""
    unit = "lives" if "lives" in movements else "records"
    start, entered, event, other, end = (f"{count:,}" for count in movements[unit])
    went = f"{event} out by the event, {other} out otherwise"
    text = (
        f"{start} {unit} at the start, {entered} in, {went}, {end} at the end"
        if dated
        else f"{entered} {unit} in, {went}"
    )

    names = _DATED if dated else _BY_EXACT_AGES
    rows = tuple((name, *(f"{total:,.0f}" for total in movements.loc[movement])) for movement, name in names.items())
    caption = "Of the records used, at every age. Check the totals against the office's own."
    if unit == "records":
        caption += " Each record counts as a life."
    headings = ("Movement", *map(str.capitalize, movements.columns))
    return Notice("reconciliation", text), Exhibit("Reconciliation of lives", headings, rows, caption)
