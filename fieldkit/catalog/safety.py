"""Likely slips in a valid catalog: a step that names no power state where steps like it do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES
from fieldkit.catalog.model import Catalog, Check, Subsystem

StepKind = Literal["replacement", "check"]


@dataclass(frozen=True)
class SafetyWarning:
    kind: StepKind
    group: str
    ids: tuple[str, ...]
    """The subsystems or checks that name no set-up of the group."""


def safety_warnings(catalog: Catalog) -> list[SafetyWarning]:
    """The steps that name no set-up of a group which similar steps name.

    Such a step is done in whatever state the step before it left the unit.
    """
    passive = [
        check
        for check in catalog.checks
        if check.measure and check.measure.quantity in OPEN_CIRCUIT_QUANTITIES
    ]
    kinds: dict[StepKind, Sequence[Subsystem | Check]] = {
        "replacement": catalog.subsystems,
        "check": passive,
    }
    found = []
    for kind, steps in kinds.items():
        named = {step.id: [catalog.setup[name].group for name in step.setups] for step in steps}
        for group in dict.fromkeys(group for groups in named.values() for group in groups if group):
            if lacking := tuple(name for name, groups in named.items() if group not in groups):
                found.append(SafetyWarning(kind, group, lacking))
    return found
