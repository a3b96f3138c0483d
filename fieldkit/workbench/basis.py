"""How far a history can be trusted: whether it has the hours of the units that did not fail."""

from dataclasses import dataclass

from fieldkit.logbook.kinds import FleetSize
from fieldkit.reliability.history import History
from fieldkit.reliability.missing_units import (
    LEAST_SHARE,
    LEAST_UNITS,
    ending_share,
    lacks_sound_units,
)
from fieldkit.workbench.exposure import Exposure

# So small a share of hours that are missing, or only stated, changes no conclusion.
SLIGHT_SHARE = 0.05


@dataclass(frozen=True)
class Basis:
    failed_only: bool = False
    """Sound units seem to be missing, and no statement of the fleet's size makes up for them."""
    stated: FleetSize | None = None
    assumed_hours: float = 0
    """Those that the statement adds."""
    logged_hours: float = 0
    excess: float = 0
    """By about this share the rates are too high, because records end at a failure."""

    @property
    def ages_known(self) -> bool:
        """Whether the history can tell how failures depend on age."""
        return not self.failed_only and self.assumed_hours <= SLIGHT_SHARE * self.logged_hours


def _is_outdated(exposure: Exposure, stated: FleetSize) -> bool:
    """Whether the fleet has run on since, as the failures that were logged later show."""
    least = max(LEAST_UNITS, LEAST_SHARE * sum(exposure.whole.failures.values()))
    return exposure.fleet.failures_after(stated.date) >= least


def basis_of(exposure: Exposure, history: History, *, whole: bool) -> Basis:
    """`history` is that of all time. A stated size adds hours only to the `whole` of it."""
    since_changes = {day: name for name, day in exposure.changed.items()}.values()
    lacking = any(lacks_sound_units(history.of(name)) for name in (None, *since_changes))
    stated = exposure.stated if whole or not exposure.assumed_hours else None
    if stated is None:
        share = 0 if lacking else ending_share(history)
        return Basis(lacking, excess=share / (1 - share) if share > SLIGHT_SHARE else 0)
    failed_only = lacking and _is_outdated(exposure, stated)
    return Basis(failed_only, stated, exposure.assumed_hours, exposure.whole.hours)
