"""Warnings and errors, of which a sweep repeats a few many times over with different numbers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from runner.report.text import as_written, listed, plain

_PARTICULARS = re.compile(r"\b\w+ = |\b[A-Za-z]*\d[\d.,]*(e[-+]?\d+)?|\b(ages?|and|more)\b|[\W_]")
"""Parameters, numbers and lists of ages: what differs between messages of one kind."""


@dataclass(frozen=True)
class Remark:
    """One kind of message."""

    text: str
    """As the first of `jobs` gave it."""
    jobs: list[int]
    of_first_job: bool = False

    @property
    def where(self) -> str:
        first, *others = self.jobs
        return f"job {first} and {len(others):,} more" if others else f"job {first}"

    @property
    def where_in_full(self) -> str:
        first, *others = self.jobs
        if not others:
            return f"Job {first}"
        noun = "job" if len(others) == 1 else "jobs"
        return f"Job {first}; in like words, {noun} {listed([str(job) for job in sorted(others)], 9)}"


def warnings(jobs: pd.DataFrame) -> list[Remark]:
    """All of the first row's, word for word; then one of each other kind, the commonest first."""
    said = [
        (job, warning, _kind(warning, method))
        for job, method, cell in _cells(jobs, "warnings")
        for warning in filter(None, cell.split(" | "))
    ]
    kinds = _by_kind(said)
    first = {warning: kind for job, warning, kind in said if job == jobs["job"].iloc[0]}
    leading = [Remark(plain(warning), kinds[kind].jobs, of_first_job=True) for warning, kind in first.items()]
    return leading + [remark for kind, remark in kinds.items() if kind not in first.values()]


def errors(summary: pd.DataFrame, status: str) -> list[Remark]:
    """Why jobs were skipped, or failed."""
    causes = _cells(summary[summary["status"] == status], "error")
    return list(_by_kind((job, cause, _kind(cause, method)) for job, method, cause in causes).values())


def _cells(jobs: pd.DataFrame, column: str) -> Iterator[tuple[int, str, str]]:
    for job, method, cell in jobs.reindex(columns=["job", "method", column]).itertuples(index=False):
        yield job, str(method), as_written(cell) if isinstance(cell, str) else ""


def _by_kind(said: Iterable[tuple[int, str, str]]) -> dict[str, Remark]:
    kinds: dict[str, Remark] = {}
    for job, message, kind in said:
        if kind not in kinds:
            kinds[kind] = Remark(plain(message), [job])
        elif kinds[kind].jobs[-1] != job:
            kinds[kind].jobs.append(job)
    return dict(sorted(kinds.items(), key=lambda item: -len(item[1].jobs)))


@lru_cache(maxsize=4096)
def _kind(message: str, method: str) -> str:
    """Ten laws that do not fit give one kind of warning, each under its own name."""
    return _PARTICULARS.sub("", message.replace(f" {method} ", " ").replace(f"method={method} ", ""))
