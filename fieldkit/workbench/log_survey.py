"""Going through everything that a repair log leaves open, in the order that a person would."""

from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, Literal, Protocol

from fieldkit.catalog import Catalog
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_columns import header_doubt, holds_measures, wanted_columns
from fieldkit.importers.log_format import Condition, ImportOptions, Unsettled
from fieldkit.importers.log_proposals import (
    KindsOfWork,
    SheetHead,
    UnknownText,
    UnknownTexts,
    kinds_of_work,
    likeliest_columns,
    sheet_head,
)
from fieldkit.importers.log_subsystems import SubsystemReader
from fieldkit.importers.repair_log import interpret, read_log, row_days
from fieldkit.tables import Table, cell_text, is_error, read_sheets
from fieldkit.tables.layout import header_matcher

KEYS = ("unit", "hours", "date", "subsystem")
MOST_TEXTS = 60

Headers = dict[str, list[str]]
"""The headers for each key."""


class Answers(Protocol):
    """Whoever settles the questions."""

    def show(self, head: SheetHead) -> None:
        """The sheet that the next questions are about."""

    def column(self, key: str, head: SheetHead, proposal: list[str], doubt: str) -> list[str]:
        """The headers for a key. There are several only for the unit."""

    def unit(self, sheets: Sequence[str]) -> str | None:
        """The serial for a log without any; None if each sheet is named after its unit."""

    def subsystem(self) -> str:
        """What failed in a log that does not say; "" if its rows are readings."""

    def preventive(self, kinds: KindsOfWork) -> list[str]: ...

    def hours_per_day(self, proposal: float | None) -> float: ...

    def start(self, first: date) -> str: ...

    def end(self, last: date) -> str | None: ...

    def choice(self, doubt: Unsettled) -> str:
        """The `date_order` or the `decimal` mark."""

    def meaning(self, unknown: UnknownText) -> Sequence[str] | Literal["pass", "enough"]:
        """The subsystems for a text; none for a reading alone."""

    def rest(self, texts: Counter[str]) -> Literal["readings", "skip"] | None:
        """What becomes of the rows whose texts are still unknown."""

    def each_part(self, texts: Mapping[str, Sequence[str]]) -> bool:
        """Whether each part counts in the texts that several rules fit, or only the first."""

    def skip_bad(self, table: Table) -> bool: ...


class Survey:
    """`options` grows with each answer. Nothing is stored."""

    def __init__(
        self, path: Path, catalog: Catalog, options: ImportOptions, answers: Answers
    ) -> None:
        self.options, self._given = options, options
        self._path, self._catalog, self._answers = path, catalog, answers
        self._asked: set[str] = set()

    def _set(self, **changes: Any) -> None:
        self.options = replace(self.options, **changes)

    def _read(self) -> Table:
        return read_log(self._path, self.options, lambda done: None)

    def run(self, refusal: FieldkitError) -> None:
        """Settle what led to a refusal, and whatever would lead to the next."""
        doubt = refusal if isinstance(refusal, Unsettled) and refusal.option in KEYS else None
        self._settle_columns(doubt)
        table, met = None, set[str]()
        while True:
            try:
                table = table or self._read()
                self._settle_days(table)
                self._settle_texts(table)
                interpret(tried := _copy(table), self._catalog, self.options)
                break
            except Unsettled as error:
                if error.option in met or error.option not in (*KEYS, "date_order", "decimal"):
                    raise
                met.add(error.option)
                if error.option in KEYS:
                    self._settle_columns(error)
                    table = None
                else:
                    self._set(**{error.option: self._answers.choice(error)})
        if tried.problems and self.options != self._given and not self.options.skip_bad:
            self._set(skip_bad=self._answers.skip_bad(tried))

    def _heads(self, chosen: Headers) -> list[SheetHead]:
        """The sheets that seem to hold a log, the likeliest first."""
        usual, _required = wanted_columns(replace(self.options, columns=()))
        columns, required = wanted_columns(self.options)
        for key, names in chosen.items():
            columns[key] = [*names, *self.options.named(key), *usual.get(key, ())]
        sheets = read_sheets(self._path, self.options.encoding, self.options.sheets)
        shown = (sheet for sheet in sheets if self.options.sheets or not sheet.hidden)
        heads = [*filter(None, (sheet_head(sheet, columns, required) for sheet in shown))]
        heads.sort(key=lambda head: (-len(head.header.positions), -head.sheet.size))
        return [head for head in heads if head is heads[0] or len(head.header.positions) > 1]

    def _found(self, head: SheetHead) -> tuple[Headers, dict[str, str]]:
        """The headers that a sheet surely has. For each key that is open, the doubt about it."""
        options, found = self.options, {key: head.found(key) for key in KEYS}
        if named := options.named("unit")[1:]:
            fits = header_matcher({"unit": named})
            found["unit"] += [h for h in head.cells if fits(h) and h not in found["unit"]]
        others = [name for name in head.cells if not any(name in own for own in found.values())]
        doubts = {key: "" for key in wanted_columns(options)[1] if not found.get(key, True)}
        if others and not found["subsystem"] and options.subsystem is None:
            doubts["subsystem"] = ""
        units = [*filter(None, head.cells.get("".join(found["unit"]), ()))]
        if others and not options.named("unit") and holds_measures(units):
            doubts["unit"] = ""
        parts = SubsystemReader(self._catalog, ImportOptions()).spellings
        for key, names in found.items():
            if len(head.found(key)) > 1 or (
                key == "unit" and names and names == found["subsystem"]
            ):
                doubts[key] = ""
            elif names and (doubt := header_doubt(key, names[0], others, options, parts)):
                doubts[key] = doubt
        return {key: [] if key in doubts else names for key, names in found.items()}, doubts

    def _ask_column(self, key: str, head: SheetHead, own: Headers, doubt: str) -> list[str]:
        taken = [name for other, names in own.items() if other != key for name in names]
        taken += head.found(key) if doubt else []
        names = SubsystemReader(self._catalog, ImportOptions()).spellings
        proposal = own[key] or likeliest_columns(key, head, taken, names)
        return self._answers.column(key, head, proposal, doubt)

    def _settle_columns(self, refusal: Unsettled | None) -> None:
        if not (heads := self._heads({})):
            return
        first, asked = heads[0], False
        if any(name not in first.cells for key in KEYS for name in first.found(key)):
            return  # two columns have one header, and no flag can tell them apart
        own, doubts = self._found(first)
        if refusal and refusal.option not in doubts and not any(self._found(h)[1] for h in heads):
            own[""], own[refusal.option] = own[refusal.option], []  # never to be proposed
            doubts[refusal.option] = refusal.reason.removeprefix(f"{self._path}: ")
        if doubts:
            self._ask_first_sheet(first, own, doubts, [head.sheet.name for head in heads])
        chosen = {key: own[key] for key in KEYS if own[key]}
        sure = {key for key in chosen if key not in doubts and own[key] == first.found(key)}
        for head in self._heads(chosen) if first.sheet.name else ():
            if head.sheet.name != first.sheet.name:
                asked |= self._ask_other_sheet(head, chosen, sure, heads)
        if doubts or asked:
            self._name_columns(chosen, sure)

    def _ask_first_sheet(
        self, head: SheetHead, own: Headers, doubts: dict[str, str], sheets: list[str]
    ) -> None:
        options, answers = self.options, self._answers
        answers.show(head)
        said = self._asked | {key for key in KEYS if options.named(key)}
        said |= {"unit"} if options.unit or options.unit_from_sheet else set()
        said |= {"hours"} if options.hours_per_day else set()
        said |= {"subsystem"} if options.subsystem is not None else set()
        for key in (key for key in KEYS if key in doubts or key not in said):
            own[key] = self._ask_column(key, head, own, doubts.get(key, ""))
            if key == "unit" and not own[key]:
                serial = answers.unit([*filter(None, sheets)])
                self._set(unit=serial, unit_from_sheet=serial is None)
            elif key == "subsystem" and not own[key]:
                self._set(subsystem=answers.subsystem())
        if "unit" not in self._asked:
            self._ask_preventive(head, [name for names in own.values() for name in names])
        self._asked.update(KEYS)
        if not (own["hours"] or own["date"] or options.named("days")):
            raise FieldkitError(_no_hours())
        if not (own["hours"] or options.hours_per_day):
            self._set(hours_per_day=answers.hours_per_day(self._catalog.hours_per_day))

    def _ask_preventive(self, head: SheetHead, taken: list[str]) -> None:
        options, answers = self.options, self._answers
        kinds = None if options.preventive or options.where else kinds_of_work(head, taken)
        if kinds and (texts := answers.preventive(kinds)):
            self._set(preventive=[Condition(kinds.header, "|".join(texts))])

    def _ask_other_sheet(
        self, head: SheetHead, chosen: Headers, sure: set[str], heads: list[SheetHead]
    ) -> bool:
        """Ask for the columns that a further sheet heads in another way. Says if it had to."""
        own = {key: head.found(key) for key in KEYS}
        needed = [
            key for key in chosen if key != "date" or key not in sure or "hours" not in chosen
        ]
        if lacking := [key for key in needed if not own[key]]:
            self._answers.show(head)
        for key in lacking:
            own[key] = self._ask_column(key, head, own, "")
            if not own[key]:
                names = self.options.sheets or [each.sheet.name for each in heads]
                self._set(sheets=[name for name in names if name != head.sheet.name])
                return True
            sure.discard(key)
        for key, names in chosen.items():
            names += [name for name in own[key] if name not in names]
        return bool(lacking)

    def _name_columns(self, chosen: Headers, sure: set[str]) -> None:
        """Columns that are `sure` are found as before, and need no flag."""
        kept = [pair for pair in self.options.columns if pair[0] in sure or pair[0] not in KEYS]
        named = [(key, name) for key in chosen if key not in sure for name in chosen[key]]
        self._set(columns=[*kept, *named])

    def _settle_days(self, table: Table) -> None:
        if self.options.hours_per_day and not self.options.start and "days" not in table.columns:
            days = [day.date() for day in row_days(_copy(table), self.options) if day]
            if not days:
                raise FieldkitError(_no_hours())
            self._set(start=self._answers.start(min(days)))
            self._set(end=self.options.end or self._answers.end(max(days)))

    def _settle_texts(self, table: Table) -> None:
        if "names" in self._asked:
            return
        reader, counts = SubsystemReader(self._catalog, self.options), Counter[str]()
        for cell, count in Counter(table.columns.get("subsystem", ())).items():
            if not is_error(cell) and reader.known(text := cell_text(cell)) is None:
                counts[text] += count
        self._asked.add("names")
        if self.options.skip_bad or not counts:
            return
        texts, all_texts = UnknownTexts(counts, reader.spellings), [*counts]
        for unknown in islice(texts, MOST_TEXTS):
            if (meaning := self._answers.meaning(unknown)) == "enough":
                break
            if meaning != "pass":
                self._set(names=[*self.options.names, (unknown.pattern, ", ".join(meaning))])
                texts.settle(unknown.pattern)
        rest = self._answers.rest(counts) if counts else None
        if rest == "readings":
            self._set(names=[*self.options.names, ("*", "")])
        self._set(skip_bad=rest == "skip")
        each, first = (
            SubsystemReader(self._catalog, replace(self.options, first_match=first_match))
            for first_match in (self.options.first_match, True)
        )
        several = {t: each.read(t) for t in all_texts if each.known(t) != first.known(t)}
        if several and not self._answers.each_part(several):
            self._set(first_match=True)


def _copy(table: Table) -> Table:
    """A table to interpret, which uses it up."""
    other = copy(table)
    other.columns, other.problems = dict(table.columns), dict(table.problems)
    other.remarks = []
    return other


def _no_hours() -> str:
    return _("A log needs a column of hours or of dates. Nothing was stored.")
