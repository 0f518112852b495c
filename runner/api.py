"""`runner.run` and `runner.load`."""

import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from methods.errors import InvalidInput
from methods.experience import Experience
from methods.surfaces.surface import Surface
from runner.config.compose import Composer
from runner.config.sources.user_code import importable
from runner.config.spelling import choices_for
from runner.flags import PRINTING, parse_flags
from runner.report.terminal import Terminal
from runner.storage.folder import Invocation, JobRecord
from runner.storage.secrets import cut_passwords_refused
from runner.sweep.drive import drive
from runner.sweep.plan import make_plan
from runner.sweep.resume import invocations_at


def run(
    overrides: Sequence[str] = (), *, data: pd.DataFrame | Experience | Surface | None = None, quiet: bool = False
) -> pd.DataFrame:
    """Do what ``python -m runner`` does with the same arguments, and return ``summary.csv``.

    A list or range sweeps even without ``-m``. A job that fails is a row with that status; a mistake in the
    configuration, or a lone job that has no meaning, raises `methods.GraduationError`. So does a warning under
    ``warnings.strict=true``, once everything has been recorded.

    Args:
        overrides: Such as ``["method=kernel", "method.bandwidth=1,2,4"]``. Flags such as ``-m`` may be among them.
        data: Mortality data to use in place of a file. The keys of ``dataset=file`` apply to it.
        quiet: Print warnings only.

    Returns:
        A row for each job. ``attrs["folder"]`` is the invocation's folder, to which the ``folder`` column is relative.

    >>> import runner
    >>> summary = runner.run(["method=kernel", "method.bandwidth=1,2", "tracking.detail=light"], quiet=True)
    >>> summary[["method.bandwidth", "dof", "status"]].round(1)
       method.bandwidth   dof    status
    0               1.0  18.7  finished
    1               2.0   9.6  finished
    """
    if isinstance(overrides, str):
        raise InvalidInput(f"overrides is one string. Give a list, such as {overrides.split()!r}.")
    arguments = [str(override) for override in overrides]
    with cut_passwords_refused(arguments):
        return _run(arguments, data, quiet)


def _run(arguments: list[str], data: pd.DataFrame | Experience | Surface | None, quiet: bool) -> pd.DataFrame:
    flags = parse_flags(arguments)
    for name in PRINTING:
        if getattr(flags, name):
            raise InvalidInput(
                f"--{name.replace('_', '-')} belongs to the command line. To list jobs, use dry_run=true."
            )
    composer = Composer.of(flags)
    with importable(*composer.sources.folders):
        plan = make_plan(composer, flags.overrides, multirun=flags.multirun, lists_sweep=True, data=data)
        needs_flag = not flags.multirun and any(axis.swept for axis in plan.expansion.axes)
        command = ["python", "-m", "runner", *arguments, *(["-m"] if needs_flag else [])]
        return drive(plan, shlex.join(command), Terminal(quiet))


def load(output_dir: str | os.PathLike[str] = "outputs", table: str | None = None) -> pd.DataFrame:
    """Past jobs, oldest first, read from their folders. Interrupted sweeps count, and a resumed job counts once.

    Args:
        output_dir: An ``output_dir``, or one invocation's folder in it.
        table: A table's name, such as ``"fit"``, to get those tables stacked in place of the summaries.

    Returns:
        The summaries' rows, with ``invocation`` added and ``folder`` relative to `output_dir`; or the tables' rows,
        each labelled with ``invocation``, ``job``, ``run_id`` and the swept settings.

    >>> import runner
    >>> _ = runner.run(["method=gompertz,makeham", "bootstrap=none", "output_dir=laws"], quiet=True)
    >>> runner.load("laws")[["method", "dof"]]
         method  dof
    0  gompertz  2.0
    1   makeham  3.0
    >>> fits = runner.load("laws", table="fit")
    >>> fits[fits["age"] == 80][["method", "rate"]].round(3).values.tolist()
    [['gompertz', 0.062], ['makeham', 0.062]]
    """
    root = Path(output_dir).expanduser()
    found = list(_latest_copies(root))
    if not found:
        raise InvalidInput(f"{root} holds no results. Name the output_dir of an earlier run.")
    if table is None:
        return pd.concat([_summary(root, *item) for item in reversed(found)], ignore_index=True)
    frames = [frame for item in reversed(found) for frame in _tables(table, *item)]
    if not frames:
        names = {name for _, records in found for record in records for name in record.tables}
        raise InvalidInput(f"No job in {root} has a table named {table!r}. {choices_for(str(table), names)}")
    return pd.concat(frames, ignore_index=True)


def _latest_copies(root: Path) -> Iterator[tuple[Invocation, list[JobRecord]]]:
    """Each invocation, newest first, with those of its jobs that no later one has reused."""
    seen: set[tuple[str, float]] = set()
    for path in reversed(invocations_at(root)):
        invocation = Invocation.open(path)
        records = [record for record in invocation.records() if (record.key, record.started) not in seen]
        seen.update((record.key, record.started) for record in records)
        if records:
            yield invocation, records


def _summary(root: Path, invocation: Invocation, records: list[JobRecord]) -> pd.DataFrame:
    summary = invocation.summary()
    summary = summary[summary["job"].isin([record.job for record in records])]
    folders = [(invocation.path / folder).relative_to(root).as_posix() for folder in summary["folder"]]
    return _labelled(summary.assign(folder=folders), {"invocation": invocation.path.name})


def _tables(name: str, invocation: Invocation, records: list[JobRecord]) -> Iterator[pd.DataFrame]:
    for record in records:
        if name in record.tables:
            labels = {"invocation": invocation.path.name, "job": record.job, "run_id": record.run_id}
            swept = {key: record.parameters.get(key) for key in invocation.manifest.swept}
            yield _labelled(invocation.table(record, name), labels | swept)


def _labelled(frame: pd.DataFrame, labels: dict[str, object]) -> pd.DataFrame:
    columns = {key: [value] * len(frame) for key, value in labels.items() if key not in frame}
    return pd.concat([pd.DataFrame(columns, index=frame.index), frame], axis=1)
