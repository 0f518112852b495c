"""Which columns of a table are sums of money, with their squares and their lives where it has them."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.keys import Columns, Name, TableKeys
from runner.reading.sheet import Sheet
from runner.reading.tables.choice.selection import with_name
from runner.reading.tables.layout.series import Series

_HEADING_ROWS = 50
_PAIR = ("deaths", "exposure")


@dataclass(frozen=True)
class Money:
    """The columns of a table by amounts."""

    columns: Columns
    """Those of the claims and the amounts exposed."""
    squares: Columns | None
    """The same, with the squared amounts as the exposure."""
    lives: Columns | None
    """Those of the same deaths and exposure by lives, where the table has them."""


def choose_money(
    found: list[Series], keys: TableKeys, account: Account, amounts: bool | None, *, strict: bool = True
) -> Money | None:
    """The columns of amounts; None if the table is to be read by lives.

    Unless `strict`, one heading of money beside one of lives only gives a warning, where amounts were not asked for.
    """
    money = {role: _headed(found, role, keys) for role in _PAIR}
    squared = keys.columns.exposure_squared or _headed(found, "exposure_squared", keys)
    has_lives = set(_PAIR) <= {series.role for series in found}
    named_money = {role: _is_money(found, role, keys) for role in _PAIR}
    if amounts is None and keys.columns.exposure_squared is None and not any(named_money.values()):
        has_money = all(money.values())
        if has_money and (has_lives or keys.columns.figures):
            account.note("read_by_lives", f"by lives ({key('dataset.amounts')}=true reads the amounts)")
            return None
        if not has_money and squared is None:
            return None

    chosen = {role: getattr(keys.columns, role) or money[role] for role in _PAIR}
    in_money = [named_money[role] if getattr(keys.columns, role) else bool(money[role]) for role in _PAIR]
    insisted = amounts and keys.columns.deaths and keys.columns.exposure
    if any(in_money) and not all(in_money) and not insisted:
        cause = f"{found[0].file}: only one of the deaths and the exposure is headed as an amount"
        if not (strict or amounts or keys.columns.exposure_squared):
            account.warn(
                "amounts_unclear",
                f"{cause}, and both are read as lives. Set {key('dataset.amounts')} to true or false.",
            )
            return None
        raise InvalidInput(
            f"{cause}. Name both with {key('dataset.columns.deaths')} and {key('dataset.columns.exposure')}, "
            f"and set {key('dataset.amounts')}=true."
        )
    columns = dataclasses.replace(keys.columns, **chosen)
    lives = dataclasses.replace(columns, deaths=None, exposure=None) if has_lives and all(in_money) else None
    return Money(columns, None if squared is None else dataclasses.replace(columns, exposure=squared), lives)


def speaks_of_amounts(sheets: Sequence[Sheet]) -> bool:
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
        raise InvalidInput(
            f"{found[0].file} has several columns of squared exposure. Set {key(f'dataset.columns.{role}')}."
        )
    return names.pop() if len(names) == 1 else None


def _is_money(found: list[Series], role: str, keys: TableKeys) -> bool:
    """Whether the user named a column for this role whose heading says that it is money."""
    if (name := getattr(keys.columns, role)) is None:
        return False
    heading = with_name(found, name, key(f"dataset.columns.{role}"))[0].name
    return vocabulary.mentions("records.amount", headings.words(heading))
