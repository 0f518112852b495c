"""The top-level keys: how an invocation runs, as opposed to what its jobs compute."""

from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

from methods.errors import InvalidInput
from methods.notices import key
from methods.notices.catalogue import CODES
from methods.settings import Range, Settings, Whole
from runner.config.spelling import nearest_to

FULL_DETAIL_JOBS = 100


@dataclass(frozen=True, kw_only=True)
class Tracking(Settings):
    """Where the MLflow runs go, and how much each holds."""

    group: ClassVar[str] = "tracking"
    uri: str | None = None
    experiment: str = "graduation-runner"
    detail: Literal["auto", "light", "full"] = "auto"

    def check(self) -> None:
        if not 0 < len(self.experiment.strip()) <= 250:
            raise InvalidInput(f"{key('tracking.experiment')} is not valid: use a name of 1 to 250 characters.")

    def is_full(self, jobs: int) -> bool:
        """Whether a sweep of this size gets figures and series by age."""
        return self.detail == "full" or (self.detail == "auto" and jobs <= FULL_DETAIL_JOBS)


@dataclass(frozen=True, kw_only=True)
class Warnings(Settings):
    """What a warning does to the command. No job depends on it."""

    group: ClassVar[str] = "warnings"
    strict: bool = False
    accept: tuple[str, ...] | str | None = ()

    @property
    def accepted(self) -> list[str]:
        """`accept` as a list, however it was written."""
        return [self.accept] if isinstance(self.accept, str) else list(self.accept or ())

    def check(self) -> None:
        codes = [code for code, entry in CODES.items() if entry.level == "warning"]
        for code in self.accepted:
            if code not in codes:
                raise InvalidInput(
                    f"{key('warnings.accept')} has {code!r}, which is not the code of a warning. "
                    f"{nearest_to(code, codes)}Take the code from the end of the warning, or from warning_codes in "
                    "summary.csv."
                )


@dataclass(frozen=True, kw_only=True)
class Options(Settings):
    """The keys outside the groups. Of these only the seed changes a number, and only the seed can be swept."""

    seed: Whole = 0
    output_dir: str = "outputs"
    workers: Annotated[int, Range(at_least=1, at_most=1024)] | Literal["auto"] = 1
    scheduler: str | None = None
    resume: bool = False
    dry_run: bool = False
    warnings: Warnings = field(default_factory=Warnings)
    tracking: Tracking = field(default_factory=Tracking)

    @property
    def asks_for_workers(self) -> bool:
        """Whether several processes are demanded. ``auto`` gives way to a scheduler or a launcher."""
        return self.workers not in (1, "auto")

    def check(self) -> None:
        if not self.output_dir.strip():
            raise InvalidInput(f"{key('output_dir')} is empty: name a folder, such as output_dir=outputs.")
        if self.scheduler is not None and self.asks_for_workers:
            raise InvalidInput(
                f"{key('workers')} and {key('scheduler')} are both set, but a cluster has its own workers. "
                "Leave one out."
            )
