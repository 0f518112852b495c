"""What the MLflow run of a job or a sweep holds, as plain values and in text that MLflow will take.

A curve is a metric whose *step*, a whole number, serves as the horizontal axis.
"""

import contextlib
import getpass
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from runner.storage.folder import MAIN_OPTIONS, MANIFEST, RESULT, SUMMARY, Invocation, JobRecord, Manifest

PARENT, NAME, RUNNING = "mlflow.parentRunId", "mlflow.runName", "RUNNING"
_DESCRIPTION, _SOURCE, _STARTED = "mlflow.note.content", "mlflow.source.name", "started"
_SWEEP_DATASETS = 20
"""The most that a sweep's own run lists."""
_LONGEST_DIGEST = 36
LONGEST_NAME = 250
_LONGEST_VALUE = 5_000
_SHOWN = 20
"""About how many characters of a run's name the UI shows."""
Metric = tuple[str, float, int]
"""A name, a value and a step."""

BY_AGE, BY_SURPLUS = "by_age", "by_surplus"
_AGE_COLUMNS = ("rate", "lower", "upper", "coverage")
_BY_AGE_OF_A_SURFACE = ("ultimate", "coverage_by_age")
_SURPLUS_COLUMNS = ("cdf",)
_FINEST_STEPS_PER_YEAR = 1000
_LARGEST_STEP = 2**53
"""Beyond this a browser cannot hold a whole number."""


class Dataset(NamedTuple):
    """An input of a run, in the fields of MLflow's class of that name. It describes the data, and holds none."""

    name: str
    digest: str
    source_type: str
    source: str
    profile: str


@dataclass(frozen=True, kw_only=True)
class Contents:
    """One run. Times are in milliseconds since 1970."""

    started: int
    ended: int
    status: str
    parameters: dict[str, str] = field(default_factory=dict)
    metrics: list[Metric] = field(default_factory=list)
    tags: dict[str, str]
    datasets: list[Dataset]
    folder: Path
    files: Sequence[str]

    @property
    def is_sweep(self) -> bool:
        return "job_key" not in self.tags

    def is_logged_as(self, tags: Mapping[str, str]) -> bool:
        """Whether a run with these tags, which started in the same millisecond, is this one.

        The tag ``started`` has the time in full, which tells simultaneous sweeps apart. Not every stored run has it.
        """
        same_job = all(tags.get(key) == self.tags.get(key) for key in (_SOURCE, "job_key"))
        return same_job and tags.get(_STARTED) in (None, self.tags[_STARTED])

    def changed_tags(self, tags: Mapping[str, str]) -> dict[str, str]:
        """What to set on this run, given the tags that it has. A name or description that a user edited stays."""
        if tags.get(PARENT) != self.tags.get(PARENT):
            keys = [PARENT, NAME]  # A resumed job has joined another sweep.
        elif tags.get("command") != self.tags.get("command"):
            keys = ["command", _DESCRIPTION]  # The stored command had a password in it.
        else:
            keys = []
        # A figure may fail once its job has been logged, and a stored run may have no codes.
        keys += [key for key in ("warnings", "warning_codes") if tags.get(key) != self.tags.get(key)]
        return {key: self.tags[key] for key in keys if key in self.tags}


def job_contents(invocation: Invocation, record: JobRecord) -> Contents:
    """MLflow would store infinity as 1.8e308, so metrics that are not finite stay in the folder alone."""
    manifest = invocation.manifest
    metrics = [(as_key(metric), value, 0) for metric, value in record.metrics.items() if math.isfinite(value)]
    series, steps_per_year = job_series(invocation, record)
    tags = {
        PARENT: manifest.run_id,
        NAME: run_name(record, manifest.swept),
        _DESCRIPTION: as_markdown([record.error, *record.warnings, *record.read, *record.notes]),
        _STARTED: repr(record.started),
        "status": record.status,
        "error": record.error,
        "warnings": "\n".join(record.warnings),
        "warning_codes": " ".join(record.warning_codes),
        "data_hash": " ".join(record.data.values()),
        "job_key": record.key,
        "steps_per_year": str(steps_per_year) if steps_per_year > 1 else "",
    }
    return Contents(
        started=int(record.started * 1000),
        ended=int((record.started + record.seconds) * 1000),
        status="FAILED" if record.status == "failed" else "FINISHED",
        parameters={as_key(key): as_text(value) for key, value in record.parameters.items()},
        metrics=metrics + series,
        tags=_with_common_tags(manifest, tags),
        datasets=[_dataset(_described(manifest, record, role)) for role in record.data],
        folder=invocation.path / record.folder,
        files=[*record.files, RESULT],
    )


def sweep_contents(invocation: Invocation, status: str = RUNNING, ended: float = 0) -> Contents:
    """The run under which the jobs' runs nest. `ended` is when the last of them did, in seconds."""
    manifest = invocation.manifest
    tags = {
        NAME: manifest.name[:LONGEST_NAME],
        _DESCRIPTION: as_markdown([manifest.command, *(data["summary"] for data in manifest.data), *manifest.notes]),
        _STARTED: repr(manifest.started),
        "command": manifest.command,
        "folder": invocation.path.name,
        "ranking": manifest.ranking,
        "accepted_warnings": " ".join(manifest.accepted),
        "best": "lowest" if manifest.lower_is_better else "highest",
    }
    return Contents(
        started=int(manifest.started * 1000),
        ended=int(max(manifest.started, ended) * 1000),
        status=status,
        tags=_with_common_tags(manifest, tags),
        datasets=[_dataset(data) for data in manifest.data[:_SWEEP_DATASETS]],
        folder=invocation.path,
        files=[SUMMARY, "report.html", MANIFEST],
    )


def _described(manifest: Manifest, record: JobRecord, role: str) -> Mapping[str, Any]:
    """The manifest's entry for one of a job's inputs. Two files may hold the same values, and so share a digest."""
    digest = record.data[role]
    alike = [data for data in manifest.data if data["digest"] == digest]
    exact = [data for data in alike if data["summary"] in record.read]
    return (exact or alike or [{"label": role, "digest": digest}])[0]


def _dataset(data: Mapping[str, Any]) -> Dataset:
    # Of MLflow's kinds of source, "code" is the one that takes free text and names no file to fetch.
    return Dataset(
        name=as_text(data["label"] or "data")[:LONGEST_NAME],
        digest=data["digest"][:_LONGEST_DIGEST],
        source_type="code",
        source=json.dumps({"tags": {"source": as_text(data.get("source", ""))}}),
        profile=json.dumps({"read": as_text(data.get("summary", ""))}),
    )


def _with_common_tags(manifest: Manifest, own: dict[str, str]) -> dict[str, str]:
    common = {"mlflow.user": _user(), _SOURCE: "graduation-runner", "format": str(manifest.format)}
    versions = {f"version.{package}": version for package, version in manifest.versions.items()}
    return {key: as_text(value) for key, value in (own | common | versions).items() if value}


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def run_name(record: JobRecord, swept: list[str]) -> str:
    """A name that differs from those of the sweep's other jobs within the characters that are shown.

    That is ``bandwidth=2`` where one setting is swept and it fits, and otherwise the job's number and the swept values
    alone, as in ``14: epanechnikov nw 2``. A lone job has its main options, the most telling first.
    """
    values = [_short(key, record.settings[key]) for key in swept if key in record.settings]
    if not swept:
        name = " ".join(str(record.settings[key]) for key in reversed(MAIN_OPTIONS) if key in record.settings)
    else:
        name = f"{swept[0].rpartition('.')[2]}={' '.join(values)}"
        is_file = swept[0].endswith("path")  # Files in two folders may share a name.
        if len(swept) > 1 or len(name) > _SHOWN or is_file:
            name = f"{record.job}: {' '.join(values)}"
    if record.status == "skipped":
        name += " (skipped)"
    return as_text(name or record.job)[:LONGEST_NAME]


def as_key(name: str) -> str:
    """The name of a parameter or metric, in the characters that MLflow allows on every system."""
    return re.sub(r"[^\w.\- ]", "_", name)[:LONGEST_NAME]


def as_text(value: Any) -> str:
    """The value of a parameter or tag."""
    text = "null" if value is None else str(value)
    return text[:_LONGEST_VALUE].encode(errors="replace").decode()


def as_markdown(lines: list[str]) -> str:
    """The UI renders a run's description as Markdown, and a user's text must stay text."""
    escaped = [re.sub(r"([\\`*_\[\]])", r"\\\1", line).replace("<", "&lt;") for line in lines if line]
    return "\n\n".join(escaped)


def _short(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return PurePath(value).name if key.endswith("path") and isinstance(value, str) else as_text(value)


def job_series(invocation: Invocation, record: JobRecord) -> tuple[list[Metric], int]:
    """The curves of a job's main table, and how many steps make a year of age. A light sweep has none."""
    if invocation.manifest.full_detail and record.tables:
        with contextlib.suppress(FileNotFoundError, pd.errors.EmptyDataError):
            table = _main_table(invocation, record)
            if _is_axis(table, "age"):
                scale = _steps_per_year(table["age"].to_numpy(dtype=float))
                return _points(BY_AGE, table["age"] * scale, table, _AGE_COLUMNS), scale
            if _is_axis(table, "surplus"):
                return _points(BY_SURPLUS, table["surplus"], table, _SURPLUS_COLUMNS), 1
    return [], 1


def _main_table(invocation: Invocation, record: JobRecord) -> pd.DataFrame:
    """The first table. A surface has many rows for each age, so it gives a table by age, or else its last year."""
    name = next((name for name in _BY_AGE_OF_A_SURFACE if name in record.tables), record.tables[0])
    table = invocation.table(record, name)
    if _is_numeric(table, "age") and _is_numeric(table, "year") and not table["age"].is_unique:
        return table[table["year"] == table["year"].max()]
    return table


def _is_axis(table: pd.DataFrame, column: str) -> bool:
    return _is_numeric(table, column) and table[column].is_unique


def _is_numeric(table: pd.DataFrame, column: str) -> bool:
    return column in table and pd.api.types.is_numeric_dtype(table[column])


def _steps_per_year(age: np.ndarray) -> int:
    """Fractional ages are counted in tenths, hundredths or thousandths."""
    for scale in (1, 10, 100):
        if np.allclose(age * scale, np.rint(age * scale), rtol=0):
            return scale
    return _FINEST_STEPS_PER_YEAR


def _points(group: str, steps: pd.Series, table: pd.DataFrame, columns: tuple[str, ...]) -> list[Metric]:
    """One point for each column and whole step, with the steps in rising order."""
    points = {}
    for column in columns:
        if _is_numeric(table, column):
            for step, value in zip(steps.tolist(), table[column].tolist(), strict=True):
                if math.isfinite(value) and abs(step) < _LARGEST_STEP:
                    points[f"{group}/{column}", round(step)] = float(value)
    return [(name, value, step) for (name, step), value in sorted(points.items())]
