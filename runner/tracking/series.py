"""Curves as MLflow metrics, whose *step*, a whole number, serves as the horizontal axis."""

import contextlib
import math

import numpy as np
import pandas as pd

from runner.storage.folder import Invocation, JobRecord

Metric = tuple[str, float, int]
"""A name, a value and a step."""

BY_AGE, BY_SURPLUS = "by_age", "by_surplus"
_AGE_COLUMNS = ("rate", "lower", "upper", "coverage")
_BY_AGE_OF_A_SURFACE = ("ultimate", "coverage_by_age")
_SURPLUS_COLUMNS = ("cdf",)
_FINEST_STEPS_PER_YEAR = 1000
_LARGEST_STEP = 2**53
"""Beyond this a browser cannot hold a whole number."""


def job_series(invocation: Invocation, record: JobRecord) -> tuple[list[Metric], int]:
    """The curves of a job's main table, and how many steps make a year of age. A light sweep has none."""
    if invocation.manifest.full_detail and record.tables:
        with contextlib.suppress(FileNotFoundError, pd.errors.EmptyDataError):
            table = _main_table(invocation, record)
            if _is_axis(table, "age"):
                scale = _steps_per_year(table["age"].to_numpy(dtype=float))
                return _points(BY_AGE, table["age"] * scale, table, _AGE_COLUMNS), scale
            if _is_axis(table, "surplus"):
                return _points(BY_SURPLUS, table["surplus"], table, _SURPLUS_COLUMNS), 1
    return [], 1


def _main_table(invocation: Invocation, record: JobRecord) -> pd.DataFrame:
    """The first table. A surface has many rows for each age, so it gives a table by age, or else its last year."""
    name = next((name for name in _BY_AGE_OF_A_SURFACE if name in record.tables), record.tables[0])
    table = invocation.table(record, name)
    if _is_numeric(table, "age") and _is_numeric(table, "year") and not table["age"].is_unique:
        return table[table["year"] == table["year"].max()]
    return table


def _is_axis(table: pd.DataFrame, column: str) -> bool:
    return _is_numeric(table, column) and table[column].is_unique


def _is_numeric(table: pd.DataFrame, column: str) -> bool:
    return column in table and pd.api.types.is_numeric_dtype(table[column])


def _steps_per_year(age: np.ndarray) -> int:
    """Fractional ages are counted in tenths, hundredths or thousandths."""
    for scale in (1, 10, 100):
        if np.allclose(age * scale, np.rint(age * scale), rtol=0):
            return scale
    return _FINEST_STEPS_PER_YEAR


def _points(group: str, steps: pd.Series, table: pd.DataFrame, columns: tuple[str, ...]) -> list[Metric]:
    """One point for each column and whole step, with the steps in rising order."""
    points = {}
    for column in columns:
        if _is_numeric(table, column):
            for step, value in zip(steps.tolist(), table[column].tolist(), strict=True):
                if math.isfinite(value) and abs(step) < _LARGEST_STEP:
                    points[f"{group}/{column}", round(step)] = float(value)
    return [(name, value, step) for (name, step), value in sorted(points.items())]
