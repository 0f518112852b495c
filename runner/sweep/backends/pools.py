"""Other processes on this machine to run tasks in."""

import collections
import contextlib
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from importlib import import_module
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from runner.sweep.fingerprint import Code, check_code

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_WORKERS_IMPORT = "runner.sweep.execute"
_QUEUED_FOR_EACH_WORKER = 3
"""A short queue keeps the workers busy and memory flat."""

Task = Callable[[], Any]


class WorkerDied(RuntimeError):
    """Stands in for the answer of a task that killed each worker it was given to."""

    def __str__(self) -> str:
        return "the worker process died while running this job, perhaps for want of memory."


class Pool(Protocol):
    def answers(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's position and answer, as they finish."""


def cores() -> int:
    """How many this process may use, allowing for a container's limits."""
    import loky

    # A worker of the user's own multiprocessing.Pool is a daemon, and may start no process.
    return 1 if multiprocessing.current_process().daemon else loky.cpu_count()


def start_processes(count: int, *modules: str, fork: bool = False) -> Any:
    """An executor whose processes start at once and import `modules`, while this one gets on with its own work.

    They are fresh processes, which unlike multiprocessing's do not run the user's script again. With `fork` they are
    copies of this one where that is safe, which spares each the second or two that it would spend on imports.
    """
    from loky import ProcessPoolExecutor

    context = multiprocessing.get_context("fork") if fork and _can_fork() else None
    executor = ProcessPoolExecutor(
        count,
        context=context,
        initializer=_obey,
        initargs=(os.getpid(), modules),
        env=ONE_THREAD if context is None else None,
    )
    executor.submit(int)
    return executor


class Processes:
    """Workers on this machine. They read the code from disk, where it may have changed since the driver did."""

    def __init__(self, workers: int, code: Code, *, fork: bool = False) -> None:
        self._workers, self._code = workers, code
        self._executor: Any = start_processes(workers, _WORKERS_IMPORT, fork=fork)

    def answers(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        waiting = collections.deque(range(len(tasks)))
        running: dict[Future[Any], int] = {}
        while waiting or running:
            while waiting and len(running) < _QUEUED_FOR_EACH_WORKER * self._workers:
                index = waiting.popleft()
                running[self._submit(tasks[index])] = index
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    yield from self._one_at_a_time(tasks, running)
                    running = {}
                    break
                yield running.pop(future), future.result()

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _one_at_a_time(self, tasks: Sequence[Task], running: dict[Future[Any], int]) -> Iterator[tuple[int, Any]]:
        """One death breaks every task in flight. Running each alone shows which, if any, was the cause."""
        self.close()
        for future, index in running.items():
            if not future.done() or future.cancelled() or future.exception() is not None:
                future = self._submit(tasks[index])
            if isinstance(future.exception(), BrokenExecutor):
                self.close()
                yield index, WorkerDied()
            else:
                yield index, future.result()

    def _submit(self, task: Task) -> Future[Any]:
        import cloudpickle

        try:
            # Replacements are never forked, since by now this process has threads and an open store.
            self._executor = self._executor or start_processes(self._workers, _WORKERS_IMPORT)
            return self._executor.submit(run_checked, cloudpickle.dumps(task), self._code)
        except BrokenExecutor as error:
            broken: Future[Any] = Future()
            broken.set_exception(error)
            return broken


def in_order(pool: Pool, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """`map`, over a pool."""
    early, position = {}, 0
    for index, answer in pool.answers([partial(function, item) for item in items]):
        if isinstance(answer, WorkerDied):
            raise answer
        early[index] = answer
        while position in early:
            yield early.pop(position)
            position += 1


def run_checked(pickled_task: bytes, code: Code) -> Any:
    """In a worker: compare the code first, since other code might not even unpickle the task."""
    check_code(code)
    return pickle.loads(pickled_task)()


def _can_fork() -> bool:
    """A copy keeps the locks of other threads, and never their owners. Numba's threads are not Python's to count."""
    return sys.platform == "linux" and threading.active_count() == 1 and "numba" not in sys.modules


def _obey(driver: int, modules: Sequence[str]) -> None:
    """Set a worker up: it leaves Ctrl-C to the driver, keeps to one thread, and does not outlive the driver."""
    import psutil

    def watch(process: Any) -> None:
        with contextlib.suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A forked process has inherited the driver's environment and its libraries' threads.
    os.environ.update(ONE_THREAD)
    threadpool_limits(1)
    threading.Thread(target=watch, args=(psutil.Process(driver),), daemon=True).start()
    gc.disable()  # Imports make many lasting objects and no garbage, so collecting among them is time lost.
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()
