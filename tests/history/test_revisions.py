"""History across revisions of a catalog, and what `catalog revise` has or has not learned."""

import pytest

from fieldkit import load_catalog
from fieldkit.workbench.cases import known_cases
from tests.histories import entry
from tests.history.conftest import radio

LOG = ["A,1000,psu,", "A,2000,psu,", "A,3000,amp,", "B,500,psu,", "B,900,psu,", "B,2000,,"]
RENAMED = radio("fuse", {"id": "supply", "was": ["psu"], "name": "psu"}, "amp")


@pytest.fixture
def fleet(one):
    one.load(*LOG)
    return one


def learned(laptop, *flags):
    rates = laptop.json("rates", laptop.path, *flags)["subsystems"]
    return [rate[key] for rate in rates for key in ("rate", "low", "high")]


@pytest.mark.parametrize("scope", [[], ["--to-hours", 9000]])
@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([{"id": "supply", "was": ["psu"]}], {"supply": (4, 5000)}),
        ([{"id": "all", "was": ["psu", "amp"]}], {"all": (5, 5000)}),
        (
            [{"id": "x", "was": ["psu"], "failure_rate": 300.0}, {"id": "y", "was": ["psu"]}],
            {"x": (3, 5000), "y": (1, 5000)},
        ),
        (["psu", {"id": "y", "was": ["psu"]}], {"psu": (2, 5000), "y": (2, 5000)}),
        (["supply", "amp"], {"supply": (0, 0), "amp": (1, 5000)}),
        (["psu", "amp", "fan"], {"psu": (4, 5000), "amp": (1, 5000), "fan": (0, 0)}),
    ],
    ids=["renamed", "merged", "split", "split off", "renamed without was", "added"],
)
def test_history_follows_was(fleet, scope, parts, expected):
    assert fleet.use(radio("fuse", *parts)).seen(*scope) == {"fuse": (0, 5000), **expected}


def test_a_new_subsystem_counts_hours_from_each_unit_s_first_work_with_it(fleet):
    fleet.use(radio("fuse", "psu", "amp", "fan"))
    fan = fleet.json("rates", fleet.path, "--full")["subsystems"][-1]
    assert (fan["rate"], fan["verdict"]) == (100, None) and "new-subsystems" in fleet.caveats
    fleet.repair("A", 3400, "fan")
    assert fleet.seen()["fan"] == (1, 400)
    fleet.load(*LOG, "B,2050,fan,", "C,7,,")
    assert fleet.seen()["fan"] == (2, 457)
    fleet.units("reading", "A", "--hours", 3500)
    assert (fleet.seen()["fan"], fleet.seen()["psu"]) == ((2, 557), (4, 5557))
    assert fleet.seen("--unit", "A", "--from-hours", 3450)["fan"] == (0, 50)
    full = fleet.json("rates", fleet.path, "--full")["subsystems"][-1]
    assert full["mean_cumulative"][0] == [2050, 1]  # at that age only B was watched for it


def test_a_part_that_was_split_off_shares_only_the_failures_from_before(fleet):
    fleet.use(radio("fuse", "psu", {"id": "y", "was": ["psu"]}))
    fleet.repair("A", 3100, "psu"), fleet.repair("A", 3200, "psu"), fleet.repair("B", 2100, "y")
    assert fleet.seen() == {"fuse": (0, 5300), "psu": (4, 5300), "y": (3, 5300)}


def test_a_second_rename_need_name_only_the_id_before_it(fleet):
    fleet.use(RENAMED).repair("A", 4000, "supply")
    assert fleet.use(radio("fuse", {"id": "mains", "was": ["supply"]})).seen()["mains"] == (5, 6000)


def test_cases_wear_and_times_follow_a_rename(one):
    one.repair("A", 10, "fuse")
    one.run("inspect", one.path, "--unit", "A", "--hours", 20, input="10.9\nskip\n")
    source = one.catalog.source.replace('id = "fuse"', 'id = "link"\nwas = ["fuse"]')
    source = source.replace('at = "fuse"', 'at = "link"').replace(
        'inputs = ["fuse"]', 'inputs = ["link"]'
    )
    one.path.write_text(source.replace("format = 1", "format = 2"))
    assert [case.subsystem for case in known_cases(one.bench, load_catalog(one.path))] == ["link"]
    assert [item["subsystem"] for item in one.json("due", one.path)] == ["link"]
    assert one.json("wear", one.path, "--unit", "A")[0]["renewals"] == [10]


def test_a_table_that_is_imported_again_after_a_rename_adds_nothing(fleet):
    table = fleet.bench.home / "cases.csv"
    table.write_text("subsystem,at-amp\npsu,0\n")
    fleet.run("cases", "import", fleet.path, table)
    fleet.use(RENAMED).load(*(row.replace("psu", "supply") for row in LOG))
    fleet.run("cases", "import", fleet.path, table)
    assert (fleet.seen()["supply"], len(known_cases(fleet.bench, RENAMED))) == ((4, 5000), 1)
    fleet.load(*(row.replace("psu", "supply") for row in LOG), flags=["--undo"])
    fleet.run("cases", "import", fleet.path, table, "--undo")
    assert (fleet.hours, known_cases(fleet.bench, RENAMED)) == ({}, [])


def test_other_equipment_under_one_id_is_reported(fleet, laptops):
    (other,) = laptops("other")
    other.use(radio("pump", "valve", "fuse", name="Pump")).repair("P", 50, "pump")
    assert "share the id" in fleet.swap(other)
    assert "Pump (fuse, pump, valve)" in fleet.caveats["shared-catalog-id"] and other.doctor()


def test_a_revision_is_not_taken_for_other_equipment(fleet):
    parts = ({"id": name, "was": [old]} for name, old in zip("xyz", radio().subsystem, strict=True))
    assert "shared-catalog-id" not in fleet.use(radio(*parts)).caveats
    assert "shared-catalog-id" in fleet.use(radio(*"xyz")).caveats


def revise(laptop):
    laptop.run(
        "catalog", "revise", laptop.path, "--output", new := laptop.path.with_stem("new"), "--force"
    )
    laptop.use(load_catalog(new))


def late_failures(laptop):
    laptop.load(*(f"A,{hours},fuse," for hours in range(100, 800, 100)))


def corrected_typo(laptop):
    (*_, typo) = laptop.json("units", "show", laptop.path, "--unit", "A")
    laptop.run("correct", typo["id"], "--hours", 300)
    laptop.load("A,2500,fuse,")


def voided_failure(laptop):
    laptop.run(
        "correct", laptop.json("units", "show", laptop.path, "--unit", "B")[0]["id"], "--void"
    )


def merged(laptop):
    laptop.units("merge", "B", "--into", "A")


@pytest.mark.parametrize("change", [late_failures, corrected_typo, voided_failure, merged])
def test_what_changes_after_a_revision_is_learned_on_every_laptop(fleet, laptops, change):
    (crew,) = laptops("crew")
    revise(fleet), change(fleet), fleet.swap(crew)
    from_the_start = pytest.approx(learned(crew), rel=1e-5)
    assert learned(crew.use(fleet.catalog)) == from_the_start
    assert learned(crew, "--to-hours", 9000) == from_the_start
    revise(fleet), fleet.swap(crew)
    assert learned(fleet) == from_the_start and learned(crew) == from_the_start
    assert set(fleet.seen().values()) == {(0, 0)}


def test_a_revised_catalog_that_is_then_renamed_learns_nothing_twice(fleet):
    revise(fleet), late_failures(fleet)
    before = learned(fleet)
    source = fleet.catalog.source.replace('"psu"', '"supply"').replace("format = 1", "format = 2")
    fleet.path.write_text(source.replace('id = "supply"', 'id = "supply"\nwas = ["psu"]'))
    assert learned(fleet) == before


def test_a_dry_run_and_a_logbook_that_lacks_the_history_note_nothing(fleet, laptops):
    (other,) = laptops("other")
    count = fleet.bench.logbook.last_seq
    fleet.run("catalog", "revise", fleet.path, "--dry-run")
    assert fleet.bench.logbook.last_seq == count
    revise(fleet)
    other.use(fleet.catalog).load("C,100,amp,")
    revise(other), fleet.swap(other)
    assert set(other.seen().values()) == {(0, 0)}


def test_a_new_subsystem_s_hours_begin_with_the_observation_and_ignore_void_work(fleet):
    fleet.use(radio("fuse", "psu", "amp", "fan"))
    fleet.repair("USED", 5100, "fan", "--since-hours", 5000)
    fleet.repair("A", 2500, "fuse", "--earlier")
    fleet.run("correct", fleet.last_job, "--void")
    assert fleet.seen()["fan"] == (1, 100)


def test_a_failure_at_the_last_hours_before_a_split_is_shared(fleet):
    fleet.use(radio("psu", {"id": "y", "was": ["amp"]}, "amp")).repair("A", 3100, "psu")
    assert (fleet.seen()["y"], fleet.seen()["amp"]) == ((0.5, 5100), (0.5, 5100))


def test_of_merged_units_the_greater_learned_hours_hold(fleet):
    fleet.use(radio(learned_through={"A": 3000.0, "B": 2000.0})).units("merge", "B", "--into", "A")
    assert set(fleet.seen().values()) == {(0, 0)}


def test_nothing_is_taken_out_of_a_rate_that_was_edited_by_hand(fleet):
    revise(fleet), voided_failure(fleet)
    rate = fleet.catalog.rates["psu"]
    fleet.path.write_text(fleet.catalog.source.replace(f"= {rate}", "= 50.0"))
    assert learned(fleet)[3] == pytest.approx(50)


def test_the_learned_hours_of_a_used_unit_begin_with_its_observation(one):
    one.use(radio(learned_through={"USED": 6000.0}))
    one.load("USED,6500,fuse,", flags=["--since-hours", 5000])
    assert one.seen()["fuse"] == (1, 500)


def test_history_that_comes_late_gives_a_new_subsystem_no_hours(fleet):
    fleet.use(radio("fuse", "psu", "amp", "fan")).load("A,500,fuse,")
    fleet.repair("B", 600, "amp", "--earlier")
    assert (fleet.seen()["fan"], fleet.seen()["fuse"]) == ((0, 0), (1, 5000))


def test_a_subsystem_keeps_its_imported_hours_when_a_revision_without_it_arrives(laptops):
    a, b = laptops("a b")
    a.use(radio("fuse", "psu", "amp", "fan")).load("A,10000,fuse,")
    b.load("B,700,fuse,"), a.swap(b)
    assert (a.seen()["fan"], a.seen()["fuse"]) == ((0, 10000), (2, 10700))


def test_rows_of_the_release_that_name_a_subsystem_show_that_it_was_there(one):
    one.repair("B", 10, "fuse")
    one.bench.logbook.add(entry("A", 1000, "fan"), entry("C", 500))
    assert one.use(radio("fuse", "psu", "amp", "fan")).seen()["fan"] == (1, 1510)


def test_a_revision_of_the_release_that_holds_mistyped_hours_is_flagged(fleet):
    fleet.use(radio(learned_through={"A": 30000.0, "B": 2000.0, "ELSEWHERE": 5.0}))
    assert "hours of A than" in fleet.caveats["learned-hours-ahead"]
