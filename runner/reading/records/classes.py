"""The columns by which records are chosen or divided. Their labels are saved with the results, so ids need care."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from methods.notices import key
from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.cells.labels import parse_sex, sex_labels
from runner.reading.records import roles
from runner.reading.records.cells import FEW_LABELS, MOST_LABELS, Cells, comparable, shown
from runner.reading.records.keys import RecordKeys, several
from runner.reading.records.table import Table
from runner.reading.sheet import fold

_PERSONAL = ("birth", "entry", "exit", "exit_age", "id")
"""The roles by which records may be neither chosen nor divided."""
_MOST_RECORDS_A_LIFE = 20
"""On average. Labels with more are classes, even if each has one date of birth, as in data by year of birth."""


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


def matching(cells: Cells, among: Mask, wanted: Filter, heading: str, file: str) -> Mask:
    """The rows with a label. For the sex, the file's own code comes first, and then what its codes stand for."""
    matches = np.array([comparable(text) == comparable(wanted.value) for text in cells.texts])
    if wanted.setting == "sex" and not matches.any() and (sex := parse_sex(wanted.value)):
        sexes = sex_labels(cells.texts, vocabulary.languages_of("headings.sex", fold(heading)))
        matches = np.array([sexes[text] == sex for text in cells.texts])
    if not matches.any():
        asked = key(f"dataset.{wanted.setting}")
        raise InvalidInput(f"{file} has no record for {asked}. Under {heading!r} it has {shown(cells.take(among))}.")
    return matches[cells.codes]


def singles_out(cells: Cells, matches: Mask, birth: Indices | None) -> bool:
    """Whether the label of the rows that match is a person's: they are one life's, and the column is like ids."""
    lives = np.count_nonzero(matches) if birth is None else np.unique(birth[matches]).size
    # Two labels with a life each are as likely to be the sexes.
    return bool(lives == 1) and has_a_life_each(cells, birth, more_than=2)


def has_a_life_each(cells: Cells, birth: Indices | None, more_than: int = FEW_LABELS) -> bool:
    """Whether the labels go with lives one to one, or nearly, as ids do. A date of birth stands for a life."""
    labels, rows = len(cells.distinct), cells.codes.size
    if labels <= more_than or rows > _MOST_RECORDS_A_LIFE * labels:
        return False
    if birth is None:
        return rows < 2 * labels
    pairs = np.unique(birth * labels + cells.codes).size  # One number for each pair of a birth and a label.
    share_a_birth = labels <= MOST_LABELS and labels >= 2 * np.unique(birth).size  # As model points may.
    return pairs < 2 * labels and not share_a_birth
