"""The distribution of surplus over a model's scenarios, its bootstrap bounds, and where its variance comes from."""

import math
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from methods.arrays import Floats
from methods.cashflow.interest.paths import Paths
from methods.cashflow.mortality.basis import RISKS, Basis
from methods.cashflow.product import Product, Projector
from methods.cashflow.risk.measures import Measures
from methods.cashflow.risk.sorting import sorted_rows
from methods.cashflow.shifts import Shifts

Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like the built-in `map`, though it may use other processes."""

CHUNKS_IN_TASK = 16
_PATHS_KEPT = 50_000
_MOST_PATHS = 20_000
"""Enough to give a normal variance to 1%."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcomes:
    """What came of projecting some paths."""

    surplus: Floats
    """Shaped (sets, size)."""
    capped_share: float
    """The share of paths that touch the cap on rates."""
    specimens: Shifts
    """An evenly spaced sample of the paths, enough for their quantiles."""


def outcomes(
    paths: Paths, rate_cap: float = math.inf, spread: Map = map, projector: Projector | None = None
) -> Outcomes:
    """Project every path. With no `projector`, the company has no graduated mortality or lapses."""
    projector = projector or paths.company.projector(Basis())
    stride = math.ceil(paths.count / _PATHS_KEPT)
    surplus, filled, capped, specimens = np.empty(paths.count), 0, 0, []
    for values, at_cap, sample in _each_chunk(partial(_outcomes, projector, rate_cap, stride), paths, spread):
        surplus[filled : filled + values.size] = values
        filled += values.size
        capped += at_cap
        specimens.append(sample)
    return Outcomes(
        surplus=surplus.reshape(paths.sets, paths.size),
        capped_share=capped / paths.count,
        specimens=Shifts.joined(specimens),
    )


def measured(paths: Paths, projector: Projector, measures: Measures, spread: Map = map) -> Floats:
    """The measures of each set, shaped (sets, measures). The surpluses, which may be very many, are not kept."""
    return np.concatenate(list(_each_chunk(partial(_measured, projector, measures), paths, spread)))


def remeasured(paths: Paths, found: Outcomes, measures: Measures) -> Floats:
    """The measures of each set of paths that have been projected already, a chunk at a time to save memory."""

    def of_chunk(chunk: int) -> Floats:
        first = chunk * paths.sets_in_chunk
        return measures(sorted_rows(found.surplus[first : first + paths.sets_in_chunk]))

    return np.concatenate(_in_threads(of_chunk, range(paths.chunks)))


def _outcomes(
    projector: Projector, rate_cap: float, stride: int, paths: Paths, chunk: int
) -> tuple[Floats, int, Shifts]:
    shifts = paths.shifts(chunk)
    at_cap = np.flatnonzero(shifts.long >= rate_cap - paths.company.long_yield)
    capped_paths = np.unique(at_cap // paths.company.horizon).size
    return projector.surplus(shifts, paths.purpose(chunk)), capped_paths, shifts.take(slice(None, None, stride))


def _measured(projector: Projector, measures: Measures, paths: Paths, chunk: int) -> Floats:
    surplus = projector.surplus(paths.shifts(chunk), paths.purpose(chunk))
    return measures(sorted_rows(surplus.reshape(-1, paths.size)))


def _each_chunk(work: Callable[[Paths, int], Any], paths: Paths, spread: Map) -> Iterator[Any]:
    chunks = range(paths.chunks)
    tasks = [chunks[first : first + CHUNKS_IN_TASK] for first in chunks[::CHUNKS_IN_TASK]]
    do_task = partial(_in_threads, partial(work, paths))
    share_out = spread if len(tasks) > 1 else map
    for answers in share_out(do_task, tasks):
        yield from answers


def _in_threads(work: Callable[[int], Any], chunks: range) -> list[Any]:
    # The kernel and NumPy release the GIL. Unlike numba's pool, these threads end here, so a later fork is safe.
    with ThreadPoolExecutor(thread_count()) as threads:
        return list(threads.map(work, chunks))


def side_by_side(first: Callable[[], Any], *others: Callable[[], Any]) -> list[Any]:
    """The results of tasks that share nothing. The first runs in this thread, and the others in one more if allowed."""
    if thread_count() == 1:
        return [task() for task in (first, *others)]
    with ThreadPoolExecutor(1) as thread:
        started = [thread.submit(task) for task in others]
        return [first(), *(task.result() for task in started)]


def thread_count() -> int:
    """NUMBA_NUM_THREADS if it is set; otherwise one in a worker process, and every core in the main one."""
    import numba

    if given := os.environ.get("NUMBA_NUM_THREADS"):
        return max(1, int(given))
    return 1 if multiprocessing.parent_process() else numba.config.NUMBA_DEFAULT_NUM_THREADS


def split_variance(company: Product, basis: Basis, shifts: Shifts) -> tuple[pd.DataFrame, float]:
    """``source, variance, standard_deviation, share``, and the variance of the surplus itself on the same paths.

    The same paths of interest are projected again and again: first with every other risk at its best estimate, and
    then with one more made random each time. Interest is charged with the variance of the first surplus, and each later
    risk with the variance of the change that it brings. A change has a mean near zero whatever came before it, so the
    changes are nearly uncorrelated, and their variances add up to nearly the whole. What two risks do only together
    falls to the later one.
    """
    spaced = np.linspace(0, len(shifts) - 1, min(len(shifts), _MOST_PATHS)).astype(np.intp)
    sample = shifts.take(spaced)
    surplus = company.projector(basis.only([])).surplus(sample, ("variance",))
    variances = {"interest": float(surplus.var())}
    for count, risk in enumerate(RISKS, start=1):
        if risk in basis.risks:
            before, surplus = surplus, company.projector(basis.only(RISKS[:count])).surplus(sample, ("variance",))
            variances[risk] = float((surplus - before).var())
        elif risk != "lapses":
            variances[risk] = 0.0
    variance = np.array(list(variances.values()))
    share = variance / variance.sum() if variance.any() else variance
    table = {"source": list(variances), "variance": variance, "standard_deviation": np.sqrt(variance), "share": share}
    return pd.DataFrame(table), float(surplus.var())
