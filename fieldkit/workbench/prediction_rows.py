"""Telling a parts list's parts from the rest of its header, its totals and its notes."""

import math
import re
import unicodedata
from collections.abc import Sequence

from fieldkit.tables import Cell, Parsed, Table, cell_text, folded, numbers
from fieldkit.tables.headers import is_totals_row
from fieldkit.workbench.prediction_headers import factor_columns, is_heading

_TOTAL = re.compile(
    r"(?:σ|∑|сума|загалом|разом|всього|усього)(?: .*)?|(?:сумарн|загальн)\w+ (?:інтенс|кільк|λ).*|"
    r"(?:total|overall|system|device) (?:\d|λ|lambda|failure|parts|device|unit|system|per|all).*"
)
_NOTE = re.compile(
    r"^(?:notes?|remarks?|sources?|date|prepared|checked|approved|author|mtbf|mttf|gamma|γ|α|λ|p t|"
    r"\d+ life|приміт\w+|джерело|дата|виконав|перевірив|склав|середн\w+|ймовірність|гамма)\b|"
    r"\b(?:factors?|ресурс|напрацювання)(?: \w)?$|коефіцієнт"
)


def plain_number(cell: Cell) -> Cell:
    """2·10⁻⁸, and 2Е-8 typed with a Cyrillic letter, as 2e-8."""
    if isinstance(cell, float):
        return cell
    text = unicodedata.normalize("NFKC", cell_text(cell)).replace("−", "-").replace("–", "-")
    form = re.fullmatch(r"([\d.,]+) ?(?:[·⋅∙×xх*] ?10 ?\^?|[еЕ])\(?(-\d{1,2})\)?", text)
    return f"{form[1]}e{form[2]}" if form else cell


def _numbers_columns(cells: Sequence[Cell]) -> bool:
    texts = [text for text in map(cell_text, cells) if text]
    return len(texts) > 2 and texts == [str(number) for number in range(1, len(texts) + 1)]


def _is_total(cells: Sequence[Cell]) -> bool:
    label = folded(next(filter(cell_text, cells), ""))
    return is_totals_row(cells) or bool(_TOTAL.fullmatch(label))


class Rows:
    """The rows of one sheet, sorted into `heading`, `parts` and `notes`."""

    def __init__(self, table: Table) -> None:
        self.table, self.raw = table, dict(table.parts[0].sheet.rows())
        if "rate" in table.columns:
            table.columns["rate"] = [*map(plain_number, table.columns["rate"])]
        self.names = table.texts("part")
        self.quantities, self.rates = numbers(table, "quantity"), numbers(table, "rate")
        rows = range(len(table))
        first = next((row for row in rows if not self._is_heading(row)), len(table))
        self.heading = rows[:first]
        parts = [row for row in rows[first:] if not _is_total(self.raw[table.lines[row]])]
        totals = [line for line, cells in self.raw.items() if _is_total(cells)]
        # Notes count as such only below the last part: amid the parts, one may be a damaged part.
        while parts and self._is_note(parts, max(totals, default=math.inf)):
            parts.pop()
        self.parts = parts
        kept = {table.lines[row] for row in (*self.heading, *parts)}
        self.notes = {
            line: text
            for line, cells in self.raw.items()
            if line not in kept and (text := " ".join(filter(None, map(cell_text, cells))))
        }

    def cell(self, key: str, row: int) -> Cell:
        return self.table.columns[key][row] if key in self.table.columns else ""

    def factors(self) -> dict[str, Parsed[float]]:
        """The columns of correction factors, which join the table under their headers."""
        part, lines = self.table.parts[0], self.table.lines
        below = [self.raw[lines[row]] for row in self.heading]
        header = [self.raw[part.header_line], *(r for r in below if not _numbers_columns(r))]
        found = {}
        for place, name in factor_columns(header).items():
            key, rows = f"factor {place}", map(self.raw.__getitem__, lines)
            self.table.columns[key] = [row[place] if place < len(row) else "" for row in rows]
            part.headers[key] = name
            found[key] = numbers(self.table, key)
        return found

    def _is_heading(self, row: int) -> bool:
        figures = [self.cell("quantity", row), self.cell("rate", row)]
        if not self.names[row] and self.quantities.values[row] is self.rates.values[row] is None:
            return True
        labels = figures if any(map(cell_text, figures)) else [self.names[row]]
        return all(map(is_heading, labels)) or _numbers_columns(self.raw[self.table.lines[row]])

    def _adds_up(self, rows: Sequence[int]) -> bool:
        """Whether the last row holds the sums of those above, as a totals row without a label."""
        *above, (quantity, rate) = [
            (self.quantities.values[row] or 0, self.rates.values[row] or 0) for row in rows
        ]
        sums = (0, sum(rate for _n, rate in above), sum(n * rate for n, rate in above))
        return (
            len(above) > 1
            and quantity in (0, sum(n for n, _rate in above))
            and any(math.isclose(rate, total, rel_tol=0.005) for total in sums)
        )

    def _is_note(self, rows: Sequence[int], totals_line: float) -> bool:
        row, line = rows[-1], self.table.lines[rows[-1]]
        name, figures = self.names[row], [self.quantities.values[row], self.rates.values[row]]
        apart = line > totals_line or not any(map(cell_text, self.raw.get(line - 1, ())))
        labelled = bool(_NOTE.search(folded(name))) or name.endswith(":") or name.startswith("*")
        if not name:
            return figures == [None, None] or self._adds_up(rows) or (apart and None in figures)
        if None not in figures:  # a list of factors has numbers where a part would
            return labelled and (figures[0] or 0) % 1 != 0
        prose = " " in cell_text(self.cell("quantity", row)) or ": " in name
        return labelled or line > totals_line or (figures == [None, None] and (apart or prose))
