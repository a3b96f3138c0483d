"""The SQL views, read as another program reads them, against what the commands say."""

import contextlib
import csv
import gc
import json
import random
import re
import shutil
import sqlite3
import sys
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import Merge, Retirement
from fieldkit.logbook.open_data import VIEWS
from fieldkit.logbook.record import Record
from fieldkit.logbook.snapshot import snapshot
from fieldkit.logbook.store import Logbook
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from fieldkit.workbench.work import work_log
from tests.histories import Desk, entry, repair
from tests.history.conftest import radio
from tests.logged import add_in_any_order, job_start, repaired
from tests.support import ROOT, chain

MANUAL = (ROOT / "docs" / "open-data.md").read_text()
FULL = Path("/dev/full")
PARTS = ["s0", "s1", "s2", "s3"]


def ask(bench, sql):
    address = f"{bench.logbook_path.as_uri()}?mode=ro"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
        db.execute("PRAGMA trusted_schema = OFF")
        return db.execute(sql).fetchall()


def continued(chance, last):
    """Some checks, a few of them undone, and perhaps a repair."""
    check = {"kind": "check", "id": "at-s0"}
    for _check in range(chance.randrange(3)):
        reading = {"value": chance.random(), "unit": "V"}
        yield (last := last.child("answer", {"result": "pass", "reading": reading, "next": check}))
        if chance.random() < 0.3:
            yield (last := last.child("undo", {}))
    if chance.random() < 0.8:
        end = repaired(*chance.sample(PARTS, chance.randint(1, 2)))
        yield last.child("answer", {"result": "skip", "next": end})


def invented(chance):
    records = []
    for unit in "ABCD":
        for _record in range(7):
            name, hours = chance.choice([unit, unit.lower()]), chance.randrange(0, 1000, 250)
            place, today = {"catalog": "rig", "unit": name}, records and records[-1].at
            kind = chance.choices(["job", "entry", "unit", "meter", "end"], [8, 6, 1, 1, 1])[0]
            if kind == "job":
                first = {"kind": "check", "id": "at-s0"}
                line = [job_start(name, hours, first, no_hours=chance.random() < 0.3)]
                line += continued(chance, line[0])
                if chance.random() < 0.4:
                    line += continued(chance, chance.choice(line[:-1] or line))
            elif kind == "entry":
                day = chance.choice(
                    [{}, {"date": "2024-12-01"}, {"date": (today or "2026-01-01")[:10]}]
                )
                part = chance.choice([*PARTS[:2], None])
                records += (
                    entry(name, hours, part, nth=n, **day) for n in range(2, chance.randrange(5))
                )
                line = [entry(name, hours, part, **day)]
            elif kind == "unit":
                line = [Record.fact("unit", {"hours": hours}, **place)]
            elif kind == "meter":
                data = {"hours": hours, "old": hours, "new": 0, "date": "2024-06-01"}
                line = [Record.fact("meter", data, **place)]
            else:
                content = Merge(hours=0, into="A") if unit == "B" else Retirement(hours=hours)
                line = [content.event(**place)]
            corrections = [
                {"void": True},
                {"changes": {"hours": 600}},
                {"changes": {"failed": chance.sample(PARTS, chance.randrange(3))}},
                {"changes": []},  # set aside
            ]
            for data in chance.sample(corrections, chance.choice([0, 0, 1, 2])):
                line.append(chance.choice(line).child("correction", data))
            records += line
    records.append(job_start("E", 0, repaired("s1"), no_hours=True))
    return [*records, job_start("F", 10**400, repaired("s1"))]


def agree_with_commands(bench, run, catalog):
    def said(*words):
        return json.loads(run(*words, "--json").stdout)

    jobs = [job for job in said("history") if not job["void"]]
    assert sorted(
        ask(bench, "SELECT job, catalog, unit, hours, outcome, failed FROM jobs")
    ) == sorted(
        (j["job"], j["catalog"], j["unit"], j["hours"], j["outcome"], ",".join(j["failed"]) or None)
        for j in jobs
    )
    assert ask(bench, "SELECT unit, since_hours, hours, observed_hours, retired FROM units") == [
        (
            *(u["unit"], u["since_hours"], u["hours"] if u.get("hours_known", True) else None),
            *(u["observed_hours"], u.get("retired", False)),
        )
        for u in said("units", "list", catalog)
    ]
    rates = said("rates", catalog)["subsystems"]
    counted = Counter(
        name for (name,) in ask(bench, "SELECT subsystem FROM failures WHERE counted")
    )
    assert counted == Counter({rate["id"]: rate["failures"] for rate in rates})
    assert ask(bench, "SELECT total(observed_hours) FROM units") == [(rates[0]["hours"],)]
    failed = {(job["job"], name) for job in jobs for name in job["failed"]}
    assert {*ask(bench, "SELECT job, subsystem FROM failures WHERE job NOTNULL")} <= failed
    orphans = "SELECT 1 FROM {} LEFT JOIN units u USING (catalog, unit_key) WHERE u.unit ISNULL"
    assert not any(ask(bench, orphans.format(name)) for name in ("jobs", "readings", "failures"))
    values = {
        each.answer.reading.value
        for job in jobs
        for each in work_log(bench, job["job"], "job").answers
        if each.answer.reading
    }
    assert ask(bench, "SELECT value FROM readings ORDER BY 1") == [(v,) for v in sorted(values)]


@pytest.mark.parametrize("seed", range(4))
def test_the_views_agree_with_the_commands_on_any_history(bench, run, tmp_path, seed):
    chance = random.Random(seed)
    add_in_any_order(bench.logbook, invented(chance), chance, indexing=0.2)
    agree_with_commands(bench, run, Desk(run, tmp_path).catalog)
    assert bench.logbook.differing_tables(INDEX) == []


def test_the_views_are_current_after_each_command_and_step(bench, run, tmp_path):
    desk = Desk(run, tmp_path)
    run("history")
    assert [ask(bench, f"SELECT * FROM {name}") for name in VIEWS] == [[]] * 4
    desk.load("unit,hours,subsystem\nA,100,s1\n")
    assert ask(bench, "SELECT unit, hours, subsystem FROM failures") == [("A", 100, "s1")]
    desk.units("merge", "--unit", "A", "--into", "B", status=1)
    desk.units("reading", "--unit", "B", "--hours", 150)
    desk.units("merge", "--unit", "A", "--into", "B")
    assert ask(bench, "SELECT unit, hours FROM units") == [("B", 150)]
    work = start_job(bench, arrive(bench, chain(), "B", 200))
    assert ask(bench, "SELECT hours, outcome FROM jobs") == [(200, None)]
    check = work.step.id
    work.answer("4,2 V")
    columns = "job, step, check_id, result, outcome, value, value_unit, source"
    expected = work.log.id, 1, check, "fail", "low", 4.2, "V", "typed"
    assert ask(bench, f"SELECT {columns} FROM readings") == [expected]
    work.answer("undo")
    assert ask(bench, "SELECT * FROM readings") == []
    run("correct", work.log.id, "--void")
    assert ask(bench, "SELECT * FROM jobs") == []


def test_an_inspection_gives_readings_and_no_job(bench):
    work = start_inspection(bench, arrive(bench, radio(), "A", 50))
    work.answer("10.5 V")
    columns = "job, inspection, hours, subsystem, value, wear"
    assert ask(bench, f"SELECT {columns} FROM readings") == [
        (None, work.log.id, 50, "fuse", 10.5, 0.5)
    ]
    assert ask(bench, "SELECT * FROM jobs") == []


def test_the_manual_has_every_column_and_its_query_gives_the_field_rates(bench, run, tmp_path):
    Desk(run, tmp_path).load("unit,hours,subsystem\nA,100,s1\nA,1500,s1\nB,300,s2\nB,2500,\n")
    query = re.search(r"```sql\n(.*?)```", MANUAL, re.S)[1]
    assert ask(bench, query) == [("rig", "s1", 2, 500.0), ("rig", "s2", 1, 250.0)]
    common, *sections = MANUAL.split("## Columns")[1].split("### ")
    for name, section in zip(VIEWS, sections, strict=True):
        first_cells = " ".join(re.findall(r"^\| ([^|]*)", common + section, re.M))
        columns = {column[1] for column in ask(bench, f"PRAGMA table_info({name})")}
        assert section.startswith(name) and set(re.findall("`(.*?)`", first_cells)) == columns


@pytest.mark.parametrize("flag", ["--rebuild", "--salvage"])
def test_the_views_come_back_when_the_logbook_is_mended(bench, run, flag):
    repair(bench, chain(), "A", 200, "s3")
    before = [ask(bench, f"SELECT * FROM {name}") for name in VIEWS]
    bench.logbook.db.executescript("DROP VIEW jobs; DELETE FROM index_readings")
    bench.close()
    run("doctor", flag)
    assert all(before) and [ask(bench, f"SELECT * FROM {name}") for name in VIEWS] == before


def test_the_export_holds_the_views_and_text_stays_text(bench, run, tmp_path):
    repair(bench, chain(), "007", 200, "s3")
    start_job(bench, arrive(bench, chain(), "007", 300)).note("=1+1, Блок")
    repair(bench, chain(id="other"), "B", 5, "s0")
    words = "--catalog", "rig", "--json"
    sizes = json.loads(run("export", book := tmp_path / "all.XLSX", *words).stdout)
    run("export", folder := tmp_path / "new" / "all", *words)
    sheets = openpyxl.load_workbook(book)
    for name in VIEWS:
        rows = ask(bench, f"SELECT * FROM {name} WHERE catalog = 'rig'")
        header, *cells = sheets[name].values
        assert Counter(cells) == Counter(rows) and sizes[name] == len(rows) > 0
        with (folder / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            lines = list(csv.reader(file))
        assert tuple(lines[0]) == header and len(lines) == 1 + len(rows)
    assert not any(cell.data_type == "f" for row in sheets["jobs"] for cell in row)
    assert '"\'=1+1, Блок"' in (folder / "jobs.csv").read_text("utf-8")
    assert ".xlsx" in run("export", tmp_path / "all.csv", status=1).stderr
    assert "rgi" in run("export", tmp_path / "none", "--catalog", "rgi", status=1).stderr
    assert "Cannot write" in run("export", folder / "jobs.csv" / "inside", status=1).stderr


def test_work_is_logged_while_an_export_is_being_written(bench):
    bench.logbook.add(*(entry(unit, 10, "s1") for unit in "ABC"))
    with snapshot(bench.logbook) as (*_others, failures, units):
        next(failures.rows)
        with contextlib.closing(Logbook(bench.logbook_path)) as other:
            other.add(entry("D", 10, "s1"))
            other.refresh(INDEX)
        assert [row[1] for row in units.rows] == ["A", "B", "C"]


def test_any_command_gives_a_released_logbook_its_views(bench, run):
    shutil.copytree(ROOT / "tests/releases/format1/home", bench.home, dirs_exist_ok=True)
    run("catalog", "schema")
    assert ask(bench, "SELECT count(*) FROM jobs") == [(8,)]


@pytest.mark.skipif(not FULL.exists(), reason="needs a device that is always full")
def test_a_workbook_on_a_full_disk_gets_one_plain_message(run, tmp_path, monkeypatch):
    unraised = []
    gc.collect()  # what earlier tests left
    monkeypatch.setattr(sys, "unraisablehook", unraised.append)
    monkeypatch.setattr("fieldkit.files.open", lambda *_, **__: FULL.open("wb", 0), raising=False)
    assert "No space left" in run("export", tmp_path / "all.xlsx", status=1).stderr
    gc.collect()
    assert not unraised
