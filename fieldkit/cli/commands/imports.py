"""The commands that bring in history from tables: repair logs, and cases of known faults."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.options import (
    DATE,
    FILE,
    HOURS,
    Command,
    catalog_argument,
    json_option,
    table_options,
)
from fieldkit.cli.output import print_json, print_table, progress, say, say_wrapped, warn
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import N_, _, ngettext
from fieldkit.quantities import format_value
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.diagnosis.cases import Case, Reading
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.logbook.cases import LoggedCase
    from fieldkit.workbench.case_import import CaseCounts
    from fieldkit.workbench.log_import import Imported


def _pairs(ctx: Any, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
    from fieldkit.importers.repair_log import HEADERS, Condition

    pairs: list[Any] = []
    for text in texts:
        left, sign, right = text.rpartition("=") if param.name == "names" else text.partition("=")
        left, right = left.strip(), right.strip()
        if not sign:
            raise click.BadParameter(_("Write it as {form}.", form=param.metavar))
        if param.name == "columns" and (left.lower() not in HEADERS or not right):
            raise click.BadParameter(
                _("Before the = goes one of {names}; after it, a header.", names=", ".join(HEADERS))
            )
        if param.name in ("where", "preventive"):
            pairs.append(Condition(left.rstrip("! "), right, left.endswith("!")))
        else:
            pairs.append((left.lower() if param.name == "columns" else left, right))
    return pairs


def _repeated(flag: str, name: str, form: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, name, multiple=True, metavar=form, callback=_pairs, help=help)


@click.command()
@catalog_argument
@click.argument("file", type=FILE)
@_repeated(
    "--column",
    "columns",
    "KEY=HEADER",
    "The log's header for unit, hours, subsystem, date or days.",
)
@_repeated(
    "--map", "names", "TEXT=SUBSYSTEM", "What a text means; * is any text. No subsystem: a reading."
)
@_repeated("--where", "where", "HEADER=TEXT", "Take only such rows; != takes the others.")
@_repeated("--preventive", "preventive", "HEADER=TEXT", "Such rows are renewals, not failures.")
@click.option("--unit", metavar="SERIAL", help="The unit, for a log that names none.")
@click.option("--unit-from-sheet", is_flag=True, help="Each sheet is named after its unit.")
@click.option("--subsystem", metavar="ID", help="What failed, in rows that name nothing.")
@click.option(
    "--hours-per-day", type=HOURS, help="For a log with dates alone, if the catalog does not say."
)
@click.option("--start", type=DATE, help="The day on which the hours were 0, or the log began.")
@click.option("--end", type=DATE, help="The last day that a log with dates alone covers.")
@click.option("--since-hours", type=HOURS, help="New units are observed from these hours, not 0.")
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
    help="Where no row settles it.",
)
@table_options
@click.option("--any-order", is_flag=True, help="Accept hours that go backwards in time.")
@click.option("--skip-bad", is_flag=True, help="Store the usable rows, and list the others.")
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Void the rows that this same import stored.")
@json_option
@click.pass_obj
def import_command(
    bench: Workbench,
    /,
    catalog: "Catalog",
    file: Path,
    as_json: bool,
    **flags: Any,
) -> None:
    """Import a repair log: CSV, TSV, XLSX, XLS or ODS.

    With the headers unit, hours, subsystem and perhaps date, it needs no flags. A row is one
    failure at that hour-meter reading, or with no subsystem a reading alone. Importing it again
    adds nothing twice.
    """
    from fieldkit.importers.repair_log import ImportOptions
    from fieldkit.workbench.log_import import import_log

    options = ImportOptions(**flags)
    columns = dict(options.columns)
    if options.hours_per_day is None and (options.start or options.end or "days" in columns):
        if catalog.hours_per_day is None or "hours" in columns:
            raise click.UsageError(
                _("--start, --end and a column of days go with --hours-per-day.")
            )
        options = replace(options, hours_per_day=float(catalog.hours_per_day))
    if options.hours_per_day is not None and (
        not 0 < options.hours_per_day <= 24 or "hours" in columns
    ):
        raise click.UsageError(
            _("--hours-per-day is above 0 and at most 24, and is for a log without hours.")
        )
    with progress(_("Importing")) as report:
        result = import_log(bench, catalog, file, options, report)
    if as_json:
        print_json(_import_json(result, options))
    else:
        _show_import(result, options)


def _import_json(result: "Imported", options: "ImportOptions") -> dict[str, Any]:
    table = result.table
    skipped = [
        {"sheet": table.part(row).sheet.name or None, "line": table.lines[row], "problem": problem}
        for row, problem in sorted(table.problems.items())
    ]
    counts = {
        key: getattr(result, key) for key in ("rows", "units", "failures", "renewals", "readings")
    }
    counts["undone" if options.undo else "added"] = result.changed
    return {**counts, "dry_run": options.dry_run, "skipped": skipped, "remarks": table.remarks}


def _show_import(result: "Imported", options: "ImportOptions") -> None:
    from fieldkit.tables import row_problems

    table = result.table
    say(_("Read {source}:", source=table.source))
    for remark in table.remarks:
        say(click.wrap_text(remark, 79, "  ", "    "))
    if table.problems:
        say(_("Rows skipped: {count}.", count=len(table.problems)))
        for line in row_problems(table, table.problems, len(table.problems)):
            say(f"  {line}")
    say(
        _(
            "Units: {units}. Failures: {failures}. Renewals: {renewals}. Readings: {readings}.",
            units=result.units,
            failures=result.failures,
            renewals=result.renewals,
            readings=result.readings,
        )
    )
    if options.undo:
        say(_("Rows taken back: {count}.", count=result.changed))
    else:
        known = result.rows - result.changed
        say(_("New rows: {new}. Already in the logbook: {known}.", new=result.changed, known=known))
    if options.dry_run:
        say(_("This was a dry run: nothing was stored."))


_SOURCES = {"job": N_("job"), "imported": N_("imported"), "bundled": N_("bundled")}
_OUTCOMES = {"pass": N_("PASS"), "fail": N_("FAIL"), "low": N_("LOW"), "high": N_("HIGH")}


@click.group()
def cases_command() -> None:
    """Import, list and export the cases that jobs learn from."""


@cases_command.command("import")
@catalog_argument
@click.argument("file", type=FILE)
@table_options
@click.option("--dry-run", is_flag=True, help="Say what would be stored, and store nothing.")
@click.option("--undo", is_flag=True, help="Void the cases that importing this table stored.")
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
    counts = (undo_import if undo else import_cases)(bench, catalog, table, dry_run=dry_run)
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
    from fieldkit.reports.sheets import write_csv, write_xlsx
    from fieldkit.workbench.cases import CatalogFilter, logged_cases
    from fieldkit.workbench.exposure import lineage_of

    path = file or output
    if path is None or (file and output):
        raise click.UsageError(_("Name one file to write: FILE or --output FILE."))
    writers: dict[str, Callable[[Path, Grid], None]] = {".csv": write_csv, ".xlsx": write_xlsx}
    if path.suffix.lower() not in writers:
        raise FieldkitError(_("{path} must end in .csv or .xlsx.", path=path))
    everything, in_catalog = (
        _in_order(catalog, logged_cases(bench, catalog)),
        CatalogFilter(catalog, lineage_of(bench, catalog)),
    )
    cases = {c.copy_of or c.id: case for c in everything if (case := in_catalog(c))}
    writers[path.suffix.lower()](path, Grid("cases", *case_rows(catalog, cases)))
    say(
        ngettext(
            "Wrote {count} case to {path}.", "Wrote {count} cases to {path}.", len(cases), path=path
        )
    )
    if left := len(everything) - len(cases):
        warn(_("Left out, because the catalog lacks their subsystem: {count}.", count=left))
