"""A column of dates. All of it has one order of day and month, which some row must settle."""

import contextlib
import re
import sys
import unicodedata
from datetime import datetime, timedelta
from functools import lru_cache

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.tables.table import Cell, Parsed, Table, cell_text
from fieldkit.text import shortened

ORDERS = {
    "dmy": N_('"{header}" has the day first: 31/01/2024.'),
    "mdy": N_('"{header}" has the month first: 01/31/2024.'),
    "ymd": N_('"{header}" has the year first: 24-01-31.'),
}

_MONTH_STEMS = (
    "jan feb mar apr may jun jul aug sep oct nov dec "
    "січ лют бер кві тра чер лип сер вер жов лис гру"
)
_MONTHS = {stem: number % 12 + 1 for number, stem in enumerate(_MONTH_STEMS.split())}
_TIME = re.compile(
    r"[,\st]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)? ?(?:[+-][0-9]{2}:?(?:[0-9]{2})?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"([0-9]{1,4}) ?([-./ ]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})\.?")
_FILLER = re.compile(
    r"(?<=[0-9])(?:st|nd|rd|th)\b| ?(?:року|р\.?)$|^(?:mon|tue|wed|thu|fri|sat|sun)\w*,? "
)
_MIDNIGHT = timedelta()
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)

DayByOrder = dict[str, datetime]
"""What a cell means under each order that fits it; under "" if the order is plain to see."""


def _dated(year: str, month: str | int, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    with contextlib.suppress(ValueError):
        return datetime(full, int(month), int(day)) if 1900 <= full < 2200 else None
    return None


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
    if re.fullmatch(r"[2-7][0-9]{4}(?:[.,][0-9]+)?", text):  # a date cell that lost its format
        return {
            "": _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        }
    words, figures = re.findall(r"[^\W\d]+", text), re.findall("[0-9]+", text)
    if len(words) == 1 and words[0][:3] in _MONTHS and len(figures) == 2:
        day, year = figures[::-1] if len(figures[0]) == 4 else figures
        return {"": _dated(year, _MONTHS[words[0][:3]], day)}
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
    text = unicodedata.normalize("NFKC", cell_text(cell)[:80])
    clock = _TIME.search(text) if ":" in text else None
    if clock and clock.start() and (time := _time(*clock.groups())) is not None:
        return sys.intern(text[: clock.start()]), time
    return text, _MIDNIGHT


def _meanings(text: str) -> DayByOrder:
    return {order: day for order, day in _days(_FILLER.sub("", text.lower())).items() if day}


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


def dates(
    table: Table, key: str, order: str | None = None, *, remedy: str = ""
) -> Parsed[datetime]:
    """A column as dates. `order` is a key of `ORDERS`; without it, the rows must tell."""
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
    values = [
        value + time if time and value else value
        for value, time in zip(map(meant.get, days), times, strict=True)
    ]
    problems = {
        row: _(
            '"{text}" under "{header}" is not a date.',
            text=shortened(cell_text(cells[row]), 30),
            header=table.headers[key],
        )
        for row, day in enumerate(days if None in meant.values() else ())
        if day and values[row] is None
    }
    return Parsed(values, problems, remark)
