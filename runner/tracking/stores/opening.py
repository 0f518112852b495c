"""Opening the store that the options name, in the way that suits it."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from methods.errors import InvalidInput
from methods.notices import Notice, key
from runner.storage.folder import ARTIFACTS
from runner.storage.secrets import masked_address
from runner.tracking.environment import prepare_environment
from runner.tracking.stores.address import scheme_of, store_path, store_uri
from runner.tracking.stores.base import Store
from runner.tracking.stores.client import ClientStore
from runner.tracking.stores.database import adopt, connect, prepare
from runner.tracking.stores.embedded import EmbeddedStore
from runner.tracking.stores.schema import is_known, is_older, is_usable
from runner.tracking.stores.shared import USUAL_PORTS, DatabaseStore, open_database
from runner.tracking.stores.upgrade import other_version, upgrade_file


def open_store(uri: str | None, output_dir: Path, warn: Callable[[str], None]) -> Store:
    """The store at `uri`, or else the one in `output_dir`."""
    prepare_environment()
    path = store_path(uri, output_dir)
    if path is not None:
        # A store that the user names may serve other programs too, which an upgrade would shut out.
        return open_embedded(path, upgraded=warn if uri is None else None)
    uri = str(uri)
    if scheme_of(uri) in USUAL_PORTS:
        return open_database(uri, (output_dir / ARTIFACTS).resolve())
    return _open_server(uri)


def open_embedded(path: Path, upgraded: Callable[[str], None] | None = None) -> Store:
    """The store in one SQLite file, which is created if it is absent.

    One that an older MLflow made is upgraded only if there is an `upgraded` to be told of it.
    """
    revision = prepare(path)
    if upgraded is not None and is_older(revision):
        upgraded(Notice("mlflow_store_upgraded", upgrade_file(path)))
        revision = prepare(path)
    if not is_usable(revision):
        raise other_version(path, revision)
    with contextlib.closing(connect(path)) as database:
        adopt(database, path.parent)
    return EmbeddedStore(path) if is_known(revision) else DatabaseStore(store_uri(path), path.parent / ARTIFACTS)


def _open_server(uri: str) -> Store:
    unsupported = InvalidInput(
        f"{key('tracking.uri')}={masked_address(uri)} is not a store that MLflow supports.\nUse http://host:port for "
        "a server, or sqlite:///path/mlflow.db for a file."
    )
    if scheme_of(uri) in ("", "file", "sqlite") and uri != "databricks":
        raise unsupported
    from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException

    store = ClientStore(uri)
    try:
        store.client  # noqa: B018 - making the client is what finds out whether a plugin knows the scheme.
    except UnsupportedModelRegistryStoreURIException:
        raise unsupported from None
    return store
