"""The parts of the report below its opening."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from runner.report import wording
from runner.report.charts.sweep import profiles
from runner.report.jobs import Job
from runner.report.overview import view_of
from runner.report.ranking import rankings
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, tabulate
from runner.report.text import plain, setting
from runner.report.view import Section, View

_LEADERS, _ALL_UP_TO = 8, 25
"""The results in the table of leaders, unless there are few enough to show them all."""


def leaders(contest: Contest) -> tuple[Table, str]:
    """The table of leading jobs, and what it is ranked by."""
    standings = contest.standings
    jobs = standings.leaders(_ALL_UP_TO if len(standings.results) <= _ALL_UP_TO else _LEADERS)
    frame = rankings.leaders(contest, jobs)
    if standings.score:
        # The rest are under All jobs: more would run off the page.
        last = list(frame).index(standings.score) + (3 if contest.paired is None and contest.chances is None else 5)
        frame = frame.iloc[:, : max(last + 1, 8)]
    table = tabulate("", frame, score=standings.score, labels=rankings.labels(standings))
    if not standings.score:
        return table, ""
    order = "lowest" if standings.manifest.lower_is_better else "highest"
    note = f"In order of {standings.score_name}, {order} first"
    if not jobs.equals(standings.jobs.index[: len(jobs)]):
        note += ", with the first-ranked job shown for each score"
    return table, f"{note}. {standings.term(standings.score).meaning}"


def of_contest(view: View, contest: Contest) -> Iterator[Section]:
    """How ties were ordered, what each setting does, and the leaders side by side."""
    standings = contest.standings
    if ties := view.ties(contest):
        title, frame = ties
        yield Section(title=title, tables=[tabulate("", frame, most=_ALL_UP_TO, labels=rankings.labels(standings))])
    effects = [settings(contest)] if contest.influences else []
    side_by_side = list(view.comparisons(contest)) if len(standings.jobs) > 1 else []
    # With no job to recommend, the jobs side by side are the answer.
    yield from [*effects, *side_by_side] if standings.is_choice else [*side_by_side, *effects]


def settings(contest: Contest) -> Section:
    standings, charts = contest.standings, list(profiles.charts(contest))
    if len(contest.influences) == 1:
        noun = standings.nouns[contest.influences[0].key]
        return Section(title=f"How much the {noun} matters", charts=charts)
    text = (
        f"The change from the first job's {standings.score_name} at each setting's worst value: with all else left "
        "alone, and with the other settings chosen afresh."
    )
    table = tabulate("", rankings.effects(contest).rename(columns=wording.capitalised))
    return Section(title="How much each setting matters", text=[text], tables=[table], charts=charts)


def details(job: Job, title: str, introduction: list[str]) -> Section:
    """All of one job: its figures, the main one first, and its tables, metrics and settings."""
    record, view = job.record, view_of(job)
    text = [*introduction, *(f"{name}.csv could not be read, and is left out." for name in job.lost_tables)]
    charts, listings = [], []
    try:
        listings = list(view.listings(job.tables))
        charts = list(view.charts(job.tables, record.parameters))
    except (KeyError, ValueError, TypeError, IndexError) as error:  # A table that is not as its study wrote it.
        text.append(plain(f"Some of this job could not be shown ({type(error).__name__}: {error})."))
    row = view.screened(pd.DataFrame([record.parameters | record.metrics])).iloc[0]
    metrics = pd.DataFrame({"metric": list(record.metrics), "value": [float(row[name]) for name in record.metrics]})
    given = {key: setting(value) for key, value in record.parameters.items() if value is not None}
    parameters = pd.DataFrame({"setting": list(given), "value": list(given.values())})
    everything = [tabulate("All metrics", metrics), tabulate("All settings", parameters)]
    tables = [*listings, *(replace(table, folded=True) for table in everything)]
    return Section(title=title, text=text, charts=charts, tables=tables)
