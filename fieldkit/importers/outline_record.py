"""The record of the last outlines, in comments at the end of a catalog.

So it needs no key of its own, and goes wherever the file goes. It is packed, since "replace all" in
an editor would otherwise change it too, and the designer's change would pass for the source's.
"""

import base64
import json
import re
import zlib
from pathlib import Path

from fieldkit.catalog.reader import MAX_BYTES
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.outline_merge import Entries
from fieldkit.importers.outline_text import statements

Records = dict[str, Entries]
"""By the kind of source."""

_HEADING = "#: What the last import proposed, packed. The next one needs it to know your changes.\n"
_LINE = re.compile(r"#: ([0-9A-Z=]{8,})\s*")
_WIDTH = 96


def record_text(records: Records) -> str:
    packed = base64.b32encode(zlib.compress(json.dumps(records).encode())).decode()
    lines = (f"#: {packed[at : at + _WIDTH]}\n" for at in range(0, len(packed), _WIDTH))
    return "\n" + _HEADING + "".join(lines)


def split_record(text: str, path: Path) -> tuple[str, Records]:
    """The text without its record, and what that holds."""
    packed: list[str] = []
    others: list[str] = []
    for statement in statements(text):
        if statement.startswith("#: What the last import"):
            others[-1:] = [line for line in others[-1:] if line.strip()]
        elif line := _LINE.fullmatch(statement):
            packed.append(line[1])
        else:
            others.append(statement)
    if not packed:
        return "".join(others), {}
    try:
        unpacked = zlib.decompressobj().decompress(base64.b32decode("".join(packed)), 4 * MAX_BYTES)
        return "".join(others), dict(json.loads(unpacked))
    except (ValueError, TypeError, RecursionError, zlib.error):
        raise FieldkitError(
            _(
                "The record of the last import in {path} is damaged. Delete the lines that start "
                'with "#:", and import again.',
                path=path,
            )
        ) from None
