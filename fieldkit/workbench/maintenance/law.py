"""One subsystem's life law: from its catalog, from a field fit, or from flags over either."""

from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.catalog.upkeep import Life
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.reliability.laws import DN, Law, Parallel, Weibull
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.maintenance.system import subsystem_named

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
        from fieldkit.workbench.rates.learned import learned_rates

        life, rate = None, learned_rates(field, catalog)[name]
    elif field:
        from fieldkit.workbench.rates.history import field_life

        if law == "parallel":
            raise FieldkitError(_("The field's history is fitted by dn, weibull or exponential."))
        life = field_life(field, catalog, name, law)
    if life:
        return LawFlags(life.law, life.mean_hours, life.cv, life.shape)
    return LawFlags("exponential", 1e6 / rate if rate else None)


def chosen_law(
    flags: LawFlags, catalog: Catalog | None = None, name: str = "", field: Workbench | None = None
) -> Law:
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
