"""The per-subsystem table of the complex method: shares, u, U, rank and precedence index."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.faults import expected, failures
from fieldkit.catalog.links import members

# Keeps u finite however far apart a catalog's figures are.
_LEAST_SHARE = 1e-60


@dataclass(frozen=True)
class Share:
    subsystem: str
    check: str | None
    """The check whose time and instruments stand for the subsystem."""
    rate: float
    check_minutes: float
    rate_share: float
    """p"""
    time_share: float
    """τ"""
    cost_share: float
    """s"""
    repair_share: float
    """f"""
    reliability: float
    """P: the product of the metrological reliabilities of the check's instruments."""
    weight: float
    """u = p·P / (τ·s·f)"""
    preference: float
    """U = u / Σu: the probability of preferred choice."""
    rank: int
    """1 for the largest U; equals keep the catalog's order. Also the order of an inspection."""
    precedence: int
    """1 + the number of subsystems that feed it at any distance."""


def complex_weight(p: float, reliability: float, tau: float, s: float, f: float) -> float:
    return p * reliability / (tau * s * f)


def preferences(weights: Sequence[float]) -> list[tuple[float, int]]:
    """Each weight's U and rank."""
    total = math.fsum(weights)
    order = sorted(range(len(weights)), key=lambda index: -weights[index])
    rank = {index: place for place, index in enumerate(order, 1)}
    return [(u / total if total else 1 / len(weights), rank[i]) for i, u in enumerate(weights)]


def detected_subsystems(catalog: Catalog) -> list[int]:
    """Per check, the subsystems with a fault that fails it. Bit i stands for subsystem i."""
    faults = failures(catalog)
    failing = [shown.failing for shown in expected(catalog, faults)]
    if len(faults) == len(catalog.subsystems):
        return failing
    return [catalog.links.mask(faults[at].subsystem for at in members(mask)) for mask in failing]


def own_checks(catalog: Catalog) -> list[Check | None]:
    """Per subsystem, the fastest check at it; else the narrowest that detects it, if any does."""
    own: list[Check | None] = [None] * len(catalog.subsystems)
    for check in sorted(catalog.checks, key=lambda check: -check.minutes):
        if check.at is not None:
            own[catalog.links.position[check.at]] = check
    lacking = sum(1 << index for index, check in enumerate(own) if check is None)
    detecting = zip(catalog.checks, detected_subsystems(catalog), strict=True)
    for check, seen in sorted(detecting, key=lambda pair: (pair[1].bit_count(), pair[0].minutes)):
        for index in members(lacking & seen):
            own[index] = check
        lacking &= ~seen
    return own


def divisors(amounts: Sequence[float | None]) -> list[float]:
    """Amounts fit to divide by: a zero counts as the least of the others, a gap as the greatest."""
    positive = [amount for amount in amounts if amount] or [1.0]
    least, greatest = min(positive), max(positive)
    floor = greatest * _LEAST_SHARE
    return [greatest if amount is None else max(amount or least, floor) for amount in amounts]


def _shares_of(amounts: Sequence[float]) -> list[float]:
    total = math.fsum(amounts)
    return [amount / total if total else 1 / len(amounts) for amount in amounts]


def shares(catalog: Catalog, rates: Mapping[str, float] | None = None) -> tuple[Share, ...]:
    """The table in the catalog's order, at the given rates or else the catalog's own."""
    flows = [(rates or catalog.rates)[name] for name in catalog.subsystem]
    checks = own_checks(catalog)
    kits = [[catalog.instrument[name] for name in c.instruments] if c else [] for c in checks]
    minutes = divisors([check.minutes if check else None for check in checks])
    costs = [sum(i.cost for i in kit) if c else None for c, kit in zip(checks, kits, strict=True)]
    p, tau, s = _shares_of(flows), _shares_of(minutes), _shares_of(divisors(costs))
    f = _shares_of(divisors([subsystem.repair_minutes for subsystem in catalog.subsystems]))
    reliabilities = [math.prod((i.reliability for i in kit), start=1.0) for kit in kits]
    weights = list(map(complex_weight, p, reliabilities, tau, s, f))
    feeders = [catalog.links.upstream(mode) for mode in (None, *catalog.mode)]
    rows = []
    for i, (preference, rank) in enumerate(preferences(weights)):
        check, upstream = checks[i], 0
        for by_mode in feeders:
            upstream |= by_mode[i]
        rows.append(
            Share(
                subsystem=catalog.subsystems[i].id,
                check=check.id if check else None,
                rate=flows[i],
                check_minutes=minutes[i],
                rate_share=p[i],
                time_share=tau[i],
                cost_share=s[i],
                repair_share=f[i],
                reliability=reliabilities[i],
                weight=weights[i],
                preference=preference,
                rank=rank,
                precedence=upstream.bit_count(),
            )
        )
    return tuple(rows)
