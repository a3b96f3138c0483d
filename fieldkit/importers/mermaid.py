"""What Mermaid would draw for a flowchart."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.diagram import (
    MOST_NESTING,
    MOST_WORDS,
    Diagram,
    Group,
    Link,
    Node,
    Role,
    check_size,
    mistake,
    tidy,
    too_deep,
    too_long,
    without_markup,
)
from fieldkit.text import shortened

_GAP = r"(?:[\s;]+|%%\{(?:[^%]|%(?!%))*?\}%%|%%.*)*+"
_FRONT_MATTER = r"---[ \t]*\n(?P<front>(?:.*\n)*?)[ \t]*---[ \t]*\n"
_OPENING = re.compile(rf"{_GAP}(?:{_FRONT_MATTER})?{_GAP}(?P<type>[\w-]*)")
_FLOWCHARTS = ("graph", "flowchart", "flowchart-elk", "flowchart-v2")

_END = r"[ \t]*(?=[;\n]|%%|\Z)"
_ID = r"(?:(?!%%|:::)[\w!#$%&'’ʼ*+.`?\\/:,№\u0300-\u036f]|-(?=[^>.\-])|=(?!=))++"
_QUOTED = r'"[^"]*"'
# Each opening of a shape, and what closes it. The longer come first.
_SHAPES = {
    "(((": r"\)\)\)",
    "((": r"\)\)",
    "([": r"\]\)",
    "(-": r"-\)",
    "(": r"\)",
    "[[": r"\]\]",
    "[(": r"\)\]",
    "[/": r"[/\\]\]",
    "[\\": r"[/\\]\]",
    "[": r"\]",
    "{{": r"\}\}",
    "{": r"\}",
    ">": r"\]",
}
_SHAPE_TEXT = rf'(?P<text>(?:{_QUOTED}|[^"\[\]{{}}()]|\([^"\[\]{{}}()\n]*\))*?)'
_LINE = r"(?P<line>--+[-xo>]|==+[=xo>]|-?\.+-[xo>]?|~~~+)"
# A link with its text inside: how it opens, and how it ends.
_SPLIT_LINES = {"--": r"--+[-xo>]", "==": r"==+[=xo>]", "-.": r"\.-[xo>]?"}

_STYLING = (
    r"(style|classDef|class|linkStyle)[ \t]+(?![-=&~<])((?:[^\s,;]+,[ \t]*)*+[^\s;]+)([^;\n]*)"
)

_JUNCTIONS = ("junction", "f-circ", "filled-circle", "fork", "join", "sm-circ", "small-circle")
_NOTES = ("comment", "brace", "brace-l", "brace-r", "braces")
_HIDDEN = re.compile(r"display:none|visibility:hidden|opacity:0(\.0*)?")
_NO_STROKE = re.compile(
    r"stroke-width:0(px)?|stroke:(none|transparent|#0000|#\w{6}00)|stroke-opacity:0"
)


def is_flowchart(text: str) -> bool:
    opening = _OPENING.match(text)
    return opening is not None and opening["type"] in _FLOWCHARTS


def _label(text: str) -> str:
    text = text.strip()
    if text.startswith('"`') and text.endswith('`"'):
        text = re.sub(r"\*+|(?<!\w)_+|(?<!_)_++(?!\w)", "", text[2:-2])
    text = re.sub(r"\bfa[bklrs]?:fa-[\w-]+|\\n", " ", text.replace('"', ""))
    text = re.sub(r"&?#(\w+);", lambda m: f"&#{m[1]};" if m[1].isdigit() else f"&{m[1]};", text)
    return without_markup(text)


def _has(style: re.Pattern[str], styles: Iterable[str]) -> bool:
    rules = (rule for text in styles for rule in text.lower().replace(" ", "").split(","))
    return any(style.fullmatch(rule.removesuffix("!important")) for rule in rules)


class _Flowchart:
    def __init__(self, text: str, source: str) -> None:
        self._text, self._source, self._at = text, source, 0
        self._nodes: dict[str, Node] = {}
        self._links: list[tuple[str, str, str, str]] = []
        """The tail, the head, the sign at the start of the line, and the line."""
        self._words = itertools.count(1)
        self._link_ids: set[str] = set()
        self._open: list[tuple[Group, int]] = []
        self._groups: dict[str, Group] = {}
        self._styles: dict[tuple[str, str], list[str]] = defaultdict(list)
        """By the keyword that gave them, and the name or number that it gave them to."""
        self._title = self._header()
        while self._take(_GAP) and self._at < len(text):
            self._statement()
        if self._open:
            raise self._mistake(_('this subgraph has no "end". Add it.'), self._open[-1][1])

    def _take(self, pattern: str) -> re.Match[str] | None:
        if match := re.compile(pattern).match(self._text, self._at):
            self._at = match.end()
        return match

    def _need(self, pattern: str) -> re.Match[str]:
        if match := self._take(pattern):
            return match
        rest = self._text[self._at :].partition("\n")[0].strip()
        line = self._text[: self._at].rstrip().rpartition("\n")[2].strip()
        raise self._mistake(
            _(
                'the flowchart cannot be read at "{text}". Check the brackets and the arrows. An '
                "id has no spaces, and a label with brackets needs quotes.",
                text=shortened(rest or line, 30),
            ),
            min(self._at, len(self._text.rstrip())),
        )

    def _mistake(self, message: str, position: int) -> FieldkitError:
        return mistake(self._source, self._text, position, message)

    def _header(self) -> str:
        opening = self._need(_OPENING.pattern)
        if opening["type"] not in _FLOWCHARTS:
            message = _(
                'only a flowchart can be imported, and this starts with "{word}". Start it with '
                '"flowchart LR" for Mermaid, or with "digraph" for DOT.',
                word=shortened(self._text[opening.start("type") :].partition("\n")[0].strip(), 30),
            )
            raise self._mistake(message, opening.start("type"))
        self._take(r"[ \t]+(?:T[BD]|B[TR]|LR|RL|[<>^v])(?!\w)")
        self._need(_END)
        title = re.search(r"(?m)\A\s*title:(.*)|^title:(.*)", opening["front"] or "")
        return tidy(title[1] or title[2] or "").strip("\"'") if title else ""

    def _statement(self) -> None:
        start = self._at
        if self._take(r"acc(?:Title|Descr)[ \t]*(?::.*|\{[^}]*\})|direction[ \t]+[A-Z]{2}\b"):
            return
        if self._take(rf'click[ \t]+(?=\w)(?:{_QUOTED}|[^";\n])*'):
            return
        if rule := self._take(_STYLING):
            for name in rule[2].split(","):
                self._styles[rule[1], name.strip()].append(rule[3].strip())
        elif self._take(r"subgraph(?![\w-])"):
            self._open_group(start)
        elif self._take(r"end(?=[\s;]|%%|\Z)"):
            self._close_group(start)
        elif self._take(rf"(?:graph|flowchart)[ \t]+[A-Z]{{2}}{_END}"):
            message = _("a second diagram starts here. Put each one in a file of its own.")
            raise self._mistake(message, start)
        else:
            self._chain()

    def _open_group(self, start: int) -> None:
        heading = self._need(
            rf'((?:{_QUOTED}|(?!%%)[^";\n\[])*+)(?:\[((?:{_QUOTED}|[^"\]\n])*)\])?'
        )
        self._need(_END)
        name = heading[1].strip().strip('"')
        group = self._groups.get(name) if name else None
        self._open.append((group or Group(name, _label(heading[2] or heading[1])), start))
        if len(self._open) > MOST_NESTING:
            raise self._mistake(too_deep(), start)

    def _close_group(self, start: int) -> None:
        """A node is in the group that closes first, of those that name it."""
        if not self._open:
            raise self._mistake(_('this "end" has no subgraph. Remove it.'), start)
        group = self._open.pop()[0]
        for other in self._groups.values():
            if other is not group:
                for key in other.members.keys() & group.members.keys():
                    del group.members[key]
        key = group.id or f" {len(self._groups)}"
        self._groups[key] = group
        check_size(self._source, nodes=len(self._groups))
        if self._open:
            self._open[-1][0].members[key] = None

    def _chain(self) -> None:
        tails = self._node_list()
        while link := self._link():
            heads = self._node_list()
            check_size(self._source, links=len(self._links) + len(tails) * len(heads))
            self._links += [(tail, head, *link) for tail in tails for head in heads]
            tails = heads
        self._take(r"[ \t]+")
        self._need(_END)

    def _link(self) -> tuple[str, str] | None:
        start = r"\s*+(?:(?P<id>[\w-]+)@)?(?P<sign>[xo<]?)"
        if link := self._take(start + _LINE):
            line = link["line"]
            self._take(rf'\s*\|(?:{_QUOTED}|[^"|])*+\|')
        elif link := self._take(start + r"(?P<opening>--|==|-\.)"):
            line = self._need(rf'(?:{_QUOTED}|[^"\n])*?({_SPLIT_LINES[link["opening"]]})')[1]
        else:
            return None
        self._take(r"\s+")
        if link["id"]:
            self._link_ids.add(link["id"])
        return link["sign"], line

    def _node_list(self) -> list[str]:
        keys = [self._node()]
        while self._take(r"[ \t]*&[ \t]*"):
            keys.append(self._node())
        return keys

    def _node(self) -> str:
        key = self._need(_ID)[0]
        if next(self._words) > MOST_WORDS:
            raise self._mistake(too_long(), self._at)
        node = self._nodes.get(key) or Node(tidy(key), key)
        if (text := self._shape()) is not None:
            node = node._replace(label=_label(text))
        while more := self._take(rf'@\{{((?:{_QUOTED}|[^"}}])*+)\}}|:::(\w+(?:-\w+)*)'):
            if more[2]:
                self._styles["class", key].append(more[2])
            else:
                node = _with_properties(node, more[1])
        if key not in self._link_ids:
            self._nodes[key] = node
            check_size(self._source, nodes=len(self._nodes))
            if self._open:
                self._open[-1][0].members[key] = None
        return key

    def _shape(self) -> str | None:
        """The text in the brackets that follow an id."""
        start = self._at
        self._take(r"[ \t]+(?=[\[({])")
        for opening, closing in _SHAPES.items():
            if self._text.startswith(opening, self._at) and (
                shape := self._take(re.escape(opening) + _SHAPE_TEXT + closing)
            ):
                return shape["text"]
        self._at = start
        return None

    def _is_hidden(self, key: str) -> bool:
        classes = (n.strip() for names in self._styles["class", key] for n in names.split(","))
        styles = [style for name in classes for style in self._styles["classDef", name]]
        return _has(_HIDDEN, [*styles, *self._styles["style", key]])

    def _nodes_inside(self, group: Group, frames: dict[str, Group]) -> dict[str, None]:
        found: dict[str, None] = {}
        waiting = [group]
        for each in waiting:
            for key in each.members:
                if key not in frames:
                    found[key] = None
                elif frames[key] not in waiting:
                    waiting.append(frames[key])
        return found

    def diagram(self) -> Diagram:
        frames = {key: group for key, group in self._groups.items() if group.members}
        diagram = Diagram(self._title, groups=[*frames.values()])
        # A subgraph with nothing in it is drawn as a node.
        empty = {
            k: Node(g.id, g.label) for k, g in self._groups.items() if k not in frames and g.id
        }
        for key, node in (self._nodes | empty).items():
            if key not in frames:
                unseen = not node.label or self._is_hidden(key)
                diagram.nodes[key] = node._replace(role="junction") if unseen else node
        inside = [self._nodes_inside(group, frames) for group in frames.values()]
        for group, members in zip(frames.values(), inside, strict=True):
            group.members = {key: None for key in members if key in diagram.nodes}
        for number, (tail, head, sign, line) in enumerate(self._links):
            styles = self._styles["linkStyle", str(number)] or self._styles["linkStyle", "default"]
            unseen = line[0] == "~" or _has(_HIDDEN, styles) or _has(_NO_STROKE, styles)
            if not unseen and all(end in diagram.nodes or end in frames for end in (tail, head)):
                both = sign + line[-1] in ("<>", "xx", "oo")
                ends = frames.get(tail, tail), frames.get(head, head)
                diagram.links.append(Link(*ends, line[-1] in "xo>", both))
        return diagram


def _with_properties(node: Node, text: str) -> Node:
    """The node as `@{ shape: rect, label: "Mixer" }` leaves it."""
    pairs = re.findall(rf"""\b(\w++)"?[ \t]*:[ \t]*({_QUOTED}|'[^']*'|[^,\n]*)""", text)
    properties = {key: value.strip() for key, value in pairs}
    if "label" in properties:
        node = node._replace(label=_label(re.sub(r"^'(.*)'$", r"\1", properties["label"])))
    if shape := properties.get("shape", "").strip("\"'"):
        role: Role = "note" if shape in _NOTES else "text" if shape == "text" else "block"
        node = node._replace(role="junction" if shape in _JUNCTIONS else role)
    return node


def read_mermaid(text: str, source: str) -> Diagram:
    return _Flowchart(text, source).diagram()
