import contextlib
import json
import math
from itertools import product

import numpy as np
import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from fieldkit.errors import FieldkitError
from fieldkit.present.blocks import blocks_result
from fieldkit.reliability.blocks import Block
from fieldkit.reliability.laws import DN, Weibull
from fieldkit.reports.diagrams import blocks_drawing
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
    life = stats.invgauss(1, scale=10_000)
    expected = integrate.quad(lambda hours: 1 - life.cdf(hours) ** 2, 0, 1e6)[0]
    assert result["diagram"]["mean_life_hours"] == pytest.approx(expected)


def joined(name, kind, *blocks, **keys):
    return {"id": name, "kind": kind, "blocks": list(blocks), **keys}


@pytest.fixture
def diagram(tmp_path):
    return lambda *blocks: read_blocks(write(tmp_path / "b.toml", *blocks))


@pytest.fixture
def predicted(run, tmp_path):
    def result(catalog, blocks, *flags):
        file = write(tmp_path / "b.toml", *blocks)
        words = ("predict", catalog, "--blocks", file, "--hours", 1000, "--json", *flags)
        return json.loads(run(*words).stdout)["diagram"]

    return result


def test_subsystems_follow_their_life_laws(predicted):
    result = predicted("field-radio", [joined("s", "series", "battery", "power-amplifier")])
    assert result["survival"][0]["probability"] == pytest.approx(0.99935, abs=1e-5)


MODULES = """
format = 2
id = "rack"
verify_minutes = 30

[[subsystem]]
id = "fan"
failure_rate = {rate}
life = {{ law = "weibull", mean_hours = 5000, shape = 3 }}
count = 4
repair_minutes = 90

[[subsystem]]
id = "board"
failure_rate = 100
count = 2
repair_minutes = 570
"""


@pytest.mark.parametrize("rate", [0, 70])
def test_counts_factors_and_repair_times_of_a_catalog(predicted, tmp_path, rate):
    (catalog := tmp_path / "rack.toml").write_text(MODULES.format(rate=rate))
    fan = stats.weibull_min(3, scale=5000 / 3 / math.gamma(4 / 3))
    for blocks in ([joined("all", "series", "fan", "board")], [{"id": "all", "equipment": True}]):
        result = predicted(catalog, blocks, "--factor", 2, "--factor", "fan:1.5")
        own = result["blocks"][0]
        assert own["probability"] == pytest.approx(fan.sf(1000) ** 4 * math.exp(-0.4))
        up = (fan.mean() / (fan.mean() + 2)) ** 4 * (5000 / 5010) ** 2
        assert result["availability"] == own["availability"] == pytest.approx(up, rel=1e-12)
    assert (own["kind"], own["n"], len(result["blocks"])) == (None, None, 1)
    slow = predicted(catalog, [{"id": "all", "equipment": True, "repair_minutes": 60_000}])
    assert slow["availability"] == pytest.approx((5 / 6) ** 4 * (10 / 11) ** 2)


@pytest.mark.parametrize("cv", [0.001, 0.3, 20])
def test_the_mean_of_a_narrow_or_a_wide_law(cv):
    assert item(rate=RATE, law=DN(7, cv)).mean_life() == pytest.approx(1 / RATE, rel=1e-7)


def lasting(mean, law=None, copies=1):
    return item(copies, rate=1 / mean, law=law)


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        ([lasting(1000, copies=2)], stats.gamma(2, scale=1000).sf),
        ([lasting(100, copies=13)], stats.gamma(13, scale=100).sf),
        (
            [lasting(0.01), lasting(1000)],
            lambda t: (1000 * np.exp(-t / 1000) - 0.01 * np.exp(-t / 0.01)) / 999.99,
        ),
        ([lasting(500, DN(1, 0.01), 2)], stats.invgauss(5e-5, scale=1000 / 5e-5).sf),
        ([lasting(500, DN(1, 3), 2)], stats.invgauss(4.5, scale=1000 / 4.5).sf),
        (
            [lasting(1000), group("series", lasting(1000), item(probability=0.9))],
            lambda t: np.exp(-t / 1000) * (1 + 0.9 * t / 1000),
        ),
        ([item(2, probability=0.9), lasting(1000)], lambda t: 0.99 + 0.01 * np.exp(-t / 1000)),
    ],
)
def test_standby_against_closed_forms(members, expected):
    times = np.geomspace(1e-3, 1e5, 2000)
    assert group("standby", *members).survival(times) == pytest.approx(expected(times), abs=1e-7)


def test_a_mixed_diagram_against_drawn_lives(diagram):
    top = diagram(
        joined("top", "parallel", "left", "right"),
        joined("left", "series", "power", "a"),
        joined("right", "series", "power", "b"),
        joined("power", "standby", "mains", "pair"),
        joined("pair", "k-of-n", "cell", k=2, copies=2),
        {"id": "mains", "life": {"law": "weibull", "mean_hours": 600, "shape": 0.5}},
        {"id": "cell", "life": {"law": "dn", "mean_hours": 400, "cv": 0.5}, "copies": 3},
        {"id": "a", "life": {"law": "parallel", "mean_hours": 1500, "shape": 2}},
        {"id": "b", "life": {"law": "exponential", "mean_hours": 900}},
    )
    random, runs = np.random.default_rng(1), 200_000
    pairs = np.median(random.wald(400, 1600, (3, 2, runs)), axis=0).sum(axis=0)
    a, b = random.exponential(1000, (2, runs)).max(axis=0), random.exponential(900, runs)
    lives = np.minimum(300 * random.weibull(0.5, runs) + pairs, np.maximum(a, b))
    times = [300, 700, 1000, 2000]
    assert top.survival(times) == pytest.approx([(lives > t).mean() for t in times], abs=0.004)
    assert top.mean_life() == pytest.approx(lives.mean(), rel=0.004)
    assert top.gamma_life(90) == pytest.approx(np.quantile(lives, 0.1), rel=0.01)


def bridge(name, **keys):
    paths = ["ab", "cd", "aed", "ceb"]
    return [
        joined(name, "parallel", *paths, **keys),
        *(joined(path, "series", *path) for path in paths),
        *({"id": part, "failure_rate": 100} for part in "abcde"),
    ]


def bridged(p):
    return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


def test_a_bridge_against_its_closed_forms(diagram):
    top = diagram(*bridge("top", repair_minutes=60_000))
    assert top.survival(3000)[0] == pytest.approx(bridged(math.exp(-0.3)), rel=1e-12)
    assert top.mean_life() == pytest.approx(49 / 60 / RATE, rel=1e-8)
    assert top.availability == pytest.approx(bridged(10 / 11), rel=1e-12)
    spared = diagram(joined("top", "standby", "one"), *bridge("one", copies=2))
    assert spared.mean_life() == pytest.approx(2 * 49 / 60 / RATE, rel=1e-8)


def test_copies_share_only_what_also_has_a_place_outside_them(diagram):
    twins = diagram(joined("top", "series", "one"), *bridge("one", copies=2))
    assert twins.survival(3000)[0] == pytest.approx(bridged(math.exp(-0.3)) ** 2)
    top = diagram(
        joined("top", "series", "sets", "supply"),
        joined("sets", "parallel", "set"),
        joined("set", "series", "supply", "radio", copies=3),
        {"id": "supply", "probability": 0.9, "copies": 2},
        {"id": "radio", "probability": 0.5},
    )
    chances = [row["probability"] for row in blocks_result(top, 95, ())["blocks"]]
    assert chances == pytest.approx([0.81 * 0.875, 0.81 * 0.875, 0.81 * 0.5, 0.9, 0.5, 0.9])


@pytest.mark.parametrize("seed", range(25))
def test_blocks_in_several_places_against_every_state(diagram, seed):
    random = np.random.default_rng(seed)
    chances, copies = random.uniform(0.2, 0.9, 6), [1, 1, 1, 1, 2, 3]
    states = np.array([*product((0, 1), repeat=sum(copies))])
    each = np.repeat(chances, copies)
    weights = np.where(states, each, 1 - each).prod(axis=1)
    working = dict(zip("abcdef", np.add.reduceat(states.T, [0, 1, 2, 3, 4, 6]), strict=True))
    sizes, unused = dict(zip("abcdef", copies, strict=True)), set(working)
    blocks = [
        {"id": name, "probability": float(p), "copies": sizes[name]}
        for name, p in zip("abcdef", chances, strict=True)
    ]
    for name in "uvwxyz":
        members = {*map(str, random.choice([*working], 3)), *(unused if name == "z" else ())}
        size = sum(sizes.get(member, 1) for member in members)
        k = int(random.integers(1, size + 1))
        kind = {1: "parallel", size: "series"}.get(k, "k-of-n")
        blocks.append(joined(name, kind, *sorted(members), **{"k": k} if kind == "k-of-n" else {}))
        working[name] = (sum(working[member] for member in members) >= k) * 1
        unused = unused - members | {name}
    for row in blocks_result(diagram(*blocks), 95, ())["blocks"]:
        assert row["probability"] * row["copies"] == pytest.approx(weights @ working[row["id"]])


def test_a_block_under_a_billion_paths_is_listed_and_worked_out_once(diagram):
    blocks = [{"id": "a0", "probability": 0.5}, {"id": "b0", "probability": 0.5}]
    for n in range(30):
        blocks += [joined(f"{side}{n + 1}", "series", f"a{n}", f"b{n}") for side in "ab"]
    top = diagram(*blocks, joined("top", "parallel", "a30", "b30"))
    rows = blocks_result(top, 95, ())["blocks"]
    assert (len(rows), rows[0]["probability"], blocks_drawing(top)) == (123, 0.25, None)


def test_the_availability_of_like_spares_is_erlangs():
    spares, load = group("standby", item(3, rate=0.01, repair_hours=50)), 0.5
    lost = load**3 / 6 / (1 + load + load**2 / 2 + load**3 / 6)
    assert spares.availability == pytest.approx(1 - lost, rel=1e-12)


def test_the_availability_of_unlike_spares_against_a_simulated_site():
    random, means, repairs = np.random.default_rng(2), [10, 30, 5], [40, 25, 8]

    def new_life(member):
        return means[member] * random.weibull(3) / math.gamma(4 / 3)

    sound, back, now, down = [[m, new_life(m)] for m in range(3)], {}, 0.0, 0.0
    for _event in range(60_000):
        mended = min(back, key=back.get, default=None)
        wait = back[mended] - now if back else math.inf
        if sound and sound[-1][1] < wait:
            member, left = sound.pop()
            now += left
            back[member] = now + repairs[member]
            continue
        if sound:
            sound[-1][1] -= wait
        else:
            down += wait
        now = back.pop(mended)
        sound.append([mended, new_life(mended)])
    members = (
        item(rate=1 / mean, law=Weibull(1, 3), repair_hours=hours)
        for mean, hours in zip(means, repairs, strict=True)
    )
    assert 1 - group("standby", *members).availability == pytest.approx(down / now, rel=0.03)


def test_a_spare_that_may_not_start_is_no_more_available_than_in_parallel():
    mains = item(rate=0.01, repair_hours=25)
    assert group("standby", mains, item(probability=0.9)).availability == pytest.approx(0.98)


def test_what_lacks_a_repair_time_is_named(run, tmp_path):
    blocks = [joined("s", "standby", "a"), {"id": "a", "failure_rate": 1000, "copies": 2}]
    shown = run("predict", write(tmp_path / "b.toml", *blocks)).stdout
    assert "Mean life  2000 h" in shown and "give repair_minutes to: a." in shown
    blocks[1]["repair_minutes"] = 600
    assert "Availability  0.99995050" in run("predict", write(tmp_path / "b.toml", *blocks)).stdout


def test_the_drawing_marks_spares_and_shared_blocks(diagram):
    spares = [joined("s", "standby", "x"), {"id": "x", "failure_rate": 1, "copies": 3}]
    shapes = blocks_drawing(
        diagram(joined("t", "series", "s", "b5"), *spares, *bridge("b5"))
    ).shapes
    texts = [text for _element, _attributes, text in shapes]
    assert (texts.count("e *"), texts.count("x"), texts.count("standby, 1 of 3: s")) == (2, 3, 1)
    assert [element for element, _attributes, _text in shapes].count("circle") == 2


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
        ([{**LEAF, "repair_minutes": 1}], "no meaning with a fixed probability"),
        ([{"id": "a", "life": {"law": "dn", "mean_hours": 1}}], "life.cv: is required"),
        ([{"id": "a", "life": {"law": "dn", "mean_hours": 1, "cv": 500}}], "life: A life law's cv"),
        ([joined("t", "standby", "a"), {**LEAF, "copies": 201}], "past 200 blocks in standby"),
        ([joined("t", "series", "s", "a"), joined("s", "standby", "a"), LEAF], "a cold spare"),
        ([joined("t", "standby", "s", "a"), joined("s", "series", "a"), LEAF], "a cold spare"),
        (
            [joined("t", "series", "s", "a"), joined("s", "series", "a"), {**LEAF, "copies": 401}],
            'block "t": has too many blocks that stand in several places',
        ),
    ],
)
def test_mistakes_in_a_diagram_are_named(run, tmp_path, blocks, complaint):
    assert complaint in run("predict", write(tmp_path / "b.toml", *blocks), status=1).stderr


NAMES = st.sampled_from("abcd")
KEYS = st.one_of(
    st.fixed_dictionaries(
        {
            "kind": st.sampled_from(["series", "parallel", "k-of-n", "standby"]),
            "blocks": st.lists(NAMES, max_size=2),
        },
        optional={"k": st.integers(0, 3), "repair_minutes": st.floats(0, 1e12)},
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
