import math
import tempfile

import openpyxl
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.present.tables import Grid
from fieldkit.reports import sheets
from fieldkit.reports.sheets import write_csv, write_xlsx
from fieldkit.tables import read_table

TEXTS = ["=1+1", "+5 V rail", "-x", "@a", "#N/A", 'Блок, "2"\nрядки']


def test_csv_guards_text_and_reads_back_as_it_was(tmp_path):
    write_csv(
        path := tmp_path / "t.csv", Grid("t", ["note", "n"], ([text, -1.5] for text in TEXTS))
    )
    assert path.read_bytes().startswith(b"\xef\xbb\xbfnote,n\r\n'=1+1,-1.5\r\n'+5 V rail,")
    assert read_table(path, {"note": ["note"]}).texts("note") == TEXTS


def test_xlsx_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    odd = Grid("a/b: [c]", ["=h", "n", "m"], [["\x1b[31m", math.nan, 2.5]])
    write_xlsx(path := tmp_path / "t.xlsx", Grid("t", ["note"], [[text] for text in TEXTS]), odd)
    notes, other = openpyxl.load_workbook(path)
    assert [(cell.value, cell.data_type) for cell in notes["A"][1:]] == [(t, "s") for t in TEXTS]
    assert list(other.values) == [("=h", "n", "m"), ("\\x1b[31m", None, 2.5)]


@pytest.mark.parametrize("write", [write_csv, write_xlsx])
def test_a_file_that_cannot_be_written_is_named(tmp_path, write):
    with pytest.raises(FieldkitError, match="Cannot write"):
        write(tmp_path / "no" / "t", Grid("t", ["a"], []))


def test_text_is_never_cut_to_fit(tmp_path):
    with pytest.raises(FieldkitError, match="too large"):
        write_xlsx(tmp_path / "t.xlsx", Grid("t", ["a"], [["x" * 40_000]]))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("rows", "sizes"), [(0, [0]), (3, [3]), (7, [3, 3, 1])])
def test_rows_past_the_limit_of_a_sheet_go_on_in_the_next(tmp_path, monkeypatch, rows, sizes):
    monkeypatch.setattr(sheets, "MAX_XLSX_ROWS", 4)
    write_xlsx(path := tmp_path / "t.xlsx", Grid("t", ["n"], ([n] for n in range(rows))))
    book = openpyxl.load_workbook(path)
    columns = [[n for (n,) in sheet.values] for sheet in book]
    assert book.sheetnames == ["t", "t 2", "t 3"][: len(sizes)]
    assert [(column[0], len(column) - 1) for column in columns] == [("n", n) for n in sizes]
    assert [n for column in columns for n in column[1:]] == [*range(rows)]


def test_a_workbook_is_written_without_the_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "unusable"))
    write_xlsx(path := tmp_path / "t.xlsx", Grid("t", ["n"], [[1]]))
    assert list(tmp_path.iterdir()) == [path]
