"""Text as MLflow will take it, and names for runs."""

import re
from pathlib import PurePath
from typing import Any

from runner.storage.folder import MAIN_OPTIONS, JobRecord

LONGEST_NAME = 250
_LONGEST_VALUE = 5_000
_SHOWN = 20
"""About how many characters of a run's name the UI shows."""


def run_name(record: JobRecord, swept: list[str]) -> str:
    """A name that differs from those of the sweep's other jobs within the characters that are shown.

    That is ``bandwidth=2`` where one setting is swept and it fits, and otherwise the job's number and the swept values
    alone, as in ``14: epanechnikov nw 2``. A lone job has its main options, the most telling first.
    """
    values = [_short(key, record.settings[key]) for key in swept if key in record.settings]
    if not swept:
        name = " ".join(str(record.settings[key]) for key in reversed(MAIN_OPTIONS) if key in record.settings)
    else:
        name = f"{swept[0].rpartition('.')[2]}={' '.join(values)}"
        is_file = swept[0].endswith("path")  # Files in two folders may share a name.
        if len(swept) > 1 or len(name) > _SHOWN or is_file:
            name = f"{record.job}: {' '.join(values)}"
    if record.status == "skipped":
        name += " (skipped)"
    return as_text(name or record.job)[:LONGEST_NAME]


def as_key(name: str) -> str:
    """The name of a parameter or metric, in the characters that MLflow allows on every system."""
    return re.sub(r"[^\w.\- ]", "_", name)[:LONGEST_NAME]


def as_text(value: Any) -> str:
    """The value of a parameter or tag."""
    text = "null" if value is None else str(value)
    return text[:_LONGEST_VALUE].encode(errors="replace").decode()


def as_markdown(lines: list[str]) -> str:
    """The UI renders a run's description as Markdown, and a user's text must stay text."""
    escaped = [re.sub(r"([\\`*_\[\]])", r"\\\1", line).replace("<", "&lt;") for line in lines if line]
    return "\n\n".join(escaped)


def _short(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return PurePath(value).name if key.endswith("path") and isinstance(value, str) else as_text(value)
