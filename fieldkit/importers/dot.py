"""What Graphviz would draw for a DOT file."""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product

from fieldkit.importers.diagram import (
    Diagram,
    End,
    Group,
    Link,
    Node,
    Role,
    check_size,
    tidy,
    unescaped,
    without_markup,
)
from fieldkit.importers.dot_syntax import Attributes, Html, Operand, Subgraph, parse_dot

_FRAMELESS = ("none", "plain", "plaintext")
_NO_COLOUR = re.compile(r"none|transparent|invis|#[0-9a-f]{6}00", re.IGNORECASE)
_RECORD_FIELD = re.compile(r"(?:\\.|[^|{}\\])+")


@dataclass
class _Scope:
    """A graph or a subgraph. One with a name may be opened again, and goes on where it stopped."""

    group: Group
    node: ChainMap[str, str] = field(default_factory=ChainMap)
    edge: ChainMap[str, str] = field(default_factory=ChainMap)
    graph: Attributes = field(default_factory=dict)
    inner: dict[str, "_Scope"] = field(default_factory=dict)


def _text(label: str, meanings: Mapping[str, str]) -> str:
    """`meanings` gives the names for which \\N and \\G stand."""
    if isinstance(label, Html):
        return without_markup(re.sub(r"\\([NG])", lambda m: meanings.get(m[1], ""), label))
    label = re.sub(r"(?s)\\(.)", lambda m: meanings.get(m[1], m[0]), label)
    return tidy(unescaped(re.sub(r"(?s)\\(.)", lambda m: " " if m[1] in "nlr" else m[1], label)))


def _record_text(label: str) -> str:
    """The fields of a record, but for those that only show the name of their port."""
    texts = []
    for cell in _RECORD_FIELD.findall(label):
        port = re.search(r"(?<!\\)<([^<>]*)>", cell)
        text = cell.replace(port[0], " ", 1) if port else cell
        if not port or text.strip().casefold() != port[1].strip().casefold():
            texts.append(text)
    return " ".join(texts)


def _is_below(text: str | None, limit: float) -> bool:
    try:
        return float(text or "") < limit
    except ValueError:
        return False


def _is_invisible(attributes: Attributes) -> bool:
    return bool(re.search(r"\binvis(ible)?\b", attributes.get("style", "")))


def _node(key: str, attributes: Attributes, graph: str) -> Node:
    shape = attributes.get("shape", "").lower()
    written = attributes.get("label", "\\N")
    if shape in ("record", "mrecord") and not isinstance(written, Html):
        written = _record_text(written)
    name = _text(key, {})
    label = name if written == "\\N" else _text(written, {"N": key, "G": graph})
    label = label or _text(attributes.get("xlabel", ""), {"N": key, "G": graph})
    blank = not (label or attributes.get("image") or isinstance(written, Html))
    small = shape in (*_FRAMELESS, "circle", "diamond") or _is_below(attributes.get("width"), 0.2)
    role: Role = "text" if shape in _FRAMELESS else "note" if shape == "note" else "block"
    if shape == "point" or _is_invisible(attributes) or (blank and small):
        role = "junction"
    return Node(name, label, role)


class _Drawing:
    def __init__(self, text: str, source: str) -> None:
        self._source, self._graph = source, parse_dot(text, source)
        self._nodes: dict[str, Attributes] = {}
        self._edges: dict[object, tuple[str, str, Attributes]] = {}
        self._joined = 0
        self._root = _Scope(Group(self._graph.body.name or ""))
        self._scopes: dict[Group, _Scope] = {}
        self._run(self._graph.body, self._root)

    def _run(self, subgraph: Subgraph, scope: _Scope) -> None:
        for kind, attributes, operands in subgraph.statements:
            if kind != "draw":
                getattr(scope, kind).update(attributes)
                continue
            chain = [self._members(operand, scope) for operand in operands]
            for tails, heads in pairwise(chain):
                self._joined += len(tails) * len(heads)
                check_size(self._source, links=self._joined)
                for tail, head in product(tails, heads):
                    self._join(tail, head, scope, attributes)
            if len(chain) == 1 and isinstance(operands[0], list):
                for key in chain[0]:
                    self._nodes[key].update(attributes)

    def _members(self, operand: Operand, scope: _Scope) -> Mapping[str, None]:
        if isinstance(operand, list):
            members = dict.fromkeys(operand)
            for key in operand:
                if key not in self._nodes:
                    self._nodes[key] = dict(scope.node)
            check_size(self._source, nodes=len(self._nodes))
        else:
            group = Group(operand.name or "")
            inner = _Scope(group, scope.node.new_child(), scope.edge.new_child())
            if operand.name is not None:
                inner = scope.inner.setdefault(operand.name, inner)
            self._scopes[inner.group] = inner
            self._run(operand, inner)
            members = inner.group.members
        scope.group.members |= members
        return members

    def _join(self, tail: str, head: str, scope: _Scope, attributes: Attributes) -> None:
        """A strict graph has one line between two nodes, which later statements only restyle."""
        ends = (tail, head) if self._graph.directed else frozenset((tail, head))
        key = ends if self._graph.strict else len(self._edges)
        self._edges.setdefault(key, (tail, head, dict(scope.edge)))[2].update(attributes)

    def _link(self, ends: tuple[End, End], attributes: Attributes) -> Link:
        way = attributes.get("dir", "")
        if way not in ("forward", "back", "both", "none"):
            way = "forward" if self._graph.directed else "none"
        forward = way in ("forward", "both") and attributes.get("arrowhead") != "none"
        back = way in ("back", "both") and attributes.get("arrowtail") != "none"
        return Link(*ends, forward, back)

    def diagram(self) -> Diagram:
        name = self._root.group.id
        diagram = Diagram(_text(self._root.graph.get("label", ""), {"G": name}))
        diagram.nodes = {key: _node(key, each, name) for key, each in self._nodes.items()}
        for scope in self._scopes.values():
            scope.group.label = _text(scope.graph.get("label", ""), {"G": scope.group.id})
            diagram.groups.append(scope.group)
        compound = self._root.graph.get("compound", "").lower() in ("true", "yes", "1")
        clusters = {g.id: g for g in diagram.groups if compound and g.id.startswith("cluster")}

        def end(node: str, other: str, cluster: str) -> End:
            group = clusters.get(cluster)
            return group if group and node in group.members and other not in group.members else node

        for tail, head, attributes in self._edges.values():
            unseen = _is_invisible(attributes) or _is_below(attributes.get("penwidth"), 1e-9)
            if not (unseen or _NO_COLOUR.fullmatch(attributes.get("color", ""))):
                start = end(tail, head, attributes.get("ltail", ""))
                finish = end(head, tail, attributes.get("lhead", ""))
                diagram.links.append(self._link((start, finish), attributes))
        return diagram


def read_dot(text: str, source: str) -> Diagram:
    return _Drawing(text, source).diagram()
