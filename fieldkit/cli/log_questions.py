"""Putting the questions about a repair log to a person."""

import contextlib
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Literal, TypeVar

from fieldkit.catalog import Catalog
from fieldkit.cli.lines import ask
from fieldkit.cli.output import say, say_wrapped
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.importers.log_format import Unsettled
from fieldkit.importers.log_proposals import KindsOfWork, SheetHead, UnknownText
from fieldkit.importers.names import Names, names_of
from fieldkit.present import log_questions as words
from fieldkit.quantities import hours_text, parse_hours
from fieldkit.serials import checked_serial
from fieldkit.tables import Table, row_problems
from fieldkit.tables.dates import parse_date
from fieldkit.text import listed
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.log_profiles import profile_path

Value = TypeVar("Value")


def _picked(answer: str, items: Sequence[str], names: Names | None = None) -> list[str]:
    """The items that an answer gives by their numbers, or one by its name. 0 gives none."""
    numbers = {str(number): item for number, item in enumerate(items, 1)}
    typed = re.split(r"[\s,;+]+", answer)
    if answer == "0":
        return []
    if all(number in numbers for number in typed):
        return [*dict.fromkeys(numbers[number] for number in typed)]
    if len(named := (names or Names(zip(items, items, strict=True))).matches(answer)) == 1:
        return named
    raise FieldkitError(_("Answer with a number from the list."))


def _ask(question: str) -> str:
    return ask(textwrap.fill(question, words.WIDTH, break_on_hyphens=False))


def _say_all(lines: Sequence[str]) -> None:
    for line in lines:
        say(line)


class Dialogue:
    """The `Answers` of a person at a terminal."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self.begun, self._listed = catalog, False, False
        self._taken: dict[str, list[str]] = {}

    def _open(self, *paragraphs: str) -> None:
        if not self.begun:
            say_wrapped(_("This log needs some answers. Ctrl-C stops, and stores nothing."))
        self.begun = True
        say()
        for paragraph in filter(None, paragraphs):
            say_wrapped(paragraph)

    def _answer(self, hint: str, read: Callable[[str], Value]) -> Value:
        """Ask until `read` accepts the answer."""
        while True:
            answer = _ask(hint)
            try:
                return read(answer)
            except FieldkitError as error:
                say_wrapped(str(error))

    def _one_of(self, labels: Mapping[str, str]) -> str:
        def read(answer: str) -> str:
            if len(picked := _picked(answer, [*labels])) != 1:
                raise FieldkitError(_("Answer with a number from the list."))
            return picked[0]

        _say_all(words.numbered([_(label) for label in labels.values()]))
        return self._answer(_("Answer with the number."), read)

    def show(self, head: SheetHead) -> None:
        self._open()
        _say_all(words.preview(head))
        self._taken = {}

    def column(self, key: str, head: SheetHead, proposal: list[str], doubt: str) -> list[str]:
        def read(answer: str) -> list[str]:
            try:
                picked = _picked(answer, [*head.cells]) if answer or not proposal else proposal
            except FieldkitError:
                _say_all(words.preview(head))  # it may have left the screen
                raise
            if len(picked) > 1 and key != "unit":
                raise FieldkitError(_("Give one column."))
            if key != "subsystem" and any({*picked} & {*other} for other in self._taken.values()):
                raise FieldkitError(_("That column is already in use."))
            return picked

        proposal = [name for name in proposal if name in head.cells]
        self._open(doubt, words.column_question(key))
        self._taken[key] = self._answer(words.column_hint(head, proposal), read)
        return self._taken[key]

    def unit(self, sheets: Sequence[str]) -> str | None:
        hint = _("Type the serial number of the unit.")
        if not sheets:
            return self._answer(hint, checked_serial)
        names = listed(sheets, 40)
        say_wrapped(_("If each sheet is named after its unit ({names}), type 0.", names=names))
        return self._answer(hint, lambda text: None if text == "0" else checked_serial(text))

    def _subsystems(self, answer: str) -> list[str]:
        return _picked(answer, [*self._catalog.subsystem], names_of(self._catalog.subsystem))

    def subsystem(self) -> str:
        self._open(_("What failed in every row?"))
        _say_all(words.numbered(words.subsystem_labels(self._catalog)))
        hint = _("Type its number, or 0 if the rows are readings alone.")
        return ", ".join(self._answer(hint, self._subsystems))

    def preventive(self, kinds: KindsOfWork) -> list[str]:
        texts = [text for text, _count in kinds.counts]
        self._open(_('Which rows of "{header}" are preventive work?', header=kinds.header))
        _say_all(words.numbered(words.kind_labels(kinds)))
        offered = " ".join(str(texts.index(text) + 1) for text in kinds.preventive) or "0"
        hint = words.with_proposal(_("Type their numbers, or 0 for none."), offered)
        return self._answer(hint, lambda answer: _picked(answer or offered, texts))

    def hours_per_day(self, proposal: float | None) -> float:
        def read(answer: str) -> float:
            with contextlib.suppress(FieldkitError):
                if 0 < (hours := parse_hours(answer or offered)) <= 24:
                    return hours
            raise FieldkitError(_("Type a number above 0, and at most 24."))

        offered = hours_text(proposal) if proposal else ""
        self._open(_("The hours will follow from the dates."))
        return self._answer(
            words.with_proposal(_("How many hours a day does a unit run?"), offered), read
        )

    def start(self, first: date) -> str:
        def read(answer: str) -> str:
            if (day := parse_date(answer or str(first))) > str(first):
                raise FieldkitError(_("The log has a row of {date}.", date=first))
            return day

        self._open(_("On which day were the hours 0, or did the log begin?"))
        return self._answer(words.with_proposal(_("Type the date."), first), read)

    def end(self, last: date) -> str | None:
        def read(answer: str) -> str | None:
            if (day := parse_date(answer) if answer else None) and day < str(last):
                raise FieldkitError(_("The log has a row of {date}.", date=last))
            return day

        self._open(_("Up to which day does the log go? Its last row is of {date}.", date=last))
        hint = words.with_proposal(_("Type the date."), _("each unit's last row"))
        return self._answer(hint, read)

    def choice(self, doubt: Unsettled) -> str:
        self._open(doubt.reason)
        return self._one_of(words.DECIMAL_MARKS if doubt.option == "decimal" else words.DATE_ORDERS)

    def _list_subsystems(self) -> None:
        _say_all(words.numbered(words.subsystem_labels(self._catalog)))
        say_wrapped(
            _(
                "Type the numbers of what failed, or 0 for no failure. Type - to pass over a "
                "text, . to end these questions, or ? to see this list again."
            )
        )

    def meaning(self, unknown: UnknownText) -> Sequence[str] | Literal["pass", "enough"]:
        if not self._listed:
            self._open(_("Some texts name no subsystem. The commonest come first."))
            self._list_subsystems()
            self._listed = True
        say()
        _say_all(words.unknown_lines(unknown))
        known = self._catalog.subsystem
        offered = ", ".join(
            known[name].title if name in known else name for name in unknown.proposal
        )
        hint = words.with_proposal(
            _("What failed? (number, 0, -, . or ?)"), offered or _("pass over")
        )
        while True:
            if (answer := _ask(hint)) == ".":
                return "enough"
            if answer in ("", "-"):
                return "pass" if answer else unknown.proposal or "pass"
            try:
                return self._subsystems(answer)
            except FieldkitError:
                self._list_subsystems()

    def rest(self, texts: Counter[str]) -> Literal["readings", "skip"]:
        self._open()
        _say_all(words.rest_lines(texts))
        if (answer := self._one_of(words.REST)) == "stop":
            raise FieldkitError(_("Nothing was stored."))
        return "skip" if answer == "skip" else "readings"

    def each_part(self, texts: Mapping[str, Sequence[str]]) -> bool:
        self._open()
        _say_all(words.several_lines(texts))
        return self._one_of(words.SEVERAL) == "each"

    def skip_bad(self, table: Table) -> bool:
        self._open(_("Rows that cannot be used: {count}.", count=len(table.problems)))
        for line in row_problems(table, table.problems, 3):
            say_wrapped(line, "    ", "      ")
        return self._one_of({key: words.REST[key] for key in ("skip", "stop")}) == "skip"

    def profile_name(self, bench: Workbench, current: str | None) -> str | None:
        """The name under which to save the answers. Another profile's must be typed twice."""
        warned = {profile_path(bench, current)} if current else set()

        def read(answer: str) -> str | None:
            if (name := answer or current or "-") == "-":
                return None
            if (path := profile_path(bench, name)).exists() and path not in warned:
                warned.add(path)
                raise FieldkitError(_("That profile exists. To replace it, type its name again."))
            return name

        self._open(_("A profile keeps these answers for the next such log."))
        hint = _("Type a name for it, or - for none.")
        return self._answer(words.with_proposal(hint, current or _("none")), read)
