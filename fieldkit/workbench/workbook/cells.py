"""A catalog's values in a spreadsheet's cells, and back, with nothing lost on the way."""

import contextlib
import json
import re
from typing import Any

from fieldkit.tables import Cell, cell_text, folded
from fieldkit.tables.headers import is_totals_row
from fieldkit.text import harmless

EXACT = "exact:"
"""Marks text, in JSON, that a spreadsheet would alter or drop: an empty one, or with end spaces."""
NONE = "-"

_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x", "+", "так", "істина"), True)
_FLAGS |= dict.fromkeys(("false", "no", "n", "0", "-", "ні", "хибність"), False)
_ITEM = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[^,;\n]+)')
_ESCAPED = re.compile(r"[^ !#-\[\]^`-~А-яЄєІіЇїҐґ]")


def _escape(match: re.Match[str]) -> str:
    return json.dumps(match[0])[1:-1] if ord(match[0]) > 0x7F else f"\\u{ord(match[0]):04x}"


def _is_plain(text: str) -> bool:
    unchanged = text == cell_text(text) == harmless(text)
    risky = re.search(rf"^(?:{EXACT}|['#＝＋－＠])|_x[0-9A-Fa-f]{{4}}_|[\ufffe\uffff]|\\\"", text)
    return bool(text) and unchanged and not (risky or is_totals_row([text]))


def to_cell(value: Any) -> str | float | bool:
    if isinstance(value, list):
        items = (
            item if _is_plain(item) and not re.search(r'[,;\n"]|^-$', item) else json.dumps(item)
            for item in value
        )
        return to_cell(", ".join(items) or NONE)
    if isinstance(value, str):
        if _is_plain(value):
            return value
        return EXACT + '"' + _ESCAPED.sub(_escape, value) + '"'
    # A workbook is written with 16 digits, and a few numbers need 17.
    return repr(value) if isinstance(value, float) and float(f"{value:.16g}") != value else value


def _unquoted(text: str) -> str:
    with contextlib.suppress(ValueError):
        if text.startswith('"'):
            return str(json.loads(text))
    return text


def text_of(cell: Cell) -> str:
    text = cell_text(cell).replace("\r\n", "\n")
    return _unquoted(text.removeprefix(EXACT)) if text.startswith(f'{EXACT}"') else text


def from_cell(cell: Cell, kind: str) -> Any:
    """A text, a flag or a list. A flag that is neither stays text, for the catalog to refuse."""
    text = text_of(cell)
    if kind == "boolean":
        return _FLAGS.get(folded(text), text)
    if kind == "array":
        items = [] if text == NONE else (item.strip() for item in _ITEM.findall(text))
        return [_unquoted(item) for item in items if item]
    return text
