"""A database that MLflow's client opens itself: PostgreSQL and its like, or a SQLite file of an unknown schema."""

import socket
from pathlib import Path
from typing import Any

from methods.errors import InvalidInput
from methods.notices import key
from runner.storage.secrets import masked, masked_address
from runner.tracking.contents import Contents
from runner.tracking.environment import opening_quietly
from runner.tracking.stores.address import scheme_of
from runner.tracking.stores.artifacts import local_path, run_folder
from runner.tracking.stores.client import ClientStore
from runner.tracking.stores.schema import is_current
from runner.tracking.stores.upgrade import other_version

USUAL_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
"""For each kind of database server that MLflow supports."""

_CONNECT_SECONDS = 5
_LONGEST_ADDRESS = 200
"""The width of MLflow's column for a run's artifacts, which only SQLite does not enforce."""
_OURS = "graduation_runner.artifacts"
"""A tag on the experiments whose place for artifacts was chosen here."""


class DatabaseStore(ClientStore):
    """A database holds no files, and left to itself MLflow would put them in ``./mlruns``. Here they go in `root`."""

    def __init__(self, uri: str, root: Path) -> None:
        super().__init__(uri)
        self._root = root
        with opening_quietly():
            self._engine = self.client._tracking_client.store.engine

    def close(self) -> None:
        """MLflow keeps a database's connections for the life of the process, even if its file is then replaced."""
        self._engine.dispose()

    def _create_experiment(self, name: str) -> str:
        return self.client.create_experiment(name, self._root.as_uri(), tags={_OURS: "output_dir"})

    def _create_run(self, experiment_id: str, contents: Contents) -> Any:
        run = super()._create_run(experiment_id, contents)
        wanted = run_folder(self._root, run.info.run_id).as_uri()
        if run.info.artifact_uri != wanted and not self._was_chosen(experiment_id):
            self._redirect(run.info.run_id, wanted)
            return self.client.get_run(run.info.run_id)
        return run

    def _was_chosen(self, experiment_id: str) -> bool:
        """Whether a person chose where this experiment keeps artifacts, as opposed to MLflow or another output_dir."""
        experiment = self.client.get_experiment(experiment_id)
        place = local_path(experiment.artifact_location)
        if place is None:
            return scheme_of(experiment.artifact_location) != "mlflow-artifacts" and ":" in experiment.artifact_location
        return _OURS not in experiment.tags and place.parts[-2:] != ("mlruns", experiment_id)

    def _redirect(self, run_id: str, uri: str) -> None:
        """The client has no call for this. The column is in every schema."""
        from sqlalchemy import text

        with self._engine.begin() as connection:
            statement = text("UPDATE runs SET artifact_uri = :uri WHERE run_uuid = :run_id")
            connection.execute(statement, {"uri": uri, "run_id": run_id})


def open_database(uri: str, root: Path) -> DatabaseStore:
    """The store in a database server.

    A mistake that no waiting will mend, such as a missing driver or a wrong password, raises InvalidInput. A server
    that is not there raises OSError.
    """
    if len(run_folder(root, "0" * 32).as_uri()) > _LONGEST_ADDRESS:
        raise InvalidInput(
            f"The path {root} is too long for MLflow to keep in a database. Choose a shorter output_dir."
        )
    engine = _engine(uri)
    host = engine.url.host
    if host and not host.startswith("/"):
        # Drivers report a server that is away and one that says no with the same exception, so knock first.
        socket.create_connection((host, engine.url.port or USUAL_PORTS[scheme_of(uri)]), _CONNECT_SECONDS).close()
    try:
        revision = _revision(engine)
        # Checked first because MLflow, on finding a table missing, migrates a database without asking.
        if revision and not is_current(revision):
            raise other_version(uri, revision)
        return DatabaseStore(uri, root)
    except InvalidInput:
        raise
    except Exception as error:  # Each driver has its own.
        said = masked(" ".join(str(getattr(error, "orig", error)).split()))[:300]
        raise InvalidInput(
            f"The database refused {key('tracking.uri')}={masked_address(uri)}\nIt said: {said}\nCheck the user, the "
            "password and the database's name, and that the user may create tables there."
        ) from None


def _engine(uri: str) -> Any:
    import sqlalchemy

    try:
        if "@" in (sqlalchemy.make_url(uri).host or ""):
            raise ValueError  # The rest of a password, which must not be looked up as a host.
        return sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    except ImportError as error:
        package = {"psycopg": '"psycopg[binary]"', "psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient"}
        raise InvalidInput(
            f"The driver {error.name} is not installed, and {key('tracking.uri')}={masked_address(uri)} needs it. "
            f"Run: pip install {package.get(str(error.name), error.name)}"
        ) from None
    except (ValueError, sqlalchemy.exc.ArgumentError):
        raise InvalidInput(
            f"{key('tracking.uri')}={masked_address(uri)} is not an address that SQLAlchemy can use.\nCheck the "
            "driver's name after any +, and the port. Write an at sign in a password as %40."
        ) from None


def _revision(engine: Any) -> str:
    """Blank for a database in which MLflow has yet to make its tables."""
    import sqlalchemy

    with engine.connect() as connection:
        if not sqlalchemy.inspect(connection).has_table("alembic_version"):
            return ""
        return connection.scalar(sqlalchemy.text("SELECT version_num FROM alembic_version")) or ""
