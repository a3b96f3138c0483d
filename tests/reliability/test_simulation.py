import math
import random
import statistics
import tracemalloc
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.reliability.laws import DN, Weibull
from fieldkit.reliability.policy import Element, Policy, System
from fieldkit.reliability.simulation import Effort, count_renewals, simulate
from tests.reliability.event_calendar import dn_life, run_calendar


def ten(cv=1.0, failure_price=2):
    return System(tuple(Element(f"e{i}", DN(10_000, cv), failure_price, 1) for i in range(10)))


def first(count, period, level=0.5):
    return Policy({f"e{i}": level for i in range(count)}, period)


def figures(system, policies, runs=2000):
    outcomes = simulate(system, policies, Effort(runs, None)).outcomes
    return [o.mtbf_hours.value for o in outcomes], [o.cost_per_hour.value for o in outcomes]


@pytest.mark.parametrize(
    ("cv", "printed", "mtbfs", "costs"),
    [
        (1, 996, [1000.4, 1110.8, 1424.0, 1278.2, 1170.5], [1999, 1982, 1947, 1953, 1983]),
        (0.5, 1021, [1021.8, 1135.5, 1459.8, 1451.1, 1358.5], [1957, 1941, 1910, 1831, 1837]),
    ],
)
def test_the_published_example(cv, printed, mtbfs, costs):
    policies = [Policy(), first(1, 1000), first(3, 1000), first(3, 3000), first(3, 5000)]
    found, spent = figures(ten(cv), policies, 10_000)
    assert found[0] == pytest.approx(printed, rel=0.01)
    assert found == pytest.approx(mtbfs, rel=0.004)
    assert [cost * 1e6 for cost in spent] == pytest.approx(costs, rel=0.004)


def test_the_printed_costs_are_those_of_17_a_failure():
    assert figures(ten(1, 17), [Policy()])[1] == pytest.approx([0.01705], rel=0.01)
    assert figures(ten(0.5, 17), [Policy()])[1] == pytest.approx([0.01664], rel=0.01)


def test_mtbf_rises_with_more_elements_a_shorter_period_and_less_spread():
    by_count = figures(ten(), [first(count, 3000) for count in (0, 1, 3, 6, 10)])[0]
    by_period = figures(ten(), [first(3, period) for period in (9000, 5000, 3000, 1000)])[0]
    by_spread = [figures(ten(cv), [first(3, 3000)])[0][0] for cv in (1.5, 1, 0.5)]
    for rising in (by_count, by_period, by_spread):
        assert all(before < after for before, after in pairwise(rising))


def test_cost_has_a_least_value_in_the_period():
    short, middle, long = figures(ten(), [first(3, period) for period in (200, 2000, 8000)])[1]
    assert middle < min(short, long)


@pytest.mark.parametrize(("failure_price", "best"), [(17, (0.4, 0.5, 0.6)), (2, (0.7, 0.8))])
def test_the_best_level_is_near_a_half_at_the_printed_costs_only(failure_price, best):
    levels = [step / 10 for step in range(1, 10)]
    costs = figures(ten(1, failure_price), [first(3, 1000, level) for level in levels])[1]
    assert levels[np.argmin(costs)] in best


@dataclass
class Scripted:
    """A law whose every run meets the same given lives."""

    lives: object

    def draw(self, _random, count):
        return np.full(count, next(self.lives))


@given(st.integers(0, 10**6), st.floats(0.05, 0.95), st.floats(20, 3000))
def test_the_same_lives_give_the_event_calendar_s_very_counts(seed, level, period):
    def lives():
        source = random.Random(seed)
        return iter(lambda: dn_life(source, 500, 1), None)

    rules = [(level, period), None, (level / 2, period * 2)]
    failures, services = count_renewals(Scripted(lives()), rules, 20_000.5, 2, None)
    for row, rule in enumerate(rules):
        levels, every = ({0: rule[0]}, rule[1]) if rule else ({}, None)
        failed, served, _rounds = run_calendar([lives().__next__], levels, every, 20_000.5)
        assert (failures[row].tolist(), services[row].tolist()) == (failed * 2, served * 2)


def test_a_mixed_system_agrees_with_the_event_calendar():
    source, runs, hours = random.Random(3), 1500, 2 * 8760
    draws = [
        lambda: dn_life(source, 2000, 0.7),
        lambda: source.weibullvariate(3000 / math.gamma(1.5), 2),
        lambda: source.expovariate(1 / 5000),
    ]
    prices = [(10, 2), (30, 5), (7, 0)]
    counts, costs = [], []
    for _run in range(runs):
        failed, served, rounds = run_calendar(draws, {0: 0.6, 1: 0.4}, 900, hours)
        work = zip(prices, failed, served, strict=True)
        counts.append(sum(failed))
        costs.append(rounds * 1.5 + sum(f * price[0] + s * price[1] for price, f, s in work))
    laws = DN(2000, 0.7), Weibull(3000, 2), Weibull(5000)
    system = System(tuple(map(Element, "abc", laws, *zip(*prices, strict=True))), 1.5, 2)
    found = simulate(system, [Policy({"a": 0.6, "b": 0.4}, 900)], Effort(40_000, None)).outcomes[0]
    for sample, mean in ((counts, found.failures), (costs, found.cost_per_hour.value * hours)):
        assert abs(statistics.mean(sample) - mean) < 3.5 * statistics.stdev(sample) / runs**0.5


def test_intervals_hold_the_exact_answer_as_often_as_they_say():
    system = System((Element("a", Weibull(2000), 3), Element("b", Weibull(2000), 3)), years=1)
    held = np.zeros(2)
    for seed in range(400):
        found = simulate(system, [], Effort(12, None, seed, 0.9)).baseline
        mtbf, cost = found.mtbf_hours, found.cost_per_hour
        held += [mtbf.low < 1000 < mtbf.high, cost.low < 0.003 < cost.high]
    assert held / 400 == pytest.approx([0.9, 0.9], abs=0.045)


def test_runs_go_on_to_the_precision_and_stop_at_the_most():
    loose, tight = (simulate(ten(), [], Effort(10**6, precision)) for precision in (0.01, 0.002))
    assert tight.precision <= 0.002 < loose.precision <= 0.01
    assert loose.runs < tight.runs < 20_000
    capped = simulate(ten(), [], Effort(700, 1e-4))
    assert capped.runs == 700
    assert capped.precision > 1e-4


def test_a_seed_repeats_and_progress_ends_at_one():
    seen = []
    once = simulate(ten(), [first(2, 900)], Effort(300, None, 7), seen.append)
    assert once == simulate(ten(), [first(2, 900)], Effort(300, None, 7))
    assert once.baseline != simulate(ten(), [first(2, 900)], Effort(300, None, 8)).baseline
    assert seen == sorted(seen)
    assert seen[-1] == 1


def test_without_failures_there_is_only_a_lower_bound():
    system = System((Element("a", None), Element("b", DN(1e9, 0.1))), years=1)
    mtbf = simulate(system, [], Effort(100, None, 1, 0.9)).baseline.mtbf_hours
    assert (mtbf.value, mtbf.high) == (None, None)
    assert mtbf.low == pytest.approx(876_000 / 2.99573, rel=1e-5)


def test_memory_does_not_grow_with_the_runs():
    system, peaks = System((Element("a", Weibull(5000), 1),), years=1), []
    for runs in (1, 20_000, 400_000):
        tracemalloc.start()
        simulate(system, [], Effort(runs, None))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
