"""The procedure of a logged job. `diagnosis` chooses its steps."""

import copy
import time
from collections.abc import Mapping
from functools import partial

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.steps import Answer, Situation, Step
from fieldkit.logbook.kinds import JobStart, Observation
from fieldkit.logbook.threads import WorkLog
from fieldkit.workbench.bench import Workbench, without_collection
from fieldkit.workbench.cases import known_cases
from fieldkit.workbench.plans import plan_for_job
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.units import Arrival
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
        return self.job.understand(text)

    def _measured(self, value: float | None) -> Answer:
        return self.job.measured(value)

    def _take(self, answer: Answer, reading: Observation | None) -> None:
        seconds = None if self._shown_at is None else round(time.monotonic() - self._shown_at, 1)
        moved = copy.copy(self.job)
        self._save_answer(answer, reading, seconds=seconds, next=moved.take(answer))
        self.job, self._shown_at = moved, time.monotonic()

    def _stand(self, taken_back: list[Step]) -> None:
        self._shown_at = None  # nobody knows how long this step has taken
        self.job.resume([each.as_answer for each in self.log.answers], self.log.step, taken_back)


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
    given, cases = situation.as_data(), len(job.state.model.book.cases)
    log = log_start(
        bench, arrival, JobStart, situation=given, rates=rates, cases=cases, next=job.step
    )
    return LoggedJob(bench, log, job)


def resume_job(bench: Workbench, name: str) -> LoggedJob:
    """The job at its recorded step, with the catalog and the rates that it began with."""
    log = work_log(bench, name, "job")
    start, catalog = log.start, work_catalog(bench, log)
    assert isinstance(start, JobStart)
    work = LoggedJob(bench, log, _job(bench, catalog, start.situation.as_situation(), start.rates))
    work.resume()
    return work
