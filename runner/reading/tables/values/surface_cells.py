"""Tables by age, one for each year or duration, joined into the cells of a surface."""

import math
from collections.abc import Mapping

from methods.errors import InvalidInput
from runner.reading.account import (
    Account,
    Ages,
    Rows,
    age_spans,
    ages_text,
    first_ages,
    has_figures,
    in_groups,
    listed,
    name_rows,
)
from runner.reading.tables.values.merging import add_by_group, common_groups

Tables = dict[int, Rows]
"""By year or duration."""


def at_issue_ages(tables: Tables, years_since_issue: Mapping[int, int], file: str, account: Account) -> Tables:
    """The tables, with the attained ages of some durations turned into ages at issue."""
    moved, unplaced = dict(tables), set()
    for duration in years_since_issue.keys() & tables.keys():
        rows, years = tables[duration], years_since_issue[duration]
        if in_groups(rows):
            raise InvalidInput(
                f"{file} has groups of attained ages, whose lives belong to other issue ages at each duration. "
                "Use single attained ages, or groups of issue ages.",
                code="groups_of_attained_ages",
            )
        moved[duration] = {(age - years, 1): row for (age, width), row in rows.items() if width == 1 and age >= years}
        unplaced |= {ages for ages, row in rows.items() if ages[1] != 1 and has_figures(row)}
        if too_young := [age for (age, _), row in rows.items() if age < years and has_figures(row) and any(row)]:
            account.note(
                "ages_left_out",
                f"left out {age_spans(too_young)} at duration {duration} (younger than any life issued at birth)",
                ages=too_young,
            )
    if unplaced:
        account.warn(
            "issue_ages_unknown",
            f"{file}: {name_rows(sorted(unplaced))} are left out, since their ages at issue are not known.",
            ages=first_ages(unplaced),
        )
    return moved


def in_shared_groups(tables: Tables, file: str, axis: str, account: Account) -> Tables:
    """The tables in one set of age groups. An office's last, open group often moves to an older age over the years."""
    group_of = common_groups(ages for rows in tables.values() for ages, row in rows.items() if has_figures(row))
    merged = sorted({group for ages, group in group_of.items() if ages != group})
    if not merged:
        return tables
    coarse = [time for time, rows in tables.items() if any(group in rows for group in merged)]
    differ = f"{file}: the age groups of {axis} {listed(coarse or tables, most=6)} differ from those of other {axis}s"
    is_rates = all(len(row) == 1 for rows in tables.values() for row in rows.values())
    if not is_rates:
        account.warn(
            "groups_change",
            f"{differ}, so rows are added into {listed(map(ages_text, merged), most=6)} throughout. "
            f"For finer ages, leave those {axis}s out.",
            ages=first_ages(merged),
        )
        return {time: _added(rows, group_of) for time, rows in tables.items()}
    if any(width < math.inf for _, width in merged):
        raise InvalidInput(
            f"{differ}, and rates cannot be added. Give deaths and exposure, or leave those {axis}s out."
        )
    oldest = max(first for first, _ in group_of)
    early = sorted(ages for ages in group_of if ages[1] == math.inf and (ages[0] < oldest or (oldest, 1) in group_of))
    account.warn(
        "groups_change",
        f"{differ}. Rates cannot be added, so those of {listed(map(ages_text, early))} are left out.",
        ages=first_ages(early),
    )
    return {time: {ages: row for ages, row in rows.items() if ages not in early} for time, rows in tables.items()}


def _added(rows: Rows, group_of: Mapping[Ages, Ages]) -> Rows:
    """A group that the rows cover only in part has no figures."""
    known = {ages: row for ages, row in sorted(rows.items()) if has_figures(row)}
    columns = range(max(map(len, known.values()), default=1))
    sums = [add_by_group([{ages: row[i] for ages, row in known.items()}], group_of) for i in columns]
    return {
        group: tuple(column[group].value if deaths.whole else math.nan for column in sums)
        for group, deaths in sums[0].items()
    }
