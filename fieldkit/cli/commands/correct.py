"""`fieldkit correct`: mend or void a record, by adding another."""

import click

from fieldkit.cli.options import HOURS, IDS, json_option
from fieldkit.cli.output import print_json, say
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench


@click.command()
@click.argument("record")
@click.option(
    "--hours", type=HOURS, help="The right operating hours, or an imported row's reading."
)
@click.option("--failed", type=IDS, help='The subsystems that really failed; "" for none.')
@click.option("--void/--restore", default=None, help="Count it for nothing, or count it again.")
@click.option("--reason", default="", help="Why, for whoever reads the history.")
@json_option
@click.pass_obj
def command(
    bench: Workbench,
    record: str,
    hours: float | None,
    failed: tuple[str, ...] | None,
    void: bool | None,
    reason: str,
    as_json: bool,
) -> None:
    """Correct or void a job, an inspection, another record of a unit, or a case.

    RECORD is its id or the start of it, from `fieldkit history`, `fieldkit units show`,
    `fieldkit cases list --each` or `fieldkit doctor`. The record itself stays in the logbook.
    """
    from fieldkit.present.units import record_json, record_line
    from fieldkit.workbench.case_import import log_bundled_case
    from fieldkit.workbench.corrections import correct, dismiss

    if (hours, failed, void) == (None, None, None):
        raise click.UsageError(_("Give --hours, --failed, --void or --restore."))
    log_bundled_case(bench, record)
    if void and (name := dismiss(bench, record, reason)):
        fields = {"id": name, "void": True}
        line = _("The record stays set aside, and is no longer reported.")
    elif (logged := correct(bench, record, reason, hours=hours, failed=failed, void=void)).unit:
        fields = record_json(logged)
        line = _("Corrected. {statement}", statement=record_line(logged))
    else:
        fields = {"id": logged.id, "kind": logged.kind, "catalog": logged.catalog, "void": void}
        line = _("The case is void, and teaches nothing.") if void else _("The case counts again.")
    if as_json:
        print_json(fields)
    else:
        say(line)
