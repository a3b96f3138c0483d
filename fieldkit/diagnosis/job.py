"""A job: one unit's walk from its symptoms to an outcome. Nothing here is logged."""

from collections.abc import Iterable, Mapping, Sequence

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.equipment import equipment_of
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import job_plan
from fieldkit.diagnosis.state import State
from fieldkit.diagnosis.steps import RESULTS, Answer, Situation, Step
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _, language
from fieldkit.text import shortened

# A technician who reads Ukrainian may also have only that keyboard layout.
_UKRAINIAN = {
    "норма": "pass",
    "не норма": "fail",
    "відмова": "fail",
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
}


def answer_word(text: str) -> str:
    """An answer as one of the English words, whatever its letter case or language."""
    word = " ".join(text.lower().split())
    return _UKRAINIAN.get(word, word)


def answer_list(words: Iterable[str]) -> str:
    """Answers as they are typed in the current language."""
    spelt = {word: typed for typed, word in _UKRAINIAN.items() if language() == "uk"}
    return ", ".join(spelt.get(word, word) for word in words)


class Job:
    def __init__(
        self,
        catalog: Catalog,
        situation: Situation | None = None,
        *,
        rates: Mapping[str, float] | None = None,
        plan: Plan | None = None,
    ) -> None:
        """`rates` are per 10^6 hours, by subsystem; `plan` must be one for those rates."""
        self.catalog, self.situation = catalog, situation or Situation()
        self.situation.validate(catalog)
        self._equipment = equipment_of(catalog, rates)
        self._plan = plan or job_plan(self._equipment.problem)
        self.restore(())

    def restore(self, answers: Sequence[Answer], step: Step | None = None) -> None:
        """Stand after these answers, at `step` if it is given and else at the best one."""
        self.state = State(self._equipment, self._plan, self.situation, tuple(answers))
        self.step = step or self.state.next_step()

    @property
    def answers(self) -> tuple[Answer, ...]:
        return self.state.answers

    @property
    def suspects(self) -> list[tuple[str, float]]:
        """Subsystems with their chances of being faulty, likeliest first."""
        return self.state.suspects

    @property
    def minutes_left(self) -> float:
        return self.state.minutes_left(self.step)

    def answer(self, text: str) -> Step:
        """Answer the step with a word or a reading, and get the next. A refusal changes nothing."""
        result = self.interpret(text)
        if result == "undo":
            self.restore(self.answers[:-1], self.answers[-1].step)
        else:
            self.restore([*self.answers, Answer(self.step, result)])
        return self.step

    def interpret(self, text: str) -> str:
        """The result that an answer to this step amounts to."""
        word, allowed = answer_word(text), RESULTS[self.step.kind]
        if word == "undo" and not self.answers:
            raise FieldkitError(_("There is nothing to undo."))
        if word == "undo" or word in allowed:
            return word
        if self.step.kind == "end":
            raise FieldkitError(_("The job has ended."))
        measure = self.step.kind == "check" and self.catalog.check[str(self.step.id)].measure
        if measure:
            return measure.judge(measure.read(text))
        raise FieldkitError(
            _(
                '"{text}" is not an answer to this step. Type one of: {answers}.',
                text=shortened(text.strip()),
                answers=answer_list([*allowed, "undo"]),
            )
        )
