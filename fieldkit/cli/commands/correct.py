"""`fieldkit correct`: mend or void a record, by adding another."""

from dataclasses import asdict

import click

from fieldkit.cli.options import HOURS, IDS, json_option
from fieldkit.cli.output import print_json, say
from fieldkit.errors import FieldkitError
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
    """Correct or void a job, inspection, reading, meter change, imported row or case.

    RECORD is its id or the start of it, from `fieldkit history`, `fieldkit units show` or
    `fieldkit cases list --each`. The record itself stays in the logbook.
    """
    from fieldkit.workbench.case_import import find_case, void_case
    from fieldkit.workbench.corrections import correct

    if (hours, failed, void) == (None, None, None):
        raise click.UsageError(_("Give --hours, --failed, --void or --restore."))
    if case := find_case(bench, record):
        if void is None or (hours, failed) != (None, None):
            raise FieldkitError(
                _("A case can only be voided or restored. Void it, and import the right row.")
            )
        void_case(bench, case, reason, void=void)
        if as_json:
            print_json({"id": case.id, "kind": case.kind, "catalog": case.catalog, "void": void})
        else:
            say(
                _("The case is void, and teaches nothing.") if void else _("The case counts again.")
            )
        return
    result = correct(bench, record, reason, hours=hours, failed=failed, void=void)
    if as_json:
        print_json(asdict(result))
    else:
        say(_("Corrected. {statement}", statement=result))
