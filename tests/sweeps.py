"""Running the product as a user would, for the tests of configuration, sweeps and tracking."""

import contextlib
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

import runner
from runner.config.compose import Composer
from runner.config.sources.user_code import importable
from runner.flags import parse_flags
from runner.storage.folder import Invocation, invocations
from runner.sweep.plan import make_plan
from runner.tracking.stores.opening import open_embedded

USER_CONF = Path(__file__).with_name("user_conf")
OWN = ["-cd", str(USER_CONF)]
TOY = [*OWN, "study=toy", "tracking.detail=light"]
KERNEL = ["method=kernel", "bootstrap=circular", "bootstrap.replicates=200", "tracking.detail=light"]
_COMPOSERS = {}


def plan(*arguments):
    """The plan of a command line."""
    flags = parse_flags(arguments)
    if flags.config_path or flags.config_name:
        composer = Composer.of(flags)
    else:
        composer = _COMPOSERS[flags.config_dir] = _COMPOSERS.get(flags.config_dir) or Composer.of(flags)
    with importable(*composer.sources.folders):
        return make_plan(composer, flags.overrides, multirun=flags.multirun)


def values(planned, *keys):
    """Some settings of each job."""
    rows = [tuple(job.settings.get(key) for key in keys) for job in planned.jobs]
    return rows if len(keys) > 1 else [row[0] for row in rows]


@contextlib.contextmanager
def started(*arguments, module="runner", **options):
    """A command in a process of its own, which does not outlive the block."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def latest(output_dir):
    return Invocation.open(invocations(output_dir)[-1])


def stored_runs(output_dir):
    """A client of the folder's store, the sweeps' runs and the jobs' runs."""
    with contextlib.closing(open_embedded(output_dir / "mlflow.db")) as store:
        runs = store.client.search_runs(store.experiment_ids())
    jobs = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return store.client, [run for run in runs if "mlflow.parentRunId" not in run.data.tags], jobs


def results(*overrides):
    """The config and the tables of each job, byte for byte."""
    summary = runner.run(overrides, quiet=True)
    assert set(summary.status) == {"finished"}, list(summary.error)
    folders = [Path(summary.attrs["folder"], folder) for folder in summary.folder]
    return [
        {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "result.json"} for folder in folders
    ]
