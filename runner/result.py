"""What a study returns. The job's folder, MLflow, the terminal and the report are all views of it."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

OUTLINE = "view.json"
"""The file in a job's folder that holds its `Outline`."""

Part = TypeVar("Part", "Term", "Listing", "Plot", "Outline")


@dataclass(frozen=True)
class Term:
    """A metric in words."""

    label: str
    """For an axis or a heading, with the unit."""
    meaning: str = ""


@dataclass(frozen=True)
class Listing:
    """A table that is for reading, and not only for drawing."""

    title: str
    brief: Sequence[str] = ()
    """The columns that the terminal prints for a lone job. With none, the table is in the report alone."""


@dataclass(frozen=True, kw_only=True)
class Plot:
    """Columns of a table against another of its columns. A job's figure is named after the table."""

    table: str
    x: str
    lines: Sequence[str] = ()
    points: Sequence[str] = ()
    band: Sequence[str] = ()
    """The columns of a lower and an upper bound, to shade between."""
    y_label: str = ""
    log: bool = False
    """Whether the vertical scale is logarithmic."""
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Outline:
    """How a study's results are shown. It is plain data, so a report needs the job's folder and none of its code.

    >>> outline = Outline(title="Survivors", metrics={"median_age": Term("Median age at death")})
    >>> list(Result(metrics={"median_age": 81.5}, tables={}, outline=outline).files)
    ['view.json']
    """

    title: str = "Results"
    metrics: Mapping[str, Term] = field(default_factory=dict)
    """The metrics to read beside the ranking score, the weightiest first."""
    tables: Mapping[str, Listing] = field(default_factory=dict)
    plots: Sequence[Plot] = ()
    images: Mapping[str, str] = field(default_factory=dict)
    """Captions of PNG files that the study drew itself, by their names in `Result.files`."""
    has_best: bool = True
    """Whether the first-ranked job is the one to use. The highest surplus is only the most favourable."""
    problem: Sequence[str] = ("dataset",)
    """The groups and keys that change the question. Jobs that differ in them are not ranked against each other."""
    same_problem: Sequence[str] = ("dataset.standard",)
    """Keys within those that leave the question as it is."""

    def to_json(self) -> bytes:
        return json.dumps(dataclasses.asdict(self), indent=1).encode()

    @classmethod
    def read(cls, job_folder: Path) -> "Outline | None":
        """The outline that a job brought. None if it brought none, or if the file has been damaged."""
        try:
            content = json.loads((job_folder / OUTLINE).read_bytes())
            content["metrics"] = {name: _from_json(Term, term) for name, term in content["metrics"].items()}
            content["tables"] = {name: _from_json(Listing, table) for name, table in content["tables"].items()}
            content["plots"] = [_from_json(Plot, plot) for plot in content["plots"]]
            return _from_json(Outline, content)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None


@dataclass(frozen=True, kw_only=True)
class Result:
    """One job's findings, as plain data that can be sent between processes.

    >>> result = Result(metrics={"median_age": 81.5}, tables={"lives": pd.DataFrame({"age": [80], "lives": [520]})})
    >>> list(result.tables), result.warnings
    (['lives'], ())
    """

    metrics: dict[str, float]
    tables: dict[str, pd.DataFrame]
    """Each is written as ``<name>.csv``; figures are drawn from them. The first is the study's main table."""
    chosen: dict[str, str | float] = field(default_factory=dict)
    """What was settled at run time, such as the scheme used or a cross-validated bandwidth."""
    notes: tuple[str, ...] = ()
    """Facts that a reader of the numbers needs, such as what was read and assumed."""
    warnings: tuple[str, ...] = ()
    """Reasons to distrust the numbers. Each is a `methods.Notice`, or a plain string, whose code is ``uncoded``."""
    files: dict[str, bytes] = field(default_factory=dict)
    """Other files for the job's folder, by name: the exports, and the outline."""
    outline: Outline | None = None
    """For a study that has no module in `runner.report.studies`."""

    def __post_init__(self) -> None:
        if self.outline is not None:
            object.__setattr__(self, "files", self.files | {OUTLINE: self.outline.to_json()})


def _from_json(cls: type[Part], content: Mapping[str, Any]) -> Part:
    """Fields that a later release added are passed over."""
    known = {item.name: content[item.name] for item in dataclasses.fields(cls) if item.name in content}
    values: dict[str, Any] = {name: tuple(value) if isinstance(value, list) else value for name, value in known.items()}
    return cls(**values)
