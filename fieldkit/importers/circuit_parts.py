"""Which parts of a circuit belong to each subsystem of a catalog, and how often each one fails."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.circuits.circuit import Circuit, Part, find_part, real_parts
from fieldkit.circuits.spelling import number, spelt
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.class_rates import ClassRates, RateChoice
from fieldkit.importers.designators import each_designator, written_designators
from fieldkit.reliability.rates import MILLION
from fieldkit.text import listed, shortened
from fieldkit.wildcards import wildcard_matcher

# The table has no coils, so they count as the nearest thing that is wound.
_CLASSES = {"r": "resistor-film", "c": "capacitor-ceramic", "l": "transformer-audio"}
_CLASSES |= {"d": "diode-general", "q": "transistor-bipolar"}
_CLASSES |= dict.fromkeys("jmz", "transistor-fet") | dict.fromkeys("sw", "switch-toggle")
_CLASSES |= dict.fromkeys("to", "connector-circular")
_CHIP = "ic-linear-1-100"
_LEAST_ELECTROLYTIC = 1e-6


def class_of(part: Part) -> str:
    element = part.element
    if element.letter == "c" and (number(element.rest[0]) or 0) >= _LEAST_ELECTROLYTIC:
        return "capacitor-aluminium"
    is_potentiometer = element.letter == "a"
    return _CLASSES.get("r" if is_potentiometer else element.letter, _CHIP)


@cache
def class_rate(part_class: str) -> float:
    """Failures per 10^6 hours, as `fieldkit predict` takes them."""
    return ClassRates(RateChoice()).find("", [""], part_class)[0] * MILLION


def _named(text: str, among: Sequence[Part]) -> Iterator[tuple[str, list[Part]]]:
    """Each name in a text such as "R1, R4-R7, Q*", with the real parts that it stands for."""
    for name in each_designator(text):
        path, _dot, last = name.rpartition(".")
        if "*" not in last:
            found = [find_part(among, name)]
        else:
            within, fits = find_part(among, path), wildcard_matcher([spelt(last)])
            near = within.inner if within and within.is_module else () if path else among
            found = [part for part in near if fits(spelt(part.element.name))]
        yield name, real_parts([*filter(None, found)])


class Ownership:
    """A subsystem is the instance with its id, and the parts that its `parts` name."""

    def __init__(self, catalog: Catalog, circuit: Circuit) -> None:
        self._catalog, self._circuit = catalog, circuit
        self.remarks: list[str] = []
        self.instances = {
            name: found
            for name in catalog.subsystem
            if (found := find_part(circuit.parts, name)) and real_parts([found])
        }
        self.owner: dict[Part, str] = {}
        self._stated: dict[Part, float] = {}
        # An instance within another, and then a list of parts, takes its parts from the outer one.
        for name, instance in sorted(self.instances.items(), key=lambda pair: len(pair[1].path)):
            self.owner |= dict.fromkeys(real_parts([instance]), name)
        listing: dict[Part, str] = {}
        for subsystem in catalog.subsystems:
            for part in self._read_parts(subsystem):
                if listing.setdefault(part, subsystem.id) != subsystem.id:
                    words = {"part": part.name, "one": listing[part], "other": subsystem.id}
                    message = _(
                        '{part} is listed in "{one}" and in "{other}"; remove one.', **words
                    )
                    raise FieldkitError(f"{circuit.source}: {message}")
        self.owner |= listing
        self._note_what_is_left()

    def _read_parts(self, subsystem: Subsystem) -> list[Part]:
        """Note the rates that its `parts` state. Returns those outside its own instance."""
        instance, all_named = self.instances.get(subsystem.id), []
        own = instance.inner if instance and instance.is_module else ()
        for group in subsystem.parts:
            text = group.part if isinstance(group.part, str) else group.part.get("en", "")
            inside, outside = (dict(_named(text, among)) for among in (own, self._circuit.parts))
            found = {name: inside[name] or outside[name] for name in inside}
            named = [*dict.fromkeys(part for parts in found.values() for part in parts)]
            missing = [name for name, parts in found.items() if not parts]
            if missing and (named or written_designators(text)):
                words = {"name": subsystem.id, "names": listed(missing)}
                self.remarks.append(
                    _('The netlist lacks these parts of "{name}": {names}.', **words)
                )
            if named and group.failure_rate is not None:
                by_class = [class_rate(class_of(part)) for part in named]
                rate = self._catalog.part_group_rate(subsystem, group) / subsystem.count
                if "quantity" not in group.model_fields_set:
                    rate *= len(named)
                shares = (rate * each / sum(by_class) for each in by_class)
                self._stated |= zip(named, shares, strict=True)
            all_named += named
        held = set(real_parts(own))
        return [part for part in all_named if part not in held]

    def _note_what_is_left(self) -> None:
        catalog, circuit = self._catalog, self._circuit
        if not self.owner:
            instances = [part.name[1:] for part in circuit.parts if part.element.subcircuit]
            first = catalog.subsystems[0].id
            message = _(
                "{source} has none of the catalog's subsystems. Give each the name of an X "
                'instance as its id, or list its parts, as in parts = [{{ part = "R1, Q1" }}]. '
                "{hint}",
                source=circuit.source,
                hint=suggestion(shortened(first), instances) if instances else "",
            )
            raise FieldkitError(message.strip())
        owners = set(self.owner.values())
        if absent := [name for name in catalog.subsystem if name not in owners]:
            message = _("Not in the netlist, and so without cases: {names}.", names=listed(absent))
            self.remarks.append(message)
        if loose := [part.name for part in real_parts(circuit.parts) if part not in self.owner]:
            message = _("In no subsystem, and so never faulty: {names}.", names=listed(loose))
            self.remarks.append(message)

    def rates(self) -> dict[Part, float]:
        """Each subsystem's rate, divided among its parts by their stated rates or their classes."""
        members: dict[str, dict[Part, float]] = {name: {} for name in self._catalog.subsystem}
        for part in real_parts(self._circuit.parts):
            if part in self.owner:
                members[self.owner[part]][part] = self._stated.get(part, class_rate(class_of(part)))
        rates: dict[Part, float] = {}
        for name, own in members.items():
            scale = (self._catalog.rates[name] or 1e-6) / (math.fsum(own.values()) or 1)
            rates |= {part: rate * scale for part, rate in own.items() if rate}
        return rates

    def label(self, part: Part) -> str:
        """Its name within its subsystem."""
        instance = self.instances.get(self.owner[part])
        inside = (
            instance and part is not instance and part.path[: len(instance.path)] == instance.path
        )
        return ".".join(part.path[len(instance.path) if instance and inside else 0 :])
