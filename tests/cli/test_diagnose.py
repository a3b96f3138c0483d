import json
import resource
import tempfile
from pathlib import Path

import pytest

from fieldkit import load_catalog
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.workbench import jobs
from tests.processes import KillTrial, exchange, started
from tests.support import chain


@pytest.fixture
def rig(tmp_path):
    (path := tmp_path / "rig.toml").write_text(chain(4).source)
    return path


@pytest.fixture
def diagnose(run, rig):
    def answer(answers, *flags, unit="U1", status=0):
        words = ["diagnose", rig, "--unit", unit, "--hours", 100, "--json", *flags]
        result = run(*words, input="".join(f"{line}\n" for line in answers), status=status)
        steps = [json.loads(line) for line in result.stdout.splitlines()]
        return [step.get("id") or step.get("outcome") or step["kind"] for step in steps]

    return answer


def history(run, *arguments):
    return json.loads(run("history", "--json", *arguments).stdout)


def test_a_job_is_logged_with_its_readings(run, diagnose):
    steps = diagnose(["4,98 V", "undo", "498 mV", "pass", "done", "pass"], "--note", "wet")
    assert steps == ["at-s1", "at-s2", "at-s1", "at-s0", "s1", "verify", "repaired"]
    [job] = history(run)
    assert [job[key] for key in ("catalog", "unit", "outcome", "replaced", "notes")] == [
        *("rig", "U1", "repaired", ["s1"], ["wet"])
    ]
    full = history(run, job["job"][:6])
    assert full["steps"][0]["reading"] == {"value": 0.498, "unit": "V", "typed": "498 mV"}
    assert [step["result"] for step in full["undone"]] == ["pass"]
    assert "498 mV" in run("history", job["job"][:6]).stdout


def test_a_senseless_answer_repeats_the_step_and_logs_nothing(run, diagnose):
    assert diagnose(["", "5 A", "done", "undo", "why", "x" * 30_000], status=1) == ["at-s1"] * 7
    assert history(run, history(run)[0]["job"])["steps"] == []


def test_it_resumes_with_its_own_catalog_after_the_file_has_changed(run, diagnose, rig):
    assert diagnose(["pass"], status=1) == ["at-s1", "at-s2"]
    assert history(run)[0]["outcome"] is None
    rig.write_text(chain(1).source)
    assert diagnose(["undo", "pass", "pass", "done", "pass"])[:4] == [
        "at-s2",
        "at-s1",
        "at-s2",
        "s3",
    ]
    assert [job["outcome"] for job in history(run)] == ["repaired"]


def test_it_resumes_at_the_recorded_step_whatever_the_planner_now_says(diagnose, monkeypatch):
    diagnose([], status=1)
    plan_for_job, skewed = jobs.plan_for_job, {"s0": 1e6, "s1": 1, "s2": 1, "s3": 1}
    monkeypatch.setattr(jobs, "plan_for_job", lambda b, c, _rates: plan_for_job(b, c, skewed))
    assert diagnose(["fail", "fail", "done", "pass"]) == [
        *("at-s1", "at-s0", "s0", "verify", "repaired")
    ]


def test_enough_field_failures_change_the_first_check(run, diagnose, rig):
    for unit in range(6):
        diagnose(["done", "pass"], "--failed", "at-s0", unit=f"U{unit}")
    rates = json.loads(run("rates", rig, "--json").stdout)["subsystems"]
    assert (rates[0]["failures"], rates[0]["hours"]) == (6, 600)
    assert rates[0]["rate"] == pytest.approx((1 + 6) / (1 / 10e-6 + 600) * 1e6)
    assert diagnose([], unit="new", status=1) == ["at-s0"]


def test_an_escalated_job_lists_its_suspects(run, diagnose):
    assert diagnose(["pass", "escalate"])[-1] == "escalated"
    assert history(run)[0]["suspects"][:2] == ["s3", "s2"]


def test_history_is_searched_by_unit_part_and_note(run, diagnose):
    diagnose(["fail", "fail", "done", "pass"], "--note", "Вода всередині", unit="A-17")
    diagnose(["done", "pass"], "--passed", "at-s2", unit="B-20")
    for words, units in {"вода": ["A-17"], "S3": ["B-20"], "a-17 s3": [], "%": []}.items():
        assert [job["unit"] for job in history(run, "--search", words)] == units


def test_plain_lines_brief_the_technician_and_read_the_meter(run):
    with SimulatedMeter("scpi-34401a") as meter:
        meter.show(15.1, "dc-voltage")
        flags = ["--unit", "7", "--hours", "1", "--meter", "34401A", "--port", meter.port]
        output = run("diagnose", "field-radio", *flags, input="\nescalate\n").stdout
    assert "Where: Accessory socket" in output and "Passes: 13 V to 16.8 V" in output
    assert "-> 15.1 V PASS" in output and "Outcome: escalated" in output


def test_the_demo_narrates_a_whole_job_and_keeps_nothing(run, home):
    output = run("demo", "--fault", "regulator-9v").stdout
    title = load_catalog("field-radio").subsystem["regulator-9v"].title
    assert "Outcome: repaired" in output and f"Failed: {title}" in output
    assert "scpi-34401a" in output and not home.exists()


def test_random_kills_lose_nothing_that_was_acknowledged():
    # Not tmp_path, which may be in memory: there a write ends too soon for a kill to meet it.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        trial = KillTrial(Path(folder) / "home", seed=1)
        trial.run(10)
    assert trial.acknowledged >= 8 and len(trial.kept) > trial.acknowledged


def test_a_second_copy_on_the_same_job_is_told_and_overwrites_nothing(home, rig, run):
    words = ["diagnose", rig, "--unit", "U1", "--hours", 1, "--json"]
    with started(home, *words) as first:
        step = exchange(first)
        with started(home, *words) as second:
            assert exchange(second) == step
            assert exchange(second, "pass")["id"] == "at-s2"
        assert exchange(first, "fail") is None
        assert first.wait() == 1 and "Another copy of fieldkit" in first.stderr.read()
    assert [step["result"] for step in history(run, history(run)[0]["job"])["steps"]] == ["pass"]


def test_an_answer_that_cannot_be_stored_is_not_acknowledged(home, rig, diagnose):
    with started(home, "diagnose", rig, "--unit", "U1", "--hours", 1, "--json") as process:
        step = exchange(process)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
        assert exchange(process, "pass") is None
        assert process.wait() == 1 and "Earlier records are safe" in process.stderr.read()
    assert diagnose([], status=1) == [step["id"]]
