"""The typed columns of Parquet files and DataFrames, brought to days, numbers and text."""

import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from methods.errors import InvalidInput
from runner.reading.sheet import cell_text

_EARLIEST, _LATEST = np.datetime64("1500-01-01", "s"), np.datetime64("2260-01-01", "s")
"""An earlier time is impossible, and a later one only says that a record is in force. Time zones hold between them."""


def from_pandas(column: Any) -> pa.ChunkedArray:
    """A Series or an Index."""
    kind = column.dtype.categories.dtype if isinstance(column.dtype, pd.CategoricalDtype) else column.dtype
    if isinstance(kind, pd.PeriodDtype | pd.IntervalDtype):
        return _as_printed(*pd.factorize(column))
    try:
        converted = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # Such as dates and text in one column.
        converted = pa.array(map(cell_text, column.to_numpy(dtype=object, na_value=None)), pa.string())
    return _plain(converted if isinstance(converted, pa.ChunkedArray) else pa.chunked_array([converted]))


def from_parquet(column: pa.ChunkedArray, about: pa.Field) -> pa.ChunkedArray:
    """Until pandas has registered its own types, a period is a bare count, and only the field says what it counts."""
    marks = about.metadata or {}
    name, details = marks.get(b"ARROW:extension:name", b"").decode(), marks.get(b"ARROW:extension:metadata", b"")
    if isinstance(column.type, pa.ExtensionType):
        name, details = column.type.extension_name, column.type.__arrow_ext_serialize__()
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], column.type.storage_type)
    if name == "pandas.period":
        codes, ordinals = pd.factorize(column.to_pandas(types_mapper=pd.ArrowDtype))
        periods = pd.PeriodIndex.from_ordinals(ordinals.to_numpy(np.int64), freq=json.loads(details)["freq"])
        return _as_printed(codes, periods)
    return _plain(column)


def _as_printed(codes: Any, distinct: Any) -> pa.ChunkedArray:
    """From `pandas.factorize`, whose code for a missing value is -1."""
    texts = pa.array(map(str, distinct), pa.string())
    return pa.chunked_array([texts.take(pa.array(codes, mask=codes < 0))])


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return _local_days(column) if pa.types.is_timestamp(column.type) else column


def _local_days(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The day in the column's own time zone. Arrow's own casts need a database of zones, which Windows lacks."""
    times = column.cast(pa.timestamp(column.type.unit)).to_numpy().astype("datetime64[s]")
    times = np.minimum(np.maximum(times, _EARLIEST), _LATEST)
    if (zone := column.type.tz) is not None:
        try:
            times = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
        except (KeyError, ValueError):
            raise InvalidInput(f"The records' time zone, {zone}, is not known. Save their dates without one.") from None
    return pa.chunked_array([pa.array(times.astype("datetime64[D]"), from_pandas=True)])
