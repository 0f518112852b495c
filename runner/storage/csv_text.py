"""A table as the bytes of its CSV file.

pandas spells each number by itself, which for a national table takes as long as a backtest. Arrow spells a whole column
at once. The bytes are those of pandas either way.
"""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

from methods.arrays import Floats

_MANY_CELLS = 5000
"""For fewer, pandas is as quick."""
_SPELT_ALIKE = (1e-4, 1e9)
"""Between these sizes Arrow and Python both write a fraction in its fewest digits, with no exponent."""


def as_csv(table: pd.DataFrame) -> bytes:
    """Without its index. Every number reads back exactly, and a missing value is blank."""
    # A lone column has its blanks quoted, to tell them from empty lines.
    is_large = table.size >= _MANY_CELLS and table.shape[1] > 1
    if is_large and (rows := _rows_by_arrow(table)) is not None:
        return _by_pandas(table.head(0)) + rows
    return _by_pandas(table)


def _by_pandas(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode(errors="replace")


def _rows_by_arrow(table: pd.DataFrame) -> bytes | None:
    """None if a column is of an unusual type, or has text that needs quotes or cannot be encoded."""
    content = io.BytesIO()
    try:
        columns = [_spelt(column) for _, column in table.items()]
        spelt = pa.table(columns, names=list(map(str, range(len(columns)))))
        csv.write_csv(spelt, content, csv.WriteOptions(include_header=False, quoting_style="none"))
    except (TypeError, ValueError):
        return None
    return content.getvalue()


def _spelt(column: pd.Series) -> pa.Array:
    if column.dtype == np.float64:
        return _spelt_floats(column.to_numpy())
    if column.dtype == np.int64:
        return pa.array(column)
    if column.dtype == np.bool_:
        return pa.array(np.where(column, "True", "False"))
    if pd.api.types.infer_dtype(column) == "string":
        return pa.array(column, pa.string())
    raise TypeError(column.dtype)


def _spelt_floats(values: Floats) -> pa.Array:
    """Whole numbers keep their ``.0``, so that a column reads back as the type that it was."""
    size, is_missing = np.abs(values), np.isnan(values)
    is_alike = (_SPELT_ALIKE[0] <= size) & (size < _SPELT_ALIKE[1]) & (values != np.floor(values))
    differs = ~(is_alike | is_missing)
    by_arrow = pa.array(values, mask=is_missing).cast(pa.string())
    by_python = pa.array(map(repr, values[differs].tolist()), pa.string())
    return compute.replace_with_mask(by_arrow, differs, by_python)
