"""Jobs on the simulated four-channel amplifier, against the same catalog written out flat."""

import random

import numpy as np

from fieldkit import load_cases, load_catalog
from fieldkit.catalog import parse_catalog
from fieldkit.catalog.reader import flat_document
from fieldkit.catalog.writer import catalog_text
from fieldkit.diagnosis.model import Model, model_of
from tests.benchmarks.measure import report, timed
from tests.physical.quad_amplifier import BENCH, CATALOG, UNITS, repair

SEEDS, TESTED = 3, 80


def score(catalog, units, cases):
    """The mean minutes, and good parts pulled."""
    jobs = [repair(catalog, unit, cases)[1:] for unit in units]
    return np.average(jobs, axis=0, weights=[unit.weight for unit in units])


def after_jobs(catalog, earlier, units, seed):
    """The scores after 20 and after 100 jobs, each of which learns from those before."""
    cases, scores, rng = [], [], random.Random(seed)
    for count, unit in enumerate(rng.choices(earlier, [u.weight for u in earlier], k=100), 1):
        cases += filter(None, [repair(catalog, unit, cases)[0]])
        if count in (20, 100):
            scores.append(score(catalog, units, cases))
    return scores


def scores(catalog, earlier, units):
    early, late = np.mean([after_jobs(catalog, earlier, units, s) for s in range(SEEDS)], axis=0)
    return {
        "no cases": score(catalog, units, []),
        "20 jobs": early,
        "100 jobs": late,
        "bench cases of channel 1": score(catalog, units, load_cases(catalog, BENCH)),
        "cases of every channel": score(catalog, units, earlier),
    }


def main():
    shared = load_catalog(CATALOG)
    flat = parse_catalog(catalog_text(flat_document(shared)))
    faulty = [case for case in load_cases(shared, UNITS) if case.subsystem]
    # The units of one fault stand together, so each half has nearly every fault.
    earlier, units = faulty[::2], random.Random(0).sample(faulty[1::2], TESTED)
    ours, theirs = scores(shared, earlier, units), scores(flat, earlier, units)
    for setting, (minutes, pulled) in ours.items():
        before, pulled_before = theirs[setting]
        figure = f"{minutes:.1f} min, {pulled:.2f} pulled (flat: {before:.1f}, {pulled_before:.2f})"
        most = 1.01 if setting in ("no cases", "cases of every channel") else 1
        report(setting, figure, f"at most {most} of flat", minutes <= most * before)

    def fitting(catalog):
        problem, cases = model_of(catalog).problem, tuple(faulty * 10)
        return min(timed(lambda: Model(catalog, problem, cases))[1] for _run in range(5))

    ratio = fitting(shared) / fitting(flat)
    report("fitting a full table, over flat", f"{ratio:.2f}", "at most 1.5", ratio <= 1.5)


if __name__ == "__main__":
    main()
