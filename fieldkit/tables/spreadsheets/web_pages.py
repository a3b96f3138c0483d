"""The tables of a web page, which many programs export under the name .xls. Each is a sheet."""

import contextlib
import html
import re
from collections.abc import Iterable
from html.parser import HTMLParser

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.cells import Cell
from fieldkit.tables.spreadsheets.grid import Grid, Merge
from fieldkit.tables.spreadsheets.number_formats import code_of_shown, number_format
from fieldkit.tables.table import EPOCH, MAX_ROWS, Sheet

MAX_NESTING = 50

_BREAKS = ("br", "p", "div", "li")
_UNSEEN = ("script", "style", "title", "xml")
_STRUCK = ("s", "del", "strike")
_STYLED = ("span", "font", "div", "a", "b", "i")
_SMALL = {
    "sup": str.maketrans("0123456789-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻"),
    "sub": str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"),
}
_GROUPS = ("thead", "tbody", "tfoot")
_ROUNDED = re.compile(r"-?([0-9]+(?:[\s.,'’][0-9]{3})*(?:[.,][0-9]+)?)([eE][+-]?[0-9]+)?")
_EXCEL_SHEET = re.compile(r"<x:ExcelWorksheet>\s*<x:Name>([^<]*)(.*?)</x:ExcelWorksheet>", re.S)


def _span(text: str | None) -> int:
    figure = re.match(r"\s*([0-9]{1,9})", text or "")
    return int(figure[1]) if figure else 1


def _cell(text: str, stored: str | None) -> Cell:
    """A spreadsheet that saves a page keeps each number beside its rounded text."""
    if stored and (shown := _ROUNDED.fullmatch(text)):
        with contextlib.suppress(ValueError, OverflowError):
            value, digits = float(stored), int(re.sub(r"\D", "", shown[1]))
            # A date such as 01.2024, or a scaled number, is stored with other digits.
            gaps = (abs(value) * 10**power - digits for power in range(16))
            if shown[2] or any(abs(gap) <= 0.5001 for gap in gaps):
                return number_format(code_of_shown(text)).number(value, EPOCH)
    return text


def _look(tag: str, about: dict[str, str | None]) -> str:
    """What an element does to its text: "sup", "sub", "struck", "hidden", or "" for nothing."""
    style = "".join((about.get("style") or "").lower().split())
    if "display:none" in style or "hidden" in about:
        return "hidden"
    if tag in _STRUCK or "line-through" in style:
        return "struck"
    return tag if tag in _SMALL else "sup" * ("vertical-align:super" in style)


class _Table:
    def __init__(self, source: str) -> None:
        self.grid, self.caption = Grid(source), list[str]()
        self.line = self.column = 0
        self.row: list[Cell] | None = None
        self.texts: list[str] | None = None
        """The pieces of the cell or caption that is open."""
        self.struck: set[int] = set()
        """The places of the pieces that are crossed out."""
        self.looks: list[tuple[str, str]] = []
        """The elements that are open within the cell, and what each does to its text."""
        self.about: dict[str, str | None] = {}
        self.spanning: dict[int, int] = {}
        """By first column, the place among the merges of a cell that may reach further down."""

    def begin_row(self) -> None:
        self.end_row()
        self.row, self.line, self.column = [], self.line + 1, 0

    def begin_cell(self, about: dict[str, str | None]) -> None:
        self.end_cell()
        if self.row is None:
            self.begin_row()
        self.texts, self.about, self.struck, self.looks = [], about, set(), []

    def end_cell(self) -> None:
        texts, self.texts, merges = self.texts, None, self.grid.merges
        if texts is None or self.row is None:
            return
        while self.column in self.spanning:
            above = merges[self.spanning[self.column]]
            if above.line + above.height <= self.line:
                break
            self.column += above.width
        # A correction replaces what it crosses out. With none, the cell reads as in a workbook.
        if self.struck:
            kept = [text for at, text in enumerate(texts) if at not in self.struck]
            texts = kept if "".join(kept).strip() else texts
        lines = (re.sub(" +", " ", line).strip() for line in "".join(texts).split("\n"))
        if text := "\n".join(filter(None, lines)):
            stored = self.about.get("x:num") or self.about.get("sdval")
            self.grid.put(self.row, self.column, _cell(text, stored))
        height = _span(self.about.get("rowspan")) or MAX_ROWS
        width = _span(self.about.get("colspan")) or 1
        if height > 1:
            self.spanning[self.column] = len(merges)
            merges.append(Merge(self.line, self.column, height, width))
        self.column += width

    def end_row(self) -> None:
        self.end_cell()
        self.grid.add(self.line, self.row or [])
        self.row = None

    def end_group(self) -> None:
        """No cell reaches from a table's head into its body, or from one body into the next."""
        self.end_row()
        for at in self.spanning.values():
            merge = self.grid.merges[at]
            height = min(merge.height, self.line - merge.line + 1)
            self.grid.merges[at] = merge._replace(height=height)
        self.spanning = {}


class _Page(HTMLParser):
    def __init__(self, source: str, by_excel: bool) -> None:
        super().__init__()
        self.source, self.unseen = source, ""
        self.by_excel = by_excel
        """Excel hides the end of a text that is too wide for its column."""
        self.tables: list[_Table] = []
        self.open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNSEEN:
            self.unseen = tag
        elif tag == "table":
            self._begin_table()
        elif self.open:
            table = self.open[-1]
            if tag in ("td", "th"):
                table.begin_cell(dict(attrs))
            elif tag == "tr":
                table.begin_row()
            elif tag in _GROUPS:
                table.end_group()
            elif tag == "caption":
                table.end_row()
                table.texts = table.caption
            elif table.texts is not None:
                table.texts += ["\n"] * (tag in _BREAKS)
                if tag in (*_STRUCK, *_SMALL, *_STYLED):
                    table.looks.append((tag, _look(tag, dict(attrs))))

    def _begin_table(self) -> None:
        if self.open and self.open[-1].texts is None:  # the table before was never closed
            self.open.pop().end_row()
        if len(self.open) >= MAX_NESTING:
            message = _(
                "{source} has tables within tables, deeper than the limit of {most}. "
                "Open it in a spreadsheet, and save it as XLSX.",
                source=self.source,
                most=MAX_NESTING,
            )
            raise FieldkitError(message)
        self.unseen = ""
        self.open.append(_Table(self.source))
        self.tables.append(self.open[-1])

    def handle_endtag(self, tag: str) -> None:
        if tag == self.unseen:
            self.unseen = ""
        elif self.open:
            if tag in ("td", "th", "caption"):
                self.open[-1].end_cell()
            elif tag in ("tr", "body", "html"):
                self.open[-1].end_row()
            elif tag in _GROUPS:
                self.open[-1].end_group()
            elif tag == "table":
                self._end_table()
            elif (texts := self.open[-1].texts) is not None:
                texts += ["\n"] * (tag in _BREAKS)
                looks = self.open[-1].looks
                if looks and looks[-1][0] == tag:
                    looks.pop()

    def _end_table(self) -> None:
        table = self.open.pop()
        table.end_row()
        # A table of one row within a cell only lays out that cell's text.
        if self.open and table.line == 1 and (texts := self.open[-1].texts) is not None:
            for cell in table.grid.rows.pop(1, ()):  # a space would join 39 and 390 as 39 390
                texts.append(f" {cell}\n" if str(cell)[-1:].isdigit() else f" {cell} ")

    def handle_data(self, data: str) -> None:
        if self.open and not self.unseen and (texts := self.open[-1].texts) is not None:
            table = self.open[-1]
            for _tag, look in table.looks[:MAX_NESTING]:
                if look == "hidden" and not self.by_excel:
                    return
                if look == "struck":
                    table.struck.add(len(texts))
                data = data.translate(_SMALL.get(look, {}))
            texts.append(re.sub(r"[\t\r\n\f]", " ", data))


def _tables(text: str, source: str) -> list[_Table]:
    page = _Page(source, by_excel="Microsoft Excel" in text[:2000])
    page.feed(text)
    page.close()
    if any(table.row is not None for table in page.open):
        raise FieldkitError(
            _("{source} ends in the middle of a row. Export it again.", source=source)
        )
    tables: list[_Table] = []
    for table in (table for table in page.tables if table.grid.rows):
        # A grid that scrolls under its header is two tables.
        if tables and tables[-1].line == 1 and _is_body_of(tables[-1].grid.rows[1], table.grid):
            table.grid.rows = {1: tables.pop().grid.rows[1]} | {
                line + 1: row for line, row in table.grid.rows.items()
            }
            table.grid.merges = [m._replace(line=m.line + 1) for m in table.grid.merges]
            table.line += 1
        tables.append(table)
    return tables


def _is_body_of(header: list[Cell], grid: Grid) -> bool:
    return len(header) > 1 and max(map(len, grid.rows.values())) <= len(header)


def web_sheets(pages: Iterable[str], source: str, kind: str) -> list[Sheet]:
    tables: list[_Table] = []
    listed: list[tuple[str, str]] = []
    for text in pages:
        tables += _tables(text, source)
        listed += _EXCEL_SHEET.findall(text)
    if not tables:
        message = _(
            "{source} is a web page with no table. Export it again, as XLSX or CSV.", source=source
        )
        raise FieldkitError(message)
    if len(listed) != len(tables):
        listed = [(html.escape(" ".join("".join(table.caption).split())), "") for table in tables]
    return [
        table.grid.sheet(html.unescape(name) or str(number), kind, "Hidden<" in options)
        for number, (table, (name, options)) in enumerate(zip(tables, listed, strict=True), 1)
    ]
