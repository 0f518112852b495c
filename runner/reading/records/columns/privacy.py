"""Which labels may leave the reader. A cell that has slipped into the wrong column may hold a name or an id."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from methods.arrays import Indices, Mask
from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.cells.dates import readings
from runner.reading.records.columns.cells import Cells, comparable

RARE = "(rare)"
"""Stands for all the labels of a column that are withheld."""
MOST_LABELS = 200
"""In a column of statuses or segments. With more, it is taken to hold something personal."""
_FEW_LABELS, _ROWS_A_LABEL = 5, 2
"""Beyond a few labels, each must be shared by more than this many rows on average. Names and ids are not."""
_FEWEST_LIVES = 3
"""Dates of birth that share a label which is no one's own. A joint policy's number has two."""
_FEWEST_RECORDS = 5
"""The same, where there are no births by which to tell one life's records from another's."""
_MOST_RECORDS_A_LIFE = 20
"""A label with more is a class, even if it has one date of birth, as in data by year of birth."""
_SHORT_CODE = re.compile(r"\d|[a-z]{1,2}")
_SERIES, _FARTHEST = re.compile(r"[0-9]{1,4}"), 20
"""A year, an age or a term; and how far from a common one another may lie."""
_MISSING = ("", "n/a", "null", "none", "nan", "unknown", "missing", "other", "-", ".", "?")
_LONGEST_LABEL = 40


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels of some good records, in order, with `RARE` last in place of any that could be a person's own."""

    names: list[str]
    of_row: Indices = field(repr=False)

    @classmethod
    def of(cls, cells: Cells, birth: Indices | None, typed: Collection[object] = ()) -> "Labels":
        """The labels that the user has `typed` are no secret."""
        if len(cells.distinct) > MOST_LABELS:
            return cls([RARE], np.zeros(cells.codes.size, dtype=np.intp))
        names, of_row = cells.grouped()
        known = set(map(comparable, typed))
        like_ids = has_a_life_each(cells, birth)
        rare = _rare(of_row, len(names), birth, like_ids)
        rare &= ~_continue_a_series(names, ~rare)
        passes = np.array(
            [
                comparable(name) in known or not (_is_date(name) or (is_rare and _could_be_an_id(name, like_ids)))
                for name, is_rare in zip(names, rare, strict=True)
            ],
            dtype=bool,
        )
        if passes.all():
            return cls(names, of_row)
        kept = [name for name, is_kept in zip(names, passes, strict=True) if is_kept]
        return cls([*kept, RARE], np.where(passes, np.cumsum(passes) - 1, len(kept))[of_row])

    @property
    def withheld(self) -> Mask:
        """The rows whose own label is not among `names`."""
        return self.of_row == (self.names.index(RARE) if RARE in self.names else -1)

    def among(self, rows: Mask | Indices) -> list[str]:
        """The names that these rows have."""
        return [self.names[place] for place in np.unique(self.of_row[rows])]

    def counted(self, rows: Mask | Indices | None = None, meanings: Sequence[str] = ()) -> str:
        """For a message: each label of these rows, or of all, with its count and any meaning."""
        counts = np.bincount(self.of_row if rows is None else self.of_row[rows], minlength=len(self.names))
        words = []
        for place in np.flatnonzero(counts).tolist():
            name, count = self.names[place], counts[place]
            word = f"{name[:_LONGEST_LABEL] or 'blank'} {count:,}"
            if name == RARE:
                word = f"{count:,} with values that are not shown, since they may be personal"
            words.append(f"{word} ({meanings[place]})" if meanings else word)
        return ", ".join(words)


def is_personal(cells: Cells) -> bool:
    """Whether a column's cells are so seldom repeated that they may be names or ids, or else are mostly dates."""
    if len(cells.distinct) > MOST_LABELS:
        return True
    labels = {comparable(text) for text in cells.texts}
    if len(labels) > _FEW_LABELS and len(labels) * _ROWS_A_LABEL >= cells.codes.size:
        return True
    return bool(np.array([_is_date(text) for text in cells.texts])[cells.codes].mean() > 0.5)


def singles_out(cells: Cells, matches: Mask, birth: Indices | None) -> bool:
    """Whether the label of the rows that match is a person's: they are one life's, and the column is like ids."""
    lives = np.count_nonzero(matches) if birth is None else np.unique(birth[matches]).size
    # Two labels with a life each are as likely to be the sexes.
    return bool(lives == 1) and has_a_life_each(cells, birth, more_than=2)


def has_a_life_each(cells: Cells, birth: Indices | None, more_than: int = _FEW_LABELS) -> bool:
    """Whether the labels go with lives one to one, or nearly, as ids do. A date of birth stands for a life."""
    labels, rows = len(cells.distinct), cells.codes.size
    if labels <= more_than or rows > _MOST_RECORDS_A_LIFE * labels:
        return False
    if birth is None:
        return rows < 2 * labels
    pairs = np.unique(birth * np.int64(labels) + cells.codes).size  # One number for each pair of a birth and a label.
    share_a_birth = labels <= MOST_LABELS and labels >= 2 * np.unique(birth).size  # As model points may.
    return pairs < 2 * labels and not share_a_birth


def _rare(of_row: Indices, labels: int, birth: Indices | None, like_ids: bool) -> Mask:
    """For each label, whether so few lives have it that it could be their own."""
    records = np.bincount(of_row, minlength=labels)
    if birth is None:
        return records < _FEWEST_RECORDS
    few = (records <= _MOST_RECORDS_A_LIFE) | like_ids
    if not few.any():
        return few
    rows = few[of_row]
    label_of_life = np.unique(birth[rows] * np.int64(labels) + of_row[rows]) % labels
    return few & (np.bincount(label_of_life, minlength=labels) < _FEWEST_LIVES)


def _continue_a_series(names: list[str], common: Mask) -> Mask:
    """The numbers that lie among the common ones or near them, as the earliest years of issue do."""
    numbers = np.array([float(name) if _SERIES.fullmatch(name) else np.nan for name in names])
    if (known := numbers[common & ~np.isnan(numbers)]).size < 2:
        return np.zeros_like(common)
    reach = min(np.ptp(known), _FARTHEST)
    return np.abs(numbers[:, None] - known).min(axis=1) <= reach


def _could_be_an_id(label: str, like_ids: bool) -> bool:
    """Not a usual word for a status or for a missing value, nor a code too short to tell many lives apart."""
    text = comparable(label)
    is_status = any(vocabulary.means(f"records.{kind}", headings.words(label)) for kind in ("ended", "in_force"))
    is_code = bool(_SHORT_CODE.fullmatch(text)) and not like_ids
    return not (is_status or is_code or text in _MISSING)


def _is_date(text: str) -> bool:
    return bool(readings(text)) or bool(re.search(r"\d+[-/.]\d+[-/.]\d+", text))
