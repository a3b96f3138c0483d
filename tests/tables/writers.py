"""One sheet written in each format. A cell is a text, a number or a `Look`."""

import base64
import io
import zipfile
from html import escape
from typing import NamedTuple

import openpyxl


class Look(NamedTuple):
    """A number, its format code, and the text that a spreadsheet shows for the two."""

    value: float
    code: str
    shown: str


def _spans(merges):
    """Each merge is (row, column, height, width), from 0."""
    covered = {
        (row + down, column + across)
        for row, column, height, width in merges
        for down in range(height)
        for across in range(width)
    }
    sizes = {(row, column): size for row, column, *size in merges}
    return sizes, covered - sizes.keys()


def xlsx(rows, merges=(), change=lambda book: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, Look):
                book.active.cell(line, column, value.value).number_format = value.code
            elif value != "":
                book.active.cell(line, column, value)
    for row, column, height, width in merges:
        book.active.merge_cells(None, row + 1, column + 1, row + height, column + width)
    change(book)
    book.save(file)
    return file.getvalue()


def _ods_value(value):
    if isinstance(value, str):
        return 'office:value-type="string"', value
    number, code, shown = value if isinstance(value, Look) else (value, "", value)
    if code == "[h]:mm":
        minutes = round(number * 1440)
        return f'office:value-type="time" office:time-value="PT{minutes // 60}H{minutes % 60}M"', ""
    kind = "percentage" if "%" in code else "float"
    return f'office:value-type="{kind}" office:value="{number}"', shown


def ods(rows, merges=(), more=""):
    """With no styles, as small libraries write it. `more` is the XML of further rows."""
    (sizes, covered), body = _spans(merges), ""
    for r, row in enumerate(rows):
        body += "<table:table-row>"
        for c, value in enumerate(row):
            tag = "table:covered-table-cell" if (r, c) in covered else "table:table-cell"
            spans = 'table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
            kind, shown = _ods_value(value)
            body += f"<{tag} {kind} {spans.format(*sizes.get((r, c), (1, 1)))}>"
            body += f"<text:p>{escape(str(shown))}</text:p></{tag}>"
        body += "</table:table-row>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def excel_xml(rows, merges=(), more=""):
    (sizes, covered), body, styles = _spans(merges), "", ""
    for r, row in enumerate(rows):
        body += "<Row>"
        for c, value in enumerate(row):
            if (r, c) in covered or (value == "" and (r, c) not in sizes):
                continue
            value, code, _shown = value if isinstance(value, Look) else (value, "General", "")
            height, width = sizes.get((r, c), (1, 1))
            styles += f'<Style ss:ID="s{r}x{c}"><NumberFormat ss:Format="{escape(code)}"/></Style>'
            body += (
                f'<Cell ss:Index="{c + 1}" ss:StyleID="s{r}x{c}" ss:MergeDown="{height - 1}" '
                f'ss:MergeAcross="{width - 1}"><Data '
                f'ss:Type="{"String" if isinstance(value, str) else "Number"}">'
                f"{escape(str(value))}</Data></Cell>"
            )
        body += "</Row>"
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        '<?xml version="1.0" encoding="windows-1251"?><?mso-application progid="Excel.Sheet"?>'
        f"<Workbook xmlns={space} xmlns:ss={space}><Styles>{styles}</Styles>"
        f'<Worksheet ss:Name="Sheet"><Table>{body}{more}</Table></Worksheet></Workbook>'
    ).encode("cp1251")


def html(rows, merges=()):
    (sizes, covered), body = _spans(merges), ""
    for r, row in enumerate(rows):
        body += "<tr>"
        for c, value in enumerate(row):
            if (r, c) not in covered:
                shown = escape(str(value.shown if isinstance(value, Look) else value))
                body += "<td rowspan={} colspan={}>".format(*sizes.get((r, c), (1, 1))) + shown
    return f'<html><meta charset="koi8-u"><table>{body}</table></html>'.encode("koi8-u")


def mhtml(rows, merges=()):
    return (
        b'MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary="part"\r\n\r\n--part\r\n'
        b"Content-Transfer-Encoding: base64\r\nContent-Type: text/html\r\n\r\n"
        + base64.encodebytes(html(rows, merges))
        + b"\r\n--part--\r\n"
    )


WRITERS = (xlsx, ods, excel_xml, html, mhtml)
