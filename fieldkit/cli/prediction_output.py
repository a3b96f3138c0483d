"""A prediction, its scenarios and its block diagram as text."""

from collections.abc import Mapping, Sequence

from fieldkit.cli.output import print_table, say, say_wrapped
from fieldkit.i18n import _
from fieldkit.present import prediction as tables
from fieldkit.present.prediction import Result
from fieldkit.present.tables import Listing
from fieldkit.workbench.prediction import Equipment

# A heading with the facts, the table and the closing remark below it.
Section = tuple[str, Sequence[tuple[str, str]], Listing, str]


def _verdict(result: Result, names: Mapping[str, str]) -> str:
    life, budget, chosen = result["required_life_hours"], result["budget"], result["chosen"]
    if life is None and budget is None:
        return ""
    if chosen is None:
        best = [s for s in result["frontier"] if budget is None or s["cost"] <= budget][-1]
        return _(
            "No set of measures on offer reaches {life}. The best gives {best}.",
            life=tables.hours_words(life),
            best=tables.hours_words(best["gamma_life_hours"], 4),
        )
    words = {
        "measures": " + ".join(names[name] for name in chosen["measures"]) or _("change nothing"),
        "cost": chosen["cost"],
        "life": tables.hours_words(chosen["gamma_life_hours"], 4),
    }
    if life is None:
        return _("Best within the budget: {measures}. Cost {cost:.10g}, life {life}.", **words)
    return _("Cheapest that is enough: {measures}. Cost {cost:.10g}, life {life}.", **words)


def prediction_sections(result: Result, equipment: Equipment) -> list[Section]:
    legend = _("If halved: what the MTBF and the life gain if that group's rate is halved.")
    sections: list[Section] = [
        ("", tables.headline(result), tables.groups_listing(result, equipment), legend)
    ]
    if 0 < len(result["subsystems"]) < len(result["groups"]):
        sections.append(("", (), tables.subsystems_listing(result, equipment), ""))
    return [*sections, ("", (), tables.survival_listing(result), "")]


def scenario_sections(result: Result, names: Mapping[str, str]) -> list[Section]:
    alone = tables.scenarios_listing("measures", result["alone"], names)
    frontier = tables.scenarios_listing("scenarios", result["frontier"], names)
    return [
        (_("Each measure alone"), (), alone, ""),
        (_("The best set at each cost"), (), frontier, _verdict(result, names)),
    ]


def block_sections(result: Result) -> list[Section]:
    return [
        (_("Block diagram"), tables.blocks_headline(result), tables.blocks_listing(result), ""),
        ("", (), tables.survival_listing(result, "diagram survival"), ""),
    ]


def say_sections(sections: Sequence[Section]) -> None:
    for number, (heading, facts, listing, remark) in enumerate(sections):
        if number:
            say()
        width = max((len(label) for label, _value in facts), default=0)
        lines = [*filter(None, [heading]), *(f"{label:{width}}  {value}" for label, value in facts)]
        if lines:
            say("\n".join(lines) + "\n")
        print_table(listing.headers, listing.texts(), listing.align)
        if remark:
            say()
            say_wrapped(remark)
