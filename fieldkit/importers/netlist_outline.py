"""The catalog that a netlist proposes.

A netlist has no arrows, so simulation finds which module drives each net, and what each check sees.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fieldkit.catalog import Catalog, Measure
from fieldkit.catalog.limits import limit_keys
from fieldkit.circuits.circuit import GROUND, HERTZ, Circuit, Part, find_part, real_parts
from fieldkit.circuits.faults import Fault, Unit
from fieldkit.circuits.ngspice import DC, Probe, Simulator
from fieldkit.circuits.probes import TestPoint, possible_checks
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.circuit_parts import Ownership, class_of, class_rate
from fieldkit.importers.circuit_trial import (
    Options,
    Trial,
    limits_around,
    signal_remarks,
    signed,
    simulated_faults,
    verdicts_of,
)
from fieldkit.importers.outline import Outline

Entry = dict[str, Any]

_METER = {"id": "dmm", "name": {"en": "Multimeter", "uk": "Мультиметр"}}
_NAMES = {
    "dc-current": {"en": "Current from {}", "uk": "Струм від {}"},
    "dc-voltage": {"en": "DC voltage at {}", "uk": "Постійна напруга на {}"},
    "ac-voltage": {"en": "Signal at {}", "uk": "Сигнал на {}"},
}
MAX_SUBSYSTEMS = 500
_IN_SOURCE, _LOAD = re.compile(r"r_?(?:supply|source|src|gen)\w*"), re.compile(r"r_?load\w*")
_LEAST_VOLTS, _LEAST_SIGNAL, _LEAST_AMPS = 0.05, 0.001, 1e-6
_RIPPLE = 1 / 2000
"""An AC voltage under this share of the DC voltage is no signal."""
_LEAST_DRIVE = 0.2
"""A module drives a net of the test bench only if the net changes so much without it."""
_IF_UPSTREAM = 0.2
"""A check detects a module that feeds it if this share of that module's failures fail it."""
_LEAST_TELLING = 0.1
"""A net that rests at 0 V is checked if this share of the failures moves it."""


def _units_of_repair(circuit: Circuit) -> list[Part]:
    """The top-level modules and parts, without those that stand for the test bench."""
    parts = [part for part in circuit.parts if real_parts([part])]
    has_modules = any(part.is_module for part in parts)
    sources = (part for part in circuit.parts if part.element.letter in "vi")
    at_sources = {net for part in sources for net in part.nets} - {GROUND}

    def is_bench(part: Part) -> bool:
        if has_modules and not re.search(r"\d", part.key):
            return True
        in_series = _IN_SOURCE.fullmatch(part.key) and at_sources.intersection(part.nets)
        return bool(in_series or _LOAD.fullmatch(part.key))

    return [part for part in parts if part.element.subcircuit or not is_bench(part)]


def _subsystem(part: Part, circuit: Circuit) -> Entry:
    """Its id is the plainest name that leads back to it."""
    name = part.name
    if subcircuit := part.element.subcircuit:
        short = part.name[1:].lstrip("_§")
        if short.isdigit():
            short = subcircuit.name if part.is_module else name
        if find_part(circuit.parts, short) is part:
            name = short
    parts = [
        {
            "part": ".".join(each.path[part.is_module :]),
            "failure_rate": float(f"{class_rate(class_of(each)):.3g}"),
        }
        for each in real_parts([part])
    ]
    return {"id": name, "parts": parts}


def _catalog(subsystems: Sequence[Entry]) -> Catalog:
    entries = [each | {"repair_minutes": 0} for each in subsystems]
    return Catalog.model_validate({"format": 2, "id": "outline", "subsystem": entries})


def _drivers(
    simulator: Simulator, modules: dict[str, Part], progress: Callable[[float], object]
) -> dict[str, str]:
    """Per net, the module without which it changes most."""
    cuts = {
        (name, net): Unit(
            Fault(part, "", opened=tuple(p for p, n in enumerate(part.nets) if n == net))
        )
        for name, part in modules.items()
        for net in part.nets
        if net != GROUND
    }
    telling = {net: _telling_probes(net, simulator) for _name, net in cuts}
    probes = [probe for some in telling.values() for probe in some]
    table = simulator.readings([*cuts.values()], probes, progress)
    column = {probe: at for at, probe in enumerate(probes)}
    changes: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, net), row in zip(cuts, table, strict=True):
        kept = [row[column[probe]] / probe.read(simulator.nominal) for probe in telling[net]]
        # A module that pulls a net down drives it too, but so does any heavy load.
        each = [1 - max(share, 0) if share < 1 else min(share - 1, 1) / 2 for share in kept]
        changes[net][name] = float(np.nansum(each))
    parts = simulator.circuit.parts
    on_bench = {net for part in parts if part not in modules.values() for net in part.nets}
    best = {net: max(by_module, key=by_module.__getitem__) for net, by_module in changes.items()}
    return {
        net: name
        for net, name in best.items()
        if net not in on_bench or changes[net][name] >= _LEAST_DRIVE
    }


def _telling_probes(net: str, simulator: Simulator) -> list[Probe]:
    """A net's signal, and its DC level unless that is a mere offset beside the signal."""
    level, signal = Probe(net), Probe(net, hertz=HERTZ)
    if not (simulator.circuit.has_signal and _is_alive(signal, simulator)):
        return [level] if _is_alive(level, simulator) else []
    is_offset = abs(level.read(simulator.nominal)) <= signal.read(simulator.nominal)
    return [signal] if is_offset else [signal, level]


def _is_alive(probe: Probe, simulator: Simulator) -> bool:
    """Whether a handheld meter shows something there on a healthy unit."""
    value = abs(probe.read(simulator.nominal))
    if probe.source:
        return value >= _LEAST_AMPS
    level = abs(probe._replace(hertz=DC).read(simulator.nominal))
    return value >= (max(_LEAST_SIGNAL, _RIPPLE * level) if probe.hertz else _LEAST_VOLTS)


def _worth_checking(
    points: Sequence[TestPoint], simulator: Simulator, drivers: dict[str, str]
) -> Iterator[TestPoint]:
    """A signal is checked where it passes on, or else wherever its module has one."""
    nets = [net for part in simulator.circuit.parts for net in set(part.nets)]
    signals = [p.probe.plus for p in points if p.probe.hertz and _is_alive(p.probe, simulator)]
    passing_on = {
        net for net in signals if nets.count(net) > 1 or not _is_alive(Probe(net), simulator)
    }
    served = {drivers[net] for net in passing_on}
    for point in points:
        net = point.probe.plus
        if point.probe.source:
            wanted = _is_alive(point.probe, simulator)
        else:
            wanted = (
                not point.probe.hertz
                or net in passing_on
                or (net in signals and drivers[net] not in served)
            )
        if wanted:
            yield point


def _checks(
    points: Sequence[TestPoint],
    trial: Trial,
    simulator: Simulator,
    drivers: dict[str, str],
    catalog: Catalog,
) -> Iterator[Entry]:
    measures = [limits_around(trial.healthy(point.probe), point.quantity) for point in points]
    fails = [
        verdicts_of(trial.faulty(p.probe), m) != 0 for p, m in zip(points, measures, strict=True)
    ]
    seen = trial.weights * np.any(fails, axis=0)
    totals = np.bincount(trial.subsystem_of, seen, len(trial.subsystems))
    for point, measure, failing in zip(points, measures, fails, strict=True):
        shown = np.bincount(trial.subsystem_of, seen * failing, len(totals))
        if _is_alive(point.probe, simulator) or shown.sum() > _LEAST_TELLING * totals.sum():
            shares = dict(zip(trial.subsystems, shown / np.maximum(totals, 1e-300), strict=True))
            yield _check(point, measure, drivers.get(point.probe.plus), shares, catalog)


def _check(
    point: TestPoint,
    measure: Measure,
    driver: str | None,
    shares: dict[str, float],
    catalog: Catalog,
) -> Entry:
    """`shares` say how many of each subsystem's failures fail it.

    It says `at` if the arrows explain that, since `at` follows later changes to them.
    """
    links = catalog.links
    upstream = links.starved_by(None)[links.position[driver]] if driver else 0
    detected = [
        name
        for name, at in links.position.items()
        if name == driver or shares.get(name, 0) > (_IF_UPSTREAM if upstream >> at & 1 else 0.5)
    ]
    by_arrows = driver and links.mask(detected) == upstream
    return {
        "id": point.id,
        "name": {code: text.format(point.node) for code, text in _NAMES[point.quantity].items()},
        **({"at": driver} if by_arrows else {"detects": detected}),
        "node": point.node,
        "instruments": [_METER["id"]],
        "measure": {"quantity": point.quantity} | limit_keys(measure),
    }


def netlist_outline(
    circuit: Circuit, seconds: float, progress: Callable[[float], object]
) -> Outline:
    if not (parts := _units_of_repair(circuit)):
        raise FieldkitError(
            _("{source} has no parts. Give a SPICE netlist.", source=circuit.source)
        )
    if len(parts) > MAX_SUBSYSTEMS:
        message = _(
            "{source} has more than {most} parts at its top level. Put each module into a "
            "subcircuit.",
            source=circuit.source,
            most=MAX_SUBSYSTEMS,
        )
        raise FieldkitError(message)
    subsystems = [_subsystem(part, circuit) for part in parts]
    modules = {entry["id"]: part for entry, part in zip(subsystems, parts, strict=True)}
    simulator = Simulator(circuit, [HERTZ] * circuit.has_signal, seconds)
    drivers = _drivers(simulator, modules, lambda done: progress(done / 5))
    for entry, part in zip(subsystems, parts, strict=True):
        feeds = dict.fromkeys(drivers[net] for net in part.nets if net in drivers)
        entry["inputs"] = [name for name in feeds if name != entry["id"]]

    points = [p for p in possible_checks(circuit) if p.probe.source or p.probe.plus in drivers]
    points = [
        p._replace(probe=signed(p.probe, simulator))
        for p in _worth_checking(points, simulator, drivers)
    ]
    if not points:
        message = _(
            "{source} has no voltage to measure. Add its supply as a V source.",
            source=circuit.source,
        )
        raise FieldkitError(message)
    ownership = Ownership(catalog := _catalog(subsystems), circuit)
    probes, options = [point.probe for point in points], Options(units=2, seconds=seconds)
    trial = Trial(
        simulator,
        simulated_faults(ownership),
        probes,
        options,
        lambda done: progress((1 + 4 * done) / 5),
    )
    checks = [*_checks(points, trial, simulator, drivers, catalog)]
    document = {"instrument": [_METER], "subsystem": subsystems, "check": checks}
    remarks = [*circuit.remarks, *ownership.remarks, *signal_remarks(circuit)]
    has_dc = any(_is_alive(point.probe, simulator) for point in points if not point.probe.hertz)
    if not has_dc and any(part.element.letter == "d" for part in circuit.everything):
        remarks.append(
            _(
                "The circuit has no DC voltage. A rectifier cannot be simulated, so put a DC "
                "source in place of the transformer."
            )
        )
    return Outline("netlist", document, remarks)
