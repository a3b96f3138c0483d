"""The whole history as tables: a workbook, or a folder of CSV files."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.files import make_folder
from fieldkit.i18n import _
from fieldkit.logbook.snapshot import Table, snapshot
from fieldkit.present.tables import Grid
from fieldkit.reports.sheets import write_csv, write_xlsx
from fieldkit.workbench.bench import Workbench

ROWS_PER_REPORT = 1000
_OTHER_FORMATS = (".csv", ".tsv", ".xls", ".xlsm", ".ods", ".json", ".sqlite", ".zip")


def export_history(
    bench: Workbench, path: Path, catalog: str | None, progress: Callable[[float], object]
) -> dict[str, int]:
    """Write every view of the logbook, and count the rows of each."""
    if path.suffix.lower() in _OTHER_FORMATS and not path.is_dir():
        raise FieldkitError(
            _(
                "Cannot export four tables as {path}. Name a file that ends in .xlsx, or a folder "
                "for CSV files.",
                path=path,
            )
        )
    with snapshot(bench.logbook, catalog) as tables:
        sizes, done = {table.name: table.size for table in tables}, 0

        def counted(table: Table) -> Iterator[tuple[Any, ...]]:
            nonlocal done
            for row in table.rows:
                if (done := done + 1) % ROWS_PER_REPORT == 0:
                    progress(done / sum(sizes.values()))
                yield row

        grids = [Grid(table.name, table.columns, counted(table)) for table in tables]
        if path.suffix.lower() == ".xlsx":
            write_xlsx(path, *grids)
        else:
            for grid in grids:
                write_csv(make_folder(path) / f"{grid.name}.csv", grid)
    return sizes
