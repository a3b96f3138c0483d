"""What users state about a fleet, which its records cannot show: its size and its groups."""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.history import contents
from fieldkit.logbook.kinds import (
    MAX_LISTED,
    MOST_UNITS,
    FirstParts,
    FleetSize,
    Statement,
    UnitGroup,
)
from fieldkit.quantities import hours_text
from fieldkit.serials import MAX_SERIAL, checked_serial, serial_key
from fieldkit.text import harmless, shortened
from fieldkit.wildcards import wildcard_matcher
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.units import checked_hours, known_unit, open_fleet

Stated = TypeVar("Stated", bound=Statement)


def _in_order(fleet: Fleet, kind: type[Stated]) -> list[Stated]:
    """The one that holds comes last, on every laptop alike."""
    return sorted(contents(fleet.logbook, kind, fleet.catalog), key=lambda each: each.number)


def _next_number(fleet: Fleet, kind: type[Statement]) -> int:
    return min(1 + max((each.number for each in _in_order(fleet, kind)), default=0), 2**53)


def stated_size(fleet: Fleet) -> FleetSize | None:
    return next((each for each in _in_order(fleet, FleetSize)[-1:] if each.units), None)


def state_size(bench: Workbench, catalog_id: str, units: int, hours: float | None) -> None:
    """Without `hours`, it says that the logbook has every unit and all their hours."""
    fleet = Fleet(bench.logbook, catalog_id)
    known, (failures, logged) = fleet.size(), fleet.tally()
    if units and not known <= units <= MOST_UNITS:
        message = _("The size must be from {known}, as the logbook has so many units, to {most}.")
        raise FieldkitError(message.format(known=known, most=MOST_UNITS))
    if units > known and not hours:
        raise FieldkitError(
            _("Give the typical hours of a unit too: the logbook lacks some units.")
        )
    if units and hours and units * hours < logged:
        raise FieldkitError(
            _(
                "The logbook already has {logged} h, which is more than {units} units of {hours} "
                "h. Give the mean hours of all the units.",
                logged=round(logged),
                units=units,
                hours=hours_text(hours),
            )
        )
    size = FleetSize(
        number=_next_number(fleet, FleetSize),
        units=units,
        hours=checked_hours(hours or 0),
        date=str(datetime.date.today()),
        failures=sum(failures.values()),
    )
    bench.logbook.add(size.fact(catalog_id))


def first_parts_are_original(fleet: Fleet) -> bool | None:
    """None where nobody has said."""
    return next((each.original for each in _in_order(fleet, FirstParts)[-1:]), None)


def state_first_parts(bench: Workbench, catalog_id: str, original: bool | None) -> None:
    number = _next_number(Fleet(bench.logbook, catalog_id), FirstParts)
    bench.logbook.add(FirstParts(number=number, original=original).fact(catalog_id))


def groups(fleet: Fleet) -> list[UnitGroup]:
    """In order of their names, in which letter case does not count."""
    latest = {serial_key(group.name): group for group in _in_order(fleet, UnitGroup)}
    return [latest[name] for name in sorted(latest) if latest[name].serials]


def group_named(fleet: Fleet | None, name: str) -> UnitGroup:
    known = groups(fleet) if fleet else []
    for group in known:
        if serial_key(group.name) == serial_key(name):
            return group
    hint = suggestion(name, [group.name for group in known]) if known else ""
    text = _('There is no group "{name}". To make one, run: fieldkit units group')
    raise FieldkitError(f"{hint} {text.format(name=shortened(name))}".strip())


def members(fleet: Fleet, patterns: Sequence[str], serials: Iterable[str]) -> list[str]:
    """Those of the `serials` that fit a pattern. The serials are as the index has them."""
    exact = {fleet.key(pattern) for pattern in patterns if "*" not in pattern}
    fits = wildcard_matcher(serial_key(pattern) for pattern in patterns if "*" in pattern)
    return [serial for serial in serials if serial in exact or fits(serial)]


def membership(fleet: Fleet, group: UnitGroup, serials: Sequence[str]) -> list[bool]:
    inside = set(members(fleet, group.serials, serials))
    return [serial in inside for serial in serials]


def set_group(
    bench: Workbench, catalog_id: str, name: str, patterns: Sequence[str], *, add: bool = False
) -> int:
    """Gives the number of its units. No patterns at all end the group."""
    if not name.strip() or len(name) > MAX_SERIAL or harmless(name) != name:
        text = _("The name of a group is up to {most} printable characters.", most=MAX_SERIAL)
        raise FieldkitError(text)
    fleet = Fleet(bench.logbook, catalog_id)
    earlier = group_named(fleet, name).serials if add or not patterns else ()
    if len(patterns) + len(earlier) > MAX_LISTED:
        raise FieldkitError(_("A group can list at most {most} serials.", most=MAX_LISTED))
    known, serials = fleet.serials(), [*earlier] if add else []
    for pattern in dict.fromkeys(map(checked_serial, patterns)):
        if "*" in pattern and not members(fleet, [pattern], known):
            raise FieldkitError(_('No unit in the logbook fits "{text}".', text=pattern))
        serials.append(pattern if "*" in pattern else known_unit(bench, catalog_id, pattern).serial)
    number = _next_number(fleet, UnitGroup)
    group = UnitGroup(
        number=number, name=checked_serial(name), serials=tuple(dict.fromkeys(serials))
    )
    bench.logbook.add(group.fact(catalog_id))
    return len(members(fleet, serials, known))


class FleetFacts(NamedTuple):
    units: int = 0
    hours: float = 0
    """These two are what the logbook has."""
    stated: FleetSize | None = None
    original: bool | None = None
    groups: Sequence[tuple[UnitGroup, int]] = ()
    """Each with the number of its units."""


def fleet_facts(bench: Workbench, catalog_id: str) -> FleetFacts:
    if (fleet := open_fleet(bench, catalog_id)) is None:
        return FleetFacts()
    serials = fleet.serials()
    sized = [(group, len(members(fleet, group.serials, serials))) for group in groups(fleet)]
    stated = stated_size(fleet), first_parts_are_original(fleet)
    return FleetFacts(len(serials), fleet.tally().hours, *stated, sized)
