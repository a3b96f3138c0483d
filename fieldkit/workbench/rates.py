"""Failure rates, trends and life laws, learned from the logbook. Rates are per 10^6 hours."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from fieldkit.catalog import Catalog
from fieldkit.catalog.lineage import Lineage
from fieldkit.catalog.model import Life
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import CLOCK_START, FAILURE, UNMETERED
from fieldkit.logbook.fleet import Fleet, Tally, Unit, UnmeteredFailures
from fieldkit.reliability import trend
from fieldkit.reliability.history import Events, History
from fieldkit.reliability.life_fits import DnFit, Lives, NoFit, WeibullFit, fit_dn, fit_weibull
from fieldkit.reliability.outliers import Outlier, Spread, outliers, spread
from fieldkit.reliability.rates import MILLION, exact_limits, posterior_rates, posteriors, spares
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.discrepancies import Discrepancies, discrepancies
from fieldkit.workbench.exposure import Exposure, Seen, Starts, exposure_of, nothing_seen
from fieldkit.workbench.units import known_unit, open_fleet


@dataclass(frozen=True)
class Scope:
    """Some units, and a period in operating hours, in days (YYYY-MM-DD), or in both."""

    units: Sequence[str] = ()
    from_hours: float | None = None
    to_hours: float | None = None
    from_date: str | None = None
    to_date: str | None = None

    def __post_init__(self) -> None:
        hours_reversed = self.to_hours is not None and (self.from_hours or 0) > self.to_hours
        if hours_reversed or (self.to_date and (self.from_date or "") > self.to_date):
            raise FieldkitError(_("The period ends before it starts."))

    @property
    def by_hours(self) -> bool:
        """Whether it is a period in operating hours, in which a job with no hours has no place."""
        return bool(self.from_hours) or self.to_hours is not None

    @property
    def days(self) -> tuple[str, str] | None:
        """The first and the last day, if it is a period in days."""
        if not (self.from_date or self.to_date):
            return None
        return self.from_date or "0", self.to_date or "9"


WHOLE = Scope()
# The start of a used unit whose hours are counted from 0. The age of its first parts is not known.
_NOT_NEW = 1e-9
_FITS: dict[str, Callable[[Lives], DnFit | WeibullFit]] = {"dn": fit_dn, "weibull": fit_weibull}


class Window(NamedTuple):
    """When one unit was watched."""

    start: float
    end: float
    open_start: bool = False
    """What happened at the very start belongs to the period before."""
    cut_short: bool = False
    first_day: str = ""
    last_day: str = "9"

    def holds(self, hours: float, day: str) -> bool:
        within = self.start < hours <= self.end or (hours == self.start and not self.open_start)
        return within and (not day or self.first_day <= day <= self.last_day)

    def after(self, hours: float) -> "Window":
        if hours < self.start:
            return self
        return self._replace(start=min(hours, self.end), open_start=True)


def _hours_on(fleet: Fleet, unit: Unit, scope: Scope) -> tuple[float, float] | None:
    """A unit's hours as a period opens and closes, read off its dated records."""
    events = fleet.events(unit.serial)
    dated = sorted(
        {(day, hours) for _u, hours, kind, _s, day, _n in events if day and kind < UNMETERED}
    )
    if not dated:
        return None
    days = [date.fromisoformat(day).toordinal() + 0.5 for day, _hours in dated]
    hours = np.maximum.accumulate([hours for _day, hours in dated])

    def at(day: str | None, shift: int, unbounded: float) -> float:
        return (
            float(np.interp(date.fromisoformat(day).toordinal() + shift, days, hours))
            if day
            else unbounded
        )

    if (scope.to_date or "9") < dated[0][0] or (scope.from_date or "") > dated[-1][0]:
        return None
    return at(scope.from_date, 0, 0), at(scope.to_date, 1, unit.latest)


def windows(bench: Workbench, catalog: Catalog, scope: Scope) -> dict[str, Window]:
    """By serial, for each unit that was watched within the scope."""
    fleet = open_fleet(bench, catalog.id)
    named = {(unit := known_unit(bench, catalog.id, name)).serial: unit for name in scope.units}
    if fleet is None:
        return {}
    result, days = {}, scope.days or ("", "9")
    for unit in [named[serial] for serial in sorted(named)] or fleet.units():
        start, end = unit.since, unit.latest
        end = end if scope.to_hours is None else min(end, scope.to_hours)
        if scope.days:
            if (span := _hours_on(fleet, unit, scope)) is None:
                continue
            start, end = max(start, span[0]), min(end, span[1])
        if max(start, scope.from_hours or 0) <= end:
            window = Window(start, end, False, end < unit.latest, *days)
            result[unit.serial] = window.after(scope.from_hours) if scope.from_hours else window
    return result


def _events_within(fleet: Fleet, watched: Mapping[str, Window]) -> Iterator[tuple[Any, ...]]:
    for rows in map(fleet.events, watched if len(watched) < 100 else [None]):
        for unit, hours, kind, subsystem, day, count in rows:
            if (window := watched.get(unit)) and window.holds(hours, day):
                yield unit, hours, kind, subsystem, count


def _hours_within(watched: Mapping[str, Window]) -> float:
    return sum(round((span.end - span.start) * 1e6) for span in watched.values()) / 1e6


def _tally_within(fleet: Fleet, watched: Mapping[str, Window], starts: Starts | None) -> Tally:
    if starts is not None:
        watched = {
            unit: span.after(starts[unit]) for unit, span in watched.items() if unit in starts
        }
    failures = Counter[str]()
    for _unit, _hours, kind, subsystem, count in _events_within(fleet, watched):
        if kind == FAILURE:
            failures[subsystem] += count
    return Tally(failures, _hours_within(watched))


def fleet_history(bench: Workbench, catalog: Catalog, scope: Scope = WHOLE) -> History:
    watched, exposure = windows(bench, catalog, scope), exposure_of(bench, catalog)
    place = {serial: index for index, serial in enumerate(watched)}
    starts = np.array([window.start for window in watched.values()], float)
    ends = np.array([window.end for window in watched.values()], float)
    closed = np.array([window.cut_short for window in watched.values()], bool)
    if exposure is None:
        return History([], starts, ends, closed, {})
    found: dict[str, list[tuple[int, float, bool]]] = defaultdict(list)
    for unit, hours, kind, subsystem, count in _events_within(exposure.fleet, watched):
        if subsystem:  # a failure with no hours ends no life, though its repair begins one
            found[exposure.lineage.current(subsystem)] += [
                (place[unit], hours, kind == FAILURE)
            ] * count
        elif kind < UNMETERED and hours == watched[unit].end:
            closed[place[unit]] = True
        elif kind == CLOCK_START and not hours:
            starts[place[unit]] = _NOT_NEW
    events = {name: Events(*map(np.array, zip(*rows, strict=True))) for name, rows in found.items()}
    later = {
        name: np.clip([own.get(unit, np.inf) for unit in watched], starts, ends)
        for name, own in exposure.own_starts().items()
    }
    return History(list(watched), starts, ends, closed, events, later)


def field_life(bench: Workbench, catalog: Catalog, subsystem: str, law: str | None = None) -> Life:
    """A subsystem's life as the field shows it, or `NoFit` with the reason.

    `law` is "dn" or "weibull"; without it, whichever of the two fits the better.
    """
    fitted = field_lives(bench, catalog, law, [subsystem])[subsystem]
    if isinstance(fitted, NoFit):
        raise NoFit(_("{name}: {reason}", name=catalog.subsystem[subsystem].title, reason=fitted))
    return fitted


def field_lives(
    bench: Workbench, catalog: Catalog, law: str | None = None, subsystems: Sequence[str] = ()
) -> dict[str, Life | NoFit]:
    """The same for several subsystems or all, with the refusal in place of a life that has none."""
    history = fleet_history(bench, catalog)
    result: dict[str, Life | NoFit] = {}
    for name in subsystems or catalog.subsystem:
        lives, fits = history.of(name).lives(name), []
        for fit in [_FITS[law]] if law else _FITS.values():
            try:
                fits.append(fit(lives))
            except NoFit as refusal:
                result[name] = refusal
        if fits:
            result[name] = max(fits, key=lambda fitted: fitted.log_likelihood).life()
    return result


def learned_rates(bench: Workbench, catalog: Catalog) -> dict[str, float]:
    """Each subsystem's posterior mean, in failures per 10^6 hours."""
    if (exposure := exposure_of(bench, catalog)) is None:
        return dict(catalog.rates)
    news = exposure.news(exposure.totals())
    unmetered = exposure.unmetered(exposure.fleet.unmetered_failures())
    return posterior_rates(catalog, news.failures, news.hours, unmetered)


Verdict = Literal["higher", "lower"] | None


@dataclass(frozen=True)
class FieldRate:
    """The history alone, with exact limits. Without hours there is no rate."""

    failures: float
    hours: float
    rate: float | None = None
    low: float | None = None
    high: float | None = None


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


def _count(bench: Workbench, exposure: Exposure, scope: Scope) -> _Counted:
    fleet, catalog = exposure.fleet, exposure.catalog
    if scope == WHOLE:
        totals = exposure.totals()
        seen = exposure.seen(totals), exposure.news(totals)
        return _Counted(
            fleet.size(), exposure.whole.hours, *seen, fleet.opening_failures(), totals.failures
        )
    watched, through = windows(bench, catalog, scope), fleet.by_key(catalog.learned_through)
    unlearned = {unit: span.after(through.get(unit, -1)) for unit, span in watched.items()}
    totals = news = exposure.totals(partial(_tally_within, fleet, watched))
    if through:
        news = exposure.totals(partial(_tally_within, fleet, unlearned))
    firsts = {unit: span._replace(end=span.start) for unit, span in watched.items() if span.start}
    whole, later = exposure.seen(totals), exposure.seen(news)
    # What came late is known only for the whole fleet, so it counts if the scope has all of that.
    if exposure.learning and whole == exposure.seen(exposure.totals()):
        later = exposure.news(totals)
    hours, opening = _hours_within(watched), _tally_within(fleet, firsts, None)
    return _Counted(len(watched), hours, whole, later, opening.failures, totals.failures)


def _unmetered_within(bench: Workbench, fleet: Fleet, scope: Scope) -> list[UnmeteredFailures]:
    units = [known_unit(bench, fleet.catalog, name).serial for name in scope.units]
    return [] if scope.by_hours else fleet.unmetered_failures(units, scope.days)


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


def _rates(catalog: Catalog, lineage: Lineage, counted: _Counted, confidence: float) -> list[Rate]:
    whole, news = counted.whole, counted.news
    means, rates = posterior_rates(catalog, *news), []
    for name, belief in posteriors(catalog, *news).items():
        low, high = (limit * MILLION for limit in belief.interval(confidence))
        stated = catalog.rates[name]
        field = _field_rate(whole.failures[name], whole.hours[name], confidence)
        opening = sum(n * lineage.shares(old).get(name, 0) for old, n in counted.opening.items())
        unmetered = news.unmetered.failures[name] if news.unmetered else 0
        verdict = _verdict(stated, field, min(opening, field.failures), unmetered, confidence)
        added = max(news.failures[name], 0) + unmetered, max(news.hours[name], 0.0)
        rates.append(Rate(name, *added, means[name], low, high, stated, field, verdict, unmetered))
    return rates


def estimate_rates(
    bench: Workbench, catalog: Catalog, scope: Scope = WHOLE, confidence: float = 0.9
) -> Rates:
    nothing = nothing_seen(catalog)
    counted, lineage = _Counted(0, 0.0, nothing, nothing, {}, {}), Lineage(catalog)
    found, failures = Discrepancies(catalog.id), Counter[str]()
    if exposure := exposure_of(bench, catalog):
        counted, lineage = _count(bench, exposure, scope), exposure.lineage
        unmetered = _unmetered_within(bench, exposure.fleet, scope)
        news = counted.news._replace(unmetered=exposure.unmetered(unmetered))
        counted = counted._replace(news=news)
        failures.update(counted.failures)
        for each in unmetered:
            failures[each.subsystem] += each.number
        found = discrepancies(exposure.fleet, catalog)._replace(
            learned_ahead=exposure.learned_ahead()
        )
    rates = _rates(catalog, lineage, counted, confidence)
    unknown = {old: n for old, n in sorted(failures.items()) if not lineage.shares(old)}
    later = [name for name, hours in counted.whole.hours.items() if hours < counted.hours]
    size, opened = (counted.units, counted.hours), sum(counted.opening.values())
    return Rates(confidence, *size, rates, opened, unknown, counted.news, later, found)


def spares_to_carry(
    catalog: Catalog, rates: Rates, units: int, hours: float, confidence: float
) -> dict[str, int]:
    """Of each subsystem, enough for so many units to run so many hours each, at the confidence."""
    return {
        name: 0 if catalog.subsystem[name].setting else spares(belief, units * hours, confidence)
        for name, belief in posteriors(catalog, *rates.news).items()
    }


CURVE_POINTS = 200

Fit = TypeVar("Fit")


@dataclass(frozen=True)
class FailurePattern:
    """Of one subsystem, or of all together. An estimate is None where `refusals` says why."""

    failures: int
    laplace: trend.Laplace | None
    direction: Verdict
    """Whether the rate is significantly higher, or lower, in older units."""
    power_law: trend.PowerLaw | None
    mean_cumulative: list[tuple[float, float]]
    """Operating hours, and the failures per unit by then; thinned to `CURVE_POINTS`."""
    weibull: WeibullFit | None
    dn: DnFit | None
    zero_lives: int
    """Failures at age 0, which count in the rate but not in the life laws."""
    outliers: list[Outlier]
    spread: Spread | None
    refusals: dict[str, str]


def failure_pattern(
    history: History, subsystem: str | None, confidence: float = 0.9
) -> FailurePattern:
    """With no subsystem, it is of the whole unit, which no repair renews: it has no life law."""
    history = history.of(subsystem)
    failures: Events = history.failures(subsystem)
    refusals: dict[str, str] = {}
    is_later = subsystem in history.later_starts
    since = _("Only failures since its own revision count here.") if is_later else ""

    def attempt(name: str, fit: Callable[[], Fit], least: int = 0) -> Fit | None:
        try:
            if len(failures.hours) < least:
                raise NoFit(
                    _(
                        "A trend needs {least} failures; the history has {count}.",
                        least=least,
                        count=len(failures.hours),
                    )
                )
            return fit()
        except NoFit as refusal:
            refusals[name] = f"{refusal} {since}".strip()
            return None

    test = attempt("laplace", lambda: trend.laplace(history, failures), trend.MIN_FAILURES)
    law = attempt(
        "power_law", lambda: trend.power_law(history, failures, confidence), trend.MIN_FAILURES
    )
    direction: Verdict = None
    if test and test.failures >= trend.MIN_FAILURES and test.p < 1 - confidence:
        direction = "higher" if test.statistic > 0 else "lower"
    ages, means = trend.mean_cumulative(history, failures)
    shown = np.linspace(0, len(ages) - 1, min(len(ages), CURVE_POINTS)).round().astype(int)
    lives = None if subsystem is None else history.lives(subsystem)
    return FailurePattern(
        failures=len(failures.hours),
        laplace=test,
        direction=direction,
        power_law=law,
        mean_cumulative=list(zip(ages[shown].tolist(), means[shown].tolist(), strict=True)),
        weibull=attempt("weibull", lambda: fit_weibull(lives, confidence)) if lives else None,
        dn=attempt("dn", lambda: fit_dn(lives)) if lives else None,
        zero_lives=lives.zeros if lives else 0,
        outliers=outliers(history, failures, confidence),
        spread=spread(history, failures, confidence),
        refusals=refusals,
    )
