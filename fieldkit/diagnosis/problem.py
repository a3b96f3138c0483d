"""The planning problem: a catalog reduced to weights, minutes and a fault matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from fieldkit.catalog import Catalog


@dataclass(frozen=True)
class Probe:
    """A check, as the planner sees it."""

    id: str
    minutes: float
    detects: int
    """Bit i is set if a fault of subsystem i fails it."""
    setups: int = 0
    """Bit j is set if it needs set-up j."""


@dataclass(frozen=True)
class Problem:
    subsystems: tuple[str, ...]
    weights: tuple[float, ...]
    """The chance that each subsystem is the faulty one; with `healthy` they add up to 1."""
    healthy: float
    replace_minutes: tuple[float, ...]
    """The repair and the verification after it."""
    swappable: int
    """Bit i is set if subsystem i may be replaced on suspicion."""
    checks: tuple[Probe, ...]
    setup_minutes: tuple[float, ...] = ()

    @classmethod
    def of(
        cls,
        catalog: Catalog,
        rates: Mapping[str, float] | None = None,
        *,
        equal_states: bool = False,
    ) -> Self:
        """The problem at the given failure rates, or else at the catalog's own."""
        flows = [(rates or catalog.rates)[name] for name in catalog.subsystem]
        healthy = 1 / (len(flows) + 1) if equal_states else catalog.no_fault
        if equal_states or not any(flows):
            flows = [1.0] * len(flows)
        total = sum(flows)
        setup_bit = {name: 1 << index for index, name in enumerate(catalog.setup)}
        return cls(
            subsystems=tuple(catalog.subsystem),
            weights=tuple((1 - healthy) * (flow / total) for flow in flows),
            healthy=healthy,
            replace_minutes=tuple(
                subsystem.repair_minutes + catalog.verify_minutes
                for subsystem in catalog.subsystems
            ),
            swappable=catalog.links.mask(s.id for s in catalog.subsystems if s.swap),
            checks=tuple(
                Probe(
                    check.id,
                    check.minutes,
                    catalog.detected_by(check),
                    sum(setup_bit[name] for name in check.setups),
                )
                for check in catalog.checks
            ),
            setup_minutes=tuple(setup.minutes for setup in catalog.setups),
        )
