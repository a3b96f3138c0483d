"""Like subsystems learn their rates, lives and times together."""

import json
import tomllib

import numpy as np
import pytest

from fieldkit import load_cases
from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.reliability.rates import Unmetered, posteriors
from fieldkit.workbench.spares import spare_key
from fieldkit.workbench.timings import _pooled_medians

PART = 'id = "fan", failure_rate = 100, repair_minutes = 10'
TOP = (
    'format = 2\nid = "rig"\nsubsystem = [{ id = "psu", failure_rate = 50, repair_minutes = 1 }]\n'
)
TEXT = f"""{TOP}
[[assembly]]
id = "bay"
subsystem = [{{ {PART} }}]
[[use]]
id = "b"
assembly = "bay"
each = 4
"""
FANS = [f"b{n}.fan" for n in "1234"]


def learned(counts, text=TEXT, hours=50_000):
    catalog = parse_catalog(text)
    failures = dict(zip(FANS, counts, strict=True))
    beliefs = posteriors(catalog, failures, dict.fromkeys(catalog.subsystem, hours))
    return [beliefs[name] for name in FANS]


@pytest.mark.parametrize("metered", [True, False])
def test_a_pool_learns_as_one_subsystem_with_a_count_does(metered):
    def total(text, counts):
        catalog = parse_catalog(text)
        none, hours = dict.fromkeys(catalog.subsystem, 0), dict.fromkeys(catalog.subsystem, 2e4)
        history = (counts, hours) if metered else (none, hours, Unmetered(none | counts, hours))
        return sum(g.mean for name, g in posteriors(catalog, *history).items() if name != "psu")

    counted = TOP.replace("}]", f"}}, {{ {PART}, count = 4 }}]")
    assert total(TEXT, {"b1.fan": 9, "b3.fan": 2}) == pytest.approx(total(counted, {"fan": 11}))


def test_a_position_learns_from_its_likes_and_still_shows_its_own_rate():
    quiet = learned([6, 6, 6, 0])
    assert quiet[3].mean > 1.5 / 60_000  # alone it would learn 1 in 60,000 hours
    hot, other, *_rest = learned([25, 5, 5, 5])
    assert hot.interval(0.9)[0] > other.interval(0.9)[1]


def test_a_position_that_was_redesigned_learns_alone():
    text = TEXT + '[[exception]]\nsubsystem = "b4.fan"\nchanged = 2026-01-01'
    assert learned([9, 9, 9, 2], text)[3].mean == pytest.approx(3 / 60_000)


def test_the_intervals_hold_where_one_position_is_far_worse():
    rng, inside = np.random.default_rng(1), []
    for _fleet in range(60):
        rates = 50e-6 * rng.lognormal(0, 0.8) * np.array([5, 1, 1, 1])
        limits = [belief.interval(0.9) for belief in learned(rng.poisson(rates * 50_000).tolist())]
        inside += [low < rate < high for (low, high), rate in zip(limits, rates, strict=True)]
    assert np.mean(inside) > 0.84


@pytest.fixture
def rig(run, tmp_path):
    """Gives a function that imports rows of unit, hours and subsystem."""
    (tmp_path / "rig.toml").write_text(TEXT)

    def log(rows):
        lines = ["unit,hours,subsystem", *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "log.csv").write_text("\n".join(lines))
        run("import", tmp_path / "rig.toml", tmp_path / "log.csv")

    return log


def rates(run, path, *flags):
    return {
        s["id"]: s for s in json.loads(run("rates", path, "--json", *flags).stdout)["subsystems"]
    }


def test_a_revision_holds_what_the_pool_had_learned(run, rig, tmp_path):
    old, new = tmp_path / "rig.toml", tmp_path / "new.toml"
    rig([*(("A", 1000 * n, "b1.fan") for n in range(1, 7)), ("A", 9000, "b2.fan"), ("B", 9000, "")])
    assert [(r["failures"], r["hours"]) for r in map(rates(run, old).get, FANS)] == [
        (count, 18_000) for count in (6, 1, 0, 0)
    ]
    run("catalog", "revise", old, "--output", new)
    assert tomllib.loads(new.read_text())["assembly"][0]["subsystem"][0]["prior_failures"] == 8
    assert read_catalog(new).origins.alike("subsystem", "b1.fan") == tuple(FANS)
    rig([("B", 12_000, "b3.fan"), ("B", 15_000, "b3.fan")])
    before, after = rates(run, old), rates(run, new)
    for name in FANS:
        for key in ("rate", "low", "high"):
            assert after[name][key] == pytest.approx(before[name][key], rel=1e-4)


def test_wear_that_no_position_shows_alone_is_found_from_all(run, rig, tmp_path):
    rng = np.random.default_rng(3)
    lives = [(f"U{u}", round(9000 * rng.weibull(5)), name) for u in range(4) for name in FANS]
    rig(
        [
            *sorted(lives),
            *((f"U{u}", 11_500, "") for u in range(4)),
            ("N1", 900, ""),
            ("N2", 700, ""),
        ]
    )
    words = " ".join(run("rates", tmp_path / "rig.toml", "--subsystem", "b2.fan").stdout.split())
    assert "fitted to the field" in words
    assert f"learn together: {', '.join(FANS)}." in words


def test_like_steps_are_timed_together_unless_one_clearly_differs():
    samples = {"a": [10, 11], "b": [12, 9], "c": [10.5]}
    assert _pooled_medians("abcd", samples, 5) == dict.fromkeys("abcd", 10.5)
    assert _pooled_medians("abcd", samples, 6) == {}
    samples |= {"a": [10, 11, 10, 11], "d": [30] * 5}
    assert _pooled_medians("abcd", samples, 5) == dict.fromkeys("abc", 10.5) | {"d": 30}


def test_like_subsystems_share_their_spares_unless_one_has_a_number_of_its_own():
    catalog = parse_catalog(TEXT + '[[exception]]\nsubsystem = "b1.fan"\npart_number = "F9"')
    keys = [spare_key(catalog, name) for name in FANS]
    assert keys[0] != keys[1] == keys[2] == keys[3] != spare_key(catalog, "psu")


def test_the_spares_to_carry_for_likes_are_those_of_one_subsystem_with_a_count(run, tmp_path):
    one = f'format = 2\nid = "one"\nsubsystem = [{{ {PART}, count = 4 }}]'
    flags, found = ("--spares-units", 20, "--spares-hours", 2000), []
    for name, text in (("one", one), ("rig", TEXT)):
        (tmp_path / f"{name}.toml").write_text(text)
        found.append(rates(run, tmp_path / f"{name}.toml", *flags))
    alone, fan = found[0]["fan"], found[1]["b3.fan"]
    assert (fan["shared_stock"], fan["shared_spares"]) == ("b1.fan", alone["spares"])
    assert alone["spares"] < 4 * fan["spares"]
    table = run("rates", tmp_path / "rig.toml", *flags).stdout.partition("Spares to carry")[2]
    assert f"{alone['spares']}  b1.fan, and 3 more like it" in table
    assert "b2.fan" not in table


MEASURE = 'minutes = 1, measure = { quantity = "dc-voltage", nominal = 12, tolerance = 1 }'
FLAT = f"""format = 2
id = "rig"
subsystem = [{{ {PART.replace("fan", "fan-1")}, parameter = "volts-1" }},
             {{ {PART.replace("fan", "fan-2")} }}]
check = [{{ id = "volts-1", at = "fan-1", {MEASURE} }}]
"""
ASSEMBLED = f"""format = 2
id = "rig"
use = [{{ id = "b", assembly = "bay", each = 2 }}]
[[assembly]]
id = "bay"
subsystem = [{{ {PART}, parameter = "volts", was = ["fan-{{n}}"] }}]
check = [{{ id = "volts", at = "fan", {MEASURE}, was = ["volts-{{n}}"] }}]
"""


def test_a_flat_catalogs_readings_and_stock_follow_it_into_assemblies(run, tmp_path):
    old, new, table = (tmp_path / name for name in ("old.toml", "new.toml", "cases.csv"))
    old.write_text(FLAT)
    new.write_text(ASSEMBLED)
    table.write_text("subsystem,volts-1\nfan-1,3\n")
    run("cases", "import", old, table)
    for given in (None, table):
        [case] = load_cases(read_catalog(new), given)
        assert (case.subsystem, case.readings) == ("b1.fan", (("b1.volts", 3),))
    run("inspect", old, "--unit", "A", "--hours", 100, "--json", input="12.2\n")
    assert "20%" in run("wear", new, "--unit", "A").stdout

    def counts(*changes):
        printed = json.loads(run("spares", new, *changes, "--json").stdout)
        return [row["count"] for row in printed["spares"]]

    run("spares", old, "fan-1=0", "fan-2=3")
    assert counts() == [3, 3]
    run("catalog", "install", new)
    assert "To order" not in run("due", new).stdout
    assert counts("b2.fan=+2") == counts() == [5, 5]
