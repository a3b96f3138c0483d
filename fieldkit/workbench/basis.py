"""How far a history can be trusted: whether it has the hours of the units that did not fail."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldkit.logbook.kinds import FleetSize
from fieldkit.reliability.history import History
from fieldkit.reliability.missing_units import (
    LEAST_SHARE,
    LEAST_UNITS,
    SLIGHT_SHARE,
    Endings,
    endings,
    lacks_sound_units,
)
from fieldkit.workbench.exposure import Exposure
from fieldkit.workbench.fleet_facts import groups, membership

# What would make up for missing sound units: a stated size, stating it again, or only readings.
Remedy = Literal["size", "new-size", "readings"]


@dataclass(frozen=True)
class Basis:
    remedy: Remedy | None = None
    stated: FleetSize | None = None
    assumed_hours: float = 0
    """Those that the statement adds."""
    logged_hours: float = 0
    doubtful: Endings | None = None
    """Given where some hours may be missing, but too few, or not surely, to withhold advice."""

    @property
    def failed_only(self) -> bool:
        """Sound units seem to be missing, and no stated size makes up for them."""
        return self.remedy is not None

    @property
    def ages_known(self) -> bool:
        """Whether the history can tell how failures depend on age."""
        return not self.failed_only and self.assumed_hours <= SLIGHT_SHARE * self.logged_hours


def _lacks_sound_units(exposure: Exposure, history: History) -> bool:
    """In the whole of it, in some group, or since some redesign."""
    fleet = exposure.fleet
    insides = (np.array(membership(fleet, group, history.serials), bool) for group in groups(fleet))
    parts = [history, *map(history.only, insides)]
    if not exposure.changed:
        return any(map(lacks_sound_units, parts))
    # Of two designs, one may well spare no unit, so only the ends of the records can tell.
    parts += map(history.of, {day: name for name, day in exposure.changed.items()}.values())
    return any(endings(part).are_one_sided for part in parts)


def _is_outdated(exposure: Exposure, stated: FleetSize) -> bool:
    failures = sum(exposure.whole.failures.values())
    return failures - stated.failures >= max(LEAST_UNITS, LEAST_SHARE * failures)


def basis_of(exposure: Exposure, history: History, *, whole: bool) -> Basis:
    """`history` is that of all time. A stated size adds hours only to the `whole` of it."""
    lacking = _lacks_sound_units(exposure, history)
    stated = exposure.stated if whole or not exposure.assumed_hours else None
    if stated is None and lacking:
        return Basis("size" if whole and not exposure.changed else "readings")
    if stated is None:
        return Basis(doubtful=found if (found := endings(history)).are_doubtful else None)
    basis = Basis(None, stated, exposure.assumed_hours, exposure.whole.hours)
    if exposure.changed and not basis.ages_known:  # it does not say when the hours were run
        return replace(basis, remedy="readings")
    return (
        replace(basis, remedy="new-size") if lacking and _is_outdated(exposure, stated) else basis
    )
