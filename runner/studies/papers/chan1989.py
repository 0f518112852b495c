"""Chan's four graduations of English Life Table 13, their scores, and their bootstrap bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from methods.arrays import Floats
from methods.experience import Experience
from methods.fit import Fit
from methods.graduators.base import Graduator
from methods.graduators.mwa import MovingWeightedAverage
from methods.graduators.polynomial import Polynomial
from methods.graduators.spline import Spline
from methods.graduators.supersmoother import Supersmoother
from methods.resampling import intervals, schemes
from methods.settings import Range
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.datasets.published_table import PublishedTable
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import BootstrapPaperStudy, compare, comparison_result

_METHODS: dict[str, Graduator] = {
    "cubic": Polynomial(degree="cv"),
    "mwa": MovingWeightedAverage(terms=11, degree=3, order=3, ends="greville"),
    "supersmoother": Supersmoother(),
    "spline": Spline(smoothing=190.15, weight_power=2),
}
_DEVIATIONS = 1.65
_INTERVAL = intervals.Normal(level=2 * ndtr(_DEVIATIONS) - 1, centre="smoothed_mean", standardise=False)
_SPAN = 7
"""The paper takes the supersmoother's leverage to be one over this."""


@dataclass(frozen=True, kw_only=True)
class Chan1989(BootstrapPaperStudy):
    """Tables 1 and 2 and section 3C of "Graduation, bootstrap and confidence intervals".

    Args:
        simulations: Times to repeat the paper's bootstrap.
    """

    name: ClassVar[str] = "chan1989"

    simulations: Annotated[int, Range(at_least=1, at_most=100_000)] = 200

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        tables = {name: PublishedTable(name=f"chan_{name}") for name in ("table1", "table2")}
        return {"dataset": Builtin(name="elt13"), **tables}

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        scheme = self.scheme(setup, schemes.Normal)
        experience, table1 = setup.inputs["dataset"].experience, setup.inputs["table1"]
        fits = {name: method.fit(experience) for name, method in _METHODS.items()}
        smoothed = {name: fit.rate - experience.standard for name, fit in fits.items()}
        rows = [_table1(table1, name, values) for name, values in smoothed.items()]
        rows.append(compare("Section 3A", "degree", "polynomial", 3, fits["cubic"].parameters["degree"], within=0))
        rows += _table2(experience, fits, table1, setup.inputs["table2"].set_index("method"))

        curves = []
        for name, fit in fits.items():
            rng = stream(setup.seed, "bootstrap")
            runs = (scheme.resample(fit, rng, _INTERVAL.level) for _ in range(self.simulations))
            lower, upper = np.stack([_INTERVAL.bounds(run) for run in runs], axis=1)
            rows += _counts(name, fit, scheme, lower, upper)
            band = {"crude": experience.crude, "rate": fit.rate, "lower": lower[0], "upper": upper[0]}
            curves.append(pd.DataFrame({"series": name, "age": experience.age, **band}))
        return comparison_result(
            rows,
            metrics={"table1_worst_error": max(np.abs(smoothed[name] - table1[name]).max() for name in fits)},
            tables={"curves": pd.concat(curves, ignore_index=True)},
            notes=(
                "Table 1 holds graduated differences from the standard table. Its spline needs squared weights, "
                "and a penalty of 190.15 that was found by matching the table: cross-validation does not give it.",
                "The paper's 'coverage' counts crude rates inside the band, not true rates. "
                f"Our counts are medians over {self.simulations:,} runs of its bootstrap.",
            ),
        )


def _table1(table1: pd.DataFrame, name: str, smoothed: Floats) -> pd.DataFrame:
    repaired, printed = table1[name], table1.get(f"{name}_as_printed", table1[name])
    notes = ["" if a == b else f"Repaired: misprinted as {b:.4g}." for a, b in zip(repaired, printed, strict=True)]
    return compare("Table 1", name, table1["age"], repaired, smoothed, within=3e-7, note=notes)


def _table2(
    experience: Experience, fits: dict[str, Fit], table1: pd.DataFrame, table2: pd.DataFrame
) -> list[pd.DataFrame]:
    """The scores as the paper defines them, and then as it evidently calculated them."""
    coefficient = fits["mwa"].tables["formula"].set_index("offset")["coefficient"]
    stated = {"mwa": coefficient[0], "supersmoother": 1 / _SPAN}
    unweighted = Polynomial(degree=3).fit(experience.replace(weights=np.ones(len(experience))))
    # The paper's list of coefficients stops one short of the centre, and calls the last a₀.
    used = {"cubic": unweighted.leverage, "mwa": round(coefficient[1], 4), "supersmoother": 1 / _SPAN}

    rows = []
    for name, fit in fits.items():
        residual = experience.crude - fit.rate
        misprinted = table1["y_as_printed"] - table1.get(f"{name}_as_printed", table1[name])
        scores = [
            ("mwssr", residual, "The paper's figure carries the misprints of its Table 1."),
            ("mwssr from the misprints", misprinted, "Calculated from Table 1 as printed."),
        ]
        left_out = residual / (1 - stated.get(name, fit.leverage))
        if name in used:
            wrong = "" if name == "supersmoother" else ", and a wrong leverage"
            scores += [
                ("cvs", left_out, f"The paper's figure carries the misprints of its Table 1{wrong}."),
                ("cvs from the misprints", misprinted / (1 - used[name]), f"From Table 1 as printed{wrong}."),
            ]
        else:
            scores += [("cvs", left_out, "The paper took this figure from its spline package.")]
        for quantity, errors, note in scores:
            theirs, ours = table2.loc[name, quantity.split()[0]], np.mean(experience.precision * errors**2)
            # Half the last printed digit; ten times that for our spline, whose penalty is known only from Table 1.
            within = 5e-5 if (name, quantity) == ("spline", "cvs") else 5e-6
            rows.append(compare("Table 2", quantity, name, theirs, ours, within=within, note=note))
    return rows


def _counts(name: str, fit: Fit, scheme: schemes.Normal, lower: Floats, upper: Floats) -> list[pd.DataFrame]:
    """Crude rates inside the bands (runs, ages), and inside a band for the observations' own noise."""
    crude = fit.experience.crude
    noise = np.sqrt(scheme.noise_variance(fit, crude[None], fit.rate[None]))
    distance = np.abs(crude - (lower + upper) / 2)
    bands = {
        "crude rates inside the band": ((upper - lower) / 2, "The procedure it describes gives a narrower band."),
        "crude rates inside a noise band": (_DEVIATIONS * noise, "This band, which it does not describe, comes close."),
    }
    return [
        compare(
            "Section 3C",
            quantity,
            name,
            33.5,
            np.median((distance <= half_width).sum(axis=1)),
            within=1.5,
            note=f"The paper gives 32 to 35 of 39 for all four methods. {note}",
        )
        for quantity, (half_width, note) in bands.items()
    ]
