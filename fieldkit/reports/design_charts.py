"""The charts of the design report."""

import math
from collections.abc import Iterator

from fieldkit.i18n import _, ngettext
from fieldkit.reliability.blocks import Block
from fieldkit.reliability.sweep import Sweep
from fieldkit.reports.charts import Axis, interval_chart, line_chart, pareto_chart
from fieldkit.reports.drawing import WIDTH, Drawing
from fieldkit.workbench.design.verdict import Design
from fieldkit.workbench.prediction.sources import Equipment

MOST_BARS, MOST_INTERVALS, MOST_WEAR_CHARTS, MOST_DOTS = 20, 30, 12, 400


def pareto(equipment: Equipment) -> Drawing:
    shares = []
    for ranked in equipment.prediction.ranking():
        names = dict.fromkeys([ranked.group.part, equipment.title(ranked.group.subsystem)])
        shares.append((", ".join(names), ranked.share))
    if len(rest := shares[MOST_BARS:]) > 1:
        others = ngettext("{count} other", "{count} others", len(rest))
        shares[MOST_BARS:] = [(others, sum(share for _name, share in rest))]
    across = _("Per cent of predicted failures; the line is their running sum")
    return pareto_chart(_("Pareto chart"), shares, across)


def _times(mean_life: float) -> list[float]:
    end = Axis.over([0, 2.5 * mean_life], 0, 1).ticks[-1]
    return [end * step / 60 for step in range(61)]


def survival(design: Design, predicted: float) -> Drawing:
    """`predicted` is per hour."""
    learned = sum(rate.rate for rate in design.rates.subsystems) / 1e6
    times = _times(1 / max(predicted or learned, 1e-12))
    curve, dashed = ([(t, math.exp(-rate * t)) for t in times] for rate in (predicted, learned))
    title = _("P(t), the chance of no failure")
    if design.rates.hours:
        title = _("P(t), the chance of no failure: predicted (solid) and learned (dashed)")
    dashed = dashed if design.rates.hours else []
    return line_chart(
        title, _("Operating hours"), curve=curve, dashed=dashed, within=[(0, 0)], width=WIDTH
    )


def diagram_survival(top: Block, mean_life: float | None) -> Drawing:
    times = _times(mean_life or 100_000)
    curve = list(zip(times, top.survival(times).tolist(), strict=True))
    title = _("P(t) of {name}", name=top.title)
    return line_chart(
        title, _("Operating hours"), curve=curve, within=[(0, 0), (0, 1)], width=WIDTH
    )


def rates(design: Design) -> Drawing | None:
    rows = [
        (
            design.catalog.subsystem[r.id].title,
            r.catalog_rate,
            r.field.rate or 0,
            r.field.low or 0,
            r.field.high,
        )
        for r in design.telling_rates[:MOST_INTERVALS]
        if r.field.high
    ]
    title = _("Predicted (ring) against the field (dot, with its limits)")
    return interval_chart(title, rows, _("Failures per 10^6 hours")) if rows else None


def cumulative(design: Design) -> Drawing | None:
    if not (curve := design.whole.mean_cumulative):
        return None
    last = curve[-1][0]
    return line_chart(
        _("Failures per unit: in the field (solid) and predicted (dashed)"),
        _("Operating hours"),
        curve=[(0, 0), *curve],
        dashed=[(0, 0), (last, last * sum(design.catalog.rates.values()) / 1e6)],
        width=WIDTH,
    )


def wear(design: Design) -> Iterator[Drawing]:
    for each in design.wear[:MOST_WEAR_CHARTS]:
        level, last = 100 * each.level, each.points[-1][0]
        yield line_chart(
            _("{name}: wear, %", name=each.subsystem.title),
            _("Hours since new or renewed"),
            dots=[
                (age, 100 * worn) for age, worn in each.points[:: len(each.points) // MOST_DOTS + 1]
            ],
            dashed=[(0, level), (last, level)],
            within=[(0, 0), (0, 100)],
        )


def policy(sweep: Sweep) -> Iterator[Drawing]:
    across = _("Hours between inspections") if sweep.setting == "period" else _("Service level")
    for name, title in (("cost_per_hour", _("Cost per hour")), ("mtbf_hours", _("MTBF, h"))):
        estimates = zip(
            sweep.values, (getattr(o, name) for o in sweep.simulation.outcomes), strict=True
        )
        known = [(x, estimate) for x, estimate in estimates if estimate.value is not None]
        baseline = getattr(sweep.simulation.baseline, name).value
        yield line_chart(
            title,
            across,
            curve=[(x, estimate.value) for x, estimate in known],
            band=[(x, e.low, e.high) for x, e in known if e.low is not None and e.high is not None],
            dashed=[(sweep.values[end], baseline) for end in (0, -1) if baseline is not None],
            dots=[(x, estimate.value) for x, estimate in known if x == sweep.best],
            log=sweep.setting == "period",
        )
