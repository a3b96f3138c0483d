"""A parts list, from a spreadsheet as its designer left it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from fieldkit.catalog.fields import LARGEST
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.prediction import Group
from fieldkit.reliability.rates import MILLION
from fieldkit.tables import cell_text, find_table, read_sheets, read_table
from fieldkit.tables.sheet import HEAD_ROWS
from fieldkit.tables.table import line_place, refuse_rows
from fieldkit.text import shortened
from fieldkit.workbench.prediction import headers
from fieldkit.workbench.prediction.rows import Rows
from fieldkit.workbench.prediction.units import is_split, rate_scale, refuse_doubtful_column

MAX_GROUPS = 200_000


@dataclass(frozen=True)
class Layout:
    """What the user says of a file, where the file itself does not."""

    rate_unit: str | None = None
    part_rate: float | None = None
    """Per 10^6 hours, for the parts that state no rate."""
    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    encoding: str | None = None

    @property
    def needed(self) -> tuple[str, ...]:
        return ("part", "quantity") if self.part_rate else ("part", "quantity", "rate")


def read_parts(path: Path, layout: Layout) -> tuple[list[Group], list[str]]:
    """The groups of parts, and remarks on whatever was passed over or taken for granted."""
    sheets = read_sheets(path, layout.encoding)
    if sum(sheet.size for sheet in sheets) > MAX_GROUPS:
        message = _(
            "{source} has more than the limit of {most} rows.", source=path, most=MAX_GROUPS
        )
        raise FieldkitError(message)
    heads = (row for sheet in sheets for _line, row in islice(sheet.rows(), HEAD_ROWS))
    # A row that holds a number is no header, whatever its words.
    wordy = (row for row in heads if not any(re.fullmatch(r"[\d.,]+", cell_text(c)) for c in row))
    columns = headers.columns(cell for row in wordy for cell in row)
    columns |= {key: [header] for key, header in layout.columns.items()}
    required = [*dict.fromkeys([*layout.needed, *layout.columns])]
    remedy = _("Correct the header, or name it with --column. With no rates, give --part-rate.")
    found = read_table(
        path,
        columns,
        required,
        sheets=layout.sheets,
        encoding=layout.encoding,
        remedy=remedy,
    )
    groups: list[Group] = []
    remarks: list[str] = []
    for part in found.parts:
        table = find_table([part.sheet], columns, required, named=True)
        subsystem = part.sheet.name if len(found.parts) > 1 else ""
        groups += _groups(Rows(table), layout, subsystem, remarks)
    if not groups:
        raise FieldkitError(_("{source} lists no parts below its header.", source=path))
    return groups, remarks


def _groups(rows: Rows, layout: Layout, sheet_name: str, remarks: list[str]) -> list[Group]:
    table, part = rows.table, rows.table.parts[0]
    if "rate" not in layout.columns:
        refuse_doubtful_column(table)
    scale = headers.UNITS[layout.rate_unit] if layout.rate_unit else rate_scale(rows, remarks)
    factors = rows.factors()
    figures = {"quantity": rows.quantities, "rate": rows.rates, **factors}
    problems, groups = {}, []
    for row in rows.parts:
        values = {key: column.values[row] for key, column in figures.items()}
        wrong = [
            table.problems.get(row),
            *(column.problems.get(row) for column in figures.values()),
        ]
        for key, value in values.items():
            header = table.headers.get(key)
            if value is None and key in layout.needed:
                wrong.append(_('"{header}" is empty.', header=header))
            elif value is not None and not (
                0 < value <= LARGEST or (not value and key not in factors)
            ):
                wrong.append(_('"{header}" cannot be {value:g}.', header=header, value=value))
        if not rows.names[row]:
            wrong.append(_('"{header}" is empty.', header=table.headers["part"]))
        if part.sheet.separator == "," and is_split(rows.raw[table.lines[row]], values["rate"]):
            wrong.append(_("A decimal comma splits the rate in two. Put quotes round it."))
        if problem := next(filter(None, wrong), None):
            problems[row] = problem
            continue
        rate, unit = values["rate"], headers.scale(rows.cell("unit", row)) or scale
        own = ((table.headers[key], value) for key in factors if (value := values[key]))
        groups.append(
            Group(
                rows.names[row],
                values["quantity"] or 0,
                (layout.part_rate or 0) / MILLION if rate is None else rate * unit,
                tuple(own),
                cell_text(rows.cell("subsystem", row)) or sheet_name,
            )
        )
    refuse_rows(
        table,
        problems | rows.stray(),
        _("Give each part a name, a quantity and a rate, or delete its row."),
    )
    if factors:
        names = ", ".join(f'"{table.headers[key]}"' for key in factors)
        remarks.append(_("Each row is multiplied by its factors: {names}.", names=names))
    remarks += (
        _(
            'Not a part: {place}, "{text}".',
            place=line_place(part.sheet, n),
            text=shortened(text, 40),
        )
        for n, text in rows.notes.items()
        if n > part.header_line
    )
    return groups
