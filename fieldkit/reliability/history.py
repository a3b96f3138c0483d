"""A fleet's history as arrays: when each unit was watched, and what happened meanwhile."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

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
    closed: NDArray[np.bool_]
    """True where a reading or the end of a period closed the record, rather than a failure."""
    events: Mapping[str, Events]
    later_starts: Mapping[str, Floats] = field(default_factory=dict)
    """The `starts` of each subsystem that a revision of the catalog brought in."""

    def of(self, subsystem: str | None) -> "History":
        """The history as far as it tells of one subsystem."""
        if subsystem not in self.later_starts:
            return self
        return replace(self, starts=self.later_starts[str(subsystem)])

    @property
    def hours(self) -> float:
        return float(np.round((self.ends - self.starts) * 1e6).sum() / 1e6)

    def failures(self, subsystem: str | None) -> Events:
        """Those of one subsystem, or of all."""
        parts = [
            Events(),
            *(part for name, part in self.events.items() if subsystem in (name, None)),
        ]
        units, hours, failed = map(
            np.concatenate, zip(*((p.units, p.hours, p.failed) for p in parts), strict=True)
        )
        order = np.lexsort((hours, units))
        return Events(units[order], hours[order], failed[order]).where(failed[order])

    def inside(self, events: Events) -> Events:
        """Without those at the very start of a record, which took none of its hours to come."""
        return events.where(events.hours > self.starts[events.units])

    def opening(self, subsystem: str) -> int:
        """How many failures brought a used unit under observation."""
        failures = self.failures(subsystem)
        return int(((failures.hours == self.starts[failures.units]) & (failures.hours > 0)).sum())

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
