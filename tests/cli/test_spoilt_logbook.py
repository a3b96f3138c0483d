"""Bytes in another encoding, and damage that SQLite itself does not notice."""

import contextlib
import json
import sqlite3

import pytest

from fieldkit.workbench import backups
from tests.cli.test_doctor import JOB, problems, repair, units

CP1251 = "Іван".encode("cp1251").decode(errors="surrogateescape")


def execute(bench, sql):
    with contextlib.closing(sqlite3.connect(bench.logbook_path)) as db:
        db.executescript(sql)


def test_work_under_a_name_in_another_encoding_is_listed_and_resumed(run):
    run(*JOB, "A", "--technician", CP1251, input="done\n", status=1)
    run(*JOB, "A", "--note", CP1251, input="pass\n")
    [job] = json.loads(run("history", "--search", CP1251, "--json").stdout)
    assert (job["outcome"], job["technician"], job["notes"]) == ("repaired", CP1251, [CP1251])
    inspect = ["inspect", "field-radio", "--unit", "B", "--hours", "5", "--technician", CP1251]
    run(*inspect, input="stop\n")
    assert [found["unit"] for found in json.loads(run("inspections", "--json").stdout)] == ["B"]


def test_the_last_sound_copy_of_a_record_outlives_the_rotation(run, bench):
    repair(run, "A")
    path = bench.logbook_path
    path.write_bytes(path.read_bytes().replace(b'"result":"done"', b'"result":"dond"'))
    for _day in range(backups.KEPT + 1):
        backups.back_up(bench)
    assert problems(run, "--salvage") == {}
    [job] = json.loads(run("history", "--json").stdout)
    assert (job["outcome"], job["replaced"]) == ("repaired", ["battery"])


def test_salvage_leaves_a_newer_logbook_alone(run, bench):
    repair(run, "A")
    execute(bench, "PRAGMA user_version = 99")
    before = bench.logbook_path.read_bytes()
    assert "Upgrade fieldkit" in run("doctor", "--salvage", status=1).stderr
    assert bench.logbook_path.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "remedy"),
    [
        ("UPDATE index_work SET summary = '{'", "--rebuild"),
        ("UPDATE index_work SET summary = CAST(x'ff' AS TEXT)", "--salvage"),
        ("ALTER TABLE index_work RENAME summary TO summery", "--salvage"),
    ],
)
def test_a_damaged_derived_table_names_a_remedy_that_works(run, bench, damage, remedy):
    repair(run, "A")
    assert units(run) == ["A"]
    execute(bench, damage)
    assert f"fieldkit doctor {remedy}" in run("history", status=1).stderr
    run("doctor", remedy)
    assert units(run) == ["A"]
