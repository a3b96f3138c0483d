"""Simulating healthy units of a circuit, and units with each fault of each part."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Measure
from fieldkit.catalog.limits import (
    Sample,
    proposed_measure,
)
from fieldkit.circuits.circuit import Circuit
from fieldkit.circuits.faults import TOLERANCES, Fault, faults_of, units_of
from fieldkit.circuits.isolation import Verdicts
from fieldkit.circuits.ngspice import SECONDS, Probe, Simulator
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.circuit_parts import Ownership
from fieldkit.text import listed

Floats = NDArray[np.float64]

MAX_UNITS = 100_000
MAX_READINGS = 30_000_000


@dataclass(frozen=True)
class Options:
    units: int = 5
    """Of each fault."""
    healthy: int = 30
    seed: int = 0
    seconds: float = SECONDS
    tolerances: Mapping[str, float] = field(default_factory=lambda: TOLERANCES)


class SimulatedFault(NamedTuple):
    subsystem: str
    name: str
    rate: float
    """Per 10^6 hours."""
    fault: Fault


def simulated_faults(ownership: Ownership) -> list[SimulatedFault]:
    return [
        SimulatedFault(
            ownership.owner[part], f"{ownership.label(part)} {fault.way}", rate * fault.share, fault
        )
        for part, rate in ownership.rates().items()
        for fault in faults_of(part)
    ]


def verdicts_of(values: Floats, measure: Measure) -> Verdicts:
    high = values > (np.inf if measure.max is None else measure.max)
    low = values < (-np.inf if measure.min is None else measure.min)
    return high.astype(np.int8) - low


def limits_around(values: Floats, quantity: str) -> Measure:
    samples = [Sample(str(unit), value) for unit, value in enumerate(values.tolist())]
    return proposed_measure(Measure.model_validate({"quantity": quantity}), samples)


class Trial:
    """The readings of healthy units and of faulty ones, at some probes."""

    def __init__(
        self,
        simulator: Simulator,
        faults: Sequence[SimulatedFault],
        probes: Iterable[Probe],
        options: Options,
        progress: Callable[[float], object],
    ) -> None:
        self.faults, source = faults, simulator.circuit.source
        self._columns = {probe: at for at, probe in enumerate(dict.fromkeys(probes))}
        count = options.healthy + len(faults) * options.units
        if count > MAX_UNITS or count * len(self._columns) > MAX_READINGS:
            message = _(
                "{source} needs {count} runs, which is too many for a circuit of its size. Lower "
                "--units, or simulate a part of it.",
                source=source,
                count=count,
            )
            raise FieldkitError(message)
        units = units_of(None, options.healthy, options.seed, options.tolerances)
        for each in faults:
            units += units_of(each.fault, options.units, options.seed, options.tolerances)
        table = simulator.readings(units, [*self._columns], progress)
        solved = np.isfinite(table.sum(axis=1))
        self.unsolved_healthy = int((~solved[: options.healthy]).sum())
        if 2 * self.unsolved_healthy > options.healthy:
            message = _(
                "{source}: most healthy units do not converge once their parts vary. Lower "
                "--tolerance, or raise --seconds.",
                source=source,
            )
            raise FieldkitError(message)
        self._healthy = table[: options.healthy][solved[: options.healthy]]
        self._faulty = table[options.healthy :][solved[options.healthy :]]
        self.fault_of = np.arange(len(faults)).repeat(options.units)[solved[options.healthy :]]
        """Per faulty unit that converged, the position of its fault."""
        self.converged = np.bincount(self.fault_of, minlength=len(faults))
        rates = np.array([each.rate for each in faults])
        self.weights: Floats = rates[self.fault_of] / self.converged[self.fault_of]
        """Per faulty unit, its failures per 10^6 hours."""
        self.subsystems = [*dict.fromkeys(each.subsystem for each in faults)]
        place = {name: at for at, name in enumerate(self.subsystems)}
        self.subsystem_of = np.array([place[each.subsystem] for each in faults], np.intp)[
            self.fault_of
        ]

    def healthy(self, probe: Probe) -> Floats:
        return np.asarray(self._healthy[:, self._columns[probe]])

    def faulty(self, probe: Probe) -> Floats:
        return np.asarray(self._faulty[:, self._columns[probe]])


def signed(probe: Probe, simulator: Simulator, measure: Measure | None = None) -> Probe:
    """A current has the sign of its limits, since the netlist does not say how the leads go."""
    if not probe.source or probe.hertz:
        return probe
    stated = (measure.nominal or (measure.min or 0) + (measure.max or 0)) if measure else 0
    return probe._replace(sign=1 if (probe.read(simulator.nominal) < 0) == (stated < 0) else -1)


def signal_remarks(circuit: Circuit) -> list[str]:
    if not (names := listed([part.name for part in circuit.sine_sources])):
        return []
    return [_("No source has an AC value, so the signal is the sine of {names}.", names=names)]
