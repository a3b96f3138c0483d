"""`--csv FILE` and `--xlsx FILE`, for every command that has a table to give."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.output import warn
from fieldkit.i18n import _
from fieldkit.reports.sheets import Grid, write_csv, write_xlsx


@dataclass(frozen=True)
class Export:
    csv: Path | None = None
    xlsx: Path | None = None

    def __bool__(self) -> bool:
        return bool(self.csv or self.xlsx)

    def write(self, first: Grid, *others: Grid) -> None:
        """Write the files that were asked for, if any: CSV takes the first table, XLSX all."""
        first = first._replace(rows=list(first.rows)) if self else first
        if self.csv:
            write_csv(self.csv, first)
            warn(_("Wrote {path}.", path=self.csv))
        if self.xlsx:
            write_xlsx(self.xlsx, first, *others)
            warn(_("Wrote {path}.", path=self.xlsx))


def sheet_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags, and hands them to the command as one argument, `export: Export`."""
    file = click.Path(dir_okay=False, path_type=Path)

    @click.option("--csv", "csv_file", type=file, help="Also write the table as CSV.")
    @click.option("--xlsx", "xlsx_file", type=file, help="Also write the tables as a workbook.")
    @functools.wraps(command)
    def gathered(
        *arguments: Any, csv_file: Path | None, xlsx_file: Path | None, **flags: Any
    ) -> None:
        command(*arguments, export=Export(csv_file, xlsx_file), **flags)

    return gathered
