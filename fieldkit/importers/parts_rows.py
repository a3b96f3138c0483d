"""Which rows of a parts list are its header, its parts, and its totals and notes."""

import math
import re
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fieldkit.i18n import _
from fieldkit.importers.designators import are_designators, count_designators, written_designators
from fieldkit.importers.parts_columns import (
    ListColumn,
    ListColumns,
    is_header_cell,
    rough_number,
    without_pieces,
)
from fieldkit.tables import Cell, Sheet, Table, cell_text, filled_texts, folded, is_error, numbers
from fieldkit.tables.layout import Sifter, TotalLabels, is_note, is_total, is_units_row
from fieldkit.tables.numbers import plain_number
from fieldkit.tables.table import TableHeader

_NOTES_HEADING = re.compile(r"notes?|remarks?|примітк[аи]|примечани[ея]")
# How a note begins, and what labels a figure that is not a part's.
_REMARK = re.compile(
    r"(?:notes?|remarks?|sources?|date|prepared|checked|approved|author|rev\w*|end|see|"
    r"приміт\w+|джерело|дата|виконав|перевірив|склав|розробив|"
    r"примечани\w|источник|выполнил|проверил|составил|разраб\w*|утв\w*)\b"
)
_RESULT = re.compile(
    r"^(?:mtbf|mttf|gamma|γ|p t|answer|results?|відпов\w*|ответ|середн\w+|средн\w+|"
    r"ймовірність|вероятность|гамма)\b|\blife(?: \w{1,5})?$|ресурс|напрацювання|наработка"
)
_FIGURE = re.compile(
    rf"{_RESULT.pattern}|^(?:\d?α\d?|λ)\b|\bfactors?(?: \w{{1,5}})?$|коефіцієнт|коэффициент"
)
_PROSE = re.compile(r"[:=*#]|\.$|(?: \S+){3}|^[\W\d]+$")


def _at(cells: Sequence[Cell], place: int | None) -> Cell:
    return cells[place] if place is not None and place < len(cells) else ""


class ListBody:
    """A sheet from its header down. More rows of the header may follow the one that was found."""

    def __init__(self, sheet: Sheet, header: TableHeader) -> None:
        self.sheet, self.raw = sheet, dict(sheet.rows())
        self.top = header.line
        self.places = {key: places[0] for key, places in header.positions.items()}
        below = [line for line in self.raw if line > header.line and filled_texts(self.raw[line])]
        titles: list[Sequence[Cell]] = [header.names]
        for line, following in zip(below, [*below[1:], 0], strict=False):
            cells = self.raw[line]
            if not self._numbers_columns(cells, self.raw.get(following, ())):
                if not self._continues_header(cells):
                    break
                titles.append(cells)
            header = replace(header, line=line)
        self.header = header
        rows = [self.raw[line] for line in below if line > header.line]
        rows = [row for row in rows if not is_total(row, TotalLabels.PARTS)]
        counted = [row for row in rows if rough_number(self._cell(row, "quantity")) is not None]
        rows = counted or [row for row in rows if len(filled_texts(row)) > 1] or rows
        self.columns = [
            ListColumn(place, self._titles(titles, place), [_at(row, place) for row in rows])
            for place in range(len(header.names))
        ]

    @staticmethod
    def _titles(rows: Sequence[Sequence[Cell]], place: int) -> list[str]:
        top, *lower = (cell_text(_at(row, place)) for row in rows)
        return [top, *dict.fromkeys(text for text in lower if text.strip("-—:") and text != top)]

    def _cell(self, cells: Sequence[Cell], key: str) -> Cell:
        return _at(cells, self.places.get(key))

    def _name(self, cells: Sequence[Cell]) -> str:
        return cell_text(self._cell(cells, "part")) or cell_text(self._cell(cells, "designator"))

    def _numbers_columns(self, cells: Sequence[Cell], following: Sequence[Cell]) -> bool:
        """Whether it is the "1 2 3 4" that often stands under a header, and looks like a part."""
        places = {str(place) for place in range(1, len(cells) + 1)}
        texts = {key: cell_text(self._cell(cells, key)) for key in self.places}
        wanted = [texts[key] for key in ("part", "designator", "quantity") if key in texts]
        return {*wanted, texts.get("rate") or "1"} <= places and not self._name(following).isdigit()

    def _continues_header(self, cells: Sequence[Cell]) -> bool:
        figures = [self._cell(cells, "quantity"), self._cell(cells, "rate")]
        if is_units_row(cells):
            return True
        if any(
            are_designators([cell_text(self._cell(cells, key))]) for key in ("part", "designator")
        ):
            return False
        if not self._name(cells) and all(rough_number(cell) is None for cell in figures):
            return not (cell_text(cells[0]) and is_note(cells)) or is_header_cell(cells[0])
        # With no figures, "Chip component" is a part that lost them, though it has a header's word.
        return any(map(cell_text, figures)) and all(map(is_header_cell, figures))

    def table(self, columns: ListColumns) -> Table:
        names = [*self.header.names]
        for column in columns.roles.values():
            names[column.place] = column.label
        places = {key: [column.place] for key, column in columns.roles.items()}
        main = {key: places[key] for key in self.places if key in places}
        table, sifter = Table(self.sheet.source), Sifter(replace(self.header, positions=main))
        blocks = map(sifter.data, self.sheet.blocks())
        table.add_sheet(self.sheet, TableHeader(self.header.line, names, places), blocks)
        return table


class ListRows:
    """The rows of one sheet, sorted into `parts` and `notes`.

    A parts list has more around its data than other tables, and only the figures tell some of it.
    """

    def __init__(self, body: ListBody, table: Table, needs_rates: bool) -> None:
        self.table, self.raw, self._needs_rates = table, body.raw, needs_rates
        if "rate" in table.columns:
            table.columns["rate"] = [*map(plain_number, table.columns["rate"])]
        if "quantity" in table.columns:
            table.columns["quantity"] = [*map(without_pieces, table.columns["quantity"])]
        self.designators = table.texts("designator")
        # KiCad's "Item" only numbers the rows.
        self.names = [
            name if name.strip("0123456789~") else designators or name
            for name, designators in zip(table.texts("part"), self.designators, strict=True)
        ]
        self.quantities, self.rates = numbers(table, "quantity"), numbers(table, "rate")
        rows: Sequence[int] = range(len(table))
        if "designator" in table.columns:
            rows = [row for row in rows if not self._is_caption(row)]
        totals = self._labelled_totals()
        self.parts = self._without_totals(rows, totals)
        texts = {line: " ".join(filled_texts(cells)) for line, cells in self.raw.items()}
        end = self._end_of_parts(totals, texts)
        while self.parts and self._is_note(self.parts, end):
            self.parts.pop()
        kept = {table.lines[row] for row in self.parts}
        self.notes = {
            line: text
            for line, text in texts.items()
            if text and line > body.header.line and line not in kept
        }

    def text(self, row: int, column: ListColumn) -> str:
        return cell_text(_at(self.raw[self.table.lines[row]], column.place))

    def _labelled_totals(self) -> set[int]:
        """The lines whose first cell, or whose part's name, labels a total."""
        names: list[list[Cell]] = [[name] for name in self.names]
        rows = [*self.raw.items(), *zip(self.table.lines, names, strict=True)]
        return {line for line, cells in rows if is_total(cells, TotalLabels.PARTS)}

    def _end_of_parts(self, totals: set[int], texts: Mapping[int, str]) -> float:
        """The line of the last total, a result or a heading "Notes", if it is below the last part.

        Amid the parts, what looks like a note may be a damaged part.
        """
        headings = [line for line, text in texts.items() if _NOTES_HEADING.fullmatch(folded(text))]
        results = [self.table.lines[row] for row in self.parts if self._is_result(row)]
        sound = (r for r in self.parts[::-1] if self._is_complete(r) and not self._labelled(r))
        last_part = next((self.table.lines[row] for row in sound), 0)
        ends = (max(totals, default=0), *headings, *results)
        return min((line for line in ends if line > last_part), default=math.inf)

    def cell(self, key: str, row: int) -> Cell:
        return self.table.columns[key][row] if key in self.table.columns else ""

    def stray(self) -> dict[int, str]:
        """The problem of a bare name right under the last part, which was taken for a note."""
        line = self.table.lines[self.parts[-1]] + 1 if self.parts else 0
        cells = filled_texts(self.raw.get(line, ()))
        if line not in self.notes or len(cells) != 1 or is_total(cells, TotalLabels.PARTS):
            return {}
        words = folded(cells[0])
        if _REMARK.match(words) or _FIGURE.search(words) or _PROSE.search(cells[0]):
            return {}
        self.table.lines.append(line)
        message = _(
            '"{name}" has no quantity. If it is a note, put an empty row above it.',
            name=cells[0][:40],
        )
        return {len(self.table) - 1: message}

    def _without_totals(self, rows: Sequence[int], totals: set[int]) -> list[int]:
        """The rows that are no totals. The lines of the others are added to `totals`.

        Only the figures tell "Total amplifier" from "Total pressure sensor".
        """
        parts: list[int] = []
        for row in rows:
            line = self.table.lines[row]
            if folded(self.names[row]).startswith("total ") and any(self._figures(row)):
                last = max((total for total in totals if total < line), default=0)
                group = bisect(parts, last, key=self.table.lines.__getitem__)
                if any(self._adds_up([*parts[start:], row]) for start in (group, 0)):
                    totals.add(line)
            if line not in totals:
                parts.append(row)
        return parts

    def _adds_up(self, rows: Sequence[int]) -> bool:
        """Whether the last row holds the sums of those above, as a totals row does."""
        *above, (quantity, rate) = [
            (self.quantities.values[row] or 0, self.rates.values[row] or 0) for row in rows
        ]
        sums = (0, sum(rate for _n, rate in above), sum(n * rate for n, rate in above))
        return (
            (len(above) > 1 or (quantity > 1 and bool(self.names[rows[-1]])))
            and quantity in (0, sum(n for n, _rate in above))
            and any(math.isclose(rate, total, rel_tol=0.005) for total in sums)
        )

    def _figures(self, row: int) -> list[float | None]:
        return [self.quantities.values[row], self.rates.values[row]]

    def _labelled(self, row: int) -> bool:
        if self.designators[row] and written_designators(self.designators[row]):
            return False
        first = "".join(filled_texts(self.raw[self.table.lines[row]])[:1])
        label = self.names[row].endswith(":") or first.endswith(":")
        return label or bool(_FIGURE.search(folded(self.names[row])))

    def _is_result(self, row: int) -> bool:
        return not self._is_complete(row) and bool(_RESULT.search(folded(self.names[row])))

    def _is_complete(self, row: int) -> bool:
        """Whether it has all the figures that a part needs in this list."""
        quantity, rate = self._figures(row)
        if rate is not None or self._needs_rates:
            return None not in (quantity, rate)
        return bool(written_designators(self.designators[row])) or (
            quantity is not None and quantity % 1 == 0 and not self._labelled(row)
        )

    def _is_caption(self, row: int) -> bool:
        """Whether it is a heading among designators, or the rest of a long name."""
        alone = len(set(filled_texts(self.raw[self.table.lines[row]]))) == 1
        return alone and bool(self.names[row]) and not self.designators[row]

    def _is_note(self, rows: Sequence[int], end: float) -> bool:
        row, line = rows[-1], self.table.lines[rows[-1]]
        name, figures = self.names[row], self._figures(row)
        apart = line > end or not any(map(cell_text, self.raw.get(line - 1, ())))
        if not name:
            return figures == [None, None] or self._adds_up(rows) or (apart and None in figures)
        labelled = self._labelled(row)
        if self._is_complete(row):  # a list of factors has numbers where a part would
            return labelled and (figures[0] or 0) % 1 != 0
        sentence = " " in cell_text(self.cell("quantity", row))
        prose = sentence or _REMARK.match(folded(name)) or re.search(r"^\*|: ", name)
        bare = figures == [None, None] and (
            "quantity" in self.table.columns or not self._counts(row)
        )
        broken = any(is_error(self.cell(key, row)) for key in ("quantity", "rate"))
        return labelled or line >= end or (bare and not broken and bool(apart or prose))

    def _counts(self, row: int) -> bool:
        """Whether a name stands for a designator, as "LCD" does in a full row."""
        cells = filled_texts(self.raw[self.table.lines[row]])
        return len(cells) > 1 and count_designators(self.designators[row]) is not None
