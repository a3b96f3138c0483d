"""A fleet's history as arrays: when each unit was watched, and what happened meanwhile."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.reliability.life_fits import Floats

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Events:
    """One subsystem's failures and renewals, in order of unit and then of hours."""

    units: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    hours: Floats = field(default_factory=lambda: np.zeros(0))
    failed: Flags = field(default_factory=lambda: np.zeros(0, bool))

    def where(self, wanted: Flags) -> "Events":
        return Events(self.units[wanted], self.hours[wanted], self.failed[wanted])


class Dated(NamedTuple):
    """The hours that units had on known days, in order of unit and then of hours."""

    units: Indices = np.zeros(0, np.intp)
    hours: Floats = np.zeros(0)
    days: Floats = np.zeros(0)


@dataclass(frozen=True)
class History:
    serials: list[str]
    starts: Floats
    ends: Floats
    """Unit i was watched from `starts[i]` to `ends[i]` operating hours."""
    read_at: Floats
    """Its last hours that a reading or the end of a period gives, and not a failure; or -1."""
    ageless: Flags
    """True where its hours at the start cannot be the age of the parts that it then had."""
    retired: Flags
    events: Mapping[str, Events]
    later_starts: Mapping[str, Floats] = field(default_factory=dict)
    """The `starts` of each subsystem that was redesigned, or that a revision brought in."""
    dated: Dated = field(default_factory=Dated)
    is_sample: bool = False

    def of(self, subsystem: str | None) -> "History":
        """The history from when it tells of one subsystem."""
        if subsystem not in self.later_starts:
            return self
        return self._after(self.later_starts[str(subsystem)])

    def only(self, units: Flags) -> "History":
        """The history in which the other units were never watched."""
        return self._after(np.where(units, self.starts, self.ends))

    def _after(self, starts: Floats) -> "History":
        later = starts > self.starts
        events = {
            name: some.where(~later[some.units] | (some.hours > starts[some.units]))
            for name, some in self.events.items()
        }
        since = self.dated.hours >= starts[self.dated.units]
        dated = Dated(self.dated.units[since], self.dated.hours[since], self.dated.days[since])
        ageless = self.ageless | later
        return replace(
            self, starts=starts, ageless=ageless, events=events, later_starts={}, dated=dated
        )

    @property
    def closed(self) -> Flags:
        """True where a reading closed the record, rather than a failure."""
        return self.read_at >= self.ends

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

    def closing(self, failures: Events) -> Flags:
        """Marks each failure that ended its unit's record, and so did not fall in it by chance."""
        last = np.diff(failures.units, append=-1) != 0
        at_end = failures.hours == self.ends[failures.units]
        return np.asarray(last & at_end & ~self.closed[failures.units])
