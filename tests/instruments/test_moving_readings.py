"""No wrong verdict without a question, whatever the signal does and however fast the meter is."""

import math
import random

import pytest

from fieldkit.catalog import Measure
from fieldkit.present.meters import sparkline
from tests.instruments.signals import METERS, watch


def volts(**limits):
    return {"quantity": "dc-voltage", **limits}


RAIL, BATTERY = volts(min=4.75, max=5.25), volts(min=13.2)
OPEN_RAIL = {"quantity": "resistance", "min": 47e3}
every_meter = pytest.mark.parametrize("meter", METERS.values(), ids=METERS)


def verdicts(moments):
    return {moment.verdict for moment in moments} - {None}


def by_turns(*values, seconds=1.0):
    return lambda t: values[int(t / seconds) % len(values)]


@every_meter
@pytest.mark.parametrize(
    ("signal", "limits", "seconds", "said"),
    [
        (
            lambda t: 1e5 * (1 - math.exp(-t / 220)),
            OPEN_RAIL,
            15,
            "Still rising",
        ),
        (lambda t: 13.6 - t / 10, BATTERY, 3.5, "Still falling"),
        (lambda t: 13.6 - t / 10, BATTERY, 9, "falling"),
        (lambda t: -12, volts(max=0.5), 3, "reversed"),
        (lambda t: -0.18, {"quantity": "dc-current", "max": 0.02}, 3, "reversed"),
        (lambda t: -35e3, {"quantity": "resistance", "max": 6}, 3, "still live"),
        (lambda t: -3e3, OPEN_RAIL, 3, "still live"),
        (lambda t: -5.01, RAIL, 3, "reversed"),
        (by_turns(5, 0.15), RAIL, 12, "collapses"),
        (by_turns(5.0, 3.1, 6.4), RAIL, 9, "collapses"),
        (lambda t: 13.6 - t / 45, BATTERY, 12, "Still falling"),
        (
            lambda t: min(0.05 + t / 30, 0.219),
            {"quantity": "ac-voltage", "min": 0.8, "max": 2},
            9,
            "zero",
        ),
    ],
)
def test_these_get_no_verdict_and_say_why(meter, signal, limits, seconds, said):
    moments = list(watch(signal, limits, meter, seconds))
    assert not verdicts(moments) and said in moments[-1].said


@every_meter
@pytest.mark.parametrize(
    ("signal", "limits", "seconds", "settled"),
    [
        (lambda t: 12 * (1 - math.exp(-t / 4)), volts(min=11.4, max=12.6), 22, 12),
        (lambda t: 5 + 0.1 * math.sin(2 * math.pi * t / 1.3), RAIL, 9, 5),
    ],
)
def test_a_good_rail_that_charges_or_ripples_passes(meter, signal, limits, seconds, settled):
    moments = list(watch(signal, limits, meter, seconds))
    assert verdicts(moments) == {"pass"} and moments[-1].verdict == "pass"
    assert moments[-1].value == pytest.approx(settled, rel=0.02)


@pytest.mark.parametrize(
    ("meter", "signal", "limits", "said"),
    [
        ("bench", lambda t: 13.23 - 0.003 * t, BATTERY, "Still falling"),
        ("fs9721", lambda t: 42.3e3 + 200 * t, OPEN_RAIL, "Still rising"),
        ("es51922", lambda t: 1e5 * (1 - math.exp(-(t + 900) / 2200)), OPEN_RAIL, "Still rising"),
    ],
)
def test_a_drift_of_a_few_counts_towards_a_limit_gets_no_verdict(meter, signal, limits, said):
    moments = list(watch(signal, limits, METERS[meter], 8))
    assert not verdicts(moments) and said in moments[-1].said


@every_meter
@pytest.mark.parametrize(
    ("signal", "limits"),
    [
        (by_turns(3.1, 5, seconds=2), RAIL),
        (by_turns(3.1, 6.4), RAIL),
        (by_turns(5, 0.15), volts(max=0.5)),
    ],
)
def test_a_reading_that_keeps_jumping_offers_its_failing_value(meter, signal, limits):
    moments = list(watch(signal, limits, meter, 12))
    assert "pass" not in verdicts(moments)
    assert moments[-1].said == "collapses" and Measure(**limits).judge(moments[-1].value) == "fail"


@every_meter
def test_a_supply_that_was_seen_down_is_watched_for_longer(meter):
    moments = list(watch(lambda t: 5 if t % 3.5 > 1.05 else 0.15, RAIL, meter, 3.4))
    assert not verdicts(moments)


def test_the_question_on_floating_leads_follows_their_value():
    limits = {"quantity": "ac-voltage", "min": 0.8, "max": 2}
    *_earlier, last = watch(lambda t: min(0.05 + t / 30, 0.219), limits, METERS["fs9721"], 9)
    assert (last.said, last.value) == ("zero", 0.219)


def some_limits(rng):
    """Limits, a value well inside them, and one well outside."""
    nominal, width = rng.choice([3.3, 5, 12, 28, 230]), rng.choice([0.03, 0.05, 0.1, 0.2])
    sides = rng.choice([("min",), ("max",), ("min", "max"), ("min", "max")])
    signs = {"min": -1, "max": 1}
    limits = volts(**{side: nominal * (1 + signs[side] * width) for side in sides})
    good = nominal * (1 + width * rng.uniform(-0.6, 0.6))
    bad = nominal * (1 + signs[rng.choice(sides)] * width * rng.uniform(1.5, 4))
    return limits, good, bad


def decay(rng, good, bad, meter):
    start, end = rng.choice([(good, bad), (bad, good), (0, good), (0, bad)])
    tau = rng.choice([0.1, 0.4, 1, 2, 4, 8])
    return lambda t: end + (start - end) * math.exp(-t / tau), end


def ramp(rng, good, bad, meter):
    start, end = rng.choice([(good, bad), (bad, good)])
    seconds = rng.uniform(2, 12)
    return lambda t: start + (end - start) * min(t / seconds, 1), end


def ripple(rng, good, bad, meter):
    """Its peaks fail. No meter can show a signal that repeats within two of its conversions."""
    period, phase = max(rng.uniform(0.7, 4), 2.5 * meter.period), rng.uniform(0, 7)

    def signal(t):
        angle = 2 * math.pi * t / period + phase
        return good + (bad - good) * (1 + math.sin(angle)) / 2

    return signal, bad


def hiccups(rng, good, bad, meter):
    on, off, low = rng.uniform(0.3, 1), rng.uniform(1, 2), rng.choice([bad, 0.15])
    on = min(on, meter.period) if meter.period > 0.7 else on  # two samples of it would be steady
    return lambda t: good if t % (on + off) < on else low, low


def step(rng, good, bad, meter):
    start, end = rng.choice([(good, bad), (bad, good), (0, good), (0, bad)])
    at = rng.uniform(0, 0.9)
    return lambda t: start if t < at else end, end


@every_meter
@pytest.mark.parametrize("kind", [decay, ramp, ripple, hiccups, step])
def test_no_wrong_verdict_comes_without_a_question(meter, kind, seeds=range(8)):
    for seed in seeds:
        rng = random.Random(f"{kind.__name__} {meter} {seed}")
        limits, good, bad = some_limits(rng)
        signal, truth = kind(rng, good, bad, meter)
        moments = watch(signal, limits, meter, 8, seed=seed, flicker=seed % 2)
        assert verdicts(moments) <= {Measure(**limits).judge(truth)}, seed


@every_meter
def test_a_steady_reading_is_captured_within_two_seconds_and_stays(meter, seeds=range(20)):
    for seed in seeds:
        limits, good, bad = some_limits(random.Random(seed))
        value, verdict = (good, "pass") if seed % 4 else (bad, "fail")
        moments = list(watch(lambda t, v=value: v, limits, meter, 5, seed=seed, flicker=seed % 2))
        first = next(moment for moment in moments if moment.verdict)
        # The first conversion after the probes land can be a whole period away.
        assert first.at - moments[0].at <= max(2 - meter.period, 1.25), seed
        assert {moment.verdict for moment in moments if moment.at >= first.at} == {verdict}, seed


@pytest.mark.parametrize(
    ("values", "bars"),
    [
        ([4.98, 4.981, 4.98, 4.979], "    ▄▄▄▄"),
        ([1, 2, 3, 4, 5, 6, 7, 8], "▁▂▃▄▅▆▇█"),
        ([5, 5, 5, 0.1, 5, None, 5, 5], "███▁█^██"),
        ([0, 0], "      ▄▄"),
        ([None], ""),
    ],
)
def test_the_sparkline_shows_the_last_seconds(values, bars):
    trace = [(at - len(values) + 1, value) for at, value in enumerate(values)]
    assert sparkline([(-9, 100), *trace], Measure(**RAIL), 8) == bars


def test_a_glitch_between_two_columns_is_not_hidden():
    trace = [(-tick / 10, 0.1 if tick == 35 else 5.0) for tick in range(79, -1, -1)]
    assert sparkline(trace, Measure(**RAIL), 8) == "████▁███"
