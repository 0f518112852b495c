"""Which series are the deaths, the exposure and the rates."""

import dataclasses

from methods.errors import InvalidInput
from methods.notices import has_key, key
from runner.reading import vocabulary
from runner.reading.account import RATE_SYMBOL, Account, listed
from runner.reading.cells import headings
from runner.reading.cells.labels import THE_REST
from runner.reading.cells.numbers import possible_values
from runner.reading.cells.units import count_units, rate_unit
from runner.reading.keys import TableKeys
from runner.reading.ranges import layout_refusal
from runner.reading.tables.choice.selection import choices, with_name
from runner.reading.tables.layout.peek import (
    LONGEST_EXPECTANCY,
    looks_like_expectancy,
    looks_like_survivors,
    may_be_mortality,
)
from runner.reading.tables.layout.series import Series

_MEANING = {"q": "probabilities q", "m": "central rates m", "rate": "rates", "value": "figures"}


def counts(found: list[Series], role: str, keys: TableKeys, account: Account, *, own_file: bool) -> list[Series]:
    """The deaths or the exposure. In a file given for that purpose, a column with no name of its own will do."""
    if (name := getattr(keys.columns, role)) is not None:
        chosen = with_name(found, name, key(f"dataset.columns.{role}"))
        if chosen[0].life_table and chosen[0].role != role:
            account.warn(
                "counts_not_observed",
                f"{chosen[0].name} belongs to a life table, whose dx and lx are not observed deaths and exposure. "
                "Intervals and tests made from them mean nothing.",
            )
    else:
        chosen = [series for series in found if series.role == role]
        if own_file and not chosen:
            chosen = [series for series in found if series.role == "value"]
        if role == "exposure" and keys.exposure_type:
            chosen = [s for s in chosen if headings.exposure_kind(s.name) == keys.exposure_type] or chosen
    if own_file and not chosen:
        held = {_MEANING.get(series.role, series.role) for series in found if series.role}
        holds = "a life table" if found[0].life_table else listed(sorted(held)) or "other columns"
        raise layout_refusal(
            found[0].block.sheet,
            f"{found[0].file} should hold the {role}, but holds {holds}. "
            f"{key('dataset.path')} is for deaths and {key('dataset.exposure_path')} for exposure. "
            f"If the file is right, set {key(f'dataset.columns.{role}')} to one of {choices(found)}.",
        )
    return _taken_for(role, chosen)


def rates(found: list[Series], keys: TableKeys, account: Account) -> list[Series]:
    """The rates, or the survivors that give them. Of q and m: that of `exposure_type`; else q, but m for age groups."""
    if keys.columns.survivors is not None:
        return _taken_for("survivors", with_name(found, keys.columns.survivors, key("dataset.columns.survivors")))
    if keys.columns.rate is not None:
        chosen = with_name(found, keys.columns.rate, key("dataset.columns.rate"))
        return [s if s.role in headings.RATES else dataclasses.replace(s, role="rate") for s in chosen]
    by_role = {role: [s for s in found if s.role == role] for role in (*headings.RATES, "survivors", "value")}
    if by_role["q"] and not by_role["m"]:
        by_role["m"] = _taken_for("m", [s for s in by_role["rate"] if headings.says("usually_central", s.name)])
    if by_role["q"] and by_role["m"]:
        kind = keys.exposure_type or ("central" if _is_abridged(by_role["q"][0]) else "initial")
        other = "central" if kind == "initial" else "initial"
        account.note(
            "rate_type_read",
            f"the file has q and m ({key('dataset.exposure_type')}={other} reads {RATE_SYMBOL[other]})",
        )
        return by_role[RATE_SYMBOL[kind]]
    role, chosen = next(((role, group) for role, group in by_role.items() if group), (None, []))
    if role != "value":
        return chosen
    if keys.rate_per is None and all(looks_like_survivors(s, keys) and not rate_unit(s.name) for s in chosen):
        account.warn(
            "survivors_assumed",
            f"{chosen[0].file} does not say what its figures are. They start at a round number and never rise, so "
            f"they are read as a life table's survivors; {key('dataset.columns.survivors')} confirms it.",
        )
        return _taken_for("survivors", chosen)
    return _taken_for("rate", chosen)


def check_is_mortality(rates: Series, keys: TableKeys, account: Account) -> None:
    """Under bare years or durations, only a title says what the figures are.

    A table of mortality may mention its improvement, so it is refused only if its title has the scale as its subject,
    or its rates are not like mortality.
    """
    if rates.is_stated:
        return
    title = _says("improvement", rates)
    is_unlike = title is not None and (_is_titled_as_a_scale(rates) or not may_be_mortality(rates, keys))
    if title is not None and is_unlike and keys.columns.rate is None:
        raise _is_improvement(rates, title)
    title = title or _says("not_mortality", rates)
    if title == rates.file and may_be_mortality(rates, keys):  # A file is often named for all that it holds.
        return
    if title is not None and (is_unlike or not headings.role(rates.heading)):
        text = f"{rates.file}: the figures are read as rates of death, though {title[:80]!r} suggests others."
        account.warn("not_mortality", text)


def check_is_exposure(exposure: Series, account: Account) -> None:
    """A small closed group may lose a life a year, but it has whole lives."""
    if not looks_like_expectancy(exposure) or count_units(
        " ".join([*exposure.block.titles, exposure.name]), of_time=False
    ):
        return
    values = [max(possible_values(exposure.cell(row)), default=0.0) for row in exposure.rows]
    if max(values) < LONGEST_EXPECTANCY and not all(value.is_integer() for value in values):
        account.warn(
            "counts_not_observed",
            f"{exposure.file}: {exposure.name!r} is read as exposure, but runs as a life expectancy does. If it is "
            "one, the results mean nothing: read the rates alone.",
        )


def _is_titled_as_a_scale(series: Series) -> bool:
    title = _says("improvement_scale", series)
    if title is None or headings.role(series.heading) in ("q", "m") or headings.title_role([title]) in headings.RATES:
        return False
    return not vocabulary.mentions("titles.allowing_for", headings.words(title))


def _says(meaning: str, series: Series) -> str | None:
    """The heading, title or name nearest to the figures that has this meaning."""
    block = series.block
    texts = (series.name, block.name(block.age_column), *reversed(block.titles), block.sheet.name, series.file)
    return next((text for text in texts if vocabulary.mentions(f"titles.{meaning}", headings.words(text))), None)


def _is_improvement(series: Series, title: str) -> InvalidInput:
    return InvalidInput(
        f"{series.file} is an improvement scale ({title[:80]!r}): it gives the yearly fall in mortality, and not rates "
        f"of death. Give deaths and exposure, or rates of death. If it does hold those, state their ranges in "
        f"{key('dataset.cells')}.",
        code="improvement_scale",
    )


def _taken_for(role: str, chosen: list[Series]) -> list[Series]:
    return [dataclasses.replace(series, role=role) for series in chosen]


def _is_abridged(series: Series) -> bool:
    """Whether its rows are, on average, more than two years apart."""
    ages = sorted({span.first for span in series.spans if span and span != THE_REST})
    return bool(ages) and ages[-1] - ages[0] > 2 * len(ages)


def nothing_to_read(found: list[Series], keys: TableKeys) -> InvalidInput:
    """The refusal of a file in which neither counts nor rates were recognised."""
    roles = {series.role for series in found}
    name_them = (
        f"the columns with {key('dataset.columns.deaths')} and {key('dataset.columns.exposure')}, or "
        f"{key('dataset.columns.rate')}"
    )
    cause, cure = "no heading is known to mean deaths, exposure or rates", f"Name {name_them}"
    if (improvement := _says("improvement", found[0])) and not roles & {"deaths", "exposure"}:
        return _is_improvement(found[0], improvement)
    if roles == {"expectancy"}:
        cause = "its figures are headed or titled as life expectancies, which give no rates"
    elif found[0].life_table:
        cause = "a life table's dx and lx are not observed deaths and exposure"
        cure = f"Set {key('dataset.columns.rate')} or {key('dataset.columns.survivors')}"
    elif roles & {"deaths", "exposure"}:
        cause = "there are deaths but no exposure" if "deaths" in roles else "there is exposure but no deaths"
        if has_key("dataset.exposure_path"):
            cure = (
                f"Give deaths as {key('dataset.path')} and exposure as {key('dataset.exposure_path')}, or name "
                f"{name_them}"
            )
    elif any(looks_like_survivors(series, keys) for series in found):
        cure = f"Name a life table's survivors with {key('dataset.columns.survivors')}; or name {name_them}"
    return layout_refusal(
        found[0].block.sheet, f"{found[0].file}: {cause}. {cure}. Its columns of numbers are {choices(found)}."
    )
