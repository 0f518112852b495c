"""Frozen settings that check themselves against their own type annotations.

The annotation is the schema: ``bandwidth: Positive | Literal["cv"]`` accepts those values, from Python
or from YAML, and words the error for any other.
"""

import dataclasses
import functools
import math
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from methods.errors import InvalidInput
from methods.notices import key, naming


@dataclass(frozen=True)
class Range:
    """Limits for a number, as in ``Annotated[float, Range(above=0, at_most=1)]``."""

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    def __contains__(self, value: float) -> bool:
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.below is None or value < self.below)
            and (self.at_most is None or value <= self.at_most)
        )

    def __str__(self) -> str:
        limits = dataclasses.asdict(self).items()
        return " and ".join(f"{word.replace('_', ' ')} {limit:,}" for word, limit in limits if limit is not None)


Positive = Annotated[float, Range(above=0)]
NonNegative = Annotated[float, Range(at_least=0)]
Fraction = Annotated[float, Range(at_least=0, at_most=1)]
Level = Annotated[float, Range(above=0, below=1)]
Count = Annotated[int, Range(at_least=1)]
Whole = Annotated[int, Range(at_least=0)]
Overdispersion = Annotated[float, Range(at_least=1)] | Literal["estimate"]

_REFUSED = object()


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of every configurable part. Subclasses are frozen, keyword-only dataclasses.

    A field whose ``default_factory`` is another such class may be given as a mapping of that class's keys.
    """

    group: ClassVar[str] = ""
    """The config group, which prefixes a field's name in messages."""

    def __post_init__(self) -> None:
        kind: Any = type(self)
        for field in dataclasses.fields(kind):
            if isinstance(part := field.default_factory, type) and issubclass(part, Settings):
                nested = from_mapping(part, getattr(self, field.name), f"{self.group}.{field.name}".lstrip("."))
                object.__setattr__(self, field.name, nested)
        for name, annotation in _annotations(kind).items():
            label = key(f"{self.group}.{name}") if self.group else name
            object.__setattr__(self, name, checked(label, getattr(self, name), annotation))
        self.check()

    def check(self) -> None:
        """Rules that span fields. Raise InvalidInput, or NotApplicable where a sweep could meet the case."""


Part = TypeVar("Part", bound=Settings)


def from_mapping(cls: type[Part], keys: Any, prefix: str) -> Part:
    """Settings from the plain mapping that nested YAML gives. Their messages name each key from `prefix`."""
    if isinstance(keys, cls):
        return keys
    valid = [entry.name for entry in dataclasses.fields(cls)]
    if not isinstance(keys, Mapping):
        raise InvalidInput(f"{key(prefix)}={keys!r} is not valid: set its keys, which are {', '.join(valid)}.")
    if unknown := [name for name in keys if name not in valid]:
        raise InvalidInput(f"{prefix}.{unknown[0]} is not a key: use one of {', '.join(valid)}.")
    with naming({cls.group: prefix}):
        return cls(**keys)


def checked(key: str, value: Any, annotation: Any) -> Any:
    """The value as the annotated type (2 becomes 2.0, a list a tuple), or an error that lists what is valid."""
    converted = _convert(value, annotation)
    if converted is _REFUSED:
        raise InvalidInput(f"{key}={value!r} is not valid: use {_describe(annotation)}.")
    return converted


@functools.cache
def _annotations(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


def _convert(value: Any, annotation: Any) -> Any:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        number = _convert(value, arguments[0])
        limits = [limit for limit in arguments[1:] if isinstance(limit, Range)]
        return number if number is not _REFUSED and all(number in limit for limit in limits) else _REFUSED
    if origin in (typing.Union, types.UnionType):
        return next((c for c in (_convert(value, option) for option in arguments) if c is not _REFUSED), _REFUSED)
    if origin is Literal:
        comparable = isinstance(value, str | Real)
        matches = (o for o in arguments if comparable and o == value and isinstance(o, bool) == isinstance(value, bool))
        return next(matches, _REFUSED)
    if origin is tuple:
        return _convert_items(value, arguments)
    if origin in (dict, Mapping):
        if not isinstance(value, Mapping):
            return _REFUSED
        entries = {name: _convert(item, arguments[1]) for name, item in value.items()}
        return _REFUSED if any(item is _REFUSED for item in entries.values()) else entries
    if annotation in (int, float):
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            return _REFUSED
        whole = isinstance(value, Integral) or float(value).is_integer()
        return annotation(value) if annotation is float or whole else _REFUSED
    kind = origin or annotation
    return value if annotation is Any or not isinstance(kind, type) or isinstance(value, kind) else _REFUSED


def _convert_items(value: Any, arguments: tuple[Any, ...]) -> Any:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return _REFUSED
    items = list(value)
    kinds = [arguments[0]] * len(items) if arguments[-1] is Ellipsis else arguments
    if len(kinds) != len(items):
        return _REFUSED
    converted = tuple(map(_convert, items, kinds))
    return _REFUSED if any(item is _REFUSED for item in converted) else converted


def _describe(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return " ".join([_describe(arguments[0]), *(str(a) for a in arguments[1:] if isinstance(a, Range))])
    if origin in (typing.Union, types.UnionType):
        return ", or ".join(map(_describe, arguments))
    if origin is Literal:
        return ("one of " if len(arguments) > 1 else "") + ", ".join(map(str, arguments))
    if origin is tuple:
        length = "" if arguments[-1] is Ellipsis else f" of {len(arguments)}"
        return f"a list{length}, each {_describe(arguments[0])}"
    if origin in (dict, Mapping):
        return f"a mapping, each value {_describe(arguments[1])}"
    words = {int: "a whole number", float: "a number", bool: "true or false", str: "text", type(None): "null"}
    return words.get(annotation, f"a {getattr(annotation, '__name__', annotation)}")
