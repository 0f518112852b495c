"""The calendar year of each series, whether the file gives single years, financial years or longer periods."""

import dataclasses
import itertools
import re
from collections import defaultdict
from collections.abc import Mapping

from methods.errors import InvalidInput
from methods.notices import advice, key
from runner.reading import vocabulary
from runner.reading.account import Account, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import is_total, parse_year, year_labels
from runner.reading.keys import TableKeys
from runner.reading.tables.choice.selection import of_years, overlap
from runner.reading.tables.layout.series import BLANK, Series


def by_year(found: list[Series], keys: TableKeys, account: Account, *, insisted: bool) -> dict[int, list[Series]]:
    """The series of each chosen year, in order. `insisted` is whether the user said that the data are by year."""
    if blank := [series for series in found if series.year == BLANK]:
        place = blank[0].block.sheet.place(blank[0].rows[0])
        raise InvalidInput(f"{place} has no year. Fill it in, or remove the row.")
    dated = [series for series in found if series.year and not is_total(series.year)]
    if not dated:
        cure = advice(f"use {key('study')}=graduation for rates by age")
        raise InvalidInput(f"{found[0].file} has only a total of its years. {cure}")
    chosen = _chosen(_without_summaries(dated, account), keys)
    for series in {series.block: series for series in chosen}.values():
        _refuse_years_of_birth(series, account, insisted)
    _warn_of_other_columns(found, account)

    year_of = _placed(sorted({str(series.year) for series in chosen}), chosen[0].file, account)
    series_of = defaultdict(list)
    for series in chosen:
        series_of[year_of[str(series.year)]].append(series)
    return dict(sorted(series_of.items()))


def years_override(years: list[str]) -> str:
    """The override that selects these years or periods, which are in order."""
    if all(map(str.isdigit, years)) and int(years[-1]) - int(years[0]) == len(years) - 1:
        return f"{key('dataset.year')}={years[0]}-{years[-1]}"
    return f'"{key("dataset.year")}=[{",".join(years)}]"'


def _years(label: str) -> range:
    """Those of ``2019`` or of ``2017-2019``; none for any other label."""
    return range(int(label[:4]), int(label[-4:]) + 1) if parse_year(label) == label else range(0)


def _without_summaries(dated: list[Series], account: Account) -> list[Series]:
    """A period whose every year is also given on its own only adds them up."""
    labels = {str(series.year) for series in dated}
    periods = [label for label in sorted(labels) if len(_years(label)) > 1]
    summaries = [label for label in periods if labels.issuperset(map(str, _years(label)))]
    if summaries:
        account.note("totals_left_out", f"left out {listed(summaries, most=4)}, whose years are given one by one")
    return [series for series in dated if series.year not in summaries]


def _chosen(dated: list[Series], keys: TableKeys) -> list[Series]:
    """Those that `year` selects. Among periods, a range selects all that lie within it."""
    if keys.year in (None, "all"):
        return dated
    asked = set(_years(parse_year(str(keys.year)) or ""))
    inside = [series for series in dated if _years(str(series.year)) and asked.issuperset(_years(str(series.year)))]
    if any(len(_years(str(series.year))) > 1 for series in inside):
        return inside
    return of_years(dated, keys)


def _placed(labels: list[str], file: str, account: Account) -> dict[str, int]:
    """The year at which each label stands: its own, or the middle one of its period, the earlier of two."""
    if odd := [label for label in labels if not _years(label)]:
        cure = f"Write it with four digits, or choose the others with {key('dataset.year')}."
        if all(label.isdigit() for label in labels) and len(odd) == len(labels):
            cure = "Write years with four digits. " + advice(
                f"if these are policy years, name their column with {key('study.axis_column')}"
            )
        raise InvalidInput(f"{file}: {odd[0]} is not a calendar year. {cure}")
    for earlier, later in itertools.pairwise(labels):
        if overlap(earlier, later):
            raise InvalidInput(
                f"{file}: {earlier} and {later} overlap, so a surface would count the same deaths more than once and "
                "its intervals would be too narrow. Use data by single year, or choose periods that do not overlap, "
                f"as in {years_override(_apart(labels))}."
            )

    year_of = {label: _years(label)[(len(_years(label)) - 1) // 2] for label in labels}
    periods = [label for label in labels if len(_years(label)) > 1]
    if not periods:
        return year_of
    example = f"{periods[-1]} at {year_of[periods[-1]]}"
    share_ends = any(earlier[-4:] == later[:4] for earlier, later in itertools.pairwise(periods))
    if share_ends:
        account.note("years_placed", f"each financial year is placed at the year in which it begins, as {example}")
    else:
        account.warn(
            "years_are_periods",
            f"{file} is by periods, and each is placed at its middle year, as {example}. Its rates are means over "
            "the period, which hide what happens in single years, so the intervals of a projection are too narrow for "
            "one year's rate. Use data by single year if there are any.",
        )
    return year_of


def _apart(labels: list[str]) -> list[str]:
    """Periods that do not overlap, working back from the latest."""
    kept = [labels[-1]]
    for label in reversed(labels[:-1]):
        if not overlap(label, kept[0]):
            kept.insert(0, label)
    return kept


def _refuse_years_of_birth(series: Series, account: Account, insisted: bool) -> None:
    """Taken for calendar years, they would give each age the rates of another time."""
    block = series.block
    column = block.label_columns.get("axis", block.label_columns.get("year"))
    if column is not None:
        names, titles = [block.name(column)], []
    else:
        sides = list(block.sheet.turned.labels.values()) if block.sheet.turned else []
        names, titles = [*series.heading, block.name(block.age_column), *sides], [*block.titles, block.sheet.name]
        if any(headings.label_kind([side]) == "year" for side in sides):
            return
    cure = "Give a row for each cell, with the year of birth plus the age under the heading Year"
    if name := next((name for name in names if headings.says("birth_year", name)), None):
        raise InvalidInput(
            f"{series.file} is by year of birth ({name!r}), and a surface is by calendar year. {cure}.",
            code="by_year_of_birth",
        )
    title = next((line for line in titles if _title_says(line, "by_birth") or _title_says(line, "of_birth")), None)
    if title is None:
        return
    if not insisted and _title_says(title, "by_birth") and not _title_says(title, "by_period"):
        raise InvalidInput(
            f"{series.file} seems to be by year of birth ({title[:80]!r}), and a surface is by calendar year. "
            f"{cure}. " + advice(f"if its years are calendar years, set {key('study.by')}=year")
        )
    account.warn(
        "years_of_birth",
        f"{series.file}: the years are read as calendar years, though {title[:80]!r} suggests years of birth.",
    )


def _title_says(title: str, meaning: str) -> bool:
    return vocabulary.mentions(f"titles.{meaning}", headings.words(title))


def _warn_of_other_columns(found: list[Series], account: Account) -> None:
    """A column among the years whose heading is mistyped would otherwise be lost in silence."""
    across = defaultdict(set)
    for series in found:
        if series.year and series.year != series.block.year and "year" not in series.block.label_columns:
            across[series.block].add(series.column)
    lost = [
        series.name
        for series in found
        if series.block in across and series.year == series.block.year and not is_total(series.name)
        if re.search(r"\d\d", series.name) or min(across[series.block]) < series.column < max(across[series.block])
    ]
    if lost:
        account.warn(
            "heading_left_out",
            f"{found[0].file}: the heading {listed(map(repr, lost))} is no year, so that is left out.",
        )


def dated_by(labelled: Mapping[Series, str]) -> list[Series]:
    """The series, with the labels of a column that the user named as their years."""
    years = year_labels(labelled.values())
    return [dataclasses.replace(series, year=years[label]) for series, label in labelled.items()]
