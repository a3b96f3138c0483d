"""A job: one unit's walk from its symptoms to an outcome. Nothing here is logged."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.answers import Questioning, answer_word, outcome_named, understand
from fieldkit.diagnosis.cases import Case, case_of
from fieldkit.diagnosis.judgement import own_answer
from fieldkit.diagnosis.model import model_of
from fieldkit.diagnosis.plan import Plan
from fieldkit.diagnosis.planners import job_plan
from fieldkit.diagnosis.replan import Place
from fieldkit.diagnosis.state import State
from fieldkit.diagnosis.steps import (
    JOB,
    OWN_JUDGEMENT,
    Answer,
    Situation,
    Step,
    needed_setups,
    setups_after,
    setups_from,
    setups_on_return,
)
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _


class Job:
    def __init__(
        self,
        catalog: Catalog,
        situation: Situation | None = None,
        *,
        rates: Mapping[str, float] | None = None,
        plan: Plan | Callable[[], Plan] | None = None,
        cases: Iterable[Case | None] | None = None,
    ) -> None:
        """`rates` are per 10^6 hours, by subsystem. `plan` must be one for those rates, or a
        function that gives one. `cases` teach which fault gives which readings."""
        self.catalog, self.situation = catalog, situation or Situation()
        self.situation.validate(catalog)
        self._model = model = model_of(catalog, rates, filter(None, cases or ()))
        self._start = None
        if not (model.taught or (self.situation.symptoms and model.knows_symptoms)):
            plan = plan() if callable(plan) else plan
            self._start = Place.start(model.problem, plan or job_plan(model.problem))
        self.restore(())

    def restore(self, answers: Sequence[Answer], step: Step | None = None) -> None:
        """Stand after these answers, at `step` if it is given and else at the best one."""
        self._stand(answers, setups_from(self.catalog, answers), step)

    def resume(self, answers: Sequence[Answer], step: Step, undone: Iterable[Step] = ()) -> None:
        """Stand at a step after a break, in which the unit may have been switched or moved.

        `undone` are the steps that were shown and taken back.
        """
        self._stand(answers, setups_on_return(self.catalog, answers, [*undone, step]), step)

    def _stand(self, answers: Sequence[Answer], setups: SetupState, step: Step | None) -> None:
        self.state = State(self._model, self._start, self.situation, tuple(answers), setups)
        self._questioning = Questioning(for_a_person=False)
        step = step or self.state.next_step()
        needed = needed_setups(self.catalog, step)
        closing = step.kind in ("verify", "end")
        self.step = replace(step, setups=setups.to_do(needed), restore=setups.to_restore * closing)

    @property
    def answers(self) -> tuple[Answer, ...]:
        return self.state.answers

    @property
    def check(self) -> Check | None:
        """The check that is due, if the step is one, with the limits that now hold for it."""
        return self.state.check_now(str(self.step.id)) if self.step.kind == "check" else None

    @property
    def suspects(self) -> list[tuple[str, float]]:
        """Subsystems with their chances of being faulty, likeliest first."""
        return self.state.suspects

    @property
    def minutes_left(self) -> float:
        return self.state.minutes_left(self.step)

    @property
    def case(self) -> Case | None:
        """After a verified repair, what it can teach other jobs."""
        if self.step.outcome != "repaired":
            return None
        return case_of(self.situation, self.answers, self.step.outcome, self.step.failed)

    def answer(self, text: str) -> Step:
        """Answer the step with a word or a reading, and get the next. A refusal changes nothing.

        A reading that would pass only because it is reversed gets the same step with a `question`.
        """
        answer = self.understand(text := self._questioning.answer_for(text))
        doubt = self._questioning.doubt(text, answer, self.check)
        self.step = replace(self.step, question=doubt.question if doubt else None)
        return self.step if doubt else self.take(answer)

    def take(self, answer: Answer) -> Step:
        if answer.result == "undo":
            *answers, last = self.answers
            # The work of the steps that are taken back may have been done, and is not undone.
            setups, shown = self.state.setups, (*self.step.setups, *last.step.restore)
            before = setups_from(self.catalog, answers).after_a_break([*setups.pending, *shown])
            self._stand(answers, before, last.step)
        elif answer.result != "wait":
            self._stand([*self.answers, answer], setups_after(self.state.setups, answer), None)
        return self.step

    def interpret(self, text: str) -> str:
        """The result that an answer to this step amounts to; `question` if it would get one."""
        questioning = copy.copy(self._questioning)
        answer = self.understand(text := questioning.answer_for(text))
        return "question" if questioning.doubt(text, answer, self.check) else answer.result

    def understand(self, text: str) -> Answer:
        if self.step.kind == "end" and answer_word(text) != "undo":
            raise FieldkitError(_("The job has ended."))
        step, check = replace(self.step, question=None), self.check
        words = [word for word in JOB.results[step.kind] if word not in OWN_JUDGEMENT]
        words += ["wait"] * (step.kind == "replace")
        is_outcome = check and outcome_named(check, text, words)
        if not is_outcome and (answer := own_answer(text, step, self.state.evidence)):
            return answer
        return understand(text, step, check, words, self.measured, can_undo=bool(self.answers))

    def measured(self, value: float | None) -> Answer:
        """The answer that a reading in base units amounts to. None is an overload."""
        check = self.check
        assert check and check.measure
        if check.reference:
            raise FieldkitError(
                _(
                    'These limits are relative to "{name}", which was answered without a reading. '
                    "Judge pass or fail yourself, or undo and type that reading.",
                    name=self.catalog.check[check.reference].title,
                )
            )
        outcome, reading = check.measure.outcome(value), math.inf if value is None else value
        step = replace(self.step, question=None)
        if outcome == "pass":
            return Answer(step, "pass", None, reading)
        return Answer(step, "fail", outcome, reading)
