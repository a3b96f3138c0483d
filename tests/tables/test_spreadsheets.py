"""A cell is what its sheet shows, in every format.

The files `shown.*` were saved by LibreOffice 7.4 from one workbook in the 1904 system. Each row
has a format code and a cell in that format. `uncalculated.xls` was written by xlwt.
"""

import random
import zipfile
from datetime import date, datetime
from pathlib import Path

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from fieldkit.errors import FieldkitError
from fieldkit.tables import dates, numbers, read_sheets, read_table, workbooks
from tests.tables.writers import WRITERS, Look, excel_xml, html, ods, xlsx

HERE = Path(__file__).parent
HEAD = ["unit", "hours", "subsystem", "note"]
COLUMNS = {key: [key] for key in ("unit", "hours", "subsystem", "date")}
every_format = pytest.mark.parametrize("write", WRITERS)


@pytest.fixture
def read(tmp_path):
    def table(content, **options):
        (path := tmp_path / "log.xls").write_bytes(content)
        return read_table(path, COLUMNS, ["unit", "hours"], **options)

    return table


def meaning(table):
    hours = numbers(table, "hours", hours=True)
    rows = zip(table.texts("unit"), hours.values, table.texts("subsystem"), strict=True)
    refused = table.problems | hours.problems
    return [None if row in refused else cells for row, cells in enumerate(rows)]


# By format code: the cell as text, and as hours.
SHOWN = {
    "000000": ("000123", 123),
    '"SN-"0000': ("SN-0123", None),
    "00-000": ("12-345", None),
    '"R-"@': ("R-77", None),
    "0.0": ("1200.4667", 1200.4667),
    '#,##0.0" h"': ("1200.4667 h", 1200.4667),
    '0 "км"': ("1200 км", None),
    "0.0,": ("1.2", None),
    '0.0,"k"': ("1.2k", 1200),
    '[<1000]0;0.0,"k"': ("500", 500),
    "[h]:mm": ("1200:30:00", 1200.5),
    "h:mm": ("1200:30:00", None),
    "hh:mm": ("12:00:00", 12),
    "dd.mm.yy": ("2024-01-15", None),
    "General": ("43844", 43844),
    "0": ("356938035643809", 356938035643809),
    '0;(0);"-"': ("0", 0),
    "error": ("#DIV/0!", None),
    "empty formula": ("", None),
    "zero formula": ("0", 0),
    "merged": ("7", 7),
    "merged too": ("7", 7),
}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_what_libreoffice_saved_reads_as_it_was_shown(kind):
    table = read_table(HERE / f"shown.{kind}", {"code": ["code"], "cell": ["cell"]})
    cells = zip(table.texts("cell"), numbers(table, "cell", hours=True).values, strict=True)
    found = dict(zip(table.texts("code"), cells, strict=True))
    assert found.pop("0.0%")[1] is None
    assert found == SHOWN
    assert numbers(table, "cell").values[table.texts("code").index("0.0%")] == 0.075
    assert dates(table, "cell").values[[*SHOWN].index("General")] == datetime(2024, 1, 15)
    assert 'Sheet "old" is hidden, and is passed over.' in table.remarks


def random_log(chance):
    """Rows, their merges, and what they mean."""
    rows, merges, meant = [HEAD], [], []
    for _unit in range(chance.randint(1, 4)):
        n, top = chance.randint(1, 999), len(rows)
        units = [Look(n, "000000", f"{n:06}"), Look(n, '"Р-"0000', f"Р-{n:04}"), n, f"<Ї&{n}>"]
        unit = chance.choice(units[chance.choice([0, 2]) :])
        for _repair in range(chance.randint(1, 3)):
            h = chance.randint(1, 9000)
            looks = [
                (Look((h + 0.5) / 24, "[h]:mm", f"{h}:30"), h + 0.5),
                (Look(h, '0" год"', f"{h} год"), h),
                (Look(h, '0" km"', f"{h} km"), None),
                (Look(h / 100, "0%", f"{h}%"), None),
                *[(h + 0.25, h + 0.25)] * 20,
            ]
            hours, value = chance.choice(looks)
            subsystem, notes = chance.choice(["fuse", "блок", "", "#N/A"]), chance.randint(1, 3)
            merges += [(len(rows), column, notes, 1) for column in (1, 2) if notes > 1]
            rows += [
                ["", hours, subsystem, "seen"],
                *(["", "", "", "done"] for _ in range(notes - 1)),
            ]
            serial = unit.shown if isinstance(unit, Look) else str(unit)
            meant.append((serial, value, subsystem) if value and subsystem != "#N/A" else None)
        rows[top][0] = unit
        merges += [(top, 0, len(rows) - top, 1)] * (len(rows) - top > 1)
    return rows, merges, meant


@every_format
def test_any_log_reads_alike_in_every_format(read, write):
    for seed in range(20):
        rows, merges, meant = random_log(random.Random(seed))
        assert meaning(read(write(rows, merges))) == meant, seed


@every_format
def test_a_merged_cell_belongs_to_each_real_row_and_hides_what_it_covers(read, write):
    rows = [HEAD, ["A", 1, "fuse", ""], ["old", 2, "old", "old"], ["B", 3, "", ""]]
    table = read(write(rows, [(1, 0, 2, 1), (1, 2, 2, 2)]))
    assert meaning(table) == [("A", 1, "fuse"), ("A", 2, "fuse"), ("B", 3, "")]


@every_format
def test_equal_rows_that_are_not_merged_all_count(read, write):
    assert len(read(write([HEAD, *[["A", 1, "fuse", ""]] * 2], [(1, 0, 2, 1)]))) == 2


def test_one_number_in_two_formats_is_two_serials(read):
    rows = [HEAD, [Look(7, "000", ""), 1], [7, 2], [Look(7, "00", ""), 3]]
    assert read(xlsx(rows)).texts("unit") == ["007", "7", "07"]


@pytest.mark.parametrize(
    ("header", "code", "value"),
    [
        ("cost", '0 "грн"', 5),
        ("minutes", '0" min"', 5),
        ("low, mV", '0" mV"', 5),
        ("low", '0" mV"', None),
        ("minutes", '0" h"', None),
        ("cost", "0,", None),
    ],
)
def test_a_unit_in_a_format_must_agree_with_the_header(tmp_path, header, code, value):
    (path := tmp_path / "t.xlsx").write_bytes(xlsx([[header], [Look(5, code, "")]]))
    assert numbers(read_table(path, {"n": [header]}), "n").values == [value]


def with_formulas_as_zero(content, folder):
    """As XlsxWriter writes them."""
    (path := folder / "plain.xlsx").write_bytes(content)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(folder / "zero.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</f><v />", b"</f><v>0</v>"))
    return (folder / "zero.xlsx").read_bytes()


def test_a_formula_with_no_saved_value_spoils_its_row(read, tmp_path):
    rows = [HEAD, ["A", 1, "fuse"]]
    formula = xlsx([*rows, ["A", 2, "=C2"]])
    empty = '<table:table-cell table:formula="of:=[.C2]" table:number-columns-repeated="3"/>'
    for content in (
        formula,
        with_formulas_as_zero(formula, tmp_path),
        (HERE / "uncalculated.xls").read_bytes(),
        ods(rows, more=f"<table:table-row>{empty}</table:table-row>"),
        excel_xml(rows, more="<Row>" + '<Cell ss:Formula="=R2C3"/>' * 3 + "</Row>"),
    ):
        (problem,) = read(content).problems.items()
        assert problem[0] == 1 and "has no saved value" in problem[1]


def test_each_sheet_of_a_1904_workbook_counts_its_days_from_1904(read):
    def as_on_a_mac(book):
        book.epoch = CALENDAR_MAC_1904
        book.copy_worksheet(book.active)

    rows = [["unit", "hours", "date"], ["A", 1, 43844], ["A", 2, date(2024, 1, 15)]]
    assert dates(read(xlsx(rows, change=as_on_a_mac)), "date").values == [datetime(2024, 1, 15)] * 4


def test_excel_xml_holds_dates_and_durations_as_moments(read):
    def row(*moments):
        cell = '<Cell ss:StyleID="{}"><Data ss:Type="DateTime">{}:00.000</Data></Cell>'
        cells = "".join(map(cell.format, ("s1x1", ""), moments))
        return f'<Row><Cell><Data ss:Type="String">A</Data></Cell>{cells}</Row>'

    ends = ["1899-12-31T12:00", "1900-02-19T00:30", "1900-02-29T00:00", "1900-06-10T12:00"]
    more = "".join(row(end, "2024-01-15T00:00") for end in ends)
    table = read(excel_xml([["unit", "hours", "date"], ["A", Look(1, "[h]", "")]], more=more))
    assert numbers(table, "hours", hours=True).values == [24, 12, 1200.5, 1440, 3900]
    assert dates(table, "date").values[1:] == [datetime(2024, 1, 15)] * 4


def test_a_stray_cell_far_from_the_table_takes_no_room(read):
    rows = [HEAD, ["A", 1, "fuse"]]
    far = (
        '<table:table-row table:number-rows-repeated="999997"/><table:table-row>'
        '<table:table-cell table:number-columns-repeated="16000"/>'
        "<table:table-cell><text:p>x</text:p></table:table-cell></table:table-row>"
    )
    stray = '<Cell ss:Index="16000"><Data ss:Type="String">x</Data></Cell>'
    for content in (
        xlsx(rows, change=lambda book: book.active.cell(1_000_000, 16_384, "x")),
        ods(rows, more=far),
        excel_xml(rows, more=f'<Row ss:Index="1000000">{stray}</Row>'),
    ):
        table = read(content)
        assert meaning(table) == [("A", 1, "fuse")]
        assert 'Not data: sheet "Sheet", row 1000000, "x".' in table.remarks


PAGE = "<tr><th>unit<th>hours<tr><td>Ж&#8209;1<td>1200.5"
UNTIDY_PAGES = [
    f"<TABLE>{PAGE}</TABLE>".encode("utf-16"),
    f"Repairs<br>\n<table>{PAGE}</table>".encode(),
    f"<meta charset=utf-8>Журнал ремонтів<table>{PAGE}</body>".encode("cp1251"),
    f"<meta content='text/html; charset=cp866'><table>{PAGE}</table>".encode("cp866"),
    f"<meta charset=windows-1251><table>{PAGE}</table>".encode(),
    f"<table><tr><td>Menu<td><table>{PAGE}</table></table>".encode(),
    f"<script>'<table><tr><td>unit<td>hours<tr><td>B<td>1'</script><table>{PAGE}</table>".encode(),
    "<table><tr><td>unit<td>hours</table><table><tr><td>Ж‑1<td>1200.5</table>".encode(),
    "<table><thead><tr><td rowspan=9>unit<td>hours<tbody><td>\n <b>Ж</b>‑1&nbsp;<style>b{}</style>"
    "<td x:num='1200.5'>1,200</table>".encode(),
]


@pytest.mark.parametrize("content", UNTIDY_PAGES, ids=range(len(UNTIDY_PAGES)))
def test_an_untidy_web_page_reads_like_a_clean_one(read, content):
    assert meaning(read(content)) == [("Ж‑1", 1200.5, "")]


def test_text_named_xls_is_text_whatever_markup_its_cells_hold(read):
    table = read(b'unit\thours\tnote\nA\t1\t"<table><tr><td>x"\n')
    assert meaning(table) == [("A", 1, "")]


def test_a_page_that_excel_saved_keeps_the_name_of_its_sheet(tmp_path):
    name = "<xml><x:ExcelWorksheet><x:Name>B&amp;1</x:Name></x:ExcelWorksheet></xml>"
    (path := tmp_path / "log.xls").write_text(f"<html>{name}<table>{PAGE}</table>", "utf-8")
    assert [sheet.name for sheet in read_sheets(path)] == ["B&1"]


FILLED = (
    '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
    'table:number-columns-repeated="1000"><text:p>x</text:p></table:table-cell></table:table-row>'
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<html><body>Please log in</body></html>", "web page with no table"),
        (html([HEAD, ["A", 1200]])[:-17], "ends in the middle of a row"),
        (b"<table><tr><td>" * 60, "deeper than the limit of 50"),
        (b"<table><tr><td colspan=999999999><td>x</table>", "16384 columns"),
        (ods([HEAD], more=FILLED), "100000000 cells"),
        (excel_xml([HEAD])[:-30], "cannot be read as a workbook"),
    ],
    ids=range(6),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(FieldkitError, match=message):
        read(content)


def test_markup_has_a_limit_of_its_own(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_MARKUP", 100)
    with pytest.raises(FieldkitError, match="HTML or XML, and larger than the limit"):
        read(html([HEAD]))
