"""The procedure of an inspection."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.catalog import Catalog, Check, Subsystem
from fieldkit.catalog.measure import exact_sum
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.job import answer_list, answer_word
from fieldkit.diagnosis.shares import shares
from fieldkit.diagnosis.steps import Situation
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.events import MALFORMED
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.inspection_view import ROUNDS
from fieldkit.logbook.inspections import RoundLog
from fieldkit.logbook.record import Record, now
from fieldkit.quantities import format_value
from fieldkit.reliability.wear import CONDITIONS, USUAL_LEVEL, condition, wear
from fieldkit.serials import serial_key
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import catalog_record, catalog_revision
from fieldkit.workbench.history import open_job
from fieldkit.workbench.jobs import LoggedJob, resume_job, start_job
from fieldkit.workbench.observation import Observation
from fieldkit.workbench.rates import learned_rates
from fieldkit.workbench.units import Arrival
from fieldkit.workbench.wear import renewals

OUTCOMES = {
    "good": N_("all good"),
    "serviced": N_("serviced"),
    "service-due": N_("service not done"),
    "failed": N_("failure found"),
    "incomplete": N_("incomplete"),
}


@dataclass(frozen=True)
class RoundSummary:
    id: str
    catalog: str
    unit: str
    hours: float
    at: str
    technician: str
    outcome: str | None
    """One of `OUTCOMES`; None while it is open."""
    void: bool

    @property
    def status(self) -> str:
        if self.void:
            return _("void")
        return _(OUTCOMES.get(self.outcome, self.outcome)) if self.outcome else _("open")


@dataclass(frozen=True)
class Finding:
    """What a round made of one subsystem."""

    subsystem: Subsystem
    check: Check
    result: str | None = None
    """`pass`, `fail` or `skip`; None if the round has not come to it."""
    reading: Mapping[str, Any] | None = None
    """The data of an `Observation`."""
    wear: float | None = None
    condition: str | None = None
    """`good`, `service` or `failed`; None where the wear is not known."""
    serviced: bool = False
    difference: float | None = None
    """For relative limits: the reading less its reference."""
    left_out: Mapping[str, str] | None = None
    """The `check` whose `pass` or `reading` (`of`) it lacked, so that it was never shown."""

    @property
    def level(self) -> float:
        return self.subsystem.service_level or USUAL_LEVEL

    @property
    def value_text(self) -> str:
        if not self.reading:
            return ""
        text = format_value(self.reading["value"], self.reading["unit"])
        if self.difference is None:
            return text
        sign = "+" if self.difference >= 0 else ""
        return f"{text} ({sign}{format_value(self.difference, self.reading['unit'])})"

    @property
    def verdict(self) -> str:
        if self.serviced:
            return _("serviced")
        if self.condition:
            return _(CONDITIONS[self.condition])
        return _("within limits") if self.result == "pass" else _("not checked")


@dataclass(frozen=True)
class RoundReport:
    summary: RoundSummary
    catalog: Catalog
    """As it was then."""
    findings: list[Finding]
    """In the round's order."""
    notes: list[str]
    restore: list[str]
    """The set-ups to undo at its end."""


def findings(catalog: Catalog, log: RoundLog) -> list[Finding]:
    answers = {step["subsystem"]: r.data for step, r in log.entries if "subsystem" in step}
    for _step, record in log.entries:
        for name, lack in record.data.get("passed_over", {}).items():
            answers[name] = {"left_out": lack}
    found, serviced = [], set(log.serviced)
    for name in log.start.data["order"]:
        subsystem, data = catalog.subsystem[name], answers.get(name, {})
        keys = ("result", "reading", "wear", "condition", "difference", "left_out")
        verdict = {key: data.get(key) for key in keys}
        if verdict["result"] == "stop":
            verdict["result"] = "skip"
        check = catalog.check[str(subsystem.parameter)]
        found.append(Finding(subsystem, check, **verdict, serviced=name in serviced))
    return found


def list_rounds(
    bench: Workbench,
    catalog_id: str | None = None,
    unit: str | None = None,
    *,
    only_open: bool = False,
    most: int = -1,
) -> list[RoundSummary]:
    """Newest first; a unit's own go by its hours."""
    if not bench.logbook_path.exists():
        return []
    bench.logbook.refresh(ROUNDS)
    wanted = {"catalog": catalog_id, "unit": unit and serial_key(unit)}
    given = {column: value for column, value in wanted.items() if value is not None}
    where = [f"{column} = ?" for column in given]
    where += ["outcome ISNULL AND NOT void"] if only_open else []
    order = "hours DESC, number DESC" if unit else "+at DESC" if only_open else "at DESC"
    sql = (
        "SELECT lower(hex(root)), catalog, serial, hours, at, technician, outcome, void FROM rounds"
        f" WHERE {' AND '.join(where) or 1} ORDER BY {order} LIMIT ?"
    )
    rows = bench.logbook.query(sql, [*given.values(), most])
    return [RoundSummary(*row[:7], bool(row[7])) for row in rows]  # type: ignore[call-arg]


def read_round(bench: Workbench, round_id: str) -> tuple[RoundLog, Catalog]:
    """A round by its id, or by enough of the start of it, with the catalog that it used."""
    from fieldkit.workbench.corrections import find_root

    try:
        root = find_root(bench, round_id)
    except FieldkitError:
        root = None
    if root is None or root.kind != "inspection":
        raise FieldkitError(
            _(
                'No one inspection has the id "{id}". For the ids, run: fieldkit inspections',
                id=shortened(round_id),
            )
        )
    try:
        log = RoundLog.fold(bench.logbook.thread(root.id))
        catalog = catalog_revision(bench.logbook, root.data["revision"])
        findings(catalog, log)
    except MALFORMED:
        raise FieldkitError(
            _("The record {id} cannot be read, and counts for nothing.", id=root.id[:10])
        ) from None
    return log, catalog


def round_report(bench: Workbench, round_id: str) -> RoundReport:
    log, catalog = read_round(bench, round_id)
    start = log.start
    who = str(start.unit), log.hours, start.at or "", start.data.get("technician", "")
    summary = RoundSummary(log.id, catalog.id, *who, log.outcome, log.void)
    restore = [name for name in log.step.get("restore", ()) if name in catalog.setup]
    return RoundReport(summary, catalog, findings(catalog, log), log.notes, restore)


Data = Mapping[str, Any]


class Lack(NamedTuple):
    """What a check waits for."""

    check: str
    of: str
    """`pass` or `reading`."""


def standing_answers(log: RoundLog, repairs: int) -> dict[str, Data]:
    """By check, its latest answer, unless something was serviced or replaced since."""
    latest: dict[str, Data] = {}
    for step, record in log.entries:
        if step["kind"] == "check":
            latest[step["id"]] = record.data
        elif record.data["result"] == "done":
            latest.clear()
    return {name: data for name, data in latest.items() if data.get("repairs", 0) == repairs}


def value_in(answer: Data) -> float | None:
    value: float | None = answer.get("reading", {}).get("value")
    return value


def first_lack(catalog: Catalog, check: Check, answers: Mapping[str, Data]) -> Lack | None:
    """A check that was answered in vain, or else the one to make next. None if nothing lacks."""
    lacks = [
        Lack(name, "pass")
        for name in check.requires
        if answers.get(name, {}).get("result") != "pass"
    ]
    if check.reference and value_in(answers.get(check.reference, {})) is None:
        lacks.append(Lack(check.reference, "reading"))
    if not lacks:
        return None
    if in_vain := [lack for lack in lacks if lack.check in answers]:
        return in_vain[0]
    return first_lack(catalog, catalog.check[lacks[0].check], answers) or lacks[0]


def check_step(catalog: Catalog, name: str, answers: Mapping[str, Data]) -> dict[str, Any]:
    """A subsystem's parameter, or the check that must come before it."""
    check = catalog.check[str(catalog.subsystem[name].parameter)]
    if lack := first_lack(catalog, check, answers):
        while earlier := first_lack(catalog, catalog.check[lack.check], answers):
            lack = earlier
        return {"kind": "check", "id": lack.check, "before": name}
    return {"kind": "check", "id": check.id, "subsystem": name}


def subject(step: Data) -> str:
    """The subsystem that a step is for."""
    return str(step.get("subsystem") or step.get("before") or step["id"])


def needed_setups(catalog: Catalog, step: Data) -> tuple[str, ...]:
    if step["kind"] == "check":
        return catalog.check[step["id"]].setups
    return catalog.subsystem[step["id"]].setups if step["kind"] == "service" else ()


def setups_after(state: SetupState, step: Data, result: str) -> SetupState:
    needed = needed_setups(state.catalog, step)
    return state.after_offering(needed) if result in ("skip", "stop") else state.after(needed)


def setups_on_return(catalog: Catalog, log: RoundLog) -> SetupState:
    """After a pause, an undo or a job. Whatever step was shown may have been set up."""
    state = SetupState(catalog)
    for step, record in log.entries:
        state = setups_after(state, step, record.data["result"])
    shown = [step for entry in log.undone for step in (entry.step, entry.record.data["next"])]
    maybe = (name for step in (*shown, log.step) for name in needed_setups(catalog, step))
    return state.after_a_break(maybe)


# What each kind of step takes. `stop` ends the round there.
RESULTS = {"check": ("pass", "fail", "skip", "stop"), "service": ("done", "skip", "stop")}


class Round:
    def __init__(self, bench: Workbench, log: RoundLog, catalog: Catalog) -> None:
        self.bench, self.log, self.catalog = bench, log, catalog
        self.unit = str(log.start.unit)
        self.step, self.setups, self._repairs = log.step, SetupState(catalog), self._count_repairs()

    def resume(self) -> None:
        """After a pause, an undo or a job, when the unit may not be as the round left it."""
        self.step, self._repairs = self.log.step, self._count_repairs()
        self.setups = setups_on_return(self.catalog, self.log)
        if self.step["kind"] == "check":
            self.step = check_step(self.catalog, subject(self.step), self._answers)

    @property
    def setups_to_do(self) -> tuple[str, ...]:
        return self.setups.to_do(needed_setups(self.catalog, self.step))

    @property
    def to_restore(self) -> tuple[str, ...]:
        """What to undo before the unit leaves the round at this step, as it does for a job."""
        if self.step["kind"] == "end":
            return tuple(self.step.get("restore", ()))
        return setups_after(self.setups, self.step, "stop").to_restore

    @property
    def findings(self) -> list[Finding]:
        return findings(self.catalog, self.log)

    @property
    def last_finding(self) -> Finding | None:
        """That which the last answer was about, unless it only came before a parameter."""
        if not self.log.entries or "before" in self.log.entries[-1].step:
            return None
        return self.finding(self.log.entries[-1].step)

    @property
    def just_left_out(self) -> list[Finding]:
        """The parameters that were passed over on the way to this step."""
        names = self.log.entries[-1].record.data.get("passed_over", ()) if self.log.entries else ()
        return [finding for finding in self.findings if finding.subsystem.id in names]

    def finding(self, step: Mapping[str, Any]) -> Finding:
        """That of the subsystem which a check or a service is about."""
        name = subject(step)
        return next(finding for finding in self.findings if finding.subsystem.id == name)

    @property
    def check(self) -> Check | None:
        """The check that the round waits for, if any, with limits on the reading itself."""
        if self.step["kind"] != "check":
            return None
        check, reference = self.catalog.check[self.step["id"]], self._reference
        if check.measure and reference is not None:
            return check.model_copy(update={"measure": check.measure.against(reference)})
        return check

    @property
    def _answers(self) -> dict[str, Mapping[str, Any]]:
        return standing_answers(self.log, self._repairs)

    @property
    def _reference(self) -> float | None:
        name = self.catalog.check[self.step["id"]].reference
        return value_in(self._answers[name]) if name else None

    def interpret(self, text: str) -> str | Observation:
        """The word or the reading that an answer to this step is."""
        word, allowed = answer_word(text), (*RESULTS.get(self.step["kind"], ()), "undo")
        if word == "undo" and not self.log.entries:
            raise FieldkitError(_("There is nothing to undo."))
        if outcome := self._named_outcome(text):
            return outcome
        if word in allowed:
            return word
        if self.check and (measure := self.check.measure):
            measure.judge(value := measure.read(text))  # refuses an overload that says nothing
            return Observation(value, measure.unit, typed=text.strip())
        raise FieldkitError(
            _(
                '"{text}" is not an answer to this step. Type one of: {answers}.',
                text=shortened(text.strip()),
                answers=answer_list([*(self.check.outcomes if self.check else ()), *allowed]),
            )
        )

    def _named_outcome(self, text: str) -> str | None:
        """The outcome that is typed by its id, or else by a title that is no other answer."""
        if (check := self.check) is None:
            return None
        names = [(name, name) for name in check.outcomes]
        if answer_word(text) not in (*RESULTS["check"], "undo"):
            names += [(check.outcome_title(name), name) for name in check.outcomes]
        typed = text.casefold().split()
        return next((name for word, name in names if word.casefold().split() == typed), None)

    def answer(self, text: str) -> None:
        """Log a word or a typed reading. `pass` and `fail` leave the wear unknown."""
        if isinstance(meant := self.interpret(text), Observation):
            self.accept(meant)
        elif meant == "undo":
            self._extend("undo", {})
            self.resume()
        elif self.check and self._named_outcome(text):
            result = "pass" if meant == self.check.outcomes[0] else "fail"
            self._log({"result": result, "outcome": meant})
        else:
            self._log({"result": meant} | ({"condition": "failed"} if meant == "fail" else {}))

    def stop(self) -> None:
        """End the round here, even at a check with an outcome called `stop`."""
        self._log({"result": "stop"})

    def accept(self, reading: Observation) -> None:
        """Log a reading for the check that the round waits for."""
        measure, value = self.catalog.check[self.step["id"]].measure, reading.value
        assert measure
        data: dict[str, Any] = {"reading": reading.as_data()}
        if value is not None and (reference := self._reference) is not None:
            value = data["difference"] = exact_sum(value, -reference)
        if "before" in self.step:
            self._log({"result": measure.judge(value), **data})
            return
        worn = wear(measure, value)
        state = condition(worn, self.finding(self.step).level)
        verdict = {"result": "fail" if state == "failed" else "pass", "condition": state}
        self._log({**verdict, "wear": worn, **data})

    def note(self, text: str) -> None:
        if text.strip():
            self._extend("note", {"text": text.strip(), "final": self.step["kind"] == "end"})

    def known(self) -> dict[str, str]:
        """What a job can start from: results by check, less any from before a renewal since."""
        renewed, repairs = self._renewals(), self._count_repairs()
        known: dict[str, str] = {}
        for step, record in self.log.entries:
            if step["kind"] == "check" and (result := record.data["result"]) in ("pass", "fail"):
                if "before" in step:
                    stands = record.data.get("repairs", 0) == repairs
                else:
                    since = [h for h in renewed[step["subsystem"]] if h >= self.log.hours]
                    stands = result == "pass" or len(since) <= bool(record.data.get("fresh"))
                if stands and known.get(step["id"]) != "fail":
                    known[step["id"]] = result
        return known

    @property
    def needs_job(self) -> bool:
        return "fail" in self.known().values()

    def _renewals(self) -> dict[str, list[float]]:
        return renewals(Fleet(self.bench.logbook, self.catalog.id), self.unit)

    def _count_repairs(self) -> int:
        """How many parts the unit has had renewed outside this round. Only format 2 needs it."""
        if self.catalog.format == 1:
            return 0
        events = Fleet(self.bench.logbook, self.catalog.id).events(self.unit)
        renewed = sum(count for _unit, _hours, _kind, name, _date, count in events if name)
        return int(renewed) - len(self.log.serviced)

    def _log(self, data: dict[str, Any]) -> None:
        name, kind = subject(self.step), "answer"
        if data["result"] == "done":
            kind, data["subsystem"] = "service", name
        elif data["result"] in ("pass", "fail") and self.log.hours in self._renewals()[name]:
            data["fresh"] = True
        if self._repairs:
            data["repairs"] = self._repairs
        if self.step != self.log.step:
            data["step"] = self.step
        setups = setups_after(self.setups, self.step, data["result"])
        data |= self._following(name, kind, data)
        if (final := data["next"]["kind"] == "end") and setups.to_restore:
            data["next"]["restore"] = [*setups.to_restore]
        self._extend(kind, {**data, "final": final})
        self.step, self.setups = self.log.step, setups

    def _following(self, name: str, kind: str, data: dict[str, Any]) -> dict[str, Any]:
        """The `next` step, and any parameters `passed_over` on the way to it."""
        if data.get("condition") == "service":
            return {"next": {"kind": "service", "id": name}}
        after = RoundLog(self.log.start, self.log.last, self.step, [*self.log.entries])
        after.apply(self.log.last.child(kind, {**data, "next": {}}))
        answers, order = standing_answers(after, self._repairs), self.log.start.data["order"]
        ahead = order[order.index(name) + ("before" not in self.step) :]
        found: dict[str, Any] = {}
        for coming in ahead if data["result"] != "stop" else ():
            check = self.catalog.check[str(self.catalog.subsystem[coming].parameter)]
            lack = first_lack(self.catalog, check, answers)
            if lack is None or lack.check not in answers:
                return found | {"next": check_step(self.catalog, coming, answers)}
            found.setdefault("passed_over", {})[coming] = lack._asdict()
        return found | {"next": _end(self.catalog, after)}

    def _extend(self, kind: str, data: Mapping[str, Any]) -> None:
        if self.log.void:
            raise FieldkitError(_("This inspection was voided. Start another."))
        self.log.apply(self.bench.logbook.extend(self.log.last, kind, data))


def _end(catalog: Catalog, log: RoundLog) -> dict[str, Any]:
    found = findings(catalog, log)
    failed = [finding.subsystem.id for finding in found if finding.condition == "failed"]
    outcomes = {
        "failed": any(record.data["result"] == "fail" for _step, record in log.entries),
        "service-due": any(f.condition == "service" and not f.serviced for f in found),
        "incomplete": any(f.result != "pass" for f in found),
        "serviced": any(f.serviced for f in found),
    }
    outcome = next((name for name, holds in outcomes.items() if holds), "good")
    return {"kind": "end", "outcome": outcome} | ({"failed": failed} if failed else {})


# An hour meter runs on the bench too. Within a shift, it is still the same visit.
SAME_VISIT_HOURS = 8


def nothing_to_inspect(catalog: Catalog) -> FieldkitError:
    name = catalog.title
    return FieldkitError(
        _("{name} has nothing to inspect. Give a subsystem a parameter in its catalog.", name=name)
    )


def round_order(bench: Workbench, catalog: Catalog) -> list[str]:
    """The subsystems with a defining parameter, by their complex index at the learned rates."""
    table = sorted(shares(catalog, learned_rates(bench, catalog)), key=lambda share: share.rank)
    order = [share.subsystem for share in table if catalog.subsystem[share.subsystem].parameter]
    if not order:
        raise nothing_to_inspect(catalog)
    return order


def start_round(bench: Workbench, arrival: Arrival, at: str | None = None) -> Round:
    """`at` is when it began, if not now."""
    catalog, kept = arrival.catalog, catalog_record(arrival.catalog)
    order = round_order(bench, catalog)
    data = {
        "hours": arrival.hours,
        "technician": arrival.technician,
        "revision": kept.id,
        "number": len(list_rounds(bench, catalog.id, arrival.unit)) + 1,
        "order": order,
        "next": check_step(catalog, order[0], {}),
    }
    root = Record.event("inspection", data, catalog=catalog.id, unit=arrival.unit, at=at or now())
    bench.logbook.add(kept, *arrival.records, root)
    return Round(bench, RoundLog.fold([root]), catalog)


def reopen_round(bench: Workbench, round_id: str) -> Round:
    walk = Round(bench, *read_round(bench, round_id))
    walk.resume()
    return walk


def open_round(bench: Workbench, catalog_id: str, unit: str) -> Round | None:
    """The round that is open on a unit, if one is."""
    found = list_rounds(bench, catalog_id, unit, only_open=True, most=1)
    return reopen_round(bench, found[0].id) if found else None


def begin_round(bench: Workbench, arrival: Arrival) -> Round:
    """Resume the unit's open round, or start one.

    A round left open at other hours is ended as it stands: today's readings under its hours would
    bend the trends.
    """
    left = open_round(bench, arrival.catalog.id, arrival.unit)
    if left and abs(left.log.hours - arrival.hours) < SAME_VISIT_HOURS:
        bench.logbook.add(*arrival.records)
        return left
    with bench.logbook.writing():
        if left:
            left.stop()
        return start_round(bench, arrival)


def job_from(walk: Round) -> LoggedJob:
    """The job that starts from what a round found, unless the unit has a job open already."""
    if name := open_job(walk.bench, walk.catalog.id, walk.unit):
        return resume_job(walk.bench, name)
    if not walk.needs_job:
        raise FieldkitError(_("This inspection has found no failure that is still to be mended."))
    # The round's hours are operating hours already, so the meter is not read again.
    arrival = Arrival(walk.catalog, walk.unit, walk.log.hours, walk.log.start.data["technician"])
    return start_job(walk.bench, arrival, Situation(known=walk.known()))
