"""From a file's sheets to an experience."""

import dataclasses

import numpy as np

from methods.arrays import Floats
from methods.errors import InvalidInput
from methods.experience import Experience
from methods.notices import advice, key
from methods.rates import ExposureType
from runner.reading.account import Account, Rows, first_ages, has_figures, name_rows
from runner.reading.sheet import Files
from runner.reading.tables import one_table
from runner.reading.tables.checks import plausibility
from runner.reading.tables.choice.amounts import Money, choose_money, speaks_of_amounts
from runner.reading.tables.choice.selection import series_of
from runner.reading.tables.layout.finding import find_series
from runner.reading.tables.layout.stated import without_guessing_keys
from runner.reading.tables.proposal import propose
from runner.reading.tables.values.rates import without_closing
from runner.reading.tables.values.request import Scope


def read_by_age(files: Files, scope: Scope, amounts: bool | None = False) -> Experience:
    """The table by lives or by amounts. With `amounts` None its headings decide, and lives win where it has both."""
    scope = dataclasses.replace(scope, keys=without_guessing_keys(scope.keys, scope.account))
    keys, account = scope.keys, scope.account
    if keys.cells.duration is not None:
        cure = advice(f"for a select table use {key('study')}=surface", "state the cells of one duration")
        raise InvalidInput(f"{key('dataset.cells.duration')} is set, but this table is read by age alone. {cure}")
    if keys.columns.survivors is not None and (files.exposure_sheets or len(keys.columns.figures) > 1):
        raise InvalidInput(
            f"{key('dataset.columns.survivors')} is set, and so are rates, deaths or exposure. Choose one of them."
        )
    asked = amounts or keys.columns.exposure_squared is not None
    money = None
    if keys.cells.given:
        money = Money(keys.columns, None, None) if amounts else None
    elif amounts is not False and (asked or speaks_of_amounts([*files.sheets, *files.exposure_sheets])):
        found = [series for sheets in files if sheets for series in find_series(sheets, keys, Account())]
        money = choose_money(found, keys, account, amounts)
    if money is None:
        experience, sides = _read(files, scope)
        propose(sides, experience, scope, lambda stated: _read(files, stated)[0])
    else:
        experience = _by_amounts(files, money, scope)
    if scope.of_deaths:
        account.keep_for(files.label, plausibility.implausible(experience))
    if money is None and amounts is None:
        account.keep_for(files.label, plausibility.like_money(experience))
    return experience


def _read(files: Files, scope: Scope) -> tuple[Experience, one_table.Sides]:
    found = series_of(files.sheets, scope.keys, scope.account)
    of_exposure = series_of(files.exposure_sheets, scope.keys, scope.account, files.sheets)
    scope = dataclasses.replace(scope, found=[*found, *of_exposure])
    sides = one_table.choose(found, of_exposure, scope)
    one_table.check_choice(sides, scope)
    rows, kind = one_table.read_values(sides, scope)
    experience = _experience(_known(rows, files.label, scope.account), kind, files.label, scope)
    one_table.check_other_rows(sides, scope)
    return experience, sides


def _known(rows: Rows, file: str, account: Account) -> Rows:
    """The rows that have figures, of which there must be enough."""
    known = {ages: row for ages, row in rows.items() if has_figures(row)}
    if missing := [ages for ages in rows if ages not in known]:
        text = f"left out {name_rows(missing)} (missing or suppressed, which is not zero)"
        account.note("figures_missing", text, ages=first_ages(missing))
        account.take("Left out", f"{name_rows(missing)}: figures are missing")
    if len(known) < 3:
        lost = f"; figures are missing at {name_rows(missing)}" if missing else ""
        raise InvalidInput(f"{file} has usable data at {len(known)} ages, and graduation needs 3 or more{lost}.")
    return known


def _experience(rows: Rows, kind: ExposureType, file: str, scope: Scope) -> Experience:
    age, width, *figures = np.array([(*ages, *row) for ages, row in rows.items()]).T
    if len(figures) == 2:
        values = {"deaths": figures[0], "exposure": figures[1]}
    else:
        rates = dict(zip(rows, figures[0], strict=True))
        values = {"rate": list((without_closing(rates, scope) if kind == "initial" else rates).values())}
    try:
        return Experience(age, exposure_type=kind, width=width if (width > 1).any() else None, **values)
    except InvalidInput as error:
        raise error.reworded(f"{file}: {error}") from None


def _by_amounts(files: Files, money: Money, scope: Scope) -> Experience:
    """Sums of money, with their squares and their lives where the table has them."""
    experience = _read(files, scope.with_keys(columns=money.columns))[0].replace(amounts=True)

    def counts(other: Scope) -> tuple[Floats, Floats]:
        beside, _ = _read(files, other)
        if not np.array_equal(beside.age, experience.age):
            raise InvalidInput(
                f"{files.label} has amounts at some ages without their squares or their lives. Fill them in."
            )
        return beside.counts()

    if money.squares is not None:
        experience = experience.replace(exposure_squared=counts(scope.aside(money.squares))[1])
        scope.account.take("Squared exposure", f"the column {money.squares.exposure!r}")
    if money.lives is not None:
        count, exposed = counts(scope.aside(money.lives))
        experience = experience.replace(death_count=count, lives_exposed=exposed)
    return experience
