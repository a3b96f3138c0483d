"""How many failures, in how many hours, each subsystem of one revision of a catalog has had.

History is logged under the ids of its day. It follows `was` to today's subsystems. A subsystem
with no earlier id counts a unit's hours only from when that unit was first logged with it. One
that was redesigned counts them from that day.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from hashlib import sha256
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.lineage import Lineage
from fieldkit.logbook.fleet import Fleet, Tally, UnmeteredFailures
from fieldkit.logbook.history import contents
from fieldkit.logbook.kinds import Learning, Totals
from fieldkit.logbook.record import canonical
from fieldkit.quantities import MAX_HOURS
from fieldkit.reliability.pools import prior_weight
from fieldkit.reliability.rates import Unmetered
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet_facts import stated_size
from fieldkit.workbench.redesign import hours_on
from fieldkit.workbench.units import open_fleet

# By unit, the operating hours after which its history counts. A unit that is absent has none.
Starts = Mapping[str, float]
# What a part of the history begins with: one of some revisions, or a day.
Beginning = frozenset[str] | str


class Seen(NamedTuple):
    """By subsystem. A share of the failures of one that was split may be a fraction."""

    failures: Mapping[str, float]
    hours: Mapping[str, float]
    unmetered: Unmetered | None = None
    """The failures besides, whose hours are not known."""


def nothing_seen(catalog: Catalog) -> Seen:
    return Seen(dict.fromkeys(catalog.subsystem, 0), dict.fromkeys(catalog.subsystem, 0.0))


def lineage_of(bench: Workbench, catalog: Catalog) -> Lineage:
    fleet = open_fleet(bench, catalog.id) if any(part.was for part in catalog.subsystems) else None
    return Lineage(catalog, [each.was for each in fleet.revisions().values()] if fleet else [])


def _through_hash(through: Mapping[str, float]) -> str:
    return sha256(canonical({unit: float(h) for unit, h in through.items()}).encode()).hexdigest()


def _priors(catalog: Catalog) -> dict[str, tuple[float, float]]:
    return {name: (rate, prior_weight(catalog, name)) for name, rate in catalog.rates.items()}


def learning_record(revised: Catalog, totals: Totals) -> Learning:
    through = _through_hash(revised.learned_through)
    return Learning(through=through, priors=_priors(revised), totals=totals)


class Exposure:
    def __init__(self, fleet: Fleet, catalog: Catalog) -> None:
        self.fleet, self.catalog, self._revisions = fleet, catalog, fleet.revisions()
        self.lineage = Lineage(catalog, [each.was for each in self._revisions.values()])
        self.whole, self._hours_before = fleet.tally(), cache(self._starts)
        self.stated = stated = stated_size(fleet)
        self.assumed_hours = max(stated.units * stated.hours - self.whole.hours, 0) if stated else 0
        """Those that the stated size of the fleet adds to the logged ones."""
        self.changed = {s.id: s.changed.isoformat() for s in catalog.subsystems if s.changed}
        self._since = cache(lambda having: self._tally(self._hours_before(having)))
        self._ids = {revision: each.ids for revision, each in self._revisions.items()}
        # Both give a subsystem the revisions that have it. Many subsystems share one such set.
        self._added = {
            name: having
            for name in catalog.subsystem
            if (having := self._if_added(name)) is not None
        }
        self._split_off = {
            name: self._having({name})
            for name, ancestors in self.lineage.ancestors.items()
            if any(len(self.lineage.shares(old)) > 1 for old in ancestors)
        }

    def _starts(self, beginning: Beginning) -> Starts:
        if isinstance(beginning, str):
            return hours_on(self.fleet, beginning, self.catalog.hours_per_day)
        return self.fleet.hours_before(beginning)

    def _having(self, names: set[str]) -> frozenset[str]:
        return frozenset(revision for revision, ids in self._ids.items() if ids & names)

    def _if_added(self, name: str) -> frozenset[str] | None:
        """The revisions that have a subsystem, if some of the history was logged without it."""
        names = {name, *self.lineage.ancestors[name]}
        if len(having := self._having(names)) == len(self._revisions):
            return None
        # Imported rows may not say which revision they had. One that names it, had it.
        since = self._since(having).failures
        named_before = any(self.whole.failures.get(each, 0) > since.get(each, 0) for each in names)
        return None if named_before else having

    def own_starts(self) -> dict[str, Starts]:
        """For each subsystem that was added, split off or changed, when its own history begins."""
        beginnings: dict[str, Beginning] = {**self._added, **self._split_off, **self.changed}
        return {name: self._hours_before(each) for name, each in beginnings.items()}

    def _tally(self, starts: Starts | None, ends: Mapping[str, float] | None = None) -> Tally:
        if ends is not None:
            starts = dict.fromkeys(ends, -1) if starts is None else starts
            return self.fleet.tally_within({u: (starts[u], ends[u]) for u in starts if u in ends})
        if starts is None:
            return self.whole
        return self.fleet.tally_within({unit: (at, MAX_HOURS * 2) for unit, at in starts.items()})

    def totals(self, tally: Callable[[Starts | None], Tally] | None = None) -> Totals:
        """Of the whole history, or of a part. `tally` counts that part, from some starts or all."""
        if tally is None:
            return self._with_assumed_hours(self._totals(self.whole, self._since))
        return self._totals(tally(None), cache(lambda start: tally(self._hours_before(start))))

    def _with_assumed_hours(self, totals: Totals) -> Totals:
        """A subsystem gets the same share of them as it has of the logged hours."""
        if not self.assumed_hours:
            return totals
        logged, assumed = self.whole.hours, self.assumed_hours
        hours = {
            name: round(own + assumed * (own / logged if logged else 1), 6)
            for name, own in totals.hours.items()
        }
        return totals.model_copy(update={"hours": hours})

    def _totals(self, whole: Tally, since: Callable[[Beginning], Tally]) -> Totals:
        """`since` gives the part of the `whole` that follows a beginning."""
        hours = dict.fromkeys(self.catalog.subsystem, whole.hours)
        hours |= {name: since(having).hours for name, having in self._added.items()}
        before_split = {
            name: {
                old: whole.failures.get(old, 0) - since(having).failures.get(old, 0)
                for old in self.lineage.ancestors[name] & self.catalog.subsystem.keys()
            }
            for name, having in self._split_off.items()
        }
        hours |= {name: since(day).hours for name, day in self.changed.items()}
        totals = Totals(failures=whole.failures, hours=hours, before_split=before_split)
        if not self.changed:
            return totals
        failures = {name: self._own(name, since(day)) for name, day in self.changed.items()}
        return totals.model_copy(update={"changed": self.changed, "since_change": failures})

    def _own(self, name: str, tally: Tally) -> float:
        """A subsystem's failures, with its share of those under ids that no longer exist."""
        gone = self.lineage.ancestors[name] - self.catalog.subsystem.keys()
        shared = sum(tally.failures.get(old, 0) * self.lineage.shares(old)[name] for old in gone)
        return float(tally.failures.get(name, 0) + shared)

    def totals_through(self, through: Mapping[str, float]) -> Totals:
        """Of each unit's history up to the given hours."""
        ends = self.fleet.by_key(through)
        return self._with_assumed_hours(self.totals(lambda starts: self._tally(starts, ends)))

    def seen(self, totals: Totals) -> Seen:
        """Share out totals among the subsystems. The totals may be those of an earlier revision."""
        failures: dict[str, float] = dict.fromkeys(self.catalog.subsystem, 0)
        for old, count in totals.failures.items():
            for heir, share in self.lineage.shares(old).items():
                if old not in self.catalog.subsystem:
                    failures[heir] += count if share == 1 else count * share
                elif heir == old:
                    failures[old] += count
                else:  # `old` kept its id, so it gives up only failures from before the split
                    moved = totals.before_split.get(heir, {}).get(old, count) * share
                    failures[heir] += moved
                    failures[old] -= moved
        for name in totals.since_change.keys() & failures.keys():
            count_since = totals.since_change[name]
            failures[name] = int(count_since) if count_since.is_integer() else count_since
        hours = {
            name: totals.hours.get(name, max((totals.hours.get(o, 0) for o in olds), default=0))
            for name, olds in self.lineage.ancestors.items()
        }
        return Seen({name: round(count, 9) for name, count in failures.items()}, hours)

    def unmetered(self, found: Sequence[UnmeteredFailures]) -> Unmetered | None:
        """Failures with no hours, shared out among the subsystems; None if none has any.

        No revision's rates hold them, because a prior would take their unknown hours for known.
        """

        def tally(start: Beginning = "") -> Tally:
            failures = Counter[str]()
            for each in found:
                if each.day >= start if isinstance(start, str) else each.revision in start:
                    failures[each.subsystem] += each.number
            return Tally(failures, failures.total())  # their number stands in for their hours

        if not found:
            return None
        failures, hours, _none = self.seen(self._totals(tally(), cache(tally)))
        exposed = {name: max(hours[name], failures[name]) for name in failures}
        return Unmetered(failures, exposed) if any(failures.values()) else None

    @cached_property
    def learning(self) -> Learning | None:
        """The record that `catalog revise` wrote with this catalog's rates, if it is here."""
        if not self.catalog.learned_through:
            return None
        through, priors = _through_hash(self.catalog.learned_through), _priors(self.catalog).items()
        found = contents(self.fleet.logbook, Learning, self.catalog.id)
        # Late failures give a second revision the same `learned_through`, but other rates.
        return max(
            (each for each in found if each.through == through),
            key=lambda each: len(each.priors.items() & priors),
            default=None,
        )

    def learned_ahead(self) -> list[str]:
        """The units whose new history may be taken for learned, as their hours have gone down."""
        if not self.catalog.learned_through or self.learning:
            return []
        through = self.fleet.by_key(self.catalog.learned_through)
        return [u.serial for u in self.fleet.units() if u.latest < through.get(u.serial, 0)]

    def news(self, totals: Totals) -> Seen:
        """The part of some totals that the catalog's rates do not hold yet.

        It is below zero where history was corrected after it was learned.
        """
        now = self.seen(totals)
        if not self.catalog.learned_through:
            return now
        learning = self.learning
        held = learning.totals if learning else self.totals_through(self.catalog.learned_through)
        learned, failures, hours = self.seen(held), {}, {}
        for name, (rate, weight) in _priors(self.catalog).items():
            failures[name] = round(now.failures[name] - learned.failures[name], 9)
            hours[name] = round(now.hours[name] - learned.hours[name], 6)
            # A rate that was edited by hand may no longer hold what would be taken out of it.
            holds = learning and learning.priors.get(name) == (rate, weight)
            if held.changed.get(name) != self.changed.get(name) and not holds:
                failures[name], hours[name] = now.failures[name], now.hours[name]
            elif not (holds and -failures[name] < weight and -hours[name] * rate < weight * 1e6):
                failures[name], hours[name] = max(failures[name], 0), max(hours[name], 0)
        return Seen(failures, hours)


def exposure_of(bench: Workbench, catalog: Catalog) -> Exposure | None:
    """None where there is no logbook yet."""
    fleet = open_fleet(bench, catalog.id)
    return Exposure(fleet, catalog) if fleet else None
