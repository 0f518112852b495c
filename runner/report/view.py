"""How one kind of study is shown: its words, its tables and its figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from runner.report.ranking.leaderboard import Contest
from runner.report.ranking.standings import Standings
from runner.report.tables import Table, tabulate
from runner.result import Outline

if TYPE_CHECKING:  # The terminal uses views too, and must not wait for Matplotlib.
    from runner.report.charts.canvas import Chart

Charts = Iterator["Chart"]
Tables = Mapping[str, pd.DataFrame]
Parameters = Mapping[str, Any]
"""A job's settings under their dotted keys, and what it chose under ``chosen.``."""

_OPEN_ROWS = 20
"""A longer table is folded away in the report, and cut down to `_EXTRACT` rows or left out in the terminal."""
_EXTRACT = 8


@dataclass(frozen=True, kw_only=True)
class Section:
    """A part of the report. Tables with no title come before its figures, and the others after."""

    title: str
    text: list[str] = field(default_factory=list)
    charts: list["Chart"] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass(frozen=True)
class View:
    """Shows what its outline describes. A subclass adds what needs code.

    A `row` is a job's row of the summary, with its settings, its choices and its metrics.
    """

    outline: Outline
    marks: tuple[str, ...] = ()
    """Tables and scores by which to know a job of this kind that ran under another name."""
    result_noun: str = "result"
    """What the score judges."""

    def title(self, row: pd.Series, data: str) -> str:
        """Of the report. Here `row` holds only what all the jobs share, and `data` is blank unless they share that."""
        return f"{self.outline.title}: {data}" if data else self.outline.title

    def screened(self, summary: pd.DataFrame) -> pd.DataFrame:
        """The summary without any figure that would mislead."""
        return summary

    def tie_break(self, summary: pd.DataFrame) -> pd.Series | None:
        """Orders jobs that have the same result, lowest first."""
        return None

    def settled(self, standings: Standings) -> Standings:
        """The standings, by another score wherever the jobs have shown that the planned one cannot rank them."""
        return standings

    def undecided(self, contest: Contest) -> list[str]:
        """The swept keys in which the first job leads by no more than chance, so that its value is not recommended."""
        return []

    def headline(self, row: pd.Series) -> str:
        """A lone job's answer, in a sentence."""
        return ""

    def verdict(self, row: pd.Series) -> str:
        """What to know first about a lone or recommended job."""
        return ""

    def advice(self, contest: Contest) -> Iterator[str]:
        """What a reader must know before acting on a choice, in a few short sentences."""
        yield from ()

    def reasoning(self, contest: Contest) -> Iterator[str]:
        """Sentences for the report alone, beyond those that any ranking gets."""
        yield from ()

    def ties(self, contest: Contest) -> tuple[str, pd.DataFrame] | None:
        """A title, and a table of how the jobs of the first result were ordered."""
        return None

    def comparisons(self, contest: Contest) -> Iterator[Section]:
        """Several jobs side by side."""
        yield from ()

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        """A job's figures, the main one first."""
        from runner.report.charts import plots

        yield from plots.charts(self.outline.plots, tables)

    def listings(self, tables: Tables) -> Iterator[Table]:
        """A job's tables, for the report."""
        for name, listing in self.outline.tables.items():
            if name in tables and len(tables[name]):
                table = tabulate(listing.title, tables[name].dropna(axis=1, how="all"))
                yield replace(table, folded=len(table.rows) > _OPEN_ROWS)

    def extracts(self, tables: Tables) -> Iterator[Table]:
        """A lone job's tables, for the terminal."""
        for name, listing in self.outline.tables.items():
            if name not in tables:
                continue
            whole = tables[name]
            table = whole[[column for column in listing.brief if column in whole]].dropna(axis=1, how="all")
            if table.empty:
                continue
            if len(table) <= (_EXTRACT if "age" in table else _OPEN_ROWS):
                yield tabulate(f"{listing.title} ({name}.csv)", table)
            elif pd.api.types.is_numeric_dtype(table.iloc[:, 0]):
                rows = np.linspace(0, len(table) - 1, _EXTRACT).round().astype(int)
                yield tabulate(f"{listing.title} ({name}.csv, {_EXTRACT} of {len(table):,} rows)", table.iloc[rows])


def figure_in(row: pd.Series, name: str) -> float | None:
    """A number from a job's row, if it has a finite one."""
    value = row.get(name)
    return float(value) if isinstance(value, int | float | np.number) and np.isfinite(value) else None
