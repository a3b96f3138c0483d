"""What a netlist defines: subcircuits, models and parameters, each within its scope."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fieldkit.circuits.cards import Card, words_of
from fieldkit.circuits.spelling import number, plain_values, spelt
from fieldkit.i18n import _
from fieldkit.text import shortened

MAX_NESTING = 32

# Other kinds of model can read or write files, load code or open sockets.
_MODEL_KINDS = re.compile(
    "r|res|c|cap|l|ind|d|npn|pnp|njf|pjf|nmos|pmos|vdmos|nmf|pmf|sw|csw|vswitch|iswitch|ltra|"
    "potentiometer|gain|summer|mult|divide|limit|climit|ilimit|pwl|aswitch|zener|sidiode|hyst|slew|"
    "d_dt|int|s_xfer"
)
# What LTspice and the makers note in a model for people to read.
_NOTES = re.compile("mfg|type|pn|vceo|icrating|iave|vpk|ipk|diss")
_FLAGS = ("nchan", "pchan")
_OPTIONS = re.compile("temp|tnom|gmin|rshunt|reltol|abstol|vntol|scale|itl[126]|gminsteps|srcsteps")
# LTspice's sweep of a parameter, of which the first value serves.
_STEPPED = re.compile(r"\.step\s+(?:\w+\s+)?param\s+(\w+)\s+(?:list\s+)?(\S+)", re.IGNORECASE)


class Model(NamedTuple):
    name: str
    kind: str
    parameters: dict[str, str]
    """A flag, such as pchan, has an empty value."""
    local: bool
    """Whether it stands in a subcircuit, and so may use that subcircuit's parameters."""


@dataclass
class Definition:
    """A subcircuit, or the whole circuit."""

    card: Card
    name: str = ""
    ports: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)
    outer: "Definition | None" = None
    elements: list[Card] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)
    """Its parameters, functions and options, as lines for ngspice."""
    models: dict[str, Card] = field(default_factory=dict)
    subcircuits: dict[str, "Definition"] = field(default_factory=dict)
    global_nodes: set[str] = field(default_factory=set)
    from_ltspice: bool = False

    def scopes(self) -> Iterator["Definition"]:
        """Itself, and those around it."""
        yield self
        if self.outer:
            yield from self.outer.scopes()

    def subcircuit(self, name: str) -> "Definition | None":
        key = spelt(name)
        return next((s.subcircuits[key] for s in self.scopes() if key in s.subcircuits), None)

    def model(self, name: str, derived: int = 0) -> Model | None:
        """Only a model that is used is parsed, since a library holds thousands."""
        key = spelt(name)
        if not (scope := next((s for s in self.scopes() if key in s.models), None)):
            return None
        card = scope.models[key]
        kind, *words = _model_words(card)
        parameters: dict[str, str] = {}
        if kind.startswith("ako:"):  # "a kind of" another model
            base = scope.model(kind[4:], derived + 1) if derived < MAX_NESTING else None
            if base is None:
                raise card.refusal(no_model(kind[4:]))
            kind, parameters = base.kind, dict(base.parameters)
            words = [word for word in words if word != kind]
        if not _MODEL_KINDS.fullmatch(kind):
            message = _(
                'a model of the kind "{kind}" is not simulated. Replace the part with an analogue '
                "model that needs no other file or program.",
                kind=shortened(kind),
            )
            raise card.refusal(message)
        parameters |= _parameters(words)
        return Model(key, kind, parameters, scope.outer is not None)


def no_model(name: str) -> str:
    return _(
        'there is no model or subcircuit "{name}". Include the file that has it. For a part from '
        "LTspice's own libraries, name their folder with --library FOLDER.",
        name=shortened(name),
    )


def _model_words(card: Card) -> list[str]:
    rest = re.sub(r"^ako:\s+", "ako:", spelt(" ".join(card.text.split()[2:])))
    bare = re.sub(r"(\{[^}]*\}|'[^']*'|\[[^\]]*\])|[(),]", lambda found: found[1] or " ", rest)
    return words_of(bare.replace("[", "{[").replace("]", "]}")) or [""]


def _parameters(words: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for word, following in zip(words, [*words[1:], ""], strict=False):
        name, equals, value = word.partition("=")
        if not equals and name not in _FLAGS:  # SPICE allows "is 1e-14"
            if number(name) is not None or number(following) is None:
                continue
            value = following
        # DEV and LOT are PSpice's tolerances.
        if not (_NOTES.fullmatch(name) or name.startswith(("dev", "lot"))):
            parameters[name] = value.replace("{[", "[").replace("]}", "]")
    return parameters


def names_and_values(words: list[str]) -> tuple[list[str], list[str]]:
    """The words before the parameters of a subcircuit or of its instance, and the parameters."""
    words = words_of(re.sub(r"(?i)\bparams:", " params: ", " ".join(words)))
    ends = (at for at, word in enumerate(words) if "=" in word or word.lower() == "params:")
    end = next(ends, len(words))
    names = words_of(re.sub(r"(?<!\S)\(([^()]*)\)|,", r" \1 ", " ".join(words[:end])))
    return names, [plain_values(word) for word in words[end:] if word.lower() != "params:"]


def definitions(cards: Iterable[Card], source: str) -> Definition:
    """The whole circuit. Analyses, plots and all other orders to the simulator are dropped."""
    top = scope = Definition(Card(source, 1, source))
    for card in cards:
        keyword, words = card.keyword, card.text.split(maxsplit=2)
        if keyword in (".subckt", ".model") and len(words) < 2:
            raise card.refusal(_("the name is missing; add it."))
        if keyword == ".subckt":
            if len([*scope.scopes()]) > MAX_NESTING:
                raise card.refusal(too_deep())
            ports, defaults = names_and_values(words_of(card.text)[2:])
            inner = Definition(card, words[1], ports, defaults, scope)
            scope.subcircuits.setdefault(spelt(inner.name), inner)
            scope = inner
        elif keyword == ".ends":
            scope = scope.outer or top
        elif keyword == ".model":
            scope.models.setdefault(spelt(words[1]), card)
        elif keyword == ".global":
            top.global_nodes |= set(map(spelt, card.text.split()[1:]))
        elif keyword in (".param", ".params"):
            scope.settings.append(_parameter_line(words_of(card.text)[1:]))
        elif keyword in (".func", ".nodeset"):
            scope.settings.append(spelt(" ".join(card.text.split())))
        elif stepped := _STEPPED.match(card.text):
            top.settings.insert(0, _parameter_line([*stepped.groups()]))
        elif keyword == ".backanno":
            top.from_ltspice = True
        elif keyword == ".temp" and len(words) > 1 and number(words[1]) is not None:
            top.settings.append(f".options temp={number(words[1])}")
        elif keyword.startswith(".opt"):
            top.settings += _options(card)
        elif keyword == ".if" or not keyword.startswith("."):
            scope.elements.append(card)
    if scope is not top:
        raise scope.card.refusal(_("this subcircuit has no end. Add a line .ends."))
    return top


def _parameter_line(words: list[str]) -> str:
    """LTspice needs no equals sign."""
    if not any("=" in word for word in words):
        words = [f"{name}={value}" for name, value in zip(words[::2], words[1::2], strict=False)]
    return f".param {plain_values(' '.join(words))}"


def too_deep() -> str:
    return _(
        "a subcircuit uses itself, or they nest deeper than {most}. Check the names.",
        most=MAX_NESTING,
    )


def _options(card: Card) -> Iterator[str]:
    """Only numbers that steer the solver. Other options can name files and programs."""
    for word in words_of(card.text.lower())[1:]:
        name, _equals, value = word.partition("=")
        if _OPTIONS.fullmatch(name) and number(value) is not None:
            yield f".options {name}={number(value):.9g}"
