"""Wear forecasts against simulated parts, whose true hours to the limit are known."""

from collections import defaultdict
from itertools import product

import numpy as np

from fieldkit.reliability.wear_curves import WearFit

LIFE = 5000
AGES = np.linspace(0, 12 * LIFE, 6001)
# Wear by the share of the life that has passed. Each reaches the limit, 1, at the end.
SHAPES = {
    "linear": lambda share: share,
    "square": lambda share: share**2,
    "square root": np.sqrt,
    "exponential": lambda share: np.expm1(3 * share) / np.expm1(3),
}
# These have no target. The knee comes at 40% wear, so the readings often end before it.
OTHER_SHAPES = {
    "running-in, then steady": lambda share: 0.2 * -np.expm1(-20 * share) + 0.8 * share,
    "steady, then a knee": lambda share: 0.5 * share + 2.5 * np.maximum(share - 0.8, 0),
}
NOISES = ("Wiener noise", "measurement noise")
READINGS = (4, 6, 10, 20)


def simulated_part(random, shape, noise, count):
    """Readings up to 30% to 70% of the way to the limit, and the true hours left after them."""
    while True:
        wear, errors = shape(AGES / LIFE), np.zeros(count)
        end = np.searchsorted(wear, random.uniform(0.3, 0.7))
        spaced = (np.arange(1, count + 1) + random.uniform(-0.3, 0.3, count)) / count
        read = np.round(end * spaced).astype(int)
        if noise == "Wiener noise":  # by the end of the life, it is 2% to 10% of the limit
            step = random.uniform(0.02, 0.1) * np.sqrt(AGES[1] / LIFE)
            wear = wear + random.normal(0, step, len(AGES)).cumsum()
        else:
            errors = random.normal(0, random.uniform(0.005, 0.03), count)
        values, failed = wear[read] + errors, np.argmax(wear >= 1)
        if failed > read[-1] and values.max() < 1:
            return [*zip(AGES[read], values, strict=True)], AGES[failed] - AGES[read[-1]]


def trial(random, shape, noise, count):
    """Whether the 90% interval held the truth, and what the test for curvature said."""
    path, left = simulated_part(random, shape, noise, count)
    fit = WearFit([path])
    _hours, low, high = fit.passage(1 - path[-1][1], 0.9)
    return low is not None and low <= left <= (high or np.inf), fit.curvature


def wear_shares(paths=200, seed=1, shapes=SHAPES, readings=READINGS):
    """Named shares, from `paths` parts for each shape, noise and number of readings.

    Each name starts with `coverage` (at least 85% is wanted), `false alarms` (under 10%) or
    `curvature found` (no target: few noisy readings cannot show it).
    """
    random, found = np.random.default_rng(seed), defaultdict(list)
    for (name, shape), noise, count in product(shapes.items(), NOISES, readings):
        for _path in range(paths):
            held, curvature = trial(random, shape, noise, count)
            found[f"coverage, {name}, {noise}, {count} readings"].append(held)
            said = "false alarms" if name == "linear" else "curvature found"
            found[f"{said}, {name}, {noise}, {count} readings"].append(curvature != "steady")
    return {name: float(np.mean(results)) for name, results in sorted(found.items())}
