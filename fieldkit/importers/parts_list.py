"""A parts list or a bill of materials, as its designer or a design tool left it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from fieldkit.catalog.fields import LARGEST
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.class_rates import ClassRates, RateChoice, with_stand_ins
from fieldkit.importers.designators import count_designators, written_designators
from fieldkit.importers.fitting import (
    blanks_may_be_off,
    is_fitted,
    marks_left_off,
    mentions_leaving_off,
)
from fieldkit.importers.parts_columns import (
    IMPLAUSIBLE,
    ListColumns,
    is_derived,
    known_columns,
    rough_number,
)
from fieldkit.importers.parts_rows import ListBody, ListRows
from fieldkit.importers.parts_sheets import WantedSheets, header_remedy
from fieldkit.importers.rate_units import (
    UNITS,
    has_other_divisor,
    header_scale,
    is_russian,
    noted_scale,
    unknown_words,
)
from fieldkit.reliability.prediction import Group
from fieldkit.reliability.rates import MILLION
from fieldkit.tables import (
    Cell,
    Parsed,
    cell_text,
    filled_texts,
    folded,
    numbers,
    refuse_rows,
)
from fieldkit.text import listed, shortened

SHOWN_NAMES = 10
# Per hour. No list has only parts that are as good as this: 0.1 FIT.
TOO_GOOD = 1e-10


@dataclass(frozen=True)
class PartsOptions(RateChoice):
    """What the user says of a file, where the file itself does not."""

    rate_unit: str | None = None
    part_rate: float | None = None
    """Per 10^6 hours, for the parts that state no rate, and get none by their class."""
    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: Sequence[str] = ()
    encoding: str | None = None

    @property
    def fills_rates(self) -> bool:
        return bool(self.part_rate or self.by_class)


def read_parts(path: Path, options: PartsOptions) -> tuple[list[Group], list[str]]:
    """The groups of parts, and remarks on whatever was passed over or taken for granted."""
    groups: list[Group] = []
    remarks: list[str] = []
    wanted = WantedSheets(options.columns, options.sheets, options.encoding, options.fills_rates)
    bodies, rates = wanted.find(path, remarks), ClassRates(options)
    for body in bodies:
        parts = _SheetOfParts(body, options, rates)
        groups += parts.groups(body.sheet.name if len(bodies) > 1 else "")
        remarks += parts.remarks
    if not groups:
        raise FieldkitError(_("{source} lists no parts below its header.", source=path))
    remarks += _doubts(groups)
    if any(group.lookup for group in groups):
        remarks += rates.remarks()
    elif options.by_class:
        remarks.append(_("Every part states its rate, so the table of rates was not used."))
    return with_stand_ins(groups, options.part_rate, str(path)), [*dict.fromkeys(remarks)]


def _listed(names: Iterable[str]) -> str:
    shown = [shortened(name, 40) for name in dict.fromkeys(names)]
    return "; ".join(shown[:SHOWN_NAMES]) + ("; ..." if len(shown) > SHOWN_NAMES else "")


def _doubts(groups: Sequence[Group]) -> Iterator[str]:
    """What is odd in the list as a whole, however its unit was settled."""
    stated = [group for group in groups if not group.lookup]
    if high := [g.part for g in stated if g.base_rate * max(g.factor, 1) >= IMPLAUSIBLE]:
        yield _(
            "These rates are very high, for a part would last under 1000 h: {names}. "
            "If they are in another unit, give --rate-unit.",
            names=_listed(high),
        )
    elif 0 < max((group.base_rate for group in stated), default=0) < TOO_GOOD:
        yield _(
            "Every rate is very low, under 0.1 FIT. If they are in another unit, give --rate-unit."
        )
    seen = Counter(
        (g.subsystem, name) for g in groups for name in written_designators(g.designators)
    )
    if twice := [name for (_subsystem, name), count in seen.items() if count > 1]:
        yield _("Listed more than once, and counted each time: {names}.", names=_listed(twice))
    lists: dict[str, set[str]] = {}
    for group in (group for group in groups if group.designators):
        lists.setdefault(group.subsystem, set()).add(group.designators)
    if len({*map(frozenset, lists.values())}) < len(lists):
        yield _("Two subsystems list the same designators. To read one sheet alone, give --sheet.")


def _is_split(cells: Sequence[object], rate: float | None) -> bool:
    """Whether a rate such as 1,00E-07 fell apart at its comma, and left only the 1."""
    pairs = (f"{left},{right}" for left, right in pairwise(cells))
    return bool(rate and rate >= 1) and any(
        re.fullmatch(rf"{rate:g},\d+[eE]-\d+", pair) for pair in pairs
    )


def _with_point(cell: Cell) -> Cell:
    """No factor runs to thousands, so 2,835 leaves no doubt."""
    sure = isinstance(cell, str) and re.fullmatch(r"\d+[.,]\d{3}", cell.strip())
    return float(str(cell).replace(",", ".")) if sure else cell


class _SheetOfParts:
    def __init__(self, body: ListBody, options: PartsOptions, rates: ClassRates) -> None:
        self.body, self.options, self.class_rates = body, options, rates
        self.source = body.sheet.source
        self.columns = columns = ListColumns(
            self.source, body.columns, body.places, options.columns
        )
        self.roles, self.remarks = columns.roles, columns.remarks
        names = self.roles["part"].texts if "part" in self.roles else []
        rate = self.roles["rate"].titles if "rate" in self.roles else []
        self.russian = is_russian(rate, [column.name for column in body.columns], names)
        self.titles = {
            line: " ".join(filled_texts(cells))
            for line, cells in body.raw.items()
            if line < body.top
        }
        stated = [
            *self.titles.values(),
            *(self.roles["unit"].texts if "unit" in self.roles else ()),
        ]
        multiple = any((noted_scale(text) or 1) < 1e-3 for text in set(stated))
        columns.settle_rate(bool(options.rate_unit) or multiple)
        self._refuse_lacking()
        columns.settle_others()
        self.by_class = options.by_class or not ("rate" in self.roles or options.part_rate)
        self.needs_rates = "rate" in self.roles and not options.fills_rates
        self.table = table = body.table(columns)
        self.rows = ListRows(body, table, self.needs_rates)
        self.factors: dict[str, Parsed[float]] = {}
        for key in columns.of_kind("factor"):
            table.columns[key] = [*map(_with_point, table.columns[key])]
            self.factors[key] = numbers(table, key)
        self.describing, self.fitting = columns.describing(), columns.of_kind("fitted").values()

    def _refuse_lacking(self) -> None:
        """Only a list with designators gets rates by class unasked, and only if it states none."""
        roles, doubted = self.roles, self.columns.doubted
        needed = [] if "designator" in roles else ["part", "quantity", "rate"]
        if self.options.fills_rates:
            needed, doubted = needed[:2], None
        if doubted:
            message = _(
                '{source}: "{header}" may not hold failure rates of single parts. If it does, '
                "give --column rate=HEADER and --rate-unit. If not, give --environment for rates "
                "by class of part, or --part-rate for one rate.",
                source=self.source,
                header=doubted.name,
            )
            raise FieldkitError(message)
        if lacking := [key for key in needed if key not in roles]:
            message = _(
                "{source}, {place}: no column is headed {wanted}. The headers there are: {found}.",
                source=self.source,
                place=self.body.sheet.place(self.body.header.line),
                wanted=", ".join(f'"{known_columns(())[key][0]}"' for key in lacking),
                found=listed(filled_texts(self.body.header.names), 300),
            )
            raise FieldkitError(f"{message}\n{header_remedy()}")

    def _scale(self, parts: Sequence[int]) -> float:
        """What turns the rates into rates per hour, in the rows that have no unit of their own."""
        if self.options.rate_unit or "rate" not in self.roles:
            return UNITS[self.options.rate_unit or "hour"]
        header = self.roles["rate"].name
        scale = header_scale(header, self.russian)
        words = {"source": self.source, "header": shortened(header, 120)}
        if scale == 0 or has_other_divisor(header):
            message = _(
                '{source}: "{header}" is not in operating hours, or its unit is unclear. Give '
                "--rate-unit with hour, million-hours, fit or year, or convert the rates.",
                **words,
            )
            raise FieldkitError(message)
        if "rate" not in self.options.columns and (unknown := unknown_words(header)):
            message = _(
                '{source}: "{word}" in "{header}" is not understood. If the column holds the rate '
                "of one working part, say so with --column rate=HEADER.",
                word=unknown[0],
                **words,
            )
            raise FieldkitError(message)
        plain = [row for row in parts if not self._own_scale(row)]
        highest = max((self.rows.rates.values[row] or 0 for row in plain), default=0)
        if scale and scale < 1 and 0 < highest < min(TOO_GOOD / scale, IMPLAUSIBLE):
            if not self._products_are_hourly(parts):
                message = _(
                    '{source}: by "{header}", no part fails more often than {rate:g} times an '
                    "hour, which is not plausible. If the rates are per hour, give --rate-unit "
                    "hour.",
                    rate=highest * scale,
                    **words,
                )
                raise FieldkitError(message)
            message = _(
                'The rates are read per hour, as the sheet\'s own products show, though "{header}" '
                "names another unit.",
                header=words["header"],
            )
            self.remarks.append(message)
            return 1
        return scale or (self._noted_scale() if highest >= IMPLAUSIBLE else 1)

    def _noted_scale(self) -> float:
        """The unit that a title or a note names, if they name only one."""
        notes = self.titles | self.rows.notes
        noted = {noted_scale(text, self.russian): line for line, text in notes.items()}
        if len(units := [unit for unit in noted if unit]) != 1:
            return 1
        place = self.body.sheet.place(noted[units[0]])
        self.remarks.append(_("The unit of the rates is taken from {place}.", place=place))
        return units[0]

    def _products_are_hourly(self, parts: Sequence[int]) -> bool:
        """Whether a column per hour holds the rates as they stand, times quantities or factors."""

        def agrees(row: int, text: str) -> bool:
            rate, quantity = self.rows.rates.values[row] or 0, self._quantity(row) or 0
            factor = math.prod(column.values[row] or 1 for column in self.factors.values())
            products = (rate * factor, rate * quantity, rate * quantity * factor)
            return any(math.isclose(rough_number(text) or 0, p, rel_tol=0.02) for p in products)

        return any(
            is_derived(column.name)
            and header_scale(column.name, self.russian) == 1
            and all(agrees(row, self.rows.text(row, column)) for row in parts)
            for column in self.body.columns
        )

    def _own_scale(self, row: int) -> float | None:
        """That of the row's own unit: None if it has none, and 0 if it is not understood."""
        unit = cell_text(self.rows.cell("unit", row))
        if not unit or self.rows.rates.values[row] is None:
            return None
        scale = header_scale(unit, self.russian)
        of_rates = scale is not None or "rate" in self.roles["unit"].words or "/" in unit[1:]
        if not of_rates and not re.search(r"\bper\b|ppm", folded(unit)):
            return None  # such as pieces, or metres of cable
        if scale == 0 and self.options.rate_unit:
            return None
        pieces = scale == 1e-3 and re.search(r"шт|pcs", unit)
        return 0 if pieces or unknown_words(unit) or has_other_divisor(unit) else scale or 0

    def _quantity(self, row: int) -> float | None:
        """Designators are counted where no quantity is given, unless they stand alone in a row."""
        if cell_text(self.rows.cell("quantity", row)):
            return self.rows.quantities.values[row]
        alone = len(filled_texts(self.rows.raw[self.table.lines[row]])) == 1
        if "quantity" in self.roles and (alone or self.needs_rates or self._miscounted):
            return None
        return count_designators(self.rows.designators[row])

    @cached_property
    def _miscounted(self) -> list[int]:
        """The fitted rows whose quantity is not the number of their designators."""
        rows = self.rows
        stated = (r for r in rows.parts if rows.designators[r] and rows.quantities.values[r])
        return [
            row
            for row in stated
            if count_designators(rows.designators[row]) not in (None, rows.quantities.values[row])
            and self._is_fitted(row) is not False
        ]

    def _is_fitted(self, row: int) -> bool | None:
        if any(map(marks_left_off, self._mentions.get(row, ()))):
            return False
        return is_fitted([(column.name, self.rows.text(row, column)) for column in self.fitting])

    @cached_property
    def _mentions(self) -> dict[int, list[str]]:
        """The cells of each row in which something speaks of leaving a part off."""
        rows = ((row, self.rows.raw[self.table.lines[row]]) for row in self.rows.parts)
        texts = ((row, filled_texts(cells)) for row, cells in rows)
        return {row: cells for row, cells in texts if mentions_leaving_off(" ".join(cells))}

    def _problems(self, row: int) -> Iterator[str]:
        """What is wrong with a part's row, the most telling first."""
        rows, table, headers = self.rows, self.table, self.table.headers
        figures = {"quantity": rows.quantities, "rate": rows.rates, **self.factors}
        for problems in (table.problems, *(column.problems for column in figures.values())):
            if row in problems:
                yield problems[row]
        if self._quantity(row) is None:
            key = "quantity" if "quantity" in headers else "designator"
            if text := cell_text(rows.cell(key, row)):
                yield _(
                    '"{text}" cannot be counted. Add a column of quantities.',
                    text=shortened(text, 40),
                )
            yield _('"{header}" is empty.', header=headers[key])
        if self.needs_rates and rows.rates.values[row] is None:
            yield _('"{header}" is empty.', header=headers["rate"])
        for key, column in figures.items():
            value = column.values[row]
            if value is not None and (
                not 0 <= value <= LARGEST or (key in self.factors and not value)
            ):
                yield _('"{header}" cannot be {value:g}.', header=headers[key], value=value)
        if not self._name(row):
            yield _('"{header}" is empty.', header=headers["part"])
        if self._own_scale(row) == 0:
            unit = shortened(cell_text(rows.cell("unit", row)), 40)
            yield _('"{text}" is not a known unit of failure rates.', text=unit)
        if self._is_fitted(row) is None:
            names = ", ".join(f'"{column.name}"' for column in self.fitting)
            yield _("Write yes or no under {names}.", names=names)
        cells = rows.raw[table.lines[row]]
        if self.body.sheet.separator == "," and _is_split(cells, rows.rates.values[row]):
            yield _("A decimal comma splits the rate in two. Put quotes round it.")

    def _descriptions(self, row: int) -> list[str]:
        return filled_texts(self.rows.text(row, column) for column in self.describing)

    def _name(self, row: int) -> str:
        return self.rows.names[row] or "".join(self._descriptions(row)[:1])

    def groups(self, sheet_name: str) -> list[Group]:
        rows = self.rows
        parts = [row for row in rows.parts if self._is_fitted(row) is not False]
        first = {row: next(self._problems(row), "") for row in parts}
        problems = {row: problem for row, problem in first.items() if problem} | rows.stray()
        remedy = _("Give each part a name, a quantity and a rate, or delete its row.")
        refuse_rows(self.table, problems, remedy if self.needs_rates else "")
        scale = self._scale(parts)
        groups = [self._group(row, scale, sheet_name) for row in parts]
        self.remarks += self._remarks(parts, any(group.lookup for group in groups))
        return groups

    def _group(self, row: int, scale: float, sheet_name: str) -> Group:
        rows, lookup = self.rows, None
        if (stated := rows.rates.values[row]) is not None:
            rate = stated * (self._own_scale(row) or scale)
        elif self.by_class:
            named = cell_text(rows.cell("class", row))
            rate, lookup = self.class_rates.find(
                rows.designators[row], self._descriptions(row), named
            )
        else:
            rate = (self.options.part_rate or 0) / MILLION
        own = ((self.table.headers[key], c.values[row]) for key, c in self.factors.items())
        return Group(
            self._name(row),
            self._quantity(row) or 0,
            rate,
            tuple((name, value) for name, value in own if value),
            cell_text(rows.cell("subsystem", row)) or sheet_name,
            designators=rows.designators[row],
            lookup=lookup,
        )

    def _labels(self, rows: Iterable[int]) -> str:
        return _listed(self.rows.designators[row] or self._name(row) for row in rows)

    def _remarks(self, parts: Sequence[int], by_class: bool) -> Iterator[str]:
        rows = self.rows
        if self.factors:
            names = ", ".join(f'"{self.table.headers[key]}"' for key in self.factors)
            yield _("Each row is multiplied by its factors: {names}.", names=names)
        if left_off := sorted({*rows.parts} - {*parts}):
            yield _("Not fitted, and not counted: {names}.", names=self._labels(left_off))
        ticked = [column for column in self.fitting if blanks_may_be_off(column.name, column.texts)]
        unticked = {row for row in parts if not all(rows.text(row, column) for column in ticked)}
        if mentioned := [row for row in parts if row in unticked or row in self._mentions]:
            names = self._labels(mentioned)
            yield _("Counted, though some of them may not be fitted: {names}.", names=names)
        if counted := [row for row in parts if rows.quantities.values[row] is None]:
            yield _("Counted by their designators: {names}.", names=self._labels(counted))
        if self._miscounted:
            yield _(
                "The quantity is used, though it is not the number of designators: {names}.",
                names=self._labels(self._miscounted),
            )
        if unused := self.columns.unused(by_class):
            names = ", ".join(f'"{shortened(name, 40)}"' for name in unused)
            yield _("Columns not used: {names}.", names=names)
        for line, text in rows.notes.items():
            words = {"place": self.body.sheet.place(line), "text": shortened(text, 40)}
            yield _('Not a part: {place}, "{text}".', **words)
