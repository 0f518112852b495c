"""Where a SQLite store keeps its runs' files, which MLflow calls artifacts.

``mlflow gc`` removes whatever lies at a deleted run's stored address, even when it is run on a copy of the store. So
that address is never a result's own folder: each run has copies in ``artifacts/<run id>/artifacts``. They are not hard
links, through which a write to an artifact would alter the result, nor symbolic ones, which MLflow refuses to follow.
"""

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote_to_bytes

from runner.storage.folder import ARTIFACTS, JOBS


def run_folder(root: Path, run_id: str) -> Path:
    """The place that MLflow's client, too, gives a run whose experiment keeps its artifacts in `root`."""
    return root / run_id / "artifacts"


def local_path(uri: str) -> Path | None:
    """The folder that an artifact address names; None if that is on a server or in a cloud."""
    if uri.startswith("file://"):
        path = os.fsdecode(unquote_to_bytes(uri.removeprefix("file://")))
        return Path(path.removeprefix("/") if os.name == "nt" else path)
    return Path(uri) if Path(uri).is_absolute() else None


def copy_files(source: Path, names: Iterable[str], target: Path) -> None:
    """Copy those of the named files that `target` lacks, or has in another state."""
    for name in names:
        try:
            original = (source / name).stat()
        except FileNotFoundError:
            continue
        with contextlib.suppress(FileNotFoundError):
            copy = (target / name).stat()
            if (copy.st_size, copy.st_mtime_ns) == (original.st_size, original.st_mtime_ns):
                continue
        target.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)
        os.utime(target / name, ns=(original.st_atime_ns, original.st_mtime_ns))


def attached_runs(database: sqlite3.Connection) -> list[tuple[str, str]]:
    """The id and address of each run, deleted ones too, whose address is a result's folder and not one of MLflow's.

    Stores of format 1 may hold such runs. They are looked for at every opening, since a release that writes them may
    have used the store in between.
    """
    return database.execute(
        "SELECT run_uuid, artifact_uri FROM runs WHERE artifact_uri LIKE 'file:%' "
        "AND artifact_uri NOT LIKE '%' || run_uuid || '/artifacts'"
    ).fetchall()


def detach_runs(database: sqlite3.Connection, was: str, here: str, root: Path) -> None:
    """Give each attached run its own copies under `root`.

    `was` and `here` are the addresses of the store's folder when it was last opened, and at present.
    """
    for run_id, uri in attached_runs(database):
        target = run_folder(root, run_id)
        places = [local_path(_moved(uri, was, here)), local_path(uri)]
        # Even if the disk has no room for the copies, the run must let go of the folder. `log` restores them.
        with contextlib.suppress(OSError):
            source = next((place for place in places if place is not None and place.is_dir()), None)
            if source is not None:
                _copy_folder(source, target)
        database.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (target.as_uri(), run_id))


def follow_move(database: sqlite3.Connection, was: str, here: str) -> None:
    """Point at the new folder whatever lay in the old one: all of our copies, and anything else that came along."""
    for table, column in (("runs", "artifact_uri"), ("experiments", "artifact_location")):
        for row, uri in database.execute(f"SELECT rowid, {column} FROM {table} WHERE {column} != ''").fetchall():
            if not uri.startswith(f"{was}/") or (here.startswith(f"{was}/") and uri.startswith(f"{here}/")):
                continue
            new = _moved(uri, was, here)
            is_ours = f"{uri}/".startswith(f"{was}/{ARTIFACTS}/")
            place = local_path(new)
            if is_ours or (place is not None and place.exists()):
                database.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (new, row))


def _moved(uri: str, was: str, here: str) -> str:
    return here + uri.removeprefix(was) if uri.startswith(f"{was}/") else uri


def _copy_folder(source: Path, target: Path) -> None:
    """Everything, since a user may have logged more to the run; but a sweep's jobs have runs of their own."""
    for entry in source.iterdir():
        if entry.is_file():
            copy_files(source, [entry.name], target)
        elif entry.name != JOBS and not entry.is_symlink() and not target.is_relative_to(entry):
            _copy_folder(entry, target / entry.name)
