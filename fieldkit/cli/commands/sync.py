"""The commands that exchange records, say which laptops are trusted, and run the hub."""

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import FILE, catalog_argument, json_option
from fieldkit.cli.output import print_json, print_listing, progress, say, warn
from fieldkit.errors import FieldkitError
from fieldkit.files import start_private
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.catalog import Catalog
    from fieldkit.hub.service import Hub
    from fieldkit.sync.trust import Trust
    from fieldkit.workbench.sync import Consent, Progress, SyncResult
    from fieldkit.workbench.trust import Peer


folder_argument = click.argument("folder", type=FILE)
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
def sync_command() -> None:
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


@sync_command.command("export")
@folder_argument
@click.option(
    "--all", "everything", is_flag=True, help="Write every record, as a new laptop needs."
)
@json_option
@click.pass_obj
def export(bench: Workbench, folder: Path, everything: bool, as_json: bool) -> None:
    """Write a bundle of what the fleet may lack into FOLDER."""
    from fieldkit.present.sync import written_line
    from fieldkit.workbench.stick_sync import export_bundle

    with progress(_("Writing")) as draw:
        result = export_bundle(bench, folder, draw, everything=everything)
    _finish(result, [written_line(result)], as_json)
    if result.export and result.export.first_readable and not as_json:
        say(_("To seal the fleet, a designer runs: fieldkit sync seal"))


@sync_command.command("import")
@folder_argument
@trust_option
@admit_option
@json_option
@click.pass_obj
def import_(bench: Workbench, folder: Path, trust: bool, admit: str, as_json: bool) -> None:
    """Take in every bundle in FOLDER."""
    from fieldkit.present.sync import received_line
    from fieldkit.workbench.stick_sync import import_bundles

    with _watched(_("Reading bundles"), trust) as (consent, draw, indexing):
        result = import_bundles(bench, folder, consent, draw, admit, indexing)
    _finish(result, [received_line(result)] if result.imported else [], as_json)


@sync_command.command("hub")
@click.argument("url")
@trust_option
@admit_option
@click.option("--ca", type=Path, metavar="FILE", help="Trust only this PEM certificate for TLS.")
@json_option
@click.pass_obj
def with_hub(
    bench: Workbench, url: str, trust: bool, admit: str, ca: Path | None, as_json: bool
) -> None:
    """Exchange records with a hub; `fieldkit sync URL` for short."""
    from fieldkit.present.sync import received_line, sent_line
    from fieldkit.workbench.hub_sync import sync_with_hub

    with _watched(_("Syncing"), trust) as (consent, draw, indexing):
        result = sync_with_hub(bench, url, consent, ca, draw, admit, indexing)
    _finish(result, [sent_line(result), received_line(result)], as_json)


@sync_command.command("publish")
@catalog_argument
@click.pass_obj
def publish_(bench: Workbench, catalog: "Catalog") -> None:
    """As a designer, send CATALOG to the crews with the next sync."""
    from fieldkit.present.sync import revision_line, warnings_before_publishing
    from fieldkit.workbench.pictures import picture_warnings
    from fieldkit.workbench.publishing import publish

    if warnings := warnings_before_publishing(bench, catalog) + picture_warnings(catalog):
        warn("\n".join(warnings))
        if _can_ask() and not _agrees(_("Publish it now? 1 publishes, 0 stops")):
            raise FieldkitError(_("Nothing was published."))
    say(revision_line(catalog.id, publish(bench, catalog)))
    say(_("It reaches the crews with the next sync."))


@sync_command.command("seal")
@click.pass_obj
def seal_(bench: Workbench) -> None:
    """As a designer, have every later bundle encrypted."""
    from fieldkit.present.sync import secrecy_line, warning_before_sealing
    from fieldkit.workbench.publishing import seal

    if warning := warning_before_sealing(bench):
        warn(warning)
    if _can_ask() and not _agrees(_("This cannot be undone. 1 seals the fleet, 0 stops")):
        raise FieldkitError(_("Nothing was changed."))
    seal(bench)
    say(secrecy_line(True))
    say(
        _(
            "Each laptop begins to encrypt after the sync that tells it. Bundles that were written "
            "before stay readable, so collect those sticks and wipe them."
        )
    )


@sync_command.command("status")
@json_option
@click.pass_obj
def status(bench: Workbench, as_json: bool) -> None:
    """Show work without a receipt, the seal, missing work, clones and forks."""
    from fieldkit.present.sync import notes, result_json, secrecy_line, undelivered_line
    from fieldkit.workbench.sync import sync_status
    from fieldkit.workbench.trust import undelivered

    count, result = undelivered(bench), sync_status(bench)
    if as_json:
        found = result_json(result)
        shown = ("sealed", "lacks_work", "clones", "forks", "notes")
        print_json({"undelivered": count} | {name: found[name] for name in shown})
    else:
        say("\n".join([undelivered_line(count), secrecy_line(result.sealed), *notes(result)]))


# A fingerprint may be typed with spaces, and a name may have some.
laptop_argument = click.argument(
    "laptop", nargs=-1, required=True, callback=lambda ctx, param, words: " ".join(words)
)
name_option = click.option("--name", default="", help="What to call the laptop.")
designer_option = click.option(
    "--designer", is_flag=True, help="It is a designer's: it publishes, enrols and gives receipts."
)


def _print_peers(peers: Sequence["Peer"], as_json: bool = False) -> None:
    from fieldkit.present.sync import peers_listing

    if as_json:
        print_json([peer._asdict() for peer in peers])
    else:
        print_listing(peers_listing(peers))


def _warn_of_other_keys(trust: "Trust", revoked: str) -> None:
    from fieldkit.present.sync import other_keys_line

    if others := trust.other_keys(revoked):
        warn(other_keys_line(trust, others))


@click.group()
def trust_command() -> None:
    """Show this laptop's fingerprint; enrol and revoke others."""


@trust_command.command()
@name_option
@designer_option
@json_option
@click.pass_obj
def me(bench: Workbench, name: str, designer: bool, as_json: bool) -> None:
    """Show this laptop's fingerprint, and set its name or role."""
    from fieldkit.workbench.trust import this_laptop

    laptop = this_laptop(bench, name, designer=designer)
    if as_json:
        print_json(laptop._asdict())
    else:
        _print_peers([laptop])


@trust_command.command("list")
@json_option
@click.pass_obj
def list_(bench: Workbench, as_json: bool) -> None:
    """List the laptops that are known here."""
    from fieldkit.workbench.trust import peers

    _print_peers(peers(bench), as_json)


@trust_command.command()
@laptop_argument
@name_option
@designer_option
@click.pass_obj
def enrol(bench: Workbench, laptop: str, name: str, designer: bool) -> None:
    """Accept the laptop whose fingerprint is LAPTOP."""
    from fieldkit.workbench import trust

    _print_peers([enrolled := trust.enrol(bench, laptop, name, designer=designer)])
    if trust.is_yet_to_join(bench, enrolled.fingerprint):
        say(
            _(
                "The fleet is sealed, but a new laptop writes readable bundles until it has met a "
                "sealed one. So write a stick here, and have that laptop write to the same stick."
            )
        )


@trust_command.command()
@laptop_argument
@click.pass_obj
def revoke(bench: Workbench, laptop: str) -> None:
    """Refuse a lost LAPTOP (fingerprint or name) for good."""
    from fieldkit.workbench import trust

    _print_peers(revoked := trust.revoke(bench, laptop))
    if revoked[1:]:
        say(_("The laptop keeps its old keys, so these are revoked too."))
    say(_("What it delivered before stays. A designer's revocation spreads with the next sync."))
    _warn_of_other_keys(trust.laptop_of(bench).trust(), revoked[0].fingerprint)


@trust_command.command()
@click.pass_obj
def renew(bench: Workbench) -> None:
    """Give this laptop a new key."""
    from fieldkit.workbench import trust

    _print_peers([trust.renew(bench)])
    say(_("Have the other laptops enrol this fingerprint."))


@trust_command.command()
@click.argument("record")
@json_option
@click.pass_obj
def origin(bench: Workbench, record: str, as_json: bool) -> None:
    """Show who signed RECORD: the start of a job's or record's id."""
    from fieldkit.workbench.trust import origins

    _print_peers(origins(bench, record), as_json)


database_option = click.option(
    "--database",
    envvar="FIELDKIT_HUB_DATABASE",
    show_envvar=True,
    metavar="FILE|URL",
    help="A SQLite file or a postgresql:// URL; by default hub.sqlite in the data folder.",
)


@contextlib.contextmanager
def _needing(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise FieldkitError(
            _('This needs more libraries. Run: pip install "fieldkit[{extra}]"', extra=extra)
        ) from error


def _open_hub(bench: Workbench, database: str | None) -> "Hub":
    from fieldkit.hub.service import Hub
    from fieldkit.logbook.hub_store import HubStore

    with _needing("postgres"):
        return Hub(HubStore(database or start_private(bench.folder() / "hub.sqlite")))


@click.group()
def hub_command() -> None:
    """Run the optional server that laptops sync with."""


@hub_command.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8470, show_default=True, help="0 picks one."
)
@click.option("--tls-cert", type=Path, metavar="FILE", help="Serve HTTPS with this certificate.")
@click.option("--tls-key", type=Path, metavar="FILE", help="Its private key, if that is apart.")
@database_option
@click.pass_obj
def serve(
    bench: Workbench,
    host: str,
    port: int,
    tls_cert: Path | None,
    tls_key: Path | None,
    database: str | None,
) -> None:
    """Serve enrolled laptops until stopped."""
    if tls_key and not tls_cert:
        raise click.UsageError(_("--tls-key needs --tls-cert."))
    with _needing("hub"):
        from fieldkit.hub.app import application, listen, server

    running = server(application(_open_hub(bench, database)), tls_cert, tls_key)
    with listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        address, port = listener.getsockname()[:2]
        if not tls_cert and not address.startswith("127.") and address != "::1":
            warn(_("Without --tls-cert, anyone on this network can read the records in transit."))
        address = f"[{address}]" if ":" in address else address
        url = f"http{'s' if tls_cert else ''}://{address}:{port}"
        say(_("Serving on {url}", url=url))
        running.run([listener])


@hub_command.command("enrol")
@laptop_argument
@name_option
@designer_option
@database_option
@click.pass_obj
def enrol_at_hub(
    bench: Workbench, laptop: str, name: str, designer: bool, database: str | None
) -> None:
    """Serve the laptop whose fingerprint is LAPTOP."""
    from fieldkit.logbook.statements import CREW, DESIGNER
    from fieldkit.sync.keys import parse_fingerprint
    from fieldkit.workbench.trust import check_enrolment, peer

    key, hub = parse_fingerprint(laptop), _open_hub(bench, database)
    check_enrolment(hub.trust(), key, name)
    hub.enrol(key, DESIGNER if designer else CREW, name)
    _print_peers([peer(hub.trust(), key)])


@hub_command.command("revoke")
@laptop_argument
@database_option
@click.pass_obj
def revoke_at_hub(bench: Workbench, laptop: str, database: str | None) -> None:
    """Refuse a lost LAPTOP (fingerprint or name) for good."""
    from fieldkit.workbench.trust import known_key, peer

    hub = _open_hub(bench, database)
    hub.revoke(key := known_key(hub.trust(), laptop))
    _print_peers([peer(hub.trust(), key)])
    _warn_of_other_keys(hub.trust(), key)


@hub_command.command("list")
@database_option
@json_option
@click.pass_obj
def list_at_hub(bench: Workbench, database: str | None, as_json: bool) -> None:
    """List the laptops that the hub knows."""
    from fieldkit.workbench.trust import peer

    trust = _open_hub(bench, database).trust()
    _print_peers([peer(trust, key) for key in trust.keys if key not in trust.own], as_json)
