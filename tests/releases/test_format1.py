"""What the release of format 1 stored opens whole today, and gives the same answers."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main

RELEASE = Path(__file__).parent / "format1"


def released(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


ANSWERS = released("answers")


def assert_kept(then, now, where="$"):
    """Keys may be added; none may be changed or lost."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}.{key} is lost"
            assert_kept(value, now[key], f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        assert type(now) is type(then), where
        assert now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then), where


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Commands run in a copy of the release's files."""
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))


@pytest.fixture
def old_home(home):
    shutil.copytree(RELEASE / "home", home)


def assert_same_answer(run, name):
    answer = ANSWERS[name]
    assert_kept(answer["json"], json.loads(run(*answer["command"].split(), "--json").stdout), name)


def step_after(catalog, unit, line=""):
    """Resume a unit's job, type one line or none, and return the step that it stops at."""
    command = ["diagnose", catalog, "--unit", unit, "--json"]
    result = CliRunner().invoke(main, command, input=line, catch_exceptions=False)
    assert result.stdout, result.output
    return json.loads(result.stdout.splitlines()[-1])


@pytest.mark.parametrize("name", ANSWERS)
def test_the_data_folder_gives_the_same_answer(old_home, run, name):
    assert_same_answer(run, name)


@pytest.mark.parametrize(
    ("catalog", "unit", "faulty", "failing"),
    [
        ("beacon", "B-9", "driver", {"drive", "light"}),
        # The job goes on under the revision that it began with, whatever is bundled today.
        ("field-radio", "R-2", "handset", {"earpiece"}),
    ],
)
def test_an_open_job_resumes_and_can_be_finished(old_home, run, catalog, unit, faulty, failing):
    step = step_after(catalog, unit)
    assert_kept(released("resumes")[unit], step)

    mended = False
    for _ in range(20):
        if step["kind"] == "end":
            break
        if step["kind"] in ("check", "verify"):
            fails = not mended and (step["kind"] == "verify" or step["id"] in failing)
            answer = "fail" if fails else "pass"
        else:
            mended |= (step["kind"], step.get("id")) == ("replace", faulty)
            answer = "done"
        step = step_after(catalog, unit, f"{answer}\n")

    (before,) = [job for job in ANSWERS["history"]["json"] if job["unit"] == unit]
    (job,) = json.loads(run("history", "--unit", unit, "--json").stdout)
    assert (job["job"], job["outcome"], job["failed"]) == (before["job"], "repaired", [faulty])


def test_the_bundle_brings_the_same_answers_to_a_new_laptop(run):
    (fingerprint,) = released("signers")
    run("trust", "enrol", fingerprint, "--designer")
    run("sync", "import", ".")
    assert "beacon" in run("catalog", "list").stdout  # Only a publication is offered for new jobs.
    for name in ANSWERS:
        assert_same_answer(run, name)


def test_the_old_logbook_still_syncs_to_a_new_laptop(old_home, run, tmp_path, monkeypatch):
    run("sync", "export", "stick")
    monkeypatch.setenv("FIELDKIT_HOME", str(tmp_path / "other"))
    run("sync", "import", "stick", "--trust")
    assert_same_answer(run, "history")


def test_the_meters_are_still_registered(old_home, run):
    assert_kept(released("meters"), json.loads(run("meters", "--json").stdout)["meters"])


def test_the_recording_replays(run):
    lines = run("read", "--replay", "recording.jsonl", "--json").stdout.splitlines()
    assert_kept(released("replay"), [json.loads(line) for line in lines])
