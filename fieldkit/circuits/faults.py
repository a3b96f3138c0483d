"""The ways in which a part fails, and how like parts differ. The figures are round estimates."""

import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from fieldkit.circuits.circuit import Part
from fieldkit.circuits.spelling import number

SHORT_OHMS = 0.1, 30.0
TOLERANCES = {"r": 0.05, "c": 0.2, "l": 0.2}

# Per kind of model and parameter: ngspice's default, and the factor by which it may differ.
_BIPOLAR: dict[str, tuple[str | None, float]] = {"is": ("1e-16", 1.3), "bf": ("100", 1.4)}
_FIELD_EFFECT: dict[str, tuple[str | None, float]] = {"vto": (None, 1.15)}
SPREADS = {
    "d": {"is": ("1e-14", 1.3), "bv": (None, 1.04)},
    **dict.fromkeys(("npn", "pnp"), _BIPOLAR),
    **dict.fromkeys(("njf", "pjf", "nmos", "pmos", "vdmos", "nmf", "pmf"), _FIELD_EFFECT),
}

# Per way of failing: its share of the part's rate, the pins that come off, and the two that join.
_Way = tuple[float, tuple[int, ...], tuple[int, int] | None]


def _two_pins(short: float) -> dict[str, _Way]:
    return {"open": (1 - short, (0,), None), "short": (short, (), (0, 1))}


def _three_pins(first: str, control: str, last: str) -> dict[str, _Way]:
    return {
        "open": (0.2, (0, 1, 2), None),
        f"{first}-open": (0.1, (0,), None),
        f"{first}{last}-short": (0.45, (), (0, 2)),
        f"{control}{last}-short": (0.15, (), (1, 2)),
        f"{control}{first}-short": (0.1, (), (0, 1)),
    }


_WAYS = {"r": _two_pins(0.1), "c": _two_pins(0.6), "d": _two_pins(0.6), "l": _two_pins(0.4)}
_WAYS |= {"q": _three_pins("c", "b", "e")} | dict.fromkeys("jmz", _three_pins("d", "g", "s"))
_MOST_PINS_IN_PAIRS = 5


@dataclass(frozen=True)
class Fault:
    part: Part
    way: str
    share: float = 1
    """Of its part's rate."""
    opened: tuple[int, ...] = ()
    shorted: tuple[int, int] | None = None


def _ways_of_a_chip(ports: list[str], nets: list[str]) -> dict[str, _Way]:
    """Any pin may come off. A large chip shorts only between neighbouring pins."""
    pins = range(len(ports))
    pairs = combinations(pins, 2) if len(ports) <= _MOST_PINS_IN_PAIRS else pairwise(pins)
    apart = [(one, other) for one, other in pairs if nets[one] != nets[other]]
    ways: dict[str, _Way] = {f"{ports[p]}-open": (0.5 / len(ports), (p,), None) for p in pins}
    for one, other in apart:
        ways[f"{ports[one]}-{ports[other]}-short"] = 0.5 / len(apart), (), (one, other)
    return ways


def faults_of(part: Part) -> list[Fault]:
    if subcircuit := part.element.subcircuit:
        ways = _ways_of_a_chip(subcircuit.ports, part.nets)
    else:
        ways = _WAYS.get(part.element.letter, _two_pins(0.5))
    return [Fault(part, way, *how) for way, how in ways.items()]


@dataclass(frozen=True)
class Unit:
    """One unit to simulate. Without a `seed`, every part has its nominal value."""

    fault: Fault | None = None
    seed: str | None = None
    severity: float = 0.5
    """From 0 to 1: where the resistance of its short lies within `SHORT_OHMS`."""
    tolerances: Mapping[str, float] = field(default_factory=lambda: TOLERANCES)

    @property
    def short_ohms(self) -> float:
        least, most = SHORT_OHMS
        return float(least * (most / least) ** self.severity)

    def tolerance(self, part: Part) -> float:
        """LTspice's `tol`, in per cent, overrules the tolerance of the part's kind."""
        stated = number(part.element.extras.get("tol", "").rstrip("%"))
        usual = self.tolerances.get(part.element.letter, 0)
        return usual if stated is None else min(abs(stated) / 100, 0.9)


def units_of(
    fault: Fault | None, count: int, seed: int, tolerances: Mapping[str, float]
) -> list[Unit]:
    """The shorts of one fault are spread evenly from the hardest to the softest."""
    name = f"{seed} {fault.part.key} {fault.way}" if fault else f"{seed}"
    dice = random.Random(name)
    return [
        Unit(fault, f"{name} {index}", (index + dice.random()) / count, tolerances)
        for index in range(count)
    ]
