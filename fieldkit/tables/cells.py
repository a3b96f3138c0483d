"""What one cell holds: a text, a number, a number with a format, or a spreadsheet's error."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Self

from fieldkit.i18n import _
from fieldkit.text import shortened

Cell = str | float
"""Only a spreadsheet's own numbers are floats. Its dates are ISO text; an empty cell is ""."""

NO_VALUE = "#FORMULA!"
"""Stands for a formula whose result the file does not hold."""

SMALL_DIGITS = re.compile("[⁰¹²³⁴-⁹₀-₉]+")
"""Raised or lowered, as a footnote's mark or a power is."""

_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\u00ad\u200b\u200e\u200f\u2060\ufeff"))
# How an export keeps a spreadsheet from running text as a formula.
_GUARDED = {"'=", "'+", "'-", "'@"}
_NOT_WORD = re.compile(r"[\W_]+")
# In any language: #N/A, #DIV/0!, #ИМЯ?. A row of # is a number that was too wide for its column.
_ERROR = re.compile(
    r"#(?:[^\W\d][\w/.]{1,15}[!?]|N/A|Н/Д|N/D|NV|GETTING_DATA|#{2,})|(?:Err|Ошибка|Помилка):5\d\d"
)


class Formatted(float):
    """A stored number whose format changes what it says: 000123, 5%, 12 km.

    It equals only a number that reads the same, so 000123 and 123 stay apart as keys.
    """

    __slots__ = ("misleading", "text", "unit")
    text: str
    """As it is shown, but never rounded."""
    unit: str
    """The words or signs that the format adds, such as "%"."""
    misleading: bool
    """It shows another amount than it holds, and does not say so: 1.2 for 1200."""

    def __new__(cls, value: float, text: str, unit: str = "", misleading: bool = False) -> Self:
        number = super().__new__(cls, value)
        number.text, number.unit, number.misleading = text, unit, misleading
        return number

    def __eq__(self, other: object) -> bool:
        same_text = isinstance(other, Formatted) and self.text == other.text
        return same_text and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.text)


def cell_text(cell: Cell) -> str:
    """A cell as trimmed text. A serial held as 101.0 is "101", or "000101" if it is so shown."""
    if not isinstance(cell, str):
        return cell.text if isinstance(cell, Formatted) else f"{cell:.15g}"
    if cell[:2] in _GUARDED:
        cell = cell[1:]
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()


def plain_forms(text: str) -> str:
    """Without wide letters and odd spaces. The ¹ of 3900¹ does not become one more digit."""
    return unicodedata.normalize("NFKC", SMALL_DIGITS.sub(r"^\g<0>", text))


def folded(cell: Cell) -> str:
    """A name without its letter case, punctuation and spacing, for matching."""
    text = unicodedata.normalize("NFKC", cell_text(cell)).casefold()
    return _NOT_WORD.sub(" ", text.replace("ʼ", "'")).strip() or text


def filled_texts(cells: Iterable[Cell]) -> list[str]:
    """The texts of the cells that are not empty."""
    return [*filter(None, map(cell_text, cells))]


def is_error(cell: Cell) -> bool:
    """Whether a cell is an error such as #N/A, or a formula with no saved value."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def error_cell(shown: str) -> str:
    """The cell for what a workbook marks as an error, however it spells that."""
    return shown if is_error(shown) else "#VALUE!"


def error_places(cells: Sequence[Cell]) -> list[int]:
    """Where the errors are among some cells. Quick if there is none."""
    try:
        joined = "".join(cells)  # type: ignore[arg-type]
    except TypeError:
        joined = "".join([cell for cell in cells if isinstance(cell, str)])
    if "#" not in joined and ":5" not in joined:
        return []
    return [at for at, cell in enumerate(cells) if is_error(cell)]


def error_problem(cell: Cell, header: str) -> str:
    """What is wrong with a row that has this error under this header."""
    if cell == NO_VALUE:
        return _(
            'The formula under "{header}" has no saved value. Open the file in a spreadsheet, '
            "and save it again.",
            header=shortened(header),
        )
    words = {"text": cell_text(cell), "header": shortened(header)}
    return _('"{text}" under "{header}" is a spreadsheet error.', **words)
