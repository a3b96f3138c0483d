"""Failure rates, trends, life laws, spares and the times of the work."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, astuple, fields
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present.caveats import cautions, caveats, caveats_json
from fieldkit.present.comparisons import FLAGS, change_lines, groups_section, growth_section
from fieldkit.present.numbers import (
    amount,
    estimate,
    fixed,
    given_percent,
    minutes,
    p_value,
    percent,
    span,
)
from fieldkit.present.tables import Column, Curve, Grid, Listing, Paragraph, Section
from fieldkit.reliability.outliers import Outlier
from fieldkit.text import listed
from fieldkit.workbench.field_laws import FieldLaw
from fieldkit.workbench.patterns import FailurePattern
from fieldkit.workbench.rates import Demand, Rate, Rates
from fieldkit.workbench.timings import RateDetails, Saving, Timing, WorkDone

_MOST_OUTLIERS = 10

_DIRECTIONS = {None: N_("not shown"), "higher": N_("RISING"), "lower": N_("FALLING")}
_VERDICTS = {
    "higher": N_("It fails MORE often than the catalog says."),
    "lower": N_("It fails LESS often than the catalog says."),
}
# The estimates that the exported table of rates has beside the rates themselves.
_EXPORTED = {
    "field": ("failures", "hours", "rate", "low", "high"),
    "laplace": ("statistic", "p"),
    "power_law": ("beta", "scale"),
    "weibull": ("shape", "scale", "mean"),
    "dn": ("mean", "cv"),
    "repair": ("catalog_minutes", "count", "median_minutes"),
}


class Mission(NamedTuple):
    """What spares are counted for: so many units, each running so many hours."""

    units: int
    hours: float
    confidence: float


def subsystem_listing(
    name: str, catalog: Catalog, rows: Iterable[Mapping[str, Any]], *columns: Column
) -> Listing:
    """A table whose first column names the subsystem that has each row's `id`."""
    named = [{"name": catalog.subsystem[row["id"]].title, **row} for row in rows]
    return Listing(name, [Column("name", _("Subsystem")), *columns], named)


def _both_counts(rate: Rate) -> dict[str, Any]:
    """A rate's failures with no hours, and the text that shows them after the field's."""
    more = rate.failures_without_hours
    text = amount(rate.field.failures) + (f"+{amount(more)}" if more else "")
    return {"failures_without_hours": more, "fails": text}


def rates_listing(catalog: Catalog, rates: Sequence[Rate]) -> Listing:
    unmetered = any(rate.failures_without_hours for rate in rates)
    rows = (
        {
            "id": rate.id,
            "predicted": rate.catalog_rate,
            **{f"field_{key}": getattr(rate.field, key) for key in _EXPORTED["field"]},
            "field_limits": span(rate.field.low, rate.field.high),
            "rate": rate.rate,
            "low": rate.low,
            "high": rate.high,
            "limits": span(rate.low, rate.high),
            "verdict": _(FLAGS[rate.verdict]),
        }
        | (_both_counts(rate) if unmetered else {})
        for rate in rates
    )
    columns = [
        Column("fails", _("Fails"), str)
        if unmetered
        else Column("field_failures", _("Fails"), amount),
        Column("predicted", _("Catalog"), estimate),
        Column("field_rate", _("Field"), estimate),
        Column("field_limits", _("Limits"), str),
        Column("rate", _("Learned"), estimate),
        Column("limits", _("Limits"), str),
        Column("verdict", ""),
    ]
    return subsystem_listing("rates", catalog, rows, *columns)


def legend() -> str:
    return _(
        "Learned combines the catalog and the field. "
        "HIGH or LOW: the field contradicts the catalog."
    )


def overview(rates: Rates) -> str:
    return _(
        "Units: {units}. Hours: {hours}. Rates are per million hours, with {percent} limits.",
        units=rates.units,
        hours=round(rates.hours),
        percent=given_percent(rates.confidence),
    )


def field_mtbf(rates: Rates) -> str:
    """With its limits. It is empty where there are no hours."""
    if rates.mtbf is None:
        return ""
    value, low, high = rates.mtbf
    words = {"hours": estimate(value), "low": estimate(low), "high": estimate(high)}
    if value is None:
        return _("at least {low} h", **words)
    return _("{hours} h ({low} to {high})", **words)


def mtbf_lines(rates: Rates) -> list[str]:
    return [_("MTBF in the field: {mtbf}.", mtbf=field_mtbf(rates))] if rates.mtbf else []


_SOURCES = {
    "catalog": N_("Plans use the catalog's law, which the field does not reject: {law}."),
    "rescaled": N_("Plans use the catalog's shape, with the field's mean life: {law}."),
    "learned-rate": N_("Plans use a constant rate, as no other law is shown: {law}."),
    "field": N_("Plans use a law that is fitted to the field: {law}."),
}


def law_lines(field: FieldLaw) -> list[str]:
    if not (field.law and field.basis.ages_known) or field.found.unlike:
        return []
    lines = [_(_SOURCES[field.choice.source], law=field.law.title)]
    if field.pooled_with:
        names = listed(field.pooled_with)
        lines.append(_("These like subsystems learn together: {names}.", names=names))
    return lines


def rate_line(rate: Rate) -> str:
    return _(
        "Catalog {catalog}. Field {field} ({limits}). Learned {rate} ({interval}).",
        catalog=estimate(rate.catalog_rate),
        field=estimate(rate.field.rate),
        limits=span(rate.field.low, rate.field.high),
        rate=estimate(rate.rate),
        interval=span(rate.low, rate.high),
    )


def _verdict_lines(rate: Rate) -> list[str]:
    lines = []
    if rate.field.high and not (rate.field.failures or rate.failures_without_hours):
        least = estimate(1e6 / rate.field.high)
        lines.append(_("With no failure there is no MTBF; it is at least {hours} h.", hours=least))
    if rate.expected_failures is not None:
        text = _("Failures: {count}. At these ages, the catalog's life law expects {expected}.")
        expected = estimate(rate.expected_failures)
        lines.append(text.format(count=amount(rate.field.failures), expected=expected))
    return lines + ([_(_VERDICTS[rate.verdict])] if rate.verdict else [])


def trend_lines(pattern: FailurePattern) -> list[str]:
    lines = []
    if test := pattern.laplace:
        p = p_value(test.p)
        lines.append(
            _(
                "Trend with age: {direction} (Laplace {u}, p {p}).",
                direction=_(_DIRECTIONS[pattern.direction]),
                u=fixed(test.statistic),
                p=p if p.startswith("<") else f"= {p}",
            )
        )
    if law := pattern.power_law:
        lines.append(
            _(
                "Power law: beta {beta} ({limits}), scale {scale} h.",
                beta=estimate(law.beta),
                limits=span(*law.beta_limits),
                scale=estimate(law.scale),
            )
        )
    reasons = (pattern.refusals[key] for key in ("laplace", "power_law") if key in pattern.refusals)
    return lines + list(dict.fromkeys(reasons))


def _life_lines(pattern: FailurePattern) -> list[str]:
    lines = []
    if fit := pattern.weibull:
        lines.append(
            _(
                "Weibull life: shape {shape} ({limits}), scale {scale} h, mean {mean} h.",
                shape=estimate(fit.shape),
                limits=span(*fit.shape_limits),
                scale=estimate(fit.scale),
                mean=estimate(fit.mean),
            )
        )
    if dn := pattern.dn:
        values = {"mean": estimate(dn.mean), "cv": estimate(dn.cv)}
        lines.append(_("DN life: mean {mean} h, cv {cv}.", **values))
    no_weibull, no_dn = pattern.refusals.get("weibull"), pattern.refusals.get("dn")
    if no_weibull and no_weibull == no_dn:
        lines.append(no_weibull)
    else:
        if no_weibull:
            lines.append(_("No Weibull fit. {reason}", reason=no_weibull))
        if no_dn:
            lines.append(_("No DN fit. {reason}", reason=no_dn))
    if pattern.zero_lives:
        lines.append(
            _("Failures at age 0, left out of the life laws: {count}.", count=pattern.zero_lives)
        )
    return lines


def outlier_lines(pattern: FailurePattern) -> list[str]:
    lines = [
        _(
            "{unit} stands out: {count} failures in {hours} h, where the rest have {expected}.",
            unit=outlier.unit,
            count=outlier.failures,
            hours=amount(outlier.hours),
            expected=estimate(outlier.expected),
        )
        for outlier in pattern.outliers[:_MOST_OUTLIERS]
    ]
    if len(pattern.outliers) > _MOST_OUTLIERS:
        lines.append(_("Units that stand out, in all: {count}.", count=len(pattern.outliers)))
    if pattern.spread and pattern.spread.differ:
        lines.append(_("The units do not share one rate, so the limits are too narrow."))
    return lines


def subsystem_paragraphs(rates: Rates, rate: Rate, pattern: FailurePattern) -> list[list[str]]:
    """The sentences on one subsystem, grouped by topic: its rate, trend, life and odd units."""
    own = _verdict_lines(rate) + change_lines(rate)
    if not rates.basis.ages_known:
        return [own, [_("Trends and life laws need a round of hour-meter readings.")]]
    life = _life_lines(pattern) + law_lines(rates.laws[rate.id])
    return [own, trend_lines(pattern), life, outlier_lines(pattern)]


def trends_section(
    catalog: Catalog, patterns: Mapping[str, FailurePattern], confidence: float
) -> Section:
    """Subsystems with a trend come first, and then those with the most failures."""
    ranked = sorted(patterns.items(), key=lambda pair: (not pair[1].direction, -pair[1].failures))
    rows = (
        {
            "id": name,
            "failures": pattern.failures,
            "trend": _(_DIRECTIONS[pattern.direction]),
            "laplace_p": pattern.laplace and pattern.laplace.p,
            "weibull_shape": pattern.weibull and pattern.weibull.shape,
            "shape_limits": pattern.weibull and span(*pattern.weibull.shape_limits),
            "mean_life_hours": pattern.weibull and pattern.weibull.mean,
        }
        for name, pattern in ranked
    )
    columns = [
        Column("failures", _("Failures"), amount),
        Column("trend", _("Trend with age")),
        Column("laplace_p", "p", p_value),
        Column("weibull_shape", _("Weibull shape"), estimate),
        Column("shape_limits", _("Limits"), str),
        Column("mean_life_hours", _("Mean life, h"), estimate),
    ]
    remarks = [
        _("A Weibull shape above 1 means wear-out, and one below 1 means early failures."),
        _(
            "Even where nothing changes, chance marks a trend in {share} of subsystems.",
            share=given_percent(1 - confidence),
        ),
    ]
    return Section(listing=subsystem_listing("trends", catalog, rows, *columns), below=remarks)


def _with_likes(name: str, count: int) -> str:
    return _("{name}, and {count} more like it", name=name, count=count) if count else name


def spares_listing(
    catalog: Catalog, rates: Iterable[Rate], spares: Mapping[str, Demand], mission: Mission
) -> Listing:
    """Like subsystems that share their spares have one row, under the first of them."""
    stocks: dict[str, dict[str, Any]] = {}
    for rate in rates:
        shared = spares[rate.id].shared
        first, *likes = shared.subsystems if shared else [rate.id]
        part, demand = catalog.subsystem[first], shared or spares[rate.id]
        stocks[first] = {
            "id": _with_likes(first, len(likes)),
            "name": _with_likes(part.title, len(likes)),
            "part_number": part.part_number,
            "expected": demand.expected,
            "spares": demand.spares,
        }
    rows = [*stocks.values()]
    columns = [
        Column("spares", _("Spares"), str),
        Column("name", _("Subsystem")),
        Column("part_number", _("Part number")),
        Column("expected", _("Expected failures"), estimate),
    ]
    listing = Listing("spares", columns, rows)
    return listing if any(row["part_number"] for row in rows) else listing.without("part_number")


def mission_line(mission: Mission) -> str:
    return _(
        "Units: {units}. Hours each: {hours}. Confidence: {percent}.",
        units=mission.units,
        hours=amount(mission.hours),
        percent=given_percent(mission.confidence),
    )


def _timings(work: WorkDone) -> list[tuple[str, Timing]]:
    kinds = {N_("check"): work.checks, N_("repair"): work.repairs}
    return [(kind, timing) for kind, timings in kinds.items() for timing in timings]


def times_listing(work: WorkDone) -> Listing:
    columns = [
        Column("kind", _("Minutes")),
        Column("id", ""),
        Column("count", _("Timed"), str),
        Column("catalog_minutes", _("Catalog"), minutes),
        Column("median_minutes", _("Median"), minutes),
        Column("mean_minutes", _("Mean"), minutes),
    ]
    return Listing("times", columns, [{"kind": _(kind), **asdict(t)} for kind, t in _timings(work)])


def no_fault_line(work: WorkDone, stated: float) -> str:
    if work.no_fault_share is None:
        return _("No job is finished yet, so no work has been timed.")
    return _(
        "No fault found in {count} of {jobs} jobs: {share}. The catalog expects {stated}.",
        count=work.no_fault_found,
        jobs=work.jobs,
        share=percent(work.no_fault_share, 0),
        stated=percent(stated, 0),
    )


def saving_line(saving: Saving) -> str:
    return _(
        "The learned rates save {minutes} min a job: {after} instead of {before}.",
        minutes=minutes(saving.minutes),
        after=minutes(saving.learned_plan_minutes),
        before=minutes(saving.catalog_plan_minutes),
    )


def rates_sections(
    catalog: Catalog,
    rates: Rates,
    shown: Sequence[Rate],
    spares: Mapping[str, Demand],
    mission: Mission,
) -> Iterator[Section]:
    """The table of the `shown` rates, and that of the spares if there are any, both by id."""
    notes = [legend()] if any(rate.verdict for rate in shown) else []
    listing = rates_listing(catalog, shown).by_id()
    title = catalog.title if rates.group is None else f"{catalog.title}: {rates.group}"
    above = [overview(rates), *mtbf_lines(rates), *cautions(rates, [rate.id for rate in shown])]
    if any(rate.verdict and rates.laws[rate.id].ageing for rate in shown):
        notes.append(_("A subsystem with a life law is judged by that law, at the units' ages."))
    if rates.group is not None:
        notes.append(_("For a group, Learned combines the fleet's rate and the group's failures."))
    yield Section(title, above, listing, notes)
    if spares and rates.basis.failed_only:
        yield Section(_("Spares to carry"), [_("No spares are counted without the sound units.")])
    elif spares:
        listing = spares_listing(catalog, shown, spares, mission).by_id()
        yield Section(_("Spares to carry"), [mission_line(mission)], listing)


def detail_sections(
    catalog: Catalog, rates: Rates, shown: Sequence[Rate], details: RateDetails, *, in_full: bool
) -> Iterator[Section]:
    """`in_full` plots every subsystem. Otherwise only those with an estimate get a section."""
    left_out, ages_known = False, rates.basis.ages_known
    for rate in shown:
        pattern = details.subsystems[rate.id]
        estimated = ages_known and (pattern.laplace or pattern.weibull or pattern.outliers)
        if not (in_full or estimated or rate.change):
            left_out = True
            continue
        groups = subsystem_paragraphs(rates, rate, pattern)
        lines: list[Paragraph] = [line for group in groups for line in group]
        if in_full and pattern.mean_cumulative:
            lines.append(_("Failures per unit, against operating hours:"))
            lines.append(Curve([(0, 0), *pattern.mean_cumulative]))
        yield Section(f"{catalog.subsystem[rate.id].title} ({rate.id})", lines)
    if ages_known and not in_full and (whole := details.whole_unit).failures:
        yield Section(_("The whole unit"), trend_lines(whole) + outlier_lines(whole))
        if left_out:
            remark = _("The other subsystems have too few failures for a trend or a life law.")
            yield Section(above=[remark])
    for name, curve in details.growth.items():
        if name in details.subsystems or (name is None and not in_full):
            yield growth_section(catalog, name, curve, plotted=True)
    if details.groups:
        yield groups_section(details.groups)
    remarks = [no_fault_line(details.work, catalog.no_fault), saving_line(details.saving)]
    yield Section(listing=times_listing(details.work), below=remarks)


def _demand_json(demand: Demand) -> dict[str, Any]:
    keys: dict[str, Any] = {"spares": demand.spares, "expected_demand": demand.expected}
    if shared := demand.shared:
        keys |= {"shared_stock": shared.subsystems[0], "shared_spares": shared.spares}
    return keys


def _law_json(field: FieldLaw) -> dict[str, Any]:
    law = field.law and {"source": field.choice.source, **field.law.life().model_dump()}
    return {"life": law, "lives_left_out": field.found.left_out}


def rates_json(
    catalog: Catalog,
    rates: Rates,
    shown: Sequence[Rate],
    spares: Mapping[str, Demand],
    details: RateDetails | None,
) -> dict[str, Any]:
    entries = [asdict(rate) | (_demand_json(spares[rate.id]) if spares else {}) for rate in shown]
    keys = ["confidence", "units", "hours", "opening_failures", "unknown_failures"]
    if rates.failures_without_hours:
        keys.append("failures_without_hours")
    else:
        for entry in entries:
            del entry["failures_without_hours"]
    result = {"catalog": catalog.id, **{key: getattr(rates, key) for key in keys}}
    limits = ("mtbf_hours", "mtbf_hours_low", "mtbf_hours_high")
    result |= dict(zip(limits, rates.mtbf or (None, None, None), strict=True))
    result |= {"subsystems": entries, **caveats_json(caveats(rates, [rate.id for rate in shown]))}
    if details:
        curves = {name: asdict(curve) for name, curve in details.growth.items()}
        for rate, entry in zip(shown, entries, strict=True):
            entry |= asdict(details.subsystems[rate.id]) | {"failures": rate.failures}
            entry |= _law_json(rates.laws[rate.id]) | {"growth": curves.get(rate.id)}
        result |= {"growth": curves.get(None), "groups": [*map(asdict, details.groups)]}
        result |= {key: asdict(getattr(details, key)) for key in ("whole_unit", "work", "saving")}
    return result


def rates_grids(result: dict[str, Any], details: RateDetails) -> list[Grid]:
    """The sheets of an export. `result` is what `rates_json` gave with these details."""
    own = ["id", "failures", "hours", "rate", "low", "high", "catalog_rate", "verdict", "direction"]
    optional = ("spares", "failures_without_hours", "shared_stock", "shared_spares")
    own += (key for key in optional if any(key in entry for entry in result["subsystems"]))
    repairs = {timing["id"]: timing for timing in result["work"]["repairs"]}
    nested = [(group, key) for group, keys in _EXPORTED.items() for key in keys]
    entries = (entry | {"repair": repairs.get(entry["id"])} for entry in result["subsystems"])
    rows = [
        [*map(entry.get, own), *((entry[group] or {}).get(key) for group, key in nested)]
        for entry in entries
    ]
    patterns = {"": details.whole_unit, **details.subsystems}.items()
    times = [(kind, *astuple(timing)) for kind, timing in _timings(details.work)]
    outliers = [(name, *astuple(unit)) for name, pattern in patterns for unit in pattern.outliers]
    curves = [(name, *point) for name, pattern in patterns for point in pattern.mean_cumulative]
    return [
        Grid("rates", [*own, *map("_".join, nested)], rows),
        Grid("times", ["kind", *(field.name for field in fields(Timing))], times),
        Grid("outliers", ["subsystem", *(field.name for field in fields(Outlier))], outliers),
        Grid("mean cumulative", ["subsystem", "hours", "failures_per_unit"], curves),
    ]
