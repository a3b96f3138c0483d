"""Everything that commands print goes through here, so that users' text stays text."""

import codecs
import contextlib
import io
import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

import click

from fieldkit.present.tables import Listing
from fieldkit.text import harmless

_SPELT = str.maketrans({"Ω": "ohm", "µ": "u", "°": "deg", "«": '"', "»": '"'})


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_SPELT)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("fieldkit", _spell)


def _spell_what_cannot_be_encoded() -> None:
    """A pipe on Windows, or the C locale, has no Ω and may have no Cyrillic."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "fieldkit":
            stream.reconfigure(errors="fieldkit")


def say(text: str = "") -> None:
    _spell_what_cannot_be_encoded()
    click.echo(harmless(text))


def say_wrapped(text: str) -> None:
    say(textwrap.fill(text, 80, break_on_hyphens=False))


def warn(text: str) -> None:
    """A remark on standard error, where it cannot spoil JSON."""
    _spell_what_cannot_be_encoded()
    click.echo(harmless(text), err=True)


def print_json(value: object) -> None:
    """One line of JSON, flushed."""
    click.echo(json.dumps(value, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], align: str = "l") -> None:
    """`align` has `l` or `r` for the leading columns; the rest go right, as numbers do."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header, side in zip(headers, align.ljust(len(headers), "r"), strict=True):
        table.add_column(
            Text(harmless(header)), justify="left" if side == "l" else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(harmless(cell)) for cell in row))
    _spell_what_cannot_be_encoded()
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextlib.contextmanager
def progress(title: str) -> Iterator[Callable[..., None]]:
    """Yields `report(fraction_done, remark="")`, which draws a bar if there is a terminal."""
    if not sys.stderr.isatty():
        yield lambda fraction, remark="": None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    remarks = TextColumn("{task.fields[remark]}", markup=False)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Progress(*columns, remarks, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(harmless(title), total=1, remark="")
        yield lambda fraction, remark="": bar.update(task, completed=fraction, remark=remark)


def print_listing(listing: Listing) -> None:
    print_table(listing.headers, listing.texts(), listing.align)
