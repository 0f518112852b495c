import pytest

from runner.tracking.stores import opening


@pytest.fixture(params=["directly", "by the client"])
def either_writer(request, monkeypatch):
    """Runs a test as with a schema that is known, and as with one that is not."""
    if request.param == "by the client":
        monkeypatch.setattr(opening, "is_known", lambda revision: False)
