"""A job or an inspection by lines, for a person or for a program.

Every line that is read is followed by one step; after a refusal, by the same one. Only `wait` and
`drop`, which end the run, are followed by none.
"""

import shlex
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from fieldkit.catalog import Catalog
from fieldkit.cli.lines import CAPTURE_SECONDS, LONGEST_LINE, ask, read_answer
from fieldkit.cli.output import print_json, print_listing, print_table, say, warn
from fieldkit.diagnosis.answers import Questioning, answer_list, answer_word, outcome_named
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.judgement import alternatives, symptoms_named
from fieldkit.diagnosis.steps import Answer
from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.logbook.kinds import Observation
from fieldkit.logbook.threads import WorkLog
from fieldkit.present import inspection as words
from fieldkit.present import past, reasons
from fieldkit.present.instructions import Instructions, job_instructions, restore_details
from fieldkit.present.job import job_record, step_headers, step_line
from fieldkit.present.self_report import report_facts, result_words, source_words
from fieldkit.present.spares import comes_back_lines, stock_line, waiting_line
from fieldkit.present.work import outcome_words, reading_words
from fieldkit.quantities import hours_text
from fieldkit.workbench.findings import modules
from fieldkit.workbench.inspection import Inspection, job_from
from fieldkit.workbench.jobs import LoggedJob
from fieldkit.workbench.self_report import NoVerdict, SelfReport
from fieldkit.workbench.units import known_unit
from fieldkit.workbench.wear import wear_trends
from fieldkit.workbench.work import SteppedWork

_JOB_PROMPTS = {
    "check": N_("Answer pass, fail, skip, unsure, undo, why or options."),
    "replace": N_("Answer done, wait, skip, undo, why or options."),
    "verify": N_("Answer pass, fail, undo or options."),
}


def instruction_fields(told: Instructions) -> dict[str, Any]:
    """What JSON adds to a step, for a program that shows it to a person."""
    fields = {"title": told.title, "limits": told.limits, "warnings": told.warnings}
    fields["outcomes"] = tuple(name for name, _title in told.outcomes)
    return {key: value for key, value in fields.items() if value}


def say_facts(facts: Iterable[tuple[str, str]], indent: str = "") -> None:
    for label, text in facts:
        say(f"{indent}{label}: {text}")


def say_instructions(told: Instructions, *, pause: bool = True) -> None:
    say(f"\n{told.title}")
    for warning in told.warnings:
        say("  " + _("WARNING: {text}", text=warning))
    if told.warnings and pause and sys.stdin.isatty():
        say("  " + _("Press Enter when you have read the warning."))
        read_answer()
    say_facts(told.details, "  ")
    if told.limits:
        say("  " + _("Passes: {limits}", limits=told.limits))


class _Asked(FieldkitError):
    """The step comes again with this question."""


def meter_reading(work: SteppedWork[Any], line: str, seconds: float) -> Observation | None:
    """The meter's reading, if the line asks for it: an empty one, `read`, or `confirm`."""
    word, check = answer_word(line), work.check
    if not (word in ("", "read", "confirm") and check and work.bench.meters.serves(check)):
        if word == "read" and check and check.measure:
            raise FieldkitError(_("Nothing is connected that can read this. Answer yourself."))
        return None
    from fieldkit.workbench.meters import Unconfirmed

    try:
        reading = work.bench.meters.capture(check, seconds, confirmed=word == "confirm")
    except Unconfirmed as question:
        raise _Asked(
            _("{question} Type confirm if so, or read to try again.", question=question)
        ) from None
    value, source = reading_words(reading)
    warn("  " + _("Read {value}, from {source}.", value=value, source=source))
    return reading


def take_own_result(work: LoggedJob) -> str:
    """Read the check that is due from the unit. Returns its result, or nothing after a doubt."""
    check = work.check
    assert check
    try:
        own = work.unit_reader()(None)
    except NoVerdict as doubt:
        warn(
            _("No verdict from the unit. {reason} Read it again, or answer yourself.", reason=doubt)
        )
        return ""
    work.accept_own(own)
    source = source_words(work.log.answers[-1].answer.report)
    value = result_words(check, own.answer)
    warn("  " + _("Read {value}, from {source}.", value=value, source=source))
    return own.answer.result


class Answering:
    """Turns lines into the answers of one job, inspection or walk."""

    def __init__(self, work: SteppedWork[Any], as_json: bool) -> None:
        self._work, self._questioning = work, Questioning(for_a_person=not as_json)
        self.question = ""
        """Why the last line was held back, if its reading is in doubt."""

    def take(self, line: str) -> str:
        """Returns the result, or nothing for a refusal. One that cannot be saved ends the run."""
        work, line, self.question = self._work, self._questioning.answer_for(line), ""
        if (
            answer_word(line) in ("", "read")
            and isinstance(work, LoggedJob)
            and work.unit_can_answer
        ):
            self._questioning.forget()
            return take_own_result(work)
        try:
            reading = self._from_meter(line)
            answer = None if reading else self._understood(line)
        except FieldkitError as error:
            self.question = str(error) if isinstance(error, _Asked) else ""
            if not self.question:  # `confirm` must never accept what is no longer asked about
                self._questioning.forget()
            warn(str(error))
            return ""
        self._questioning.forget()
        if reading:
            work.accept(reading)
        else:
            work.answer(line)
        return answer.result if answer else work.log.answers[-1].answer.result

    def _from_meter(self, line: str) -> Observation | None:
        return meter_reading(self._work, line, CAPTURE_SECONDS)

    def _understood(self, line: str) -> Answer:
        answer = self._work.understand(line)
        if doubt := self._questioning.doubt(line, answer, self._work.check):
            how = _("Type the reading again, or confirm to keep it as it is.")
            raise _Asked(f"{doubt.question} {how}")
        return answer


# Jobs


def tell_report(report: SelfReport, known: Mapping[str, str]) -> None:
    """What the unit said of itself. It goes beside the steps, so that JSON stays alone."""
    if facts := report_facts(report, known):
        warn(_("The unit's own report"))
        for label, text in facts:
            warn(f"  {label}: {text}")


def say_step(job: Job, *, pause: bool = True) -> None:
    for remark in filter(None, [reasons.surprise(job), reasons.advice(job)]):
        say(f"\n{remark}")
    say_instructions(job_instructions(job), pause=pause)
    if job.step.kind != "verify":
        suspects = [f"{name} {chance}" for name, chance in reasons.leading_suspects(job, 3)]
        say(f"  {reasons.suspects_heading(job)}: {', '.join(suspects)}")
    say("  " + _("About {minutes:.0f} min to go", minutes=job.minutes_left))


def say_answer(work: LoggedJob) -> None:
    """What the last answer was taken to mean."""
    say(f"  -> {step_line(work.catalog, work.log.answers[-1]).answer}")


def say_job(catalog: Catalog, log: WorkLog) -> None:
    record = job_record(catalog, log)
    to_put_back = [fact for fact in record.facts if fact[0] == _("Put back")]
    facts = [fact for fact in record.facts if fact not in to_put_back]
    say_facts([(_("Outcome"), record.outcome), *facts])
    if record.steps:
        say()
        print_table(step_headers(), record.steps, "lllll")
    if to_put_back:  # last, where a long table cannot push it off the screen
        say()
        say_facts(to_put_back)


def _job_prompt(job: Job) -> str:
    prompt = _(_JOB_PROMPTS[job.step.kind])
    if (check := job.check) and check.outcomes:
        others = answer_list(["skip", "unsure", "undo", "why", "options"])
        answers = ", ".join([*map(check.outcome_title, check.outcomes), others])
        prompt = _("Type one of: {answers}.", answers=answers)
    if reasons.advice(job):
        prompt += " " + _("To give the job up, type {word}.", word=answer_list(["escalate"]))
    return prompt


def _alternatives_json(work: LoggedJob) -> dict[str, Any]:
    options = [
        each.step.as_data() | {"minutes": each.minutes, "chance": each.chance}
        for each in alternatives(work.job.state)
    ]
    causes = [{"cause": cause.text, "jobs": cause.jobs} for cause in past.known_causes(work)]
    return {"options": options, "causes": causes}


def _say_alternatives(work: LoggedJob) -> None:
    rows = [
        (
            f"{answer_list([each.step.kind])} {each.step.id}",
            *reasons.alternative_words(work.job, each),
        )
        for each in alternatives(work.job.state)
    ]
    found, other = answer_list(["found"]), answer_list(["other"])
    rows += [
        (f"{found} {other} {cause.text}", "", past.cause_detail(cause))
        for cause in past.known_causes(work)
    ]
    print_table([_("What to type"), _("Step"), ""], rows, "lll")
    say(
        _(
            "If you have found and mended the fault, type found and the part, or found other and "
            "the cause. Other answers: verify, intermittent, escalate, and drop for a job that "
            "was opened by mistake."
        )
    )


def _job_json(work: LoggedJob, question: str, order: str) -> dict[str, Any]:
    job = work.job
    fields = {} if work.ended else instruction_fields(job_instructions(job))
    remarks = {
        "surprise": reasons.surprise(job),
        "advice": reasons.advice(job),
        "question": question,
        "why": order == "why" and reasons.why(job),
        "past": not job.answers and [": ".join(fact) for fact in past.opening_facts(work)],
        "from_unit": work.unit_can_answer,
        "replaced_before": past.replaced_before(work),
    }
    fields |= {key: text for key, text in remarks.items() if text}
    fields |= {} if work.in_stock is None else {"in_stock": work.in_stock}
    return job.step.as_data() | fields | (_alternatives_json(work) if order == "options" else {})


def _show_job(work: LoggedJob, as_json: bool, question: str = "", order: str = "") -> None:
    """`order` is `why` or `options`, if the last line asked for one of those."""
    job = work.job
    if as_json:
        print_json(_job_json(work, question, order))
    elif order == "why":
        say(f"  {reasons.why(job)}")
    elif order == "options":
        _say_alternatives(work)
    elif work.ended:
        say(f"\n{reasons.surprise(job)}".rstrip())
        say_job(work.catalog, work.log)
    elif not question:  # a question stays on the last line, where it will be read
        say_step(job)
        remarks = past.causes_hint(work), past.replaced_before(work), stock_line(work.in_stock)
        for line in filter(None, [*remarks, _job_prompt(job)]):
            say(f"  {line}")
        if work.unit_can_answer:
            say("  " + _("Or press Enter to read it from the unit."))
        elif work.check and work.bench.meters.serves(work.check):
            say("  " + _("Or type the reading, or put the probes on and then press Enter."))
        elif work.check and work.check.measure:
            say("  " + _("Or type the reading."))


def _order(work: LoggedJob, line: str) -> str:
    """`why`, `options` or `drop`, if the line is one of them and no outcome of the check."""
    word, check = answer_word(line), work.check
    is_outcome = word != "why" and check and outcome_named(check, line, ())
    return word if word in ("why", "options", "drop") and not is_outcome else ""


def _dropped(work: LoggedJob) -> bool:
    try:
        work.drop()
    except FieldkitError as error:
        warn(str(error))
        return False
    warn(_("The job is dropped, and counts for nothing."))
    return True


def run_job(work: LoggedJob, as_json: bool) -> None:
    """Until the job ends, waits for a spare, or is dropped."""
    for sentence in reasons.missing_instruments(work.job):
        warn(sentence)
    if not as_json:
        say_facts(past.opening_facts(work))
    _show_job(work, as_json)
    answering = Answering(work, as_json)
    while not work.ended:
        order = _order(work, line := read_answer())
        result = "" if order else answering.take(line)
        if result == "wait":
            warn(waiting_line(work.catalog, work.log.unit, str(work.step.id)))
            return
        if order == "drop" and _dropped(work):
            return
        if result not in ("", "undo"):
            _remark_on_answer(work, as_json)
        _show_job(work, as_json, answering.question, order)


def _remark_on_answer(work: LoggedJob, as_json: bool) -> None:
    if not as_json:
        say_answer(work)
    answer = work.log.answers[-1].answer
    if serials := [*filter(None, [answer.removed, answer.fitted])]:
        for sentence in comes_back_lines(modules(work.bench, serials)):
            warn(sentence)


def ask_symptoms(catalog: Catalog) -> list[str]:
    """Ask a person at a terminal. They answer with numbers, fault codes, ids or names."""
    listed = [*catalog.symptom]
    for number, symptom in enumerate(catalog.symptoms, 1):
        say(f"{number:>3}  {symptom.title}  {', '.join(symptom.codes)}".rstrip())
    codes = {code for symptom in catalog.symptoms for code in symptom.codes}
    by_number = {str(number): name for number, name in enumerate(listed, 1)}
    while True:
        line = ask(_("Which symptoms? Type numbers or fault codes with commas, or only Enter."))
        typed = [word.strip() for word in line.split(",") if word.strip()]
        try:
            return symptoms_named(
                catalog, [w if w in codes else by_number.get(w, w) for w in typed]
            )
        except FieldkitError as error:
            warn(str(error))


# Inspections


def say_inspection(work: Inspection) -> None:
    say_facts([(_("Outcome"), outcome_words(work.log)), *words.inspection_facts(work)])
    say()
    print_listing(words.parts_listing(work))


def _inspection_step_json(work: Inspection) -> dict[str, Any]:
    needs_job, last = work.needs_job, work.last_part
    extras = {
        "setups": work.setups_to_do,
        "left_out": {p.subsystem.id: words.part_json(p)["left_out"] for p in work.just_left_out},
        "restore_before_job": needs_job and not work.ended and work.to_restore,
        "last": last and words.part_json(last),
        "known": needs_job and work.known(),
    }
    fields = {} if work.ended else instruction_fields(words.inspection_instructions(work))
    fields |= {key: value for key, value in extras.items() if value}
    return {**work.step.as_data(), **fields, "inspection": work.log.id}


def _inspection_prompts(work: Inspection) -> Iterable[str]:
    if (check := work.check) is None:
        yield _("Answer done, skip, undo or stop.")
    elif check.measure is None:
        answers = answer_list([*(check.outcomes or ("pass", "fail")), "skip", "undo", "stop"])
        yield _("Type one of: {answers}.", answers=answers)
    else:
        yield _("Type the reading, or answer pass, fail, skip, undo or stop.")
    if check and work.bench.meters.serves(check):
        yield _("Or put the probes on, and then press Enter.")
    if work.needs_job:
        yield _("Or answer job, to mend the failure now.")


def _show_inspection(work: Inspection, as_json: bool, question: str = "") -> None:
    if as_json:
        print_json(_inspection_step_json(work) | ({"question": question} if question else {}))
    elif work.ended:
        say()
        say_inspection(work)
        trends = wear_trends(work.bench, work.catalog, work.log.unit)
        if trends := [trend for trend in trends if trend.drift]:
            say()
            print_listing(words.wear_listing(trends))
    elif not question:
        say_facts(words.left_out_facts(work.catalog, work.just_left_out), "  ")
        say_instructions(words.inspection_instructions(work))
        for prompt in _inspection_prompts(work):
            say(f"  {prompt}")


def _job_command(work: Inspection) -> str:
    unit = known_unit(work.bench, work.catalog.id, work.log.unit)
    command = ["fieldkit", "diagnose", work.catalog.id, "--unit", work.log.unit]
    command += ["--hours", hours_text(unit.reading(unit.latest))]
    for flag, result in (("--failed", "fail"), ("--passed", "pass")):
        if checks := [check for check, known in work.known().items() if known == result]:
            command += [flag, ",".join(checks)]
    return shlex.join(command)


def run_inspection(work: Inspection, as_json: bool, then_job: bool) -> None:
    _show_inspection(work, as_json)
    answering = Answering(work, as_json)
    while not work.ended:
        line = read_answer()
        if answer_word(line) == "job" and work.needs_job:
            if not as_json:
                say_facts(restore_details(work.catalog, work.to_restore))
            run_job(job_from(work), as_json)
            work.resume()
            answering = Answering(work, as_json)
        elif answering.take(line) not in ("", "undo") and not as_json and (last := work.last_part):
            say(f"  -> {words.state_line(last)}")
        _show_inspection(work, as_json, answering.question)
    if not work.needs_job:
        return
    if not (then_job or as_json):
        say("\n" + _("To start a job from what this inspection found, run:"))
        say(f"  {_job_command(work)}")
        if sys.stdin.isatty():
            say(_("Or answer job to start it now, or press Enter to leave."))
            then_job = answer_word(sys.stdin.readline(LONGEST_LINE)) == "job"
    if then_job:
        run_job(job_from(work), as_json)
