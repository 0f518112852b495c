"""``python -m runner log``: sending MLflow what it lacks of earlier invocations."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from methods.errors import InvalidInput
from methods.notices import Notice, key
from runner.report.terminal import Terminal
from runner.storage.folder import SUMMARY, Invocation, Manifest
from runner.storage.owners import is_running
from runner.storage.secrets import MASK
from runner.sweep.drive import report, status_of
from runner.sweep.writer import writing
from runner.tracking.stores.address import store_path, store_uri
from runner.tracking.tracker import Tracker


def backfill(folders: Sequence[Path], keys: Mapping[str, str | None], terminal: Terminal) -> bool:
    """Log what MLflow lacks of finished invocations, and say whether it now holds everything."""
    complete = True
    seen: set[tuple[str, float]] = set()
    for folder in reversed(folders):
        try:
            invocation = Invocation.open(folder)
        except InvalidInput as error:
            if len(folders) == 1:
                raise
            terminal.warn(Notice("folder_left_out", f"One folder is left out. {error}"))
            complete = False
            continue
        if not (invocation.path / SUMMARY).exists() and is_running(invocation.manifest.owner):
            terminal.note(f"{invocation.path} is still running, and is left alone.")
            continue
        tracker = _tracker(invocation, keys, terminal)
        tracker.start(invocation)
        with terminal.progress("jobs", invocation.manifest.jobs) as advance:
            for record in invocation.records():
                if (record.key, record.started) not in seen:  # A resumed job belongs to the later invocation.
                    seen.add((record.key, record.started))
                    tracker.log(record)
                advance()
        tracker.catch_up()
        with writing(invocation.path):
            summary = invocation.save_summary()
        report(invocation, summary, terminal)
        tracker.finish(status_of(invocation, summary))
        if tracker.failure:
            complete = False
        else:
            terminal.note(f"MLflow holds every job of {invocation.path}")
    return complete


def _tracker(invocation: Invocation, keys: Mapping[str, str | None], terminal: Terminal) -> Tracker:
    """For the store that the keys name, or else the one to which the invocation logged."""
    manifest = invocation.manifest
    if "tracking.uri" not in keys and MASK in (manifest.tracking_uri or ""):
        raise InvalidInput(
            "Credentials are never stored. Give the address again in full: "
            f"{key('tracking.uri')}={manifest.tracking_uri}"
        )
    uri = keys["tracking.uri"] if "tracking.uri" in keys else _recorded_uri(manifest)
    experiment = keys.get("tracking.experiment") or manifest.experiment
    return Tracker(uri, experiment, _output_dir(invocation), terminal.warn)


def _recorded_uri(manifest: Manifest) -> str | None:
    """A SQLite file's relative path that leads nowhere from here is followed from where the command was given."""
    uri, directory = manifest.tracking_uri, Path(manifest.directory)
    here = None if uri is None else store_path(uri, directory)
    if here is None or here.exists() or not directory.is_dir():
        return uri
    there = store_path(uri, directory, start=directory)
    return uri if there is None or there == here else store_uri(there)


def _output_dir(invocation: Invocation) -> Path:
    """The folder that holds the invocation's store."""
    path, recorded = invocation.path.resolve(), invocation.manifest.output_dir
    # An absolute path is recorded for a folder outside output_dir, and else a relative one, which survives a move.
    return (path / recorded).resolve() if recorded else path.parent
