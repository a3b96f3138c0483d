import json

import openpyxl
import pytest

from fieldkit.logbook.fleet import Fleet
from fieldkit.workbench import log_import as importing
from fieldkit.workbench import log_import as importing_store
from fieldkit.workbench.bench import Workbench
from tests.histories import Desk, entry
from tests.support import chain

HEAD = "unit,hours,subsystem,date\n"
LOG = HEAD + "R-1,120.5,s1,2024-01-03\n" * 2 + "R-1,1500,,2024-03-25\nR-2,800,s0,\n"
TOTALS = ({"s0": 1, "s1": 2}, 2300)


@pytest.fixture
def desk(run, tmp_path):
    return Desk(run, tmp_path)


def ids(bench):
    return {record.id for record in bench.logbook.find("entry")}


def test_again_or_longer_adds_no_duplicates_and_twin_rows_stay(desk):
    assert "New rows: 4. Already in the logbook: 0." in desk.load(LOG)
    assert "New rows: 0." in desk.load(LOG)
    assert desk.totals() == TOTALS
    assert "New rows: 2." in desk.load(LOG + "R-1,120.5,s1,2024-01-03\nR-3,5,,\n")
    assert desk.totals() == ({"s0": 1, "s1": 3}, 2305)


def test_a_row_is_the_same_record_on_any_laptop_however_it_is_saved(
    desk, bench, tmp_path, monkeypatch
):
    desk.load(LOG)
    monkeypatch.setenv("FIELDKIT_HOME", str(tmp_path / "other"))
    untidy = (
        "Журнал ремонтів\n\nДата;Заводський №;Вузол;Напрацювання, год;Примітка\n;r-2 ;S0;800;\n"
        "25.03.2024;R-1;-;1 500,0;\n3.1.2024;r-1;підсилювач;120,5;\n03.01.2024;R-1;pa 7;120,50;\n"
    )
    assert "day first" in desk.load(untidy.encode("cp1251"))
    other = Workbench()
    assert ids(other) == ids(bench)
    other.close()
    assert entry("R-1", 120.5, "s1", date="2024-01-03", nth=2).id in ids(bench)


def test_a_row_that_names_an_earlier_id_is_stored_under_it(desk, bench):
    desk.load(LOG)
    before = ids(bench)
    text = desk.catalog.read_text("utf-8").replace("format = 1", "format = 2")
    text = text.replace('"s1"', '"pa"').replace('id = "pa"', 'id = "pa"\nwas = ["s1", "driver"]')
    desk.catalog.write_text(text, "utf-8")
    assert "New rows: 0." in desk.load(LOG.replace("s1", "S1"))
    desk.load(HEAD + "R-3,5,Driver,\nR-3,6,pa,\nR-3,7,valve,\n", "--map", "valve=s1")
    rows = [(5, "driver"), (6, "pa"), (7, "s1")]
    assert ids(bench) - before == {entry("R-3", *row).id for row in rows}


def test_every_key_of_a_row_is_written_as_any_record_would_be(desk, bench):
    flags = ["--hours-per-day", 2, "--start", "2024-01-01", "--preventive", "type=plan*"]
    desk.load("unit,date,subsystem,type\n" + 'Ж"\\,2024-01-11,s1,Planned\n' * 2, *flags)
    more = {"date": "2024-01-11", "hours_per_day": 2.0, "start": "2024-01-01", "renewed": True}
    assert entry('Ж"\\', 20, "s1", nth=2, **more).id in ids(bench)
    assert desk.totals() == ({}, 20)


def test_unusable_rows_are_listed_and_nothing_is_stored_unless_told(desk, bench):
    bad = LOG + "R-2,-1,s0,\nR-2,9,amplifer,\n,9,s0,\nR-2,9,s0,soon\nR-2,9,5,s0,x\nR-2,,s0,\n"
    message = desk.load(bad, status=1)
    assert all(f"line {line}:" in message for line in range(6, 12))
    assert "--skip-bad" in message
    assert not bench.logbook_path.exists()
    result = json.loads(desk.load(bad, "--skip-bad", "--json"))
    assert ([row["line"] for row in result["skipped"]], result["added"]) == ([*range(6, 12)], 4)
    assert desk.totals() == TOTALS


def test_an_interrupted_import_leaves_nothing(desk, bench, monkeypatch):
    def store_then_stop(*arguments, store=importing_store.add_imported_rows):
        store(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(importing_store, "add_imported_rows", store_then_stop)
    desk.log.write_text(LOG)
    with pytest.raises(KeyboardInterrupt):
        importing.import_log(bench, chain(), desk.log)
    assert (bench.logbook.last_seq, desk.totals()) == (0, ({}, 0))


def test_a_dry_run_stores_nothing(desk, bench):
    assert "New rows: 4." in desk.load(LOG, "--dry-run")
    assert not bench.logbook_path.exists()
    desk.load(LOG)
    assert "New rows: 1. Already in the logbook: 4." in desk.load(LOG + "R-3,5,s0,\n", "--dry-run")
    assert desk.totals() == TOTALS


def test_an_import_can_be_taken_back_and_made_again(desk, run):
    desk.load(LOG)
    run("correct", entry("R-2", 800, "s0").id, "--void")
    desk.load(LOG)
    assert desk.totals() == ({"s1": 2}, 1500)
    assert "Rows taken back: 3." in desk.load(LOG, "--undo")
    assert desk.totals() == ({}, 0)
    assert "New rows: 3." in desk.load(LOG)
    assert desk.totals() == ({"s1": 2}, 1500)


def test_a_correction_may_arrive_before_its_row_is_imported(desk, bench):
    bench.logbook.add(entry("R-2", 800, "s0").child("correction", {"void": True}))
    desk.load(LOG)
    assert desk.totals() == ({"s1": 2}, 1500)


@pytest.mark.parametrize(
    ("log", "advice"),
    [
        ("unit,hours,what\nA,5,s0\n", "--column subsystem="),
        ("engine,hours,subsystem\nA,5,s0\n", "--column unit="),
        ("unit,hours (km),subsystem\nA,5,s0\n", "not seem to be an hour meter"),
        (HEAD + "A,5,s0,1/2/2024\n", "--date-order"),
        ("unit;hours;subsystem\nA;1.234;s0\n", "--decimal"),
        (HEAD + "A,5,fuse,\n", "--map"),
        (HEAD + "#REF!,5,s0,\n", "spreadsheet error"),
        ("Блок,Години\nA,5\n", "units or the subsystems"),
        (HEAD, "no rows"),
    ],
)
def test_doubt_is_refused_with_its_remedy(desk, log, advice):
    assert advice in desk.load(log, status=1)


def test_flags_read_a_log_of_free_text_and_dates_alone(desk):
    log = "Day,Work,Type\n1/2/2024,New amp fitted,fix\n3/2/2024,Washed,fix\n4/2/2024,amp?,quote\n"
    flags = [
        "--unit",
        "p1",
        "--column",
        "date=Day",
        "--column",
        "subsystem=work",
        "--date-order",
        "dmy",
    ]
    flags += ["--map", "*AMP*|*gain*=Amplifier", "--map", "*=", "--where", "type!=quote"]
    assert "first date" in desk.load(log, *flags, "--hours-per-day", 8, status=1)
    flags += ["--start", "2024-01-01", "--end", "2024-02-29", "--hours-per-day"]
    desk.load(log, *flags, 8)
    assert desk.totals() == ({"s1": 1}, 60 * 8)
    assert "imported before with --hours-per-day 8" in desk.load(log, *flags, 10, status=1)
    desk.load(log, *flags, 8, "--undo")
    desk.load(log, *flags, 10)
    assert desk.totals() == ({"s1": 1}, 60 * 10)


def test_sheets_may_name_units_and_a_copied_sheet_doubles_nothing(desk, run):
    book = openpyxl.Workbook()
    for sheet in (book.create_sheet("R-1"), book.create_sheet("R-2")):
        sheet.append(["Hours", "Subsystem"])
        sheet.append([10, "s0"])
    book.save(desk.log)
    run("import", desk.catalog, desk.log, "--unit", "R-9")
    assert desk.totals() == ({"s0": 1}, 10)
    run("import", desk.catalog, desk.log, "--unit-from-sheet")
    assert desk.totals() == ({"s0": 3}, 30)


def test_rows_may_come_in_any_order(desk):
    desk.load(HEAD + "A,1000,s0,2024-01-01\nA,3000,s0,2024-03-01\nA,2000,s0,2024-02-01\n")
    assert desk.totals() == ({"s0": 3}, 3000)
    assert "All failures came at one age" in str(desk.rates("--full"))


def test_a_meter_that_goes_back_is_queried_until_its_change_is_logged(desk):
    before, after = "A,2500,s0,2024-01-01\n", "A,40,s0,2024-03-01\nA,1800,,2024-09-01\n"
    assert "line 3: A goes back to 40 h from 2500 h" in desk.load(HEAD + before + after, status=1)
    desk.load(HEAD + before)
    assert "line 2: A goes back" in desk.load(HEAD + after, status=1)
    desk.units("meter", "--unit", "a", "--old", 2700, "--date", "2024-02-01")
    desk.load(HEAD + before + after)
    assert desk.totals() == ({"s0": 2}, 4500)


def test_dates_that_do_not_follow_the_meter_can_be_set_aside(desk):
    desk.load(HEAD + "A,9,s0,2024-01-01\nA,5,s0,2024-01-02\n", "--any-order")
    rows = "".join(f"B,{100 - n},s0,{2000 + n}-01-01\n" for n in range(30))
    assert "only the hours count" in desk.load(HEAD + rows)
    assert desk.totals() == ({"s0": 32}, 109)


def test_failures_before_the_start_of_observation_are_pointed_out(desk):
    assert "do not count: 2" in desk.load(LOG, "--since-hours", 500)
    assert desk.totals() == ({"s0": 1}, 1300)


def test_a_long_log_of_many_units_is_counted_as_its_records_say(desk, bench):
    desk.load(
        "unit,hours,subsystem\n" + "".join(f"u{n % 5500},{n},s{n % 2}\n" for n in range(6000))
    )
    expected = ({"s0": 3000, "s1": 3000}, sum(range(500, 6000)))
    assert desk.totals() == expected
    counted = list(Fleet(bench.logbook, "rig").events())
    bench.logbook.forget_views()
    assert (desk.totals(), list(Fleet(bench.logbook, "rig").events())) == (expected, counted)
    assert bench.logbook.get(entry("U7", 7, "s1").id)
