"""Deaths and exposure must be about the same lives, and a year or sex that was asked for must have been found."""

import re
from collections.abc import Sequence

from methods.errors import InvalidInput
from methods.notices import key
from runner.reading.account import Account, listed
from runner.reading.keys import TableKeys
from runner.reading.sheet import fold
from runner.reading.tables.layout.series import Series

HMD_TITLE = re.compile(r"(?:(.*?), )?(?:deaths|exposure to risk|death rates|life tables) \((period|cohort) \d+x\d+\)")
"""Of a file from the Human Mortality Database: the population, and whether the years are periods or cohorts."""


def check_match(sides: Sequence[list[Series]], keys: TableKeys, account: Account, *, by_year: bool) -> None:
    """`sides` is the deaths or rates, and then the exposure if there is any. Years `by_year` are not pooled."""
    file = " and ".join(dict.fromkeys(side[0].file for side in sides))
    what = "deaths" if sides[0][0].role == "deaths" else "rates"
    for facet in ("year", "sex"):
        stated = _check_facet(sides, facet, file, what, keys, account)
        if stated and not (by_year and facet == "year"):
            account.note("rows_chosen", f"{facet} {listed(stated)}{' pooled' if len(stated) > 1 else ''}")
    origins = [match.groups() for side in sides if (match := HMD_TITLE.search(side[0].preamble))]
    if len(set(origins)) > 1:
        first, second = (" ".join(filter(None, origin)) for origin in origins)
        raise InvalidInput(f"{file}: the {what} are {first} data, but the exposure is {second}. Use files that match.")


def _check_facet(
    sides: Sequence[list[Series]], facet: str, file: str, what: str, keys: TableKeys, account: Account
) -> list[str]:
    """The years or sexes that the figures are for."""
    asked = getattr(keys, facet)
    values = [sorted({getattr(series, facet) for series in side} - {None}) for side in sides]
    stated = next(filter(None, values), None)
    if stated is None:
        if asked is not None and not re.search(rf"\b{re.escape(fold(str(asked)))}\b", sides[0][0].preamble):
            raise InvalidInput(
                f"{file} is not divided by {facet}, so {key(f'dataset.{facet}')}={asked} chooses nothing. Leave it "
                f"out, or name the column that holds it, as in {key('dataset.where')}=Heading:{asked}."
            )
        return []
    # One side may be silent about a single year or sex, but not about several that are pooled.
    if any(found != stated and (found or len(stated) > 1) for found in values):
        raise InvalidInput(
            f"{file}: the {what} are for the {facet} {listed(values[0]) or '(not stated)'}, but the exposure "
            f"is for {listed(values[1]) or '(not stated)'}. Use data that match."
        )
    if asked is not None and not all(values):
        account.warn(
            "one_side_undivided",
            f"{file}: only the {f'{what} are' if values[0] else 'exposure is'} given by {facet}. "
            f"Check that both {what} and exposure are for {listed(stated)}.",
        )
    return stated
