"""What a column holds, told from its heading."""

import enum
import functools
import re
from collections.abc import Sequence

from methods.rates import ExposureType
from runner.reading import vocabulary
from runner.reading.cells.labels import PERIOD, sex_words
from runner.reading.cells.units import rate_unit, spaced, without_units
from runner.reading.sheet import fold
from runner.reading.vocabulary import any_of

RATES = ("q", "m", "rate")
"""The roles of a probability, a central rate, and a rate that does not say which it is."""
LABEL_KINDS = ("year", "sex", "measure", "type")


class AgeRank(enum.IntEnum):
    """How surely a heading is that of the ages. The lowest wins."""

    PLAIN = 0
    """``Age``, ``Attained age``."""
    SYMBOL = 1
    """``x``, which is also what R calls a column of row numbers."""
    GROUP = 2
    """``Age group``, ``AgeLabel``, ``age_from``."""
    LOOSE = 3
    """Any other short heading with the word for age."""


@functools.lru_cache(maxsize=65_536)
def words(heading: str) -> str:
    """A heading as plain words: ``DeathCount_2019`` is ``death count 2019``."""
    return " ".join(re.sub(r"\W+", " ", spaced(heading)).split())


def says(meaning: str, text: str) -> bool:
    """Whether some words of a heading or title have one of the meanings in the vocabulary's ``headings``."""
    return vocabulary.mentions(f"headings.{meaning}", words(text))


@functools.lru_cache(maxsize=65_536)
def age_rank(heading: str) -> AgeRank | None:
    """None for a heading that is not that of the ages."""
    own = re.split(r"[\\/]", heading)[0]  # "Age\Year" names the rows first
    text = words(own)
    if len(text) > 50 or says("not_age", own) or says("code", own) or is_age_end(own) or is_age_width(own):
        return None
    age, qualifier = any_of("headings.age"), any_of("headings.age_qualifier")
    group, name = any_of("headings.age_group"), any_of("headings.name")
    without_brackets = words(re.sub(r"\(.*\)", "", own))
    plain = rf"({qualifier} )*{age}( {qualifier})*"
    if re.fullmatch(plain, text):
        return AgeRank.PLAIN
    if text == "x":
        return AgeRank.SYMBOL
    if re.fullmatch(rf"({group}|{plain})( ?{name})?", without_brackets) or is_age_start(own):
        return AgeRank.GROUP
    if re.fullmatch(rf"(\w+ ){{0,2}}({age}|{group})( \w+)?", text) and not role((heading,)):
        return AgeRank.LOOSE
    return None


def _is_age_with(meaning: str, heading: str) -> bool:
    age, word = any_of("headings.age", "headings.age_group"), any_of(f"headings.{meaning}")
    return bool(re.fullmatch(rf"({age} ?|x ){word}( bound| limit)?|{word} ?{age}", words(heading)))


def is_age_start(heading: str) -> bool:
    """Such as ``age_from`` or ``AgeGrpStart``."""
    return _is_age_with("age_from", heading)


def is_age_end(heading: str) -> bool:
    """Such as ``age_to`` or ``Max age``."""
    return _is_age_with("age_to", heading)


def is_age_width(heading: str) -> bool:
    """Such as ``AgeGrpSpan``. ``Age interval`` heads the groups themselves."""
    return _is_age_with("age_width", heading) and not vocabulary.means("headings.age_group", words(heading))


def label_kind(parts: Sequence[str]) -> str | None:
    """One of `LABEL_KINDS`, for a column that says what its row is about."""
    if not parts or role(tuple(parts[-2:])):  # "years" under "exposure" is a unit
        return None
    # "Sex" over "Male" heads figures; over a unit or a translation it still heads labels.
    lines = parts[-1:] if is_bare(parts) else parts[-2:]
    names = [re.sub(rf" {any_of('headings.name')}$", "", words(line)) for line in lines]
    return next((kind for kind in LABEL_KINDS for name in names if vocabulary.means(f"headings.{kind}", name)), None)


@functools.lru_cache(maxsize=65_536)
def _core(heading: str) -> str:
    """The heading without its sex, year, unit, footnote and filler."""
    text = spaced(re.sub(r"[¹²³⁰⁴-⁹]|\[note \d+\]", "", heading))
    text = re.sub(r"(?<=\b\d{4}) ?(?:[pr]|\([pr]\))$", "", text)  # provisional or revised
    text = re.sub(r"\b[dl]['’](?=[a-z]{2})", "", text)  # the d of "nombre d'hommes" is not the deaths
    text = PERIOD.sub(" ", without_units(text))
    text = words(sex_words().sub(" ", text))
    return " ".join(re.sub(rf"\b{any_of('headings.filler')}\b", " ", text).split())


def is_bare(parts: Sequence[str]) -> bool:
    """Whether the heading gives only a sex, a year or ``value``, leaving the title to say what the column holds."""
    return bool(parts) and _core(parts[-1]) in ("", "x", "y", "f", "m") and fold(parts[-1]) not in ("x", "y")


@functools.cache
def _role_forms() -> dict[str, re.Pattern[str]]:
    """In the order in which they are tried."""

    def qualified(name: str, *others: str) -> str:
        qualifier = any_of(f"headings.{name}_qualifier")
        nouns = any_of(*(f"headings.{noun}" for noun in (name, *others)))
        return rf"({qualifier} )*{nouns}( {qualifier})*"

    forms = {name: any_of(f"headings.{name}") for name in ("q", "m", "survivors", "decrements", "expectancy")}
    forms |= {"deaths": qualified("deaths"), "exposure": qualified("exposure", "population"), "rate": qualified("rate")}
    return {name: re.compile(form) for name, form in forms.items()}


def is_never_mortality(text: str) -> bool:
    """Whether the words rule out deaths, exposure and rates, as those of ``Expected deaths`` and ``1 - qx`` do."""
    return says("never", text) or bool(re.match(r"1 ?- ?q", fold(text)))


@functools.lru_cache(maxsize=65_536)
def role(parts: tuple[str, ...]) -> str | None:
    """``deaths``, ``exposure``, one of `RATES`, or a life table's ``survivors``, ``decrements`` or ``expectancy``."""
    if is_never_mortality(" ".join(parts[-2:])):
        return None
    for text in (*reversed(parts), " ".join(parts[-2:])):
        without_initial = re.sub(r"^[mf] | [mfhvwt]$", "", _core(text))
        cores = (_core(text), without_initial)
        found = next((name for core in cores for name, form in _role_forms().items() if form.fullmatch(core)), None)
        years_lived = re.search(r"\bL ?\(?x", text) and not text.isupper()
        if found == "survivors" and (years_lived or says("not_survivors", text)):
            return "survivors" if text in ("Lx", "L(x)") else None
        if found == "rate" and (finer := role(parts[:-1])) in ("q", "m"):
            return finer
        if found:
            return "rate" if found == "deaths" and _is_per_life(" ".join(parts)) else found
    return None


def _is_per_life(text: str) -> bool:
    """``Deaths per 1,000`` is a rate. ``Deaths (x 1,000)`` is a count in thousands."""
    return bool(rate_unit(re.sub(r"\bx ?1[,. ]?000\)?$", "", text)))


def title_role(lines: Sequence[str]) -> str | None:
    """What a table holds, from the nearest title line that says one thing."""
    for title in reversed(lines):
        line = words(title)
        if rate := next((name for name in RATES if vocabulary.mentions(f"titles.{name}", line)), None):
            return rate
        counts = [name for name in ("deaths", "exposure") if vocabulary.mentions(f"titles.{name}", line)]
        if len(counts) == 1:
            return counts[0]
        if len(line) > 1 and (named := role((title,))):  # a title that could be a heading, such as "Person-years"
            return named
    return None


def exposure_kind(text: str) -> ExposureType | None:
    """The type of exposure that a heading states."""
    if says("initial", text):
        return "initial"
    return "central" if says("central", text) else None
