"""Rates for the parts that state none, by their class and the environment."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.importers.designators import designator_letters
from fieldkit.importers.part_classes import MECHANICAL, PartClass, classify, is_class_id
from fieldkit.importers.rate_table import BUNDLED, RateRow, RateTable, read_rate_table
from fieldkit.reliability.prediction import Group, Lookup
from fieldkit.reliability.rates import MILLION
from fieldkit.tables import folded

ENVIRONMENT = "GM"
"""Ground, mobile: where field equipment works."""


@dataclass(frozen=True)
class RateChoice:
    rate_table: Path | None = None
    environment: str | None = None
    quality: Sequence[str] = ()
    """Each class takes the first of these levels that it has, or else its lowest."""

    @property
    def by_class(self) -> bool:
        return bool(self.rate_table or self.environment or self.quality)


def _spelt(flag: str, name: str, known: Sequence[str]) -> str:
    """A name as the table spells it."""
    for candidate in known:
        if folded(candidate) == folded(name):
            return candidate
    hint = _("Choose from: {names}.", names=", ".join(known)) if known else suggestion(name, known)
    words = {"flag": flag, "name": name, "hint": hint}
    raise FieldkitError(_('{flag}: the table of rates has no "{name}". {hint}', **words))


def _class_id(name: str) -> str:
    """A table may call its classes by any names that a description could have."""
    if is_class_id(name.lower()):
        return name.lower()
    found = classify("", [name])
    return found.known if found else ""


def _in_common(one: str, other: str) -> int:
    pairs = zip(one.split("-"), other.split("-"), strict=False)
    return len([*takewhile(lambda pair: pair[0] == pair[1], pairs)])


def _covers(general: str, special: str) -> bool:
    return f"{special}-".startswith(f"{general}-")


class ClassRates:
    """The table is read only when a part needs it."""

    def __init__(self, choice: RateChoice) -> None:
        self.choice = choice
        self._nearest = cache(self._find_nearest)

    @cached_property
    def table(self) -> RateTable:
        return read_rate_table(self.choice.rate_table or BUNDLED)

    @cached_property
    def environment(self) -> str:
        known = self.table.environments
        if self.choice.environment:
            return _spelt("--environment", self.choice.environment, known)
        if usual := known if len(known) == 1 else [n for n in known if n.upper() == ENVIRONMENT]:
            return usual[0]
        message = _(
            "{source} has several environments. Give --environment with one of: {names}.",
            source=self.table.source,
            names=", ".join(known),
        )
        raise FieldkitError(message)

    @cached_property
    def _levels(self) -> list[str]:
        return [_spelt("--quality", name, self.table.qualities) for name in self.choice.quality]

    @cached_property
    def _rows(self) -> list[tuple[str, RateRow]]:
        """The rows that have a rate in this environment, each with its class's id."""
        rows = (row for row in self.table.rows if self.environment in row.rates)
        return [(_class_id(row.part_class), row) for row in rows]

    def _rate(self, row: RateRow) -> tuple[float, str]:
        lowest = max(row.qualities, key=row.qualities.__getitem__, default="")
        level = next((level for level in self._levels if level in row.qualities), lowest)
        return row.rates[self.environment] * row.qualities.get(level, 1), level

    @cached_property
    def _by_words(self) -> list[tuple[str, RateRow]]:
        """The table's own words, the longest first. A class of no known kind is its own word."""
        pairs = [
            (word, row)
            for class_id, row in self._rows
            for word in (row.words if class_id else (*row.words, row.part_class))
        ]
        return sorted(pairs, key=lambda pair: -len(pair[0]))

    def _named(self, letters: str, texts: Sequence[str], named: str) -> RateRow | None:
        """The row that the list names, or whose own words fit."""
        for _id, row in self._rows if named else ():
            if folded(named) == folded(row.part_class):
                return row
        for word, row in self._by_words:
            capitals = word.isupper() and len(word) < 3  # a designator, and no word
            described = (f" {folded(word)} " in f" {folded(text)} " for text in texts)
            if word == letters or (not capitals and any(described)):
                return row
        return None

    def _find_nearest(self, part: PartClass) -> tuple[RateRow, bool] | None:
        """The row of the class, and whether that is sure. Of equally near ones, the worst."""

        def nearness(pair: tuple[str, RateRow]) -> tuple[bool, int, float]:
            class_id, row = pair
            shared = _in_common(class_id, part.likeliest)
            return _covers(class_id, part.likeliest), shared, self._rate(row)[0]

        alike = [pair for pair in self._rows if _in_common(pair[0], part.likeliest)]
        if not alike:
            return None
        class_id, row = max(alike, key=nearness)
        twins = sum(other == class_id for other, _row in alike) > 1
        return row, _covers(class_id, part.known) and not twins

    def _look_up(self, letters: str, texts: Sequence[str], named: str) -> tuple[float, Lookup]:
        row, sure = self._named(letters, texts, named), True
        if row is None:
            stated = named and _class_id(named)
            part = PartClass(stated, stated) if stated else classify(letters, texts)
            if not (part and (nearest := self._nearest(part))):
                known = part.known if part else ""
                if known == MECHANICAL:
                    return 0, Lookup("mechanical", known, self.environment)
                return 0, Lookup("unrecognised", known, self.environment)
            row, sure = nearest[0], nearest[1] and bool(stated or not named)
        rate, level = self._rate(row)
        return rate, Lookup(
            "found" if sure else "assumed", row.part_class, self.environment, level, row.source
        )

    def remarks(self) -> Iterator[str]:
        """What to say once the table has been used."""
        if self.choice.rate_table:
            yield from self.table.remarks
        if not self.choice.environment and len(self.table.environments) > 1:
            yield _(
                "The environment is assumed to be GM (ground, mobile). For another, give "
                "--environment."
            )

    def find(self, designators: str, texts: Sequence[str], named: str) -> tuple[float, Lookup]:
        """The rate per hour; 0 until `with_stand_ins` for an unknown part. `named` is its class."""
        if not (letters := designator_letters(designators)):
            texts = [*texts, designators]  # a name, such as RELAY
            if re.fullmatch(r"[^\W\d]{1,3}\d{1,3}(?:\W.*)?", texts[0]) and not classify("", texts):
                letters = designator_letters(texts[0])  # a part that is named "C1, C2"
        return self._look_up(letters, texts, named)


def with_stand_ins(groups: list[Group], part_rate: float | None, source: str) -> list[Group]:
    """Unrecognised parts get `part_rate`, per 10^6 hours, or else the mean of the other parts."""

    def has(group: Group, *statuses: str) -> bool:
        return bool(group.lookup and group.lookup.status in statuses)

    if not any(has(group, "unrecognised") for group in groups):
        return groups
    rated = [group for group in groups if not has(group, "unrecognised", "mechanical")]
    count = sum(group.quantity for group in rated)
    if not (part_rate or count):
        message = _(
            "{source}: the table of rates fits none of the parts. Describe them, add a column "
            '"class", or give --part-rate.',
            source=source,
        )
        raise FieldkitError(message)
    rate = (
        part_rate / MILLION
        if part_rate
        else math.fsum(g.quantity * g.base_rate for g in rated) / count
    )
    return [replace(g, base_rate=rate) if has(g, "unrecognised") else g for g in groups]
