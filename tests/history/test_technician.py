"""A technician's day by lines: own findings, spares, modules, and what a unit's past changes."""

import json
from types import SimpleNamespace

import pytest

from fieldkit.cli import lines
from fieldkit.logbook.fleet import Fleet
from fieldkit.workbench.jobs import resume_job
from tests.history.conftest import radio

PARTS = [{"id": name, "part_number": f"P-{name}"} for name in ("fuse", "psu", "amp")]
PARTS[2]["failure_rate"] = 200  # so that every job begins at the psu
SYMPTOMS = [
    {"id": "deaf", "name": "Hears nothing", "causes": ["fuse", "psu", "amp"], "codes": ["E04"]},
    {"id": "hot", "causes": ["fuse", "psu", "amp"]},
]


@pytest.fixture
def van(one):
    return one.use(radio(*PARTS, format=2, symptom=SYMPTOMS, prior_failures=1000))


def job(laptop, unit, hours, *answers, flags=(), status=0):
    """The steps that a run prints."""
    words = "diagnose", laptop.path, "--unit", unit, "--hours", hours, *flags, "--json"
    out = laptop.run(*words, input="".join(f"{a}\n" for a in answers), status=status).stdout
    return [*map(json.loads, out.splitlines())]


def swap(laptop, unit, hours, part, done="done", **more):
    return job(laptop, unit, hours, f"replace {part}", done, "pass", **more)


def counts(laptop, *typed):
    return {row["id"]: row["count"] for row in laptop.json("spares", laptop.path, *typed)["spares"]}


def test_a_found_part_counts_as_a_failure_and_uses_no_spare(van):
    counts(van, "psu=1")
    steps = job(van, "A", 100, "found amp", "undo", "found psu", "pass")
    assert [step["kind"] for step in steps] == ["check", "verify", "check", "verify", "end"]
    assert steps[-1]["failed"] == van.json("history")[0]["replaced"] == ["psu"]
    assert van.seen()["psu"] == (1, 100) and counts(van)["psu"] == 1


def test_other_causes_reach_the_next_crew_and_the_designer_grouped(laptops):
    crew, other = (laptop.use(radio(format=2, symptom=SYMPTOMS)) for laptop in laptops("a b"))
    wordings = ["Broken wire <J3>", "broken WIRE, j3", "Broken wire <J3>", "=water", "a mistake"]
    for number, words in enumerate(wordings):
        flags = ["--symptoms", "hot" if words == "=water" else "е-04"]  # a Cyrillic letter
        end = job(crew, f"U{number}", 10, f"found other {words}", "pass", flags=flags)[-1]
        assert end == {"kind": "end", "outcome": "repaired", "cause": words}
    crew.run("correct", crew.last_job, "--void")
    crew.swap(other)
    assert not any(failures for failures, _hours in other.seen().values())
    first, listed = job(other, "N", 5, "options", flags=["--symptoms", "hot"], status=1)
    assert first["past"] == ["Crews also found: =water (1); Broken wire <J3> (3)"]
    assert listed["causes"][1] == {"cause": "Broken wire <J3>", "jobs": 3}
    page = other.bench.home / "design.html"
    other.run("report", "design", other.path, "--seconds", 0.1, "--output", page)
    html = page.read_text()
    assert html.count("Broken wire &lt;J3&gt;") == 1 and "a mistake" not in html
    assert len(other.json("history", "--search", "wire")) == 3


def test_a_job_waits_for_its_part_and_resumes_there_at_any_hours(van):
    steps = job(van, "A", 100, "pass", "wait")
    assert (steps[-1]["id"], van.json("history")[0]["outcome"]) == ("amp", None)
    (due,) = [item for item in van.json("due") if item["kind"] == "waiting"]
    assert (due["unit"], due["part_number"], due["job"]) == ("A", "P-amp", van.last_job)
    job(van, "B", 100, "pass", "no-spare")
    assert "To order: 2 x P-amp" in van.run("due").stdout
    counts(van, "P-amp=+1")
    assert "To order: 1 x P-amp" in van.run("due").stdout
    resumed = job(van, "A", 101, "done", "pass")
    assert resumed[0] == steps[-1] | {"in_stock": 1} and resumed[-1]["failed"] == ["amp"]
    assert [item["unit"] for item in van.json("due") if item["kind"] == "waiting"] == ["B"]
    assert job(van, "B", 100, "undo", status=1) and "Waits" not in van.run("due").stdout


def test_wait_is_refused_at_a_check_and_skip_still_escalates(van):
    steps = job(van, "A", 100, "wait", "pass", "skip", *["pass"] * 9)
    assert steps[0] == steps[1] and steps[-1]["outcome"] == "escalated"


def test_a_spare_that_was_only_a_guess_does_not_stop_the_job(van):
    steps = job(van, "A", 100, "replace fuse", "no-spare", "fail", "fail", "no-spare")
    assert [step.get("id") for step in steps[1:3]] == ["fuse", "at-psu"]
    assert van.json("history")[0]["waits_for"] == "fuse"


def test_the_stock_counts_down_and_stays_on_its_own_laptop(laptops):
    van, other = (laptop.use(radio(*PARTS)) for laptop in laptops("van other"))
    assert counts(van, "amp=2", "P-PSU=0") == {"fuse": None, "psu": 0, "amp": 2}
    job(van, "A", 10, "replace amp", "done", "undo", "done", "pass")
    assert counts(van)["amp"] == 1
    counts(other, "amp=5"), van.swap(other), swap(other, "B", 10, "amp"), van.swap(other)
    assert (counts(van)["amp"], counts(other)) == (1, {"fuse": None, "psu": None, "amp": 4})
    job(van, "C", 10, "replace psu", "done", "undo", "replace amp", "done", status=1)
    assert counts(van) == {"fuse": None, "psu": 0, "amp": 0}
    assert "P-amp" in van.run("due").stdout
    counts(van, "amp=3"), job(van, "C", 10, "undo", status=1)
    assert counts(van, "psu=") == {"fuse": None, "psu": None, "amp": 3}
    assert van.doctor() == []


@pytest.mark.parametrize("typed", ["amp", "amp=-1", "amp=two", "amp=1e3", "amp=100001", "x=1"])
def test_a_wrong_count_stores_none_of_the_counts(van, typed):
    van.run("spares", van.path, "fuse=1", typed, status=1)
    assert set(counts(van).values()) == {None}


def test_an_answer_and_its_spare_are_stored_together_or_not_at_all(van, monkeypatch):
    counts(van, "amp=2"), job(van, "A", 10, "pass", status=1)
    work = resume_job(van.bench, van.last_job)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("fieldkit.logbook.stock.StockCount.store", lambda *_: 1 / 0)
        work.answer("done")
    assert van.json("history")[0]["replaced"] == [] and counts(van)["amp"] == 2


def test_a_module_is_followed_across_units_and_flagged_when_it_comes_back(van):
    swap(van, "A", 10, "amp", "done removed M-7 fitted M-8")
    swap(van, "B", 10, "amp", "done removed M-9 fitted М-7")  # in Cyrillic
    swap(van, "C", 10, "psu", "done removed M-7")  # another kind of part with that serial
    assert "coming back" not in van.run("history").stdout
    job(van, "D", 10, "replace amp", "done removed M-9", "undo", "done", "pass")
    swap(van, "B", 900, "amp", "done removed m-7")
    flagged = [module for module in van.json("modules") if module["comes_back"]]
    moves = [(move["action"], move["unit"]) for module in flagged for move in module["moves"]]
    assert moves == [("removed", "A"), ("fitted", "B"), ("removed", "B")]
    assert [each["unit"] for each in van.json("history", "--search", "M-7")] == [*"ABCB"]
    assert "keeps coming back: 2 jobs removed it (A, B)" in van.run("history").stdout
    van.run("correct", van.last_job, "--void")
    assert not any(module["comes_back"] for module in van.json("modules", "M-7"))


def odds(laptop):
    return laptop.json("history", laptop.last_job).get("odds", {})


def test_a_unit_that_is_back_soon_shows_its_repair_and_does_not_ask_for_that_part(one):
    one.path = "field-radio"
    told = ["--passed", "output-power", "--note", "cord frayed", "--technician", "Olha"]
    unheard = {"flags": ["--symptoms", "unheard", *told]}
    for unit in "ABC":
        assert job(one, unit, 1200, "done", "pass", **unheard)[-1]["failed"] == ["handset"]
    (first,) = job(one, "A", 1215, status=1, **unheard)
    assert odds(one) == {"audio-amplifier": 2, "handset": 0.1}
    assert first["past"][0].startswith("Last job: 15 h ago")
    assert "Handset and cord (Lights up, but others do not hear it; Olha)" in first["past"][0]
    assert "Note: cord frayed" in first["past"]
    resumed = job(one, "A", 1215, "replace handset", status=1)
    assert resumed[0] == first and "15 h ago" in resumed[1]["replaced_before"]
    # Another symptom is another fault, and so is one that comes much later.
    job(one, "B", 1215, flags=["--symptoms", "dead"], status=1)
    assert odds(one) == {} and job(one, "C", 1500, status=1, **unheard)[0]["id"] == "handset"


def test_a_part_that_was_just_replaced_is_not_the_first_guess_again(one):
    handset = {"id": "handset", "failure_rate": 900, "repair_minutes": 1, "swap": True}
    one.use(radio("amp", handset, verify_minutes=1))
    assert job(one, "A", 1200, "done", "pass")[-1]["failed"] == ["handset"]
    assert job(one, "B", 1215, status=1)[0]["id"] == "handset"
    assert job(one, "A", 1215, status=1)[0]["id"] == "at-amp"


def test_a_part_that_keeps_failing_in_a_unit_is_not_made_less_likely(one):
    one.load("A,100,psu,", "A,110,psu,")
    (first,) = job(one, "A", 120, status=1)
    assert odds(one) == {"fuse": 2} and first["past"][0] == "Last job: 10 h ago: repaired, psu"


def test_the_suspects_of_an_intermittent_fault_are_kept_until_a_repair(van):
    end = job(van, "A", 100, "fail", "fail", "verify", "pass")[-1]
    assert (end["outcome"], end["suspects"][0]) == ("intermittent", "fuse")
    assert van.seen()["fuse"] == (0, 100) and van.json("cases", "list", van.path, "--each") == []
    assert "Kept suspects: fuse" in swap(van, "A", 900, "fuse")[0]["past"][1]
    assert odds(van)["fuse"] == 5
    job(van, "A", 2000, status=1)
    assert odds(van) == {}


def test_wear_and_an_open_service_call_raise_a_suspect_until_it_is_renewed(one):
    one.run("inspect", one.path, "--unit", "A", "--hours", 50, input="9.1\nskip\n")
    first = swap(one, "A", 400, "fuse")[0]
    assert first["past"][:2] == ["Service due: fuse", "Wear: fuse 90%"] and odds(one)["fuse"] > 4
    job(one, "A", 2000, status=1)
    assert odds(one) == {}


NEW = {"battery": 15.2, "handset": 2, "regulator-9v": 9, "regulator-5v": 5, "reference": 100_000}


@pytest.mark.parametrize(
    ("worn", "reading"),
    [("battery", 13.24), ("battery", 13.19), ("regulator-5v", 5.245), ("reference", 100_049)],
)
def test_a_part_worn_to_its_limit_is_nearly_sure_to_be_the_one_that_failed(one, worn, reading):
    one.path = "field-radio"
    lines = [f"{reading}\nstop\n" if name == worn else f"{new}\n" for name, new in NEW.items()]
    one.run("inspect", one.path, "--unit", "A", "--hours", 1000, input="".join(lines))
    job(one, "A", 1100, status=1)
    name, share = resume_job(one.bench, one.last_job).job.suspects[0]
    assert name == worn and 0.8 <= share <= 0.96


def test_a_reading_far_past_its_limit_or_a_very_rare_part_gives_bounded_odds(one):
    one.run("inspect", one.path, "--unit", "A", "--hours", 50, input="0\nstop\n")
    job(one, "A", 400, status=1)
    assert odds(one) == {"fuse": 10}
    one.use(radio({"id": "fuse", "failure_rate": 1e-4}, "psu", "amp"))
    one.run("inspect", one.path, "--unit", "B", "--hours", 50, input="9\nstop\n")
    job(one, "B", 400, status=1)
    assert odds(one) == {"fuse": 1000}


def test_the_record_names_each_technician(laptops):
    first, second = (laptop.use(radio(*PARTS)) for laptop in laptops("first second"))
    job(first, "A", 10, "pass", flags=["--technician", "Olha"], status=1)
    first.bench.remember(technician="Nobody here")
    job(first, "A", 10, "done", status=1)
    first.swap(second), second.bench.remember(technician="Taras")
    job(second, "A", 10, "pass", flags=["--resume"])
    (logged,) = second.json("history", "--search", "taras")
    assert (logged["technician"], logged["technicians"]) == ("Olha", ["Olha", "Taras"])
    assert "Technician: Olha, Taras" in second.run("history", logged["job"]).stdout


def test_a_dropped_job_leaves_no_hours_and_no_unit(van):
    job(van, "WRONG", 9000, "pass", "drop", flags=["--since-hours", 10])
    assert Fleet(van.bench.logbook, "rig").size() == 0 and van.json("history")[0]["void"]
    steps = job(van, "A", 10, "pass", "done", "drop", "pass")
    assert steps[2] == steps[3] and steps[-1]["outcome"] == "repaired"


def test_a_dropped_job_takes_its_change_of_meter_with_it(van):
    van.units("reading", "A", "--hours", 2000)
    job(van, "A", 5, "drop", flags=["--meter-replaced-at", 2500])
    assert van.hours == {"A": 2000}


def test_a_drop_does_not_void_the_repair_that_another_laptop_made(laptops):
    first, second = (laptop.use(radio(*PARTS)) for laptop in laptops("first second"))
    job(first, "A", 100, "pass", flags=["--since-hours", 40], status=1), first.swap(second)
    job(first, "A", 100, "drop"), job(second, "A", 100, "done", "pass", flags=["--resume"])
    first.swap(second)
    assert first.seen()["amp"] == second.seen()["amp"] == (1, 60)


def test_one_removal_that_two_laptops_logged_is_no_coming_back(laptops):
    pair = first, second = [laptop.use(radio(*PARTS)) for laptop in laptops("first second")]
    job(first, "A", 100, "pass", "wait"), first.swap(second)
    for laptop in pair:
        job(laptop, "A", 100, "done removed M1", "pass", flags=["--resume"])
    first.swap(second)
    assert [(m["comes_back"], len(m["moves"])) for m in first.json("modules")] == [(False, 1)]


def test_waiting_leaves_the_count_alone_and_a_retired_unit_needs_no_part(van):
    counts(van, "amp=2"), job(van, "A", 100, "pass", "wait")
    assert counts(van)["amp"] == 2 and "counted in the van: 2 x P-amp" in van.run("due").stdout
    van.units("retire", "A")
    assert "P-amp" not in van.run("due").stdout


def test_a_renamed_part_keeps_its_spares(one):
    counts(one, "psu=4"), job(one, "A", 10, "replace psu", "wait")
    one.use(radio("fuse", {"id": "power", "was": ["psu"]}, "amp"))
    assert counts(one, "power=+1")["power"] == 5
    job(one, "A", 10, "done", "pass")
    assert counts(one)["power"] == 4


def test_a_doubled_enter_does_not_acknowledge_a_warning(monkeypatch):
    arrivals = iter([(0.35, ""), (0.85, ""), (0.88, ""), (2.0, ""), (2.1, "pass")])
    clock = SimpleNamespace(now=0.0)

    def read_line():
        clock.now, line = next(arrivals)
        return line

    monkeypatch.setattr(lines, "read_line", read_line)
    monkeypatch.setattr(lines, "can_ask", lambda: True)
    monkeypatch.setattr(lines, "time", SimpleNamespace(monotonic=lambda: clock.now))
    assert (lines.read_answer(), clock.now, lines.read_answer()) == ("", 2.0, "pass")


def test_history_searches_symptoms_and_shows_names(van):
    van.use(
        radio(
            {"id": "psu", "name": "Power supply"},
            format=2,
            symptom=[SYMPTOMS[0] | {"causes": ["psu"]}],
            name="Rig 7",
        )
    )
    swap(van, "A", 10, "psu", flags=["--symptoms", "E04"]), swap(van, "B", 10, "psu")
    for words in ("hears", "e04", "deaf"):
        assert [each["unit"] for each in van.json("history", "--search", words)] == ["A"]
    row = van.run("history").stdout.splitlines()[-1]
    assert "Rig 7" in row and "Power supply" in row


@pytest.mark.parametrize("command", ["diagnose", "inspect"])
@pytest.mark.parametrize(("typed", "question"), [("9500", "9.5 V"), ("-10", "leads reversed")])
def test_a_person_is_asked_about_an_absurd_reading_and_a_program_is_not(
    one, command, typed, question
):
    def answers(unit, *flags, typing):
        words = command, one.path, "--unit", unit, "--hours", 1, *flags
        said = one.run(*words, input=typing, status=status).stderr
        where = "kind = 'answer' AND unit = ?"
        return said, [r.data["result"] for r in one.bench.logbook.records(where, [unit])]

    status = 1
    said, logged = answers("A", typing=f"{typed}\n")
    assert question in said and logged == []
    status = int(command == "diagnose")
    assert answers("B", typing=f"{typed}\nconfirm\n")[1] == ["fail"]
    assert answers("C", typing=f"{typed}\n10\n")[1] == ["pass"]
    assert answers("D", "--json", typing=f"{typed}\n")[1] == ["fail"]


def test_json_repeats_the_step_with_a_question_for_a_reversed_pass(one):
    one.path.write_text(
        one.catalog.source.replace("min = 9.0\n", "")
        .replace("max = 11.0", "max = 0.5")
        .replace("nominal = 10.0", "nominal = 0.0")
    )
    first, asked, following = job(one, "A", 10, "-12", "confirm", status=1)
    assert "reversed" in asked.pop("question") and asked == first and "question" not in following
    assert job(one, "B", 10, "-12", "?", "confirm", status=1)[2:] == [first] * 2
    assert one.json("history", one.last_job)["steps"] == []
    assert one.json("history", one.json("history")[0]["job"])["steps"][0]["reading"]["value"] == -12
