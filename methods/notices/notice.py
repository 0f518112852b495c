"""A warning or a note, and their gathering as a reading or a study goes on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from methods.notices.catalogue import CODES, UNCODED, Kind, Level
from methods.notices.keys import filled


class Notice(str):
    """A warning or a note. It is its own text, and compares and prints as that.

    Args:
        code: Its name in the catalogue, which gives its level and kind. Codes stay the same between releases.
        text: What the user reads.
        ages: The ages concerned.
        cells: The cells concerned, each as an age and a year or duration.
        keys: Config keys that it recommends, besides those that the text names with `methods.notices.key`.

    >>> from methods.notices import key
    >>> notice = Notice("uncoded", f"Age 99 has no deaths. Set {key('dataset.max_age')}=98.", ages=[99])
    >>> notice, notice.ages, notice.keys
    ('Age 99 has no deaths. Set dataset.max_age=98.', (99.0,), ('dataset.max_age',))
    """

    code: str
    ages: tuple[float, ...]
    cells: tuple[tuple[float, float], ...]
    keys: tuple[str, ...]

    def __new__(
        cls,
        code: str,
        text: str,
        *,
        ages: Iterable[float] = (),
        cells: Iterable[Iterable[float]] = (),
        keys: Iterable[str] = (),
    ) -> "Notice":
        text, named = filled(text)
        notice = super().__new__(cls, text)
        notice.code = code
        notice.cells = tuple((float(age), float(time)) for age, time in cells)
        notice.ages = tuple(sorted({*map(float, ages), *(age for age, _ in notice.cells)}))
        notice.keys = tuple(dict.fromkeys([*keys, *named]))
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice.from_json, (self.to_json(),)

    @property
    def level(self) -> Level:
        """A warning says that the numbers may be wrong. A note is a fact that needs no action."""
        return CODES.get(self.code, CODES[UNCODED]).level

    @property
    def kind(self) -> Kind | None:
        """What it is about: the data, the fit, the interval, the projection or the run. None for your own code."""
        return CODES.get(self.code, CODES[UNCODED]).kind

    def reworded(self, text: str) -> "Notice":
        """The same notice in other words, as when it is told within a longer sentence."""
        return Notice(self.code, text, ages=self.ages, cells=self.cells, keys=self.keys)

    @staticmethod
    def of(text: str) -> "Notice":
        """A notice as it is, or a plain string as a notice with the code ``uncoded``."""
        return text if isinstance(text, Notice) else Notice(UNCODED, str(text))

    def to_json(self) -> dict[str, Any]:
        """Plain data, without the fields that are empty."""
        concerns = {"ages": self.ages, "cells": self.cells, "keys": self.keys}
        return {"code": self.code, "text": str(self)} | {name: list(each) for name, each in concerns.items() if each}

    @staticmethod
    def from_json(content: Mapping[str, Any]) -> "Notice":
        """The reverse of `to_json`. Fields that a later release added are passed over."""
        concerns = {name: content.get(name, ()) for name in ("ages", "cells", "keys")}
        return Notice(content["code"], content["text"], **concerns)


@dataclass(kw_only=True, eq=False)
class Collector:
    """Holds each warning and note once, in the order in which they came.

    >>> found = Collector()
    >>> for _ in range(2):
    ...     found.warn("deaths_missing", "Age 99 has no deaths.", ages=[99])
    >>> found.warnings, found.warnings[0].ages
    (['Age 99 has no deaths.'], (99.0,))
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, code: str, text: str, **concerns: Any) -> None:
        """Add a note. The arguments are those of `Notice`."""
        _add_once(self.notes, Notice(code, text, **concerns))

    def warn(self, code: str, text: str, **concerns: Any) -> None:
        """Add a warning. The arguments are those of `Notice`."""
        _add_once(self.warnings, Notice(code, text, **concerns))

    def keep(self, *notices: str) -> None:
        """Add notices that were made elsewhere, each under its own level."""
        for notice in map(Notice.of, notices):
            _add_once(self.notes if notice.level == "note" else self.warnings, notice)


def _add_once(notices: list[str], notice: Notice) -> None:
    if notice not in notices:
        notices.append(notice)
