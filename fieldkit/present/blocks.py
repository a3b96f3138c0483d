"""A block diagram's results, as the JSON of `predict` and as tables."""

from collections.abc import Sequence

from fieldkit.i18n import _
from fieldkit.present.numbers import chance, given, lifetime
from fieldkit.present.prediction import (
    HEADLINE_DIGITS,
    Result,
    gamma_life_fact,
    round_times,
    survival_listing,
)
from fieldkit.present.tables import Column, Facts, Listing, Section
from fieldkit.reliability.blocks import Block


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
        Column("probability", _("P({hours} h)", hours=given(result["hours"])), chance),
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


def blocks_headline(result: Result, digits: int = HEADLINE_DIGITS) -> Facts:
    mean = lifetime(result["mean_life_hours"], digits)
    return [(_("Mean life"), mean), gamma_life_fact(result, digits)]


def block_sections(result: Result) -> list[Section]:
    return [
        Section(_("Block diagram"), [blocks_headline(result)], blocks_listing(result)),
        Section(listing=survival_listing(result, "diagram survival")),
    ]
