import contextlib
import json
import math
from itertools import product

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.present.blocks import blocks_result
from fieldkit.reliability.blocks import Block
from fieldkit.workbench.blocks import read_blocks
from tests.support import ROOT

RATE = 1e-4


def item(copies=1, **keys):
    return Block("item", "item", copies=copies, **(keys or {"rate": RATE}))


def group(kind, *members, k=1):
    return Block(kind, kind, kind, members, k)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 2), (2, 3), (3, 5), (4, 4), (90, 100)])
def test_k_of_n_against_its_closed_forms(k, n):
    block, p = group("k-of-n", item(n), k=k), math.exp(-RATE * 1500)
    binomial = sum(math.comb(n, i) * p**i * (1 - p) ** (n - i) for i in range(k, n + 1))
    assert block.survival(1500)[0] == pytest.approx(binomial)
    assert block.mean_life() == pytest.approx(sum(1 / i for i in range(k, n + 1)) / RATE, rel=1e-8)


def test_series_and_parallel_against_their_closed_forms():
    a, b = 1e-3, 1e-8
    series, parallel = (group(kind, item(rate=a), item(rate=b)) for kind in ("series", "parallel"))
    assert series.mean_life() == pytest.approx(1 / (a + b), rel=1e-8)
    assert series.gamma_life(95) == pytest.approx(-math.log(0.95) / (a + b), rel=1e-9)
    assert parallel.mean_life() == pytest.approx(1 / a + 1 / b - 1 / (a + b), rel=1e-8)
    twins = group("parallel", item(2))
    assert twins.gamma_life(90) == pytest.approx(-math.log(1 - math.sqrt(0.1)) / RATE, rel=1e-9)


def test_unlike_voters_against_every_state():
    chances = (0.9, 0.8, 0.6, 0.3)
    expected = sum(
        math.prod(p if up else 1 - p for p, up in zip(chances, state, strict=True))
        for state in product((0, 1), repeat=4)
        if sum(state) >= 2
    )
    block = group("k-of-n", *(item(probability=p) for p in chances), k=2)
    assert block.survival(5)[0] == pytest.approx(expected)


def test_fixed_blocks_can_deny_a_life_or_make_it_endless():
    with_operator = group("series", item(), item(probability=0.9))
    assert with_operator.gamma_life(95) == 0
    assert with_operator.mean_life() == pytest.approx(0.9 / RATE)
    backed_up = group("parallel", item(), item(probability=0.99))
    assert (backed_up.mean_life(), backed_up.gamma_life(95)) == (None, None)


def test_the_example_nests_the_predicted_equipment(run):
    examples = ROOT / "docs" / "examples"
    words = ("predict", examples / "parts.csv", "--blocks", examples / "blocks.toml")
    diagram = json.loads(run(*words, "--hours", 2000, "--json").stdout)["diagram"]
    one, pack = math.exp(-1.6e-6 * 2000), math.exp(-90e-6 * 2000)
    expected = (1 - (1 - one) ** 2) * (3 * pack**2 - 2 * pack**3) * 0.999 * 0.99
    assert diagram["survival"] == [{"hours": 2000, "probability": pytest.approx(expected)}]


def write(path, *blocks):
    path.write_text(tomlkit.dumps({"format": 1, "block": list(blocks)}))
    return path


def test_a_diagram_stands_alone_or_names_subsystems(run, tmp_path):
    file = write(tmp_path / "b.toml", {"id": "a", "failure_rate": 100})
    assert "Mean life  10000 h" in run("predict", file).stdout
    write(file, {"id": "pair", "kind": "parallel", "blocks": ["e1", "e2"]})
    result = json.loads(run("predict", "ten-elements", "--blocks", file, "--json").stdout)
    assert result["diagram"]["mean_life_hours"] == pytest.approx(15000)


LEAF = {"id": "a", "probability": 0.5}


@pytest.mark.parametrize(
    ("blocks", "complaint"),
    [
        ([{"id": "t", "kind": "parallel", "blocks": ["a", "a"]}, LEAF], "use copies"),
        ([{"id": "t", "kind": "series", "blocks": ["t"]}], "holds itself"),
        ([{"id": "t", "kind": "k-of-n", "k": 2, "blocks": ["a"]}, LEAF], "at most 1, not 2"),
        ([{"id": "t", "kind": "series", "blocks": ["b"]}], 'there is no block "b"'),
        ([LEAF, {"id": "b", "failure_rate": 1}], "is in no other block"),
        ([{"id": "a", "equipment": True}], "needs a parts list or a catalog"),
        ([{**LEAF, "failure_rate": 1}], "exactly one of"),
    ],
)
def test_mistakes_in_a_diagram_are_named(run, tmp_path, blocks, complaint):
    assert complaint in run("predict", write(tmp_path / "b.toml", *blocks), status=1).stderr


NAMES = st.sampled_from("abcd")
KEYS = st.one_of(
    st.fixed_dictionaries(
        {
            "kind": st.sampled_from(["series", "parallel", "k-of-n"]),
            "blocks": st.lists(NAMES, max_size=2),
        },
        optional={"k": st.integers(0, 3)},
    ),
    st.fixed_dictionaries(
        {"failure_rate": st.floats(0, 1e12)}, optional={"copies": st.integers(0, 3)}
    ),
    st.fixed_dictionaries({"probability": st.floats(0, 1)}),
)


@given(st.lists(KEYS, min_size=1, max_size=4))
def test_any_diagram_gives_a_result_or_a_refusal(tmp_path, entries):
    blocks = ({"id": name, **keys} for name, keys in zip("abcd", entries, strict=False))
    with contextlib.suppress(FieldkitError):
        result = blocks_result(read_blocks(write(tmp_path / "b.toml", *blocks)), 95, ())
        assert json.dumps(result, allow_nan=False)
        assert all(0 <= block["probability"] <= 1 for block in result["blocks"])
