"""Which kind of workbook a file is. Its content tells, whatever its name."""

import io
import re
import zipfile
from collections.abc import Iterator

from fieldkit.encoding import decode, detect, unicode_encoding
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE
from fieldkit.i18n import _
from fieldkit.tables.spreadsheets.damage import explained
from fieldkit.tables.spreadsheets.excel_xml import NAMESPACE, excel_xml_sheets
from fieldkit.tables.spreadsheets.ods import OdsReader
from fieldkit.tables.spreadsheets.plain import xlsb_sheets
from fieldkit.tables.spreadsheets.web_pages import web_sheets
from fieldkit.tables.spreadsheets.xls import SIGNATURES, xls_sheets
from fieldkit.tables.spreadsheets.xlsx import xlsx_sheets
from fieldkit.tables.table import Sheet

MAX_UNPACKED = 1000 * MEGABYTE
MAX_MARKUP = 100 * MEGABYTE

_ZIP = b"PK\x03\x04"
_HEAD = 20_000
_MARKUP = re.compile(
    r"\s*<(?:[!?]|(?:\w+:)?(?:html|head|meta|title|style|link|body|div|table|workbook)[\s>])|"
    r"(?:\s*<|[^,;\t|\"<]*+(?=<)).*<table[\s>]",
    re.IGNORECASE | re.DOTALL,
)
_MIME = re.compile(r"\s*(?:[\w-]+:.*\n(?:[ \t].*\n)*)*?MIME-Version:", re.IGNORECASE)
_CHARSET = re.compile(r"""<(?:meta|\?xml)[^>]*?(?:charset|encoding) *= *["']?([\w-]+)""", re.I)


def _zipped_sheets(content: bytes, source: str) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise FieldkitError(
                _(
                    "{source} unpacks to more than the limit of {size} MB. Save it as CSV.",
                    source=source,
                    size=MAX_UNPACKED // MEGABYTE,
                )
            )
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return xlsb_sheets(content, source)
        if "content.xml" not in names:
            return xlsx_sheets(archive, content, source)
        reader = OdsReader(source)
        for name in (name for name in ("styles.xml", "content.xml") if name in names):
            with archive.open(name) as part:
                reader.read(part)
        return reader.sheets


def _head(content: bytes) -> str:
    """The start of a file, well enough decoded to show its markup."""
    start = content[:_HEAD]
    return start.decode(unicode_encoding(start) or "latin-1", "replace").lstrip("\ufeff")


def _markup_text(
    content: bytes, source: str, encoding: str | None, declared: str | None = None
) -> str:
    if not declared and (found := _CHARSET.search(_head(content))):
        declared = found[1]
    return decode(content, source, encoding or detect(content, source, declared)).lstrip()


def _archived_pages(content: bytes, source: str, encoding: str | None) -> Iterator[str]:
    """The pages of a web archive, but for the one with which Excel draws the tabs of sheets."""
    from email import message_from_bytes

    for part in message_from_bytes(content.removeprefix(b"\xef\xbb\xbf").lstrip()).walk():
        tabs = str(part.get("Content-Location", "")).endswith("tabstrip.htm")
        if part.get_content_type() == "text/html" and not tabs:
            page = part.get_payload(decode=True)
            assert isinstance(page, bytes)
            yield _markup_text(page, source, encoding, part.get_content_charset())


def _markup_sheets(content: bytes, source: str, encoding: str | None) -> list[Sheet] | None:
    head = _head(content)
    archived = _MIME.match(head)
    if not (archived or _MARKUP.match(head)):
        return None
    if len(content) > MAX_MARKUP:
        message = _(
            "{source} is HTML or XML, and larger than the limit of {size} MB. Export it as CSV.",
            source=source,
            size=MAX_MARKUP // MEGABYTE,
        )
        raise FieldkitError(message)
    if archived:
        return web_sheets(_archived_pages(content, source, encoding), source, "MHTML")
    text = _markup_text(content, source, encoding)
    if NAMESPACE in head and re.search(r"<(?:\w+:)?Workbook\s", head):
        return excel_xml_sheets(text, source)
    if "<office:document" in head:
        (reader := OdsReader(source)).read(io.StringIO(text))
        return reader.sheets
    return web_sheets([text], source, "HTML")


def workbook_sheets(content: bytes, source: str, encoding: str | None) -> list[Sheet] | None:
    """None if the file is no workbook. `encoding` is for the kinds that may not state theirs."""
    with explained(source):
        if content.startswith(_ZIP):
            return _zipped_sheets(content, source)
        if content.startswith(SIGNATURES):
            return xls_sheets(content, source, encoding)
        return _markup_sheets(content, source, encoding)
