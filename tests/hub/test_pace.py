"""The size of requests and the wait for answers, on links that are only arithmetic."""

import pytest

from fieldkit.sync.pace import Pace, Portion
from fieldkit.sync.protocol import MAX_MESSAGE_BYTES, SMALLEST_PIECE


def settled(pace, rate, delay):
    for _request in range(40):
        pace.carried(pace.size, delay + pace.size / rate)
    return pace


@pytest.mark.parametrize("rate", [300, 2400, 50_000, 10**8])
@pytest.mark.parametrize("delay", [0.01, 2, 20])
def test_a_request_is_waited_for_and_takes_well_under_a_minute(rate, delay):
    pace = settled(Pace(), rate, delay)
    assert delay + pace.size / rate < min(50, pace.wait(pace.size))


def test_requests_follow_the_link_down_and_up_again():
    pace = settled(Pace(), 10**8, 0.01)
    assert pace.size == MAX_MESSAGE_BYTES
    pace.lost(silently=True)
    assert pace.size / 2400 < 6
    assert settled(pace, 2400, 0).size == pytest.approx(14_400, abs=2)
    assert pace.wait(pace.size) < 20
    assert settled(pace, 10**8, 0.01).size == MAX_MESSAGE_BYTES


def test_small_requests_say_little_about_the_link():
    pace = Pace()
    pace.carried(50, 1e-9)
    assert pace.size / 2400 < pace.wait(pace.size)
    settled(pace, 10**8, 0.01).carried(50, 1)
    assert pace.size == MAX_MESSAGE_BYTES


def test_silences_lengthen_the_wait_up_to_a_limit():
    pace, waits = Pace(), []
    for _try in range(6):
        waits.append(pace.wait(0))
        pace.lost(silently=True)
    assert waits == [10, 20, 40, 80, 80, 80] and pace.size == SMALLEST_PIECE


def test_a_portion_grows_to_fit_and_shrinks_when_no_answer_comes():
    portion, counts = Portion(Pace()), []
    for _request in range(4):
        counts.append(portion.take(500))
        portion.answered(100 * counts[-1])
    assert counts == [4, 32, 80, 80]
    assert [portion.take(500) for _try in range(4)] == [80, 10, 1, 1]
