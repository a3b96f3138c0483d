from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import CATALOG, Export, json_option, sheet_options
from fieldkit.cli.output import print_json, print_table, say
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@click.argument("round_id", metavar="[ID]", required=False)
@click.option("--catalog", type=CATALOG, help="Only this equipment.")
@click.option("--unit", metavar="SERIAL", help="Only this unit.")
@click.option("--open", "only_open", is_flag=True, help="Only those that are open.")
@click.option("--last", type=click.IntRange(1, 10**9), help="Only so many of the newest.")
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    round_id: str | None,
    catalog: "Catalog | None",
    unit: str | None,
    only_open: bool,
    last: int | None,
    export: Export,
    as_json: bool,
) -> None:
    """List past inspections, or show one in full."""
    from fieldkit.present.inspection import rounds_table
    from fieldkit.serials import checked_serial
    from fieldkit.workbench.corrections import SHORT_ID
    from fieldkit.workbench.inspection import RoundSummary, list_rounds

    if round_id is not None:
        _show(bench, round_id, export, as_json)
        return
    which = catalog.id if catalog else None, None if unit is None else checked_serial(unit)
    rounds = list_rounds(bench, *which, only_open=only_open, most=last or -1)
    fields = [*RoundSummary.__annotations__]
    export.write(Grid("inspections", fields, ([*vars(each).values()] for each in rounds)))
    if as_json:
        print_json([vars(each) for each in rounds])
    elif rounds:
        headers, rows = rounds_table(rounds)
        named = ([each.id[:SHORT_ID], *row] for each, row in zip(rounds, rows, strict=True))
        print_table([_("Id"), *headers], named, "llllrl")
    else:
        say(_("No such inspection is logged."))


def _show(bench: Workbench, round_id: str, export: Export, as_json: bool) -> None:
    from fieldkit.cli.inspection_lines import finding_data, say_report
    from fieldkit.workbench.inspection import round_report

    report = round_report(bench, round_id)
    found = [finding_data(finding) for finding in report.findings]
    flat = [data | {"reading": (data["reading"] or {}).get("value")} for data in found]
    export.write(Grid("inspection", [*flat[0]], ([*data.values()] for data in flat)))
    if as_json:
        print_json({**vars(report.summary), "findings": found, "notes": report.notes})
    else:
        say_report(report)
