"""``python -m runner ui``: a lean MLflow server on loopback."""

import contextlib
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from urllib.parse import quote, urlencode

import psutil

from methods.errors import InvalidInput
from runner.storage.folder import ARTIFACTS, Invocation, invocations
from runner.storage.version import versions
from runner.tracking.contents import PARENT
from runner.tracking.environment import OFFLINE
from runner.tracking.stores.address import store_uri
from runner.tracking.stores.base import Store
from runner.tracking.stores.database import connect, settle
from runner.tracking.stores.opening import open_embedded
from runner.tracking.stores.schema import is_current, revision_of
from runner.tracking.stores.upgrade import existing_store, other_version
from runner.tracking.views import EVERY_RUN, VIEW_TAG, save_overview, save_view

HOST, USUAL_PORT = "127.0.0.1", 5000
_START_SECONDS = 180
_FIRST_WITH_TABS = (3, 4)
"""From this release of MLflow, an experiment's runs have an address of their own."""
_DOCKER = ("docker", "docker.exe")


def serve(output_dir: Path, uri: str | None, port: int | None) -> int:
    """Serve the store until interrupted, printing the addresses of its views once it answers."""
    original = existing_store(output_dir, uri)
    if original is None:
        raise InvalidInput("ui serves a SQLite store. A tracking server has a UI of its own, at its address.")
    port = _free_port(port)
    with _writable(original) as path, tempfile.TemporaryFile() as log:
        may_upgrade = uri is None or path != original
        with contextlib.closing(open_embedded(path, upgraded=_tell if may_upgrade else None)) as store:
            addresses = _prepare_views(store, path, output_dir, port)
        server = start_server(path, port, log)
        try:
            if wait_for(server, port):
                print(f"{addresses}\nPress Ctrl-C to stop.", flush=True)
                server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            stop_server(server)
        log.seek(0)
        raise InvalidInput(f"The MLflow server stopped. It said:\n{log.read().decode(errors='replace')[-2000:]}")


def start_server(path: Path, port: int, log: IO[bytes]) -> subprocess.Popen[bytes]:
    """One worker and no job runners, which is a sixth of the memory of ``mlflow ui``."""
    # The server calls the Docker daemon at start-up if it finds docker on its PATH, and has no flag against that.
    folders = [folder for folder in os.get_exec_path() if not any(Path(folder, n).exists() for n in _DOCKER)]
    environment = (
        os.environ | OFFLINE | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "PATH": os.pathsep.join(folders)}
    )
    command = [sys.executable, "-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    command += ["--backend-store-uri", store_uri(path), "--artifacts-destination", (path.parent / ARTIFACTS).as_uri()]
    return subprocess.Popen(command, env=environment, cwd=path.parent, stdin=subprocess.DEVNULL, stdout=log, stderr=log)


def wait_for(server: subprocess.Popen[bytes], port: int) -> bool:
    """Whether the server came to accept connections."""
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection((HOST, port), timeout=1):
            return True
        time.sleep(0.2)
    return False


def stop_server(server: subprocess.Popen[bytes]) -> None:
    """End the server and the processes that it started."""
    if server.poll() is not None:
        return
    family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
    for process in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()
    for process in psutil.wait_procs(family, timeout=5)[1]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    server.wait()


@contextlib.contextmanager
def _writable(path: Path) -> Iterator[Path]:
    """The store itself if it may be written, as MLflow needs; or else a passing copy, whose artifacts stay put."""
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name).resolve()
        try:
            shutil.copyfile(path, copy)
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(f"{path}-wal", f"{copy}-wal")
            with contextlib.closing(connect(copy)) as database:
                settle(database, path.parent, copy.parent / ARTIFACTS)
                database.execute("DROP TABLE IF EXISTS graduation_runner")  # Or the copy would count as a move.
        except (OSError, sqlite3.DatabaseError) as error:
            raise InvalidInput(f"{path} cannot be read ({error}).") from None
        _tell(f"{path} is read-only, so a copy of it is shown. Changes made in the UI will not be kept.")
        yield copy


def _prepare_views(store: Store, path: Path, output_dir: Path, port: int) -> str:
    """The addresses of the latest sweep's views, which are saved here if it is still running or was killed."""
    with contextlib.closing(connect(path)) as database:
        if not is_current(revision := revision_of(database)):
            raise other_version(path, revision)
        store.mark_dead_runs(*store.experiment_ids())
        sweep = database.execute(
            "SELECT CAST(experiment_id AS TEXT), run_uuid, start_time FROM runs JOIN tags USING (run_uuid) "
            "WHERE key = 'command' AND lifecycle_stage = 'active' ORDER BY start_time DESC"
        ).fetchone()
        if sweep is None:
            return f"The runs are at {_table(port, '0')}"
        experiment_id, run_id, started = sweep

        def has_view(key: str) -> bool:
            query = "SELECT 1 FROM experiment_tags WHERE experiment_id = ? AND key = ?"
            return database.execute(query, (int(experiment_id), VIEW_TAG + key)).fetchone() is not None

        invocation = _invocation_of(output_dir, started)
        if invocation is not None:
            invocation.manifest.run_id = run_id  # It may have been logged to another store since.
            save_overview(store, experiment_id, invocation)
            if not has_view(run_id):
                save_view(store, experiment_id, invocation)
        jobs = {"viewStateShareKey": run_id} if has_view(run_id) else {"searchFilter": f"tags.{PARENT} = '{run_id}'"}
        every = {"viewStateShareKey": EVERY_RUN} if has_view(EVERY_RUN) else {}
    return (
        f"The latest sweep's jobs, ranked: {_table(port, experiment_id, **jobs)}\n"
        f"Its charts: {_table(port, experiment_id, **jobs, compareRunsMode='CHART')}\n"
        f"Every run: {_table(port, experiment_id, **every)}"
    )


def _invocation_of(output_dir: Path, started: int) -> Invocation | None:
    """The invocation that began in this millisecond, if its folder is here."""
    for folder in reversed(invocations(output_dir)):
        with contextlib.suppress(InvalidInput):
            invocation = Invocation.open(folder)
            if int(invocation.manifest.started * 1000) == started:
                return invocation
    return None


def _table(port: int, experiment_id: str, **query: str) -> str:
    # Without the workflow the UI opens on its view for language models, which shows no runs.
    spelt = urlencode({"workflowType": "machine_learning"} | query, quote_via=quote)
    release = tuple(int(number) for number in versions()["mlflow"].split(".")[:2])
    tab = "/runs" if release >= _FIRST_WITH_TABS else ""
    return f"http://{HOST}:{port}/#/experiments/{experiment_id}{tab}?{spelt}"


def _tell(message: str) -> None:
    print(message, file=sys.stderr)


def _free_port(wanted: int | None) -> int:
    for port in (USUAL_PORT, 0) if wanted is None else (wanted,):
        with contextlib.suppress(OSError, OverflowError), socket.create_server((HOST, port)) as probe:
            return probe.getsockname()[1]
    raise InvalidInput(f"Port {wanted} is not free. Choose another with --port, or leave that out.")
