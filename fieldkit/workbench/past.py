"""A unit's past at the start of a job, and how it changes the suspects."""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.lineage import Lineage
from fieldkit.diagnosis.steps import Situation
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.record import believable_time
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.exposure import lineage_of
from fieldkit.workbench.units import open_fleet
from fieldkit.workbench.wear import Trend, wear_trends
from fieldkit.workbench.work import find_work

# A unit is back soon within so many operating hours, and within this share of the MTBF.
SOON_HOURS, SOON_SHARE = 100.0, 0.05
SOON_DAYS = 14  # where the hours are not known
MOST_WORK, MOST_FAILURES = 50, 1000

# What the past multiplies a subsystem's rate by. These are judgements, not measured figures.
JUST_REPLACED, FEEDS_IT, DESTROYS_IT = 0.1, 2.0, 10.0
KEPT_SUSPECT, FOUND_FAILED, AT_THE_LIMIT = 5.0, 10.0, 5.0
LEAST_WEAR = 0.3  # less than this changes nothing
MOST_WEAR = 1.5  # a reading beyond this is a sudden fault, which may lie upstream
MOST_WORN_SHARE = 0.95  # a reading can be wrong
MOST_ODDS = 1000.0  # what a job's record can hold


def soon_hours(rate: float) -> float:
    """Within how many hours a return is a repeat visit. `rate` is the unit's, per 10^6 hours."""
    return float(f"{min(SOON_HOURS, SOON_SHARE * 1e6 / (rate or 1)):.2g}")


class Visit(NamedTuple):
    """An earlier job, or an imported repair. Its subsystems have today's ids."""

    hours: float
    day: str
    replaced: Sequence[str]
    suspects: Sequence[str] = ()
    job: WorkSummary | None = None

    @property
    def hours_known(self) -> bool:
        return self.job is None or self.job.hours_known

    @property
    def outcome(self) -> str | None:
        return self.job.outcome if self.job else "repaired"


@dataclass(frozen=True)
class Past:
    catalog: Catalog
    hours: float | None = None
    """The unit's operating hours now, if they are known."""
    visits: Sequence[Visit] = ()
    """Newest first."""
    notes: Sequence[str] = ()
    """Of its jobs and inspections, newest first."""
    wear: Sequence[Trend] = ()
    """The parameters that have been read since their last renewal, the most worn first."""

    @property
    def kept_suspects(self) -> Sequence[str]:
        """Those that an intermittent or escalated job left, unless a repair has followed."""
        ended = (visit for visit in self.visits if visit.outcome not in (None, "no-fault-found"))
        return next((visit.suspects for visit in ended), ())

    def hours_since(self, visit: Visit) -> float | None:
        return round(self.hours - visit.hours, 6) if self.hours and visit.hours_known else None

    def repeat_of(self, symptoms: Sequence[str], rate: float) -> Visit | None:
        """The last repair, if the unit is back soon after it, and not for another symptom."""
        last = next((v for v in self.visits if v.outcome == "repaired" or v.replaced), None)
        if last is None or last.outcome is None:
            return None
        then = last.job.symptoms if last.job else ()
        if symptoms and then and set(symptoms).isdisjoint(then):
            return None
        if (hours := self.hours_since(last)) is not None:
            return last if hours <= soon_hours(rate) else None
        today = datetime.datetime.now(datetime.UTC).date()
        days = (today - datetime.date.fromisoformat(last.day)).days if last.day else -1
        return last if 0 <= days <= SOON_DAYS else None

    def odds(self, situation: Situation, rates: Mapping[str, float]) -> dict[str, float]:
        """What this past multiplies the rates by, for the subsystems that it says something of."""
        odds: dict[str, float] = defaultdict(lambda: 1.0)
        for trend in self.wear:
            # A result that the job starts from must not count twice.
            if self.catalog.subsystem[trend.subsystem].parameter not in situation.known:
                odds[trend.subsystem] *= _wear_odds(trend, rates)
        for rank, name in enumerate(self.kept_suspects):
            odds[name] *= 1 + (KEPT_SUSPECT - 1) / (rank + 1)
        if repeat := self.repeat_of([*situation.symptoms], sum(rates.values())):
            for name, factor in self._repeat_odds(repeat).items():
                odds[name] *= factor
        kept = ((name, min(odd, MOST_ODDS)) for name, odd in sorted(odds.items()) if odd != 1)
        return {name: float(f"{odd:.2g}") for name, odd in kept}

    def _repeat_odds(self, repeat: Visit) -> dict[str, float]:
        """A new part is unlikely to have failed, unless it keeps failing in this unit."""
        catalog, new = self.catalog, set(repeat.replaced)
        times = Counter(name for visit in self.visits for name in set(visit.replaced))
        odds = {feeder: FEEDS_IT for name in new for feeder in catalog.subsystem[name].inputs}
        odds |= {f.subsystem: DESTROYS_IT for f in catalog.faults if new.intersection(f.destroys)}
        for name in new:  # anybody can put a setting wrong again
            is_new = times[name] == 1 and not catalog.subsystem[name].setting
            odds[name] = JUST_REPLACED if is_new else 1
        return odds


def _wear_odds(trend: Trend, rates: Mapping[str, float]) -> float:
    """A part fails first if it wears through what is left of it before any other part fails.

    Under the DN law with a cv of 1, against constant rates, that chance has a closed form. It is
    small for a rare part, whose wear still says that it is likelier than usual.
    """
    least, own = FOUND_FAILED if trend.condition == "failed" else 1, rates[trend.subsystem]
    if not (LEAST_WEAR <= (worn := trend.wear or 0) <= MOST_WEAR and own):
        return least
    others = (sum(rates.values()) - own) / own
    share = min(math.exp(max(1 - worn, 0) * (1 - math.sqrt(1 + 2 * others))), MOST_WORN_SHARE)
    return max(share / (1 - share) * others, least, 1 + (AT_THE_LIMIT - 1) * worn**2)


def _visits(
    fleet: Fleet,
    serial: str,
    until: float,
    jobs: Sequence[WorkSummary],
    lineage: Lineage,
    catalog: Catalog,
) -> list[Visit]:
    def today(names: Sequence[str]) -> list[str]:
        return [n for n in dict.fromkeys(map(lineage.current, names)) if n in catalog.subsystem]

    visits = []
    for job in jobs:
        moment = believable_time(job.at)
        day, parts = str(moment.date()) if moment else "", today([*job.renewed, *job.failed])
        visits.append(Visit(job.hours, day, parts, today(job.suspects), job))
    imported, of_jobs = defaultdict(list), fleet.job_hours(serial)
    for hours, name, day in fleet.last_failures(serial, until, MOST_FAILURES):
        if hours not in of_jobs:
            imported[hours, day].append(name)
    visits += [Visit(*when, today(names)) for when, names in imported.items()]
    return sorted(visits, key=lambda v: (v.hours, v.job.at or "" if v.job else v.day), reverse=True)


def _worn(bench: Workbench, catalog: Catalog, serial: str) -> list[Trend]:
    trends = wear_trends(bench, catalog, serial)
    worn = [trend for trend in trends if trend.wear or trend.condition == "failed"]
    return sorted(worn, key=lambda trend: (trend.condition != "failed", -(trend.wear or 0)))


def unit_past(
    bench: Workbench, catalog: Catalog, serial: str, hours: float | None, job_id: str = ""
) -> Past:
    """What was logged of a unit up to these operating hours, apart from the job in hand."""
    if (fleet := open_fleet(bench, catalog.id)) is None or fleet.unit(serial) is None:
        return Past(catalog, hours)
    until = math.inf if hours is None else hours

    def earlier(kind: str) -> list[WorkSummary]:
        found = find_work(
            bench, kind, catalog=catalog.id, unit=serial, by_hours=True, most=MOST_WORK
        )
        return [
            work for work in found if not work.void and work.id != job_id and work.hours <= until
        ]

    jobs, inspections = earlier("job"), earlier("inspection")
    visits = _visits(fleet, serial, until, jobs, lineage_of(bench, catalog), catalog)
    noted = sorted([*jobs, *inspections], key=lambda work: (work.hours, work.at or ""))
    notes = [note for work in noted for note in work.notes][::-1]
    worn = _worn(bench, catalog, serial) if inspections else []
    return Past(catalog, hours, visits, notes, worn)
