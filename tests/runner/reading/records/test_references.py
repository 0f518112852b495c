"""Records against values from R's survival, from actxps and from counts of days."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from tests.data import outside

HERE = Path(__file__).parent
EDGES = pd.read_csv(HERE / "edge_cases_expected.csv", dtype={"record": str}).query("record == 'all'")


def assert_agrees(experience, expected, atol, rtol):
    assert experience.age.tolist() == expected.age.tolist()
    assert experience.deaths.tolist() == expected.deaths.tolist()
    np.testing.assert_allclose(experience.exposure, expected.exposure, atol=atol, rtol=rtol)
    if "exposure_squared" in expected and expected.exposure_squared.notna().all():
        np.testing.assert_allclose(experience.exposure_squared, expected.exposure_squared, atol=1e-6, rtol=rtol)
    else:
        assert not experience.amounts


@pytest.mark.parametrize("overrides", EDGES["keys"].unique())
def test_edge_cases(overrides):
    keys = {"event": "death", "start": "2019-01-01", "end": "2021-12-31", "columns": {}}
    for key, value in (term.split("=") for term in overrides.split() if term != "default"):
        (keys["columns"] if key.startswith("columns.") else keys)[key.removeprefix("columns.")] = value
    experience = runner.read_records(HERE / "edge_cases.csv", **keys)
    assert_agrees(experience, EDGES[EDGES["keys"] == overrides], atol=1e-9, rtol=0)


def case(name):
    row = pd.read_csv(outside("records/index.csv"), index_col="case").loc[name]
    return outside(f"records/{row.data}"), json.loads(row["keys"]), pd.read_csv(outside(f"records/{row.reference}"))


@pytest.mark.parametrize(
    "name",
    [
        *("channing_central", "channing_initial"),
        *("dmlate_central", "dmlate_nearest_female", "dmlate_initial", "dmlate_calendar_next"),
        *("census_initial", "census_amounts", "census_all_exits"),
    ],
)
def test_public_records(name):
    path, keys, expected = case(name)
    assert_agrees(runner.read_records(path, **keys), expected, atol=1e-6, rtol=1e-9)


def test_a_surface_has_one_window_for_each_year():
    path, keys, expected = case("dmlate_by_year")
    surface = runner.read_records(path, **keys | {"start": 1995, "end": 2009}, surface="year")
    expected = expected.sort_values(["age", "year"])
    assert surface.year.tolist() == expected.year.tolist()
    assert (surface.age.tolist(), surface.deaths.tolist()) == (expected.age.tolist(), expected.deaths.tolist())
    np.testing.assert_allclose(surface.exposure, expected.exposure, atol=1e-6)
    one_year = runner.read_records(path, event="dead", year=2001)
    assert_agrees(one_year, expected[expected.year == 2001], atol=1e-6, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("gender", "column"), [("F", "female"), ("M", "male")])
def test_actual_over_expected_by_product(gender, column, outputs):
    path, _, expected = case("census_ae")
    keys = f"event=Death rate_year=policy end=2019-12-31 exposure_type=initial where=gender:{gender} by=product"
    keys += f" columns.amount=premium standard.column={column}"
    files = [f"dataset.path='{path}'", f"dataset.standard.path='{outside('records/census_standard.csv')}'"]
    chosen = ["study=actual_expected", "dataset=records", "tracking.detail=light"]
    runner.run([*chosen, *files, *(f"dataset.{key}" for key in keys.split())], quiet=True)
    found = runner.load(table="actual_expected").query("factor == 'product'")
    expected = expected[expected.gender == gender]
    assert found[["weight", "segment"]].values.tolist() == expected[["weight", "product"]].values.tolist()
    np.testing.assert_allclose(found[expected.columns[3:]], expected[expected.columns[3:]], rtol=1e-7)
