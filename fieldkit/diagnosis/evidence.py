"""What a job has found so far: a fold over its situation and its answers."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fieldkit.diagnosis.bits import Flags, as_mask
from fieldkit.diagnosis.casebook import difference
from fieldkit.diagnosis.model import Model
from fieldkit.diagnosis.scales import excludes
from fieldkit.diagnosis.steps import Answer, Situation, Step

# A result that persists is no slip, so asking again would teach nothing.
MOST_AGREEING, MOST_AGREEING_OVER_REPLACEMENTS = 2, 3
MOST_REPEATS = 4  # of one check between replacements, whatever it gives


class Clue(NamedTuple):
    """A symptom, a check's result, or a test of the whole unit."""

    source: Literal["symptom", "check", "verify"]
    id: str | None
    failed: bool
    replaced: int
    """How many replacements came before it."""
    check: int = -1
    code: int = -1
    """For a check: its position, and what is known of its result."""


def _failed_before_a_repair_by_hand(answers: Sequence[Answer]) -> set[int]:
    """The places of the failed results that a repair outside the catalog may have put right.

    The model cannot say which they are, so they must not go on accusing its parts.
    """
    stale: set[int] = set()
    failing: dict[str | None, list[int]] = {}
    for at, answer in enumerate(answers):
        if answer.repair.cause:
            stale.update(*failing.values())
        elif (answer.step.kind, answer.result) == ("check", "fail"):
            failing.setdefault(answer.step.id, []).append(at)
        elif (answer.step.kind, answer.result) == ("check", "pass"):
            failing.pop(answer.step.id, None)
    return stale


class Evidence:
    def __init__(self, model: Model, situation: Situation, answers: Sequence[Answer]) -> None:
        self.model, catalog = model, model.catalog
        self.clues: list[Clue] = []
        self.results: dict[int, list[Clue]] = {}
        """The clues of each check that was made."""
        self.since_contradiction: list[Clue] = []
        self.replaced: list[int] = []
        self.found: set[int] = set()
        """Those of the replaced parts that the technician saw to be faulty."""
        self.causes: list[str] = []
        """What was mended outside the catalog since the unit last failed its test."""
        self.readings: dict[str, float | str] = {}
        """What this job has read since its last replacement, by check."""
        self.skipped: set[int] = set()
        """Checks that cannot be made in this job."""
        self.unsure: set[int] = set()
        self.no_spare = np.zeros(model.size, bool)
        self.to_order = {catalog.links.position[name] for name in situation.out_of_stock}
        """Those of the parts with no spare for which the job may wait."""
        # Each failure of the catalog and a healthy unit: what it is now, and whether it still fits.
        self._rows = np.arange(model.wiring.healthy + 1)
        self._fits = np.ones(len(self._rows), bool)

        if situation.instruments is not None:
            at_hand = set(situation.instruments)
            self.skipped = {i for i, c in enumerate(catalog.checks) if {*c.instruments} - at_hand}
        if situation.spares is not None:
            spares = situation.spares
            self.no_spare[:] = [not (s.setting or s.id in spares) for s in catalog.subsystems]
        self.no_spare[[*self.to_order]] = True
        for name in situation.symptoms:
            self._add(Clue("symptom", name, True, 0), model.wiring.causes(name)[self._rows])
        known = [Answer(Step("check", name), result) for name, result in situation.known.items()]
        answers = [*situation.reported, *answers]
        stale = _failed_before_a_repair_by_hand([*known, *answers])
        for at, answer in enumerate(known):
            if at not in stale:
                self._check(answer)
        for at, answer in enumerate(answers, len(known)):
            if at not in stale:
                self._take(answer)

    def _take(self, answer: Answer) -> None:
        model, step, result = self.model, answer.step, answer.result
        if answer.renewed:
            self._replace(answer.renewed, seen=step.found or result == "found")
        elif answer.repair.cause:
            self.causes.append(answer.repair.cause)
            self.readings.clear()
        elif answer.chosen and answer.chosen.kind == "check":
            check = model.catalog.check_position[str(answer.chosen.id)]
            self.skipped.discard(check)
            self.unsure.discard(check)
        elif step.kind == "verify" and result in ("pass", "fail"):
            clue = Clue("verify", None, result == "fail", len(self.replaced))
            self._add(clue, (self._rows != model.wiring.healthy) == clue.failed)
            self.causes = [] if clue.failed else self.causes
        elif step.kind == "check" and step.id:
            if result in ("pass", "fail"):
                self._check(answer)
                self.readings[step.id] = answer.reading
            elif result in ("skip", "unsure"):
                check = model.catalog.check_position[step.id]
                (self.skipped if result == "skip" else self.unsure).add(check)
        elif step.kind == "replace" and result in ("skip", "no-spare"):
            part = model.catalog.links.position[str(step.id)]
            self.no_spare[part] = True
            (self.to_order.discard if result == "skip" else self.to_order.add)(part)

    def _replace(self, name: str, *, seen: bool) -> None:
        part = self.model.catalog.links.position[name]
        self.replaced.append(part)
        self.found |= {part} if seen else set()
        self._rows = self.model.after_replacing(part, self._rows)
        self.readings.clear()
        self.unsure.clear()

    def _check(self, answer: Answer) -> None:
        model, name, value = self.model, str(answer.step.id), answer.value
        check, reference = model.catalog.check_position[name], model.catalog.check[name].reference
        if value is not None and reference:
            value = difference(value, self.readings.get(reference))
        code = model.scales.word_code(check, answer.outcome or answer.result)
        if value is not None and model.scales.measured[check]:
            code = int(model.scales.cells(np.array([check]), np.array([value]))[0])
        if code is None:
            return
        clue = Clue("check", name, answer.result == "fail", len(self.replaced), check, code)
        self.results.setdefault(check, []).append(clue)
        expected = model.wiring.expects[self._rows, check]
        self._add(clue, ~excludes(expected, model.scales.outcome[check, code]))

    def _add(self, clue: Clue, fits: Flags) -> None:
        self.clues.append(clue)
        self._fits &= fits
        if self.contradictory:
            self.since_contradiction.append(clue)

    @property
    def unverified(self) -> bool:
        """Whether the whole unit has not been tested since the last replacement."""
        count = len(self.replaced)
        return bool(count) and not any(
            clue.source == "verify" and clue.replaced == count for clue in self.clues
        )

    # By the catalog taken at its word

    @property
    def suspects(self) -> int:
        """The single failures that fit every clue, as bits."""
        return as_mask(self._fits[:-1])

    @property
    def healthy(self) -> bool:
        """Whether a healthy unit fits every clue."""
        return bool(self._fits[-1])

    @property
    def contradictory(self) -> bool:
        """No single failure, and no healthy unit, fits every clue."""
        return not self._fits.any()

    @property
    def half_mended(self) -> bool:
        """Whether a suspect has been replaced, which leaves the parts that it destroyed."""
        return bool((self._fits & (self._rows != np.arange(len(self._rows)))).any())

    # Which checks can be asked for

    def has_passed(self, check: int) -> bool:
        return bool(self.results.get(check)) and not self.results[check][-1].failed

    def made_now(self, check: int) -> list[Clue]:
        """A check's results on the unit as it now is."""
        return [clue for clue in self.results.get(check, ()) if clue.replaced == len(self.replaced)]

    def _keeps_agreeing(self, check: int) -> bool:
        def agree(results: list[Clue], count: int) -> bool:
            return len(results) >= count and len({clue.failed for clue in results[-count:]}) == 1

        now = self.made_now(check)
        return (
            len(now) >= MOST_REPEATS
            or agree(now, MOST_AGREEING)
            or agree(self.results[check], MOST_AGREEING_OVER_REPLACEMENTS)
        )

    def waits_for(self, check: int) -> list[int] | None:
        """The checks to make before this one, in order. None if it must not be made at all."""
        if check not in self._waits:
            self._waits[check] = self._find_waits(check)
        return self._waits[check]

    @cached_property
    def _waits(self) -> dict[int, list[int] | None]:
        return dict.fromkeys(self.skipped | self.unsure)

    def may_be_chosen(self, check: int) -> bool:
        """Whether its prerequisites allow a check, even if it was skipped."""
        return self._find_waits(check) is not None

    def _find_waits(self, check: int) -> list[int] | None:
        catalog, first = self.model.catalog, []
        required = [catalog.check_position[name] for name in catalog.checks[check].requires]
        needed = [other for other in required if not self.has_passed(other)]
        if any(
            self.made_now(o) or (self.results.get(o) and self._keeps_agreeing(o)) for o in needed
        ):
            return None
        if (reference := catalog.checks[check].reference) and reference not in self.readings:
            needed.append(catalog.check_position[reference])
        for other in needed:
            if (before := self.waits_for(other)) is None:
                return None
            first += [*before, other]
        return list(dict.fromkeys(first))

    @cached_property
    def at_hand(self) -> Flags:
        """Per check, whether it can be asked for, now or after its prerequisites."""
        at_hand = np.ones(len(self.model.catalog.checks), bool)
        at_hand[[*self.skipped, *self.unsure]] = False
        at_hand[[check for check in self.model.waiting if self.waits_for(check) is None]] = False
        at_hand[[check for check in self.results if self._keeps_agreeing(check)]] = False
        return at_hand
