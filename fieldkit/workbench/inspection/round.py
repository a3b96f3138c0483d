"""A round of inspection: each answer is judged, and is on the disk before the next step shows."""

from collections.abc import Mapping
from typing import Any

from fieldkit.catalog import Catalog, Check
from fieldkit.catalog.measure import exact_sum
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.job import answer_list, answer_word
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.inspections import RoundLog
from fieldkit.reliability.wear import condition, wear
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection import route
from fieldkit.workbench.inspection.history import Finding, findings
from fieldkit.workbench.inspection.trends import renewals
from fieldkit.workbench.observation import Observation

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
        self.setups = route.setups_on_return(self.catalog, self.log)
        if self.step["kind"] == "check":
            self.step = route.check_step(self.catalog, route.subject(self.step), self._answers)

    @property
    def setups_to_do(self) -> tuple[str, ...]:
        return self.setups.to_do(route.needed_setups(self.catalog, self.step))

    @property
    def to_restore(self) -> tuple[str, ...]:
        """What to undo before the unit leaves the round at this step, as it does for a job."""
        if self.step["kind"] == "end":
            return tuple(self.step.get("restore", ()))
        return route.setups_after(self.setups, self.step, "stop").to_restore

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
        name = route.subject(step)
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
        return route.standing_answers(self.log, self._repairs)

    @property
    def _reference(self) -> float | None:
        name = self.catalog.check[self.step["id"]].reference
        return route.value_in(self._answers[name]) if name else None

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
        name, kind = route.subject(self.step), "answer"
        if data["result"] == "done":
            kind, data["subsystem"] = "service", name
        elif data["result"] in ("pass", "fail") and self.log.hours in self._renewals()[name]:
            data["fresh"] = True
        if self._repairs:
            data["repairs"] = self._repairs
        if self.step != self.log.step:
            data["step"] = self.step
        setups = route.setups_after(self.setups, self.step, data["result"])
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
        answers, order = route.standing_answers(after, self._repairs), self.log.start.data["order"]
        ahead = order[order.index(name) + ("before" not in self.step) :]
        found: dict[str, Any] = {}
        for coming in ahead if data["result"] != "stop" else ():
            check = self.catalog.check[str(self.catalog.subsystem[coming].parameter)]
            lack = route.first_lack(self.catalog, check, answers)
            if lack is None or lack.check not in answers:
                return found | {"next": route.check_step(self.catalog, coming, answers)}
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
