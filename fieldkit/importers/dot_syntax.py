"""The statements of a DOT file, as pydot parses them.

pydot's time doubles with each level of braces, its errors name the outermost brace, and it refuses
some things that Graphviz takes, such as `a, b -> c` or `№` in a name. So it is given what stands in
each pair of braces by itself, with a plain word in place of each name and each inner pair.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.diagram import (
    MOST_NESTING,
    MOST_WORDS,
    check_size,
    mistake,
    too_deep,
    too_long,
)
from fieldkit.text import shortened

_TOKEN = re.compile(
    r"""(?P<space>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
    |(?P<quoted>"(?:\\.|[^"\\])*+")
    |(?P<mark>->|--|[][{}=;,:+])
    |(?P<name>-[\d.]+|(?:[\w.]|[^\x00-\x7f\s“”«»–—→])+)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPED = {'"': '"', "\n": ""}
_DEFAULTS = ("graph", "node", "edge")
_KEYWORDS = ("strict", "digraph", "subgraph", *_DEFAULTS)


class Html(str):
    """A text that stood between < and >."""


class _Token(NamedTuple):
    kind: str
    """`name`, or the keyword or the mark itself."""
    text: str
    position: int


Attributes = dict[str, str]


@dataclass(eq=False)
class Subgraph:
    name: str | None
    statements: list["Statement"] = field(default_factory=list)


Operand = list[str] | Subgraph
"""Some nodes, or what stands in a pair of braces."""


class Statement(NamedTuple):
    kind: str
    """`graph`, `node` or `edge` for defaults, and otherwise `draw`."""
    attributes: Attributes
    operands: list[Operand]
    """One to declare, or a chain to join."""


class Graph(NamedTuple):
    body: Subgraph
    directed: bool
    strict: bool


class _Parser:
    def __init__(self, text: str, source: str) -> None:
        self._text, self._source = text, source
        self._tokens = [*self._scan(), _Token("end", "", len(text.rstrip()))][::-1]
        self._operands: dict[str, Operand] = {}
        self._names: dict[str, _Token] = {}
        self._arrow, self._groups = "->", itertools.count()

    def _mistake(self, position: int, message: str) -> FieldkitError:
        return mistake(self._source, self._text, position, message)

    def _unexpected(self, position: int) -> FieldkitError:
        rest = shortened(self._text[position:].partition("\n")[0].strip(), 30)
        message = _(
            'DOT cannot be read at "{text}". Check the brackets and the arrows, and put straight '
            "quotes round a name that has spaces or signs.",
            text=rest,
        )
        return self._mistake(position, message)

    def _unclosed(self, position: int) -> FieldkitError:
        mark = "/*" if self._text.startswith("/*", position) else self._text[position]
        return self._mistake(position, _("{mark} is never closed. Close it.", mark=mark))

    def _html_end(self, start: int) -> int:
        depth = 0
        for bracket in re.compile("[<>]").finditer(self._text, start):
            if not (depth := depth + (1 if bracket[0] == "<" else -1)):
                return bracket.end()
        raise self._unclosed(start)

    def _scan(self) -> Iterator[_Token]:
        text, end, count = self._text, 0, 0
        while (start := end) < len(text):
            if text[start] == "<":
                end = self._html_end(start)
                yield _Token("name", Html(text[start + 1 : end - 1]), start)
            elif not (match := _TOKEN.match(text, start)):
                opens = text.startswith(('"', "/*"), start)
                raise self._unclosed(start) if opens else self._unexpected(start)
            elif match["space"]:
                end = match.end()
                continue
            elif match["quoted"]:
                end = match.end()
                inner = re.sub(r"(?s)\\(.)", lambda m: _ESCAPED.get(m[1], m[0]), match[0][1:-1])
                yield _Token("name", inner, start)
            else:
                end, word = match.end(), match[0].lower()
                yield _Token(
                    word if match["mark"] or word in _KEYWORDS else "name", match[0], start
                )
            if (count := count + 1) > MOST_WORDS:
                raise self._mistake(start, too_long())

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].kind in kinds else None

    def _need(self, *kinds: str) -> _Token:
        if token := self._take(*kinds):
            return token
        raise self._unexpected(self._tokens[-1].position)

    def _name(self) -> _Token:
        token = self._need("name")
        while self._take("+"):
            token = token._replace(text=token.text + self._need("name").text)
        return token

    def graph(self) -> Graph:
        strict = bool(self._take("strict"))
        if not (header := self._take("graph", "digraph")):
            message = _('a diagram in DOT must start with "digraph".')
            raise self._mistake(self._tokens[-1].position, message)
        self._arrow = "->" if header.kind == "digraph" else "--"
        body = self._subgraph(0)
        self._take(";")
        if another := self._take("strict", "graph", "digraph"):
            message = _("a second diagram starts here. Put each one in a file of its own.")
            raise self._mistake(another.position, message)
        self._need("end")
        return Graph(body, header.kind == "digraph", strict)

    def _subgraph(self, depth: int) -> Subgraph:
        name = self._name().text if self._tokens[-1].kind == "name" else None
        opening = self._need("{")
        if depth > MOST_NESTING:
            raise self._mistake(opening.position, too_deep())
        check_size(self._source, nodes=next(self._groups))
        words: list[tuple[str, int]] = []
        in_list = False
        while not self._take("}"):
            token = self._tokens[-1]
            word = f"w{token.position}"
            in_list = token.kind == "[" or (in_list and token.kind != "]")
            self._check(token, opening, in_list, words[-1][0] if words else "")
            if token.kind in ("subgraph", "{"):
                self._take("subgraph")
                self._operands[word] = self._subgraph(depth + 1)
            elif token.kind == "name":
                self._names[word] = self._name()
                if not in_list:
                    self._operands[word] = self._nodes(self._names[word].text)
            else:
                word = "," if self._tokens.pop().kind == ";" and in_list else token.kind
            words.append((word, token.position))
        return Subgraph(name, self._statements(words))

    def _check(self, token: _Token, opening: _Token, in_list: bool, before: str) -> None:
        """Refuse what pydot would take for a name, or would let pass."""
        if token.kind == "end":
            raise self._unclosed(opening.position)
        if token.kind in ("->", "--") and token.kind != self._arrow:
            message = _('write -> in a "digraph", and -- only in a "graph".')
            raise self._mistake(token.position, message)
        as_value = in_list or before == "="
        if token.kind in _DEFAULTS:
            misplaced = as_value or before == self._arrow or self._tokens[-2].kind != "["
        else:
            misplaced = token.kind in ("strict", "digraph", ":")
        if misplaced or (as_value and token.kind in ("subgraph", "{")):
            raise self._unexpected(token.position)

    def _nodes(self, first: str) -> list[str]:
        """A list of nodes, without their ports."""
        names = [first]
        while mark := self._take(":", ","):
            name = self._name().text
            names += [name] if mark.kind == "," else []
        return names

    def _statements(self, words: list[tuple[str, int]]) -> list[Statement]:
        from pydot.dot_parser import GraphParser
        from pyparsing import ParseBaseException

        if not words:
            return []
        text = " ".join(word for word, _position in words)
        try:
            parsed = GraphParser.stmt_list.parse_string(text, parse_all=True)
        except ParseBaseException as error:
            at = text.count(" ", 0, error.loc)
            raise self._unexpected(words[at][1]) from None
        statements: list[Statement] = []
        for statement in map(self._statement, parsed):
            # pydot gives each arrow of a chain by itself.
            chain = statements[-1].operands if statements else []
            if chain and statement.operands and statement.operands[0] is chain[-1]:
                chain.append(statement.operands[1])
            else:
                statements.append(statement)
        return statements

    def _statement(self, parsed: Any) -> Statement:
        from pydot import Edge, Node

        if not isinstance(parsed, Edge | Node):
            kind = getattr(parsed, "default_type", "graph")
            return Statement(kind, self._attributes(parsed.attrs), [])
        ends = parsed.obj_dict["points"] if isinstance(parsed, Edge) else [parsed.get_name()]
        operands = [self._operands[str(end)] for end in ends]
        return Statement("draw", self._attributes(parsed.get_attributes()), operands)

    def _attributes(self, words: dict[str, str | None]) -> Attributes:
        attributes = {}
        for key, value in words.items():
            if key not in self._names or value not in self._names:
                raise self._unexpected(int(key.removeprefix("w")))
            attributes[self._names[key].text] = self._names[value].text
        return attributes


def parse_dot(text: str, source: str) -> Graph:
    return _Parser(text, source).graph()
