"""Getting the outcomes of a plan's jobs: from earlier invocations, this process, a pool, or a Hydra launcher."""

import contextlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from runner.config.sources.user_code import modules_in, sent_by_value
from runner.report.terminal import Terminal
from runner.storage.folder import JobRecord
from runner.sweep.backends.pools import Pool, Processes, WorkerDied, cores, in_order
from runner.sweep.execute import Outcome, execute, failure
from runner.sweep.fingerprint import Code, required_code
from runner.sweep.plan import Plan
from runner.sweep.resume import Earlier
from runner.sweep.writer import Writer


@contextlib.contextmanager
def open_pool(plan: Plan, *, fork: bool = False) -> Iterator[Pool | None]:
    """The pool that the options ask for; None to stay in this process. With `fork`, workers may be its copies."""
    if plan.options.scheduler is not None:
        from runner.sweep.backends.cluster import connected

        folders = plan.composer.sources.folders
        with connected(plan.options.scheduler, _code(plan, folders)) as cluster, sent_by_value(*folders):
            yield cluster
    elif (workers := worker_count(plan)) > 1:
        if fork and plan.full_detail:
            import_module("runner.report.figures")  # Once here, where the report needs it too, and not in each copy.
        with contextlib.closing(Processes(workers, _code(plan), fork=fork)) as processes:
            yield processes
    else:
        yield None


def worker_count(plan: Plan) -> int:
    """The processes of this machine that are to run jobs."""
    if plan.options.workers != "auto":
        return int(plan.options.workers)
    if plan.uses_stock_hydra or plan.options.scheduler is not None:
        return 1
    return cores() if _spreads(plan, range(len(plan.jobs))) else min(cores(), plan.size)


def jobs_left_undrawn(plan: Plan) -> int:
    """How many jobs are expected to come without their figures. A worker draws those of the jobs that it runs."""
    in_driver = worker_count(plan) == 1 and plan.options.scheduler is None and not plan.uses_stock_hydra
    return plan.size if in_driver and plan.full_detail else 0


@dataclass
class Running:
    """Runs jobs, and hands each outcome to the writer."""

    plan: Plan
    folder: Path
    writer: Writer
    earlier: Earlier | None
    pool: Pool | None
    terminal: Terminal
    advance: Callable[[], None]
    """Moves the progress bar on by one job."""
    reused: int = 0
    _records: dict[int, JobRecord] = field(default_factory=dict)

    def run(self, positions: Sequence[int]) -> list[JobRecord]:
        """Run the jobs at these positions. Their records are returned to a search, which alone needs them."""
        plan, pending = self.plan, dict.fromkeys(positions)
        if self.earlier is not None:
            for index, outcome in self.earlier.outcomes({index: plan.jobs[index] for index in positions}):
                self._keep(index, outcome)
                self.reused += 1
                del pending[index]
            if not plan.expansion.searched:
                self.terminal.note(f"Reusing {self.reused:,} finished jobs; {len(pending):,} to run.")
        # One BLAS thread here as in the workers: the last digit of a threaded sum varies with their number.
        with threadpool_limits(1):
            self._compute(list(pending))
        return [self._records.pop(index) for index in positions if index in self._records]

    def _compute(self, pending: list[int]) -> None:
        plan = self.plan
        if plan.uses_stock_hydra:
            from runner.sweep.backends.hydra_launcher import run_with_hydra

            code = _code(plan, plan.composer.sources.folders)
            run_with_hydra(plan, pending, self.folder / "hydra", code, self._keep)
        else:
            for index, outcome in self._outcomes(pending):
                self._keep(index, outcome)

    def _keep(self, index: int, outcome: Outcome) -> None:
        record = self.writer.keep(index, outcome)
        if self.plan.expansion.searched:
            self._records[index] = record
        self.advance()

    def _outcomes(self, pending: list[int]) -> Iterator[tuple[int, Outcome]]:
        plan = self.plan
        jobs = [plan.jobs[index] for index in pending]
        too_few_for_the_workers = len(jobs) < worker_count(plan) and _spreads(plan, pending)
        if self.pool is None or len(jobs) == 1 or too_few_for_the_workers:
            # The figures are left to the queue, so that no job waits for another's.
            for index, job in zip(pending, jobs, strict=True):
                yield (
                    index,
                    execute(job, plan.swept, with_figures=False, spread=self._spread, progress=self.terminal.progress),
                )
            return
        tasks = [partial(execute, job, plan.swept, plan.full_detail) for job in jobs]
        for position, answer in self.pool.answers(tasks):
            job = jobs[position]
            yield pending[position], failure(job, plan.swept, answer) if isinstance(answer, WorkerDied) else answer

    def _spread(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        """Share one job's simulations among the workers."""
        pool = self.pool if len(tasks) > 1 else None
        with self.terminal.progress("this job", len(tasks)) as advance:
            for answer in map(function, tasks) if pool is None else in_order(pool, function, tasks):
                advance()
                yield answer


def _spreads(plan: Plan, positions: Sequence[int]) -> bool:
    """Whether these jobs can each share their own work among the workers."""
    studies = (plan.jobs[index].built["study"] for index in positions)
    return all(study is not None and study.spreads for study in studies)


def _code(plan: Plan, sent_from: Sequence[Path] = ()) -> Code:
    """The code that workers must have. Modules from the folders `sent_from` travel with the jobs, as a script's do."""
    sent = {"__main__", *(module.__name__ for module in modules_in(*sent_from))}
    return required_code(plan.maker.modules, sweep=secrets.token_hex(8), sent=sent)
