"""Cash-flow testing: the distribution of a company's surplus under scenarios of interest rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from methods.cashflow.interest import series_tests
from methods.cashflow.interest.paths import Listed
from methods.cashflow.interest.scenarios import Deterministic, Fitted, Historical, Nested
from methods.cashflow.mortality.basis import RISKS, Basis, Risk
from methods.cashflow.products.deferred import Company
from methods.cashflow.risk.distribution import Outcomes, outcomes, side_by_side, split_variance
from methods.cashflow.risk.sorting import sorted_rows
from methods.notices import key
from methods.resampling.indices import automatic_block_length
from methods.settings import Count, Range
from runner.datasets.mortality import MortalityDataset
from runner.datasets.yield_curve import Curve
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, Study, in_turn
from runner.studies.evidence import Evidence
from runner.studies.surplus import tables as surplus_tables
from runner.studies.surplus.annuitants import Annuitants, with_annuitants
from runner.studies.surplus.basis import basis_of
from runner.studies.surplus.estimates import check_estimates, estimates, risk_metrics
from runner.studies.surplus.plan import Plan, plan
from runner.studies.surplus.sources import ImprovementFile
from runner.targets import target_of

TailLevel = Annotated[float, Range(at_least=0.5, below=1)]
Simulations = Annotated[int, Range(at_least=1, at_most=10_000_000)]

_SPECIMENS = 20
"""Paths that are tabulated, to be drawn over the fan."""


@dataclass(frozen=True, kw_only=True)
class SurplusStudy(Study):
    """Projects the company along every scenario. ``conf/study/surplus.yaml`` describes each field."""

    name: ClassVar[str] = "surplus"
    uses: ClassVar[tuple[str, ...]] = ("dataset", "scenarios", "company", "bootstrap", "interval")
    spreads: ClassVar[bool] = True

    simulations: Simulations = 100_000
    band_simulations: Annotated[int, Range(at_least=1, at_most=1_000_000)] = 2_000
    tail_levels: tuple[TailLevel, ...] = (0.7, 0.9, 0.95, 0.99)
    thresholds: tuple[float, ...] | None = None
    ledgers: tuple[Count | str, ...] | None = None
    diagnostics: bool = True
    risks: tuple[Risk, ...] = RISKS
    exposure_scale: Annotated[float, Range(at_least=1e-4, at_most=1e4)] = 1.0

    @classmethod
    def groups(cls, tree: Mapping[str, Any]) -> tuple[str, ...]:
        """A method and a closing are needed only where there is mortality to graduate."""
        optional = tuple(group for group in ("mortality", "lapses", "improvement") if group in tree)
        source = target_of("mortality", tree["mortality"]) if "mortality" in tree else None
        graduates = source is not None and issubclass(source, MortalityDataset)
        return cls.uses + optional + (("method", "closing") if graduates else ())

    @classmethod
    def idle_grids(cls, tree: Mapping[str, Any]) -> tuple[str, ...]:
        """Only scenarios that resample the history depend on a block length."""
        model = target_of("scenarios", tree.get("scenarios"))
        return () if model and issubclass(model, Historical) else ("bootstrap",)

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        sources = {group: parts[group] for group in ("dataset", "mortality", "lapses") if parts.get(group)}
        if isinstance(parts.get("improvement"), ImprovementFile):
            sources["improvement"] = parts["improvement"]
        if isinstance(company := parts["company"], Annuitants) and company.table.path is not None:
            sources["annuitants"] = company.table
        return sources

    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        # A quantile, because under stable scenarios the cap on rates decides the mean and the tail expectation.
        return "surplus_q05", False

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        setup = with_annuitants(setup)
        model, company, level = setup.parts["scenarios"], setup.parts["company"], setup.parts["interval"].level
        job = plan(setup, simulations=self.simulations, band_simulations=self.band_simulations)
        paths, deterministic = job.paths, isinstance(model, Deterministic)
        usual = list(model.named_shifts(company) if deterministic else surplus_tables.RANKED)
        wanted = usual if self.ledgers is None else self.ledgers
        surplus_tables.check_ledgers(wanted, paths)
        basis, graduated = basis_of(setup, () if deterministic else self.risks, self.exposure_scale)
        projector = company.projector(basis)

        found = outcomes(paths, job.rate_cap, spread, projector)
        of_history, ordered, fan, specimens = side_by_side(
            lambda: self._diagnose(job, setup),
            lambda: sorted_rows(found.surplus.reshape(1, -1))[0],
            lambda: surplus_tables.rate_fan(paths, found),
            lambda: surplus_tables.rate_paths(paths, paths.count if deterministic else _SPECIMENS),
        )
        tail_levels = () if deterministic else tuple(sorted(set(self.tail_levels)))
        tables = estimates(
            job, projector, found, ordered, tail_levels=tail_levels, thresholds=self.thresholds, level=level,
            spread=spread,
        )  # fmt: skip
        metrics = risk_metrics(tables["risk_measures"]) | {"scenario_count": float(paths.count)} | projector.opening()
        evidence = Evidence(tables=tables, metrics=metrics)
        evidence.add(job)
        check_estimates(evidence, job, found, level)
        evidence.warnings += projector.warnings()

        tables["histogram"] = surplus_tables.histogram(tables["surplus_cdf"])
        tables["rate_paths"] = specimens
        if isinstance(paths, Listed):
            tables["scenarios"] = surplus_tables.listed_surpluses(paths, found)
        if deterministic:
            metrics |= {f"path_{row.name}": row.surplus for row in tables["scenarios"].itertuples()}
        else:
            metrics["capped_share"] = found.capped_share
            tables["rate_fan"] = fan
        if not found.specimens.is_parallel:
            tables["curve_fan"] = surplus_tables.curve_fan(company, found.specimens)
            tables["curve_checks"] = surplus_tables.curve_checks(company, found.specimens, setup.inputs["dataset"])
        evidence.notes += graduated.notes
        self._note_idle_settings(evidence, setup, basis)
        if not deterministic and (basis.mortality or basis.lapses):
            _add_variance(evidence, job, basis, found)
        if wanted:
            tables["ledgers"] = surplus_tables.ledgers(wanted, paths, projector, found, ordered)
        evidence.warnings += graduated.warnings
        evidence.add(of_history)
        evidence.add(Evidence(tables=graduated.tables, chosen=graduated.chosen))
        return evidence.result()

    def _diagnose(self, job: Plan, setup: Setup) -> Evidence:
        """What the tests of the history's monthly changes add to the result."""
        changes, evidence = job.changes, Evidence()
        if changes is not None and np.ptp(changes) < 1e-12:
            evidence.warn(
                "yield_changes_constant",
                "Every monthly change in the history is the same, so it says nothing about risk.",
            )
            return evidence
        if changes is None or not self.diagnostics:
            return evidence
        tests = series_tests.series_tests(changes)
        autocorrelations = series_tests.autocorrelations(changes, setup.parts["interval"].level)
        stationary = setup.parts["bootstrap"].name == "stationary"
        evidence.metrics = {
            "series_mean": float(changes.mean()),
            "series_sd": float(changes.std(ddof=1)),
            "series_autocorrelation": float(autocorrelations["autocorrelation"].iloc[0]),
            "suggested_block_length": automatic_block_length(changes, stationary=stationary),
        }
        for test, p_value in zip(tests["test"], tests["p_value"], strict=True):
            if not np.isnan(p_value):
                evidence.metrics[f"series_{test}_p"] = float(p_value)
        quantiles = series_tests.normal_quantiles(changes)
        evidence.tables = {"series_tests": tests, "autocorrelations": autocorrelations, "normal_quantiles": quantiles}
        _check_series(evidence, job)
        return evidence

    def _note_idle_settings(self, evidence: Evidence, setup: Setup, basis: Basis) -> None:
        """A note on each setting that was changed to no effect."""
        model, company = setup.parts["scenarios"], setup.parts["company"]
        has_curve = isinstance(setup.inputs["dataset"], Curve)
        sizes = (self.simulations, self.band_simulations)
        usual_sizes = (SurplusStudy.simulations, SurplusStudy.band_simulations)
        if not isinstance(model, Fitted | Nested) and sizes != usual_sizes:
            evidence.note(
                "key_without_effect",
                f"{key('study.simulations')} and {key('study.band_simulations')} do not apply to "
                f"scenarios={model.name}.",
            )
        if isinstance(model, Deterministic) and (basis.mortality or basis.lapses):
            evidence.note(
                "deterministic_paths",
                "Along deterministic paths mortality and lapses are at their best estimates, with no chance.",
            )
        elif self.risks != RISKS and not (basis.mortality or basis.lapses):
            evidence.note(
                "key_without_effect", f"{key('study.risks')} has no effect with mortality=none and lapses=none."
            )
        if isinstance(model, Historical) and model.spreads != Historical.spreads and not has_curve:
            evidence.note(
                "key_without_effect", f"{key('scenarios.spreads')} has no effect on a history of one maturity."
            )
        if isinstance(company, Company):
            needs = {
                "age": (basis.mortality, "mortality"),
                "policies": (basis.mortality, "mortality"),
                "duration": (basis.lapses, "lapses"),
                "mortgage_maturity": (
                    has_curve,
                    f"several maturities in {key('dataset.column')}",
                ),
            }
            for name, (present, what) in needs.items():
                if not present and getattr(company, name) != getattr(Company, name):
                    evidence.note("key_without_effect", f"{key(f'company.{name}')} has no effect without {what}.")


def _add_variance(evidence: Evidence, job: Plan, basis: Basis, found: Outcomes) -> None:
    """The split of variance with its metrics, and a note if the parts are far from the whole."""
    split, whole = split_variance(job.paths.company, basis, found.specimens)
    evidence.tables["variance"], metrics = split, evidence.metrics
    metrics["surplus_sd"] = float(np.sqrt(whole))
    for row in split.itertuples():
        metrics |= {f"variance_share_{row.source}": row.share, f"surplus_sd_{row.source}": row.standard_deviation}
    parts = split["variance"].sum()
    if whole > 1 and abs(parts / whole - 1) > 0.1:
        evidence.note(
            "variance_parts_overlap",
            f"The sources of variance overlap: their parts add up to {parts / whole:.0%} of the whole.",
        )


def _check_series(evidence: Evidence, job: Plan) -> None:
    """What the tests of the monthly changes say against the model of scenarios."""
    figures = evidence.metrics
    independent = "volatility" in job.chosen or "alpha" in job.chosen or job.chosen.get("block_length") == 1
    if independent and figures["series_ljung_box_p"] < 0.01:
        evidence.warn(
            "yield_changes_correlated",
            "These scenarios take monthly changes to be independent, but the history's are correlated (Ljung-Box p = "
            f"{figures['series_ljung_box_p']:.1g}). Compare with {key('scenarios')}=bootstrap and a block length "
            "above 1.",
        )
    unit_root_p = [figures.get(f"series_{test}_p", 0) for test in ("dickey_fuller", "phillips_perron")]
    if min(unit_root_p) > 0.05:
        evidence.warn(
            "yield_changes_unit_root",
            "Neither test rejects a unit root in the monthly changes, and every scenario model takes them to be "
            "stationary. Look at the history, or give a longer one.",
        )
