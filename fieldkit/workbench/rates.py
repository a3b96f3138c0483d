"""Failure rates, learned from the logbook. Rates are per 10^6 hours."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.lineage import Lineage
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet, UnmeteredFailures
from fieldkit.reliability.demand import enough_spares
from fieldkit.reliability.growth import fleet_clock, growth_test
from fieldkit.reliability.history import History
from fieldkit.reliability.outliers import spread
from fieldkit.reliability.rates import (
    MILLION,
    Gamma,
    borrowed,
    exact_limits,
    pooled_posteriors,
    posterior_rates,
    posteriors,
    ratio_limits,
    spares,
    sum_limits,
)
from fieldkit.workbench.basis import Basis, basis_of
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.discrepancies import Discrepancies, discrepancies
from fieldkit.workbench.exposure import Exposure, Seen, exposure_of, nothing_seen
from fieldkit.workbench.field_history import (
    WHOLE,
    Scope,
    chosen_serials,
    fleet_history,
    hours_within,
    quick_history,
    tally_within,
    windows,
)
from fieldkit.workbench.field_laws import FieldLaw, Verdict, field_laws
from fieldkit.workbench.fleet_facts import first_parts_are_original

# A warning that no user asked for needs stronger evidence than a flag in a table.
WARNING_CONFIDENCE = 0.99


def _news(exposure: Exposure) -> Seen:
    unmetered = exposure.unmetered(exposure.fleet.unmetered_failures())
    return exposure.news(exposure.totals())._replace(unmetered=unmetered)


def learned_rates(bench: Workbench, catalog: Catalog) -> dict[str, float]:
    """Each subsystem's posterior mean, in failures per 10^6 hours."""
    if (exposure := exposure_of(bench, catalog)) is None:
        return dict(catalog.rates)
    return posterior_rates(catalog, *_news(exposure))


@dataclass(frozen=True)
class FieldRate:
    """The history alone, with exact limits. Without hours there is no rate."""

    failures: float
    hours: float
    rate: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Change:
    """A redesign, with the history before it."""

    day: str
    before: FieldRate
    ratio_limits: tuple[float, float | None] | None
    """Of the rate since then to the rate before. None if either has no hours."""


@dataclass(frozen=True)
class Rate:
    id: str
    failures: float
    hours: float
    """These two leave out any history that the catalog's rate already holds."""
    rate: float
    low: float
    high: float
    """The posterior's mean and its equal-tailed interval."""
    catalog_rate: float
    field: FieldRate
    verdict: Verdict
    """Where the field contradicts the catalog: the field's rate is higher, or lower."""
    failures_without_hours: float = 0
    """So many of its `failures` tell only of its share. The `field` leaves them out."""
    expected_failures: float | None = None
    """By the catalog's life law at the units' ages. The verdict then goes by them."""
    change: Change | None = None


@dataclass(frozen=True)
class Rates:
    confidence: float
    units: int
    hours: float
    subsystems: list[Rate]
    opening_failures: int
    """Failures that opened a used unit's record: they count, but bring no hours with them."""
    unknown_failures: dict[str, int]
    """Failures of subsystems that this revision of the catalog lacks."""
    news: Seen
    """What was added to the catalog's rates. A late correction can make it less than nothing."""
    later_subsystems: list[str]
    """Those that count only the hours since a revision of the catalog added them."""
    discrepancies: Discrepancies
    basis: Basis = field(default_factory=Basis)
    laws: Mapping[str, FieldLaw] = field(default_factory=dict)
    history: History | None = None
    """Of a long one, only a sample."""
    group: str | None = None
    undated_units: int = 0
    """Those whose history cannot be placed before or after a redesign."""
    stocks: Mapping[tuple[str, ...], Gamma | None] = field(default_factory=dict)
    """The like subsystems that share their spares, with their rate if they learn it as one pool."""

    @property
    def mtbf(self) -> tuple[float | None, float, float | None] | None:
        """The field's, with its limits. The rates are added up, since their hours may differ."""
        counts = [(r.field.failures, r.field.hours) for r in self.subsystems if r.field.hours]
        if not counts:
            return None
        rate, (low, high) = sum(n / h for n, h in counts), sum_limits(counts, self.confidence)
        return 1 / rate if rate else None, 1 / high, 1 / low if low else None

    @cached_property
    def units_differ(self) -> bool:
        if not (self.history and self.basis.ages_known):
            return False
        found = spread(self.history, self.history.failures(None), WARNING_CONFIDENCE)
        return bool(found and found.differ)

    @cached_property
    def drifting(self) -> dict[str, Verdict]:
        """The subsystems whose rate has changed with time, where no life law explains it."""
        if not (self.history and self.basis.ages_known):
            return {}
        names, found = self.laws.keys() & self.history.events.keys(), dict[str, Verdict]()
        for name in sorted(names):
            history = self.history.of(name)
            beta, p = growth_test(*fleet_clock(history, history.failures(name))) or (1, 1)
            if p < (1 - WARNING_CONFIDENCE) / len(names):
                law = self.laws[name].law
                if beta < 1 or not (law and law.order > 1):
                    found[name] = "lower" if beta < 1 else "higher"
        return found

    @property
    def failures_without_hours(self) -> int:
        return round(sum(rate.failures_without_hours for rate in self.subsystems))


class _Counted(NamedTuple):
    """The history within a scope."""

    units: int
    hours: float
    whole: Seen
    news: Seen
    opening: dict[str, int]
    """By logged id, the failures that brought a used unit under observation."""
    failures: Mapping[str, int]
    """By logged id."""
    with_old_designs: Mapping[str, float]
    """The failures of the `whole`, and those before any redesign."""


def _count(bench: Workbench, exposure: Exposure, scope: Scope) -> _Counted:
    fleet, catalog = exposure.fleet, exposure.catalog
    if scope == WHOLE:
        totals, opening = exposure.totals(), fleet.opening_failures()
        units = max(fleet.size(), exposure.stated.units if exposure.stated else 0)
        hours, news = exposure.whole.hours + exposure.assumed_hours, exposure.news(totals)
    else:
        watched, through = windows(bench, catalog, scope), fleet.by_key(catalog.learned_through)
        unlearned = {unit: span.after(through.get(unit, -1)) for unit, span in watched.items()}
        totals = later = exposure.totals(partial(tally_within, fleet, watched))
        if through:
            later = exposure.totals(partial(tally_within, fleet, unlearned))
        firsts = {unit: w._replace(end=w.start) for unit, w in watched.items() if w.start}
        units, hours, news = len(watched), hours_within(watched), exposure.seen(later)
        opening = tally_within(fleet, firsts, None).failures
        # What came late is known only for the whole fleet, so it counts if the scope has all of it.
        if exposure.learning and exposure.seen(totals) == exposure.seen(exposure.totals()):
            news = exposure.news(totals)
    ever = exposure.seen(totals.model_copy(update={"since_change": {}})).failures
    return _Counted(units, hours, exposure.seen(totals), news, opening, totals.failures, ever)


def _unmetered_within(
    bench: Workbench, exposure: Exposure, scope: Scope
) -> list[UnmeteredFailures]:
    if scope.by_hours or scope.group is not None:
        return []
    units = chosen_serials(bench, exposure.catalog, scope)
    return exposure.fleet.unmetered_failures(units or (), scope.days)


def checked_confidence(given: float | str) -> float:
    """A chance, given as 0.9 or as 90 per cent."""
    try:
        value = float(str(given).rstrip("% ").replace(",", "."))
    except ValueError:
        value = 0
    if not 0.5 <= (chance := value / 100 if value > 1 else value) <= 0.999999:
        raise FieldkitError(_("The confidence is at least 0.5 and below 1, such as 0.9 or 90."))
    return chance


def _field_rate(failures: float, hours: float, confidence: float) -> FieldRate:
    if not hours:
        return FieldRate(failures, hours)
    low, high = exact_limits(failures, hours / MILLION, confidence)
    return FieldRate(failures, hours, failures / hours * MILLION, low, high)


def _verdict(
    stated: float, field: FieldRate, opening: float, unmetered: float, confidence: float
) -> Verdict:
    if not stated and (field.failures or unmetered):
        return "higher"
    if field.high is None:
        return None
    # A unit that is first seen because it failed is no evidence against the catalog.
    low, _high = exact_limits(field.failures - opening, field.hours / MILLION, confidence)
    return "higher" if stated < low else "lower" if stated > field.high else None


def _as_far_as_known(law: FieldLaw, rate: Rate, confidence: float) -> Rate:
    """Without the sound units nothing is judged. A part that ages is judged by its law."""
    if law.basis.failed_only:
        change = rate.change and replace(rate.change, ratio_limits=None)
        return replace(rate, verdict=None, change=change)
    if law.ageing is None or not rate.field.hours:
        return rate
    sampled, expected = law.history.of(rate.id).hours, law.expected_failures
    expected = expected * rate.field.hours / sampled if expected is not None and sampled else None
    return replace(rate, verdict=law.verdict(confidence), expected_failures=expected)


def _change(day: str, now: FieldRate, failures: float, hours: float, confidence: float) -> Change:
    """`failures` and `hours` are those of all time."""
    before = failures - now.failures, max(round(hours - now.hours, 6), 0)
    both = now.hours and before[1]
    limits = ratio_limits((now.failures, now.hours), before, confidence) if both else None
    return Change(day, _field_rate(*before, confidence), limits)


def _rate(
    catalog: Catalog,
    lineage: Lineage,
    counted: _Counted,
    law: FieldLaw,
    mean: float,
    confidence: float,
) -> Rate:
    whole, news, name = counted.whole, counted.news, law.subsystem.id
    low, high = (limit * MILLION for limit in law.rate.interval(confidence))
    seen = _field_rate(whole.failures[name], whole.hours[name], confidence)
    opening = sum(n * lineage.shares(old).get(name, 0) for old, n in counted.opening.items())
    unmetered = news.unmetered.failures[name] if news.unmetered else 0
    stated, change = catalog.rates[name], None
    if day := law.subsystem.changed:
        change = _change(str(day), seen, counted.with_old_designs[name], counted.hours, confidence)
    verdict = _verdict(stated, seen, min(opening, seen.failures), unmetered, confidence)
    added = max(news.failures[name], 0) + unmetered, max(news.hours[name], 0.0)
    rate = Rate(name, *added, mean, low, high, stated, seen, verdict, unmetered, change=change)
    return _as_far_as_known(law, rate, confidence)


def _basis(bench: Workbench, exposure: Exposure, scope: Scope, history: History) -> Basis:
    if scope.units:  # whoever names the units wants their own rate
        return Basis()
    if scope != (always := Scope(group=scope.group)):
        history = quick_history(bench, exposure.catalog, exposure, always)
    return basis_of(exposure, history, whole=scope == WHOLE)


def _beliefs(exposure: Exposure, scope: Scope, counted: _Counted) -> dict[str, Gamma]:
    if scope.group is None:
        return posteriors(exposure.catalog, *counted.news)
    fleet = posteriors(exposure.catalog, *_news(exposure))
    return borrowed(fleet, counted.whole.failures, counted.whole.hours)


def _undated_units(fleet: Fleet, catalog: Catalog) -> int:
    if not any(subsystem.changed for subsystem in catalog.subsystems):
        return 0
    return sum(unit.hours_known for unit in fleet.units()) - len(fleet.around("0"))


def estimate_rates(
    bench: Workbench, catalog: Catalog, scope: Scope = WHOLE, confidence: float = 0.9
) -> Rates:
    exposure, nothing = exposure_of(bench, catalog), nothing_seen(catalog)
    history = quick_history(bench, catalog, exposure, scope)
    counted, lineage = (
        _Counted(0, 0.0, nothing, nothing, {}, {}, nothing.failures),
        Lineage(catalog),
    )
    found, failures, basis = Discrepancies(catalog.id), Counter[str](), Basis()
    beliefs, original, undated = posteriors(catalog, *nothing), None, 0
    if exposure:
        counted, lineage, fleet = _count(bench, exposure, scope), exposure.lineage, exposure.fleet
        unmetered = _unmetered_within(bench, exposure, scope)
        news = counted.news._replace(unmetered=exposure.unmetered(unmetered))
        counted = counted._replace(news=news if scope.group is None else counted.whole)
        failures.update(counted.failures)
        for each in unmetered:
            failures[each.subsystem] += each.number
        found = discrepancies(fleet, catalog)._replace(learned_ahead=exposure.learned_ahead())
        basis, beliefs = _basis(bench, exposure, scope, history), _beliefs(exposure, scope, counted)
        original, undated = first_parts_are_original(fleet), _undated_units(fleet, catalog)
    means = posterior_rates(catalog, *counted.news)
    if scope.group is not None:
        means = {name: belief.mean * MILLION for name, belief in beliefs.items()}
    laws = field_laws(catalog, history, beliefs, original, basis)
    return Rates(
        confidence=confidence,
        units=counted.units,
        hours=counted.hours,
        subsystems=[_rate(catalog, lineage, counted, laws[n], means[n], confidence) for n in laws],
        opening_failures=sum(counted.opening.values()),
        unknown_failures={old: n for old, n in sorted(failures.items()) if not lineage.shares(old)},
        news=counted.news,
        later_subsystems=[
            name
            for name, hours in counted.whole.hours.items()
            if hours < counted.hours - 1e-5 and not catalog.subsystem[name].changed
        ],
        discrepancies=found,
        basis=basis,
        laws=laws,
        history=history,
        group=scope.group,
        undated_units=undated,
        stocks=_stocks(catalog, counted.news if scope.group is None else None),
    )


def _stocks(catalog: Catalog, news: Seen | None) -> dict[tuple[str, ...], Gamma | None]:
    groups = [tuple(g) for name, g in catalog.same_spare.items() if g[1:] and name == g[0]]
    pooled = pooled_posteriors(catalog, *news) if groups and news else []
    totals = {tuple(pool.shares): pool.total for pool in pooled}
    return {g: totals.get(g) for g in groups if not catalog.subsystem[g[0]].setting}


def whole_history(
    bench: Workbench, catalog: Catalog, rates: Rates, scope: Scope = WHOLE
) -> History:
    """That of the `rates`, which is read again only if they have a sample of it."""
    if rates.history and not rates.history.is_sample:
        return rates.history
    return fleet_history(bench, catalog, scope)


class Demand(NamedTuple):
    expected: float | None
    spares: int | None
    """Both are None where the history cannot carry them."""
    shared: "SharedStock | None" = None


class SharedStock(NamedTuple):
    """The demand of like subsystems together, which is what a van needs."""

    subsystems: tuple[str, ...]
    expected: float
    spares: int


def spares_to_carry(rates: Rates, units: int, hours: float, confidence: float) -> dict[str, Demand]:
    """Of each subsystem, enough for so many units to run so many hours each, at the confidence."""
    if rates.basis.failed_only:
        return dict.fromkeys(rates.laws, Demand(None, None))
    demands = {
        name: Demand(*law.demand(units, hours, confidence)) for name, law in rates.laws.items()
    }
    settings = (name for name, law in rates.laws.items() if law.subsystem.setting)
    demands |= {name: demands[name]._replace(spares=0) for name in settings}
    for names, rate in rates.stocks.items():
        laws = [rates.laws[name] for name in names]
        if rate and not any(law.is_stocked_by_law for law in laws):
            count = spares(rate, units * hours, confidence)
        else:  # the doubts about like subsystems are taken to go together, which is the safe side
            means = zip(*(law.possible_demands(units, hours) for law in laws), strict=True)
            count = enough_spares([*map(sum, means)], confidence)
        shared = SharedStock(names, sum(demands[name].expected or 0 for name in names), count)
        demands |= {name: demands[name]._replace(shared=shared) for name in names}
    return demands
