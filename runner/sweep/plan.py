"""Every job of a command, validated before the first runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from methods.errors import InvalidInput, NotApplicable
from methods.notices import Notice
from runner.config.build import build
from runner.config.compose import Composer
from runner.config.credentials import credential_keys
from runner.config.expand import OPTION_KEYS, Draft, Expansion, expand
from runner.config.hydra_arguments import is_hydra_key
from runner.config.options import Options
from runner.config.overrides import check_size, parse
from runner.config.trees import resolved
from runner.config.unused_keys import check_relevance, keys_set_elsewhere
from runner.reading.tables.proposal import proposing
from runner.sweep.in_memory import check_needs_no_data, check_takes_data, file_option_for
from runner.sweep.jobs import Job, JobMaker

_HEEDED_HYDRA_KEYS = (
    "hydra.mode",
    "hydra.searchpath",
    "hydra.sweeper.params",
    "hydra.run.dir",
    "hydra.sweep.dir",
    "hydra.sweep.subdir",
    "hydra.job.name",
    "hydra.job.config",
)
"""These, and the keys inside them, have their effect without Hydra's own sweeper and launcher."""
_ALREADY_SO = {"hydra.job.chdir": False, "hydra.output_subdir": None}


@dataclass
class Plan:
    """What an invocation will run, and how."""

    jobs: list[Job]
    drafts: list[Draft]
    """The config that each job was made from."""
    options: Options
    swept: list[str]
    """The keys whose values tell the jobs apart."""
    notes: list[str]
    expansion: Expansion
    composer: Composer
    maker: JobMaker
    size: int
    """How many jobs there will be. In a search, `jobs` holds samples at first, and then the trials so far."""

    @property
    def full_detail(self) -> bool:
        return self.options.tracking.is_full(self.size)

    @property
    def secret_keys(self) -> frozenset[str]:
        """The user's own keys that supply the credentials in an address, and the keys that name a person."""
        personal = {key for job in self.jobs for data in job.data for key in data.personal_keys}
        return credential_keys(self.expansion.drafts[0].tree) | personal

    @property
    def uses_stock_hydra(self) -> bool:
        """Whether the user chose to have the jobs run by one of Hydra's own launchers."""
        draft = self.expansion.drafts[0]
        choosing = ("hydra/launcher",) if self.expansion.searched else ("hydra/launcher", "hydra/sweeper")
        typed = any(assignment.key in choosing for assignment in draft.assignments)
        return typed or draft.composition.choices["hydra/launcher"] != "basic"

    def ranking(self) -> tuple[str, bool]:
        """The metric that orders the jobs, and whether lower is better."""
        setups = (job.setup for job in self.jobs if not job.refusal)
        first = next(setups, None)
        return ("", True) if first is None else first.parts["study"].ranking_among(first, setups)

    def set_trials(self, trials: int) -> None:
        """Settle the size of a search."""
        check_size(trials)
        self.size = trials

    def add_trial(self, overrides: Sequence[str]) -> int:
        """Append the job that a search has proposed, and return its position."""
        fixed = [axis.text for axis in self.expansion.axes]
        stand_in = file_option_for if self.maker.has_data else None
        trial = [parse(override, self.composer.parser) for override in overrides]
        draft = expand(self.composer, fixed, multirun=True, stand_in=stand_in, trial=trial).drafts[0]
        self.jobs.append(self.maker.job(*self.maker.parts(draft.tree, draft.composition.choices)))
        self.drafts.append(draft)
        return len(self.jobs) - 1


def make_plan(
    composer: Composer, arguments: Sequence[str], *, multirun: bool, lists_sweep: bool = False, data: Any = None
) -> Plan:
    """Compose, validate and read everything. Raises InvalidInput for any job that is wrong in itself."""
    as_dataset = None
    if data is not None:
        from runner.datasets.from_python import from_python

        as_dataset = partial(from_python, data)
    stand_in = None if data is None else file_option_for
    expansion = expand(composer, arguments, multirun=multirun, lists_sweep=lists_sweep, stand_in=stand_in)
    notes = check_relevance(expansion.drafts, composer.groups)
    options = build("", resolved(expansion.drafts[0].tree, OPTION_KEYS), Options)

    maker = JobMaker(keys_set_elsewhere(expansion.drafts), as_dataset)
    validated = [maker.parts(draft.tree, draft.composition.choices) for draft in expansion.drafts]
    for parts, _ in validated:
        if data is not None:
            check_takes_data(parts)
        elif composer.sources.saved is not None:
            check_needs_no_data(parts)
    distinct: dict[str, tuple[Job, Draft]] = {}
    for draft, (parts, seed) in zip(expansion.drafts, validated, strict=True):
        with proposing(options.dry_run):
            job = maker.job(parts, seed)
        distinct.setdefault(job.key, (job, draft))
    jobs = [job for job, _ in distinct.values()]
    drafts = [draft for _, draft in distinct.values()]
    if jobs[0].refusal and not expansion.is_sweep:
        raise NotApplicable(jobs[0].refusal, keys=Notice.of(jobs[0].refusal).keys)

    plan = Plan(jobs, drafts, options, _swept(jobs, drafts), notes, expansion, composer, maker, len(jobs))
    _check_hydra_keys(plan)
    plan.notes.extend(_idle_folder_keys(plan))
    return plan


def _swept(jobs: list[Job], drafts: list[Draft]) -> list[str]:
    """The assigned keys that vary; then, if jobs would still share a name, any others that do."""
    values: dict[str, set[str]] = {"seed": {repr(job.seed) for job in jobs}}
    distinct_parts = {id(part): part for job in jobs for part in job.parts}
    for part in distinct_parts.values():
        for key, value in part.settings.items():
            values.setdefault(key, set()).add(repr(value))
    varying = [key for key, found in values.items() if len(found) > 1]
    assigned = dict.fromkeys(assignment.key for draft in drafts for assignment in draft.assignments)
    swept = [key for key in assigned if key in varying]
    names = {repr([settings.get(key) for key in swept]) for settings in (job.settings for job in jobs)}
    return swept if len(names) == len(jobs) else list(dict.fromkeys(swept + varying))


def _check_hydra_keys(plan: Plan) -> None:
    options, draft = plan.options, plan.drafts[0]
    sweeper = draft.composition.choices["hydra/sweeper"]
    if sweeper not in ("basic", "optuna"):
        raise InvalidInput(f"hydra/sweeper={sweeper} is not supported. Choose from: basic, optuna.")
    if plan.uses_stock_hydra:
        if options.asks_for_workers or options.scheduler:
            raise InvalidInput("A Hydra launcher runs the jobs its own way. Leave out workers and scheduler, or it.")
        return
    heeded = _HEEDED_HYDRA_KEYS + (("hydra.sweeper", "hydra/sweeper") if plan.expansion.searched else ())
    groups = {item.key: item.value for item in draft.assignments if item.key.startswith("hydra/")}
    for key, value in (groups | draft.hydra_keys).items():
        is_heeded = any(key == name or key.startswith((f"{name}.", f"{name}/")) for name in heeded)
        if is_hydra_key(key) and not is_heeded and (key, value) not in _ALREADY_SO.items():
            raise InvalidInput(
                f"{key} would have no effect, since it concerns Hydra's own sweepers and launchers. "
                "Leave it out, or choose one, such as hydra/launcher=basic."
            )


def _idle_folder_keys(plan: Plan) -> Iterator[str]:
    """Hydra has one key for a lone job's folder and one for a sweep's, and passes over the other in silence."""
    keys = plan.drafts[0].hydra_keys
    if plan.expansion.is_sweep and "hydra.sweep.dir" not in keys:
        idle, kind, cure = ("hydra.run.dir", "hydra.sweep.subdir"), "a sweep", "hydra.sweep.dir"
    elif not plan.expansion.is_sweep and "hydra.run.dir" not in keys:
        idle, kind, cure = ("hydra.sweep.dir", "hydra.sweep.subdir"), "a lone job", "hydra.run.dir"
    else:
        return
    for key in idle:
        if key in keys:
            text = f"{key} is not used: the folder of {kind} is named by {cure}, and otherwise lies in output_dir."
            yield Notice("key_without_effect", text, keys=[key, cure])
