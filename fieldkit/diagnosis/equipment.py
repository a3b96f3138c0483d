"""A catalog at given failure rates, as the arrays that all of its jobs share."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.problem import Problem

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Even a check that the catalog calls truthful is misread now and then. This keeps a contradiction
# explicable, and is small enough not to cause doubt without one.
SLIP = 0.002


def as_flags(masks: Sequence[int], width: int) -> Flags:
    """Sets held as bits, as one row of flags each."""
    size = width // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little") > 0


def as_mask(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class Equipment:
    def __init__(self, catalog: Catalog, problem: Problem) -> None:
        self.catalog, self.problem = catalog, problem
        self.size = len(problem.subsystems)
        self.position = catalog.links.position
        self.check_position = {check.id: index for index, check in enumerate(problem.checks)}
        self.weights = np.array(problem.weights)
        self.replace_minutes = np.array(problem.replace_minutes)
        self.swappable = as_flags([problem.swappable], self.size)[0]
        self.minutes = np.array([check.minutes for check in problem.checks])
        self.needs = as_flags([c.setups for c in problem.checks], len(problem.setup_minutes))
        self.false_pass = np.array([max(check.false_pass, SLIP) for check in catalog.checks])
        self.false_fail = np.array([max(check.false_fail, SLIP) for check in catalog.checks])

    @cached_property
    def fails(self) -> Flags:
        """Per fault, the checks that it fails. Two more rows fail none: see `belief`."""
        detects = [check.detects for check in self.problem.checks]
        return np.ascontiguousarray(as_flags(detects, self.size + 2).T)

    def setups_left(self, done: int) -> tuple[float, ...]:
        """The minutes that each set-up still costs."""
        return tuple(0 if done >> j & 1 else m for j, m in enumerate(self.problem.setup_minutes))


def equipment_of(catalog: Catalog, rates: Mapping[str, float] | None = None) -> Equipment:
    return _shared(catalog, tuple(rates.items()) if rates else ())


@lru_cache(maxsize=16)
def _shared(catalog: Catalog, rates: tuple[tuple[str, float], ...]) -> Equipment:
    return Equipment(catalog, Problem.of(catalog, catalog.rates | dict(rates)))
