"""`fieldkit trust`: which laptops' signatures this one accepts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from fieldkit.cli.options import json_option
from fieldkit.cli.output import print_json, print_listing, say
from fieldkit.i18n import _
from fieldkit.workbench.bench import Workbench

if TYPE_CHECKING:
    from fieldkit.workbench.trust import Peer

# A fingerprint may be typed with spaces, and a name may have some.
laptop_argument = click.argument(
    "laptop", nargs=-1, required=True, callback=lambda ctx, param, words: " ".join(words)
)
name_option = click.option("--name", default="", help="What to call the laptop.")
designer_option = click.option(
    "--designer", is_flag=True, help="It is a designer's: it publishes, enrols and gives receipts."
)


def print_peers(peers: Sequence["Peer"], as_json: bool = False) -> None:
    from fieldkit.present.sync import peers_listing

    if as_json:
        print_json([peer._asdict() for peer in peers])
    else:
        print_listing(peers_listing(peers))


@click.group()
def command() -> None:
    """Show this laptop's fingerprint; enrol and revoke others."""


@command.command()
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
        print_peers([laptop])


@command.command("list")
@json_option
@click.pass_obj
def list_(bench: Workbench, as_json: bool) -> None:
    """List the laptops that are known here."""
    from fieldkit.workbench.trust import peers

    print_peers(peers(bench), as_json)


@command.command()
@laptop_argument
@name_option
@designer_option
@click.pass_obj
def enrol(bench: Workbench, laptop: str, name: str, designer: bool) -> None:
    """Accept the laptop whose fingerprint is LAPTOP."""
    from fieldkit.workbench import trust

    print_peers([trust.enrol(bench, laptop, name, designer=designer)])


@command.command()
@laptop_argument
@click.pass_obj
def revoke(bench: Workbench, laptop: str) -> None:
    """Refuse a lost LAPTOP (fingerprint or name) for good."""
    from fieldkit.workbench import trust

    print_peers([trust.revoke(bench, laptop)])
    say(_("What it delivered before stays. A designer's revocation spreads with the next sync."))


@command.command()
@click.pass_obj
def renew(bench: Workbench) -> None:
    """Give this laptop a new key."""
    from fieldkit.workbench import trust

    print_peers([trust.renew(bench)])
    say(_("Have the other laptops enrol this fingerprint."))


@command.command()
@click.argument("record")
@json_option
@click.pass_obj
def origin(bench: Workbench, record: str, as_json: bool) -> None:
    """Show who signed RECORD: the start of a job's or record's id."""
    from fieldkit.workbench.trust import origins

    print_peers(origins(bench, record), as_json)
