"""``study=surface`` and ``study=coverage`` on surfaces, from the configuration to the files."""

import contextlib
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from methods import GraduationError, graduate
from runner.datasets.invented_surfaces import InventedSurface
from runner.report.figures import job_charts
from runner.report.studies.surface import VIEW
from tests.data import ROOT
from tests.surfaces import policies, population
from tests.sweeps import plan, stored_runs
from tests.warned import codes

SMALL = ["dataset.min_age=70", "dataset.max_age=85"]
EXAMPLE = ROOT / "docs" / "examples" / "by_age_and_year.csv"


def result(*overrides):
    (job,) = plan(*overrides).jobs
    assert not job.refusal
    return job.built["study"].run(job.setup)


def refusal(*overrides):
    try:
        return plan(*overrides).jobs[0].refusal or result(*overrides)
    except GraduationError as error:
        return str(error)


@pytest.fixture(scope="module")
def by_year():
    more = ["projection=long_term", "projection.to_year=2030", "projection.paths=50", "study.saved_paths=2"]
    return result("study=surface", *SMALL, *more, "metrics=life_table", "export=all")


@pytest.fixture(scope="module")
def by_duration():
    return result("study=surface", "dataset=synthetic_select", "dataset.min_age=50", "export=all")


def test_the_study_gives_what_the_python_call_does(by_year):
    graduation = graduate(InventedSurface(min_age=70, max_age=85).load(0).surface)
    pd.testing.assert_frame_equal(by_year.tables["fit"].iloc[:, :6], graduation.table)
    pd.testing.assert_frame_equal(by_year.tables["projection"], graduation.project(2030, long_term_rate=0.015))
    assert (
        by_year.metrics["prediction_deviance"] == graduation.backtest(long_term_rate=0.015).metrics["backtest_deviance"]
    )
    assert by_year.metrics["cohort_annuity"] > by_year.metrics["period_annuity"]
    assert by_year.tables["paths"].groupby("path").size().tolist() == [16 * 7] * 2
    assert "no_foresight" in codes(by_year.notes) and "uncoded" not in codes(by_year.notes)
    assert InventedSurface().load(0).label.endswith("(invented)")


def test_the_life_tables_follow_the_valuation_year_and_the_view():
    view = {"initial_addition": 0.005, "pandemic_half_life": 2, "paths": 20}
    found = result(
        *("study=surface", *SMALL, "study.backtest_years=0", "metrics=life_table", "study.valuation_year=2026"),
        *(f"projection.{key}={value}" for key, value in view.items()),
    )
    graduation = graduate(InventedSurface(min_age=70, max_age=85).load(0).surface, warn=False)
    pd.testing.assert_frame_equal(found.tables["life_table"], graduation.life_table(year=2026, **view))
    assert found.chosen["pandemic_excess"] == graduation.projection(**view).pandemic_excess > 0
    assert "pandemic_projected" in codes(found.notes)


def test_a_backtest_through_a_pandemic_gives_its_error_in_the_other_years_too(tmp_path):
    def pandemic(age, year):
        return np.log(1.5) * (year >= 2020)

    surface = population(None, ages=(70, 80), years=(1995, 2022), lives=1e7, effect=pandemic)[0]
    cells = {name: getattr(surface, name) for name in ("age", "year", "deaths", "exposure")}
    pd.DataFrame(cells).to_csv(tmp_path / "cells.csv", index=False)
    data = ["dataset=file", f"dataset.path={tmp_path / 'cells.csv'}", "dataset.exposure_type=central"]
    found = result(
        "study=surface", *data, "method=cbd", "bootstrap.replicates=5", "projection.paths=5", "study.backtest_origins=1"
    )
    assert found.metrics["backtest_error"] == pytest.approx(0.5 * np.sqrt(2 / 9), rel=0.1)  # Two years in nine.
    assert found.metrics["backtest_error_no_pandemic"] < 0.005

    chosen = {"chosen.exceptional_years": "1918, 2020, 2021, 2022", "chosen.backtest_years": 9, "interval.level": 0.95}
    verdict = VIEW.verdict(pd.Series(found.metrics | chosen))
    assert "1918, 2020-2022" in verdict and "(0.0% without" in verdict


def test_each_stage_shows_its_progress():
    steps = []

    @contextlib.contextmanager
    def progress(label, total):
        steps.append([label, total, 0])
        yield lambda: steps[-1].append(steps[-1].pop() + 1)

    (job,) = plan("study=surface", *SMALL, "method=cbd", "bootstrap=none", "metrics=life_table").jobs
    job.built["study"].run(replace(job.setup, progress=progress))
    assert [label for label, _, _ in steps] == ["fit", "projection", "life tables", "backtest origins"]
    assert steps[-1][1:] == [3, 3]


def test_a_file_is_cut_to_its_years_and_weighted():
    found = result(
        *("study=surface", "dataset=file", f"dataset.path={EXAMPLE}", "dataset.year=2012-2021", "dataset.min_age=80"),
        *("study.year_weights={2020:0,2021:0.5}", "projection=none"),
    )
    weights = found.tables["fit"].groupby("year").weight.mean()
    assert weights.to_dict() == dict.fromkeys(range(2012, 2020), 1) | {2020: 0, 2021: 0.5}
    assert "projection" not in found.tables and len(found.tables["losses"]) == 18


def test_data_for_every_fifth_year_are_backtested_across_their_gaps(tmp_path):
    surface, _ = population(ages=(60, 66), years=(1965, 2015))
    cells = pd.DataFrame({name: getattr(surface, name) for name in ("age", "year", "deaths", "exposure")})
    cells[cells.year % 5 == 0].to_csv(tmp_path / "cells.csv", index=False)
    found = result("study=surface", "dataset=file", f"dataset.path={tmp_path / 'cells.csv'}", "projection=none")
    assert found.tables["backtest"].horizon.tolist() == [5]


def test_an_unchecked_ultimate_table_is_warned_of(tmp_path):
    surface, _ = policies(durations=3)
    cells = pd.DataFrame({name: getattr(surface, name) for name in ("age", "duration", "deaths", "exposure")})
    cells.to_csv(tmp_path / "cells.csv", index=False)
    found = result("study=surface", "dataset=file", f"dataset.path={tmp_path / 'cells.csv'}", "method=whittaker")
    assert "ultimate_unchecked" in codes(found.warnings)


def test_the_exported_scale_and_rates_are_read_back_by_pymort(by_year):
    from pymort import MortXML

    scale = MortXML(by_year.files["improvement.xml"].decode())
    assert scale.ContentClassification.ContentType == "Projection Scale"
    rates, lower, _ = (
        table.Values.vals.unstack() for table in MortXML(by_year.files["graduation.xml"].decode()).Tables
    )
    improvement = scale.Tables[0].Values.vals.unstack()
    np.testing.assert_allclose(rates[2030], rates[2029] * (1 - improvement[2030]))
    np.testing.assert_array_equal(lower.loc[:, 2024:].to_numpy().ravel(), by_year.tables["projection"].lower)
    sheet = pd.read_excel(io.BytesIO(by_year.files["graduation.xlsx"]), "Improvement", index_col=0)
    np.testing.assert_allclose(sheet, improvement)


def test_a_select_table_is_exported_in_the_soas_layout_and_read_back(by_duration, tmp_path):
    from pymort import MortXML

    select, ultimate = (table.Values.vals for table in MortXML(by_duration.files["graduation.xml"].decode()).Tables[:2])
    fit = by_duration.tables["fit"].query("duration <= 15")
    np.testing.assert_array_equal(select, fit.rate)
    np.testing.assert_array_equal(ultimate, by_duration.tables["ultimate"].rate)
    sheet = pd.read_excel(io.BytesIO(by_duration.files["graduation.xlsx"]))
    assert sheet.columns.tolist() == ["Issue age", *range(1, 16), "Ultimate", "Attained age"]
    np.testing.assert_allclose(sheet.Ultimate, ultimate[sheet["Issue age"] + 15])
    for name, keys in {
        "graduation.xml": {},
        "graduation.xlsx": {"sheet": "Select", "exposure_type": "central"},
    }.items():
        (tmp_path / name).write_bytes(by_duration.files[name])
        surface = runner.read_surface(tmp_path / name, **keys)
        assert (surface.select_period, surface.exposure_type) == (15, "central")
        np.testing.assert_allclose(surface.rate[surface.duration <= 15], fit.rate)
        np.testing.assert_allclose(surface.rate[surface.duration == 16], sheet.Ultimate)


@pytest.mark.slow
def test_every_figure_is_drawn(by_year, by_duration):
    names = {"fit", "residuals", "residual_profiles", "widths", "components"}
    of_life = {"life_values", "life_table", "life_expectancies"}
    for found, own in (
        (by_year, {"projection", "improvement", "improvement_smooth", "improvement_parts", "backtest", *of_life}),
        (by_duration, {"selection", "selection_ratio"}),
    ):
        charts = job_charts(found.tables, {"study": "surface", "interval.level": 0.95})
        assert {chart.name for chart in charts} == names | own
        assert all(b"<svg" in chart.svg() for chart in charts)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["whittaker", "pspline", "lee_carter", "cbd", "apc"])
def test_every_method_has_every_figure_that_means_something_for_it(method):
    asked = ["study=surface", "dataset.min_age=78", "dataset.max_age=85", "projection.paths=20", "bootstrap=none"]
    found = result(*asked, f"method={method}", "study.backtest_origins=1")
    charts = {chart.name: chart for chart in job_charts(found.tables, {"study": "surface", "method": method})}
    names = {"fit", "projection", "improvement", "residuals", "residual_profiles", "widths", "components", "backtest"}
    assert set(charts) == names | {"improvement_smooth"} | ({"improvement_parts"} if method == "apc" else set())
    assert b"<svg" in charts["widths"].svg()


def test_the_map_of_widths_holds_the_widths_and_marks_the_empty_cells():
    surface, _ = population(ages=(60, 66), years=(2000, 2006))
    fit = graduate(surface.with_year_weights({2003: 0}), "whittaker").details
    (chart,) = (chart for chart in job_charts({"fit": fit}, {"study": "surface"}) if chart.name == "widths")
    axes = chart.painted().axes[0]
    np.testing.assert_allclose(axes.images[0].get_array().ravel(), (fit.upper - fit.lower) / fit.rate)
    assert axes.lines[0].get_xydata().tolist() == [[2003, age] for age in range(60, 66)]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["study=surface", "method=spline"], "method=spline graduates by age alone"),
        (["study=surface", "dataset=ramsay"], "this dataset has no such cells"),
        (["study=surface", "projection.to_year=2020"], "use a year from 2024"),
        (["study=surface", "projection=none", "metrics=life_table"], "Leave out projection=none"),
        (["study=surface", "study.year_weights={1980:0}"], "no data for that year"),
        (["study=surface", "projection.convergence=5"], "Set projection.long_term_rate too"),
        (["study=surface", "study.valuation_year=2030"], "Set metrics=life_table too"),
        (["study=surface", *SMALL, "study.valuation_year=1950", "metrics=life_table"], "neither fitted nor projected"),
        (["study=surface", "study.by=duration"], "by year already"),
        (["study=surface", "dataset=synthetic_select", "projection.to_year=2050"], "by calendar year"),
        (["study=coverage", "dataset=synthetic_surface", "study.correlation=0.5"], "rates by age alone"),
        (["dataset=synthetic_surface"], "is a surface. Use study=surface"),
        (["method=lee_carter"], "method=lee_carter needs rates by age and year"),
        (["study=coverage", "method=cbd"], "method=cbd needs rates by age and year"),
        (["projection.to_year=2050"], "does not use projection"),
    ],
)
def test_what_has_no_meaning_is_refused(overrides, words):
    assert words in refusal(*overrides)


@pytest.mark.slow
def test_coverage_of_a_true_model_is_nominal_and_falls_with_unmodelled_overdispersion(tmp_path):
    surface, _ = population(ages=(60, 68), years=(2000, 2008))
    cells = {"age": surface.age, "year": surface.year, "deaths": surface.deaths, "exposure": surface.exposure}
    pd.DataFrame(cells).to_csv(tmp_path / "cells.csv", index=False)
    asked = ["study=coverage", "dataset=file", f"dataset.path={tmp_path / 'cells.csv'}", "study.by=year"]
    asked += ["method=cbd", "study.truth=cbd", "study.simulations=100", "bootstrap.replicates=200"]
    honest, noisy = result(*asked), result(*asked, "study.overdispersion=4")
    assert honest.metrics["coverage"] == pytest.approx(0.94, abs=3 * honest.metrics["coverage_se"])
    assert noisy.metrics["coverage"] == pytest.approx(0.67, abs=3 * noisy.metrics["coverage_se"])  # P(|Z| < 0.98)
    assert not honest.warnings and noisy.warnings[0].code == "coverage_too_low"
    assert [len(honest.tables[name]) for name in ("coverage", "coverage_by_age", "coverage_by_year")] == [64, 8, 8]
    assert [chart.name for chart in job_charts(honest.tables, {"study": "coverage"})] == [
        "coverage",
        "coverage_by_cell",
    ]


@pytest.mark.slow
def test_a_sweep_is_ranked_by_its_backtest_tracked_and_resumed(outputs):
    surface, _ = population(ages=(60, 72), effect=lambda age, year: 0.3 * np.sin(age))
    asked = ["study=surface", "method=cbd,auto,kernel", "tracking.detail=light", "resume=true"]
    summary = runner.run(asked, data=surface, quiet=True).set_index("method")
    assert summary.status.to_dict() == {"cbd": "finished", "auto": "finished", "kernel": "skipped"}
    assert summary.prediction_deviance.idxmin() == "auto"
    report = Path(summary.attrs["folder"], "report.html").read_text(encoding="utf-8")
    assert "The projections side by side" in report and "No interval foresees a pandemic" in report
    assert "error (and coverage), by years ahead" in report
    logged = {run.data.params["method"]: run.data.metrics for run in stored_runs(outputs)[2]}
    assert logged["auto"]["dof"] == pytest.approx(summary.dof["auto"])
    assert runner.run(asked, data=surface, quiet=True).run_id[:2].tolist() == summary.run_id[:2].tolist()
