"""The commands about cases of known faults."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.commands.simulate_cases import simulate_cases
from fieldkit.cli.options import (
    FILE,
    catalog_argument,
    json_option,
    table_options,
)
from fieldkit.cli.output import print_json, print_table, say, say_wrapped, warn
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import N_, _, ngettext
from fieldkit.quantities import format_value
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.diagnosis.cases import Case, Reading
    from fieldkit.logbook.cases import LoggedCase
    from fieldkit.workbench.case_import import CaseCounts


_SOURCES = {"job": N_("job"), "imported": N_("imported"), "bundled": N_("bundled")}
_OUTCOMES = {"pass": N_("PASS"), "fail": N_("FAIL"), "low": N_("LOW"), "high": N_("HIGH")}


@click.group()
def cases_command() -> None:
    """Import, simulate, list and export the cases that jobs learn from."""


cases_command.add_command(simulate_cases)


@cases_command.command("import")
@catalog_argument
@click.argument("file", type=FILE)
@table_options
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Void the cases that importing this table stored.")
@click.option("--separate", is_flag=True, help="Rows that look like rounded copies are new cases.")
@json_option
@click.pass_obj
def import_table(
    bench: Workbench,
    catalog: "Catalog",
    file: Path,
    decimal: str | None,
    sheets: tuple[str, ...],
    encoding: str | None,
    dry_run: bool,
    undo: bool,
    separate: bool,
    as_json: bool,
) -> None:
    """Import a table of cases: CSV, TSV, XLSX, XLS or ODS.

    The headers are subsystem (empty for a healthy unit), perhaps fault and weight, and the ids of
    checks. A cell is a reading, an outcome or empty. Importing it again adds nothing twice.
    """
    from fieldkit.importers.cases import read_cases
    from fieldkit.workbench.case_import import import_cases, undo_import

    table = read_cases(catalog, file, sheets=sheets, encoding=encoding, decimal=decimal)
    for warning in table.warnings:
        warn(warning)
    if not table.cases:
        raise FieldkitError(_("{source} has no rows to import.", source=file))
    if undo:
        counts = undo_import(bench, catalog, table, dry_run=dry_run)
    else:
        counts = import_cases(bench, catalog, table, dry_run=dry_run, separate=separate)
    if as_json:
        print_json({**asdict(counts), "dry_run": dry_run, "warnings": table.warnings})
        return
    _show_counts(counts, undo=undo)
    if dry_run:
        say(_("This was a dry run: nothing was stored."))


def _show_counts(counts: "CaseCounts", *, undo: bool) -> None:
    if undo:
        say(_("Cases taken back: {count}.", count=counts.undone))
    else:
        words = {"new": counts.added, "known": counts.known}
        say(_("New cases: {new}. Already in the logbook: {known}.", **words))
    remarks = {
        N_("Restored after an earlier --undo: {count}."): counts.restored,
        N_(
            "Voided, and still void: {count}. To count one again, run: fieldkit correct ID "
            "--restore. For the ids, run: fieldkit cases list CATALOG --void"
        ): counts.void,
        N_(
            "Left out, because they differ from the cases that their case_id names: {count}. To "
            "store such a row, empty its case_id and void the old case."
        ): counts.differing,
        N_(
            "Cases that differ from stored ones only by rounding, and count once: {count}. If they "
            "are other cases, add --separate."
        ): counts.rounded,
        N_("Also bundled with the catalog, and counted once: {count}."): counts.bundled,
    }
    for remark, count in remarks.items():
        if count:
            say_wrapped(_(remark, count=count))


@cases_command.command("list")
@catalog_argument
@click.option("--each", is_flag=True, help="List single cases, with their ids and readings.")
@click.option("--subsystem", metavar="ID", help="List the single cases of this subsystem.")
@click.option("--void", is_flag=True, help="List the imported cases that are void instead.")
@json_option
@click.pass_obj
def list_cases(
    bench: Workbench,
    catalog: "Catalog",
    each: bool,
    subsystem: str | None,
    void: bool,
    as_json: bool,
) -> None:
    """Count the cases of each subsystem, or list them."""
    from fieldkit.workbench.cases import logged_cases

    cases = logged_cases(bench, catalog, void=void)
    if void:
        cases = [logged for logged in cases if logged.status != "counts"]
    if subsystem is not None:
        cases = [c for c in cases if subsystem in (c.case.subsystem, *c.case.also_failed)]
        if not cases and subsystem not in catalog.subsystem:
            hint = suggestion(subsystem, catalog.subsystem)
            raise FieldkitError(
                _('There is no subsystem "{name}". {hint}', name=subsystem, hint=hint)
            )
    cases = _in_order(catalog, cases)
    if as_json:
        print_json([_case_json(logged) for logged in cases])
    elif not cases:
        say(_("There is no such case.") if void or subsystem else _("There is no case yet."))
    elif each or void or subsystem:
        for logged in cases:
            _show_case(catalog, logged)
    else:
        _show_summary(cases)


def _in_order(catalog: "Catalog", cases: Sequence["LoggedCase"]) -> list["LoggedCase"]:
    """Healthy units, then the subsystems in the catalog's order, then unsolved cases."""
    place = {name: index for index, name in enumerate([None, *catalog.subsystem])}

    def key(logged: "LoggedCase") -> tuple[bool, int, str]:
        case = logged.case
        return not case.solved, place.get(case.subsystem, len(place)), case.fault

    return sorted(cases, key=key)


def _case_json(logged: "LoggedCase") -> dict[str, Any]:
    pairs = [(check, "OL" if value == math.inf else value) for check, value in logged.case.readings]
    return {
        "id": logged.id,
        "source": logged.source,
        **{key: value for key, value in logged.case._asdict().items() if key != "from_job"},
        "readings": dict(pairs),
        "all_readings": pairs,
        "unit": logged.unit,
        "hours": logged.hours,
        "void": logged.status != "counts",
    }


def _subject(case: "Case") -> str:
    return case.subsystem or (_("(healthy)") if case.solved else _("(unsolved)"))


def _show_summary(cases: Sequence["LoggedCase"]) -> None:
    sources: dict[str, Counter[str]] = defaultdict(Counter)
    faults = defaultdict(set)
    for logged in cases:
        sources[_subject(logged.case)][logged.source] += 1
        faults[_subject(logged.case)].add(logged.case.fault)
    rows = (
        [
            name,
            *map(str, [counts.total(), *(counts[s] for s in _SOURCES), len(faults[name] - {""})]),
        ]
        for name, counts in sources.items()
    )
    headers = [_("Subsystem"), _("Cases"), _("From jobs"), _("Imported"), _("Bundled"), _("Faults")]
    print_table(headers, rows)
    say(_("Cases in all: {count}. To see each with its id, add --each.", count=len(cases)))


def _reading_words(catalog: "Catalog", name: str, value: "Reading") -> str:
    check = catalog.check.get(name)
    if isinstance(value, str):
        return _(_OUTCOMES[value]) if value in _OUTCOMES else value
    unit = check.measure.unit if check and check.measure else ""
    return format_value(None if value == math.inf else value, unit).replace(" ", "")


def _show_case(catalog: "Catalog", logged: "LoggedCase") -> None:
    from fieldkit.present.units import SHORT_ID

    case, source = logged.case, _(_SOURCES[logged.source])
    if logged.source == "job":
        source = _("job on {unit} at {hours:.10g} h", unit=logged.unit, hours=logged.hours)
    subject = f"{_subject(case)}: {case.fault}" if case.fault else _subject(case)
    weight = [] if case.weight is None else [_("weight {weight:g}", weight=case.weight)]
    say_wrapped(f"{logged.id[:SHORT_ID]}  {subject} ({', '.join([source, *weight])})")
    lists = {
        _("Also failed"): case.also_failed,
        _("Replaced in vain"): case.cleared,
        _("Symptoms"): case.symptoms,
    }
    lines = [f"{title}: {', '.join(names)}" for title, names in lists.items() if names]
    lines.append("  ".join(f"{c}={_reading_words(catalog, c, v)}" for c, v in case.readings))
    for line in lines:
        for part in textwrap.wrap(line, 76, break_on_hyphens=False):
            say(f"    {part}")


@cases_command.command("export")
@catalog_argument
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--output", type=click.Path(dir_okay=False, path_type=Path), help="The same as giving FILE."
)
@click.pass_obj
def export_cases(
    bench: Workbench, catalog: "Catalog", file: Path | None, output: Path | None
) -> None:
    """Write every case to a CSV or XLSX table that can be imported again."""
    from fieldkit.importers.cases import case_rows
    from fieldkit.present.tables import Grid
    from fieldkit.reports.sheets import table_writer
    from fieldkit.workbench.cases import CatalogFilter, logged_cases
    from fieldkit.workbench.exposure import lineage_of

    path = file or output
    if path is None or (file and output):
        raise click.UsageError(_("Name one file to write: FILE or --output FILE."))
    write = table_writer(path)
    everything, in_catalog = (
        _in_order(catalog, logged_cases(bench, catalog)),
        CatalogFilter(catalog, lineage_of(bench, catalog)),
    )
    cases = {c.copy_of or c.id: case for c in everything if (case := in_catalog(c))}
    write(path, Grid("cases", *case_rows(catalog, cases)))
    say(
        ngettext(
            "Wrote {count} case to {path}.", "Wrote {count} cases to {path}.", len(cases), path=path
        )
    )
    if left := len(everything) - len(cases):
        warn(_("Left out, because the catalog lacks their subsystem: {count}.", count=left))
