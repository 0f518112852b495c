"""What a user must be told when a saved job is run again."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from methods.notices import Notice
from runner.config.sources.flat import read_yaml
from runner.config.sources.saved import SavedJob
from runner.config.sources.search_path import Sources
from runner.report.terminal import Terminal
from runner.storage.folder import Invocation, saved_table
from runner.sweep.jobs import Job
from runner.sweep.plan import Plan

_ROUNDING = 1e-6
"""The relative difference that another machine's arithmetic can make, once an iterative fit has magnified it."""


def notes_on(sources: Sources) -> Iterator[str]:
    """What was taken from the job's record, beyond its config."""
    saved = sources.saved
    if saved is None or sources.flat_file is None:
        return
    yield Notice("saved_job_used", f"The settings are those of the job saved in {saved.folder}.")
    if interval := saved.former_interval(read_yaml(sources.flat_file)):
        yield Notice(
            "saved_job_used",
            f"Its interval=default stood for {interval}, which is used again unless another interval is named.",
        )
    if sources.config_dirs and sources.config_dirs == saved.config_dirs:
        yield Notice(
            "saved_job_used", f"Its own classes and options are read from {', '.join(map(str, saved.config_dirs))}."
        )


def data_warnings(plan: Plan) -> list[str]:
    """A warning for each input whose values are not those that the saved job read from the same place."""
    saved = plan.composer.sources.saved
    if saved is None:
        return []
    # Data that the command has chosen afresh are meant to differ, and so are invented data under another seed.
    alike = [job for job in plan.jobs if _same_source(saved, job)]
    return list(dict.fromkeys(warning for job in alike for warning in _changed_data(saved, job)))


def saved_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """Those still in the saved job's folder. They are read before the run, since ``hydra.run.dir`` may move them."""
    saved = plan.composer.sources.saved
    if saved is None or plan.size > 1 or plan.expansion.searched or not _same_settings(saved, plan.jobs[0]):
        return {}
    tables = {name: saved_table(saved.folder, name) for name in saved.record.tables}
    return {name: table for name, table in tables.items() if table is not None}


def compare(plan: Plan, before: Mapping[str, pd.DataFrame], invocation: Invocation, terminal: Terminal) -> None:
    """Say whether a job that repeats the saved one has given the same tables as `before`."""
    saved = plan.composer.sources.saved
    if saved is None or not before:
        return
    (record,) = invocation.records()
    if record.status != "finished":
        return
    if found := _differences(before, invocation.path / record.folder):
        same_data = record.data == saved.record.data
        cause = " The settings and data are the same, so the code has changed." if same_data else ""
        terminal.warn(Notice("tables_differ", f"These tables differ from the saved job's: {'; '.join(found)}.{cause}"))
    else:
        terminal.note("The tables are the same as the saved job's.")


def _same_source(saved: SavedJob, job: Job) -> bool:
    """Whether the job asks for the same data, though perhaps from a file that has been moved."""
    is_invented = any(getattr(data, "true_rate", None) is not None for data in job.data)
    if is_invented and job.seed != saved.record.settings.get("seed"):
        return False
    settings = job.settings
    chosen = {key: value for key, value in saved.record.settings.items() if key.partition(".")[0] == "dataset"}
    return all(settings.get(key, value) == value for key, value in chosen.items() if not key.endswith("path"))


def _changed_data(saved: SavedJob, job: Job) -> Iterator[str]:
    for label, item in job.inputs.items():
        before = saved.record.data.get(label)
        if before not in (None, item.digest):
            then = f" It read: {' '.join(saved.record.read)}" if label == "dataset" and saved.record.read else ""
            yield Notice(
                "data_changed",
                f"The data have changed since the job was saved: the hash of its {label} was {before}, "
                f"and is now {item.digest}.{then}",
            )


def _same_settings(saved: SavedJob, job: Job) -> bool:
    """Whether a job has the saved job's settings. Its files may lie elsewhere, since their values are hashed."""
    settings = job.settings
    for key, before in saved.record.settings.items():
        now = settings.get(key, before)
        is_pinned = key == "interval" and now == saved.record.chosen.get(key)
        if not (now == before or is_pinned or key.endswith("path")):
            return False
    return True


def _differences(saved: Mapping[str, pd.DataFrame], folder: Path) -> list[str]:
    """Where a repeated job's tables differ from the saved ones, such as ``fit.csv (lower, upper)``."""
    found = []
    for name, before in saved.items():
        after = saved_table(folder, name)
        if after is None or len(after) != len(before):
            found.append(f"{name}.csv (its rows)")
        elif columns := [column for column in before if column not in after or _differ(before[column], after[column])]:
            found.append(f"{name}.csv ({', '.join(columns)})")
    return found


def _differ(before: pd.Series, after: pd.Series) -> bool:
    if before.dtype.kind not in "iuf" or after.dtype.kind not in "iuf":
        return not before.astype(str).equals(after.astype(str))
    # A value near zero, such as a residual, is judged against its column's typical size.
    sizes = before.abs()[np.isfinite(before)]
    floor = _ROUNDING * sizes.median() if len(sizes) else 0.0
    return not np.allclose(after, before, rtol=_ROUNDING, atol=floor, equal_nan=True)
