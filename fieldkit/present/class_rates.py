"""Which parts got their rates by class: from where, and what was assumed or not recognised."""

from collections.abc import Iterator
from typing import Any

from fieldkit.i18n import _, ngettext
from fieldkit.present.numbers import figure, per_million, percent
from fieldkit.present.tables import Column, Facts, Listing, Section
from fieldkit.reliability.prediction import Group, Prediction
from fieldkit.text import shortened

Result = dict[str, Any]


def origin(group: Group) -> Result:
    """The keys that say where a group's rate comes from, so that every export carries them."""
    if not (lookup := group.lookup):
        keys = dict.fromkeys(("class", "class_status", "environment", "quality"))
        return keys | {"rate_source": _("the parts list")}
    sources = {"unrecognised": _("a stand-in"), "mechanical": _("no electronic part")}
    return {
        "class": lookup.part_class or None,
        "class_status": lookup.status,
        "environment": lookup.environment,
        "quality": lookup.quality or None,
        "rate_source": sources.get(lookup.status, lookup.source),
    }


def class_rates_result(prediction: Prediction) -> Result | None:
    """None if no part got its rate by class."""
    found = [(group, group.lookup) for group in prediction.groups if group.lookup]
    if not found:
        return None

    def having(*statuses: str) -> list[Result]:
        return [
            {
                "part": group.part,
                "designators": group.designators or None,
                "quantity": group.quantity,
                "class": lookup.part_class or None,
                "base_rate_per_hour": group.base_rate,
                "share": prediction.share(group.rate),
            }
            for group, lookup in found
            if lookup.status in statuses
        ]

    return {
        "environment": found[0][1].environment,
        "quality": [*dict.fromkeys(lookup.quality for _group, lookup in found if lookup.quality)],
        "sources": [*dict.fromkeys(lookup.source for _group, lookup in found if lookup.source)],
        **{status: having(status) for status in ("found", "assumed", "unrecognised", "mechanical")},
    }


def class_remarks(result: Result) -> Iterator[str]:
    if result["sources"]:
        yield _("Rates by class come from: {sources}.", sources="; ".join(result["sources"][:5]))
    if rows := result["unrecognised"]:
        yield ngettext(
            "{count} row was not recognised, or has no rate in the table. Its stand-in rate makes "
            "{share} of the total.",
            "{count} rows were not recognised, or have no rate in the table. Their stand-in rate "
            "makes {share} of the total.",
            len(rows),
            share=percent(sum(row["share"] for row in rows)),
        )


def class_facts(result: Result) -> Facts:
    facts = [
        (_("Environment"), result["environment"]),
        (_("Quality"), ", ".join(result["quality"])),
    ]
    return [fact for fact in facts if fact[1]]


def class_sections(result: Result) -> Iterator[Section]:
    headings = {
        "found": _("Class found"),
        "assumed": _("Class assumed"),
        "unrecognised": _("Not recognised, or not in the table"),
        "mechanical": _("Holes, marks and pads, which count as no part"),
    }
    advice = {
        "assumed": [_('To correct a class, write it in a column "class" of the list.')],
        "unrecognised": [_("These parts have --part-rate, or else the mean rate of the others.")],
    }
    for status, heading in headings.items():
        columns = [
            Column("name", _("Part")),
            Column("quantity", "N", figure),
            Column("class", _("Class")),
            Column("base_rate_per_hour", _("Each, per 10^6 h"), per_million),
        ]
        if rows := [{"name": _name(row), **row} for row in result[status]]:
            listing = Listing(status, columns, rows)
            yield Section(heading, listing=listing, below=advice.get(status, ()))


def _name(row: Result) -> str:
    names = dict.fromkeys(filter(None, [row["designators"], row["part"]]))
    return " ".join(shortened(name, 24) for name in names)
