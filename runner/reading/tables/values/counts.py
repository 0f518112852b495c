"""Deaths and exposure by age."""

import math
from collections.abc import Mapping, Sequence

from methods.errors import InvalidInput
from methods.notices import key
from methods.rates import ExposureType
from runner.reading.account import Account, Ages, Rows, ages_text, amount, first_ages, listed, name_rows
from runner.reading.cells import headings
from runner.reading.cells.units import count_units
from runner.reading.tables.choice.ambiguity import by_part
from runner.reading.tables.layout.series import Series
from runner.reading.tables.values.age_ranges import arrange
from runner.reading.tables.values.cells import Run, read_runs
from runner.reading.tables.values.merging import Total, add_by_group, common_groups
from runner.reading.tables.values.repeats import check_repeats
from runner.reading.tables.values.request import Scope

_ABSENT = Total(math.nan, 0, True)


def read_counts(deaths: list[Series], exposure: list[Series], kind: ExposureType, scope: Scope) -> Rows:
    """The two in the age groups that they have in common, added over the years and sexes that are pooled."""
    sides = [[arrange(part, scope) for part in by_part(side).values()] for side in (deaths, exposure)]
    group_of = common_groups(ages for side in sides for run in side for ages in run)
    _note_merging(group_of, deaths[0].file, scope)
    wanted = set(scope.wanted(sorted(set(group_of.values()))))
    death_runs, exposure_runs = ([within_groups(run, group_of, wanted) for run in side] for side in sides)
    check_repeats(death_runs, exposure_runs, scope)
    died, exposed = (read_count_runs(runs, scope) for runs in (death_runs, exposure_runs))
    if scope.pool == "deaths":
        pairs = zip(exposed, exposure_runs, strict=True)
        exposed = [{ages: total / len(run[ages]) for ages, total in totals.items()} for totals, run in pairs]
    rows = pair(died, exposed, group_of, ("deaths", deaths[0].file, exposure[0].file), scope)
    _refuse_impossible(rows, kind, death_runs, group_of, scope)
    return rows


def within_groups(run: Run, group_of: Mapping[Ages, Ages], wanted: set[Ages]) -> Run:
    """The part of a run that goes into the wanted groups."""
    return {ages: cells for ages, cells in run.items() if group_of.get(ages) in wanted}


def read_count_runs(runs: Sequence[Run], scope: Scope) -> list[dict[Ages, float]]:
    """The counts of each run, in lives or years."""
    return read_runs(runs, scope, lambda series: _count_scale(series, scope.account))


def _note_merging(group_of: Mapping[Ages, Ages], file: str, scope: Scope) -> None:
    merged = sorted({group for ages, group in group_of.items() if ages != group})
    if merged and len(set(group_of.values())) < 3:
        raise InvalidInput(
            f"{file}: the age groups of the deaths and the exposure differ, and they have only "
            f"{name_rows(merged)} in common. Graduation needs 3 or more groups, so use groups that match."
        )
    if merged:
        scope.account.note(
            "groups_added",
            f"the age groups differ, so rows are added into {listed(map(ages_text, merged), 6)}",
            ages=first_ages(merged),
        )
        scope.account.take("Merged", f"{name_rows(merged)}: the finest groups that all the figures share")


def pair(
    died: Sequence[Mapping[Ages, float]],
    exposed: Sequence[Mapping[Ages, float]],
    group_of: Mapping[Ages, Ages],
    names: tuple[str, str, str],
    scope: Scope,
) -> Rows:
    """Each group's totals, with a warning of the cause wherever one must be left out.

    `names` is what the deaths came from (``deaths`` or ``rates``), their file, and the exposure's file.
    """
    what, deaths_file, exposure_file = names
    deaths, exposure = add_by_group(died, group_of), add_by_group(exposed, group_of)
    rows: Rows = {}
    no_deaths, no_exposure, uneven = [], [], []
    for group in sorted(deaths.keys() | exposure.keys()):
        d, e = deaths.get(group, _ABSENT), exposure.get(group, _ABSENT)
        rows[group] = (math.nan, math.nan)
        if math.isnan(d.value) or d.runs < e.runs:
            no_deaths.append(group)
        elif math.isnan(e.value) or e.runs < d.runs:
            no_exposure.append(group)
        elif not (d.whole and e.whole):
            uneven.append(group)
        else:
            rows[group] = (d.value, e.value)

    def lost(groups: list[Ages]) -> str:
        return amount(math.fsum(deaths[group].value for group in groups))

    if no_deaths:
        scope.account.warn(
            "deaths_missing",
            f"{deaths_file} lacks {what} at {name_rows(no_deaths)}, so those rows are left out. If small counts were "
            "suppressed, or a blank means none, the rates that remain nearby are too high.",
            ages=first_ages(no_deaths),
        )
    if no_exposure:
        scope.account.warn(
            "exposure_missing",
            f"{exposure_file} lacks exposure at {name_rows(no_exposure)}, so the {lost(no_exposure)} deaths there "
            "are left out.",
            ages=first_ages(no_exposure),
        )
    if uneven:
        scope.account.warn(
            "group_part_covered",
            f"{deaths_file}: the age groups of the {what} and the exposure differ, and one of them covers only part of "
            f"{name_rows(uneven)}, so the {lost(uneven)} deaths there are left out.",
            ages=first_ages(uneven),
        )
    return rows


def _refuse_impossible(
    rows: Rows, kind: ExposureType, death_runs: Sequence[Run], group_of: Mapping[Ages, Ages], scope: Scope
) -> None:
    wrong = [ages for ages, (d, e) in rows.items() if d > e and (e == 0 or kind == "initial")]
    if not wrong:
        return
    d, e = rows[wrong[0]]
    place = next(cells[0].place for run in death_runs for ages, cells in run.items() if group_of[ages] == wrong[0])
    cure = scope.cure(wrong[0], list(rows))
    if e == 0:
        raise InvalidInput(f"{place}: {d:g} deaths but no exposure. {cure}")
    if len(wrong) > len(rows) / 2:
        cure = (
            "So they do at most ages. Check that the two columns are not swapped, and put any unit in the heading, "
            'as in "Population (thousands)".'
        )
    else:
        cure = f"If exposure is central, set {key('dataset.exposure_type')}=central. {cure}"
    raise InvalidInput(f"{place}: {d:g} deaths exceed the initial exposure {e:g}. {cure}")


def _count_scale(series: Series, account: Account) -> float:
    """How many of a count's units make one life, or one year lived."""
    titled = count_units(" ".join(series.block.titles), of_time=False)
    units = count_units(series.name, of_time=series.role == "exposure")
    if not units and len(titled) == 1 and headings.is_bare(series.heading):
        units = titled
    if units:
        account.note("units_converted", f"{series.role} converted from {' of '.join(units)}")
    elif titled:
        account.warn(
            "unit_in_title",
            f"The title of {series.block.sheet.label} mentions {listed(titled)}, but counts are read as given. "
            'Put the unit in the heading, as in "Population (thousands)".',
        )
    return math.prod(units.values())
