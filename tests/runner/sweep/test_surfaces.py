"""Surfaces in sweeps, in MLflow, and in folders that an earlier release wrote."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from runner.cli import main
from tests.data import ROOT
from tests.sweeps import latest, results, stored_runs

STORED = Path(__file__).with_name("format_1_surfaces")
SAMPLE = ["dataset=file", f"dataset.path='{ROOT / 'docs/examples/by_age_and_year.csv'}'"]
SMALL = ["study=surface", *SAMPLE, "dataset.min_age=80", "dataset.max_age=84", "tracking.detail=light"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "table"), [("year", "projection"), ("duration", "ultimate"), ("coverage", "coverage")]
)
def test_a_stored_surface_opens_whole(kind, table, outputs):
    folder = shutil.copytree(STORED / kind, outputs / "2026-01-01_00-00-00_0000000")
    summary = pd.read_csv(folder / "summary.csv")
    saved = pd.concat(pd.read_csv(folder / job / f"{table}.csv") for job in summary.folder)
    assert runner.load(outputs, table)[saved.columns].to_numpy() == pytest.approx(saved.to_numpy())
    assert main(["report", str(folder)]) == main(["log", str(folder)]) == 0
    ranking, page = latest(outputs).manifest.ranking, (folder / "report.html").read_text(encoding="utf-8")
    assert "<img" in page and ranking in page
    logged = sorted(run.data.metrics[ranking] for run in stored_runs(outputs)[2])
    assert logged == pytest.approx(sorted(summary[ranking]))


@pytest.mark.slow
def test_a_stored_job_runs_again_from_its_config(outputs, monkeypatch):
    job = next((STORED / "year").glob("jobs/00001-*"))
    monkeypatch.chdir(outputs.parent)
    shutil.copy(ROOT / "docs/examples/by_age_and_year.csv", outputs.parent)
    runner.run(["--config-path", str(job), "--config-name", "config", "tracking.detail=light"], quiet=True)
    assert runner.load(outputs, "fit").rate.tolist() == pytest.approx(pd.read_csv(job / "fit.csv").rate.tolist())


@pytest.mark.slow
def test_two_workers_give_the_same_files_and_resume_reuses_them(outputs):
    sweep = [*SMALL, "dataset.year=2014-2023", "method=auto,pspline,lee_carter"]
    assert results(*sweep, "workers=2") == results(*sweep, "workers=1")
    before = latest(outputs).summary().run_id.tolist()
    assert runner.run([*sweep, "resume=true"], quiet=True).run_id.tolist() == before
    other_years = runner.run([*SMALL, "dataset.year=2013-2022", "resume=true"], quiet=True)
    assert other_years.run_id[0] not in before


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["year", "duration", "coverage"])
def test_mlflow_gets_one_curve_by_age_for_a_surface(kind, outputs):
    folder = shutil.copytree(STORED / kind, outputs / "2026-01-01_00-00-00_0000000")
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"full_detail": false', '"full_detail": true'))
    assert main(["log", str(folder)]) == 0
    record = next(iter(latest(outputs).records()))
    name, column = {"year": ("fit", "rate"), "duration": ("ultimate", "rate")}.get(
        kind, ("coverage_by_age", "coverage")
    )
    table = pd.read_csv(folder / record.folder / f"{name}.csv")
    table = table[table.year == 2023] if kind == "year" else table
    history = stored_runs(outputs)[0].get_metric_history(record.run_id, f"by_age/{column}")
    assert {point.step: point.value for point in history} == pytest.approx(
        dict(zip(table.age, table[column], strict=True))
    )
