"""Data handed to `runner.run`, which takes the place of a dataset's file."""

from collections.abc import Sequence
from typing import Any

from methods.errors import InvalidInput
from methods.notices import key
from runner.sweep.jobs import Part
from runner.targets import target_of


def file_option_for(node: Any) -> str | None:
    """The option that reads a file of the same kind as the dataset that the study or experiment would have used."""
    from runner.datasets.mortality import MortalityDataset

    if node is None:
        return "file"
    if _awaits_file(node):
        return None
    dataset = target_of("dataset", node)
    return "file" if dataset is None or issubclass(dataset, MortalityDataset) else "yield_file"


def check_takes_data(parts: Sequence[Part]) -> None:
    """Refuse a job whose dataset has rows of its own."""
    if not any(part.group == "dataset" and _awaits_file(part.node) for part in parts):
        raise InvalidInput(
            f"data= takes the place of a file. Leave out dataset= and {key('dataset.path')}=, or leave out data=."
        )


def check_needs_no_data(parts: Sequence[Part]) -> None:
    """Refuse a saved job that names no file, since a job's folder does not keep the data that it was handed."""
    if any(part.group == "dataset" and _awaits_file(part.node) for part in parts):
        raise InvalidInput(
            "This job names no file, as when its data come from Python. Hand the same data to runner.run with data=, "
            f"or name a file with {key('dataset.path')}."
        )


def _awaits_file(node: Any) -> bool:
    from runner.datasets.file import File
    from runner.datasets.records import Records
    from runner.datasets.yield_file import YieldFile

    dataset = target_of("dataset", node)
    return dataset is not None and issubclass(dataset, File | YieldFile | Records) and node.get("path") is None
