import json
import shlex
import subprocess
import sys

import pytest

from fieldkit.instruments.simulators import SimulatedMeter
from tests.inspected import RIG, inspect


@pytest.fixture
def rig(tmp_path):
    (path := tmp_path / "rig.toml").write_text(RIG.source)
    return path


def steps(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_every_line_is_followed_by_one_step(run, rig):
    answers = "what\nOL\n9,25\n9.9\ndone\n10.1\n"
    result = run("inspect", rig, "--unit", "A1", "--hours", 100, "--json", input=answers)
    shown = steps(result)
    assert [(step["kind"], step.get("id")) for step in shown] == [
        *[("check", "cell-v")] * 3,
        *[("service", "cell")] * 2,
        ("check", "rail-v"),
        ("end", None),
    ]
    assert (shown[3]["last"]["wear"], shown[3]["last"]["condition"]) == (0.75, "service")
    assert shown[-1]["outcome"] == "serviced"
    assert "Overload is not a reading" in result.stderr


def test_a_killed_inspection_resumes_with_every_answer(run, rig):
    words = ["inspect", str(rig), "--unit", "A1", "--json"]
    command = [sys.executable, "-m", "fieldkit", *words, "--hours", "100"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as one:
        one.stdout.readline()
        print("9.2", file=one.stdin, flush=True)
        waiting = json.loads(one.stdout.readline())
        one.kill()
    assert len(json.loads(run("inspections", "--open", "--json").stdout)) == 1
    resumed = steps(run(*words, input="done\n10\n"))
    assert resumed[0] == waiting
    assert (waiting["kind"], resumed[-1]["outcome"]) == ("service", "serviced")


def test_a_person_sees_the_bar_and_the_command_for_the_job(run, rig):
    shown = run("inspect", rig, "--unit", "A 1", "--hours", 100, input="8.9\n10.25\n").stdout
    assert "8.9 V  [##############|######] 110%  FAILED" in shown
    assert "10.25 V  [#####.....|..........] 25%  GOOD" in shown
    job = run(*shlex.split(shown.splitlines()[-1])[1:], "--json", input="done\npass\n")
    assert steps(job)[0]["id"] == "cell"
    assert run("due").stdout == "Nothing is due.\n"


@pytest.mark.parametrize(
    ("flags", "answers", "kinds"),
    [
        ([], "0\njob\ndone\npass\n10\n", "check check replace verify end check end"),
        (["--job"], "0\n10\ndone\npass\n", "check check end replace verify end"),
    ],
)
def test_a_failure_leads_into_a_job(run, rig, flags, answers, kinds):
    result = run("inspect", rig, "--unit", "A1", "--hours", 9, "--json", *flags, input=answers)
    assert [step["kind"] for step in steps(result)] == kinds.split()
    assert json.loads(run("history", "--json").stdout)[0]["replaced"] == ["cell"]


def test_read_without_a_meter_says_so_and_the_step_stays(run, rig):
    result = run("inspect", rig, "--unit", "A1", "--hours", 9, "--json", input="read\n9.9\n10\n")
    assert [step.get("id") for step in steps(result)[:2]] == ["cell-v", "cell-v"]
    assert "Nothing is connected" in result.stderr


def test_a_meter_is_read_as_in_a_job(run, rig, monkeypatch):
    monkeypatch.setattr("fieldkit.cli.lines.CAPTURE_SECONDS", 1)
    answers = "read\nconfirm\n" * 30  # the value never changes, so the meter asks; or is slow
    with SimulatedMeter("scpi-34401a") as meter:
        meter.show(9.6, "dc-voltage")
        flags = "--meter", "scpi-34401a", "--port", meter.port, "--json"
        result = run("inspect", rig, "--unit", "A1", "--hours", 9, *flags, input=answers)
    last = steps(result)[-1]["last"]
    assert last["wear"] == pytest.approx(0.4, abs=0.01)
    assert last["reading"]["raw"]


def test_past_inspections_trends_and_what_is_due(run, rig, bench, tmp_path):
    for hours, volts in ((100, 9.9), (200, 9.78), (300, 9.7)):
        walk = inspect(bench, hours, volts, 10.5, "skip")
    walk.note("=cold")
    assert run("inspections", "--unit", "a1", "--last", 2).stdout.count("service not done") == 2
    assert "Note: =cold" in run("inspections", walk.log.id[:10]).stdout
    full = json.loads(run("inspections", walk.log.id, "--json").stdout)
    assert [finding["wear"] for finding in full["findings"]] == [0.3, 0.5]
    trends = json.loads(run("wear", rig, "--unit", "A1", "--json").stdout)
    assert trends[1]["to_limit"]["hours"] == pytest.approx(700)
    shown = run("wear", rig, "--unit", "A1", "--plot", "--csv", tmp_path / "wear.csv").stdout
    assert "Drift: -1 V per 1000 h." in shown
    assert max(map(len, shown.splitlines())) <= 80
    assert "cell,300.0,9.7,0.3,V" in (tmp_path / "wear.csv").read_text()
    assert "Service now: rail" in run("due").stdout
    assert json.loads(run("due", "--json").stdout)[0]["subsystem"] == "rail"
    assert "no B2" in run("wear", rig, "--unit", "B2", status=1).stderr
    assert "No one inspection" in run("inspections", "zz", status=1).stderr


def test_wear_with_the_square_of_age_is_said_to_speed_up_and_is_foretold(run, rig, bench):
    inspect(bench, 1000, 9.2, "done", 10)  # the cell's age counts from this service
    for age in (100, 200, 300, 400):
        inspect(bench, 1000 + age, round(10 - (age / 1000) ** 2, 3), 10 + age / 1000)
    words = "inspect", rig, "--unit", "A1", "--hours", 1500
    assert "25%, speeds up" in run(*words, input="9.75\n10.49\n").stdout
    rail, cell = json.loads(run("wear", rig, "--unit", "A1", "--json").stdout)
    assert (rail["curvature"], cell["curvature"]) == ("steady", "speeds-up")
    assert cell["to_limit"]["low"] < 500 < cell["to_limit"]["high"]
    assert cell["to_limit"]["hours"] == pytest.approx(500, rel=0.03)
    assert "The wear speeds up" in run("wear", rig, "--unit", "A1", "--plot").stdout


def test_what_is_due_needs_no_scipy(bench):
    inspect(bench, 100, 10, 10.5, "skip")
    script = (
        "import sys; from fieldkit.workbench import bench; "
        "from fieldkit.workbench import wear; "
        "print(len(wear.due(bench.Workbench())), 'scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"1", b"False"]
