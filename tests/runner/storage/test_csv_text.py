import numpy as np
import pandas as pd
import pytest

from runner.storage.csv_text import as_csv

ROWS = 3000


def numbers():
    rng = np.random.default_rng(0)
    edges = [0.0, -0.0, 1.0, 1e-4, 9.9e-5, 1e9, 1e9 - 0.5, 1e16, 0.1, 5e-324, np.inf, -np.inf, np.nan]
    sizes = rng.standard_normal(ROWS) * 10.0 ** rng.integers(-20, 20, ROWS)
    return pd.DataFrame({"any, size": sizes, "edge": np.resize(edges, ROWS), "rounded": sizes.round(2)})


@pytest.mark.parametrize(
    "column",
    [
        [1, -2],
        [True, False],
        [np.nan],
        [0.5],
        ["cohort", " période ", "", None],
        ["a, b", 'said "so"', "two\nlines"],
        ["text", 1.0, None],
        np.array([0.1], dtype=np.float32),
        pd.array([1, None], dtype="Int64"),
        pd.to_datetime(["2020-01-31"]),
    ],
)
def test_a_large_table_has_the_bytes_that_pandas_gives(column):
    column = pd.Series(column)
    table = numbers().assign(other=column.iloc[np.arange(ROWS) % len(column)].reset_index(drop=True))
    assert as_csv(table) == table.to_csv(index=False, lineterminator="\n").encode()


def test_text_that_cannot_be_encoded_is_replaced():
    table = numbers().assign(name=pd.Series(["a\udcff"] * ROWS, dtype=object))
    assert as_csv(table).endswith(b",a?\n")
