"""The cases that like modules lend each other."""

import random

import pytest

from fieldkit import load_cases, load_catalog
from fieldkit.catalog import parse_catalog
from fieldkit.catalog.reader import flat_document
from fieldkit.catalog.writer import catalog_text
from fieldkit.diagnosis.cases import Case
from fieldkit.diagnosis.model import model_of
from fieldkit.diagnosis.sharing import ENOUGH, borrowed_cases
from fieldkit.workbench.amendments import amended
from tests.physical.quad_amplifier import BENCH, UNITS, repair

TEXT = """
format = 2
id = "x"
subsystem = [
    { id = "psu", failure_rate = 1, repair_minutes = 1 },
    { id = "spare", failure_rate = 1, repair_minutes = 1 },
]
check = [
    { id = "rail", at = "psu", minutes = 1 },
    { id = "phones", at = "c.out", minutes = 1 },
]
symptom = [{ id = "hum", causes = ["*.out"] }, { id = "no-phones", causes = ["c.out"] }]

[[assembly]]
id = "channel"
subsystem = [{ id = "out", failure_rate = 1, repair_minutes = 1, inputs = ["psu"] }]
fault = [{ id = "short", subsystem = "out", share = 0.5, destroys = ["psu"] }]
symptom = [{ id = "dead", causes = ["out"] }]
[[assembly.check]]
id = "v"
at = "out"
minutes = 1
measure = { quantity = "dc-voltage", nominal = 5, tolerance = 1 }

[[use]]
id = "{n}"
assembly = "channel"
each = ["a", "b", "c"]
"""
READINGS = (("rail", "fail"), ("a.v", 1.0), ("b.v", 4.5), ("c.v", 5.5), ("phones", "pass"))
CASE = Case("a.out", READINGS, "a.short", 2, ("psu",), ("b.out", "spare"), ("a.dead", "hum"))


def copies(text, *cases):
    return {each.case.subsystem: each.case for each in borrowed_cases(parse_catalog(text), cases)}


def test_two_modules_change_places_and_the_rest_stays():
    readings = (("rail", "fail"), ("b.v", 1.0), ("a.v", 4.5), ("c.v", 5.5), ("phones", "pass"))
    others = ("psu",), ("a.out", "spare"), ("b.dead", "hum")
    assert copies(TEXT, CASE)["b.out"] == Case("b.out", readings, "b.short", 2, *others)


def test_what_tells_the_modules_apart_is_not_copied():
    assert "phones" not in dict(copies(TEXT, CASE)["c.out"].readings)
    case = Case("c.out", READINGS, symptoms=("no-phones", "c.dead"))
    assert copies(TEXT, case)["a.out"].symptoms == ("a.dead",)


def test_a_module_on_another_feed_takes_only_the_modules_own_readings():
    text = TEXT + '[[use]]\nid = "d"\nassembly = "channel"\nconnect = { psu = "spare" }'
    assert "d.out" not in copies(text, CASE)
    copy = copies(text, CASE._replace(also_failed=()))["d.out"]
    assert (copy.readings, copy.cleared, copy.symptoms) == ((("d.v", 1.0),), (), ("d.dead",))


@pytest.mark.parametrize(
    ("keys", "reading"),
    [("tolerance = 2", 1.0), ("nominal = 1", "low"), ('quantity = "ac-voltage"', None)],
)
def test_a_number_is_copied_only_where_it_means_the_same(keys, reading):
    text = TEXT + f'[[exception]]\ncheck = "b.v"\nmeasure.{keys}'
    assert dict(copies(text, CASE)["b.out"].readings).get("b.v") == reading


def test_cases_of_shared_subsystems_and_of_healthy_units_count_once():
    assert not copies(TEXT, Case("psu", READINGS), Case(None, READINGS))
    one = model_of(parse_catalog(TEXT), cases=[CASE])
    assert len(one.book.cases) == 3
    assert one.book.fresh[one.book.check == 0].sum() == 1
    assert one.book.like([(0, 1)]) == [CASE]
    assert not one.book.has_borrowed([CASE])
    assert one.book.has_borrowed(one.book.cases)


def test_nested_modules_change_places_from_the_outside_in():
    text = TEXT + (
        '[[use]]\nid = "r"\nassembly = "rack"\neach = 2\n'
        '[[assembly]]\nid = "rack"\nuse = [{ id = "s", assembly = "channel", each = 2 }]'
    )
    readings = (("r1.s1.v", 1), ("r1.s2.v", 2), ("r2.s1.v", 3), ("r2.s2.v", 4))
    found = copies(text, Case("r1.s1.out", readings))
    assert len(found) == 6
    moved = {"r2.s2.v": 1, "r2.s1.v": 2, "r1.s1.v": 3, "r1.s2.v": 4}
    assert dict(found["r2.s2.out"].readings) == moved
    assert dict(found["a.out"].readings)["a.v"] == 1


def test_a_subsystem_borrows_only_what_it_lacks_whatever_the_order():
    catalog = parse_catalog(TEXT)
    labelled = [Case(f"{n}.out", READINGS, "Q1 open") for n in "ab"]
    assert {each.case.subsystem for each in borrowed_cases(catalog, labelled)} == {"c.out"}
    cases = [Case(f"{n}.out", (("a.v", v / 9),)) for n in "aab" for v in range(ENOUGH)]
    found = borrowed_cases(catalog, cases)
    assert [sum(b.case.subsystem == f"{n}.out" for b in found) for n in "abc"] == [0, 40, 80]
    random.Random(0).shuffle(cases)
    assert borrowed_cases(catalog, cases) == found


def test_a_revision_writes_a_link_of_one_module_for_its_likes_too():
    cases = [Case("a.out", (("a.v", 1.0), ("b.v", 5.0), ("rail", "pass")), "a.short")] * 9
    keys, written, left = amended(parse_catalog(TEXT), cases)
    shows = {fault["id"]: fault.get("shows", {}) for fault in keys["fault"]}
    assert [shows[f"{n}.short"].get("rail") for n in "abc"] == ["pass"] * 3
    assert ({(link.failure.subsystem, link.pooled) for link in written}, left) == (
        {("a.out", True)},
        [],
    )


def test_bench_cases_of_one_channel_teach_a_simulated_fault_of_another():
    shared = load_catalog("quad-amplifier")
    flat = parse_catalog(catalog_text(flat_document(shared)))
    bench, units = load_cases(shared, BENCH), load_cases(shared, UNITS)
    unit = next(case for case in units if (case.subsystem, case.fault) == ("ch3.output", "C1 open"))
    assert [repair(catalog, unit, bench)[2] for catalog in (flat, shared)] == [1, 0]
