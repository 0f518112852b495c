"""The SQLite file of a store: made safely, checked before use, and followed when its folder moves."""

import contextlib
import shlex
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from methods.errors import InvalidInput
from runner.storage.folder import ARTIFACTS
from runner.storage.version import FORMAT, check_format
from runner.tracking.stores.artifacts import attached_runs, detach_runs, follow_move
from runner.tracking.stores.schema import OtherVersion, empty_store_sql, is_usable, revision_of

_WAIT_SECONDS = 60
"""For another process's write to end."""


def connect(path: Path) -> sqlite3.Connection:
    """A connection that begins no transaction unasked."""
    return sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)


@contextlib.contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    """Takes the right to write at once, so that what is read inside is still true when the writing is done."""
    database.execute("BEGIN IMMEDIATE")
    with database:
        yield


def prepare(path: Path) -> str:
    """Create the store if it is absent, make it safe from ``mlflow gc``, and return its revision."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.closing(connect(path)) as database:
        try:
            if _is_empty(database):
                _create(database, path.parent)
            revision = revision_of(database)
        except sqlite3.OperationalError:
            raise  # A full disk or a busy store, and not a damaged one.
        except sqlite3.DatabaseError as error:
            raise _unreadable(path, str(error)) from None
        if not revision:
            raise _unreadable(path, "it is not a store of MLflow's")
        # A store that cannot be used is left as it is, unless that would leave results at risk.
        if is_usable(revision) or attached_runs(database):
            settle(database, path.parent, path.parent / ARTIFACTS)
    return revision


def settle(database: sqlite3.Connection, folder: Path, copies: Path) -> None:
    """Bring the runs' addresses up to date for a store that lies in `folder`. New copies go under `copies`.

    The two columns that change are in every schema. A store that graduation-runner has never used is left alone.
    """
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'graduation_runner'").fetchone():
        return
    here = folder.as_uri()
    with transaction(database):
        found, was = database.execute("SELECT format, location FROM graduation_runner").fetchone() or (FORMAT, here)
        try:
            check_format(found, f"The store in {folder}")
        except InvalidInput as error:
            raise OtherVersion(str(error)) from None
        detach_runs(database, was, here, copies)
        if was != here:
            follow_move(database, was, here)
            database.execute("UPDATE graduation_runner SET location = ?", (here,))


def adopt(database: sqlite3.Connection, folder: Path) -> None:
    """Before writing runs to a store, record its format and where it lies, so that a move can be told."""
    with transaction(database):
        database.execute(
            "CREATE TABLE IF NOT EXISTS graduation_runner (format INTEGER NOT NULL, location TEXT NOT NULL)"
        )
        if not database.execute("SELECT 1 FROM graduation_runner").fetchone():
            database.execute("INSERT INTO graduation_runner VALUES (?, ?)", (FORMAT, folder.as_uri()))
    # With a write-ahead log, readers and the writer do not block each other. The change does not wait for a busy store,
    # but the setting lasts, so one success among simultaneous sweeps is enough.
    with contextlib.suppress(sqlite3.OperationalError):
        database.execute("PRAGMA journal_mode = WAL")


def _is_empty(database: sqlite3.Connection) -> bool:
    return database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0


def _create(database: sqlite3.Connection, folder: Path) -> None:
    """In one transaction, so that a kill leaves an empty file, and only one of several simultaneous sweeps does it."""
    statements = empty_store_sql()
    try:
        with database:
            database.executescript(f"BEGIN IMMEDIATE;\n{statements}")
            database.execute(
                "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage, creation_time, "
                "last_update_time) VALUES (0, 'Default', :location, 'active', :now, :now)",
                {"location": (folder / ARTIFACTS / "0").as_uri(), "now": time.time_ns() // 1_000_000},
            )
    except sqlite3.OperationalError:
        if _is_empty(database):  # Or else another sweep was first.
            raise


def _unreadable(path: Path, cause: str) -> InvalidInput:
    return InvalidInput(
        f"{path} cannot be opened ({cause}). Move it aside, and `python -m runner log "
        f"{shlex.quote(str(path.parent))}` will build a new store from the jobs' folders."
    )
