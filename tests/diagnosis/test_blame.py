"""A part counts as failed only if the unit or a check was seen to recover."""

import pytest

from fieldkit import Job
from fieldkit.diagnosis.steps import Answer, Step
from tests.support import make_catalog


def line(**keys):
    """Four subsystems in a row, with a judged check at each."""
    names = ["a", "b", "c", "d"]
    parts = [
        {"id": name, "failure_rate": 10, "repair_minutes": 10, "inputs": names[:at][-1:]}
        for at, name in enumerate(names)
    ]
    checks = [{"id": f"at-{name}", "at": name, "minutes": 3} for name in names]
    return make_catalog(subsystem=parts, check=checks, **keys)


def after(story, catalog=None):
    """The job after a story such as `at-a:fail a:done unit:pass`."""
    job, answers = Job(catalog or line()), []
    for name, result in (word.split(":") for word in story.split()):
        kind = "verify" if name == "unit" else "check" if name.startswith("at-") else "replace"
        answers.append(Answer(Step(kind, None if name == "unit" else name), result))
    job.restore(answers)
    return job


@pytest.mark.parametrize(
    ("story", "failed"),
    [
        ("at-a:fail a:done unit:pass", "a"),
        # One cleared a check, one was swapped in vain, and the last mended the unit.
        ("at-a:fail a:done unit:fail at-a:pass c:done unit:fail d:done unit:pass", "a d"),
        # However likely its failure is, nothing was seen to recover after the first.
        ("at-a:fail a:done unit:fail d:done unit:pass", "d"),
        # Of the parts that were swapped before a check cleared, only the last did it.
        ("at-b:fail a:done unit:fail b:done unit:fail at-b:pass d:done unit:pass", "b d"),
        ("at-b:fail b:done unit:fail a:done unit:fail at-b:pass d:done unit:pass", "a d"),
        # The unit failed after each replacement, and came right by itself.
        ("at-a:fail a:done unit:fail b:done unit:fail unit:pass", ""),
        # An escalated job keeps what it has shown, and nothing more.
        ("at-a:fail a:done unit:fail at-a:pass b:done unit:fail at-c:escalate", "a"),
    ],
)
def test_who_is_blamed(story, failed):
    job = after(story)
    assert (job.step.kind, job.step.failed) == ("end", tuple(failed.split()))


def test_the_last_part_is_not_blamed_on_a_unit_that_was_probably_healthy():
    assert after("at-d:pass d:done unit:pass", line(no_fault=0.3)).step.failed == ()
    assert after("at-d:pass unit:fail d:done unit:pass", line(no_fault=0.3)).step.failed == ("d",)


def test_a_replaced_part_does_not_explain_a_later_check():
    job = after("at-a:fail a:done unit:fail at-a:pass at-b:fail")
    assert job.suspects[0][0] == "b" and dict(job.suspects).get("a", 0) < 0.01
    assert job.state.belief.wrong_reading < 0.3 and job.state.belief.several_faults > 0.7
    assert after("at-b:fail a:done unit:fail at-b:fail").state.evidence.suspects == 0b0010


def test_a_check_that_often_fails_falsely_does_not_blame_the_part_that_was_changed_meanwhile():
    parts = [
        {"id": "a", "failure_rate": 1, "repair_minutes": 9},
        {"id": "d", "failure_rate": 1, "repair_minutes": 9},
    ]
    check = {"id": "at-a", "at": "a", "minutes": 1, "false_fail": 0.3}
    story = "at-a:fail a:done unit:fail at-a:pass d:done unit:pass"
    assert after(story, make_catalog(subsystem=parts, check=[check])).step.failed == ("d",)


def test_a_likely_failure_is_shown_before_the_next_part_is_replaced():
    job = after("at-a:fail a:done unit:fail at-c:fail at-b:fail")
    assert job.step == Step("check", "at-a")
