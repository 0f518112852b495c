"""The one writer: first a job's folder, then its MLflow run, and its figures when they are ready."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path

from methods.errors import InvalidInput
from runner.storage.folder import Invocation, JobRecord
from runner.sweep import RESUME, SweepStopped
from runner.sweep.execute import Figures, Outcome
from runner.sweep.figure_queue import FigureQueue
from runner.sweep.job_command import Commands
from runner.sweep.plan import Plan
from runner.tracking.tracker import Tracker


class Writer:
    """Keeps each outcome as it arrives."""

    def __init__(self, plan: Plan, invocation: Invocation, tracker: Tracker, figure_queue: FigureQueue) -> None:
        self._plan, self._invocation, self._tracker, self._figure_queue = plan, invocation, tracker, figure_queue
        self._commands = Commands(plan)
        self.figure_warnings: list[str] = []

    def keep(self, index: int, outcome: Outcome) -> JobRecord:
        """Save and log the job at this position in the plan."""
        plan = self._plan
        job = plan.jobs[index]
        command = self._commands.for_job(job, plan.drafts[index])
        name, named_by = job.name(plan.swept), job.named_by(plan.swept)  # A reused job was named in another sweep.
        record = dataclasses.replace(outcome.record, job=index, name=name, named_by=named_by, command=command)
        with writing(self._invocation.path):
            self._invocation.save_job(record, outcome.files)
        self._tracker.log(record)
        if plan.full_detail and record.status == "finished" and not outcome.drawn:
            self._figure_queue.add(record, self._invocation.path.resolve() / record.folder)
        for drawn, figures in self._figure_queue.ready():
            self.keep_figures(drawn, figures)
        return record

    def keep_figures(self, record: JobRecord, figures: Figures) -> None:
        """Add figures to a saved job, and to its run."""
        if figures.warning and figures.warning not in record.warnings:
            record.warnings = [*record.warnings, figures.warning]
            self.figure_warnings.append(figures.warning)
        with writing(self._invocation.path):
            self._invocation.add_files(record, figures.files)
        self._tracker.log(record)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to write in this folder into one message."""
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InvalidInput(f"{folder} is not a folder. Choose another output_dir.") from None
    except OSError as error:
        cause = f"Cannot write to {folder}: {error.strerror or error}."
        raise SweepStopped(f"{cause} Free some space, or choose another output_dir. {RESUME}") from None
