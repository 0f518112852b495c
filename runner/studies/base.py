"""The contract between a study and the sweep that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, TypeVar

from methods.settings import Settings
from runner.result import Result

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Spread(Protocol):
    """Maps a picklable function over a study's tasks, in order. The sweep adds the processes and the progress bar."""

    def __call__(self, function: Callable[[Task], Answer], tasks: Sequence[Task], /) -> Iterable[Answer]: ...


def in_turn(function: Callable[[Task], Answer], tasks: Sequence[Task], /) -> Iterator[Answer]:
    """The `Spread` that stays in this process."""
    return map(function, tasks)


Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Given a label and a number of steps, shows a bar while the block runs, and gives the function that advances it."""


def unseen(label: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    """The `Progress` that shows nothing."""
    return nullcontext(lambda: None)


class Source(Protocol):
    """Frozen, hashable settings that say where some input is: a dataset, or a user's table."""

    def load(self, seed: int) -> Any:
        """Read it. This is called in the driver alone, once for equal settings, since workers may have no disk."""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """One job's validated configuration, with its inputs already read."""

    parts: Mapping[str, Any]
    """The settings object of each config group in use: ``parts["method"]`` is a graduator."""
    seed: int
    inputs: Mapping[str, Any] = field(default_factory=dict)
    """What each of `Study.sources` loaded, under the same names."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The job's configuration under dotted keys, for exports that quote it."""
    progress: Progress = unseen
    """For the stages of a long job. It shows nothing in a worker."""


@dataclass(frozen=True, kw_only=True)
class Study(Settings, ABC):
    """A question asked of the data. Its fields are the keys of the ``study`` group."""

    group: ClassVar[str] = "study"
    name: ClassVar[str]
    uses: ClassVar[tuple[str, ...]]
    """The config groups that it reads. Others are neither built, logged nor swept."""
    spreads: ClassVar[bool] = False
    """Whether `run` hands its work to `spread`, so that a few such jobs are best run in turn over all the workers."""

    @abstractmethod
    def ranking(self, parts: Mapping[str, Any]) -> tuple[str, bool]:
        """The metric that orders a sweep's jobs, and whether lower is better."""

    def ranking_among(self, first: Setup, others: Iterable[Setup]) -> tuple[str, bool]:
        """The same for a sweep as a whole, whose first job is this study's. By default that job decides."""
        return self.ranking(first.parts)

    @classmethod
    def groups(cls, tree: Mapping[str, Any]) -> tuple[str, ...]:
        """The config groups that it reads in this composed config: `uses`, unless some depend on a choice."""
        return cls.uses

    @classmethod
    def idle_grids(cls, tree: Mapping[str, Any]) -> tuple[str, ...]:
        """The groups whose declared grids would change nothing in this composed config."""
        return ()

    def sources(self, parts: Mapping[str, Any]) -> dict[str, Source]:
        """Everything that must be read before the job runs."""
        return {"dataset": parts["dataset"]}

    def check_job(self, setup: Setup) -> None:
        """Refuse, before the first job runs, what the settings and the data rule out together.

        InvalidInput stops the command, and NotApplicable skips the job. It runs for every job, under ``dry_run``
        too, so it must be cheap.
        """

    @abstractmethod
    def run(self, setup: Setup, spread: Spread = in_turn) -> Result:
        """Compute, touching no file. Raises NotApplicable or DegenerateFit for a job that should be skipped."""
