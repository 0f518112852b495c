"""Curves and surfaces are read in one way, and a message names the keys of the group that is being read."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from methods.errors import InvalidInput
from runner import read_experience, read_surface
from runner.datasets.builtin import Builtin
from runner.datasets.file import File
from runner.datasets.invented_surfaces import InventedSurface
from runner.datasets.rate_table import RateTable
from runner.studies.surplus import BuiltinMortality, ImprovementFile, LapseFile, MortalityFile, MortalityTable
from tests.files import warns
from tests.runner.reading.tables.invented import PLAIN, Q, rows
from tests.runner.reading.tables.test_layouts import REFUSED
from tests.runner.reading.tables.test_surface_layouts import WARNED

YEARS = (2017, 2018, 2019)
READERS = {"curve": lambda path, **keys: read_experience(path, year=2019, **keys), "surface": read_surface}


def each_year(heading, form, **more):
    return f"Year,{heading}\n" + "".join(rows(f"{year},{form}", **more) for year in YEARS)


def test_sexes_that_do_not_add_up_are_warned_of_once_with_their_cells(write):
    deaths = write(each_year("Age,Male,Female,Total", "{x},{d},300,{t}", t=[750, 780, 900, 820]), "deaths.csv")
    lives = write(each_year("Age,Male", "{x},{e}"), "exposure.csv")
    with warns("sexes_mismatch") as caught:
        read_surface(deaths, exposure_path=lives, sex="male")
    assert [each.message.notice.cells for each in caught] == [tuple((62, year) for year in YEARS)]


@pytest.mark.parametrize("reader", READERS)
def test_a_larger_table_is_warned_of(write, reader):
    larger = "\n,Age,qx\n" + "".join(f",{50 + i},0.0{10 + i}\n" for i in range(12))
    with warns("other_table"):
        READERS[reader](write(each_year("Age,Deaths,Exposure", "{x},{d},{e}") + larger))


@pytest.mark.parametrize("reader", READERS)
def test_a_named_rate_is_read_alone(write, reader):
    with warns("exposure_ignored"):
        found = READERS[reader](write(each_year("Age,Deaths,Exposure,qx", "{x},{d},{e},{q}")), columns={"rate": "qx"})
    assert (np.unique(found.crude).tolist(), found.has_deaths) == (Q, False)


@pytest.mark.parametrize("dataset", [Builtin(name="us1990", min_age=50, max_age=95), InventedSurface()])
def test_a_standard_table_is_opened_once(write, monkeypatch, dataset):
    path = write("Age,qx\n" + "".join(f"{age},{0.001 * 1.1 ** (age - 50):.6f}\n" for age in range(50, 100)))
    opened, read_bytes = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda file: opened.append(str(file)) or read_bytes(file))
    dataclasses.replace(dataset, standard={"path": path}).load(0)
    assert opened.count(path) == 1


def test_a_file_keeps_its_name_under_another_group(write):
    summary = MortalityFile(path=write(PLAIN, "dataset.csv")).load(0).summary
    assert summary.startswith("dataset.csv: ") and "mortality.exposure_type=central" in summary


@pytest.mark.parametrize(
    ("source", "named"),
    [
        (lambda path: MortalityFile(path=path), "mortality.sex"),
        (lambda path: MortalityTable(path=path), "mortality.sex"),
        (lambda path: RateTable(path=path), "study.truth_table.sex"),
        (lambda path: Builtin(standard={"path": path}), "dataset.standard.sex"),
        (lambda path: BuiltinMortality(standard={"path": path}), "mortality.standard.sex"),
    ],
)
def test_a_key_is_named_from_the_group(write, source, named):
    with pytest.raises(InvalidInput) as refusal:
        source(write("Age,Male,Female\n" + rows("{x},{q},{q}"))).load(0)
    assert refusal.value.keys == (named,)


def advised(source):
    try:
        return {name for warning in source.load(0).warnings for name in warning.keys}
    except InvalidInput as refusal:
        return set(refusal.keys)


def has(settings, name):
    for part in name.split(".")[1:]:
        if not hasattr(settings, part):
            return False
        settings = getattr(settings, part)
    return True


@pytest.mark.parametrize("kind", [File, MortalityFile, MortalityTable, LapseFile, ImprovementFile])
def test_every_key_that_is_advised_exists_in_the_group(write, kind):
    texts = [*(text for text, _, _ in REFUSED.values()), *WARNED.values()]
    names = {name for text in texts for name in advised(kind(path=write(text)))}
    names -= {"study.by"} if kind is File else set()
    assert names and [name for name in names if not (name.startswith(kind.group) and has(kind(), name))] == []
