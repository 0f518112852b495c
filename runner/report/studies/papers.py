"""The view that the reproductions of papers share. They are known by their ``comparison`` table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.report.studies import graduation
from runner.report.tables import Table, tabulate
from runner.report.view import Charts, Parameters, Tables, View, figure_in
from runner.result import Listing, Outline, Term

_PAPERS = {
    "bailey1994": "Bailey (1994)",
    "carriere": "Ostaszewski and Rempala (2000): Carriere's law",
    "chan1989": "Chan (1989)",
    "gavin1994": "Gavin, Haberman and Verrall (1994)",
    "jones_pustell": "Jones and Pustell",
    "ostaszewski2000": "Ostaszewski and Rempala (2000): surplus",
}

OUTLINE = Outline(
    title="Reproduction of a paper",
    metrics={
        "share_reproduced": Term(
            "Share reproduced", "The share of the paper's figures that ours match, each within a stated tolerance."
        ),
        "figures_reproduced": Term("Figures reproduced", "How many of the paper's figures ours match."),
        "figures_compared": Term("Figures compared", "How many of the paper's figures were compared."),
    },
    tables={
        **{name: graduation.OUTLINE.tables[name] for name in ("parameters", "component_tests")},
        "operational": Listing("The operational bootstrap by age"),
    },
    problem=("study", "bootstrap"),
    same_problem=(),
)


class PaperView(View):
    def title(self, row: pd.Series, data: str) -> str:
        paper = _PAPERS.get(row.get("study", ""))
        return self.outline.title if paper is None else f"Reproduction of {paper}"

    def headline(self, row: pd.Series) -> str:
        matched, compared = figure_in(row, "figures_reproduced"), figure_in(row, "figures_compared")
        if matched is None or compared is None:
            return ""
        return f"Our figures match {matched:,.0f} of the {compared:,.0f} published ones that were compared."

    def charts(self, tables: Tables, parameters: Parameters) -> Charts:
        from runner.report.charts import evidence, papers

        yield from papers.charts(tables, parameters)
        yield from evidence.charts(tables, parameters)

    def listings(self, tables: Tables) -> Iterator[Table]:
        if (comparison := tables.get("comparison")) is not None:
            # Many rows share a note, so the notes are numbered and given once.
            codes, notes = pd.factorize(comparison["note"].where(comparison["note"] != ""))
            numbered = comparison.assign(note=np.where(codes < 0, np.nan, codes + 1))
            yield tabulate("", _reproduced(comparison))
            yield tabulate("Every published figure beside ours", numbered)
            if len(notes):
                yield tabulate("Its notes", pd.DataFrame({"note": range(1, len(notes) + 1), "text": notes}))
        yield from super().listings(tables)

    def extracts(self, tables: Tables) -> Iterator[Table]:
        if "comparison" in tables:
            yield tabulate("Published figures", _reproduced(tables["comparison"]))


def _reproduced(comparison: pd.DataFrame) -> pd.DataFrame:
    """The comparison, counted by table and quantity."""
    groups = comparison.assign(gap=comparison["difference"].abs()).groupby(["table", "quantity"], sort=False)
    counts = groups.agg(figures=("reproduces", "size"), reproduced=("reproduces", "sum"), largest_gap=("gap", "max"))
    return counts.reset_index()


VIEW = PaperView(OUTLINE, marks=("comparison", "share_reproduced"))
