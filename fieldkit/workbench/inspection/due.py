"""What is due or overdue, as of each unit's latest logged hours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.fleet_view import FLEET
from fieldkit.logbook.inspection_view import ROUNDS, Look, last_looks
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.inspection.trends import renewals

# An inspection is listed for this last share of its period.
NOTICE = 0.1

_URGENCY = ("failed", "service", "overdue", "due")


@dataclass(frozen=True)
class Due:
    catalog: str
    unit: str
    kind: Literal["failed", "service", "overdue", "due"]
    """A failure or a call for service that a round found, and that stands; or an inspection."""
    hours: float
    """The operating hours at which it fell, or falls, due."""
    hours_left: float
    """Below zero once it is past."""
    subsystem: str | None = None
    title: str = ""
    """The subsystem's."""

    @property
    def text(self) -> str:
        if self.kind == "failed":
            return _("Failed: {name}", name=self.title)
        if self.kind == "service":
            return _("Service now: {name}", name=self.title)
        hours = f"{abs(self.hours_left):.1f}".removesuffix(".0")
        if self.kind == "overdue":
            return _("Inspection overdue by {hours} h", hours=hours)
        if self.hours_left:
            return _("Inspection due in {hours} h", hours=hours)
        return _("Inspection due now")


def _due(bench: Workbench, catalog: Catalog, within: float | None) -> Iterator[Due]:
    parameters = {s.id: s.title for s in catalog.subsystems if s.parameter}
    if not parameters:
        return
    fleet, period = Fleet(bench.logbook, catalog.id), catalog.inspection_hours
    inspected = last_looks(bench.logbook, catalog.id)
    for unit in fleet.units():
        looks = [Look(*look) for look in derived_json(inspected.get(unit.serial, "[]"))]
        looks = [look for look in looks if look.subsystem in parameters]
        calls = [look for look in looks if look.condition in _URGENCY and not look.serviced]
        renewed = renewals(fleet, unit.serial) if calls else {}
        for look in calls:
            if look.life(since := renewed[look.subsystem]) == len(since):
                kind: Literal["failed", "service"] = (
                    "failed" if look.condition == "failed" else "service"
                )
                when = look.hours, round(look.hours - unit.latest, 6)
                what = look.subsystem, parameters[look.subsystem]
                yield Due(catalog.id, unit.serial, kind, *when, *what)
        if period:
            # A parameter that was skipped keeps the inspection due.
            last = (
                min(look.hours for look in looks) if len(looks) == len(parameters) else unit.since
            )
            left = round(last + period - unit.latest, 6)
            if left <= (NOTICE * period if within is None else within):
                yield Due(
                    catalog.id, unit.serial, "overdue" if left < 0 else "due", last + period, left
                )


def due(bench: Workbench, catalog: Catalog | None = None, within: float | None = None) -> list[Due]:
    """The most urgent first, for one type of equipment or for all that the logbook has.

    `within` is how many hours ahead to look; else the last tenth of each period.
    """
    if not bench.logbook_path.exists():
        return []
    bench.logbook.refresh(FLEET)
    bench.logbook.refresh(ROUNDS)
    catalogs = [catalog] if catalog else _logged_catalogs(bench)
    found = (item for each in catalogs for item in _due(bench, each, within))
    return sorted(found, key=lambda item: (_URGENCY.index(item.kind), item.hours_left))


def _logged_catalogs(bench: Workbench) -> Iterator[Catalog]:
    for (name,) in list(bench.logbook.query("SELECT DISTINCT catalog FROM fleet_units")):
        try:
            yield find_catalog(bench, name)
        except FieldkitError:
            continue  # one missing or broken catalog must not hide what the others have due
