"""Like against like: before and after a redesign, growth over time, and groups of units."""

from collections.abc import Sequence
from dataclasses import asdict

from fieldkit.catalog import Catalog
from fieldkit.i18n import N_, _
from fieldkit.present.numbers import amount, estimate, span
from fieldkit.present.tables import Column, Curve, Listing, Paragraph, Section
from fieldkit.reliability.growth import Growth
from fieldkit.workbench.patterns import GroupRate
from fieldkit.workbench.rates import FieldRate, Rate

FLAGS = {None: "", "higher": N_("HIGH"), "lower": N_("LOW")}


def _period(rate: FieldRate) -> str:
    return _(
        "{rate} ({limits}); failures: {count}, hours: {hours}",
        rate=estimate(rate.rate),
        limits=span(rate.low, rate.high),
        count=amount(rate.failures),
        hours=round(rate.hours),
    )


def change_lines(rate: Rate) -> list[str]:
    if (change := rate.change) is None:
        return []
    lines = [
        _("Before the redesign of {day}: {rate}.", day=change.day, rate=_period(change.before)),
        _("Since the redesign: {rate}.", rate=_period(rate.field)),
    ]
    if change.ratio_limits is None:
        return lines
    low, high = change.ratio_limits
    if high is not None and high < 1:
        text = _("The new design fails less often: {low} to {high} times the old rate.")
    elif low > 1:
        text = _("The new design fails MORE often: at least {low} times the old rate.")
    else:
        text = _("The field does not yet show a difference between the two designs.")
    return [*lines, text.format(low=estimate(low, 2), high=estimate(high, 2))]


def growth_section(
    catalog: Catalog, subsystem: str | None, growth: Growth, *, plotted: bool = False
) -> Section:
    low, high = growth.beta_limits
    way = _("No change is shown.")
    if high < 1 or low > 1:
        way = _("The failure rate is falling.") if high < 1 else _("The failure rate is rising.")
    beta = _(
        "Growth curve: beta {beta} ({limits}).", beta=estimate(growth.beta), limits=span(low, high)
    )
    if growth.present_mtbf_limits:
        present = _(
            "By this curve, the present MTBF is {hours} h ({limits}).",
            hours=estimate(growth.present_mtbf),
            limits=span(*growth.present_mtbf_limits),
        )
    else:
        present = _(
            "The failures do not follow a smooth curve, as after one great change, so the curve "
            "gives no present MTBF. Go by the rate since the change."
        )
    lines: list[Paragraph] = [f"{beta} {way}", present]
    if plotted and (high < 1 or low > 1):
        lines += [growth_title(), Curve([(round(h), m) for h, m in growth.curve if h >= 1])]
    name = catalog.subsystem[subsystem].title if subsystem else _("The whole unit")
    return Section(_("Growth with time: {name}", name=name), lines)


def growth_title() -> str:
    return _("The MTBF so far, against the hours of the whole fleet")


def groups_section(groups: Sequence[GroupRate]) -> Section:
    rows = [
        asdict(group)
        | {
            "mtbf_hours": group.hours / group.failures if group.failures else None,
            "limits": span(group.low, group.high),
            "verdict": _(FLAGS[group.verdict]),
        }
        for group in groups
    ]
    columns = [
        Column("name", _("Group")),
        Column("units", _("Units"), str),
        Column("failures", _("Failures"), str),
        Column("mtbf_hours", _("MTBF, h"), estimate),
        Column("ratio", _("Times the rest"), estimate),
        Column("limits", _("Limits"), str),
        Column("verdict", ""),
    ]
    remark = _("For the rates and spares of one group, add --group NAME to: fieldkit rates")
    return Section(_("Groups of units"), (), Listing("unit groups", columns, rows), [remark])
