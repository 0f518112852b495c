"""Running one job, wherever that happens. Nothing here touches a file."""

import io
import time
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from methods.errors import DegenerateFit, NotApplicable
from methods.notices import Notice
from runner.result import Outline, Result
from runner.storage.csv_text import as_csv
from runner.storage.folder import JobRecord, read_table
from runner.studies.base import Progress, Spread, in_turn, unseen
from runner.sweep import SweepStopped
from runner.sweep.jobs import Job, cause_of


@dataclass(frozen=True)
class Outcome:
    """A job's record and the files of its folder, rendered by the worker so that the one writer has little to do."""

    record: JobRecord
    files: dict[str, bytes]
    drawn: bool = False
    """Whether the figures are among the files."""


@dataclass(frozen=True)
class Figures:
    """A job's PNG files by name, or why there are none. The numbers stand without them."""

    files: dict[str, bytes]
    warning: str = ""


def execute(
    job: Job, swept: Sequence[str], with_figures: bool, spread: Spread = in_turn, progress: Progress = unseen
) -> Outcome:
    """Run a job. Whatever goes wrong inside it becomes its status. It is named by its values of the `swept` keys."""
    started = time.time()
    if job.refusal:
        return _outcome(job, swept, started, {}, status="skipped", error=job.refusal)
    try:
        setup = replace(job.setup, progress=progress)
        result = setup.parts["study"].run(setup, spread)
        outcome = _finished(job, swept, started, result)
    except SweepStopped:
        raise
    except (NotApplicable, DegenerateFit) as error:
        return _outcome(job, swept, started, {}, status="skipped", error=cause_of(error))
    except (Exception, SystemExit) as error:
        return failure(job, swept, error, started)
    return _with_figures(outcome, result.outline) if with_figures else outcome


def failure(job: Job, swept: Sequence[str], error: BaseException, started: float | None = None) -> Outcome:
    """The outcome of a job that raised, or that took its worker down."""
    files = {"error.txt": "".join(traceback.format_exception(error)).encode(errors="replace")}
    return _outcome(job, swept, started or time.time(), files, status="failed", error=cause_of(error))


def draw_figures(record: JobRecord, files: Mapping[str, bytes], outline: Outline | None) -> Figures:
    """Drawn from the CSV files as they are saved, so that it makes no difference which process draws, or when."""
    try:
        from runner.report.figures import draw

        contents = {name: files[f"{name}.csv"] for name in record.tables}
        tables = {name: read_table(io.BytesIO(content)) for name, content in contents.items() if content.strip()}
        return Figures(draw(tables, record.name, record.parameters, outline, record.named_by))
    except Exception as error:
        return Figures(
            {}, Notice("figures_not_drawn", f"The figures could not be drawn ({type(error).__name__}: {error}).")
        )


def _finished(job: Job, swept: Sequence[str], started: float, result: Result) -> Outcome:
    files = {f"{key}.csv": as_csv(table) for key, table in result.tables.items()} | result.files
    data_warnings = [warning for data in job.data for warning in data.warnings]
    return _outcome(
        job,
        swept,
        started,
        files,
        status="finished",
        metrics={key: float(value) for key, value in result.metrics.items()},
        chosen={key: value.item() if hasattr(value, "item") else value for key, value in result.chosen.items()},
        notes=list(result.notes),
        warnings=list(dict.fromkeys([*data_warnings, *result.warnings])),
        tables=list(result.tables),
    )


def _with_figures(outcome: Outcome, outline: Outline | None) -> Outcome:
    record = outcome.record
    figures = draw_figures(record, outcome.files, outline)
    if figures.warning:
        record.warnings.append(figures.warning)
    files = outcome.files | figures.files
    record.files = list(files)
    return Outcome(record, files, drawn=True)


def _outcome(job: Job, swept: Sequence[str], started: float, files: dict[str, bytes], **findings: Any) -> Outcome:
    files = {"config.yaml": job.config_text.encode(errors="replace")} | files
    record = JobRecord(
        key=job.key,
        name=job.name(swept),
        named_by=job.named_by(swept),
        settings=job.settings,
        data={label: item.digest for label, item in job.inputs.items()},
        read=[data.summary for data in job.data],
        started=started,
        seconds=time.time() - started,
        files=list(files),
        **findings,
    )
    return Outcome(record, files)
