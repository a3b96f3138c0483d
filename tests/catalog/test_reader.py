import contextlib
import random

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from fieldkit import load_catalog
from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.diagnosis.problem import Problem
from fieldkit.errors import FieldkitError
from tests.support import chain, make_catalog

FAULTY = """\
format = 1
id = "rig"
verify_minuts = 5

[[subsystem]]
id = "fuse"
failure_rate = nan
repair_minutes = -1

[[subsystem]]
id = "fuse"
failure_rate = "4"
repair_minutes = 1
inputs = ["fuze"]

[[check]]
id = "rail"
at = "fuse"
detects = ["fuse"]
instruments = ["dmm"]
measure = { quantity = "dc-volts", min = 5.25, max = 4.75, nomnal = 5 }
"""


def refusal(text):
    with pytest.raises(FieldkitError) as error:
        parse_catalog(text, "rig.toml")
    return str(error.value)


def test_every_mistake_is_named_at_once_with_its_place_and_the_nearest_match():
    assert refusal(FAULTY).splitlines() == [
        "rig.toml has 12 mistakes:",
        '  line 3: verify_minuts: is not a known key. Did you mean "verify_minutes"?',
        '  line 7: subsystem "fuse", failure_rate: must be a finite number, not nan.',
        '  line 8: subsystem "fuse", repair_minutes: must be at least 0, not -1.',
        '  line 11: subsystem "fuse", id: is used twice; give each entry its own id.',
        "  line 12: subsystem \"fuse\", failure_rate: must be a number, without quotes, not '4'.",
        '  line 14: subsystem "fuse", inputs: there is no subsystem "fuze". Did you mean "fuse"?',
        '  line 16: check "rail", minutes: is required; add it.',
        '  line 16: check "rail": needs exactly one of the keys at and detects.',
        '  line 20: check "rail", instruments: there is no instrument "dmm". None is defined.',
        '  line 21: check "rail", measure.nomnal: is not a known key. Did you mean "nominal"?',
        '  line 21: check "rail", measure.quantity: there is no quantity "dc-volts". '
        'Did you mean "dc-voltage"?',
        '  line 21: check "rail", measure: min 5.25 is above max 4.75; swap or mend them.',
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "format: is required"),
        ('format = 3\nid = "x"', "Upgrade fieldkit"),
        ("format = 1\nid = “x”", "line 2"),
        ("a = " + "[" * 5000 + "]" * 5000, "nests deeper"),
        ("a = " + "[" * 40 + "]" * 40, "nests deeper"),
        ("a" + ".a" * 100_000 + " = 1", "nests deeper"),
        ("format = " + "9" * 5000, "not valid TOML"),
        ("check = [" + "1," * 20_001 + "]", "limit of 20000"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses_a_file_that_is_no_catalog(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_reads_a_catalog_as_windows_saves_it(tmp_path, encoding):
    clean = chain(name={"uk": "Польова радіостанція"})
    (path := tmp_path / "rig.toml").write_bytes(clean.source.replace("\n", "\r\n").encode(encoding))
    assert read_catalog(path) == clean


def test_defaults_are_those_of_the_reference():
    catalog = make_catalog(subsystem=[{"id": "a", "failure_rate": 1, "repair_minutes": 1}])
    assert (catalog.verify_minutes, catalog.no_fault, catalog.prior_failures) == (0, 0, 1)
    assert (catalog.title, catalog.subsystems[0].swap) == ("rig", False)


def test_a_rate_follows_from_parts_or_a_life():
    parts = [{"part": "chip", "quantity": 2, "failure_rate": 0.4}, {"part": "other", "quantity": 3}]
    catalog = make_catalog(
        factors={"vehicle": 2},
        subsystem=[
            {"id": "a", "repair_minutes": 1, "parts": parts},
            {"id": "b", "repair_minutes": 1, "life": {"law": "exponential", "mean_hours": 2e4}},
        ],
    )
    assert catalog.rates == pytest.approx({"a": 7.6, "b": 50})


@pytest.mark.parametrize("path", sorted(BUNDLED_FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_bundled_catalog_loads_by_its_id(path):
    assert load_catalog(path.stem).id == path.stem


def test_an_unknown_id_gets_the_nearest():
    with pytest.raises(FieldkitError, match='Did you mean "field-radio"'):
        load_catalog("feild-radio")


@given(st.integers(0, 10**6))
def test_a_check_detects_exactly_what_a_search_of_the_links_reaches(seed):
    rng = random.Random(seed)
    names = [f"s{index}" for index in range(rng.randint(1, 8))]
    always, keyed = ({n: [m for m in names if rng.random() < 0.2] for n in names} for _ in "12")
    common = {"failure_rate": 1, "repair_minutes": 1}
    catalog = make_catalog(
        mode=[{"id": "tx"}],
        subsystem=[
            {"id": n, "inputs": always[n], "mode_inputs": {"tx": keyed[n]}, **common} for n in names
        ],
        check=[{"id": n, "at": n, "minutes": 1} for n in names]
        + [{"id": f"tx-{n}", "at": n, "minutes": 1, "mode": "tx"} for n in names],
    )
    for check in catalog.checks:
        reached = [check.at]
        for name in reached:
            reached += {*always[name], *(keyed[name] if check.mode else ())} - {*reached}
        assert catalog.detected_by(check) == catalog.links.mask(reached)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.sampled_from(["s0", "dn", "", "x"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)


@given(st.data())
def test_any_value_in_any_place_is_usable_or_refused(data):
    document = tomlkit.parse(chain(2).source).unwrap()
    check, subsystem = document["check"][0], document["subsystem"][0]
    table = data.draw(st.sampled_from([document, check, check["measure"], subsystem]))
    table[data.draw(st.sampled_from([*table, "life", "parameter", "name"]))] = data.draw(VALUES)
    with contextlib.suppress(FieldkitError):
        problem = Problem.of(parse_catalog(tomlkit.dumps(document)))
        assert sum(problem.weights) + problem.healthy == pytest.approx(1)
