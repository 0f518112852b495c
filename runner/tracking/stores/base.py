"""What a sweep asks of any store."""

import abc
import functools
from collections.abc import Callable
from typing import Any

from methods.errors import InvalidInput
from methods.notices import key
from runner.storage.secrets import masked_address
from runner.tracking.contents import Contents
from runner.tracking.environment import prepare_environment
from runner.tracking.stores.address import with_store


class Store(abc.ABC):
    """Each store is asked which run it has for a job, and no id is trusted to say so.

    So any number of stores can be logged to in any order, and no failure between the making of a run and the noting of
    its id can lead to a second run.
    """

    @property
    @abc.abstractmethod
    def uri(self) -> str:
        """The store's address, credentials included."""

    @functools.cached_property
    def client(self) -> Any:
        """MLflow's client of this store. Asking for it imports MLflow."""
        prepare_environment()
        from mlflow import MlflowClient

        return MlflowClient(self.uri, registry_uri=self.uri)

    @abc.abstractmethod
    def experiment_id(self, name: str) -> str:
        """Of the experiment with this name, which is created if need be."""

    @abc.abstractmethod
    def experiment_ids(self) -> list[str]:
        """Of the experiments that have not been deleted."""

    @abc.abstractmethod
    def mark_dead_runs(self, *experiment_ids: str) -> None:
        """End the runs whose process has gone."""

    @abc.abstractmethod
    def put(self, experiment_id: str, contents: Contents, note: Callable[[str], None] | None = None) -> str:
        """See that the experiment has one whole run with these contents, and return its id.

        A run that is there already gains what it lacks, and moves under the sweep that the contents name. `note`
        gets the id before the files are copied, since one of them records it.
        """

    @abc.abstractmethod
    def tag_experiment(self, experiment_id: str, key: str, value: str) -> None:
        """Set one of an experiment's tags."""

    @abc.abstractmethod
    def close(self) -> None:
        """Let go of anything held open."""

    def _deleted(self, name: str, experiment_id: str) -> InvalidInput:
        restore = with_store(masked_address(self.uri), f"mlflow experiments restore -x {experiment_id}")
        return InvalidInput(
            f"The MLflow experiment '{name}' has been deleted, and its name cannot be used again. Choose another with "
            f"{key('tracking.experiment')}=NAME, or run: {restore}"
        )
