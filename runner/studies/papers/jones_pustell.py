"""Jones and Pustell's six moving averages: their coefficients, and their trial on simulated deaths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, cast

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.fit import Fit
from methods.graduators.mwa import MovingWeightedAverage, Preset
from methods.rates import force_of, rate_of
from methods.settings import Range
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import PaperStudy, compare, comparison_result, curves_of

_FORMULAS = ("I", "II", "III", "IV", "V", "VI")
_THEIR_SIMULATIONS = 100
_END_TERMS = 7
"""The paper's sums cover the ages that have a full window: 37 to 73."""
_BATCH = 10_000
# The two printed minima that come from the printed sample, with half a unit of their last digit.
_SAMPLE_MINIMA = {("sum_abs_error", "I"): 5e-6, ("sum_sq_third_diff", "IV"): 5e-11}


@dataclass(frozen=True, kw_only=True)
class JonesPustell(PaperStudy):
    """Tables 2, 4 and 5 of "Robustness of moving weighted average graduation formulas".

    Args:
        simulations: Sets of deaths to simulate.
    """

    name: ClassVar[str] = "jones_pustell"

    simulations: Annotated[int, Range(at_least=10, at_most=1_000_000)] = 20_000

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        return {
            "dataset": Builtin(name="jones_pustell"),
            "coefficients": PublishedTable(name="jones_pustell_table2"),
            "statistics": PublishedTable(name="jones_pustell_tables45"),
        }

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        sample, printed = setup.inputs["dataset"].experience, setup.inputs["coefficients"]
        presets = {formula: cast(Preset, f"jones_pustell_{formula.lower()}") for formula in _FORMULAS}
        fits = {name: MovingWeightedAverage(preset=p, scale="force").fit(sample) for name, p in presets.items()}
        rows = [
            compare(
                "Table 2",
                f"coefficient of formula {formula}",
                printed["offset"],
                printed[f"formula_{formula.lower()}"],
                fit.tables["formula"]["coefficient"],
                within=6e-6,
            )
            for formula, fit in fits.items()
        ]

        force = 0.00022154 + 0.00003935 * 1.10168484**sample.age
        lives, rng = sample.exposure.astype(int), stream(setup.seed, "deaths")
        batches = []
        for done in range(0, self.simulations, _BATCH):
            deaths = rng.binomial(lives, rate_of(force), size=(min(_BATCH, self.simulations - done), lives.size))
            batches.append(_statistics(fits, deaths / lives, force))
        simulated, observed = pd.concat(batches), _statistics(fits, sample.crude[None], force)

        # Their figures rest on 100 simulations, so both sides' errors count.
        noise = 3 * np.sqrt(1 / _THEIR_SIMULATIONS + 1 / self.simulations)
        for (number, statistic), theirs in setup.inputs["statistics"].groupby(["table", "statistic"], sort=False):
            table, formulas, ours = f"Table {number}", theirs["formula"], simulated[statistic][theirs["formula"]]
            sd = ours.std()
            sd_error = sd * np.sqrt(np.maximum(ours.kurt() + 2, 2)) / 2
            rows += [
                compare(table, f"mean of {statistic}", formulas, theirs["mean"], ours.mean(), within=noise * sd),
                compare(table, f"sd of {statistic}", formulas, theirs["std_dev"], sd, within=noise * sd_error),
            ]
            for formula, minimum in zip(formulas, theirs["minimum"], strict=True):
                if within := _SAMPLE_MINIMA.get((statistic, formula)):
                    value, note = observed[statistic, formula], "Ours is from the sample printed in Table 3."
                    rows += [compare(table, f"least {statistic}", formula, minimum, value, within=within, note=note)]

        rates = {f"formula {name}": fit.rate for name, fit in fits.items()}
        return comparison_result(
            rows,
            tables={"curves": curves_of(sample.age, sample.crude, rates)},
            notes=(
                f"Means and standard deviations are from {self.simulations:,} simulations, and the paper's from "
                "100. They reproduce when they differ by less than 3 standard errors of the difference.",
            ),
        )


def _statistics(fits: Mapping[str, Fit], crude: Floats, true_force: Floats) -> pd.DataFrame:
    """A row for each set of crude rates, and a column for each statistic and formula."""
    columns = {}
    for formula, fit in fits.items():
        force = force_of(fit.refit(crude))[:, _END_TERMS:-_END_TERMS]
        for name, values in (("third_diff", np.diff(force, 3)), ("error", force - true_force[_END_TERMS:-_END_TERMS])):
            columns[f"sum_abs_{name}", formula] = np.abs(values).sum(axis=1)
            columns[f"sum_sq_{name}", formula] = (values**2).sum(axis=1)
    return pd.DataFrame(columns)
