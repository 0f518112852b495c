"""Mortality data divided by year and by segment, as a study of actual over expected wants them."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from methods.errors import GraduationError, InvalidInput
from methods.experience import Experience
from runner.datasets.file import File
from runner.datasets.loaded import Mortality
from runner.datasets.standard import StandardTable
from runner.reading.account import Account, digest
from runner.reading.cells.headings import label_kind
from runner.reading.cells.labels import is_total
from runner.reading.records.keys import several
from runner.reading.sheet import Files, fold
from runner.reading.tables.choice.selection import labels_under, of_years, series_of, where_terms
from runner.reading.tables.layout.series import Series


def segment_source(dataset: Any) -> Any:
    """The source that loads a dataset with its `Mortality.segments`, where it can have any."""
    if hasattr(dataset, "as_segments"):
        return dataset.as_segments()
    return _SegmentedFile(**vars(dataset)) if type(dataset) is File else dataset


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


def with_segments(data: Mortality, tables: Sequence[pd.DataFrame]) -> Mortality:
    """The data with these cells, at the ages that it has itself."""
    if not tables:
        return data
    cells = pd.concat(tables, ignore_index=True)
    cells = cells[cells["age"].isin(data.experience.age)]
    labels = "\n".join(cells["factor"] + "\t" + cells["segment"])
    hashed = digest(data.digest, labels, cells.select_dtypes("number").to_numpy())
    return dataclasses.replace(data, segments=cells, digest=hashed)


@dataclass(frozen=True, kw_only=True)
class _SegmentedFile(File):
    """Reads the table whole, and then again for each year and each segment."""

    def read(self, files: Files, account: Account) -> Mortality:
        found = series_of(files.sheets, self, Account())
        whole = File(**vars(self))
        for name in several(self.by):
            if self._is_sex(name, found):
                whole = dataclasses.replace(whole, sex=self.sex or "total")
            else:
                whole = dataclasses.replace(whole, pool=True)
        data = whole.read(files, account)
        if not data.experience.has_deaths:
            return data
        plain = dataclasses.replace(whole, standard=StandardTable(), exposure_type=data.experience.exposure_type)
        tables = []
        for factor, segment, keys in self._parts(found):
            try:
                part = dataclasses.replace(plain, **keys).read(files, Account())
            except GraduationError as error:
                raise InvalidInput(f"For {factor} {segment}: {error}") from None
            tables.append(cells_of(part.experience).assign(factor=factor, segment=segment))
        return with_segments(data, tables)

    def _parts(self, found: list[Series]) -> Iterator[tuple[str, str, dict[str, Any]]]:
        """Each factor and segment, with the keys that choose it."""
        years = sorted({series.year for series in of_years(found, self) if series.year})
        if len(years) > 1:
            yield from (("year", year, {"year": year}) for year in years)
        for name in several(self.by):
            if self._is_sex(name, found):
                sexes = {series.sex for series in found if series.sex not in (None, "total")}
                chosen = sorted(map(str, sexes)) if self.sex in (None, "total") else [str(self.sex)]
                yield from (("sex", sex, {"sex": sex}) for sex in chosen)
                continue
            labels: dict[str, str] = {}
            for series in found:
                under = labels_under(series.block, str(name))
                labels |= {fold(under[row]): under[row] for row in series.rows if row in under}
            if not labels:
                raise InvalidInput(f"{found[0].file} has no column {name!r}. Set dataset.by to a heading.")
            for label in sorted(labels.values()):
                if not is_total(label):
                    yield str(name), label, {"where": (*where_terms(self), f"{name}:{label}")}

    @staticmethod
    def _is_sex(name: str | int, found: list[Series]) -> bool:
        return label_kind([str(name)]) == "sex" and any(series.sex for series in found)
