"""A fleet's history as arrays: when each unit was watched, and what happened meanwhile."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fieldkit.reliability.life_fits import Floats, Lives

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Events:
    """One subsystem's failures and renewals, in order of unit and then of hours."""

    units: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    hours: Floats = field(default_factory=lambda: np.zeros(0))
    failed: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))

    def where(self, wanted: NDArray[np.bool_]) -> "Events":
        return Events(self.units[wanted], self.hours[wanted], self.failed[wanted])


@dataclass(frozen=True)
class History:
    serials: list[str]
    starts: Floats
    ends: Floats
    """Unit i was watched from `starts[i]` to `ends[i]` operating hours."""
    events: Mapping[str, Events]

    @property
    def hours(self) -> float:
        return float(np.round((self.ends - self.starts) * 1e6).sum() / 1e6)

    def failures(self, subsystem: str) -> Events:
        events = self.events.get(subsystem, Events())
        return events.where(events.failed)

    def lives(self, subsystem: str) -> Lives:
        """The spans between renewals. One that began before the watch has no known age."""
        events, every = self.events.get(subsystem, Events()), np.arange(len(self.serials))
        units = np.concatenate([events.units, every])
        order = np.argsort(units, kind="stable")
        units, ends = units[order], np.concatenate([events.hours, self.ends])[order]
        failed = np.concatenate([events.failed, np.zeros(len(every), bool)])[order]
        first = np.diff(units, prepend=-1) != 0
        known = ~first | (self.starts[units] == 0)
        return Lives.of((ends - np.where(first, 0, np.roll(ends, 1)))[known], failed[known])
