"""A laptop that still runs the release of format 1 syncs with one that runs today's code."""

import contextlib
import json
from pathlib import Path

import pytest

from fieldkit.logbook.record import Record
from fieldkit.logbook.statements import FORMATS
from fieldkit.workbench.catalogs import find_catalog
from tests.hub.serving import Running, hub_process
from tests.pictures import pictured, plain
from tests.releases.released import check_out, commands_of
from tests.sync.conftest import crews  # noqa: F401 - a fixture

# ruff: noqa: F811

COMMIT = "22ef796"
BEACON = (Path(__file__).parent / "format1" / "beacon.toml").read_text(encoding="utf-8")
REPAIR = "11.9 V\nfail\ndone\npass\n"
"""The answers that find and replace the beacon's lamp."""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return check_out(COMMIT, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def released_commands(source):
    with commands_of(source) as invoke:
        yield invoke


@pytest.fixture
def old(released_commands, crews):
    """Runs a command on a crew's laptop with the release, and returns all that it printed."""

    def command(*words, status=0, input=None):
        arguments = {"args": [*map(str, words)], "input": input, "env": crews["old"].env}
        code, *printed = released_commands(**arguments)
        assert code == status, printed
        return "".join(printed)

    return command


@pytest.fixture
def new(run, crews):
    """The same on a designer's laptop with today's code."""
    return lambda *words, **more: run(*words, env=crews["designer"].env, **more).output


def answer(laptop, *words):
    return json.loads(laptop(*words, "--json"))


@pytest.fixture(params=["stick", "today's hub", "released hub"])
def carry(request, source, old, new, tmp_path):
    """Makes the two laptops know each other, and yields a function that syncs one to the other."""
    crew, designer = (answer(laptop, "trust", "me")["fingerprint"] for laptop in (old, new))
    old("trust", "enrol", designer, "--designer"), new("trust", "enrol", crew)
    if request.param == "stick":
        stick = tmp_path / "stick"
        yield lambda one, other: (one("sync", "export", stick), other("sync", "import", stick))
        return
    database = tmp_path / "hub.sqlite"
    with contextlib.ExitStack() as stack:
        if request.param == "released hub":
            operator, (_process, url) = old, stack.enter_context(hub_process(database, source))
        else:
            operator, url = new, stack.enter_context(contextlib.closing(Running(database))).url
        for key in (crew, designer):
            operator("hub", "enrol", key, "--database", database)
        yield lambda one, other: (one("sync", url), other("sync", url))


def repair(laptop, unit, hours):
    laptop("diagnose", "beacon", "--unit", unit, "--hours", hours, "--json", input=REPAIR)


def repairs(laptop):
    jobs = answer(laptop, "history")
    return {job["unit"]: (job["hours"], job["outcome"], job["failed"]) for job in jobs}


def log_what_the_release_does_not_know(designer):
    logbook, place = designer.bench.logbook, {"catalog": "beacon", "unit": "H-1"}
    (last_answer,) = logbook.records("root NOTNULL ORDER BY seq DESC LIMIT 1")
    root = Record.event("hologram", {"hours": "many"}, **place)
    logbook.add(
        root,
        root.child("hologram-step", {"final": True}),
        last_answer.child("photo", {"pixels": [1, 2]}),
        Record.fact("weather", {}, colour="grey"),
        Record.event("reading", {"meter": {"minutes": 5}}, version=99, **place),
    )
    designer.laptop.state("sync.weather", sky="grey")


def test_work_and_catalogs_travel_both_ways_and_new_records_break_nothing(
    carry, old, new, crews, tmp_path
):
    (catalog := tmp_path / "beacon.toml").write_text(BEACON, encoding="utf-8")
    new("sync", "publish", catalog)
    repair(new, "N-1", 100)
    log_what_the_release_does_not_know(crews["designer"])
    carry(new, old)

    repair(old, "O-1", 300)
    assert answer(old, "sync", "status")["undelivered"] > 0
    carry(old, new), carry(new, old)

    expected = {"N-1": (100, "repaired", ["lamp"]), "O-1": (300, "repaired", ["lamp"])}
    assert repairs(old) == repairs(new) == expected
    for laptop in (old, new):
        rates = answer(laptop, "rates", "beacon")
        failures = {row["id"]: row["failures"] for row in rates["subsystems"] if row["failures"]}
        assert (rates["hours"], failures) == (400, {"lamp": 2})
    old("doctor")
    assert not any(answer(old, "sync", "status").values())
    assert crews["old"].ids() == crews["designer"].ids()
    assert crews["old"].ids(f"kind = '{FORMATS}'")

    # The release says nothing of its formats, so a designer is warned about it.
    catalog.write_text(BEACON.replace("format = 1", "format = 2"), encoding="utf-8")
    assert answer(old, "trust", "me")["fingerprint"] in new("sync", "publish", catalog)
    carry(new, old)
    assert repairs(old) == expected and "Upgrade fieldkit" in old("rates", "beacon", status=1)


@pytest.mark.parametrize("carry", ["stick"], indirect=True)
def test_the_release_counts_the_same_after_imports_are_replaced_and_undone(
    carry, old, new, tmp_path
):
    (catalog := tmp_path / "beacon.toml").write_text(BEACON, encoding="utf-8")
    typo, mended = tmp_path / "typo.csv", tmp_path / "mended.csv"
    typo.write_text("unit,hours,subsystem\nA,100.25,lamp\nB,61000,lamp\n")
    mended.write_text("unit,hours,subsystem\nA,100,lamp\nB,6100,lamp\nC,50,lamp\n")

    def counted_by_both():
        carry(new, old)
        rates = [answer(laptop, "rates", catalog) for laptop in (old, new)]
        return {(r["hours"], sum(part["failures"] for part in r["subsystems"])) for r in rates}

    old("import", catalog, typo), carry(old, new)
    new("import", catalog, mended, "--replace")
    assert counted_by_both() == {(6250.25, 3)}
    new("imports", "undo", "mended.csv")
    assert counted_by_both() == {(61100.25, 2)}
    old("doctor")


def test_the_release_passes_pictures_on(carry, old, new, crews, tmp_path):
    pictured(tmp_path / "d", plain("red"))
    new("sync", "publish", tmp_path / "d" / "rig.toml")
    carry(new, old)
    old("diagnose", "field-radio", "--unit", "A", "--hours", 1, input="escalate\n")
    old("sync", "export", onward := tmp_path / "onward")
    crews["next"].enrol(crews["designer"], designer=True)
    crews["next"].read(onward, trusting=True)
    assert find_catalog(crews["next"].bench, "rig").read_picture("board.png") == plain("red")


def test_a_job_on_a_format_2_catalog_does_not_stop_the_release(old, new, tmp_path):
    # Both versions bundle this catalog, and today's has format 2.
    job = "diagnose", "field-radio", "--hours", 100, "--json", "--unit"
    new(*job, "N-1", input="escalate\n")
    new("sync", "export", tmp_path / "stick"), old("sync", "import", tmp_path / "stick", "--trust")
    old(*job, "O-1", input="escalate\n")
    assert repairs(old) == dict.fromkeys(["N-1", "O-1"], (100, "escalated", []))
    assert answer(old, "rates", "field-radio")["hours"] == 200
    old("doctor")


def test_the_release_reads_jobs_with_own_findings_and_resumes_one_that_waits(old, new, tmp_path):
    (catalog := tmp_path / "beacon.toml").write_text(BEACON, encoding="utf-8")
    jobs = {
        "FOUND": "found lamp\npass\n",
        "OTHER": "found other water\npass\n",
        "COMES": "intermittent\npass\n",
        "WAITS": "replace lamp\nwait\n",
    }
    for unit, lines in jobs.items():
        new("diagnose", catalog, "--unit", unit, "--hours", 100, "--json", input=lines)
    new("sync", "export", tmp_path / "stick"), old("sync", "import", tmp_path / "stick", "--trust")
    old("diagnose", catalog, "--unit", "WAITS", "--json", input="done\npass\n")
    old("history", next(job["job"] for job in answer(old, "history") if job["unit"] == "FOUND"))
    old("sync", "export", tmp_path / "stick"), new("sync", "import", tmp_path / "stick", "--trust")
    expected = {"OTHER": (100, "repaired", []), "COMES": (100, "intermittent", [])}
    expected |= dict.fromkeys(["FOUND", "WAITS"], (100, "repaired", ["lamp"]))
    assert repairs(old) == repairs(new) == expected


def test_a_released_laptop_is_named_before_sealing_and_loses_nothing(old, new, crews, tmp_path):
    stick, designer = tmp_path / "stick", crews["designer"]
    work = designer.log(501)
    new("sync", "export", stick), old("sync", "import", stick, "--trust")
    old("sync", "export", stick), new("sync", "import", stick, "--trust")
    # It says nothing of what it holds, so nothing is left out for it.
    assert answer(new, "sync", "export", stick)["sent"] == 501
    assert answer(old, "trust", "me")["fingerprint"] in new("sync", "seal")
    work |= designer.log()
    new("sync", "export", stick)
    assert "Upgrade fieldkit" in old("sync", "import", stick, status=1)
    assert not crews["old"].read(stick).refusals and crews["old"].work == work
