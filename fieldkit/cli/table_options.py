"""`--decimal`, `--sheet` and `--encoding`, which settle what a table leaves in doubt."""

from collections.abc import Callable

import click

_MARKS = {"point": ".", "comma": ","}

_decimal = click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    callback=lambda _ctx, _param, word: _MARKS.get(word),
    help="The decimal mark, where no row settles it.",
)
_sheet = click.option(
    "--sheet", "sheets", multiple=True, metavar="NAME", help="Read only this sheet."
)
_encoding = click.option("--encoding", metavar="NAME", help="Such as cp1251, if it is misjudged.")


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets `decimal`, which is the mark itself, `sheets` and `encoding`."""
    return _decimal(_sheet(_encoding(command)))
