"""A dependency matrix: a 1 wherever a subsystem's fault fails a check."""

from collections.abc import Sequence

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables import Sheet, cell_text, folded
from fieldkit.tables.sheet import HEAD_ROWS, Line
from fieldkit.text import shortened
from fieldkit.workbench.workbook_cells import text_of
from fieldkit.workbench.workbook_sheets import Entry, Findings, Tables, body, place

# A matrix alone says nothing of rates and times, and a catalog cannot do without them.
PLACEHOLDERS = {"subsystem": {"failure_rate": 1, "repair_minutes": 10}, "check": {"minutes": 1}}
_MARKS = dict.fromkeys(("1", "1.0", "1,0", "x", "х", "+", "true"), True)
_MARKS |= dict.fromkeys(("", "0", "0.0", "0,0", "-", "false"), False)
_CORNERS = {
    "subsystem": ("subsystem", "fault", "failure", "підсистем", "несправн", "відмов"),
    "check": ("check", "test", "перевір", "тест"),
}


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
    marks = [
        cell_text(cell).lower() for _line, cells in _from_header(rows)[1:] for cell in cells[1:]
    ]
    return any(marks) and sum(mark in _MARKS for mark in marks) >= 0.9 * len(marks)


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
    while names and not names[-1]:
        names.pop()
    across, down = [Entry(id=name) for name in names], []
    for entry in across:
        entry.place = place(sheet, top)
    by_check = _rows_are_checks(place(sheet, top), rows, known)
    pairs = []
    for line, (name, *cells) in body(sheet, rows, findings, notes=True):
        down.append(entry := Entry(id=text_of(name)))
        entry.place = place(sheet, line)
        for at, mark in enumerate(map(cell_text, cells)):
            if mark.lower() not in _MARKS or (mark and at >= len(names)):
                message = _('"{text}" is not a 0 or a 1 under a header.', text=shortened(mark, 30))
                findings.problems.append(f"{entry.place}: {message}")
            elif _MARKS[mark.lower()]:
                pairs.append((entry, across[at]) if by_check else (across[at], entry))
    checks, subsystems = (down, across) if by_check else (across, down)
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
