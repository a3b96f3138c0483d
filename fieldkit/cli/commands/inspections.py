from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import CATALOG, Export, json_option, sheet_options
from fieldkit.cli.output import print_json, print_listing, say
from fieldkit.i18n import _
from fieldkit.present.tables import Grid
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog


@click.command()
@click.argument("name", metavar="[ID]", required=False)
@click.option("--catalog", type=CATALOG, help="Only this equipment.")
@click.option("--unit", metavar="SERIAL", help="Only this unit.")
@click.option("--open", "only_open", is_flag=True, help="Only those that are open.")
@click.option("--last", type=click.IntRange(1, 10**9), help="Only so many of the newest.")
@sheet_options
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    name: str | None,
    catalog: "Catalog | None",
    unit: str | None,
    only_open: bool,
    last: int | None,
    export: Export,
    as_json: bool,
) -> None:
    """List past inspections, or show one in full."""
    from fieldkit.present.inspection import SUMMARY_KEYS, inspection_json
    from fieldkit.present.work import work_listing
    from fieldkit.serials import checked_serial
    from fieldkit.workbench.work import find_work

    if name is not None:
        _show(bench, name, export, as_json)
        return
    which = {
        "catalog": catalog and catalog.id,
        "unit": None if unit is None else checked_serial(unit),
    }
    found = find_work(
        bench, "inspection", **which, only_open=only_open, by_hours=bool(unit), most=last
    )
    rows = [*map(inspection_json, found)]
    export.write(Grid("inspections", SUMMARY_KEYS, ([*row.values()] for row in rows)))
    if as_json:
        print_json(rows)
    elif found:
        print_listing(work_listing("inspection", found))
    else:
        say(_("No such inspection is logged."))


def _show(bench: Workbench, name: str, export: Export, as_json: bool) -> None:
    from fieldkit.cli.work_lines import say_inspection
    from fieldkit.logbook.history import summary_of
    from fieldkit.present.inspection import inspection_json, part_json
    from fieldkit.workbench.inspection import resume_inspection

    inspection = resume_inspection(bench, name)
    log, parts = inspection.log, [*map(part_json, inspection.parts)]
    flat = [data | {"reading": (data["reading"] or {}).get("value")} for data in parts]
    export.write(Grid("inspection", [*flat[0]], ([*data.values()] for data in flat)))
    if as_json:
        print_json(inspection_json(summary_of(log)) | {"findings": parts, "notes": log.notes})
    else:
        say_inspection(inspection)
