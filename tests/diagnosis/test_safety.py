"""No step may be shown in an unsafe state, whatever the catalog and whatever the answers."""

import random

import pytest

from fieldkit import Job, load_catalog
from fieldkit.workbench.jobs import resume_job, start_job
from fieldkit.workbench.units import arrive
from tests.diagnosis import manuals
from tests.diagnosis.crews import walk
from tests.diagnosis.manuals import Bench


@pytest.mark.parametrize("start", [0, 60])
def test_every_fault_of_an_awkward_catalog_is_mended_safely(start):
    blamed = 0
    for seed in range(start, start + 60):
        catalog = manuals.awkward_catalog(seed)
        for chance, subsystem, fault in manuals.ways_to_break(catalog):
            unit = Bench(catalog, subsystem, fault, seed)
            was_broken, job = unit.broken, walk(unit)
            assert job.answers[-1].step.kind == "verify" and not unit.broken, seed
            blamed += chance * bool(was_broken) * len(set(job.step.failed) - was_broken)
    assert blamed / 60 < 0.005  # a listed chain of damage can look just like a rarer fault


def test_every_fault_of_the_bundled_radio_is_mended_safely():
    catalog = load_catalog("field-radio")
    for _chance, subsystem, fault in manuals.ways_to_break(catalog):
        unit = Bench(catalog, subsystem, fault)
        was_broken = unit.broken
        assert set(walk(unit).step.failed) == was_broken and not unit.broken


def unruly_answer(rng, unit, job, history):
    """Any answer at all. A step that is skipped or taken back may have been set up all the same."""
    step, draw = job.step, rng.random()
    if draw < 0.3 and (job.answers or step.kind != "verify"):
        if rng.random() < 0.5:
            unit.prepare(step)
        if job.answers and (draw < 0.18 or step.kind == "verify"):
            unit.latest = history.pop()
            return "undo"
        history.append(dict(unit.latest))
        return rng.choice(["skip", "skip", "verify"])
    history.append(dict(unit.latest))
    if step.kind != "check":
        return unit.answer(step)
    unit.prepare(step)
    result = rng.choice(["pass", "pass", "fail", "fail", "unsure"])
    unit.latest |= {} if result == "unsure" else {step.id: result == "pass"}
    return result


def test_wrong_skipped_and_undone_answers_never_lead_to_an_unsafe_step():
    for seed in range(120):
        rng, catalog = random.Random(seed), manuals.awkward_catalog(seed, 4)
        job, unit, history = Job(catalog), Bench(catalog, rng.choice([*catalog.subsystem])), []
        for _count in range(40):
            if job.step.kind == "end":
                assert {s for s in unit.done if catalog.setup[s].restore} <= {*job.step.restore}
                break
            job.answer(unruly_answer(rng, unit, job, history))


def test_a_resumed_job_does_not_trust_the_state_that_the_unit_was_left_in(bench):
    for seed in range(12):
        rng, catalog = random.Random(seed), manuals.powered_catalog(6, seed)
        if seed % 2:
            catalog = manuals.awkward_catalog(seed, 4)
        work = start_job(bench, arrive(bench, catalog, f"U{seed}", 10))
        unit, history = Bench(catalog, rng.choice([*catalog.subsystem])), []
        for _count in range(12):
            if work.job.step.kind == "end":
                break
            work.answer(unruly_answer(rng, unit, work.job, history))
            if rng.random() < 0.5:
                before, work = work.job.step, resume_job(bench, work.log.id)
                assert (work.job.step.kind, work.job.step.id) == (before.kind, before.id)
                unit.done = frozenset(s for s in unit.done if not catalog.setup[s].group)
