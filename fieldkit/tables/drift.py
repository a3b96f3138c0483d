"""A sheet that goes on with another sheet's table, under a header that has drifted.

Passed over like a sheet of notes, it would lose its rows in silence.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.cells import cell_text, filled_texts, folded
from fieldkit.tables.table import HEAD_ROWS, Sheet, TableHeader
from fieldkit.text import listed, shortened

Headed = tuple[Sheet, TableHeader]

_DATE = re.compile(r"[0-9]{1,4}([-./])[0-9]{1,2}\1[0-9]{1,4}\b")
_NUMBER = re.compile(r"[+-]?[0-9][0-9\s.,:eE+-]*")


def _kinds(sheet: Sheet, header: TableHeader) -> dict[int, str]:
    """For each column, what it mostly holds below the header."""
    seen: dict[int, Counter[str]] = {}
    below = (cells for line, cells in sheet.rows() if line > header.line)
    for cells in islice(below, HEAD_ROWS):
        for at, text in enumerate(map(cell_text, cells)):
            if text:
                kind = "date" if _DATE.match(text) else "number" if _NUMBER.fullmatch(text) else ""
                seen.setdefault(at, Counter())[kind] += 1
    return {at: kinds.most_common(1)[0][0] for at, kinds in seen.items()}


def _lost_key(sheet: Headed, model: Headed, *, read: bool) -> str | None:
    """The key of a column that a sheet seems to have, though not under the model's header."""
    header, wanted = sheet[1], model[1].positions
    lost = [key for key in wanted if key not in header.positions]
    if not lost or not (kinds := _kinds(*sheet)):
        return None
    usual = _kinds(*model)
    alike = {
        key for key, (at, *_rest) in wanted.items() if kinds.get(at, "none") == usual.get(at, "")
    }
    if read:  # it lacks only a column that is not required, and may truly have none
        known = {*map(folded, model[1].names), ""}
        taken = {places[0] for places in header.positions.values()}
        renamed = {at for at, name in enumerate(header.names) if folded(name) not in known} - taken
        figures = (key for key in lost if key in alike and usual.get(wanted[key][0]))
        return next((key for key in figures if wanted[key][0] in renamed), None)
    kept = len(wanted) - len(lost)
    as_wide = len(filled_texts(header.names)) >= len(filled_texts(model[1].names))
    same_header = kept >= 2 and (as_wide or len(lost) == 1) and len(kinds) >= len(wanted) - 1
    same_rows = len(alike) == len(wanted) and any(usual.values()) and (kept or len(wanted) > 2)
    return lost[0] if same_header or same_rows else None


def refuse_drift(sheets: Sequence[Headed], chosen: Sequence[Headed]) -> None:
    """Stop if one of the `sheets` has the table of the `chosen` ones under another header."""
    model = max(chosen, key=lambda pair: len(pair[1].positions))
    for sheet, header in sheets:
        read = any(sheet is other for other, _header in chosen)
        if key := _lost_key((sheet, header), model, read=read):
            message = _(
                '{source}, {place}: the table looks like that of sheet "{other}", but no column is '
                'headed "{wanted}". The headers there are: {found}.\nCorrect the header, or choose '
                "the sheets to read with --sheet.",
                source=sheet.source,
                place=sheet.place(header.line),
                other=shortened(model[0].name),
                wanted=shortened(model[1].names[model[1].positions[key][0]]),
                found=listed(filled_texts(header.names), 300),
            )
            raise FieldkitError(message)
