"""From a file to the columns that a caller wants."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import N_, _
from fieldkit.tables.drift import refuse_drift
from fieldkit.tables.layout import (
    Columns,
    Sifter,
    aside_remarks,
    find_header,
    head_rows,
    header_matcher,
    reason_to_skip,
)
from fieldkit.tables.table import Sheet, Table, TableHeader, cell_text, folded
from fieldkit.tables.text_files import text_sheets
from fieldkit.tables.workbooks import workbook_sheets
from fieldkit.text import listed, shortened

MAX_BYTES = 500 * MEGABYTE

_SEPARATORS = {
    ",": N_("Text in {encoding}, separated by commas."),
    ";": N_("Text in {encoding}, separated by semicolons."),
    "\t": N_("Text in {encoding}, separated by tabs."),
}


def _candidates(path: Path, encoding: str | None, names: Collection[str]) -> list[Sheet]:
    """A workbook's sheets, or a text file under each separator that it may have."""
    content = read_limited(path, MAX_BYTES)
    if (sheets := workbook_sheets(content, str(path), encoding)) is None:
        sheets = text_sheets(content, str(path), encoding)
    titles = [sheet.name for sheet in sheets if sheet.name]
    for name in names:
        if folded(name) not in map(folded, titles):
            words = {"source": path, "name": name, "hint": suggestion(name, titles)}
            raise FieldkitError(_('{source} has no sheet "{name}". {hint}', **words))
    return [sheet for sheet in sheets if not names or folded(sheet.name) in map(folded, names)]


def read_sheets(
    path: Path, encoding: str | None = None, names: Collection[str] = ()
) -> list[Sheet]:
    """A workbook's sheets, all or the named ones, or a text file as one sheet."""
    sheets = _candidates(path, encoding, names)
    return sheets[:1] if sheets and sheets[0].separator else sheets


def refuse_longer(source: object, rows: int, most: int) -> None:
    """Refuse more rows than a kind of table may have."""
    if rows > most:
        message = _("{source} has more than the limit of {most} rows.", source=source, most=most)
        raise FieldkitError(message)


def read_table(
    path: Path,
    columns: Columns,
    required: Collection[str] = (),
    *,
    sheets: Collection[str] = (),
    encoding: str | None = None,
    remedy: str = "",
    progress: Callable[[float], object] = lambda done: None,
) -> Table:
    """The wanted columns of the named `sheets`, or of all that have the `required` ones."""
    if not (found := _candidates(path, encoding, sheets)):
        raise FieldkitError(_("{source} is empty. Export it again.", source=path))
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
    progress: Callable[[float], object] = lambda done: None,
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
        complete = bool(header.positions) and set(required) <= set(header.positions)
        if named and not complete:
            raise _missing(sheet, header, columns, required, remedy)
        if reason := reason_to_skip(sheet, has_header=complete, named=named):
            table.remarks.append(reason)
        else:
            chosen.append((sheet, header))
    if not chosen:
        shown = [pair for pair in headed if not pair[0].hidden] or headed
        nearest = max(shown, key=lambda pair: (len(pair[1].positions), len(pair[1].names)))
        raise _missing(*nearest, columns, required, remedy)
    refuse_drift([pair for pair in headed if not pair[0].hidden or named], chosen)
    size = sum(sheet.size for sheet, _header in chosen)
    for sheet, header in chosen:
        _refuse_twins(sheet, header)
        _read_body(table, sheet, header, lambda: progress(min(len(table) / size, 1)))
    unused = [f'"{shortened(name, 40)}"' for name in table.unread]
    for place in sorted({place for part in table.parts for place in part.unheaded}):
        unused.append(_("number {number}, which has no header", number=place + 1))
    if unused:
        table.remarks.append(_("Columns not used: {names}.", names=", ".join(unused)))
    return table


def _header(
    sheet: Sheet, columns: Columns, required: Collection[str], likeliest: bool
) -> TableHeader:
    head = []
    try:
        for row in head_rows(sheet):
            head.append(row)
    except FieldkitError:
        if likeliest or not sheet.separator:  # under a wrong separator, quotes fall anywhere
            raise
    header = find_header(head, header_matcher(columns), required)
    in_order = {key: header.positions[key] for key in columns if key in header.positions}
    return TableHeader(header.line, header.names, in_order)


def _read_body(
    table: Table, sheet: Sheet, header: TableHeader, after_block: Callable[[], object]
) -> None:
    sifter = Sifter(header)
    table.add_sheet(sheet, header, map(sifter.data, sheet.blocks()), after_block)
    for cells in sifter.units:
        for key, (place,) in header.positions.items():
            if (unit := cell_text(cells[place])).strip("-:—"):
                table.parts[-1].headers[key] += f", {unit}"
    table.remarks.append(_("Header: {place}.", place=sheet.place(header.line)))
    asides = sifter.asides + sifter.notes + table.parts[-1].beside
    table.remarks += aside_remarks(asides, sheet.place)


def _missing(
    sheet: Sheet, header: TableHeader, columns: Columns, required: Collection[str], remedy: str
) -> FieldkitError:
    if not header.names:
        return FieldkitError(_("{source} is empty. Export it again.", source=sheet.source))
    lacking = [key for key in required or columns if key not in header.positions]
    message = _(
        "{source}, {place}: no column is headed {wanted}. The headers there are: {found}.",
        source=sheet.source,
        place=sheet.place(header.line),
        wanted=", ".join(f'"{columns[key][0]}"' for key in lacking or required),
        found=listed(filter(None, header.names), 300),
    )
    remedy = remedy or _("Add the column, or correct its header.")
    return FieldkitError(f"{message}\n{remedy}")


def _refuse_twins(sheet: Sheet, header: TableHeader) -> None:
    for places in header.positions.values():
        if len(places) > 1:
            raise FieldkitError(
                _(
                    '{source}, {place}: "{one}" and "{other}" head the same column twice. '
                    "Rename one of them.",
                    source=sheet.source,
                    place=sheet.place(header.line),
                    one=shortened(header.names[places[0]]),
                    other=shortened(header.names[places[1]]),
                )
            )
