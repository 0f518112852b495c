"""The view of ``study=surplus``."""

import itertools
from collections.abc import Iterator

import pandas as pd

from runner.report import wording
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, tabulate
from runner.report.text import listed, share
from runner.report.view import Charts, Parameters, Section, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_OVERLAID = 6
_SOURCES = {
    "interest": "Interest",
    "level": "Level of mortality",
    "trend": "Trend of mortality",
    "lapses": "Level of lapses",
    "chance": "Chance in deaths",
}

OUTLINE = Outline(
    title="Surplus",
    # The mean and the tail expectation are left out, since the cap on rates may decide them.
    metrics={
        "surplus_q05": Term(
            "5% quantile of surplus ($)", "The final surplus, in dollars, that 95% of the scenarios exceed."
        ),
        "prob_negative": Term(
            "Probability of negative surplus", "The share of scenarios that end in a negative surplus."
        ),
        "surplus_median": Term("Median surplus ($)", "The median final surplus, in dollars."),
        "capped_share": Term("Share of paths at the cap", "The share of scenarios in which a rate reaches its cap."),
        "surplus_q01": Term("1% quantile of surplus ($)", "The final surplus that 99% of the scenarios exceed."),
    },
    tables={
        "scenarios": Listing("Surplus by scenario, in dollars", ("name", "surplus")),
        "risk_measures": Listing(
            "Risk measures, in dollars but for the probability",
            ("measure", "estimate", "mc_error", "lower", "upper", "depends_on_cap"),
        ),
        "variance": Listing("Sources of the variance of surplus", ("source", "standard_deviation", "share")),
        "curve_checks": Listing(
            "The yield curve in the history and the scenarios", ("statistic", "history", "scenarios")
        ),
        "series_tests": Listing("Tests of the monthly changes in yield"),
        "exceedance": Listing("Probability that surplus exceeds each amount"),
    },
    has_best=False,
)


class SurplusView(View):
    def title(self, row: pd.Series, data: str) -> str:
        graduated = row.get("mortality") not in (None, "none") and pd.notna(row.get("mortality"))
        title = "Surplus under scenarios of interest and mortality" if graduated else "Surplus under interest scenarios"
        return f"{title}: {data}" if data else title

    def headline(self, row: pd.Series) -> str:
        if (negative := figure_in(row, "prob_negative")) is None:
            return ""
        if row.get("scenarios") == "deterministic":
            return f"Surplus ends negative on {share(negative)} of the chosen paths, which have no probabilities."
        lower, upper = figure_in(row, "prob_negative_lower"), figure_in(row, "prob_negative_upper")
        level = figure_in(row, "interval.level")
        sentence = f"Surplus ends negative in {share(negative, 1)} of the scenarios"
        if lower is None or upper is None or level is None:
            return f"{sentence}."
        return f"{sentence} ({100 * level:g}% interval {share(lower, 1)} to {share(upper, 1)})."

    def verdict(self, row: pd.Series) -> str:
        median, quantile = figure_in(row, "surplus_median"), figure_in(row, "surplus_q05")
        if median is None or quantile is None or row.get("scenarios") == "deterministic":
            return ""
        sentence = (
            f"The median surplus is {_dollars(median)}, and one scenario in twenty ends below {_dollars(quantile)}."
        )
        shares = {name: figure_in(row, f"variance_share_{source}") for source, name in _SOURCES.items()}
        parts = [f"{name.lower()} {share(part)}" for name, part in shares.items() if part]
        return f"{sentence} Its variance comes from {listed(parts)}." if parts else sentence

    def advice(self, contest: Contest) -> Iterator[str]:
        """How far the graduator and the size of the experience move value at risk, where those are what was swept."""
        if (at_risk := _value_at_risk(contest)) is None:
            return
        if at_risk.shape[1] > 1:
            gaps = at_risk.max(axis=1) - at_risk.min(axis=1)
            by_size = [f"{_dollars(gap)} with {deaths:,.0f} deaths" for deaths, gap in gaps.items()]
            yield f"The choice of graduator moves value at risk at 95% by up to {listed(by_size)}."
        if len(at_risk) > 1 and len(changes := (at_risk.iloc[0] - at_risk.iloc[-1]).dropna()):
            amounts = " to ".join(dict.fromkeys([_dollars(changes.min()), _dollars(changes.max())]))
            fewest, most = at_risk.index[[0, -1]]
            yield f"Having {fewest:,.0f} deaths in place of {most:,.0f} adds {amounts} to value at risk at 95%."
        errors = contest.standings.jobs.get("var_95_mc_error")
        if errors is not None and errors.notna().any():
            yield f"Each value at risk has a Monte Carlo error of {_dollars(errors.min())} to {_dollars(errors.max())}."

    def listings(self, tables: Tables) -> Iterator[Table]:
        """The Monte Carlo error stands beside its estimate, though it is the last column of the file."""
        if (risk := tables.get("risk_measures")) is not None:
            columns = [name for name in OUTLINE.tables["risk_measures"].brief if name in risk]
            tables = {**tables, "risk_measures": risk[columns]}
        yield from super().listings(tables)

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        from runner.report.charts import surplus

        if (at_risk := _value_at_risk(contest)) is not None:
            table = at_risk.round().rename(index=lambda deaths: f"{deaths:,.0f}").rename_axis("Deaths").reset_index()
            charts = [surplus.value_at_risk(at_risk)] if len(at_risk) > 1 else []
            title = "Value at risk at 95%, in dollars, by graduator and size of experience"
            yield Section(title=title, tables=[tabulate("", table)], charts=charts)
        standings = contest.standings
        distributions = contest.labelled_tables(standings.spread(_OVERLAID), "surplus_cdf")
        if len(distributions) < 2:
            return
        some = f"{len(distributions)} of the {len(standings.jobs):,} jobs, at even steps through the ranking."
        text = [some] if len(distributions) < len(standings.jobs) else []
        yield Section(title="Surplus distributions", text=text, charts=[surplus.overlay(distributions)])

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts import surplus

        of_interest = surplus.charts(tables, parameters)
        yield from itertools.islice(of_interest, 1)
        if "variance" in tables:
            yield surplus.variance(tables["variance"], _SOURCES)
        yield from of_interest
        yield from surplus.risks(tables)


def _value_at_risk(contest: Contest) -> pd.DataFrame | None:
    """By deaths in the experience (rows) and graduator (columns); None unless the jobs differ in just those."""
    jobs, swept = contest.standings.jobs, set(contest.standings.swept)
    needed = ["method", "chosen.experience_deaths", "var_95"]
    if not swept or not swept <= {"method", "study.exposure_scale"} or not set(needed) <= set(jobs):
        return None
    method, deaths, at_risk = (jobs[name].sort_index() for name in needed)
    names = [wording.capitalised(wording.option("method", name)) for name in method]
    long = pd.DataFrame({"deaths": deaths.astype(float), "method": names, "at_risk": at_risk})
    return long.pivot_table("at_risk", "deaths", "method", sort=False).sort_index()


def _dollars(amount: float) -> str:
    return f"-${-amount:,.0f}" if amount < 0 else f"${amount:,.0f}"


VIEW = SurplusView(OUTLINE, marks=("surplus_cdf", "surplus_q05"))
