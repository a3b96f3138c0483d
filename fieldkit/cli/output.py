"""Everything that commands print goes through here, so that users' text stays text."""

import codecs
import contextlib
import io
import json
import math
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

import click

from fieldkit.present.tables import Curve, Listing, Paragraph, Section
from fieldkit.text import harmless

PLOT_WIDTH, PLOT_HEIGHT = 62, 11
LONG_TABLE = 200

_FLAG = re.compile(r"""(?<![\w-])--[a-z][\w-]*(?: (?:'[^']*'|"[^"]*")+)?""")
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


def say_wrapped(text: str, first: str = "", rest: str = "") -> None:
    """Print within 80 columns, with one indent on the first line and another on the rest.

    A flag and its quoted value stay on one line, however long, so that they can be pasted.
    """
    glued, flags = _FLAG.subn(lambda flag: flag[0].replace(" ", "\0"), harmless(text))
    wrapper = textwrap.TextWrapper(
        79, first, rest, break_on_hyphens=False, break_long_words=not flags
    )
    say(wrapper.fill(glued).replace("\0", " "))


def warn(text: str) -> None:
    """A remark on standard error, where it cannot spoil JSON."""
    _spell_what_cannot_be_encoded()
    click.echo(harmless(text), err=True)


def print_json(value: object) -> None:
    """One line of JSON, flushed."""
    click.echo(json.dumps(value, allow_nan=False))


def _print_long_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """Like rich's layout, which takes a millisecond a row, but no cell is folded."""
    from rich.cells import cell_len

    cells = [[" ".join(harmless(cell).split()) for cell in row] for row in rows]
    sizes = [[len(cell) if cell.isascii() else cell_len(cell) for cell in row] for row in cells]
    widths = [*map(max, zip(*sizes, strict=True))]
    lines = [
        "  ".join(
            cell + " " * (width - size) if side == "l" else " " * (width - size) + cell
            for cell, size, width, side in zip(row, own, widths, align, strict=False)
        ).rstrip()
        for row, own in zip(cells, sizes, strict=True)
    ]
    rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    _spell_what_cannot_be_encoded()
    click.echo("\n".join([lines[0], rule * (sum(widths) + 2 * len(widths) - 2), *lines[1:]]))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], align: str = "l") -> None:
    """`align` has `l` or `r` for the leading columns; the rest go right, as numbers do."""
    rows, align = list(rows), align.ljust(len(headers), "r")
    if len(rows) > LONG_TABLE:
        _print_long_table([headers, *rows], align)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for header, side in zip(headers, align, strict=True):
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


def plot(
    points: Sequence[tuple[float, float]], marks: Sequence[float] = (), *, log_x: bool = False
) -> str:
    """A curve in plain ASCII: `*` for each point, and a dashed line at the height of each mark."""
    if not points:
        return ""
    points = sorted(points)
    xs = [math.log(x) if log_x else x for x, _y in points]
    heights = [*(y for _x, y in points), *marks]
    low, high = min(heights), max(heights)

    def row(y: float) -> float:
        return (high - y) / (high - low) * (PLOT_HEIGHT - 1) if high > low else PLOT_HEIGHT // 2

    grid = [[" "] * PLOT_WIDTH for _row in range(PLOT_HEIGHT)]
    labels = {0: high, PLOT_HEIGHT - 1: low} if high > low else {PLOT_HEIGHT // 2: high}
    for mark in marks:
        grid[round(row(mark))], labels[round(row(mark))] = ["-"] * PLOT_WIDTH, mark
    cells = [
        (round((x - xs[0]) / (xs[-1] - xs[0] or 1) * (PLOT_WIDTH - 1)), row(y))
        for x, (_x, y) in zip(xs, points, strict=True)
    ]
    for (left, start), (right, end) in pairwise(cells):
        for column in range(left, right):
            grid[round(start + (end - start) * (column - left) / (right - left))][column] = "."
    for column, height in cells:
        grid[round(height)][column] = "*"
    lines = [
        f"{f'{labels[index]:.5g}' if index in labels else '':>11} |{''.join(line)}".rstrip()
        for index, line in enumerate(grid)
    ]
    first, last = f"{points[0][0]:g}", f"{points[-1][0]:g}"
    ends = first + (last.rjust(PLOT_WIDTH - len(first)) if last != first else "")
    return "\n".join([*lines, f"{'+':>13}{'-' * PLOT_WIDTH}", " " * 13 + ends])


def _print_paragraph(paragraph: Paragraph, indent: str = "") -> None:
    if isinstance(paragraph, str):
        say_wrapped(paragraph, indent, indent * 2)
    elif isinstance(paragraph, Curve):
        say(plot(paragraph.points, paragraph.marks, log_x=paragraph.log_x))
    else:
        width = max(len(label) for label, _value in paragraph)
        for label, value in paragraph:
            say(f"{indent}{label:{width}}  {value}")


def print_sections(sections: Iterable[Section]) -> None:
    """Print each section as it comes. Text under a heading is indented, unless a table follows."""
    for number, (heading, above, listing, below) in enumerate(sections):
        if number:
            say()
        if heading:
            say_wrapped(heading)
        for paragraph in above:
            _print_paragraph(paragraph, "  " if heading and not listing.rows else "")
        if listing.rows:
            if above:
                say()
            print_listing(listing)
            if below:
                say()
        for paragraph in below:
            _print_paragraph(paragraph)


def print_result(as_json: bool, document: object, sections: Iterable[Section]) -> None:
    if as_json:
        print_json(document)
    else:
        print_sections(sections)
