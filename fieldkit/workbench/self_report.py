"""The checks that a unit answers by itself: which unit to ask, and what its reports amount to."""

import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from fieldkit.catalog import Catalog, Check, Measure
from fieldkit.catalog.fields import LARGEST
from fieldkit.catalog.report import MODBUS, VOCABULARIES, ReportItem, code_key
from fieldkit.diagnosis.doubts import reversed_pass
from fieldkit.diagnosis.steps import Answer, Step
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.listening import Heard, listen
from fieldkit.instruments.meters_file import Meter
from fieldkit.instruments.report import own_field
from fieldkit.instruments.window import HORIZON_SECONDS
from fieldkit.logbook.kinds import UnitReport
from fieldkit.workbench.bench import Workbench

LOOK_AHEAD = 10
"""For so many more reports, a value that has moved once must stay on its side of a limit."""


class NoVerdict(FieldkitError):
    """Why a unit's reports do not answer a check."""


class OwnResult(NamedTuple):
    """A check's result, as the unit itself gave it."""

    answer: Answer
    heard: Heard


def needs_preparing(check: Check) -> bool:
    """Whether the technician must put the unit in some state before the check means anything."""
    return bool(check.setups or check.mode or check.state)


# Which unit to ask


def _has(meter: Meter, item: ReportItem) -> bool:
    model = meter.kind
    named = item.protocol != MODBUS or own_field(model.driver, model.options) == item.place[0]
    return model.driver.id == item.protocol and named


class Sources:
    """The equipment that is connected now. No port is opened."""

    def __init__(self, bench: Workbench, catalog: Catalog) -> None:
        self._catalog, registry = catalog, bench.meters.registry
        self._attached = [meter for meter in bench.meters.attached if meter.kind.reports]
        registered = (meter for meter in registry.usable if meter.kind.reports)
        self._registered = [meter for meter in registered if registry.is_plugged_in(meter)]

    def _best(self, item: ReportItem, *names: set[str]) -> list[Meter]:
        if attached := [meter for meter in self._attached if _has(meter, item)]:
            return attached[-1:]
        able = [meter for meter in self._registered if _has(meter, item)]
        for ids in (*names, {self._catalog.id}):
            if named := [meter for meter in able if ids & {*meter.serves}]:
                return named
        return [meter for meter in able if not meter.serves]

    def of(self, check: Check) -> list[Meter]:
        """Those that could answer a check. More than one is a doubt that the user must settle."""
        return self._best(check.report, {check.id}, {*check.instruments}) if check.report else []

    def of_codes(self) -> list[Meter]:
        """Those to ask for codes. The van's own engine is not asked during a job on a radio."""
        catalog, found = self._catalog, []
        codes = [code_key(code) for symptom in catalog.symptoms for code in symptom.codes]
        named = {check.report.protocol for check in catalog.checks if check.report}
        for protocol, words in VOCABULARIES.items():
            meters = self._best(ReportItem(protocol=protocol)) if words.code else []
            if len(meters) == 1 and (
                meters[0] in self._attached
                or catalog.id in meters[0].serves
                or protocol in named
                or any(re.fullmatch(words.code, code) for code in codes)
            ):
                found += meters
        return found


def _the_one(meters: Sequence[Meter]) -> Meter:
    if not meters:
        raise NoVerdict(_("The unit is not connected."))
    if len(meters) > 1:
        raise NoVerdict(
            _(
                "Any of {names} could answer. Unplug the others, or say what each one serves.",
                names=", ".join(meter.name for meter in meters),
            )
        )
    return meters[0]


# What its reports amount to


def _changing() -> NoVerdict:
    return NoVerdict(_("It is changing from one report to the next."))


def _values(name: str, heard: Heard) -> list[float]:
    given = [report.values[name] for report in heard.reports if name in report.values]
    if len(given) < 2:
        raise NoVerdict(_("The unit does not report {field}.", field=name))
    values = [value for value in given if value is not None and abs(value) <= LARGEST]
    if len(values) < len(given):
        if name == "battery_v" and heard.reports[-1].values.get("cell_v") is not None:
            raise NoVerdict(_("The unit reports the volts of one cell, not of the battery."))
        raise NoVerdict(_("The unit gives no value for {field}.", field=name))
    return values


def _reports_ahead(moves: Sequence[float], update: float) -> float:
    """How far to follow a value's moves. Units that stream do so about once a second."""
    if min(moves) > 0 or max(moves) < 0:
        return HORIZON_SECONDS / (update or 1.0)
    return 0 if min(moves) < 0 < max(moves) else LOOK_AHEAD


def _measured(step: Step, name: str, measure: Measure, heard: Heard) -> Answer:
    model = heard.meter.kind
    if model.driver.id == MODBUS and (model.options.quantity or "number") != measure.quantity:
        words = {"name": heard.meter.name, "quantity": measure.quantity}
        raise NoVerdict(_("{name} needs the setting quantity={quantity}.", **words))
    values = _values(name, heard)
    moves = [later - earlier for earlier, later in pairwise(values)]
    ahead = values[-1] + _reports_ahead(moves, model.update) * sum(moves) / len(moves)
    if len({measure.outcome(value) for value in (*values, ahead)}) > 1:
        raise _changing()
    if reversed_pass(measure, values[-1]):
        raise NoVerdict(_("It would pass only because it is negative."))
    if (outcome := measure.outcome(values[-1])) == "pass":
        return Answer(step, "pass", None, values[-1])
    return Answer(step, "fail", outcome, values[-1])


def _bit_states(name: str, bit: int, heard: Heard) -> set[bool]:
    values = _values(name, heard)
    if not heard.reports[-1].mask >> bit & 1:
        words = {"name": heard.meter.name, "bit": bit}
        raise NoVerdict(_("The settings of {name} leave out bit {bit}.", **words))
    return {bool(int(value) >> bit & 1) for value in values}


def _code_states(code: str, heard: Heard, repaired: bool) -> set[bool]:
    reports = [report for report in heard.reports if report.codes is not None]
    states = {code in (report.codes or ()) for report in reports}
    if len(reports) < 2 or (states == {False} and any(report.partial for report in reports)):
        raise NoVerdict(_("The unit did not give all its codes."))
    if repaired and any(code in report.stored for report in reports):
        raise NoVerdict(_("{code} is stored, but it may be from before the repair.", code=code))
    return states


def judge(check: Check, heard: Heard, *, repaired: bool = False) -> OwnResult:
    """The result of a check whose limits are not relative. Any doubt raises `NoVerdict`."""
    item, step = check.report, Step("check", check.id)
    assert item
    if heard.fault:
        raise NoVerdict(heard.fault)
    name, bit = item.place
    if check.measure:
        return OwnResult(_measured(step, name, check.measure, heard), heard)
    if bit is None:
        states = _code_states(str(item.own_code), heard, repaired)
    else:
        states = _bit_states(name, bit, heard)
    if len(states) > 1:
        raise _changing()
    return OwnResult(Answer(step, "pass" if states == {item.set_passes} else "fail"), heard)


def logged(heard: Heard, checks: Sequence[str] = ()) -> UnitReport:
    """What the logbook keeps of a unit's reports."""
    lists = {key: some for key, some in (("checks", checks), ("codes", heard.codes)) if some}
    kept = {"instrument": heard.meter.as_data(), "raw": heard.raw.hex(), **lists}
    return UnitReport.model_validate(kept)


def read_check(
    bench: Workbench, catalog: Catalog, check: Check, repaired: bool, stop: threading.Event | None
) -> OwnResult:
    """The result of one check, from fresh reports. It may run in any thread."""
    meter = _the_one(Sources(bench, catalog).of(check))
    return judge(check, *listen([meter], bench.meters.registry.locate, stop), repaired=repaired)


# The start of a job


@dataclass
class Outcome:
    """What the first reports mean for the catalog's checks, each by its id."""

    results: dict[str, OwnResult] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    """Why there is no verdict."""
    later: list[str] = field(default_factory=list)
    """Those that wait for their own step."""


class SelfReport:
    """What a unit says of itself at the start of a job."""

    def __init__(self, bench: Workbench, catalog: Catalog) -> None:
        self.catalog, self._locate = catalog, bench.meters.registry.locate
        sources = Sources(bench, catalog)
        self._meters = {c.id: found for c in catalog.checks if (found := sources.of(c))}
        self._at_once = [
            name
            for name in self._meters
            if not (needs_preparing(catalog.check[name]) or catalog.check[name].warning)
        ]
        wanted = [self._meters[name][0] for name in self._at_once if len(self._meters[name]) == 1]
        self._wanted = {meter.name: meter for meter in [*wanted, *sources.of_codes()]}
        self.heard: dict[str, Heard] = {}
        """By the name of each unit, once it has been read."""

    @property
    def connected(self) -> bool:
        return bool(self._wanted or self._meters)

    def read(self, stop: threading.Event | None = None) -> "SelfReport":
        """Itself, after taking the reports. That takes seconds, and may run in any thread."""
        everyone = listen([*self._wanted.values()], self._locate, stop) if self._wanted else []
        self.heard = {heard.meter.name: heard for heard in everyone}
        return self

    @property
    def codes(self) -> list[str]:
        return [*dict.fromkeys(code for heard in self.heard.values() for code in heard.codes)]

    @property
    def symptoms(self) -> list[str]:
        """The symptoms that list one of the reported codes."""
        return [*dict.fromkeys(s for code in self.codes for s in symptoms_of(self.catalog, code))]

    def outcome(self, known: Mapping[str, str]) -> Outcome:
        """`known` are the results that the technician gave, which may be prerequisites."""
        found, checks = Outcome(), self.catalog.check
        needs = {c.id: [*c.requires, *filter(None, [c.reference])] for c in self.catalog.checks}
        for name in TopologicalSorter({n: needs[n] for n in self._meters}).static_order():
            if name not in self._meters:
                continue
            check = _as_it_holds(checks[name], found.results, known)
            if check is None or name not in self._at_once:
                found.later.append(name)
                continue
            try:
                if heard := self.heard.get(_the_one(self._meters[name]).name):
                    found.results[name] = judge(check, heard)
            except NoVerdict as doubt:
                found.doubts[name] = str(doubt)
        return found

    def records(self, outcome: Outcome) -> list[UnitReport]:
        return [
            logged(heard, [name for name, own in outcome.results.items() if own.heard is heard])
            for heard in self.heard.values()
            if heard.reports
        ]


def _as_it_holds(
    check: Check, results: Mapping[str, OwnResult], known: Mapping[str, str]
) -> Check | None:
    """The check with the limits that now hold; None while it waits for another."""
    for name in check.requires:
        given = {known.get(name), results[name].answer.result if name in results else None}
        if given - {None} != {"pass"}:
            return None
    if not (check.measure and check.reference):
        return check
    reference = results[check.reference].answer.value if check.reference in results else None
    if reference is None:
        return None
    return check.model_copy(update={"measure": check.measure.against(reference)})


def symptoms_of(catalog: Catalog, code: str) -> list[str]:
    """The ids of the symptoms that list a reported code."""
    return [each.id for each in catalog.symptoms if code in map(code_key, each.codes)]
