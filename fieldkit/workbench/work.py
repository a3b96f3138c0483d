"""Logged work: what jobs and inspections share, from finding one to saving its answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.steps import Answer, Step
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook import history
from fieldkit.logbook.history import WorkSummary
from fieldkit.logbook.index import INDEX
from fieldkit.logbook.kinds import (
    FollowUp,
    InspectionStart,
    JobStart,
    Note,
    Observation,
    StepAnswer,
    Undo,
    WorkStart,
)
from fieldkit.logbook.threads import StepLog, WorkLog, fold
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_records, catalog_revision
from fieldkit.workbench.trust import is_own
from fieldkit.workbench.units import Arrival, find_unit

# How far the hours may differ within one visit. A unit runs while it is inspected, but two jobs a
# few hours apart are two repairs.
SAME_VISIT_HOURS = {"job": 1e-6, "inspection": 8.0}


Log = TypeVar("Log", bound=StepLog)


class SteppedWork(ABC, Generic[Log]):
    """Work in hand. Each answer is on the disk before the next step can be seen.

    A subclass is the procedure: it says which step is due, and where each answer leads.
    """

    def __init__(self, bench: Workbench, log: Log, catalog: Catalog) -> None:
        self.bench, self.log, self.catalog = bench, log, catalog
        self.technician = bench.settings.technician
        """Who gives the answers now. If that is somebody new, the record names them too."""

    @property
    @abstractmethod
    def step(self) -> Step:
        """The step that waits for an answer, or the end."""

    @property
    @abstractmethod
    def check(self) -> Check | None:
        """The check that is due, if the step is one, with limits on the reading itself."""

    @abstractmethod
    def understand(self, text: str) -> Answer:
        """The answer that a word or a typed reading gives. Nothing is saved."""

    @abstractmethod
    def _measured(self, value: float | None) -> Answer:
        """The answer that a reading gives."""

    @abstractmethod
    def _take(self, answer: Answer, reading: Observation | None) -> None:
        """Work out the next step, call `_save_answer`, and only then move on."""

    @abstractmethod
    def _stand(self, taken_back: list[Step]) -> None:
        """Stand at the logged step after a break. The `taken_back` steps may have been set up."""

    @property
    def ended(self) -> bool:
        return self.step.kind == "end"

    def answer(self, text: str) -> None:
        """Save a word or a typed reading. If that fails, the work stays at its step."""
        answer, reading = self.understand(text), None
        if answer.result == "undo":
            self._save(Undo())
            self.resume()
            return
        if answer.value is not None and self.check and (measure := self.check.measure):
            reading = Observation(measure.read(text), measure.unit, typed=text.strip())
        self._take(answer, reading)

    def accept(self, reading: Observation) -> None:
        """Save a meter's reading for the check that is due."""
        self._take(self._measured(reading.value), reading)

    def note(self, text: str) -> None:
        if text.strip():
            self._save(Note(text=text.strip()))

    def resume(self) -> None:
        """Go on after a pause, an undo or other work, when the unit may not be as it was left."""
        self._stand([step for each in self.log.undone for step in (each.step, each.answer.next)])

    def _save_answer(
        self,
        answer: Answer,
        reading: Observation | None,
        kind: type[StepAnswer] = StepAnswer,
        **more: Any,
    ) -> None:
        given: dict[str, Any] = {
            "outcome": answer.outcome,
            "reading": reading,
            "chosen": answer.chosen,
        }
        given |= answer.repair._asdict()
        if [name := self.technician.strip()] != self.log.technicians[-1:]:
            given["technician"] = name
        known = {key: value for key, value in given.items() if value}
        self._save(kind(result=answer.result, **known, **more))

    def _save(self, content: FollowUp) -> None:
        with self.bench.logbook.writing():
            log = self._branch_at(self.log.last_move)
            if log.void and not isinstance(content, Note):
                raise FieldkitError(_("This work was voided. Restore it, or start again."))
            self.bench.logbook.add(record := log.follow_up(content))
            moves = isinstance(content, StepAnswer | Undo)
            log = self._branch_at(record.id if moves else log.last_move)
            self._alongside(content, record.id)
            self.bench.logbook.keep_up(INDEX)
        log.unit, self.log = self.log.unit, log

    def _alongside(self, content: FollowUp, record_id: str) -> None:
        """Called within the transaction that stores a record, while `log` is still as before."""

    def _branch_at(self, move: str) -> Log:
        for branch in history.read_thread(self.bench.logbook, self.log.root, move).branches:
            if isinstance(branch, type(self.log)) and branch.last_move == move:
                return branch
        raise FieldkitError(
            _(
                "Another copy of fieldkit has moved this work on, so this answer was not "
                "saved. Resume the work to see where it stands."
            )
        )


class LoggedWork(SteppedWork[WorkLog]):
    """A job or an inspection in hand."""


def log_start(
    bench: Workbench, arrival: Arrival, kind: type[WorkStart], at: str | None = None, **more: Any
) -> WorkLog:
    """Store the start of some work, with its catalog and what the arrival says of the unit."""
    revision, *pictures = catalog_records(arrival.catalog)
    start = kind(**arrival.fields, revision=revision.id, **more)
    root = start.event(arrival.catalog.id, arrival.unit, at)
    (log,) = fold(root, ()).branches
    assert isinstance(log, WorkLog)
    with bench.logbook.writing():
        bench.logbook.add(revision, *pictures, *arrival.records, root)
        bench.logbook.keep_up(INDEX)
    return log


def find_work(bench: Workbench, kind: str, **filters: Any) -> list[WorkSummary]:
    """Jobs or inspections, newest first. `history.find_work` describes the filters."""
    return history.find_work(bench.logbook, kind, **filters) if bench.logbook_path.exists() else []


def work_log(bench: Workbench, typed: str, *kinds: str) -> WorkLog:
    """The job or inspection, of one of these kinds, whose id starts as typed."""
    names = []
    for kind in kinds if bench.logbook_path.exists() and typed.strip() else ():
        names += history.work_ids_starting(bench.logbook, kind, typed)
    if len(names) > 1:
        raise FieldkitError(_("Several records start with {id}. Give more of the id.", id=typed))
    if names and isinstance(log := history.read_logged(bench.logbook, names[0]), WorkLog):
        return log
    refusals: dict[tuple[str, ...], str] = {
        ("job",): _('There is no job "{name}". See: fieldkit history', name=shortened(typed)),
        ("inspection",): _(
            'No one inspection has the id "{id}". For the ids, run: fieldkit inspections',
            id=shortened(typed),
        ),
    }
    either = _(
        'No one job or inspection starts with "{name}". '
        "For the ids, run fieldkit history or fieldkit inspections.",
        name=shortened(typed),
    )
    raise FieldkitError(refusals.get(kinds, either))


class OpenWork(NamedTuple):
    summary: WorkSummary
    own: bool
    """Its last answer was given on this laptop."""
    same_visit: bool
    """The unit's hour meter shows the hours at which it began."""

    @property
    def resumes_by_itself(self) -> bool:
        """Any other open work may be another repair, so it is resumed only on request."""
        return self.own and (self.same_visit or bool(self.summary.waits_for))

    @property
    def ends_at_next_start(self) -> bool:
        """Today's readings, under the hours of an old inspection, would bend the trends."""
        return self.summary.kind == "inspection" and self.own and not self.same_visit


def open_work(
    bench: Workbench, kind: str, catalog_id: str, serial: str, hours: float | None
) -> list[OpenWork]:
    """The work that is open on a unit which is at these operating hours, the likeliest first."""
    found = []
    for summary in find_work(bench, kind, catalog=catalog_id, unit=serial, only_open=True):
        same_visit = hours is not None and abs(summary.hours - hours) < SAME_VISIT_HOURS[kind]
        found.append(OpenWork(summary, is_own(bench, summary.last_move), same_visit))
    return sorted(found, key=lambda work: (not work.same_visit, not work.own))


def open_work_at_reading(
    bench: Workbench, kind: str, catalog_id: str, serial: str, reading: float | None
) -> list[OpenWork]:
    """The same, going by what the unit's hour meter shows."""
    unit = find_unit(bench, catalog_id, serial)
    hours = unit.operating(reading) if unit and reading is not None else reading
    return open_work(bench, kind, catalog_id, serial, hours)


def _step_misfits(catalog: Catalog, step: Step, parts: set[str]) -> Iterator[str]:
    named = catalog.check if step.kind == "check" else parts
    yield from (name for name in [step.id] if name and name not in named)
    yield from {*filter(None, [step.subsystem, step.before]), *step.failed, *step.suspects} - parts
    yield from {*step.setups, *step.restore} - catalog.setup.keys()


def _answer_misfits(catalog: Catalog, step: Step, answer: StepAnswer) -> Iterator[str]:
    check = catalog.check.get(str(step.id)) if step.kind == "check" else None
    if answer.outcome and not (check and answer.outcome in check.results):
        yield answer.outcome
    if answer.reading and not (check and check.measure):
        yield step.id or step.kind
    if answer.report and not (check and check.report):
        yield step.id or step.kind
    yield from {answer.found} - catalog.subsystem.keys() if answer.found else ()
    if answer.chosen:
        yield from _step_misfits(catalog, answer.chosen, set(catalog.subsystem))
    for name, lack in answer.passed_over.items():
        yield from {name} - catalog.subsystem.keys() | {lack.check} - catalog.check.keys()


def _misfits(catalog: Catalog, log: WorkLog) -> Iterator[str]:
    """The ids in some work that its catalog lacks, or has for something else."""
    start, parts = log.start, set(catalog.subsystem)
    answers = [*log.answers, *log.undone]
    steps = [log.step, *(step for each in answers for step in (each.step, each.answer.next))]
    yield from {log.catalog} - {catalog.id}
    if isinstance(start, JobStart):
        given = start.situation
        yield from parts ^ start.rates.keys() | set(given.spares or ()) - parts
        yield from {*given.out_of_stock, *start.odds} - parts
        yield from set(given.symptoms) - catalog.symptom.keys()
        yield from given.known.keys() - catalog.check.keys()
        for own in given.reported:
            check = catalog.check.get(own.check)
            if not (check and check.report and (own.value is None) == (check.measure is None)):
                yield own.check
        yield from set(given.instruments or ()) - catalog.instrument.keys()
    elif isinstance(start, InspectionStart):
        parts = set(start.order)
        yield from parts - {part.id for part in catalog.subsystems if part.parameter}
        for step in steps:
            if step.kind == "check" and not (step.subsystem or step.before):
                yield str(step.id)
    for step in steps:
        yield from _step_misfits(catalog, step, parts)
    for each in answers:
        yield from _answer_misfits(catalog, each.step, each.answer)


def work_catalog(bench: Workbench, log: WorkLog) -> Catalog:
    """The catalog as it was when the work began. Work that does not fit it is refused."""
    catalog = catalog_revision(bench.logbook, log.start.revision)
    if name := min(_misfits(catalog, log), default=None):
        raise FieldkitError(
            _(
                'Record {id} does not fit its own catalog at "{name}". '
                "Void it with: fieldkit correct {id} --void",
                id=log.id[:12],
                name=shortened(name),
            )
        )
    return catalog
