"""The view of ``study=actual_expected``."""

from collections.abc import Iterator

import pandas as pd

from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, tabulate
from runner.report.view import Charts, Parameters, Section, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_OVERLAID = 4
_TERMINAL_ROWS = 40

OUTLINE = Outline(
    title="Actual over expected",
    metrics={
        "mean_deviance": Term(
            "Mean deviance",
            "How far the deaths at each age are from those that the standard table expects, averaged over ages. It is "
            "about 1 if the table is right, and lower is better.",
        ),
        "actual_over_expected": Term(
            "Actual / expected", "Deaths over those that the table expects. It is by amounts, where there are any."
        ),
        "shape_deviance": Term(
            "Mean deviance, once scaled",
            "The mean deviance from the table times the data's own ratio. It judges the table's shape alone.",
        ),
        "ae_lower": Term("Lower bound", "Of the interval for the true ratio."),
        "ae_upper": Term("Upper bound", "Of the interval for the true ratio."),
        "z_limited": Term(
            "Credibility", "The weight, from 0 to 1, that the data's own ratio earns against the standard table."
        ),
        "credible_ae": Term("Credible ratio", "The multiple of the standard table that gives the credible table."),
        "effective_deaths": Term(
            "Effective deaths", "The number of deaths of equal amount that would be as precise as these data."
        ),
    },
    tables={
        "actual_expected": Listing("Actual over expected"),
        "credible_table": Listing("The credibility-weighted table", ("age", "standard", "rate")),
        "credible_select_table": Listing("The credibility-weighted select rates, by age at issue"),
        "by_age": Listing("The data and the standard table by age"),
    },
    problem=("dataset", "study", "interval.level"),
    same_problem=("dataset.standard",),
)


class ActualExpectedView(View):
    def headline(self, row: pd.Series) -> str:
        ratio, lower, upper = (figure_in(row, name) for name in ("actual_over_expected", "ae_lower", "ae_upper"))
        if ratio is None or lower is None or upper is None:
            return ""
        level = figure_in(row, "interval.level") or 0.95
        sentence = (
            f"By {row.get('chosen.weight', 'lives')}, deaths are {ratio:.1%} of those expected "
            f"({100 * level:g}% interval {lower:.1%} to {upper:.1%})."
        )
        if row.get("chosen.weight") == "amounts" and (by_lives := figure_in(row, "ae_lives")) is not None:
            sentence += f" By lives they are {by_lives:.1%}."
        return sentence

    def verdict(self, row: pd.Series) -> str:
        weight, ratio = figure_in(row, "z_limited"), figure_in(row, "credible_ae")
        if weight is None or ratio is None:
            return ""
        return f"The data earn a credibility of {weight:.2f}, so the credible table is {ratio:.1%} of the standard."

    def advice(self, contest: Contest) -> Iterator[str]:
        """A table at the wrong level is mended by one ratio, but one of the wrong shape is not."""
        jobs = contest.standings.jobs
        if contest.standings.is_choice and "shape_deviance" in jobs:
            best = jobs["shape_deviance"].idxmin()
            if jobs["shape_deviance"][best] < jobs["shape_deviance"][contest.first]:
                yield f"Once each table is scaled to the data's level, the best fit is with {contest.describe(best)}."

    def extracts(self, tables: Tables) -> Iterator[Table]:
        """One row for each segment: by amounts where there are any, with the ratio by lives beside it."""
        if "actual_expected" in tables:
            ratios, keys = tables["actual_expected"], ["factor", "segment"]
            weight = ratios["weight"].iloc[-1]
            table = ratios.loc[ratios["weight"] == weight, [*keys, "actual", "ae", "lower", "upper", "z_limited"]]
            if ratios["weight"].nunique() > 1:
                by_lives = ratios.loc[ratios["weight"] == "lives", [*keys, "ae"]]
                table = table.merge(by_lives.rename(columns={"ae": "ae_lives"}), how="left", on=keys)
            yield tabulate(f"Actual over expected by {weight} (actual_expected.csv)", table, most=_TERMINAL_ROWS)
        yield from super().extracts(tables)

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        from runner.report.charts import ratios

        tables = contest.labelled_tables(contest.standings.leaders(_OVERLAID), "actual_expected")
        if len(tables) > 1:
            yield Section(title="Actual over expected, side by side", charts=[ratios.forests(tables)])

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts import ratios

        if "actual_expected" in tables:
            yield ratios.forest(tables["actual_expected"], parameters)
        if "by_age" in tables and "credible_select_table" in tables:
            yield ratios.against_select(tables["by_age"], tables["actual_expected"])
        elif "by_age" in tables and "credible_table" in tables:
            yield ratios.against_standard(tables["by_age"], tables["credible_table"])


VIEW = ActualExpectedView(OUTLINE, marks=("actual_expected", "mean_deviance"), result_noun="table")
