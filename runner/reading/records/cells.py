"""One column of records. Its distinct cells are few beside its rows, so each is interpreted once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from runner.reading.cells.dates import readings
from runner.reading.sheet import cell_text, fold

MOST_LABELS = 200
"""In a column of statuses or segments. With more, it is taken to hold something personal."""
FEW_LABELS, _ROWS_A_LABEL = 5, 2
"""Beyond a few labels, each must be shared by more than this many rows on average. Names and ids are not."""
_PADDING = " \t\"'=\xa0\ufeff\u200b\u200e\x1a\x00"
"""Around a cell: spaces, stray quotes, and a spreadsheet's ways of keeping text as text."""
_LONGEST_LABEL = 40


@dataclass(frozen=True, eq=False)
class Cells:
    """A column as its distinct cells, trimmed, and the one that each row has."""

    distinct: pa.StringArray = field(repr=False)
    codes: Indices = field(repr=False)

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Cells":
        """From a column of any type. Stored dates and numbers become text, and a null is blank."""
        if pa.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        if pa.types.is_nested(column.type):
            raise InvalidInput("A column of the records holds lists or structures. Give one value in each cell.")
        if pa.types.is_null(column.type) or not len(column):
            return cls(pa.array([""]), np.zeros(len(column), dtype=np.intp))
        chunks = pc.dictionary_encode(column, null_encoding="encode").chunks
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
        text = chunks[-1].dictionary.cast(pa.string()).fill_null("")
        return cls(pc.utf8_trim(text, _PADDING), codes)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells."""
        return [cell_text(text) for text in self.distinct.to_pylist()]

    def rows_with(self, text: str) -> Mask:
        """The rows that hold exactly this."""
        return pc.equal(self.distinct, text).to_numpy(zero_copy_only=False)[self.codes]

    def take(self, rows: Mask | Indices) -> "Cells":
        """Some of the rows, without the cells that only the others had."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Cells(self.distinct.filter(used), (np.cumsum(used, dtype=codes.dtype) - 1)[codes])

    def grouped(self) -> tuple[list[str], Indices]:
        """The labels in order, with those that `comparable` cannot tell apart joined; and each row's label."""
        spelling = {comparable(text): text for text in reversed(self.texts)}
        keys = sorted(spelling, key=_natural_order)
        place = {key: index for index, key in enumerate(keys)}
        of_cell = np.array([place[comparable(text)] for text in self.texts], dtype=np.intp)
        return [spelling[key] for key in keys], of_cell[self.codes]

    @property
    def is_personal(self) -> bool:
        """Whether the cells are so seldom repeated that they may be names or ids, or else are dates."""
        if len(self.distinct) > MOST_LABELS:
            return True
        labels = {comparable(text) for text in self.texts}
        if len(labels) > FEW_LABELS and len(labels) * _ROWS_A_LABEL >= self.codes.size:
            return True
        return any(map(_is_date, self.texts))


def comparable(label: object) -> str:
    """A label without its case, accents and outer spaces. 1, 1.0 and true are the same."""
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(str(label)))
    return {"true": "1", "false": "0"}.get(text, text)


def shown(cells: Cells, meanings: Sequence[str] = ()) -> str:
    """The labels with their counts, and the meaning of each, for a message; unless they may be personal."""
    if cells.is_personal:
        return f"{len(cells.distinct):,} values that are not shown, since they may be personal"
    labels, of_row = cells.grouped()
    counts = np.bincount(of_row, minlength=len(labels))
    words = [f"{label[:_LONGEST_LABEL] or 'blank'} {count:,}" for label, count in zip(labels, counts, strict=True)]
    return ", ".join(f"{word} ({meaning})" for word, meaning in zip(words, meanings, strict=False)) or ", ".join(words)


def _is_date(text: str) -> bool:
    return bool(readings(text)) or bool(re.search(r"\d+[-/.]\d+[-/.]\d+", text))


def _natural_order(label: str) -> list[str | int]:
    """Puts band 2 before band 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", label))]
