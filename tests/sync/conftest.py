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
