"""The warnings of a surplus job that show only once it has run."""

from methods.cashflow.risk.distribution import Outcomes
from methods.notices import key
from runner.studies.evidence import Evidence
from runner.studies.surplus.plan import Plan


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


def check_series(evidence: Evidence, job: Plan) -> None:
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
