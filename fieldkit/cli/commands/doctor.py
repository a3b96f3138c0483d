"""`fieldkit doctor`: check this laptop, and mend its logbook."""

from pathlib import Path

import click

from fieldkit.cli.options import json_option
from fieldkit.cli.output import print_json, print_listing, progress, say, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.workbench.bench import Workbench


@click.command()
@click.option("--backup", is_flag=True, help="Only back the logbook up, without changing it.")
@click.option(
    "--restore",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Add the records of a backup that the logbook lacks.",
)
@click.option("--salvage", is_flag=True, help="Make a new logbook from a damaged one and backups.")
@click.option("--rebuild", is_flag=True, help="Derive every table anew from the records.")
@json_option
@click.pass_obj
def doctor_command(
    bench: Workbench,
    backup: bool,
    restore: Path | None,
    salvage: bool,
    rebuild: bool,
    as_json: bool,
) -> None:
    """Check the logbook, catalogs, ports, clock and disk, and mend the logbook."""
    from fieldkit.present.doctor import doctor_listing, examine
    from fieldkit.workbench import backups, doctor

    tell = warn if as_json else say
    if backup:
        if restore or salvage or rebuild:
            raise click.UsageError(_("Give --backup alone."))
        path = str(backups.back_up(bench)) if bench.logbook_path.exists() else None
        tell(_("Backed up to {path}", path=path) if path else _("There is no logbook yet."))
        if as_json:
            print_json({"backup": path})
        return
    if salvage:
        read, recovered, kept = backups.salvage(bench)
        message = N_(
            "Records salvaged: {read}, and {recovered} more from backups. The old file is kept as "
            "{path}. A sync brings back any others that had left this laptop."
        )
        tell(_(message, read=read, recovered=recovered, path=kept))
    if restore:
        tell(_("Records restored: {count}.", count=backups.restore(bench, restore)))
    if rebuild:
        with progress(_("Indexing")) as draw:
            doctor.rebuild(bench, draw)
        tell(_("The derived tables were rebuilt."))
    found = examine(bench)
    if as_json:
        print_json([each._asdict() for each in found])
    else:
        print_listing(doctor_listing(found))
    if any(each.level == "problem" for each in found):
        raise FieldkitError(_("Mend the problems that are listed, and run this again."))
