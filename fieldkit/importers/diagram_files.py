"""Finding the block diagram in a file, and telling DOT from Mermaid."""

import re
from collections.abc import Iterator
from pathlib import Path

from fieldkit.encoding import decode, detect
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, read_limited
from fieldkit.i18n import _
from fieldkit.importers.diagram import outline_of
from fieldkit.importers.dot import read_dot
from fieldkit.importers.mermaid import is_flowchart, read_mermaid
from fieldkit.importers.outline import Outline

MAX_BYTES = 2 * MEGABYTE

_DOT_GAP = r"(?:\s+|//.*|#.*|/\*(?s:.*?)\*/)*+"
_DOT = re.compile(
    rf'{_DOT_GAP}(?:strict\b|digraph\b|graph\b{_DOT_GAP}(?:"[^"]*"|\w*){_DOT_GAP}\{{)',
    re.IGNORECASE,
)
_FENCE = re.compile(
    r"(?P<margin>[ \t>]*+)(?P<fence>```++|~~~++|:::++)[ \t{.]*+(?P<language>\w*+)[^`]*"
)
_LANGUAGES = ("mermaid", "dot", "graphviz", "gv", "")


def _fenced(text: str) -> Iterator[tuple[int, str, str]]:
    """Each block of code in Markdown: the lines before it, its language, and its text."""
    lines = text.split("\n")
    start, opening = 0, None
    for number, line in enumerate([*lines, None]):
        fence = _FENCE.fullmatch(line or "")
        if opening is None:
            # Three colons fence a diagram in some wikis, and mere remarks in others.
            if fence and (fence["fence"][0] != ":" or fence["language"] == "mermaid"):
                start, opening = number + 1, fence
        elif line is None or (
            fence and fence["fence"].startswith(opening["fence"]) and not fence["language"]
        ):
            margin = re.compile(rf"^[ \t>]{{0,{len(opening['margin'])}}}")
            code = (margin.sub("", inner) for inner in lines[start:number])
            yield start, opening["language"].lower(), "\n".join(code)
            opening = None


def _in_markdown(text: str, path: Path) -> str:
    """The one diagram, after as many empty lines as keep its line numbers."""
    blocks = [block for block in _fenced(text) if block[1] in _LANGUAGES]
    diagrams = [block for block in blocks if _DOT.match(block[2]) or is_flowchart(block[2])]
    if len(diagrams) > 1:
        raise FieldkitError(
            _(
                "{path} has several diagrams, at lines {lines}. Copy the block diagram into a "
                "file of its own.",
                path=path,
                lines=", ".join(str(start) for start, _language, _code in diagrams[:10]),
            )
        )
    # Any other kind of diagram is refused by its reader, which says what it found.
    for start, _language, code in diagrams or [block for block in blocks if block[1]]:
        return "\n" * start + code
    if path.suffix.lower() in (".md", ".markdown"):
        raise FieldkitError(
            _("{path} has no diagram. Put one between the lines ```mermaid and ```.", path=path)
        )
    return text


def diagram_outline(path: Path, encoding: str | None = None) -> Outline:
    content, source = read_limited(path, MAX_BYTES), str(path)
    charset = re.search(rb'charset\s*=\s*"?([\w-]+)', content)
    encoding = encoding or detect(content, source, charset[1].decode() if charset else None)
    text = re.sub(r"\r\n?", "\n", decode(content, source, encoding)).replace("\xa0", " ")
    text = text.rstrip("\x1a")
    if not (_DOT.match(text) or is_flowchart(text)):
        text = _in_markdown(text, path)
    if not text.strip():
        raise FieldkitError(_("{source} shows no blocks. Draw at least one.", source=source))
    as_dot = _DOT.match(text) or (path.suffix.lower() in (".dot", ".gv") and not is_flowchart(text))
    return outline_of((read_dot if as_dot else read_mermaid)(text, source), source)
