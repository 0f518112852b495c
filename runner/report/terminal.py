"""What the user sees while an invocation runs, and when it ends."""

import contextlib
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from methods.notices import Notice
from runner.report import findings, notices
from runner.report.findings import Answer
from runner.report.overview import MOST_CONTESTS, Overview
from runner.report.ranking import rankings
from runner.report.ranking.leaderboard import Contest
from runner.report.tables import Table, lay_out, tabulate
from runner.report.text import counted, listed, number, plain, setting
from runner.storage.folder import Invocation, Manifest

_WIDTH = 80
_RANKS, _WARNINGS, _INPUTS = 10, 5, 8
"""Jobs shown where none is recommended; kinds of warning; inputs described."""
_LEADERS, _LEADERS_OF_SEVERAL, _CAUSES_BESIDE_A_CHOICE = 4, 3, 1
"""So that a recommendation fits on a screen: the jobs shown for one problem or for each of several, and the causes of
skipped jobs."""
_NARROW_HEADINGS = {"behind_se": "se", "may_be_best": "best?", "chance_near_best": "within 10%"}


class Terminal:
    """Results go to standard output; progress and warnings to standard error. No text is read as markup."""

    def __init__(self, quiet: bool = False) -> None:
        self._out = Console(quiet=quiet, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        label = TextColumn("{task.description}", markup=False)
        columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        hidden = quiet or not self._err.is_terminal
        # Redirecting would send a piped standard output to the screen, along with the bar.
        self._bars = Progress(*columns, console=self._err, transient=True, disable=hidden, redirect_stdout=False)
        self._warned: dict[str, str] = {}
        """The code of each warning that has been printed, by its text."""
        self._accepted: list[str] = []
        self._inputs: list[dict[str, Any]] = []

    def note(self, message: str) -> None:
        if self._bars.live.is_started and self._out.is_terminal:
            _print(self._err, message)  # The bar's own console knows how to print above it.
        else:
            _print(self._out, message)

    def warn(self, message: str, where: str = "") -> None:
        notice = Notice.of(message)
        self._warned[notice] = notice.code
        place = f" ({where})" if where else ""
        _print(self._err, f"Warning: {notice}{place} {notices.label(notice, self._accepted)}", "yellow")

    @property
    def codes(self) -> list[str]:
        """Of the warnings that have been printed."""
        return list(self._warned.values())

    def plan(self, manifest: Manifest) -> None:
        """Say what was read, before the first job."""
        self._inputs, self._accepted = manifest.data, manifest.accepted
        summaries = list(dict.fromkeys(data["summary"] for data in manifest.data))
        for summary in summaries[:_INPUTS]:
            self.note(summary)
        if len(summaries) > _INPUTS:
            self.note(f"{counted(len(summaries) - _INPUTS, 'more input')} read.")
        for warning in dict.fromkeys(warning for data in manifest.data[:_INPUTS] for warning in data["warnings"]):
            self.warn(warning)
        for note in manifest.notes:
            self.note(note)

    def listing(self, jobs: pd.DataFrame) -> None:
        """A dry run: which columns and rows of the planned inputs were taken for what, and the jobs."""
        for data in self._inputs[:_INPUTS]:
            self._taken(data["label"], data.get("taken") or [])
        rows = jobs[["job", "name", "status", "error"]].itertuples(index=False)
        lines = [plain(f"{job:>5}  {status:<8}  {name}  {error}").rstrip() for job, name, status, error in rows]
        _print(self._out, "\n".join(lines), wrap=False)
        if len(jobs) == 1:
            self.note("Dry run: 1 job is valid, and it was not run.")
        else:
            self.note(f"Dry run: {len(jobs):,} jobs are valid, and none was run.")

    @contextlib.contextmanager
    def progress(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        """A bar, and the function that advances it. Bars nest: a job's simulations show under the sweep's jobs."""
        outermost = not self._bars.tasks
        task = self._bars.add_task(plain(label), total=total)
        with self._bars if outermost and not self._bars.disable else contextlib.nullcontext():
            try:
                yield lambda: self._bars.advance(task)
            finally:
                self._bars.remove_task(task)

    def findings(self, invocation: Invocation, summary: pd.DataFrame) -> None:
        """The ranked table or a lone job's figures, the warnings, the unfinished jobs, and any recommendation."""
        overview, self._accepted = Overview(invocation, summary), invocation.manifest.accepted
        shown = overview.contests if not self._out.quiet else []
        is_choice = overview.standings.over_seeds.is_choice
        told = shown if len(overview.standings.over_seeds.firsts) <= MOST_CONTESTS else []
        if shown:
            if overview.is_sweep:
                self._tables(overview, told)
            else:
                self._lone_job(overview, shown[0])
            if overview.is_sweep and not is_choice:
                self._answers(overview, told)
            if not is_choice:
                self.note("")
        self._warnings(overview)
        self._unfinished(overview, "skipped", self._out, _CAUSES_BESIDE_A_CHOICE if is_choice else _RANKS)
        self._unfinished(overview, "failed", self._err if self._out.quiet else self._out, _RANKS)
        if shown and is_choice:
            self._answers(overview, told)

    def places(self, invocation: Invocation, summary: pd.DataFrame) -> None:
        """How the jobs ended, and the paths of the folder and the report."""
        counts = ", ".join(f"{count:,} {status}" for status, count in summary["status"].value_counts().items())
        _print(self._out, f"{counts or 'No job ended'}. Results are in {invocation.path}", wrap=False)
        if (invocation.path / "report.html").is_file():
            _print(self._out, f"Report: {invocation.path / 'report.html'}", wrap=False)

    def _taken(self, label: str, taken: list[tuple[str, str]]) -> None:
        if not taken:
            return
        width = max(len(plain(what)) for what, _ in taken)
        lines = [f"  {plain(what):<{width}}  {plain(where)}" for what, where in taken]
        _print(self._out, "\n".join(["", f"Taken from {plain(label)}", *lines, ""]), wrap=False)

    def _tables(self, overview: Overview, contests: list[Contest]) -> None:
        """The leaders of each contest; or with none, since there are too many, the best job for each problem."""
        choice = overview.standings.over_seeds
        if not contests:
            frame = rankings.ranked(choice, choice.firsts[: 2 * _RANKS]).drop(columns="rank")
            title = f"The best job for {len(frame)} of {counted(len(choice.firsts), 'problem')}"
            self._table(tabulate(title, frame, score=choice.score), list(frame).index(choice.score) + 1)
        for contest in contests:
            standings = contest.standings
            if len(standings.results) == 1 and (ties := overview.view.ties(contest)):
                title, frame = ties
                self._table(tabulate(title, frame, most=_RANKS), min(frame.shape[1], len(standings.swept) + 4))
                continue
            self._leaders(contest)
            if not standings.is_choice and sum(not item.inert for item in contest.influences) > 1:
                effects = rankings.effects(contest).iloc[:, [0, 2, 4, 5]]
                self._table(tabulate(f"Change in {standings.score_name} at each setting's worst value", effects), 4)

    def _answers(self, overview: Overview, contests: list[Contest]) -> None:
        choice = overview.standings.over_seeds
        if len(choice.firsts) > 1:
            self.note("")
            self._paragraph(findings.separate_problems(choice))
        for contest in contests:
            answer = findings.answer(overview.view, contest)
            self._answer(answer)
            job = contest.first if answer.alternative_job is None else answer.alternative_job
            if answer.recommends and (command := overview.command(job)):
                heading = f"To repeat job {contest.standings.jobs['job'][job]}:"
                _print(self._out, f"{heading}\n  {plain(command)}", wrap=False)

    def _leaders(self, contest: Contest) -> None:
        standings = contest.standings
        if standings.is_choice:
            most = _LEADERS_OF_SEVERAL if contest.problem else _LEADERS
            crowded = len(standings.jobs) > most + 1
        else:
            most, crowded = _RANKS, len(standings.jobs) > 2 * _RANKS
        jobs = standings.leaders(most) if crowded else standings.jobs.index
        frame = rankings.leaders(contest, jobs)
        title = f"{len(jobs)} of {len(standings.jobs):,} jobs" if crowded else counted(len(jobs), "job")
        if contest.seeds:
            title = f"Means over {contest.seeds:,} seeds"
        if contest.problem:
            title += f" with {contest.problem}"
        essential = frame.shape[1]
        if standings.score:
            order = "lowest first" if standings.manifest.lower_is_better else "highest first"
            if not jobs.equals(standings.jobs.index[: len(jobs)]):
                order += "; one for each score"
                # Each row stands for all the jobs with its score, so what tells those apart is left to the report.
                inert = [standings.short_keys[item.key] for item in contest.influences if item.inert]
                frame = frame.drop(columns=["rank", *inert], errors="ignore")
            elif contest.chances is not None:
                frame = frame.drop(columns="rank")  # Which leaves room for cv_score.
            title += f", by {standings.score_name} ({order})"
            essential = list(frame).index(standings.score) + 1
        self._table(tabulate(title, frame, score=standings.score, labels=_NARROW_HEADINGS), essential)

    def _answer(self, answer: Answer) -> None:
        if answer.headline:
            self.note("")
            self._paragraph(f"Recommendation: {answer.headline}" if answer.recommends else answer.headline, "bold")
        if opening := " ".join(filter(None, [answer.lead, answer.verdict])):
            self._paragraph(opening)
        for sentence in answer.advice if answer.recommends else answer.qualifications:
            self._paragraph(f"- {sentence}", indent="  ")
        if answer.alternative:
            self._paragraph(answer.alternative, "" if answer.alternative_job is None else "bold")

    def _lone_job(self, overview: Overview, contest: Contest) -> None:
        if (job := contest.job(contest.first)) is None:
            return
        record = job.record
        for table in overview.view.extracts(job.tables):
            self._table(table, 2)
        self._answer(findings.lone_answer(overview.view, contest))
        self.note("")
        metrics = [f"{name}={number(contest.first_row[name])}" for name in overview.standings.metrics]
        chosen = [f"{k}={number(v) if isinstance(v, float) else setting(v)}" for k, v in record.chosen.items()]
        for label, items in (("Metrics", metrics), ("Chosen", chosen)):
            if items:
                self._paragraph(f"{label}: {'  '.join(items)}", indent="  ")
        for note in record.notes:
            self.note(note)

    def _warnings(self, overview: Overview) -> None:
        fresh = [repeated for repeated in overview.warnings if repeated.notice not in self._warned]
        shown = max(_WARNINGS, sum(repeated.of_first_job for repeated in fresh))
        for repeated in fresh[:shown]:
            self.warn(repeated.notice.reworded(plain(repeated.notice)), repeated.where if overview.is_sweep else "")
        if rest := len(fresh[shown:]):
            _print(self._err, f"Warning: {counted(rest, 'more kind')} of warning: see the report.", "yellow")
        if others := len(overview.also_rans):
            self.note(f"The report and summary.csv have the warnings about {counted(others, 'other job')}.")

    def _unfinished(self, overview: Overview, status: str, console: Console, most: int) -> None:
        """Failed jobs are named one by one while they are few; otherwise one job stands for each cause."""
        records = overview.ended_as(status)
        kinds, names = notices.errors(records), {record.job: record.name for record in records}
        if status == "failed" and len(records) <= _RANKS:
            kinds = [notices.Repeated(Notice.of(record.error), [record.job]) for record in records]
        for repeated in kinds[:most]:
            (first, *others), cause = repeated.jobs, plain(repeated.notice)
            alike = f" (Likewise {listed([f'job {job}' for job in others], 4)}.)" if others else ""
            style = "red" if status == "failed" else ""
            _print(console, f"{status}: job {first}, {names[first]}: {cause}{alike}", style)
        if rest := sum(len(repeated.jobs) for repeated in kinds[most:]):
            _print(console, f"{status}: {counted(rest, 'more job')}, for the causes given in summary.csv.")

    def _paragraph(self, text: str, style: str = "", indent: str = "") -> None:
        lines = textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        _print(self._out, lines, style)

    def _table(self, table: Table, essential: int) -> None:
        heading, rows = lay_out(table, essential, min(_WIDTH, self._out.width) if self._out.is_terminal else _WIDTH)
        self.note("")
        self.note(table.title)
        _print(self._out, heading, "bold", wrap=False)
        _print(self._out, rows, wrap=False)


def _print(console: Console, message: str, style: str = "", *, wrap: bool = True) -> None:
    """On a screen, lines break between words. In a pipe a message stays on one line, for grep."""
    lines = [plain(line) for line in message.split("\n")]
    if wrap and console.is_terminal:
        lines = [textwrap.fill(line, console.width, break_long_words=False, break_on_hyphens=False) for line in lines]
    console.print("\n".join(lines).encode(console.encoding, "replace").decode(console.encoding), style=style or None)
