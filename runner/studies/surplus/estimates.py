"""The surplus study's figures that have bounds, the distribution function and the risk measures, and their checks."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from methods.arrays import Floats, Mask
from methods.cashflow.product import Projector
from methods.cashflow.risk.distribution import Outcomes, measured, remeasured, side_by_side
from methods.cashflow.risk.measures import QUANTILES, Measures, round_step, surplus_grid
from methods.cashflow.risk.monte_carlo_error import monte_carlo_errors
from methods.notices import key
from runner.studies.base import Spread
from runner.studies.evidence import Evidence
from runner.studies.surplus.plan import Plan


def estimates(
    job: Plan,
    projector: Projector,
    found: Outcomes,
    ordered: Floats,
    *,
    tail_levels: tuple[float, ...],
    thresholds: Sequence[float] | None,
    level: float,
    spread: Spread,
) -> dict[str, pd.DataFrame]:
    """``surplus_cdf``, ``risk_measures`` and ``exceedance``. `ordered` is every path's surplus, sorted."""
    grid = surplus_grid(ordered, projector.scale)
    amounts = _usual_thresholds(projector.scale) if thresholds is None else np.unique(thresholds)
    measures = Measures(points=np.union1d(grid, amounts), tail_levels=tail_levels)

    estimate = measures(ordered[None])
    if job.band is None:
        replicates = np.full((1, estimate.size), np.nan)
    elif job.band is job.paths:
        replicates = remeasured(job.paths, found, measures)
    else:
        replicates = measured(job.band, projector, measures, spread)
    errors, bounds = side_by_side(
        lambda: monte_carlo_errors(job.paths, projector.risks, found.surplus, ordered, measures),
        lambda: measures.bounds(replicates, level),
    )
    # Each has the rows estimate, lower and upper.
    named, cdf = np.split(np.vstack([estimate, bounds]), [len(measures.names)], axis=1)
    on_grid = cdf[:, np.searchsorted(measures.points, grid)]
    beyond, most_beyond, least_beyond = 1 - cdf[:, np.searchsorted(measures.points, amounts)]

    risk = {"measure": measures.names, "estimate": named[0], "lower": named[1], "upper": named[2]}
    risk["depends_on_cap"] = _depends_on_cap(measures, named[0], found.capped_share, heavy_tailed=job.heavy_tailed)
    risk["mc_error"] = errors
    tables = {
        "surplus_cdf": {"surplus": grid, "cdf": on_grid[0], "lower": on_grid[1], "upper": on_grid[2]},
        "risk_measures": risk,
        "exceedance": {"surplus": amounts, "probability": beyond, "lower": least_beyond, "upper": most_beyond},
    }
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def risk_metrics(risk: pd.DataFrame) -> dict[str, float]:
    """Each measure with its bounds, and each measure of the tail with its Monte Carlo error."""
    suffixes = {"estimate": "", "lower": "_lower", "upper": "_upper", "mc_error": "_mc_error"}
    metrics = {}
    for column, suffix in suffixes.items():
        for measure, value in zip(risk["measure"], risk[column], strict=True):
            wanted = column != "mc_error" or not measure.startswith("surplus_")
            if wanted and not np.isnan(value):
                metrics[measure + suffix] = float(value)
    return metrics


def _usual_thresholds(scale: float) -> Floats:
    step = 5 * round_step(scale)
    first, last = np.floor(-scale / 4 / step), np.ceil(0.4 * scale / step)
    return step * np.arange(first, last + 1)


def _depends_on_cap(measures: Measures, estimate: Floats, capped: float, *, heavy_tailed: bool) -> Mask:
    """An average depends on the cap if any path reaches it; other figures, if more reach it than lie beyond them."""
    averages = np.array([name.startswith(("surplus_mean", "cte_")) for name in measures.names])
    beyond = np.zeros(averages.size)
    beyond[~averages] = [estimate[0], *QUANTILES.values(), *(1 - level for level in measures.tail_levels)]
    return (capped > beyond) | (averages & heavy_tailed)


def check_estimates(evidence: Evidence, job: Plan, found: Outcomes, level: float) -> None:
    """The cap on rates, and too few replicates or paths."""
    risk = evidence.tables["risk_measures"]
    if flagged := ", ".join(risk["measure"][risk["depends_on_cap"]]):
        evidence.warn(
            "depends_on_rate_cap",
            f"{flagged} depend on {key('scenarios.rate_cap')}={job.rate_cap:g}, which {100 * found.capped_share:.2g}% "
            "of paths reach. Compare on quantiles.",
        )
    if job.band and job.band.sets * (1 - level) / 2 < 5 - 1e-9:
        evidence.warn(
            "few_surplus_replicates",
            f"With {job.band.sets:,} replicates, fewer than 5 lie beyond each bound of a {100 * level:g}% interval. "
            f"Raise {key('bootstrap.replicates')}.",
        )
    slack = 1e-9 * risk["estimate"].abs()
    outside = (risk["estimate"] + slack < risk["lower"]) | (risk["estimate"] - slack > risk["upper"])
    if job.band and (astray := ", ".join(risk["measure"][outside & ~risk["depends_on_cap"]])):
        evidence.warn(
            "estimate_outside_bounds",
            f"The estimate of {astray} lies outside its own interval. The interval comes from replicates of "
            f"{job.band.size:,} paths, which are too few, or too unlike the estimate's, to bound it.",
        )
