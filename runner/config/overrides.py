"""Overrides in Hydra's grammar, read as axes of a sweep.

Paths and column names are full of characters that the grammar reserves. Where the meaning is plain they are taken
as typed, and elsewhere the message shows the quoting.
"""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from methods.errors import InvalidInput
from runner.storage.secrets import MASK, holds_secret, masked_argument

MAX_JOBS = 100_000

_KEY = re.compile(r"(\+\+|\+|~)?([A-Za-z_][\w./-]*)", re.ASCII)
_GRAMMAR = re.compile(r"""['"\[{]|(choice|range|glob|interval|sort|shuffle|tag|int|float|str|bool)\(|null$""")
"""How a value begins when it is meant in Hydra's grammar: with a quote, a list, a mapping or a function, or as null."""
_ONE_TEXT = ("output_dir", "scheduler", "tracking.uri", "tracking.experiment", "hydra.run.dir", "hydra.sweep.dir")
_INSIDE = 2**-0.5
"""How far along an interval its inner sample lies: irrational, so that a key which needs whole numbers refuses it."""


class Assignment(NamedTuple):
    """One key's value in one job. The prefix is Hydra's: none, ``+``, ``++`` or ``~``."""

    key: str
    value: Any
    prefix: str = ""

    def __str__(self) -> str:
        if self.prefix == "~" and self.value is None:
            return f"~{self.key}"
        return f"{self.prefix}{self.key}={spell(self.value)}"


@dataclass(frozen=True)
class Axis:
    """One override: a key and the values that it takes in turn."""

    key: str
    values: tuple[Any, ...]
    prefix: str = ""
    swept: bool = False
    """Whether it was written as a list, range or glob, even of one value."""
    text: str = ""
    """The override in a form that Hydra accepts."""
    typed: str = ""
    """What followed the equals sign."""
    is_interval: bool = False
    """Whether it is a continuous ``interval(low,high)``, of which `values` are only samples."""

    def assignments(self) -> list[Assignment]:
        return [Assignment(self.key, value, self.prefix) for value in self.values]


def parse(argument: str, parser: OverridesParser) -> Axis:
    """Read one override."""
    left, equals, value = argument.partition("=")
    match = _KEY.fullmatch(left.strip())
    if match is None or not (equals or match[1] == "~"):
        raise InvalidInput(
            f"'{masked_argument(argument)}' is not an override: write key=value, such as method=kernel. If it is the "
            'rest of a path with spaces, put the whole override in quotes: "dataset.path=my data.csv".'
        )
    prefix, key = match[1] or "", match[2]
    texts = _as_typed(key, value) if equals else None
    if texts is None:
        try:
            return _axis(parser.parse_overrides([argument])[0], prefix, argument)
        except HydraException as error:
            if key.endswith(".labels"):  # The grammar has no quotes for a mapping's keys, so the reader parses it.
                return Axis(key, (value,), prefix, text=f"{prefix}{key}={spell(value)}", typed=value)
            is_meant_as_grammar = _GRAMMAR.match(value) or "${" in value
            if is_meant_as_grammar and holds_secret(argument):
                raise InvalidInput(
                    f"{key} cannot be read, and is not shown since it may hold a password. Check its quotes and "
                    "brackets, or take it from the environment with ${oc.env:NAME}."
                ) from None
            if is_meant_as_grammar:
                raise InvalidInput(
                    f"{argument} cannot be read: {str(error).splitlines()[0]}. Write a sweep as 1,2,4 or range(1,5), "
                    f"a list as [1,2], and text in inner quotes: {quoted(key, value)}."
                ) from None
            texts = [_number_or_text(item, parser) for item in _items(value)]
    text = f"{prefix}{key}={','.join(map(spell, texts))}"
    return Axis(key, tuple(texts), prefix, swept=len(texts) > 1, text=text, typed=value)


def spell(value: Any) -> str:
    """A value as the grammar writes it."""
    if isinstance(value, str):
        plain = re.fullmatch(r"[A-Za-z_][\w/]*", value, re.ASCII)
        reserved = value.lower() in ("null", "true", "false", "inf", "nan")
        return value if plain and not reserved else QuotedString(value, Quote.single).with_quotes()
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{spell(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(spell, value)) + "]"
    return "null" if value is None else str(value).lower()


def quoted(key: str, text: str) -> str:
    """What to type in a shell so that the text arrives whole. A password is not repeated."""
    text = MASK if holds_secret(f"{key}={text}") else text
    return f'"{key}={QuotedString(text, Quote.single).with_quotes()}"'


def check_size(jobs: int) -> None:
    """Refuse a sweep that is too large, before any of it is built."""
    if jobs > MAX_JOBS:
        raise InvalidInput(
            f"This sweep has more than the limit of {MAX_JOBS:,} jobs. "
            "Shorten its lists and ranges, or split it into several commands with the same output_dir."
        )


def _as_typed(key: str, value: str) -> list[Any] | None:
    """The values of a key that holds a path or an address, whose backslashes and digits the grammar would alter."""
    if ".cells." in key and "!" in value and not value.endswith(("'", '"')):
        return [value]  # A range on a sheet, whose name may have commas or be in quotes.
    is_path = key.endswith((".path", "_path"))
    if not (is_path or key in _ONE_TEXT) or "${" in value:
        return None
    if is_path and _exists(value):
        return [value]
    if _GRAMMAR.match(value):
        return None
    return _items(value) if is_path else [value]


def _items(value: str) -> list[str]:
    """Split at the commas that can mean a sweep: not those of ``D(x,t)`` or ``dataset.decimal=,``."""
    items = [item.strip() for item in re.split(r",(?![^()]*\))", value)]
    return items if all(items) else [value]


def _exists(path: str) -> bool:
    try:
        return Path(path).expanduser().is_file()
    except (OSError, RuntimeError):
        return False


def _number_or_text(text: str, parser: OverridesParser) -> Any:
    try:
        return parser.parse_override(f"key={text}").value()
    except HydraException:
        return text


def _samples(interval: Any, text: str) -> tuple[float, ...]:
    low, high = interval.start, interval.end
    if not low < high or not math.isfinite(high - low):
        raise InvalidInput(f"{text} is not an interval. Give a finite lower limit, and then a higher one.")
    if "log" in interval.tags and low <= 0:
        raise InvalidInput(f"{text} is searched by its logarithm, so its lower limit must be above 0.")
    return (low, high) if isinstance(low, int) else (low, high, low + _INSIDE * (high - low))


def _axis(override: Override, prefix: str, text: str) -> Axis:
    if not override.is_sweep_override():
        return Axis(override.key_or_group, (override.value(),), prefix, text=text)
    if override.is_interval_sweep():
        samples = _samples(override.value(), text)
        return Axis(override.key_or_group, samples, prefix, swept=True, text=text, is_interval=True)
    enough_to_refuse = itertools.islice(override.sweep_iterator(), MAX_JOBS + 1)
    values = tuple(map(Override._convert_value, enough_to_refuse))
    check_size(len(values))
    if not values:
        raise InvalidInput(f"{text} gives no values. A range stops short of its end, and a glob must match an option.")
    return Axis(override.key_or_group, values, prefix, swept=True, text=text, typed=text.partition("=")[2])
