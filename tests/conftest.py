import os
import shutil

import pytest

# Set before NumPy and MLflow load: test processes share the cores, and nothing may be sent anywhere.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""

from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test is skipped")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nA test was skipped, and --no-skips allows none. The reasons are below.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from runner.tracking.stores.opening import open_embedded

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    open_embedded(path).close()
    return path


@pytest.fixture
def outputs(tmp_path, empty_store, monkeypatch):
    """The default output_dir of an empty working folder, with a store ready, since making one takes a second."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outputs").mkdir()
    shutil.copy(empty_store, tmp_path / "outputs")
    return tmp_path / "outputs"


@pytest.fixture(scope="session")
def faults_in_messages():
    from tests.advice import watch_studies

    with pytest.MonkeyPatch.context() as monkeypatch:
        yield watch_studies(monkeypatch)


@pytest.fixture(autouse=True)
def sound_messages(faults_in_messages):
    """Fails any test in which a built-in study gives a message with no code, or advises a key that it lacks."""
    yield
    found = list(dict.fromkeys(faults_in_messages))
    faults_in_messages.clear()
    assert not found, "\n".join(found)
