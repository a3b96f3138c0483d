"""A column of dates. All of it has one order of day and month, which some row must settle."""

import contextlib
import re
import sys
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import permutations
from typing import Literal

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.tables.cells import Cell, cell_text, error_problem, is_error, plain_forms
from fieldkit.tables.table import EPOCH, Parsed, Table
from fieldkit.text import shortened

ORDERS = {
    "dmy": N_('"{header}" has the day first: 31/01/2024.'),
    "mdy": N_('"{header}" has the month first: 01/31/2024.'),
    "ymd": N_('"{header}" has the year first: 24-01-31.'),
}
_FIRST_DAYS = N_('A month or a year alone, such as "{text}", is read as its first day.')
_NO_DAYS = N_('A date such as "{text}" lacks its day or its year, so its row counts without it.')

_MONTH_STEMS = (
    "jan feb mar apr may jun jul aug sep oct nov dec "
    "січ лют бер кві тра чер лип сер вер жов лис гру "
    "янв фев мар апр май июн июл авг сен окт ноя дек"
)
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii"
_MONTHS = {stem: number % 12 + 1 for number, stem in enumerate(_MONTH_STEMS.split())} | {"мая": 5}
# Typewriters had no Latin letters, so a Roman month may be spelt with Cyrillic ones.
_ROMAN_MONTHS = {numeral: number for number, numeral in enumerate(_ROMAN.split(), 1)}
_AS_LATIN = str.maketrans("іх", "ix")
_TIME = re.compile(
    r"(?:,? (?:в|о|об|at))?[,\st]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?"
    r" ?(?:([ap])\.?m\.?)? ?(?:z|utc|gmt)? ?(?:[+-][0-9]{2}:?(?:[0-9]{2})?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"([0-9]{1,4}) ?([-./ ]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_FILLER = re.compile(
    r"(?<=[0-9])(?:st|nd|rd|th|-?го|-?е)\b| ?(?:року|года?|(?<![^\W\d])[рг])\.?$|[«»\"]|"
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)\w*|пн|вт|ср|чт|пт|сб|вс|нд|понед\w+|вторник|вівторок|"
    r"се?реда|четверг?|п.?ятниц.|субб?ота|воскресенье|неділя)\.?,? "
)
_SERIAL = re.compile(r"[2-7][0-9]{4}(?:[.,][0-9]+)?")  # a date cell that lost its format
_IN_PART = re.compile(r"([0-9]{1,4}|[^\W\d]+)(?:[-./, '’]{1,3}([0-9]{1,4}|[^\W\d]+))?\.?")
_MIDNIGHT = timedelta()

DayByOrder = dict[str, datetime]
"""What a cell means under each order that fits it; under "" if the order is plain to see."""


def _dated(year: str, month: str | int, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    with contextlib.suppress(ValueError):
        return datetime(full, int(month), int(day)) if 1900 <= full < 2200 else None
    return None


def _month(word: str) -> int | None:
    return _MONTHS.get(word[:3]) or _ROMAN_MONTHS.get(word.translate(_AS_LATIN))


def _days(text: str) -> dict[str, datetime | None]:
    if match := _NUMERIC.fullmatch(text):
        first, mark, middle, last = match.groups()
        if len(first) == 4:
            return {"": _dated(first, middle, last)}
        year_first = _dated(first, middle, last) if mark == "-" else None
        return {
            "dmy": _dated(last, middle, first),
            "mdy": _dated(last, first, middle),
            "ymd": year_first,
        }
    if re.fullmatch("[0-9]{8}", text):
        return {"": _dated(text[:4], text[4:6], text[6:])}
    if _SERIAL.fullmatch(text):
        return {"": EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))}
    words, figures = re.findall(r"[^\W\d]+", text), re.findall("[0-9]+", text)
    if len(words) == 1 and len(figures) == 2:
        month = _month(words[0])
        day, year = figures[::-1] if len(figures[0]) == 4 else figures
        return {"": _dated(year, month, day)} if month else {}
    return {}


@lru_cache(maxsize=2**17)
def _time(*clock: str | None) -> timedelta | None:
    hour, minute, second = (int(figure or 0) for figure in clock[:3])
    if hour > (12 if clock[3] else 23) or max(minute, second) > 59:
        return None
    hour = hour % 12 + 12 * (clock[3] in "pP") if clock[3] else hour
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _parted(cell: Cell) -> tuple[str, timedelta]:
    """A cell's day as text, and its time as the clock showed it. An offset from UTC is dropped."""
    text = plain_forms(cell_text(cell)[:80])
    clock = _TIME.search(text) if ":" in text else None
    if clock and clock.start() and (time := _time(*clock.groups())) is not None:
        return sys.intern(text[: clock.start()]), time
    return text, _MIDNIGHT


def _meanings(text: str) -> DayByOrder:
    return {order: day for order, day in _days(_FILLER.sub("", text.lower())).items() if day}


def _in_part(text: str) -> datetime | Literal["unclear"] | None:
    """The first day of a month or a year that stands alone. Jan-24 may also be 24 January."""
    found = _IN_PART.fullmatch(_FILLER.sub("", text.lower()))
    pieces = [*filter(None, found.groups())] if found else []
    if len(pieces) == 1 and len(pieces[0]) == 4 and pieces[0].isdecimal():
        return _dated(pieces[0], 1, "1")
    for name, figure in permutations(pieces, 2):
        short = name.isdecimal() and len(name) <= 2
        month = int(name) if short else _month(name)
        if month and month <= 12 and figure.isdecimal():
            return _dated(figure, month, "1") if int(figure) > 31 else "unclear"
    return None


def parse_date(text: str) -> str:
    """A date typed by itself, as YYYY-MM-DD."""
    if len(meanings := {day.date() for day in _meanings(_parted(text)[0]).values()}) != 1:
        raise FieldkitError(
            _('"{text}" is not a clear date. Type it like 2024-01-31.', text=shortened(text))
        )
    return meanings.pop().isoformat()


def _settled_order(table: Table, days: list[str], open_: dict[str, DayByOrder], remedy: str) -> str:
    def quoted(cell: str) -> dict[str, str]:
        return {"place": table.place(days.index(cell)), "text": shortened(cell, 30)}

    orders = [*ORDERS]
    witness = next(iter(open_))
    for cell, meanings in open_.items():
        if not (left := [order for order in orders if order in meanings]):
            other = {f"other_{name}": value for name, value in quoted(witness).items()}
            message = _(
                '{source}, {place}: "{text}" has day and month in another order than '
                '"{other_text}" on {other_place}.',
                source=table.source,
                **quoted(cell),
                **other,
            )
            raise FieldkitError(f"{message}\n{remedy}")
        if left != orders:
            orders, witness = left, cell
    for cell, meanings in open_.items():
        if len({meanings[order] for order in orders}) > 1:
            message = _(
                '{source}, {place}: the date "{text}" could have the day or the month first, and '
                "no row settles it.",
                source=table.source,
                **quoted(cell),
            )
            raise FieldkitError(f"{message}\n{remedy}")
    return orders[0]


def _problem(cell: Cell, header: str, *, in_part: bool) -> str:
    if is_error(cell):
        return error_problem(cell, header)
    text = shortened(cell_text(cell), 30)
    if in_part:
        return _('"{text}" is not a clear date. Type it like 2024-01-31.', text=text)
    return _('"{text}" under "{header}" is not a date.', text=text, header=header)


def dates(
    table: Table, key: str, order: str | None = None, *, remedy: str = "", needed: bool = True
) -> Parsed[datetime]:
    """A column as dates. `order` is a key of `ORDERS`; without it, the rows must tell.

    Unless the dates are `needed`, a row whose date is shown only in part may go without one.
    """
    cells = table.columns.get(key, [""] * len(table))
    # However many different times a long log has, its days are few.
    days, times = [], []
    for day, time in map(lru_cache(maxsize=2**14)(_parted), cells):
        days.append(day)
        times.append(time)
    meanings = {day: _meanings(day) for day in dict.fromkeys(days) if day}
    remark = ""
    if open_ := {day: found for day, found in meanings.items() if found and "" not in found}:
        remedy = remedy or _("Write the dates like 2024-01-31.")
        order = order or _settled_order(table, days, open_, remedy)
        remark = _(ORDERS[order], header=table.headers[key])
    meant = {day: found.get("") or found.get(order or "") for day, found in meanings.items()}
    in_part = {day: _in_part(day) for day, found in meanings.items() if not found}
    firsts = {day: first for day, first in in_part.items() if isinstance(first, datetime)}
    unclear = dict.fromkeys(day for day, first in in_part.items() if first == "unclear")
    meant |= firsts
    for some, text in ((firsts, _FIRST_DAYS), ({} if needed else unclear, _NO_DAYS)):
        if some:
            remark = f"{remark} {_(text, text=next(iter(some)))}".lstrip()
    values = [
        value + time if time and value else value
        for value, time in zip(map(meant.get, days), times, strict=True)
    ]
    for part, end in zip(table.parts, [*table.parts[1:], None], strict=False):
        if shift := part.sheet.epoch - EPOCH:
            for row in range(part.first_row, end.first_row if end else len(table)):
                if (value := values[row]) and _SERIAL.fullmatch(days[row]):
                    values[row] = value + shift
    problems = {
        row: _problem(cells[row], table.headers[key], in_part=day in unclear)
        for row, day in enumerate(days if None in meant.values() else ())
        if day and values[row] is None and (needed or day not in unclear)
    }
    return Parsed(values, problems, remark)
