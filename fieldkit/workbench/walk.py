"""The procedure of a walk: each check once, on a unit that is known to be healthy."""

import contextlib
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from fieldkit.catalog import Catalog, Check, Measure
from fieldkit.catalog.limits import Unlimited, has_limits
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.answers import answer_word, understand
from fieldkit.diagnosis.steps import Answer, Step, setups_after, setups_on_return
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.kinds import FollowUp, Lack, Observation, StepAnswer, WalkStart
from fieldkit.logbook.threads import WALK, AnsweredStep, StepLog, fold
from fieldkit.quantities import QUANTITIES, parse_reading
from fieldkit.serials import serial_key
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.good_units import (
    LARGEST_READING,
    Evidence,
    good_units,
    is_bare,
    next_number,
    renew_case,
    standing_walks,
)
from fieldkit.workbench.inspection import Results, first_lack, value_of
from fieldkit.workbench.trust import is_own
from fieldkit.workbench.work import SteppedWork

# These share their unit with a more usual quantity, or have none.
_NOT_BY_UNIT = ("continuity", "diode", "peak-to-peak", "number")
_NAMED = {
    "diode": r"(.*?)\s*(?:diode|діод)",
    "peak-to-peak": r"(.*vpp)",
    "resistance": "(ol|обрив)",
}


def typed_quantity(text: str) -> tuple[str, str]:
    """The quantity that the unit of a typed reading names, and the reading as that one reads it."""
    tidy = re.sub(r"=$", " dc", re.sub(r"~$", " ac", text.strip()))
    for quantity, pattern in _NAMED.items():
        if named := re.fullmatch(pattern, tidy, re.IGNORECASE):
            return quantity, named[1]
    fitting = []
    for quantity in QUANTITIES.keys() - _NOT_BY_UNIT:
        with contextlib.suppress(FieldkitError):
            parse_reading(tidy, quantity)
            fitting.append(quantity)
    if len(fitting) == 1:
        return fitting[0], tidy
    raise FieldkitError(
        _(
            '"{text}" does not say what was measured. Type it like 4.98 V DC, 0.3 V AC, 20 mA DC '
            "or 4.7 kohm, or answer pass, fail, skip, undo or stop.",
            text=shortened(text.strip()),
        )
    )


def _typed_resolution(text: str, measure: Measure) -> float:
    """One count of the last digit. A whole number may stand for 12.00, so it says nothing."""
    digits = re.search(r"[0-9 ]*[.,]([0-9]+)", text)
    if digits is None:
        return 0
    one_count = f"0.{'1'.rjust(len(digits[1]), '0')}{text[digits.end() :]}"
    with contextlib.suppress(FieldkitError):
        return parse_reading(one_count, measure.quantity, measure.unit) or 0
    return 0


def _needed(catalog: Catalog, wanted: Collection[str], results: Results) -> dict[str, Lack | None]:
    """The checks still to make, with those that they wait for. Each has what it lacks, if any."""
    found: dict[str, Lack | None] = {}
    waiting = [name for name in wanted if name in catalog.check]
    while waiting:
        if (name := waiting.pop()) not in found and name not in results:
            check = catalog.check[name]
            lack = found[name] = first_lack(catalog, check, results)
            if lack and lack.check not in results:
                waiting += filter(None, [*check.requires, check.reference])
    return found


def next_check(
    catalog: Catalog, wanted: Collection[str], results: Results, setups: SetupState
) -> str | None:
    """All that the present set-ups allow comes first. So does a check that others wait for.

    A set-up that stays in force until it is put back may change other readings, so it comes late.
    """
    needed = _needed(catalog, wanted, results)
    awaited = {n for c in needed for n in (*catalog.check[c].requires, catalog.check[c].reference)}

    def rank(name: str) -> tuple[bool, bool, bool, float, int]:
        new = [catalog.setup[each] for each in setups.to_do(catalog.check[name].setups)]
        stays = any(setup.restore and not setup.group for setup in new)
        minutes = sum(setup.minutes for setup in new)
        return bool(new), stays, name not in awaited, minutes, catalog.check_position[name]

    return min((name for name, lack in needed.items() if lack is None), key=rank, default=None)


class Walk(SteppedWork[StepLog]):
    def __init__(self, bench: Workbench, log: StepLog, catalog: Catalog) -> None:
        others = Evidence.of_walks(bench, catalog)
        others.walked = [u for u in others.walked if serial_key(u.serial) != serial_key(log.unit)]
        super().__init__(bench, log, catalog)
        assert isinstance(log.start, WalkStart)
        self.wanted = [name for name in log.start.checks if name in catalog.check]
        self._step, self.setups = log.step, SetupState(catalog)
        self._like_others = {p.check.id: p.measure for p in others.proposals() if p.measure}
        self._chosen: Measure | None = None
        """For a bare check: what the meter's function or the typed unit says that it measures."""

    @property
    def step(self) -> Step:
        return self._step

    @property
    def results(self) -> dict[str, StepAnswer]:
        return _results(self.log.answers)

    @property
    def written(self) -> Check:
        """The check that is due, as the catalog has it."""
        return self.catalog.check[str(self.step.id)]

    @property
    def limits(self) -> Measure | None:
        """The catalog's for the check that is due, or else those that the other units give."""
        written = self.written
        return written.measure if has_limits(written.measure) else self._like_others.get(written.id)

    @property
    def needs_quantity(self) -> bool:
        return is_bare(self.written) and self.limits is None

    @property
    def check(self) -> Check | None:
        if self.ended:
            return None
        written, measure = self.written, self.limits
        if measure is None:
            bare = written.measure or self._chosen
            measure = bare and Unlimited.of(bare)
        elif written.reference:
            measure = measure.against(value_of(written.reference, self.results) or 0)
        return written.model_copy(update={"measure": measure})

    @property
    def is_required(self) -> bool:
        return any(self.step.id in check.requires for check in self.catalog.checks)

    @property
    def checks_left(self) -> int:
        """With the one that is due."""
        needed = _needed(self.catalog, self.wanted, self.results).values()
        return sum(lack is None or lack.check not in self.results for lack in needed)

    @property
    def left_out(self) -> dict[str, Lack]:
        """The checks that cannot be made, each with what it lacks."""
        results = self.results
        needed = _needed(self.catalog, self.wanted, results).items()
        return {name: lack for name, lack in needed if lack and lack.check in results}

    def measure_as(self, quantity: str | None) -> None:
        """Say what the bare check that is due measures."""
        self._chosen = Measure(quantity=quantity, unit="") if quantity else None

    def plain(self, text: str) -> str:
        """A typed line as `answer` takes it. For a bare check, its unit chooses the quantity."""
        if answer_word(text) in (*WALK.results["check"], "undo", "", "read", "confirm"):
            return text
        if self.needs_quantity:
            quantity, text = typed_quantity(text)
            self.measure_as(quantity)
        elif self.check and (measure := self.check.measure):
            with contextlib.suppress(FieldkitError):
                quantity, reading = typed_quantity(text)
                return reading if quantity == measure.quantity else text
        return text

    def understand(self, text: str) -> Answer:
        results, can_undo = WALK.results[self.step.kind], bool(self.log.answers)
        check = self.check
        if check and check.measure and answer_word(text) in ("low", "high"):
            return Answer(self.step, "fail")
        return understand(text, self.step, check, results, self._measured, can_undo=can_undo)

    def _measured(self, value: float | None) -> Answer:
        measure = self.check and self.check.measure
        assert measure
        if abs(value or 0) > LARGEST_READING:
            most = LARGEST_READING
            raise FieldkitError(_("A number may be at most {most:g} in size.", most=most))
        verdict = measure.judge(value)  # which refuses an overload that says nothing
        result = "pass" if isinstance(measure, Unlimited) else verdict
        return Answer(self.step, result, None, math.inf if value is None else value)

    def _stand(self, taken_back: list[Step]) -> None:
        def known(step: Step) -> bool:
            return step.id in self.catalog.check

        answers = [each.as_answer for each in self.log.answers if known(each.step)]
        shown = [step for step in (*taken_back, self.log.step) if known(step)]
        self.setups = setups_on_return(self.catalog, answers, shown)
        self._step, self._chosen = self.log.step, None
        needed = _needed(self.catalog, self.wanted, self.results)
        if not self.ended and needed.get(str(self.step.id), True) is not None:
            # The catalog has changed since this step was logged.
            if name := next_check(self.catalog, self.wanted, self.results, self.setups):
                self._step = Step("check", name)
            else:
                self._end_here()

    def _end_here(self) -> None:
        end = self._end(self.log.answers, self.setups)
        self._save_answer(Answer(self.step, "stop"), None, next=end)
        self._step = end

    def _take(self, answer: Answer, reading: Observation | None) -> None:
        fields: dict[str, Any] = {} if self.step == self.log.step else {"step": self.step}
        if reading and self.check and (measure := self.check.measure):
            live = None if reading.typed else self.bench.meters.view().live
            count = live.count if live else _typed_resolution(reading.typed or "", measure)
            fields |= {"quantity": measure.quantity, "resolution": min(count, LARGEST_READING)}
        given = StepAnswer(result=answer.result, reading=reading, next=self.step)
        answers = [*self.log.answers, AnsweredStep(self.step, given)]
        setups = setups_after(self.setups, answer)
        name = next_check(self.catalog, self.wanted, _results(answers), setups)
        goes_on = name and answer.result != "stop"
        following = Step("check", name) if goes_on else self._end(answers, setups)
        self._save_answer(answer, reading, next=following, **fields)
        self._step, self.setups, self._chosen = following, setups, None

    def _end(self, answers: Sequence[AnsweredStep], setups: SetupState) -> Step:
        results = _results(answers)
        whole = all(n in results and results[n].result in ("pass", "fail") for n in self.wanted)
        faulty = any(each.result == "fail" and not each.reading for each in results.values())
        outcome = "faulty" if faulty else "complete" if whole else "incomplete"
        return replace(Step("end", outcome=outcome), restore=setups.to_restore)

    def _alongside(self, content: FollowUp, record_id: str) -> None:
        if isinstance(content, StepAnswer) and content.next.kind == "end":
            renew_case(self.bench, self.catalog, self.log)


def _results(answers: Sequence[AnsweredStep]) -> dict[str, StepAnswer]:
    return {str(each.step.id): each.answer for each in answers}


def resume_walk(bench: Workbench, catalog: Catalog, serial: str) -> Walk | None:
    """The walk that this laptop left open on a unit, if there is one."""
    for log in reversed(standing_walks(bench, catalog, serial)):
        if log.is_open and is_own(bench, log.last_move):
            walk = Walk(bench, log, catalog)
            walk.resume()
            return walk
    return None


def start_walk(
    bench: Workbench, catalog: Catalog, serial: str, checks: Sequence[str], *, again: bool = False
) -> Walk | None:
    """A walk of those checks that the unit lacks, or of all of them `again`. None if none is."""
    measured = Evidence.of_walks(bench, catalog).catalog
    for unit in () if again else good_units(standing_walks(bench, catalog, serial)).values():
        lacking = set(unit.lacking(measured))
        checks, serial = [name for name in checks if name in lacking], unit.serial
    if (first := next_check(catalog, checks, {}, SetupState(catalog))) is None:
        return None
    start = WalkStart(
        number=next_number(bench, catalog.id, serial),
        checks=tuple(checks),
        technician=bench.settings.technician,
        next=Step("check", first),
    )
    bench.logbook.add(root := start.event(catalog.id, serial))
    (log,) = fold(root, ()).branches
    assert isinstance(log, StepLog)
    return Walk(bench, log, catalog)
