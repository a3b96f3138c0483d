"""Limits proposed from healthy units, and written into a catalog's text."""

import math
import random

import pytest

from fieldkit.catalog import Measure, parse_catalog
from fieldkit.catalog.limit_text import with_limits
from fieldkit.catalog.limits import HealthyUnit, Sample, propose_limits, proposed_measure
from fieldkit.quantities import QUANTITIES

OL = math.inf
HEAD = 'format = 2\nid = "x"\n[[subsystem]]\nid = "a"\nfailure_rate = 1\nrepair_minutes = 1\n'


def check(name, keys, more=""):
    return f'\n[[check]]\nid = "{name}"\nminutes = 1\n{more}measure = {{ {keys} }}\n'


def proposals(text, columns, **options):
    rows = zip(*columns.values(), strict=True)
    units = [HealthyUnit(f"U{i}", dict(zip(columns, r, strict=True))) for i, r in enumerate(rows)]
    found = propose_limits(parse_catalog(HEAD + text, draft=True), units, **options)
    return {each.check.id: each for each in found}


def proposed(values, quantity="dc-voltage", resolution=0, **keys):
    samples = [Sample("", value, resolution) for value in values]
    return proposed_measure(Measure(quantity=quantity, **keys), samples)


def test_any_proposal_is_a_valid_measure_that_passes_its_own_readings():
    rng = random.Random(1)
    forms = ["", ", min = 0", ", max = 1e9", ", min = 0, max = 1", ", nominal = 1, tolerance = 1"]
    forms += [', nominal = 1, tolerance = "5%"']
    for _ in range(250):
        quantity = rng.choice([*QUANTITIES])
        size = rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(-10, 8)
        size *= rng.choice([1, -1]) if quantity.startswith("dc") else 1
        spread = rng.choice([0, 0.01, 0.5])
        values = [size * rng.lognormvariate(0, spread) for _ in range(rng.choice([1, 2, 3, 40]))]
        values += [OL] * (quantity in ("resistance", "diode")) * rng.choice([0, 0, 1])
        text = check("c", f'quantity = "{quantity}"{rng.choice(forms)}')
        new = proposals(text, {"c": values}, trusted=[f"U{i}" for i in range(41)])["c"].measure
        written = (
            parse_catalog(with_limits(parse_catalog(HEAD + text, draft=True), {"c": new}))
            .check["c"]
            .measure
        )
        assert written == new
        assert {new.judge(None if value == OL else value) for value in values} == {"pass"}


@pytest.mark.parametrize("units", [1, 3, 10, 100])
def test_with_a_spread_like_the_usual_one_a_thousandth_of_unseen_units_fail_at_most(units):
    rng, outside, widths = random.Random(units), [], []
    for _ in range(300):
        new = proposed([rng.gauss(10, 0.4) for _ in range(units)])
        outside.append(sum(math.erfc(abs(x - 10) / 0.4 / 2**0.5) / 2 for x in (new.min, new.max)))
        widths.append(new.max - new.min)
    assert sum(outside) / len(outside) < 0.001
    assert sum(widths) / len(widths) < 3.2 + 8 / units  # a known spread would need 2.6


def test_a_wide_spread_is_learned_from_many_units():
    rng = random.Random(2)
    new = proposed([rng.gauss(10, 2) for _ in range(300)])
    assert 3 < (10 - new.min) / 2 < 4
    assert 3 < (new.max - 10) / 2 < 4


def test_like_readings_never_give_limits_within_the_floor_or_two_counts():
    assert proposed([5.0] * 500) == Measure(quantity="dc-voltage", min=4.75, max=5.25, nominal=5)
    coarse = proposed([0.3] * 50, resolution=0.1)
    assert coarse.judge(0.1) == coarse.judge(0.5) == "pass"


def test_a_small_signal_is_told_from_zero_only_by_several_units():
    assert proposed([0.02]).judge(0) == proposed([0.02]).judge(-0.1) == "pass"
    assert proposed([0.02, 0.021, 0.019, 0.0205, 0.0195] * 2).judge(0) == "fail"


def test_what_cannot_be_negative_gets_no_negative_limit():
    wire = proposed([0.2], "resistance")
    assert wire.min is None
    assert 0.7 <= wire.max < 5
    assert proposed([0.0], "ac-voltage", min=0.001, max=1).min == 0
    tone = proposed([1.0], "ac-voltage")
    assert tone.min > 0.3
    assert tone.min * tone.max == pytest.approx(1, abs=0.1)


def test_the_sides_of_a_measure_are_kept():
    assert proposed([900], "resistance", min=200).max is None
    assert proposed([2.5], max=6).min is None
    assert proposed([30], "continuity").min is None


def test_an_open_circuit():
    assert proposed([OL], "resistance") == Measure(quantity="resistance", min=1e6, open=True)
    assert proposed([OL], "diode", open=True) == Measure(quantity="diode", open=True)
    found = proposals(check("c", 'quantity = "resistance"'), {"c": [OL, 3e7, OL, 12, OL]})["c"]
    assert [each.value for each in found.odd] == [12]
    assert [found.measure.judge(each) for each in (None, 2e7, 1e4)] == ["pass", "pass", "fail"]


def test_relative_limits_go_by_the_difference():
    text = check("in", 'quantity = "dc-voltage"')
    text += check("out", 'quantity = "dc-voltage", relative_to = "in"')
    new = proposals(text, {"in": [11, 12, 13, 12.5], "out": [10.7, 11.7, 12.68, 12.22]})["out"]
    assert (new.measure.nominal, new.measure.relative_to) == (-0.3, "in")
    assert -0.6 < new.measure.min < new.measure.max < 0


TWO = check("p5", 'quantity = "dc-voltage"') + check("p9", 'quantity = "dc-voltage"')


def test_a_faulty_unit_is_named_and_widens_no_limit():
    found = proposals(TWO, {"p5": [5, 5.02, 4.97, 3.1], "p9": [9, 9.1, 8.9, 7.6]})
    without = proposals(TWO, {"p5": [5, 5.02, 4.97], "p9": [9, 9.1, 8.9]})
    assert [(each.unit, each.value) for each in found["p5"].odd] == [("U3", 3.1)]
    assert [each.measure for each in found.values()] == [each.measure for each in without.values()]
    assert proposals(TWO, {"p5": [5, 5.02, 4.97, 3.1]}, trusted=["U3"])["p5"].measure.min < 3.1


def test_two_faulty_units_do_not_hide_each_other():
    found = proposals(TWO, {"p5": [5, 5.02, 4.97, 5.01] * 3 + [0.1, 0.1]})["p5"]
    assert len(found.odd) == 2
    assert found.measure.min > 4


@pytest.mark.parametrize("values", [[5, 1], [5, 5, 5, 3, 3], [5, 0.1, 12]])
def test_units_that_disagree_give_no_limits(values):
    found = proposals(TWO, {"p5": values})
    assert found["p5"].measure is found["p9"].measure is None
    assert len(found["p5"].odd) >= 2


def test_a_prerequisite_is_loosened_only_on_request():
    text = check("guard", 'quantity = "dc-voltage", min = 1, max = 5.2')
    text += check("next", 'quantity = "dc-voltage"', 'requires = ["guard"]\n')
    held = proposals(text, {"guard": [5]})["guard"]
    assert (held.held, held.measure.min > 1, held.measure.max) == (True, True, 5.2)
    assert proposals(text, {"guard": [6]})["guard"].measure == held.check.measure
    assert proposals(text, {"guard": [5]}, loosen=["guard"])["guard"].measure.max > 5.2


LAYOUTS = """
# About the first.
[[check]]
id = "inline"  # its id
minutes = 1
measure = { quantity = "dc-voltage", nominal = 4, tolerance = "1%", conditions = "cold" }  # why

[[check]]
id = "dotted"
measure.quantity = "resistance"
minutes = 1
measure.min = 1  # by the manual
measure.max = 2  # a guess

[[check]]
id = "one-dot"
minutes = 1
measure.quantity = "dc-voltage"

# About the table.
[[check]]
id = "table"
minutes = 1

[check.measure]
quantity = "ac-voltage"  # true RMS
nominal = 2
tolerance = 0.1  # from the drawing

# About the last.
[[check]]
id = "bare"
minutes = 1
# The end.
"""


def test_every_layout_takes_its_limits_and_keeps_its_comments():
    old = parse_catalog(HEAD + LAYOUTS, draft=True)
    values = {"inline": 5.0, "dotted": OL, "table": 1.0, "bare": 12.0, "one-dot": 3.0}
    new = {
        name: proposed_measure(
            old.check[name].measure or Measure(quantity="dc-voltage"), [Sample("", value)]
        )
        for name, value in values.items()
    }
    text = with_limits(old, new)
    assert {each.id: each.measure for each in parse_catalog(text).checks} == new
    assert new["inline"].tolerance.endswith("%")
    comments = [line[line.index("#") :] for line in LAYOUTS.splitlines() if "#" in line]
    assert [comment for comment in comments if comment not in text] == []
    assert "# About the last.\n[[check]]" in text
    assert with_limits(parse_catalog(text), new) == text


CHANNELS = """
[[assembly]]
id = "channel"

[[assembly.check]]
id = "bias"  # once
minutes = 1
measure = { quantity = "dc-voltage" }

[[use]]
id = "ch"
assembly = "channel"
each = 3
"""


def channel_text(columns, **options):
    found = proposals(CHANNELS, {f"ch{n}.bias": v for n, v in columns.items()}, **options)
    measures = {name: each.measure for name, each in found.items() if each.measure}
    return found, with_limits(parse_catalog(HEAD + CHANNELS, draft=True), measures)


def test_like_checks_pool_their_readings_and_the_assembly_takes_the_limits():
    found, text = channel_text({1: [5.0, 5.1], 2: [5.6, 5.5]})
    assert (found["ch3.bias"].units, len(found["ch3.bias"].samples)) == (2, 4)
    assert (text.count("nominal = 5.3"), "exception" in text, "# once" in text) == (1, False, True)
    assert len({each.measure for each in parse_catalog(text).checks}) == 1


def test_the_channels_of_one_unit_count_as_one_unit():
    pooled = channel_text({1: [5.0], 2: [5.0], 3: [5.0]})[0]["ch1.bias"].measure
    assert pooled.min < proposed([5.0, 5.0]).min


def test_one_odd_channel_is_a_fault_unless_every_unit_has_it():
    found, _text = channel_text({1: [5.0, 5.1], 2: [5.0, 5.0], 3: [5.1, 12]})
    assert (found["ch1.bias"].units, found["ch3.bias"].measure.judge(12)) == (1, "fail")
    for columns, trusted in ([5.0, 5.1], []), ([5.0], ["U0"]):
        _found, text = channel_text(
            {1: columns, 2: columns, 3: [12] * len(columns)}, trusted=trusted
        )
        verdicts = [[c.measure.judge(v) for v in (5, 12)] for c in parse_catalog(text).checks]
        assert verdicts == [["pass", "fail"], ["pass", "fail"], ["fail", "pass"]]
