"""A catalog from a workbook or from CSV files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fieldkit.catalog import Catalog, parse_catalog
from fieldkit.catalog.mistakes import MOST_LISTED, schema_mistakes
from fieldkit.catalog.reader import MAX_ENTRIES
from fieldkit.catalog.rules import needs_format_2, rule_mistakes
from fieldkit.catalog.writer import catalog_text
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, ngettext
from fieldkit.importers.workbook import sheets
from fieldkit.importers.workbook.layout import SHEETS, key_for, text_of
from fieldkit.importers.workbook.sheets import (
    Findings,
    SheetRow,
    Tables,
    is_matrix,
    join_matrix,
    read_matrix,
)
from fieldkit.tables import Sheet, folded, read_sheets
from fieldkit.tables.sheet import HEAD_ROWS, Line

MAX_ROWS = 10 * MAX_ENTRIES
_ORDER = ("instrument", "setup", "mode", "symptom", "subsystem", "fault", "check")
_TELLING_KEYS = {"subsystem": "repair_minutes", "check": "minutes", "part": "part"}
_FAULT_KEYS = {"share", "loads", "destroys", "shows"}


def _holds_faults(rows: Sequence[Line], named: bool) -> bool:
    """A matrix, or a designer's own notes, may be called "faults" too."""
    for _line, row in rows[:HEAD_ROWS]:
        keys = {key.path[0] for cell in row[:100] if (key := key_for("fault", text_of(cell)))}
        if keys >= {"id", "subsystem", "share"} or (named and keys & _FAULT_KEYS):
            return True
    return False


def _kind(sheet: Sheet, rows: Sequence[Line]) -> str | None:
    """By its name, if that is just the kind's; else by its headers; else by a word of its name."""
    name = folded(sheet.name or Path(sheet.source).stem)
    kinds = {kind: {*names} for kind, names in SHEETS.items()}
    if not _holds_faults(rows, named=bool(kinds["fault"] & {*name.split()})):
        del kinds["fault"]
    if kind := next((kind for kind, names in kinds.items() if name in names), None):
        return kind
    if "fault" in kinds:
        return "fault"
    worded = [kind for kind, names in kinds.items() if names & {*name.split()}]
    cells = {str(cell) for _line, row in rows[:HEAD_ROWS] for cell in row[:100]}
    for kind, telling in _TELLING_KEYS.items():
        if "setup" not in worded and any((key_for(kind, c) or [0])[0] == (telling,) for c in cells):
            return kind
    return worded[-1] if worded else "matrix" if is_matrix(rows) else None


def _sheets(paths: Sequence[Path], encoding: str | None) -> Iterator[Sheet]:
    for path in paths:
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            for sheet in read_sheets(file, encoding):
                if sheet.size > MAX_ROWS:
                    words = {"source": file, "most": MAX_ROWS}
                    raise FieldkitError(
                        _("{source} has more than the limit of {most} rows.", **words)
                    )
                yield sheet


def _join_parts(tables: Tables, findings: Findings) -> None:
    known = {str(entry.get("id")): entry for entry in tables.get("subsystem", ())}
    for part in tables.pop("part", ()):
        if (name := part.pop("subsystem", "")) in known:
            known[name].setdefault("parts", []).append(part)
        else:
            findings.unknown(part, "subsystem", name, known)


def _match_shown_checks(tables: Tables) -> None:
    """A check's id in a header may be in any letter case, as the rest of a header may."""
    ids = {str(check.get("id")) for check in tables.get("check", ())}
    counts = Counter(map(folded, ids))
    by_folded = {folded(name): name for name in ids if counts[folded(name)] == 1}
    for fault in tables.get("fault", ()):
        shows = fault.get("shows", {})
        for header in [header for header in shows if header not in ids]:
            if (name := by_folded.get(folded(header))) and name not in shows:
                shows[name] = shows.pop(header)


def _mistakes(document: SheetRow) -> Iterator[str]:
    mistakes = list(rule_mistakes(document))
    try:
        Catalog.model_validate(document)
    except ValidationError as error:
        mistakes[:0] = schema_mistakes(Catalog, error)
    for path, message in mistakes:
        entry: Any = document
        while (
            len(path) > 1
            and isinstance(path[1], int)
            and isinstance(entry[path[0]][path[1]], SheetRow)
        ):
            entry, path = entry[path[0]][path[1]], path[2:]
        yield ": ".join(filter(None, [entry.place, ".".join(map(str, path)), message]))


def _blind_checks(catalog: Catalog, entries: Sequence[SheetRow]) -> Iterator[str]:
    """Format 2 allows these, but the cell may only have been forgotten."""
    shown = {name for fault in catalog.faults for name in fault.shows}
    for check, entry in zip(catalog.checks, entries, strict=True):
        if check.at is None and check.detects is None and check.id not in shown:
            yield _(
                '{place}: "{name}" has neither at nor detects, and no fault shows on it.',
                place=entry.place,
                name=check.id,
            )


def read_workbook(
    paths: Sequence[Path], name: str, *, renamed: bool = False, encoding: str | None = None
) -> tuple[Catalog, list[str]]:
    """The catalog, and remarks. `name` is its id if the tables give none, or if it is `renamed`."""
    findings, document, matrices = Findings(), SheetRow(format=1, id=name), []
    document.place = ", ".join(path.name for path in paths)
    tables: Tables = {}
    for sheet in _sheets(paths, encoding):
        rows = sheets.filled_rows(sheet)
        kind = _kind(sheet, rows) if rows and not sheet.hidden else None
        if kind == "catalog":
            document.update(sheets.read_own_keys(sheet, rows, findings))
        elif kind == "matrix":
            matrices.append((sheet, rows))
        elif kind:
            tables.setdefault(kind, []).extend(sheets.read_entries(sheet, rows, kind, findings))
        elif rows or not sheet.name:
            names = ", ".join(names[0] for names in SHEETS.values())
            words = {"name": sheet.name or sheet.source, "names": names}
            remark = _(
                '"{name}" is not read. To be read, it must be shown and named: {names}.', **words
            )
            if folded(sheet.name or Path(sheet.source).stem) in SHEETS["fault"]:
                remark += " " + _("A table of faults needs the headers id, subsystem and share.")
            (findings.remarks if sheet.name else findings.problems).append(remark)
    for sheet, rows in matrices:
        join_matrix(tables, read_matrix(sheet, rows, tables, findings), findings)
    _join_parts(tables, findings)
    _match_shown_checks(tables)
    used = [name for check in tables.get("check", ()) for name in check.get("instruments", ())]
    tables.setdefault("instrument", [SheetRow(id=name) for name in dict.fromkeys(used)])
    document |= {"id": name} if renamed else {}
    document |= {kind: tables[kind] for kind in _ORDER if tables.get(kind)}
    if document["format"] == 1 and needs_format_2(document):
        document["format"] = 2
    # A cell that could not be read would be reported a second time, as a missing key.
    if problems := findings.problems or list(_mistakes(document)):
        title = ngettext(
            "{source} has {count} mistake:",
            "{source} has {count} mistakes:",
            len(problems),
            source=document.place,
        )
        raise FieldkitError("\n  ".join([title, *problems[:MOST_LISTED]]))
    catalog = parse_catalog(catalog_text(document), document.place)
    if 0 < max(catalog.rates.values()) < 1e-3:
        findings.remarks.append(
            _('Rates are read per 10^6 h. If they are per hour, add "(per hour)" to the header.')
        )
    findings.remarks += _blind_checks(catalog, tables.get("check", []))
    return catalog, findings.remarks
