"""``dataset.standard`` for a surface, from the files to the results."""

import warnings

import numpy as np
import pandas as pd
import pytest

from methods import GraduationError, GraduationWarning, Whittaker, graduate
from runner import read_experience, read_records, read_surface
from runner.datasets.invented_surfaces import InventedSurface
from runner.report.figures import job_charts
from runner.studies.truth import true_surface
from tests.data import ROOT
from tests.sweeps import plan
from tests.warned import codes, refusal_of

BY_AGE = ROOT / "docs" / "examples" / "standard.csv"


def rate(age, policy_year):
    return 0.0003 * 1.09 ** (age + policy_year - 31) * np.minimum(0.4 + 0.2 * policy_year, 1)


def wide(folder, heading="Issue age", last="Ultimate"):
    age = np.arange(20, 91)
    columns = {heading: age, "1": rate(age, 1), "2": rate(age, 2), last: rate(age, 3)}
    pd.DataFrame(columns).to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


def loaded(path, **keys):
    return InventedSurface(name="synthetic_select", min_age=55, standard={"path": str(path), **keys}).load(0)


def result(*overrides):
    (job,) = plan("study=surface", *overrides).jobs
    return job.built["study"].run(job.setup)


@pytest.mark.parametrize("last", ["Ultimate", "3"])
def test_a_select_table_is_looked_up_by_issue_age_and_duration(tmp_path, last):
    data = loaded(wide(tmp_path, last=last))
    cells = graduate(data.surface, warn=False).details
    np.testing.assert_allclose(cells.standard, -np.log1p(-rate(cells.age, cells.duration)))
    assert "converted to m" in data.summary
    assert ("standard_no_ultimate" in codes(data.warnings)) == (last == "3")


def test_no_advice_names_a_key_that_misses_the_standard(tmp_path):
    summary = loaded(wide(tmp_path, heading="Age")).summary
    assert "assumed to be those at issue" in summary and "select_ages" not in summary


def test_the_digest_follows_the_standard(tmp_path):
    plain = InventedSurface(name="synthetic_select", min_age=55).load(0)
    every = [plain, loaded(BY_AGE), loaded(BY_AGE, age_offset=0.5), loaded(wide(tmp_path))]
    assert len({data.digest for data in every}) == 4


def test_a_short_table_and_one_issue_age_are_refused(tmp_path):
    pd.read_csv(BY_AGE).query("age < 80").to_csv(tmp_path / "short.csv", index=False)
    with refusal_of(GraduationError, "dataset.min_age", "dataset.max_age", "ages 80"):
        loaded(tmp_path / "short.csv")
    with refusal_of(GraduationError, "dataset.standard.issue_age"):
        loaded(BY_AGE, issue_age=40)


def test_a_file_by_year_takes_a_table_by_age():
    surface = read_surface(BY_AGE.with_name("by_age_and_year.csv"), standard={"path": BY_AGE})
    cells = graduate(surface, warn=False).details.merge(pd.read_csv(BY_AGE))
    wanted = cells.qx if surface.exposure_type == "initial" else -np.log1p(-cells.qx)
    np.testing.assert_allclose(cells.standard, wanted)


def test_a_table_by_exact_age_is_moved_to_records_by_age_nearest_birthday():
    keys = {"event": "death", "start": "2019-01-01", "end": "2023-12-31", "min_age": 65, "max_age": 84}
    members = BY_AGE.with_name("members.csv")
    surface = read_records(members, surface="year", age_basis="nearest", standard={"path": BY_AGE}, **keys)
    cells = graduate(surface, warn=False).details
    force = -np.log1p(-pd.read_csv(BY_AGE, index_col="age").qx)
    half_a_year_younger = np.sqrt(force * force.shift()).loc[cells.age]
    found = -np.log1p(-cells.standard) if surface.exposure_type == "initial" else cells.standard
    assert surface.age_offset == -0.5
    np.testing.assert_allclose(found, half_a_year_younger)


@pytest.mark.slow
def test_the_study_compares_with_the_standard_and_its_export_serves_as_one(tmp_path):
    data = ["dataset=synthetic_select", "dataset.min_age=55"]
    first = result(*data, f"dataset.standard.path={BY_AGE}", "export=all")
    fit = first.tables["fit"]
    assert first.metrics["standard_ae"] == pytest.approx(fit.deaths.sum() / (fit.exposure @ fit.standard))
    assert set(first.tables["standard_ae"].factor) == {"all", "age", "duration"}
    assert "standard" in [chart.name for chart in job_charts(first.tables, {"study": "surface"})]

    (tmp_path / "own.csv").write_bytes(first.files["graduation_select.csv"])
    own = graduate(loaded(tmp_path / "own.csv", exposure_type="central").surface.select(fit.age.to_numpy() < 68))
    np.testing.assert_allclose(
        own.details.query("duration <= 15").standard, fit.query("duration <= 15 and age < 68").rate
    )


def test_a_select_table_gives_a_surface_by_year_its_ultimate_rates(tmp_path):
    data = InventedSurface(min_age=85, max_age=90, standard={"path": str(wide(tmp_path))}).load(0)
    cells = graduate(data.surface, Whittaker(smoothing=100), warn=False).details
    np.testing.assert_allclose(cells.standard, -np.log1p(-rate(cells.age - 2, 3)))


@pytest.mark.parametrize("name", ["synthetic_surface", "synthetic_select"])
def test_durations_under_an_unknown_heading_are_to_be_headed_again(tmp_path, name):
    age, year = (each.ravel() for each in np.mgrid[20:91, 1:4])
    pd.DataFrame({"Issue age": age, "t": year, "qx": rate(age, year)}).to_csv(tmp_path / "long.csv", index=False)
    with pytest.raises(GraduationError, match="Head their column Duration"):
        InventedSurface(name=name, standard={"path": str(tmp_path / "long.csv")}).load(0)


def test_a_classical_truth_is_fitted_without_the_standard():
    plain, referred = (InventedSurface(min_age=85, standard=keys).load(0) for keys in ({}, {"path": str(BY_AGE)}))
    surface, truth, _ = true_surface(referred, "lee_carter", 1.0)
    np.testing.assert_array_equal(truth, true_surface(plain, "lee_carter", 1.0)[1])
    assert surface.standard is not None


@pytest.mark.parametrize("read", [read_surface, read_experience])
@pytest.mark.parametrize(
    ("title", "data_offset", "own_offset", "is_warned_of"),
    [
        ("Female nonsmoker ANB", -0.5, None, True),
        ("By age nearest birthday", -0.5, 0.5, True),
        ("Female nonsmoker ALB", 0.5, None, True),
        ("Female nonsmoker ANB", -0.5, -0.5, False),
        ("Female nonsmoker ANB", -0.5, 0, False),
        ("Female nonsmoker ANB", 0, None, False),
        ("Albany pensioners", -0.5, None, False),
    ],
)
def test_moving_a_table_against_its_title_is_warned_of(tmp_path, read, title, data_offset, own_offset, is_warned_of):
    (tmp_path / "titled.csv").write_text(f"{title}\n{BY_AGE.read_text()}")
    standard = {"path": tmp_path / "titled.csv", "age_offset": own_offset}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GraduationWarning)
        read(BY_AGE.with_name("by_age_and_year.csv"), year="2017-2019", age_offset=data_offset, standard=standard)
    assert any(f"standard.age_offset={data_offset}" in str(each.message) for each in caught) == is_warned_of


@pytest.mark.slow
def test_records_by_amounts_have_the_ratio_of_the_study_by_age():
    data = ["dataset=records", f"dataset.path={BY_AGE.with_name('members.csv')}", "dataset.columns.amount=pension"]
    data += ["dataset.event=death", "dataset.year=2019-2023", f"dataset.standard.path={BY_AGE}"]
    whole = result(*data, "method.overdispersion=1", "projection=none").tables["standard_ae"].iloc[0]
    (job,) = plan("study=actual_expected", *data).jobs
    wanted = job.built["study"].run(job.setup).metrics
    names = {"actual": "actual", "expected": "expected", "lower": "ae_lower", "upper": "ae_upper"}
    np.testing.assert_allclose(whole[list(names)].astype(float), [wanted[name] for name in names.values()])


@pytest.mark.slow
def test_suggested_year_weights_keep_those_already_set():
    data = ["dataset=synthetic_surface", "dataset.min_age=88", "method=whittaker", "projection.pandemic_half_life=0.7"]
    found = result(*data, "study.year_weights={2000:0.5,2020:0,2021:0}")
    advice = [text.replace(" ", "") for text in (*found.warnings, *found.notes) if "2022:" in text]
    assert len(advice) == 3
    assert all("{2000:0.5,2020:0,2021:0,2022:0}" in text for text in advice)
