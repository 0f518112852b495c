"""The keys that say which table of a user's file is meant, and how to read it."""

import dataclasses
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, TypeVar

from methods.errors import InvalidInput
from methods.notices import key, naming
from methods.rows import ExposureType
from methods.settings import Positive, Settings, Whole

Name = str | int
"""A column or sheet: its heading, or its position counting from 1."""
Part = TypeVar("Part", bound=Settings)

_NOT_OF_EVERY_TABLE = ("exposure_path", "pool", "amounts", "min_age", "max_age")


def from_mapping(cls: type[Part], keys: Any, prefix: str) -> Part:
    """Settings from the plain mapping that nested YAML gives. Anything else is left to the annotations to judge."""
    if not isinstance(keys, Mapping):
        return keys
    valid = [entry.name for entry in dataclasses.fields(cls)]
    if unknown := [name for name in keys if name not in valid]:
        raise InvalidInput(f"{prefix}.{unknown[0]} is not a key: use one of {', '.join(valid)}.")
    return cls(**keys)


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", from_mapping(Columns, self.columns, f"{self.group}.columns"))
        super().__post_init__()
