"""A sheet's rows as its file has them, before anything is taken for a header."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, starmap

from fieldkit.files import MEGABYTE

MAX_BYTES = 500 * MEGABYTE
MAX_ROWS = 5_000_000
BLOCK_ROWS = 500
HEAD_ROWS = 200
"""A header must lie within this many rows of the top."""

Cell = str | float
"""Only a spreadsheet's own numbers are floats. Its dates are ISO text; an empty cell is ""."""
Line = tuple[int, list[Cell]]
Block = tuple[Sequence[int], Sequence[list[Cell]]]
"""Some rows' line numbers, and their cells. Long tables are quick only when handled in blocks."""

_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff"))
# How an export keeps a spreadsheet from running text as a formula.
_GUARDED = {"'=", "'+", "'-", "'@"}
_NOT_WORD = re.compile(r"[\W_]+")


@dataclass(frozen=True)
class Sheet:
    source: str
    name: str
    """Empty for a text file."""
    blocks: Callable[[], Iterator[Block]]
    size: int
    """About how many lines there are."""
    kind: str
    """The file's format, or its encoding."""
    separator: str = ""
    hidden: bool = False

    def rows(self) -> Iterator[Line]:
        """Each row with its line number, from 1."""
        return chain.from_iterable(starmap(zip, self.blocks()))


def in_blocks(rows: Iterator[Line]) -> Iterator[Block]:
    while some := list(islice(rows, BLOCK_ROWS)):
        yield [line for line, _cells in some], [cells for _line, cells in some]


def cell_text(cell: Cell) -> str:
    """A cell as trimmed text. A serial that a spreadsheet holds as 101.0 is "101"."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if cell[:2] in _GUARDED:
        cell = cell[1:]
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def folded(cell: Cell) -> str:
    """A name without its letter case, punctuation and spacing, for matching."""
    text = unicodedata.normalize("NFKC", cell_text(cell)).casefold()
    return _NOT_WORD.sub(" ", text.replace("ʼ", "'")).strip() or text
