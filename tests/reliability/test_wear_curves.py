import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.reliability.wear_curves import WearFit, fleet_curve
from tests.benchmarks.wear_loop import wear_shares

AGES = np.arange(1, 7) * 500.0


def read(values, ages=AGES):
    return [*zip(ages, values, strict=True)]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shape", "curvature"),
    [
        (lambda share: share, "steady"),
        (lambda share: share**2, "speeds-up"),
        (lambda share: share**3.3, "speeds-up"),
        (lambda share: np.expm1(2 * share) / np.expm1(2), "speeds-up"),
        (lambda share: share**0.5, "slows-down"),
    ],
)
def test_clean_readings_give_the_true_hours(shape, curvature, sign):
    worn = shape(AGES / 5000)
    fit = WearFit([read(12 + sign * worn)])
    hours, low, high = fit.passage(sign * (1 - worn[-1]), 0.9)
    assert (fit.curvature, hours) == (curvature, pytest.approx(2000, rel=0.03))
    assert 1500 < low < 2000 < high < 2500
    assert fit.passage(-sign, 0.9) == (None, None, None)


def test_three_readings_or_level_ones_show_no_curve():
    fit = WearFit([[(100, 1), (200, 4), (300, 9)]])
    assert (fit.curvature, fit.passage(4, 0.9).hours) == (None, pytest.approx(100))
    level = WearFit([read([5.0] * 6)])
    assert (level.curvature, level.passage(1, 0.9)) == ("steady", (None, None, None))


def test_a_new_part_starts_at_the_foot_of_the_curve():
    hours, low, high = WearFit([read((AGES / 5000) ** 2), []]).passage(1, 0.9)
    assert low < 5000 < high and hours == pytest.approx(5000, rel=0.02)


def test_intervals_hold_and_alarms_are_rare_on_simulated_parts():
    shares = wear_shares(paths=15, readings=(4, 10))

    def mean(start):
        return np.mean([share for name, share in shares.items() if name.startswith(start)])

    assert mean("coverage") >= 0.9 and mean("coverage, square,") >= 0.85
    assert mean("false alarms") < 0.1
    assert mean("curvature found, square, Wiener noise, 10") > 0.6


@pytest.mark.parametrize(("power", "curvature"), [(1, "steady"), (2, "speeds-up")])
def test_a_fleet_whose_fast_parts_are_serviced_young(power, curvature):
    random, ages, paths = np.random.default_rng(1), np.arange(1, 30) * 400.0, []
    for life in 5000 * random.lognormal(0, 0.25, 30):
        worn = (ages / life) ** power + random.normal(0, 0.01, len(ages))
        paths.append(read(worn, ages)[: np.argmax(worn > 0.5) + 1])
    assert fleet_curve(paths, 1) == (curvature, pytest.approx(5000, rel=0.12))
    assert fleet_curve(paths, -1) == (curvature, None)
    assert fleet_curve([[(0, 0), (10, 1)], []], 3) == (None, pytest.approx(30))


READING = st.tuples(st.integers(0, 10**9).map(lambda n: n / 100), st.floats(-1e12, 1e12))


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(st.lists(st.lists(READING, max_size=6), min_size=1, max_size=3), st.sampled_from([-9, 1e-3]))
def test_any_readings_give_ordered_hours_or_none(paths, distance):
    hours, low, high = WearFit(paths).passage(distance, 0.9)
    assert all(0 <= each <= 1e7 for each in (hours, low, high) if each is not None)
    assert None in (low, high) or low <= high
    assert 0 <= (fleet_curve(paths, distance)[1] or 0) <= 1e7
