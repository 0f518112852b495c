"""The view of ``study=graduation``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.report import wording
from runner.report.choice import curves, intervals
from runner.report.ranking import rankings
from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.standings import Standings
from runner.report.tables import tabulate
from runner.report.text import number, setting, share
from runner.report.view import Charts, Parameters, Section, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_ESTIMATES = ["expected_interval_score", "estimated_coverage", "estimated_coverage_min"]
"""Of how an interval would fare if the truth were drawn from auto's posterior."""
_RESTS_ON_AUTO = "It is an estimate that rests on auto's fit to these data, and is only as good as that fit."
_OVERLAID = 4

OUTLINE = Outline(
    title="Graduation",
    metrics={
        "expected_error": Term(
            "Expected error",
            "The curve's root mean square distance from the truth, in standard deviations that chance gives each crude "
            f"rate, if the truth is one of the curves that method=auto finds plausible. {_RESTS_ON_AUTO} It is left "
            "blank for auto's own curve, which it cannot judge.",
        ),
        "cv_score": Term(
            "Cross-validation score",
            "The mean squared error in predicting each age's crude rate from the other ages, as a multiple of its "
            "sampling variance. Where deaths are known, a score near 1 leaves only chance. It judges the curve and "
            "not its interval.",
        ),
        "dof": Term("Degrees of freedom", "The effective number of parameters in the curve."),
        "estimated_coverage": Term(
            "Estimated coverage",
            "How often the interval holds the true rate, averaged over ages, if the truth is one of the curves that "
            f"method=auto finds plausible. {_RESTS_ON_AUTO} It is left blank for auto's own interval, which it cannot "
            "judge. study=coverage measures coverage by simulation.",
        ),
        "expected_interval_score": Term(
            "Expected interval score",
            "The interval's width plus a penalty for missing the true rate, as a share of that rate and averaged over "
            f"the same curves. Lower is better, and it orders jobs that have the same curve. {_RESTS_ON_AUTO}",
        ),
        "estimated_coverage_min": Term("Estimated coverage at the worst age", "Its lowest value at any age."),
        "relative_band_width": Term("Interval width / rate", "The interval's mean width, as a share of the rate."),
        "tests_failed": Term("Tests failed", "How many of the actuarial tests the graduation fails."),
        "smoothness": Term("Squared third differences", "The sum of squared third differences: lower is smoother."),
        "holdout_score": Term(
            "Hold-out score",
            "The mean deviance (for rates alone, weighted squared error) at ages hidden from the whole graduation, the "
            "choice of smoothing included. It judges the curve and not its interval.",
        ),
        "mwssr": Term("Mean weighted squared residual", "How closely the curve fits. Following noise lowers it."),
        "crude_inside_band": Term(
            "Share of crude rates inside",
            "The share of crude rates inside the interval. This is not coverage: the interval is for the true rate.",
        ),
    },
    tables={
        "fit": Listing("The graduated table", ("age", "crude", "rate", "lower", "upper")),
        "law": Listing("The law's parameters", ("parameter", "estimate", "standard_error", "status")),
        "tests": Listing("Tests of fit", ("test", "statistic", "p_value", "verdict")),
        "age_bands": Listing("Actual over expected deaths by age band"),
        "lives_and_amounts": Listing(
            "Lives and amounts",
            ("first_age", "last_age", "death_count", "effective_deaths", "crude_lives", "crude_amounts"),
        ),
        "parameters": Listing("The parameters' bootstrap errors and intervals"),
        "component_tests": Listing("Whether each component is needed"),
        "life_table": Listing("Life table"),
        "formula": Listing("The moving average's coefficients"),
        "polynomial": Listing("The polynomial's coefficients"),
    },
    problem=("dataset", "study", "interval.level"),
    same_problem=("dataset.standard", "study.ages"),
)


class GraduationView(View):
    def title(self, row: pd.Series, data: str) -> str:
        title = f"Graduation of {data}" if data else "Graduation"
        return f"{title} by {wording.option('method', setting(row['method']))}" if "method" in row else title

    def screened(self, summary: pd.DataFrame) -> pd.DataFrame:
        own = dict.fromkeys([*_ESTIMATES, intervals.ERROR], _is_autos_own(summary))
        own["expected_error"] = curves.is_auto(summary)
        return summary.assign(**{name: summary[name].mask(jobs) for name, jobs in own.items() if name in summary})

    def settled(self, standings: Standings) -> Standings:
        return curves.settled(standings)

    def undecided(self, contest: Contest) -> list[str]:
        return intervals.undecided(contest)

    def tie_break(self, summary: pd.DataFrame) -> pd.Series | None:
        """auto's own interval has no score to be ranked by. It keeps the first place that it has as the default."""
        if "expected_interval_score" not in summary:
            return None
        return intervals.order(summary).mask(_is_autos_own(summary), -np.inf)

    def headline(self, row: pd.Series) -> str:
        settings = {key: setting(row[key]) for key in ("method", "method.kernel") if pd.notna(row.get(key))}
        if "method.kernel" in settings:
            del settings["method"]
            if bandwidth := figure_in(row, "chosen.bandwidth") or figure_in(row, "method.bandwidth"):
                settings["method.bandwidth"] = number(bandwidth, 3, padded=False)
        method = "the default method, auto" if settings.get("method") == "auto" else wording.phrases(settings)
        freedom = figure_in(row, "dof")
        size = "" if freedom is None else f", with {number(round(freedom, 1), padded=False)} degrees of freedom"
        return wording.capitalised(f"{method}{size}.")

    def verdict(self, row: pd.Series) -> str:
        level = figure_in(row, "interval.level")
        if row.get("chosen.interval") == "none":
            return "It has no interval."
        if level is None:
            return ""
        interval = f"Its {100 * level:g}% interval"
        if _is_autos_own(row.to_frame().T).all():
            return f"{interval} is auto's own. To measure how often that holds the true rate, use study=coverage."
        if (coverage := figure_in(row, "estimated_coverage")) is None:
            return ""
        worst = figure_in(row, "estimated_coverage_min")
        at_worst = "" if worst is None else f" ({share(worst)} at the worst age)"
        return (
            f"{interval} is estimated to hold the true rate {share(coverage)} of the time{at_worst}, "
            "judging by auto's fit."
        )

    def advice(self, contest: Contest) -> Iterator[str]:
        yield from curves.advice(contest)
        yield from intervals.advice(contest)

    def reasoning(self, contest: Contest) -> Iterator[str]:
        yield from curves.reasoning(contest)
        yield from intervals.reasoning(contest)
        if any(item.breaks_ties for item in contest.influences) and _is_autos_own(contest.standings.jobs.head(1)).all():
            yield "auto's own interval stands first as the default, not on evidence: auto cannot judge itself."

    def ties(self, contest: Contest) -> tuple[str, pd.DataFrame] | None:
        standings = contest.standings
        if not standings.is_choice or not any(item.breaks_ties for item in contest.influences):
            return None
        jobs = standings.same_result(contest.first)
        frame = rankings.leaders(contest, jobs)
        varied = [short for key, short in standings.short_keys.items() if standings.settings[key][jobs].nunique() > 1]
        if not contest.seeds and intervals.ERROR in standings.jobs:
            frame["se"] = standings.jobs[intervals.ERROR]
        else:
            frame = frame.drop(columns="se", errors="ignore")
        score, *coverages = _ESTIMATES
        columns = [
            name for name in ("rank", "job", *varied, score, "se", *coverages, "relative_band_width") if name in frame
        ]
        return "Intervals for that curve, by expected interval score (estimates resting on auto)", frame[columns]

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        from runner.report.charts import rates

        leaders = contest.standings.leaders(_OVERLAID)
        fits = contest.labelled_tables(leaders, "fit")
        if len(fits) < 2:
            return
        jobs = [job for job in map(contest.job, leaders) if job is not None]
        same_kind = len({job.record.chosen.get("exposure_type") for job in jobs}) == 1
        subject = "The fits with their intervals, over the first job's crude rates"
        chart = rates.overlay("fits", subject, fits, jobs[0].record.parameters if same_kind else {})
        tested = [job for job in jobs if "tests" in job.tables]
        verdicts = {f"job {job.record.job}": job.tables["tests"].set_index("test")["verdict"] for job in tested}
        tables = [tabulate("Their tests of fit", pd.DataFrame(verdicts).reset_index())] if verdicts else []
        title = "The leading fits" if contest.standings.is_choice else "The fits side by side"
        yield Section(title=title, charts=[chart], tables=tables)

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts import evidence, rates, ratios

        if "fit" in tables:
            yield rates.fit(tables, parameters)
            if "death_count" in tables["fit"]:
                yield ratios.lives_and_amounts(tables["fit"])
        yield from evidence.charts(tables, parameters)


def _is_autos_own(jobs: pd.DataFrame) -> pd.Series:
    """Judged by auto's posterior, that posterior's own interval is perfect by construction."""
    named = jobs.reindex(columns=["method", "chosen.interval"]).astype(object)
    return (named["method"] == "auto") & (named["chosen.interval"] == "posterior")


VIEW = GraduationView(OUTLINE, marks=("fit", "expected_error", "cv_score", "holdout_score"), result_noun="curve")
