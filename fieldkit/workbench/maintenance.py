"""A catalog and its field history, as the life laws and prices that maintenance is planned on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.reliability.interval import Comparison, WorkPrices, compare_strategies, with_doubt
from fieldkit.reliability.law_choice import FITS
from fieldkit.reliability.laws import DN, Law, Parallel, Weibull
from fieldkit.reliability.life_fits import NoFit
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.policy_search import (
    SEARCH_PERIODS,
    Setting,
    likely_levels,
    likely_periods,
)
from fieldkit.reliability.wear import USUAL_LEVEL
from fieldkit.text import shortened
from fieldkit.workbench.field_laws import FieldLaw, constant_rate_law, stated_law
from fieldkit.workbench.rates import Rates


def subsystem_named(catalog: Catalog, name: str) -> Subsystem:
    if name not in catalog.subsystem:
        words = {"name": shortened(name), "hint": suggestion(name, catalog.subsystem)}
        raise FieldkitError(_('There is no subsystem "{name}". {hint}', **words))
    return catalog.subsystem[name]


def catalog_law(catalog: Catalog, name: str) -> Law | None:
    """Its life law, or else the exponential law of its failure rate. None if it never fails."""
    subsystem = subsystem_named(catalog, name)
    return stated_law(subsystem) or constant_rate_law(subsystem, catalog.rates[name] / 1e6)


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
    field: Rates | None = None,
    years: float = 20,
    *,
    inspection_price: float | None = None,
    cv: float | None = None,
) -> System:
    """The modules' lives and prices, to simulate. `cv` replaces that of every DN law."""

    def varied(law: Law) -> Law:
        return replace(law, cv=cv) if cv is not None and isinstance(law, DN) else law

    elements = []
    for subsystem in catalog.subsystems:
        law, possible = catalog_law(catalog, subsystem.id), tuple[Law, ...]()
        if field:
            law, possible = field.laws[subsystem.id].law, field.laws[subsystem.id].possible_laws
        work = work_prices(subsystem)
        prices, laws = (work.replace or 0, work.planned_restore or 0), tuple(map(varied, possible))
        elements += [Element(subsystem.id, law and varied(law), *prices, laws)] * subsystem.count
    if cv is not None and not any(isinstance(element.law, DN) for element in elements):
        raise FieldkitError(_("No subsystem has a DN life, so there is no cv to change."))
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


def _known(law: str | None, catalog: Catalog, name: str, field: Rates | None) -> LawFlags:
    known = catalog_law(catalog, name)
    if field:
        known = _field_law(law, field.laws[name])
    if known is None:
        return LawFlags("exponential")
    life = known.life()
    return LawFlags(life.law, life.mean_hours, life.cv, life.shape)


def _field_law(family: str | None, field: FieldLaw) -> Law | None:
    """The law that the field bears out, or its best fit in a family that the user has named."""
    if family == "exponential":
        return constant_rate_law(field.subsystem, field.rate.mean)
    if family == "parallel":
        raise FieldkitError(_("The field's history is fitted by dn, weibull or exponential."))
    try:
        if family:
            return FITS[family](field.found.lives).law()
        if not field.failures:  # nothing to go by
            field.found.lives.check()
    except NoFit as refusal:
        raise NoFit(_("{name}: {reason}", name=field.subsystem.title, reason=refusal)) from None
    return field.law


def chosen_law(
    flags: LawFlags, catalog: Catalog | None = None, name: str = "", field: Rates | None = None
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


def best_interval(
    flags: LawFlags, prices: WorkPrices, catalog: Catalog | None, name: str, field: Rates | None
) -> Comparison:
    """A law that comes from the field brings its doubt, unless flags set its figures."""
    comparison = compare_strategies(chosen_law(flags, catalog, name, field), prices)
    if field is None or flags != LawFlags(flags.law):
        return comparison
    if not field.basis.ages_known or field.laws[name].found.unlike:
        return replace(comparison, withheld=True)
    return with_doubt(comparison, field.laws[name].possible_laws, field.confidence)
