"""The worked example of Sakovych, Krykhovetskyi, Hyrenko and Myroshnychenko, and awkward tables."""

import math
from dataclasses import astuple

import pytest
from pytest import approx

from fieldkit.catalog import read_catalog
from fieldkit.diagnosis.plan import Node
from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.planners.published import compare
from fieldkit.diagnosis.planners.statistics import statistics
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import complex_weight, preferences, shares
from tests.diagnosis.planners import kinds
from tests.diagnosis.planners.oracles import brute_force, score
from tests.support import ROOT, chain, make_catalog

# As the authors print them: τ, s, f, u, U and rank.
PRINTED = [
    (0.054, 0.123, 0.055, 93.1, 0.0549, 8),
    (0.065, 0.098, 0.066, 83.7, 0.0493, 9),
    (0.082, 0.049, 0.083, 242.9, 0.1432, 3),
    (0.108, 0.059, 0.110, 112.7, 0.0664, 7),
    (0.059, 0.089, 0.061, 170.4, 0.1005, 4),
    (0.043, 0.103, 0.044, 316.1, 0.1863, 2),
    (0.086, 0.059, 0.088, 125.0, 0.0737, 6),
    (0.145, 0.074, 0.138, 160.4, 0.0946, 5),
    (0.119, 0.172, 0.121, 14.4, 0.0085, 11),
    (0.097, 0.148, 0.099, 24.5, 0.0144, 10),
    (0.142, 0.026, 0.135, 353.1, 0.2082, 1),
]
COMPUTED_U = [0.0373, 0.0403, 0.1112, 0.0678, 0.1136, 0.151, 0.1197, 0.087, 0.0127, 0.0177, 0.2417]


@pytest.fixture(scope="module")
def example():
    return read_catalog(ROOT / "catalogs" / "eleven-subsystems.toml")


def compared(catalog, **options):
    problem = Problem.of(catalog, **options)
    return compare(problem, shares(catalog), optimal(problem, math.inf))


def test_the_printed_shares_give_the_printed_weights_and_ranks(example):
    weights = [
        complex_weight(row.rate_share, row.reliability, *printed[:3])
        for row, printed in zip(shares(example), PRINTED, strict=True)
    ]
    assert weights == approx([row[3] for row in PRINTED], abs=0.1)
    assert preferences(weights) == [(approx(row[4], abs=1e-4), row[5]) for row in PRINTED]


def test_the_raw_columns_give_the_computed_table(example):
    table = shares(example)
    assert [row.preference for row in table] == approx(COMPUTED_U, abs=5e-5)
    assert [row.rank for row in table] == [9, 8, 5, 7, 4, 2, 3, 6, 11, 10, 1]
    assert [row.precedence for row in table] == [5, 6, 9, 3, 4, 7, 8, 10, 1, 2, 11]


@pytest.mark.parametrize(
    ("equal_states", "minutes"),
    [(True, [76.75, 69.67, 71.75, 69.25]), (False, [79.86, 71.86, 72.56, 70.76])],
)
def test_mean_times_and_gains(example, equal_states, minutes):
    rows = compared(example, equal_states=equal_states)
    assert list(rows) == ["halving", "preference", "complex", "optimal"]
    for row, expected in zip(rows.values(), minutes, strict=True):
        assert row.plan.expected_minutes == approx(expected, abs=0.005)
        assert row.plan.lower_bound_minutes == approx(minutes[-1])
        assert row.plan.optimal == (row.plan.method == "optimal")
        assert row.gain == approx(1 - expected / minutes[0], abs=1e-4)
        assert row.optimal_gain == approx(1 - minutes[-1] / expected, abs=1e-4)


def test_the_halving_trees_of_the_example_total_921_to_931_minutes(example):
    order = sorted(shares(example), key=lambda row: row.precedence)

    def totals(first, end):
        size = end - first
        return {
            size * order[cut - 1].check_minutes + before + after
            for cut in {first + size // 2, end - size // 2}
            for before in totals(first, cut)
            for after in totals(cut, end)
        } if size > 1 else {0}  # fmt: skip

    repairs = sum(subsystem.repair_minutes for subsystem in example.subsystems)
    assert (min(totals(0, 12)) + repairs, max(totals(0, 12)) + repairs) == (921, 931)


@pytest.mark.parametrize("seed", range(12))
def test_every_method_keeps_the_rules_and_none_beats_the_optimum(seed):
    catalog = kinds.field(10, seed, no_fault=0.2 * (seed % 2))
    problem = Problem.of(catalog, equal_states=seed % 3 == 0)
    optimum = brute_force(problem)
    for row in compare(problem, shares(catalog), optimal(problem, seed % 4 * 1000)).values():
        assert row.plan.expected_minutes == approx(score(problem, row.plan.nodes))
        assert row.plan.lower_bound_minutes - 1e-9 <= optimum <= row.plan.expected_minutes + 1e-9


def test_statistics_of_a_plan_worked_by_hand():
    problem = Problem.of(chain(2, no_fault=0.2, verify_minutes=1))
    nodes = [
        Node("check", "at-s1", 1, 3),
        Node("replace", "s0", 2),
        Node("replace", "s1"),
        Node("end"),
    ]
    result = statistics(problem, nodes)
    assert result.minutes == {"s0": 14, "s1": 25}
    assert astuple(result)[:4] == approx((0.4 * 14 + 0.4 * 25 + 0.2 * 3, 1, 1.2, 25))
    assert result.check_chances == {"at-s1": approx(1)}
    with pytest.raises(ValueError, match="suspects remain"):
        statistics(problem, [Node("replace", "s0")])


def test_shares_cope_with_zeros_and_with_no_check_or_several():
    catalog = make_catalog(
        instrument=[{"id": "dmm", "cost": 30, "reliability": 0.5}, {"id": "eye"}],
        subsystem=[
            {"id": name, "failure_rate": rate, "repair_minutes": minutes}
            for name, rate, minutes in (("a", 1, 0), ("b", 1, 4), ("c", 0, 4), ("d", 2, 8))
        ],
        check=[
            {"id": "slow", "at": "a", "minutes": 9},
            {"id": "fast", "at": "a", "minutes": 0, "instruments": ["eye"]},
            {"id": "wide", "detects": ["a", "b", "c"], "minutes": 2},
            {"id": "narrow", "detects": ["a", "b"], "minutes": 6, "instruments": ["dmm"]},
        ],
    )
    table = shares(catalog)
    assert [row.check for row in table] == ["fast", "narrow", "wide", None]
    assert [row.check_minutes for row in table] == [2, 6, 2, 6]
    assert [row.preference for row in table] == approx([2 / 3, 1 / 9, 0, 2 / 9])
    assert [row.rank for row in table] == [1, 3, 4, 2]
    assert shares(catalog, {"a": 0, "b": 0, "c": 1, "d": 0})[2].rank == 1


def test_all_four_methods_plan_a_catalog_of_nothing_but_zeros():
    catalog = make_catalog(subsystem=[{"id": "a", "failure_rate": 0, "repair_minutes": 0}])
    assert shares(catalog)[0].preference == 1
    assert {row.plan.nodes for row in compared(catalog).values()} == {(Node("replace", "a"),)}
