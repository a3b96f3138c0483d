"""The probes move, and only a fresh, steady reading of the right kind may be judged."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.catalog import Measure
from fieldkit.errors import FieldkitError
from fieldkit.instruments.capture import Capture
from fieldkit.instruments.meters_file import Accuracy, parse_due
from fieldkit.instruments.reading import Reading

RAIL = {"quantity": "dc-voltage", "min": 4.75, "max": 5.25}
FUSE = {"quantity": "continuity", "max": 1.0}


class Probes:
    """Three readings a second, as a handheld gives."""

    def __init__(self, limits=RAIL, placed=False):
        self.measure, self.now = Measure(**limits), 0.0
        self.capture = Capture(self.measure, placed=placed)

    def see(self, *values, flags=(), quantity=None, cautions=(), step=0.35):
        for value in values:
            reading = Reading.setting(quantity or self.measure.quantity)
            reading = reading.overloaded() if value is None else replace(reading, value=value)
            self.now += step
            self.capture.feed(reading.flagged(flags).cautioned(*cautions), self.now)
        return self

    def rest(self, value, **keys):
        return self.see(*[value] * 5, **keys)

    @property
    def offer(self):
        """The value and questions that Enter would meet, else why there are none."""
        held = self.capture.held
        return self.capture.blocked or (held and (held.reading.value, *held.questions))


def test_a_reading_is_captured_once_it_is_steady():
    probes = Probes().rest(0.002).see(1.3, 4.7, 4.97, 4.98, 4.98, 4.98)
    assert probes.offer is None
    assert probes.see(4.98).offer == (4.98,)


def test_a_burst_of_frames_is_not_steadiness():
    assert Probes(placed=True).see(*[5.0] * 50, step=0.001).offer is None


def test_the_last_test_point_is_a_question_until_the_probes_move():
    probes = Probes().rest(5.0)
    assert probes.offer == (5.0, "unmoved")
    assert probes.see(0.0).rest(5.0).offer == (5.0, "dropped", "unmoved")  # one zero is no move
    probes = Probes().rest(5.0)
    assert probes.rest(12.0).rest(5.2).offer == (5.2, "dropped", "unmoved")  # nor is a new state
    probes.capture.restart()
    assert probes.rest(5.2).offer == (5.2, "unmoved")  # nor is a retake
    assert probes.rest(0.001).offer == (0.001, "zero")
    assert probes.rest(5.0).offer == (5.0,)


@pytest.mark.parametrize(
    ("limits", "value", "question"),
    [
        (RAIL, 0.0, "zero"),
        (RAIL, -0.2, "zero"),
        ({"quantity": "ac-voltage", "max": 0.05}, 0.003, "zero"),
        (FUSE, None, "open"),
        ({"quantity": "resistance", "open": True}, None, "open"),
    ],
)
def test_loose_leads_neither_fail_nor_pass_a_check_by_themselves(limits, value, question):
    probes = Probes(limits, placed=True).rest(value)
    assert probes.offer == (value, question)
    probes.capture.confirm()
    assert probes.rest(value).offer == (value,)


def test_a_short_circuit_and_a_small_passing_value_are_no_loose_leads():
    assert Probes(FUSE, placed=True).rest(0.0).offer == (0.0,)
    shunt = {"quantity": "dc-voltage", "min": 0.04, "max": 0.06}
    assert Probes(shunt, placed=True).rest(0.05).offer == (0.05,)


def test_lifting_the_probes_keeps_the_capture():
    probes = Probes(placed=True).rest(4.98)
    assert "has changed" in probes.see(2.1).offer
    assert probes.see(0.4, 0.03).offer == (4.98,)
    assert probes.rest(0.01).rest(None, quantity="resistance").offer == (4.98,)
    assert Probes(FUSE, placed=True).rest(0.2).see(150.0).rest(None).offer == (0.2,)


def test_a_capture_that_has_since_changed_is_not_accepted_silently():
    probes = Probes(placed=True).rest(4.98)
    assert "has changed" in probes.see(4.2).offer
    assert probes.rest(4.2).offer == (4.2, "changed")
    assert probes.rest(4.0).rest(0.0).offer == (4.0, "changed")
    assert "Overload" in Probes(placed=True).rest(4.98).see(None).offer
    assert Probes(placed=True).rest(4.98).rest(5.1).offer == (5.1,)


def test_wavering_across_a_limit_offers_the_failing_value():
    assert Probes(placed=True).see(4.751, 4.749, 4.751, 4.751, 4.751).offer == (4.749, "limit")
    assert Probes(placed=True).rest(4.751).see(4.749).offer == (4.749, "limit")


def test_steadiness_is_judged_on_the_scale_of_the_band():
    clock = {"quantity": "frequency", "min": 12_799_970, "max": 12_800_030}
    rising, resting = range(12_799_980, 12_800_030, 10), [12_800_001, 12_800_000] * 2
    assert "Still rising" in Probes(clock, placed=True).see(*rising).offer
    assert Probes(clock, placed=True).see(*resting, 12_800_002).offer == (12_800_002,)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"flags": ["hold"]}, "HOLD"),
        ({"flags": ["rel"]}, "REL"),
        ({"flags": ["min"]}, "MIN/MAX"),
        ({"flags": ["max"]}, "MIN/MAX"),
        ({"flags": ["minmax"]}, "MIN/MAX"),
        ({"flags": ["peak_min"]}, "PEAK"),
        ({"flags": ["low_battery"]}, "Change the battery"),
        ({"cautions": ["sockets"]}, "wrong sockets"),
        ({"quantity": "ac-voltage"}, "The meter is on AC volts; turn it to DC volts."),
        ({"quantity": "diode"}, "The meter is on diode test; turn it to DC volts."),
    ],
)
def test_what_blocks_a_verdict_says_what_to_do(keys, advice):
    probes = Probes(placed=True).rest(5.0, **keys)
    assert advice in probes.offer
    assert probes.see(5.0, 5.0, 5.0, 5.0).offer is None
    assert probes.see(5.0).offer == (5.0,)


def test_ohms_serve_for_continuity_but_not_the_reverse():
    assert Probes(FUSE, placed=True).rest(0.2, quantity="resistance").offer == (0.2,)
    coil = Probes({"quantity": "resistance", "max": 900.0}, placed=True)
    assert "turn it to resistance" in coil.rest(None, quantity="continuity").offer


def test_the_false_zero_of_auto_ranging_is_no_short_circuit():
    probes = Probes(FUSE).rest(None)
    assert "changing its range" in probes.see(0.0, 0.0).offer
    assert probes.see(0.0).offer is None
    assert probes.see(0.0, 0.0, 0.0, 0.0).offer == (0.0,)


def test_an_unverified_scale_must_be_confirmed_and_survives_lifting():
    probes = Probes(placed=True).rest(4.98, cautions=["scale"]).rest(0.0, cautions=["scale"])
    assert probes.offer == (4.98, "scale")
    probes.capture.confirm()
    assert probes.offer == (4.98,)


def test_a_meter_that_hides_its_hold_is_questioned_until_it_is_seen_to_move():
    hidden = {"cautions": ["hides_hold"]}
    assert Probes(placed=True).rest(5.0, **hidden).offer == (5.0, "hides_hold")
    assert Probes(placed=True).see(0.0, **hidden).rest(5.0, **hidden).offer == (5.0,)


def test_a_frozen_timestamp_is_one_sample_and_is_then_named():
    capture, stale = Probes(placed=True).capture, Reading(5.0, "V", "dc", stamp="12:00:00.1")
    for tick in range(29):
        capture.feed(stale, tick / 10)
    assert (capture.held, capture.blocked) == (None, None)
    capture.feed(stale, 3.1)
    assert "repeats an old reading" in capture.blocked


def test_an_open_circuit_shows_that_the_probes_moved_where_it_is_no_verdict():
    probes = Probes({"quantity": "resistance", "min": 47e3})
    assert "Overload" in probes.rest(None).offer
    assert probes.rest(1e5).offer == (1e5,)
    assert probes.see(2e7).rest(None).offer == (1e5,)


@pytest.mark.parametrize("limits", [{"max": 50e-6}, {"min": 20e-6, "max": 50e-6}])
def test_a_small_current_far_over_its_limit_is_not_near_zero(limits):
    assert Probes({"quantity": "dc-current", **limits}, placed=True).rest(1.5e-3).offer == (1.5e-3,)


def test_swapping_reversed_leads_needs_no_further_question():
    probes = Probes(placed=True).rest(-5.01)
    assert probes.offer == (-5.01, "reversed")
    assert probes.rest(0.0).rest(5.01).offer == (5.01,)


def test_a_bouncing_contact_is_forgiven_and_a_dropout_is_asked_about_once():
    assert Probes(placed=True).see(5.0, 0.0, 5.0, 0.0).rest(5.0).offer == (5.0,)
    probes = Probes(placed=True).rest(5.0).see(0.1, 0.1, 5.0)
    assert probes.offer == (5.0, "dropped")
    probes.capture.confirm()
    assert probes.rest(5.0).offer == (5.0,)


def test_a_collapsing_supply_stays_on_offer_while_it_goes_on():
    probes = Probes(placed=True).see(*[5.0, 5.0, 5.0, 0.15, 0.15] * 2, 5.0)
    assert probes.offer == (0.15, "collapses")
    probes.capture.confirm()
    number = probes.capture.held.number
    assert probes.see(0.15, 0.15).rest(5.0).offer == (0.15,)
    assert probes.capture.held.number == number
    assert probes.see(*[5.0] * 40).offer == (5.0, "changed")


@given(
    st.lists(
        st.tuples(
            st.sampled_from([None, 0.0, 0.01, 3.3, 4.749, 4.751, 5.0, 12.0]),
            st.integers(1, 5),
            st.sampled_from([(), (), (), ("hold",)]),
        ),
        max_size=12,
    )
)
def test_whatever_happens_a_capture_was_really_seen_and_still_stands(history):
    probes, seen = Probes(), []
    for value, times, flags in history:
        for _time in range(times):
            seen.append("held" if flags else value)
            offer = probes.see(value, flags=flags).offer
            if isinstance(offer, tuple) and len(offer) == 1:
                assert offer[0] > 0.1 and seen.count(offer[0]) >= 3
                assert seen[-1] in (offer[0], "held", 0.0, 0.01)
                assert seen.count(0.0) + seen.count(0.01) >= 3


@pytest.mark.parametrize(
    ("accuracy", "shown", "marginal"),
    [
        ("0.5%", "4.773", True),
        ("0,5 %", "4.775", False),
        ("±(0.5% + 2 digits)", "4.775", True),
        ("1+1", "5.30", True),
        ("1%", "5.00", False),
    ],
)
def test_marginal_means_within_the_accuracy_of_a_limit(accuracy, shown, marginal):
    assert Accuracy.parse(accuracy).marginal(Reading().showing(shown), Measure(**RAIL)) is marginal


def test_dates_are_read_only_where_they_are_clear():
    assert parse_due("31.03.2027") == parse_due("2027-03-31")
    with pytest.raises(FieldkitError, match="not a clear date"):
        parse_due("03/04/2027")
