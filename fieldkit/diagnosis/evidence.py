"""What a job has found so far: a fold over its situation and its answers."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.diagnosis.equipment import SLIP, Equipment, Flags
from fieldkit.diagnosis.steps import Answer, Situation


class Finding(NamedTuple):
    """A symptom, a check's result, or a test of the whole unit."""

    source: Literal["symptom", "check", "verify"]
    id: str | None
    failed: bool
    detects: int
    """The subsystems that could have made it fail, which leaves out those already replaced."""
    replaced: int
    """How many replacements came before it."""
    false_pass: float = SLIP
    false_fail: float = SLIP


class Evidence:
    def __init__(self, equipment: Equipment, situation: Situation, answers: Sequence[Answer]):
        self.equipment = equipment
        catalog = equipment.catalog
        self.findings: list[Finding] = []
        self.since_contradiction: list[Finding] = []
        self.replaced: list[int] = []
        self.setups_done = 0
        self.skipped: set[int] = set()
        """Checks that cannot be made in this job."""
        self.unsure: set[int] = set()
        self.repeats: Counter[int] = Counter()
        """How often each check was made on the unit as it now is."""
        self.no_spare = 0
        self.suspects = self._original = (1 << equipment.size) - 1
        """The single faults that fit every finding."""
        self.healthy = True
        """Whether a healthy unit fits every finding."""

        if situation.instruments is not None:
            at_hand = set(situation.instruments)
            self.skipped = {i for i, c in enumerate(catalog.checks) if {*c.instruments} - at_hand}
        if situation.spares is not None:
            stocked = (s.id for s in catalog.subsystems if s.setting or s.id in situation.spares)
            self.no_spare = self._original & ~catalog.links.mask(stocked)
        for name in situation.symptoms:
            causes = catalog.links.mask(catalog.symptom[name].causes)
            self._find(Finding("symptom", name, True, causes, 0))
        for name, result in situation.known.items():
            self._check(name, result)
        for answer in answers:
            self._take(answer)

    @property
    def contradictory(self) -> bool:
        """No single fault, and no healthy unit, fits every finding."""
        return not self.suspects and not self.healthy

    @property
    def at_hand(self) -> Flags:
        """Per check, whether it can be asked for now."""
        at_hand = np.ones(len(self.equipment.minutes), bool)
        at_hand[[*self.skipped, *self.unsure]] = False
        return at_hand

    @property
    def replaceable(self) -> int:
        return self._original & ~self.no_spare

    def _take(self, answer: Answer) -> None:
        step, result = answer
        if step.kind == "verify" and result in ("pass", "fail"):
            failed = result == "fail"
            self._find(Finding("verify", None, failed, self._original, len(self.replaced)))
        elif step.kind == "check" and step.id:
            index = self.equipment.check_position[step.id]
            if result in ("pass", "fail", "unsure"):
                self.setups_done |= self.equipment.problem.checks[index].setups
            if result in ("pass", "fail"):
                self._check(step.id, result)
            elif result in ("skip", "unsure"):
                (self.skipped if result == "skip" else self.unsure).add(index)
        elif step.kind == "replace" and step.id:
            index = self.equipment.position[step.id]
            if result == "skip":
                self.no_spare |= 1 << index
            elif result == "done":
                self.replaced.append(index)
                self._original &= ~(1 << index)
                self.repeats.clear()
                self.unsure.clear()

    def _check(self, name: str, result: str) -> None:
        equipment, index = self.equipment, self.equipment.check_position[name]
        self.repeats[index] += 1
        detects = equipment.problem.checks[index].detects & self._original
        errors = equipment.false_pass[index], equipment.false_fail[index]
        self._find(Finding("check", name, result == "fail", detects, len(self.replaced), *errors))

    def _find(self, finding: Finding) -> None:
        self.findings.append(finding)
        self.suspects &= finding.detects if finding.failed else ~finding.detects
        self.healthy &= not finding.failed
        if self.contradictory:
            self.since_contradiction.append(finding)

    def cleared_a_check(self) -> set[int]:
        """The replaced subsystems after which a check that had failed was seen to pass."""
        credited: set[int] = set()
        previous: dict[str | None, Finding] = {}
        for finding in self.findings:
            if finding.source == "check":
                before, previous[finding.id] = previous.get(finding.id), finding
                if before and before.failed and not finding.failed:
                    between = self.replaced[before.replaced : finding.replaced]
                    credited.update([s for s in between if before.detects >> s & 1][-1:])
        return credited
