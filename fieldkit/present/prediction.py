"""A prediction's results, as the JSON of `predict` and as tables."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fieldkit.i18n import _, ngettext
from fieldkit.present.class_rates import (
    class_facts,
    class_rates_result,
    class_remarks,
    class_sections,
    origin,
)
from fieldkit.present.numbers import chance, figure, given, lifetime, per_hour, per_million, percent
from fieldkit.present.tables import Column, Facts, Grid, Listing, Paragraph, Section
from fieldkit.reliability.prediction import Group, Prediction, gamma_life, hours_until
from fieldkit.reliability.scenarios import Choice, Measure, Scenario, choose
from fieldkit.text import shortened
from fieldkit.workbench.prediction import Equipment

Result = dict[str, Any]

HEADLINE_DIGITS = 8
MOST_BARS, BAR_WIDTH, LABEL_WIDTH = 12, 36, 26


def round_times(life: float | None) -> list[float]:
    """Round hours that span the fall of P(t), for a life of about this length."""
    if not life or not 1e-6 < life < 1e100:
        return [1000.0]
    decade = math.floor(math.log10(life))
    times = [
        float(f"{digit}e{power}") for power in range(decade - 2, decade + 2) for digit in (1, 2, 5)
    ]
    return [hours for hours in times if life / 60 < hours < life * 3]


def _figures(rate: float, gamma: float) -> Result:
    return {
        "failure_rate_per_hour": rate,
        "mtbf_hours": hours_until(1, rate),
        "gamma_life_hours": gamma_life(rate, gamma),
    }


def prediction_result(equipment: Equipment, gamma: float, times: Sequence[float]) -> Result:
    prediction, remarks = equipment.prediction, list(equipment.remarks)
    if equipment.lacks_rates:
        remarks.append(_("Some parts state no rate: trust the shares, but not the total."))
    if by_class := class_rates_result(prediction):
        remarks += class_remarks(by_class)
    designated = any(group.designators for group in prediction.groups)
    subsystems = sorted(prediction.by_subsystem().items(), key=lambda pair: -pair[1])
    return {
        **_figures(prediction.rate, gamma),
        "gamma": gamma,
        "survival": [
            {"hours": hours, "probability": prediction.survival(hours)}
            for hours in times or round_times(prediction.mtbf)
        ],
        "groups": [
            {
                "part": ranked.group.part,
                "subsystem": ranked.group.subsystem or None,
                "quantity": ranked.group.quantity,
                "base_rate_per_hour": ranked.group.base_rate,
                "factor": ranked.group.factor,
                "failure_rate_per_hour": ranked.group.rate,
                "share": ranked.share,
                "cumulative_share": ranked.cumulative,
                "halving_gain": ranked.halving_gain,
                **({"designators": ranked.group.designators or None} if designated else {}),
                **(origin(ranked.group) if by_class else {}),
            }
            for ranked in prediction.ranking()
        ],
        "subsystems": [
            {"id": name or None, "failure_rate_per_hour": rate, "share": prediction.share(rate)}
            for name, rate in subsystems
        ],
        "class_rates": by_class,
        "remarks": remarks,
    }


def scenarios_result(
    prediction: Prediction,
    measures: Sequence[Measure],
    gamma: float,
    life: float | None,
    budget: float | None,
) -> Result:
    """`chosen` is None if nothing was demanded, or if no set of measures meets the demand."""

    def described(scenario: Scenario) -> Result:
        ids = [measure.id for measure in scenario.measures]
        return {"measures": ids, "cost": scenario.cost, **_figures(scenario.rate, gamma)}

    choice = Choice(prediction, measures)
    frontier, chosen = choice.frontier(), None
    if life or budget is not None:
        chosen = choose(frontier, -math.log(gamma / 100) / life if life else None, budget)
    return {
        "required_life_hours": life,
        "budget": budget,
        "alone": [described(choice.scenario([measure.id])) for measure in measures],
        "frontier": [*map(described, frontier)],
        "chosen": described(chosen) if chosen else None,
    }


def _rate_column() -> Column:
    return Column("failure_rate_per_hour", _("Per 10^6 h"), per_million)


def gamma_life_fact(result: Result, digits: int) -> tuple[str, str]:
    hours = result["gamma_life_hours"]
    text = _("none: P(t) starts below that") if hours == 0 else lifetime(hours, digits)
    return _("{gamma}% life", gamma=given(result["gamma"])), text


def headline(result: Result, digits: int = HEADLINE_DIGITS) -> Facts:
    rate, mtbf = result["failure_rate_per_hour"], result["mtbf_hours"]
    words = {"hourly": per_hour(rate), "million": per_million(rate)}
    return [
        (_("Failure rate"), _("{hourly} per hour, or {million} per 10^6 h", **words)),
        (_("MTBF"), lifetime(mtbf, digits)),
        gamma_life_fact(result, digits),
    ]


def groups_section(result: Result, equipment: Equipment) -> Section:
    groups = result["groups"]
    columns = [Column("part", _("Part"))]
    if any(g["subsystem"] and equipment.title(g["subsystem"]) != g["part"] for g in groups):
        columns.append(Column("subsystem", _("Subsystem")))
    columns += [
        Column("quantity", "N", figure),
        Column("factor", _("Factor"), figure),
        _rate_column(),
        Column("share", _("Share"), percent),
        Column("cumulative_share", _("Sum"), percent),
        Column("halving_gain", _("If halved"), lambda gain: "+" + percent(gain)),
    ]
    legend = _("If halved: what the MTBF and the life gain if that group's rate is halved.")
    return Section(listing=Listing("groups", columns, groups), below=[legend])


def _subsystems_listing(result: Result, equipment: Equipment) -> Listing:
    columns = [Column("name", _("Subsystem")), _rate_column(), Column("share", _("Share"), percent)]
    rows = [
        {"name": row["id"] and equipment.title(row["id"]), **row} for row in result["subsystems"]
    ]
    return Listing("subsystems", columns, rows)


def survival_listing(result: Result, name: str) -> Listing:
    columns = [Column("hours", _("Hours"), given), Column("probability", "P(t)", chance)]
    return Listing(name, columns, result["survival"])


Bars = list[tuple[str, float]]


def group_label(group: Group, equipment: Equipment) -> str:
    names = [group.part, group.designators, equipment.title(group.subsystem)]
    return ", ".join(dict.fromkeys(filter(None, names)))


def histograms(equipment: Equipment, most: int = MOST_BARS) -> dict[str, Bars]:
    """By title, the rates per hour of whole groups and of one part of each, the highest first."""

    def bars(rate: Callable[[Group], float]) -> Bars:
        groups = sorted(equipment.prediction.groups, key=rate, reverse=True)
        return [(group_label(group, equipment), rate(group)) for group in groups]

    whole, single = bars(lambda group: group.rate), bars(lambda g: g.base_rate * g.factor)
    alike = whole == single
    if len(rest := whole[most:]) > 1:
        others = ngettext("{count} other", "{count} others", len(rest))
        whole[most:], single[most:] = [(others, sum(rate for _name, rate in rest))], []
    found = {_("Rate of each group, per 10^6 h"): whole}
    return found if alike else found | {_("Rate of one part of each group, per 10^6 h"): single}


def _histogram_sections(equipment: Equipment) -> Iterator[Section]:
    for title, bars in histograms(equipment).items():
        if len(bars) > 1 and (highest := max(rate for _name, rate in bars)):
            facts = [
                (
                    shortened(" ".join(name.split()), LABEL_WIDTH),
                    f"|{'#' * round(BAR_WIDTH * rate / highest)} {per_million(rate)}",
                )
                for name, rate in bars
            ]
            yield Section(title, [facts])


def prediction_grids(result: Result, sections: Sequence[Section]) -> list[Grid]:
    """The tables to export. The remarks go with them."""
    grids = [section.listing.grid() for section in sections if section.listing.name]
    remarks = [[remark] for remark in result.get("remarks", ())]
    return [*grids, Grid("remarks", ["remark"], remarks)] if remarks else grids


def prediction_sections(result: Result, equipment: Equipment) -> list[Section]:
    above: list[Paragraph] = [headline(result)]
    if by_class := result["class_rates"]:
        above = [headline(result, 4) + class_facts(by_class), *class_remarks(by_class)]
    sections = [groups_section(result, equipment)._replace(above=above)]
    sections += _histogram_sections(equipment)
    if 0 < len(result["subsystems"]) < len(result["groups"]):
        sections.append(Section(listing=_subsystems_listing(result, equipment)))
    sections.append(Section(listing=survival_listing(result, "survival")))
    return [*sections, *(class_sections(by_class) if by_class else ())]


def _measures(scenario: Result, names: Mapping[str, str]) -> str:
    return " + ".join(names[measure] for measure in scenario["measures"])


def _scenarios_listing(name: str, scenarios: Sequence[Result], names: Mapping[str, str]) -> Listing:
    columns = [
        Column("name", _("Measures")),
        Column("cost", _("Cost"), given),
        _rate_column(),
        Column("gamma_life_hours", _("Life, h"), figure),
    ]
    rows = [{"name": _measures(row, names) or _("As it is"), **row} for row in scenarios]
    return Listing(name, columns, rows)


def _verdict(result: Result, names: Mapping[str, str]) -> str:
    """What to do to reach the required life, or to make the most of the budget."""
    required, budget, chosen = result["required_life_hours"], result["budget"], result["chosen"]
    if chosen is None:
        best = [s for s in result["frontier"] if budget is None or s["cost"] <= budget][-1]
        return _(
            "No set of measures on offer reaches {life}. The best gives {best}.",
            life=lifetime(required, HEADLINE_DIGITS),
            best=lifetime(best["gamma_life_hours"]),
        )
    words = {
        "measures": _measures(chosen, names) or _("change nothing"),
        "cost": given(chosen["cost"]),
        "life": lifetime(chosen["gamma_life_hours"]),
    }
    if required is None:
        return _("Best within the budget: {measures}. Cost {cost}, life {life}.", **words)
    return _("Cheapest that is enough: {measures}. Cost {cost}, life {life}.", **words)


def scenario_sections(result: Result, names: Mapping[str, str]) -> list[Section]:
    alone = _scenarios_listing("measures", result["alone"], names)
    frontier = _scenarios_listing("scenarios", result["frontier"], names)
    demanded = result["required_life_hours"] is not None or result["budget"] is not None
    verdict = [_verdict(result, names)] if demanded else []
    return [
        Section(_("Each measure alone"), listing=alone),
        Section(_("The best set at each cost"), listing=frontier, below=verdict),
    ]
