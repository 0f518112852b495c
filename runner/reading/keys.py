"""The keys that say which table of a user's file is meant, and how to read it."""

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from methods.errors import InvalidInput
from methods.notices import key, naming
from methods.rates import ExposureType
from methods.settings import Positive, Settings, Whole

Name = str | int
"""A column or sheet: its heading, or its position counting from 1."""

_QUOTED = r"""'(?:[^']|'')*'|"[^"]*\""""
_PAIR = rf"""\s*+({_QUOTED}|[^,:{{}}]+)\s*+:\s*+({_QUOTED}|[^,:{{}}]+)\s*+(?:,|(?=\}}$))"""
"""A label and its ages within braces. Either may be in quotes."""
_NOT_OF_EVERY_TABLE = ("exposure_path", "pool", "amounts", "min_age", "max_age")


def several(value: Any) -> list:
    """A key's values, however many were given."""
    if value is None:
        return []
    return list(value) if isinstance(value, tuple) else [value]


def named_for(keys: Settings) -> AbstractContextManager[None]:
    """Within the block, messages name the keys of the group that is being read, and none that it lacks.

    The readers write every key as one of ``dataset``. Only that group is laid out by the keys of ``study``.
    """
    if keys.group == "dataset":
        return nullcontext()
    lacking = [f"dataset.{name}" for name in _NOT_OF_EVERY_TABLE if not hasattr(keys, name)]
    return naming({"dataset": keys.group} | dict.fromkeys(["study", *lacking]))


@dataclass(frozen=True, kw_only=True)
class Columns(Settings):
    """The columns whose headings are not among the usual ones."""

    group: ClassVar[str] = "columns"
    age: Name | None = None
    age_to: Name | None = None
    deaths: Name | None = None
    exposure: Name | None = None
    rate: Name | None = None
    survivors: Name | None = None
    exposure_squared: Name | None = None

    @property
    def figures(self) -> list[Name]:
        """The columns named as holding figures, which therefore hold no ages or labels."""
        names = self.deaths, self.exposure, self.rate, self.survivors, self.exposure_squared
        return [name for name in names if name is not None]


@dataclass(frozen=True, kw_only=True)
class Cells(Settings):
    """Where a table lies, as ranges such as ``B6:B24``. Once any is given, no layout or meaning is guessed."""

    group: ClassVar[str] = "cells"
    age: str | None = None
    year: str | None = None
    duration: str | None = None
    deaths: str | None = None
    exposure: str | None = None
    rate: str | None = None
    survivors: str | None = None

    @property
    def given(self) -> list[str]:
        """The names of the ranges that are set."""
        return [name for name, area in vars(self).items() if area is not None]


@dataclass(frozen=True, kw_only=True)
class FileKeys(Settings):
    """Keys of every user's file."""

    group: ClassVar[str] = "dataset"
    path: str | None = None
    sheet: Name | None = None
    column: Name | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @property
    def seeded(self) -> bool:
        """Whether `load` depends on the seed. A sweep over seeds reads a file once."""
        return False

    @property
    def names_sheets(self) -> bool:
        """Whether other keys than `sheet` name sheets, so that all must be opened."""
        return False

    def required_path(self) -> str:
        """The path, or a refusal that asks for it."""
        if not self.path:
            raise InvalidInput(f"No file is named. Give one with {key('dataset.path')}=my_file.csv.")
        return self.path


@dataclass(frozen=True, kw_only=True)
class TableKeys(FileKeys):
    """Keys of a user's table by age."""

    exposure_type: ExposureType | None = None
    year: int | str | tuple[int | str, ...] | None = None
    sex: str | int | None = None
    where: str | int | tuple[str | int, ...] | None = None
    issue_age: Whole | None = None
    rate_per: Positive | None = None
    columns: Columns = field(default_factory=Columns)
    cells: Cells = field(default_factory=Cells)
    labels: tuple[tuple[str, str | None], ...] | None = None
    """Given as a mapping from a file's labels to ages. It is kept as pairs, since a label cannot be a key's name."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", _as_pairs(self.labels, f"{self.group}.labels"))
        super().__post_init__()

    @property
    def names_sheets(self) -> bool:
        return any("!" in getattr(self.cells, name) for name in self.cells.given)


def _as_pairs(labels: Any, name: str) -> Any:
    """Pairs of text, from a mapping or from its text. Hydra's grammar hands on as text one that has unusual labels."""
    if isinstance(labels, str) and re.fullmatch(rf"\{{(?:{_PAIR})*\}}", labels.strip()):
        pairs = [map(_unquoted, pair) for pair in re.findall(_PAIR, labels.strip()[1:])]
        labels = {label: None if ages == "null" else ages for label, ages in pairs}
    if isinstance(labels, Mapping):
        return tuple((str(label), None if ages is None else str(ages)) for label, ages in labels.items()) or None
    if labels is None or isinstance(labels, list | tuple):
        return labels
    raise InvalidInput(
        f"{key(name)}={labels} is not valid: give each label with its ages, or with null to leave its row out, as in "
        "{newborn:0,'90 and up':90+,Other:null}."
    )


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1].replace(2 * text[0], text[0]) if re.fullmatch(_QUOTED, text) else text
