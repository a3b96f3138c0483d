"""Separated text: which separator it has, and how it quotes."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice

from fieldkit.encoding import decode, detect
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tables.table import BLOCK_ROWS, HEAD_ROWS, NumberedRow, RowBlock, Sheet, in_blocks

SEPARATORS = "\t;|,"


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")


def _rows(content: bytes, separator: str, source: str) -> Iterator[NumberedRow]:
    last = ""

    def remembered() -> Iterator[str]:
        nonlocal last
        for last in _lines(content):  # noqa: UP028 - the loop keeps the line
            yield last

    split = partial(csv.reader, delimiter=separator, skipinitialspace=True)
    reader, line = split(remembered(), strict=True), 1
    while True:
        try:
            for row in reader:
                yield line, row  # type: ignore[misc]
                line = reader.line_num + 1
            return
        except csv.Error:
            # A stray quote within one line harms nothing; one left open would swallow other rows.
            if reader.line_num > line or last.count('"') % 2 or len(last) > csv.field_size_limit():
                raise FieldkitError(
                    _(
                        "{source}, line {line}: a quotation mark is never closed, or a cell is "
                        "longer than {most} characters. Mend that line.",
                        source=source,
                        line=line,
                        most=csv.field_size_limit(),
                    )
                ) from None
            yield line, [*next(split([last]))]
            line += 1


def _blocks(content: bytes, separator: str, source: str) -> Iterator[RowBlock]:
    """At the csv module's own speed for as long as each row is one sound line."""
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True, strict=True)
    done = 0
    with contextlib.suppress(csv.Error):
        while (rows := list(islice(reader, BLOCK_ROWS))) and reader.line_num == done + len(rows):
            yield range(done + 1, reader.line_num + 1), rows  # type: ignore[misc]
            done = reader.line_num
        if not rows:
            return
    yield from in_blocks(islice(_rows(content, separator, source), done, None))


def _regularity(content: bytes, separator: str) -> int:
    """How many of the first rows split into the same number of cells."""
    try:
        rows = [*islice(csv.reader(_lines(content), delimiter=separator), HEAD_ROWS)]
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.values(), default=0)


def _is_standard(content: bytes, separator: str) -> bool:
    reader = csv.reader(_lines(content), delimiter=separator, strict=True)
    try:
        return bool(sum(1 for _row in reader))
    except csv.Error:
        return False


def text_sheets(raw: bytes, source: str, encoding: str | None) -> list[Sheet]:
    """The file under each separator that it may have, the likeliest first."""
    encoding = encoding or detect(raw, source)
    content = decode(raw, source, encoding).encode(errors="replace")
    if declared := re.match(rb'"?sep=([ -~\t])"?[\r\n]', content, re.IGNORECASE):
        separators = [declared[1].decode().replace('"', ",")]
        content = content[declared.end() - 1 :]
    else:
        scores = {mark: _regularity(content, mark) for mark in SEPARATORS}
        present = [mark for mark in SEPARATORS if scores[mark]] or [","]
        separators = sorted(present, key=lambda mark: -scores[mark])
        if len(present) == 1 and present != [","]:
            separators.append(",")  # a table of one column has no separator of its own
    # Some databases write a quote inside a cell as \" where the standard has "".
    if b'\\"' in content and not _is_standard(content, separators[0]):
        content = re.sub(rb'\\([\\"])', lambda m: b'""' if m[1] == b'"' else b"\\", content)
    size = max(content.count(b"\n"), content.count(b"\r"), 1)
    return [
        Sheet(source, "", partial(_blocks, content, mark, source), size, encoding, mark)
        for mark in separators
    ]
