"""Logs with headers of several rows, merged repairs, marked text and dates that are cut short."""

from datetime import date

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.importers.log_format import Condition
from fieldkit.importers.repair_log import ImportOptions, interpret, read_log
from tests.support import chain
from tests.tables.writers import WRITERS, Look, xlsx

CATALOG = chain()
every_format = pytest.mark.parametrize("write", WRITERS)


@pytest.fixture
def read(tmp_path):
    """A log's rows as (unit, hours, subsystem). It keeps the table and the days too."""

    def rows(content, **options):
        path, options = tmp_path / "log", ImportOptions(**options)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        rows.table = read_log(path, options, lambda done: None)
        log = interpret(rows.table, CATALOG, options)
        rows.days = [day and str(date.fromordinal(day)) for day in log.rows["day"].tolist()]
        found = log.rows[["unit", "hours", "subsystem"]].tolist()
        return [(log.units[unit], hours, log.subsystems[part]) for unit, hours, part in found]

    return rows


@every_format
def test_a_merged_label_qualifies_each_column_under_it(read, write):
    rows = [["unit", "Off road", "", "subsystem"], ["", "days", "hours", ""], ["A", 2, 5, "s0"]]
    content = write(rows, [(0, 0, 2, 1), (0, 1, 1, 2), (0, 3, 2, 1)])
    with pytest.raises(FieldkitError, match='"Off road hours" does not seem'):
        read(content)
    assert read(content, columns=[("hours", "Off road hours")]) == [("A", 5, "s0")]


@pytest.mark.parametrize(
    "head",
    [
        "unit;Downtime;;subsystem\n;days;hours;",
        "Заводський номер;Ремонт;;Вузол\n;дата;годин;",
        "unit;Downtime;;subsystem\n;planned;other;\n;days;hours;",
        ";Downtime;;\nunit;days;hours;subsystem",
        "Виріб;Час простою;;Відмова\nЗав. №;діб;годин;Вузол",
    ],
)
def test_a_label_over_several_columns_is_a_question(read, head):
    with pytest.raises(FieldkitError, match="not seem to be an hour meter"):
        read(f"{head}\nA;;5;s0\n")


@pytest.mark.parametrize(
    "head",
    [
        "Repairs;;;\nunit;days;hours;subsystem",
        ";Repair log;;\nunit;days;hours;subsystem",
        "Workshop;Kyiv;;\nunit;days;hours;subsystem",
        "unit;Відмова;;subsystem\n;дата;напрацювання;",
        "unit;Downtime;Hour meter;subsystem\n;hours;;",
    ],
)
def test_titles_and_harmless_labels_are_no_question(read, head):
    assert read(f"{head}\nA;;5;s0\n") == [("A", 5, "s0")]


HEAD = ["unit", "hours", "subsystem", "date"]


@every_format
@pytest.mark.parametrize(
    ("lower", "merged", "more"),
    [
        (["A", "", "", ""], (1, 2, 3), []),
        (["", "", "", "2024-01-16"], (0, 1, 2), []),
        (["", "", "", "2024-01-16"], (1, 2), []),
        (["a", 5, "", ""], (2,), []),
        (["B", "", "", ""], (1, 2), [("B", 5, "s0")]),
        (["", 6, "", ""], (0, 2), [("A", 6, "s0")]),
        (["", "", "s0", ""], (0, 1), [("A", 5, "s0")]),
    ],
)
def test_a_merged_repair_counts_once_for_each_unit_and_time(read, write, lower, merged, more):
    rows = [HEAD, ["A", 5, "s0", "2024-01-15"], lower, ["A", 9, "s1", ""]]
    found = read(write(rows, [(1, column, 2, 1) for column in merged]))
    assert found == [("A", 5, "s0"), *more, ("A", 9, "s1")]
    assert not read.table.problems


def test_a_merged_repair_under_flags(read):
    rows = [["unit", "date", "crew"], ["A", "2024-01-02", "x"], *[["A", "", "y"]] * 2]
    content = xlsx(rows, [(1, 1, 3, 1)])
    options = {"subsystem": "s0", "hours_per_day": 5, "start": "2024-01-01"}
    for where in ([], [Condition("crew", "y")]):
        assert read(content, where=where, **options) == [("A", 5, "s0")]


@pytest.mark.parametrize("unit", ["мотогод.", "м/ч", "маш.-ч", "м.г.", "часов", "engine hrs"])
def test_cells_and_headers_know_the_same_units_of_hours(read, unit):
    rows = [["unit", f"Hours, {unit}"], ["A", Look(5, f'0" {unit}"', "")], ["A", f"6 {unit}"]]
    assert read(xlsx([*rows, ["A", "7 чел.-ч"]])) == [("A", 5, ""), ("A", 6, "")]


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("3900<sup>1</sup>", None),
        ("3900<sub>1</sub>", None),
        ("3900¹", None),
        ('3900<span style="vertical-align: super">1</span>', None),
        ("<div>39</div>390", None),
        ("<table><tr><td>39<td>390</table>", None),
        ("<s>39</s> 390", 390),
        ("390<del><b>3</b>9</del>", 390),
        ('<span style="text-decoration: line-through">39</span>390', 390),
        ('<span style="display: none">0390</span>390', 390),
        ("<s>390</s>", 390),
        ("<b>3</b>90<sup>h</sup>", 390),
    ],
)
def test_a_web_page_joins_no_texts_into_a_number(read, cell, hours):
    found = read(f"<meta charset=utf-8><table><tr><td>unit<td>hours<tr><td>A<td>{cell}</table>")
    assert found == ([("A", hours, "")] if hours else [])


def test_a_power_in_a_web_page_s_header_and_a_text_that_excel_clipped(read):
    page = (
        '<meta name=Generator content="Microsoft Excel 15"><table><tr><td>unit<td>Hours '
        "(10<sup>3</sup> h)<tr><td>AB<span style='display:none'>-12</span><td>2</table>"
    )
    assert read(page) == [("AB-12", 2000, "")]


def test_a_remark_in_a_header_is_harmless(read):
    for remark in ("in service", "from meter", "approx.", "з лічильника"):
        assert read(f"unit;Hours ({remark});subsystem\nA;5;s0\n") == [("A", 5, "s0")]
    for header in ("Заводський номер (радіостанції)", "Serial (set)", "Serial No. (see plate)"):
        assert read(f"{header};hours;Вузол\nA;5;s0\n") == [("A", 5, "s0")]


@pytest.mark.parametrize("remark", ["module", "removed part", "блока", "S1"])
def test_the_serial_of_another_thing_is_a_question(read, remark):
    with pytest.raises(FieldkitError, match="may not be the column for unit"):
        read(f"Serial ({remark});hours;subsystem\nA;5;s0\n")


def test_dates_that_are_shown_in_part(read):
    clear = ["03/2024", "2024-03", "Mar 2024", "березень 2024 р.", "2024", "Mar-99"]
    unclear, wrong = ["Jan-24", "01/24", "15-Jan", "24.01"], ["13/2024", "13/24", "1234", "Jan"]
    log = "unit;hours;date\n" + "".join(f"A;1;{day}\n" for day in clear + unclear + wrong)
    read(log)
    assert read.days == [*["2024-03-01"] * 4, "2024-01-01", "1999-03-01", 0, 0, 0, 0]
    assert '"03/2024", is read as its first' in (remarks := str(read.table.remarks))
    assert '"Jan-24" lacks' in remarks
    assert len(read(log, hours_per_day=1, start="1990-01-01", subsystem="")) == len(clear)
    assert "not a clear date" in read.table.problems[len(clear)]


def test_serials_that_may_have_lost_or_gained_digits(read):
    good = ["356938035643800", "3569380356438091", "3569380356438090"]
    bad = ["3569380356438090000", "B-1¹"]
    log = "unit;hours\n" + "".join(f"{serial};1\n" for serial in good + bad)
    assert [row[0] for row in read(log)] == good
    assert len(read(log, exact_serials=True)) == 5


@every_format
def test_a_serial_keeps_the_zero_that_its_format_shows(read, write):
    shown = Look(12.1, "0.00", "12.10")
    found = read(write([["unit", "hours"], [shown, shown], [12.1, 2]]))
    assert found == [("12.10", 12.1, ""), ("12.1", 2, "")]
