"""``hydra/sweeper=optuna``: Hydra's own Optuna sweeper proposes the trials, and each runs as any job does."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import HydraException
from hydra.types import HydraContext
from omegaconf import DictConfig

from methods.errors import GraduationError, InvalidInput
from methods.notices import key
from runner.storage.folder import JobRecord
from runner.storage.secrets import masked
from runner.sweep.backends.hydra_launcher import master_config
from runner.sweep.plan import Plan

RESULTS = "optimization_results.yaml"
"""The sweeper's own note of the best trial."""

RunJobs = Callable[[Sequence[int]], list[JobRecord]]
"""Runs and keeps the jobs at these positions in the plan, and returns their records in the same order."""


@dataclass
class _Trials:
    """Takes the launcher's place. The sweeper hands it each batch of trials, and is given back their scores."""

    plan: Plan
    run: RunJobs
    metric: str
    worst: float
    """The score of a trial that has none. It steers the search away, where a failure would end it."""
    scored: int = 0

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        positions = [self.plan.add_trial(overrides) for overrides in job_overrides]
        returns = []
        for record in self.run(positions):
            score = record.metrics.get(self.metric, math.nan)
            self.scored += math.isfinite(score)
            returned = JobReturn(status=JobStatus.COMPLETED)
            returned.return_value = score if math.isfinite(score) else self.worst
            returns.append(returned)
        return returns


class Search:
    """A sweeper that is set up, so that any mistake in its keys has been refused, and has yet to run."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._metric, lower_is_better = plan.ranking()
        self._config = _sweeper_config(plan, self._metric, lower_is_better)
        self._worst = math.inf if lower_is_better else -math.inf
        self._callbacks = Callbacks(self._config)
        context = HydraContext(config_loader=plan.composer.loader, callbacks=self._callbacks)
        with _in_optuna():
            plugin: Any = Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=lambda _: None, config=self._config
            )
        self._sweeper = plugin.sweeper

    def run(self, folder: Path, run_jobs: RunJobs) -> None:
        """Search, and leave the best trial's values in the invocation's `folder`."""
        plan, primary = self._plan, self._plan.composer.sources.primary
        plan.jobs.clear()  # They were samples of the space, and the trials take their place.
        plan.drafts.clear()
        self._config.hydra.sweep.dir = str(folder.resolve()).replace("${", r"\${")
        self._sweeper.launcher = trials = _Trials(plan, run_jobs, self._metric, self._worst)
        self._callbacks.on_multirun_start(config=self._config, config_name=primary)
        with _in_optuna():
            self._sweeper.sweep([axis.text for axis in plan.expansion.searched])
        self._callbacks.on_multirun_end(config=self._config, config_name=primary)
        if not trials.scored:
            (folder / RESULTS).unlink(missing_ok=True)


def _sweeper_config(plan: Plan, metric: str, lower_is_better: bool) -> DictConfig:
    """Hydra's config, with the direction that the study's score has and, unless another is given, the job's seed."""
    if not metric:
        raise InvalidInput(f"hydra/sweeper=optuna has no score to search on. {plan.jobs[0].refusal}".strip())
    config = master_config(plan, Path())
    sweeper, direction = config.hydra.sweeper, "minimize" if lower_is_better else "maximize"
    asked = plan.drafts[0].hydra_keys.get("hydra.sweeper.direction", direction)
    if asked != direction:
        raise InvalidInput(
            f"{key('hydra.sweeper.direction')}={asked} would not find the best job, since the study's score, "
            f"{metric}, is one to {direction}. Leave it out."
        )
    if sweeper.n_trials < 1 or sweeper.n_jobs < 1:
        raise InvalidInput(f"{key('hydra.sweeper.n_trials')} and {key('hydra.sweeper.n_jobs')} must be at least 1.")
    if sweeper.storage is not None:
        # The Optuna release that the sweeper needs cannot open a database under SQLAlchemy 2.
        raise InvalidInput(
            f"{key('hydra.sweeper.storage')} is not supported, and every trial is stored in output_dir anyway. To "
            f"continue a search, raise {key('hydra.sweeper.n_trials')} and add resume=true."
        )
    if config.hydra.runtime.choices["hydra/sweeper/sampler"] == "grid":
        for axis in plan.expansion.searched:
            if axis.is_interval and isinstance(axis.values[0], float):
                raise InvalidInput(f"hydra/sweeper/sampler=grid cannot search {axis.text}. Give a list or a range.")
    plan.set_trials(sweeper.n_trials)
    sweeper.direction = direction
    if "seed" in sweeper.sampler and sweeper.sampler.seed is None:
        sweeper.sampler.seed = plan.jobs[0].seed % 2**32  # The most that NumPy's legacy generator takes.
    return config


@contextlib.contextmanager
def _in_optuna() -> Iterator[None]:
    """Its errors become refusals. It is kept from announcing its study, and warning of the sweeper's options."""
    import optuna

    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="optuna|hydra")
            yield
    except GraduationError:
        raise
    except (HydraException, ValueError, ImportError) as error:
        raise InvalidInput(masked(f"Optuna refused the search: {error}")) from None
    finally:
        optuna.logging.set_verbosity(before)
