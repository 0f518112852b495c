"""The columns by which records are chosen or divided. Their labels are saved with the results, so ids need care."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.account import Account
from runner.reading.cells import headings
from runner.reading.cells.labels import parse_sex, sex_labels
from runner.reading.keys import several
from runner.reading.records import roles
from runner.reading.records.columns import privacy
from runner.reading.records.columns.cells import Cells, comparable
from runner.reading.records.columns.privacy import Labels
from runner.reading.records.keys import RecordKeys
from runner.reading.records.table import Table
from runner.reading.sheet import fold

_PERSONAL = ("birth", "entry", "exit", "exit_age", "follow_up", "id")
"""The roles by which records may be neither chosen nor divided."""


class Filter(NamedTuple):
    """One condition that a record must meet."""

    position: int
    setting: str
    """``where`` or ``sex``."""
    value: str


def class_columns(table: Table, keys: RecordKeys, chosen: Mapping[str, int]) -> tuple[list[Filter], list[int]]:
    """The filters, and the positions of the segments. `chosen` has the position of the column in each role."""
    file, names = table.label, table.headings
    filters = []
    for term in several(keys.where):
        heading, colon, value = term.partition(":")
        if not colon:
            raise InvalidInput(
                f"For records, {key('dataset.where')} needs a heading and a value, as in {key('dataset.where')}=sex:F. "
                "A saved job whose value named a person has *** instead, so give it again."
            )
        name = int(heading) if heading.isdigit() else heading
        filters.append(Filter(roles.position(name, names, file, "dataset.where"), "where", value))
    if keys.sex is not None and parse_sex(str(keys.sex)) != "total":
        found = [position for position, name in enumerate(names) if headings.label_kind([name]) == "sex"]
        if len(found) != 1:
            raise InvalidInput(f"{file} has no one column headed as the sex. Use {key('dataset.where')}=Heading:Value.")
        filters.append(Filter(found[0], "sex", str(keys.sex)))
    by = [roles.position(name, names, file, "dataset.by") for name in several(keys.by)]
    for role in _PERSONAL:
        if chosen.get(role) in (*by, *(wanted.position for wanted in filters)):
            raise InvalidInput(
                f"{key('dataset.by')} and {key('dataset.where')} cannot use the {role} column, which is personal: the "
                "choice is saved with the results. Use a column of classes, such as sex or product."
            )
    return filters, by


def meeting(
    wanted: Filter, cells: Cells, good: Mask, birth: Indices | None, table: Table, account: Account
) -> tuple[Mask, bool]:
    """The rows that meet a filter, and whether its value is a person's. The account gives the value unless it is.

    For the sex, the file's own code comes first, and then what its codes stand for.
    """
    heading = roles.quoted(table.headings)[wanted.position]
    matches = np.array([comparable(text) == comparable(wanted.value) for text in cells.texts])
    if wanted.setting == "sex" and not matches.any() and (sex := parse_sex(wanted.value)):
        sexes = sex_labels(cells.texts, vocabulary.languages_of("headings.sex", fold(heading)))
        matches = np.array([sexes[text] == sex for text in cells.texts])
    if not matches.any():
        asked, labels = (
            key(f"dataset.{wanted.setting}"),
            Labels.of(cells.take(good), None if birth is None else birth[good]),
        )
        raise InvalidInput(f"{table.label} has no record for {asked}. Under {heading!r} it has {labels.counted()}.")
    rows = matches[cells.codes]
    is_personal = wanted.setting == "where" and privacy.singles_out(cells, rows, birth)
    if is_personal:
        column = heading or f"column {wanted.position + 1}"
        account.note(
            "records_chosen",
            f"rows with one value of {column} (it may be personal, so {key('dataset.where')} is not saved)",
        )
    else:
        account.note("records_chosen", f"rows with {heading or wanted.position + 1}:{wanted.value}")
    return rows, is_personal


def segments_of(cells: Cells, birth: Indices | None, heading: str, file: str, account: Account) -> Labels:
    """From the column's cells in the records that are used."""
    if privacy.is_personal(cells):
        raise InvalidInput(
            f"{file}: {heading!r} has {len(cells.distinct):,} values that are not shown, since they may be personal. "
            f"Set {key('dataset.by')} to a column of a few classes."
        )
    labels = Labels.of(cells, birth)
    if pooled := np.count_nonzero(labels.withheld):
        account.warn(
            "rare_segments",
            f"{file}: {pooled:,} of the records have a value under {heading!r} that so few lives share that it could "
            f"be a name or an id. They form the one segment {privacy.RARE}. To have them in another, correct their "
            "values.",
        )
    return labels
