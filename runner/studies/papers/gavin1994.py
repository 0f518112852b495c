"""Gavin, Haberman and Verrall's kernels, and their claims tried on invented data of the same size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from methods.arrays import Floats, Mask
from methods.experience import Experience
from methods.graduators.kernel import Kernel
from methods.graduators.kernel.bandwidth import default_candidates
from methods.graduators.kernel.weights import KernelWeights, kernel_density
from methods.graduators.mwa import MovingWeightedAverage
from methods.settings import Range
from methods.streams import stream
from runner.datasets.builtin import Builtin
from runner.result import Result
from runner.studies.base import Setup, Source, Spread, in_turn
from runner.studies.papers.comparison import PaperStudy, compare, comparison_result, curves_of

# Each method with the bandwidth that the paper's cross-validation chose.
_METHODS = {
    "normal nw": (Kernel(kernel="normal", estimator="nw"), 4.0),
    "normal ch": (Kernel(kernel="normal", estimator="ch"), 2.75),
    "optimal nw": (Kernel(kernel="optimal", order=1, estimator="nw"), 12.0),
    "optimal ch": (Kernel(kernel="optimal", order=1, estimator="ch"), 12.0),
}
_INTERIOR = (30.5, 64.5)


@dataclass(frozen=True, kw_only=True)
class Gavin1994(PaperStudy):
    """The kernels, bandwidths and conclusions of Gavin, Haberman and Verrall (1994), whose data are not available.

    Args:
        simulations: Sets of deaths to simulate.
    """

    name: ClassVar[str] = "gavin1994"

    simulations: Annotated[int, Range(at_least=1, at_most=100_000)] = 2000

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        return {"dataset": Builtin(name="synthetic_assured")}

    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        sample, truth = setup.inputs["dataset"].experience, setup.inputs["dataset"].true_rate
        lives = sample.exposure.astype(int)
        crude = stream(setup.seed, "deaths").binomial(lives, truth, size=(self.simulations, lives.size)) / lives

        rows, fixed, tuned, bias = _kernels(), {}, {}, []
        for name, (method, published) in _METHODS.items():
            weights = method.weights(sample)
            fixed[name] = crude @ weights.matrix(published).T
            bandwidth, tuned[name] = _cross_validated(weights, crude)
            low, median, high = np.quantile(bandwidth, [0.1, 0.5, 0.9])
            note = (
                "Cannot be reproduced without the paper's data. Ours is the median on invented data, "
                f"where 80% of choices lie from {low:g} to {high:g}."
            )
            rows.append(compare("Section 4", "bandwidth", name, published, median, within=-np.inf, note=note))
            bias.append(_bias(name, weights, published, truth))
        interior = (sample.age >= _INTERIOR[0]) & (sample.age <= _INTERIOR[1])
        rows += _claims("published bandwidths", fixed, truth, interior)
        rows += _claims("cross-validated bandwidths", tuned, truth, interior)
        return comparison_result(
            rows,
            tables={"curves": _curves(sample, truth), "kernel_bias": pd.concat(bias, ignore_index=True)},
            notes=(
                "The paper's data are not available. These are invented, with the same ages, total exposure and "
                f"expected deaths, and were simulated {self.simulations:,} times.",
                "A claim is entered as 1 under published. Ours is the share of cases in which it holds, "
                "and it counts as reproduced from three in four.",
            ),
        )


def _kernels() -> list[pd.DataFrame]:
    """The general optimal kernel against the paper's two closed forms, and against Spencer's formula."""
    t, wide = np.linspace(0, 0.8, 5), np.linspace(-20, 20, 401)
    offset = np.arange(-10, 11.0)
    third = kernel_density("optimal", offset / 10, 3)
    return [
        compare(
            "Equation 7",
            "area of the kernel",
            "normal",
            np.trapezoid(np.exp(-((wide / 2) ** 2)) / np.sqrt(2 * np.pi), wide),
            np.trapezoid(kernel_density("normal", wide), wide),
            within=1e-9,
            note="The exponent is misprinted as −(x/2b)², for −(x/b)²/2. A kernel has area 1.",
        ),
        *(
            compare(f"Equation {10 + k}", f"optimal kernel {k}", t, form, kernel_density("optimal", t, k), within=1e-12)
            for k, form in enumerate([3 * (3 - 5 * t**2) / 8, 15 * (1 - t**2) * (3 - 7 * t**2) / 32])
        ),
        compare(
            "Section 2.4",
            "Spencer's 21 terms against optimal kernel 3",
            offset[10:],
            (spencer := MovingWeightedAverage(preset="spencer21").formula().coefficients[10:]),
            (third / third.sum())[10:],
            within=spencer[0] / 10,
            note="The paper claims only an approximation, taken here as a tenth of the central weight.",
        ),
    ]


def _cross_validated(weights: KernelWeights, crude: Floats) -> tuple[Floats, Floats]:
    """Each sample's bandwidth and rates by the paper's rule, which unlike `Kernel` admits negative rates."""
    candidates = default_candidates(weights)
    scores = [np.mean((crude - crude @ weights.matrix(b, leave_out=True).T) ** 2, axis=1) for b in candidates]
    bandwidth = candidates[np.nanargmin(scores, axis=0)]
    rates = np.empty_like(crude)
    for chosen in np.unique(bandwidth):
        rates[bandwidth == chosen] = crude[bandwidth == chosen] @ weights.matrix(chosen).T
    return bandwidth, rates


def _claims(bandwidths: str, rates: Mapping[str, Floats], truth: Floats, interior: Mask) -> list[pd.DataFrame]:
    roughness = {name: (np.diff(rate, 3) ** 2).sum(axis=1) for name, rate in rates.items()}
    error = {name: (rate - truth) ** 2 for name, rate in rates.items()}
    holds = {
        "ch lies below nw at interior ages": (rates["normal ch"] < rates["normal nw"])[:, interior],
        "nw has less interior error than ch": (error["normal nw"] - error["normal ch"])[:, interior].sum(axis=1) < 0,
    }
    for estimator in ("nw", "ch"):
        optimal, normal = f"optimal {estimator}", f"normal {estimator}"
        holds[f"optimal is rougher than normal, {estimator}"] = roughness[optimal] > roughness[normal]
        holds[f"optimal has more error than normal, {estimator}"] = (error[optimal] - error[normal]).sum(axis=1) > 0
    share = np.array([cases.mean() for cases in holds.values()])
    rows = compare("Section 5", f"claim, at {bandwidths}", list(holds), 1, share, within=0.25)
    return [rows.assign(note=np.where(rows["reproduces"], "", "Not supported on the invented data."))]


def _bias(name: str, weights: KernelWeights, bandwidth: float, truth: Floats) -> pd.DataFrame:
    """The exact bias and the paper's approximation to it, as shares of the true rate."""
    matrix, slope = weights.matrix(bandwidth), np.gradient(truth, weights.age, edge_order=2)
    approximate = weights.bias(matrix, slope, np.gradient(slope, weights.age, edge_order=2))
    columns = {"exact": matrix @ truth / truth - 1, "approximate": approximate / truth}
    return pd.DataFrame({"series": name, "age": weights.age, **columns})


def _curves(sample: Experience, truth: Floats) -> pd.DataFrame:
    """One sample by the normal kernel at the paper's bandwidths, as in its Figure 5(b)."""
    rates = {"true rate": truth}
    for name, (method, bandwidth) in _METHODS.items():
        if method.kernel == "normal":
            rates[name] = method.weights(sample).matrix(bandwidth) @ sample.crude
    return curves_of(sample.age, sample.crude, rates)
