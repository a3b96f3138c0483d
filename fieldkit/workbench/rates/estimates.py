"""Each subsystem's rate: the catalog's, the field's, and the two together. All per 10^6 hours."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.events import serial_key
from fieldkit.reliability.rates import MILLION, exact_limits, posterior_rates, posteriors
from fieldkit.reliability.spares import spares
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import open_fleet
from fieldkit.workbench.rates.history import WHOLE, Scope, load_history, windows

Verdict = Literal["higher", "lower"] | None


@dataclass(frozen=True)
class FieldRate:
    """The history alone, with exact limits. Without hours there is no rate."""

    failures: int
    hours: float
    rate: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Rate:
    id: str
    failures: int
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


@dataclass(frozen=True)
class _Tally:
    failures: Mapping[str, int]
    hours: float


def _tallies(
    bench: Workbench, catalog: Catalog, scope: Scope
) -> tuple[int, _Tally, _Tally, dict[str, int]]:
    """The units, all their history, the part that is news to the catalog, and opening failures."""
    if scope == WHOLE and (fleet := open_fleet(bench, catalog.id)):
        whole = _Tally(*fleet.totals({}))
        news = _Tally(*fleet.totals(catalog.learned_through)) if catalog.learned_through else whole
        return fleet.size(), whole, news, fleet.opening_failures()
    watched = windows(bench, catalog, scope)
    through = {serial_key(unit): hours for unit, hours in catalog.learned_through.items()}
    unlearned = {unit: span.after(through.get(unit, -1)) for unit, span in watched.items()}
    history = load_history(bench, catalog, watched)
    later = load_history(bench, catalog, unlearned) if through else history
    whole, news = (
        _Tally({name: len(part.failures(name).hours) for name in part.events}, part.hours)
        for part in (history, later)
    )
    return len(watched), whole, news, {name: history.opening(name) for name in history.events}


def checked_confidence(given: float | str) -> float:
    """A chance, given as 0.9 or as 90 per cent."""
    try:
        value = float(str(given).rstrip("% ").replace(",", "."))
    except ValueError:
        value = 0
    if not 0.5 <= (chance := value / 100 if value > 1 else value) <= 0.999999:
        raise FieldkitError(_("The confidence is at least 0.5 and below 1, such as 0.9 or 90."))
    return chance


def _field_rate(failures: int, hours: float, confidence: float) -> FieldRate:
    if not hours:
        return FieldRate(failures, hours)
    low, high = exact_limits(failures, hours / MILLION, confidence)
    return FieldRate(failures, hours, failures / hours * MILLION, low, high)


def _verdict(stated: float, field: FieldRate, opening: int, confidence: float) -> Verdict:
    if not stated and field.failures:
        return "higher"
    if field.high is None:
        return None
    # A unit that is first seen because it failed is no evidence against the catalog.
    low, _high = exact_limits(field.failures - opening, field.hours / MILLION, confidence)
    return "higher" if stated < low else "lower" if stated > field.high else None


def estimate_rates(
    bench: Workbench, catalog: Catalog, scope: Scope = WHOLE, confidence: float = 0.9
) -> Rates:
    units, whole, news, opening = _tallies(bench, catalog, scope)
    means, rates = posterior_rates(catalog, news.failures, news.hours), []
    for name, belief in posteriors(catalog, news.failures, news.hours).items():
        low, high = (limit * MILLION for limit in belief.interval(confidence))
        stated = catalog.rates[name]
        field = _field_rate(whole.failures.get(name, 0), whole.hours, confidence)
        verdict = _verdict(stated, field, opening.get(name, 0), confidence)
        counted = news.failures.get(name, 0), news.hours
        rates.append(Rate(name, *counted, means[name], low, high, stated, field, verdict))
    unknown = {
        name: n for name, n in sorted(whole.failures.items()) if n and name not in catalog.rates
    }
    return Rates(confidence, units, whole.hours, rates, sum(opening.values()), unknown)


def spares_to_carry(
    catalog: Catalog, rates: Rates, units: int, hours: float, confidence: float
) -> dict[str, int]:
    """Of each subsystem, enough for so many units to run so many hours each, at the confidence."""
    failures = {rate.id: rate.failures for rate in rates.subsystems}
    return {
        name: 0 if catalog.subsystem[name].setting else spares(belief, units * hours, confidence)
        for name, belief in posteriors(catalog, failures, rates.subsystems[0].hours).items()
    }


def observed_through(bench: Workbench, catalog: Catalog) -> dict[str, float]:
    """The `learned_through` of a revision that takes in today's learned rates."""
    through = {serial_key(unit): hours for unit, hours in catalog.learned_through.items()}
    if fleet := open_fleet(bench, catalog.id):
        through |= {
            unit.serial: max(unit.latest, through.get(unit.serial, 0)) for unit in fleet.units()
        }
    return through
