"""Drawing the figures of saved jobs, which takes longer than most jobs do and which nothing else waits for.

The driver draws once it has printed the results and written the report. Where there are many figures and a second
core, a helper process starts on them while the jobs still run. The helper works from the first job forwards and the
driver from the last backwards, until they meet. The helper only reads: its figures come back to the driver to be saved.
"""

import collections
import contextlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from methods.notices import Notice
from runner.result import Outline
from runner.storage.folder import JobRecord
from runner.sweep.backends.pools import cores, start_processes
from runner.sweep.execute import Figures, draw_figures

_JOBS_WORTH_A_HELPER = 12
"""A helper takes up to a second to start, and has nothing left to do in a smaller sweep."""
_AT_THE_HELPER = 3
"""Jobs handed over at a time: enough that it does not wait for a driver that is busy."""


class FigureQueue:
    """The figures that are owed.

    Args:
        jobs: How many jobs are expected to need figures.
        fork: Whether the helper may be a copy of this process.
    """

    def __init__(self, jobs: int, *, fork: bool = False) -> None:
        self._owed: collections.deque[tuple[JobRecord, Path, Future[Figures] | None]] = collections.deque()
        self._helper: Any = None
        # These threads only wait for the helper. Whatever is in their queue can still be taken back by the driver.
        self._errands = ThreadPoolExecutor(_AT_THE_HELPER)
        if jobs >= _JOBS_WORTH_A_HELPER and cores() > 1:
            with contextlib.suppress(OSError, RuntimeError):  # Without a helper the driver draws them all.
                self._helper = start_processes(1, __name__, "runner.report.figures", fork=fork)

    def __len__(self) -> int:
        return len(self._owed)

    def add(self, record: JobRecord, folder: Path) -> None:
        """Owe the figures of the job that is saved in this folder."""
        future = None if self._helper is None else self._errands.submit(self._by_helper, record, folder)
        self._owed.append((record, folder, future))

    def ready(self) -> Iterator[tuple[JobRecord, Figures]]:
        """What the helper has drawn so far, without waiting."""
        while self._owed and (future := self._owed[0][2]) is not None and future.done():
            record, folder, _ = self._owed.popleft()
            yield record, _collected(record, folder, future)

    def rest(self) -> Iterator[tuple[JobRecord, Figures]]:
        """All that is still owed."""
        while self._owed:
            record, folder, future = self._owed.pop()
            not_begun = future is None or future.cancel()
            yield record, _collected(record, folder, None if not_begun else future)
            yield from self.ready()

    def close(self) -> None:
        self._errands.shutdown(wait=False, cancel_futures=True)
        if self._helper is not None:
            self._helper.shutdown(kill_workers=True)

    def _by_helper(self, record: JobRecord, folder: Path) -> Figures:
        return self._helper.submit(draw_saved, record, folder).result()


def draw_saved(record: JobRecord, folder: Path) -> Figures:
    """The figures of a job, from its folder."""
    try:
        files = {f"{name}.csv": (folder / f"{name}.csv").read_bytes() for name in record.tables}
    except OSError as error:
        return Figures({}, Notice("figures_not_drawn", f"The figures could not be drawn ({error})."))
    return draw_figures(record, files, Outline.read(folder))


def _collected(record: JobRecord, folder: Path, future: Future[Figures] | None) -> Figures:
    """The helper's figures; or this process's, if the helper never had the job or has died."""
    if future is not None and future.exception() is None:
        return future.result()
    return draw_saved(record, folder)
