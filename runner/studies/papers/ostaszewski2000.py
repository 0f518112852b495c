"""Ostaszewski and Rempala's Tables 4, 6 and 7 beside ours."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow import Bootstrap, Company, Lognormal, Stable
from methods.cashflow.interest.scenarios import Fitted
from methods.cashflow.risk.distribution import outcomes
from methods.cashflow.risk.measures import rank
from methods.notices import Collector
from methods.resampling.intervals import Percentile
from methods.resampling.schemes import Circular, NoBootstrap
from runner.datasets.builtin import BuiltinYields
from runner.datasets.published_table import PublishedTable
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import BootstrapPaperStudy, compare, comparison_result
from runner.studies.surplus.plan import plan
from runner.studies.surplus.study import Simulations, SurplusStudy

SERIES = {"Table 4": ("treasury_1977", "1977_1990"), "Table 6": ("treasury_1953", "1953_1976")}
KLEIN_COLUMNS = {"lognormal": Lognormal(), "stable_paretian": Stable()}

# A little over the spread between our own runs of 3,000 replicates.
WITHIN = {"cdf": 0.03, "lower": 0.10, "upper": 0.10}


@dataclass(frozen=True, kw_only=True)
class Ostaszewski2000(BootstrapPaperStudy):
    """Klein's company on both Treasury series, under block-bootstrap, lognormal and stable scenarios."""

    name: ClassVar[str] = "ostaszewski2000"
    spreads: ClassVar[bool] = True

    simulations: Simulations = 200_000

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        tables = [f"{kind}_cdf_{years}" for kind in ("surplus", "reference") for _, years in SERIES.values()]
        return {
            "treasury_1977": BuiltinYields(name="treasury_1977"),
            "treasury_1953": BuiltinYields(name="treasury_1953"),
            **{name: PublishedTable(name=name) for name in (*tables, "klein_surplus")},
        }

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        rows, curves, metrics, told = [], [], dict[str, float](), Collector()
        for table, (dataset, years) in SERIES.items():
            printed, reference = (_in_dollars(setup.inputs[f"{kind}_cdf_{years}"]) for kind in ("surplus", "reference"))
            ours, scaled = (
                self._bootstrap(setup, dataset, model, printed["surplus"], spread)
                for model in (Bootstrap(), Bootstrap(annual_step="scaled_month"))
            )
            key, gap = table.lower().replace(" ", ""), _gap(ours, printed, "cdf")
            metrics |= {
                f"{key}_gap": gap,
                f"{key}_scaled_month_gap": _gap(scaled, printed, "cdf"),
                f"{key}_reference_gap": _gap(ours, reference, "cdf"),
                f"{key}_reference_bound_gap": max(_gap(ours, reference, bound) for bound in ("lower", "upper")),
            }
            if gap > WITHIN["cdf"]:
                told.warn(
                    "paper_not_reproduced",
                    f"{table} does not reproduce: the distribution functions differ by up to {gap:.2f}. With "
                    f"annual_step=scaled_month they still differ by {metrics[f'{key}_scaled_month_gap']:.2f}.",
                )
            rows += _against_printed(table, printed, ours)
            found = {"published": printed, "bootstrap": ours, "bootstrap, scaled month": scaled}
            for column, model in KLEIN_COLUMNS.items():
                ordered = self._simulate(setup, dataset, model, spread)
                found[model.name] = _curve(ordered, printed["surplus"])
                if dataset == "treasury_1977":
                    klein = np.sort(setup.inputs["klein_surplus"][column].to_numpy(float))
                    lines, metrics[f"table7_{model.name}_ks_p"] = _against_klein(model.name, klein, ordered)
                    rows += lines
                    panel = {"published": _curve(klein, printed["surplus"]), model.name: found[model.name]}
                    curves += [c.assign(table=f"Table 7, {model.name}", series=name) for name, c in panel.items()]
            curves += [curve.assign(table=table, series=name) for name, curve in found.items()]

        together = pd.concat(curves).sort_values("table", kind="stable", ignore_index=True)
        return comparison_result(
            # The one-line verdicts first, then the tables point by point.
            sorted(rows, key=lambda lines: (len(lines) > 1, lines["table"].iloc[0])),
            metrics=metrics,
            tables={"surplus_curves": together[["table", "series", "surplus", *WITHIN]]},
            notes=(
                "Table 7 is Klein's sample of 100 scenarios from each model, so it is compared within sampling error.",
                "The reference gaps are from an independent calculation of the method as we read it.",
            ),
            warnings=told.warnings,
        )

    def _bootstrap(self, setup: Setup, dataset: str, model: Bootstrap, at: pd.Series, spread: Spread) -> pd.DataFrame:
        scheme = self.scheme(setup, Circular)
        result = SurplusStudy(ledgers=(), diagnostics=False).run(_job(setup, dataset, model, scheme), spread)
        return result.tables["surplus_cdf"].set_index("surplus").loc[at].reset_index()

    def _simulate(self, setup: Setup, dataset: str, model: Fitted, spread: Spread) -> Floats:
        job = plan(_job(setup, dataset, model, NoBootstrap()), simulations=self.simulations, band_simulations=1)
        return np.sort(outcomes(job.paths, spread=spread).surplus, axis=None)


def _job(setup: Setup, dataset: str, model: object, scheme: object) -> Setup:
    parts = {"scenarios": model, "company": Company(), "bootstrap": scheme, "interval": Percentile(level=0.95)}
    return replace(setup, parts=parts, inputs={"dataset": setup.inputs[dataset]})


def _in_dollars(printed: pd.DataFrame) -> pd.DataFrame:
    table = printed.set_axis(["surplus", *WITHIN], axis=1)
    return table.assign(surplus=1e6 * table["surplus"])


def _curve(ordered: Floats, at: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"surplus": at, "cdf": np.searchsorted(ordered, at, side="right") / ordered.size})


def _gap(ours: pd.DataFrame, theirs: pd.DataFrame, column: str) -> float:
    return float((ours[column] - theirs[column]).abs().max())


def _against_printed(table: str, printed: pd.DataFrame, ours: pd.DataFrame) -> list[pd.DataFrame]:
    rows, items = [], [f"{surplus / 1e6:g} million" for surplus in printed["surplus"]]
    for column, within in WITHIN.items():
        gap = _gap(ours, printed, column)
        note = "No reading of the paper that we tried gives its figures; the cause is unknown." if gap > within else ""
        rows += [
            compare(table, f"largest gap in {column}", "all points", 0, gap, within=within, note=note),
            compare(table, column, items, printed[column], ours[column], within=within),
        ]
    return rows


def _against_klein(model: str, klein: Floats, ordered: Floats) -> tuple[list[pd.DataFrame], float]:
    """The rows, each allowed its 95% sampling error in Klein's sample, and the Kolmogorov-Smirnov p-value."""
    from scipy import stats

    test, size, negative = stats.ks_2samp(klein, ordered, method="asymp"), klein.size, (ordered < 0).mean()
    error = 1.96 / np.sqrt(size)
    low, median, high = (ordered[rank(0.5 + side * error / 2, ordered.size)] for side in (-1, 0, 1))
    theirs, note = np.median(klein), f"Kolmogorov-Smirnov p = {test.pvalue:.2f}"
    critical = stats.kstwo.isf(0.05, round(size * ordered.size / (size + ordered.size)))
    share_error = error * np.sqrt(negative * (1 - negative))
    return [
        compare("Table 7", "largest gap in cdf", model, 0, test.statistic, within=critical, note=note),
        compare("Table 7", "prob_negative", model, (klein < 0).mean(), negative, within=share_error),
        compare("Table 7", "median", model, theirs, median, within=high - median if theirs > median else median - low),
    ], float(test.pvalue)
