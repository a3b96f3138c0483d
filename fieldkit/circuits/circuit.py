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
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.text import listed, shortened

MAX_ELEMENTS = 20_000
GROUND = "0"

_DEVICE = re.compile(r"x_?(?:u|ic|da|dd|q|vt|d|vd)\d+[a-z]?")


@dataclass(eq=False)
class Part:
    """An element at its place in the circuit."""

    element: Element
    within: "Part | None"
    nets: list[str]
    """The net at each pin, as ngspice names it."""
    inner: list["Part"] = field(default_factory=list)
    """The parts of an instance."""

    @cached_property
    def path(self) -> tuple[str, ...]:
        return (*(self.within.path if self.within else ()), self.element.name)

    @cached_property
    def key(self) -> str:
        return spelt(self.name)

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @cached_property
    def is_module(self) -> bool:
        """Whether it is an instance whose elements are real parts.

        The elements in a maker's model of a chip only imitate it, so such an instance is one part.
        """
        if not (subcircuit := self.element.subcircuit):
            return False
        imitates = any(part.element.letter in "abefgh" for part in self.inner)
        from_library = imitates and subcircuit.card.included
        return not (from_library or _DEVICE.fullmatch(spelt(self.element.name)))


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
    def __init__(self, top: Definition, remarks: list[str]) -> None:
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
        for part in self.reachable:
            prefix = "".join(f"{name}." for name in part.path[:-1])
            for pin, net in zip(part.element.pins, part.nets, strict=True):
                self.net_names.setdefault(net, pin if net in self.global_nets else prefix + pin)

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
        return [part for part in self.reachable if part.element.sine_rms]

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
    path: Path, libraries: Sequence[Path] = (), encoding: str | None = None
) -> Circuit:
    reader = CardReader(path, libraries, encoding)
    circuit = Circuit(definitions(reader.cards(), str(path)), reader.remarks)
    if not real_parts(circuit.parts):
        raise FieldkitError(_("{source} has no parts. Give a SPICE netlist.", source=path))
    if not any(GROUND in part.nets for part in circuit.everything):
        message = _("{source} has no ground. Name the common node 0 or GND.", source=path)
        raise FieldkitError(message)
    return circuit
