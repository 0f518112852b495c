"""One column of records. Its distinct cells are few beside its rows, so each is interpreted once."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from methods.arrays import Indices, Mask
from methods.errors import InvalidInput
from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.sheet import cell_text, fold

_PADDING = " \t\"'=\xa0\ufeff\u200b\u200e\x1a\x00"
"""Around a cell: spaces, stray quotes, and a spreadsheet's ways of keeping text as text."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A column as its distinct cells, trimmed, and the one that each row has."""

    distinct: pa.StringArray = field(repr=False)
    codes: Indices = field(repr=False)

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Cells":
        """From a column of any type. Stored dates and numbers become text, and a null is blank."""
        if pa.types.is_nested(column.type):
            raise InvalidInput("A column of the records holds lists or structures. Give one value in each cell.")
        if pa.types.is_null(column.type) or not len(column):
            return cls(pa.array([""]), np.zeros(len(column), dtype=np.intp))
        try:
            chunks = pc.dictionary_encode(column, null_encoding="encode").chunks
            text = chunks[-1].dictionary.cast(pa.string()).fill_null("")
        except pa.ArrowException:
            raise InvalidInput(
                f"A column of the records is stored as {column.type}, which cannot be read. Save it as text, numbers "
                "or dates."
            ) from None
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
        return cls(pc.utf8_trim(text, _PADDING), codes)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells."""
        return [cell_text(text) for text in self.distinct.to_pylist()]

    def rows_with(self, text: str) -> Mask:
        """The rows that hold exactly this."""
        return pc.equal(self.distinct, text).to_numpy(zero_copy_only=False)[self.codes]

    def rows_meaning(self, meaning: str) -> Mask:
        """The rows whose whole cell has one of the meanings in the vocabulary's ``records``."""
        means = [vocabulary.means(f"records.{meaning}", headings.words(text)) for text in self.texts]
        return np.array(means, dtype=bool)[self.codes]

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


def comparable(label: object) -> str:
    """A label without its case, accents and outer spaces. 1, 1.0 and true are the same."""
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(str(label)))
    return {"true": "1", "false": "0"}.get(text, text)


def _natural_order(label: str) -> list[str | int]:
    """Puts band 2 before band 10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", label))]
