"""Telling a parts list's parts from the rest of its header, its totals and its notes."""

import math
import re
import unicodedata
from bisect import bisect
from collections.abc import Sequence

from fieldkit.i18n import _
from fieldkit.tables import Cell, Parsed, Table, cell_text, folded, numbers
from fieldkit.tables.headers import is_summary_row
from fieldkit.workbench.prediction.headers import factor_columns, is_heading

_TOTAL = re.compile(
    r"[σ∑](?: ?[nλ].{0,4})?|(?:сума|загалом|разом|всього|усього)(?: .*)?|"
    r"(?:сумарн|загальн)\w+ (?:інтенс|кільк|λ).*|(?:system|device) failure rate.*|"
    r"(?:total|overall) (?:\d+|λ|lambda|failure|parts|device|unit|system|per|all)\b.*"
)
_NOTES_HEADING = re.compile(r"notes?|remarks?|примітк[аи]")
# How a note begins, and what labels a figure that is not a part's.
_REMARK = re.compile(
    r"(?:notes?|remarks?|sources?|date|prepared|checked|approved|author|rev\w*|end|see|"
    r"приміт\w+|джерело|дата|виконав|перевірив|склав|розробив)\b"
)
_FIGURE = re.compile(
    r"^(?:mtbf|mttf|gamma|γ|α\d?|λ|p t|середн\w+|ймовірність|гамма)\b|"
    r"\b(?:factors?|life)(?: \w{1,5})?$|ресурс|напрацювання|коефіцієнт"
)
_PROSE = re.compile(r"[:=*#]|\.$|(?: \S+){3}|^[\W\d]+$")


def plain_number(cell: Cell) -> Cell:
    """2·10⁻⁸, and 2Е-8 typed with a Cyrillic letter, as 2e-8."""
    if isinstance(cell, float):
        return cell
    text = unicodedata.normalize("NFKC", cell_text(cell)).replace("−", "-").replace("–", "-")
    form = re.fullmatch(r"([\d.,]+) ?(?:[·⋅∙×xх*] ?10 ?\^?|[еЕ])\(?(-\d{1,2})\)?", text)
    return f"{form[1]}e{form[2]}" if form else cell


def _is_total(cells: Sequence[Cell]) -> bool:
    label = next(filter(None, map(cell_text, cells)), "")
    if re.match(r"\w+[-_/]\d", label):  # "Total-1" is a name
        return False
    return is_summary_row(cells) or bool(_TOTAL.fullmatch(folded(label)))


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
        totals = {line for line, cells in self.raw.items() if _is_total(cells)}
        totals |= {table.lines[row] for row in rows if _is_total([self.names[row]])}
        self.parts = self._without_totals(rows[first:], totals)
        texts = {n: " ".join(filter(None, map(cell_text, cells))) for n, cells in self.raw.items()}
        headings = [n for n, text in texts.items() if _NOTES_HEADING.fullmatch(folded(text))]
        # Notes count as such only below the last part: amid the parts, one may be a damaged part.
        sound = (r for r in self.parts[::-1] if not (None in self._figures(r) or self._labelled(r)))
        last_part = next((table.lines[row] for row in sound), 0)
        ends = (max(totals, default=0), *headings)
        end = min((line for line in ends if line > last_part), default=math.inf)
        while self.parts and self._is_note(self.parts, end):
            self.parts.pop()
        kept = {table.lines[row] for row in (*self.heading, *self.parts)}
        self.notes = {line: text for line, text in texts.items() if text and line not in kept}

    def cell(self, key: str, row: int) -> Cell:
        return self.table.columns[key][row] if key in self.table.columns else ""

    def factors(self) -> dict[str, Parsed[float]]:
        """The columns of correction factors, which join the table under their headers."""
        part, lines = self.table.parts[0], self.table.lines
        below = (self.raw[lines[row]] for row in self.heading if not self._numbers_columns(row))
        header = [self.raw[part.header_line], *below]
        found = {}
        for place, name in factor_columns(header).items():
            key, rows = f"factor {place}", map(self.raw.__getitem__, lines)
            self.table.columns[key] = [row[place] if place < len(row) else "" for row in rows]
            part.headers[key] = name
            found[key] = numbers(self.table, key)
        return found

    def stray(self) -> dict[int, str]:
        """A bare name right under the last part, which the table's reader took for a note."""
        line = self.table.lines[self.parts[-1]] + 1 if self.parts else 0
        cells = [text for text in map(cell_text, self.raw.get(line, ())) if text]
        if line not in self.notes or len(cells) != 1 or _is_total(cells):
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

    def _numbers_columns(self, row: int) -> bool:
        """Whether it is the "1 2 3 4" that often stands under a header, and looks like a part."""
        places = {str(place) for place in range(1, len(self.raw[self.table.lines[row]]) + 1)}
        cells = [cell_text(self.cell(key, row)) for key in ("part", "quantity", "rate")]
        return (
            {*filter(None, cells)} <= places
            and not "".join(self.names[row + 1 : row + 2]).isdigit()
            and all(cells[:2])
        )

    def _is_heading(self, row: int) -> bool:
        figures = [self.cell("quantity", row), self.cell("rate", row)]
        if not self.names[row] and self._figures(row) == [None, None]:
            return True
        # With no figures, "Chip component" is a part that lost them, though it has a header's word.
        labelled = any(map(cell_text, figures)) and all(map(is_heading, figures))
        return labelled or self._numbers_columns(row)

    def _without_totals(self, rows: Sequence[int], totals: set[int]) -> list[int]:
        """Only figures tell "Total amplifier" from "Total pressure sensor". Adds to `totals`."""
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
        return bool(_FIGURE.search(folded(self.names[row]))) or self.names[row].endswith(":")

    def _is_note(self, rows: Sequence[int], end: float) -> bool:
        row, line = rows[-1], self.table.lines[rows[-1]]
        name, figures = self.names[row], self._figures(row)
        apart = line > end or not any(map(cell_text, self.raw.get(line - 1, ())))
        if not name:
            return figures == [None, None] or self._adds_up(rows) or (apart and None in figures)
        labelled = self._labelled(row)
        if None not in figures:  # a list of factors has numbers where a part would
            return labelled and (figures[0] or 0) % 1 != 0
        sentence = " " in cell_text(self.cell("quantity", row))
        prose = sentence or _REMARK.match(folded(name)) or re.search(r"^\*|: ", name)
        return labelled or line >= end or (figures == [None, None] and bool(apart or prose))
