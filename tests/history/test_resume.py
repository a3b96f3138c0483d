"""Open work is resumed only where it is surely the same work, and no repair is ever hidden."""

import json

import pytest

from fieldkit.diagnosis.steps import Situation
from fieldkit.errors import FieldkitError
from fieldkit.workbench.corrections import correct
from fieldkit.workbench.inspection import job_from, resume_inspection
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.units import arrive
from tests.history.conftest import MEASURE, radio
from tests.logged import thread
from tests.support import make_catalog


def test_a_second_crew_s_repair_is_a_job_of_its_own(laptops):
    a, b = laptops("a b")
    a.begin("R-1", 100)
    a.crew.give(b.crew)
    a.repair("R-1", 100, "fuse")
    assert "from another laptop" in b.begin("R-1", 900).stderr
    b.repair("R-1", 900, "amp")
    a.swap(b)
    for laptop in a, b:
        assert laptop.jobs == [(100, ["fuse"]), (900, ["amp"])]
        assert laptop.seen() == {"fuse": (1, 900), "psu": (0, 900), "amp": (1, 900)}


@pytest.mark.parametrize("command", ["diagnose", "inspect"])
@pytest.mark.parametrize(
    ("own", "hours", "flags", "resumed"),
    [
        (True, 100, [], True),
        (True, 108, [], False),
        (True, 900, ["--resume"], True),
        (True, None, [], True),
        (False, 100, [], False),
        (False, 100, ["--resume"], True),
    ],
)
def test_which_work_is_resumed(laptops, command, own, hours, flags, resumed):
    a, b = laptops("a b")
    a.begin("R-1", 100, command=command)
    a.crew.give(b.crew)
    laptop = a if own else b
    said = laptop.begin("r-1", hours, *flags, command=command).stderr
    listed = laptop.json("history" if command == "diagnose" else "inspections")
    assert ("Resuming" in said, len(listed)) == (resumed, 2 - resumed)
    ended = command == "inspect" and own and not resumed
    assert [work["outcome"] for work in listed].count(None) == len(listed) - ended


def test_a_job_an_hour_later_is_another_but_an_inspection_is_the_same(one):
    for command in "diagnose", "inspect":
        one.begin(command, 100, command=command), one.begin(command, 101, command=command)
    assert (len(one.json("history")), len(one.json("inspections"))) == (2, 1)


def test_of_several_open_jobs_the_one_at_these_hours_is_resumed(one):
    one.begin("R-1", 100), one.begin("R-1", 200)
    one.repair("R-1", 100, "psu")
    assert one.jobs == [(100, ["psu"]), (200, [])]
    assert "nothing open" in one.begin("R-2", 5, "--resume").stderr


def test_the_hours_of_a_new_meter_find_the_open_job(one):
    one.repair("R-1", 50, "psu", "--meter-replaced-at", 2700)
    assert one.jobs == [(2750, ["psu"])]


def test_a_job_that_was_handed_over_is_then_the_new_laptop_s(laptops):
    a, b = laptops("a b")
    a.begin("R-1", 100)
    a.crew.give(b.crew)
    b.begin("R-1", 100, "--resume", answers="skip\n")
    a.swap(b)
    assert "Resuming" in b.begin("R-1", 100).stderr
    assert "from another laptop" in a.begin("R-1", 100).stderr


@pytest.mark.parametrize(("fault", "failures"), [("amp", [1, 0, 1]), ("fuse", [1, 0, 0])])
def test_both_ends_of_one_job_are_listed_and_one_failure_counts_once(laptops, fault, failures):
    a, b = laptops("a b")
    a.begin("R-1", 100)
    a.crew.give(b.crew)
    a.repair("R-1", 100, "fuse"), b.repair("R-1", 100, fault, "--resume")
    assert "If one is a mistake, void it" in a.swap(b)
    first, second = a.json("history")
    assert [first, second] == b.json("history")
    assert a.json("history", first["job"][:8])["other_versions"] == [second["job"]]
    assert [count for count, _hours in a.seen().values()] == failures
    mistake = first if first["failed"] == [fault] else second
    a.run("correct", mistake["job"], "--void")
    assert [count for count, _hours in a.seen().values()] == [1, 0, 0]


def test_work_in_hand_goes_on_when_another_laptop_s_end_arrives(laptops):
    a, b = laptops("a b")
    mine = start_job(a.bench, arrive(a.bench, a.catalog, "R-1", 100))
    a.crew.give(b.crew)
    mine.answer("skip")
    b.repair("R-1", 100, "fuse", "--resume")
    b.crew.give(a.crew)
    mine.answer("escalate")
    assert sorted(job["outcome"] for job in a.json("history")) == ["escalated", "repaired"]


def test_a_resumed_job_keeps_the_rates_catalog_and_situation_that_it_began_with(one):
    one.load(*(f"U,{hours},psu," for hours in range(1, 9)))
    arrival = arrive(one.bench, one.catalog, "R-1", 100)
    job = start_job(one.bench, arrival, Situation(known={"at-fuse": "pass"}))
    one.load(*(f"U,{hours},amp," for hours in range(10, 60)))
    one.use(radio("fuse", "psu", "other"))
    assert resume_job(one.bench, job.log.id).job.suspects == job.job.suspects
    assert job.job.suspects[0] == ("psu", pytest.approx(0.9, abs=0.05))
    assert json.loads(one.begin("R-1", 100).stdout)["id"] == job.step.id


def test_a_step_at_which_a_job_was_resumed_or_undone_has_no_time(one):
    one.begin("R-1", 100)
    one.begin("R-1", 100, answers="skip\nskip\nskip\nundo\nskip\n")
    steps = one.json("history", one.last_job)["steps"]
    assert [step["seconds"] is None for step in steps] == [True, False, True]


def test_on_request_this_laptop_s_open_job_comes_before_another_s(laptops):
    a, b = laptops("a b")
    a.begin("R-1", 100), b.begin("R-1", 200), a.swap(b)
    for laptop, job in zip((a, b), a.json("history"), strict=True):
        assert job["job"][:12] in laptop.begin("R-1", None).stderr


@pytest.mark.parametrize(("command", "end"), [("diagnose", "escalate"), ("inspect", "stop")])
def test_the_set_up_of_a_step_that_was_only_shown_is_put_back_after_a_resume(one, command, end):
    subsystems = [
        {"id": name, "failure_rate": rate, "repair_minutes": 60, "parameter": name}
        for name, rate in (("a", 100.0), ("b", 10.0), ("c", 1.0))
    ]
    checks = [
        {
            "id": name,
            "at": name,
            "minutes": 1,
            "measure": MEASURE,
            "setups": ["unplug"] * (name > "a"),
        }
        for name in "abc"
    ]
    setup = [{"id": "unplug", "minutes": 1, "restore": "Plug it in."}]
    one.use(make_catalog(format=2, subsystem=subsystems, check=checks, setup=setup))
    shown = one.begin("R", 1, command=command, answers="10\nundo\n").stdout.splitlines()
    assert [json.loads(line).get("setups") for line in shown] == [None, ["unplug"], None]
    assert one.json(command, one.path, "--unit", "R", input=end)["restore"] == ["unplug"]


def test_the_release_is_told_that_an_undo_reopens_a_job(one):
    one.repair("R", 1, "fuse")
    (job := resume_job(one.bench, one.last_job)).note("ended")
    job.answer("undo")
    assert [record.data["final"] for record in thread(one.bench, job.log.id)[-3:]] == [1, 1, 0]


def test_a_voided_job_takes_no_answer(one):
    job = start_job(one.bench, arrive(one.bench, one.catalog, "R-1", 100))
    correct(one.bench, job.log.id, void=True)
    for work in job, resume_job(one.bench, job.log.id):
        with pytest.raises(FieldkitError, match="was voided"):
            work.answer("pass")
    correct(one.bench, job.log.id, void=False)
    job.answer("pass")


def test_an_inspection_s_failure_does_not_resume_an_older_job(one):
    one.begin("R-1", 100)
    one.run("inspect", one.path, "--unit", "R-1", "--hours", 900, input="fail\n")
    inspection = resume_inspection(one.bench, one.json("inspections")[0]["id"])
    job = job_from(inspection)
    assert (job.log.hours, job_from(inspection).log.id) == (900, job.log.id)


@pytest.mark.parametrize("typed", ["a-17", " A-17 ", "А-17"])
def test_history_finds_a_unit_however_it_is_typed(one, typed):
    one.begin("A-17", 5), one.begin("A-170", 5)
    assert [job["unit"] for job in one.json("history", "--unit", typed)] == ["A-17"]
