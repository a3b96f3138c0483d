"""A round of inspection by lines, for a person or for a program."""

import shlex
import sys
from typing import Any

from fieldkit.cli import lines
from fieldkit.cli.job_lines import run_job
from fieldkit.cli.output import print_json, print_table, say
from fieldkit.diagnosis.job import answer_list, answer_word
from fieldkit.i18n import _
from fieldkit.present import inspection as words
from fieldkit.present.instructions import restore_details
from fieldkit.quantities import hours_text
from fieldkit.workbench.inspection import Finding, Round, RoundReport, job_from, round_report
from fieldkit.workbench.units import find_unit
from fieldkit.workbench.wear import wear_trends

_OTHER_ANSWERS = ("skip", "undo", "stop")


def finding_data(finding: Finding) -> dict[str, Any]:
    names = {"subsystem": finding.subsystem.id, "check": finding.check.id}
    return {**vars(finding), **names, "level": finding.level}


def say_report(report: RoundReport) -> None:
    lines.say_facts([(_("Outcome"), report.summary.status), *words.round_facts(report)])
    say()
    print_table(*words.finding_table(report), "lrll")


def _show(walk: Round, as_json: bool) -> None:
    ended, last = walk.step["kind"] == "end", walk.last_finding
    if as_json:
        fields = {} if ended else lines.briefing_fields(words.round_briefing(walk))
        fields |= {"setups": walk.setups_to_do} if walk.setups_to_do else {}
        if left_out := walk.just_left_out:
            fields["left_out"] = {finding.subsystem.id: finding.left_out for finding in left_out}
        if walk.needs_job and walk.to_restore and not ended:
            fields["restore_before_job"] = walk.to_restore
        fields |= {"last": finding_data(last)} if last else {}
        fields |= {"known": walk.known()} if walk.needs_job else {}
        print_json({**walk.step, **fields, "inspection": walk.log.id})
    elif ended:
        say()
        say_report(round_report(walk.bench, walk.log.id))
        trends = wear_trends(walk.bench, walk.catalog, walk.unit)
        if trends := [trend for trend in trends if trend.drift]:
            say()
            print_table(*words.trend_table(trends))
    else:
        lines.say_facts(words.left_out_facts(walk.catalog, walk.just_left_out), "  ")
        lines.say_briefing(words.round_briefing(walk))
        if walk.check is None:
            say("  " + _("Answer done, skip, undo or stop."))
        elif walk.check.measure is None:
            answers = answer_list([*(walk.check.outcomes or ("pass", "fail")), *_OTHER_ANSWERS])
            say("  " + _("Type one of: {answers}.", answers=answers))
        else:
            say("  " + _("Type the reading, or answer pass, fail, skip, undo or stop."))
        if walk.check and walk.bench.meters.serves(walk.check):
            say("  " + _("Or put the probes on, and then press Enter."))
        if walk.needs_job:
            say("  " + _("Or answer job, to mend the failure now."))


def _answer(walk: Round, line: str, as_json: bool) -> None:
    entries = len(walk.log.entries)
    lines.take_answer(walk, line)
    if not as_json and len(walk.log.entries) > entries and (last := walk.last_finding):
        say(f"  -> {words.finding_text(last)}")


def _job_command(walk: Round) -> str:
    unit = find_unit(walk.bench, walk.catalog.id, walk.unit)
    assert unit
    command = ["fieldkit", "diagnose", walk.catalog.id, "--unit", walk.unit]
    command += ["--hours", hours_text(unit.reading(unit.latest))]
    for flag, result in (("--failed", "fail"), ("--passed", "pass")):
        if checks := [check for check, known in walk.known().items() if known == result]:
            command += [flag, ",".join(checks)]
    return shlex.join(command)


def run_round(walk: Round, as_json: bool, then_job: bool) -> None:
    """Every line that is read is followed by one step; after a refusal, by the same one."""
    _show(walk, as_json)
    while walk.step["kind"] != "end":
        line = lines.read_line()
        if answer_word(line) == "job" and walk.needs_job:
            if not as_json:
                lines.say_facts(restore_details(walk.catalog, walk.to_restore))
            run_job(job_from(walk), as_json)
            walk.resume()
        else:
            _answer(walk, line, as_json)
        _show(walk, as_json)
    if not walk.needs_job:
        return
    if not (then_job or as_json):
        say("\n" + _("To start a job from what this round found, run:"))
        say(f"  {_job_command(walk)}")
        if sys.stdin.isatty():
            say(_("Or answer job to start it now, or press Enter to leave."))
            then_job = answer_word(sys.stdin.readline(lines.LONGEST_LINE)) == "job"
    if then_job:
        run_job(job_from(walk), as_json)
