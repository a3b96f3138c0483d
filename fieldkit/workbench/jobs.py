"""The procedure of a logged job. `diagnosis` chooses its steps."""

import copy
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.judgement import choose
from fieldkit.diagnosis.state import WORTH_WAITING
from fieldkit.diagnosis.steps import Answer, Repair, Situation, Step
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.kinds import (
    ARRIVAL_KINDS,
    Correction,
    FollowUp,
    JobStart,
    Observation,
    StepAnswer,
    Undo,
    Wait,
)
from fieldkit.logbook.threads import WorkLog
from fieldkit.workbench import spares
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.corrections import correct
from fieldkit.workbench.past import Past, unit_past
from fieldkit.workbench.plans import plan_for_job
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.self_report import OwnResult, SelfReport, Sources, logged, read_check
from fieldkit.workbench.trust import signers_of
from fieldkit.workbench.units import Arrival, unit_records
from fieldkit.workbench.work import LoggedWork, log_start, work_catalog, work_log


class LoggedJob(LoggedWork):
    def __init__(self, bench: Workbench, log: WorkLog, job: Job) -> None:
        super().__init__(bench, log, job.catalog)
        self.job = job
        self._shown_at: float | None = time.monotonic()

    @property
    def step(self) -> Step:
        return self.job.step

    @property
    def check(self) -> Check | None:
        check = self.job.check
        # Relative limits with no reading to go by leave the verdict to the technician.
        return check.model_copy(update={"measure": None}) if check and check.reference else check

    def understand(self, text: str) -> Answer:
        answer = self.job.understand(text)
        waits = answer.result == "no-spare" and self._needs_the_part()
        return Answer(self.step, "wait") if waits else answer

    def _measured(self, value: float | None) -> Answer:
        return self.job.measured(value)

    @cached_property
    def past(self) -> Past:
        hours = self.log.hours if self.log.hours_known else None
        return unit_past(self.bench, self.catalog, self.log.unit, hours, self.log.id)

    @property
    def in_stock(self) -> int | None:
        """At a replacement, how many spares the van has, if they are counted."""
        counts = spares.stock(self.bench, self.catalog) if self.step.kind == "replace" else {}
        return counts.get(str(self.step.id))

    @property
    def _has_repaired(self) -> bool:
        return any(each.answer.result in ("done", "found") for each in self.log.answers)

    @property
    def unit_can_answer(self) -> bool:
        """Whether the check that is due stands in the report of a unit that is connected."""
        check = self.job.check
        if not (check and check.report) or check.reference:
            return False
        return bool(Sources(self.bench, self.catalog).of(check))

    def unit_reader(self) -> Callable[[threading.Event | None], OwnResult]:
        """A function that reads the check that is due afresh, in any thread, and saves nothing."""
        check = self.job.check
        assert check
        return partial(read_check, self.bench, self.catalog, check, self._has_repaired)

    def accept_own(self, own: OwnResult) -> None:
        """Save the unit's own result. It is not timed: by eye, the check would take far longer."""
        given, check, reading = own.answer, self.job.check, None
        assert check and check.id == given.step.id
        if check.measure:
            meter = own.heard.meter.as_data()
            reading = Observation(given.value, check.measure.unit, instrument=meter)
        answer = Answer(self.step, given.result, given.outcome, given.value)
        self._move(answer, reading, seconds=None, report=logged(own.heard))

    def choose(self, step: Step) -> None:
        """Put another check or replacement in place of the step."""
        self._take(choose(self.step, step, self.job.state.evidence), None)

    def repaired(self, repair: Repair) -> None:
        """Log the technician's own finding, or else the replacement that is due."""
        result = "found" if repair.found or repair.cause else "done"
        self._take(Answer(self.step, result, repair=repair), None)

    def _needs_the_part(self) -> bool:
        """Whether the job needs the part that is due. If that is a guess, there is more to try."""
        name, state = str(self.step.id), self.job.state
        likely = state.belief.faulty[self.catalog.links.position[name]] >= WORTH_WAITING
        following = copy.copy(self.job).take(Answer(self.step, "no-spare"))
        comes_again = (following.kind, following.id) == ("replace", name)
        return bool(likely or self.step.found or comes_again or following.kind == "end")

    def drop(self) -> None:
        """Void a job that was opened by mistake, and what its intake said of the unit."""
        if self._has_repaired:
            raise FieldkitError(
                _("This job has logged a repair. Undo that first, or finish the job.")
            )
        bench, start, reason = self.bench, self.log.start, _("Opened by mistake")
        assert isinstance(start, JobStart)
        has_travelled = bool(signers_of(bench, self.log.root.id))
        with bench.logbook.writing():
            # Ended first, so that the void cannot reach another laptop's work on the same job.
            self._take(Answer(self.step, "escalate"), None)
            self._save(Correction(void=True, reason=reason, technician=self.technician))
            visits = unit_records(bench, self.catalog.id, self.log.unit, ARRIVAL_KINDS)
            relied_on = any(not each.void and each.hours >= self.log.hours for each in visits)
            for name in () if has_travelled or relied_on else start.came_with:
                correct(bench, name, reason, void=True)

    def _alongside(self, content: FollowUp, record_id: str) -> None:
        if isinstance(content, Undo) and (last := self.log.answers[-1]).answer.result == "done":
            spares.return_spare(self.bench, self.catalog, str(last.step.id), last.id)
        elif isinstance(content, StepAnswer) and content.result == "done":
            spares.use_spare(self.bench, self.catalog, str(self.step.id), record_id)

    def _take(self, answer: Answer, reading: Observation | None) -> None:
        if answer.result == "wait":
            self._save(Wait())
            self.resume()
            return
        seconds = None if self._shown_at is None else round(time.monotonic() - self._shown_at, 1)
        self._move(answer, reading, seconds=seconds)

    def _move(self, answer: Answer, reading: Observation | None, **more: Any) -> None:
        moved = copy.copy(self.job)
        self._save_answer(answer, reading, next=moved.take(answer), **more)
        self.job, self._shown_at = moved, time.monotonic()

    def _stand(self, taken_back: list[Step]) -> None:
        self._shown_at = None  # nobody knows how long this step has taken
        self.job.resume([each.as_answer for each in self.log.answers], self.log.step, taken_back)


@without_collection()
def _job(
    bench: Workbench,
    catalog: Catalog,
    situation: Situation,
    rates: Mapping[str, float],
    odds: Mapping[str, float],
) -> Job:
    own = {name: rate * odds.get(name, 1) for name, rate in rates.items()}
    plan = partial(plan_for_job, bench, catalog, own)
    return Job(catalog, situation, rates=own, plan=plan, cases=known_cases(bench, catalog))


def past_on_arrival(bench: Workbench, arrival: Arrival) -> Past:
    hours = None if arrival.no_hours else arrival.hours
    return unit_past(bench, arrival.catalog, arrival.unit, hours)


def start_job(
    bench: Workbench,
    arrival: Arrival,
    situation: Situation | None = None,
    report: SelfReport | None = None,
) -> LoggedJob:
    """Unless the situation lists the spares at hand, the van's stock says which are not.

    Without a `report`, a connected unit is read here, and its codes are added to the symptoms.
    """
    catalog, situation = arrival.catalog, situation or Situation()
    situation.validate(catalog)
    if report is None:
        report = SelfReport(bench, catalog).read()
        seen = [*situation.symptoms, *report.symptoms]
        situation = replace(situation, symptoms=[*dict.fromkeys(seen)])
    outcome = report.outcome(situation.known)
    situation = replace(situation, reported=[own.answer for own in outcome.results.values()])
    if situation.spares is None:
        situation = replace(situation, out_of_stock=spares.out_of_stock(bench, catalog))
    rates = learned_rates(bench, catalog)
    odds = past_on_arrival(bench, arrival).odds(replace(situation, known=situation.results), rates)
    job = _job(bench, catalog, situation, rates, odds)
    fields: dict[str, Any] = {"situation": situation.as_data(), "rates": rates, "next": job.step}
    fields |= {"cases": int((~job.state.model.book.borrowed).sum())} | (
        {"odds": odds} if odds else {}
    )
    fields |= {"reports": reports} if (reports := report.records(outcome)) else {}
    fields |= {"came_with": [record.id for record in arrival.records]} if arrival.records else {}
    work = LoggedJob(bench, log_start(bench, arrival, JobStart, **fields), job)
    work.technician = arrival.technician
    return work


def resume_job(bench: Workbench, name: str) -> LoggedJob:
    """The job at its recorded step, with the catalog and the rates that it began with."""
    log = work_log(bench, name, "job")
    start, catalog = log.start, work_catalog(bench, log)
    assert isinstance(start, JobStart)
    job = _job(bench, catalog, start.situation.as_situation(), start.rates, start.odds)
    work = LoggedJob(bench, log, job)
    work.resume()
    return work
