"""A column of numbers, with a decimal point or comma and any mark between thousands."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.sheet import Cell, cell_text
from fieldkit.tables.table import Parsed, Table
from fieldkit.text import shortened

_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9][0-9]{{0,2}}([ '’{other}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        rf"|[0-9]+|(?=[{mark}][0-9]))(?:[{mark}][0-9]*)?"
        r"(?(1)|(?:[eE][+-]?[0-9]{1,3})?)"  # nothing writes thousands together with an exponent
    )
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DURATION = re.compile(r"([0-9]{1,8}):([0-5][0-9])(?::([0-5][0-9]))?")
_GROUPING = {mark: str.maketrans(mark, ".", " '’" + other) for mark, other in _OTHER.items()}


def _tidied(cell: str, suffix: re.Pattern[str] | None) -> str:
    text = cell_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return (suffix.sub("", text) or text) if suffix else text


def _shown_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks without which some of the texts would be no numbers."""
    shown = set()
    for text in texts:
        if ("." in text or "," in text) and not _EITHER.fullmatch(text):
            shown |= {mark for mark, form in _FORMS.items() if form.fullmatch(text)}
    return shown


def _implied_marks(texts: list[str], doubtful: list[str]) -> set[str]:
    """What writes 950 without decimals would not write 1.2 as 1.200.

    That tells nothing beside a 5000 with no mark, or if thousands would dwarf the whole numbers.
    """
    whole = max((float(text) for text in texts if text.isdecimal()), default=0)
    least = min(abs(int(text[:-4] + text[-3:])) for text in doubtful)
    if whole >= 1000 or least >= 100 * whole:
        return set()
    return {_OTHER[text[-4]] for text in doubtful if text.endswith("0")}


def _decimal_mark(table: Table, texts: list[str], doubtful: list[str]) -> str | None:
    """What the column shows; else the other columns; else the habit of comma-separated files."""
    if not (shown := _shown_marks(texts)):
        shown = _shown_marks(cell.strip() for cell in table.sample)
        if not shown and table.parts[0].sheet.separator == ",":
            return "."
        implied = _implied_marks(texts, doubtful)
        shown |= implied - {","} if table.parts[0].sheet.separator == "," else implied
    return shown.pop() if len(shown) == 1 else None


def _value(text: str, decimal: str | None, durations: bool) -> float:
    for mark in decimal or ".,":
        if len(text) < 50 and _FORMS[mark].fullmatch(text):
            return float(text.translate(_GROUPING[mark]))
    if durations and (clock := _DURATION.fullmatch(text)):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    return math.nan


def _plain_numbers(cells: list[Cell], decimal: str | None) -> list[float | None] | None:
    """The quick way for a column of bare numbers that leaves no doubt."""
    with contextlib.suppress(TypeError, ValueError):
        joined = "\n".join(cells) + "\n"  # type: ignore[arg-type]
        mark = "," if "," in joined else "."
        telling = rf"[{mark}](?:(?![0-9]{{3}}\n)|(?<=[0-9]{{4}}.)|(?<=\n0.))"
        sure = mark not in joined or re.search(telling, joined)
        bare = not re.search(rf"[^0-9\n{mark}]", joined)
        if bare and (decimal == mark or (sure and not decimal)):
            values = [*map(float, joined.replace(",", ".").split() if mark == "," else cells)]
            if len(values) == len(cells) == joined.count("\n") and math.inf not in values:
                return [*values]
    return None


def numbers(
    table: Table, key: str, decimal: str | None = None, *, hours: bool = False, remedy: str = ""
) -> Parsed[float]:
    """A column as finite numbers. `decimal` is "." or ","; without it, the file must tell.

    `hours` also admits "120 h" and "120:30". `remedy` ends the refusal of a doubtful "1,234".
    """
    cells = table.columns.get(key, [""] * len(table))
    if (quick := _plain_numbers(cells, decimal)) is not None:
        commas = any("," in str(cell) for cell in cells[:1000])
        return Parsed(quick, {}, _remark(table, key, ",") if commas else "")
    suffix = re.compile(r" ?(?:h|hrs?|hours?|год|годин[аи]?|м/год|ч)\.?$", re.IGNORECASE)
    known: dict[Cell, str] = dict.fromkeys(cells, "")
    texts = [_tidied(c, suffix if hours else None) if isinstance(c, str) else "" for c in known]
    doubtful = [text for text in texts if _EITHER.fullmatch(text)]
    mark = decimal or (_decimal_mark(table, texts, doubtful) if doubtful else None)
    if doubtful and not mark:
        row = cells.index([*known][texts.index(doubtful[0])])
        message = _(
            '{source}, {place}: "{text}" could be thousands or a fraction, and no other row tells.',
            source=table.source,
            place=table.place(row),
            text=doubtful[0],
        )
        remedy = remedy or _("Write it without a mark between thousands.")
        raise FieldkitError(f"{message}\n{remedy}")
    values: dict[Cell, float | None] = {}
    for cell, text in zip(known, texts, strict=True):
        if not isinstance(cell, str):
            values[cell] = cell
        elif text:
            values[cell] = _value(text, mark if decimal or _EITHER.fullmatch(text) else None, hours)
    result = Parsed([*map(values.get, cells)], {}, _remark(table, key, mark) if mark else "")
    for row, value in enumerate(result.values):
        if value is not None and not math.isfinite(value):
            result.values[row] = None
            result.problems[row] = _(
                '"{text}" under "{header}" is not a number.',
                text=shortened(cell_text(cells[row]), 30),
                header=table.headers[key],
            )
    return result


def _remark(table: Table, key: str, mark: str) -> str:
    if mark == ",":
        return _('"{header}" has a decimal comma: 1.234,5.', header=table.headers.get(key, key))
    return _('"{header}" has a decimal point: 1,234.5.', header=table.headers.get(key, key))
