"""Which files give an outline, and what reads each kind."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from fieldkit.circuits.circuit import NetlistOptions, read_circuit
from fieldkit.circuits.ngspice import SECONDS
from fieldkit.encoding import unicode_encoding
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.diagram_files import diagram_outline
from fieldkit.importers.netlist_outline import netlist_outline
from fieldkit.importers.outline import Outline


class Source(NamedTuple):
    suffixes: tuple[str, ...]
    content: str
    """A pattern that a line of such a file starts with, for a suffix that says nothing."""


DIAGRAM = Source(
    (".dot", ".gv", ".mmd", ".mermaid", ".md", ".markdown"),
    r'(strict\s+)?(di)?graph\s*+("[^"]*"|\w*)\s*+\{|(```|~~~)+[ {]*mermaid'
    r"|(graph|flowchart)([ \t]+(T[BD]|BT|LR|RL))?[ \t]*(;|%%|$)"
    r"|(sequence|class|state|er)Diagram(-v2)?[ \t]*$",
)
# A schematic is listed so that it gets the advice to export its netlist.
NETLIST = Source(
    (".cir", ".net", ".sp", ".spi", ".spice", ".ckt", ".asc", ".kicad_sch", ".kicad_pcb"),
    r"\.(subckt|model|backanno|end)\b",
)
SOURCES = (DIAGRAM, NETLIST)
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SAMPLE = 100_000


def _start(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_SAMPLE)
    except OSError:
        return ""
    text = content.decode(unicode_encoding(content) or "utf-8", "replace")
    return text.removeprefix("\ufeff").replace("\r", "\n")


def _source(path: Path) -> Source | None:
    suffix = path.suffix.lower()
    if found := next((source for source in SOURCES if suffix in source.suffixes), None):
        return found
    start = _start(path) if suffix not in _TABLE_SUFFIXES and path.is_file() else ""
    return next((s for s in SOURCES if re.search(rf"(?im)^[ \t]*(?:{s.content})", start)), None)


def read_outline(
    files: Sequence[Path],
    encoding: str | None = None,
    options: NetlistOptions | None = None,
    seconds: float = SECONDS,
    progress: Callable[[float], object] = lambda fraction: None,
) -> Outline | None:
    """The outline that a file proposes, or None if the files are tables.

    The last three arguments are for a netlist, which is simulated.
    """
    if not (path := next(filter(_source, files), None)):
        return None
    if len(files) > 1:
        raise FieldkitError(_("Import {path} by itself, with no other file.", path=path))
    if _source(path) == NETLIST:
        return netlist_outline(read_circuit(path, options, encoding), seconds, progress)
    return diagram_outline(path, encoding)
