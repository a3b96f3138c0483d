"""The one reader of users' tables: CSV, TSV, XLSX, XLS and ODS, as people really save them.

    table = read_table(path, {"part": ["part", "елемент"], "rate": ["failure rate"]}, ["part"])
    names = table.texts("part")
    rates = numbers(table, "rate")  # .values, and .problems by row
    refuse_rows(table, table.problems | rates.problems)

`read_sheets` gives the bare rows, for a layout that has no fixed headers.
"""

from fieldkit.tables.dates import dates
from fieldkit.tables.numbers import numbers
from fieldkit.tables.reader import find_table, read_sheets, read_table
from fieldkit.tables.sheet import Cell, Sheet, cell_text, folded
from fieldkit.tables.table import Parsed, Table, refuse_rows, row_problems

__all__ = [
    "Cell",
    "Parsed",
    "Sheet",
    "Table",
    "cell_text",
    "dates",
    "find_table",
    "folded",
    "numbers",
    "read_sheets",
    "read_table",
    "refuse_rows",
    "row_problems",
]
