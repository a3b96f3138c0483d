"""A whole circuit: every instance of every subcircuit, with its parts and its nets."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fieldkit.circuits.cards import CardReader
from fieldkit.circuits.definitions import MAX_NESTING, Definition, definitions, too_deep
from fieldkit.circuits.elements import Element, element_of
from fieldkit.circuits.spelling import node_key, spelt
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.text import listed, shortened

MAX_ELEMENTS = 20_000
GROUND = "0"
HERTZ = 1000.0
"""The usual frequency of AC readings."""

_CHIP_INSTANCE = re.compile(r"x_?(?:u|ic|da|dd|q|vt|d|vd)\d+[a-z]?")
_CHIP_MODEL = re.compile(r"(?:\d?[a-z]{1,5}_?\d{3}|.*op_?amp|.*comparator).*")
_MANY_CONTROLLED = 3


@dataclass(frozen=True)
class NetlistOptions:
    """What the user says of how to read a netlist."""

    libraries: Sequence[Path] = ()
    chips: Sequence[str] = ()
    modules: Sequence[str] = ()
    """These two name subcircuits, where fieldkit's own judgement is wrong."""


@dataclass(eq=False)
class Part:
    """An element at its place in the circuit."""

    element: Element
    within: "Part | None"
    nets: list[str]
    """The net at each pin, as ngspice names it."""
    inner: list["Part"] = field(default_factory=list)
    """The parts of an instance."""
    is_module: bool = False
    """Whether those are real parts. The elements in a model of a chip only imitate it."""

    @cached_property
    def path(self) -> tuple[str, ...]:
        return (*(self.within.path if self.within else ()), self.element.name)

    @cached_property
    def key(self) -> str:
        return spelt(self.name)

    @property
    def name(self) -> str:
        return ".".join(self.path)


def _controlled(part: Part) -> int:
    """How many controlled sources an instance holds."""
    return sum(each.element.letter in "befgh" for each in part.inner)


def _seems_a_chip(part: Part) -> bool:
    """A name like a chip's is believed if something else points that way too."""
    subcircuit = part.element.subcircuit
    assert subcircuit
    names = (
        _CHIP_INSTANCE.fullmatch(spelt(part.element.name)),
        _CHIP_MODEL.match(spelt(subcircuit.name)),
    )
    signs = _controlled(part) or subcircuit.card.included or all(names)
    return bool(any(names) and signs) or _controlled(part) >= _MANY_CONTROLLED


def _walk(parts: Sequence[Part], *, into_devices: bool) -> Iterator[Part]:
    for part in parts:
        yield part
        if part.is_module or into_devices:
            yield from _walk(part.inner, into_devices=into_devices)


def real_parts(parts: Sequence[Part]) -> list[Part]:
    """Those that can fail: no sources or couplings, and nothing inside a chip."""
    everything = _walk(parts, into_devices=False)
    return [p for p in everything if p.nets and not p.is_module and p.element.letter not in "vi"]


def find_part(among: Sequence[Part], path: str) -> Part | None:
    """The part with a name such as `ch1.pre.R1`.

    An instance may be named without its X, or by its subcircuit if no other there has the same.
    """

    def plain(name: str) -> str:
        return re.sub("[-_ ]+", "_", spelt(name)).strip("_")

    ways: list[Callable[[Element], str]] = [
        lambda element: element.name,
        lambda element: element.name[1:] if element.subcircuit else "",
        lambda element: element.subcircuit.name if element.subcircuit else "",
    ]
    found = None
    for name in map(plain, path.split(".")):
        fits = ([part for part in among if plain(way(part.element)) == name] for way in ways)
        if not (name and (found := next((some[0] for some in fits if len(some) == 1), None))):
            return None
        among = found.inner if found.is_module else ()
    return found


class Circuit:
    def __init__(self, top: Definition, remarks: list[str], options: NetlistOptions) -> None:
        self._stated = {spelt(name): True for name in options.modules}
        self._stated |= {spelt(name): False for name in options.chips}
        self.top, self.source, self.remarks = top, top.card.source, remarks
        self.global_nets = {GROUND, *top.global_nodes}
        self.net_names: dict[str, str] = {GROUND: GROUND}
        """Each net that a probe can reach, as the designer spells it."""
        self._elements: dict[int, list[Element]] = {}
        self._without_model: list[str] = []
        self._count = 0
        self.parts = self._place(top, None)
        """Those at the top level."""
        if names := listed(self._without_model):
            message = _("These have no model, so the circuit lacks them: {names}.", names=names)
            self.remarks.append(message)
        self.remarks += self._doubts()
        for part in self.reachable:
            prefix = "".join(f"{name}." for name in part.path[:-1])
            for pin, net in zip(part.element.pins, part.nets, strict=True):
                self.net_names.setdefault(net, pin if net in self.global_nets else prefix + pin)

    def _doubts(self) -> Iterator[str]:
        """What was judged and not read, and what SPICE reads otherwise than people do."""
        instances = [(p, sub.name) for p in self.reachable if (sub := p.element.subcircuit)]
        if unknown := self._stated.keys() - {spelt(name) for _part, name in instances}:
            message = _(
                '{source} uses no subcircuit "{name}". {hint}',
                source=self.source,
                name=shortened(min(unknown)),
                hint=suggestion(min(unknown), (name for _part, name in instances)),
            )
            raise FieldkitError(message)
        judged = [(part, name) for part, name in instances if spelt(name) not in self._stated]
        if names := listed({name: 0 for part, name in judged if not part.is_module}):
            yield _(
                "Each of these counts as one chip: {names}. If one is a module of real parts, add "
                "--module NAME.",
                names=names,
            )
        if names := listed({n: 0 for part, n in judged if part.is_module and _controlled(part)}):
            yield _(
                "Each of these counts as a module of real parts: {names}. If one is the model of "
                "a chip, add --chip NAME.",
                names=names,
            )
        if names := listed(part.name for part in self.reachable if part.element.means_milli):
            yield _(
                "In SPICE, M is a thousandth. If you mean a million, write Meg in: {names}.",
                names=names,
            )

    @cached_property
    def reachable(self) -> list[Part]:
        """Every part, source and module, the outer ones first."""
        return sorted(_walk(self.parts, into_devices=False), key=lambda part: len(part.path))

    @cached_property
    def everything(self) -> list[Part]:
        return list(_walk(self.parts, into_devices=True))

    @cached_property
    def sine_sources(self) -> list[Part]:
        """If no source has an AC value, these give the signal for AC readings."""
        if any(part.element.has_ac for part in self.everything):
            return []
        sines = {part: sine.hertz for part in self.reachable if (sine := part.element.sine)}
        # Any at another frequency is the ripple of a supply, or a second tone.
        nearest = min(sines.values(), key=lambda hertz: abs(hertz - HERTZ), default=0)
        return [part for part, hertz in sines.items() if hertz == nearest]

    @cached_property
    def supplies(self) -> list[Part]:
        sources = (part for part in self.parts if part.element.has_dc and not part.element.has_ac)
        return [part for part in sources if part not in self.sine_sources]

    @cached_property
    def has_signal(self) -> bool:
        return bool(self.sine_sources) or any(part.element.has_ac for part in self.everything)

    def net(self, name: str, within: Part | None) -> str:
        """The net that a node's name means inside an instance, or at the top level."""
        key = node_key(name)
        if name.lower().startswith("$g_"):  # LTspice's way to make a node global
            self.global_nets.add(key)
        if within is None or within.element.subcircuit is None or key in self.global_nets:
            return key
        ports = [*map(node_key, within.element.subcircuit.ports)]
        return within.nets[ports.index(key)] if key in ports else f"{within.key}.{key}"

    def _place(self, definition: Definition, within: Part | None) -> list[Part]:
        parts = []
        for element in self._elements_of(definition):
            self._count += 1
            if self._count > MAX_ELEMENTS:
                message = _(
                    "{source} has more than the limit of {most} elements. Simulate a part of it.",
                    source=self.source,
                    most=MAX_ELEMENTS,
                )
                raise FieldkitError(message)
            parts.append(part := Part(element, within, [self.net(p, within) for p in element.pins]))
            if element.subcircuit:
                if len(part.path) > MAX_NESTING:
                    raise element.card.refusal(too_deep())
                part.inner = self._place(element.subcircuit, part)
                stated = self._stated.get(spelt(element.subcircuit.name))
                part.is_module = not _seems_a_chip(part) if stated is None else stated
        return parts

    def _elements_of(self, definition: Definition) -> list[Element]:
        if id(definition) not in self._elements:
            by_name: dict[str, Element] = {}
            for card in definition.elements:
                if not (element := element_of(card, definition)):
                    self._without_model.append(card.text.split()[0])
                elif by_name.setdefault(spelt(element.name), element) is not element:
                    name = shortened(element.name)
                    raise card.refusal(_("the name {name} is used twice; rename one.", name=name))
            self._elements[id(definition)] = list(by_name.values())
        return self._elements[id(definition)]


def read_circuit(
    path: Path, options: NetlistOptions | None = None, encoding: str | None = None
) -> Circuit:
    options = options or NetlistOptions()
    reader = CardReader(path, options.libraries, encoding)
    circuit = Circuit(definitions(reader.cards(), str(path)), reader.remarks, options)
    if not real_parts(circuit.parts):
        raise FieldkitError(_("{source} has no parts. Give a SPICE netlist.", source=path))
    if not any(GROUND in part.nets for part in circuit.everything):
        message = _("{source} has no ground. Name the common node 0 or GND.", source=path)
        raise FieldkitError(message)
    return circuit
