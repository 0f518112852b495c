"""A table by age whose deaths and exposure are sums of money, with its squares and its lives where it has them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.experience import Experience
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.keys import Columns, Name, TableKeys
from runner.reading.sheet import Sheet
from runner.reading.tables.by_age import TableReader
from runner.reading.tables.checks import plausibility
from runner.reading.tables.choice.selection import with_name
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.layout.series import Series

_HEADING_ROWS = 50
_LIKE_MONEY = 500
"""Times the variance of counts. A large nation's cohorts and misreported ages give tens."""
_PAIR = ("deaths", "exposure")


@dataclass(frozen=True)
class Money:
    """The columns of a table by amounts."""

    columns: Columns
    """Those of the claims and the amounts exposed."""
    squared: Name | None
    lives: Columns | None
    """Those of the same deaths and exposure by lives, where the table has them."""


def read_with_amounts(
    reader: TableReader, sheets: Sequence[Sheet], exposure_sheets: Sequence[Sheet], amounts: bool | None
) -> Experience:
    """The table by lives or by amounts. With `amounts` None its headings decide, and lives win where it has both."""
    keys, account, file = reader.keys, reader.account, sheets[0].file
    asked = amounts or keys.columns.exposure_squared is not None
    money = None
    if amounts is not False and (asked or _speaks_of_amounts([*sheets, *exposure_sheets])):
        found = [series for part in (sheets, exposure_sheets) if part for series in find_series(part, keys, Account())]
        money = choose_money(found, keys, account, amounts)
    if money is None:
        experience = reader.read(sheets, exposure_sheets)
        if amounts is None and experience.has_deaths:
            warn_if_like_money(experience, file, keys, account)
        return experience

    def read(columns: Columns, into: Account, **changes: str) -> Experience:
        other_keys = dataclasses.replace(keys, columns=columns, **changes)  # type: ignore[arg-type]
        return dataclasses.replace(reader, keys=other_keys, account=into, of_deaths=False).read(sheets, exposure_sheets)

    experience = read(money.columns, account).replace(amounts=True)
    if money.squared is not None:
        # Central, since squares of amounts below 1 are less than the deaths.
        squares = read(dataclasses.replace(money.columns, exposure=money.squared), Account(), exposure_type="central")
        experience = experience.replace(exposure_squared=_aligned(squares, experience, file)[1])
        account.take("Squared exposure", f"the column {money.squared!r}")
    if money.lives is not None:
        count, exposed = _aligned(read(money.lives, Account(), exposure_type="central"), experience, file)
        experience = experience.replace(death_count=count, lives_exposed=exposed)
    for doubt in plausibility.doubts(experience) if reader.of_deaths else ():
        account.warn(f"{file}: {doubt}")
    return experience


def warn_if_like_money(experience: Experience, file: str, keys: TableKeys, account: Account) -> None:
    """For deaths that nothing declares to be counts or amounts."""
    if not experience.single_ages or experience.counts()[0].mean() <= _LIKE_MONEY:
        return
    scatter = experience.replace(amounts=True).amount_per_life[0]
    if scatter > _LIKE_MONEY:
        key = f"{keys.group}.amounts"
        account.warn(
            f"{file}: the deaths vary about {scatter:,.0f} times as much as counts would. If they are "
            f"sums of money, set {key}=true, or most intervals will be far too narrow. If not, set {key}=false."
        )


def choose_money(
    found: list[Series], keys: TableKeys, account: Account, amounts: bool | None, *, strict: bool = True
) -> Money | None:
    """The columns of amounts; None if the table is to be read by lives.

    Unless `strict`, one heading of money beside one of lives is only doubted, where amounts were not asked for.
    """
    money = {role: _headed(found, role, keys) for role in _PAIR}
    squared = keys.columns.exposure_squared or _headed(found, "exposure_squared", keys)
    has_lives = set(_PAIR) <= {series.role for series in found}
    named_money = {role: _is_money(found, role, keys) for role in _PAIR}
    if amounts is None and keys.columns.exposure_squared is None and not any(named_money.values()):
        has_money = all(money.values())
        if has_money and (has_lives or keys.columns.figures):
            account.note(f"by lives ({keys.group}.amounts=true reads the amounts)")
            return None
        if not has_money and squared is None:
            return None

    chosen = {role: getattr(keys.columns, role) or money[role] for role in _PAIR}
    in_money = [named_money[role] if getattr(keys.columns, role) else bool(money[role]) for role in _PAIR]
    insisted = amounts and keys.columns.deaths and keys.columns.exposure
    if any(in_money) and not all(in_money) and not insisted:
        cause = f"{found[0].file}: only one of the deaths and the exposure is headed as an amount"
        if not (strict or amounts or keys.columns.exposure_squared):
            account.warn(f"{cause}, and both are read as lives. Set {keys.group}.amounts to true or false.")
            return None
        raise InvalidInput(
            f"{cause}. Name both with {keys.group}.columns.deaths and {keys.group}.columns.exposure, "
            f"and set {keys.group}.amounts=true."
        )
    columns = dataclasses.replace(keys.columns, **chosen)
    lives = dataclasses.replace(columns, deaths=None, exposure=None) if has_lives and all(in_money) else None
    return Money(columns, squared, lives)


def _speaks_of_amounts(sheets: Sequence[Sheet]) -> bool:
    """A glance at the headings, which spares most files a second search."""
    cells = {cell for sheet in sheets for row in sheet.rows[:_HEADING_ROWS] for cell in row if len(cell) > 4}
    return any(_money_role(cell) for cell in cells if not cell[0].isdigit())


def _money_role(heading: str) -> str | None:
    """``deaths``, ``exposure`` or ``exposure_squared``, for such as ``Death_Claim_Amount`` and ``Amount_Exposed``."""
    text = headings.words(heading)
    rest = vocabulary.within("records.amount", "records.squared").sub(" ", text)
    if rest == text:
        return None
    role = headings.role((" ".join(word for word in rest.split() if word != "by"),))
    if vocabulary.mentions("records.squared", text):
        return "exposure_squared" if role == "exposure" else None
    return role if role in _PAIR else None


def _headed(found: list[Series], role: str, keys: TableKeys) -> Name | None:
    """The one heading that says it is this sum of money. Among several, the user must choose."""
    names = {series.name for series in found if _money_role(series.name) == role}
    if len(names) > 1 and role == "exposure_squared" and keys.columns.exposure_squared is None:
        raise InvalidInput(f"{found[0].file} has several columns of squared exposure. Set {keys.group}.columns.{role}.")
    return names.pop() if len(names) == 1 else None


def _is_money(found: list[Series], role: str, keys: TableKeys) -> bool:
    """Whether the user named a column for this role whose heading says that it is money."""
    if (name := getattr(keys.columns, role)) is None:
        return False
    heading = with_name(found, name, f"{keys.group}.columns.{role}")[0].name
    return vocabulary.mentions("records.amount", headings.words(heading))


def _aligned(other: Experience, experience: Experience, file: str) -> tuple[Floats, Floats]:
    if not np.array_equal(other.age, experience.age):
        raise InvalidInput(f"{file} has amounts at some ages without their squares or their lives. Fill them in.")
    return other.counts()
