"""One job, read from its folder. A damaged file costs a view only what is drawn from it."""

import shlex
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from runner.storage.folder import JobRecord, read_record, read_table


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
        if name not in self.record.tables:
            return None
        try:
            return read_table(self.folder / f"{name}.csv")
        except (OSError, ValueError):
            return None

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
        return shlex.join(["python", "-m", "runner", *_own_code(invocation_command), *saved])


def _own_code(command: str) -> list[str]:
    """The flag that names the folder of a user's own classes, which a saved config needs too."""
    try:
        words = shlex.split(command)
    except ValueError:
        return []
    for position, word in enumerate(words):
        if word in ("-cd", "--config-dir"):
            return words[position : position + 2]
        if word.startswith(("-cd=", "--config-dir=")):
            return [word]
    return []
