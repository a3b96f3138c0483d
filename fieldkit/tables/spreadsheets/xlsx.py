"""XLSX workbooks.

calamine is quick, but it tells nothing of formats, errors or formulas, and it takes memory for
the whole rectangle around a sheet's cells. So it reads only the sheets that have none of these
troubles, and the others are read here from their XML.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from fieldkit.files import MEGABYTE
from fieldkit.tables.cells import NO_VALUE, Cell, error_cell
from fieldkit.tables.spreadsheets.grid import EPOCH_1904, Grid, Merge, is_compact
from fieldkit.tables.spreadsheets.markup import attributes, elements, local
from fieldkit.tables.spreadsheets.number_formats import (
    BUILT_IN,
    NumberFormat,
    moment_text,
    number_format,
)
from fieldkit.tables.spreadsheets.plain import open_plain, plain_sheet
from fieldkit.tables.table import EPOCH, Sheet

_TRUE = ("1", "true")
_PLACE = re.compile(rb'<c r="([A-Z]+)[0-9]')
_LINE = re.compile(rb'<row r="([0-9]+)"')
# A formula whose value is missing, or may be a stand-in.
_DOUBTFUL_FORMULA = re.compile(rb"<f\b[^<]*+(?:</f>)?+(?!<v>(?!0<)[^<])")


@lru_cache(maxsize=2**15)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper().strip("$"):
        number = 26 * number + int(letter, 36) - 9
    return number - 1


def _merge(area: str) -> Merge:
    corners = re.findall(r"([A-Za-z]+)\$?([0-9]+)", area)
    left, right = (_column(corners[end][0]) for end in (0, -1))
    top, bottom = (int(corners[end][1]) for end in (0, -1))
    return Merge(top, left, bottom - top + 1, right - left + 1)


def _string(element: Element) -> str:
    """A text's runs, without their phonetic guides."""
    runs = (t for part in element if local(part.tag) != "rPh" for t in part.iter())
    text = "".join([run.text or "" for run in runs if local(run.tag) == "t"])
    if "_x00" not in text:
        return text
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


class _Book:
    def __init__(self, archive: ZipFile, source: str) -> None:
        self.archive, self.source = archive, source
        self.parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self.main = next(iter(self._related("", "officeDocument").values()), "xl/workbook.xml")
        self.epoch, self.never_calculated = EPOCH, False
        self.listed: list[dict[str, str]] = []
        for name, element in self._elements(self.main, "workbookPr", "calcPr", "sheet"):
            if name == "sheet":
                self.listed.append(attributes(element))
            if element.get("date1904") in _TRUE:
                self.epoch = EPOCH_1904
            self.never_calculated |= element.get("fullCalcOnLoad") in _TRUE
        self.paths = self._related(self.main, "worksheet")
        self.formats = self._formats()

    def _elements(self, path: str, *names: str) -> Iterator[tuple[str, Element]]:
        with self.archive.open(self.parts.get(path, path)) as file:
            yield from elements(file, *names)

    def _related(self, path: str, kind: str) -> dict[str, str]:
        """By id, the parts of one kind to which a part refers."""
        folder, name = posixpath.split(path)
        if (index := posixpath.join(folder, "_rels", f"{name}.rels")) not in self.parts:
            return {}
        return {
            link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            .lstrip("/")
            .lower()
            for _name, link in self._elements(index, "Relationship")
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def _part(self, kind: str, *names: str) -> Iterator[tuple[str, Element]]:
        path = next(iter(self._related(self.main, kind).values()), f"xl/{kind.lower()}.xml")
        return self._elements(path, *names) if path in self.parts else iter(())

    def _formats(self) -> dict[str, NumberFormat]:
        """By the number of a style, its format, unless that is plain."""
        codes, used = dict(BUILT_IN), []
        for name, element in self._part("styles", "numFmts", "cellXfs"):
            ids = [int(child.get("numFmtId", 0)) for child in element]
            if name == "cellXfs":
                used = ids
            else:
                codes |= zip(ids, (child.get("formatCode", "") for child in element), strict=True)
        formats = {str(style): number_format(codes.get(id_, "")) for style, id_ in enumerate(used)}
        return {style: look for style, look in formats.items() if not look.plain}

    @cached_property
    def strings(self) -> list[str]:
        return [_string(element) for _name, element in self._part("sharedStrings", "si")]

    def is_plain(self, path: str) -> bool:
        """Whether calamine gives all that a sheet shows. In any doubt, it is not."""
        styles = [style for style, look in self.formats.items() if not look.dated]
        if self.epoch != EPOCH or "0" in styles:
            return False
        special = re.compile(rf' s="(?:{"|".join(styles)})"'.encode())
        columns, last, cells, rest = set[bytes](), 0, 0, b""
        with self.archive.open(self.parts.get(path, path)) as file:
            while block := file.read(MEGABYTE):
                xml, _end, rest = (rest + block).rpartition(b"</row>")
                places, lines = _PLACE.findall(xml), _LINE.findall(xml)
                if (
                    len(rest) > MEGABYTE
                    or len(places) != xml.count(b"<c ") + xml.count(b"<c>")
                    or len(lines) != xml.count(b"<row ") + xml.count(b"<row>")
                    or any(mark in xml for mark in (b't="e"', b't="d"', b"='"))
                    or (styles and special.search(xml))
                    or _DOUBTFUL_FORMULA.search(xml)
                ):
                    return False
                columns.update(places)
                last, cells = max([last, *map(int, lines)]), cells + len(places)
                if re.search(rb'<c r="[A-Z]+[0-9]{%d}' % (len(str(last)) + 1), xml):
                    return False  # a cell that claims a place far below its row
        width = 1 + max((_column(letters.decode()) for letters in columns), default=0)
        return cells > 0 and is_compact(width * last, cells)

    def _value(self, element: Element, text: str) -> Cell:
        kind, look = element.get("t", "n"), self.formats.get(element.get("s", "0"))
        if kind == "n":
            try:
                return look.number(float(text), self.epoch) if look else float(text)
            except ValueError:  # some exports leave out the type of a text
                return text
        if kind == "b":
            return "true" if text in _TRUE else "false"
        if kind == "e":
            return error_cell(text)
        if kind == "d":
            return moment_text(datetime.fromisoformat(text)) if "-" in text else text
        text = self.strings[int(text)] if kind == "s" else text
        return look.text(text) if look else text

    def grid(self, path: str) -> Grid:
        grid, line = Grid(self.source), 0
        zeros: list[tuple[list[Cell], int]] = []
        calculated = not self.never_calculated
        for name, element in self._elements(path, "row", "mergeCell"):
            if name == "mergeCell":
                grid.merges.append(_merge(element.attrib["ref"]))
                continue
            row: list[Cell] = []
            line, column = int(element.get("r") or line + 1), -1
            for cell in element:
                place = cell.get("r")
                column = _column(place.rstrip("0123456789")) if place else column + 1
                text, formula = None, False
                for child in cell:
                    if (part := local(child.tag)) == "v":
                        text = child.text or ""
                    elif part == "is":
                        text = _string(child)
                    formula |= part == "f"
                if text:
                    grid.put(row, column, self._value(cell, text))
                    if formula and text == "0":
                        zeros.append((row, column))
                    calculated |= formula and text != "0"
                elif formula and (text is None or cell.get("t") != "str"):
                    grid.put(row, column, NO_VALUE)
            grid.add(line, row)
        # A program that cannot calculate writes 0 for every formula, and asks for a calculation.
        for row, column in () if calculated else zeros:
            row[column] = NO_VALUE
        return grid


def xlsx_sheets(archive: ZipFile, content: bytes, source: str) -> list[Sheet]:
    book, sheets = _Book(archive, source), []
    quick: Any = None
    for about in book.listed:
        if path := book.paths.get(about["id"]):
            name, hidden = about["name"], about.get("state", "visible") != "visible"
            if book.is_plain(path):
                quick = quick or open_plain(content)
                sheets.append(plain_sheet(quick, source, name, "XLSX", hidden))
            else:
                sheets.append(book.grid(path).sheet(name, "XLSX", hidden, book.epoch))
    return sheets
