"""A dask.distributed cluster to run tasks on."""

import asyncio
import collections
import contextlib
import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from methods.errors import InvalidInput
from runner.storage.secrets import masked, masked_address
from runner.sweep import RESUME, SweepStopped
from runner.sweep.backends.pools import Task, WorkerDied
from runner.sweep.fingerprint import Code, OtherCode, check_code

_CONNECT_SECONDS = 10
_LEAST_IN_FLIGHT, _IN_FLIGHT_FOR_EACH_THREAD = 64, 4
"""Enough tasks at the scheduler to keep its workers busy, those that join later too."""


@dataclass(frozen=True)
class _Raised:
    """A task's own exception. It travels as an answer, so that any other is known to be the cluster's."""

    error: Exception


class _Call:
    """Pickles as a call, which is made when it is unpickled.

    Dask is given ``pickle.loads`` and these bytes, which any worker can receive. Given a function that it lacks, as
    one with an older release would be, a worker dies without an answer and the sweep waits for ever.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


class Cluster:
    """A scheduler's workers. Tasks carry their data, and the scheduler runs a lost worker's again."""

    def __init__(self, client: Any, code: Code) -> None:
        self._client, self._code = client, code

    def check_workers(self) -> None:
        """Refuse workers with other code before the first job. One that joins later is checked with its first task."""
        with self._watching():
            errors = self._client.run(pickle.loads, pickle.dumps(_Call(check_code, self._code)), on_error="return")
        for address, error in errors.items():
            if error is not None:
                raise OtherCode(f"{_as_other_code(error)} (The worker is {address}.)")

    def answers(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        import cloudpickle
        from distributed import as_completed

        waiting = collections.deque(range(len(tasks)))
        running: dict[Any, int] = {}
        with self._watching():
            finished = as_completed(loop=self._client.loop)
            threads = sum(self._client.nthreads().values())
        while waiting or running:
            while waiting and len(running) < max(_LEAST_IN_FLIGHT, _IN_FLIGHT_FOR_EACH_THREAD * threads):
                index = waiting.popleft()
                call = pickle.dumps(_Call(_run_on_worker, cloudpickle.dumps(tasks[index]), self._code))
                with self._watching():
                    future = self._client.submit(pickle.loads, call, pure=False)
                    finished.add(future)
                running[future] = index
            with self._watching():
                future = next(finished)
                answer = _answer_of(future)
            if isinstance(answer, _Raised):
                raise answer.error
            yield running.pop(future), answer

    @contextlib.contextmanager
    def _watching(self) -> Iterator[None]:
        """Dask reports a lost scheduler with many exceptions, according to what the client was doing at the time."""
        try:
            yield
        except (SweepStopped, KeyboardInterrupt):
            raise
        except BaseException as error:
            if _is_lost_connection(error) or self._client.status != "running":
                raise SweepStopped(f"The dask scheduler has gone. {RESUME}") from None
            raise _as_other_code(error) from None


@contextlib.contextmanager
def connected(scheduler: str, code: Code) -> Iterator[Cluster]:
    """The cluster at this address, with its workers checked."""
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput("scheduler needs the cluster extra: pip install distributed.") from None
    with _quiet_logs():
        try:
            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InvalidInput(
                f"scheduler={masked_address(scheduler)} cannot be reached ({masked(str(error))}). "
                "Start `dask scheduler`, or correct the address."
            ) from None
        try:
            cluster = Cluster(client, code)
            cluster.check_workers()
            yield cluster
        finally:
            with contextlib.suppress(Exception):  # Closing fails if the scheduler has gone, and nothing depends on it.
                client.close()


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask's client logs a traceback for each attempt to reach a scheduler that has gone."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _answer_of(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return WorkerDied()


def _is_lost_connection(error: BaseException) -> bool:
    from distributed.comm import CommClosedError

    return isinstance(error, CancelledError | asyncio.CancelledError | CommClosedError | ConnectionError | TimeoutError)


def _as_other_code(error: BaseException) -> OtherCode:
    """A worker that cannot even load the check has another release, or none."""
    if isinstance(error, OtherCode):
        return error
    return OtherCode(
        f"A worker cannot load this program's code ({type(error).__name__}: {error}). Install the same "
        f"graduation-runner on every machine, and give your own classes with -cd. {RESUME}"
    )


def _run_on_worker(pickled_task: bytes, code: Code) -> Any:
    check_code(code)
    task = pickle.loads(pickled_task)
    threadpool_limits(1)
    try:
        return task()
    except Exception as error:
        return _Raised(error)
