"""Mortality data divided by year and by segment, as a study of actual over expected wants them."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from methods.errors import GraduationError, InvalidInput
from methods.experience import Experience
from methods.exposure.lives import merged
from methods.exposure.tabulation import tabulate, tabulate_by_year
from methods.notices import key
from runner.datasets.file import File
from runner.datasets.loaded import Mortality
from runner.datasets.records import Records
from runner.datasets.standard import StandardTable
from runner.reading.account import Account, digest
from runner.reading.cells.headings import label_kind
from runner.reading.cells.labels import is_total
from runner.reading.records.keys import several
from runner.reading.sheet import fold
from runner.reading.tables.choice.selection import labels_under, of_years, series_of, where_terms
from runner.reading.tables.layout.series import Series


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
        return _of_records(self.dataset, frame) if isinstance(self.dataset, Records) else _of_table(self.dataset, frame)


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


def _of_records(records: Records, frame: pd.DataFrame | None) -> Mortality:
    """Each factor is tabulated on its own, so no cell is finer than one segment by age."""
    at_risk = records.at_risk(records.conventions, frame)
    spells, conventions = at_risk.spells, at_risk.conventions
    tables = []
    if spells.dated:
        years = tabulate_by_year(merged(spells), conventions)
        tables.append(years.assign(factor="year", segment=years["group"].astype(str)))
    for heading, (labels, group) in at_risk.segments.items():
        cells = tabulate(merged(spells.replace(group=group)), conventions)
        named = np.array([label or "(blank)" for label in labels])[cells["group"]]
        factor = f"{heading} (column)" if heading in ("year", "age", "all") else heading
        tables.append(cells.assign(factor=factor, segment=named))
    return _with_segments(records.by_age(at_risk), [table.drop(columns="group") for table in tables])


def _of_table(file: File, frame: pd.DataFrame | None) -> Mortality:
    """Reads the table whole, and then again for each year and each segment."""
    account = Account()
    files = file.open(account, frame)
    found = series_of(files.sheets, file, Account())
    whole = file
    for name in several(file.by):
        if _is_sex(name, found):
            whole = dataclasses.replace(whole, sex=file.sex or "total")
        else:
            whole = dataclasses.replace(whole, pool=True)
    data = whole.read(files, account)
    if not data.experience.has_deaths:
        return data
    plain = dataclasses.replace(whole, standard=StandardTable(), exposure_type=data.experience.exposure_type)
    tables = []
    for factor, segment, keys in _parts(file, found):
        try:
            part = dataclasses.replace(plain, **keys).read(files, Account())
        except GraduationError as error:
            raise InvalidInput(f"For {factor} {segment}: {error}", keys=error.keys) from None
        tables.append(cells_of(part.experience).assign(factor=factor, segment=segment))
    return _with_segments(data, tables)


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
                yield str(name), label, {"where": (*where_terms(file), f"{name}:{label}")}


def _is_sex(name: str | int, found: list[Series]) -> bool:
    return label_kind([str(name)]) == "sex" and any(series.sex for series in found)
