"""Warnings and notes, gathered as a reading or a study goes on."""

from dataclasses import dataclass, field
from typing import Any

from methods.notices.notice import Notice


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
