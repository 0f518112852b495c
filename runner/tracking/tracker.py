"""An invocation's runs in MLflow. They are copies of what is in its folder, so a lost store costs no result."""

import contextlib
import dataclasses
import functools
import os
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path

from methods.errors import InvalidInput
from methods.notices import Notice
from runner.storage.folder import STORE, Invocation, JobRecord
from runner.storage.secrets import masked, masked_address
from runner.tracking.contents import job_contents, sweep_contents
from runner.tracking.stores.address import scheme_of, store_path
from runner.tracking.stores.base import Store
from runner.tracking.stores.opening import open_store
from runner.tracking.stores.schema import OtherVersion
from runner.tracking.views import save_view

_VARIABLE = "MLFLOW_TRACKING_URI"
_GOING_ON = "The jobs go on, and their results are kept in folders."


class Tracker:
    """Logs jobs until the store first fails; then the sweep goes on without it, and it is tried once more at the end.

    A mistake that no waiting will mend, such as a wrong password, is refused at once with InvalidInput.
    """

    _invocation: Invocation

    def __init__(self, uri: str | None, experiment: str, output_dir: Path, warn: Callable[[str], None]) -> None:
        self._uri, self._experiment, self._output_dir, self._warn = uri, experiment, output_dir, warn
        self._store: Store | None = None
        self._experiment_id = ""
        self._missed: set[int] = set()
        self._ended = 0.0
        self._worth_retrying = True
        self.failure = ""
        """Why logging has stopped, if it has."""
        if uri is None and os.environ.get(_VARIABLE):
            _mention_variable(os.environ[_VARIABLE], output_dir, warn)
        with self._guarded(refusing=True):
            self._open()

    def start(self, invocation: Invocation) -> None:
        """Open the sweep's own run, under which the jobs' runs nest."""
        self._invocation = invocation
        if self._store is not None and not self.failure:
            with self._guarded():
                self._begin(self._store)

    def log(self, record: JobRecord) -> None:
        """Give a saved job its run. One that has a run here already brings it, and any new files, to this sweep."""
        self._ended = max(self._ended, record.started + record.seconds)
        if self._store is not None and not self.failure:
            with self._guarded():
                self._put(self._store, record)
        if self.failure:
            self._missed.add(record.job)

    def catch_up(self) -> None:
        """Try the store again for whatever it missed."""
        if not (self.failure and self._worth_retrying):
            return
        self.failure = ""
        with self._guarded(quietly=True):
            store = self._open()
            self._begin(store)
            for record in self._invocation.records():
                if record.job in self._missed:
                    self._put(store, record)

    def finish(self, status: str) -> None:
        """End the sweep's run and save its view, or say how to log it later."""
        if self._store is not None:
            with self._guarded(quietly=True), contextlib.closing(self._store):
                if not self.failure and self._invocation.manifest.run_id:
                    self._store.put(self._experiment_id, sweep_contents(self._invocation, status, self._ended))
                    save_view(self._store, self._experiment_id, self._invocation)
        if self.failure:
            command = ["python", "-m", "runner", "log", str(self._invocation.path)]
            if self._uri:
                command.append(f"tracking.uri={masked_address(self._uri)}")
            self._warn(
                Notice(
                    "mlflow_incomplete",
                    f"MLflow does not hold all of these results ({self.failure}). They are safe in their folder. "
                    f"To log them later: {shlex.join(command)}",
                )
            )

    def _open(self) -> Store:
        self._store = self._store or open_store(self._uri, self._output_dir, self._warn)
        self._experiment_id = self._store.experiment_id(self._experiment)
        self._store.mark_dead_runs(self._experiment_id)
        return self._store

    def _begin(self, store: Store) -> None:
        self._invocation.manifest.run_id = store.put(self._experiment_id, sweep_contents(self._invocation))
        self._invocation.save_manifest()

    def _put(self, store: Store, record: JobRecord) -> None:
        def note(run_id: str) -> None:
            if run_id != record.run_id:
                self._invocation.update_job(dataclasses.replace(record, run_id=run_id))
                record.run_id = run_id

        store.put(self._experiment_id, job_contents(self._invocation, record), note)

    @contextlib.contextmanager
    def _guarded(self, *, refusing: bool = False, quietly: bool = False) -> Iterator[None]:
        try:
            yield
        except OtherVersion as error:
            self.failure, self._worth_retrying = "the store is of another version", False
            self._warn(Notice("mlflow_unavailable", f"{error}\n{_GOING_ON}", keys=error.keys))
        except Exception as error:  # Networks, disks and databases fail in more ways than can be listed.
            if refusing and isinstance(error, InvalidInput):
                if self._store is not None:
                    self._store.close()
                raise
            self.failure = masked(f"{type(error).__name__}: {error}").splitlines()[0][:200]
            if not quietly:
                is_file = self._uri is None or scheme_of(self._uri) == "sqlite"
                self._warn(
                    Notice(
                        "mlflow_unavailable",
                        f"The MLflow store {'cannot be written' if is_file else 'is not answering'}. {_GOING_ON}",
                    )
                )


@functools.lru_cache(maxsize=1)  # Once for a command, though `log` has a tracker for each invocation.
def _mention_variable(named: str, output_dir: Path, warn: Callable[[str], None]) -> None:
    """A variable that was set for some other work must not send confidential tables anywhere."""
    if store_path(named, output_dir) != store_path(None, output_dir):
        warn(
            Notice(
                "mlflow_variable_ignored",
                f"{_VARIABLE} is set, to {masked_address(named)}, but the runs stay on this machine, in "
                f"{output_dir / STORE}. To send them and their tables there, add: "
                f"'tracking.uri=${{oc.env:{_VARIABLE}}}'",
            )
        )
