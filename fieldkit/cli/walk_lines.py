"""The walk of a good unit by lines. Every line that is read is followed by one step."""

from collections.abc import Iterator
from typing import Any

from fieldkit.catalog.limits import Unlimited
from fieldkit.cli.lines import CAPTURE_SECONDS, read_answer
from fieldkit.cli.output import print_json, say, warn
from fieldkit.cli.work_lines import (
    Answering,
    instruction_fields,
    meter_reading,
    say_facts,
    say_instructions,
)
from fieldkit.diagnosis.answers import answer_list, answer_word
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.logbook.kinds import Observation
from fieldkit.present import limits as words
from fieldkit.workbench.walk import Walk

FUNCTION_SECONDS = 6
UNLIMITED_SECONDS = 8
"""With no limits, any small reading may be that of loose leads, and waits this long to be asked."""


class _WalkAnswering(Answering):
    def __init__(self, walk: Walk, as_json: bool) -> None:
        super().__init__(walk, as_json)
        self._walk = walk

    def take(self, line: str) -> str:
        before = self._walk.check
        try:
            line = self._walk.plain(line)
        except FieldkitError as error:
            self.question = ""
            self._questioning.forget()
            warn(str(error))
            return ""
        if self._walk.check != before:  # a reading that was held back is of another quantity
            self._questioning.forget()
        return super().take(line)

    def _from_meter(self, line: str) -> Observation | None:
        walk, meters = self._walk, self._walk.bench.meters
        if walk.needs_quantity and answer_word(line) in ("", "read"):
            walk.measure_as(None)
            if meter := meters.meter_for_any(walk.written):
                walk.measure_as(meters.function(meter, FUNCTION_SECONDS))
        unlimited = walk.check and isinstance(walk.check.measure, Unlimited)
        return meter_reading(walk, line, UNLIMITED_SECONDS if unlimited else CAPTURE_SECONDS)


def _prompts(walk: Walk) -> Iterator[str]:
    check, meters = walk.check, walk.bench.meters
    assert check
    if walk.needs_quantity:
        yield _("Type the reading with its unit, such as 4.98 V DC. Or judge it: pass or fail.")
        yield _("Other answers: skip, undo and stop.")
        if meters.meter_for_any(check):
            yield _("Or set the meter's function, put the probes on, and then press Enter.")
        return
    if check.measure is None:
        answers = answer_list([*(check.outcomes or ("pass", "fail")), "skip", "undo", "stop"])
        yield _("Type one of: {answers}.", answers=answers)
    else:
        yield _("Type the reading, or answer pass, fail, skip, undo or stop.")
    if meters.serves(check):
        yield _("Or put the probes on, and then press Enter.")


def _step_json(walk: Walk, question: str) -> dict[str, Any]:
    extras: dict[str, Any] = {
        "question": question,
        "last": walk.log.answers and words.answer_json(walk.log.answers[-1]),
    }
    if walk.ended:
        extras["left_out"] = {name: lack.model_dump() for name, lack in walk.left_out.items()}
    else:
        measure = None if walk.needs_quantity else walk.check and walk.check.measure
        extras |= instruction_fields(words.walk_instructions(walk))
        extras |= {"setups": walk.setups.to_do(walk.written.setups), "left": walk.checks_left}
        extras["quantity"] = measure and measure.quantity
    return walk.step.as_data() | {key: value for key, value in extras.items() if value}


def _show(walk: Walk, as_json: bool, question: str = "") -> None:
    if as_json:
        print_json(_step_json(walk, question))
    elif walk.ended:
        say()
        say_facts([*words.end_facts(walk), *words.restore_facts(walk)])
        say()
    elif not question:
        say_instructions(words.walk_instructions(walk))
        say("  " + _("Checks left: {count}", count=walk.checks_left))
        for prompt in _prompts(walk):
            say(f"  {prompt}")


def run_walk(walk: Walk, as_json: bool) -> None:
    _show(walk, as_json)
    answering = _WalkAnswering(walk, as_json)
    while not walk.ended:
        if answering.take(read_answer()) not in ("", "undo") and not as_json:
            say(f"  -> {words.answer_line(walk.catalog, walk.log.answers[-1])}")
        _show(walk, as_json, answering.question)
    walk.bench.meters.watch(None)
