"""Known good units: what their walks found, and the limits that follow from it.

A walk names no revision of its catalog, since the designer is still writing that. Each reading says
what it is of, and counts while a check with that id measures that quantity.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from fieldkit.catalog import Catalog, Check, Measure, parse_catalog, read_catalog
from fieldkit.catalog.limit_text import with_limits
from fieldkit.catalog.limits import HealthyUnit, Proposal, has_limits, limit_keys, propose_limits
from fieldkit.catalog.reader import MAX_BYTES, parse_catalog_at, read_toml_text
from fieldkit.diagnosis.cases import Case, Reading
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import read_limited, write_atomic
from fieldkit.i18n import _
from fieldkit.logbook import history, imported_rows
from fieldkit.logbook.cases import table_records
from fieldkit.logbook.kinds import CaseRow, Correction, StepAnswer, WalkStart
from fieldkit.logbook.threads import AnsweredStep, StepLog
from fieldkit.quantities import QUANTITIES
from fieldkit.serials import serial_key
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.cases import held_cases, logged_cases
from fieldkit.workbench.catalogs import find_catalog

if TYPE_CHECKING:
    from fieldkit.importers.cases import CaseFile

LARGEST_READING = 1e11
"""So that its limits are still numbers that a catalog can hold."""


def catalog_file(name: str) -> Path | None:
    """The file that a catalog argument names, unless it is an id."""
    try:
        return Path(name) if Path(name).is_file() else None
    except (OSError, ValueError):
        return None


def find_draft(bench: Workbench, name: str) -> Catalog:
    """A catalog by path or id. In a file, measures may still lack their limits."""
    path = catalog_file(name)
    return read_catalog(path, draft=True) if path else find_catalog(bench, name)


def is_bare(check: Check) -> bool:
    """Whether it may yet become a measured check."""
    return not (check.measure or check.outcomes or check.report)


def _value(answer: StepAnswer) -> float | None:
    """Infinity for an open circuit."""
    if answer.reading is None or answer.quantity not in QUANTITIES:
        return None
    value = answer.reading.value
    return math.inf if value is None else value if abs(value) <= LARGEST_READING else None


def _fits(check: Check, answer: StepAnswer) -> bool:
    """Whether an answer has a reading of what the check measures."""
    if _value(answer) is None or check.measure is None:
        return False
    assert answer.reading
    return (answer.quantity, answer.reading.unit) == (check.measure.quantity, check.measure.unit)


def made(answers: Iterable[AnsweredStep]) -> dict[str, AnsweredStep]:
    """By check, the last answer that gave a result."""
    return {str(each.step.id): each for each in answers if each.answer.result in ("pass", "fail")}


@dataclass
class GoodUnit:
    serial: str
    walks: list[Sequence[AnsweredStep]] = field(default_factory=list)
    """The answers of each, the oldest first."""

    @property
    def latest(self) -> dict[str, AnsweredStep]:
        return made(each for answers in self.walks for each in answers)

    def failed(self, catalog: Catalog) -> list[str]:
        """The checks that were judged to fail. A reading may fail because its limits are wrong."""
        latest = ((name, each.answer) for name, each in self.latest.items())
        found = (name for name, answer in latest if answer.result == "fail" and not answer.reading)
        return [name for name in found if name in catalog.check]

    def lacking(self, catalog: Catalog) -> list[str]:
        """The checks with no reading, and the judged ones with no pass."""
        answers = {name: each.answer for name, each in self.latest.items()}

        def has(check: Check) -> bool:
            if (answer := answers.get(check.id)) is None:
                return False
            return _fits(check, answer) if check.measure else answer.result == "pass"

        return [check.id for check in catalog.checks if not has(check)]

    def readings(self, catalog: Catalog) -> Iterator[HealthyUnit]:
        """Those of each walk apart, so that a relative reading stays with its own reference."""
        for answers in self.walks:
            values, steps = {}, {}
            for name, each in made(answers).items():
                value = _value(each.answer)
                if name in catalog.check and _fits(catalog.check[name], each.answer):
                    values[name], steps[name] = value or 0.0, each.answer.resolution
            yield HealthyUnit(self.serial, values, steps)

    def case(self, catalog: Catalog) -> Case:
        """Its latest results, less those whose reference has been measured again without them."""
        latest = self.latest
        walk_of = {name: at for at, answers in enumerate(self.walks) for name in made(answers)}
        readings: list[tuple[str, Reading]] = []
        for name, each in latest.items():
            if (check := catalog.check.get(name)) is None:
                continue
            if check.reference and walk_of.get(check.reference) != walk_of[name]:
                continue
            if not each.answer.reading:
                readings.append((name, each.answer.outcome or each.answer.result))
            elif is_bare(check) or _fits(check, each.answer):
                readings += [(name, value)] if (value := _value(each.answer)) is not None else []
        return Case(None, tuple(readings))


def _all_walks(bench: Workbench, catalog_id: str) -> list[StepLog]:
    if not bench.logbook_path.exists():
        return []
    where = "kind = ? AND catalog = ? AND root ISNULL"
    found = history.standing_records(bench.logbook, where, [WalkStart.KIND, catalog_id])
    return sorted((log for log in found if isinstance(log, StepLog)), key=_turn)


def _turn(log: StepLog) -> tuple[int, str]:
    assert isinstance(log.start, WalkStart)
    return log.start.number, log.id


def next_number(bench: Workbench, catalog_id: str, serial: str) -> int:
    own = (log for log in _all_walks(bench, catalog_id) if _is_of(log, serial))
    return min(max((_turn(log)[0] for log in own), default=0) + 1, 2**53)


def _is_of(log: StepLog, serial: str) -> bool:
    return serial_key(log.unit) == serial_key(serial)


def standing_walks(bench: Workbench, catalog: Catalog, serial: str | None = None) -> list[StepLog]:
    """Oldest first. Voiding a unit's case takes back the walks that it was made from."""
    walks = [log for log in _all_walks(bench, catalog.id) if serial is None or _is_of(log, serial)]
    cases = filter(None, held_cases(bench, catalog).values()) if walks else ()
    voided = {case.copy_of for case in cases if case.status == "void"}
    until = {serial_key(log.unit): _turn(log) for log in walks if log.root.id in voided}
    return [w for w in walks if not w.void and _turn(w) > until.get(serial_key(w.unit), (-1, ""))]


def good_units(walks: Iterable[StepLog]) -> dict[str, GoodUnit]:
    """By the key of the serial number."""
    units: dict[str, GoodUnit] = {}
    for log in walks:
        units.setdefault(serial_key(log.unit), GoodUnit(log.unit)).walks.append(log.answers)
    return units


def withdraw_case(bench: Workbench, catalog: Catalog, serial: str) -> None:
    """Take back the case that a unit's walks have given."""
    walks = {log.root.id for log in _all_walks(bench, catalog.id) if _is_of(log, serial)}
    cases = filter(None, held_cases(bench, catalog).values())
    names = [bytes.fromhex(case.id) for case in cases if case.copy_of in walks]
    bench.logbook.add(*imported_rows.turning(bench.logbook, names, void=True))


def renew_case(bench: Workbench, catalog: Catalog, walk: StepLog) -> None:
    """Call it as a walk ends. One unit is one healthy case, however often it was walked.

    A unit that is unlike the others gives none, since it might teach jobs that a fault is normal.
    """
    withdraw_case(bench, catalog, walk.unit)
    evidence = Evidence.of_walks(bench, catalog)
    odd = {each.unit for proposal in evidence.proposals() for each in proposal.odd}
    for unit in evidence.walked:
        if (
            _is_of(walk, unit.serial)
            and unit.serial not in odd
            and (case := unit.case(catalog)).readings
        ):
            bench.logbook.add(CaseRow.of(case, copy_of=walk.root.id).fact(catalog.id))


def forget_unit(bench: Workbench, catalog: Catalog, serial: str) -> None:
    """Void a unit's walks and its case."""
    if not (walks := standing_walks(bench, catalog, serial)):
        known = [unit.serial for unit in good_units(standing_walks(bench, catalog)).values()]
        raise _no_such_unit(serial, known)
    correction = Correction(void=True, technician=bench.settings.technician)
    with bench.logbook.writing():
        bench.logbook.add(*(log.follow_up(correction) for log in walks))
        withdraw_case(bench, catalog, serial)


def _no_such_unit(name: str, known: Iterable[str]) -> FieldkitError:
    hint = suggestion(name, known)
    return FieldkitError(_('No good unit is called "{name}". {hint}', name=name, hint=hint))


def with_quantities(catalog: Catalog, units: Iterable[GoodUnit]) -> Catalog:
    """The catalog in which each bare check measures what most of these units were read for."""
    shared: dict[str, Counter[str]] = defaultdict(Counter)
    bare = (check.id for check in catalog.checks if is_bare(check))
    counts = {name: shared[catalog.origins.alike("check", name)[0]] for name in bare}
    for unit in units:
        for name, each in unit.latest.items():
            if name in counts and _value(each.answer) is not None:
                counts[name][str(each.answer.quantity)] += 1
    usual = {name: count.most_common(1)[0][0] for name, count in counts.items() if count}
    measures = {name: Measure(quantity=quantity, unit="") for name, quantity in usual.items()}
    return (
        parse_catalog(with_limits(catalog, measures), catalog.id, draft=True) if usual else catalog
    )


def _healthy_row(name: str, case: Case) -> Iterator[HealthyUnit]:
    numbers = {check: value for check, value in case.readings if not isinstance(value, str)}
    sized = all(math.isinf(value) or abs(value) <= LARGEST_READING for value in numbers.values())
    if case.subsystem is None and case.solved and numbers and sized:
        yield HealthyUnit(name, numbers)


@dataclass
class Evidence:
    """The healthy units that limits are proposed from."""

    catalog: Catalog
    """With a quantity for each bare check that has readings."""
    walked: list[GoodUnit]
    faulty: dict[str, list[str]]
    """By serial number, the walked units that were judged to fail, and at which checks."""
    rows: list[HealthyUnit] = field(default_factory=list)
    _taken: set[str] = field(default_factory=set)
    """The ids under which an exported table would repeat what is here."""

    @classmethod
    def of_walks(cls, bench: Workbench, catalog: Catalog) -> "Evidence":
        units = good_units(standing_walks(bench, catalog)).values()
        faulty = {unit.serial: failed for unit in units if (failed := unit.failed(catalog))}
        walked = [unit for unit in units if unit.latest and unit.serial not in faulty]
        taken = {log.root.id for log in _all_walks(bench, catalog.id)}
        return cls(with_quantities(catalog, walked), walked, faulty, _taken=taken)

    def imported_rows(self, bench: Workbench, catalog: Catalog) -> dict[str, HealthyUnit]:
        """By id, the healthy cases from tables. A job's unit came in under suspicion."""
        cases = (each for each in logged_cases(bench, catalog) if each.source != "job")
        named = ((each.copy_of or each.id, each) for each in cases)
        return {
            name: unit
            for name, each in named
            if name not in self._taken
            for unit in _healthy_row(each.id[:10], each.case)
        }

    def add_imported(self, bench: Workbench, catalog: Catalog) -> None:
        rows = self.imported_rows(bench, catalog)
        self.rows += rows.values()
        self._taken |= rows.keys()

    def add_table(self, name: str, file: "CaseFile") -> None:
        """A row is called by the table's name and its number among the cases."""
        records = table_records(self.catalog.id, file.cases, file.copied_from)
        for number, (case, record) in enumerate(zip(file.cases, records, strict=True), 1):
            if (origin := record.data.get("copy_of", record.id)) not in self._taken:
                self.rows += _healthy_row(f"{name}#{number}", case)
                self._taken.add(origin)

    @property
    def names(self) -> list[str]:
        return [*(unit.serial for unit in self.walked), *(unit.name for unit in self.rows)]

    def proposals(
        self, trusted: Iterable[str] = (), loosen: Collection[str] = ()
    ) -> list[Proposal]:
        by_key, names = {serial_key(name): name for name in self.names}, set[str]()
        for typed in trusted:
            if typed != "*" and serial_key(typed) not in by_key:
                raise _no_such_unit(typed, self.names)
            names.update(self.names if typed == "*" else [by_key[serial_key(typed)]])
        units = [
            *(each for unit in self.walked for each in unit.readings(self.catalog)),
            *self.rows,
        ]
        return propose_limits(self.catalog, units, trusted=names, loosen=loosen)


def chosen_checks(catalog: Catalog, only: Collection[str], *, missing: bool = False) -> list[str]:
    """The checks that are named, or else all. `missing` keeps those that have no limits yet."""
    for name in only:
        if name not in catalog.check:
            hint = suggestion(name, catalog.check)
            raise FieldkitError(_('The catalog has no "{text}". {hint}', text=name, hint=hint))
    checks = [check for check in catalog.checks if check.id in only or not only]
    unlimited = [c for c in checks if is_bare(c) or (c.measure and not has_limits(c.measure))]
    return [check.id for check in (unlimited if missing else checks)]


def changes(proposal: Proposal) -> bool:
    new, old = proposal.measure, proposal.check.measure
    return new is not None and limit_keys(new) != limit_keys(old)


def write_proposals(
    catalog: Catalog, proposals: Iterable[Proposal], path: Path, *, in_place: bool
) -> Catalog:
    """Write the catalog with these limits. It stays a draft while some measure lacks them.

    Its own file keeps its line ends, and goes on naming the other files that it uses.
    """
    measures = {each.check.id: each.measure for each in proposals if each.measure}
    text = with_limits(catalog, measures, read_toml_text(path) if in_place else None)
    changed = parse_catalog_at(text, path, draft=True)
    crlf = in_place and b"\r" in read_limited(path, MAX_BYTES)
    write_atomic(path.resolve(), text.replace("\n", "\r\n") if crlf else text)
    return changed
