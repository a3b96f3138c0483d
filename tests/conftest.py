import fcntl
import gc
import pickle
import tomllib
from functools import lru_cache
from pathlib import Path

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


# Imports and screens make many small objects, and a search for cycles would walk them all.
gc.set_threshold(100_000, 10, 10)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """One worker goes first and compiles the tests and the libraries, so the others need not."""
    with Path(__file__).open("rb") as turn:
        try:
            fcntl.flock(turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fcntl.flock(turn, fcntl.LOCK_SH)
        return (yield)


def pytest_collection_finish():
    gc.freeze()


def pytest_sessionfinish():
    """Or pytest, and then Python, would search the whole heap several times on the way out."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _toml_is_parsed_once():
    """Most commands read the same few catalogs. Each reader gets a copy, and validates it anew."""
    loads = tomllib.loads
    parsed = lru_cache(maxsize=256)(lambda text: pickle.dumps(loads(text)))

    def remembering(text, **options):
        is_usual = 500 < len(text) < 500_000 and not options
        return pickle.loads(parsed(text)) if is_usual else loads(text, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tomllib, "loads", remembering)
        yield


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
