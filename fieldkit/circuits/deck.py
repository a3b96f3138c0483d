"""The text that ngspice is given for one unit.

It is written afresh from the parsed circuit, so no line of the user's file reaches ngspice as an
order. Each instance gets a subcircuit of its own and each part a model of its own, so that they can
differ, while ngspice still works out the parameters.
"""

import random
import re
from collections.abc import Iterator, Sequence
from itertools import count

from fieldkit.circuits.circuit import GROUND, Circuit, Part
from fieldkit.circuits.definitions import Model
from fieldkit.circuits.faults import SPREADS, Unit
from fieldkit.circuits.spelling import node_key, spelt, times

# Leakage, which gives a node behind an open part a voltage.
_LEAK_OHMS = 1e9


class _Writer:
    def __init__(self, circuit: Circuit, unit: Unit) -> None:
        self._circuit, self._unit = circuit, unit
        self._dice = random.Random(unit.seed)
        self._names = (f"fk_{number}" for number in count())
        self.definitions: list[str] = []

    def lines(self, parts: Sequence[Part], *, real: bool) -> Iterator[str]:
        """Only `real` parts vary, and not the elements inside the model of a chip."""
        # The ratio of a transformer is far more exact than its inductances.
        coupled = {
            spelt(w) for part in parts if part.element.letter == "k" for w in part.element.rest
        }
        for part in parts:
            varies = real and self._unit.seed is not None
            yield from self._part(part, real, varies and spelt(part.element.name) not in coupled)

    def _part(self, part: Part, real: bool, varies: bool) -> Iterator[str]:
        element, fault = part.element, self._unit.fault
        pins, rest = [*map(node_key, element.pins)], [*map(spelt, element.rest)]
        if fault and fault.part is part:
            if fault.shorted:
                one, other = fault.shorted
                yield self._resistor(pins[one], pins[other], f"{self._unit.short_ohms:.4g}")
            for pin in fault.opened:
                pins[pin] = next(self._names)
        if ohms := element.extras.get("rpar"):
            yield self._resistor(pins[0], pins[1], ohms)
        if (ohms := element.extras.get("rser", "0")) != "0":
            outer, pins[1] = pins[1], next(self._names)
            yield self._resistor(pins[1], outer, ohms)
        if model := element.model:
            line = self._model(name := next(self._names), model, varies)
            rest = [name if word == model.name else word for word in rest]
            if model.local:
                yield line
            else:
                self.definitions.append(line)
        if varies and element.letter in "rcl":
            rest = _scaled(rest, 1 + self._unit.tolerance(part) * self._dice.uniform(-1, 1))
        if part in self._circuit.sine_sources:
            rest = [
                re.sub(r"(?<![\w.])ac[\s=]+\S+", "", " ".join(rest)),
                f"ac {element.sine_rms:.9g}",
            ]
        if element.subcircuit:
            rest = [self._subcircuit(part, real and part.is_module), *rest]
        yield " ".join([spelt(element.name), *pins, *rest])

    def _resistor(self, one: str, other: str, ohms: str) -> str:
        return f"r{next(self._names)} {one} {other} {spelt(ohms)}"

    def _model(self, name: str, model: Model, varies: bool) -> str:
        parameters = dict(model.parameters)
        for key, (default, factor) in SPREADS.get(model.kind, {}).items() if varies else ():
            if value := parameters.get(key, default):
                parameters[key] = times(value, factor ** self._dice.uniform(-1, 1))
        pairs = (f"{key}={value}" if value else key for key, value in parameters.items())
        return f".model {name} {model.kind} ({' '.join(pairs)})"

    def _subcircuit(self, part: Part, real: bool) -> str:
        definition, name = part.element.subcircuit, next(self._names)
        assert definition
        defaults = ["params:", *map(spelt, definition.defaults)] if definition.defaults else []
        head = " ".join([".subckt", name, *map(node_key, definition.ports), *defaults])
        lines = [*self.lines(part.inner, real=real)]
        self.definitions += [head, *definition.settings, *lines, ".ends"]
        return name


def _scaled(words: list[str], factor: float) -> list[str]:
    """ngspice's `scale` works whether the value is a number, an expression or a model's."""
    stated = [word.removeprefix("scale=") for word in words if word.startswith("scale=")]
    others = [word for word in words if not word.startswith("scale=")]
    return [*others, f"scale={times(stated[0] if stated else '1', factor)}"]


def deck(circuit: Circuit, unit: Unit, frequencies: Sequence[float]) -> str:
    """The operating point, and the response at each frequency."""
    writer = _Writer(circuit, unit)
    parts = [*writer.lines(circuit.parts, real=True)]
    lines = [
        "fieldkit",
        *(f".global {net}" for net in sorted(circuit.global_nets - {GROUND})),
        *circuit.top.settings,
        *writer.definitions,
        *parts,
        f".options rshunt={_LEAK_OHMS:g}",
        ".op",
        *(f".ac lin 1 {hertz:.9g} {hertz:.9g}" for hertz in frequencies),
        ".end\n",
    ]
    return "\n".join(lines)
