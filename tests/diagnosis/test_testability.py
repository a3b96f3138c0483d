import math
from dataclasses import astuple, replace

import pytest
from pytest import approx

from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.testability import assess
from fieldkit.diagnosis.testability_coverage import Group, Loop, coverage
from fieldkit.diagnosis.testability_points import candidates
from tests.diagnosis.planners import kinds
from tests.diagnosis.planners.oracles import brute_force
from tests.support import chain, make_catalog


def assessed(catalog, seconds=3000, **options):
    return assess(catalog, None, optimal(Problem.of(catalog), math.inf), seconds, **options)


def part(name, rate, *inputs, **keys):
    return {"id": name, "failure_rate": rate, "repair_minutes": 20, "inputs": [*inputs], **keys}


def rig(*more_checks):
    return make_catalog(
        no_fault=0.5,
        instrument=[{"id": "idle"}, {"id": "dmm"}],
        subsystem=[
            part("supply", 4),
            part("vco", 3, "supply", "pll"),
            part("pll", 2, "vco"),
            part("lamp", 1, "supply"),
        ],
        check=[
            {"id": "rail", "at": "supply", "minutes": 2, "instruments": ["dmm"]},
            {"id": "lock", "at": "pll", "minutes": 2},
            {"id": "slow-lock", "at": "vco", "minutes": 9},
            *more_checks,
        ],
    )


def test_a_rig_worked_by_hand():
    result = assessed(rig())
    assert (result.coverage.detection, result.coverage.isolation) == approx((0.9, 0.4))
    assert result.coverage.undetected == ("lamp",)
    assert result.coverage.ambiguity_groups == (Group(("vco", "pll"), approx(0.5)),)
    assert result.loops == (Loop(("vco", "pll"), None, told_apart=False),)
    assert result.unused_checks == ("slow-lock",)
    # With no meter the supply is replaced first, in vain for a quarter of the units.
    assert [astuple(loss) for loss in result.instrument_losses] == [
        ("dmm", ("rail",), approx(0.25 * 20 - 0.45 * 2), approx(0.9), 0, True),
        ("idle", (), 0, approx(0.9), approx(0.4), True),
    ]
    assert [(point.subsystem, point.alone) for point in result.test_points] == [
        ("lamp", False),
        ("vco", True),
        ("pll", True),
    ]
    assert result.test_points[1].saved_minutes == approx(0.1 * 20 - 0.25 * 2)


def test_a_check_that_tells_a_loops_members_apart_ends_its_group():
    result = assessed(rig({"id": "open-loop", "detects": ["vco"], "minutes": 4}))
    assert result.loops == (Loop(("vco", "pll"), None, told_apart=True),)
    assert not result.coverage.ambiguity_groups


def test_a_loop_of_one_mode_in_a_catalog_with_no_checks():
    subsystems = [part("pa", 1, mode_inputs={"tx": ["alc"]}), part("alc", 1, "pa")]
    result = assessed(make_catalog(mode=[{"id": "tx"}], subsystem=subsystems))
    assert result.loops == (Loop(("pa", "alc"), "tx", told_apart=False),)
    assert (result.coverage.detection, result.coverage.undetected) == (0, ("pa", "alc"))
    assert result.test_points[0].saved_minutes == approx(0.5 * 20 - 5)


@pytest.mark.parametrize("seed", range(3))
def test_the_best_new_test_point_is_the_one_that_brute_force_finds(seed):
    catalog = kinds.field(12, seed)
    problem, result = Problem.of(catalog), assessed(catalog, point_minutes=3)
    known = {check.detects for check in problem.checks}
    best = min(
        brute_force(replace(problem, checks=(*problem.checks, Probe("new", 3, upstream))))
        for upstream in set(catalog.links.upstream()) - known
    )
    saved = [point.saved_minutes for point in result.test_points if not point.alone]
    assert saved[0] == approx(brute_force(problem) - best)


def test_the_likeliest_point_is_tried_first_and_a_shortage_of_time_shows():
    catalog = chain(32, check=[{"id": "end", "at": "s31", "minutes": 3}])
    problem = Problem.of(catalog)
    ranked = candidates(catalog, problem, optimal(problem), coverage(problem), 3)
    assert ranked[0].subsystem == "s15"
    result = assessed(catalog, seconds=0)
    assert (result.test_points_tried, result.test_points_possible) == (4, 62)
    assert result.test_points[0].subsystem == "s15"
