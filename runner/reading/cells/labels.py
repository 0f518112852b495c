"""Ages, years and sexes as files spell them."""

import functools
import html
import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from runner.reading import vocabulary
from runner.reading.account import Ages
from runner.reading.sheet import fold
from runner.reading.vocabulary import any_of

OLDEST = 150
"""A larger number in an age column is a year, a code or a slip."""
_NO_END = 120
"""A wide group that is said to end at this age or later, such as 85-120 or 85-999, is open."""

_LONGEST_PERIOD = 30

SEXES = ("male", "female", "total")
PERIOD = re.compile(r"(?<![\d.,/-])(1[6-9]\d\d|2[01]\d\d)(?:[.,]0+|(?: ?[-/] ?| to )(\d{4}|\d\d))?(?![\d/-])")
_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_SCIENTIFIC = r"\d[.,]\d+e[+-]\d+"
_FOOTNOTE = r"\.{2,}$|[*†]+$| ?\[[a-z ]+\d*\]$| \(\w\)$"


class Span(NamedTuple):
    """An age or a group of ages, as labelled. `last` is infinite for an open group."""

    first: float
    last: float
    exclusive: bool = False
    """Whether the label itself says that `last` is outside the group."""
    over: bool = False
    """Whether the label is like ``over 84``, which people also write for 84 and over."""


THE_REST = Span(math.inf, math.inf)
"""An open group that does not say where it starts, such as Eurostat's ``Y_OPEN``."""


class Relabelled(str):
    """A cell of ages that the user has put in the place of the file's own `label`. With no ages, it is left out."""

    label: str

    def __new__(cls, label: str, ages: str | None) -> "Relabelled":
        cell = super().__new__(cls, f"[left out] {label}" if ages is None else ages)
        cell.label = label
        return cell


def between(first: float, last: float, exclusive: bool = False) -> Span:
    """The group with these ends."""
    if last >= _NO_END and last - first > 10:
        return Span(first, math.inf)
    return Span(first, last, exclusive)


@functools.cache
def _age_forms() -> list[tuple[re.Pattern[str], Callable[..., Span]]]:
    """Each way of writing ages once filler words are gone, and the span that its numbers give."""
    to, under = any_of("ages.to"), any_of("ages.under")
    forms: dict[str, Callable[..., Span]] = {
        _NUMBER: lambda age: Span(age, age),
        rf"{_NUMBER} ?{to} ?{_NUMBER}": between,
        rf"{_NUMBER} ?{to} ?{under} ?{_NUMBER}": lambda first, end: between(first, end, exclusive=True),
        r"\[(\d+\.?\d*), ?(\d+\.?\d*|inf)[)\[]": lambda first, end: between(first, end, exclusive=True),
        r"\[(\d+\.?\d*), ?(\d+\.?\d*|inf)\]": between,
        rf"(?:{to} )?{under} ?{_NUMBER}": lambda end: Span(0, end, exclusive=True),
        rf"{any_of('ages.up_to')} ?{_NUMBER}": lambda last: Span(0, last + 1, exclusive=True),
        rf"{_NUMBER} {any_of('ages.and_under')}": lambda last: Span(0, last + 1, exclusive=True),
        rf"{_NUMBER}[ -]?{any_of('ages.and_over')}": lambda first: Span(first, math.inf),
        rf"{any_of('ages.from_on')} ?{_NUMBER}": lambda first: Span(first, math.inf),
        rf"{any_of('ages.over')} ?{_NUMBER}": lambda age: Span(age + 1, math.inf, over=True),
    }
    return [(re.compile(form), make) for form, make in forms.items()]


@functools.lru_cache(maxsize=65_536)
def parse_age(cell: str) -> Span | None:
    """``65``, ``1-4``, ``110+``, ``< 1 year``, ``80 ou mais``, ``Y_GE85`` or ``[60, 65)``; None for anything else."""
    if not cell or len(cell) > 50 or re.fullmatch(r"\d+[oO]", cell):  # 7O is a slip for 70, though o is a word.
        return None
    if re.fullmatch(rf"\d+(\.\d+)?|{_SCIENTIFIC}", cell, re.IGNORECASE | re.ASCII):
        age = _number(cell)
        return Span(age, age) if age <= OLDEST else None
    text = _without_filler(cell)
    if vocabulary.means("ages.open", text):
        return THE_REST
    for form, make in _age_forms():
        if match := form.fullmatch(text):
            span = make(*map(_number, match.groups()))
            return span if span.first <= min(span.last, OLDEST) else None
    return None


def _without_filler(cell: str) -> str:
    text = fold(re.sub("[¹²³⁰⁴-⁹]", "", html.unescape(cell)).replace("≥", ">=").replace("≤", "<="))
    text = re.sub(_FOOTNOTE, "", text)
    heading = rf"(?:{any_of('headings.age_qualifier')} )*{any_of('headings.age', 'headings.age_group')}"
    text = re.sub(rf"^{heading}(?: {any_of('headings.age_qualifier')})* ?[,:]", "", text)  # "Age at death, 50 to 54"
    text = re.sub(r"(?<=\d)_(?=\d)", "-", text)
    text = re.sub(r"[_'’]|(?<=[a-z])\.", " ", text)
    text = " ".join(vocabulary.within("ages.filler").sub(" ", text).split())
    # "One" is a number only in "under one": elsewhere "un" and "een" are articles.
    return re.sub(rf"(?<=[a-z] ){any_of('ages.one')}$", "1", text)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def age_groups(spans: Iterable[Span]) -> dict[Span, Ages]:
    """The first age and the width of each span, of which none is `THE_REST`.

    ``1-4`` is four years, unless the ranges share their ends, as in ``0-1, 1-2``.
    """
    distinct = set(spans)
    starts = {span.first for span in distinct if span.last > span.first}
    ranges = [span for span in distinct if span.first < span.last < math.inf and not span.exclusive]
    share_ends = sum(span.last in starts for span in ranges) > len(ranges) / 2

    def width(span: Span) -> float:
        infants = span[:2] == (0, 1) and any(other.first == 1 for other in distinct)
        ends_before_last = span.first < span.last and (span.exclusive or share_ends or infants)
        return span.last - span.first + (0 if ends_before_last else 1)

    groups = {span: (span.first, width(span)) for span in distinct}
    ends = {first + years for first, years in groups.values()}
    for span in distinct:
        if span.over and span.first not in ends and span.first - 1 in ends:
            groups[span] = (span.first - 1, math.inf)
    return groups


@functools.lru_cache(maxsize=4096)
def is_total(cell: str) -> bool:
    """Whether a label begins with a word for a total."""
    return bool(re.match(rf"{any_of('ages.total', 'ages.subtotal')}\b", fold(cell)))


def is_unknown_age(cell: str) -> bool:
    """Whether a label says that the age was not recorded."""
    return vocabulary.means("ages.unknown", fold(cell))


@functools.lru_cache(maxsize=4096)
def parse_year(cell: str) -> str | None:
    """A year or a period in one spelling: ``2019.00`` is ``2019`` and ``2022/24`` is ``2022-2024``."""
    # R and Stata put a letter before a heading that is a number. CBS ends a whole year's code with JJ00.
    match = PERIOD.fullmatch(re.sub(r"^[xy]_?|jj00$| ?\*+$", "", fold(cell)))
    if not match:
        return None
    first, last = match.groups()
    last = first[: 4 - len(last)] + last if last else first
    if int(last) < int(first) <= int(last) + 100 <= int(first) + _LONGEST_PERIOD:  # 1998/00 ends in the next century
        last = str(int(last) + 100)
    return first if last == first else f"{first}-{last}"


def year_in(text: str) -> str | None:
    """The one year or period that a heading names."""
    found = {parse_year(match[0]) for match in PERIOD.finditer(fold(text))}
    return found.pop() if len(found) == 1 else None


def year_labels(cells: Iterable[str]) -> dict[str, str]:
    """The year that each cell of a column of years stands for; the cell itself if it names none.

    A date such as ``31.12.2019`` stands for its year, unless the column has another date in that year.
    """
    # CDC WONDER adds a word such as "(provisional)".
    years = {cell: parse_year(re.sub(r" ?\([a-z ]+\)$", "", cell)) for cell in set(cells)}
    named = {cell: re.findall(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)", cell) for cell in years if not years[cell]}
    dates = {cell: found[0] for cell, found in named.items() if len(found) == 1}
    taken = [*dates.values(), *filter(None, years.values())]
    if len(set(taken)) == len(taken):
        years.update(dates)
    return {cell: year or cell for cell, year in years.items()}


@functools.lru_cache(maxsize=4096)
def parse_sex(cell: str) -> str | None:
    """``male``, ``female`` or ``total``. Codes such as 1 and 2 differ between offices, and are not guessed."""
    text = fold(cell)
    if len(text) == 1:
        return {"h": "male", "w": "female", **vocabulary.by_language("sexes.initials")["en"]}.get(text)
    return next((sex for sex in SEXES if vocabulary.means(f"sexes.{sex}", text)), None)


def sex_initials(letters: set[str], languages: set[str]) -> dict[str, str]:
    """What initials stand for, if they name both sexes in English or in one of `languages`.

    They are read together because M is a man beside F, and a woman (mujer, mulher) beside H.
    """
    for language, initials in vocabulary.by_language("sexes.initials").items():
        known = {letter: initials[letter] for letter in letters if letter in initials}
        if (language == "en" or language in languages) and {"male", "female"} <= set(known.values()):
            return known
    return {}


def sex_labels(cells: Iterable[str], languages: set[str]) -> dict[str, str | None]:
    """The sex that each cell of a column stands for, given the languages that its heading may be in."""
    distinct = set(cells)
    letters = {fold(cell) for cell in distinct}
    # V is a man (varón) in Spanish and a woman (vrouw) in Dutch. H beside M has one meaning.
    initials = sex_initials(letters, languages | ({"es"} if "h" in letters else set()))
    return {cell: initials.get(fold(cell)) or parse_sex(cell) for cell in distinct}


def sex_words() -> re.Pattern[str]:
    """A pattern that finds the name of a sex, or of both."""
    return vocabulary.within(*(f"sexes.{sex}" for sex in SEXES))


def sex_in(text: str) -> str | None:
    """The one sex that a heading or title names. ``total`` counts only where neither sex is named."""
    if re.search(r"blend|\d ?% ?(fe)?male", fold(text)):
        return None
    found = {parse_sex(word) for word in sex_words().findall(fold(text))}
    named = found - {"total"} or found
    return named.pop() if len(named) == 1 else None
