"""The text that ngspice is given for one unit.

It is written afresh from the parsed circuit, so no line of the user's file reaches ngspice as an
order. Each instance gets a subcircuit of its own and each part a model of its own, so that they can
differ, while ngspice still works out the parameters.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import combinations, count

from fieldkit.circuits.circuit import GROUND, Circuit, Part
from fieldkit.circuits.definitions import Model
from fieldkit.circuits.faults import SPREADS, Unit
from fieldkit.circuits.spelling import node_key, number, spelt, times

# Leakage, which gives a node behind an open part a voltage.
_LEAK_OHMS = 1e9


class _Writer:
    def __init__(self, circuit: Circuit, unit: Unit) -> None:
        self._circuit, self._unit = circuit, unit
        self._dice = random.Random(unit.seed)
        self._names = (f"fk_{serial}" for serial in count())
        self.definitions: list[str] = []

    def lines(self, parts: Sequence[Part], *, real: bool) -> Iterator[str]:
        """Only `real` parts vary, and not the elements inside the model of a chip."""
        # The ratio of a transformer is far more exact than its inductances.
        couplings = (part.element for part in parts if part.element.letter == "k")
        coupled = {word for element in couplings for word in element.rest}
        for part in parts:
            varies = real and self._unit.seed is not None
            yield from self._part(part, real, varies and spelt(part.element.name) not in coupled)

    def _part(self, part: Part, real: bool, varies: bool) -> Iterator[str]:
        element, fault = part.element, self._unit.fault
        name, pins, rest = spelt(element.name), [*map(node_key, element.pins)], element.rest
        if fault and fault.part is part:
            if fault.shorted:
                one, other = fault.shorted
                yield self._added("r", pins[one], pins[other], f"{self._unit.short_ohms:.4g}")
            for pin in fault.opened:
                pins[pin] = next(self._names)
        strays = {key: value for key, value in element.extras.items() if number(value) != 0}
        for key in sorted(strays.keys() & {"rpar", "cpar"}):
            yield self._added(key[0], pins[0], pins[1], strays[key])
        for key in sorted(strays.keys() & {"rser", "lser"}):
            outer, pins[1] = pins[1], next(self._names)
            yield self._added(key[0], pins[1], outer, strays[key])
        if model := element.model:
            line = self._model(own := next(self._names), model, varies)
            rest = [own if word == model.name else word for word in rest]
            if model.local:
                yield line
            else:
                self.definitions.append(line)
        if varies and element.letter in "rcl":
            rest = _scaled(rest, 1 + self._unit.tolerance(part) * self._dice.uniform(-1, 1))
        if element.sine and part in self._circuit.sine_sources:
            rest = [element.without_ac, element.sine.as_ac]
        if element.subcircuit:
            rest = [self._subcircuit(part, real and part.is_module), *rest]
        if element.letter == "k" and len(rest) > 3:  # LTspice couples any number of coils at once
            yield from (self._added("k", *pair, rest[-1]) for pair in combinations(rest[:-1], 2))
        else:
            yield " ".join([name, *pins, *rest])

    def _added(self, letter: str, *words: str) -> str:
        return " ".join([letter + next(self._names), *words])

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
        # LTspice's blocks take parameters that they do not declare.
        declared = {word.partition("=")[0] for word in definition.defaults}
        given = (word.partition("=")[0] for word in part.element.rest if "=" in word)
        defaults = [
            *definition.defaults,
            *(f"{key}=0" for key in given if key not in {*declared, "m"}),
        ]
        ports = map(node_key, definition.ports)
        head = " ".join([".subckt", name, *ports, *["params:"] * bool(defaults), *defaults])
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
        # The seed is for the netlist's own random functions. `mc` is LTspice's.
        f".options rshunt={_LEAK_OHMS:g} seed={random.Random(f'{unit.seed}').randrange(1, 2**31)}",
        *[".func mc(x, y) {x}"] * circuit.top.from_ltspice,
        *circuit.top.settings,
        *writer.definitions,
        *parts,
        ".op",
        *(f".ac lin 1 {hertz:.9g} {hertz:.9g}" for hertz in frequencies),
        ".end\n",
    ]
    return "\n".join(lines)
