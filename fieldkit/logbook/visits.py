"""The finished jobs of each unit in turn, read from the fleet's tables."""

from collections.abc import Iterator
from typing import NamedTuple

from fieldkit.logbook.connection import derived_json
from fieldkit.logbook.events import FAILURE, Work
from fieldkit.logbook.fleet import Fleet


class Visit(NamedTuple):
    unit: str
    hours: float
    outcome: str
    replaced: tuple[str, ...]
    """In order. A subsystem that was replaced twice comes twice."""
    failed: tuple[str, ...]


def visits(fleet: Fleet) -> list[Visit]:
    """In the order of units, then of operating hours, and then of the clock."""
    return sorted(_by_clock(fleet), key=lambda visit: (visit.unit, visit.hours))


def _by_clock(fleet: Fleet) -> Iterator[Visit]:
    sql = """SELECT t.unit, counts, work FROM fleet_threads t CROSS JOIN records r ON r.id = t.root
        WHERE t.catalog = ? AND work NOTNULL ORDER BY json_extract(r.body, '$.at'), r.id"""
    for unit, counts, text in fleet.logbook.query(sql, [fleet.catalog]):
        events, work = derived_json(counts), Work(*derived_json(text))
        yield Visit(
            unit,
            events[0][1],
            work.outcome,
            tuple(step[1] for step in work.steps if step[0] == "replace"),
            tuple(name for _unit, _hours, kind, name, _day, _n in events if kind == FAILURE),
        )
