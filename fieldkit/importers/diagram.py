"""What a block diagram shows, in DOT or in Mermaid, and the outline that it gives."""

import html
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.importers.outline import Outline
from fieldkit.importers.outline_entries import output_check
from fieldkit.text import shortened

MOST_NODES = 1_000
MOST_LINKS = 20_000
MOST_WORDS = 50_000
MOST_NESTING = 32
LONGEST_ID = 190
"""It leaves room for the ending of a check's id."""

Role = Literal["block", "junction", "note", "text"]
"""`text` has no frame. It is a block if it is wired like one, and otherwise a caption."""

_LEGEND = re.compile(r"legend|легенда|умовні позначення|условные обозначения", re.IGNORECASE)
_LEGEND_GROUP = re.compile(rf"{_LEGEND.pattern}|key|notes|примітки|позначення", re.IGNORECASE)
_BREAK = re.compile(r"</?(?:br|hr|vr|td|tr|p|div|li)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<!--[^<>]*-->|</?[A-Za-z][^<>]*>")


class Node(NamedTuple):
    id: str
    label: str
    role: Role = "block"


@dataclass(eq=False)
class Group:
    """A frame round some nodes."""

    id: str
    label: str = ""
    members: dict[str, None] = field(default_factory=dict)
    """The keys of its nodes, with those of the groups inside it."""


End = str | Group


class Link(NamedTuple):
    """A visible line, from the end that was written first."""

    tail: End
    head: End
    forward: bool
    back: bool
    """Whether an arrow points at the head, and at the tail."""


@dataclass
class Diagram:
    title: str = ""
    nodes: dict[str, Node] = field(default_factory=dict)
    groups: list[Group] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


def tidy(text: str) -> str:
    """A label on one line."""
    return " ".join(re.sub("[\x00-\x1f\x7f-\x9f]", " ", unicodedata.normalize("NFC", text)).split())


def unescaped(text: str) -> str:
    """With its entities read. Without its semicolon, `&para` is only text."""
    return re.sub(r"&#?\w{1,32};", lambda entity: html.unescape(entity[0]), text)


def without_markup(text: str) -> str:
    return tidy(unescaped(_TAG.sub("", _BREAK.sub(" ", text))))


def mistake(source: str, text: str, position: int, message: str) -> FieldkitError:
    line = text.count("\n", 0, position) + 1
    return FieldkitError(_("{source}, line {line}: {what}", source=source, line=line, what=message))


def too_deep() -> str:
    return _("groups nest deeper than the limit of {most} levels.", most=MOST_NESTING)


def too_long() -> str:
    return _("the diagram has more than the limit of {most} words and signs.", most=MOST_WORDS)


def check_size(source: str, nodes: int = 0, links: int = 0) -> None:
    if nodes > MOST_NODES or links > MOST_LINKS:
        raise FieldkitError(
            _(
                "{source} has more than the limit of {nodes} nodes, {nodes} groups or {links} "
                "arrows. Split the equipment into several diagrams.",
                source=source,
                nodes=MOST_NODES,
                links=MOST_LINKS,
            )
        )


Feeds = dict[str, dict[str, None]]
"""For each node, those that an arrow joins it to, in the order of the drawing."""


def _reached(starts: Iterable[str], steps: Feeds, within: Mapping[str, object]) -> dict[str, None]:
    """The starts, and whatever they lead to. Only a node `within` leads further."""
    found = dict.fromkeys(starts)
    waiting = [*found]
    for key in waiting:
        for other in steps.get(key, ()) if key in within else ():
            if other not in found:
                found[other] = None
                waiting.append(other)
    return found


def _ends(members: Mapping[str, None], ahead: Feeds, behind: Feeds) -> list[str]:
    """The members that no other member leads to, and those in loops that these do not reach."""
    first = [key for key in members if not any(other in members for other in behind[key])]
    reached = _reached(first, ahead, members)
    return first + [key for key in members if key not in reached]


class _Wiring:
    def __init__(self, diagram: Diagram, source: str) -> None:
        self._diagram, self._source = diagram, source
        self.remarks: list[str] = []
        left_out = self._annotations()
        nodes = {key: node for key, node in diagram.nodes.items() if key not in left_out}
        self._junctions = {key: None for key, node in nodes.items() if node.role == "junction"}
        self.blocks = {key: node for key, node in nodes.items() if key not in self._junctions}
        self._note(N_("Left out as legends or notes: {names}."), map(self._name, left_out))
        self._note(N_("Read as points on a wire: {names}."), map(self._name, self._junctions))
        links = [link for link in diagram.links if not left_out.keys() & {link.tail, link.head}]
        arrows, lines = self._directed(links)
        self.inputs = self._with_groups(arrows)
        plain = [f"{self._name(link.tail)} - {self._name(link.head)}" for link in lines]
        if plain and not any(self.inputs.values()):
            raise FieldkitError(
                _(
                    "The lines in {source} have no arrowheads, so it does not show what feeds "
                    'what. Draw arrows: "digraph" and -> in DOT, or --> in Mermaid.',
                    source=source,
                )
            )
        self._note(N_("These lines have no arrowhead, so they give no input: {names}."), plain)
        feeding = {key for inputs in self.inputs.values() for key in inputs}
        alone = (key for key in self.blocks if key not in feeding and not self.inputs[key])
        self._note(N_("No arrow joins these blocks to another: {names}."), map(self._name, alone))

    def _name(self, end: End) -> str:
        return (end.label or end.id) if isinstance(end, Group) else self._diagram.nodes[end].id

    def _note(self, message: str, names: Iterable[str]) -> None:
        if listed := ", ".join(dict.fromkeys(names)):
            self.remarks.append(_(message, names=shortened(listed, 200)))

    def _annotations(self) -> dict[str, None]:
        nodes, links = self._diagram.nodes, self._diagram.links
        linked = {end for link in links for end in (link.tail, link.head)}
        found: dict[str, None] = {}
        for group in self._diagram.groups:
            names = (group.label.rstrip(":"), re.sub(r"(?i)^cluster[\W_]*", "", group.id))
            if any(map(_LEGEND_GROUP.fullmatch, names)) and all(
                (link.tail in group.members) == (link.head in group.members)
                and group not in (link.tail, link.head)
                for link in links
            ):
                found |= group.members
        arrows = [arrow for link in links for arrow in _arrows(link)]
        passing = {tail for tail, _head in arrows} & {head for _tail, head in arrows}
        wired = [node.role for key, node in nodes.items() if key in linked and key not in found]
        frameless = not wired or wired.count("text") > wired.count("block")
        for key, node in nodes.items():
            caption = node.role == "text" and not frameless
            legend = _LEGEND.fullmatch(node.id) or _LEGEND.match(node.label)
            if (node.role == "note" and key not in passing) or (
                (caption or legend) and key not in linked
            ):
                found[key] = None
        return found

    def _directed(self, links: list[Link]) -> tuple[list[tuple[End, End]], list[Link]]:
        """The arrows, and the lines whose direction is unknown.

        A plain line at a junction takes its direction from the arrows on the same wire.
        """
        arrows = [arrow for link in links for arrow in _arrows(link)]
        junctions = self._junctions
        joined: Feeds = defaultdict(dict)
        for tail, head, *_arrowheads in links:
            if tail in junctions and head in junctions:
                joined[tail][head] = joined[head][tail] = None
        drained = _reached(
            (a for a, b in arrows if a in junctions and b not in junctions), joined, junctions
        )
        fed = _reached(
            (b for a, b in arrows if b in junctions and a not in junctions), joined, junctions
        )
        lines = []
        for link in (link for link in links if not (link.forward or link.back)):
            tail, head = link.tail, link.head
            point, other = (tail, head) if tail in junctions else (head, tail)
            if other in junctions:
                arrows += [(tail, head), (head, tail)]
            elif point in drained and point in fed:
                arrows.append((tail, head))
            elif point in drained or point in fed:
                arrows.append((other, point) if point in drained else (point, other))
            elif tail != head:
                lines.append(link)
        return arrows, lines

    def _through_junctions(self, arrows: Iterable[tuple[str, str]]) -> Feeds:
        behind: Feeds = defaultdict(dict)
        for tail, head in arrows:
            behind[head][tail] = None
        inputs, count = {}, 0
        for key in self.blocks:
            found = _reached(behind[key], behind, self._junctions)
            inputs[key] = {other: None for other in found if other in self.blocks and other != key}
            check_size(self._source, links=(count := count + len(inputs[key])))
        return inputs

    def _with_groups(self, arrows: list[tuple[End, End]]) -> Feeds:
        """An arrow into a group feeds its first blocks, and one out of it leaves its last."""
        plain = [(a, b) for a, b in arrows if isinstance(a, str) and isinstance(b, str)]
        to_groups = [(a, b) for a, b in arrows if isinstance(a, Group) or isinstance(b, Group)]
        # An arrow between two inner groups decides which blocks of the outer one are the first.
        to_groups.sort(key=lambda ends: max(len(e.members) for e in ends if isinstance(e, Group)))
        behind = self._through_junctions(plain)
        ahead: Feeds = {key: {} for key in self.blocks}
        for head in behind:
            for tail in behind[head]:
                ahead[tail][head] = None

        def blocks(end: End, one: Feeds, other: Feeds) -> list[str]:
            if isinstance(end, str):
                return [end]
            return _ends({key: None for key in end.members if key in self.blocks}, one, other)

        for start, end in dict.fromkeys(to_groups):
            tails, heads = blocks(start, behind, ahead), blocks(end, ahead, behind)
            check_size(self._source, links=len(plain) + len(tails) * len(heads))
            for tail, head in ((tail, head) for tail in tails for head in heads if tail != head):
                plain.append((tail, head))
                if tail in self.blocks and head in self.blocks:
                    ahead[tail][head] = behind[head][tail] = None
        self._note(
            N_("An arrow at a group was joined to its first or last blocks: {names}."),
            (self._name(end) for ends in to_groups for end in ends if isinstance(end, Group)),
        )
        return self._through_junctions(plain)


def _arrows(link: Link) -> Iterator[tuple[End, End]]:
    if link.forward:
        yield link.tail, link.head
    if link.back:
        yield link.head, link.tail


def outline_of(diagram: Diagram, source: str) -> Outline:
    wiring = _Wiring(diagram, source)
    if not wiring.blocks:
        raise FieldkitError(_("{source} shows no blocks. Draw at least one.", source=source))
    subsystems, checks, ids = [], [], set()
    for key, node in wiring.blocks.items():
        if not 0 < len(node.id) <= LONGEST_ID or node.id in ids:
            raise FieldkitError(
                _(
                    '{source}: the node "{name}" needs an id of its own, of at most {most} '
                    "characters. Put any longer text in its label.",
                    source=source,
                    name=shortened(node.id or node.label),
                    most=LONGEST_ID,
                )
            )
        ids.add(node.id)
        inputs = [wiring.blocks[other].id for other in wiring.inputs[key]]
        name = {"name": node.label} if node.label not in ("", node.id) else {}
        subsystems.append({"id": node.id, **name, "inputs": inputs})
        checks.append(output_check(node.id, node.label or node.id))
    title = {"name": diagram.title} if diagram.title else {}
    return Outline("diagram", {**title, "subsystem": subsystems, "check": checks}, wiring.remarks)
