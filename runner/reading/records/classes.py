"""The columns by which records are chosen or divided. Their labels are saved with the results, so none may be an id."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from runner.reading import headings, vocabulary
from runner.reading.labels import parse_sex, sex_labels
from runner.reading.records import roles
from runner.reading.records.cells import FEW_LABELS, Cells, comparable, shown
from runner.reading.records.keys import RecordKeys, several
from runner.reading.records.table import Table
from runner.reading.sheet import fold

_PERSONAL = ("birth", "entry", "exit", "exit_age", "id")
"""The roles by which records may be neither chosen nor divided."""
_FEWEST_LIVES = 10
"""A label that so many lives share is that of a class, such as one employer among hundreds, and names no person."""
_ROWS_COMPARED = 50_000
"""A longer file has too many ids for them to pass for classes."""


class Filter(NamedTuple):
    """One condition that a record must meet."""

    position: int
    key: str
    """``where`` or ``sex``."""
    value: str


def class_columns(table: Table, keys: RecordKeys, chosen: Mapping[str, int]) -> tuple[list[Filter], list[int]]:
    """The filters, and the positions of the segments. `chosen` has the position of the column in each role."""
    file, names = table.label, table.headings
    filters = []
    for term in several(keys.where):
        heading, colon, value = term.partition(":")
        if not colon:
            raise InvalidInput("For records, dataset.where needs a heading and a value, as in dataset.where=sex:F.")
        name = int(heading) if heading.isdigit() else heading
        filters.append(Filter(roles.position(name, names, file, "dataset.where"), "where", value))
    if keys.sex is not None and parse_sex(str(keys.sex)) != "total":
        found = [position for position, name in enumerate(names) if headings.label_kind([name]) == "sex"]
        if len(found) != 1:
            raise InvalidInput(f"{file} has no one column headed as the sex. Use dataset.where=Heading:Value.")
        filters.append(Filter(found[0], "sex", str(keys.sex)))
    by = [roles.position(name, names, file, "dataset.by") for name in several(keys.by)]
    for role in _PERSONAL:
        if chosen.get(role) in (*by, *(wanted.position for wanted in filters)):
            raise personal_choice(f"the {role} column, which is personal")
    return filters, by


def personal_choice(column: str) -> InvalidInput:
    """The refusal of a column, described in words, for choosing or dividing records."""
    return InvalidInput(
        f"dataset.by and dataset.where cannot use {column}: the choice is saved with the results. "
        "Use a column of classes, such as sex or product."
    )


def matching(cells: Cells, among: Mask, wanted: Filter, heading: str, file: str) -> Mask:
    """The rows with a label. For the sex, the file's own code comes first, and then what its codes stand for."""
    matches = np.array([comparable(text) == comparable(wanted.value) for text in cells.texts])
    if wanted.key == "sex" and not matches.any() and (sex := parse_sex(wanted.value)):
        sexes = sex_labels(cells.texts, vocabulary.languages_of("headings.sex", fold(heading)))
        matches = np.array([sexes[text] == sex for text in cells.texts])
    if not matches.any():
        raise InvalidInput(
            f"{file} has no record for dataset.{wanted.key}. Under {heading!r} it has {shown(cells.take(among))}."
        )
    return matches[cells.codes]


def singles_out(cells: Cells, matches: Mask, birth: Indices | None) -> bool:
    """Whether the label of the rows that match may be a person's: the column is like ids, and few lives have it."""
    # Two labels with a life each are as likely to be the sexes.
    if not (cells.is_personal or has_a_life_each(cells, birth, more_than=2)):
        return False
    lives = np.count_nonzero(matches) if birth is None else np.unique(birth[matches]).size
    return bool(lives < _FEWEST_LIVES)


def has_a_life_each(cells: Cells, birth: Indices | None, more_than: int = FEW_LABELS) -> bool:
    """Whether the labels go with dates of birth one to one, or nearly, as ids do however many records a life has."""
    labels = len(cells.distinct)
    if labels <= more_than or cells.codes.size > _ROWS_COMPARED:
        return False
    if birth is None:
        return labels == cells.codes.size
    pairs = np.unique(birth * labels + cells.codes).size  # One number for each pair of a birth and a label.
    return pairs < 2 * labels and labels < 2 * np.unique(birth).size
