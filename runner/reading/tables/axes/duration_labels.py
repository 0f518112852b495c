"""Durations as files spell them: ``3``, ``Policy year 3``, ``2-3``, ``25+``, ``Ultimate`` or ``q[x]+2``."""

import functools
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from runner.reading import vocabulary
from runner.reading.cells import headings
from runner.reading.sheet import fold
from runner.reading.vocabulary import any_of

Basis = Literal["issue", "attained"]
"""Which age a row of a select table is for: that at issue, or that reached."""

_SYMBOL = r"(?:10+|1,000)?[qm]"
"""A rate in actuarial notation, perhaps multiplied by a power of ten."""


class Duration(NamedTuple):
    """One label."""

    years: int | None
    """None for the ultimate rates, where the label does not say when they begin."""
    is_open: bool = False
    """Whether it covers every later duration too."""
    worded: bool = True
    """False for a bare number, which could be something else."""
    basis: Basis | None = None
    """What actuarial notation says of the row's age."""


def parse_durations(labels: Iterable[str]) -> dict[str, Duration]:
    """The labels of one table that are durations. Some have that meaning only beside others."""
    distinct = set(labels)
    found = {label: duration for label in distinct if (duration := _parse(label))}
    if any(duration.basis for duration in found.values()):
        ultimate = Duration(None, is_open=True, basis="attained")
        found |= {label: ultimate for label in distinct if re.fullmatch(f"{_SYMBOL}x", _bare_symbol(label))}
    # 0-1, 1-2, 2-3 are single years, where 1-2, 3-4 are groups of two.
    ends = {label: match for label in distinct if (match := re.fullmatch(r"(\d{1,3}) ?- ?(\d{1,3})", fold(label)))}
    starts = {label: int(match[1]) for label, match in ends.items() if int(match[2]) == int(match[1]) + 1}
    if {0, 1} <= set(starts.values()):
        found |= {label: Duration(start, worded=False) for label, start in starts.items()}
    return found


@functools.lru_cache(maxsize=4096)
def _parse(label: str) -> Duration | None:
    text = fold(label).replace("_", " ")
    word = rf"(?:{any_of('headings.duration')}|years?|yr|[dt])\.?"
    onward = rf"\+|(?:(?:and|or|&) )?(?:(?=[a-z]{{2}}){any_of('ages.and_over')}|later)"
    numbered = rf"(?P<before>{word} ?)?(?P<years>\d{{1,3}})(?:[.,]0*|st|nd|rd|th)?(?P<open> ?(?:{onward}))?"
    if match := re.fullmatch(rf"{numbered}(?P<after> {word})?", text):
        return Duration(int(match["years"]), bool(match["open"]), bool(match["before"] or match["after"]))
    if vocabulary.means("headings.ultimate", headings.words(re.sub(r"\(.*\)", "", label))):
        return Duration(None, is_open=True)

    symbol = _bare_symbol(label)
    if match := re.fullmatch(rf"{_SYMBOL}\[x\](?:\+(\d+))?", symbol):
        return Duration(int(match[1] or 0), basis="issue")
    if match := re.fullmatch(rf"{_SYMBOL}\[x-(\d+)\]\+\1", symbol):
        return Duration(int(match[1]), basis="attained")
    if match := re.fullmatch(rf"{_SYMBOL}x\+(\d+)", symbol):
        return Duration(int(match[1]), is_open=True, basis="issue")
    return None


def _bare_symbol(label: str) -> str:
    """``1000 q_{[x]+1}`` is ``1000q[x]+1``."""
    return re.sub(r"[\s_{}()*]", "", fold(label))


def heads_durations(heading: str) -> bool:
    """Whether it is such as ``Duration``, ``Policy year`` or ``Duration (months)``."""
    unit = rf"(?: in)?(?: {any_of('headings.year', 'headings.not_years')})?"
    return bool(re.fullmatch(any_of("headings.duration") + unit, headings.words(heading)))


def split_off_duration(heading: str) -> tuple[str, str] | None:
    """``deaths_dur1`` is ``deaths`` and ``dur1``. None for a heading that is not a measure and a duration."""
    label = rf"{any_of('headings.duration')} ?\d{{1,3}}\+?"
    text = fold(heading).replace("_", " ")
    match = re.search(rf"^{label}(?= )|(?<= ){label}$", text)
    if match and headings.role((measure := text.replace(match[0], "").strip(),)):
        return measure, match[0]
    return None
