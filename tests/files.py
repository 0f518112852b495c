"""Fixtures that write a small file and read it as dataset=file does."""

import contextlib
import re

import pytest

from methods.errors import GraduationWarning, InvalidInput
from runner.datasets.file import File
from tests.warned import codes


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return write


@pytest.fixture
def read(write):
    return lambda content, **keys: File(path=write(content), **keys).load(0)


@contextlib.contextmanager
def warns(code):
    """As `pytest.warns`, for a warning with this code."""
    with pytest.warns(GraduationWarning) as caught:
        yield caught
    assert code in codes(caught)


@contextlib.contextmanager
def refused(*facts, error=InvalidInput):
    """As `pytest.raises`. Each fact is the refusal's code; a key, perhaps with its value; or a figure or cell in it."""
    with pytest.raises(error) as caught:
        yield caught
    refusal = caught.value
    for fact in facts:
        if is_key := re.fullmatch(r"((?:dataset|study|interval|mortality)\.(?!csv)[\w.]+)(=.*)?", fact):
            assert is_key[1] in refusal.keys
        assert fact == refusal.code or fact in str(refusal)
