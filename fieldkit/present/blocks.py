"""A block diagram's results, as the JSON of `predict` and as tables."""

from collections.abc import Iterator, Sequence

from fieldkit.i18n import _
from fieldkit.present.numbers import chance, figure, given, lifetime
from fieldkit.present.prediction import (
    HEADLINE_DIGITS,
    Result,
    gamma_life_fact,
    round_times,
    survival_listing,
)
from fieldkit.present.tables import Column, Facts, Listing, Section
from fieldkit.reliability.blocks import Block

HOURS_A_YEAR = 8760
MOST_NAMED = 5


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
        "availability": top.availability,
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
                "availability": block.availability,
                "shared": block.home is not None,
            }
            for depth, block, _again in top.places()
        ],
    }


def block_rule(kind: str | None, k: int | None, n: int | None) -> str:
    rules = {
        "series": _("all of {n}", n=n),
        "parallel": _("any of {n}", n=n),
        "k-of-n": _("{k} of {n}", k=k, n=n),
        "standby": _("standby, 1 of {n}", n=n),
    }
    return rules.get(kind or "", "")


def _availability(share: float) -> str:
    return f"{share:.8f}"


def blocks_listing(result: Result) -> Listing:
    columns = [
        Column("label", _("Block")),
        Column("rule", _("Needs")),
        Column("copies", _("Copies"), str),
        Column("probability", _("P({hours} h)", hours=given(result["hours"])), chance),
    ]
    if result["availability"] is not None:
        columns.append(Column("availability", _("Availability"), _availability))
    rows = [
        {
            **row,
            "label": ". " * row["depth"] + row["name"] + " *" * row["shared"],
            "rule": block_rule(row["kind"], row["k"], row["n"]),
        }
        for row in result["blocks"]
    ]
    return Listing("blocks", columns, rows)


def blocks_headline(result: Result, digits: int = HEADLINE_DIGITS) -> Facts:
    mean = lifetime(result["mean_life_hours"], digits)
    facts = [(_("Mean life"), mean), gamma_life_fact(result, digits)]
    if (share := result["availability"]) is not None:
        words = {"share": _availability(share), "hours": figure((1 - share) * HOURS_A_YEAR, 3)}
        facts.append((_("Availability"), _("{share}, or {hours} h down in 8760 h", **words)))
    return facts


def _assumptions(result: Result) -> Iterator[str]:
    rows = result["blocks"]
    standby = any(row["kind"] == "standby" for row in rows)
    if any(row["shared"] for row in rows):
        yield _("* One and the same block, which stands in several places.")
    yield _("P(t) and the lives assume that every block starts new, and that none is repaired.")
    if standby:
        yield _("A spare in standby does not age while it waits, and switching never fails.")
    if result["availability"] is None:
        lacking = [*{r["id"]: None for r in rows if not r["kind"] and r["availability"] is None}]
        names = ", ".join(lacking[:MOST_NAMED] + ["..."] * (len(lacking) > MOST_NAMED))
        yield _("For the availability, give repair_minutes to: {names}.", names=names)
        return
    yield _(
        "Availability is for the long run, with each repair begun at once. A catalog's minutes "
        "cover the replacement and its test, but not finding the fault or waiting for a spare."
    )
    if standby:
        yield _("In standby, a repaired block goes back to work at once.")


def blocks_section(result: Result) -> Section:
    """The table of blocks, with what its figures assume."""
    return Section(listing=blocks_listing(result), below=[*_assumptions(result)])


def block_sections(result: Result) -> list[Section]:
    return [
        blocks_section(result)._replace(
            heading=_("Block diagram"), above=[blocks_headline(result)]
        ),
        Section(listing=survival_listing(result, "diagram survival")),
    ]
