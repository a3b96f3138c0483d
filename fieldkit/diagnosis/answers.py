"""What a typed answer means, at a step of a job or an inspection."""

from collections.abc import Callable, Iterable, Sequence

from fieldkit.catalog import Check
from fieldkit.diagnosis.doubts import Doubt, reversed_pass, typed_doubt
from fieldkit.diagnosis.steps import Answer, Step
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, language
from fieldkit.text import shortened

# A technician who reads Ukrainian may also have only that keyboard layout.
_UKRAINIAN = {
    "норма": "pass",
    "не норма": "fail",
    "відмова": "fail",
    "низько": "low",
    "високо": "high",
    "готово": "done",
    "пропустити": "skip",
    "непевно": "unsure",
    "назад": "undo",
    "контроль": "verify",
    "передати": "escalate",
    "чому": "why",
    "стоп": "stop",
    "ремонт": "job",
    "зчитати": "read",
    "так": "confirm",
    "чекати": "wait",
    "немає запчастини": "no-spare",
    "переміжна": "intermittent",
    "знайдено": "found",
    "інше": "other",
    "перевірити": "check",
    "замінити": "replace",
    "знято": "removed",
    "встановлено": "fitted",
    "варіанти": "options",
    "скасувати": "drop",
}


def answer_word(text: str) -> str:
    """An answer as one of the English words, whatever its letter case or language."""
    word = " ".join(text.lower().split())
    return _UKRAINIAN.get(word, word)


def answer_list(words: Iterable[str]) -> str:
    """Answers as they are typed in the current language."""
    spelt = {word: typed for typed, word in _UKRAINIAN.items() if language() == "uk"}
    return ", ".join(spelt.get(word, word) for word in words)


def outcome_named(check: Check, text: str, orders: Sequence[str]) -> str | None:
    """The outcome that a text names, by id or title, where that says more than a verdict."""
    word = answer_word(text)
    if not check.outcomes:
        return word if word in check.results and word not in ("pass", "fail") else None
    spellings = [(name, name) for name in check.outcomes]
    if word not in orders:  # a title that is also an order, such as "skip", stays an order
        spellings += [(check.outcome_title(name), name) for name in check.outcomes]
    typed = text.casefold().split()
    return next((name for spelt, name in spellings if spelt.casefold().split() == typed), None)


def understand(
    text: str,
    step: Step,
    check: Check | None,
    results: Sequence[str],
    measured: Callable[[float | None], Answer],
    *,
    can_undo: bool,
) -> Answer:
    """The answer that a text gives to a step which takes these `results`.

    `measured` gives the answer that a reading amounts to.
    """
    word, orders = answer_word(text), [*results, "undo"]
    if check and (outcome := outcome_named(check, text, orders)):
        return Answer(step, "pass" if outcome == check.results[0] else "fail", outcome)
    if word == "undo" and not can_undo:
        raise FieldkitError(_("There is nothing to undo."))
    if word in orders:
        return Answer(step, word)
    if check and check.measure:
        return measured(check.measure.read(text))
    named = [check.outcome_title(outcome) for outcome in check.outcomes] if check else []
    raise FieldkitError(
        _(
            '"{text}" is not an answer to this step. Type one of: {answers}.',
            text=shortened(text.strip()),
            answers=answer_list([*named, *orders]),
        )
    )


class Questioning:
    """Holds a doubtful typed reading back, until `confirm` or the same reading accepts it."""

    def __init__(self, *, for_a_person: bool) -> None:
        """A program's reading is judged as it is given, unless that would pass a reversed one."""
        self._for_a_person, self._held = for_a_person, ""

    def answer_for(self, text: str) -> str:
        """The text to answer with, which for `confirm` is the reading that was held back."""
        return self._held if self._held and answer_word(text) == "confirm" else text

    def forget(self) -> None:
        self._held = ""

    def doubt(self, text: str, answer: Answer, check: Check | None) -> Doubt | None:
        """The question for which an answer must wait. Any other answer ends the last question."""
        doubt = None
        if check and (measure := check.measure) and answer.value is not None:
            asked = self._held and measure.read(self._held) == answer.value
            if not asked and self._for_a_person:
                doubt = typed_doubt(measure, text)
            elif not asked:
                doubt = reversed_pass(measure, answer.value)
        self._held = text.strip() if doubt else ""
        return doubt
