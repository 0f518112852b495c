"""Any store, through MLflow's public client."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from methods.errors import InvalidInput
from methods.notices import key
from runner.storage.owners import OWNER, is_dead, this_process
from runner.storage.secrets import masked_address
from runner.tracking.contents import RUNNING, Contents
from runner.tracking.stores.base import Store

_NOT_ALLOWED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


class ClientStore(Store):
    """A tracking server, which decides for itself where artifacts go."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    @property
    def uri(self) -> str:
        return self._uri

    def experiment_id(self, name: str) -> str:
        client = self.client
        from mlflow.exceptions import MlflowException

        try:
            found = client.get_experiment_by_name(name) or client.get_experiment(self._create_experiment(name))
        except MlflowException as error:
            if error.get_http_status_code() in _NOT_ALLOWED:
                raise InvalidInput(
                    f"The server refused {key('tracking.uri')}={masked_address(self.uri)}\nCheck the user and the "
                    f"password or token, and that they may use the experiment '{name}'."
                ) from None
            # A simultaneous sweep may have been first.
            found = client.get_experiment_by_name(name) if error.error_code == "RESOURCE_ALREADY_EXISTS" else None
            if found is None:
                raise
        if found.lifecycle_stage != "active":
            raise self._deleted(name, found.experiment_id)
        return found.experiment_id

    def experiment_ids(self) -> list[str]:
        return [experiment.experiment_id for experiment in self.client.search_experiments()]

    def mark_dead_runs(self, *experiment_ids: str) -> None:
        for run in self.client.search_runs(list(experiment_ids), f"attributes.status = '{RUNNING}'"):
            if is_dead(run.data.tags.get(OWNER, "")):
                self.client.set_terminated(run.info.run_id, "KILLED")

    def put(self, experiment_id: str, contents: Contents, note: Callable[[str], None] | None = None) -> str:
        found = self._find(experiment_id, contents)
        run = found or self._create_run(experiment_id, contents)
        run_id = run.info.run_id
        for name, value in contents.changed_tags(run.data.tags).items():
            self.client.set_tag(run_id, name, value)
        if not (found and found.inputs.dataset_inputs):
            self._log_datasets(run_id, contents)
        # The status is set last, so a run that was cut short is told by it, and is filled again.
        is_whole = run.info.status == contents.status
        if not is_whole:
            self._log_numbers(run_id, contents)
        if note is not None:
            note(run_id)
        if contents.status != RUNNING:
            self._log_files(run, contents, is_new=found is None)
            if not is_whole:
                self.client.set_terminated(run_id, contents.status, contents.ended)
        return run_id

    def tag_experiment(self, experiment_id: str, key: str, value: str) -> None:
        self.client.set_experiment_tag(experiment_id, key, value)

    def close(self) -> None:
        """A server's client holds nothing."""

    def _create_experiment(self, name: str) -> str:
        return self.client.create_experiment(name)

    def _create_run(self, experiment_id: str, contents: Contents) -> Any:
        return self.client.create_run(experiment_id, contents.started, contents.tags | {OWNER: this_process()})

    def _find(self, experiment_id: str, contents: Contents) -> Any:
        runs = self.client.search_runs([experiment_id], f"attributes.start_time = {contents.started}")
        return next((run for run in runs if contents.is_logged_as(run.data.tags)), None)

    def _log_numbers(self, run_id: str, contents: Contents) -> None:
        from mlflow.entities import Metric, Param

        metrics = [Metric(name, value, contents.started, step) for name, value, step in contents.metrics]
        parameters = [Param(key, value) for key, value in contents.parameters.items()]
        self.client.log_batch(run_id, metrics, parameters, synchronous=True)

    def _log_datasets(self, run_id: str, contents: Contents) -> None:
        from mlflow.entities import Dataset, DatasetInput

        if contents.datasets:
            self.client.log_inputs(run_id, [DatasetInput(Dataset(**data._asdict()), []) for data in contents.datasets])

    def _log_files(self, run: Any, contents: Contents, *, is_new: bool) -> None:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        # In some versions the client's own log_artifact sends a file to whichever server the environment names.
        repository = get_artifact_repository(run.info.artifact_uri, tracking_uri=self.uri)
        sizes = {} if is_new else {item.path: item.file_size for item in repository.list_artifacts(None)}
        for name in contents.files:
            path = contents.folder / name
            # A summary that is written again with other run ids keeps its size.
            if path.is_file() and (contents.is_sweep or sizes.get(name) != path.stat().st_size):
                repository.log_artifact(str(path))
