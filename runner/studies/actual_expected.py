"""``study=actual_expected``: how the data compare with a standard table, and how far to believe the difference."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from methods.columns import name_ages
from methods.diagnostics import credibility
from methods.diagnostics.measures import deviances
from methods.errors import InvalidInput, NotApplicable
from methods.experience import Experience
from methods.notices import Notice, key
from methods.rates import ExposureType, converted
from methods.resampling.intervals import DefaultInterval
from methods.settings import Count, Level, Range
from runner.datasets.loaded import Mortality
from runner.datasets.records import Records
from runner.datasets.segments import cells_of, segment_source
from runner.datasets.select_rates import rates_of
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, Study, in_turn
from runner.studies.evidence import Evidence
from runner.studies.graduation import mortality_of

SCORE = "mean_deviance"
_SUMS = {
    "lives": ("deaths", "exposure", "exposure"),
    "amounts": ("death_amount", "amount_exposed", "exposure_squared"),
}
"""The columns that hold A, W and S under each weighting."""
_NOT_SEGMENTS = ("all", "age", "year")
_FAULTS = (
    "duplicate_rows",
    "dwarfing_amount",
    "event_spelt_twice",
    "heaped_births",
    "status_mostly_dropped",
    "survivors_without_exposure",
)
"""Warnings of the records after which the standard table is not the first thing to blame."""
_RARE, _MATERIAL = 0.001, 0.1
"""Age bands are said to disagree if chance would so seldom part them so far, and one is out by this share."""


@dataclass(frozen=True, kw_only=True)
class ActualExpectedStudy(Study):
    """Compare deaths with those that a standard table expects, overall and by age band, year and segment.

    Args:
        band_years: The width of the age bands.
        credibility: The rule that weighs each segment's table. The whole data's is always ``limited``.
        probability: With `tolerance`, the standard for full credibility: that the ratio is so likely to be so close.
    """

    name: ClassVar[str] = "actual_expected"
    uses: ClassVar[tuple[str, ...]] = ("dataset", "interval", "export")

    band_years: Count = 10
    credibility: Literal["limited", "buhlmann"] = "limited"
    probability: Level = 0.9
    tolerance: Annotated[float, Range(at_least=1e-6, below=1)] = 0.05

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        return SCORE, True

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        return {"dataset": segment_source(parts["dataset"])}

    def check_job(self, setup: Setup) -> None:
        data = mortality_of(setup, self.name)
        if not data.experience.has_deaths:
            raise NotApplicable(f"study={self.name} needs deaths and exposure, and {data.label} has rates alone.")
        if data.experience.standard is None:
            raise InvalidInput(
                f"study={self.name} needs a standard table. Give one with {key('dataset.standard.path')}."
            )
        if not isinstance(interval := setup.parts["interval"], DefaultInterval):
            raise NotApplicable(
                f"study={self.name} has an exact interval of its own. Leave out {key('interval')}={interval.name}; "
                f"{key('interval.level')} still applies."
            )
        if self.credibility == "buhlmann" and not _segment_factors(data):
            raise NotApplicable(
                f"{key('study.credibility')}=buhlmann weighs segments against one another, and there are not two. "
                f"Name their column with {key('dataset.by')}."
            )

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        self.check_job(setup)
        data = mortality_of(setup, self.name)
        experience = data.experience.without_open_group()
        cells, level = self._cells(experience, data), setup.parts["interval"].level
        weights = [weight for weight, columns in _SUMS.items() if columns[0] in cells]
        ratios = pd.concat([self._ratios(cells, experience, weight, level) for weight in weights], ignore_index=True)
        leading = ratios[ratios["weight"] == weights[-1]]  # Amounts, where there are any.
        whole = leading.iloc[0]
        table = self._credible(_standard_by_age(data), data, leading)
        tables = {"actual_expected": ratios, "credible_table": table, "by_age": _by_age(experience)}
        if data.select_table is not None:
            select = _in_type_of(experience, rates_of(data.select_table)[0], data.select_table.exposure_type)
            tables["credible_select_table"] = self._credible(select, data, leading)

        metrics = _fit_metrics(experience) | {"z_limited": whole["z_limited"], "credible_ae": whole["credible_limited"]}
        metrics |= {"actual_over_expected": whole["ae"], "ae_lower": whole["lower"], "ae_upper": whole["upper"]}
        metrics |= {name: whole[name] for name in ("actual", "expected", "effective_deaths")}
        metrics |= {f"ae_{row.weight}": row.ae for row in ratios[ratios["factor"] == "all"].itertuples()}
        found = Evidence(tables=tables, metrics={name: float(value) for name, value in metrics.items()})
        found.chosen = {"exposure_type": experience.exposure_type, "weight": weights[-1]}
        found.keep(*self._notes(data, ratios, whole), *_of_selection(data, setup.parts["dataset"]))
        found.keep(*_of_shape(data, cells, leading), *_of_cap(table, experience.limit))
        files = {}
        if (export := setup.parts.get("export")) is not None:
            title = export.title or f"Credibility-weighted table for {data.label}"
            if data.select_table is not None:
                title = f"{title}: ultimate rates, for lives past the select period"
            files = dataclasses.replace(export, title=title).files(
                table=table,
                tests=None,
                select=tables.get("credible_select_table"),
                **found.for_export(setup, chosen={}),
            )
        return found.result(files)

    def _cells(self, experience: Experience, data: Mortality) -> pd.DataFrame:
        """Sums by factor, segment and age, with the standard rate of each. On select rates they are by duration too."""
        segments = data.segments
        if data.select_table is not None and segments is not None:
            whole = segments[segments["factor"] == "duration"].sort_values("age")
        else:
            whole = cells_of(experience)
        bands = whole["age"].groupby(whole["age"] // self.band_years)
        first, last = bands.transform("min"), bands.transform("max")
        names = [f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in zip(first, last, strict=True)]
        parts = [whole.assign(factor="all", segment="all"), whole.assign(factor="age", segment=names), segments]
        cells = pd.concat(parts, ignore_index=True)
        if data.select_table is None:
            cells["standard"] = cells["age"].map(pd.Series(experience.standard, index=experience.age))
        return cells.dropna(subset="standard")

    def _ratios(self, cells: pd.DataFrame, experience: Experience, weight: str, level: float) -> pd.DataFrame:
        """A row for each segment, in the symbols of `methods.diagnostics.credibility`."""
        actual, exposed, squared = (cells[name] for name in _SUMS[weight])
        rate = cells["standard"]
        per_life = rate * (1 - rate) if experience.exposure_type == "initial" else rate
        terms = {"actual": actual, "expected": exposed * rate, "variance": squared * per_life}
        sums = cells[["factor", "segment"]].assign(**terms).groupby(["factor", "segment"], sort=False).sum()
        table = credibility.ratios(sums[(sums["expected"] > 0) & (sums["variance"] > 0)].reset_index(), level)
        table.insert(2, "weight", weight)
        deaths, expected = table["effective_deaths"].to_numpy(), table.pop("effective_expected").to_numpy()
        full = credibility.deaths_for_full_credibility(self.probability, self.tolerance)
        table["z_limited"] = credibility.limited_fluctuation(deaths, full)
        table["credible_limited"] = table["z_limited"] * table["ae"] + 1 - table["z_limited"]
        table["z_buhlmann"] = table["credible_buhlmann"] = np.nan
        for rows in table.groupby("factor").indices.values():
            if rows.size > 1:
                z, overall = credibility.buhlmann_straub(deaths[rows], expected[rows])
                table.loc[rows, "z_buhlmann"] = z
                table.loc[rows, "credible_buhlmann"] = z * table["ae"][rows] + (1 - z) * overall
        return table

    def _credible(self, table: pd.DataFrame, data: Mortality, ratios: pd.DataFrame) -> pd.DataFrame:
        """A table's ``standard`` rates, times the credible ratio of the whole data and of each segment."""
        standard, limit = table["standard"].to_numpy(), data.experience.limit

        def times(ratio: float) -> Any:
            """A table that ends in certain death still does."""
            return np.where(standard == limit, standard, np.minimum(ratio * standard, limit))

        columns = {"rate": times(ratios["credible_limited"].iloc[0])}
        for factor in _segment_factors(data):
            rows = ratios[ratios["factor"] == factor]
            if len(rows) > 1:
                names = f"rate_{factor}_" + rows["segment"]
                columns |= dict(zip(names, map(times, rows[f"credible_{self.credibility}"]), strict=True))
        return pd.concat([table, pd.DataFrame(columns)], axis=1)

    def _notes(self, data: Mortality, ratios: pd.DataFrame, whole: pd.Series) -> Iterator[Notice]:
        experience = data.experience
        full = credibility.deaths_for_full_credibility(self.probability, self.tolerance)
        rates = "probabilities (q)" if experience.exposure_type == "initial" else "central rates (m)"
        yield Notice(
            "credible_table",
            f"credible_table.csv is the standard table, at its own ages, times {whole['credible_limited']:.4f}: the "
            f"ratio by {whole['weight']} with a credibility of {whole['z_limited']:.2f}, where full credibility takes "
            f"{full:,.0f} effective deaths. Its rates are {rates}.",
        )
        if data.select_table is not None:
            yield Notice(
                "select_rates_used",
                "Expected deaths are on the standard table's select rates, by age at issue and policy year, and after "
                "them on its ultimate rates. credible_table.csv has the ultimate rates, and "
                "credible_select_table.csv the select ones. An export has those as its select table, but XTbML has "
                "the ultimate rates alone.",
            )
        if experience.amounts and experience.exposure_squared is None:
            yield Notice(
                "squares_unknown",
                "The squared amounts are not known, so their overdispersion is estimated from the crude rates.",
            )
        if (experience.open_group & experience.observed).any():
            yield Notice(
                "open_group_not_compared",
                f"The open group {experience.age[-1]:g}+ is left out, since the standard table is by single ages.",
                ages=experience.age[-1:],
            )
        for weight, rows in ratios.groupby("weight", sort=False):
            largest = rows.groupby("factor", sort=False)["z_buhlmann"].max()
            if alike := list(largest.index[largest == 0]):
                yield Notice(
                    "segments_alike",
                    f"By {weight}, Bühlmann-Straub credibility is 0 for these factors, whose ratios differ no more "
                    f"than chance would make them: {', '.join(alike)}.",
                )


def _segment_factors(data: Mortality) -> list[str]:
    """The user's own factors that have two segments or more."""
    if data.segments is None:
        return []
    built_in = _NOT_SEGMENTS if data.select_table is None else (*_NOT_SEGMENTS, "duration")
    sizes = data.segments.groupby("factor", sort=False)["segment"].nunique()
    return [factor for factor, size in sizes.items() if size > 1 and factor not in built_in]


def _standard_by_age(data: Mortality) -> pd.DataFrame:
    """``age, standard``: the standard table at all its own ages. Of a select table, its ultimate rates."""
    experience, whole = data.experience, data.standard_table
    if whole is None:
        return pd.DataFrame({"age": experience.age, "standard": experience.standard})
    rates = pd.DataFrame({"age": whole.age, "rate": whole.crude})[whole.observed]
    return _in_type_of(experience, rates, whole.exposure_type)


def _in_type_of(experience: Experience, table: pd.DataFrame, kind: ExposureType) -> pd.DataFrame:
    """With ``rate`` as the data's ``standard``. No central rate matches certain death."""
    if (kind, experience.exposure_type) == ("initial", "central"):
        table = table[table["rate"] < 1]
    standard = converted(table["rate"].to_numpy(), kind, experience.exposure_type)
    return table.drop(columns="rate").assign(standard=standard).reset_index(drop=True)


def _fit_metrics(experience: Experience) -> dict[str, float]:
    """The mean deviance of an age from the table as it stands, and from the table scaled to the data's level."""
    assert experience.standard is not None
    deaths, exposure = experience.counts()
    scaled = experience.standard * deaths.sum() / (exposure @ experience.standard)
    rates = {SCORE: experience.standard, "shape_deviance": scaled}
    return {name: deviances(experience, rate)[experience.observed].mean() for name, rate in rates.items()}


def _by_age(experience: Experience) -> pd.DataFrame:
    """The sums at each age, and the crude rate beside the standard one. That is by amounts, where there are any."""
    assert experience.standard is not None and experience.exposure is not None
    table = cells_of(experience).assign(standard=experience.standard, crude=experience.crude)
    table["expected"] = experience.exposure * experience.standard
    table["ae"] = experience.crude / experience.standard
    return table[experience.observed].reset_index(drop=True)


def _of_selection(data: Mortality, dataset: Any) -> Iterator[Notice]:
    if not data.select_rates_unused:
        return
    cure = "Use records, or a table by age at issue and duration"
    if isinstance(dataset, Records):
        cure = f"Set {key('dataset.rate_year')}=policy"
        if dataset.columns.id is not None:
            cure += f" and leave out {key('dataset.columns.id')}"
    yield Notice(
        "select_rates_unused",
        "The standard table has select rates, but the data are not by duration, so all are compared with its ultimate "
        f"rates. For lives who were lately selected, actual over expected is then too low. {cure}. If all are past "
        f"selection, choose the ultimate rates: by their heading with {key('dataset.standard.column')}, or in a "
        f"Society of Actuaries file by their number with {key('dataset.standard.sheet')}.",
    )


def _of_shape(data: Mortality, cells: pd.DataFrame, ratios: pd.DataFrame) -> Iterator[Notice]:
    bands, overall = ratios[(ratios["factor"] == "age") & (ratios["actual"] > 0)], ratios["ae"].iloc[0]
    if len(bands) < 2:
        return
    # Pearson's statistic about the overall ratio M: Σ N (n/N - M)² / M.
    gap, expected = bands["ae"] - overall, bands["effective_deaths"] / bands["ae"]
    terms = expected * gap**2 / overall
    worst = bands.loc[terms.idxmax()]
    if not (chdtrc(len(bands) - 1, terms.sum()) < _RARE and abs(worst["ae"] / overall - 1) > _MATERIAL):
        return
    ages = cells["age"][(cells["factor"] == "age") & (cells["segment"] == worst["segment"])]
    found = f"ages {worst['segment']} have {worst['ae']:.0%} of expected, against {overall:.0%} overall"
    if any(Notice.of(warning).code in _FAULTS for warning in data.warnings):
        yield Notice(
            "bands_disagree",
            f"The age bands disagree: {found}. The faults in the records that are warned of may be the cause, so mend "
            "those before judging the table.",
            ages=ages,
        )
    else:
        yield Notice(
            "standard_wrong_shape",
            f"The standard table has the wrong shape for these data: {found}. One ratio cannot mend that. Try "
            f"another table, or graduate by reference to this one with {key('study')}=graduation.",
            ages=ages,
        )


def _of_cap(table: pd.DataFrame, limit: float) -> Iterator[Notice]:
    if (capped := (table["rate"] == limit) & (table["standard"] < limit)).any():
        ages = table["age"][capped].to_numpy()
        yield Notice(
            "credible_rate_capped",
            f"The credible rate would exceed 1 at {name_ages(ages)}, and is held at 1.",
            ages=ages,
        )
