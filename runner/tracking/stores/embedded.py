"""A SQLite store of a known schema, written without MLflow: one transaction for each run.

Importing MLflow takes longer than all the rest of a small command, and its client spends several times a cheap job's
cost on each run. A test holds the rows written here equal to those that the client writes.
"""

import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from runner.storage.folder import ARTIFACTS
from runner.storage.owners import OWNER, is_dead, this_process
from runner.tracking.contents import NAME, RUNNING, Contents
from runner.tracking.stores.address import store_uri
from runner.tracking.stores.artifacts import copy_files, local_path, run_folder
from runner.tracking.stores.base import Store
from runner.tracking.stores.database import connect, transaction

_WORKSPACE = "default"
"""The one that MLflow uses unless a server is set up with several."""


class EmbeddedStore(Store):
    """The store in a file that `prepare` has seen to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._root = path.parent / ARTIFACTS
        self._database = connect(path)
        # With a write-ahead log this is still safe against a kill, and a busy disk does not stall every commit.
        self._database.execute("PRAGMA synchronous = NORMAL")
        self._runs_by_start: dict[int, list[str]] = defaultdict(list)
        self._last_row = 0

    @property
    def uri(self) -> str:
        return store_uri(self._path)

    def experiment_id(self, name: str) -> str:
        query = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name = ? AND workspace = ?"
        with transaction(self._database):
            if not self._rows(query, name, _WORKSPACE):
                row = {"name": name, "artifact_location": self._root.as_uri(), "lifecycle_stage": "active"}
                self._insert("experiments", [row | dict.fromkeys(("creation_time", "last_update_time"), _now())])
            ((number, stage),) = self._rows(query, name, _WORKSPACE)
        if stage != "active":
            raise self._deleted(name, str(number))
        return str(number)

    def experiment_ids(self) -> list[str]:
        rows = self._rows("SELECT experiment_id FROM experiments WHERE lifecycle_stage = 'active'")
        return [str(number) for (number,) in rows]

    def mark_dead_runs(self, *experiment_ids: str) -> None:
        """In every experiment, since that costs no more here."""
        running = self._rows(
            "SELECT run_uuid, (SELECT value FROM tags WHERE key = ? AND tags.run_uuid = runs.run_uuid) "
            "FROM runs WHERE status = ?",
            OWNER,
            RUNNING,
        )
        for run_id, owner in running:
            if is_dead(owner or ""):
                self._end(run_id, "KILLED", _now())

    def put(self, experiment_id: str, contents: Contents, note: Callable[[str], None] | None = None) -> str:
        with transaction(self._database):
            run_id = self._find(int(experiment_id), contents)
            if run_id is None:
                run_id = self._create(int(experiment_id), contents)
            else:
                self._update(run_id, contents)
            self._add_datasets(int(experiment_id), run_id, contents)
            ((uri,),) = self._rows("SELECT artifact_uri FROM runs WHERE run_uuid = ?", run_id)
        if note is not None:
            note(run_id)
        if contents.status != RUNNING and (folder := local_path(uri)) is not None:
            copy_files(contents.folder, contents.files, folder)
        return run_id

    def tag_experiment(self, experiment_id: str, key: str, value: str) -> None:
        self._insert("experiment_tags", [{"experiment_id": int(experiment_id), "key": key, "value": value}], "REPLACE")

    def close(self) -> None:
        """Let go of the file, so that SQLite folds its log into it and the folder can be moved."""
        self._database.close()
        if "client" in vars(self):
            self.client._tracking_client.store.engine.dispose()

    def _find(self, experiment: int, contents: Contents) -> str | None:
        # MLflow has no index on the time of starting, so one is kept here, and extended by the rows added since.
        added = self._rows(
            "SELECT rowid, start_time, run_uuid FROM runs WHERE rowid > ? ORDER BY rowid", self._last_row
        )
        for row, started, run_id in added:
            self._runs_by_start[started].append(run_id)
            self._last_row = row
        active = "SELECT 1 FROM runs WHERE run_uuid = ? AND experiment_id = ? AND lifecycle_stage = 'active'"
        for run_id in self._runs_by_start.get(contents.started, ()):
            if self._rows(active, run_id, experiment) and contents.is_logged_as(self._tags(run_id)):
                return run_id
        return None

    def _create(self, experiment: int, contents: Contents) -> str:
        run_id = _new_id()
        run = {
            "run_uuid": run_id,
            "experiment_id": experiment,
            "name": contents.tags[NAME],
            "user_id": contents.tags["mlflow.user"],
            "status": contents.status,
            "start_time": contents.started,
            "end_time": None if contents.status == RUNNING else contents.ended,
            "artifact_uri": run_folder(self._root, run_id).as_uri(),
            "lifecycle_stage": "active",
            "source_type": "UNKNOWN",
            "source_name": "",
            "source_version": "",
            "entry_point_name": "",
        }
        self._insert("runs", [run])
        owner = {OWNER: this_process()} if contents.status == RUNNING else {}
        self._insert("tags", _pairs(run_id, contents.tags | owner))
        self._add_numbers(run_id, contents)
        return run_id

    def _update(self, run_id: str, contents: Contents) -> None:
        changed = contents.changed_tags(self._tags(run_id))
        self._insert("tags", _pairs(run_id, changed), "REPLACE")
        if NAME in changed:
            self._rows("UPDATE runs SET name = ? WHERE run_uuid = ?", changed[NAME], run_id)
        ((status,),) = self._rows("SELECT status FROM runs WHERE run_uuid = ?", run_id)
        if contents.status not in (RUNNING, status):
            self._add_numbers(run_id, contents)  # The client may have begun this run, and been cut short.
            self._end(run_id, contents.status, contents.ended)

    def _end(self, run_id: str, status: str, ended: int) -> None:
        self._rows("UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?", status, ended, run_id)

    def _add_numbers(self, run_id: str, contents: Contents) -> None:
        common = {"run_uuid": run_id, "timestamp": contents.started, "is_nan": False}
        metrics = [{"key": key, "value": value, "step": step, **common} for key, value, step in contents.metrics]
        latest = {metric["key"]: metric for metric in metrics}  # Steps are in rising order.
        self._insert("params", _pairs(run_id, contents.parameters), "REPLACE")
        self._insert("metrics", metrics, "REPLACE")
        self._insert("latest_metrics", list(latest.values()), "REPLACE")

    def _add_datasets(self, experiment: int, run_id: str, contents: Contents) -> None:
        """An experiment holds each dataset once, and a row of ``inputs`` ties it to a run."""
        for data in contents.datasets:
            dataset = {
                "dataset_uuid": _new_id(),
                "experiment_id": experiment,
                "name": data.name,
                "digest": data.digest,
                "dataset_source_type": data.source_type,
                "dataset_source": data.source,
                "dataset_profile": data.profile,
            }
            self._insert("datasets", [dataset], "INSERT OR IGNORE")
            query = "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?"
            ((dataset_id,),) = self._rows(query, experiment, data.name, data.digest)
            link = {
                "input_uuid": _new_id(),
                "source_type": "DATASET",
                "source_id": dataset_id,
                "destination_type": "RUN",
                "destination_id": run_id,
            }
            self._insert("inputs", [link], "INSERT OR IGNORE")

    def _tags(self, run_id: str) -> dict[str, str]:
        return dict(self._rows("SELECT key, value FROM tags WHERE run_uuid = ?", run_id))

    def _rows(self, statement: str, *values: Any) -> list[Any]:
        return self._database.execute(statement, values).fetchall()

    def _insert(self, table: str, rows: Sequence[Mapping[str, Any]], verb: str = "INSERT") -> None:
        if rows:
            columns = ", ".join(rows[0])
            places = ", ".join(f":{column}" for column in rows[0])
            self._database.executemany(f"{verb} INTO {table} ({columns}) VALUES ({places})", rows)


def _pairs(run_id: str, values: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"run_uuid": run_id, "key": key, "value": value} for key, value in values.items()]


def _now() -> int:
    return time.time_ns() // 1_000_000


def _new_id() -> str:
    """Ids that rise with time keep each index's new entries together, so a large store is as quick as a small."""
    return f"{_now():012x}{secrets.token_hex(10)}"
