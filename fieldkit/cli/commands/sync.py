"""`fieldkit sync`: exchange records by USB stick or through a hub."""

import contextlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import catalog_argument, json_option
from fieldkit.cli.output import print_json, progress, say, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.workbench.sync import Consent, Progress, SyncResult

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


def _can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def _agrees(question: str) -> bool:
    return bool(click.prompt(question, default="0", err=True).strip() == "1")


@contextlib.contextmanager
def _watched(title: str, trust: bool) -> Iterator[tuple["Consent", "Progress", "Progress"]]:
    """Who decides on unknown signers, and the progress of the transfer and of the indexing.

    The bar makes way for the question.
    """
    from fieldkit.present.sync import strangers_line

    with contextlib.ExitStack() as bar:
        draw = bar.enter_context(progress(title))

        def consent(strangers: Mapping[str, str]) -> bool:
            nonlocal draw
            if trust or not _can_ask():
                return trust
            bar.close()
            warn(strangers_line(strangers))
            agreed = _agrees(_("Does each show the same fingerprint? 1 enrols them, 0 refuses"))
            draw = bar.enter_context(progress(title))
            return agreed

        yield consent, lambda done: draw(done), lambda done: draw(done, _("Indexing"))


def _finish(result: "SyncResult", lines: list[str], as_json: bool) -> None:
    from fieldkit.present.sync import notes, refusals, result_json

    if as_json:
        print_json(result_json(result))
    else:
        for line in (*lines, *notes(result)):
            say(line)
    if refused := refusals(result):
        warn("\n".join(refused))
        click.get_current_context().exit(1)


@command.command("export")
@folder_argument
@json_option
@click.pass_obj
def export(bench: Workbench, folder: Path, as_json: bool) -> None:
    """Write a bundle of every record into FOLDER."""
    from fieldkit.present.sync import written_line
    from fieldkit.workbench.sync import export_bundle

    with progress(_("Writing")) as draw:
        result = export_bundle(bench, folder, draw)
    _finish(result, [written_line(result)], as_json)


@command.command("import")
@folder_argument
@trust_option
@admit_option
@json_option
@click.pass_obj
def import_(bench: Workbench, folder: Path, trust: bool, admit: str, as_json: bool) -> None:
    """Take in every bundle in FOLDER."""
    from fieldkit.present.sync import received_line
    from fieldkit.workbench.sync import import_bundles

    with _watched(_("Reading bundles"), trust) as (consent, draw, indexing):
        result = import_bundles(bench, folder, consent, draw, admit, indexing)
    _finish(result, [received_line(result)] if result.imported else [], as_json)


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
    from fieldkit.present.sync import received_line, sent_line
    from fieldkit.workbench.sync import sync_with_hub

    with _watched(_("Syncing"), trust) as (consent, draw, indexing):
        result = sync_with_hub(bench, url, consent, ca, draw, admit, indexing)
    _finish(result, [sent_line(result), received_line(result)], as_json)


@command.command("publish")
@catalog_argument
@click.pass_obj
def publish_(bench: Workbench, catalog: "Catalog") -> None:
    """As a designer, send CATALOG to the crews with the next sync."""
    from fieldkit.present.sync import revision_line, warnings_before_publishing
    from fieldkit.workbench.sync import publish

    if warnings := warnings_before_publishing(bench, catalog):
        warn("\n".join(warnings))
        if _can_ask() and not _agrees(_("Publish it now? 1 publishes, 0 stops")):
            raise FieldkitError(_("Nothing was published."))
    say(revision_line(catalog.id, publish(bench, catalog)))
    say(_("It reaches the crews with the next sync."))


@command.command("status")
@json_option
@click.pass_obj
def status(bench: Workbench, as_json: bool) -> None:
    """Show work without a receipt, cloned laptops, and forked jobs and catalogs."""
    from fieldkit.present.sync import notes, result_json, undelivered_line
    from fieldkit.workbench.sync import sync_status
    from fieldkit.workbench.trust import undelivered

    count, result = undelivered(bench), sync_status(bench)
    if as_json:
        found = result_json(result)
        print_json({"undelivered": count} | {k: found[k] for k in ("clones", "forks", "notes")})
    else:
        say("\n".join([undelivered_line(count), *notes(result)]))
