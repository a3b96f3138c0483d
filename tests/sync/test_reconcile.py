import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.logbook.statements import BatchSummary, Oversized
from fieldkit.sync import protocol
from fieldkit.sync.protocol import Holdings

_random = random.Random(1)
POOL = [BatchSummary(seq, _random.randbytes(32).hex(), "sync.batch", "") for seq in range(3000)]


@given(*[st.sampled_from([0, 1, 3, 64, 65, 1000])] * 3)
def test_the_difference_found_is_the_difference_of_the_sets(common, only_ours, only_theirs):
    both, ours, theirs = POOL[:common], POOL[1000:][:only_ours], POOL[2000:][:only_theirs]
    assert Holdings(both + ours).compare(Holdings(theirs + both).answer) == (ours, theirs)


@pytest.mark.parametrize(("missing", "most"), [(0, 1), (1, 33)])
def test_the_questions_follow_the_difference_and_not_the_size(missing, most):
    asked, peer = [], Holdings(POOL)
    Holdings(POOL[missing:]).compare(lambda parts: asked.extend(parts) or peer.answer(parts))
    assert len(asked) <= most


def test_a_peer_that_never_lists_anything_is_given_up(monkeypatch):
    monkeypatch.setattr(protocol, "MAX_PARTS", 1000)
    with pytest.raises(Oversized):
        Holdings(POOL).compare(dict.fromkeys)
