"""The view of ``study=coverage``."""

from collections.abc import Iterator

import pandas as pd

from runner.report import wording
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table
from runner.report.text import setting, share
from runner.report.view import Charts, Parameters, Section, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_OVERLAID = 4

OUTLINE = Outline(
    title="Coverage study",
    metrics={
        "relative_interval_score": Term(
            "Relative interval score",
            "The interval's width, plus a penalty for the distance by which it misses the true rate (40 times that "
            "distance at 95%), as a share of the true rate. Only intervals that are both narrow and right score well.",
        ),
        "coverage": Term("Coverage", "How often the interval holds the true rate, averaged over ages."),
        "coverage_min": Term("Coverage at the worst age", "The coverage at the age where it is lowest."),
        "relative_width": Term("Interval width / true rate", "The interval's mean width, as a share of the true rate."),
        "relative_rmse": Term("RMSE / true rate", "The root mean squared error, as a share of the true rate."),
        "band_coverage": Term("Coverage of the band", "How often the simultaneous band holds the whole true curve."),
        "prediction_coverage": Term(
            "Coverage of predictions", "How often the prediction interval holds a new crude rate."
        ),
        "failed_fits": Term("Failed fits", "Simulations that could not be fitted, which the other figures leave out."),
    },
    tables={
        "coverage": Listing("Coverage by age", ("age", "true_rate", "coverage", "coverage_se", "bias", "width")),
        "coverage_by_age": Listing("Coverage by age", ("age", "true_rate", "coverage", "coverage_se", "bias", "width")),
        "coverage_by_year": Listing("Coverage by year"),
        "coverage_by_duration": Listing("Coverage by duration"),
        "failures": Listing("Simulations that could not be fitted"),
    },
    problem=("dataset", "study", "interval.level"),
    same_problem=("dataset.standard", "study.simulations"),
)


class CoverageView(View):
    def listings(self, tables: Tables) -> Iterator[Table]:
        return super().listings(_by_age(tables))

    def extracts(self, tables: Tables) -> Iterator[Table]:
        return super().extracts(_by_age(tables))

    def title(self, row: pd.Series, data: str) -> str:
        title = "Coverage of intervals"
        if "method" in row:
            title += f" by {wording.option('method', setting(row['method']))}"
        return f"{title}, simulated from {data}" if data else title

    def headline(self, row: pd.Series) -> str:
        keys = [key for key in ("method", "bootstrap", "interval") if pd.notna(row.get(key))]
        return wording.capitalised(wording.phrases({key: setting(row[key]) for key in keys})) + "."

    def verdict(self, row: pd.Series) -> str:
        level, coverage = figure_in(row, "interval.level"), figure_in(row, "coverage")
        if level is None or coverage is None:
            return ""
        sentence = f"Its {100 * level:g}% interval held the true rate {share(coverage, 1)} of the time"
        if (error := figure_in(row, "coverage_se")) is not None:
            sentence += f" (standard error {100 * error:.1f} points)"
        if (worst := figure_in(row, "coverage_min")) is not None:
            sentence += f", and {share(worst)} at the worst age"
        return f"{sentence}."

    def advice(self, contest: Contest) -> Iterator[str]:
        """The score also rewards narrowness, so the first job need not be the one that covers best."""
        jobs = contest.standings.jobs
        if not contest.standings.is_choice or not {"coverage", "interval.level"} <= set(jobs):
            return
        miss = (jobs["coverage"] - jobs["interval.level"]).abs()
        nearest = miss.idxmin()
        if miss[contest.first] - miss[nearest] > (figure_in(contest.first_row, "coverage_se") or 0):
            coverage = share(jobs["coverage"][nearest], 1)
            yield f"Coverage is nearest to its level, at {coverage}, with {contest.describe(nearest)}."

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        from runner.report.charts import coverage

        leaders = contest.standings.leaders(_OVERLAID)
        studies = contest.labelled_tables(leaders, "coverage_by_age") or contest.labelled_tables(leaders, "coverage")
        if len(studies) > 1:
            yield Section(title="Coverage by age", charts=[coverage.overlay(studies)])

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts import coverage

        if "coverage_by_age" in tables:  # A surface, whose own table has a row for each cell.
            from runner.report.charts.surfaces import maps

            yield coverage.overlay({"Coverage of the true rate": tables["coverage_by_age"]})
            if "coverage" in tables:
                yield maps.coverage_map(tables["coverage"])
        elif "coverage" in tables:
            yield coverage.overlay({"Coverage of the true rate": tables["coverage"]})


def _by_age(tables: Tables) -> Tables:
    """A surface's table of cells is too long to list."""
    return {name: table for name, table in tables.items() if name != "coverage" or "coverage_by_age" not in tables}


VIEW = CoverageView(OUTLINE, marks=("coverage", "relative_interval_score"), result_noun="candidate")
