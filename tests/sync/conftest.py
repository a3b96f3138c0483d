import pytest

from tests.sync.crews import Crews


@pytest.fixture
def crews(tmp_path):
    made = Crews(tmp_path)
    yield made
    made.close()


@pytest.fixture
def stick(tmp_path):
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick"


@pytest.fixture
def small_bundles(monkeypatch):
    """Even the smallest logbook leaves out what the fleet holds."""
    monkeypatch.setattr("fieldkit.workbench.stick_sync.FEW_RECORDS", 0)
    monkeypatch.setattr("fieldkit.sync.holdings.FEW_RECORDS", 0)
