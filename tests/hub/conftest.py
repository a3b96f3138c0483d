import contextlib

import pytest

from fieldkit.sync import client
from tests.hub.serving import NO_POSTGRES, Running, has_postgres, postgres_cluster
from tests.sync.conftest import crews  # noqa: F401 - a fixture


@pytest.fixture(scope="session")
def postgres():
    if not has_postgres():
        pytest.skip(NO_POSTGRES)
    with postgres_cluster() as fresh:
        yield fresh


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    if request.param == "sqlite":
        return tmp_path / "hub.sqlite"
    return request.getfixturevalue("postgres")()


@pytest.fixture
def serve(database, monkeypatch):
    monkeypatch.setattr(client, "PAUSES", (0, 0))
    with contextlib.ExitStack() as stack:

        def start(*tls, **limits):
            return stack.enter_context(contextlib.closing(Running(database, *tls, **limits)))

        yield start


@pytest.fixture
def hub(serve):
    return serve()


@pytest.fixture
def small_pages(monkeypatch):
    """One record to a batch, and two batches to a message."""
    monkeypatch.setattr("fieldkit.sync.laptop.MAX_LISTED", 1)
    monkeypatch.setattr("fieldkit.workbench.hub_sync.PAGE_BATCHES", 2)
