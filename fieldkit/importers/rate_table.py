"""A handbook's failure rates by class of part and environment, per 10^6 hours."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fieldkit.catalog.fields import LARGEST
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.importers.parts_columns import rough_number
from fieldkit.importers.rate_units import has_other_divisor, header_scale, is_russian
from fieldkit.reliability.rates import MILLION
from fieldkit.tables import Table, find_table, folded, numbers, read_table, refuse_rows
from fieldkit.tables.layout import split_unit
from fieldkit.tables.numbers import plain_number
from fieldkit.tables.reader import refuse_longer
from fieldkit.text import shortened

BUNDLED = Path(__file__).with_name("mil217f.csv")
UNCHECKED = N_(
    "MIL-HDBK-217F Notice 2 (1995), in transcriptions that were not checked against the handbook"
)
MAX_CLASSES, MAX_COLUMNS = 2000, 200

_COLUMNS = {
    "class": "class|part class|id|клас|класс|part|type|тип|елемент|элемент|name|назва|"
    "найменування|наименование",
    "words": "words|keywords|слова",
    "source": "source|джерело|источник",
}
_NO_RATES = re.compile(
    r"section|page|table|notes?|check|no?|розділ|раздел|сторінка|страница|no п п"
)
_QUALITY = re.compile(r"(?:quality|якість|качество)\W+(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class RateRow:
    part_class: str
    words: Sequence[str]
    """Words of a description, or letters of a designator, that put a part in this class."""
    source: str
    rates: Mapping[str, float]
    """Per hour, by environment."""
    qualities: Mapping[str, float]


@dataclass(frozen=True)
class RateTable:
    source: str
    rows: Sequence[RateRow]
    environments: Sequence[str]
    qualities: Sequence[str]
    remarks: Sequence[str]


def _scale(table: Table, header: str) -> float:
    """A header may name another unit, as in "GM, FIT"."""
    scale = header_scale(header, is_russian([*table.headers.values()]))
    if scale == 0 or (has_other_divisor(split_unit(header)[1])):
        message = _(
            '{source}: "{header}" is not in operating hours. Convert the rates to failures '
            "per hour, per 10^6 hours or FIT.",
            source=table.source,
            header=header,
        )
        raise FieldkitError(message)
    return scale or 1 / MILLION


def _with_figures(path: Path) -> tuple[Table, list[str]]:
    """The table, and the keys of its columns of figures, which are their headers."""
    columns = {key: names.split("|") for key, names in _COLUMNS.items()}
    remedy = _("To see the form of a table of rates, give --save-rate-table.")
    part, *more = read_table(path, columns, ["class"], remedy=remedy).parts
    if more:
        raise FieldkitError(_("{source} has several tables of rates. Keep one.", source=path))
    refuse_longer(path, part.sheet.size, MAX_CLASSES)
    if len(part.unread) > MAX_COLUMNS:
        message = _(
            "{source} has more than the limit of {most} columns. Check that it is the right file.",
            source=path,
            most=MAX_COLUMNS,
        )
        raise FieldkitError(message)
    others = [name for name in part.unread if not _NO_RATES.fullmatch(folded(name))]
    table = find_table(
        [part.sheet], columns | {f" {name}": [name] for name in others}, ["class"], named=True
    )
    keys = []
    for key in (key for key in table.columns if key not in columns):
        table.columns[key] = [
            "" if cell in ("-", "—") else plain_number(cell) for cell in table.columns[key]
        ]
        filled = [cell for cell in table.columns[key] if cell != ""]
        if 2 * sum(rough_number(cell) is not None for cell in filled) >= max(len(filled), 1):
            keys.append(key)
    used = {table.headers[key] for key in keys}
    names = ", ".join(f'"{shortened(name, 40)}"' for name in part.unread if name not in used)
    table.remarks = (
        [path.name + ": " + _("Columns not used: {names}.", names=names)] if names else []
    )
    return table, keys


def read_rate_table(path: Path) -> RateTable:
    """Each column of figures is an environment, unless it is headed "quality NAME"."""
    table, keys = _with_figures(path)
    names, problems = table.texts("class"), dict(table.problems)
    rates: dict[str, list[float | None]] = {}
    qualities: dict[str, list[float | None]] = {}
    for key in keys:
        header, column = table.headers[key], numbers(table, key)
        problems |= column.problems
        for row, value in enumerate(column.values):
            if value is not None and not 0 < value <= LARGEST:
                problems[row] = _('"{header}" cannot be {value:g}.', header=header, value=value)
        if quality := _QUALITY.fullmatch(header):
            qualities[quality[1]] = column.values
        else:
            scale, (name, unit) = _scale(table, header), split_unit(header)
            name = name.strip() if header_scale(unit) else header
            rates[name] = [value and value * scale for value in column.values]
    seen = set()
    for row, name in enumerate(names):
        if not name:
            problems[row] = _('"{header}" is empty.', header=table.headers["class"])
        elif folded(name) in seen:
            problems[row] = _('"{name}" is listed twice.', name=name[:40])
        seen.add(folded(name))
    refuse_rows(table, problems)
    if not rates:
        message = _("{source} has no column of rates. Add one for each environment.", source=path)
        raise FieldkitError(message)
    texts = zip(names, table.texts("words"), table.texts("source"), strict=True)
    rows = [
        RateRow(
            name,
            [word.strip() for word in re.split("[,;]", words) if word.strip()],
            _(UNCHECKED) if source == UNCHECKED else source or path.name,
            {key: value for key, values in rates.items() if (value := values[row])},
            {key: value for key, values in qualities.items() if (value := values[row])},
        )
        for row, (name, words, source) in enumerate(texts)
    ]
    return RateTable(str(path), rows, [*rates], [*qualities], table.remarks)
