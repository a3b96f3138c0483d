"""The words for imports of repair logs: what one did, the list of them, and where they clash."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from fieldkit.i18n import N_, _
from fieldkit.logbook.kinds import ID_PREFIX
from fieldkit.present.clock import local_time
from fieldkit.present.tables import Column, Listing
from fieldkit.quantities import hours_text
from fieldkit.text import shortened

if TYPE_CHECKING:
    from fieldkit.tables import Table
    from fieldkit.workbench.import_clashes import ImportClash
    from fieldkit.workbench.imports import ImportSummary, Turned
    from fieldkit.workbench.log_changes import Listed, RowChange, ShownRow
    from fieldkit.workbench.log_import import Imported

MOST_SHOWN = 10
SHORT_ID = 8

_LISTS = {
    "changed": N_("Changed rows: {count}."),
    "renamed": N_("Rows that now name a subsystem, or no longer do: {count}."),
    "alike": N_("New rows that look like stored ones, and are taken as separate: {count}."),
    "gone": N_("Rows imported before that this file does not have: {count}."),
}


def _file(name: str | None) -> str:
    return shortened(name, 60) if name else _("rows from fieldkit 0.1")


def import_name(name: str, file: str | None) -> str:
    return f"{name[:SHORT_ID]} ({_file(file)})"


def imports_listing(found: Sequence["ImportSummary"]) -> Listing:
    columns = [
        Column("id", _("Import")),
        Column("catalog", _("Equipment")),
        Column("file", _("File")),
        Column("at", _("Date")),
        Column("rows", _("Rows"), str),
        Column("added", _("New"), str),
        Column("counting", _("Counted"), str),
    ]
    rows = [
        each._asdict()
        | {
            "id": each.id[:SHORT_ID],
            "file": _file(each.file),
            "at": local_time(each.at)[:10] if each.at else None,
            "counting": _("undone") if each.undone else each.counting,
        }
        for each in found
    ]
    return Listing("imports", columns, rows)


def turned_lines(turned: "Turned", *, restoring: bool = False) -> Iterator[str]:
    if restoring or turned.restored:
        yield _("Rows that count again: {count}.", count=turned.restored)
    if turned.taken_back or not restoring:
        yield _("Rows taken back: {count}.", count=turned.taken_back)
    if turned.kept:
        yield _(
            "Rows that stay, because another import holds them: {count}. To see the imports, run: "
            "fieldkit imports",
            count=turned.kept,
        )


def clash_line(clash: "ImportClash") -> str:
    messages = {
        "doubled": N_(
            "Rows that seem to count twice: {count}. They are in both the imports {one} and "
            "{other}. Run fieldkit imports undo {id}, and then import that file again. If they "
            "are separate failures, import it again with --separate changed."
        ),
        "missing": N_(
            "The import {one} stands, but another laptop took back rows that it holds: {count}. "
            "Run fieldkit imports restore {id}, or fieldkit imports undo {id}."
        ),
        "left": N_(
            "The import {one} was undone, but rows that no other import holds still count: "
            "{count}. Run: fieldkit imports undo {id}"
        ),
    }
    names = {"one": import_name(*clash.one), "other": clash.other and import_name(*clash.other)}
    return _(messages[clash.kind], count=clash.rows, id=clash.one.id[:SHORT_ID], **names)


def _row_text(row: "ShownRow") -> str:
    part = _("{name} renewed", name=row.subsystem) if row.renewed else row.subsystem
    words = row.unit, _("{hours} h", hours=hours_text(row.hours)), part or _("reading"), row.date
    return ", ".join(filter(None, words))


def _place(table: "Table", row: int) -> dict[str, Any]:
    if row < 0:
        return {"sheet": None, "line": None}
    return {"sheet": table.part(row).sheet.name or None, "line": table.lines[row]}


def _change_lines(table: "Table", change: "RowChange") -> Iterator[str]:
    if change.new is None:
        yield f"  {_row_text(change.old)} [{change.id[:ID_PREFIX]}]"
        return
    sheet, line = _place(table, change.row).values()
    place = _("line {line}", line=line or "-")
    labels = f"{sheet}, {place}:" if sheet and len(table.parts) > 1 else f"{place}:", _("stored:")
    width = max(map(len, labels))
    yield f"  {labels[0]:{width}} {_row_text(change.new)}"
    yield f"  {labels[1]:{width}} {_row_text(change.old)}"


def _listed_lines(result: "Imported", kind: str) -> Iterator[str]:
    listed: Listed = getattr(result.differences, kind)
    if listed.total:
        yield _(_LISTS[kind], count=listed.total)
    for change in listed.first[:MOST_SHOWN]:
        yield from _change_lines(result.table, change)
    if listed.total > MOST_SHOWN:
        yield "  " + _("There are more of this kind: {count}.", count=listed.total - MOST_SHOWN)


def difference_lines(result: "Imported") -> Iterator[str]:
    """What is the same, changed and gone. A line that is indented must not be wrapped."""
    found = result.differences
    if repeats := [import_name(*each) for each in found.repeats if each[0] != result.id]:
        yield _("It overlaps earlier imports: {names}.", names=", ".join(repeats[-MOST_SHOWN:]))
    if found.inexact:
        yield _(
            "Rows that differ from stored ones only by rounding, a shorter date or a correction, "
            "and count once: {count}. If they are separate failures, add --separate all.",
            count=found.inexact,
        )
    if found.void:
        yield _("Rows that were voided here, and stay void: {count}.", count=found.void)
    for kind in _LISTS:
        yield from _listed_lines(result, kind)


def counts_line(result: "Imported") -> str:
    return _(
        "Units: {units}. Failures: {failures}. Renewals: {renewals}. Readings: {readings}.",
        units=result.units,
        failures=result.failures,
        renewals=result.renewals,
        readings=result.readings,
    )


def outcome_lines(result: "Imported") -> Iterator[str]:
    found = result.differences
    known = result.rows - result.added - found.changed.total * result.held_back
    yield _("New rows: {new}. Already in the logbook: {known}.", new=result.added, known=known)
    if result.replaced:
        yield _("Stored rows that were replaced: {count}.", count=result.replaced)
    if result.undone:
        yield from turned_lines(result.undone)
    elif found.outdated and not result.held_back:
        yield _(
            "The rows that this file does not have still count. If it replaces the earlier "
            "export, add --in-place-of {id}.",
            id=found.outdated[:SHORT_ID],
        )
        if dict(found.repeats)[found.outdated] is None:
            yield _("Rows from fieldkit 0.1 may belong to another log, so check them first.")


def undo_lines(result: "Imported", turned: "Turned") -> Iterator[str]:
    """The rows that are stored otherwise than the file has them, and what became of it all."""
    yield from _listed_lines(result, "changed")
    yield from turned_lines(turned)


def nothing_undone_text() -> str:
    return _(
        "Nothing was taken back. To undo an import without its file, find its id with fieldkit "
        "imports, and run fieldkit imports undo with that id. To void single rows, find them with "
        "fieldkit units show, and run fieldkit correct with --void."
    )


def held_back_text(result: "Imported") -> str:
    return _(
        "Nothing was stored, because {source} changes rows that were imported before: {count}. "
        "To put them in place of the stored rows, add --replace. If they are separate failures, "
        "add --separate changed.",
        source=result.table.source,
        count=result.differences.changed.total,
    )


def _change_json(table: "Table", change: "RowChange") -> dict[str, Any]:
    stored = {"stored": {"id": change.id, **change.old._asdict()}}
    return stored | ({**_place(table, change.row), **change.new._asdict()} if change.new else {})


def import_json(result: "Imported", *, undo: bool, dry_run: bool) -> dict[str, Any]:
    table, found = result.table, result.differences
    keys = ("id", "rows", "units", "failures", "renewals", "readings")
    document = {key: getattr(result, key) for key in keys}
    if turned := result.undone:
        document |= {"undone": turned.taken_back, "restored": turned.restored, "kept": turned.kept}
    if not undo:
        lists: dict[str, Listed] = {kind: getattr(found, kind) for kind in _LISTS}
        document |= {
            "added": 0 if result.held_back else result.added,
            "replaced": result.replaced,
            "held_back": result.held_back,
            "overlaps": [name for name, _file in found.repeats if name != result.id],
            "same": found.same,
            **{kind: listed.total for kind, listed in lists.items()},
            "differences": [
                {"kind": kind, **_change_json(table, change)}
                for kind, listed in lists.items()
                for change in listed.first
            ],
        }
    skipped = [
        _place(table, row) | {"problem": problem} for row, problem in sorted(table.problems.items())
    ]
    return document | {"dry_run": dry_run, "skipped": skipped, "remarks": table.remarks}
