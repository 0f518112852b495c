"""An invocation's report.html, made from its folder alone."""

import base64
import functools
import json
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from runner.report import findings, notices, sections
from runner.report.charts.canvas import Chart
from runner.report.charts.raster import png
from runner.report.findings import Answer
from runner.report.jobs import Job
from runner.report.overview import Overview, view_of
from runner.report.ranking import rankings
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, tabulate
from runner.report.text import as_written, counted, number, plain, shorten
from runner.report.view import Section
from runner.storage.folder import Invocation

_MOST_MESSAGES, _MOST_INPUTS, _MOST_STUDIES, _MOST_FIGURES = 30, 12, 5, 5
_FIRST_ROWS, _MOST_JOBS = 25, 20_000
_JOBS_BYTES, _SVG_BYTES = 2_500_000, 150_000
"""What the table of all jobs may take of the page; and the size above which a figure is embedded as a PNG."""


@dataclass(frozen=True)
class Picture:
    address: str
    """A data address, so that the page needs no other file; blank if the figure could not be drawn."""
    caption: str


@dataclass(frozen=True, kw_only=True)
class _Telling:
    """One contest on the page."""

    problem: str
    answer: Answer
    command: str
    alternative_command: str = ""
    leaders: Table | None = None
    ranked_by: str = ""
    sections: Sequence[Section] = ()


@dataclass(frozen=True)
class _ShownJob:
    """A job that is told in detail. The first picture of the first such job opens the page."""

    name: str
    pictures: list[Picture]
    notes: list[str]
    section: Section


def write_report(folder: Path, summary: pd.DataFrame | None = None) -> Path:
    """Write the page, and return its path."""
    invocation = Invocation.open(folder)
    overview = Overview(invocation, invocation.summary() if summary is None else summary)
    text = _template().render(_contents(overview))
    page, staging = folder / "report.html", folder / "report.html.part"
    staging.write_bytes(text.encode(errors="replace"))
    return staging.replace(page)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("template")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        optimized=False,  # Optimising takes longer than the one rendering that it would speed.
    )
    environment.filters |= {"shorten": shorten, "counted": counted, "picture": _picture, "label": notices.label}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html")


def _contents(overview: Overview) -> dict[str, object]:
    manifest, standings = overview.manifest, overview.standings
    jobs, later_rows = _all_jobs(overview) if overview.is_sweep else (None, [])
    meanings = {metric: standings.term(metric) for metric in standings.metrics}
    tellings = [_telling(overview, contest) for contest in overview.contests]
    return {
        "manifest": manifest,
        "title": overview.title,
        "scope": overview.scope,
        "started": time.strftime("%d %B %Y, %H:%M UTC", time.gmtime(manifest.started)),
        "counts": standings.summary["status"].value_counts().to_dict(),
        "missing": max(manifest.jobs - len(standings.summary), 0),
        "inputs": [data | {"exhibits": _exhibits(data)} for data in manifest.data[:_MOST_INPUTS]],
        "is_sweep": overview.is_sweep,
        "is_choice": standings.is_choice,
        "tellings": tellings,
        "separate_problems": findings.separate_problems(standings) if overview.across_problems else "",
        "best_for_each": _best_for_each(overview),
        "across_problems": _across_problems(overview),
        "figures": {} if overview.is_sweep else _figures(overview),
        "shown_jobs": _shown_jobs(overview, tellings[0].answer.alternative_job if tellings else None),
        "warnings": overview.warnings,
        "also_rans": len(overview.also_rans),
        "other_warnings": notices.warnings(overview.records(overview.also_rans.index)),
        "failed": notices.errors(overview.ended_as("failed")),
        "skipped": notices.errors(overview.ended_as("skipped")),
        "most_messages": _MOST_MESSAGES,
        "terms": {metric: term for metric, term in meanings.items() if term.meaning},
        "jobs": jobs,
        "later_rows": later_rows,
    }


def _exhibits(data: Mapping[str, Any]) -> list[tuple[Table, str]]:
    """An input's own tables, each with its caption. A column whose cells all begin with a figure is of numbers."""
    exhibits = []
    for title, headings, rows, caption in data.get("exhibits", ()):
        numeric = [all(cell[:1].isdigit() for cell in column) for column in zip(*rows, strict=True)]
        exhibits.append((Table(title=title, headings=headings, numeric=numeric, rows=rows), caption))
    return exhibits


def _telling(overview: Overview, contest: Contest) -> _Telling:
    command = overview.command(contest.first)
    if not overview.is_sweep:
        answer = findings.lone_answer(overview.view, contest)
        return _Telling(problem="", answer=answer, command=command)
    answer = findings.answer(overview.view, contest)
    leaders, ranked_by = sections.leaders(contest)
    return _Telling(
        problem=contest.problem,
        answer=answer,
        command=command if answer.recommends else "",
        alternative_command=overview.command(answer.alternative_job),
        leaders=leaders,
        ranked_by=ranked_by,
        sections=list(sections.of_contest(overview.view, contest)),
    )


def _best_for_each(overview: Overview) -> Table | None:
    if (contest := overview.across_problems) is None:
        return None
    choice = overview.standings.over_seeds
    frame = rankings.ranked(choice, choice.firsts).drop(columns=["rank", "job"] if contest.seeds else "rank")
    last = list(frame).index(choice.score) + 3
    return tabulate("", frame.iloc[:, : last + 1], score=choice.score, labels=rankings.labels(choice))


def _across_problems(overview: Overview) -> Section | None:
    """Two problems' figures are as plain in their table."""
    contest = overview.across_problems
    if contest is None or len(contest.standings.jobs) < 3 or not contest.influences:
        return None
    return replace(sections.settings(contest), title="The best job for each problem, side by side", text=[], tables=[])


def _figures(overview: Overview) -> dict[str, str]:
    """A lone job's main metrics."""
    standings = overview.standings
    shown = standings.metrics[:_MOST_FIGURES]
    return {standings.term(metric).label: number(standings.jobs[metric].iloc[0]) for metric in shown}


def _shown_jobs(overview: Overview, advised: Hashable | None) -> list[_ShownJob]:
    """The first job, or the one `advised` in its place.

    Jobs of different studies have nothing to overlay, so each study shows its own.
    """
    studies = overview.standings.over_seeds.jobs.reindex(columns=["study"]).drop_duplicates()
    firsts = list(studies.index[:_MOST_STUDIES])
    if advised is not None:
        firsts[0] = advised
    shown = []
    for index in firsts:
        if (job := overview.job(index)) is None:
            continue
        record = job.record
        name = f"Job {record.job}: {overview.standings.describe(index)}" if overview.is_sweep else ""
        if overview.is_sweep:
            section = sections.details(job, f"Job {record.job} in detail", [f"Its files are in {record.folder}."])
        else:
            section = sections.details(job, "The results in detail", [])
        pictures = [*map(_picture, section.charts), *_images(job)]
        shown.append(_ShownJob(name, pictures, list(map(plain, record.notes)), replace(section, charts=[])))
    return shown


def _all_jobs(overview: Overview) -> tuple[Table, list[list[str]]]:
    """The first rows as a table, and the rest as data for the page's script, as many as there is room for."""
    standings, summary = overview.standings, overview.standings.summary
    order = standings.jobs.index.append(summary.index.difference(standings.jobs.index))[:_MOST_JOBS]
    paired = None if standings.seeds else rankings.paired_columns(overview.contests)
    frame, rows = rankings.ranked(standings, order, paired=paired), summary.loc[order]
    counts = {record.job: len(record.warnings) for record in overview.records(order[rows["warnings"].notna()])}
    frame["warnings"] = [counts.get(job, 0) for job in rows["job"]]
    if (summary["status"] != "finished").any():
        frame["status"] = rows["status"]
        frame["error"] = [shorten(as_written(error), 90) for error in rows["error"].astype(object).fillna("")]
    table = tabulate("", frame, most=_MOST_JOBS, score=standings.score)
    sizes = pd.Series([_size_on_page(row) for row in table.rows])
    kept = int((sizes.cumsum() <= _JOBS_BYTES).sum())
    return replace(table, rows=table.rows[:_FIRST_ROWS], left_out=len(summary) - kept), table.rows[_FIRST_ROWS:kept]


def _size_on_page(row: list[str]) -> int:
    """Each character that the page escapes takes six bytes in place of one."""
    text = json.dumps(row)
    return len(text) + 5 * sum(map(text.count, "<>&'"))


def _images(job: Job) -> Iterator[Picture]:
    """The PNG files that a study drew itself. Only files of the job's own are read, whatever its outline names."""
    for name, caption in view_of(job).outline.images.items():
        file = job.folder / Path(name).name
        if file.suffix == ".png" and file.is_file() and not file.is_symlink():
            yield Picture(_address("png", file.read_bytes()), plain(caption))
        else:
            yield Picture("", plain(f"The figure {name} is not a PNG file in the job's folder."))


def _picture(chart: Chart) -> Picture:
    try:
        vectors = b"" if chart.as_pixels else chart.svg()
        address = _address("svg+xml", vectors) if 0 < len(vectors) <= _SVG_BYTES else _address("png", png(chart))
    except Exception as error:  # The rest of the page stands without it.
        return Picture("", plain(f"The figure {chart.name} could not be drawn ({type(error).__name__}: {error})."))
    return Picture(address, plain(chart.caption))


def _address(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
