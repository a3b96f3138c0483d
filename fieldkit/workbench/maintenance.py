"""A catalog and its field history, as the life laws and prices that maintenance is planned on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.catalog.model import Life
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.reliability.interval import WorkPrices
from fieldkit.reliability.laws import DN, Law, Parallel, Weibull, law_of
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.policy_search import (
    SEARCH_PERIODS,
    Setting,
    likely_levels,
    likely_periods,
)
from fieldkit.reliability.wear import USUAL_LEVEL
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench

# Below this many failures per 10^6 hours, a subsystem is taken never to fail.
_NEVER = 1e-20


@dataclass(frozen=True)
class LifeUsed:
    law: Law | None
    """None if it never fails."""
    source: Literal["catalog", "field", "learned-rate"] = "catalog"
    reason: str = ""
    """Why no law could be fitted to the field's history."""


def subsystem_named(catalog: Catalog, name: str) -> Subsystem:
    if name not in catalog.subsystem:
        words = {"name": shortened(name), "hint": suggestion(name, catalog.subsystem)}
        raise FieldkitError(_('There is no subsystem "{name}". {hint}', **words))
    return catalog.subsystem[name]


def _law(subsystem: Subsystem, rate: float) -> Law | None:
    try:
        if subsystem.life:
            return law_of(subsystem.life)
        return Weibull(1e6 / rate) if rate > _NEVER else None
    except FieldkitError as error:
        raise FieldkitError(f"{subsystem.id}: {error}") from None


def catalog_life(catalog: Catalog, name: str) -> LifeUsed:
    """The subsystem's life law, or else the exponential law of its failure rate."""
    return LifeUsed(_law(subsystem_named(catalog, name), catalog.rates[name]))


def lives_used(catalog: Catalog, field: Workbench | None = None) -> dict[str, LifeUsed]:
    """Each subsystem's life law. With `field`, it is fitted to that logbook where it can be."""
    if field is None:
        return {name: catalog_life(catalog, name) for name in catalog.subsystem}
    from fieldkit.workbench.rates import field_lives, learned_rates

    rates, used = learned_rates(field, catalog), {}
    for name, fitted in field_lives(field, catalog).items():
        if isinstance(fitted, FieldkitError):
            subsystem = catalog.subsystem[name]
            law = _law(subsystem, rates[name])
            used[name] = LifeUsed(law, "catalog" if subsystem.life else "learned-rate", str(fitted))
        else:
            used[name] = LifeUsed(law_of(fitted), "field")
    return used


def work_prices(subsystem: Subsystem) -> WorkPrices:
    prices = subsystem.prices
    replacement = prices.part + prices.replacement
    service = prices.service + prices.replace_chance * replacement
    new_part = replacement or None
    fitting = prices.planned_replacement
    planned = new_part if fitting is None else prices.part + fitting
    return WorkPrices(prices.opening, new_part, prices.restoration, planned, service or None)


def chosen_prices(
    given: Mapping[str, float | None], catalog: Catalog | None, name: str
) -> WorkPrices:
    """The prices of a catalog's subsystem, with those that are `given` in their place."""
    prices = work_prices(subsystem_named(catalog, name)) if catalog else WorkPrices()
    return replace(prices, **{key: price for key, price in given.items() if price is not None})


def system_of(
    catalog: Catalog,
    lives: dict[str, LifeUsed] | None = None,
    years: float = 20,
    *,
    inspection_price: float | None = None,
    cv: float | None = None,
) -> System:
    """The subsystems' lives and prices, to simulate. `cv` replaces that of every DN law."""
    laws = {name: life.law for name, life in (lives or lives_used(catalog)).items()}
    if cv is not None:
        spread = {name: replace(law, cv=cv) for name, law in laws.items() if isinstance(law, DN)}
        if not spread:
            raise FieldkitError(_("No subsystem has a DN life, so there is no cv to change."))
        laws |= spread
    priced = ((s.id, work_prices(s)) for s in catalog.subsystems)
    elements = (Element(n, laws[n], p.replace or 0, p.planned_restore or 0) for n, p in priced)
    price = catalog.inspection_price if inspection_price is None else inspection_price
    return System(tuple(elements), price, years)


def maintainable(catalog: Catalog) -> list[str]:
    """The ids of the subsystems with a defining parameter or, if none has one, with a life law."""
    names = [s.id for s in catalog.subsystems if s.parameter]
    return names or [s.id for s in catalog.subsystems if s.life]


def service_levels(
    catalog: Catalog, maintain: Sequence[str] = (), level: float | None = None
) -> dict[str, float]:
    """The wear at which each maintained subsystem is serviced, by its id.

    Each of `maintain` is `ID` or `ID=LEVEL`; none, or `all`, means all that are maintainable.
    A level that is not given with the id is `level`, or else the catalog's.
    """
    if not maintain or (list(maintain) == ["all"] and "all" not in catalog.subsystem):
        maintain = maintainable(catalog)
    if not maintain:
        raise FieldkitError(
            _("No subsystem has a defining parameter or a life law. Name some with --maintain.")
        )
    levels = {}
    for typed in maintain:
        name, sign, own = (typed, "", "") if typed in catalog.subsystem else typed.partition("=")
        usual = subsystem_named(catalog, name := name.strip()).service_level or USUAL_LEVEL
        try:
            levels[name] = float(own) if sign else usual if level is None else level
        except ValueError:
            message = _('"{text}" gives no level. Write it like e1=0.6.', text=shortened(typed))
            raise FieldkitError(message) from None
    return levels


def policy_of(
    catalog: Catalog,
    maintain: Sequence[str] = (),
    level: float | None = None,
    every: float | None = None,
) -> Policy:
    """The catalog's own policy, with whatever is given in its place."""
    levels = service_levels(catalog, maintain, level)
    if every is None and catalog.inspection_hours is None:
        raise FieldkitError(_("The catalog has no inspection_hours. Give the period with --every."))
    return Policy(levels, catalog.inspection_hours if every is None else every)


def require_prices(system: System) -> None:
    if not any(element.failure_price for element in system.elements):
        raise FieldkitError(_("Costs cannot be compared: give the catalog's subsystems prices."))


def values_to_try(
    system: System,
    maintained: Collection[str],
    swept: Setting | None,
    every: float | None,
    steps: int | None,
    low: float | None,
    high: float | None,
) -> list[float]:
    """The levels for a sweep of the level. Otherwise the periods, which `every` may fix."""
    if steps is None:
        steps = {"period": 12, "level": 9, None: SEARCH_PERIODS}[swept]
    if swept == "level":
        return likely_levels(steps, low, high)
    return likely_periods(system, maintained, steps, low, high) if every is None else [every]


_TAKES = {"dn": {"cv"}, "weibull": {"shape"}, "parallel": {"shape", "alpha"}, "exponential": set()}


class LawFlags(NamedTuple):
    law: str | None = None
    mean: float | None = None
    cv: float | None = None
    shape: float | None = None
    alpha: float | None = None


def _known(law: str | None, catalog: Catalog, name: str, field: Workbench | None) -> LawFlags:
    life: Life | None = subsystem_named(catalog, name).life
    rate = catalog.rates[name]
    if field and law == "exponential":
        from fieldkit.workbench.rates import learned_rates

        life, rate = None, learned_rates(field, catalog)[name]
    elif field:
        from fieldkit.workbench.rates import field_life

        if law == "parallel":
            raise FieldkitError(_("The field's history is fitted by dn, weibull or exponential."))
        life = field_life(field, catalog, name, law)
    if life:
        return LawFlags(life.law, life.mean_hours, life.cv, life.shape)
    return LawFlags("exponential", 1e6 / rate if rate else None)


def chosen_law(
    flags: LawFlags, catalog: Catalog | None = None, name: str = "", field: Workbench | None = None
) -> Law:
    """The life law of the catalog or the field, with whatever the flags give in its place."""
    known = _known(flags.law, catalog, name, field) if catalog else LawFlags()
    if (law := flags.law or known.law) is None:
        raise FieldkitError(_("Name a catalog and a subsystem, or give a life with --law."))
    given = {key: value for key, value in flags._asdict().items() if value is not None}
    for key in sorted(given.keys() - _TAKES[law] - {"law", "mean"}):
        raise FieldkitError(_("The {law} law takes no --{flag}.", law=law, flag=key))
    values = (known if law == known.law else LawFlags(mean=known.mean))._asdict() | given
    needed = _TAKES[law] - {"alpha"} | (set() if "alpha" in given else {"mean"})
    for key in sorted(key for key in needed if values[key] is None):
        raise FieldkitError(_("The {law} law needs --{flag}.", law=law, flag=key))
    if flags.alpha is not None:
        if flags.mean is not None or not flags.alpha > 0:
            raise FieldkitError(_("Give either --mean, or an --alpha above 0."))
        values["mean"] = Parallel(1, values["shape"]).alpha / flags.alpha
    if law == "dn":
        return DN(values["mean"], values["cv"])
    shape = 1 if law == "exponential" else values["shape"]
    return (Parallel if law == "parallel" else Weibull)(values["mean"], shape)
