"""Jobs on units from a circuit simulator, scored as the reference technician is."""

import random
from typing import NamedTuple

import numpy as np

from fieldkit import Job


class Score(NamedTuple):
    """Means over units, by their weights."""

    minutes: float
    pulled: float
    """Good modules that were replaced."""
    right_first: float
    repaired: float
    blamed: float
    """Good modules that were logged as failed."""
    promised: float
    """The minutes that the first step promised."""
    sure: float
    """Steps that showed a part at 90% or more."""
    sure_and_right: float


def repair(catalog, subsystem, readings, cases=()):
    """The job on a unit with this faulty module and these readings, and its score."""
    job, broken, minutes, replaced, shown = Job(catalog, cases=cases), True, 0.0, [], []
    promised = job.minutes_left
    while (step := job.step).kind != "end":
        assert len(job.answers) < 200, "the job does not end"
        if step.kind != "verify" and job.suspects[0][1] >= 0.9:
            shown.append(broken and job.suspects[0][0] == subsystem)
        if step.kind == "check":
            check = catalog.check[step.id]
            minutes += check.minutes
            job.answer(repr(readings[step.id] if broken else check.measure.nominal))
        elif step.kind == "replace":
            minutes += catalog.subsystem[step.id].repair_minutes
            replaced.append(step.id)
            broken = broken and step.id != subsystem
            job.answer("done")
        else:
            minutes += catalog.verify_minutes
            job.answer("fail" if broken else "pass")
    return job, Score(
        minutes,
        sum(name != subsystem for name in replaced),
        replaced[:1] == [subsystem],
        step.outcome == "repaired" and not broken,
        sum(name != subsystem for name in step.failed),
        promised,
        len(shown),
        sum(shown),
    )


def score(catalog, units, cases=()):
    scores = [repair(catalog, name, readings, cases)[1] for name, readings, _weight in units]
    return Score(*np.average(scores, axis=0, weights=[unit[2] for unit in units]).tolist())


def own_cases(catalog, bench, jobs=100, seed=0):
    """The cases of jobs on units drawn from `bench`, each of which learns from those before."""
    cases = []
    weights = [unit[2] for unit in bench]
    for name, readings, _weight in random.Random(seed).choices(bench, weights, k=jobs):
        cases += filter(None, [repair(catalog, name, readings, cases)[0].case])
    return cases
