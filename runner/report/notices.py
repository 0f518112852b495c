"""Warnings and errors, of which a sweep repeats a few many times over with different numbers."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from methods.notices import Notice
from methods.notices.catalogue import CODES, UNCODED
from runner.report.text import listed
from runner.storage.folder import JobRecord


@dataclass(frozen=True)
class Repeated:
    """A message, and the jobs that gave one like it."""

    notice: Notice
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


def warnings(records: Sequence[JobRecord]) -> list[Repeated]:
    """All of the first job's, word for word; then one of each other kind, the commonest first."""
    kinds = _by_kind((record.job, warning) for record in records for warning in record.warnings)
    first = [Notice.of(warning) for record in records[:1] for warning in record.warnings]
    leading = [Repeated(notice, kinds[_kind(notice)].jobs, of_first_job=True) for notice in first]
    told = set(map(_kind, first))
    return leading + [repeated for kind, repeated in kinds.items() if kind not in told]


def errors(records: Iterable[JobRecord]) -> list[Repeated]:
    """Why these jobs were skipped, or failed: one of each kind of cause, the commonest first."""
    return list(_by_kind((record.job, record.error) for record in records).values())


def unaccepted(codes: Iterable[str], accepted: Collection[str]) -> list[str]:
    """What ``warnings.accept`` lacks to cover these codes. A code that is not the product's counts as ``uncoded``."""
    known = dict.fromkeys(code if code in CODES else UNCODED for code in codes)
    return [code for code in known if code not in accepted]


def label(notice: Notice, accepted: Collection[str]) -> str:
    """What follows a warning's text: its code, and whether it has been accepted."""
    return f"[{notice.code}]" if unaccepted([notice.code], accepted) else f"[{notice.code}, accepted]"


def _by_kind(said: Iterable[tuple[int, str]]) -> dict[str, Repeated]:
    kinds: dict[str, Repeated] = {}
    for job, message in said:
        notice = Notice.of(message)
        jobs = kinds.setdefault(_kind(notice), Repeated(notice, [job])).jobs
        if jobs[-1] != job:
            jobs.append(job)
    return dict(sorted(kinds.items(), key=lambda item: -len(item[1].jobs)))


def _kind(notice: Notice) -> str:
    """Messages with no code are alike only if their text is the same."""
    return notice if notice.code == UNCODED else notice.code
