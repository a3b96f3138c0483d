"""`fieldkit sync`: exchange records by USB stick or through a hub."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import catalog_argument, json_option
from fieldkit.cli.output import print_json, progress, say, warn
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.sync import Consent, Report

folder_argument = click.argument("folder", type=click.Path(path_type=Path, readable=False))
trust_option = click.option(
    "--trust", is_flag=True, help="Enrol unknown signers as crews, without asking."
)
admit_option = click.option(
    "--admit", default="", metavar="LAPTOP", help="Take this revoked laptop's work, this once."
)


class SyncCommands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in self.commands and any("://" in word for word in args):
            args = ["hub", *args]
        return super().parse_args(ctx, args)


@click.group(cls=SyncCommands, subcommand_metavar="URL | COMMAND [ARGS]...")
def command() -> None:
    """Exchange records by USB stick, or with the hub at URL."""


@contextlib.contextmanager
def _watched(title: str, trust: bool) -> Iterator[tuple["Consent", Callable[[float], None]]]:
    """Who decides on unknown signers, and a progress bar that makes way for the question."""
    from fieldkit.workbench.sync import listing

    with contextlib.ExitStack() as bar:
        draw = bar.enter_context(progress(title))

        def consent(strangers: Mapping[str, str]) -> bool:
            nonlocal draw
            if trust or not (sys.stdin and sys.stdin.isatty()):
                return trust
            bar.close()
            warn(_("These laptops are not enrolled here:\n{keys}", keys=listing(strangers)))
            question = _("Does each show the same fingerprint? 1 enrols them, 0 refuses")
            answer = click.prompt(question, default="0", err=True)
            draw = bar.enter_context(progress(title))
            return bool(answer.strip() == "1")

        yield consent, lambda fraction: draw(fraction)


def _finish(report: "Report", lines: list[str], as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "written": report.written and str(report.written),
                "imported": [str(path) for path in report.taken],
                "sent": report.sent,
                "received": report.intake.records,
                "enrolled": report.enrolled,
                "unknown": sorted(report.strangers),
                "clones": sorted(report.intake.clones),
                "forks": sorted(report.intake.forks),
                "refusals": report.refusals,
                "notes": report.notes,
            }
        )
    else:
        for line in (*lines, *report.notes):
            say(line)
    for refusal in report.refusals:
        warn(refusal)
    if report.refusals:
        click.get_current_context().exit(1)


@command.command("export")
@folder_argument
@json_option
@click.pass_obj
def export(bench: Workbench, folder: Path, as_json: bool) -> None:
    """Write a bundle of every record into FOLDER."""
    from fieldkit.workbench.sync import export_bundle

    with progress(_("Writing")) as draw:
        report = export_bundle(bench, folder, draw)
    _finish(report, [report.written_line], as_json)


@command.command("import")
@folder_argument
@trust_option
@admit_option
@json_option
@click.pass_obj
def import_(bench: Workbench, folder: Path, trust: bool, admit: str, as_json: bool) -> None:
    """Take in every bundle in FOLDER."""
    from fieldkit.workbench.sync import import_bundles

    with _watched(_("Reading bundles"), trust) as (consent, draw):
        report = import_bundles(bench, folder, consent, draw, admit)
    _finish(report, [report.taken_line] if report.taken else [], as_json)


@command.command("hub")
@click.argument("url")
@trust_option
@admit_option
@click.option("--ca", type=Path, metavar="FILE", help="Trust only this PEM certificate for TLS.")
@json_option
@click.pass_obj
def hub(
    bench: Workbench, url: str, trust: bool, admit: str, ca: Path | None, as_json: bool
) -> None:
    """Exchange records with a hub; `fieldkit sync URL` for short."""
    from fieldkit.workbench.sync import sync_with_hub

    with _watched(_("Syncing"), trust) as (consent, draw):
        report = sync_with_hub(bench, url, consent, ca, draw, admit)
    _finish(report, [report.sent_line, report.taken_line], as_json)


@command.command("publish")
@catalog_argument
@click.pass_obj
def publish_(bench: Workbench, catalog: "Catalog") -> None:
    """As a designer, send CATALOG to the crews with the next sync."""
    from fieldkit.workbench.sync import publish

    number = publish(bench, catalog)
    say(_("Catalog {name} is now at revision {number}.", name=catalog.id, number=number))
    say(_("It reaches the crews with the next sync."))


@command.command("status")
@json_option
@click.pass_obj
def status(bench: Workbench, as_json: bool) -> None:
    """Show work without a receipt, cloned laptops and forked jobs."""
    from fieldkit.workbench.sync import survey, undelivered_line
    from fieldkit.workbench.trust import undelivered

    count, report = undelivered(bench), survey(bench)
    if as_json:
        found = {"clones": sorted(report.intake.clones), "forks": sorted(report.intake.forks)}
        print_json({"undelivered": count, **found, "notes": report.notes})
    else:
        say("\n".join([undelivered_line(count), *report.notes]))
