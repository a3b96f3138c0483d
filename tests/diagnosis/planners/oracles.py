"""Plain solvers and a plain scorer of the cost model. They share no code with the planner."""

import functools
import math

import numpy as np


def brute_force(problem, suspects=None):
    """The least mean time to restore, by memoised recursion over every allowed step."""
    count = len(problem.weights)
    weights = [*problem.weights, problem.healthy]
    checks = [(check.detects, check.minutes, check.setups) for check in problem.checks]

    @functools.cache
    def best(suspects, done):
        if suspects in (0, 1 << count):
            return 0.0
        inside = [index for index in range(count + 1) if suspects >> index & 1]
        weight, least = sum(weights[index] for index in inside), math.inf
        for detects, minutes, setups in checks:
            if 0 != (caught := suspects & detects) != suspects:
                if new := setups & ~done:
                    minutes += sum(m for j, m in enumerate(problem.setup_minutes) if new >> j & 1)
                rest = best(caught, done | setups) + best(suspects ^ caught, done | setups)
                least = min(least, weight * minutes + rest)
        allowed = problem.swappable if least < math.inf else (1 << count) - 1
        for index in inside if allowed else ():
            if allowed >> index & 1:
                rest = best(suspects ^ 1 << index, done)
                least = min(least, weight * problem.replace_minutes[index] + rest)
        return least

    return best((1 << count + bool(problem.healthy)) - 1 if suspects is None else suspects, 0)


def score(problem, nodes):
    """The mean time to restore, by walking each state; asserts that every step is allowed."""
    check = {check.id: check for check in problem.checks}
    position = {name: index for index, name in enumerate(problem.subsystems)}
    weights = [*problem.weights, *([problem.healthy] if problem.healthy else [])]
    total = 0.0
    for state, weight in enumerate(weights):
        node, suspects, done = nodes[0], (1 << len(weights)) - 1, 0
        while node.kind != "end":
            if node.kind == "check":
                probe = check[node.id]
                assert 0 != suspects & probe.detects != suspects
                new, done = probe.setups & ~done, done | probe.setups
                setups = sum(m for j, m in enumerate(problem.setup_minutes) if new >> j & 1)
                total += weight * (probe.minutes + setups)
                fails = probe.detects >> state & 1
                suspects &= probe.detects if fails else ~probe.detects
                node = nodes[node.on_fail if fails else node.on_pass]
                continue
            index = position[node.id]
            if not problem.swappable >> index & 1 and suspects != 1 << index:
                assert all(suspects & c.detects in (0, suspects) for c in problem.checks)
            total += weight * problem.replace_minutes[index]
            if index == state:
                break
            suspects &= ~(1 << index)
            node = nodes[node.on_fail]
        else:
            assert suspects == 1 << state == 1 << len(position)
    return total


def heuristic(problem, width=1):
    """Most entropy per minute; with a width, the best of that many when greedy finishes the tree.

    For problems in which checks alone isolate every subsystem.
    """
    weights = np.array(problem.weights)
    minutes = np.array([check.minutes for check in problem.checks])
    digits = [f"{check.detects:0{len(weights)}b}"[::-1].encode() for check in problem.checks]
    matrix = np.array([np.frombuffer(row, "u1") == ord("1") for row in digits]).T.copy()

    @functools.cache
    def waste(suspects, width):
        if len(suspects) == 1:
            return 0.0
        rows = np.array(suspects)
        part, weight = matrix[rows], weights[rows].sum()
        splitting = (part.any(0) & ~part.all(0)).nonzero()[0]
        p = weights[rows] @ part[:, splitting] / weight
        merit = -(p * np.log2(p) + (1 - p) * np.log2(1 - p)) / minutes[splitting]

        def finished(check, width=1):
            sides = (rows[part[:, check]], rows[~part[:, check]])
            return weight * minutes[check] + sum(waste(tuple(s.tolist()), width) for s in sides)

        top = splitting[np.argsort(-merit, kind="stable")[:width]]
        return finished(min(top, key=finished), width)

    return waste(tuple(range(len(weights))), width) + weights @ problem.replace_minutes
