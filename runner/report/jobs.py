"""One job, read from its folder. A damaged file costs a view only what is drawn from it."""

import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from runner.flags import config_dir_in
from runner.storage.folder import JobRecord, read_record, saved_table


@dataclass(frozen=True)
class Job:
    folder: Path
    record: JobRecord

    @classmethod
    def read(cls, folder: Path) -> "Job | None":
        record = read_record(folder)
        return None if record is None else cls(folder, record)

    def table(self, name: str) -> pd.DataFrame | None:
        """None if the job has no such table, or it cannot be read."""
        return saved_table(self.folder, name) if name in self.record.tables else None

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        found = {name: self.table(name) for name in self.record.tables}
        return {name: table for name, table in found.items() if table is not None}

    @property
    def lost_tables(self) -> list[str]:
        return [name for name in self.record.tables if name not in self.tables]

    def command(self, invocation_command: str) -> str:
        """The command that runs this job alone. Blank if its data came from Python, which no command can name."""
        settings = self.record.settings
        if "dataset.path" in settings and settings["dataset.path"] is None:
            return ""
        if self.record.command:
            return self.record.command
        saved = ["--config-path", str(self.folder.resolve()), "--config-name", "config"]
        own_code = [] if (folder := config_dir_in(invocation_command)) is None else ["-cd", str(folder)]
        return shlex.join(["python", "-m", "runner", *own_code, *saved])
