"""What a designer is told of a circuit's simulation."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from fieldkit.i18n import _, ngettext
from fieldkit.importers.circuit_cases import Outcome, Simulation
from fieldkit.importers.circuit_trial import SimulatedFault
from fieldkit.present.numbers import percent
from fieldkit.present.tables import Column, Listing, Section
from fieldkit.quantities import QUANTITIES, format_value
from fieldkit.text import listed

MOST_HELPFUL = 5
_MOST_WIDTH = 600


def _fault_json(fault: SimulatedFault) -> dict[str, Any]:
    return {"subsystem": fault.subsystem, "fault": fault.name, "rate": fault.rate}


def _helpful_rows(outcome: Outcome) -> list[dict[str, Any]]:
    return [
        {"id": point.id, "node": point.node, "quantity": point.quantity, **coverage._asdict()}
        for point, coverage in outcome.helpful[:MOST_HELPFUL]
    ]


def outcome_json(simulation: Simulation, outcome: Outcome) -> dict[str, Any]:
    return {
        "cases": len(outcome.cases),
        "faults": len(simulation.trial.faults),
        "checks": [check.id for check in simulation.checks],
        **outcome.coverage._asdict(),
        "unseen": [*map(_fault_json, outcome.unseen)],
        "not_converged": [_fault_json(f) | {"units": count} for f, count in outcome.unsolved],
        "helpful": _helpful_rows(outcome),
    }


def misfits(simulation: Simulation) -> Iterator[str]:
    """The checks on which the netlist and the catalog disagree about a healthy unit."""
    for check in simulation.misfits:
        assert check.measure
        yield _(
            '"{check}" fails {share} of the healthy units: they read about {value}, and {limits} '
            "passes. Check its node, or take new limits with --limits.",
            check=check.id,
            share=percent(simulation.healthy_failing(check), 0),
            value=format_value(simulation.healthy_reading(check), check.measure.unit, 3),
            limits=check.measure.limits,
        )


def _by_subsystem(faults: Iterable[SimulatedFault]) -> list[str]:
    names = defaultdict(list)
    for fault in faults:
        names[fault.subsystem].append(fault.name)
    return [f"{subsystem}: {listed(own, _MOST_WIDTH)}" for subsystem, own in names.items()]


def outcome_sections(simulation: Simulation, outcome: Outcome) -> Iterator[Section]:
    trial, coverage = simulation.trial, outcome.coverage
    facts = [
        (_("Faults simulated"), str(len(trial.faults))),
        (_("Failures that some check sees"), percent(coverage.seen, 0)),
        (_("Failures that the verdicts locate"), percent(coverage.located, 0)),
    ]
    yield Section(above=[facts])
    if outcome.unseen:
        heading = _("Faults that no check sees: {count}", count=len(outcome.unseen))
        yield Section(heading, _by_subsystem(outcome.unseen))
    if outcome.unsolved or trial.unsolved_healthy:
        units = trial.unsolved_healthy + sum(count for _fault, count in outcome.unsolved)
        heading = ngettext(
            "{count} unit did not converge in time, and is left out",
            "{count} units did not converge in time, and are left out",
            units,
        )
        yield Section(heading, _by_subsystem(fault for fault, _count in outcome.unsolved))
    columns = [
        Column("node", _("Node")),
        Column("quantity", _("Measure")),
        Column("seen", _("Seen"), lambda share: percent(share, 0)),
        Column("located", _("Located"), lambda share: percent(share, 0)),
    ]
    rows = [r | {"quantity": _(QUANTITIES[r["quantity"]].label)} for r in _helpful_rows(outcome)]
    if rows:
        yield Section(
            _("One more check would help most here"), (), Listing("helpful", columns, rows)
        )
