"""Like subsystems in several uses of an assembly, which learn their rates together.

A pool learns as one subsystem with a `count` does. Its rate is then divided among its positions,
by shares that have a Dirichlet prior, so that a position which fails more often still shows.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from fieldkit.catalog import Catalog

POSITION_WEIGHT = 2
"""How many failures the belief is worth that a position is like the others."""
UNLIKE_P = 0.01


def prior_weight(catalog: Catalog, subsystem: str) -> float:
    """How many observed failures the catalog's rate for a subsystem is worth."""
    return catalog.subsystem[subsystem].prior_failures or catalog.prior_failures


def pools(catalog: Catalog) -> list[tuple[str, ...]]:
    """Every subsystem, in one pool each. Most pools have a single one.

    A position is on its own if an exception gives it another day of redesign, another weight for
    its rate, or a rate of 0.
    """
    found: dict[object, list[str]] = defaultdict(list)
    for part in catalog.subsystems:
        origin = catalog.origins.of("subsystem", part.id) if catalog.rates[part.id] else None
        key = (origin.place, part.changed, prior_weight(catalog, part.id)) if origin else part.id
        found[key].append(part.id)
    return [tuple(names) for names in found.values()]


def shares(
    rates: Sequence[float], weight: float, failures: Sequence[float], expected: Sequence[float]
) -> tuple[list[float], float]:
    """Each position's share of a pool's rate, and how many failures those shares are worth.

    `rates` are the catalog's, and are worth `weight` failures. `expected` is the failures of the
    whole pool in each position's hours. A revision adds the failures to the weight, so it gives
    the same shares as the history did.
    """
    worth, total = POSITION_WEIGHT * len(rates) + weight, sum(rates)
    counts = [
        max(worth * rate / total + seen, 1e-9) for rate, seen in zip(rates, failures, strict=True)
    ]
    odds = [count / (worth + max(each, 0)) for count, each in zip(counts, expected, strict=True)]
    all_odds = sum(odds)
    return [each / all_odds for each in odds], sum(counts)


def of_one_kind(failures: Mapping[str, int], hours: Mapping[str, float]) -> list[str]:
    """The positions that are left when those with significantly other rates are taken out."""
    from scipy.special import bdtr, bdtrc

    names = [name for name in failures if hours[name]]
    while len(names) > 1:
        count, total = sum(failures[name] for name in names), sum(hours[name] for name in names)
        tails = {
            name: min(bdtr(seen, count, share), bdtrc(seen - 1, count, share))
            for name in names
            for seen, share in [(failures[name], hours[name] / total)]
        }
        if not count or tails[odd := min(names, key=tails.__getitem__)] > UNLIKE_P / 2 / len(names):
            break
        names.remove(odd)
    return names
