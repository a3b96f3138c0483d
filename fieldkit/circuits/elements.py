"""One line of a circuit: a part, a source or an instance of a subcircuit."""

import math
import re
from dataclasses import dataclass, field

from fieldkit.circuits.cards import Card, words_of
from fieldkit.circuits.definitions import Definition, Model, names_and_values, no_model
from fieldkit.circuits.spelling import number, plain_value, spelt
from fieldkit.i18n import _
from fieldkit.text import shortened

# By an element's letter, the fewest and the most pins before its value or model.
_PINS = dict.fromkeys("rclviefghbw", (2, 2)) | dict.fromkeys("sto", (4, 4))
_PINS |= {"d": (2, 3), "j": (3, 3), "z": (3, 3), "q": (3, 5), "m": (3, 7), "k": (0, 0), "a": (0, 0)}
_NEEDS_MODEL = "djzqmswoa"
# LTspice's and KiCad's keys on a passive part or a source, which ngspice does not know.
_EDITORS_KEYS = re.compile("rser|rpar|lser|cpar|rlshunt|tol|pwr|mfg|pn|type|v|irms|ipk")
_OPENS_A_FILE = re.compile(r"(?<![^\s(])\w*file\w*=|\bpwl[\s(]+file\b")
_SINE = re.compile(r"\bsine?[\s(]+[^\s,)]+[\s,]+([^\s,)]+)")


@dataclass(eq=False)
class Element:
    card: Card
    name: str
    pins: list[str]
    rest: list[str]
    """The words after its pins. An instance has only its parameters here."""
    model: Model | None = None
    subcircuit: Definition | None = None
    extras: dict[str, str] = field(default_factory=dict)
    """The keys that only an editor knows, such as LTspice's Rser."""

    @property
    def letter(self) -> str:
        return self.name[0].lower()

    @property
    def has_ac(self) -> bool:
        """Whether it is a source of the signal for AC readings."""
        stated = re.search(r"(?<![\w.])ac(?:[\s=]+|$)(\S*)", spelt(" ".join(self.rest)))
        return self.letter in "vi" and bool(stated) and number(stated[1] if stated else "") != 0

    @property
    def is_supply(self) -> bool:
        """Whether it is a source of a steady voltage other than 0, and of no signal."""
        words = [word for word in re.split(r"[\s=()]+", spelt(" ".join(self.rest))) if word != "dc"]
        steady = bool(words) and (bool(number(words[0])) or words[0].startswith(("{", "'")))
        return self.letter == "v" and steady and not (self.has_ac or self.sine_rms)

    @property
    def is_foreign(self) -> bool:
        """Whether it may need ngspice to imitate LTspice or PSpice."""
        model = self.model
        ideal_diode = model and model.kind == "d" and model.parameters.keys() & {"vfwd", "ron"}
        return bool(self.card.included or self.extras or ideal_diode)

    @property
    def sine_rms(self) -> float:
        """What a meter shows of a source that gives a sine wave; else 0."""
        sine = _SINE.search(spelt(" ".join(self.rest))) if self.letter in "vi" else None
        return abs(number(sine[1]) or 0) / math.sqrt(2) if sine else 0


def element_of(card: Card, scope: Definition) -> Element | None:
    """None for a symbol that KiCad exports without a model, such as a connector."""
    name, *words = words_of(card.text)
    letter = name[0].lower()
    if words == [f"__{name}"]:
        return None
    if letter != "x" and letter not in _PINS:
        message = _(
            '"{name}" is not a part that can be simulated. Replace it, or make the line a comment '
            "with *.",
            name=shortened(name),
        )
        raise card.refusal(message)
    if _OPENS_A_FILE.search(spelt(" ".join(words))):
        raise card.refusal(_("a part may not read a file. Give it a fixed value."))
    if letter == "x":
        return _instance(card, name, words, scope)
    fewest, most = _PINS[letter]
    # A source with no value gives 0.
    if len(words) < fewest + (letter not in "vi") or any("=" in word for word in words[:fewest]):
        message = _("{name} lacks a node or its value; add it.", name=shortened(name))
        raise card.refusal(message)
    if letter in _NEEDS_MODEL:
        places = {"a": [len(words) - 1], "w": [3]}.get(letter, [*range(fewest, most + 1)])
        return _with_model(card, name, words, places, scope)
    element = Element(card, name, words[:fewest], words[fewest:])
    if letter in "rclvi":
        pairs = [word.partition("=") for word in element.rest]
        element.extras = {
            k.lower(): v for k, _e, v in pairs if v and _EDITORS_KEYS.fullmatch(k.lower())
        }
        element.rest = [k + e + v for k, e, v in pairs if not (v and k.lower() in element.extras)]
    if letter in "rcl":
        element.model = next(filter(None, map(scope.model, element.rest[:2])), None)
        element.rest[:1] = map(plain_value, element.rest[:1])
    return element


def _with_model(
    card: Card, name: str, words: list[str], places: list[int], scope: Definition
) -> Element:
    """A transistor may have more pins than three, so the pins end where a model is named."""
    places = [at for at in places if at < len(words) and "=" not in words[at]]
    for at in places:
        if model := scope.model(words[at]):
            pins = min(at, _PINS[name[0].lower()][1])
            element = Element(card, name, words[:pins], words[pins:], model)
            # LTspice gives a power MOSFET a fourth pin, which ngspice would take for its heat sink.
            if model.kind == "vdmos" and pins == 4:
                del element.pins[3]
            # In a subcircuit, ngspice takes the model before a bare area for one more pin.
            area = "".join(element.rest[1:2])
            if element.letter in "dqj" and (number(area) or area.startswith("{")):
                element.rest[1] = f"area={area}"
            return element
    named = [words[at] for at in places if number(words[at]) is None]
    raise card.refusal(no_model(named[-1] if named else words[-1]))


def _instance(card: Card, name: str, words: list[str], scope: Definition) -> Element:
    names, values = names_and_values(words)
    if not (names and (subcircuit := scope.subcircuit(names[-1]))):
        raise card.refusal(no_model(names[-1] if names else ""))
    if len(names) - 1 != len(subcircuit.ports):
        message = _(
            '{name} has {given} nodes, and the subcircuit "{subcircuit}" has {needed}. Make them '
            "agree.",
            name=shortened(name),
            given=len(names) - 1,
            subcircuit=shortened(subcircuit.name),
            needed=len(subcircuit.ports),
        )
        raise card.refusal(message)
    return Element(card, name, names[:-1], values, subcircuit=subcircuit)
