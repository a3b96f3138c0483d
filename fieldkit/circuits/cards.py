"""The statements of a netlist and of the files that it includes. SPICE calls each one a card."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from fieldkit.encoding import decode
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, is_folder, read_limited
from fieldkit.i18n import _
from fieldkit.text import shortened

MAX_BYTES = 32 * MEGABYTE
MAX_INCLUDES = 500
MAX_INCLUDE_DEPTH = 20
MAX_CARD_LENGTH = 100_000

_COMMENT = re.compile(r"^[*#$].*|(?:;|\s\$(?![gG]_)|(?<!\S)//).*")
_WORD_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[{}'"]|\s+|[^\s{}'"]+""")
# LTspice names its own libraries in every netlist, whether or not a part needs them.
_LTSPICE_LIBRARY = re.compile(r"standard\.(?:dio|bjt|mos|jft|res|cap|ind)", re.IGNORECASE)
_SCHEMATIC = re.compile(
    r"\s*(?:\((?:kicad_|export\b)|Version \d+(?:\.\d+)?\s+SHEET |EESchema |<\?xml)"
)
_LIKE_A_PART = re.compile(r"[RCLVI]\w*\s+\S+\s+\S+\s+(?:[ad]c\s+)?[-\d.{]\S*", re.IGNORECASE)


class Card(NamedTuple):
    source: str
    line: int
    text: str
    included: bool = False

    @property
    def keyword(self) -> str:
        return self.text.split(maxsplit=1)[0].lower()

    @property
    def place(self) -> str:
        return _("{source}, line {line}", source=self.source, line=self.line)

    def remark(self, message: str) -> str:
        return f"{self.place}: {message}"

    def refusal(self, message: str) -> FieldkitError:
        return FieldkitError(self.remark(message))


def words_of(text: str) -> list[str]:
    """An expression in braces or quotes is one word, and so is `name = value`."""
    words, depth = [""], 0
    for piece in _WORD_PIECE.findall("=".join(map(str.strip, text.split("=")))):
        depth += {"{": 1, "}": -1}.get(piece, 0)
        if piece.isspace() and depth <= 0:
            words.append("")
        else:
            words[-1] += piece
    return [word for word in words if word]


class CardReader:
    """Files are opened only within the netlist's folder and the `libraries` that the user names."""

    def __init__(self, path: Path, libraries: Sequence[Path], encoding: str | None) -> None:
        self._path, self._encoding = path, encoding
        for folder in libraries:
            if not is_folder(folder):
                raise FieldkitError(_("--library: there is no folder {path}.", path=folder))
        self._folders = [Path(os.path.realpath(each)) for each in (path.parent, *libraries)]
        self._includes = self._size = 0
        self.remarks: list[str] = []

    def cards(self) -> list[Card]:
        text = self._text(self._path, self._encoding)
        if _SCHEMATIC.match(text):
            message = _(
                "{path} is a schematic or a board's netlist. Export a SPICE netlist from your "
                "editor, and give that file.",
                path=self._path,
            )
            raise FieldkitError(message)
        title, _end, rest = text.partition("\n")
        if _LIKE_A_PART.fullmatch(title.strip()):
            message = _(
                "SPICE takes the first line for a title. If this is a part, put a title above it."
            )
            self.remarks.append(Card(str(self._path), 1, title).remark(message))
        if not title.lstrip().startswith("."):
            text = f"\n{rest}"
        return list(self._expanded(self._path, [*_joined(text, str(self._path))], "", ()))

    def _text(self, path: Path, encoding: str | None) -> str:
        content = read_limited(path, MAX_BYTES)
        self._size += len(content)
        # DOS ended a file with Ctrl+Z, and makers' libraries still carry it.
        return re.sub(r"\r\n?", "\n", decode(content, str(path), encoding)).replace("\x1a", "")

    def _expanded(
        self, path: Path, cards: Sequence[Card], section: str, above: tuple[tuple[Path, str], ...]
    ) -> Iterator[Card]:
        """A file's cards, or one `section` of them, with the included files in their places."""
        current, control = "", None
        sections, has_sections = {""}, any(card.keyword == ".endl" for card in cards)
        for card in cards:
            keyword = card.keyword
            if control:
                control = None if keyword == ".endc" else control
            elif keyword == ".control":
                control = card
                self.remarks.append(card.remark(_("the control block is not run.")))
            elif keyword == ".lib" and has_sections and _begins_section(card):
                sections.add(current := _file_and_section(card)[0].lower())
            elif keyword == ".endl":
                current = ""
            elif keyword == ".end" and not above:
                break
            elif current != section:
                continue
            elif keyword in (".include", ".inc", ".incl", ".lib"):
                yield from self._included(card, path, (*above, (path, section)))
            else:
                yield card._replace(included=bool(above))
        if control:
            raise control.refusal(_("this control block has no end. Add a line .endc."))
        if section not in sections:
            words = {"path": path, "name": shortened(section)}
            raise FieldkitError(_('{path} has no section "{name}". Check the .lib line.', **words))

    def _included(
        self, card: Card, within: Path, above: tuple[tuple[Path, str], ...]
    ) -> Iterator[Card]:
        name, section = _file_and_section(card)
        if (path := self._find(card, name, within.parent)) is None:
            return
        if (path, section.lower()) in above or len(above) > MAX_INCLUDE_DEPTH:
            message = _(
                "the files include each other, or nest deeper than {most}. Remove this line.",
                most=MAX_INCLUDE_DEPTH,
            )
            raise card.refusal(message)
        self._includes += 1
        if self._includes > MAX_INCLUDES or self._size > MAX_BYTES:
            words = {"most": MAX_INCLUDES, "size": MAX_BYTES // MEGABYTE}
            message = _(
                "more than {most} files or {size} MB are included. Include only the models that "
                "the circuit needs.",
                **words,
            )
            raise card.refusal(message)
        cards = [*_joined(self._text(path, None), str(path))]
        yield from self._expanded(path, cards, section.lower(), above)

    def _find(self, card: Card, name: str, beside: Path) -> Path | None:
        """A path from another computer is looked for by its last name in each allowed folder."""
        written = name.replace("\\", "/").replace("\0", "").replace("${KIPRJMOD}/", "")
        last = PureWindowsPath(written).name
        places = [folder / written for folder in (beside, *self._folders)]
        places += [_in_any_case(folder, last) for folder in (places[0].parent, *self._folders)]
        real = [Path(os.path.realpath(place)) for place in places]
        allowed = [path for path in real if any(map(path.is_relative_to, self._folders))]
        if found := next(filter(os.path.isfile, allowed), None):
            if real[0] not in allowed and not _LTSPICE_LIBRARY.fullmatch(last):
                message = _("{path} is read in place of {name}.", path=found, name=shortened(name))
                self.remarks.append(card.remark(message))
            return found
        if _LTSPICE_LIBRARY.fullmatch(last):
            return None
        if real[0] in allowed and not PureWindowsPath(written).drive:
            message = _(
                'there is no file "{name}". Put it beside the netlist, or name its folder with '
                "--library FOLDER.",
                name=shortened(name, 200),
            )
        else:
            message = _(
                '"{name}" is outside the netlist\'s folder, so it is not opened. Copy it beside '
                "the netlist, or allow its folder with --library FOLDER.",
                name=shortened(name, 200),
            )
        raise card.refusal(message)


def _in_any_case(folder: Path, name: str) -> Path:
    """Windows ignores the letter case of a file's name, and so do the netlists written there."""
    try:
        return min(path for path in folder.iterdir() if path.name.casefold() == name.casefold())
    except (OSError, ValueError):
        return folder / name


def _file_and_section(card: Card) -> tuple[str, str]:
    rest = card.text[len(card.keyword) :].strip()
    if quoted := re.match(r"""(["'])(.*?)\1\s*(\S*)""", rest):
        return quoted[2], quoted[3] if card.keyword == ".lib" else ""
    name, _space, last = rest.replace("\t", " ").rpartition(" ")
    # LTspice puts no quotes around a path with spaces.
    is_section = card.keyword == ".lib" and name and not re.search(r"[./\\]", last)
    return (name.strip(), last) if is_section else (rest, "")


def _begins_section(card: Card) -> bool:
    name, section = _file_and_section(card)
    return not section and not re.search(r"[./\\]", name)


def _joined(text: str, source: str) -> Iterator[Card]:
    """Each statement as one line, without its comments."""
    statements: list[tuple[int, list[str]]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        if not (line := _COMMENT.sub("", whole.strip()).strip()):
            continue
        if statements and (line.startswith("+") or statements[-1][1][-1].endswith("\\\\")):
            statements[-1][1].append(line.removeprefix("+"))
        else:
            statements.append((number, [line]))
    for number, lines in statements:
        card = Card(source, number, " ".join(line.removesuffix("\\\\") for line in lines).strip())
        if len(card.text) > MAX_CARD_LENGTH:
            message = _(
                "the line is longer than {most} characters. Check that this is a netlist.",
                most=MAX_CARD_LENGTH,
            )
            raise card.refusal(message)
        if card.text:
            yield card
