import gc

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from fieldkit.cli.main import main
from fieldkit.i18n import set_language
from fieldkit.workbench.bench import Workbench

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The screens make many small objects, and a search for cycles would walk every test too."""
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Every test has its own data folder, and speaks English."""
    monkeypatch.setenv("FIELDKIT_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LANGUAGE", "en")
    monkeypatch.setenv("FIELDKIT_DEBUG", "1")
    monkeypatch.delenv("NO_COLOR", raising=False)
    set_language("en")
    return tmp_path / "home"


@pytest.fixture
def bench(home):
    workbench = Workbench(home)
    yield workbench
    workbench.close()


@pytest.fixture
def run():
    """Run a command in this process, and insist on its exit status."""

    def invoke(*arguments, status=0, input=None, env=None):
        words = [str(argument) for argument in arguments]
        result = CliRunner().invoke(main, words, input=input, env=env, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
