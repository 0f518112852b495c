"""Mortality data divided by year and by segment, as a study of actual over expected wants them."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from methods.errors import GraduationError, InvalidInput
from methods.experience import Experience
from methods.exposure.lives import merged
from methods.exposure.tabulation import tabulate, tabulate_by_duration, tabulate_by_year
from methods.notices import key, naming
from methods.surfaces.surface import Surface
from runner.datasets.file import File
from runner.datasets.loaded import Mortality
from runner.datasets.records import Records
from runner.datasets.select_rates import cells_by_duration, with_select_rates
from runner.datasets.standard import OpenStandard, StandardTable
from runner.reading.account import Account, digest
from runner.reading.cells.headings import label_kind
from runner.reading.cells.labels import is_total
from runner.reading.keys import several
from runner.reading.sheet import Files, fold
from runner.reading.tables.axes.issue_ages import with_issue_ages
from runner.reading.tables.axes.second_axis import Layout, has_durations
from runner.reading.tables.choice.selection import labels_under, of_years, series_of
from runner.reading.tables.layout.series import Series

if TYPE_CHECKING:
    from runner.reading.records.reader import AtRisk


@dataclass(frozen=True)
class SegmentSource:
    """Loads a user's table or records with their `Mortality.segments`."""

    seeded: ClassVar[bool] = False
    dataset: File | Records

    def load(self, seed: int) -> Mortality:
        """Read it."""
        return self.read_frame(None)

    def read_frame(self, frame: pd.DataFrame | None) -> Mortality:
        """Read a DataFrame in place of the dataset's file."""
        dataset = self.dataset
        standard = None if dataset.standard.path is None else OpenStandard.of(dataset.standard)
        # One issue age's select rates would give the wrong answer for the others, so no message may advise them.
        with naming({"dataset.standard.issue_age": None}):
            if isinstance(dataset, Records):
                return _of_records(dataset, frame, standard)
            return _of_table(dataset, frame, standard)


def segment_source(dataset: Any) -> Any:
    """The source that loads a dataset with its segments, where it can have any."""
    return SegmentSource(dataset) if type(dataset) is File or isinstance(dataset, Records) else dataset


def cells_of(experience: Experience) -> pd.DataFrame:
    """``age`` with ``deaths, exposure`` if lives are known, and ``death_amount, amount_exposed, exposure_squared``."""
    deaths, exposure = experience.counts("study=actual_expected")
    columns: dict[str, Any] = {"deaths": deaths, "exposure": exposure}
    if experience.amounts:
        assert experience.exposure is not None
        columns = {
            "deaths": experience.death_count,
            "exposure": experience.lives_exposed,
            "death_amount": experience.deaths,
            "amount_exposed": experience.exposure,
            "exposure_squared": experience.exposure * experience.amount_per_life,
        }
    known = {name: values for name, values in columns.items() if values is not None}
    return pd.DataFrame({"age": experience.age} | known)


def _with_segments(data: Mortality, tables: Sequence[pd.DataFrame]) -> Mortality:
    """The data with these cells, at the ages that it has itself."""
    if not tables:
        return data
    cells = pd.concat(tables, ignore_index=True)
    cells = cells[cells["age"].isin(data.experience.age)]
    labels = "\n".join(cells["factor"] + "\t" + cells["segment"])
    hashed = digest(data.digest, labels, cells.select_dtypes("number").to_numpy())
    return dataclasses.replace(data, segments=cells, digest=hashed)


def _of_records(records: Records, frame: pd.DataFrame | None, standard: OpenStandard | None) -> Mortality:
    """Each factor is tabulated on its own, so no cell is finer than one segment by age and duration."""
    conventions, is_select = records.conventions, standard is not None and standard.select_table is not None
    if is_select and records.rate_year is None and records.columns.id is None:
        conventions = dataclasses.replace(conventions, rate_year="policy")
    by_duration = is_select and conventions.rate_year == "policy"
    at_risk = records.at_risk(conventions, frame)
    _check_selection(records, at_risk, by_duration)

    spells, tabulator = at_risk.spells, tabulate_by_duration if by_duration else tabulate
    tables = []
    if by_duration:
        tables.append(tabulator(spells, conventions).sort_values("duration").assign(factor="duration", segment=""))
    if spells.dated:
        years = tabulate_by_year(merged(spells), conventions, tabulator)
        tables.append(years.assign(factor="year", segment=years["group"].astype(str)))
    for heading, labels in at_risk.segments.items():
        cells = tabulator(merged(spells.replace(group=labels.of_row)), conventions)
        named = np.array([label or "(blank)" for label in labels.names])[cells["group"]]
        tables.append(cells.assign(factor=_factor(heading, by_duration), segment=named))
    data = records.by_age(at_risk, standard and dataclasses.replace(standard, by_duration=by_duration))
    data = _with_segments(data, [table.drop(columns="group") for table in tables])
    return with_select_rates(data, standard.label) if standard and by_duration else data


def _check_selection(records: Records, at_risk: "AtRisk", by_duration: bool) -> None:
    """Warn where the select rates that are used may not be those of these lives."""
    spells, account, chosen = at_risk.spells, at_risk.account, records.standard.issue_age
    if by_duration and records.conventions.rate_year != "policy" and spells.issue_age is None:
        account.warn(
            "entry_taken_as_issue",
            "The standard table has select rates, so each record's entry is taken as its issue, and ages move on its "
            f"anniversaries. If that is so, set {key('dataset.rate_year')}=policy. If the lives were selected long "
            f"before they entered, or never, set {key('dataset.rate_year')}=birthday to use the ultimate rates.",
        )
    if chosen is not None and (others := np.count_nonzero(at_risk.conventions.issue_age(spells) != chosen)):
        account.warn(
            "one_issue_age",
            f"Every record is given the select rates of issue age {chosen}, but {others:,} of {len(spells):,} entered "
            f"at other ages. Leave out {key('dataset.standard.issue_age')} to give each its own.",
        )


def _factor(heading: str, by_duration: bool) -> str:
    """A column's name, kept apart from those of the study's own factors."""
    is_taken = heading in ("year", "age", "all") or (by_duration and heading == "duration")
    return f"{heading} (column)" if is_taken else heading


def _of_table(file: File, frame: pd.DataFrame | None, standard: OpenStandard | None) -> Mortality:
    """Reads the table whole, and then again for each year and each segment."""
    account = Account()
    files = file.open(account, frame)
    is_select = standard is not None and standard.select_table is not None
    may_be_select = is_select and has_durations(files.sheets, file)
    found = series_of(files.sheets, with_issue_ages(files.sheets, file) if may_be_select else file, Account())
    whole = _pooled(file, found)
    by_duration = may_be_select and _is_by_duration(whole, files)
    surface = _surface(whole, files, account) if by_duration else None
    if surface is None:
        data = whole.read(files, account, standard)
        tables = []
    else:
        cells = cells_by_duration(surface).sort_values("duration", kind="stable")
        data = whole.finish(
            _by_age(cells, surface),
            account,
            label=files.label,
            source=files.source,
            opened=standard and dataclasses.replace(standard, by_duration=by_duration),
        )
        tables = [cells.assign(factor="duration", segment="")]
    if not data.experience.has_deaths:
        return data

    plain = dataclasses.replace(whole, standard=StandardTable(), exposure_type=data.experience.exposure_type)
    for factor, segment, keys in _parts(file, found):
        part = dataclasses.replace(plain, **keys)
        try:
            if by_duration:
                cells = cells_by_duration(_surface(part, files, Account()))
            else:
                cells = cells_of(part.read(files, Account()).experience)
        except GraduationError as error:
            raise InvalidInput(f"For {factor} {segment}: {error}", keys=error.keys) from None
        tables.append(cells.assign(factor=factor, segment=segment))
    data = _with_segments(data, tables)
    return with_select_rates(data, standard.label, surface.pooled_after) if standard and surface is not None else data


def _pooled(file: File, found: list[Series]) -> File:
    """The keys that add up the segments."""
    whole = file
    for name in several(file.by):
        if _is_sex(name, found):
            whole = dataclasses.replace(whole, sex=file.sex or "total")
        else:
            whole = dataclasses.replace(whole, pool=file.pool or True)
    return whole


def _is_by_duration(file: File, files: Files) -> bool:
    """Whether the keys leave deaths and exposure by single ages and several durations."""
    try:
        surface = _surface(file, files, Account())
    except GraduationError:
        return False
    return surface.has_deaths and surface.width is None


def _surface(file: File, files: Files, account: Account) -> Surface:
    """At every issue age, since the study's range of ages is of those attained."""
    return dataclasses.replace(file, min_age=None, max_age=None).surface_of(files, Layout(by="duration"), account)


def _by_age(cells: pd.DataFrame, surface: Surface) -> Experience:
    sums = cells.drop(columns="duration").groupby("age", as_index=False).sum()
    sums = sums.rename(columns={"death_amount": "deaths", "amount_exposed": "exposure"})
    return Experience(**sums, exposure_type=surface.exposure_type, age_offset=surface.age_offset)


def _parts(file: File, found: list[Series]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each factor and segment, with the keys that choose it."""
    years = sorted({series.year for series in of_years(found, file) if series.year})
    if len(years) > 1:
        yield from (("year", year, {"year": year}) for year in years)
    for name in several(file.by):
        if _is_sex(name, found):
            sexes = {series.sex for series in found if series.sex not in (None, "total")}
            chosen = sorted(map(str, sexes)) if file.sex in (None, "total") else [str(file.sex)]
            yield from (("sex", sex, {"sex": sex}) for sex in chosen)
            continue
        labels: dict[str, str] = {}
        for series in found:
            under = labels_under(series.block, str(name))
            labels |= {fold(under[row]): under[row] for row in series.rows if row in under}
        if not labels:
            raise InvalidInput(f"{found[0].file} has no column {name!r}. Set {key('dataset.by')} to a heading.")
        for label in sorted(labels.values()):
            if not is_total(label):
                yield str(name), label, {"where": (*several(file.where), f"{name}:{label}")}


def _is_sex(name: str | int, found: list[Series]) -> bool:
    return label_kind([str(name)]) == "sex" and any(series.sex for series in found)
