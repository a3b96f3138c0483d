"""The one reader of users' tables: CSV, TSV, XLSX, XLS and ODS, as people really save them.

    table = read_table(path, {"part": ["part", "елемент"], "rate": ["failure rate"]}, ["part"])
    names = table.texts("part")
    rates = numbers(table, "rate")  # .values, and .problems by row
    refuse_rows(table, table.problems | rates.problems)

`read_sheets` gives the bare rows, for a table whose headers are not fixed. Such a table takes
its rules for headers and totals from `layout`, as `read_table` does.
"""

from fieldkit.tables.cells import (
    Cell,
    Formatted,
    cell_text,
    error_problem,
    filled_texts,
    folded,
    is_error,
)
from fieldkit.tables.dates import dates
from fieldkit.tables.numbers import numbers
from fieldkit.tables.reader import find_table, read_sheets, read_table
from fieldkit.tables.table import Parsed, Sheet, Table, refuse_rows, row_problems

__all__ = [
    "Cell",
    "Formatted",
    "Parsed",
    "Sheet",
    "Table",
    "cell_text",
    "dates",
    "error_problem",
    "filled_texts",
    "find_table",
    "folded",
    "is_error",
    "numbers",
    "read_sheets",
    "read_table",
    "refuse_rows",
    "row_problems",
]
