"""A job's folder as the config of a new run.

``config.yaml`` holds the job's settings. The record beside it, and the manifest above it, hold the rest of what is
needed to repeat the job: what its defaults resolved to, where it was run from, and the hash of its data.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from methods.errors import InvalidInput
from runner.config.trees import Tree
from runner.flags import config_dir_in
from runner.storage.folder import Invocation, JobRecord, read_record
from runner.targets import TARGET

_DEFAULT_INTERVAL = "methods.resampling.intervals.DefaultInterval"
_FORMER_DEFAULT_INTERVALS = {"percentile": "methods.resampling.intervals.Percentile"}
"""What ``interval=default`` stood for in stored jobs, and need not stand for in a new one."""


@dataclass(frozen=True)
class SavedJob:
    """What a job's folder says beyond its ``config.yaml``."""

    folder: Path
    record: JobRecord
    directory: Path | None = None
    """Where the job's command was given."""
    config_dirs: tuple[Path, ...] = ()
    """The user's own folders that the job was run with, as far as they still exist."""

    @classmethod
    def read(cls, folder: Path) -> "SavedJob | None":
        """The job saved in this folder; None if it is not a job's folder."""
        record = read_record(folder)
        if record is None:
            return None
        try:
            invocation = Invocation.open(folder.parent.parent)
        except InvalidInput:
            return cls(folder, record)  # A job's folder may have been copied by itself.
        manifest = invocation.manifest
        if manifest.directory:
            directory, config_dirs = Path(manifest.directory), list(map(Path, manifest.config_dirs))
        else:
            # Not every folder says where the command was given. The default output_dir lies directly in that one.
            directory = invocation.path.parent.parent
            config_dirs = [] if (given := config_dir_in(manifest.command)) is None else [directory / given]
        return cls(folder, record, directory, tuple(path.resolve() for path in config_dirs if path.is_dir()))

    def former_interval(self, tree: Tree) -> str | None:
        """The interval that the job's ``interval=default`` resolved to, if it must be named to be had again."""
        node, chosen = tree.get("interval"), self.record.chosen.get("interval")
        left_open = isinstance(node, dict) and node.get(TARGET) == _DEFAULT_INTERVAL
        return chosen if left_open and chosen in _FORMER_DEFAULT_INTERVALS else None

    def restored(self, tree: Tree) -> Tree:
        """The config, made to mean here and today what it meant when the job ran."""
        if interval := self.former_interval(tree):
            tree = tree | {"interval": tree["interval"] | {TARGET: _FORMER_DEFAULT_INTERVALS[interval]}}
        return self._with_files_found(tree)

    def _with_files_found(self, node: Any, key: str = "") -> Any:
        """A relative path that leads nowhere from here is followed from where the job was run."""
        if isinstance(node, dict):
            return {name: self._with_files_found(item, str(name)) for name, item in node.items()}
        is_path = isinstance(node, str) and (key == "path" or key.endswith("_path"))
        if not is_path or self.directory is None or Path(node).expanduser().exists():
            return node
        original = self.directory / node
        return str(original) if original.exists() else node
