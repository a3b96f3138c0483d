"""`fieldkit cases simulate`: cases from a netlist."""

import os
import re
from pathlib import Path
from typing import Any

import click

from fieldkit.circuits.circuit import NetlistOptions
from fieldkit.cli.netlist_options import netlist_options, unit_seconds_option
from fieldkit.cli.options import FILE, ParsedValue, encoding_option, json_option
from fieldkit.cli.output import print_json, print_sections, progress, say, say_wrapped, warn
from fieldkit.errors import FieldkitError
from fieldkit.files import is_folder
from fieldkit.i18n import _, ngettext
from fieldkit.present.tables import Grid, Section
from fieldkit.reports.sheets import table_writer
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench


def _tolerance(text: str) -> tuple[str, float]:
    if not (
        found := re.fullmatch(r"([rcl])=(\d\d?(?:[.,]\d{1,6})?)%?", text.replace(" ", "").lower())
    ):
        message = _(
            '"{text}" is not a tolerance of R, C or L in per cent, such as R=1.',
            text=shortened(text),
        )
        raise FieldkitError(message)
    return found[1], float(found[2].replace(",", ".")) / 100


@click.command("simulate")
@click.argument("name", metavar="CATALOG")
@click.argument("netlist", type=FILE)
@click.option("--output", type=FILE, metavar="FILE", required=True, help="The table: CSV or XLSX.")
@click.option(
    "--limits", type=FILE, metavar="FILE", help="Propose limits, and write the catalog with them."
)
@click.option(
    "--units", type=click.IntRange(1, 1000), default=5, show_default=True, help="Of each fault."
)
@click.option(
    "--healthy",
    type=click.IntRange(3, 10_000),
    default=30,
    show_default=True,
    help="Healthy units.",
)
@click.option(
    "--tolerance",
    "tolerances",
    type=ParsedValue("R=5", _tolerance),
    multiple=True,
    help="In per cent. Else R=5, C=20 and L=20.",
)
@click.option(
    "--seed", type=int, default=0, show_default=True, help="The same seed gives the same table."
)
@netlist_options
@unit_seconds_option
@encoding_option
@json_option
@click.pass_obj
def simulate_cases(
    bench: Workbench,
    /,
    name: str,
    netlist: Path,
    output: Path,
    limits: Path | None,
    tolerances: tuple[tuple[str, float], ...],
    reading: NetlistOptions,
    encoding: str | None,
    as_json: bool,
    **counts: Any,
) -> None:
    """Write a table of cases from a SPICE netlist, by opening and shorting each part.

    It needs ngspice. A subsystem is the X instance with its id, or the parts that it lists. A check
    names its node.
    """
    from fieldkit.circuits.circuit import read_circuit
    from fieldkit.circuits.faults import TOLERANCES
    from fieldkit.importers.cases import table_rows
    from fieldkit.importers.circuit_cases import Simulation
    from fieldkit.importers.circuit_trial import Options
    from fieldkit.present import circuits
    from fieldkit.present.limits import proposal_json, proposals_listing, written_lines
    from fieldkit.workbench import good_units
    from fieldkit.workbench.catalogs import find_catalog
    from fieldkit.workbench.pictures import copy_pictures

    catalog = good_units.find_draft(bench, name) if limits else find_catalog(bench, name)
    write, own = table_writer(output), good_units.catalog_file(name)
    in_place = bool(limits and own and os.path.realpath(limits) == os.path.realpath(own))
    _check_targets(output, limits, in_place)
    circuit = read_circuit(netlist, reading, encoding)
    with progress(_("Simulating")) as report:
        options = Options(tolerances=TOLERANCES | dict(tolerances), **counts)
        simulation = Simulation(catalog, circuit, options, report)
        outcome = simulation.outcome(new_limits=bool(limits))
    warnings = [*simulation.remarks, *(() if limits else circuits.misfits(simulation))]
    write(output, Grid("cases", *table_rows(catalog, outcome.cases)))
    count = len(outcome.cases)
    lines = [
        ngettext(
            "Wrote {count} case to {path}.", "Wrote {count} cases to {path}.", count, path=output
        )
    ]
    sections, proposals = [*circuits.outcome_sections(simulation, outcome)], simulation.proposals
    if limits:
        changed = good_units.write_proposals(catalog, proposals, limits, in_place=in_place)
        warnings += () if in_place else copy_pictures(catalog, limits.parent)
        sections.append(Section(listing=proposals_listing(proposals)))
        lines += written_lines(limits, proposals, changed)
    for warning in warnings:
        warn(warning)
    if as_json:
        more = {
            "file": str(output),
            "limits": [*map(proposal_json, proposals)],
            "warnings": warnings,
        }
        print_json(circuits.outcome_json(simulation, outcome) | more)
        return
    print_sections(sections)
    say()
    for line in lines:
        say_wrapped(line)


def _check_targets(output: Path, limits: Path | None, in_place: bool) -> None:
    """Refuse now, and not after minutes of simulation."""
    for path in filter(None, (output, limits)):
        if not is_folder(path.parent):
            raise FieldkitError(_("There is no folder {path}. Make it first.", path=path.parent))
    if limits and not in_place and (os.path.lexists(limits) or limits == output):
        message = _(
            "{path} exists. Give --limits a new file, or the catalog's own file.", path=limits
        )
        raise FieldkitError(message)
