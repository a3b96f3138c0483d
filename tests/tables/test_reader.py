import contextlib
import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.tables import dates, numbers, read_sheets, read_table, workbooks

COLUMNS = {"unit": ["unit", "виріб"], "hours": ["hours"], "date": ["date"]}
CLEAN = "unit,hours,note\nA,1.5,x\nB,20,\n"


@pytest.fixture
def read(tmp_path):
    def table(content, **options):
        (path := tmp_path / "log").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_table(path, COLUMNS, ["unit", "hours"], **options)

    return table


def workbook(change=lambda book: None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " | "),
        "UNIT ; Hours (h) ;note\nA;1,5;a, b, c\nB;20\n",
        "sep=;\nВиріб;hours\nA;1,5\nB;20\n;\n;\n",
        'Log, "north", 2024\n\nUnit:,all\n' + CLEAN + "\nTotal,21.5,\nSigned by the chief\n",
        '"Ruby" sets\n' + CLEAN,
        "unit,hours\n,h\nA,1.5\n   \n# second export\nunit,hours\nB,20",
        "unit,meter\n,hours\nA,1.5\nB,20\n",
        ',unit,hours,note\n,A,1.5,"a 2\\" hose"\n,B,20,"two\nlines"\n',
        'unit,hours,note\nA,1.5,"C:\\"\nB,20,5" pipe\n',
    ],
)
def test_an_untidy_file_reads_like_a_clean_one(read, text):
    table = read(text)
    assert (table.texts("unit"), numbers(table, "hours").values) == (["A", "B"], [1.5, 20])
    assert not table.problems


def test_what_is_passed_over_is_said(read):
    remarks = read((CLEAN + "Разом,21.5\n").replace(",", ";").encode("cp1251")).remarks
    assert remarks[0] == "Text in Windows-1251, separated by semicolons."
    assert remarks[-2:] == ['Not data: line 4, "Разом 21.5".', 'Columns not used: "note".']


def test_a_column_with_no_header_is_named_if_it_holds_something(read):
    remark = read("unit,,,hours,note\nA,x,,1,\n").remarks[-1]
    assert remark == 'Columns not used: "note", number 2, which has no header.'


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#Н/Д", "#ЗНАЧ!", "#ИМЯ?", "Err:502", "####"])
def test_an_error_that_was_saved_as_text_spoils_only_a_column_that_is_read(read, error):
    table = read(f"unit,hours,note\n#12,1,{error}\n{error},2,\n")
    assert table.problems == {1: f'"{error}" under "unit" is a spreadsheet error.'}


LOG = [["unit", "hours", "date", "note"], ["A", 1, "2024-01-02", "x"], ["B", 2, "2024-01-03", "y"]]


@pytest.mark.parametrize(
    ("other", "lost"),
    [
        ([["Radio", "hours", "date", "note"], *LOG[1:]], '"unit".*Radio, hours'),
        ([["date", "Meter", "unit"], ["2024-01-02", 1, "A"]], '"hours".*Meter'),
        ([["Рація", "Лічильник", "День", "Опис"], *LOG[1:]], '"unit".*Рація'),
        (LOG[1:], '"unit".*A, 1'),
        ([["unit", "hours", "When", "note"], *LOG[1:]], '"date".*When'),
    ],
)
def test_a_sheet_whose_header_has_drifted_stops_the_reading(read, other, lost):
    content = workbook(first=LOG, second=other)
    with pytest.raises(FieldkitError, match=f'sheet "second", row 1.*{lost}'):
        read(content)
    assert len(read(content, sheets=["first"])) == 2


@pytest.mark.parametrize(
    "other",
    [
        [["unit", "failures"], ["A", 1]],
        [["unit", "model", "site"], ["A", "R-168", "north"]],
        [["Radio", "hours", "date", "note"]],
        [["unit", "hours"]],
        [["Fill in one row for each repair."], ["Ask the chief."]],
    ],
)
def test_another_kind_of_sheet_is_no_drift(read, other):
    assert read(workbook(first=LOG, second=other)).texts("unit") == ["A", "B"]


def test_rows_keep_their_lines_however_far_down_the_oddities_are(read):
    rows = [f"U{n},{n},x" for n in range(2000)]
    rows[700], rows[1200], rows[1800] = "Total,1,", 'U,1,"a\nb"', "U,1,5,x"
    table = read("\n".join(["unit,hours,note", *rows]))
    assert len(table) == 1999
    assert [table.place(row) for row in table.problems] == ["line 1803"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Log\nengine,hours\nA,1\n", 'line 2: no column is headed "unit".*engine, hours'),
        ("unit,hours,Hours\nA,1,2\n", "same column twice"),
        ('unit,hours\nA,1\n"B,2\nC,3\n', "line 3: a quotation mark"),
        ("unit,hours\nA," + "9" * 200_000, "line 2.*longer than"),
        ("x," * 20_000, "limit of 16384 columns"),
        ("PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
    ids=range(7),
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(FieldkitError, match=message):
        read(text)


def test_every_sheet_with_the_headers_is_read(read):
    def hide(book):
        book["old"].sheet_state = "hidden"

    content = workbook(
        hide,
        notes=[["Read me"]],
        north=[[], [None, "Unit", "Hours", "Date"], [None, 101, 1.5, datetime.date(2024, 1, 3)]],
        south=[["hours", "unit"], ["2,5", "B"]],
        old=[["unit", "hours"], ["C", 3]],
    )
    table = read(content)
    assert (table.texts("unit"), numbers(table, "hours").values) == (["101", "B"], [1.5, 2.5])
    assert dates(table, "date").values == [datetime.datetime(2024, 1, 3), None]
    assert table.place(0) == 'sheet "north", row 3'
    assert read(content, sheets=["OLD"]).texts("unit") == ["C"]
    with pytest.raises(FieldkitError, match='Did you mean "north"'):
        read(content, sheets=["nort"])


def test_merged_cells_fill_down_and_errors_are_not_empty(read):
    rows = [["unit", "hours"], ["A", 1], [None, "#N/A"], [None, 3]]
    table = read(workbook(lambda book: book["s"].merge_cells("A2:A3"), s=rows))
    assert table.texts("unit") == ["A", "A", ""]
    assert "#N/A" in numbers(table, "hours").problems[1]


def test_workbooks_past_the_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 100)
    with pytest.raises(FieldkitError, match="unpacks to more"):
        read(workbook(s=[["unit"]]))


def test_xls(read):
    table = read((Path(__file__).parent / "log.xls").read_bytes())
    assert table.columns == {
        "unit": ["Р-1", 102],
        "hours": [120.5, 1500],
        "date": ["2024-01-03", "2024-03-25"],
    }


def test_ods(read):
    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        number = f' office:value="{value}"' if kind == "float" else ""
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}"{number}>{text}</table:table-cell>'

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in [["unit", "hours"], ["A", 1.5]]
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="log">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    table = read(file.getvalue())
    assert (table.columns, table.parts[0].sheet.kind) == ({"unit": ["A"], "hours": [1.5]}, "ODS")


def test_bare_rows(tmp_path):
    (path := tmp_path / "matrix.csv").write_text(";a;b\nc1;1;0,5\n")
    (sheet,) = read_sheets(path)
    assert list(sheet.rows()) == [(1, ["", "a", "b"]), (2, ["c1", "1", "0,5"])]


PIECES = [*',;\t"\\\n\r .-/:0123456789eA#\0', "unit", "hours", "date", "Total", "²", "Jan", "2024"]


@given(st.sampled_from(["", "unit,hours,date\n"]), st.lists(st.sampled_from(PIECES), max_size=60))
def test_any_text_gives_a_table_or_a_refusal(read, head, pieces):
    with contextlib.suppress(FieldkitError):
        table = read(head + "".join(pieces))
        assert len(numbers(table, "hours").values) == len(dates(table, "date").values) == len(table)


@given(st.integers(0, 5000), st.binary(min_size=1, max_size=4))
def test_any_damage_to_a_workbook_gives_a_table_or_a_refusal(read, place, junk):
    content = bytearray((Path(__file__).parent / "log.xls").read_bytes())
    content[place : place + len(junk)] = junk
    with contextlib.suppress(FieldkitError):
        assert len(read(bytes(content))) <= 70_000
