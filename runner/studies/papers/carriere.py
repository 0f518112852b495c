"""Ostaszewski and Rempala's fit of Carriere's law to US males in 1990, and the bootstrap of its parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from methods.experience import Experience
from methods.graduators.laws import Carriere
from methods.graduators.laws.estimate import Estimate
from methods.resampling.lifetimes import Lifetimes
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import BootstrapPaperStudy, compare, comparison_result

_PAPER_REPLICATES = 1000
_ROUNDING = 0.0005
# Each column of Table 2, with its Monte Carlo standard error for a normal estimator, in units of σ/√replicates.
_TABLE_2 = {"standard_error": 0.5**0.5, "bias": 1.0, "lower": 2.67, "upper": 2.67}
_UNSTATED = "The paper gives neither its bounds nor its solver's stopping rule, and the loss has several minima."


def table_1(experience: Experience, printed: pd.DataFrame) -> Estimate:
    """The paper's own parameters as a point from which to bootstrap. Its weights total 0.999, so ψ₄ takes the rest."""
    values = dict(zip(printed["parameter"], printed["estimate"], strict=True))
    values["psi4"] = 1 - values["psi1"] - values["psi2"] - values["psi3"]
    law = Carriere(loss="relative")
    problem = law.problem(experience)
    return Estimate(problem, problem.point(law.vector(values)), law.starting_points(problem))


@dataclass(frozen=True, kw_only=True)
class CarriereStudy(BootstrapPaperStudy):
    """Tables 1 and 2 of Ostaszewski and Rempala (2000). Each replicate is a cohort drawn from their Table 1."""

    name: ClassVar[str] = "carriere"

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        return {"dataset": Builtin(name="us1990", max_age=100), "printed": PublishedTable(name="carriere_tables")}

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        scheme = self.scheme(setup, Lifetimes)
        experience, printed = setup.inputs["dataset"].experience, setup.inputs["printed"]
        fit, paper = Carriere(loss="relative").fit(experience), table_1(experience, printed)
        paper_fit = paper.fit()
        sample = scheme.resample(paper_fit, stream(setup.seed, "bootstrap"), 0.95)
        curves = {"age": experience.age, "crude": experience.crude, "published": paper_fit.rate, "ours": fit.rate}
        printed = printed.rename(columns={"lower_95": "lower", "upper_95": "upper"}).set_index("parameter").dropna()
        note = "Counted as reproduced within two printed standard errors. Our edition of the life table is a later one."
        estimates = compare(
            "Table 1",
            "estimate",
            printed.index,
            printed["estimate"],
            [fit.parameters[name] for name in printed.index],
            within=2 * printed["standard_error"],
            note=note,
        )
        return comparison_result(
            [estimates, *self._table_2(printed, sample.tables["parameters"].set_index("parameter"), scheme)],
            metrics={"loss": fit.metrics["loss"], "published_loss": paper.loss, "failed_replicates": sample.failed},
            tables={"curves": pd.DataFrame(curves), **sample.tables},
            notes=(
                *fit.notes,
                "The bootstrap draws from the paper's Table 1, not from our fit. Figures of Table 2 count as "
                "reproduced within three Monte Carlo standard errors of the difference, plus rounding.",
            ),
            warnings=sample.warnings,
        )

    def _table_2(self, printed: pd.DataFrame, ours: pd.DataFrame, scheme: Lifetimes) -> Iterator[pd.DataFrame]:
        noise = printed["standard_error"] * np.sqrt(1 / _PAPER_REPLICATES + 1 / scheme.replicates)
        for column, factor in _TABLE_2.items():
            mine, within = ours.loc[printed.index, column], 3 * factor * noise + _ROUNDING
            note = np.where((mine - printed[column]).abs() <= within, "", _UNSTATED)
            yield compare("Table 2", column, printed.index, printed[column], mine, within=within, note=note)
