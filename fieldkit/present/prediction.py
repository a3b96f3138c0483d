"""A prediction's results, as the JSON of `predict` and as tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fieldkit.i18n import _
from fieldkit.present.numbers import chance, figure, per_million, percent
from fieldkit.present.tables import Column, Listing
from fieldkit.reliability.blocks import Block
from fieldkit.reliability.prediction import Prediction, gamma_life, hours_until
from fieldkit.reliability.scenarios import Choice, Measure, Scenario, choose
from fieldkit.workbench.prediction import Equipment

Result = dict[str, Any]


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
    prediction = equipment.prediction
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
            }
            for ranked in prediction.ranking()
        ],
        "subsystems": [
            {"id": name or None, "failure_rate_per_hour": rate, "share": prediction.share(rate)}
            for name, rate in subsystems
        ],
        "remarks": list(equipment.remarks),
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


def blocks_result(top: Block, gamma: float, times: Sequence[float]) -> Result:
    """Each block's own probability is for the first of the `times`, or else for 1000 hours."""
    mean, mission = top.mean_life(), times[0] if times else 1000.0
    times = times or round_times(mean)
    return {
        "mean_life_hours": mean,
        "gamma": gamma,
        "gamma_life_hours": top.gamma_life(gamma),
        "survival": [
            {"hours": hours, "probability": float(chance)}
            for hours, chance in zip(times, top.survival(times), strict=True)
        ],
        "hours": mission,
        "blocks": [
            {
                "id": block.id,
                "name": block.title,
                "depth": depth,
                "kind": block.kind,
                "k": block.k if block.kind == "k-of-n" else None,
                "n": block.size or None,
                "copies": block.copies,
                "probability": float(block.survival(mission)[0]),
            }
            for depth, block in top.walk()
        ],
    }


def _rate() -> Column:
    return Column("failure_rate_per_hour", _("Per 10^6 h"), per_million)


def hours_words(hours: float | None, digits: int = 8) -> str:
    return _("unlimited") if hours is None else _("{hours} h", hours=figure(hours, digits))


def headline(result: Result, digits: int = 8) -> list[tuple[str, str]]:
    rate, mtbf = result["failure_rate_per_hour"], result["mtbf_hours"]
    words = {"hourly": f"{rate:.4g}", "million": per_million(rate)}
    return [
        (_("Failure rate"), _("{hourly} per hour, or {million} per 10^6 h", **words)),
        (_("MTBF"), hours_words(mtbf, digits)),
        (
            _("{gamma:g}% life", gamma=result["gamma"]),
            hours_words(result["gamma_life_hours"], digits),
        ),
    ]


def groups_listing(result: Result, equipment: Equipment) -> Listing:
    groups = result["groups"]
    columns = [Column("part", _("Part"))]
    if any(g["subsystem"] and equipment.title(g["subsystem"]) != g["part"] for g in groups):
        columns.append(Column("subsystem", _("Subsystem")))
    columns += [
        Column("quantity", "N", figure),
        Column("factor", _("Factor"), figure),
        _rate(),
        Column("share", _("Share"), percent),
        Column("cumulative_share", _("Sum"), percent),
        Column("halving_gain", _("If halved"), "+{:.1%}".format),
    ]
    return Listing("groups", columns, groups)


def subsystems_listing(result: Result, equipment: Equipment) -> Listing:
    columns = [Column("name", _("Subsystem")), _rate(), Column("share", _("Share"), percent)]
    rows = [
        {"name": row["id"] and equipment.title(row["id"]), **row} for row in result["subsystems"]
    ]
    return Listing("subsystems", columns, rows)


def survival_listing(result: Result, name: str = "survival") -> Listing:
    columns = [Column("hours", _("Hours"), "{:.10g}".format), Column("probability", "P(t)", chance)]
    return Listing(name, columns, result["survival"])


def scenarios_listing(name: str, scenarios: Sequence[Result], names: Mapping[str, str]) -> Listing:
    columns = [
        Column("name", _("Measures")),
        Column("cost", _("Cost"), "{:.10g}".format),
        _rate(),
        Column("gamma_life_hours", _("Life, h"), figure),
    ]
    rows = [
        {"name": " + ".join(names[one] for one in row["measures"]) or _("As it is"), **row}
        for row in scenarios
    ]
    return Listing(name, columns, rows)


def block_rule(kind: str | None, k: int | None, n: int | None) -> str:
    rules = {
        "series": _("all of {n}", n=n),
        "parallel": _("any of {n}", n=n),
        "k-of-n": _("{k} of {n}", k=k, n=n),
    }
    return rules.get(kind or "", "")


def blocks_listing(result: Result) -> Listing:
    columns = [
        Column("label", _("Block")),
        Column("rule", _("Needs")),
        Column("copies", _("Copies"), str),
        Column("probability", _("P({hours:.10g} h)", hours=result["hours"]), chance),
    ]
    rows = [
        {
            **row,
            "label": ". " * row["depth"] + row["name"],
            "rule": block_rule(row["kind"], row["k"], row["n"]),
        }
        for row in result["blocks"]
    ]
    return Listing("blocks", columns, rows)


def blocks_headline(result: Result, digits: int = 8) -> list[tuple[str, str]]:
    life = result["gamma_life_hours"]
    return [
        (_("Mean life"), hours_words(result["mean_life_hours"], digits)),
        (
            _("{gamma:g}% life", gamma=result["gamma"]),
            _("none: P(t) starts below that") if life == 0 else hours_words(life, digits),
        ),
    ]
