"""A column of numbers, with a decimal point or comma and any mark between thousands."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.cells import (
    Cell,
    Formatted,
    cell_text,
    error_problem,
    folded,
    is_error,
    plain_forms,
)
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
_BARE_HOUR = r"h|hrs?|hours?|год|годин\w*|ч|час|час(?:а|ы|ов|ах)|godz|std"
MACHINE_HOUR = (
    r"(?:мото|машино|маш|м|engine|eng|machine|operating|op|running|run|flight)[ ./-]{0,3}"
    rf"(?:{_BARE_HOUR}|г)"
)
HOUR = f"{MACHINE_HOUR}|{_BARE_HOUR}"
"""A pattern for each way to write the unit of operating hours, in a cell or in a header."""
_HOURS = re.compile(rf"\s?(?:{HOUR})\.?$", re.IGNORECASE)
# What a format may add to a number without changing its meaning: a count, money, a base unit.
_HARMLESS = re.compile(
    r"%|[x×]|pcs?|ea|шт|од|[$€£₴₽]|грн|руб|р|zł|kč|uah|usd|eur|v|в|a|а|ω|ohms?|ом|hz|гц|°c", re.I
)
_GROUPING = {mark: str.maketrans(mark, ".", " '’" + other) for mark, other in _OTHER.items()}


def plain_number(cell: Cell) -> Cell:
    """2·10⁻⁸, and 2Е-8 typed with a Cyrillic letter, as 2e-8."""
    if isinstance(cell, float):
        return cell
    text = unicodedata.normalize("NFKC", cell_text(cell)).replace("−", "-").replace("–", "-")
    form = re.fullmatch(r"([\d.,]+) ?(?:[·⋅∙×xх*] ?10 ?\^?|[еЕ])\(?(-\d{1,2})\)?", text)
    return f"{form[1]}e{form[2]}" if form else cell


def _tidied(cell: str, hours: bool) -> str:
    text = cell_text(cell)
    if not text.isascii():
        text = plain_forms(text).replace("−", "-")
    return (_HOURS.sub("", text) or text) if hours and not text[-1:].isdigit() else text


def _shown_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks without which some of the texts would be no numbers."""
    shown = set()
    for text in texts:
        if ("." in text or "," in text) and not _EITHER.fullmatch(text):
            shown |= {mark for mark, form in _FORMS.items() if form.fullmatch(text)}
    return shown


def _implied_marks(texts: list[str], doubtful: list[str]) -> set[str]:
    """The decimal marks that whole numbers imply: what writes 950 would not write 1.2 as 1.200.

    That tells nothing beside a 5000 with no mark, or if thousands would dwarf the whole numbers.
    """
    whole = max((float(text) for text in texts if text.isdecimal()), default=0)
    least = min(abs(int(text[:-4] + text[-3:])) for text in doubtful)
    if whole >= 1000 or least >= 100 * whole:
        return set()
    return {_OTHER[text[-4]] for text in doubtful if text.endswith("0")}


def _decimal_mark(table: Table, texts: list[str], doubtful: list[str]) -> str | None:
    """The mark that the column shows, or else the other columns, or else the kind of file."""
    if not (shown := _shown_marks(texts)):
        shown = _shown_marks(cell.strip() for cell in table.sample)
        if not shown and table.parts[0].sheet.separator == ",":
            return "."
        implied = _implied_marks(texts, doubtful)
        shown |= implied - {","} if table.parts[0].sheet.separator == "," else implied
    return shown.pop() if len(shown) == 1 else None


def _settled_mark(
    table: Table, cells: list[Cell], texts: dict[str, str], remedy: str
) -> str | None:
    """The decimal mark of a column's `texts`, given by cell. None if no value depends on it."""
    doubtful = {cell: text for cell, text in texts.items() if _EITHER.fullmatch(text)}
    if not doubtful:
        return None
    if mark := _decimal_mark(table, [*texts.values()], [*doubtful.values()]):
        return mark
    cell, text = next(iter(doubtful.items()))
    message = _(
        '{source}, {place}: "{text}" could be thousands or a fraction, and no other row tells.',
        source=table.source,
        place=table.place(cells.index(cell)),
        text=text,
    )
    remedy = remedy or _("Write it without a mark between thousands.")
    raise FieldkitError(f"{message}\n{remedy}")


def _value(text: str, decimal: str | None, durations: bool) -> float:
    for mark in decimal or ".,":
        if len(text) < 50 and _FORMS[mark].fullmatch(text):
            return float(text.translate(_GROUPING[mark]))
    if durations and (clock := _DURATION.fullmatch(text)):
        return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
    return math.nan


def _plain_numbers(cells: list[Cell], decimal: str | None) -> list[float | None] | None:
    """The values, read quickly, if all cells are bare numbers that leave no doubt. Else None."""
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


def _stored(cell: float, header: str, hours: bool) -> float:
    """A spreadsheet's number, or NaN if its format shows it as something else than is wanted."""
    if not isinstance(cell, Formatted):
        return cell
    unit = cell.unit.rstrip(".")
    if hours:
        fits = not unit or _HOURS.fullmatch(unit)
    else:
        named = f" {folded(unit)} " in f" {folded(header)} "
        spelt_out = len(unit) > 1 and folded(header).startswith(folded(unit))
        fits = not unit or named or spelt_out or _HARMLESS.fullmatch(unit)
    return float(cell) if fits and not cell.misleading else math.nan


def _problem(cell: Cell, header: str) -> str:
    words = {"text": shortened(cell_text(cell), 30), "header": header}
    if is_error(cell):
        return error_problem(cell, header)
    if not isinstance(cell, Formatted):
        return _('"{text}" under "{header}" is not a number.', **words)
    if cell.misleading:
        return _(
            'The format of the cell under "{header}" shows another amount than it holds. Give it '
            "a plain format, or [h]:mm for a duration.",
            header=header,
        )
    return _(
        'The cell under "{header}" is shown in "{unit}". If that is not its unit, give it a plain '
        "format.",
        header=header,
        unit=shortened(cell.unit, 30),
    )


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
    texts = {cell: _tidied(cell, hours) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    mark = decimal or _settled_mark(table, cells, texts, remedy)
    header = table.headers.get(key, key)
    values: dict[Cell, float] = {cell: cell for cell in cells if not isinstance(cell, str)}
    if Formatted in set(map(type, values)):
        values = {cell: _stored(value, header, hours) for cell, value in values.items()}
    for cell, text in texts.items():
        if text:
            values[cell] = _value(text, mark if decimal or _EITHER.fullmatch(text) else None, hours)
    result = Parsed([*map(values.get, cells)], {}, _remark(table, key, mark) if mark else "")
    for row, value in enumerate(result.values):
        if value is not None and not math.isfinite(value):
            result.values[row] = None
            result.problems[row] = _problem(cells[row], header)
    return result


def _remark(table: Table, key: str, mark: str) -> str:
    if mark == ",":
        return _('"{header}" has a decimal comma: 1.234,5.', header=table.headers.get(key, key))
    return _('"{header}" has a decimal point: 1,234.5.', header=table.headers.get(key, key))
