"""Whatever is moved, copied, deleted or collected, the results stay; and stores of format 1 open whole."""

import errno
import json
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pandas as pd
import pytest

import runner
from runner.cli import main
from runner.tracking.stores.database import prepare
from tests.stores import collect_garbage, delete_every_run, format_1, known_schema, results, run_ids, sql
from tests.sweeps import TOY, stored_runs


def artifacts(client, run_id):
    folder = Path(url2pathname(urlparse(client.get_run(run_id).info.artifact_uri).path))
    return {item.path: folder / item.path for item in client.list_artifacts(run_id)}


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return format_1(tmp_path / "outputs")


@pytest.mark.slow
def test_gc_on_a_copy_erases_no_result_and_log_restores_the_artifacts(outputs, either_writer):
    summary = runner.run(TOY, quiet=True)
    before = results(outputs)
    backup = shutil.copytree(outputs, outputs.with_name("backup"))
    delete_every_run(backup)
    collect_garbage(backup)
    assert results(outputs) == results(backup) == before

    client = stored_runs(outputs)[0]
    assert not artifacts(client, summary.run_id[0])
    assert main(["log", str(outputs)]) == 0
    files = artifacts(client, summary.run_id[0])
    assert json.loads(files["result.json"].read_text())["run_id"] == summary.run_id[0]
    files["curve.csv"].write_text("edited")
    assert runner.load(outputs, "curve").age.tolist() == [20.5, 21.5]


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
@pytest.mark.slow
def test_a_moved_or_copied_folder_shows_its_own_artifacts(outputs, transfer):
    first = runner.run(TOY, quiet=True)
    moved = Path(transfer(outputs, outputs.with_name("années 100% #1, b")))
    second = runner.run([*TOY, "seed=1", f"output_dir={moved}"], quiet=True)
    assert outputs.exists() == (transfer is shutil.copytree)
    shutil.rmtree(outputs, ignore_errors=True)
    assert list(outputs.parent.iterdir()) == [moved]
    client = stored_runs(moved)[0]
    for run_id in (first.run_id[0], second.run_id[0]):
        assert "curve.csv" in artifacts(client, run_id)


@known_schema
def test_a_store_of_format_1_opens_whole(old):
    tables = ("params", "tags", "metrics", "latest_metrics", "experiments")
    rows, files = [sql(old, f"SELECT * FROM {table}") for table in tables], results(old)
    client, sweeps, jobs = stored_runs(old)
    assert [sql(old, f"SELECT * FROM {table}") for table in tables] == rows
    assert results(old) == files
    assert [run.info.status for run in sweeps + jobs] == ["FINISHED"] * 7

    past = runner.load(old)
    assert sorted(past.run_id) == sorted(run.info.run_id for run in jobs)
    for job in past.to_dict("records"):
        run = client.get_run(job["run_id"])
        assert float(run.data.params["method.bandwidth"]) == job["method.bandwidth"]
        assert run.data.metrics.get("cv_score", float("nan")) == pytest.approx(job["cv_score"], nan_ok=True)
        shown = {name: path.read_bytes() for name, path in artifacts(client, job["run_id"]).items()}
        assert shown == {path.name: path.read_bytes() for path in (old / job["folder"]).iterdir()}
    history = client.get_metric_history(job["run_id"], "by_age/rate")
    assert [point.value for point in history] == pytest.approx(pd.read_csv(old / job["folder"] / "fit.csv").rate)
    for run in sweeps:
        report = artifacts(client, run.info.run_id)["report.html"]
        assert report.read_bytes() == (old / run.data.tags["folder"] / "report.html").read_bytes()


@pytest.mark.slow
def test_log_gives_runs_of_format_1_their_datasets_and_views_and_makes_no_more(old):
    before = run_ids(old)
    assert main(["log", str(old)]) == 0
    assert run_ids(old) == before == {row["destination_id"] for row in sql(old, "SELECT * FROM inputs")}
    assert len(sql(old, "SELECT * FROM experiment_tags")) == 3


@known_schema
@pytest.mark.parametrize(
    "events",
    [
        "open delete",
        "delete open",
        "copy open delete",
        "copy delete open",
        "open copy delete",
        "move delete open",
        "copy_store_alone open delete",
        "open attach_again open delete",
    ],
)
def test_gc_erases_no_result_of_format_1_once_the_store_has_been_opened(old, events):
    before, store, folders = results(old), old, [old]
    addresses = sql(old, "SELECT artifact_uri, run_uuid FROM runs")
    for event in events.split():
        if event == "open":
            prepare(store / "mlflow.db")
        elif event == "delete":
            delete_every_run(store)
        elif event == "copy":
            store = shutil.copytree(old, old.with_name("backup"))
            folders.append(store)
        elif event == "move":
            store = old.rename(old.with_name("moved"))
            folders = [store]
        elif event == "copy_store_alone":
            store = old.parent
            shutil.copy(old / "mlflow.db", store)
        elif event == "attach_again":  # As the release that wrote format 1 does when it logs these jobs again.
            for row in addresses:
                sql(store, "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", *row.values())
    figures = len(list(old.parent.rglob("artifacts/fit.png")))
    collect_garbage(store)
    assert len(list(old.parent.rglob("artifacts/fit.png"))) == figures - 1  # So gc did remove what the store named.
    assert all(results(folder) == before for folder in folders)


@pytest.mark.slow
def test_runs_let_go_of_their_folders_even_on_a_full_disk(old, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", full)
        prepare(old / "mlflow.db")
    assert all(row["artifact_uri"].startswith((old / "artifacts").as_uri()) for row in sql(old, "SELECT * FROM runs"))
    assert main(["log", str(old)]) == 0
    assert len(list(old.glob("artifacts/*/artifacts/config.yaml"))) == 4


def test_a_users_own_artifacts_are_kept_in_the_migration(old):
    (job,) = old.glob("*/jobs/*/fit.png")
    (job.parent / "notes").mkdir()
    (job.parent / "notes/mine.txt").write_text("checked")
    prepare(old / "mlflow.db")
    assert [path.read_text() for path in old.glob("artifacts/*/artifacts/notes/mine.txt")] == ["checked"]
