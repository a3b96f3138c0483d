"""Plans for catalogs of format 2, against a solver and a walker that share no code with them."""

import functools
import math

import pytest
from pytest import approx

from fieldkit.diagnosis.planners import optimal, search
from fieldkit.diagnosis.planners.published import published
from fieldkit.diagnosis.problem import Problem
from fieldkit.diagnosis.shares import shares
from tests.diagnosis import manuals
from tests.diagnosis.planners.kinds import stop_after


def brute_force(catalog):
    """The least mean time, by trying every allowed step.

    A suspect is (its way of breaking, the parts now broken, the part of its chance that is here).
    """
    ways = list(manuals.ways_to_break(catalog))

    @functools.cache
    def can_show(check, way, broken):
        return manuals.possible_outcomes(catalog, catalog.check[check], broken, ways[way][2])

    def sides(check, suspects, told):
        """The suspects by result, and whether the way of failing was used."""
        shown = {s: can_show(check.id, *s[:2]) for s in suspects}
        passing = frozenset(s for s in suspects if shown[s] == ["pass"])
        failing = suspects - passing
        by_way = {}
        for way, broken, part in failing:
            for outcome in shown[way, broken, part]:
                smaller = part / len(shown[way, broken, part])
                by_way.setdefault(outcome, set()).add((way, broken, smaller))
        mended = any(broken and ways[way][1] not in broken for way, broken, _part in suspects)
        if mended or check.id in told or all(len(s) == len(failing) for s in by_way.values()):
            return passing, [failing] * bool(failing), False
        guessed = any(len(shown[suspect]) > 1 for suspect in failing)
        return passing, [frozenset(side) for side in by_way.values()], guessed

    def first_steps(check, suspects, passed, read):
        waits = [(name, True) for name in check.requires if name not in passed]
        waits += [(check.reference, False)] * bool(check.reference and check.reference not in read)
        steps = set()
        for name, must_pass in waits:
            before = first_steps(catalog.check[name], suspects, passed, read)
            if not before or (must_pass and not sides(catalog.check[name], suspects, ())[0]):
                return set()
            steps |= before
        return steps or {check.id}

    @functools.cache
    def best(suspects, done, passed, read, told):
        if not any(broken for _way, broken, _part in suspects):
            return 0.0
        weight = sum(ways[way][0] * part for way, _broken, part in suspects)
        checks = set()
        for check in catalog.checks:
            passing, failing, _guessed = sides(check, suspects, told)
            if bool(passing) + len(failing) > 1:
                checks |= first_steps(check, suspects, passed, read)
        costs = []
        for part in catalog.subsystems:
            later = {s: manuals.after_replacing(part.id, s[1], ways[s[0]][2]) for s in suspects}
            helped = [s for s in suspects if later[s] != s[1]]
            if helped and (part.swap or not checks or len(helped) == len(suspects)):
                left = frozenset((s[0], later[s], s[2]) for s in suspects if later[s] or not s[1])
                now, minutes = manuals.set_up(catalog, done, part.setups)
                now, more = manuals.verified(catalog, now)
                cost = weight * (minutes + part.repair_minutes + more)
                if not left:
                    return cost
                costs.append(cost + best(left, now, passed, frozenset(), told))
        for name in checks:
            passing, failing, guessed = sides(check := catalog.check[name], suspects, told)
            now, minutes = manuals.set_up(catalog, done, check.setups)
            cost = weight * (minutes + check.minutes)
            cost += best(passing, now, passed | {name}, read | {name}, told)
            for side in failing:
                cost += best(
                    side, now, passed - {name}, read | {name}, told | {name} if guessed else told
                )
            costs.append(cost)
        return min(costs)

    start = frozenset((at, manuals.broken_parts(*way[1:]), 1.0) for at, way in enumerate(ways))
    return best(start, *[frozenset()] * 4)


def score(catalog, nodes):
    """The mean time, by taking each unit through the plan. Every step must be safe."""

    def minutes_from(at, broken, fault, done, seen, read):
        node = nodes[at]
        if node.kind == "end":
            assert not broken
            return 0
        if node.kind == "replace":
            done, minutes = manuals.set_up(catalog, done, catalog.subsystem[node.id].setups)
            done, more = manuals.verified(catalog, done)
            minutes += catalog.subsystem[node.id].repair_minutes + more
            left = manuals.after_replacing(node.id, broken, fault)
            if broken and not left:
                return minutes
            return minutes + minutes_from(node.on_fail, left, fault, done, seen, frozenset())
        check = catalog.check[node.id]
        assert all(seen.get(name) == "pass" for name in check.requires)
        assert check.reference in (None, *read)
        done, minutes = manuals.set_up(catalog, done, check.setups)
        outcomes = manuals.possible_outcomes(catalog, check, broken, fault)
        if node.on_outcomes and seen.get(check.id) in outcomes:
            outcomes = [seen[check.id]]
        targets = dict(node.on_outcomes) | {"pass": node.on_pass}
        after = [
            minutes_from(
                targets.get(outcome, node.on_fail),
                *(broken, fault, done, seen | {check.id: outcome}, read | {check.id}),
            )
            for outcome in outcomes
        ]
        return minutes + check.minutes + sum(after) / len(after)

    return sum(
        chance * minutes_from(0, manuals.broken_parts(name, fault), fault, frozenset(), {}, set())
        for chance, name, fault in manuals.ways_to_break(catalog)
    )


def assert_optimum(catalog):
    plan = optimal(Problem.of(catalog), math.inf)
    assert plan.optimal and plan.lower_bound_minutes == plan.expected_minutes
    assert score(catalog, plan.nodes) == approx(plan.expected_minutes)
    assert plan.expected_minutes == approx(brute_force(catalog))


@pytest.mark.parametrize("start", range(0, 300, 100))
def test_small_awkward_catalogs_match_brute_force(start):
    for seed in range(start, start + 100):
        assert_optimum(manuals.awkward_catalog(seed))


@pytest.mark.parametrize(("wired", "told"), [(True, 0), (False, 0), (True, 0.2), (False, 0.1)])
def test_catalogs_with_two_power_states_match_brute_force(wired, told):
    assert_optimum(manuals.powered_catalog(9, 1, wired=wired, told=told))


def test_thirty_faults_with_two_power_states_are_proven():
    catalog = manuals.powered_catalog(30, 2)
    plan = optimal(Problem.of(catalog), math.inf, stop=stop_after(100_000))
    assert plan.optimal and score(catalog, plan.nodes) == approx(plan.expected_minutes)


@pytest.mark.parametrize("in_regions", [False, True])
def test_a_search_cut_short_gives_a_safe_plan_and_a_valid_bound(monkeypatch, in_regions):
    if in_regions:
        monkeypatch.setattr(search, "_LARGEST_REGION", 5)
        monkeypatch.setattr(search, "_PROVABLE", 3)
    for seed in range(400, 430):
        catalog = manuals.awkward_catalog(seed, 5)
        optimum = brute_force(catalog)
        for ticks in (0, 2, 6, 20, 60):
            plan = optimal(Problem.of(catalog), math.inf, stop=stop_after(ticks))
            assert score(catalog, plan.nodes) == approx(plan.expected_minutes)
            assert plan.lower_bound_minutes - 1e-9 <= optimum <= plan.expected_minutes + 1e-9


def test_the_published_methods_give_safe_plans_too():
    for catalog in map(manuals.awkward_catalog, range(500, 540)):
        problem = Problem.of(catalog)
        best = optimal(problem)
        for method in ("halving", "preference", "complex"):
            plan = published(problem, method, shares(catalog), best)
            assert score(catalog, plan.nodes) == approx(plan.expected_minutes)
            assert plan.expected_minutes >= best.expected_minutes - 1e-9
