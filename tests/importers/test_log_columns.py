"""What the columns and rows of a repair log are understood to say."""

import itertools
import random

import openpyxl
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.importers.log_format import Condition
from fieldkit.importers.log_headers import meter_header
from fieldkit.importers.repair_log import ImportOptions, interpret, read_log
from fieldkit.serials import as_number, is_placeholder, joined_serial
from tests.support import chain

CATALOG = chain()


@pytest.fixture
def read(tmp_path):
    """A log's rows as (unit, hours, subsystem), and its table. Several sheets make a workbook."""

    def rows(*sheets, **options):
        path = tmp_path / "log"
        if len(sheets) == 1:
            path.write_text(sheets[0], "utf-8")
        else:
            book = openpyxl.Workbook()
            for text in sheets:
                sheet = book.create_sheet()
                for line in text.splitlines():
                    sheet.append(line.split(";"))
            book.save(path)
        options = ImportOptions(**options)
        rows.table = read_log(path, options, lambda done: None)
        log = interpret(rows.table, CATALOG, options)
        found = log.rows[["unit", "hours", "subsystem"]].tolist()
        return [(log.units[unit], hours, log.subsystems[part]) for unit, hours, part in found]

    return rows


SCALES = {
    1: "Hours (at failure)|Наработка до отказа, ч|"
    "Hours (h)|Hour meter [hrs]|Hours (total, since new)|Hours (hh:mm)|Hours [h:min]|"
    "Напрацювання, м/год|Напрацювання на момент відмови, год|Наработка с начала эксплуатации, ч|"
    "Наработка, мото-ч|Показания счётчика, час.|Meter reading (operating hours)",
    1000: "Наработка, тыс. ч|Напрацювання (тис. год)|Hours (x1000)|Hours, ×1,000|Hours ('000)|"
    "Hours (000s)|Hours (10³ h)|Hours (kh)|Hours (k)|Hours (in thousands)|Hours (1 000 h)|"
    "Hours/1000|Напрацювання, х1000 год",
    100: "Hours (hundreds)|Hours (x100)",
    0.1: "Hour meter (0.1 h)|Hour meter (1/10 h)|Hour meter (tenths)",
    1 / 60: "Наработка, мин|Напрацювання (хв)|Meter reading (minutes)|Hours (min)",
    1 / 3600: "Meter reading (s)|Наработка, сек.",
}


@pytest.mark.parametrize("factor", SCALES)
def test_a_header_says_how_many_hours_its_numbers_are(factor):
    for header in SCALES[factor].split("|"):
        assert meter_header(header) == (factor, []), header


def test_a_qualifier_that_is_not_understood_is_never_hours(read):
    qualifiers = (
        "repair|in repair|на ремонт|"
        "cycles|downtime|km|labour|days|man-hours|since last repair|remaining|%|$|x10|x10000|"
        "1000 km|zorkmids|чел.-ч|люд.-год|простій|циклов|лет|между отказами|на отказ|thousand min"
    )
    for qualifier in qualifiers.split("|"):
        with pytest.raises(FieldkitError, match="not seem to be an hour meter"):
            read(f"unit;Hours ({qualifier});subsystem\nA;12;s0\n")
    for log in (
        "unit;Наработка, год;subsystem\nA;12;s0\n",
        "unit;hours;subsystem\n;cycles;\nA;12;s0\n",
        "unit;Downtime;subsystem\nunit;Hours;subsystem\nA;12;s0\n",
        "unit;Hours;subsystem\nunit;labour;subsystem\nA;12;s0\n",
    ):
        with pytest.raises(FieldkitError, match="not seem to be an hour meter"):
            read(log)


def test_the_user_may_vouch_for_a_whole_header(read):
    log = "unit;Run (starts);subsystem\nA;12;s0\n"
    assert read(log, columns=[("hours", "run (starts)")]) == [("A", 12, "s0")]
    with pytest.raises(FieldkitError, match="starts"):
        read(log, columns=[("hours", "Run")])
    assert read(log, columns=[("hours", "Run")], hours_factor=1.5) == [("A", 18, "s0")]
    log = "unit;Age, thousand h;subsystem\nA;1.5;s0\n"
    assert read(log, columns=[("hours", "Age, thousand h")]) == [("A", 1500, "s0")]


def test_an_understood_header_goes_before_a_doubtful_one(read):
    log = "Serial (battery);Asset;Hours (downtime);Hour meter (h);subsystem\nX9;A;3;1200;s0\n"
    assert read(log) == [("A", 1200, "s0")]
    assert read.table.unread == ["Serial (battery)", "Hours (downtime)"]
    with pytest.raises(FieldkitError, match='because of "battery"'):
        read("Serial (battery);hours;subsystem\nX9;1200;s0\n")
    with pytest.raises(FieldkitError, match='"Hours" or "Hour meter"'):
        read("unit;Hours;Hour meter;subsystem\nA;3;1200;s0\n")


@pytest.mark.parametrize("header", ["Meter Unit", "UoM", "Ед. изм.", "Einheit"])
def test_a_column_of_units_counts(read, header):
    rows = "A;82000;km;s0\nB;1500;hrs;s1\nC;2;тыс. ч;s1\nD;7;;s1\n"
    found = read(f"Asset;Meter reading;{header};Component\n{rows}")
    assert found == [("B", 1500, "s1"), ("C", 2000, "s1")]
    assert '"km"' in read.table.problems[0] and 3 in read.table.problems


def test_the_units_of_another_column_do_not_count(read):
    log = "unit;Distance;Measure;Hours;subsystem;Qty;UoM\nA;9;km;1200;s0;2;pcs\n"
    assert read(log) == [("A", 1200, "s0")]
    assert "UoM" in read.table.unread


def test_units_of_measure_are_no_serials(read):
    log = "Asset;Meter reading;Unit;Component\nT-1;82000;km;s0\nG-1;1500;h;s0\n"
    with pytest.raises(FieldkitError, match="units of measure"):
        read(log)
    assert read(log, columns=[("unit", "Asset")]) == [("G-1", 1500, "s0")]


@pytest.mark.parametrize(("units", "dated"), [(2, True), (2, False), (40, True), (40, False)])
def test_the_time_that_work_took_is_no_hour_meter(read, units, dated):
    chance = random.Random(units)

    def log(hours):
        rows = (f"U{n % units};{hours(n)};s0;{f'{1980 + n}-01-05' * dated}\n" for n in range(40))
        return "unit;Hours;subsystem;date\n" + "".join(rows)

    labour = log(lambda n: chance.choice([0.5, 1, 2, 3, 4, 8]))
    with pytest.raises(FieldkitError, match="time that the work took"):
        read(labour)
    assert len(read(labour, columns=[("hours", "Hours")])) == 40
    assert len(read(log(lambda n: n * units / 8))) == 40
    assert len(read(log(lambda n: chance.randrange(90_000)))) == 40


def test_work_times_of_units_that_come_once(read):
    rows = "".join(f"U{n};s0;{n / 2}\n" for n in range(1, 7))
    with pytest.raises(FieldkitError, match="time that the work took"):
        read("Asset;Component;Hours\n" + rows)


def test_a_bare_quotation_mark_swallows_no_rows_in_silence(read):
    read('unit;hours;subsystem\nA;1;s0\n";2;s0\nB;3;s0\n";4;s0\n')
    assert "joined several lines" in read.table.problems[1]


def test_a_header_may_give_the_order_of_dates(read):
    log = "unit;Date (mm/dd/yyyy);subsystem\nA;01/02/2024;s0\n"
    assert read(log, hours_per_day=1, start="2024-01-01") == [("A", 1, "s0")]


def test_russian_headers(read):
    log = "Серийный №;Счётчик моточасов;Отказавший узел;Дата ремонта\nРС-1;1200;s0;15.01.2024\n"
    assert read(log + "Итого;1200;;\n") == [("РС-1", 1200, "s0")]


@pytest.mark.parametrize(
    "mark", ["-//-", '-"-', "—«—", "〃", "''", "Ditto", "то же", "т.ж.", "Те саме"]
)
def test_a_ditto_mark_is_the_cell_above(read, mark):
    log = f"unit;hours;subsystem;type\nA;1;s1;x\n{mark};2;{mark};y\n{mark};3;s0;{mark}\n"
    where = [Condition("type", "y")]
    assert read(log, where=where, names=[("*", "")]) == [("A", 2, "s1"), ("A", 3, "s0")]
    assert read(f"unit;hours;subsystem\n{mark};1;s0\nA;2;s0\n") == [("A", 2, "s0")]


def test_placeholders_and_spoilt_serials_name_no_unit(read):
    bad = "N/A|n.a.|-|???|none|Unknown|no serial|TBD|б/н|Б\\Н|н/д|невідомо|нет|без номера|xxx"
    assert all(map(is_placeholder, bad.split("|")))
    good = ["0", "X", "12E3", "NA-1", "б/н 12", "NORTH", "MAR-01", "Нота", "2019-45-12"]
    spoilt = ["3.56938E+14", "3,5E+11", "1E+15", "1-Mar", "Mar-45", "05.янв", "2024-03-01"]
    rows = "".join(f"{serial};1;\n" for serial in [*good, *spoilt, "N/A"])
    assert [row[0] for row in read("unit;hours;subsystem\n" + rows)] == [*map(str.upper, good)]
    assert len(read("unit;hours;subsystem\n" + rows, exact_serials=True)) == 17
    assert read("unit;hours;subsystem\nб/н;1;\n7;2;\n", unit="007") == [
        ("007", 1, ""),
        ("007", 2, ""),
    ]


@pytest.mark.parametrize("odd", ["1.2E+11", "none"])
def test_many_units_are_checked_as_few_are(read, odd):
    read("unit;hours;subsystem\n" + "".join(f"u{n};1;\n" for n in range(5000)) + f"{odd};1;\n")
    assert [*read.table.problems] == [5000]


def test_what_a_spreadsheet_does_to_a_number_is_undone():
    spellings = ["1234", "001234", "1234.0", "1,234", "1 234,00", '="01234"', "'01234"]
    assert {*map(as_number, spellings)} == {"1234"}
    assert [*map(as_number, ["000", "1.10", "A01", "12340"])] == ["0", "1.10", "A01", "12340"]


BOTH = [("unit", "site"), ("unit", "pump")]


def test_two_columns_together_name_the_unit(read):
    rows = "North;1;4;s0\nSouth;1;3;s0\n-//-;2;2;s0\nN;A;1;\n;2;1;\nSouth;?;1;\n"
    found = read("site;pump;hours;subsystem\n" + rows, columns=BOTH)
    assert [row[0] for row in found] == ["NORTH/1", "SOUTH/1", "SOUTH/2", "N/A"]
    pieces = ["".join(p) for size in (1, 2, 3) for p in itertools.product("a/\\", repeat=size)]
    assert len({*map(joined_serial, itertools.product(pieces, repeat=2))}) == len(pieces) ** 2


def test_headers_on_different_sheets_are_one_column(read):
    sheets = "site;hours;subsystem\nA;1;s0", "pump;hours;subsystem\nB;2;s0"
    assert read(*sheets, columns=BOTH) == [("A", 1, "s0"), ("B", 2, "s0")]


def test_a_unit_never_loses_half_its_name_in_silence(read):
    with pytest.raises(FieldkitError, match='headed "site"'):
        read("site;pump;hours\nA;1;1", "pump;hours\n1;2", columns=BOTH)
    with pytest.raises(FieldkitError, match='headed "pump"'):
        read("site;pump no;hours;subsystem\nA;1;1;\n", columns=BOTH)


@pytest.mark.parametrize(
    ("text", "rules", "parts"),
    [
        ("s0, S1 and s2", "", "s0 s1 s2"),
        ("amp та s2", "amp=s1", "s1 s2"),
        ("new fuse and cell", "*fuse*=s0 *cell*=s1 *=s3", "s0 s1"),
        ("new fuse, new cell", "new*fuse*=s0 new*cell*=s1", "s0 s1"),
        ("fuse holder", "*fuse*=s0 *holder*=s0", "s0"),
        ("fan-belt torn", "*fan-belt*=s0 *fan*=s1", "s0"),
        ("fan-belt and fan", "*fan-belt*=s0 *fan*=s1", "s0 s1"),
        ("checked the fuse", "*checked*= *fuse*=s0", ""),
        ("burnt out", "burnt*=s0+s1", "s0 s1"),
        ("a|b", "a|b=s2", "s2"),
    ],
)
def test_each_part_that_a_row_names_fails(read, text, rules, parts):
    names = [rule.split("=") for rule in rules.split()]
    found = read(f"unit;hours;subsystem\nB;1;s3\nA;5;{text}\nB;2;\n", names=names)
    assert found == [("B", 1, "s3"), *(("A", 5, p) for p in parts.split(" ")), ("B", 2, "")]
    assert ("several subsystems" in str(read.table.remarks)) == (" " in parts)


def test_the_first_rule_alone_counts_on_request(read):
    names = [("*fuse*", "s0"), ("*cell*", "s1")]
    log = "unit;hours;subsystem\nA;5;cell and fuse\n"
    assert read(log, names=names, first_match=True) == [("A", 5, "s0")]
