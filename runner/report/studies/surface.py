"""The view of ``study=surface``."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from methods.columns import named_runs
from runner.report import wording
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, tabulate
from runner.report.text import number, setting, share
from runner.report.view import Charts, Parameters, Section, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_OVERLAID = 6
_MANY_CELLS = 3000
"""With more, drawing the figures as vectors too would take as long as the fit."""
_ROWS, _COLUMNS = 8, 6
"""Of the extract from a table of cells."""
_FITTED_YEARS = 4
"""Of the extract from the expectancies."""
_CELL_TABLES = {"fit": "Graduated rates", "projection": "Projected rates"}
_PENSION_AGE = 65
_AT_65 = f"at the start of the valuation year, for age {_PENSION_AGE} or the nearest to it"
_FALL = "From age 40, the largest share by which the graduated rates fall"
_LIFE_TABLE_COLUMNS = [
    *("basis", "year", "age", "qx", "qx_lower", "qx_upper", "lx"),
    *("life_expectancy", "life_expectancy_lower", "life_expectancy_upper"),
]

OUTLINE = Outline(
    title="Surface",
    metrics={
        "prediction_deviance": Term(
            "Prediction deviance",
            "The mean deviance of cells that were hidden from the fit: the later years of the backtest or, where there "
            "is no backtest, one cell in five. Chance alone gives about 1.",
        ),
        "backtest_error": Term(
            "Backtest error", "The root mean square of the projected rates' relative error, with chance taken out."
        ),
        "backtest_coverage": Term(
            "Backtest coverage",
            "The share of the backtest's cells whose deaths fell within the interval, once that is widened for chance.",
        ),
        "standard_ae": Term("Actual / expected", "The deaths, over those that the standard table expects."),
        "dof": Term("Degrees of freedom", "The effective number of parameters in the surface."),
        "dispersion": Term(
            "Dispersion", "The variance of deaths about the fit, as a multiple of chance. Near 1, nothing is missed."
        ),
        "cohort_life_expectancy": Term("Cohort life expectancy", f"With the projected improvement, {_AT_65}."),
        "cohort_annuity": Term("Cohort annuity", f"An annuity-due with the projected improvement, {_AT_65}."),
        "period_life_expectancy": Term("Period life expectancy", f"With no further improvement, {_AT_65}."),
        "relative_width": Term("Interval width / rate", "The interval's median width, as a share of the rate."),
        "deviance": Term("Deviance", "How closely the surface fits. Following noise lowers it."),
        "backtest_error_no_pandemic": Term(
            "Backtest error, no pandemic", "The backtest's error without the years of a pandemic that it includes."
        ),
        "fall_with_duration": Term("Fall with duration", f"{_FALL} with duration at one issue age."),
        "fall_with_issue_age": Term("Fall with issue age", f"{_FALL} with issue age at one duration."),
        "fall_at_attained_age": Term("Fall at one attained age", f"{_FALL} with duration at one attained age."),
    },
    tables={
        "backtest": Listing("The backtest, by years ahead", ("horizon", "error", "bias", "coverage", "width")),
        "ultimate": Listing("The ultimate table", ("age", "rate", "lower", "upper")),
        "standard_ae": Listing("Actual deaths over those that the standard table expects"),
        "life_values": Listing("Life expectancies and annuities"),
    },
    problem=("dataset", "study", "interval.level"),
    same_problem=("dataset.standard", "study.saved_paths", "study.select_period", "study.valuation_year"),
)


class SurfaceView(View):
    def title(self, row: pd.Series, data: str) -> str:
        title = f"Surface of {data}" if data else "Surface"
        return f"{title} by {wording.option('method', setting(row['method']))}" if "method" in row else title

    def headline(self, row: pd.Series) -> str:
        method = setting(row.get("method"))
        sentence = "the default method, auto" if method == "auto" else wording.option("method", method)
        if (freedom := figure_in(row, "dof")) is not None:
            sentence += f", with {number(round(freedom, 1), padded=False)} degrees of freedom"
        if pd.notna(years := row.get("chosen.projected_years")):
            sentence += f", projected to {str(years).rpartition('-')[2]}"
            if (rate := figure_in(row, "projection.long_term_rate")) is not None:
                sentence += f" towards a long-term improvement of {100 * rate:g}% a year"
            if addition := figure_in(row, "projection.initial_addition"):
                sentence += f", with {100 * addition:g}% a year added at first"
        return wording.capitalised(f"{sentence}.")

    def verdict(self, row: pd.Series) -> str:
        sentences = []
        if (ratio := figure_in(row, "standard_ae")) is not None:
            lower, upper = (share(row[f"standard_ae_{bound}"], 1) for bound in ("lower", "upper"))
            sentences.append(
                f"Deaths were {share(ratio, 1)} of those that the standard table expects ({lower} to {upper})."
            )
        if pd.notna(years := row.get("chosen.exceptional_years")):
            spans = ", ".join(named_runs(map(float, str(years).split(","))))
            sentences.append(f"Any shocks in {spans} are kept out of the trend.")
        if (excess := figure_in(row, "chosen.pandemic_excess")) is not None:
            sentences.append(
                f"The projection carries a pandemic's excess of {share(excess, 1)} in "
                f"{figure_in(row, 'projection.pandemic_year'):g}, with a half-life in years of "
                f"{figure_in(row, 'projection.pandemic_half_life'):g}."
            )
        error, coverage = figure_in(row, "backtest_error"), figure_in(row, "backtest_coverage")
        horizon, level = figure_in(row, "chosen.backtest_years"), figure_in(row, "interval.level")
        if error is not None and coverage is not None and horizon and level:
            calm = figure_in(row, "backtest_error_no_pandemic")
            aside = "" if calm is None else f" ({share(calm, 1)} without the pandemic's years)"
            sentences.append(
                f"In a backtest on these data, up to {horizon:.0f} years ahead, its rates were out by about "
                f"{share(error, 1)}{aside}, and its {100 * level:g}% intervals held {share(coverage)} of the outcomes."
            )
        if pd.notna(row.get("chosen.projected_years")):
            sentences.append("No interval foresees a pandemic.")
        return " ".join(sentences)

    def advice(self, contest: Contest) -> Iterator[str]:
        if contest.standings.is_choice and figure_in(contest.first_row, "backtest_error") is not None:
            yield (
                "A backtest sees only one history, and all its cells share that history's turns, so a small lead means "
                "little. It judges the first years of a projection, and says nothing of the long term."
            )

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        from runner.report.charts.surfaces import projections

        leaders = contest.standings.leaders(_OVERLAID)
        first, charts = contest.job(leaders[0]) if len(leaders) else None, []
        if first is None or "fit" not in first.tables:
            return
        if len(tested := contest.labelled_tables(leaders, "backtest")) > 1:
            charts.append(projections.backtest(tested, figure_in(contest.first_row, "interval.level")))
        if len(projected := contest.labelled_tables(leaders, "projection")) > 1 and "year" in first.tables["fit"]:
            charts.append(projections.overlay(first.tables["fit"], projected, first.record.parameters))
        if charts:
            by_horizon = [_by_horizon(tested)] if len(tested) > 1 else []
            yield Section(title="The projections side by side", charts=charts, tables=by_horizon)

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        is_large = len(tables.get("fit", ())) > _MANY_CELLS
        return (replace(chart, as_pixels=is_large) for chart in self._charts(tables, parameters))

    def _charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts.surfaces import fitted, maps, projections

        if (fit := tables.get("fit")) is not None:
            future = tables.get("projection")
            yield fitted.slices(fit, parameters)
            if "standard" in fit:
                yield fitted.ratios(fit, tables.get("standard_ae"), parameters)
            if "ultimate" in tables:
                yield fitted.selection(fit, tables["ultimate"], parameters)
                yield maps.selection_map(fit, tables["ultimate"])
            if future is not None:
                yield projections.fan(fit, future, parameters)
            if "life_expectancies" in tables:
                yield projections.life_expectancies(tables["life_expectancies"], parameters)
            if "improvement_smooth" in fit:
                yield maps.smooth_improvement_map(fit, tables.get("improvement"))
            if "improvement" in fit:
                yield maps.improvement_map(fit, tables.get("improvement"))
            if "improvement_cohort" in fit or "improvement_cohort" in tables.get("improvement", ()):
                yield maps.improvement_parts(fit, tables.get("improvement"))
            yield maps.residual_map(fit)
            yield fitted.residual_profiles(fit)
            if fit["lower"].notna().any() or future is not None:
                yield maps.width_map(fit, future, parameters)
        if "components" in tables:
            yield fitted.components(tables["components"], parameters)
        if "backtest" in tables:
            yield projections.backtest({"": tables["backtest"]}, parameters.get("interval.level"))
        if "life_values" in tables:
            yield projections.life_values(tables["life_values"])
        if "life_table" in tables:
            yield projections.life_tables(*_from_pension_age(tables["life_table"]))

    def listings(self, tables: Tables) -> Iterator[Table]:
        yield from _extracts(tables)
        yield from super().listings(tables)
        if "life_table" in tables:
            rows, age = _from_pension_age(tables["life_table"])
            table = tabulate(f"Life tables from age {age:g} (some of life_table.csv)", rows[_LIFE_TABLE_COLUMNS])
            yield replace(table, folded=True)

    def extracts(self, tables: Tables) -> Iterator[Table]:
        yield from _extracts(tables)
        yield from super().extracts(tables)


def _extracts(tables: Tables) -> Iterator[Table]:
    """Thousands of cells are for the files. Here are the rates at some ages, in some years or durations."""
    for name, title in _CELL_TABLES.items():
        if name in tables:
            axis = "year" if "year" in tables[name] else "duration"
            rates = tables[name].pivot(index="age", columns=axis, values="rate")
            rates = rates.iloc[_evenly(len(rates), _ROWS), _evenly(rates.shape[1], _COLUMNS)]
            rates.columns = [f"{time:g}" for time in rates.columns]
            yield tabulate(f"{title} by age and {axis} (some of {name}.csv)", rates.reset_index())
    if "life_expectancies" in tables:
        yield _expectancies(tables["life_expectancies"])


def _expectancies(table: pd.DataFrame) -> Table:
    """With their intervals, in some fitted years that end with the last, and in the first and last projected."""
    fitted, projected = (table.loc[table["projected"] == each, "year"].unique() for each in (False, True))
    shown = table[table["year"].isin([*fitted[_evenly(fitted.size, _FITTED_YEARS)], *projected[[0, -1]]])]
    columns = ["life_expectancy", "life_expectancy_lower", "life_expectancy_upper"]
    cells = [_with_bounds(*row) for row in shown[columns].to_numpy()]
    frame = shown.assign(text=cells).pivot(index="year", columns="age", values="text")
    frame = frame.rename(columns="Age {:g}".format).rename(index=str).reset_index()
    title = f"Period life expectancy, up to age {table['to_age'].iloc[0]:g} (some of life_expectancies.csv)"
    return tabulate(title, frame)


def _with_bounds(value: float, lower: float, upper: float) -> str:
    return f"{value:.1f}" if pd.isna(lower) else f"{value:.1f} ({lower:.1f} to {upper:.1f})"


def _from_pension_age(table: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """The period table and the cohort table from `_PENSION_AGE`, or from the nearest age that has one, and that age."""
    starts = table["from_age"]
    age = float(starts[(starts - _PENSION_AGE).abs().idxmin()])
    is_shown = (table["age"] >= age) & ((table["basis"] == "period") | (starts == age))
    return table[is_shown], age


def _by_horizon(backtests: Mapping[str, pd.DataFrame]) -> Table:
    """A row for each job and a column for each horizon."""
    rows = {}
    for label, table in backtests.items():
        cells = zip(table["horizon"], table["error"], table["coverage"], strict=True)
        rows[label] = {horizon: f"{share(error, 1)} ({share(coverage)})" for horizon, error, coverage in cells}
    frame = pd.DataFrame.from_dict(rows, orient="index").sort_index(axis=1)
    frame = frame.iloc[:, _evenly(frame.shape[1], _COLUMNS)].rename(columns=str)
    return tabulate("The backtest's error (and coverage), by years ahead", frame.rename_axis("Job").reset_index())


def _evenly(size: int, most: int) -> list[int]:
    """The first place, the last, and others evenly between."""
    return sorted({round(step * (size - 1) / (most - 1)) for step in range(most)})


VIEW = SurfaceView(OUTLINE, marks=("prediction_deviance", "components", "ultimate"), result_noun="surface")
