"""An invocation's folder: the record from which the summary, MLflow, the report and `runner.load` are all made.

    manifest.json   summary.csv   report.html   jobs/00000-<key>/{result.json, config.yaml, tables, figures}

Every file and job folder is written under another name and then renamed, so a kill leaves it whole or absent.
"""

import contextlib
import dataclasses
import io
import json
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal, TypeVar

import pandas as pd

from methods.errors import InvalidInput
from methods.notices import Notice
from runner.formulas import inert
from runner.storage.secrets import masked_address, masked_command
from runner.storage.version import FORMAT, check_format

MANIFEST, SUMMARY, RESULT, JOBS = "manifest.json", "summary.csv", "result.json", "jobs"
STORE, ARTIFACTS = "mlflow.db", "artifacts"
"""Beside the invocations in an ``output_dir``: the MLflow store, and its copies of their files."""
_TEXT_COLUMNS = ("name", "status", "error", "warnings", "run_id", "folder", "warning_codes")
MAIN_OPTIONS = ("study", "dataset", "method", "scenarios")
"""The groups by which a job is named when nothing is swept."""
Stored = TypeVar("Stored", "Manifest", "JobRecord")


@dataclass(kw_only=True)
class Manifest:
    """What was asked for."""

    format: int = FORMAT
    name: str
    command: str
    """With any credentials masked."""
    started: float
    """In seconds since 1970."""
    jobs: int
    """How many were planned. An interrupted invocation holds fewer."""
    swept: list[str]
    ranking: str
    lower_is_better: bool
    leading_metrics: list[str] = field(default_factory=list)
    """The few that a table of the jobs should show, with the ranking first."""
    full_detail: bool
    data: list[dict[str, Any]]
    """The label, summary, digest, source and warnings of each distinct input."""
    notes: list[str]
    versions: dict[str, str]
    tracking_uri: str | None
    """With any credentials masked; None for the store in the folder above."""
    experiment: str
    run_id: str = ""
    owner: str = ""
    """The process that writes the folder."""
    output_dir: str = ""
    """Where the store is: blank for the folder above, relative to this one if it lies further in, or else absolute."""
    directory: str = ""
    """Where the command was given, to which its paths are relative."""
    config_dirs: list[str] = field(default_factory=list)
    """The user's own config folders, as absolute paths."""
    accepted: list[str] = field(default_factory=list)
    """The codes of the warnings that the user has considered."""

    def __post_init__(self) -> None:
        # On reading as well as on writing, so that a password in a stored manifest spreads to no report or run.
        self.command = masked_command(self.command)
        self.tracking_uri = self.tracking_uri and masked_address(self.tracking_uri)


@dataclass(kw_only=True)
class JobRecord:
    """How one job ended."""

    job: int = 0
    key: str
    name: str
    named_by: list[str] = field(default_factory=list)
    """The keys of the settings that are in the name."""
    status: Literal["finished", "skipped", "failed"]
    error: str = ""
    run_id: str = ""
    started: float
    seconds: float
    settings: dict[str, Any]
    chosen: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    data: dict[str, str]
    """The digest of each input."""
    read: list[str] = field(default_factory=list)
    """A line on each dataset."""
    tables: list[str] = field(default_factory=list)
    """Names of the CSV files, without the suffix; the first is the main table."""
    files: list[str]
    command: str = ""
    """The command that runs this job alone; blank where only its config.yaml can."""

    @property
    def warning_codes(self) -> list[str]:
        """Each once, in the order of the warnings."""
        return list(dict.fromkeys(Notice.of(warning).code for warning in self.warnings))

    @property
    def folder(self) -> str:
        """Relative to the invocation's."""
        return f"{JOBS}/{self.job:05d}-{self.key}"

    @property
    def parameters(self) -> dict[str, Any]:
        """The settings and what was chosen at run time, with each group showing the option that ran."""
        options = {key: value for key, value in self.chosen.items() if key in self.settings and "." not in key}
        return self.settings | options | {f"chosen.{key}": value for key, value in self.chosen.items()}


@dataclass(frozen=True)
class Invocation:
    """One folder under ``output_dir``."""

    path: Path
    manifest: Manifest

    @classmethod
    def open(cls, path: Path) -> "Invocation":
        """Read a folder, finished or not."""
        try:
            content = json.loads((path / MANIFEST).read_bytes())
            check_format(content["format"], path)
            return cls(path, _from_json(Manifest, content))
        except (OSError, KeyError, TypeError, UnicodeError, json.JSONDecodeError):
            raise InvalidInput(
                f"{path} has no readable {MANIFEST}. Name an invocation's folder, which holds summary.csv."
            ) from None

    @classmethod
    def create(cls, output_dir: Path, manifest: Manifest, path: Path | None = None) -> "Invocation":
        """Make the folder at `path`, or else one under `output_dir` that is named by the time."""
        invocation = cls(path or output_dir / _new_name(manifest.started), manifest)
        (invocation.path / JOBS).mkdir(parents=True)
        invocation.save_manifest()
        return invocation

    def job_folders(self) -> list[Path]:
        return sorted(path for path in (self.path / JOBS).glob("*-*") if not path.suffix)

    def records(self) -> Iterator[JobRecord]:
        """The jobs that ended, in the order of the plan."""
        return filter(None, map(read_record, self.job_folders()))

    def table(self, record: JobRecord, name: str) -> pd.DataFrame:
        return read_table(self.path / record.folder / f"{name}.csv")

    def summary(self) -> pd.DataFrame:
        """A row for each job, as in ``summary.csv``."""
        return _parse_summary(self._summary_text())

    def save_manifest(self) -> None:
        _replace(self.path / MANIFEST, json.dumps(vars(self.manifest)).encode())

    def save_summary(self) -> pd.DataFrame:
        text = self._summary_text()
        _replace(self.path / SUMMARY, text.encode(errors="replace"))
        return _parse_summary(text)

    def save_job(self, record: JobRecord, files: Mapping[str, bytes]) -> None:
        staging = self.path / f"{record.folder}.part"
        try:
            staging.mkdir()
            for name, content in {**files, RESULT: _record_to_json(record)}.items():
                (staging / name).write_bytes(content)
            staging.rename(self.path / record.folder)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise

    def add_files(self, record: JobRecord, files: Mapping[str, bytes]) -> None:
        """Put more files in a saved job's folder. The record names them only once they are there."""
        for name, content in files.items():
            _replace(self.path / record.folder / name, content)
        record.files = list(dict.fromkeys([*record.files, *files]))
        self.update_job(record)

    def update_job(self, record: JobRecord) -> None:
        _replace(self.path / record.folder / RESULT, _record_to_json(record))

    def _summary_text(self) -> str:
        heads, parameters, metrics = [], [], []
        for record in self.records():
            texts = (
                record.name,
                record.status,
                record.error,
                " | ".join(record.warnings),
                record.run_id,
                record.folder,
                " ".join(record.warning_codes),
            )
            heads.append([record.job, *map(inert, texts)])
            parameters.append({key: inert(value) for key, value in record.parameters.items()})
            metrics.append(record.metrics)
        settings = pd.DataFrame(parameters, dtype=object)
        groups = list(dict.fromkeys(key.partition(".")[0] for key in settings))
        settings = settings[sorted(settings, key=lambda key: groups.index(key.partition(".")[0]))]
        blocks = [pd.DataFrame(heads, columns=["job", *_TEXT_COLUMNS]), settings, pd.DataFrame(metrics)]
        return pd.concat(blocks, axis=1).to_csv(index=False, lineterminator="\n")


def invocations(output_dir: Path) -> list[Path]:
    """The invocations' folders at any depth below `output_dir`, oldest first."""
    if _is_invocation(output_dir) and not (output_dir / STORE).exists():
        return []
    return sorted(_invocations_below(output_dir), key=lambda path: (_started(path), path))


def read_table(source: Path | IO[Any], **options: Any) -> pd.DataFrame:
    """A saved table or summary. Only a blank is missing, so a segment or a setting named None or NA keeps its name."""
    return pd.read_csv(source, keep_default_na=False, na_values=[""], **options)


def saved_table(job_folder: Path, name: str) -> pd.DataFrame | None:
    """One of a job's tables, or None if it has been lost or damaged."""
    try:
        return read_table(job_folder / f"{name}.csv")
    except (OSError, ValueError):
        return None


def read_record(job_folder: Path) -> JobRecord | None:
    """A job's record, or None if it has been damaged."""
    try:
        return _record_from_json(json.loads((job_folder / RESULT).read_bytes()))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _new_name(started: float) -> str:
    """A name that sorts by time, and cannot clash with a simultaneous sweep's."""
    clock = time.strftime("%Y-%m-%d_%H-%M-%S", time.localtime(started))
    milliseconds = int(started % 1 * 1000)
    return f"{clock}_{milliseconds:03d}{secrets.token_hex(2)}"


def _is_invocation(path: Path) -> bool:
    return (path / MANIFEST).is_file() and (path / JOBS).is_dir()


def _invocations_below(folder: Path) -> Iterator[Path]:
    """A folder with a store of its own is another ``output_dir``, such as a backup, and is not entered."""
    for child in folder.glob("*/"):
        with contextlib.suppress(PermissionError):
            if _is_invocation(child):
                yield child  # It is entered too, since hydra.run.dir may put one invocation inside another.
            holds_jobs = child.name in (JOBS, "hydra") and _is_invocation(folder)
            if not (holds_jobs or child.name == ARTIFACTS or child.is_symlink() or (child / STORE).exists()):
                yield from _invocations_below(child)


def _started(path: Path) -> float:
    """When an invocation began. One whose manifest is damaged counts as the oldest."""
    try:
        return float(json.loads((path / MANIFEST).read_bytes())["started"])
    except (OSError, ValueError, KeyError, TypeError):
        return 0.0


def _parse_summary(text: str) -> pd.DataFrame:
    texts = dict.fromkeys(_TEXT_COLUMNS, str)
    return read_table(io.StringIO(text), dtype=texts, low_memory=False)


def _record_to_json(record: JobRecord) -> bytes:
    """The messages are saved as text, which any release reads, and under ``notices`` with their codes."""
    messages = [record.error, *record.warnings, *record.notes]
    notices = [message.to_json() for message in messages if isinstance(message, Notice)]
    return json.dumps(vars(record) | {"notices": notices}).encode()


def _record_from_json(content: dict[str, Any]) -> JobRecord:
    record = _from_json(JobRecord, content)
    coded: dict[str, str] = {each["text"]: Notice.from_json(each) for each in content.get("notices", ())}
    record.error = coded.get(record.error, record.error)
    record.warnings = [coded.get(text, text) for text in record.warnings]
    record.notes = [coded.get(text, text) for text in record.notes]
    return record


def _from_json(cls: type[Stored], content: dict[str, Any]) -> Stored:
    # A later release may add fields without raising the format.
    return cls(**{item.name: content[item.name] for item in dataclasses.fields(cls) if item.name in content})


def _replace(path: Path, content: bytes) -> None:
    staging = path.with_name(f"{path.name}.part")
    try:
        staging.write_bytes(content)
        staging.replace(path)
    except BaseException:
        staging.unlink(missing_ok=True)
        raise
