"""The units that a heading, a title or a note gives: rates per 1,000, counts in thousands, exposure in months."""

import re

from runner.reading import vocabulary
from runner.reading.sheet import fold
from runner.reading.vocabulary import any_of

_IN_WORDS = (1_000_000, 100_000, 1000, 100)
"""Largest first, because "per hundred thousand" begins with "per hundred"."""
_POWER_OF_TEN = r"(10{0,2}(?:[,. ]?000)+|100)\b"
_BEFORE_SYMBOL = r"\b(100|1,?000|100,?000) ?\*? ?[qm]"
_PER_LIFE = {"thousands": 0.001, "millions": 0.000001}
_PER_YEAR = {"months": 12, "weeks": 365.25 / 7, "days": 365.25}
# Not the period of a study, as in "12 months to June" or "last six months".
_BEFORE_TIME = r"(^|[(\[]|\b(in|exposures?|exposed|risk|etr|person|life|policy)\W+)"


def spaced(text: str) -> str:
    """Folded text, with the words of ``DeathCount`` and ``death_count`` set apart, and broken words joined."""
    joined = re.sub(r"(?<=[a-z])-\s*\n\s*(?=[a-z])", "", text)
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)|_", " ", joined))


def rate_unit(text: str) -> int | None:
    """How many lives a rate is quoted for, if the text says."""
    said = fold(text).replace("_", " ")
    if vocabulary.mentions("units.per_100000", said):  # before the digits of "por 100 mil" are taken for 100
        return 100_000
    in_digits = rf"(?:\b{any_of('units.per')}|/|\b[qm]?x|\*|×) ?{_POWER_OF_TEN}|{_BEFORE_SYMBOL}"
    if match := re.search(in_digits, said):
        return int(re.sub(r"\D", "", match[1] or match[2]))
    return next((per for per in _IN_WORDS if vocabulary.mentions(f"units.per_{per}", said)), None)


def count_units(text: str, *, of_time: bool) -> dict[str, float]:
    """The units that counts are said to be in, each with how many make one life or, with `of_time`, one year."""
    said = _before_per(spaced(text))
    units = {name: per for name, per in _PER_LIFE.items() if re.search(_count_unit(name), said)}
    if of_time:
        units |= {name: per for name, per in _PER_YEAR.items() if re.search(rf"{_BEFORE_TIME}{name}\b", said)}
    return units


def without_units(said: str) -> str:
    """Folded text without what it says of a rate's or a count's unit."""
    said = re.sub(r"[x×*/] ?1[0,. ]+\)?$", "", _before_per(said))
    return re.sub("|".join(map(_count_unit, _PER_LIFE)), " ", said)


def _count_unit(name: str) -> str:
    return rf"(?:(?<![a-z])|(?=['’( ])){any_of(f'units.{name}')}(?![a-z])"


def _before_per(said: str) -> str:
    """The text up to a phrase such as "per 1,000 lives" or "por mil"."""
    in_words = any_of(*(f"units.per_{per}" for per in _IN_WORDS))
    return re.sub(rf"\b(?:{any_of('units.per')} \d|(?![a-z]*[%‰]|\d){in_words}(?![a-z])).*", "", said)
