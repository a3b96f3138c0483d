"""The XML spreadsheets of Excel 2003, which many programs export under the name .xls."""

import io
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from fieldkit.tables.cells import NO_VALUE, Cell, error_cell
from fieldkit.tables.spreadsheets.grid import EPOCH_1904, Grid, Merge
from fieldkit.tables.spreadsheets.markup import attributes, elements, local
from fieldkit.tables.spreadsheets.number_formats import number_format
from fieldkit.tables.table import EPOCH, Sheet

NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"

_NAMED_FORMATS = {
    **dict.fromkeys(["General Number", "Fixed", "Standard", "Scientific"], ""),
    **dict.fromkeys(["Currency", "Euro Currency", "Yes/No", "True/False", "On/Off"], ""),
    **dict.fromkeys(["General Date", "Long Date", "Medium Date", "Short Date"], "yyyy-mm-dd"),
    **dict.fromkeys(["Long Time", "Medium Time", "Short Time"], "h:mm"),
    "Percent": "0%",
}
_AFTER_FALSE_LEAP_DAY = datetime(1900, 3, 1)


def _serial(text: str, epoch: datetime) -> float:
    """A moment as the number that Excel holds. It counts a 29 February 1900 that never was."""
    moment = datetime.fromisoformat(text.replace("1900-02-29", "1900-03-01")).replace(tzinfo=None)
    early = EPOCH + timedelta(days=1) <= moment < _AFTER_FALSE_LEAP_DAY or "1900-02-29" in text
    start = epoch if moment >= epoch else EPOCH
    return (moment - start) / timedelta(days=1) - early


def _value(cell: Element, code: str, epoch: datetime) -> Cell:
    data = next((part for part in cell if local(part.tag) == "Data"), None)
    kind = "" if data is None else attributes(data).get("Type", "String")
    text = "" if data is None else "".join(data.itertext())
    look = number_format(code)
    if not text.strip():
        return NO_VALUE if kind != "String" and "Formula" in attributes(cell) else ""
    try:
        if kind == "Number":
            return look.number(float(text), epoch)
        if kind == "DateTime":
            look = number_format("yyyy-mm-dd") if look.plain else look
            return look.number(_serial(text.strip(), epoch), epoch)
    except ValueError:  # some exports give a whole column one type
        return text
    if kind == "Boolean":
        return "false" if text.strip().lower() in ("0", "false") else "true"
    return error_cell(text) if kind == "Error" else look.text(text)


def excel_xml_sheets(text: str, source: str) -> list[Sheet]:
    sheets: list[Sheet] = []
    codes: dict[str, str] = {}
    grid, line, epoch, hidden = Grid(source), 0, EPOCH, False
    column_styles: dict[int, str] = {}
    names = ("Row", "Column", "Style", "Date1904", "Visible", "Worksheet")
    for name, element in elements(io.StringIO(text), *names):
        about = attributes(element)
        if name == "Row":
            row: list[Cell] = []
            line, column = int(about.get("Index", line + 1)), 0
            for cell in element:
                own = attributes(cell)
                column = int(own.get("Index", column + 1)) - 1
                height, width = (int(own.get(key, 0)) + 1 for key in ("MergeDown", "MergeAcross"))
                if height > 1 or width > 1:
                    grid.merges.append(Merge(line, column, height, width))
                style = own.get("StyleID") or about.get("StyleID") or column_styles.get(column, "")
                if (value := _value(cell, codes.get(style, ""), epoch)) != "":
                    grid.put(row, column, value)
                column += width
            grid.add(line, row)
            line += int(about.get("Span", 0))
        elif name == "Column":
            first = int(about.get("Index", max(column_styles, default=-1) + 2)) - 1
            grid.reserve(end := first + int(about.get("Span", 0)) + 1)
            column_styles |= dict.fromkeys(range(first, end), about.get("StyleID", ""))
        elif name == "Style":
            formats = (attributes(part) for part in element if local(part.tag) == "NumberFormat")
            inherited = {"Format": codes.get(about.get("Parent", ""), "")}
            code = next(formats, inherited).get("Format", "")
            codes[about.get("ID", "")] = _NAMED_FORMATS.get(code, code)
        elif name == "Date1904":
            epoch = EPOCH_1904
        elif name == "Visible":
            hidden = "Hidden" in (element.text or "")
        else:
            title = about.get("Name") or str(len(sheets) + 1)
            sheets.append(grid.sheet(title, "Excel 2003 XML", hidden, epoch))
            grid, line, hidden, column_styles = Grid(source), 0, False, {}
    return sheets
