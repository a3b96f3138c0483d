"""The reading in hand at a step: what it would log, and the question to ask before it counts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fieldkit.catalog.measure import Measure
from fieldkit.diagnosis.doubts import Doubt, reversed_pass, typed_doubt
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.kinds import Observation
from fieldkit.quantities import format_value
from fieldkit.tui.dialogs import Option
from fieldkit.workbench.work import LoggedWork


def verdict_word(verdict: str | None) -> str:
    return {"pass": _("PASS"), "fail": _("FAIL")}.get(verdict or "", "")


class InHand(NamedTuple):
    """A reading that was typed or captured, and is not yet logged."""

    save: Callable[[], None]
    value: float | None = None
    unit: str = ""
    verdict: str = ""
    """Empty if what was typed is not a reading that can be judged."""
    doubt: Doubt | None = None
    trouble: str = ""
    """Why it cannot be logged."""
    reversed: bool = False
    """It is within the limits only because of its minus sign."""

    @property
    def word(self) -> str:
        return "?" if self.reversed else verdict_word(self.verdict)

    @property
    def summary(self) -> str:
        """Such as `950 mV PASS`."""
        return f"{format_value(self.value, self.unit, 9)} {self.word}" if self.verdict else ""


def typed_reading(work: LoggedWork, measure: Measure, text: str) -> InHand:
    save = partial(work.answer, text)
    try:
        answer = work.understand(text)
    except FieldkitError as error:
        return InHand(save, trouble=str(error))
    if answer.value is None:
        return InHand(save)  # a word, such as "skip"
    value, doubt = measure.read(text), typed_doubt(measure, text)
    backwards = reversed_pass(measure, value) is not None
    return InHand(save, value, measure.unit, answer.result, doubt, reversed=backwards)


def captured_reading(work: LoggedWork, measure: Measure, reading: Observation) -> InHand:
    save = partial(work.accept, reading)
    return InHand(save, reading.value, measure.unit, measure.judge(reading.value))


def question(reading: InHand, word: str | None) -> str:
    """What to ask before a reading is logged, or answered with a word instead. Often nothing."""
    doubt = reading.doubt.question if reading.doubt else ""
    if word is None or word == reading.verdict:
        return doubt
    if not reading.verdict:
        return _("What you typed is not a reading that can be logged.")
    if word in ("pass", "fail"):
        words = {"reading": reading.summary, "verdict": verdict_word(word)}
        conflict = _("The reading is {reading}, but you answered {verdict}.", **words)
    else:
        conflict = _("The reading {reading} is not logged yet.", reading=reading.summary)
    return f"{conflict}\n{doubt}".strip()


def reading_options(
    work: LoggedWork, measure: Measure, reading: InHand, log: Callable[[Callable[[], None]], None]
) -> list[Option]:
    """The readings that may be logged: the one that was probably meant, and the one in hand."""
    readings = [(reading, _("The reading is right as it is"))] * bool(reading.verdict)
    if reading.doubt and reading.doubt.meant:
        meant = typed_reading(work, measure, reading.doubt.meant)
        readings.insert(0, (meant, _("This is what I meant")))
    return [
        Option(
            _(
                "Log {value}: {verdict}",
                value=format_value(each.value, each.unit, 9),
                verdict=verdict_word(each.verdict),
            ),
            partial(log, each.save),
            detail,
        )
        for each, detail in readings
    ]
