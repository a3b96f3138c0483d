"""The sheets of a file that list parts, each with its header."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.bom_forms import eagle_sheet, listed_once
from fieldkit.importers.fitting import marks_left_off
from fieldkit.importers.parts_columns import known_columns, names_designators
from fieldkit.importers.parts_rows import ListBody
from fieldkit.tables import (
    Sheet,
    cell_text,
    filled_texts,
    find_table,
    folded,
    read_sheets,
    read_table,
)
from fieldkit.tables.layout import Columns, find_header, head_rows, header_matcher, reason_to_skip
from fieldkit.tables.reader import refuse_longer
from fieldkit.tables.table import HEAD_ROWS, TableHeader
from fieldkit.text import listed

MAX_GROUPS = 200_000


def header_remedy() -> str:
    return _(
        "Correct the header, or name it with --column. With no rates, give --environment for "
        "rates by class of part, or --part-rate for one rate."
    )


def _header(sheet: Sheet, columns: Columns, required: Sequence[str]) -> TableHeader:
    return find_header(head_rows(sheet), header_matcher(columns), required)


def _has_drifted(header: TableHeader, read: TableHeader) -> bool:
    """Whether a header is that of a sheet that was read, with a few of its names changed."""
    own, usual = ({*map(folded, filled_texts(each.names))} for each in (header, read))
    return len(own) >= len(usual) and 2 * len(own & usual) > len(usual)


def _passed_over(
    sheets: Sequence[Sheet], bodies: Sequence[ListBody], columns: Columns, required: Sequence[str]
) -> Iterator[str]:
    for sheet in sheets:
        header = _header(sheet, columns, required)
        if not header.names or any(body.sheet.name == sheet.name for body in bodies):
            continue
        if marks_left_off(sheet.name):
            yield _("Not fitted, and not counted: {names}.", names=sheet.name)
        elif sheet.hidden or not any(_has_drifted(header, body.header) for body in bodies):
            yield reason_to_skip(sheet, has_header=False, named=False)
        else:
            message = _(
                "{source}, {place}: this looks like a list of parts, but its header differs: "
                "{found}. Correct it, or name the sheets to read with --sheet.",
                source=sheet.source,
                place=sheet.place(header.line),
                found=listed(filled_texts(header.names), 300),
            )
            raise FieldkitError(message)


@dataclass(frozen=True)
class WantedSheets:
    named_columns: Mapping[str, str]
    names: Sequence[str]
    encoding: str | None
    without_rates: bool
    """Whether any sheet may lack rates. One with designators always may."""

    def _required(self, sheets: Sequence[Sheet], columns: Columns) -> list[str]:
        """The columns that mark a sheet of parts. Designators can name parts, and count them."""
        needed = ["part", "quantity"] if self.without_rates else ["part", "quantity", "rate"]
        headers = [_header(s, columns, needed) for s in sheets if self.names or not s.hidden]
        if not any(set(needed) <= set(header.positions) for header in headers):
            if any("designator" in header.positions for header in headers):
                needed = ["designator"]
            elif any(names_designators(header.names) for header in headers):
                needed = ["part"]
        return [*dict.fromkeys([*needed, *self.named_columns])]

    def find(self, path: Path, remarks: list[str]) -> list[ListBody]:
        """The sheets that are passed over are named in `remarks`."""
        sheets = read_sheets(path, self.encoding, self.names)
        refuse_longer(path, sum(sheet.size for sheet in sheets), MAX_GROUPS)
        if eagle := sheets and eagle_sheet(path, sheets[0], self.encoding):
            sheets = [eagle]
        heads = (row for sheet in sheets for _line, row in islice(sheet.rows(), HEAD_ROWS))
        # A row that holds a number is no header, whatever its words.
        wordy = (r for r in heads if not any(re.fullmatch(r"[\d.,]+", cell_text(c)) for c in r))
        columns = known_columns(cell for row in wordy for cell in row)
        columns |= {key: [header] for key, header in self.named_columns.items()}
        required, remedy = self._required(sheets, columns), header_remedy()
        if eagle or (sheets and not sheets[0].separator):
            found = find_table(sheets, columns, required, named=bool(self.names), remedy=remedy)
        else:  # the headers decide which separator a text file has
            found = read_table(path, columns, required, encoding=self.encoding, remedy=remedy)
        chosen = [listed_once(part.sheet) for part in found.parts]
        if len(chosen) > 1 and not self.names:
            chosen = [sheet for sheet in chosen if not marks_left_off(sheet.name)]
        bodies = [ListBody(sheet, _header(sheet, columns, required)) for sheet in chosen]
        if len(sheets) > 1:
            remarks += _passed_over(sheets, bodies, columns, required)
        return bodies
