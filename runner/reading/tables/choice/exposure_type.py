"""Whether figures are q or m, and exposure initial or central."""

import re

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import ExposureType
from runner.reading.account import RATE_SYMBOL, Account
from runner.reading.cells import headings
from runner.reading.cells.units import rate_unit
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.choice.matching import HMD_TITLE
from runner.reading.tables.layout.graduations import is_graduation
from runner.reading.tables.layout.series import Series
from runner.reading.vocabulary import any_of


def exposure_type(series: Series, keys: TableKeys, account: Account, exposure: Series | None = None) -> ExposureType:
    """From the format or the heading where they say; else from the user; else a stated assumption.

    `series` is the exposure, or the rates; rates that do not say what they are follow the `exposure` beside them.
    """
    setting, is_rate = key("dataset.exposure_type"), series.role != "exposure"
    lives = exposure if is_rate else series
    if lives:
        _warn_of_one_days_count(lives, account)
    known, reason = stated_type(series)
    if not known and exposure:
        known, reason = stated_type(exposure)
    if known:
        held = f"{RATE_SYMBOL[known]}, a rate on {known} exposure" if is_rate else f"{known} exposure"
        if keys.exposure_type in (None, known):
            if reason:
                account.note("rate_type_read", f"{held} ({reason})")
            return known
        if (keys.columns.rate if is_rate else keys.columns.exposure) is None:
            lacking = f" The file has no {RATE_SYMBOL[str(keys.exposure_type)]}." if is_rate else ""
            raise InvalidInput(
                f"{series.file}: {series.name} is {held}, but {setting}={keys.exposure_type}.{lacking} Leave that key "
                "out."
            )
        account.warn(
            "rate_type_overruled",
            f"{series.file}: {series.name} seems to be {held}, but is read as {setting}={keys.exposure_type} asks.",
        )
    if keys.exposure_type:
        return keys.exposure_type

    assumed: ExposureType = "central" if _seems_central(series, lives) else "initial"
    other = "central" if assumed == "initial" else "initial"
    what = f"exposure assumed {assumed}"
    if is_rate:
        what = f"rates assumed to be {'probabilities q' if assumed == 'initial' else 'central rates m'}"
    account.note(
        "rate_type_assumed",
        f"{what}, as {'no key says' if series.is_stated else 'the file does not say'} (otherwise set "
        f"{setting}={other})",
    )
    if is_graduation(series.block):
        account.warn(
            "rate_type_unknown",
            f"{series.file} is a graduation that does not say whether its rates are q or m, and they are read as "
            f"{RATE_SYMBOL[assumed]}. Set {setting} to the chosen.exposure_type in summary.csv, or read an export.",
        )
    return assumed


def stated_type(series: Series) -> tuple[ExposureType | None, str]:
    """The type, if the file states it, and how that is known where the heading does not show it."""
    if series.role in ("q", "m", "survivors"):
        return ("central" if series.role == "m" else "initial"), ""
    if HMD_TITLE.search(series.preamble):
        return "central", "Human Mortality Database"
    if "wonder.cdc.gov" in series.footer:
        return "central", "CDC WONDER's mid-year population"
    return _in_words(series), "as the file says"


def _in_words(series: Series) -> ExposureType | None:
    block = series.block
    for column, parts in enumerate(block.headings):
        if headings.label_kind(parts) == "type":
            said = {fold(block.sheet.cell(row, column)) for row in series.rows}
            if said <= {"m", "central"}:
                return "central"
            return "initial" if said <= {"q", "initial"} else None
    titled = set(re.findall(r"(central|initial) expos", series.preamble))
    return headings.exposure_kind(series.name) or (headings.exposure_kind(titled.pop()) if len(titled) == 1 else None)


def _about(series: Series) -> str:
    """The heading, with the titles and the file's name where it leaves them to say what the column holds."""
    if headings.role(series.heading):
        return series.name
    return f"{series.name} {series.preamble} {series.file}"


def is_population(exposure: Series) -> bool:
    """Whether the exposure is a count of heads, and not a sum of time lived."""
    return headings.says("population", _about(exposure))


def _seems_central(series: Series, lives: Series | None) -> bool:
    if lives and is_population(lives):
        return True
    if series.role != "exposure":
        about = _about(series) if rate_unit(series.name) or not rate_unit(series.preamble) else series.preamble
        per_head = rf"{any_of('units.per')} [\d ]+(?:\w+ )?{any_of('headings.population')}"
        return headings.says("usually_central", _about(series)) or bool(re.search(per_head, headings.words(about)))
    return {headings.role(parts) for parts in series.block.headings} & {"q", "m"} == {"m"}


def _warn_of_one_days_count(exposure: Series, account: Account) -> None:
    if "population size" in exposure.preamble:
        account.warn(
            "population_on_one_day",
            f"{exposure.file} counts the population on 1 January. The database's Exposures file is the exposure.",
        )
    elif is_population(exposure) and headings.says("on_one_day", _about(exposure)):
        account.warn(
            "population_on_one_day",
            f"{exposure.file} counts the population on one day at the turn of the year, and it is used as exposure. "
            "The mean of the counts at the year's two ends is closer, above all at old ages.",
        )
