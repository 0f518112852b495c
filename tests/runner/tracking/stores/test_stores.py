"""One run for each job in each store, whatever fails; and what is refused before the first job."""

import errno
import json
import re
import shlex
import shutil

import pytest

import runner
from methods import InvalidInput
from runner.cli import main
from runner.storage.folder import Invocation
from runner.storage.owners import is_dead, this_process
from runner.tracking.stores.address import store_path, store_uri
from runner.tracking.tracker import Tracker
from tests.stores import run_ids, sql
from tests.sweeps import TOY, latest, stored_runs
from tests.warned import refusal_of

THREE = [*TOY, "study.number=1,2,3", "-m"]


@pytest.mark.slow
def test_each_store_keeps_its_own_runs(outputs, tmp_path, either_writer):
    other = shutil.copytree(outputs, tmp_path / "other")
    elsewhere = f"tracking.uri={store_uri(other / 'mlflow.db')}"
    first = runner.run(THREE, quiet=True)
    here = run_ids(outputs)
    for _ in range(2):
        assert main(["log", str(outputs), elsewhere]) == 0
        assert set(runner.load(outputs).run_id) < run_ids(other)
        assert main(["log", str(outputs)]) == 0
        assert list(runner.load(outputs).run_id) == list(first.run_id)
    assert (run_ids(outputs), len(run_ids(other))) == (here, 4)

    runner.run([*THREE, "resume=true", elsewhere], quiet=True)
    resumed = runner.run([*THREE, "resume=true"], quiet=True)
    assert list(resumed.run_id) == list(first.run_id)
    assert [len(stored_runs(store)[2]) for store in (outputs, other)] == [3, 3]
    assert {run.data.tags["mlflow.parentRunId"] for run in stored_runs(outputs)[2]} == {latest(outputs).manifest.run_id}


@pytest.mark.parametrize(("write", "allowed"), [("update_job", 1), ("save_manifest", 1)])
@pytest.mark.slow
def test_a_run_whose_id_could_not_be_noted_is_not_made_again(outputs, monkeypatch, either_writer, write, allowed):
    original, calls = getattr(Invocation, write), []

    def until_full(*arguments):
        calls.append(arguments)
        if len(calls) > allowed:
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Invocation, write, until_full)
        runner.run(THREE, quiet=True)
    assert main(["log", str(outputs)]) == 0
    _, sweeps, jobs = stored_runs(outputs)
    assert [run.info.status for run in sweeps + jobs] == ["FINISHED"] * 4
    assert set(runner.load(outputs).run_id) == {run.info.run_id for run in jobs}


@pytest.mark.slow
def test_jobs_that_began_in_the_same_millisecond_have_a_run_each(outputs, either_writer):
    runner.run(TOY, quiet=True)
    invocation, tracker = latest(outputs), Tracker(None, "twins", outputs, pytest.fail)
    tracker.start(invocation)
    (record,) = invocation.records()
    ids = []
    for record.started in (1000.0001, 1000.0002, 1000.0001):
        tracker.log(record)
        ids.append(record.run_id)
    tracker.finish("FINISHED")
    assert ids[0] == ids[2] != ids[1]


@pytest.mark.parametrize("name", ["outputs", "95% runs", "a%20b"])
@pytest.mark.slow
def test_a_folder_of_any_name_can_be_deleted_and_used_again(tmp_path, empty_store, either_writer, capsys, name):
    folder = tmp_path / name
    for _ in range(2):
        summary = runner.run([*TOY, f"output_dir='{folder}'"], quiet=True)
        assert summary.run_id[0] in run_ids(folder)
        assert list(tmp_path.iterdir()) == [folder]
        assert store_path(store_uri(folder / "mlflow.db"), tmp_path) == folder / "mlflow.db"
        shutil.rmtree(folder)
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_run_can_be_found_by_the_code_of_its_warning(outputs, either_writer):
    summary = runner.run([*TOY, "study=warner", "study.number=0,1"], quiet=True)
    client, _, jobs = stored_runs(outputs)
    found = client.search_runs([jobs[0].info.experiment_id], "tags.warning_codes LIKE '%coverage_too_low%'")
    assert [run.info.run_id for run in found] == [summary.run_id[1]]


@pytest.mark.slow
def test_a_damaged_store_is_rebuilt_from_the_folders(outputs):
    runner.run([*TOY, "study.number=1,2"], quiet=True)
    (outputs / "mlflow.db").write_text("not a database" * 100)
    with pytest.raises(InvalidInput, match="Move it aside"):
        runner.run(TOY, quiet=True)
    (outputs / "mlflow.db").write_bytes(b"")  # As a kill during creation would leave it.
    assert main(["log", str(outputs)]) == main(["log", str(outputs)]) == 0
    assert sorted(run.info.run_id for run in stored_runs(outputs)[2]) == sorted(runner.load(outputs).run_id)


@pytest.mark.slow
def test_the_advice_for_a_deleted_experiment_restores_it(outputs, either_writer):
    from click.testing import CliRunner
    from mlflow.cli import cli

    client = stored_runs(outputs)[0]
    client.delete_experiment(client.create_experiment("2030"))
    with refusal_of(InvalidInput, "tracking.experiment") as refusal:
        runner.run([*TOY, "tracking.experiment=2030"], quiet=True)
    variable, _, *arguments = shlex.split(str(refusal.value).partition("run: ")[2])
    assert CliRunner().invoke(cli, arguments, env=dict([variable.split("=", 1)])).exit_code == 0
    assert runner.run([*TOY, "tracking.experiment=2030"], quiet=True).run_id[0] in run_ids(outputs)
    assert not (outputs.parent / "mlruns/1").exists()  # MLflow's own place for that experiment's artifacts.


@pytest.mark.parametrize("uri", ["mlruns", "sqlite://", "sqlite:///:memory:", "ftp://me:hush hush@127.0.0.1"])
def test_an_unknown_kind_of_store_is_refused(outputs, uri):
    with refusal_of(InvalidInput, "tracking.uri", "not a store") as refusal:
        runner.run([*TOY, f"tracking.uri='{uri}'"], quiet=True)
    assert "hush" not in str(refusal.value)


@pytest.mark.slow
def test_mlflows_variable_is_not_followed_until_its_override_is_given(outputs, tmp_path, monkeypatch, capsys):
    other = shutil.copytree(outputs, tmp_path / "other")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri(other / "mlflow.db"))
    assert runner.run(TOY, quiet=True).run_id[0] in run_ids(outputs)
    assert not run_ids(other)
    override = re.search(r"'(tracking.uri=.*)'", capsys.readouterr().err)[1]
    assert runner.run([*TOY, override], quiet=True).run_id[0] in run_ids(other)

    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///outputs/mlflow.db")
    runner.run(TOY, quiet=True)
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_password_in_a_stored_manifest_is_wiped_by_log(outputs, either_writer):
    runner.run(TOY, quiet=True)
    command, path = (
        "python -m runner 'tracking.uri=http://me:hush hush@127.0.0.1'",
        latest(outputs).path / "manifest.json",
    )
    path.write_text(json.dumps(json.loads(path.read_text()) | {"command": command}))
    sql(outputs, "UPDATE tags SET value = ? WHERE key = 'command'", command)
    assert main(["log", str(outputs)]) == 0
    assert "hush" not in str(sql(outputs, "SELECT * FROM tags"))
    assert not [path for path in outputs.glob("*/**/*.*") if path.is_file() and b"hush" in path.read_bytes()]


def test_only_a_process_known_to_have_gone_is_dead():
    host, pid, began = this_process().rsplit(" ", 2)
    assert is_dead(f"{host} {pid} {float(began) - 100}")  # The id has passed to another process.
    assert not any(map(is_dead, [this_process(), f"another-{host} {pid} 0", ""]))
