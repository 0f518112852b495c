"""The schema that is written directly, and stores that other versions made."""

import contextlib
import re
import sqlite3
import subprocess
import sys

import pytest

import runner
from methods import InvalidInput
from runner.cli import main
from runner.tracking.contents import job_contents, sweep_contents
from runner.tracking.stores import schema
from runner.tracking.stores.address import store_uri
from runner.tracking.stores.client import ClientStore
from runner.tracking.stores.upgrade import upgrade
from tests.stores import known_schema, run_ids, sql
from tests.sweeps import KERNEL, TOY, latest, stored_runs


def test_the_revision_read_from_mlflows_files_is_the_one_it_reports():
    from mlflow.store.db.utils import _get_latest_schema_revision

    assert schema.installed_revision() == _get_latest_schema_revision()
    assert schema.is_older("4465047574b1")
    assert not schema.is_older(schema.installed_revision())


@known_schema
@pytest.mark.slow
def test_every_shipped_schema_is_what_mlflow_makes():
    def lines(text):
        """MLflow lists a table's constraints in no fixed order."""
        statements = re.sub(r"(?m)^--.*\n", "", text).split(";\n")
        return sorted(sorted(line.strip(", \t") for line in statement.splitlines()) for statement in statements)

    assert [path.stem for path in schema.SCHEMAS.iterdir()] == [schema.installed_revision()]
    assert lines(schema.empty_store_sql()) == lines(schema.sql_from_mlflow())


@known_schema
@pytest.mark.parametrize("job", [TOY, KERNEL])
@pytest.mark.slow
def test_rows_written_directly_equal_those_of_mlflows_client(outputs, job):
    runner.run([*job, "tracking.detail=full"], quiet=True)
    invocation, store = latest(outputs), ClientStore(store_uri(outputs / "mlflow.db"))
    (record,) = invocation.records()
    other = store.client.create_experiment("other", (outputs / "artifacts").as_uri())
    sweep = sweep_contents(invocation, "FINISHED", record.started + record.seconds)
    pairs = [
        (record.run_id, store.put(other, job_contents(invocation, record))),
        (invocation.manifest.run_id, store.put(other, sweep)),
    ]

    def rows(query, key):
        unlike = {"experiment_id", "input_uuid", "source_id", "dataset_uuid"}
        found = [row for row in sql(outputs, query, key) if row.get("key") != "owner"]
        return sorted(str({k: v for k, v in row.items() if k not in unlike}).replace(key, "") for row in found)

    tables = sql(outputs, "SELECT m.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE c.name = 'run_uuid'")
    assert len(tables) >= 5
    queries = [f"SELECT * FROM {table['name']} WHERE run_uuid = ?" for table in tables]
    queries.append("SELECT * FROM inputs JOIN datasets ON source_id = dataset_uuid WHERE destination_id = ?")
    for direct, by_client in pairs:
        assert [rows(query, direct) for query in queries] == [rows(query, by_client) for query in queries]
        assert bool(rows(queries[-1], direct)) == (job is KERNEL)
        listed = [[(item.path, item.file_size) for item in store.client.list_artifacts(i)] for i in (direct, by_client)]
        assert listed[0] == listed[1]

    # No table is written by the one and not by the other.
    names = [row["name"] for row in sql(outputs, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    counts = {name: len(sql(outputs, f"SELECT * FROM {name}")) for name in names}
    odd = {name for name, count in counts.items() if count % 2}
    assert odd <= {"alembic_version", "workspaces", "graduation_runner", "experiments", "experiment_tags", "tags"}
    ours, theirs = sql(outputs, "SELECT * FROM experiments WHERE experiment_id > 0")
    differing = {column for column in ours if ours[column] != theirs[column]}
    assert differing == {"experiment_id", "name", "creation_time", "last_update_time"}


@known_schema
@pytest.mark.slow
def test_a_run_imports_neither_mlflow_nor_sqlalchemy(tmp_path):
    code = f"import runner, sys; runner.run({TOY!r}, quiet=True); print({{'mlflow', 'sqlalchemy'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "set()\n"
    assert len(run_ids(tmp_path / "outputs")) == 2


@pytest.mark.parametrize(
    ("change", "named", "advice"),
    [
        ("UPDATE alembic_version SET version_num = 'from_the_future'", False, "pip install --upgrade mlflow"),
        ("UPDATE alembic_version SET version_num = '4465047574b1'", True, "python -m runner upgrade"),
        ("UPDATE graduation_runner SET format = 2", False, "format 2"),
    ],
)
def test_a_store_of_another_version_is_left_untouched_and_the_jobs_run(outputs, capsys, change, named, advice):
    sql(outputs, change)
    sql(outputs, "DROP TABLE trace_tags")  # A missing table is what makes MLflow migrate without asking.
    before = (outputs / "mlflow.db").read_bytes()
    assert main([*TOY, *["tracking.uri=sqlite:///outputs/mlflow.db"] * named]) == 0
    assert " ".join(capsys.readouterr().err.split()).count(advice) == 1
    assert list(runner.load(outputs).status) == ["finished"]
    assert (outputs / "mlflow.db").read_bytes() == before


def make_older_store(path):
    """By MLflow's own migrations, stopping one short, and with an experiment in it."""
    import sqlalchemy
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    path.parent.mkdir()
    engine, config = sqlalchemy.create_engine(store_uri(path)), _get_alembic_config(store_uri(path))
    older = next(
        script.revision
        for script in ScriptDirectory.from_config(config).walk_revisions()
        if script.revision != schema.installed_revision()
    )
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, older)
    engine.dispose()
    sql(path.parent, "INSERT INTO experiments (experiment_id, name, lifecycle_stage) VALUES (7, 'mine', 'active')")
    return older


@pytest.mark.slow
def test_an_older_store_is_upgraded_beside_a_backup(tmp_path, capsys):
    outputs = tmp_path / "95% runs"
    older = make_older_store(outputs / "mlflow.db")
    (outputs / "mlflow.db.backup-1").write_text("an earlier backup")
    summary = runner.run([*TOY, f"output_dir='{outputs}'"], quiet=True)
    assert "mlflow.db.backup-2" in "".join(capsys.readouterr().err.split())
    assert (outputs / "mlflow.db.backup-1").read_text() == "an earlier backup"
    assert sql(outputs, "SELECT * FROM alembic_version", file="mlflow.db.backup-2") == [{"version_num": older}]
    assert not run_ids(outputs, "mlflow.db.backup-2")
    client = stored_runs(outputs)[0]
    assert client.get_run(summary.run_id[0]).info.status == "FINISHED"
    assert client.get_experiment("7").name == "mine"
    assert "already" in upgrade(outputs, None)


@pytest.mark.slow
def test_an_upgrade_that_fails_changes_nothing(outputs):
    sql(outputs, "UPDATE alembic_version SET version_num = '4465047574b1'")  # Its tables belie that.
    before = (outputs / "mlflow.db").read_bytes()
    with pytest.raises(InvalidInput, match=r"could not upgrade.*Move it aside"):
        upgrade(outputs, None)
    assert (outputs / "mlflow.db").read_bytes() == before
    assert {path.name for path in outputs.iterdir()} <= {"mlflow.db", "mlflow.db.lock"}


def test_a_database_that_is_not_mlflows_is_refused_untouched(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "mlflow.db")) as database:
        database.execute("CREATE TABLE members (name TEXT)")
    with pytest.raises(InvalidInput, match="not a store of MLflow's"):
        runner.run([*TOY, f"output_dir={tmp_path}"], quiet=True)
    assert len(sql(tmp_path, "SELECT * FROM sqlite_master")) == 1
