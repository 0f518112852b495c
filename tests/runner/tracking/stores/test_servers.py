"""Tracking servers and PostgreSQL, each started here on loopback."""

import contextlib
import http.server
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

import runner
from runner.cli import main
from runner.storage.folder import invocations
from runner.tracking.stores.client import ClientStore
from runner.tracking.ui import start_server, stop_server, wait_for
from tests.stores import run_ids
from tests.sweeps import TOY, free_port, started, stored_runs, wait_until

PASSWORD = "hush hush/?#"


def holds_password(folder):
    return [path for path in folder.rglob("*") if path.is_file() and b"hush" in path.read_bytes()]


@pytest.mark.slow
def test_a_server_that_goes_away_loses_nothing_and_learns_no_password(outputs, tmp_path):
    port, gate, results = free_port(), tmp_path / "gate", tmp_path / "results"
    uri = f"tracking.uri='http://someone:hush hush@127.0.0.1:{port}'"

    @contextlib.contextmanager
    def serving():
        server = start_server(outputs / "mlflow.db", port, subprocess.DEVNULL)
        try:
            assert wait_for(server, port)
            yield server
        finally:
            stop_server(server)

    sweep = [*TOY, "study.number=range(6)", "-m", uri, f"output_dir={results}"]
    with serving() as server, started(*sweep, env=os.environ | {"TOY_GATE": str(gate)}) as driver:
        wait_until(lambda: driver.poll() is not None or Path(f"{gate}.{driver.pid}").exists())
        stop_server(server)
        gate.touch()
        shown = "".join(driver.communicate(timeout=240))
    assert driver.returncode == 0
    assert "python -m runner log" in " ".join(shown.split())
    summary = runner.load(results)
    assert (list(summary.status), list(summary.run_id.notna())) == (["finished"] * 6, [True] * 3 + [False] * 3)

    assert main(["log", str(results)]) == 2
    local = f"tracking.uri=sqlite:///{results}/mlflow.db"
    with serving():
        assert [main(["log", str(results), store]) for store in (local, uri, local, uri)] == [0] * 4
        client = ClientStore(f"http://127.0.0.1:{port}").client
        runs = [client.get_run(run_id) for run_id in runner.load(results).run_id]
    assert list(outputs.glob(f"artifacts/*/{runs[-1].info.run_id}/artifacts/curve.csv"))
    assert [run.data.metrics["draw"] for run in runs] == pytest.approx(list(summary.draw))
    assert [run.info.status for group in stored_runs(outputs)[1:] for run in group] == ["FINISHED"] * 7
    assert len(run_ids(results)) == 7
    assert "hush" not in shown
    assert not holds_password(tmp_path)


@pytest.mark.parametrize("status", [401, 403])
def test_a_server_that_says_no_is_refused_before_the_first_job(outputs, capsys, status):
    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(status)

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        ended = main([*TOY, f"tracking.uri='http://me:hush hush@127.0.0.1:{server.server_port}'"])
        server.shutdown()
    shown = capsys.readouterr().err
    assert (ended, invocations(outputs)) == (2, [])
    assert "Check the user and the password" in shown
    assert "hush" not in shown


@pytest.fixture(scope="module")
def postgresql():
    """The address of a new server's database, with a place for the password."""
    debian = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    initdb = shutil.which("initdb", path=os.pathsep.join([*debian, *os.get_exec_path()]))
    if initdb is None or sys.platform == "win32":
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # It will not run as root.
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)

        def run(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--username=me", "--pwfile=password", "--auth=scram-sha-256", "--no-sync", "--encoding=UTF8")
        run("pg_ctl", "start", "--wait", "-l", "log", "-o", f"-F -h 127.0.0.1 -p {port} -k ''")
        try:
            yield f"postgresql://me:{{}}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["postgresql", "postgresql+psycopg2"])
def test_postgresql_keeps_the_runs_and_each_output_dir_its_own_tables(
    postgresql, tmp_path, monkeypatch, capsys, driver
):
    monkeypatch.chdir(tmp_path)
    uri = postgresql.format(PASSWORD).replace("postgresql", driver)
    key, store = f"tracking.uri='{uri}'", ClientStore(uri)
    for folder, experiment in (("first", driver), ("second", driver), ("third", "Default")):
        sweep = [*TOY, "study.number=1,2", key, f"output_dir={folder}", f"tracking.experiment='{experiment}'"]
        summary = runner.run(sweep, quiet=True)
        assert main(["log", folder, key]) == 0
        assert list(runner.load(folder).run_id) == list(summary.run_id)
        run = store.client.get_run(summary.run_id[1])
        assert (run.info.status, run.data.metrics["draw"]) == ("FINISHED", pytest.approx(summary.draw[1]))
        assert run.info.artifact_uri.startswith((tmp_path / folder / "artifacts").as_uri())
        assert "curve.csv" in [item.path for item in store.client.list_artifacts(run.info.run_id)]
    assert len(store.client.search_runs([store.experiment_id(driver)])) == 6
    assert not [path for path in tmp_path.glob("mlruns/**/*") if path.is_file()]
    assert not holds_password(tmp_path)
    assert not capsys.readouterr().err

    chosen = store.client.create_experiment(f"chosen {driver}", (tmp_path / "shared").as_uri())
    runner.run([*TOY, key, f"tracking.experiment='{store.client.get_experiment(chosen).name}'"], quiet=True)
    assert list(tmp_path.glob("shared/*/artifacts/curve.csv"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("password", "ending", "message"),
    [("hush wrong", "", "password authentication failed"), (PASSWORD, "_absent", "does not exist")],
)
def test_postgresql_refusing_stops_the_command_before_the_first_job(
    postgresql, outputs, capsys, password, ending, message
):
    assert main([*TOY, f"tracking.uri='{postgresql.format(password)}{ending}'"]) == 2
    shown = capsys.readouterr().err
    assert message in shown
    assert "hush" not in shown
    assert not invocations(outputs)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("postgresql+psycopg2://me:hush", "pip install psycopg2-binary"),
        ("postgresql+nonesuch://me:hush", "driver's name"),
    ],
)
def test_a_missing_driver_is_refused_before_the_first_job(outputs, monkeypatch, capsys, start, message):
    monkeypatch.setitem(sys.modules, "psycopg2", None)
    assert main([*TOY, f"tracking.uri='{start} hush@127.0.0.1:{free_port()}/runs'"]) == 2
    shown = capsys.readouterr().err
    assert message in shown
    assert "hush" not in shown
    assert not invocations(outputs)


def test_a_database_that_is_away_does_not_stop_the_jobs(outputs, capsys):
    assert main([*TOY, f"tracking.uri='postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/runs'"]) == 0
    assert "not answering" in capsys.readouterr().err
    assert list(runner.load(outputs).status) == ["finished"]
    assert not holds_password(outputs)
