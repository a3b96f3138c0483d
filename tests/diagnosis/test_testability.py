import math
import tomllib
from dataclasses import astuple, replace

import pytest
from pytest import approx

from fieldkit.diagnosis.planners import optimal
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.diagnosis.shares import shares
from fieldkit.diagnosis.testability import AmbiguityGroup, Loop, assess, candidates, coverage
from tests.diagnosis import manuals
from tests.diagnosis.planners import kinds, test_format_2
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
    assert result.coverage.ambiguity_groups == (AmbiguityGroup(("vco", "pll"), approx(0.5)),)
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


def shown_by(catalog, subsystem, fault):
    """What each check can show. One that cannot be made shows nothing."""
    shown, broken = {}, manuals.broken_parts(subsystem, fault)
    for check in catalog.checks:  # these catalogs list a check after those that it waits for
        waits = any(shown[name] != {"pass"} for name in check.requires)
        if waits or (check.reference and not shown[check.reference]):
            shown[check.id] = set()
        else:
            shown[check.id] = set(manuals.possible_outcomes(catalog, check, broken, fault))
    return list(shown.values())


def test_coverage_of_format_2_matches_a_comparison_of_every_pair_of_faults():
    for catalog in map(manuals.awkward_catalog, range(300)):
        faults = [
            (chance / (1 - catalog.no_fault), name, shown_by(catalog, name, fault))
            for chance, name, fault in manuals.ways_to_break(catalog)
            if name
        ]
        detection, isolation, undetected, groups = 0, 0, set(), {}
        for chance, name, shown in faults:
            like = frozenset(
                other
                for _chance, other, its in faults
                if not any(a and b and not a & b for a, b in zip(shown, its, strict=True))
            )
            detected = any(outcomes - {"pass"} for outcomes in shown)
            detection += chance * detected
            isolation += chance * (detected and len(like) == 1)
            undetected |= set() if detected else {name}
            if len(like) > 1:
                groups[like] = groups.get(like, 0) + chance
        found = coverage(Problem.of(catalog))
        assert (found.detection, found.isolation) == approx((detection, isolation))
        assert set(found.undetected) == undetected
        assert {frozenset(g.subsystems): g.share for g in found.ambiguity_groups} == approx(groups)


def test_what_ifs_of_format_2_match_brute_force_on_the_edited_catalog():
    tried = 0
    for seed in range(60):
        keys = tomllib.loads(manuals.awkward_catalog(seed, 4).source)
        keys["instrument"], checks = [{"id": "dmm"}], keys["check"]
        lost = [check["id"] for check in checks[:1]]
        for check in checks:
            check["instruments"] = ["dmm"] * (check["id"] in lost)
            if {*check["requires"], check.get("measure", {}).get("relative_to")} & set(lost):
                lost.append(check["id"])
        result = assessed(make_catalog(**keys), point_minutes=1)
        for point in result.test_points:
            place = {"detects": [point.subsystem]} if point.alone else {"at": point.subsystem}
            more = make_catalog(**keys | {"check": [*checks, {"id": "new", "minutes": 1, **place}]})
            minutes = test_format_2.brute_force(more)
            assert point.saved_minutes == approx(result.expected_minutes - minutes)
            tried += 1
        keys["check"] = [check for check in checks if check["id"] not in lost]
        for fault in keys["fault"]:
            fault["shows"] = {name: way for name, way in fault["shows"].items() if name not in lost}
        (loss,), minutes = result.instrument_losses, test_format_2.brute_force(make_catalog(**keys))
        assert loss.checks == tuple(lost)
        assert loss.extra_minutes == approx(minutes - result.expected_minutes, abs=1e-7)
    assert tried > 50


def test_a_check_that_only_a_declared_fault_fails_stands_for_its_subsystem():
    catalog = make_catalog(
        format=2,
        subsystem=[part("supply", 1), part("lamp", 1)],
        fault=[{"id": "dim", "subsystem": "lamp", "share": 0.5, "shows": {"glow": "fail"}}],
        check=[{"id": "glow", "minutes": 1}],
    )
    assert [share.check for share in shares(catalog)] == [None, "glow"]
