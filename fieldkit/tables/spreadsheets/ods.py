"""OpenDocument spreadsheets. Their styles are turned into the format codes that Excel has."""

import re
from bisect import bisect_right
from datetime import datetime
from typing import IO
from xml.etree.ElementTree import Element

from fieldkit.tables.cells import NO_VALUE, Cell, error_cell, is_error
from fieldkit.tables.spreadsheets.grid import Grid, Merge
from fieldkit.tables.spreadsheets.markup import attributes, elements, local
from fieldkit.tables.spreadsheets.number_formats import (
    code_of_shown,
    moment_text,
    number_format,
    quoted,
)
from fieldkit.tables.table import EPOCH, Sheet

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TYPE, _VALUE = f"{_OFFICE}value-type", f"{_OFFICE}value"
_REPEATED, _STYLE = f"{_TABLE}number-columns-repeated", f"{_TABLE}style-name"
_HEIGHT, _WIDTH = f"{_TABLE}number-rows-spanned", f"{_TABLE}number-columns-spanned"
_DEFAULT_STYLE = f"{_TABLE}default-cell-style-name"
_DATA_STYLES = ("number-style", "percentage-style", "currency-style", "time-style", "text-style")
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_MOST_SPACES = 1000


def _inline(element: Element) -> str:
    text = element.text or ""
    for child in element:
        if (name := local(child.tag)) in _SPACES:
            text += _SPACES[name] * min(int(attributes(child).get("c", 1)), _MOST_SPACES)
        elif name != "annotation":
            text += _inline(child)
        text += child.tail or ""
    return text


def _number_code(number: Element) -> str:
    about = attributes(number)
    places = ["0"] * min(int(about.get("min-integer-digits", 1)), 50) or ["#"]
    inside = {int(attributes(part)["position"]): part.text or "" for part in number}
    for position, text in sorted(inside.items()):
        if 0 <= position < 50:
            places[:0] = "#" * (position + 1 - len(places))
            places[-1 - position] += quoted(text)
    decimals = min(int(about.get("min-decimal-places", about.get("decimal-places", 0))), 50)
    thousands = (len(f"{float(about.get('display-factor', 1)):.0f}") - 1) // 3
    grouping = "#," * (about.get("grouping") == "true")
    return grouping + "".join(places) + ("." + "0" * decimals) * bool(decimals) + "," * thousands


def _code(name: str, style: Element) -> str:
    if name == "time-style":
        return "[h]" if attributes(style).get("truncate-on-overflow") == "false" else "h"
    code = ""
    for part in style:
        if (kind := local(part.tag)) == "number":
            code += _number_code(part)
        elif kind in ("scientific-number", "fraction", "text-content"):
            code += "General"
        elif kind in ("text", "currency-symbol"):
            text = quoted(part.text or "")
            code += text.replace("\\%", "%") if name == "percentage-style" else text
    return code


class OdsReader:
    """Reads the parts of one document in turn: its styles, and then its content."""

    def __init__(self, source: str) -> None:
        self.source, self.epoch = source, EPOCH
        self.sheets: list[Sheet] = []
        self._codes: dict[str, str] = {}
        """By the name of a data style."""
        self._styles: dict[str, str] = {}
        """The code of each style of cells that has one."""
        self._hidden: set[str] = set()
        self._begin_sheet()

    def _begin_sheet(self) -> None:
        self._grid, self._line = Grid(self.source), 1
        self._column_starts, self._column_styles = [0], list[str]()

    def read(self, file: IO[bytes] | IO[str]) -> None:
        wanted = ("table-row", "table-column", "table", "style", "null-date", *_DATA_STYLES)
        for name, element in elements(file, *wanted):
            if name == "table-row":
                self._add_row(element)
                continue
            about = attributes(element)
            if name == "table-column":
                self._column_styles.append(element.get(_DEFAULT_STYLE, ""))
                self._column_starts.append(self._column_starts[-1] + int(element.get(_REPEATED, 1)))
            elif name == "table":
                if "name" in about:  # a table without one is the cache of a link
                    hidden = about.get("style-name") in self._hidden
                    self.sheets.append(self._grid.sheet(about["name"], "ODS", hidden, self.epoch))
                self._begin_sheet()
            elif name == "null-date":
                self.epoch = datetime.fromisoformat(about.get("date-value") or str(EPOCH))
            elif name == "style":
                self._add_style(about, element)
            else:
                self._add_data_style(name, about.get("name", ""), element)

    def _add_data_style(self, kind: str, name: str, style: Element) -> None:
        sections = []
        for link in (attributes(part) for part in style if local(part.tag) == "map"):
            condition = link["condition"].removeprefix("value()").replace("!=", "<>")
            code = self._codes.get(link["apply-style-name"], "")
            # As in Excel, the style of positive numbers speaks for all.
            sections.append(code if condition in (">0", ">=0") else f"[{condition}]{code}")
        self._codes[name] = ";".join([*sections, _code(kind, style)])

    def _add_style(self, about: dict[str, str], style: Element) -> None:
        name = about.get("name", "")
        if about.get("family") == "table":
            if any(attributes(part).get("display") == "false" for part in style):
                self._hidden.add(name)
        elif about.get("data-style-name") in self._codes:
            self._styles[name] = self._codes[about["data-style-name"]]
        elif about.get("parent-style-name") in self._styles:
            self._styles[name] = self._styles[about["parent-style-name"]]

    def _add_row(self, element: Element) -> None:
        row: list[Cell] = []
        column, times = 0, int(element.get(f"{_TABLE}number-rows-repeated", 1))
        for cell in element:
            repeated = int(cell.get(_REPEATED, 1))
            height, width = int(cell.get(_HEIGHT, 1)), int(cell.get(_WIDTH, 1))
            if height > 1 or width > 1:
                self._grid.merges.append(Merge(self._line, column, height, width))
            style = cell.get(_STYLE) or element.get(_DEFAULT_STYLE) or self._column_style(column)
            if (value := self._value(cell, self._styles.get(style))) != "":
                self._grid.put(row, column, value, repeated)
            column += repeated
        self._grid.add(self._line, row, times)
        self._line += times

    def _column_style(self, column: int) -> str:
        at = bisect_right(self._column_starts, column) - 1
        return self._column_styles[at] if at < len(self._column_styles) else ""

    def _value(self, cell: Element, code: str | None) -> Cell:
        lines = [_inline(part) for part in cell if local(part.tag) == "p"]
        kind, shown = cell.get(_TYPE), "\n".join(lines)
        formula = f"{_TABLE}formula" in cell.attrib
        if cell.get(_CALC_TYPE) == "error" or (formula and is_error(shown)):
            return error_cell(shown)
        if kind in ("float", "percentage", "currency") and (value := cell.get(_VALUE)):
            if code is None:
                code = "0%" if kind == "percentage" else code_of_shown(shown)
            return number_format(code).number(float(value), self.epoch)
        if kind == "date" and (value := cell.get(f"{_OFFICE}date-value")):
            return moment_text(datetime.fromisoformat(value)) if value[0].isdigit() else shown
        if kind == "time" and (span := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
            days, hours, minutes, seconds = (float(part or 0) for part in span.groups()[1:])
            days += hours / 24 + minutes / 1440 + seconds / 86400
            wraps = code == "h" and not shown.startswith(f"{int(days * 24 + 1e-6)}:")
            look = number_format("h" if wraps else "[h]")
            return look.number(-days if span[1] else days, self.epoch)
        if kind == "boolean" and (value := cell.get(f"{_OFFICE}boolean-value")):
            return value.lower()
        stored = cell.get(f"{_OFFICE}string-value")
        if formula and stored is None and not lines:
            return NO_VALUE
        return shown or stored or ""
