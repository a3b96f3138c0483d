"""Cases from a netlist: healthy units, and units with one part open or shorted."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.limits import HealthyUnit, Proposal, propose_limits
from fieldkit.circuits.circuit import Circuit
from fieldkit.circuits.isolation import Coverage, Isolation
from fieldkit.circuits.ngspice import DC, Probe, Simulator
from fieldkit.circuits.probes import QUANTITIES, TestPoint, possible_checks, probe_of
from fieldkit.diagnosis.cases import Case
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.circuit_parts import Ownership
from fieldkit.importers.circuit_trial import (
    Floats,
    Options,
    SimulatedFault,
    Trial,
    limits_around,
    signal_remarks,
    signed,
    simulated_faults,
    verdicts_of,
)
from fieldkit.text import listed

_MOST_HEALTHY_FAILING = 0.2
# The smallest readings that a handheld meter shows.
_DECIMALS = {"voltage": 5, "current": 8}


def _as_shown(values: Floats, quantity: str) -> Floats:
    """Five digits, and nothing finer than a meter shows."""
    rounded = values.round(_DECIMALS[quantity.partition("-")[2]])
    return np.array([float(f"{value:.5g}") + 0.0 for value in rounded.tolist()])


def _probes(catalog: Catalog, circuit: Circuit, remarks: list[str]) -> dict[str, Probe]:
    """A check without a `node` is simulated if it has the id that an import would give it."""
    usual = {(point.id, point.quantity): point.probe for point in possible_checks(circuit)}
    probes, by_id = {}, []
    for check in catalog.checks:
        if not (check.measure and check.measure.quantity in QUANTITIES):
            continue
        if check.node:
            probes[check.id] = probe_of(check, circuit)
        elif probe := usual.get((check.id.lower(), check.measure.quantity)):
            probes[check.id] = probe._replace(hertz=probe.hertz and (check.hertz or probe.hertz))
            by_id.append(check.id)
    if by_id:
        message = _(
            "These checks have no node, so their ids name it: {names}.", names=listed(by_id)
        )
        remarks.append(message)
    if any(probe.hertz for probe in probes.values()):
        remarks += signal_remarks(circuit)
        if not circuit.has_signal:
            remarks.append(_('No source gives a signal for the AC checks. Add "ac 10m" to one.'))
            probes = {name: probe for name, probe in probes.items() if not probe.hertz}
    while lone := [n for n in probes if (catalog.check[n].reference or n) not in probes]:
        del probes[lone[0]]
    advice = _("Give each its node, and a measure of DC or AC volts or amps.")
    if not probes:
        message = _("No check of the catalog can be simulated in {source}.", source=circuit.source)
        raise FieldkitError("\n".join([*remarks[-1:] * (not circuit.has_signal), message, advice]))
    if others := [name for name in catalog.check if name not in probes]:
        message = _("These checks are not simulated: {names}.", names=listed(others))
        remarks.append(f"{message} {advice}")
    return probes


class Simulation:
    """What a catalog's checks read on the units of a circuit. The catalog may be a draft."""

    def __init__(
        self,
        catalog: Catalog,
        circuit: Circuit,
        options: Options,
        progress: Callable[[float], object] = lambda fraction: None,
    ) -> None:
        self.catalog, self.options, ownership = catalog, options, Ownership(catalog, circuit)
        self.remarks = ownership.remarks
        probes, points = _probes(catalog, circuit, self.remarks), [*possible_checks(circuit)]
        all_probes = [*probes.values(), *(point.probe for point in points)]
        simulator = Simulator(circuit, {p.hertz for p in all_probes} - {DC}, options.seconds)
        self.remarks[:0] = circuit.remarks
        self._probes = {
            n: signed(p, simulator, catalog.check[n].measure) for n, p in probes.items()
        }
        self._unprobed = [
            point._replace(probe=signed(point.probe, simulator))
            for point in points
            if point.probe not in probes.values()
        ]
        all_probes = [*self._probes.values(), *(point.probe for point in self._unprobed)]
        self.trial = Trial(simulator, simulated_faults(ownership), all_probes, options, progress)
        self.checks = [catalog.check[name] for name in probes]
        self._healthy = self._readings(self.trial.healthy)
        self._faulty = self._readings(self.trial.faulty)

    def _readings(self, values: Callable[[Probe], Floats]) -> dict[str, Floats]:
        return {
            check.id: _as_shown(values(self._probes[check.id]), check.measure.quantity)
            for check in self.checks
            if check.measure
        }

    @cached_property
    def proposals(self) -> list[Proposal]:
        """For each simulated check, the limits that its healthy units suggest."""
        rows = zip(*(values.tolist() for values in self._healthy.values()), strict=True)
        units = [
            HealthyUnit(str(n), dict(zip(self._healthy, r, strict=True)))
            for n, r in enumerate(rows)
        ]
        found = propose_limits(self.catalog, units, trusted={unit.name for unit in units})
        return [proposal for proposal in found if proposal.check.id in self._probes]

    def healthy_failing(self, check: Check) -> float:
        """The share of the healthy units that fail the catalog's limits."""
        assert check.measure
        return float(np.mean(verdicts_of(_judged(check, self._healthy), check.measure) != 0))

    def healthy_reading(self, check: Check) -> float:
        return float(np.median(_judged(check, self._healthy)))

    @cached_property
    def misfits(self) -> list[Check]:
        """The checks whose limits fail many healthy units."""
        return [c for c in self.checks if self.healthy_failing(c) > _MOST_HEALTHY_FAILING]

    def outcome(self, *, new_limits: bool) -> "Outcome":
        """Limits that do not fit cannot tell what a fault shows, so proposed ones serve there."""
        columns = []
        for proposal in self.proposals:
            check = proposal.check
            measure = proposal.measure if new_limits or check in self.misfits else check.measure
            assert measure
            columns.append(verdicts_of(_judged(check, self._faulty), measure))
        trial = self.trial
        isolation = Isolation(np.column_stack(columns), trial.subsystem_of, trial.weights)
        shown = np.bincount(trial.fault_of[isolation.seen], minlength=len(trial.faults))
        counts = [*zip(trial.faults, trial.converged.tolist(), shown.tolist(), strict=True)]
        return Outcome(
            self._cases(isolation.seen),
            [fault for fault, solved, visible in counts if solved and not visible],
            [(f, self.options.units - n) for f, n, _visible in counts if n < self.options.units],
            isolation.coverage(),
            self._helpful(isolation),
        )

    def _cases(self, seen: NDArray[np.bool_]) -> list[Case]:
        """A unit that passes every check would never come in, so it is no case."""

        def readings(table: Mapping[str, Floats], unit: int) -> tuple[tuple[str, float], ...]:
            return tuple((name, float(values[unit])) for name, values in table.items())

        healthy = self.options.healthy - self.trial.unsolved_healthy
        cases = [Case(None, readings(self._healthy, unit)) for unit in range(healthy)]
        for unit in np.flatnonzero(seen).tolist():
            fault, weight = self.trial.faults[self.trial.fault_of[unit]], self.trial.weights[unit]
            cases.append(
                Case(
                    fault.subsystem,
                    readings(self._faulty, unit),
                    fault.name,
                    float(f"{weight:.4g}"),
                )
            )
        return cases

    def _helpful(self, isolation: Isolation) -> list[tuple[TestPoint, Coverage]]:
        now, helpful = isolation.coverage(), []
        for point in self._unprobed:
            limits = limits_around(self.trial.healthy(point.probe), point.quantity)
            then = isolation.coverage(verdicts_of(self.trial.faulty(point.probe), limits))
            if then.located > now.located + 1e-9:
                helpful.append((point, then))
        return sorted(helpful, key=lambda pair: -pair[1].located)


class Outcome(NamedTuple):
    cases: list[Case]
    unseen: list[SimulatedFault]
    """The faults with which every unit passes every check."""
    unsolved: list[tuple[SimulatedFault, int]]
    """The faults of which some units did not converge in time, and how many."""
    coverage: Coverage
    helpful: list[tuple[TestPoint, Coverage]]
    """The checks that could be added, the best first, each with the coverage that it would give."""


def _judged(check: Check, readings: Mapping[str, Floats]) -> Floats:
    """What the limits apply to."""
    return readings[check.id] - (readings[check.reference] if check.reference else 0)
