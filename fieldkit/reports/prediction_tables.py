"""The tables of a prediction, from the data in `workbench.prediction_results`."""

from collections.abc import Mapping, Sequence

from fieldkit.i18n import _
from fieldkit.reports.listing import Column, Listing, chance, figure, per_million, percent
from fieldkit.workbench.prediction.results import Result
from fieldkit.workbench.prediction.sources import Equipment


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
