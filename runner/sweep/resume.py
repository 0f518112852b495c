"""Finding the jobs that earlier invocations finished."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from methods.errors import InvalidInput
from runner.storage.folder import MANIFEST, Invocation, invocations, read_record
from runner.sweep.execute import Outcome
from runner.sweep.jobs import Job


def invocations_at(folder: Path) -> list[Path]:
    """The invocations in an ``output_dir``, oldest first; or the one whose folder this is. A folder may be both."""
    itself = [folder] if (folder / MANIFEST).is_file() else []
    return [*invocations(folder), *itself]


class Earlier:
    """The job folders of earlier invocations.

    Args:
        invocations: Their folders, oldest first.
    """

    def __init__(self, invocations: Sequence[Path]) -> None:
        self._folders: dict[str, list[Path]] = {}
        """By job key, from the newest invocation to the oldest."""
        self._taken: set[tuple[str, float]] = set()
        for path in reversed(invocations):
            try:
                folders = Invocation.open(path).job_folders()
            except InvalidInput:
                continue  # Damaged, or in a later format: its jobs run again.
            for folder in folders:
                _, _, key = folder.name.partition("-")
                self._folders.setdefault(key, []).append(folder)

    def outcomes(self, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Outcome]]:
        """The newest whole outcome of each job that has one, with the job's position.

        Each is given out once, since it has one run in MLflow, even if a search tries the same job twice.
        """
        for index, job in jobs.items():
            for outcome in filter(None, map(_read_outcome, self._folders.get(job.key, ()))):
                if (job.key, outcome.record.started) not in self._taken:
                    self._taken.add((job.key, outcome.record.started))
                    yield index, outcome
                    break


def _read_outcome(folder: Path) -> Outcome | None:
    """None for a job that is to be tried again: one that failed, or has lost a file."""
    record = read_record(folder)
    if record is None or record.status == "failed":
        return None
    try:
        files = {name: (folder / name).read_bytes() for name in record.files}
    except OSError:
        return None
    return Outcome(record, files, drawn=any(name.endswith(".png") for name in files))
