"""A job that is logged: each answer is on the disk before the next step can be seen."""

import copy
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.steps import Answer, Situation, Step
from fieldkit.logbook.jobs import JobLog
from fieldkit.logbook.record import Record
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.catalogs import catalog_record, catalog_revision
from fieldkit.workbench.observation import Observation
from fieldkit.workbench.plans import plan_for_job
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.units import Arrival


class LoggedJob:
    def __init__(self, bench: Workbench, log: JobLog, job: Job, shown_at: float | None) -> None:
        """`shown_at` is None after a resume, when nobody knows how long the step has taken."""
        self.bench, self.log, self.job, self._shown_at = bench, log, job, shown_at

    @property
    def check(self) -> Check | None:
        """The check that the job waits for, if it waits for one."""
        check = self.job.check
        # Relative limits with no reading to go by leave the verdict to the technician.
        return check.model_copy(update={"measure": None}) if check and check.reference else check

    def interpret(self, text: str) -> str:
        return self.job.interpret(text)

    def answer(self, text: str) -> None:
        """Log a word or a typed reading. If that fails, the job stays at its step."""
        answer, reading = self.job.understand(text), None
        if answer.value is not None and self.check and (measure := self.check.measure):
            reading = Observation(measure.read(text), measure.unit, typed=text.strip())
        self._log(answer, reading)

    def accept(self, reading: Observation) -> None:
        """Log a meter's reading for the check that the job waits for."""
        self._log(self.job.measured(reading.value), reading)

    def note(self, text: str) -> None:
        if text.strip():
            self._extend("note", {"text": text.strip(), "final": self.job.step.kind == "end"})

    def _log(self, answer: Answer, reading: Observation | None) -> None:
        seconds = None if self._shown_at is None else round(time.monotonic() - self._shown_at, 1)
        moved = copy.copy(self.job)
        step, result = moved.take(answer), answer.result
        data: dict[str, Any] = {"final": step.kind == "end"}
        if result != "undo":
            data |= {"result": result, "seconds": seconds, "next": step.as_data()}
        if answer.outcome:
            data["outcome"] = answer.outcome
        if reading:
            data["reading"] = reading.as_data()
        self._extend("undo" if result == "undo" else "answer", data)
        self.job, self._shown_at = moved, None if result == "undo" else time.monotonic()

    def _extend(self, kind: str, data: dict[str, Any]) -> None:
        self.log.apply(self.bench.logbook.extend(self.log.last, kind, data))


@without_collection()
def _job(
    bench: Workbench, catalog: Catalog, situation: Situation, rates: Mapping[str, float]
) -> Job:
    plan = partial(plan_for_job, bench, catalog, rates)
    return Job(catalog, situation, rates=rates, plan=plan, cases=known_cases(bench, catalog))


def start_job(bench: Workbench, arrival: Arrival, situation: Situation | None = None) -> LoggedJob:
    catalog, situation = arrival.catalog, situation or Situation()
    situation.validate(catalog)
    rates = learned_rates(bench, catalog)
    job = _job(bench, catalog, situation, rates)
    revision = catalog_record(catalog)
    data = {
        "hours": arrival.hours,
        "technician": arrival.technician,
        "revision": revision.id,
        "rates": rates,
        "cases": len(job.state.model.book.cases),
        "situation": situation.as_data(),
        "next": job.step.as_data(),
        "final": job.step.kind == "end",
    }
    start = Record.event("job", data, catalog=catalog.id, unit=arrival.unit)
    bench.logbook.add(revision, *arrival.records, start)
    return LoggedJob(bench, JobLog.fold([start]), job, time.monotonic())


def resume_job(bench: Workbench, name: str) -> LoggedJob:
    """The job at its recorded step, with the catalog and the rates that it began with."""
    log = JobLog.fold(bench.logbook.thread(name))
    start = log.start.data
    catalog, rates = catalog_revision(bench.logbook, start["revision"]), start["rates"]
    situation = Situation.from_data(start["situation"])
    job = _job(bench, catalog, situation, rates)
    answers = [Answer.from_data(step, record.data) for step, record in log.entries]
    undone = [shown for step, record in log.undone for shown in (step, record.data["next"])]
    job.resume(answers, Step.from_data(log.step), map(Step.from_data, undone))
    return LoggedJob(bench, log, job, None)
