"""The fold: forks, corrections and records that are set aside, in every order of arrival."""

import itertools

import pytest

from fieldkit.logbook.threads import Conflict, fold
from tests.logged import job_start, repaired

CHECK, VERIFY = {"kind": "check", "id": "c"}, {"kind": "verify"}


def answer(parent, result, following):
    return parent.child("answer", {"result": result, "next": following})


def mend(parent, part):
    """The records that replace a part after a failed check, and verify the unit."""
    found = answer(parent, "fail", {"kind": "replace", "id": part})
    return [found, done := answer(found, "done", VERIFY), answer(done, "pass", repaired(part))]


def correction(parent, void=None, seen=(), **changes):
    data = {"changes": changes, "seen": [record.id for record in seen]}
    return parent.child("correction", data | ({} if void is None else {"void": void}))


def folded(root, records):
    """The thread, which must be the same in every order."""
    orders = itertools.islice(itertools.permutations(records), 0, 720, 7)
    first, *others = (fold(root, order) for order in [records[::-1], *orders])
    assert all(other == first for other in others)
    return first


@pytest.fixture
def root():
    return job_start("A", 100, CHECK)


def test_a_finished_branch_counts_over_a_longer_one(root):
    ended = answer(root, "escalate", {"kind": "end", "outcome": "escalated"})
    longer = [answer(root, "skip", VERIFY)]
    longer += [answer(longer[0], "pass", {"kind": "end", "outcome": "no-fault-found"})]
    longer += [longer[1].child("undo", {})]
    (log,) = folded(root, [ended, corrected := correction(ended, hours=5), *longer]).branches
    assert (log.outcome, log.hours, log.tip) == ("escalated", 5, corrected)


def test_no_finished_branch_is_hidden_and_each_has_its_own_corrections(root):
    fuse, amp = mend(root, "fuse"), mend(root, "amp")
    logs = folded(root, [*fuse, *amp, correction(amp[-1], hours=900)]).branches
    assert sorted((log.failed, log.hours) for log in logs) == [(["amp"], 900), (["fuse"], 100)]
    assert [log.siblings for log in logs] == [[logs[1].id], [root.id]]


def test_an_open_branch_in_which_a_part_was_replaced_is_shown(root):
    logs = folded(root, [*mend(root, "fuse"), *mend(root, "amp")[:2]]).branches
    assert [(log.outcome, log.renewed) for log in logs] == [("repaired", ["fuse"]), (None, ["amp"])]


def test_changes_to_different_fields_all_hold(root):
    *_, end = line = mend(root, "fuse")
    (log,) = folded(root, [*line, correction(end, hours=7), correction(end, failed=["a"])]).branches
    assert (log.hours, log.failed, log.conflicts) == (7, ["a"], [])


def test_a_void_holds_against_any_number_of_other_corrections(root):
    first = correction(root, hours=7)
    records = [first, correction(first, failed=["a"]), correction(root, void=True)]
    (log,) = folded(root, records).branches
    assert (log.void, log.failed, log.conflicts) == (True, [], [])


def test_a_correction_of_an_open_job_holds_when_its_crew_finishes(root):
    (log,) = folded(root, [correction(root, hours=10), *mend(root, "fuse")]).branches
    assert (log.hours, log.failed) == (10, ["fuse"])


def test_a_conflict_has_both_values_until_a_correction_has_seen_both(root):
    rivals = [correction(root, hours=200), correction(root, hours=300)]
    (log,) = folded(root, rivals).branches
    assert log.conflicts == [Conflict("hours", [log.hours, 500 - log.hours])]
    (log,) = folded(root, [*rivals, correction(rivals[0], seen=rivals, hours=250)]).branches
    assert (log.hours, log.conflicts) == (250, [])
    (log,) = folded(root, [rivals[0], correction(root, hours=200)]).branches
    assert (log.hours, log.conflicts) == (200, [])


def test_a_wrong_correction_is_set_aside_and_those_after_it_count(root):
    *_, end = line = mend(root, "fuse")
    wrong = end.child("correction", {"changes": [1], "void": True})
    (log,), set_aside = folded(root, [*line, wrong, correction(wrong, hours=3)])
    assert (log.failed, log.hours) == (["fuse"], 3)
    assert set_aside == [(wrong.id, "correction", "changes")]


def test_no_answer_is_placed_after_one_that_was_set_aside(root):
    wrong = answer(root, "fail", {"kind": "dance"})
    (log,), set_aside = folded(root, [wrong, answer(wrong, "pass", repaired("fuse"))])
    assert (log.is_open, log.answers, log.tip) == (True, [], root)
    assert set_aside == [(wrong.id, "answer", "next.kind")]


def test_a_later_version_or_kind_is_set_aside_as_newer(root):
    later = [root.child("note", {"text": "a"}, version=2), root.child("photo", {})]
    (log,), set_aside = folded(root, [*later, later[1].child("note", {"text": "b", "more": 1})])
    assert log.notes == ["b"]
    assert {record.id for record in set_aside if record.newer} == {record.id for record in later}
