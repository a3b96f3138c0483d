"""A job by lines, for a person or for a program."""

from fieldkit.cli import lines
from fieldkit.cli.output import print_json, print_table, say, warn
from fieldkit.diagnosis.job import Job, answer_list, answer_word
from fieldkit.i18n import N_, _
from fieldkit.logbook.jobs import JobLog
from fieldkit.present import reasons
from fieldkit.present.instructions import job_instructions
from fieldkit.present.job import job_record, step_headers, step_line
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.jobs import LoggedJob

_PROMPTS = {
    "check": N_("Answer pass, fail, skip, unsure, undo or why."),
    "replace": N_("Answer done, skip, undo or why."),
    "verify": N_("Answer pass, fail or undo."),
}
_BESIDES_OUTCOMES = ("skip", "unsure", "undo", "why")


def say_step(job: Job, *, pause: bool = True) -> None:
    for remark in filter(None, [reasons.surprise(job), reasons.advice(job)]):
        say(f"\n{remark}")
    lines.say_briefing(job_instructions(job), pause=pause)
    if job.step.kind != "verify":
        suspects = [f"{name} {chance}" for name, chance in reasons.leading_suspects(job, 3)]
        say(f"  {reasons.suspects_heading(job)}: {', '.join(suspects)}")
    say("  " + _("About {minutes:.0f} min to go", minutes=job.minutes_left))


def say_answer(work: LoggedJob) -> None:
    """What the last answer was taken to mean."""
    line = step_line(work.job.catalog, work.log.entries[-1])
    say(f"  -> {line.reading} {line.result}" if line.reading else f"  -> {line.result}")


def say_record(bench: Workbench, log: JobLog) -> None:
    record = job_record(bench, log)
    to_put_back = [fact for fact in record.facts if fact[0] == _("Put back")]
    facts = [fact for fact in record.facts if fact not in to_put_back]
    lines.say_facts([(_("Outcome"), record.outcome), *facts])
    if record.steps:
        say()
        print_table(step_headers(), record.steps, "lllll")
    if to_put_back:  # last, where a long table cannot push it off the screen
        say()
        lines.say_facts(to_put_back)


def _prompt(job: Job) -> str:
    prompt = _(_PROMPTS[job.step.kind])
    if (check := job.check) and check.outcomes:
        answers = [*map(check.outcome_title, check.outcomes), answer_list(_BESIDES_OUTCOMES)]
        prompt = _("Type one of: {answers}.", answers=", ".join(answers))
    if reasons.advice(job):
        prompt += " " + _("To give the job up, type {word}.", word=answer_list(["escalate"]))
    return prompt


def _show(work: LoggedJob, as_json: bool, why: str) -> None:
    job = work.job
    if as_json:
        fields = {} if job.step.kind == "end" else lines.briefing_fields(job_instructions(job))
        remarks = {"surprise": reasons.surprise(job), "advice": reasons.advice(job), "why": why}
        fields |= {key: text for key, text in remarks.items() if text}
        print_json(job.step.as_data() | fields)
    elif why:
        say(f"  {why}")
    elif job.step.kind == "end":
        say(f"\n{reasons.surprise(job)}".rstrip())
        say_record(work.bench, work.log)
    else:
        say_step(job)
        say("  " + _prompt(job))
        if work.check and work.bench.meters.serves(work.check):
            say("  " + _("Or type the reading, or put the probes on and then press Enter."))
        elif work.check and work.check.measure:
            say("  " + _("Or type the reading."))


def run_job(work: LoggedJob, as_json: bool) -> None:
    """Every line that is read is followed by one step; after a refusal, by the same one."""
    for sentence in reasons.missing_instruments(work.job):
        warn(sentence)
    _show(work, as_json, "")
    while work.job.step.kind != "end":
        line, why, entries = lines.read_line(), "", len(work.log.entries)
        if answer_word(line) == "why":
            why = reasons.why(work.job)
        else:
            lines.take_answer(work, line)
        if not as_json and len(work.log.entries) > entries:
            say_answer(work)
        _show(work, as_json, why)
