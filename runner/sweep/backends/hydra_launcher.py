"""Running the jobs through Hydra's own sweeper and launchers, which compose every config afresh."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from methods.errors import InvalidInput
from runner.config import hydra_arguments
from runner.config.expand import Draft
from runner.config.overrides import Assignment
from runner.config.sources.user_code import sent_by_value
from runner.config.trees import flattened
from runner.storage.secrets import MASK, masked_argument
from runner.sweep.execute import Outcome, execute
from runner.sweep.fingerprint import Code, check_code
from runner.sweep.jobs import JobMaker
from runner.sweep.plan import Plan

_BATCH = 100
"""A launcher returns a batch's results together, so this is the most that a kill can lose."""
_QUIET = ("hydra/job_logging=none", "hydra/hydra_logging=none", "hydra.output_subdir=null", "hydra.job.name=runner")


@dataclass(frozen=True)
class _Task:
    """Hydra's task function: runs the job that Hydra composed, if it is still wanted."""

    maker: JobMaker
    wanted: frozenset[str]
    """The keys of the jobs to run."""
    swept: list[str]
    full_detail: bool
    code: Code

    def __call__(self, config: DictConfig) -> Outcome | Exception | None:
        try:
            check_code(self.code)
        except Exception as error:  # As an answer, which Hydra passes on without a report of its own.
            return error
        tree: Any = OmegaConf.to_container(config)
        for node in tree.values():
            if isinstance(node, dict):
                node.pop("grid", None)
        job = self.maker.job(*self.maker.parts(tree, HydraConfig.get().runtime.choices))
        return execute(job, self.swept, self.full_detail) if job.key in self.wanted else None


@dataclass(frozen=True)
class _Keeping:
    """A launcher that hands over each batch's outcomes as soon as it has them."""

    launcher: Any
    batch: int
    keep: Callable[[Outcome], None]

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[Any]:
        for start in range(0, len(job_overrides), self.batch):
            returns = self.launcher.launch(job_overrides[start : start + self.batch], initial_job_idx + start)
            answers = [returned.return_value for returned in returns]
            for answer in answers:
                if isinstance(answer, Outcome):
                    self.keep(answer)
            for answer in answers:
                if isinstance(answer, Exception):
                    raise answer
        return []


def run_with_hydra(
    plan: Plan, pending: Sequence[int], folder: Path, code: Code, keep: Callable[[int, Outcome], None]
) -> None:
    """Run the pending jobs with the chosen sweeper and launcher. Hydra's own logs go under `folder`."""
    waiting: dict[str, list[int]] = {}  # A search may try the same job twice.
    for index in pending:
        waiting.setdefault(plan.jobs[index].key, []).append(index)
    task = _Task(plan.maker, frozenset(waiting), plan.swept, plan.full_detail, code)

    def keep_once(outcome: Outcome) -> None:
        if waiting[outcome.record.key]:
            keep(waiting[outcome.record.key].pop(0), outcome)

    try:
        with sent_by_value(*plan.composer.sources.folders):
            _launch(plan, pending, master_config(plan, folder), task, keep_once)
    except HydraException as error:
        raise InvalidInput(f"Hydra refused the sweep: {error}") from None
    if missed := sum(map(len, waiting.values())):
        raise InvalidInput(
            f"Hydra did not compose {missed} of the planned jobs. Leave out hydra/sweeper and hydra/launcher."
        )


def master_config(plan: Plan, folder: Path) -> DictConfig:
    """The config from which Hydra sets up its sweeper and launcher."""
    composer, searching = plan.composer, bool(plan.expansion.searched)
    axes = [axis for axis in plan.expansion.axes if not hydra_arguments.is_secret_key(axis.key)]
    if searching:
        # The search is handed its axes directly, and Hydra could not compose the limits of one as a value.
        axes = [axis for axis in axes if not axis.swept and not axis.key.startswith("hydra.sweeper.params")]
    logs = str(Assignment("hydra.sweep.dir", str(folder.resolve())))
    config = hydra_arguments.load(
        composer, [*_QUIET, *hydra_arguments.axis_texts(composer, axes), logs], RunMode.MULTIRUN
    )
    if "tracking" in config:
        config.tracking.uri = None
    sweeper: Any = OmegaConf.to_container(config.hydra.sweeper)
    declared = {key.lstrip("+"): value for key, value in flattened(sweeper["params"] or {}).items()}
    typed = {axis.key for axis in axes}
    config.hydra.sweeper.params = {
        key if key.startswith("~") else hydra_arguments.prefix_for(composer, key) + key: value
        for key, value in declared.items()
        if key not in typed and not searching
    }
    return config


def _launch(
    plan: Plan, pending: Sequence[int], config: DictConfig, task: _Task, keep: Callable[[Outcome], None]
) -> None:
    arguments: Any = OmegaConf.to_container(config.hydra.overrides.task)
    _hide(config, arguments, plan.secret_keys)
    callbacks, primary = Callbacks(config), plan.composer.sources.primary
    context = HydraContext(config_loader=plan.composer.loader, callbacks=callbacks)
    one_by_one = config.hydra.runtime.choices["hydra/launcher"] == "basic"
    batch = config.hydra.sweeper.get("max_batch_size") or (1 if one_by_one else _BATCH)
    overrides = (_job_overrides(plan, plan.drafts[index]) for index in pending)
    if plan.expansion.searched:
        launcher = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=task, config=config)
        _Keeping(launcher, batch, keep).launch(list(overrides), min(pending, default=0))
        return
    sweeper: Any = Plugins.instance().instantiate_sweeper(hydra_context=context, task_function=task, config=config)
    sweeper.launcher = _Keeping(sweeper.launcher, batch, keep)
    callbacks.on_multirun_start(config=config, config_name=primary)
    # The stock sweeper cannot express a union of grids, the remainder of a sweep, or data from Python.
    if plan.expansion.from_grids or len(pending) < len(plan.jobs) or plan.maker.has_data:
        sweeper.launcher.launch(list(overrides), 0)
    else:
        sweeper.sweep(arguments)
    callbacks.on_multirun_end(config=config, config_name=primary)


def _hide(config: DictConfig, arguments: Sequence[str], secret_keys: Collection[str]) -> None:
    """Hydra saves this config as ``multirun.yaml``. It composes each job's afresh, so no job misses the values."""
    if not secret_keys:
        return
    for key in secret_keys:
        OmegaConf.update(config, key, MASK, force_add=True)
    config.hydra.overrides.task = [masked_argument(argument, secret_keys) for argument in arguments]
    config.hydra.job.override_dirname = MASK


def _job_overrides(plan: Plan, draft: Draft) -> list[str]:
    own = [
        item
        for item in draft.assignments
        if not (hydra_arguments.is_hydra_key(item.key) or hydra_arguments.is_secret_key(item.key))
    ]
    return hydra_arguments.assignment_texts(plan.composer, own)
