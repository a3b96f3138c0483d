"""The one reader of users' tables: CSV, TSV, XLSX, XLS and ODS, as people really save them.

    table = read_table(path, {"part": ["part", "елемент"], "rate": ["failure rate"]}, ["part"])
    names = table.texts("part")
    rates = numbers(table, "rate")  # .values, and .problems by row
    refuse_rows(table, table.problems | rates.problems)

`read_sheets` gives the bare rows, for a table whose headers are not fixed. Such a table takes
its rules for headers and totals from `layout`, as `read_table` does.
"""

from fieldkit.tables.dates import dates
from fieldkit.tables.numbers import numbers
from fieldkit.tables.reader import find_table, read_sheets, read_table
from fieldkit.tables.table import (
    Cell,
    Parsed,
    Sheet,
    Table,
    cell_text,
    filled_texts,
    folded,
    refuse_rows,
    row_problems,
)

__all__ = [
    "Cell",
    "Parsed",
    "Sheet",
    "Table",
    "cell_text",
    "dates",
    "filled_texts",
    "find_table",
    "folded",
    "numbers",
    "read_sheets",
    "read_table",
    "refuse_rows",
    "row_problems",
]
