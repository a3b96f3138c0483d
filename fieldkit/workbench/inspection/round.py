"""A round of inspection: each answer is judged, and is on the disk before the next step shows."""

from collections.abc import Mapping
from typing import Any

from fieldkit.catalog import Catalog, Check
from fieldkit.diagnosis.job import answer_list, answer_word
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.fleet import Fleet
from fieldkit.logbook.inspections import RoundLog
from fieldkit.reliability.wear import condition, wear
from fieldkit.text import shortened
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.inspection.history import Finding, findings
from fieldkit.workbench.inspection.trends import renewals
from fieldkit.workbench.observation import Observation

# What each kind of step takes. `stop` ends the round there.
RESULTS = {"check": ("pass", "fail", "skip", "stop"), "service": ("done", "skip", "stop")}


class Round:
    def __init__(self, bench: Workbench, log: RoundLog, catalog: Catalog) -> None:
        self.bench, self.log, self.catalog = bench, log, catalog
        self.unit = str(log.start.unit)

    @property
    def step(self) -> Mapping[str, Any]:
        return self.log.step

    @property
    def findings(self) -> list[Finding]:
        return findings(self.catalog, self.log)

    @property
    def last_finding(self) -> Finding | None:
        """That which the last answer was about."""
        return self.finding(self.log.entries[-1].step) if self.log.entries else None

    def finding(self, step: Mapping[str, Any]) -> Finding:
        """That of the subsystem which a check or a service is about."""
        name = step.get("subsystem", step["id"])
        return next(finding for finding in self.findings if finding.subsystem.id == name)

    @property
    def check(self) -> Check | None:
        """The check that the round waits for, if it waits for one."""
        return self.catalog.check[self.step["id"]] if self.step["kind"] == "check" else None

    def interpret(self, text: str) -> str | Observation:
        """The word or the reading that an answer to this step is."""
        word, allowed = answer_word(text), (*RESULTS.get(self.step["kind"], ()), "undo")
        if word == "undo" and not self.log.entries:
            raise FieldkitError(_("There is nothing to undo."))
        if word in allowed:
            return word
        if self.check and (measure := self.check.measure):
            measure.judge(value := measure.read(text))  # refuses an overload that says nothing
            return Observation(value, measure.unit, typed=text.strip())
        raise FieldkitError(
            _(
                '"{text}" is not an answer to this step. Type one of: {answers}.',
                text=shortened(text.strip()),
                answers=answer_list(allowed),
            )
        )

    def answer(self, text: str) -> None:
        """Log a word or a typed reading. `pass` and `fail` leave the wear unknown."""
        if isinstance(meant := self.interpret(text), Observation):
            self.accept(meant)
        elif meant == "undo":
            self._extend("undo", {})
        else:
            self._log({"result": meant} | ({"condition": "failed"} if meant == "fail" else {}))

    def accept(self, reading: Observation) -> None:
        """Log a reading for the check that the round waits for."""
        assert self.check and self.check.measure
        worn = wear(self.check.measure, reading.value)
        state = condition(worn, self.finding(self.step).level)
        verdict = {"result": "fail" if state == "failed" else "pass", "condition": state}
        self._log({**verdict, "wear": worn, "reading": reading.as_data()})

    def note(self, text: str) -> None:
        if text.strip():
            self._extend("note", {"text": text.strip(), "final": self.step["kind"] == "end"})

    def known(self) -> dict[str, str]:
        """What a job can start from: results by check, less any from before a renewal since."""
        renewed = self._renewals()
        known: dict[str, str] = {}
        for step, record in self.log.entries:
            if step["kind"] == "check" and (result := record.data["result"]) in ("pass", "fail"):
                since = [hours for hours in renewed[step["subsystem"]] if hours >= self.log.hours]
                if result == "pass":
                    known.setdefault(step["id"], result)
                elif len(since) <= bool(record.data.get("fresh")):
                    known[step["id"]] = result
        return known

    @property
    def needs_job(self) -> bool:
        return "fail" in self.known().values()

    def _renewals(self) -> dict[str, list[float]]:
        return renewals(Fleet(self.bench.logbook, self.catalog.id), self.unit)

    def _log(self, data: dict[str, Any]) -> None:
        name, kind = self.step.get("subsystem", self.step["id"]), "answer"
        if data["result"] == "done":
            kind, data["subsystem"] = "service", name
        elif data["result"] in ("pass", "fail") and self.log.hours in self._renewals()[name]:
            data["fresh"] = True
        following = self._following(name, kind, data)
        self._extend(kind, {**data, "next": following, "final": following["kind"] == "end"})

    def _following(self, name: str, kind: str, data: dict[str, Any]) -> dict[str, Any]:
        if data.get("condition") == "service":
            return {"kind": "service", "id": name}
        order = self.log.start.data["order"]
        if data["result"] != "stop" and name != order[-1]:
            return check_step(self.catalog, order[order.index(name) + 1])
        after = RoundLog(self.log.start, self.log.last, self.step, [*self.log.entries])
        after.apply(self.log.last.child(kind, {**data, "next": {}}))
        return _end(findings(self.catalog, after))

    def _extend(self, kind: str, data: Mapping[str, Any]) -> None:
        if self.log.void:
            raise FieldkitError(_("This inspection was voided. Start another."))
        self.log.apply(self.bench.logbook.extend(self.log.last, kind, data))


def check_step(catalog: Catalog, name: str) -> dict[str, Any]:
    return {"kind": "check", "id": catalog.subsystem[name].parameter, "subsystem": name}


def _end(found: list[Finding]) -> dict[str, Any]:
    failed = [finding.subsystem.id for finding in found if finding.condition == "failed"]
    outcomes = {
        "failed": failed,
        "service-due": any(f.condition == "service" and not f.serviced for f in found),
        "incomplete": any(f.result != "pass" for f in found),
        "serviced": any(f.serviced for f in found),
    }
    outcome = next((name for name, holds in outcomes.items() if holds), "good")
    return {"kind": "end", "outcome": outcome} | ({"failed": failed} if failed else {})
