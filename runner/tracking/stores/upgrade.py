"""Stores that another version of MLflow made: what to say of them, and upgrading one beside a backup."""

import contextlib
import itertools
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from methods.errors import InvalidInput
from runner.storage.secrets import masked_address
from runner.storage.version import versions
from runner.tracking.environment import OFFLINE
from runner.tracking.stores.address import store_path, store_uri
from runner.tracking.stores.database import connect, prepare
from runner.tracking.stores.schema import OtherVersion, is_current, is_older, revision_of


def upgrade(output_dir: Path, uri: str | None) -> str:
    """``python -m runner upgrade``: bring a SQLite store to the installed MLflow's schema, and say what was done."""
    path = existing_store(output_dir, uri)
    if path is None:
        raise InvalidInput(
            "Only a SQLite store can be backed up from here. Back this one up, then: mlflow db upgrade URI"
        )
    revision = prepare(path)
    if is_current(revision):
        return f"{path} suits MLflow {versions()['mlflow']} already."
    if not is_older(revision):
        raise other_version(path, revision)
    report = upgrade_file(path)
    prepare(path)
    return report


def existing_store(output_dir: Path, uri: str | None) -> Path | None:
    """As `store_path`, for the commands that make no store."""
    path = store_path(uri, output_dir)
    if path is not None and not path.is_file():
        raise InvalidInput(f"There is no store at {path}. Run something first, or name the folder: output_dir=FOLDER.")
    return path


def upgrade_file(path: Path) -> str:
    """Upgrade an older store, and say where its backup is.

    MLflow's migrations run on a copy, because a failure or a kill among them leaves a store that never opens again.
    """
    from filelock import FileLock

    with FileLock(path.with_name(f"{path.name}.lock")), contextlib.closing(connect(path)) as database:
        if is_current(revision_of(database)):
            return f"{path} has just been upgraded by another process."
        writes = database.execute("PRAGMA data_version").fetchone()
        with tempfile.TemporaryDirectory(prefix="upgrade-", dir=path.parent) as folder:
            staging = Path(folder, "staging.db")
            with contextlib.closing(connect(staging)) as copy:
                database.backup(copy)
            _migrate(staging, path)
            backup = _unused_name(path)
            with contextlib.closing(connect(backup)) as copy:
                database.backup(copy)
            if database.execute("PRAGMA data_version").fetchone() != writes:
                backup.unlink()
                raise OtherVersion(f"{path} needs upgrading, but another program is writing to it. Stop that first.")
            with contextlib.closing(connect(staging)) as copy:
                copy.backup(database)
    return f"{path} has been upgraded for MLflow {versions()['mlflow']}. The store as it was is in {backup}"


def other_version(store: Path | str, revision: str) -> OtherVersion:
    """Why the installed MLflow cannot use a SQLite file or a database's address, and the cure."""
    if not is_older(revision):
        age, cure = "a newer", "Run: pip install --upgrade mlflow"
    elif isinstance(store, Path):
        key = shlex.quote(f"tracking.uri={store_uri(store)}")
        age, cure = "an older", f"To upgrade it and keep a backup, run: python -m runner upgrade {key}"
    else:
        age, cure = "an older", f'Back it up, then run: mlflow db upgrade "{masked_address(store)}"'
    name = store if isinstance(store, Path) else masked_address(store)
    return OtherVersion(
        f"The store {name} was made by {age} MLflow than this one, {versions()['mlflow']}, and has been left as it "
        f"is. {cure}"
    )


def _migrate(staging: Path, original: Path) -> None:
    # By a relative address, which needs no escapes whatever the folder is called.
    command = [sys.executable, "-m", "mlflow", "db", "upgrade", f"sqlite:///{staging.name}"]
    ended = subprocess.run(
        command, cwd=staging.parent, env=os.environ | OFFLINE, capture_output=True, text=True, errors="replace"
    )
    if ended.returncode:
        causes = [line for line in ended.stderr.splitlines() if "Error" in line] or ["no reason given"]
        raise OtherVersion(
            f"MLflow {versions()['mlflow']} could not upgrade {original} ({causes[-1][:200]}), which has been left as "
            "it is. Move it aside, and `python -m runner log` will build a new store from the jobs' folders."
        )


def _unused_name(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.backup-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())
