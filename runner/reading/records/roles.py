"""Which row holds the headings, and which columns hold the dates, the ages and the status."""

import re
from collections.abc import Sequence

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import listed
from runner.reading.cells import headings
from runner.reading.cells.dates import readings
from runner.reading.cells.numbers import is_number
from runner.reading.keys import Name
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import on_one_line
from runner.reading.sheet import find_name

FEWEST_COLUMNS = 3

BY_BIRTH = ("birth", "entry", "exit", "status")
BY_EXACT_AGES = ("entry_age", "exit_age", "status")
BY_ISSUE_AGE = ("entry", "entry_age", "exit", "status")
BY_FOLLOW_UP = ("entry_age", "follow_up", "status")
_FORMS = (BY_BIRTH, BY_EXACT_AGES, BY_ISSUE_AGE, BY_FOLLOW_UP)
_UNITS = ("records.years", "records.months", "records.days")
_OPTIONAL = ("amount", "id")


def role_of(heading: str) -> str | None:
    """What an obvious heading means. ``Age`` alone is the age at issue, which serves only where there are no births."""
    text = headings.words(re.sub(r"\(.*\)|\[.*\]", "", on_one_line(heading)))
    text = " ".join(vocabulary.within("records.date").sub(" ", text).split())
    without_age = " ".join(vocabulary.within("headings.age").sub(" ", text).split())
    if without_age != text:
        found = (role for role in ("entry", "exit") if vocabulary.means(f"records.{role}", without_age))
        return next((f"{role}_age" for role in found), None if without_age else "entry_age")
    without_unit = " ".join(vocabulary.within(*_UNITS).sub(" ", text).split()).removesuffix(" in")
    if vocabulary.means("records.follow_up", without_unit):
        return "follow_up"
    return next((role for role in BY_BIRTH if vocabulary.means(f"records.{role}", text)), None)


def find_headings(rows: Sequence[Sequence[str]], keys: RecordKeys) -> tuple[list[str], int] | None:
    """The headings, and the index of the row after them. They are blank if there are none. None if nothing is a table.

    A row is never taken for headings if it could be a record, since headings are quoted in messages.
    """
    named = [name for name in vars(keys.columns).values() if isinstance(name, str)]
    wide = [index for index, row in enumerate(rows) if sum(map(bool, row)) >= FEWEST_COLUMNS]
    for index in wide:
        row = rows[index]
        known = {role_of(cell) for cell in row} - {None}
        found = sum(bool(find_name(name, [[cell] for cell in row])) for name in named)
        if len(known) + found >= 2 and not any(map(readings, row)):
            return list(row), index + 1
    first = next((index for index in wide if sum(map(_is_figure, rows[index])) >= 2), None)
    if first is None:
        return None
    above = [index for index in wide if index < first]
    if above and not any(_is_figure(cell) or re.search(r"\d{3}", cell) for cell in rows[above[-1]]):
        return list(rows[above[-1]]), above[-1] + 1
    return [""] * len(rows[first]), first


def position(wanted: Name, names: Sequence[str], file: str, setting: str) -> int:
    """The one column that the user names."""
    found = find_name(wanted, [[name] for name in names])
    if len(found) > 1:
        raise InvalidInput(
            f"{file} has {len(found)} columns headed {wanted!r}. "
            f"Set {key(setting)} to a position: {listed(index + 1 for index in found)}."
        )
    if not found:
        raise InvalidInput(f"{file} has no column {wanted!r} for {key(setting)}. {_choices(names)}")
    return found[0]


def choose(names: Sequence[str], keys: RecordKeys, file: str) -> dict[str, int]:
    """The position of the column in each role: one of the forms, and any amount and id."""
    given = {role: name for role, name in vars(keys.columns).items() if name is not None}
    named = {role: position(name, names, file, f"dataset.columns.{role}") for role, name in given.items()}
    if len(set(named.values())) < len(named):
        raise InvalidInput(f"Two keys of {key('dataset.columns')} name the same column. Give each its own.")
    obvious: dict[str | None, list[int]] = {}
    for index, name in enumerate(names):
        if index not in named.values():
            obvious.setdefault(role_of(name), []).append(index)

    possible = [form for form in _FORMS if set(named) <= {*form, *_OPTIONAL}]
    if not possible:
        raise InvalidInput(
            f"{key('dataset.columns')} mixes dates and ages. Name {'; or '.join(', '.join(form) for form in _FORMS)}."
        )
    if "follow_up" not in named and {"birth", "entry", "exit_age"} & obvious.keys():
        possible = [form for form in possible if form != BY_FOLLOW_UP]  # Beside dates, a duration may be anything.
    lacking = {form: [role for role in form if role not in named and role not in obvious] for form in possible}
    form = min(possible, key=lambda form: len(lacking[form]) / len(form))
    if lacking[form]:
        otherwise = f"; or, for exact ages, {_key_of('entry_age')} and exit_age"
        if form in (BY_EXACT_AGES, BY_FOLLOW_UP):
            is_open = lacking[form] == ["exit_age"]
            otherwise = f"; or, for a time from entry to exit, {_key_of('follow_up')}" if is_open else ""
        raise InvalidInput(
            f"{file}: no heading is known to mean {' or '.join(lacking[form])}. "
            f"Set {' and '.join(map(_key_of, lacking[form]))}{otherwise}. {_choices(names)}"
        )
    for role in form:
        if role not in named and len(rivals := obvious[role]) > 1:
            raise InvalidInput(
                f"{file}: {' and '.join(repr(names[index]) for index in rivals)} could each be the {role}. "
                f"Choose with {_key_of(role)}."
            )
    return {role: obvious[role][0] for role in form if role not in named} | named


def _key_of(role: str) -> str:
    return key(f"dataset.columns.{role}")


def _is_figure(cell: str) -> bool:
    return is_number(cell) or bool(readings(cell))


def quoted(names: Sequence[str]) -> list[str]:
    """The headings for messages. They are blank where a DataFrame seems to have taken its first record for them."""
    are_known = len(set(map(role_of, names)) - {None}) >= 2
    is_record = any(map(readings, names)) or sum(map(is_number, names)) >= 2
    return [""] * len(names) if is_record and not are_known else list(names)


def _choices(names: Sequence[str]) -> str:
    if not any(quoted(names)):
        return f"It has no headings, so give positions from 1 to {len(names)}."
    return f"Its columns are {listed((f'{name[:60]} ({i + 1})' for i, name in enumerate(names) if name), 24)}."
