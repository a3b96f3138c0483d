"""One line of a circuit: a part, a source or an instance of a subcircuit."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fieldkit.circuits.cards import Card, words_of
from fieldkit.circuits.definitions import Definition, Model, names_and_values, no_model
from fieldkit.circuits.spelling import number, plain_values, spelt
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import shortened

# By an element's letter, the fewest and the most pins before its value or model.
_PINS = dict.fromkeys("rclviefghbw", (2, 2)) | dict.fromkeys("sto", (4, 4))
_PINS |= {"d": (2, 3), "j": (3, 3), "z": (3, 3), "q": (3, 5), "m": (3, 7), "k": (0, 0), "a": (0, 0)}
_NEEDS_MODEL = "djzqmswoa"
# LTspice's and KiCad's keys on a passive part or a source, which ngspice does not know.
_EDITORS_KEYS = re.compile("rser|rpar|lser|cpar|rlshunt|tol|pwr|mfg|pn|type|v|irms|ipk")
_OPENS_A_FILE = re.compile(r"file\w{0,20}=|\bpwl[\s(]++file\b")
_SINE = re.compile(r"\bsine?[\s(]++([^()]*+)")
_AC = re.compile(r"(?<![\w.])ac(?:[\s=(]++([^\s()]*)\)?|$)")


class Sine(NamedTuple):
    offset: float = 0
    amplitude: float = 0
    hertz: float = 0
    delay: float = 0
    damping: float = 0
    degrees: float = 0

    @property
    def as_ac(self) -> str:
        """Its RMS, which a meter shows, and its phase."""
        degrees = self.degrees - 360 * self.hertz * self.delay + 180 * (self.amplitude < 0)
        return f"ac {abs(self.amplitude) / math.sqrt(2):.9g} {degrees:.9g}"


@dataclass(eq=False)
class Element:
    card: Card
    name: str
    pins: list[str]
    rest: list[str]
    """The words after its pins, spelt for ngspice. An instance has only its parameters here."""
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
        stated = _AC.search(" ".join(self.rest)) if self.letter in "vi" else None
        return bool(stated and number(stated[1] or "") != 0)

    @property
    def without_ac(self) -> str:
        return _AC.sub("", " ".join(self.rest))

    @cached_property
    def sine(self) -> Sine | None:
        found = _SINE.search(" ".join(self.rest)) if self.letter in "vi" else None
        words = found[1].replace(",", " ").split()[: len(Sine._fields)] if found else ()
        sine = Sine(*(number(word) or 0 for word in words))
        return sine if sine.amplitude else None

    @property
    def has_dc(self) -> bool:
        """Whether it is a source of a steady voltage other than 0."""
        words = re.split(r"[\s=(),]+", " ".join(self.rest))
        first = next((word for word in words if word not in ("dc", "sin", "sine")), "")
        return self.letter == "v" and (bool(number(first)) or first.startswith(("{", "'")))

    @property
    def means_milli(self) -> bool:
        """Whether it is a resistor with a value such as 1M, which was hardly meant as milliohms."""
        written = "".join(self.card.text.split()[3:4])
        return self.letter == "r" and bool(re.fullmatch(r"[\d.]+M(?!(?i:eg)).*", written))

    @property
    def is_foreign(self) -> bool:
        """Whether ngspice would misread it, unless it imitates LTspice and PSpice."""
        kind, parameters = (self.model.kind, self.model.parameters) if self.model else ("", {})
        is_ideal_diode = kind == "d" and not parameters.keys().isdisjoint({"vfwd", "ron"})
        return is_ideal_diode or kind in ("vswitch", "iswitch")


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
    words = [word for word in words if spelt(word)]
    if _OPENS_A_FILE.search(spelt(" ".join(words))):
        raise card.refusal(_("a part may not read a file. Give it a fixed value."))
    if letter == "x":
        return _instance(card, name, words, scope)
    fewest, most = _PINS[letter]
    # A source with no value gives 0.
    if len(words) < fewest + (letter not in "vi") or any("=" in word for word in words[:fewest]):
        raise _incomplete(card, name)
    if letter in _NEEDS_MODEL:
        places = {"a": [len(words) - 1], "w": [3]}.get(letter, [*range(fewest, most + 1)])
        return _with_model(card, name, words, places, scope)
    element = Element(card, name, words[:fewest], [*map(spelt, words[fewest:])])
    if letter in "rclvi":
        _read_value(element, scope)
    return element


def _read_value(element: Element, scope: Definition) -> None:
    """Of a passive part or a source. ngspice takes 4,7k for 7k, and a Cyrillic k for nothing."""
    words, element.rest = element.rest, []
    for word in words:
        key, _equals, value = word.partition("=")
        if value and _EDITORS_KEYS.fullmatch(key):
            element.extras[key] = plain_values(value)
        elif model := element.letter in "rcl" and scope.model(word):
            element.model = model
            element.rest.append(word)
        elif word != "load":  # LTspice's mark on a current sink
            element.rest.append(plain_values(word))
    if element.letter in "rcl" and not element.rest:
        raise _incomplete(element.card, element.name)
    value = next((word for word in element.rest if word != "dc"), "")
    is_model = element.model and value == element.model.name
    if re.match(r"[-+.]?\d", value) and number(value) is None and not is_model:
        message = _(
            "the value of {name} is not a number of SPICE. Write it like 4.7k, 100n or 1Meg.",
            name=shortened(element.name),
        )
        raise element.card.refusal(message)


def _incomplete(card: Card, name: str) -> FieldkitError:
    return card.refusal(_("{name} lacks a node or its value; add it.", name=shortened(name)))


def _with_model(
    card: Card, name: str, words: list[str], places: list[int], scope: Definition
) -> Element:
    """A transistor may have more pins than three, so the pins end where a model is named."""
    places = [at for at in places if at < len(words) and "=" not in words[at]]
    for at in places:
        if model := scope.model(words[at]):
            pins = at if model.kind == "potentiometer" else min(at, _PINS[name[0].lower()][1])
            element = Element(card, name, words[:pins], [*map(spelt, words[pins:])], model)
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
