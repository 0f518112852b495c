"""The account of a reading: what it assumed, warned of and took for what, and the words in which it says so."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from methods.columns import named_runs
from methods.experience import Experience
from methods.notices import Collector, Notice
from methods.surfaces.surface import Surface

RATE_SYMBOL = {"initial": "q", "central": "m"}

Ages = tuple[float, float]
"""The first age of a row, and how many years it covers."""


Rows = dict[Ages, tuple[float, ...]]
"""Deaths and exposure, and for a surface by amounts their squares; or rates alone. NaN where a figure is missing."""


class Exhibit(NamedTuple):
    """A small table that accounts for the data, as text. Its first column names the rows."""

    title: str
    headings: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    caption: str


@dataclass(kw_only=True, eq=False)
class Account(Collector):
    """What a reading did. Notes join the summary; warnings, and what was taken for what, are shown apart."""

    taken: list[tuple[str, str]] = field(default_factory=list)

    def keep_for(self, file: str, warnings: Iterable[Notice]) -> None:
        """Add warnings about figures, under the name of the file that they came from."""
        self.keep(*(warning.reworded(f"{file}: {warning}") for warning in warnings))

    def summary(self, label: str, read: str) -> str:
        """One line: what was `read`, and then the notes."""
        return "; ".join([f"{label}: {read}", *self.notes]) + "."

    def about(self, label: str, read: str) -> dict[str, Any]:
        """The fields that loaded data take from their account."""
        summary = self.summary(label, read)
        return {"label": label, "summary": summary, "warnings": tuple(self.warnings), "taken": tuple(self.taken)}

    def take(self, what: str, where: str) -> None:
        """Record, once, which part of the file served as `what`. Entries of one kind stay together."""
        if (what, where) not in self.taken:
            same_kind = [index for index, (kind, _) in enumerate(self.taken) if kind == what]
            self.taken.insert(same_kind[-1] + 1 if same_kind else len(self.taken), (what, where))


def digest(*parts: ArrayLike | str | None) -> str:
    """A hash of numbers and words that is the same on every machine."""
    total = hashlib.sha256()
    for part in parts:
        is_text = part is None or isinstance(part, str)
        content = str(part).encode() if is_text else np.asarray(part, dtype="<f8").tobytes()
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()[:16]


def rows_of(experience: Experience) -> list[Ages]:
    """The ages that each row covers."""
    width = np.ones(len(experience)) if experience.width is None else experience.width
    return list(zip(experience.age.tolist(), width.tolist(), strict=True))


def first_ages(rows: Iterable[Ages]) -> list[float]:
    """The age by which each row is known."""
    return [first for first, _ in rows]


def has_figures(row: tuple[float, ...]) -> bool:
    """Whether nothing in it is missing."""
    return not any(map(math.isnan, row))


def in_groups(rows: Iterable[Ages]) -> bool:
    """Whether ages are grouped, apart from an open group at the end."""
    return any(1 < width < math.inf for _, width in rows)


def describe(experience: Experience, *, of_deaths: bool = True) -> str:
    """Rows, ages and totals. Unless `of_deaths`, the rows are durations and the events are lapses."""
    axis, events = ("ages", "deaths") if of_deaths else ("durations", "lapses")
    rows = rows_of(experience)
    last, width = rows[-1]
    end = f"{last:g}+" if width == math.inf else f"{last + max(width - 1, 0):g}"
    read = f"{len(rows)} {'age groups' if in_groups(rows) else 'rows'}, {axis} {rows[0][0]:g} to {end}"
    if not experience.has_deaths:
        return f"{read}, rates alone ({RATE_SYMBOL[experience.exposure_type]})"
    kind = experience.exposure_type
    totals = f"{_total(experience.deaths)} {events}, {kind} exposure {_total(experience.exposure)}"
    if not experience.amounts:
        return f"{read}, {totals}"
    totals = f"by amounts, deaths {_total(experience.deaths)} and {kind} exposure {_total(experience.exposure)}"
    if experience.death_count is not None:
        totals += f" (by lives, {_total(experience.death_count)} and {_total(experience.lives_exposed)})"
    return f"{read}, {totals}"


def extent(surface: Surface) -> str:
    """Cells, ages, and years or durations."""
    ages = f"ages {surface.age[0]:g} to {surface.age[-1]:g}{'+' if surface.has_open_group else ''}"
    return f"{len(surface):,} cells, {ages}, {surface.axis}s {surface.time.min():g} to {surface.time.max():g}"


def describe_surface(surface: Surface) -> str:
    """Its extent and totals. By amounts they are of money, which a user can check against the file."""
    read, kind = extent(surface), surface.exposure_type
    if surface.deaths is None or surface.exposure is None:
        return f"{read}, rates alone ({RATE_SYMBOL[kind]})"
    if surface.amount_per_life is None:
        return f"{read}, {_total(surface.deaths)} deaths, {kind} exposure {_total(surface.exposure)}"
    claims, exposed = (np.nansum(surface.amount_per_life * each) for each in (surface.deaths, surface.exposure))
    return f"{read}, by amounts, deaths {amount(claims)} and {kind} exposure {amount(exposed)}"


def _total(column: ArrayLike | None) -> str:
    return amount(float(np.sum(np.asarray(column))))


def amount(count: float) -> str:
    """``1,831`` or ``350.50``."""
    return f"{count:,.2f}".removesuffix(".00")


def ages_text(ages: Ages) -> str:
    """``65``, ``1-4`` or ``110+``."""
    first, width = ages
    if width == math.inf:
        return f"{first:g}+"
    return f"{first:g}-{first + width - 1:g}" if width > 1 else f"{first:g}"


def name_rows(rows: Sequence[Ages]) -> str:
    """Single ages or groups, briefly: ``ages 2-14, 98, 100+``."""
    if in_groups(rows):
        return f"ages {listed(map(ages_text, rows), 30)}"
    parts = named_runs(age for age, width in rows if width < math.inf)
    parts += [ages_text(ages) for ages in rows if ages[1] == math.inf]
    single = len(rows) == 1 and rows[0][1] < math.inf
    return f"{'age' if single else 'ages'} {', '.join(parts)}"


def age_spans(ages: Iterable[float]) -> str:
    """Every age, briefly: ``ages 2-14, 98``."""
    return name_rows([(age, 1) for age in set(ages)])


def numbered(unit: str, numbers: Iterable[int]) -> str:
    """Rows or columns by their numbers, briefly: ``rows 2-14, 16``."""
    distinct = set(numbers)
    return f"{unit}{'s' if len(distinct) > 1 else ''} {listed(named_runs(distinct), most=6)}"


def listed(items: Iterable[object], most: int = 12) -> str:
    """Distinct choices for a message, with the middle of a long list left out."""
    words = list(dict.fromkeys(map(str, items)))
    if len(words) > most:
        words = [*words[: most - 2], f"... ({len(words):,} in all)", words[-1]]
    return ", ".join(words)
