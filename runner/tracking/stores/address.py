"""Between a SQLite file and its address.

SQLAlchemy 2.1 decodes ``%`` escapes in such an address and 2.0 does not, so the installed one both reads and spells it.
"""

import os
import shlex
import subprocess
from pathlib import Path

from methods.errors import InvalidInput
from runner.storage.folder import STORE


def scheme_of(uri: str) -> str:
    """The kind of store, without its driver: ``postgresql`` for ``postgresql+psycopg2://host``. Blank if none."""
    scheme, separator, _ = uri.partition("://")
    return scheme.partition("+")[0] if separator else ""


def store_path(uri: str | None, output_dir: Path, start: Path = Path()) -> Path | None:
    """The SQLite file that the options name, with a relative address led from `start`. None for any other store."""
    if uri is None:
        return (output_dir / STORE).resolve()
    if scheme_of(uri) != "sqlite" or ":///" not in uri:
        return None
    from sqlalchemy import make_url

    file = make_url(uri).database
    return (start / file).resolve() if file and file != ":memory:" else None


def store_uri(path: Path) -> str:
    """The address at which MLflow finds this file."""
    from sqlalchemy import URL, make_url

    uri = URL.create("sqlite", database=path.as_posix()).render_as_string()
    if make_url(uri).database != path.as_posix():
        raise InvalidInput(
            f"This version of SQLAlchemy has no address for {path}. Take the ? out of the folder's name, "
            "or run: pip install --upgrade sqlalchemy"
        )
    return uri


def with_store(uri: str, command: str) -> str:
    """One of MLflow's commands, as it is typed to act on the store at `uri`."""
    if os.name == "nt":
        return f"set {subprocess.list2cmdline([f'MLFLOW_TRACKING_URI={uri}'])} && {command}"
    return f"MLFLOW_TRACKING_URI={shlex.quote(uri)} {command}"
