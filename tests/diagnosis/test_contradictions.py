import math
import random

import pytest
from scipy import stats

from fieldkit import load_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.contradictions import (
    Cause,
    HitCount,
    Limits,
    Link,
    Misleading,
    contradictions,
)
from fieldkit.workbench.cases import load_cases
from tests.diagnosis.crews import Unit, flow_catalog, walk
from tests.diagnosis.manuals import awkward_catalog
from tests.diagnosis.tables import table
from tests.support import chain, make_catalog

CHAIN = chain(no_fault=0.2, symptom=[{"id": "hum", "causes": ["s0", "s1"]}])


def units(subsystem, check, *readings, **more):
    return [Case(subsystem, ((check, reading),), **more) for reading in readings]


def test_the_chances_agree_with_scipy():
    tally = HitCount(5, 12)
    expected = stats.betabinom.sf(4, 12, 20 * 0.05 + 3, 20 * 0.95 + 37)
    assert tally.chance_beside(0.05, HitCount(3, 40)) == pytest.approx(expected)
    fisher = stats.fisher_exact([[5, 7], [3, 37]], alternative="greater").pvalue
    assert tally.chance_among(HitCount(3, 40)) == pytest.approx(fisher)
    assert tally.chance_at(0.1) == pytest.approx(stats.binom.sf(4, 12, 0.1))


@pytest.mark.parametrize("seed", range(30))
def test_tables_that_obey_their_catalog_show_nothing(seed):
    flow = flow_catalog(10, seed, error=[0, 0.02, 0.1][seed % 3], no_fault=0.1)
    assert not contradictions(flow, table(flow, 20 * seed, seed, read=0.6))
    awkward = awkward_catalog(seed)
    cases = table(awkward, 200, seed, read=0.7, numbers=seed % 2, labelled=seed % 3)
    assert not contradictions(awkward, cases)


@pytest.mark.parametrize("error", [0, 0.05, 0.1])
def test_jobs_that_obey_their_catalog_show_nothing(error):
    catalog, rng = flow_catalog(8, 3, error), random.Random(1)
    faults = rng.choices([*catalog.rates], catalog.rates.values(), k=120)
    cases = [walk(Unit(catalog, {fault}, error, rng)).case for fault in faults]
    assert len(cases := [*filter(None, cases)]) > 100
    assert not contradictions(catalog, cases)


@pytest.mark.parametrize("others", [0, 5, 300])
@pytest.mark.parametrize("subsystem", [None, "s3", "s0"])
def test_one_odd_case_shows_nothing_however_often_it_was_read(others, subsystem):
    readings = [(check.id, 5.0 if subsystem == "s0" else 5.3) for check in CHAIN.checks]
    odd = Case(subsystem, tuple(readings * 9), weight=1e6, symptoms=("hum",))
    assert not contradictions(CHAIN, [odd, *table(CHAIN, others, 1, numbers=True)])


def test_a_missing_link_and_one_that_is_not_there():
    cases = units("s3", "at-s0", *[1.0] * 5, 5.0) + units("s1", "at-s2", *["pass"] * 4)
    missing, absent = contradictions(CHAIN, cases)
    assert (missing.failure.subsystem, missing.check, missing.seen) == ("s3", "at-s0", "low")
    assert (missing.count, missing.out_of, missing.whole) == (5, 6, True)
    assert (absent.failure.subsystem, absent.expected, absent.seen) == ("s1", "fail", "pass")
    assert contradictions(CHAIN, cases[::-1]) == [missing, absent]


def test_a_link_of_some_units_is_told_from_a_check_that_misleads():
    some = units("s3", "at-s0", *["fail"] * 12, *["pass"] * 28)
    (link,) = contradictions(CHAIN, some + units("s2", "at-s0", *["pass"] * 80))
    assert (type(link), link.whole, link.share) == (Link, False, pytest.approx(0.3, abs=0.01))
    (check,) = contradictions(CHAIN, some + units("s2", "at-s0", *["fail"] * 22, *["pass"] * 58))
    assert (type(check), check.key, check.count, check.out_of) == (
        Misleading,
        "false_fail",
        34,
        120,
    )
    assert check.learned == pytest.approx(0.28, abs=0.04)


def test_errors_that_nobody_declared_are_no_links():
    catalog = flow_catalog(10, 2)
    found = contradictions(catalog, table(catalog, 500, 1, undeclared=0.1))
    assert {type(finding) for finding in found} == {Misleading}


def test_a_declared_direction_that_units_do_not_give():
    fault = {"id": "short", "subsystem": "s1", "share": 1, "shows": {"at-s1": "low"}}
    (link,) = contradictions(chain(format=2, fault=[fault]), units("s1", "at-s1", 9.0, 8.0, 9.5))
    assert (link.failure.fault, link.expected, link.seen) == ("short", "low", "high")


def test_limits_cover_the_healthy_units_but_not_a_stray_one_or_a_faulty_one():
    healthy = units(None, "at-s1", 5.0, 5.1, 5.2, 5.28, 5.3, 5.35, 5.4, 50.0, math.inf)
    (limits,) = contradictions(CHAIN, healthy + units("s1", "at-s1", 0.0, 5.42))
    assert (limits.count, limits.out_of, limits.lowest, limits.doubt) == (6, 9, 5.0, None)
    assert limits.proposed.measure.min == 4.75
    assert 5.4 <= limits.proposed.measure.max < 5.42
    assert limits.proposed.missed == 0


@pytest.mark.parametrize(
    ("cases", "doubt"),
    [
        (units(None, "at-s1", *[5.0] * 9, 0.0, 0.01, 0.0, 0.02), "far"),
        (units(None, "at-s1", 5.4, 5.5, 5.6) + units("s1", "at-s1", 5.3, 5.45), "overlap"),
        (units("s2", "at-s1", 5.3, 5.4, 5.3) + units("s3", "at-s1", 5.3, 5.4, 5.3), "unconfirmed"),
    ],
)
def test_limits_that_cannot_be_set_safely(cases, doubt):
    (limits,) = contradictions(CHAIN, cases)
    assert (type(limits), limits.doubt) == (Limits, doubt)


def test_a_fault_that_destroys_a_part_does_not_explain_jobs_in_which_that_part_was_good():
    catalog = chain(
        format=2, fault=[{"id": "f", "subsystem": "s3", "share": 0.3, "destroys": ["s0"]}]
    )
    cases = units("s3", "at-s0", *["fail"] * 4)
    assert not contradictions(catalog, cases)
    assert not contradictions(
        catalog, [c._replace(also_failed=("s0",), from_job=True) for c in cases]
    )
    (link,) = contradictions(catalog, [c._replace(from_job=True) for c in cases])
    assert (link.failure.fault, link.check) == (None, "at-s0")


def test_an_unlisted_cause():
    cases = table(CHAIN, 50, 1) + units("s3", "at-s3", *["fail"] * 4, symptoms=("hum",))
    assert contradictions(CHAIN, cases) == [Cause(4, 4, None, "hum", "s3")]


def test_a_catalog_without_checks():
    catalog = make_catalog(subsystem=[{"id": "a", "failure_rate": 1, "repair_minutes": 1}])
    assert not contradictions(catalog, [Case("a", ())] * 5)


def test_the_intercoms_supply_current_responds_to_faults():
    catalog = load_catalog("intercom")
    cases = load_cases(catalog, BUNDLED_FOLDER / "intercom-cases.csv")
    found = contradictions(catalog, cases)
    assert {type(finding) for finding in found} == {Link}
    links = {link.failure.subsystem: link for link in found if link.check == "supply-current"}
    for name in ("output", "reg12"):
        amps = [dict(c.readings)["supply-current"] for c in cases if c.subsystem == name]
        outside = sum(not 0.0259 <= value <= 0.0733 for value in amps)
        assert (links[name].count, links[name].out_of) == (outside, len(amps))
