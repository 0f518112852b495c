"""Which layout of tables a store has, which the installed MLflow wants, and how an empty store is made.

MLflow names each layout by a *revision*, which it keeps in the table ``alembic_version``. A revision is *known* if
``schemas/`` has its SQL. The tests hold that SQL, and the rows written to it, equal to what MLflow's client makes.
"""

import contextlib
import functools
import importlib.util
import re
import sqlite3
import tempfile
from pathlib import Path

from methods.errors import InvalidInput
from runner.tracking.environment import opening_quietly, prepare_environment
from runner.tracking.stores.address import store_uri

SCHEMAS = Path(__file__).with_name("schemas")

_ASSIGNMENT = re.compile(r"^(down_)?revision\b.*=(.*)$", re.MULTILINE)
_QUOTED = re.compile(r"""["'](\w+)["']""")


class OtherVersion(InvalidInput):
    """A store that another version made, and that has been left as it is. The jobs can go on without it."""


def is_known(revision: str) -> bool:
    """Whether a store of this revision may be written without MLflow."""
    return revision in {path.stem for path in SCHEMAS.glob("*.sql")}


def is_current(revision: str) -> bool:
    """Whether the installed MLflow can open a store of this revision."""
    return revision == installed_revision()


def is_usable(revision: str) -> bool:
    """Whether runs can be written to a store of this revision, by one means or the other."""
    return is_known(revision) or is_current(revision)


def is_older(revision: str) -> bool:
    """Whether the installed MLflow can upgrade a store of this revision."""
    return revision in _migrations()[1]


@functools.cache
def installed_revision() -> str:
    """The revision that the installed MLflow wants: the one that no migration leads on from."""
    reached, left = _migrations()
    if len(reached - left) == 1:
        return next(iter(reached - left))
    with contextlib.closing(_made_by_mlflow()) as database:  # Its migrations are laid out in some new way.
        return revision_of(database)


def revision_of(database: sqlite3.Connection) -> str:
    """A store's revision; blank for a database that is not MLflow's."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchone():
        return ""
    row = database.execute("SELECT version_num FROM alembic_version").fetchone()
    return row[0] if row else ""


def empty_store_sql() -> str:
    """The statements that make an empty store for the installed MLflow, with no experiment in it."""
    if is_known(installed_revision()):
        return (SCHEMAS / f"{installed_revision()}.sql").read_text(encoding="utf-8")
    return sql_from_mlflow()


def sql_from_mlflow() -> str:
    """Those statements as MLflow itself arrives at them, which takes seconds. This is what ``schemas/`` holds."""
    with contextlib.closing(_made_by_mlflow()) as database:
        database.execute("DELETE FROM experiments")
        statements = [line for line in database.iterdump() if line not in ("BEGIN TRANSACTION;", "COMMIT;")]
    return "\n".join(statements) + "\n"


@functools.cache
def _migrations() -> tuple[set[str], set[str]]:
    """The revisions that the installed MLflow's migrations lead to, and those that they lead from.

    They are read as text, because importing MLflow takes longer than all the rest of a job.
    """
    package = importlib.util.find_spec("mlflow")
    reached: set[str] = set()
    left: set[str] = set()
    if package is not None and package.origin is not None:
        for script in Path(package.origin).parent.glob("store/db_migrations/versions/*.py"):
            for down, value in _ASSIGNMENT.findall(script.read_text(encoding="utf-8")):
                (left if down else reached).update(_QUOTED.findall(value))
    return reached, left


def _made_by_mlflow() -> sqlite3.Connection:
    """A new store of the installed MLflow's own making, in memory."""
    prepare_environment()
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    copy = sqlite3.connect(":memory:")
    with tempfile.TemporaryDirectory() as folder, opening_quietly():
        path = Path(folder, "empty.db")
        SqlAlchemyStore(store_uri(path), Path(folder).as_uri()).engine.dispose()
        with contextlib.closing(sqlite3.connect(path)) as original:
            original.backup(copy)
    return copy
