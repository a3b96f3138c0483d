"""A dependency matrix: a 1 wherever a subsystem's fault fails a check."""

import re
import unicodedata
from collections.abc import Sequence

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Cell, Sheet, cell_text, folded
from fieldkit.tables.sheet import HEAD_ROWS, Line
from fieldkit.text import shortened
from fieldkit.workbench.workbook.cells import text_of
from fieldkit.workbench.workbook.sheets import Entry, Findings, Tables, body, place

# A matrix alone says nothing of rates and times, and a catalog cannot do without them.
PLACEHOLDERS = {"subsystem": {"failure_rate": 1, "repair_minutes": 10}, "check": {"minutes": 1}}
_MARK = re.compile(r"(1(?:[.,]0*)?(?:e[+-]?0+)?|[xх+]|true)|0(?:[.,]0*)?(?:e[+-]?0+)?|-|false|")
_CORNERS = {
    "subsystem": ("subsystem", "fault", "failure", "підсистем", "несправн", "відмов"),
    "check": ("check", "test", "перевір", "тест"),
}


def _mark(cell: Cell) -> bool | None:
    found = _MARK.fullmatch(unicodedata.normalize("NFKC", cell_text(cell)).lower())
    return bool(found[1]) if found else None


def _from_header(rows: Sequence[Line]) -> list[Line]:
    """Without the titles above and the empty margin to the left."""
    reach = [max(at for at, cell in enumerate(cells) if cell_text(cell)) for _line, cells in rows]
    top = reach.index(max(reach[:HEAD_ROWS]))
    top = next((at for at in range(top) if reach[at] >= max(reach[top] - 1, 2)), top)
    margin = min(
        next(i for i, c in enumerate(cells) if cell_text(c)) for _line, cells in rows[top:]
    )
    return [(line, cells[margin:]) for line, cells in rows[top:]]


def is_matrix(rows: Sequence[Line]) -> bool:
    """Most of it is marks; any other cell is then a mistake that is worth naming."""
    cells = [
        cell for _line, cells in _from_header(rows)[1:] for cell in cells[1:] if cell_text(cell)
    ]
    return sum(_mark(cell) is not None for cell in cells) > len(cells) / 2


def _rows_are_checks(where: str, rows: Sequence[Line], known: Tables) -> bool:
    """By the corner cell; else by the ids that other tables give."""
    corner, *across = map(text_of, rows[0][1])
    down = {text_of(cells[0]) for _line, cells in rows[1:]}
    ids = {kind: {str(entry.get("id")) for entry in known.get(kind, ())} for kind in _CORNERS}
    fits = {kind: len(ids[kind] & {*across}) - len(ids[kind] & down) for kind in ids}
    named = [kind for kind, words in _CORNERS.items() if folded(corner).startswith(words)]
    if not named and fits["subsystem"] != fits["check"]:
        return fits["subsystem"] > fits["check"]
    if not named:
        raise FieldkitError(
            _(
                '{place}: the rows could be subsystems or checks. Write "subsystem" or "check" '
                "in the corner cell, to say which.",
                place=where,
            )
        )
    return named == ["check"]


def read_matrix(sheet: Sheet, rows: Sequence[Line], known: Tables, findings: Findings) -> Tables:
    """The subsystems that it names, and the checks with what each `detects`."""
    rows = _from_header(rows)
    top, names = rows[0][0], [*map(text_of, rows[0][1][1:])]
    across, down = {at: Entry(id=name) for at, name in enumerate(names) if name}, []
    for entry in across.values():
        entry.place = place(sheet, top)
    by_check = _rows_are_checks(place(sheet, top), rows, known)
    pairs = []
    for line, (name, *cells) in body(sheet, rows, findings, notes=True):
        down.append(entry := Entry(id=text_of(name)))
        entry.place = place(sheet, line)
        for at, text in enumerate(map(cell_text, cells)):
            if (mark := _mark(text)) is None or (text and at not in across):
                message = _('"{text}" is not a 0 or a 1 under a header.', text=shortened(text, 30))
                findings.problems.append(f"{entry.place}: {message}")
            elif mark:
                pairs.append((entry, across[at]) if by_check else (across[at], entry))
    checks, subsystems = (down, [*across.values()]) if by_check else ([*across.values()], down)
    for check in checks:
        check["detects"] = []
    for check, subsystem in pairs:
        check["detects"].append(subsystem["id"])
    return {"subsystem": subsystems, "check": checks}


def join_matrix(tables: Tables, matrix: Tables, findings: Findings) -> None:
    for kind, entries in matrix.items():
        if kind not in tables:
            for entry in entries:
                entry.update(PLACEHOLDERS[kind])
            tables[kind] = entries
            keys = ", ".join(f"{key} = {value}" for key, value in PLACEHOLDERS[kind].items())
            words = {"kind": kind, "keys": keys}
            findings.remarks.append(
                _("Each {kind} has the placeholder {keys}. Put in real figures.", **words)
            )
            continue
        known = {str(entry.get("id")): entry for entry in tables[kind]}
        for entry in entries:
            if (twin := known.pop(entry["id"], None)) is None:
                findings.unknown(entry, kind, entry["id"], known)
            elif kind == "check" and twin.keys() & {"at", "detects"}:
                message = _(
                    "The matrix says what this check detects too. Keep only one of the two."
                )
                findings.problems.append(f"{twin.place}: {message}")
            else:
                twin.update(entry)
