"""The flags that would settle a repair log, for a caller who cannot be asked."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

from fieldkit.i18n import _
from fieldkit.importers.log_format import Unsettled
from fieldkit.importers.log_proposals import KindsOfWork, SheetHead, UnknownText
from fieldkit.present.log_flags import any_of, command_words
from fieldkit.present.log_questions import column_question
from fieldkit.tables import Table

SHOWN_TEXTS = 10


class Advice:
    """`Answers` that take each proposal, and note each question that has none.

    Such a question gets a stand-in answer, so that the questions behind it are found too.
    """

    def __init__(self) -> None:
        self.open: list[tuple[str, list[str]]] = []
        """Each question, with the flags to choose from."""
        self.stand_ins: set[str] = set()
        """The flags whose values are stand-ins."""
        self._texts: list[str] = []
        self._ways: dict[str, list[str]] = {}

    def _ask(self, question: str, choices: list[str], *stand_ins: str) -> list[str]:
        self.open.append((question, choices))
        self.stand_ins.update(stand_ins)
        return choices

    def show(self, head: SheetHead) -> None:
        """The refusal names the headers."""

    def column(self, key: str, head: SheetHead, proposal: list[str], doubt: str) -> list[str]:
        if proposal or (key == "date" and not doubt):
            return proposal
        if head.found(key):
            question = _("Only if that column is the right one, add:")
            choices = any_of("column", (f"{key}={name}" for name in head.found(key)))
        else:
            question, choices = column_question(key), [f"--column {key}=HEADER"]
        self._ways[key] = self._ask(question, choices)
        return []

    def unit(self, sheets: Sequence[str]) -> str | None:
        self._ways["unit"] += ["--unit SERIAL", *["--unit-from-sheet"] * bool(sheets)]
        self.stand_ins.add("unit")
        return "SERIAL"

    def subsystem(self) -> str:
        self._ways["subsystem"] += ["--subsystem ID"]
        self.stand_ins.add("subsystem")
        return ""

    def preventive(self, kinds: KindsOfWork) -> list[str]:
        if not kinds.preventive:
            rules = (f"{kinds.header}={text}" for text, _count in kinds.counts)
            self._ask(_("If one kind of work is preventive, add:"), any_of("preventive", rules))
        return kinds.preventive

    def hours_per_day(self, proposal: float | None) -> float:
        if not proposal:
            self.stand_ins.add("hours-per-day")
        elif self._ways.get("hours") == ["--column hours=HEADER"]:
            self.open = [entry for entry in self.open if entry[1] is not self._ways["hours"]]
        return proposal or 24

    def start(self, first: date) -> str:
        if "hours-per-day" in self.stand_ins:
            question = _(
                "With no hour meter, say how many hours a day a unit runs, and since when:"
            )
            self._ask(question, [f"--hours-per-day N --start {first}"], "start")
        return str(first)

    def end(self, last: date) -> None:
        return None

    def choice(self, doubt: Unsettled) -> str:
        if doubt.option == "decimal":
            self._ask(doubt.reason, any_of("decimal", ("point", "comma")), "decimal")
            return "."
        self._ask(doubt.reason, any_of("date-order", ("dmy", "mdy")), "date-order")
        return "dmy"

    def meaning(self, unknown: UnknownText) -> Sequence[str] | Literal["pass", "enough"]:
        if unknown.proposal:
            return unknown.proposal
        if len(self._texts) == SHOWN_TEXTS:
            return "enough"
        self._texts.append(command_words({"map": f"{unknown.pattern}=SUBSYSTEM"}))
        return "pass"

    def rest(self, texts: Counter[str]) -> None:
        count = texts.total()
        question = _("Rows that name no subsystem: {count}. For the commonest, add:", count=count)
        self._ask(question, self._texts)
        self._ask(_("To keep only the hours of the others, add last:"), any_of("map", ["*="]))

    def each_part(self, texts: Mapping[str, Sequence[str]]) -> bool:
        return True

    def skip_bad(self, table: Table) -> bool:
        if not self.open:
            question = _("Rows that cannot be used: {count}.", count=len(table.problems))
            self._ask(question, ["--skip-bad"])
        return False
