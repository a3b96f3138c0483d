"""Logs that overlap earlier ones, and imports that are listed, undone and synced."""

import json
import random
from collections import Counter
from datetime import date

import openpyxl
import pytest

from fieldkit.cli import lines
from fieldkit.importers.repair_log import ImportOptions
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.imports import KEYS_PER_RECORD, Imports
from fieldkit.logbook.kinds import LogImport
from fieldkit.workbench import log_import
from fieldkit.workbench.import_clashes import import_clashes
from fieldkit.workbench.imports import find_import, undo_import
from tests.histories import entry
from tests.importers.test_overlap import DAYS, HOURS, history

EXACT = "A,1200.4667,fuse,2024-03-04", "A,3900.25,psu,2024-06-15", "B,2600.8333,amp,2024-07-09"
ROUNDED = "A,1200.5,fuse,2024-03-04", "A,3900.3,psu,2024-06-15", "B,2600.8,amp,2024-07-09"
GOOD = "A,1200,amp,2024-01-15", "A,3900,fuse,2024-06-03", "B,6100,fuse,2024-03-04"
TYPO = *GOOD[:2], "B,61000,fuse,2024-03-04"
LATER = "A,5000,psu,2024-09-01"


def load(laptop, rows, *flags, status=0, name="log.csv"):
    (log := laptop.bench.home / name).write_text("\n".join(["unit,hours,subsystem,date", *rows]))
    return json.loads(
        laptop.run("import", laptop.path, log, *flags, "--json", status=status).stdout
    )


def totals(laptop):
    seen = laptop.seen()
    return sum(failures for failures, _hours in seen.values()), seen["amp"][1]


def undated(rows):
    return [row.rpartition(",")[0] + "," for row in rows]


def as_the_release_did(laptop, rows):
    for unit, hours, part, day in (row.split(",") for row in rows):
        laptop.bench.logbook.add(entry(unit, hours, part, **({"date": day} if day else {})))


def stored_id(laptop, unit, hours):
    rows = laptop.json("units", "show", laptop.path, "--unit", unit)
    return next(row["id"] for row in rows if row["hours"] == hours)


@pytest.mark.parametrize("first", [load, as_the_release_did])
def test_a_rounded_save_adds_only_its_new_rows_and_takes_back_only_those(one, first):
    first(one, EXACT)
    result = load(one, [*undated(ROUNDED), LATER], name="save.csv")
    assert (result["same"], result["added"], totals(one)[0]) == (3, 1, 4)
    result = load(one, [*undated(ROUNDED), LATER], "--undo", name="save.csv")
    assert (result["undone"], result["kept"], totals(one)) == (1, 3, (3, 6501.0833))
    assert load(one, EXACT, "--undo")["undone"] == 3
    assert (totals(one), one.doctor()) == ((0, 0), [])


@pytest.mark.parametrize("first", [load, as_the_release_did])
def test_a_changed_row_is_shown_and_replaces_the_old_on_request(one, first):
    first(one, TYPO)
    mended = [*GOOD, "B,7000,psu,2024-08-01"]
    (change,) = load(one, mended, status=1)["differences"]
    assert (change["line"], change["hours"], change["stored"]["hours"]) == (4, 6100, 61000)
    assert (load(one, GOOD, "--undo")["undone"], totals(one)) == (0, (3, 64900))
    assert load(one, mended, "--replace", "--dry-run")["replaced"] == 1
    assert totals(one) == (3, 64900)
    name = load(one, mended, "--replace")["id"]
    assert (totals(one), one.doctor()) == ((4, 10900), [])
    one.run("imports", "undo", name[:8])
    assert totals(one) == (3, 64900)
    one.run("imports", "restore", name[:8])
    assert (totals(one), one.doctor()) == ((4, 10900), [])


def test_a_replaced_row_stays_out_while_any_import_holds_its_successor(one):
    load(one, TYPO)
    mending, longer = load(one, GOOD, "--replace")["id"], load(one, [*GOOD, LATER])["id"]
    one.run("imports", "undo", mending)
    assert (totals(one), one.doctor()) == ((4, 11100), [])
    one.run("imports", "undo", longer)
    assert totals(one) == (3, 64900)


@pytest.mark.parametrize(
    ("answer", "status", "expected"), [(1, 0, (3, 10000)), (2, 0, (4, 64900)), ("", 1, (3, 64900))]
)
def test_a_person_is_asked_what_changed_rows_are(one, monkeypatch, answer, status, expected):
    load(one, TYPO), load(one, GOOD, status=1)
    monkeypatch.setattr(lines, "can_ask", lambda: True)
    log = one.bench.home / "log.csv"
    said = one.run("import", one.path, log, input=f"{answer}\n", status=status).output
    assert "line 4: B, 6100 h, fuse, 2024-03-04\n  stored: B, 61000 h, fuse" in said
    assert totals(one) == expected


def test_a_newer_export_takes_the_place_of_an_import(one):
    old = load(one, undated([*TYPO, "C,50,amp,"]), "--since-hours", 10)["id"]
    result = load(one, [*GOOD, LATER], "--in-place-of", old[:6])
    assert (result["changed"], result["gone"], totals(one)) == (1, 1, (4, 11080))
    assert [each["undone"] for each in one.json("imports")] == [True, False]
    assert one.seen("--from-date", "2024-06-01")["fuse"][0] == 1  # it has taken up the dates


def test_undoing_one_import_leaves_what_another_holds(one):
    load(one, GOOD, name="may.csv"), load(one, GOOD, name="copy.csv")
    load(one, [*GOOD[1:], LATER], name="june.csv")
    assert one.json("imports", "undo", "may.csv", "--dry-run")["undone"] == 1
    assert totals(one)[0] == 4
    assert one.json("imports", "undo", "may.csv")["kept"] == 2
    listed = [(e["file"], e["rows"], e["added"], e["undone"]) for e in one.json("imports")]
    assert listed == [("may.csv", 3, 3, True), ("june.csv", 3, 1, False)]
    assert "undone" in one.run("imports", "list", one.path).output
    assert "no import" in one.run("imports", "undo", "july.csv", status=1).output
    one.run("imports", "undo", "june.csv")
    assert totals(one) == (0, 0)


def test_a_new_map_turns_readings_into_failures(one):
    rows, rules = ["A,1200,new fuse,", "B,6100,hum,"], ["--map", "*fuse=fuse"]
    load(one, rows, *rules, "--map", "*=")
    assert load(one, rows, *rules, "--map", "hum=psu")["renamed"] == 1
    again = load(one, [*rows, "B,90,,"], *rules, "--map", "hum=psu")
    assert (again["added"], again["gone"], totals(one)) == (1, 0, (2, 7300))
    assert load(one, rows, *rules, "--map", "hum=amp", status=1)["changed"] == 1


def test_look_alike_rows_count_if_the_user_says_so(one):
    load(one, EXACT)
    for rows in (ROUNDED, ROUNDED, [*EXACT, LATER], [*EXACT, LATER]):
        load(one, rows), load(one, rows, "--separate", "all")
    assert (totals(one)[0], one.doctor()) == (10, [])


def test_corrected_and_voided_rows_stay_so(one):
    load(one, EXACT)
    one.run("correct", stored_id(one, "A", 1200.4667), "--void")
    one.run("correct", stored_id(one, "B", 2600.8333), "--hours", 260, "--failed", "psu,fuse")
    mended = [*ROUNDED[:2], "B,260,psu,2024-07-09", "B,260,fuse,2024-07-09"]
    for rows in (ROUNDED, mended, [*ROUNDED[:2], "B,2650,psu,2024-07-09"]):
        assert load(one, rows, "--replace")["added"] == 0
    for each in one.json("imports"):
        one.run("imports", "undo", each["id"])
    load(one, undated(ROUNDED))
    assert one.seen() == {"fuse": (1, 4160.3), "psu": (2, 4160.3), "amp": (0, 4160.3)}


def test_the_rows_of_the_release_are_listed_and_undone_as_one(one):
    as_the_release_did(one, GOOD), load(one, [GOOD[1], LATER])
    earlier, _later = one.json("imports")
    assert (earlier["file"], earlier["rows"]) == (None, 3)
    assert (one.json("imports", "undo", earlier["id"])["undone"], totals(one)[0]) == (2, 2)
    one.run("imports", "restore", earlier["id"])
    assert (totals(one)[0], len(one.json("imports"))) == (4, 2)


OTHER_LOG = "K1,1300,fuse,", "K2,2300,amp,", "K3,900,fuse,"


@pytest.mark.parametrize("seen_first", [True, False])
def test_in_place_of_the_releases_rows_drops_only_those_shown_as_gone(one, seen_first):
    as_the_release_did(one, [*OTHER_LOG, *GOOD, "A,2000,psu,2024-03-01"])
    shown = load(one, GOOD, *["--dry-run"] * (not seen_first))
    result = load(one, GOOD, "--in-place-of", *shown["overlaps"])
    assert (shown["gone"], result["undone"], totals(one)[0], one.doctor()) == (1, 1, 6, [])
    one.run("imports", "undo", "log.csv")
    assert (totals(one)[0], one.json("imports")[0]["rows"], one.doctor()) == (7, 7, [])
    one.run("imports", "restore", "log.csv")
    assert (totals(one)[0], one.doctor()) == (6, [])


@pytest.mark.parametrize(
    ("misread", "rows"),
    [
        ("1234,1200,fuse, 56,6100,psu,", "SN-1234,1200,fuse, SN-0056,6100,psu,"),
        ("A,12,fuse, B,39,psu,", "A,12000,fuse, B,39000,psu,"),
        ("A,1200,fuse, -//-,3900,psu,", "A,1200,fuse, -//-,3900,psu,"),
        ("A,10,fuse,2020-01-14 B,90,psu,2020-06-02", "A,10,fuse,2024-01-15 B,90,psu,2024-06-03"),
    ],
)
def test_a_file_that_the_release_misread_is_held_back_undone_and_replaced(one, misread, rows):
    as_the_release_did(one, [*OTHER_LOG, *misread.split()])
    rows = rows.split()
    assert load(one, rows, status=1)["held_back"]
    result = load(one, rows, "--undo")
    assert (result["undone"], totals(one)) == (2, (3, 4500))
    one.run("imports", "restore", result["id"]), load(one, rows, "--replace")
    assert totals(one)[0] == 5


def test_undoing_a_workbook_of_the_release_finds_its_merged_lines_and_error_cells(one):
    as_the_release_did(one, ["A,1200,amp,2024-01-15", "B,900,,2024-02-15", *OTHER_LOG])
    as_the_release_did(one, ["A,1200,amp,2024-01-16", "A,1200,amp,"])  # the last is of another save
    one.bench.logbook.add(entry("A", "1200", "amp", date="2024-01-15", nth=2))
    book = openpyxl.Workbook()
    for row in ("unit,hours,subsystem,date", "A,1200,amp,2024-01-15", "B,900,=E1,2024-02-15"):
        book.active.append(row.split(","))
    book.save(log := one.bench.home / "log.xlsx")
    assert (one.json("import", one.path, log, "--undo")["undone"], totals(one)) == (4, (4, 5700))
    assert "fieldkit imports undo" in one.run("import", one.path, log, "--undo").output


def test_undoing_another_crews_log_leaves_the_releases_rows(one):
    as_the_release_did(one, OTHER_LOG)
    assert load(one, [row.replace("K", "M") for row in OTHER_LOG], "--undo")["undone"] == 0


def test_the_same_file_with_any_factor_is_held_back(one):
    load(one, rows := ["A,1000,fuse,"])
    assert load(one, rows, "--hours-factor", 7, status=1)["changed"] == 1
    load(one, rows, "--hours-factor", 7, "--replace")
    assert totals(one) == (1, 7000)


def test_an_import_by_dates_is_replaced_with_other_serials_and_hours_per_day(one):
    def by_dates(unit, per_day, *flags):
        log = one.bench.home / "log.csv"
        log.write_text(f"unit,subsystem,date\n{unit},fuse,2024-01-11\n{unit},psu,2024-01-21")
        basis = "--start", "2024-01-03", "--end", "2024-02-01", "--hours-per-day", per_day
        return one.json("import", one.path, log, *basis, *flags)["id"]

    by_dates("56", 8, "--in-place-of", by_dates("56", 4))
    by_dates("SN-56", 8, "--replace")
    assert totals(one) == (2, 30 * 8)


@pytest.mark.parametrize(("first", "second"), [(EXACT, ROUNDED), (TYPO, GOOD)])
def test_two_saves_on_two_laptops_are_reported_with_the_remedy(laptops, first, second):
    a, b = laptops("a b")
    load(a, first), load(b, second)
    assert "seem to count twice" in a.swap(b)
    assert a.json("imports") == b.json("imports") and a.doctor() == b.doctor() != []
    name = a.caveats["imports-disagree"].split("imports undo ")[1][:8]
    a.run("imports", "undo", name), a.swap(b)
    assert (totals(b)[0], b.doctor()) == (3, [])


def test_what_the_release_counted_twice_is_reported_once_its_file_is_imported_again(one):
    as_the_release_did(one, [*EXACT, *ROUNDED])
    name = load(one, ROUNDED)["id"]
    assert f"imports undo {name[:8]}" in one.caveats["imports-disagree"]
    one.run("imports", "undo", name)
    assert (totals(one), one.doctor()) == ((3, 6501.0833), [])


def test_one_log_on_two_laptops_is_one_import(laptops):
    a, b = laptops("a b")
    load(a, GOOD), load(b, GOOD[::-1], name="copy.csv"), load(b, [LATER]), a.swap(b)
    assert (len(a.json("imports")), a.doctor()) == (2, [])
    b.run("imports", "undo", a.json("imports")[0]["id"]), a.swap(b)
    assert totals(a) == (1, 5000)


def test_undoing_on_one_laptop_what_another_relies_on_is_reported(laptops):
    a, b = laptops("a b")
    first = load(a, GOOD)["id"]
    a.swap(b), a.run("imports", "undo", first)
    second = load(b, [*GOOD, LATER])["id"]
    assert f"imports restore {second[:8]}" in a.swap(b)
    a.run("imports", "restore", second), a.run("imports", "restore", first), a.swap(b)
    assert (totals(b)[0], b.doctor()) == (4, [])
    a.run("imports", "undo", first), b.run("imports", "undo", second)
    assert "still count: 3" in a.swap(b)
    b.run("imports", "undo", second)
    assert (totals(b), b.doctor()) == ((0, 0), [])


def test_an_import_that_has_not_arrived_whole_is_not_undone(one):
    content = LogImport(log="a" * 64, number=1, added=("b" * 64,))
    Imports(one.bench.logbook, "rig").record(content)
    assert "Sync first" in one.run("imports", "undo", "aaaa", status=1).output


def test_the_list_of_a_long_logs_rows_is_split(one, monkeypatch):
    assert 16 * KEYS_PER_RECORD < 1_000_000  # a signed batch is closed at that size
    monkeypatch.setattr("fieldkit.logbook.imports.KEYS_PER_RECORD", 2)
    load(one, undated(ROUNDED))
    one.run("imports", "undo", load(one, EXACT, "--replace")["id"])
    assert (len(one.bench.logbook.find("import-rows")), totals(one)) == (7, (3, 6501.1))


def test_a_replacement_that_is_cut_short_leaves_nothing(one, monkeypatch):
    old, before = load(one, TYPO)["id"], one.bench.logbook.last_seq

    def undo_then_stop(*arguments, undo=log_import.undo_import):
        undo(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(log_import, "undo_import", undo_then_stop)
    (log := one.bench.home / "new.csv").write_text("unit,hours,subsystem,date\n" + "\n".join(GOOD))
    one.run("import", one.path, log, "--in-place-of", old, status=1)
    assert (one.bench.logbook.last_seq, totals(one)) == (before, (3, 64900))


def test_what_counts_is_always_what_the_standing_files_say(one, seed=1):
    chance, log, bench = random.Random(seed), one.bench.home / "log.csv", one.bench
    names = dict(zip("abc", one.catalog.subsystem, strict=True)) | {"": ""}
    truth, standing, lossy = history(chance, 30, close=0), {}, False
    for step in range(14):
        if standing and step % 3 == 2:
            name = chance.choice(sorted(standing))
            undo_import(bench, find_import(bench, name)), standing.pop(name)
        else:
            first, last = sorted(chance.sample(range(31), 2)) if step else (0, 20)
            hours, days = (chance.choice(HOURS[:2]), chance.choice(DAYS)) if step else (float, int)
            lossy |= days in DAYS[1:]
            rows = (
                f"{unit},{hours(h):.4f},{names[part]},{date.fromordinal(day) if day else ''}"
                for unit, h, part, day in ((*row[:3], days(row[3])) for row in truth[first:last])
            )
            log.write_text("\n".join(["unit,hours,subsystem,date", *rows]))
            result = log_import.import_log(bench, one.catalog, log, ImportOptions(any_order=True))
            if result.held_back:  # without full dates, another period may look like an edit
                assert lossy
            else:
                standing[result.id] = truth[first:last]
        held = {row for rows in standing.values() for row in rows}
        failures = Fleet(bench.logbook, "rig").tally().failures
        assert failures == Counter(names[row[2]] for row in held if row[2]), result.differences
    assert import_clashes(bench.logbook, "rig") == []
