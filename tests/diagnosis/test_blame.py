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
        # An earlier one did it, if it is much the likelier.
        ("at-a:fail at-b:fail a:done unit:fail b:done unit:fail at-b:pass d:done unit:pass", "a d"),
        # A check that passed before the replacement too has shown no recovery.
        ("at-a:fail at-b:fail at-c:pass a:done unit:fail at-c:pass d:done unit:pass", "d"),
        # The check still failed after the replacement, so it did not recover because of it.
        ("at-a:fail a:done unit:fail at-b:fail at-b:pass d:done unit:pass", "d"),
        # The unit failed after each replacement, and came right by itself.
        ("at-a:fail a:done unit:fail b:done unit:fail unit:pass", ""),
        # An escalated job keeps what it has shown, and nothing more.
        ("at-a:fail a:done unit:fail at-a:pass b:done unit:fail at-c:escalate", "a"),
    ],
)
def test_who_is_blamed(story, failed):
    job = after(story)
    assert (job.step.kind, job.step.failed) == ("end", tuple(failed.split()))


@pytest.mark.parametrize(
    ("story", "failed"),
    [
        # The parts come in the order of the work, and not in that of the catalog.
        ("at-b:fail b:done unit:fail at-b:pass at-a:fail a:done unit:pass", "b a"),
        # A check that recovers says nothing of a part that it cannot see.
        ("at-a:fail at-b:fail a:done unit:fail b:done unit:fail at-a:pass c:done unit:pass", "a c"),
        # An escalated job keeps every failure that it has shown.
        ("at-a:fail at-b:fail a:done b:done unit:fail at-a:pass at-b:pass at-c:escalate", "a b"),
    ],
)
def test_who_is_blamed_among_unconnected_parts(story, failed):
    parts = [{"id": name, "failure_rate": 10, "repair_minutes": 10} for name in "abc"]
    checks = [{"id": f"at-{name}", "at": name, "minutes": 3} for name in "abc"]
    job = after(story, make_catalog(subsystem=parts, check=checks))
    assert (job.step.kind, job.step.failed) == ("end", tuple(failed.split()))


def fused(fuse_rate, **keys):
    """A fuse that feeds a load, with a check that sees each of them alone."""
    parts = [
        {"id": "fuse", "failure_rate": fuse_rate, "repair_minutes": 1},
        {"id": "load", "failure_rate": 20, "repair_minutes": 9, "inputs": ["fuse"]},
    ]
    checks = [{"id": f"at-{name}", "detects": [name], "minutes": 3} for name in ("fuse", "load")]
    return make_catalog(format=2, subsystem=parts, check=checks, **keys)


def test_an_unlisted_chain_of_damage_counts_only_if_the_fuse_blew_again():
    catalog = fused(0.001)
    once = after("at-fuse:fail load:done unit:fail fuse:done unit:pass", catalog)
    assert once.state.belief.was_faulty[1] > 0.9 and once.step.failed == ("fuse",)
    twice = "at-fuse:fail fuse:done unit:fail load:done unit:fail fuse:done unit:pass"
    assert after(twice, catalog).step.failed == ("fuse", "load")


@pytest.mark.parametrize(
    ("fuse_rate", "checks", "failed"),
    [
        (10, "at-fuse:fail", "fuse"),  # the chain is about 2 to 1
        (1, "at-fuse:fail", "load fuse"),  # about 20 to 1
        (10, "at-fuse:fail at-load:fail", "load fuse"),
    ],
)
def test_a_listed_chain_that_no_check_points_to_must_be_very_likely(fuse_rate, checks, failed):
    short = {"id": "short", "subsystem": "load", "share": 1, "destroys": ["fuse"]}
    job = after(
        f"{checks} load:done unit:fail fuse:done unit:pass", fused(fuse_rate, fault=[short])
    )
    assert job.state.belief.was_faulty[1] > 0.6 and job.step.failed == tuple(failed.split())


def test_the_last_part_is_not_blamed_on_a_unit_that_was_probably_healthy():
    assert after("at-d:pass d:done unit:pass", line(no_fault=0.3)).step.failed == ()
    assert after("at-d:pass unit:fail d:done unit:pass", line(no_fault=0.3)).step.failed == ("d",)


def test_the_last_part_is_blamed_unchecked_on_a_unit_that_was_probably_faulty():
    story = "at-c:pass d:done unit:pass"
    assert after(story, line(no_fault=0.05)).step.failed == ("d",)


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
