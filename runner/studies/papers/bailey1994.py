"""Bailey's operational bootstrap: the moments he prints on the way, and his graduated rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.experience import Experience
from methods.graduators.operational import Operational
from methods.graduators.operational.rotation import Cells, principal_axes, sum_of_draws
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import PaperStudy, compare, comparison_result, curves_of

_COARSE_GRID = "The printed table differs from a simulation of the paper's own method, probably from its coarse grid."
_DRIFT = "The paper's convolutions let this moment drift. Ours is exact: 46 times that of one draw."
_REFERENCE = "Not in the paper: an independent simulation of the method as the paper defines it."


@dataclass(frozen=True, kw_only=True)
class Bailey1994(PaperStudy):
    """Sections 2 and 4 of "Graduation by operational bootstrapping"."""

    name: ClassVar[str] = "bailey1994"

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        tables = {name: PublishedTable(name=f"bailey_{name}") for name in ("table", "truth", "moments")}
        return {"dataset": Builtin(name="ramsay"), **tables}

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        experience, printed = setup.inputs["dataset"].experience, setup.inputs["table"]
        ages = printed["age"].to_numpy()
        truth = setup.inputs["truth"].set_index("age").loc[ages, "graduated"].to_numpy()
        shown = np.isin(experience.age, ages)
        fourier, rotation = Operational().fit(experience), Operational(algorithm="rotation").fit(experience)

        rows = [
            compare("Section 4", quantity, ages, theirs, ours[shown], within=share * theirs, note=_COARSE_GRID)
            for quantity, theirs, ours, share in (
                ("graduated rate", printed["graduated"], fourier.rate, 0.005),
                ("standard error, read as bin_sd", printed["std_error"], fourier.columns["bin_sd"], 0.03),
            )
        ]
        rows = [part.assign(note=part["note"].mask(part["reproduces"], "")) for part in rows]
        rows += [
            compare("Reference", f"rate by {name}", ages, truth, fit.rate[shown], within=share * truth, note=_REFERENCE)
            for name, fit, share in (("fourier", fourier, 0.0005), ("rotation", rotation, 0.005))
        ]
        rows += _moments(experience, setup.inputs["moments"].set_index(["distribution", "statistic"])["printed"])

        rates = {"published": printed["graduated"], "fourier": fourier.rate[shown], "rotation": rotation.rate[shown]}
        operational = pd.DataFrame(
            {"age": experience.age, "crude": experience.crude, "rate": fourier.rate, **fourier.columns}
        )
        return comparison_result(
            rows,
            metrics={f"{name}_worst_error": np.abs(rate / truth - 1).max() for name, rate in rates.items()},
            tables={"curves": curves_of(ages, experience.crude[shown], rates), "operational": operational},
            notes=(
                "The paper's graduated rates do not reproduce, probably from the error of its numerical "
                "convolutions. The rows marked Reference test both of our algorithms against a simulation of the "
                "same definition.",
            ),
        )


def _moments(experience: Experience, printed: pd.Series) -> list[pd.DataFrame]:
    """The rotation, and the means and covariances at each stage."""
    (deaths, lives), age, n = experience.counts(), experience.age, len(experience)
    draw, equal = np.column_stack([age * lives, np.log10(deaths / lives) * lives, lives]), np.full(n, 1 / n)
    axes, no_spread = principal_axes(draw, equal), np.zeros((n, 3, 3))
    total = sum_of_draws(draw, equal, n)
    stages = {
        "raw": ("Section 2", "the data", Cells(equal, np.column_stack([age, deaths, lives]), no_spread)),
        "draw": ("Section 2", "one draw", Cells(equal, draw, no_spread)),
        "draw_rotated": ("Section 4", "one draw, rotated", Cells(equal, draw @ axes, no_spread)),
        "sum46_rotated": (
            "Section 4",
            "46 draws, rotated",
            Cells(total.probability, total.mean @ axes, axes.T @ total.covariance @ axes),
        ),
        "sum46": ("Section 4", "46 draws", total),
    }
    rows = [compare("Section 4", "rotation", printed["rotation"].index, printed["rotation"], axes.ravel(), within=1e-7)]
    items = [f"{name}_{axis}" for name in ("mean", "var") for axis in "123"] + ["cov_12", "cov_13", "cov_23"]
    for stage, (table, label, cells) in stages.items():
        ours, size = _mean_and_covariance(cells)
        part = compare(table, f"moments of {label}", items, printed[stage][items], ours, within=1e-6 * size)
        rows.append(part.assign(note=np.where(part["reproduces"], "", _DRIFT)))
    return rows


def _mean_and_covariance(cells: Cells) -> tuple[Floats, Floats]:
    """Three means, three variances and three covariances, and the size against which each one's error is judged."""
    mean = cells.probability @ cells.mean
    covariance = np.cov(cells.mean.T, aweights=cells.probability, ddof=0)
    covariance += np.tensordot(cells.probability, cells.covariance, axes=1)
    pairs = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
    sd = np.sqrt(np.diagonal(covariance))
    return np.r_[mean, covariance[pairs]], np.r_[np.abs(mean), np.outer(sd, sd)[pairs]]
