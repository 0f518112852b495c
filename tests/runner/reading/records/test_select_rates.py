"""Actual over expected on a select table's rates."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from methods import Experience, InvalidInput
from methods.resampling.intervals import DefaultInterval
from runner.datasets.file import File
from runner.datasets.from_python import from_python
from runner.datasets.records import Records
from runner.datasets.segments import segment_source
from runner.export import Export
from runner.studies.actual_expected import ActualExpectedStudy
from runner.studies.base import Setup
from tests.files import refused
from tests.runner.reading.records.reading import FAULTS

SOA = {"path": str(FAULTS / "select_standard.xml"), "age_offset": 0.5}
POLICIES = pd.read_csv(FAULTS / "select_policies.csv")
KEYS = {"event": "death", "end": "2022-12-31", "rate_year": "policy", "exposure_type": "initial"}


def compared(dataset, data, **parts):
    """The study's result, and the codes of all its warnings."""
    loaded = from_python(data, segment_source(dataset))
    setup = Setup(
        parts={"dataset": dataset, "interval": DefaultInterval(), **parts}, seed=0, inputs={"dataset": loaded}
    )
    result = ActualExpectedStudy().run(setup)
    return result, {warning.code: warning for warning in (*loaded.warnings, *result.warnings)}


def expected_by(result, factor, weight="lives"):
    rows = result.tables["actual_expected"].query("factor == @factor and weight == @weight")
    return dict(zip(rows.segment, rows.expected, strict=True))


def test_select_rates_give_the_true_ratio():
    result, warned = compared(Records(standard=SOA, **KEYS), POLICIES)
    first = 400 * np.array([0.018939, 0.020643, 0.022501, 0.024526, 0.026734])
    second = np.array([392, 392, 391, 390, 389]) @ [0.036126, 0.039377, 0.042921, 0.046784, 0.050995]
    assert expected_by(result, "duration") == pytest.approx({"1": first.sum(), "2": second})
    assert result.metrics["actual_over_expected"] == pytest.approx(130 / (first.sum() + second))
    assert result.metrics["actual_over_expected"] == pytest.approx(1, abs=0.005)
    assert not warned
    ratio, select = result.metrics["credible_ae"], result.tables["credible_select_table"].set_index(["age", "duration"])
    assert select.loc[(80, 2)].tolist() == pytest.approx([0.036126, ratio * 0.036126])
    assert result.tables["credible_table"].set_index("age").standard[[75, 95]].tolist() == [0.030772, 0.172462]


def force(issue_age, year):
    return 0.004 * np.exp(0.09 * (issue_age + year - 51)) * np.select([year == 1, year == 2], [0.4, 0.7], 1.0)


def select_table(folder, ages=range(45, 76)):
    age = np.array(ages)
    rates = {name: 1 - np.exp(-force(age, np.array(year))) for year, name in enumerate(["1", "2", "Ultimate"], 1)}
    pd.DataFrame({"Issue age": age} | rates).to_csv(folder / "select.csv", index=False)
    return {"path": str(folder / "select.csv"), "age_offset": 0.5}


@pytest.fixture
def standard(tmp_path):
    return select_table(tmp_path)


def book():
    """Policies of whole calendar years, each of which dies on the last day of one or is in force; and their years."""
    rng, size = np.random.default_rng(0), 600
    issued, age = rng.integers(2012, 2020, size=size), rng.integers(50, 60, size=size)
    last = np.minimum(issued + rng.geometric(0.1, size) - 1, 2020)
    policies = pd.DataFrame({"issue date": [f"{year}-01-01" for year in issued], "issue age": age})
    policies["exit"] = [f"{year}-12-31" if year < 2020 else None for year in last]
    policies["status"] = np.where(last < 2020, "death", "active")
    policies = policies.assign(plan=rng.choice(["Term", "Whole"], size), face=rng.integers(1, 9, size) * 1000)
    years = policies.assign(
        year=[range(*span) for span in zip(issued, np.minimum(last, 2019) + 1, strict=True)], issued=issued, last=last
    )
    years = years.explode("year").astype({"year": int}).eval("duration = year - issued + 1")
    return policies, years.assign(force=force(years["issue age"], years.duration), died=years.year == years["last"])


BOOK, YEARS = book()
OF_BOOK = {"event": "death", "end": "2019-12-31", "rate_year": "policy"}
DURATIONS = YEARS.duration.map({1: "1", 2: "2"}).fillna("3+")


@pytest.mark.parametrize("kind", ["central", "initial"])
def test_every_factor_against_a_sum_over_policy_years(kind, standard):
    keys = OF_BOOK | {"exposure_type": kind, "by": "plan", "columns": {"amount": "face"}}
    result, _ = compared(Records(standard=standard, **keys), BOOK)
    rate = YEARS.force if kind == "central" else 1 - np.exp(-YEARS.force)
    for weight, expected in (("lives", rate), ("amounts", rate * YEARS.face)):
        for factor, segment in (("duration", DURATIONS), ("year", YEARS.year.astype(str)), ("plan", YEARS.plan)):
            assert expected_by(result, factor, weight) == pytest.approx(
                expected.groupby(segment.to_numpy()).sum().to_dict()
            )
        assert sum(expected_by(result, "age", weight).values()) == pytest.approx(expected.sum())
    assert list(expected_by(result, "duration")) == ["1", "2", "3+"]
    assert result.tables["by_age"].expected.sum() == pytest.approx((rate * YEARS.face).sum())
    assert list(result.tables["credible_table"]) == ["age", "standard", "rate", "rate_plan_Term", "rate_plan_Whole"]


def test_the_table_is_moved_to_the_ages_of_the_rows_and_cut_to_those_attained(standard):
    result, _ = compared(Records(standard=standard | {"age_offset": 0}, max_age=58, **OF_BOOK), BOOK)
    young = YEARS["issue age"] + YEARS.duration - 1 <= 58
    assert result.metrics["expected"] == pytest.approx(YEARS.force[young].sum() * np.exp(0.09 / 2))


def test_a_table_by_issue_age_and_duration_gives_what_its_records_give(standard):
    cells = YEARS.groupby(["plan", "issue age", "duration"], as_index=False).died.agg(deaths="sum", exposure="size")
    result, warned = compared(File(standard=standard, exposure_type="central", age_offset=0.5, by="plan"), cells)
    assert expected_by(result, "duration") == pytest.approx(YEARS.force.groupby(DURATIONS.to_numpy()).sum().to_dict())
    assert expected_by(result, "plan") == pytest.approx(YEARS.force.groupby(YEARS.plan.to_numpy()).sum().to_dict())
    assert result.metrics["actual"] == YEARS.died.sum()
    assert "select_rates_unused" not in warned


BORN = POLICIES.assign(birth=(2020 - POLICIES["issue age"]).astype(str) + "-07-01", number=range(len(POLICIES))).drop(
    columns="issue age"
)
BY_AGE = pd.DataFrame({"age": [80, 81, 82], "deaths": [8, 22, 24], "exposure": [400, 792, 792]})
WITHOUT_DURATIONS = {
    "a table by age": (File, {"exposure_type": "initial"}, BY_AGE, ()),
    "an Experience": (File, {}, Experience(**BY_AGE), ()),
    "years from birthdays": (Records, KEYS | {"rate_year": "birthday"}, BORN, ("dataset.rate_year",)),
    "merged lives": (
        Records,
        KEYS | {"rate_year": None, "columns": {"id": "number"}},
        BORN,
        ("dataset.rate_year", "dataset.columns.id"),
    ),
}


@pytest.mark.parametrize("case", WITHOUT_DURATIONS)
def test_data_without_durations_are_warned_of_until_the_ultimate_rates_are_chosen(case):
    dataset, keys, data, cures = WITHOUT_DURATIONS[case]
    result, warned = compared(dataset(standard=SOA, **keys), data)
    assert warned["select_rates_unused"].keys == (*cures, "dataset.standard.column", "dataset.standard.sheet")
    chosen, warned = compared(dataset(standard=SOA | {"sheet": 2}, **keys), data)
    assert "select_rates_unused" not in warned
    assert chosen.metrics == result.metrics


def test_no_message_advises_one_issue_age_and_choosing_one_is_warned_of():
    assert "issue_age" not in segment_source(File(standard=SOA)).read_frame(BY_AGE).summary
    _, warned = compared(Records(standard=SOA | {"issue_age": 80}, **KEYS), POLICIES)
    assert warned["one_issue_age"].keys == ("dataset.standard.issue_age",)


def test_entry_is_taken_as_issue_with_a_warning_unless_it_is_plainly_so():
    unsaid = Records(standard=SOA, **KEYS | {"rate_year": None})
    (by_births, warned), (by_issue_ages, quiet) = compared(unsaid, BORN), compared(unsaid, POLICIES)
    assert by_births.metrics == by_issue_ages.metrics
    assert (list(warned), list(quiet)) == (["entry_taken_as_issue"], [])


def test_data_by_age_get_a_plain_select_table_s_ultimate_rates_at_the_ages_reached(standard):
    by_age = BY_AGE.assign(age=[60, 61, 62])
    result, warned = compared(File(standard=standard, exposure_type="central", age_offset=0.5), by_age)
    assert result.metrics["expected"] == pytest.approx(by_age.exposure @ force(by_age.age - 2, np.array(3)))
    assert "select_rates_unused" in warned


def test_issue_ages_that_the_table_lacks(tmp_path):
    old = POLICIES.assign(**{"issue age": POLICIES["issue age"] + 2})
    result, warned = compared(Records(standard=SOA, **KEYS), old)
    assert warned["select_rates_lacking"].ages == (86,)
    assert expected_by(result, "duration")["1"] == pytest.approx(
        400 * (0.022501 + 0.024526 + 0.026734 + 0.029140 + 0.079406)
    )
    with refused("age 55"):
        compared(Records(standard=select_table(tmp_path, [*range(45, 55), *range(56, 76)]), **OF_BOOK), BOOK)
    with pytest.raises(InvalidInput) as refusal:
        compared(Records(standard=select_table(tmp_path, range(45, 61)), **OF_BOOK), BOOK)
    assert "dataset.max_age" in refusal.value.keys


def test_a_table_whose_durations_are_stated_by_their_cells(standard, tmp_path):
    cells = YEARS.groupby(["issue age", "duration"], as_index=False).died.agg(deaths="sum", exposure="size")
    cells.to_csv(tmp_path / "cells.csv", index=False, header=False)
    ranges = {
        name: f"{at}1:{at}{len(cells)}"
        for at, name in zip("ABCD", ("age", "duration", "deaths", "exposure"), strict=True)
    }
    table = File(
        path=str(tmp_path / "cells.csv"), cells=ranges, standard=standard, exposure_type="central", age_offset=0.5
    )
    experience = segment_source(table).load(0).experience
    assert experience.exposure @ experience.standard == pytest.approx(YEARS.force.sum())


@pytest.mark.parametrize("more", [{"column": "Ultimate"}, {"columns": {"rate": "Ultimate", "age": 1}}])
def test_a_chosen_column_of_ultimate_rates_is_read_at_the_ages_reached(standard, more):
    by_age = BY_AGE.assign(age=[60, 61, 62])
    result, warned = compared(File(standard=standard | more, exposure_type="central", age_offset=0.5), by_age)
    assert result.metrics["expected"] == pytest.approx(by_age.exposure @ force(by_age.age - 2, np.array(3)))
    assert not warned


def test_a_select_standard_is_read_once(monkeypatch):
    read, read_bytes = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(path.name) or read_bytes(path))
    segment_source(File(standard=SOA)).read_frame(BY_AGE)
    assert read == ["select_standard.xml"]


def test_an_export_has_the_select_rates_too(standard):
    result, _ = compared(Records(standard=standard, **OF_BOOK), BOOK, export=Export(formats=("csv", "xtbml")))
    select = pd.read_csv(io.BytesIO(result.files["graduation_select.csv"]))
    assert select.standard.tolist() == pytest.approx(force(select.age, select.duration).tolist())
    assert select.rate.tolist() == pytest.approx((select.standard * result.metrics["credible_ae"]).tolist())
    assert b"ultimate" in re.search(rb"<TableName>.*</TableName>", result.files["graduation.xml"])[0]
