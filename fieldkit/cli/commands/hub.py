"""`fieldkit hub`: run the server that laptops sync with, and say whom it serves."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldkit.cli.commands.trust import designer_option, laptop_argument, name_option, print_peers
from fieldkit.cli.options import json_option
from fieldkit.cli.output import say, warn
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.hub.service import Hub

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


def _open(bench: Workbench, database: str | None) -> "Hub":
    from fieldkit.hub.service import Hub
    from fieldkit.logbook.hub_store import HubStore

    with _needing("postgres"):
        return Hub(HubStore(database or bench.folder() / "hub.sqlite"))


@click.group()
def command() -> None:
    """Run the optional server that laptops sync with."""


@command.command()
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

    running = server(application(_open(bench, database)), tls_cert, tls_key)
    with listen(host, port) as listener, contextlib.suppress(KeyboardInterrupt):
        address, port = listener.getsockname()[:2]
        if not tls_cert and not address.startswith("127.") and address != "::1":
            warn(_("Without --tls-cert, anyone on this network can read the records in transit."))
        address = f"[{address}]" if ":" in address else address
        url = f"http{'s' if tls_cert else ''}://{address}:{port}"
        say(_("Serving on {url}", url=url))
        running.run([listener])


@command.command()
@laptop_argument
@name_option
@designer_option
@database_option
@click.pass_obj
def enrol(bench: Workbench, laptop: str, name: str, designer: bool, database: str | None) -> None:
    """Serve the laptop whose fingerprint is LAPTOP."""
    from fieldkit.logbook.statements import CREW, DESIGNER
    from fieldkit.sync.keys import parse_fingerprint
    from fieldkit.workbench.trust import check_enrolment, peer

    key, hub = parse_fingerprint(laptop), _open(bench, database)
    check_enrolment(hub.trust(), key, name)
    hub.enrol(key, DESIGNER if designer else CREW, name)
    print_peers([peer(hub.trust(), key)])


@command.command()
@laptop_argument
@database_option
@click.pass_obj
def revoke(bench: Workbench, laptop: str, database: str | None) -> None:
    """Refuse a lost LAPTOP (fingerprint or name) for good."""
    from fieldkit.workbench.trust import known_key, peer

    hub = _open(bench, database)
    hub.revoke(key := known_key(hub.trust(), laptop))
    print_peers([peer(hub.trust(), key)])


@command.command("list")
@database_option
@json_option
@click.pass_obj
def list_(bench: Workbench, database: str | None, as_json: bool) -> None:
    """List the laptops that the hub knows."""
    from fieldkit.workbench.trust import peer

    trust = _open(bench, database).trust()
    print_peers([peer(trust, key) for key in trust.keys if key not in trust.own], as_json)
