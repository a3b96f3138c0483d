"""The type of each kind of record. Any laptop may send a record, so each is parsed before use.

A type passes over keys that it does not know, so that a later release can add some. A change that
an older release must not misread raises the type's `VERSION`. Release 0.1 knows no versions, so a
change that it must not misread needs a new kind.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    StrictBool,
    TypeAdapter,
    ValidationError,
)

from fieldkit.catalog.fields import Amount, Id
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.steps import Repair, Situation, Step
from fieldkit.logbook.record import Record
from fieldkit.quantities import MAX_HOURS
from fieldkit.serials import MAX_SERIAL, serial_key
from fieldkit.text import harmless

MAX_CASE_NUMBER = 1e15
MAX_LABEL = 200
MAX_LISTED = 100_000
MOST_UNITS = 10**7
ID_PREFIX = 12
"""So many digits of an id are enough to tell the records of one unit apart."""


def _check_day(text: str) -> str:
    return datetime.date.fromisoformat(text).isoformat()


def _check_serial(text: str) -> str:
    if len(text) > 2 * MAX_SERIAL or harmless(text) != text:  # a key can be longer than its serial
        raise ValueError("not a serial number")
    return text


def _check_step(step: Step) -> Step:
    names = [step.id, step.subsystem, step.before, *step.failed, *step.suspects]
    _IDS.validate_python([name for name in names if name is not None])
    if (step.id is None) != (step.kind in ("verify", "end")):
        raise ValueError("only a verification and an end have no id")
    if (step.outcome is None) == (step.kind == "end"):
        raise ValueError("an end has an outcome, and no other step has")
    if step.question or (step.cause is not None and step.kind != "end"):
        raise ValueError("no question is logged, and only an end has a cause")
    return step


def _zero_if_tiny(hours: float) -> float:
    """A span of less than a microhour would overflow the rates."""
    return hours if hours >= 1e-6 else 0.0


Hours = Annotated[float, Field(strict=True, ge=0, le=MAX_HOURS), AfterValidator(_zero_if_tiny)]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**53)]
RecordId = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Day = Annotated[str, AfterValidator(_check_day)]
Ids = Annotated[tuple[Id, ...], Field(max_length=MAX_LISTED)]
Serial = Annotated[str, Field(pattern=r"\S")]
CheckedSerial = Annotated[Serial, AfterValidator(_check_serial)]
CaseNumber = Annotated[float, Field(strict=True, ge=-MAX_CASE_NUMBER, le=MAX_CASE_NUMBER)]
LoggedStep = Annotated[Step, AfterValidator(_check_step), PlainSerializer(Step.as_data)]
_IDS: TypeAdapter[tuple[str, ...]] = TypeAdapter(Ids)


class RecordData(BaseModel):
    """An object within a record's data."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Content(RecordData):
    """The data of one kind of record."""

    KIND: ClassVar[str]
    VERSION: ClassVar[int] = 1

    def as_data(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)

    def _envelope(self, **given: str | None) -> dict[str, Any]:
        return {**given, "version": self.VERSION if self.VERSION > 1 else None}

    def fact(self, catalog: str | None = None, unit: str | None = None) -> Record:
        """A record that is the same whoever states it."""
        return Record.fact(self.KIND, self.as_data(), **self._envelope(catalog=catalog, unit=unit))

    def event(self, catalog: str, unit: str, at: str | None = None) -> Record:
        """A record of something that was done now, or else `at` another time."""
        place = self._envelope(catalog=catalog, unit=unit, **({"at": at} if at else {}))
        return Record.event(self.KIND, self.as_data(), **place)

    def after(self, parent: Record, **more: Any) -> Record:
        """The record that continues a thread."""
        return parent.child(self.KIND, self.as_data() | more, **self._envelope())


class UnitRecord(Content):
    """Starts a thread about one unit."""

    hours: Hours
    """The unit's operating hours."""


class Arrived(UnitRecord):
    """The unit was on the bench, and its hour meter was read."""

    technician: str = ""
    meter_changed_at: Hours | None = None
    """The last change of hour meter that the laptop knew of, or 0. Release 0.1 left it out."""
    earlier: StrictBool = False
    """The logbook already had greater hours, so today's catalog says nothing of these."""
    starts_clock: StrictBool = False
    """The unit has no hour meter, and the calendar counts its hours from this day on."""


class WorkStart(Arrived):
    revision: RecordId
    """The record of the catalog that the work follows."""
    no_hours: StrictBool = False
    """No hour meter was read. `hours` are then the unit's last known ones, or 0."""
    wrong_clock: StrictBool = False
    """The laptop's clock was in doubt, so the record's time says nothing of the unit's hours."""
    next: LoggedStep


class UnitReport(RecordData):
    """What a unit said of itself over its port."""

    instrument: dict[str, str]
    """The name and the protocol under which it was connected."""
    raw: Annotated[str, Field(pattern="^[0-9a-f]*$")]
    """Its bytes, in hex."""
    codes: Ids = ()
    """Every fault code in it, whether the catalog knows the code or not."""
    checks: Ids = ()
    """At the start of a job: the checks that it answered."""


class ReportedResult(RecordData):
    check: Id
    result: Literal["pass", "fail"]
    source: Literal["unit"] = "unit"
    outcome: Literal["low", "high"] | None = None
    value: CaseNumber | None = None


class LoggedSituation(RecordData):
    symptoms: Ids = ()
    known: dict[Id, Literal["pass", "fail"]] = Field(default_factory=dict)
    instruments: Ids | None = None
    spares: Ids | None = None
    out_of_stock: Ids = ()
    reported: Annotated[tuple[ReportedResult, ...], Field(max_length=MAX_LISTED)] = ()

    def as_situation(self) -> Situation:
        return Situation.from_data(vars(self) | {"reported": [*map(vars, self.reported)]})


class JobStart(WorkStart):
    KIND = "job"
    rates: dict[Id, Amount]
    """The failure rates that it planned with."""
    odds: dict[Id, Annotated[float, Field(strict=True, ge=1e-3, le=1e3)]] = Field(
        default_factory=dict
    )
    """What this unit's past multiplied some of those rates by."""
    came_with: tuple[RecordId, ...] = ()
    """The start of observation and the change of hour meter that were logged at its intake."""
    cases: Count = 0
    """How many cases it had learned from."""
    situation: LoggedSituation
    reports: Annotated[tuple[UnitReport, ...], Field(max_length=MAX_LISTED)] = ()


class InspectionStart(WorkStart):
    KIND = "inspection"
    number: Count
    """1 for a unit's first inspection."""
    order: Annotated[Ids, Field(min_length=1)]
    """The subsystems to inspect."""


class HourReading(Arrived):
    KIND = "reading"
    revision: RecordId | None = None
    date: Day | None = None
    """Given if the reading was taken on an earlier day."""


class ImportedRow(UnitRecord):
    """A row of a repair log. Its `hours` are the meter's reading, as the log gives it."""

    KIND = "entry"
    date: Day | None = None
    subsystem: Id | None = None
    renewed: StrictBool = False
    """The work was preventive."""
    nth: Count = 1
    """Numbers the second and later of identical rows."""
    start: Day | None = None
    hours_per_day: Amount | None = None
    """With `start`: how the hours were worked out, if the log had dates alone."""


class ObservationStart(UnitRecord):
    KIND = "unit"


class MeterReplaced(UnitRecord):
    """The hour meter stopped at `old`, and went on from `new`."""

    KIND = "meter"
    old: Hours
    new: Hours
    date: Day
    cause: str = "replaced"
    earlier_work: tuple[str, ...] | None = None
    """For a change that was logged as it was made: how the id of each job, inspection and reading
    that the laptop held of the unit begins."""
    last_seen: tuple[Day, Hours] | None = None
    """For such a change: the last day with a record of the old meter, and its reading then."""


class Merge(UnitRecord):
    """The unit is the same as another, which takes over its history."""

    KIND = "merge"
    into: CheckedSerial


class Retirement(UnitRecord):
    KIND = "retirement"
    reason: str = ""


@dataclass(frozen=True)
class Observation:
    """A reading, whether it was typed or taken from a meter."""

    value: Finite | None
    """In base units; None is an overload."""
    unit: str
    typed: str | None = None
    """What the technician typed, if no meter was read."""
    raw: str | None = None
    """The meter's bytes, in hex."""
    instrument: Mapping[str, str] | None = None
    """The registered meter: its name, protocol, serial number, accuracy and calibration date."""
    marginal: StrictBool = False
    """Within the meter's accuracy of a limit."""
    overdue: StrictBool = False
    """The meter was past its calibration date."""

    def as_data(self) -> dict[str, Any]:
        return {key: item for key, item in asdict(self).items() if item or key in ("value", "unit")}


class Lack(RecordData):
    """What an inspection's check waits for: another check's pass, or its reading."""

    check: Id
    of: Literal["pass", "reading"]


class FollowUp(Content):
    """Continues a thread."""


class StepAnswer(FollowUp):
    KIND = "answer"
    result: Id
    next: LoggedStep
    seconds: Amount | None = None
    outcome: Id | None = None
    """Low, high, or a named outcome."""
    reading: Annotated[Observation, PlainSerializer(Observation.as_data)] | None = None
    technician: str = ""
    """Given when the work has passed to another technician."""

    # A job adds these. `diagnosis.steps` says what they mean.
    chosen: LoggedStep | None = None
    found: Id | None = None
    cause: Annotated[str, Field(pattern=r"\S")] | None = None
    removed: CheckedSerial | None = None
    fitted: CheckedSerial | None = None
    report: UnitReport | None = None
    """Given if the unit itself answered the check."""

    # An inspection adds these.
    difference: Finite | None = None
    """For relative limits: the reading less its reference."""
    wear: Amount | None = None
    condition: Literal["good", "service", "failed"] | None = None
    fresh: StrictBool = False
    """The subsystem had already been renewed at these very hours."""
    repairs: Count = 0
    """How many parts the unit had had renewed outside this inspection."""
    step: LoggedStep | None = None
    """The step that was answered, if a repair put it in place of the last `next`."""
    passed_over: dict[Id, Lack] = Field(default_factory=dict)
    """By subsystem, the parameters that were left out on the way to `next`."""

    # A walk adds these to a reading, since its catalog may change.
    quantity: Id | None = None
    resolution: Amount = 0
    """One count of the reading's last digit."""

    @property
    def repair(self) -> Repair:
        return Repair(self.found, self.cause, self.removed, self.fitted)


class ServiceDone(StepAnswer):
    KIND = "service"
    subsystem: Id


class Undo(FollowUp):
    """Takes back the last answer that stands."""

    KIND = "undo"


class Note(FollowUp):
    KIND = "note"
    text: str


class Wait(FollowUp):
    """The replacement that is due has no spare. The job waits until its next answer or undo."""

    KIND = "wait"


class Changes(RecordData):
    hours: Hours | None = None
    failed: Ids | None = None


class Correction(FollowUp):
    """It overrules the corrections before it in its thread, and those that it has `seen`."""

    KIND = "correction"
    changes: Changes = Field(default_factory=Changes)
    void: StrictBool | None = None
    undone: StrictBool | None = None
    """Given if a whole import was taken back, or made again."""
    reason: str = ""
    technician: str = ""
    seen: tuple[RecordId, ...] = ()


class CatalogRecord(Content):
    """Starts a thread about one type of equipment."""


class CatalogText(CatalogRecord):
    KIND = "catalog"
    text: str
    pictures: dict[str, RecordId] = Field(default_factory=dict)
    """The record of each picture, by the name that the text gives it."""


class PictureFile(Content):
    """A PNG or JPEG file. It names no catalog, so it is stored once whichever of them show it."""

    KIND = "picture"
    base64: str


class CaseRow(CatalogRecord):
    """A row of a table of cases. It has no time, so it is the same record on every laptop."""

    KIND = "case"
    readings: Annotated[tuple[tuple[Id, CaseNumber | Id | None], ...], Field(max_length=MAX_LISTED)]
    """Null is an open circuit."""
    subsystem: Id | None = None
    fault: Annotated[str, Field(max_length=MAX_LABEL)] = ""
    weight: Annotated[CaseNumber, Field(ge=0)] | None = None
    also_failed: Ids = ()
    cleared: Ids = ()
    symptoms: Ids = ()
    solved: StrictBool = True
    nth: Count = 1
    """Numbers the second and later of identical rows."""
    copy_of: RecordId | None = None
    """The job or case that the row was exported from."""

    @property
    def case(self) -> Case:
        readings = tuple((check, math.inf if v is None else v) for check, v in self.readings)
        lists = self.also_failed, self.cleared, self.symptoms
        return Case(self.subsystem, readings, self.fault, self.weight, *lists, self.solved)

    @classmethod
    def of(cls, case: Case, **more: Any) -> Self:
        defaults = Case(None, ())._asdict()
        data = {key: value for key, value in case._asdict().items() if value != defaults[key]}
        data["readings"] = [(check, None if v == math.inf else v) for check, v in case.readings]
        return cls(**data, **more)


class WalkStart(CatalogRecord):
    """A healthy unit is measured at some checks. It does not become a unit of the fleet by this."""

    KIND = "walk"
    number: Count
    """One more than the greatest that the laptop held of this unit."""
    checks: Ids
    technician: str = ""
    next: LoggedStep


class ImportRevision(CatalogRecord):
    """Which revision the rows of a repair log were imported with."""

    KIND = "import-revision"
    revision: RecordId
    first_hours: dict[Serial, Hours]
    """By unit, the operating hours of its first row that was beyond what the logbook had."""


class RowList(CatalogRecord):
    """Names some of the records that an import deals with."""

    KIND = "import-rows"
    keys: Annotated[str, Field(pattern="^(?:[0-9a-f]{16})*$")]
    """The first 16 digits of each one's id."""


class LogImport(CatalogRecord):
    """A repair log was imported. The rows count by their own records, and never by this one."""

    KIND = "import"
    log: RecordId
    """A hash of the rows as they were read. Records that share it are of one import."""
    number: Count
    """One more than the greatest that the laptop held; 0 for rows that release 0.1 imported."""
    file: str = ""
    file_hash: str = ""
    technician: str = ""
    added: tuple[RecordId, ...] = ()
    """Like the next three, these are records of `RowList`. They name the rows that it brought."""
    shared: tuple[RecordId, ...] = ()
    """The rows of its file that the logbook already had."""
    replaced: tuple[RecordId, ...] = ()
    """Pairs: a row that it voided, and then the row that took its place, or itself if none did."""
    starts: tuple[RecordId, ...] = ()
    """Its starts of observation."""
    seen: tuple[str, ...] = ()
    """How the `log` of each import begins that it was compared with, and a mark for the rows of
    release 0.1 that were there."""
    separate: StrictBool = False
    """The user said that rows which look like earlier ones are not those."""
    taken_over: StrictBool = False
    """The rows in `added` were there already, since release 0.1 had imported this log."""


class Totals(RecordData):
    """Failures and hours, as they are counted for one revision of a catalog."""

    failures: dict[Id, Count]
    """By the id that they were logged under."""
    hours: dict[Id, Annotated[float, Field(strict=True, ge=0, le=1e18)]]
    """By subsystem."""
    before_split: dict[Id, dict[Id, Count]] = Field(default_factory=dict)
    """For a subsystem that was split off others: their failures from before the split."""
    changed: dict[Id, Day] = Field(default_factory=dict)
    """The day of each subsystem's redesign. Its `hours` are those from that day on."""
    since_change: dict[Id, Amount] = Field(default_factory=dict)
    """The failures of those subsystems from that day on."""


class Learning(CatalogRecord):
    """How much history `catalog revise` put into a revision's rates."""

    KIND = "learning"
    through: RecordId
    """A hash of that revision's `learned_through`."""
    priors: dict[Id, tuple[Amount, Amount]]
    """The rate and the `prior_failures` that it gave each subsystem."""
    totals: Totals


class Statement(CatalogRecord):
    """What a user has said of a fleet. It takes the place of those with a lower `number`."""

    number: Count


class FleetSize(Statement):
    """How large the fleet is, with the units that never reached the logbook."""

    KIND = "fleet-size"
    units: Annotated[Count, Field(le=MOST_UNITS)]
    """0 takes the statement back."""
    hours: Hours
    """For how long a typical unit was observed; 0 if the logbook has all the hours."""
    date: Day
    failures: Count = 0
    """How many the logbook had then. Many more show that the fleet has run on."""


class FirstParts(Statement):
    """Whether used units still had the parts that they were made with when they were first seen."""

    KIND = "first-parts"
    original: StrictBool | None
    """Null leaves it to the data."""


class UnitGroup(Statement):
    """Units that have something in common, such as a site or a climate."""

    KIND = "group"
    name: Annotated[CheckedSerial, Field(max_length=MAX_LABEL)]
    serials: Annotated[tuple[CheckedSerial, ...], Field(max_length=MAX_LISTED)]
    """In each, * stands for any text. None at all ends the group."""


class Dismissal(Content):
    """Somebody has looked at a record that was set aside, and `doctor` need not report it again."""

    KIND = "dismissal"
    record: RecordId
    reason: str = ""


ARRIVAL_KINDS = (JobStart.KIND, InspectionStart.KIND, HourReading.KIND)
UNIT_TYPES = (
    JobStart,
    InspectionStart,
    HourReading,
    ImportedRow,
    ObservationStart,
    MeterReplaced,
    Merge,
    Retirement,
)
TYPES: dict[str, type[Content]] = {
    kind.KIND: kind
    for kind in (
        *UNIT_TYPES,
        *(StepAnswer, ServiceDone, Undo, Note, Wait, Correction),
        *(CatalogText, PictureFile, CaseRow, ImportRevision, Learning, Dismissal),
        *(LogImport, RowList, WalkStart),
        *(FleetSize, FirstParts, UnitGroup),
    )
}


class SetAside(NamedTuple):
    """A record that is kept and passed on, but counts for nothing here."""

    id: str
    kind: str
    key: str
    """The key that is wrong or missing, as a dotted path; empty if the record is `newer`."""

    @property
    def newer(self) -> bool:
        """Whether it is of a kind or a version that a later fieldkit writes."""
        return not self.key


def wrong_key(error: ValidationError) -> str:
    return ".".join(map(str, error.errors()[0]["loc"][:6]))


@cache
def _envelope_of(kind: type[Content]) -> tuple[bool, bool, bool]:
    """Whether a kind's records have a root, must name a catalog, and must name a unit."""
    needs_catalog = issubclass(kind, UnitRecord | CatalogRecord)
    return issubclass(kind, FollowUp), needs_catalog, issubclass(kind, UnitRecord | WalkStart)


def _misplaced(record: Record, kind: type[Content]) -> str:
    """The key of the envelope that does not suit this kind of record, if there is one."""
    has_root, needs_catalog, needs_unit = _envelope_of(kind)
    if (record.root is not None) != has_root:
        return "root"
    if needs_catalog and not record.catalog:
        return "catalog"
    if needs_unit and not serial_key(record.unit or ""):
        return "unit"
    return "" if record.at is None or isinstance(record.at, str) else "at"


def parse(record: Record) -> Content | SetAside:
    """Only the validation is guarded, so a mistake in our own code is never taken for bad data."""
    kind = TYPES.get(record.kind)
    if type(record.version) is not int or record.version < 1:
        return SetAside(record.id, record.kind, "version")
    if kind is None or record.version > kind.VERSION:
        return SetAside(record.id, record.kind, "")
    if key := _misplaced(record, kind):
        return SetAside(record.id, record.kind, key)
    try:
        return kind.model_validate(record.data)
    except ValidationError as error:
        return SetAside(record.id, record.kind, wrong_key(error) or "data")
