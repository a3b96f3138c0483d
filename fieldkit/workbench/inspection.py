"""The procedure of an inspection: each subsystem's parameter in turn, and a service where due."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.catalog.measure import exact_sum
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.answers import understand
from fieldkit.diagnosis.shares import shares
from fieldkit.diagnosis.steps import (
    INSPECTION,
    Answer,
    Situation,
    Step,
    needed_setups,
    setups_after,
    setups_on_return,
)
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.kinds import InspectionStart, Lack, Observation, ServiceDone, StepAnswer
from fieldkit.logbook.threads import AnsweredStep, WorkLog
from fieldkit.reliability.wear import USUAL_LEVEL, condition, wear
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import LoggedJob, resume_job, start_job
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.units import Arrival
from fieldkit.workbench.wear import renewals
from fieldkit.workbench.work import (
    LoggedWork,
    find_work,
    log_start,
    open_work,
    work_catalog,
    work_log,
)

# By check, the latest answer that still holds.
Results = Mapping[str, StepAnswer]


@dataclass(frozen=True)
class InspectedPart:
    """What an inspection found of one subsystem."""

    subsystem: Subsystem
    check: Check
    result: str | None = None
    """`pass`, `fail` or `skip`; None if the inspection has not come to it."""
    reading: Observation | None = None
    wear: float | None = None
    condition: str | None = None
    """`good`, `service` or `failed`; None where the wear is not known."""
    serviced: bool = False
    difference: float | None = None
    """For relative limits: the reading less its reference."""
    left_out: Lack | None = None
    """What it lacked, if it was never shown."""

    @property
    def level(self) -> float:
        return self.subsystem.service_level or USUAL_LEVEL


def _inspected_parts(
    catalog: Catalog, order: Sequence[str], answers: Sequence[AnsweredStep]
) -> list[InspectedPart]:
    latest = {each.step.subsystem: each.answer for each in answers}
    left_out = {name: lack for each in answers for name, lack in each.answer.passed_over.items()}
    serviced = {each.step.id for each in answers if each.answer.result == "done"}
    parts = []
    for name in order:
        subsystem = catalog.subsystem[name]
        part = InspectedPart(subsystem, catalog.check[str(subsystem.parameter)])
        if name in left_out:
            part = replace(part, left_out=left_out[name])
        elif found := latest.get(name):
            result = "skip" if found.result == "stop" else found.result
            verdict = result, found.reading, found.wear, found.condition
            part = InspectedPart(subsystem, part.check, *verdict, difference=found.difference)
        parts.append(replace(part, serviced=name in serviced))
    return parts


def _standing_results(answers: Sequence[AnsweredStep], repairs: int) -> Results:
    """An answer holds until something is serviced or replaced."""
    latest: dict[str, StepAnswer] = {}
    for step, answer, *_record in answers:
        if step.kind == "check":
            latest[str(step.id)] = answer
        elif answer.result == "done":
            latest.clear()
    return {name: answer for name, answer in latest.items() if answer.repairs == repairs}


def value_of(check: str, results: Results) -> float | None:
    reading = results[check].reading if check in results else None
    return reading.value if reading else None


def first_lack(catalog: Catalog, check: Check, results: Results) -> Lack | None:
    """A check that was answered in vain, or else the one to make next. None if nothing lacks."""
    passed = {name for name, answer in results.items() if answer.result == "pass"}
    lacks = [Lack(check=name, of="pass") for name in check.requires if name not in passed]
    if check.reference and value_of(check.reference, results) is None:
        lacks.append(Lack(check=check.reference, of="reading"))
    if not lacks:
        return None
    if in_vain := [lack for lack in lacks if lack.check in results]:
        return in_vain[0]
    return first_lack(catalog, catalog.check[lacks[0].check], results) or lacks[0]


def _check_step(catalog: Catalog, name: str, results: Results) -> Step:
    """A subsystem's parameter, or the check that must come before it."""
    check = catalog.check[str(catalog.subsystem[name].parameter)]
    if lack := first_lack(catalog, check, results):
        while earlier := first_lack(catalog, catalog.check[lack.check], results):
            lack = earlier
        return Step("check", lack.check, before=name)
    return Step("check", check.id, subsystem=name)


def _subject(step: Step) -> str:
    """The subsystem that a check or a service is for."""
    return str(step.subsystem or step.before or step.id)


def _end(parts: Sequence[InspectedPart], answers: Sequence[AnsweredStep]) -> Step:
    outcomes = {
        "failed": any(each.answer.result == "fail" for each in answers),
        "service-due": any(part.condition == "service" and not part.serviced for part in parts),
        "incomplete": any(part.result != "pass" for part in parts),
        "serviced": any(part.serviced for part in parts),
    }
    outcome = next((name for name, holds in outcomes.items() if holds), "good")
    failed = tuple(part.subsystem.id for part in parts if part.condition == "failed")
    return Step("end", outcome=outcome, failed=failed)


class Inspection(LoggedWork):
    def __init__(self, bench: Workbench, log: WorkLog, catalog: Catalog) -> None:
        super().__init__(bench, log, catalog)
        assert isinstance(log.start, InspectionStart)
        self.order, self._step = log.start.order, log.step
        self.setups, self._repairs = SetupState(catalog), self._count_repairs()

    @property
    def step(self) -> Step:
        return self._step

    @property
    def position(self) -> int:
        """The place of the step's subsystem in the order, counted from 1."""
        return len(self.order) if self.ended else self.order.index(_subject(self.step)) + 1

    @property
    def check(self) -> Check | None:
        if self.step.kind != "check":
            return None
        check, reference = self.catalog.check[str(self.step.id)], self._reference
        if check.measure and reference is not None:
            return check.model_copy(update={"measure": check.measure.against(reference)})
        return check

    @property
    def _reference(self) -> float | None:
        name = self.catalog.check[str(self.step.id)].reference
        return value_of(name, _standing_results(self.log.answers, self._repairs)) if name else None

    @property
    def setups_to_do(self) -> tuple[str, ...]:
        return self.setups.to_do(needed_setups(self.catalog, self.step))

    @property
    def to_restore(self) -> tuple[str, ...]:
        """The set-ups to undo if the unit leaves the inspection at this step."""
        if self.ended:
            return self.step.restore
        return setups_after(self.setups, Answer(self.step, "stop")).to_restore

    @property
    def parts(self) -> list[InspectedPart]:
        return _inspected_parts(self.catalog, self.order, self.log.answers)

    @property
    def last_part(self) -> InspectedPart | None:
        """The subsystem whose parameter or service was answered last."""
        if not self.log.answers or (step := self.log.answers[-1].step).before:
            return None
        return self.parts[self.order.index(_subject(step))]

    @property
    def just_left_out(self) -> list[InspectedPart]:
        """The parameters that were passed over on the way to this step."""
        names = self.log.answers[-1].answer.passed_over if self.log.answers else {}
        return [part for part in self.parts if part.subsystem.id in names]

    def known(self) -> dict[str, str]:
        """The results that a job can start from. Those from before a renewal are left out."""
        renewed, repairs = self._renewals(), self._count_repairs()
        known: dict[str, str] = {}
        for step, answer, *_record in self.log.answers:
            if step.kind != "check" or answer.result not in ("pass", "fail"):
                continue
            if step.subsystem:
                since = [hours for hours in renewed[step.subsystem] if hours >= self.log.hours]
                stands = answer.result == "pass" or len(since) <= answer.fresh
            else:
                stands = answer.repairs == repairs
            if stands and known.get(str(step.id)) != "fail":
                known[str(step.id)] = answer.result
        return known

    @property
    def needs_job(self) -> bool:
        return not self.log.void and "fail" in self.known().values()

    def understand(self, text: str) -> Answer:
        results, can_undo = INSPECTION.results[self.step.kind], bool(self.log.answers)
        return understand(text, self.step, self.check, results, self._measured, can_undo=can_undo)

    def stop(self) -> None:
        """End the inspection here, even at a check with an outcome called `stop`."""
        self._take(Answer(self.step, "stop"), None)

    def _measured(self, value: float | None) -> Answer:
        assert self.check and self.check.measure
        verdict = self.check.measure.judge(value)
        return Answer(self.step, verdict, None, math.inf if value is None else value)

    def _stand(self, taken_back: list[Step]) -> None:
        self._step, self._repairs = self.log.step, self._count_repairs()
        answers = [each.as_answer for each in self.log.answers]
        self.setups = setups_on_return(self.catalog, answers, [*taken_back, self.step])
        if self.step.kind == "check":
            results = _standing_results(self.log.answers, self._repairs)
            self._step = _check_step(self.catalog, _subject(self.step), results)

    def _renewals(self) -> dict[str, list[float]]:
        return renewals(Fleet(self.bench.logbook, self.catalog.id), self.log.unit)

    def _count_repairs(self) -> int:
        """How many parts the unit has had renewed in other work. Only format 2 needs it."""
        if self.catalog.format == 1:
            return 0
        events = Fleet(self.bench.logbook, self.catalog.id).events(self.log.unit)
        renewed = sum(count for _unit, _hours, _kind, name, _date, count in events if name)
        return max(int(renewed) - len(self.log.renewed), 0)

    def _judge(self, answer: Answer, reading: Observation | None) -> tuple[Answer, dict[str, Any]]:
        """The final verdict, and the fields on wear. A parameter on its limit has failed."""
        if reading is None:
            return answer, {"condition": "failed"} if answer.result == "fail" else {}
        measure, value = self.catalog.check[str(self.step.id)].measure, reading.value
        assert measure
        fields: dict[str, Any] = {}
        if value is not None and (reference := self._reference) is not None:
            value = fields["difference"] = exact_sum(value, -reference)
        if self.step.before:
            return Answer(self.step, measure.judge(value)), fields
        worn = wear(measure, value)
        state = condition(worn, self.parts[self.position - 1].level)
        verdict = "fail" if state == "failed" else "pass"
        return Answer(self.step, verdict), fields | {"wear": worn, "condition": state}

    def _take(self, answer: Answer, reading: Observation | None) -> None:
        answer, fields = self._judge(answer, reading)
        name = _subject(self.step)
        kind: type[StepAnswer] = ServiceDone if answer.result == "done" else StepAnswer
        if answer.result == "done":
            fields["subsystem"] = name
        elif answer.result in ("pass", "fail") and self.log.hours in self._renewals()[name]:
            fields["fresh"] = True
        if self._repairs:
            fields["repairs"] = self._repairs
        if self.step != self.log.step:
            fields["step"] = self.step
        given = kind(result=answer.result, reading=reading, next=self.step, **fields)
        following, passed_over = self._following(given)
        if passed_over:
            fields["passed_over"] = passed_over
        setups = setups_after(self.setups, answer)
        if following.kind == "end":
            following = replace(following, restore=setups.to_restore)
        self._save_answer(answer, reading, kind, next=following, **fields)
        self._step, self.setups = following, setups

    def _following(self, given: StepAnswer) -> tuple[Step, dict[str, Lack]]:
        """The step after an answer, and the parameters that are passed over on the way to it."""
        if given.condition == "service":
            return Step("service", _subject(self.step)), {}
        answers = [*self.log.answers, AnsweredStep(self.step, given)]
        results, passed_over = _standing_results(answers, self._repairs), dict[str, Lack]()
        ahead = self.order[self.position - bool(self.step.before) :]
        for name in ahead if given.result != "stop" else ():
            check = self.catalog.check[str(self.catalog.subsystem[name].parameter)]
            lack = first_lack(self.catalog, check, results)
            if lack is None or lack.check not in results:
                return _check_step(self.catalog, name, results), passed_over
            passed_over[name] = lack
        return _end(_inspected_parts(self.catalog, self.order, answers), answers), passed_over


def nothing_to_inspect(catalog: Catalog) -> FieldkitError:
    name = catalog.title
    return FieldkitError(
        _("{name} has nothing to inspect. Give a subsystem a parameter in its catalog.", name=name)
    )


def inspection_order(bench: Workbench, catalog: Catalog) -> list[str]:
    """The subsystems with a defining parameter, by their complex index at the learned rates."""
    table = sorted(shares(catalog, learned_rates(bench, catalog)), key=lambda share: share.rank)
    order = [share.subsystem for share in table if catalog.subsystem[share.subsystem].parameter]
    if not order:
        raise nothing_to_inspect(catalog)
    return order


def start_inspection(bench: Workbench, arrival: Arrival, at: str | None = None) -> Inspection:
    """`at` is when it began, if not now.

    An inspection that this laptop left open on the unit at other hours is ended as it stands.
    """
    catalog, order = arrival.catalog, inspection_order(bench, arrival.catalog)
    with bench.logbook.writing():
        for left in open_work(bench, "inspection", catalog.id, arrival.unit, arrival.hours):
            if left.ends_at_next_start:
                old = resume_inspection(bench, left.summary.id)
                old.technician = ""  # nobody has worked on it
                old.stop()
        number = len(find_work(bench, "inspection", catalog=catalog.id, unit=arrival.unit)) + 1
        first = _check_step(catalog, order[0], {})
        log = log_start(bench, arrival, InspectionStart, at, number=number, order=order, next=first)
    inspection = Inspection(bench, log, catalog)
    inspection.technician = arrival.technician
    return inspection


def resume_inspection(bench: Workbench, name: str) -> Inspection:
    """The inspection whose id starts so, at its recorded step or at its end."""
    log = work_log(bench, name, "inspection")
    inspection = Inspection(bench, log, work_catalog(bench, log))
    inspection.resume()
    return inspection


def job_from(inspection: Inspection) -> LoggedJob:
    """The job that starts from what an inspection found. If it was begun before, it is resumed."""
    bench, log = inspection.bench, inspection.log
    for job in open_work(bench, "job", log.catalog, log.unit, log.hours):
        if job.resumes_by_itself:
            return resume_job(bench, job.summary.id)
    if not inspection.needs_job:
        raise FieldkitError(_("This inspection has found no failure that is still to be mended."))
    # The inspection's hours are operating hours already, so the meter is not read again.
    start = log.start
    place = inspection.catalog, log.unit, log.hours, inspection.technician or start.technician
    # The visit that starts a unit's calendar has no exposure behind it.
    arrival = Arrival(*place, start.meter_changed_at, no_hours=start.starts_clock)
    return start_job(bench, arrival, Situation(known=inspection.known()))
