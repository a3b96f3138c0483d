"""The estimates of `fieldkit rates` as text, as JSON and as sheets."""

import textwrap
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, fields
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.cli.output import print_table, say
from fieldkit.cli.plot import plot
from fieldkit.i18n import _
from fieldkit.present import rates as words
from fieldkit.present.rates import figure, span
from fieldkit.present.tables import Grid
from fieldkit.reliability.outliers import Outlier
from fieldkit.workbench.rates import FailurePattern, Rate, Rates
from fieldkit.workbench.timings import Saving, Timing, WorkDone

# Beside the rates, the estimates that a row of the exported table has.
_EXPORTED = {
    "field": ("failures", "hours", "rate", "low", "high"),
    "laplace": ("statistic", "p"),
    "power_law": ("beta", "scale"),
    "weibull": ("shape", "scale", "mean"),
    "dn": ("mean", "cv"),
    "repair": ("catalog_minutes", "count", "median_minutes"),
}


@dataclass(frozen=True)
class Findings:
    subsystems: dict[str, FailurePattern]
    whole_unit: FailurePattern
    work: WorkDone
    saving: Saving


def paragraphs(lines: Iterable[str], indent: str = "") -> None:
    for line in lines:
        say(textwrap.fill(line, 79, initial_indent=indent, subsequent_indent=indent + "  "))


def as_json(
    catalog: Catalog,
    rates: Rates,
    shown: list[Rate],
    spares: dict[str, int],
    findings: Findings | None,
) -> dict[str, Any]:
    entries = [asdict(rate) | ({"spares": spares[rate.id]} if spares else {}) for rate in shown]
    result = {"catalog": catalog.id, **asdict(rates), "subsystems": entries}
    if findings:
        for entry in entries:
            entry |= asdict(findings.subsystems[str(entry["id"])]) | {"failures": entry["failures"]}
        result |= {key: asdict(getattr(findings, key)) for key in ("whole_unit", "work", "saving")}
    return result


def as_grids(result: dict[str, Any], findings: Findings) -> list[Grid]:
    own = ["id", "failures", "hours", "rate", "low", "high", "catalog_rate", "verdict", "direction"]
    own += ["spares"] * ("spares" in result["subsystems"][0])
    repairs = {timing["id"]: timing for timing in result["work"]["repairs"]}
    nested = [(group, key) for group, keys in _EXPORTED.items() for key in keys]
    entries = (entry | {"repair": repairs.get(entry["id"])} for entry in result["subsystems"])
    rows = [
        [*(entry[key] for key in own), *((entry[group] or {}).get(key) for group, key in nested)]
        for entry in entries
    ]
    studies = {"": findings.whole_unit, **findings.subsystems}.items()
    work = {"check": findings.work.checks, "repair": findings.work.repairs}.items()
    return [
        Grid("rates", [*own, *map("_".join, nested)], rows),
        Grid(
            "times",
            ["kind", *(field.name for field in fields(Timing))],
            [(kind, *astuple(timing)) for kind, timings in work for timing in timings],
        ),
        Grid(
            "outliers",
            ["subsystem", *(field.name for field in fields(Outlier))],
            [(name, *astuple(unit)) for name, study in studies for unit in study.outliers],
        ),
        Grid(
            "mean cumulative",
            ["subsystem", "hours", "failures_per_unit"],
            [(name, *point) for name, study in studies for point in study.mean_cumulative],
        ),
    ]


def show_rates(catalog: Catalog, rates: Rates, shown: list[Rate]) -> None:
    paragraphs([catalog.title, words.overview(rates)])
    say()
    print_table(
        [
            _("Subsystem"),
            _("Fails"),
            _("Catalog"),
            _("Field"),
            _("limits"),
            _("Learned"),
            _("limits"),
            "",
        ],
        (
            [
                rate.id,
                str(rate.field.failures),
                figure(rate.catalog_rate),
                figure(rate.field.rate),
                span(rate.field.low, rate.field.high),
                figure(rate.rate),
                span(rate.low, rate.high),
                _(words.FLAGS[rate.verdict]),
            ]
            for rate in shown
        ),
    )
    if any(rate.verdict for rate in shown):
        paragraphs([_("HIGH or LOW: the field contradicts the catalog.")])
    paragraphs(words.cautions(rates))


def show_spares(
    shown: list[Rate], spares: dict[str, int], units: int, hours: float, confidence: float
) -> None:
    say()
    paragraphs([_("Spares to carry"), words.mission_line(units, hours, confidence)])
    print_table(
        [_("Subsystem"), _("Expected failures"), _("Spares")],
        ([r.id, figure(r.rate * units * hours / 1e6), str(spares[r.id])] for r in shown),
    )


def show_findings(catalog: Catalog, shown: list[Rate], findings: Findings, *, plots: bool) -> None:
    unlisted = 0
    for rate in shown:
        study = findings.subsystems[rate.id]
        if plots or study.laplace or study.weibull or study.outliers:
            say(f"\n{catalog.subsystem[rate.id].title} ({rate.id})")
            lines = [
                *words.trend_lines(study),
                *words.life_lines(study),
                *words.outlier_lines(study),
            ]
            paragraphs(words.rate_lines(rate)[1:] + lines, "  ")
        else:
            unlisted += 1
        if plots and study.mean_cumulative:
            paragraphs([_("Failures per unit, against operating hours:")], "  ")
            say(plot([(0, 0), *study.mean_cumulative]))
    if not plots and (whole := findings.whole_unit).failures:
        say("\n" + _("The whole unit"))
        paragraphs([*words.trend_lines(whole), *words.outlier_lines(whole)], "  ")
    if unlisted and findings.whole_unit.failures:
        say()
        paragraphs([_("The other subsystems have too few failures for a trend or a life law.")])
    say()
    headers, rows = words.timing_table(findings.work)
    if rows:
        print_table(headers, rows, "ll")
    paragraphs(
        [words.no_fault_line(findings.work, catalog.no_fault), words.saving_line(findings.saving)]
    )
