import subprocess
import sys

import pytest

from fieldkit.logbook.record import Record
from fieldkit.reliability.lives import field_lives
from fieldkit.workbench.corrections import correct
from fieldkit.workbench.field_history import Scope, fleet_history
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.maintenance import LawFlags, chosen_law
from fieldkit.workbench.rates import estimate_rates, learned_rates
from fieldkit.workbench.timings import minutes_saved, work_done
from fieldkit.workbench.units import NewMeter, arrive
from tests.histories import entry, repair
from tests.logged import NO_REVISION, job_start
from tests.support import chain, make_catalog


def parts(*rates, **more):
    return [
        {"id": f"s{n}", "failure_rate": rate, "repair_minutes": 10, **more}
        for n, rate in enumerate(rates)
    ]


def failures(bench, catalog):
    return {r.id: r.failures for r in estimate_rates(bench, catalog).subsystems if r.failures}


def test_without_history_the_rates_are_the_catalogs(bench):
    catalog = make_catalog(subsystem=parts(0.1, 7.7, 0.0), prior_failures=3)
    assert learned_rates(bench, catalog) == catalog.rates
    assert not bench.logbook_path.exists()
    bench.logbook.add(entry("A", 0))
    assert learned_rates(bench, catalog) == catalog.rates


def test_the_posterior_counts_every_units_hours(bench):
    subsystems = parts(10.0, 10.0)
    subsystems[1]["prior_failures"] = 5
    catalog = make_catalog(subsystem=subsystems, prior_failures=2)
    bench.logbook.add(entry("A", 400, "s0"), entry("a", 1000), entry("NEVER FAILED", 9000))
    assert learned_rates(bench, catalog) == pytest.approx({"s0": 3 / 0.21, "s1": 5 / 0.51})


def test_field_failures_change_the_first_check(bench):
    catalog = chain()
    assert start_job(bench, arrive(bench, catalog, "first", 1)).job.step.id == "at-s1"
    for number in range(8):
        repair(bench, catalog, f"R{number}", 500, "s3")
    assert start_job(bench, arrive(bench, catalog, "next", 1)).job.step.id == "at-s2"
    saving = minutes_saved(bench, catalog, learned_rates(bench, catalog))
    # Weights 1, 1, 1 and 9. Halving takes two checks; the new plan 1, 2, 3 and 3, of 3 min each.
    assert saving.minutes == pytest.approx(3 * (2 - (9 + 2 + 3 + 3) / 12))


def test_a_vain_swap_is_a_renewal_and_no_failure(bench):
    catalog = make_catalog(subsystem=parts(100.0, 1.0))
    assert repair(bench, catalog, "A", 300, "s1").renewed == ["s0", "s1"]
    assert failures(bench, catalog) == {"s1": 1}
    bench.logbook.add(entry("A", 1000))
    lives = field_lives(fleet_history(bench, catalog), "s0").lives
    assert (list(lives.ages), list(lives.survived)) == ([300, 700], [1, 1])


def test_both_faults_of_one_unit_count(bench):
    repair(bench, chain(), "A", 300, "s0", "s3")
    assert failures(bench, chain()) == {"s0": 1, "s3": 1}


def test_a_service_renews_unless_it_is_undone(bench):
    def step(name):
        return {"kind": "service", "id": name}

    start = {"hours": 200, "revision": NO_REVISION, "number": 1, "order": ["s0", "s1"]}
    line = [Record.event("inspection", start | {"next": step("s0")}, catalog="rig", unit="A")]
    for name in ("s0", "s1"):
        line.append(
            line[-1].child("service", {"subsystem": name, "result": "done", "next": step("s1")})
        )
    bench.logbook.add(*line, line[-1].child("undo", {}), entry("A", 500))
    history = fleet_history(bench, chain())
    assert [list(field_lives(history, name).lives.ages) for name in ("s0", "s1")] == [
        [200, 300],
        [500],
    ]
    assert failures(bench, chain()) == {}


def test_history_that_a_revision_holds_is_not_learned_twice(bench):
    bench.logbook.add(entry("A", 400, "s0"), entry("A", 1000, "s0"), entry("B", 9000))
    learned = learned_rates(bench, old := make_catalog(subsystem=parts(10.0)))
    revised = make_catalog(
        subsystem=parts(learned["s0"], prior_failures=3),
        learned_through={"A": 1000, "B": 9000},
    )
    assert learned_rates(bench, revised) == learned
    bench.logbook.add(entry("A", 1500, "s0"), entry("C", 70, "s0"))
    assert learned_rates(bench, revised) == pytest.approx(learned_rates(bench, old))
    for scope in (Scope(), Scope(["a", "b", "c"])):
        (rate,) = estimate_rates(bench, revised, scope).subsystems
        assert (rate.failures, rate.hours, rate.field.failures) == (2, 570, 4)


def test_a_rate_of_zero_stands_until_a_failure_refutes_it(bench):
    catalog = make_catalog(subsystem=parts(0.0, 10.0, 30.0))
    bench.logbook.add(entry("A", 50_000))
    assert learned_rates(bench, catalog)["s0"] == 0
    bench.logbook.add(entry("A", 10, "s0"))
    assert learned_rates(bench, catalog)["s0"] == pytest.approx(2 / (1 / 20 + 0.05))
    assert estimate_rates(bench, catalog).subsystems[0].verdict == "higher"
    assert learned_rates(bench, make_catalog(subsystem=parts(0.0))) == pytest.approx({"s0": 20})


def test_units_first_seen_broken_teach_the_plan_but_do_not_indict_the_catalog(bench):
    for unit in "ABC":
        repair(bench, chain(), unit, 900, "s2", since_hours=900)
    bench.logbook.add(entry("A", 910), entry("A", 100, "s1"))
    for scope in (Scope(), Scope(to_hours=5000)):
        rates = estimate_rates(bench, chain(), scope)
        assert (rates.hours, rates.opening_failures) == (10, 3)
        assert [(r.failures, r.verdict) for r in rates.subsystems[1:3]] == [(0, None), (3, None)]
    assert not field_lives(fleet_history(bench, chain()), "s2").lives.failed.any()


def test_a_job_is_logged_at_operating_hours_and_can_be_corrected(bench):
    repair(bench, chain(), "A", 2700, "s0")
    log = repair(bench, chain(), "a", 100, "s1", meter=NewMeter(2750))
    assert (log.unit, log.hours) == ("A", 2850)
    correct(bench, log.tip.id, failed=["s2"], hours=2900)
    assert failures(bench, chain()) == {"s0": 1, "s2": 1}
    assert estimate_rates(bench, chain()).hours == 2900
    correct(bench, log.id, void=True)
    assert (failures(bench, chain()), work_done(bench, chain()).jobs) == ({"s0": 1}, 1)


def test_measured_times_leave_out_set_ups_and_skipped_steps(bench):
    checks = [{"id": c, "at": "s0", "minutes": 3, "setups": ["open"]} for c in ("c", "d")]
    catalog = make_catalog(subsystem=parts(1.0), check=checks, setup=[{"id": "open", "minutes": 8}])

    def log(hours, outcome, *answers):
        steps = [{"kind": kind, "id": name} for kind, name, _result, _seconds in answers]
        steps.append({"kind": "end", "outcome": outcome})
        line = [job_start("A", hours, steps[0])]
        for (*_step, result, seconds), step in zip(answers, steps[1:], strict=True):
            line.append(
                line[-1].child("answer", {"result": result, "seconds": seconds, "next": step})
            )
        bench.logbook.add(*line)

    log(
        1,
        "repaired",
        ("check", "c", "fail", 600),
        ("check", "d", "fail", 60),
        ("replace", "s0", "done", 300),
    )
    log(
        2,
        "repaired",
        ("check", "c", "skip", 1),
        ("check", "d", "fail", 999),
        ("replace", "s0", "done", None),
    )
    log(3, "no-fault-found", ("check", "c", "pass", 720))
    work = work_done(bench, catalog)
    timed = [(t.id, t.count, t.median_minutes) for t in work.checks + work.repairs]
    assert timed == [("c", 2, 3), ("d", 1, 1), ("s0", 1, 5)]
    assert work.no_fault_share == 1 / 3
    assert work_done(bench, catalog, Scope(from_hours=2)).no_fault_share == 1


def test_a_field_life_is_a_catalog_life(bench):
    bench.logbook.add(*(entry("A", hours, "s0") for hours in (100, 300, 600)))
    life = chosen_law(LawFlags("dn"), chain(), "s0", estimate_rates(bench, chain())).life()
    # Uncensored, the mean is the sample's, and cv^2 = mean * mean(1 / t) - 1.
    assert (life.law, life.mean_hours, life.cv**2) == (
        "dn",
        pytest.approx(200),
        pytest.approx(2 / 9),
    )


def test_planning_loads_no_scipy(bench):
    bench.logbook.add(entry("A", 5, "s0"))
    script = (
        "import sys; from fieldkit.workbench import bench;"
        "from fieldkit.workbench import rates;"
        "from fieldkit import load_catalog;"
        "rates.learned_rates(bench.Workbench(), load_catalog('field-radio'));"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.call([sys.executable, "-c", script]) == 0
