"""A laptop may send any record. None may stop a command or a screen, or hide good work."""

import contextlib
import copy
import json
import random
import shutil

import pytest

from fieldkit.cli import work_lines
from fieldkit.errors import FieldkitError
from fieldkit.logbook import index, kinds, store, threads
from fieldkit.logbook.history import all_work, set_aside
from fieldkit.logbook.record import Record
from fieldkit.present.job import full_job_json
from fieldkit.reports.record import write_record
from fieldkit.tui.home import HomePage
from fieldkit.workbench.inspection import resume_inspection
from fieldkit.workbench.jobs import resume_job
from fieldkit.workbench.stick_sync import import_bundles
from tests.history.conftest import radio
from tests.logged import repaired, thread
from tests.tui.driving import opened
from tests.tui.tour import follow

GONE = object()
WRONG = [
    *(GONE, None, True, -1, 0, 7, 1e-320, 1e308, 10**400),
    *("", " ", "x", "\ud800", "[/b]\x1b", "9" * 300, "0001-01-01", "9999-12-31", "f" * 64),
    *([], {}, [[]], [None], ["x"], {"x": None}, {"x": 1}),
    # Values of the right type, in the wrong place.
    *("fuse", "at-amp", "pass", "done", "high", "end", "verify", "service", "repaired", "good"),
    *(["amp", "amp"], {"kind": "verify"}, {"kind": "check", "id": "at-psu"}),
    *({"kind": "replace", "id": "psu"}, {"kind": "end", "outcome": "repaired"}),
]


def every_kind(laptop):
    """Threads of real records, which between them have every kind."""
    laptop.use(radio("fuse", "psu")).load("I,5,fuse,2026-01-01", flags=["--since-hours", 1])
    laptop.use(radio()).load("I,9,,2026-02-01")
    answers = "skip\nundo\n3 V\n10\ndone\nfail\n"
    laptop.begin("J", 100, "--note", "n", "--passed", "at-fuse", answers=answers)
    answers = "replace psu\ndone removed A fitted B\nfound amp\nfound other wire\npass\n"
    laptop.json("diagnose", laptop.path, "--unit", "F", "--hours", 7, input=answers)
    laptop.run("spares", laptop.path, "amp=0")
    answers = "check at-amp\nreplace amp\nwait\n"
    laptop.json("diagnose", laptop.path, "--unit", "F", "--hours", 8, input=answers)
    laptop.repair("K", 100, "amp", "--meter-replaced-at", 50)
    laptop.run("correct", laptop.last_job, "--hours", 160, "--failed", "psu", "--restore")
    laptop.run("inspect", laptop.path, "--unit", "N", "--hours", 5, input="10.9\ndone\n")
    laptop.begin("O", 5, command="inspect")
    laptop.units("reading", "N", "--hours", 9, "--date", "2027-01-01")
    laptop.units("merge", "O", "--into", "N"), laptop.units("retire", "I")
    (table := laptop.bench.home / "cases.csv").write_text("subsystem,at-amp,weight\npsu,0,2\n")
    laptop.run("cases", "import", laptop.path, table)
    laptop.run("limits", laptop.path, "--unit", "G", input="10.1\nskip\nundo\npass\n9.9\n")
    laptop.run("catalog", "revise", laptop.path, "--output", laptop.path, "--force")
    laptop.bench.logbook.add(kinds.Dismissal(record="0" * 64).fact())
    laptop.bench.logbook.add(kinds.PictureFile(base64="AAAA").fact())
    for statement in (
        kinds.FleetSize(number=1, units=50, hours=100, date="2026-01-01"),
        kinds.FirstParts(number=1, original=True),
        kinds.UnitGroup(number=1, name="hot", serials=("I", "K*")),
    ):
        laptop.bench.logbook.add(statement.fact(radio().id))
    roots = list(laptop.bench.logbook.records("root ISNULL AND kind NOT GLOB 'local.*'"))
    lines = [thread(laptop.bench, root.id) for root in roots]
    assert {record.kind for line in lines for record in line} == kinds.TYPES.keys()
    return lines


def places(value, path=()):
    """The path to every key and item within a value."""
    items = enumerate(value) if isinstance(value, list) else ()
    for key, item in value.items() if isinstance(value, dict) else items:
        yield (*path, key)
        yield from places(item, (*path, key))


def spoilt(line, chance, unit):
    """A copy of a thread, or of its start, on another unit and with one wrong field."""
    line = line[: chance.choice([chance.randint(1, len(line)), len(line)])]
    bodies = [json.loads(record.body) | ({"unit": unit} if record.unit else {}) for record in line]
    body = chance.choice(bodies)
    optional = [("data", key) for key in kinds.TYPES[body["kind"]].model_fields]
    envelope = [("unit",), ("catalog",), ("at",), ("version",)]
    *path, key = chance.choice([*places(body["data"], ("data",)), *optional, *envelope])
    value = chance.choice(WRONG)
    if not path and key != "version" and not (isinstance(value, str) and value.isprintable()):
        value = GONE  # a sync refuses any other envelope
    holder = body
    for step in path:
        holder = holder[step]
    holder[key] = value
    if value is GONE:
        del holder[key]
    records = []
    for body in bodies:
        links = {"root": records[0].id, "parent": records[-1].id} if records else {}
        records.append(Record.parse(json.dumps(body | links)))
    return records


def spoil(laptop, seed, count):
    lines, chance = every_kind(laptop), random.Random(seed)
    lines += [line for line in lines if len(line) > 1] * 3
    copies = (spoilt(chance.choice(lines), chance, f"U{number}") for number in range(count))
    laptop.bench.logbook.add(*(record for records in copies for record in records))


def go_on_with(bench, log, chance):
    """Show, print and continue some work. A refusal is in order, and a crash is not."""
    with contextlib.suppress(FieldkitError):
        if log.kind == "job":
            json.dumps(full_job_json(log), allow_nan=False)
        write_record(bench, log.id, bench.home / "record.html")
        work = (resume_job if log.kind == "job" else resume_inspection)(bench, log.id)
        for _step in range(4):
            with contextlib.suppress(FieldkitError):
                _show(work)
                work.answer(chance.choice(["pass", "fail", "done", "9.1", "undo", "skip"]))


def _show(work):
    show = work_lines._show_job if work.log.kind == "job" else work_lines._show_inspection
    show(work, True), show(work, False)


@pytest.mark.parametrize("seed", range(2))
def test_no_wrong_field_fails_a_command(laptops, seed, count=250):
    sender, one = laptops("sender one")
    spoil(sender, seed, count)
    sender.crew.give(one.crew), one.use(sender.catalog)
    catalog = sender.path
    assert sender.json("history") == one.json("history")
    for words in (
        ["history"],
        ["history", "--search", "x amp"],
        ["inspections"],
        ["due"],
        ["rates", catalog, "--from-date", "2026-01-01"],
        ["units", "list", catalog],
        ["cases", "list", catalog],
        ["limits", catalog, "--imported"],
    ):
        one.run(*words), one.json(*words)
    one.json("rates", catalog, "--full")
    one.run("report", "design", catalog, "--seconds", 0.1, "--output", one.bench.home / "d.html")
    one.run("catalog", "revise", catalog, "--dry-run")
    chance = random.Random(seed)
    for unit in chance.sample(sorted(one.hours), 15):
        one.units("show", unit), one.run("wear", catalog, "--unit", unit)
    one.repair("FRESH", 5, "amp")
    reported = "\n".join(one.doctor(status=1))
    assert set_aside(one.bench.logbook)[0].id[:12] in reported and sender.crew.key in reported
    assert "differ from the records" not in reported
    with one.bench.logbook.writing():
        for log in list(all_work(one.bench.logbook)):
            go_on_with(one.bench, log, chance)


async def test_no_wrong_field_fails_a_screen(one, seed=9):
    spoil(one, seed, 150)
    one.bench.remember(equipment="rig")
    shutil.copy(one.path, one.bench.folder("catalogs"))
    async with opened(one.bench, HomePage()) as tui:
        # Resume, Due, History, the inspections, Rates and Units, and the first entries of each.
        for keys in "2", "4", "5", "5 f2", "6", "7":
            for downs in range(2):
                await follow(tui, keys), await follow(tui, "down " * downs + "enter")
                while len(tui.app.screen_stack) > 2:
                    await follow(tui, "escape")
        await tui.see("OPEN: ")


def odd_job(laptop, **changes):
    body = json.loads(laptop.bench.logbook.get(laptop.last_job).body)
    body["data"] |= changes.pop("data", {})
    return Record.parse(json.dumps({k: v for k, v in (body | changes).items() if v is not None}))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"data": {"hours": 10**400}}, "hours"),
        ({"unit": None}, "unit"),
        ({"data": {"next": {"kind": "end", "outcome": ["repaired"]}}}, "next.outcome"),
        ({"data": {"next": {"kind": "dance", "id": "x"}}}, "next.kind"),
    ],
)
def test_doctor_names_a_wrong_record_and_its_signer_until_it_is_voided(laptops, changes, key):
    a, b = laptops("a b")
    a.repair("R", 100, "fuse")
    a.bench.logbook.add(odd := odd_job(a, **copy.deepcopy(changes)))
    note = a.swap(b)
    (problem,) = b.doctor(status=1)
    assert all(word in text for text in (note, problem) for word in (odd.id[:12], a.crew.key, key))
    assert (b.jobs, b.seen()["fuse"]) == ([(100, ["fuse"])], (1, 100))
    b.run("correct", odd.id[:12], "--void"), a.swap(b)
    assert a.doctor() == b.doctor() == []


def test_a_failure_after_almost_no_hours_breaks_no_estimate(one):
    one.load(*(f"{unit},{hours},fuse," for unit in "ABC" for hours in (10, 25, 70)))
    one.repair("R", 100, "fuse")
    one.bench.logbook.add(odd_job(one, unit="T", data={"hours": 1e-320, "next": repaired("fuse")}))
    assert one.json("rates", one.path, "--full")["subsystems"][0]["zero_lives"] == 1


def test_a_record_of_a_later_release_is_a_warning(one):
    one.repair("R", 100, "fuse")
    one.bench.logbook.add(odd_job(one, version=2), odd_job(one, kind="photo"))
    assert ["Upgrade" in text for text in one.doctor()] == [True, True]
    assert one.jobs == [(100, ["fuse"])]


def test_a_job_that_does_not_fit_its_catalog_is_reported(one):
    one.begin("R", 100)
    one.bench.logbook.add(odd := odd_job(one, data={"next": {"kind": "check", "id": "nothing"}}))
    assert '"nothing"' in one.run("history", odd.id, status=1).stderr
    assert odd.id[:12] in one.doctor(status=1)[0]
    one.run("correct", odd.id, "--void")
    assert one.doctor() == []


def test_a_mistake_in_the_fold_is_a_crash_and_leaves_no_view_behind(one, monkeypatch):
    one.repair("R", 100, "fuse")
    one.bench.logbook.forget_views()
    with monkeypatch.context() as mistake:
        mistake.setattr(threads.WorkLog, "_first_failed", lambda log: log.stpe)
        with pytest.raises(AttributeError):
            one.seen()
    assert one.seen()["fuse"] == (1, 100)


def test_no_view_outlives_the_code_that_made_it(one, monkeypatch):
    one.repair("R", 100, "fuse")
    with monkeypatch.context() as old_code:
        old_code.setattr(store, "code_version", lambda: 1)
        old_code.setattr(threads.WorkLog, "_first_failed", lambda log: [])
        assert one.seen()["fuse"] == (0, 100)
    assert one.seen()["fuse"] == (1, 100)


def test_an_import_leaves_nothing_to_index_and_lets_others_write_meanwhile(laptops, monkeypatch):
    a, b = laptops("a b")
    a.crew.log(30)
    monkeypatch.setattr(index, "RECORDS_AT_A_TIME", 10)
    monkeypatch.setattr(store, "LOCK_SECONDS", 0)
    monkeypatch.setattr(store, "PAUSE_SECONDS", 0)
    seen = []

    def indexing(fraction):
        seen.append((fraction, b.bench.logbook.db.conn.in_transaction))

    import_bundles(b.bench, a.crew.export().parent, lambda keys: True, indexing=indexing)
    fractions, locked = zip(*seen, strict=True)
    assert len(seen) > 2 and sorted(fractions) == [*fractions] and fractions[-1] == 1
    assert not any(locked)
    changes = b.bench.logbook.db.conn.total_changes
    b.bench.logbook.refresh(index.INDEX)
    assert b.bench.logbook.db.conn.total_changes == changes
