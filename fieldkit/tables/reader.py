"""From a file to the columns that a caller wants."""

from collections.abc import Callable, Collection, Sequence
from itertools import islice
from pathlib import Path

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import read_limited
from fieldkit.i18n import N_, _
from fieldkit.tables.body import read_body
from fieldkit.tables.headers import Columns, Header, find_header
from fieldkit.tables.sheet import HEAD_ROWS, MAX_BYTES, Sheet, folded
from fieldkit.tables.table import Table, line_place
from fieldkit.tables.text_files import text_sheets
from fieldkit.tables.workbooks import OLE, ZIP, workbook_sheets
from fieldkit.text import shortened

MAX_COLUMNS = 16_384

_SEPARATORS = {
    ",": N_("Text in {encoding}, separated by commas."),
    ";": N_("Text in {encoding}, separated by semicolons."),
    "\t": N_("Text in {encoding}, separated by tabs."),
}


def _readings(path: Path, encoding: str | None) -> list[Sheet]:
    content = read_limited(path, MAX_BYTES)
    if content.startswith((ZIP, OLE)):
        return workbook_sheets(content, str(path))
    return text_sheets(content, str(path), encoding)


def read_sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    """Every sheet of a workbook, or a text file as one sheet. The content tells which it is."""
    sheets = _readings(path, encoding)
    return sheets[:1] if sheets and sheets[0].separator else sheets


def read_table(
    path: Path,
    columns: Columns,
    required: Collection[str] = (),
    *,
    sheets: Collection[str] = (),
    encoding: str | None = None,
    remedy: str = "",
    progress: Callable[[float], object] | None = None,
) -> Table:
    """The wanted columns of the named `sheets`, or of all that have the `required` ones."""
    found = _readings(path, encoding)
    names = {folded(sheet.name): sheet for sheet in found if sheet.name}
    for name in (name for name in sheets if folded(name) not in names):
        hint = suggestion(name, [sheet.name for sheet in names.values()])
        raise FieldkitError(
            _('{source} has no sheet "{name}". {hint}', source=path, name=name, hint=hint)
        )
    if not found:
        raise FieldkitError(_("{source} is empty. Export it again.", source=path))
    if sheets:
        found = [sheet for sheet in found if folded(sheet.name) in map(folded, sheets)]
    return find_table(
        found, columns, required, named=bool(sheets), remedy=remedy, progress=progress
    )


def find_table(
    sheets: Sequence[Sheet],
    columns: Columns,
    required: Collection[str] = (),
    *,
    named: bool = False,
    remedy: str = "",
    progress: Callable[[float], object] | None = None,
) -> Table:
    """One table from the sheets that have its header. Sheets `named` by the user all must.

    `remedy` ends the message about a missing column.
    """
    table, first = Table(sheets[0].source), sheets[0]
    headed = [(sheet, _header(sheet, columns, required, sheet is first)) for sheet in sheets]
    if first.separator:
        headed = [max(headed, key=lambda pair: len(pair[1].positions))]
        first = headed[0][0]
        text = _SEPARATORS.get(first.separator, N_('Text in {encoding}, separated by "{mark}".'))
        table.remarks.append(_(text, encoding=first.kind, mark=first.separator))
    else:
        table.remarks.append(_("A workbook in {format} format.", format=first.kind))
    chosen = []
    for sheet, header in headed:
        if not (header.positions and set(required) <= set(header.positions)):
            if named:
                raise _missing(sheet, header, columns, required, remedy)
            remark = _('Sheet "{sheet}" lacks the headers, and is passed over.', sheet=sheet.name)
            table.remarks.append(remark)
        elif sheet.hidden and not named:
            table.remarks.append(
                _('Sheet "{sheet}" is hidden, and is passed over.', sheet=sheet.name)
            )
        else:
            chosen.append((sheet, header))
    if not chosen:
        shown = [pair for pair in headed if not pair[0].hidden] or headed
        nearest = max(shown, key=lambda pair: (len(pair[1].positions), len(pair[1].names)))
        raise _missing(*nearest, columns, required, remedy)
    size = sum(sheet.size for sheet, _header in chosen)
    table.columns = {key: [] for _sheet, header in chosen for key in header.positions}
    for sheet, header in chosen:
        _refuse_twins(sheet, header)
        for _chunk in read_body(table, sheet, header):
            if progress:
                progress(min(len(table) / size, 1))
    return table


def _header(sheet: Sheet, columns: Columns, required: Collection[str], likeliest: bool) -> Header:
    head = []
    try:
        for row in islice(sheet.rows(), HEAD_ROWS):
            if len(row[1]) > MAX_COLUMNS:
                raise FieldkitError(
                    _(
                        "{source} has more than the limit of {most} columns. "
                        "Check that it is the right file.",
                        source=sheet.source,
                        most=MAX_COLUMNS,
                    )
                )
            head.append(row)
    except FieldkitError:
        if likeliest or not sheet.separator:  # under a wrong separator, quotes fall anywhere
            raise
    return find_header(head, columns, required)


def _missing(
    sheet: Sheet, header: Header, columns: Columns, required: Collection[str], remedy: str
) -> FieldkitError:
    if not header.names:
        return FieldkitError(_("{source} is empty. Export it again.", source=sheet.source))
    lacking = [key for key in required or columns if key not in header.positions]
    message = _(
        "{source}, {place}: no column is headed {wanted}. The headers there are: {found}.",
        source=sheet.source,
        place=line_place(sheet, header.line),
        wanted=", ".join(f'"{columns[key][0]}"' for key in lacking or required),
        found=shortened(", ".join(filter(None, header.names)), 300),
    )
    remedy = remedy or _("Add the column, or correct its header.")
    return FieldkitError(f"{message}\n{remedy}")


def _refuse_twins(sheet: Sheet, header: Header) -> None:
    for places in header.positions.values():
        if len(places) > 1:
            raise FieldkitError(
                _(
                    '{source}, {place}: "{one}" and "{other}" head the same column twice. '
                    "Rename one of them.",
                    source=sheet.source,
                    place=line_place(sheet, header.line),
                    one=shortened(header.names[places[0]]),
                    other=shortened(header.names[places[1]]),
                )
            )
