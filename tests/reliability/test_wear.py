import csv
import json
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from fieldkit.catalog import Measure
from fieldkit.reliability.wear import Drift, condition, fit_drift, wear
from fieldkit.reliability.wear_curves import WearFit
from tests.support import shared

BOTH = Measure(quantity="dc-voltage", min=4.75, max=5.5, nominal=5.0)
ABOVE = Measure(quantity="resistance", max=6.0, nominal=2.0)
FROM_ZERO = Measure(quantity="dc-current", min=0.0, max=1.0, nominal=0.0)
INSULATION = Measure(quantity="resistance", min=1e6, nominal=1e8, open=True)


@pytest.mark.parametrize(
    ("measure", "value", "worn", "verdict"),
    [
        (BOTH, 5.0, 0, "good"),
        (BOTH, 5.25, 0.5, "good"),
        (BOTH, 4.85, 0.6, "service"),
        (BOTH, 5.3, 0.6, "service"),
        (BOTH, 4.75, 1, "failed"),
        (BOTH, -5.0, 40, "failed"),
        (ABOVE, -9.0, 0, "good"),
        (ABOVE, None, None, "failed"),
        (FROM_ZERO, 0.0, 0, "good"),
        (FROM_ZERO, -0.1, None, "failed"),
        (INSULATION, None, 0, "good"),
    ],
)
def test_wear_and_its_verdict(measure, value, worn, verdict):
    assert wear(measure, value) == worn
    assert condition(worn, 0.6) == verdict


def test_a_fit_by_hand():
    drift = fit_drift([[(300, 4), (0, 0), (100, 9), (100, 2)], [(50, 1)]])
    assert (drift.rate, drift.steps, drift.hours) == (pytest.approx(4 / 300), 2, 300)
    assert drift.sigma**2 == pytest.approx(((2 / 3) ** 2 / 100 + (2 / 3) ** 2 / 200) / 2)
    assert (drift.hours_to(4), drift.hours_to(-4)) == (pytest.approx(300), None)
    assert fit_drift([[(5, 1), (5, 2)]]) is None
    assert fit_drift([[(0, 0), (10, 1)]]).passage(1, 0.9) == (None, None)
    assert fit_drift([[(0, 0), (10, 1), (20, 2)]]).passage(1, 0.9) == pytest.approx((10, 10))


def test_with_known_parameters_the_passage_is_inverse_gaussian():
    peer = stats.invgauss(5000 / 10_000, scale=10_000)  # mean d / rate, shape (d / sigma)^2
    found = Drift(-0.002, 0.1, 10**7, 1e12).passage(-10, 0.9)
    assert found == pytest.approx(peer.ppf([0.05, 0.95]), rel=1e-3)


def test_intervals_from_five_readings_hold_simulated_passages_as_often_as_they_say():
    paths = np.random.default_rng(1).normal(0.01, 0.03, (400, 4000)).cumsum(axis=1)
    held = 0
    for path in paths:
        low, high = fit_drift([[(t, path[t]) for t in range(0, 401, 100)]]).passage(5, 0.9)
        held += low < np.argmax(path[400:] >= path[400] + 5) < (high or np.inf)
    assert held / len(paths) == pytest.approx(0.9, abs=0.045)


@pytest.fixture
def lasers():
    paths = defaultdict(list)
    with shared("reliability/data/gaas_laser.csv").open() as file:
        for row in csv.DictReader(file):
            paths[row["unit"]].append((float(row["hours"]), float(row["current_increase_pct"])))
    return paths, json.loads(shared("reliability/expected.json").read_text())["sets"]["gaas_laser"]


def test_the_lasers_drift_is_the_peers(lasers):
    drift, expected = fit_drift(lasers[0].values()), lasers[1]["wiener"]["formula"]
    assert drift.rate == pytest.approx(expected["drift"], rel=1e-8)
    assert drift.sigma == pytest.approx(expected["sigma"], rel=1e-8)
    assert drift.hours_to(10) == pytest.approx(expected["first_passage_mean"], rel=1e-8)


def test_each_laser_that_failed_is_foretold_from_its_first_2000_hours(lasers):
    for unit, crossed in lasers[1]["threshold_lives"]["crossing_times"].items():
        early = [point for point in lasers[0][unit] if point[0] <= 2000]
        _hours, low, high = WearFit([early]).passage(10 - early[-1][1], 0.9)
        assert low < crossed - 2000 < high


def test_nine_in_ten_of_all_the_lasers_are_foretold(lasers):
    held = 0
    for path in lasers[0].values():
        hours, values = np.array(path).T
        distance = 0.9 * (values[-1] - values[8])  # a rise that each is seen to make
        _hours, low, high = WearFit([path[:9]]).passage(distance, 0.9)
        held += low < np.interp(values[8] + distance, values, hours) - hours[8] < high
    assert 12 <= held <= len(lasers[0]) == 15
