"""The charts of the design report. They still read when printed in black and white."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from fieldkit.i18n import _, ngettext
from fieldkit.present.comparisons import growth_title
from fieldkit.present.numbers import per_million
from fieldkit.present.prediction import group_label, histograms
from fieldkit.reliability.blocks import Block
from fieldkit.reliability.growth import Growth
from fieldkit.reliability.policy_search import Sweep
from fieldkit.reports.drawing import WIDTH, Drawing, Point, lines_within
from fieldkit.workbench.design import Design
from fieldkit.workbench.prediction import Equipment

HALF = 332
ROW, LABELS = 15, 230
MOST_BARS, MOST_INTERVALS, MOST_WEAR_CHARTS, MOST_DOTS = 20, 30, 12, 400


@dataclass(frozen=True)
class Axis:
    ticks: list[float]
    start: float
    end: float
    log: bool = False

    @classmethod
    def over(cls, values: Sequence[float], start: float, end: float, log: bool = False) -> Self:
        """Round ticks that take in the values. On a logarithmic axis, 0 lies at the start."""
        if log:
            powers = [math.log10(value) for value in values if value > 0] or [0]
            low, high = math.floor(min(powers)), math.ceil(max(powers) + 1e-9)
            step = math.ceil((high - low) / 7)
            return cls([10.0**power for power in range(low, high + step, step)], start, end, True)
        low_value, high_value = min(values, default=0), max(values, default=1)
        span = max(high_value - low_value, abs(high_value) * 1e-3, 0) or 1
        decade = 10.0 ** math.floor(math.log10(max(span, 1e-200) / 5))
        gap = next(decade * times for times in (1, 2, 5, 10, 20) if decade * times >= span / 5.001)
        first = math.floor(low_value / gap + 1e-9)
        last = max(math.ceil(high_value / gap - 1e-9), first + 1)
        return cls([count * gap for count in range(first, last + 1)], start, end)

    def at(self, value: float) -> float:
        place = math.log if self.log else float
        low, high = self.ticks[0], self.ticks[-1]
        share = (place(min(max(value, low), high)) - place(low)) / (place(high) - place(low))
        return self.start + share * (self.end - self.start)

    def rule(self, chart: Drawing, top: float, bottom: float, label: str) -> None:
        """Draw the axis along the foot of a chart, with a grid line at each tick."""
        for tick in self.ticks:
            chart.line((self.at(tick), top), (self.at(tick), bottom), style="grid")
            chart.text(self.at(tick), bottom + 9, f"{tick:.7g}", "middle")
        chart.line((self.start, bottom), (self.end, bottom))
        chart.text((self.start + self.end) / 2, bottom + 23, label, "middle")
        chart.height = bottom + 32


def line_chart(
    title: str,
    across: str,
    *,
    curve: Sequence[Point] = (),
    dashed: Sequence[Point] = (),
    dots: Sequence[Point] = (),
    band: Sequence[tuple[float, float, float]] = (),
    within: Sequence[Point] = (),
    log: bool = False,
    width: float = HALF,
) -> Drawing:
    """`band` has each x with its interval. The axes also take in the points `within`."""
    outline = [(x, low) for x, low, _high in band] + [(x, high) for x, _low, high in band[::-1]]
    every, chart = [*curve, *dashed, *dots, *outline, *within], Drawing(title, width)
    xs = Axis.over([x for x, _y in every], 52, width - 24, log)
    ys = Axis.over([y for _x, y in every], 140, 8)

    def placed(points: Sequence[Point]) -> list[Point]:
        return [(xs.at(x), ys.at(y)) for x, y in points]

    if outline:
        chart.line(*placed(outline), style="band")
    for tick in ys.ticks:
        chart.line((xs.start, ys.at(tick)), (xs.end, ys.at(tick)), style="grid")
        chart.text(xs.start - 4, ys.at(tick), f"{tick:.6g}", "right")
    xs.rule(chart, ys.end, ys.start, across)
    for points, style in ((curve, "curve"), (dashed, "dashed")):
        if points:
            chart.line(*placed(points), style=style)
    for x, y in placed(dots):
        chart.dot(x, y, radius=2.5 if len(dots) < 40 else 1.3)
    return chart


def _rows(title: str, names: Sequence[str], axis: Axis, across: str) -> tuple[Drawing, list[float]]:
    chart, middles = Drawing(title), [ROW * (row + 0.7) for row in range(len(names))]
    axis.rule(chart, 0, ROW * (len(names) + 0.4), across)
    for name, y in zip(names, middles, strict=True):
        chart.text(LABELS - 6, y, lines_within(name, LABELS - 6)[0], "right")
    return chart, middles


def pareto(equipment: Equipment) -> Drawing:
    """A bar for each group's share of the failures, and a line for their running sum."""
    shares = [(group_label(r.group, equipment), r.share) for r in equipment.prediction.ranking()]
    if len(rest := shares[MOST_BARS:]) > 1:
        others = ngettext("{count} other", "{count} others", len(rest))
        shares[MOST_BARS:] = [(others, sum(share for _name, share in rest))]
    across = _("Per cent of predicted failures; the line is their running sum")
    axis, total, running = Axis.over([0, 100], LABELS, WIDTH - 24), 0.0, []
    chart, middles = _rows(_("Pareto chart"), [name for name, _share in shares], axis, across)
    for (_name, share), y in zip(shares, middles, strict=True):
        chart.rect(LABELS, y - 5, axis.at(100 * share) - LABELS, 10, "bar")
        running.append((axis.at(total := total + 100 * share), y))
    chart.line(*running, style="curve")
    for x, y in running:
        chart.dot(x, y, radius=2.5)
    return chart


def rate_histograms(equipment: Equipment) -> Iterator[Drawing]:
    """A bar for the failure rate of each group, and another for that of one of its parts."""
    for title, bars in histograms(equipment, MOST_BARS).items():
        axis = Axis.over([0, *(rate * 1e6 for _name, rate in bars)], LABELS, WIDTH - 56)
        names = [name for name, _rate in bars]
        chart, middles = _rows(title, names, axis, _("Failures per 10^6 hours"))
        for (_name, rate), y in zip(bars, middles, strict=True):
            chart.rect(LABELS, y - 5, axis.at(rate * 1e6) - LABELS, 10, "bar")
            chart.text(axis.at(rate * 1e6) + 4, y, per_million(rate))
        yield chart


def _times(mean_life: float) -> list[float]:
    end = Axis.over([0, 2.5 * mean_life], 0, 1).ticks[-1]
    return [end * step / 60 for step in range(61)]


def survival(design: Design, predicted: float) -> Drawing:
    """The chance of no failure against time. `predicted` is the failure rate per hour."""
    learned = sum(rate.rate for rate in design.rates.subsystems) / 1e6
    times = _times(1 / max(predicted or learned, 1e-12))
    curve, dashed = ([(t, math.exp(-rate * t)) for t in times] for rate in (predicted, learned))
    title = _("P(t), the chance of no failure: predicted (solid) and learned (dashed)")
    if not design.rates.hours:
        title, dashed = _("P(t), the chance of no failure"), []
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
    """A row for each subsystem that has run in the field, or None if none has."""
    shown = [rate for rate in design.ranked_rates[:MOST_INTERVALS] if rate.field.high]
    if not shown:
        return None
    names = [design.catalog.subsystem[rate.id].title for rate in shown]
    rows = [(r.catalog_rate, r.field.rate or 0, r.field.low or 0, r.field.high or 0) for r in shown]
    axis = Axis.over([value for row in rows for value in row], LABELS, WIDTH - 24, log=True)
    title = _("Predicted (ring) against the field (dot, with its limits)")
    chart, middles = _rows(title, names, axis, _("Failures per 10^6 hours"))
    for (predicted, seen, low, high), y in zip(rows, middles, strict=True):
        chart.line((axis.at(low), y), (axis.at(high), y), style="curve")
        if predicted:
            chart.dot(axis.at(predicted), y, "ring", 4.5)
        if seen:
            chart.dot(axis.at(seen), y)
    return chart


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


def growth(found: Growth) -> Drawing:
    across = _("Operating hours")
    return line_chart(growth_title(), across, curve=found.curve, within=[(0, 0)], width=WIDTH)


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
