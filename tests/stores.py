"""Looking into MLflow stores, and making old ones, for the tests of tracking."""

import contextlib
import os
import shutil
import sqlite3
import warnings
from pathlib import Path
from unittest import mock

import pytest

from runner.tracking.stores.address import store_uri
from runner.tracking.stores.schema import installed_revision, is_known

FORMAT_1 = Path(__file__).parent / "runner/tracking/format_1"

known_schema = pytest.mark.skipif(
    not is_known(installed_revision()), reason="needs the release of MLflow that the dev extra names"
)


def sql(outputs, statement, *arguments, file="mlflow.db"):
    with contextlib.closing(sqlite3.connect(outputs / file)) as database, database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(statement, arguments)]


def run_ids(outputs, file="mlflow.db"):
    """Of the runs that have not been deleted."""
    return {row["run_uuid"] for row in sql(outputs, "SELECT * FROM runs WHERE lifecycle_stage = 'active'", file=file)}


def format_1(outputs):
    """An output_dir as format 1 wrote it: a sweep, another that resumed it, and a lone job in a second experiment."""
    shutil.copytree(FORMAT_1, outputs, ignore=shutil.ignore_patterns("*.sql"))
    with contextlib.closing(sqlite3.connect(outputs / "mlflow.db")) as database:
        database.executescript((FORMAT_1 / "mlflow.sql").read_text().replace("{OUTPUTS}", outputs.as_uri()))
        database.execute("PRAGMA journal_mode = WAL")
    return outputs


def results(outputs):
    """The content of every file in the invocations' folders."""
    return {path.relative_to(outputs): path.read_bytes() for path in outputs.glob("2*/**/*") if path.is_file()}


def delete_every_run(outputs):
    sql(outputs, "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = 1")


def collect_garbage(outputs):
    """Run ``mlflow gc`` on a store."""
    from click.testing import CliRunner
    from mlflow.cli import gc

    uri = store_uri(outputs / "mlflow.db")
    with mock.patch.dict(os.environ, MLFLOW_TRACKING_URI=uri), warnings.catch_warnings(action="ignore"):
        ended = CliRunner().invoke(gc, ["--backend-store-uri", uri], catch_exceptions=False)
    assert "permanently deleted" in ended.output
