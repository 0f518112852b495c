"""Every code of a warning or a note, described once. A code that has been released keeps its name and meaning.

Each area's module has ``WARNINGS`` and ``NOTES``: for each kind, its codes and what they mean.
"""

from dataclasses import dataclass
from typing import Literal, cast

from methods.notices.catalogue import curves, records, studies, surfaces, tables

Level = Literal["warning", "note"]
Kind = Literal["data", "fit", "interval", "projection", "run"]

AREAS = {"curves": curves, "surfaces": surfaces, "tables": tables, "records": records, "studies": studies}
UNCODED = "uncoded"


@dataclass(frozen=True)
class Entry:
    """What a code stands for."""

    level: Level
    kind: Kind | None
    meaning: str


def _entries() -> dict[str, Entry]:
    entries = {UNCODED: Entry("warning", None, "A plain string, from your own code or a folder with no codes")}
    for area in AREAS.values():
        levels: dict[Level, dict[str, dict[str, str]]] = {"warning": area.WARNINGS, "note": area.NOTES}
        for level, kinds in levels.items():
            for kind, meanings in kinds.items():
                entries |= {code: Entry(level, cast(Kind, kind), meaning) for code, meaning in meanings.items()}
    return entries


CODES = _entries()
