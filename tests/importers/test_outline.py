"""A catalog from an outline, and what a second import does to the designer's work."""

import tomllib

import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.catalog import read_catalog
from fieldkit.errors import FieldkitError
from fieldkit.importers.outline import Outline, import_outline
from fieldkit.importers.outline_entries import output_check


def drawn(*chains, **labels):
    """The outline of chains such as "a b c", in which each block feeds the next."""
    inputs = {}
    for chain in map(str.split, chains):
        for before, name in zip([None, *chain], chain, strict=False):
            inputs.setdefault(name, []).extend([before] if before else [])
    subsystems = [{"id": n, "name": labels.get(n), "inputs": i} for n, i in inputs.items()]
    checks = [output_check(name, labels.get(name, name)) for name in inputs]
    return Outline("diagram", {"subsystem": subsystems, "check": checks})


class Draft:
    def __init__(self, path):
        self.path = path

    def take(self, outline, **flags):
        """Import it twice, since the second time must change nothing."""
        first = import_outline(outline, self.path, "set", **flags)
        content = self.path.read_bytes()
        assert import_outline(outline, self.path, "set", **flags).changes == []
        assert self.path.read_bytes() == content
        return first

    @property
    def text(self):
        return self.path.read_text(encoding="utf-8")

    def edit(self, old, new, after=""):
        start = self.text.index(old, self.text.index(after))
        text = self.text[:start] + new + self.text[start + len(old) :]
        self.path.write_text(text, encoding="utf-8")

    def add(self, text):
        self.path.write_text(f"{self.text}\n{text}\n", encoding="utf-8")

    def rate(self, name, rate):
        self.edit("failure_rate = 10", f"failure_rate = {rate}", after=f'id = "{name}"')

    @property
    def catalog(self):
        return read_catalog(self.path)

    @property
    def wiring(self):
        return {s.id: " ".join(s.inputs) for s in self.catalog.subsystems}


@pytest.fixture
def draft(tmp_path):
    draft = Draft(tmp_path / "set.toml")
    draft.take(drawn("a b c", b="Mixer"))
    return draft


def test_a_new_catalog_is_valid_and_marks_its_stand_ins(draft):
    assert draft.wiring == {"a": "", "b": "a", "c": "b"}
    assert draft.catalog.format == 1
    assert draft.text.count("# stand-in") == 9
    draft.rate("a", 3)
    left = draft.take(drawn("a b c", b="Mixer")).stand_ins
    assert left == {"failure_rate": 2, "repair_minutes": 3, "minutes": 3}


def test_every_typed_line_stays_in_its_order(draft):
    draft.rate("b", "7.50")
    draft.edit('name = "Mixer"', 'name.en = "Mixer"  # as on the panel\nname.uk = "Змішувач"')
    draft.add(
        '# The fan\n[[subsystem]]\nid = "fan"\nfailure_rate = 1\nrepair_minutes = 1\n'
        'instructions = """\n[[check]]\n#: AAAAAAAAAAAA\n"""\n\n'
        '[[check]]\nid = "noise"\nat = "b"\nminutes = 1\n[check.measure]\n'
        'quantity = "dc-voltage"\nmin = 1'
    )
    draft.edit('inputs = ["b"]', 'inputs = [\n  "b",  # signal\n  "fan",  # air\n]')
    typed = [line for line in draft.text.splitlines() if line and not line.startswith("#:")]
    result = draft.take(drawn("a b c", "d c", b="Mixer"))
    lines = iter(draft.text.splitlines())
    assert all(line in lines for line in typed)
    assert draft.wiring == {"a": "", "b": "a", "c": "b fan d", "fan": "", "d": ""}
    assert result.changes == [
        "subsystem c: inputs: + d",
        "subsystem d: added",
        "check d-out: added",
    ]
    draft.take(drawn("a b", "d c", b="First mixer"))
    assert draft.catalog.subsystem["b"].name == {"en": "First mixer", "uk": "Змішувач"}
    assert draft.wiring["c"] == "fan d"
    assert all(comment in draft.text for comment in ("# as on the panel", "# signal", "# air"))


def test_a_damaged_record_is_refused_until_it_is_deleted(draft):
    draft.edit(draft.text.splitlines()[-2], "")
    with pytest.raises(FieldkitError, match="damaged"):
        draft.take(drawn("a b"))
    draft.edit(draft.text[draft.text.index("#:") :], "")
    draft.take(drawn("a b"))
    assert draft.wiring == {"a": "", "b": "a"}


def test_a_name_that_the_designer_replaced_everywhere_stays(draft):
    draft.path.write_bytes(draft.path.read_bytes().replace(b"Mixer", b"Ring mixer"))
    result = draft.take(drawn("a b c", b="First mixer"))
    assert draft.catalog.subsystem["b"].name == "Ring mixer"
    assert "First mixer" in result.remarks[0]


def test_an_untouched_block_leaves_no_trace(draft):
    before = draft.text
    draft.take(drawn("a b c d", b="Mixer"))
    draft.take(drawn("a b c", b="Mixer"))
    assert draft.text == before


def test_a_filled_block_leaves_as_comments_and_comes_back(draft):
    draft.rate("b", 77)
    draft.edit("minutes = 2", "minutes = 9", after='id = "b-out"')
    before = tomllib.loads(draft.text)
    draft.take(drawn("a c"))
    assert draft.wiring == {"a": "", "c": "a"}
    assert "#~ failure_rate = 77" in draft.text
    draft.take(drawn("a b c", b="Mixer"))
    assert tomllib.loads(draft.text) == before


def test_a_removed_block_stays_while_typed_entries_need_it(draft):
    symptom = '[[symptom]]\nid = "hum"\ncauses = ["b"]'
    draft.add(symptom)
    result = draft.take(drawn("a c"))
    assert draft.wiring == {"a": "", "b": "a", "c": "a"}
    assert "symptom hum" in result.remarks[0]
    draft.edit(symptom, "")
    draft.take(drawn("a c"))
    assert [*draft.catalog.check] == ["a-out", "c-out"]


def test_a_block_renamed_in_the_source_keeps_its_figures_and_history(draft):
    draft.rate("b", 77)
    draft.add('[[symptom]]\nid = "hum"\ncauses = ["b"]')
    draft.take(drawn("a mix c", mix="Mixer"))
    catalog = draft.catalog
    assert (catalog.rates["mix"], catalog.subsystem["mix"].was) == (77, ("b",))
    assert (catalog.symptom["hum"].causes, catalog.check["b-out"].at) == (("mix",), "mix")
    draft.take(drawn("a mix c b", mix="Mixer"))
    assert [check.at for check in draft.catalog.checks] == ["a", "mix", "c", "b"]


def test_a_label_that_moves_to_another_id_is_pointed_out(draft):
    result = draft.take(drawn("a b c d", b="Filter", c="Mixer"))
    assert 'moved from "b" to "c"' in result.remarks[0]


@pytest.mark.parametrize("how", ['id = "mix"', 'id = "mix"\nwas = ["b"]'])
def test_a_subsystem_renamed_in_the_catalog_follows_its_block(draft, how):
    draft.edit("format = 1", "format = 2")
    draft.edit('id = "b"', how)
    draft.edit('["b"]', '["mix"]', after='id = "c"')
    draft.edit('at = "b"', 'at = "mix"')
    draft.take(drawn("a b c", "d b e", b="Mixer"))
    assert draft.wiring == {"a": "", "mix": "a d", "c": "mix", "d": "", "e": "mix"}


def test_what_the_designer_deleted_or_renamed_does_not_return(draft):
    draft.edit('id = "b-out"', 'id = "tp4"')
    for start, end in (('[[check]]\nid = "a-out"', "[[check]]"), ("[[subsystem]]", "[[sub")):
        first = draft.text.index(start)
        draft.edit(draft.text[first : draft.text.index(end, first + 1)], "")
    draft.edit('inputs = ["a"]\n', "")
    result = draft.take(drawn("a b c", "a d", b="Mixer"))
    assert draft.wiring == {"b": "", "c": "b", "d": ""}
    assert [*draft.catalog.check] == ["tp4", "c-out", "d-out"]
    assert '"a"' in result.remarks[0]


def test_a_feed_made_redundant_is_not_added_again(draft):
    draft.edit("format = 1", "format = 2")
    draft.edit('inputs = ["b"]', 'any_inputs = ["a", "b"]')
    draft.take(drawn("a b c", "a c", b="Mixer"))
    assert draft.wiring["c"] == ""
    assert "any_inputs" in draft.take(drawn("a b", "a c", b="Mixer")).remarks[0]


@pytest.mark.parametrize("inline", [False, True])
def test_a_catalog_that_lost_its_comments_still_follows(draft, inline):
    draft.rate("a", 77)
    document = tomllib.loads(draft.text)
    for kind in ("subsystem", "check") if inline else ():
        entries, document[kind] = document[kind], tomlkit.array()
        document[kind].extend(entries)
    draft.path.write_text(tomlkit.dumps(document), encoding="utf-8")
    draft.take(drawn("c a", "d a"))
    assert draft.wiring == {"a": "c d", "c": "", "d": ""}
    assert draft.catalog.rates["a"] == 77
    assert '# Before the import: inputs = ["b"]' in draft.text


def test_force_never_costs_typed_work(draft):
    draft.rate("a", 77)
    draft.take(drawn("a b"), force=True)
    assert draft.catalog.rates["a"] == 77
    before = draft.text
    with pytest.raises(FieldkitError, match="other equipment"):
        draft.take(drawn("x y"))
    with pytest.raises(FieldkitError, match='not a catalog with the id "other"'):
        import_outline(drawn("a b"), draft.path, "other")
    assert draft.text == before
    import_outline(drawn("a b"), draft.path, "other", force=True)
    assert draft.catalog.id == "other"
    assert draft.path.with_name("set.toml.1.bak").read_text(encoding="utf-8") == before


@pytest.mark.parametrize("typo", ["failure_rate = 7,5", "failure_rat = 7"])
def test_a_catalog_with_a_mistake_is_left_alone(draft, typo):
    draft.edit("failure_rate = 10", typo)
    before = draft.text
    with pytest.raises(FieldkitError, match="line"):
        draft.take(drawn("a b"), force=True)
    assert draft.text == before


def test_windows_line_ends_stay(draft):
    draft.path.write_bytes(draft.text.replace("\n", "\r\n").encode("cp1251"))
    draft.take(drawn("a b c d", b="Mixer"))
    assert draft.path.read_bytes().count(b"\n") == draft.path.read_bytes().count(b"\r\n")
    assert draft.catalog.check["a-out"].name["uk"] == "Вихід: a"


def circuit(parts, nodes):
    subsystem = {"id": "amp", "parts": [{"part": part, "failure_rate": 1} for part in parts]}
    checks = [
        {"id": f"{node}-{kind}", "node": node, "detects": ["amp"], "instruments": ["dmm"]}
        | {"measure": {"quantity": f"{kind}-voltage"}}
        for node in nodes
        for kind in ("dc", "ac")
    ]
    document = {"instrument": [{"id": "dmm"}], "subsystem": [subsystem], "check": checks}
    return Outline("netlist", document)


def test_parts_and_measures_merge_and_two_sources_share_a_catalog(tmp_path):
    draft = Draft(tmp_path / "set.toml")
    result = draft.take(circuit(["R1", "R2"], ["out", "base"]))
    assert (result.catalog.format, "failure_rate" in result.stand_ins) == (2, False)
    draft.edit("failure_rate = 1", "failure_rate = 5")
    draft.edit('"dc-voltage"', '"dc-voltage", min = 4')
    draft.take(drawn("supply amp"))
    catalog = draft.take(circuit(["R1", "C1"], ["out", "tap"])).catalog
    amp = catalog.subsystem["amp"]
    assert [(part.part, part.failure_rate) for part in amp.parts] == [("R1", 5), ("C1", 1)]
    assert (amp.inputs, catalog.check["out-dc"].measure.min) == (("supply",), 4)
    assert {*catalog.check} == {"out-dc", "out-ac", "tap-dc", "tap-ac", "supply-out", "amp-out"}


CHAINS = st.lists(st.lists(st.sampled_from("abcde"), min_size=1, unique=True), max_size=2)


@settings(max_examples=20)
@given(st.lists(CHAINS, min_size=2, max_size=4))
def test_after_any_series_of_diagrams_the_wiring_is_the_last_and_no_rate_is_lost(
    tmp_path_factory, series
):
    draft, rates = Draft(tmp_path_factory.mktemp("series") / "set.toml"), {}
    for chains in series:
        outline = drawn("z", *map(" ".join, chains))
        for entry in outline.document["subsystem"]:
            entry["inputs"] = [*dict.fromkeys(entry["inputs"])]
        catalog = draft.take(outline).catalog
        wanted = {entry["id"]: {*entry["inputs"]} for entry in outline.document["subsystem"]}
        assert {s.id: {*s.inputs} for s in catalog.subsystems} == wanted
        assert sorted(check.at for check in catalog.checks) == sorted(wanted)
        assert all(catalog.rates[name] == rates.get(name, 10) for name in wanted)
        for name in sorted(wanted.keys() - rates.keys())[:2]:
            draft.rate(name, rates.setdefault(name, 20 + len(rates)))


CHANNEL = """format = 2
id = "channel"
[[subsystem]]
id = "amp"
failure_rate = 1
repair_minutes = 1
"""


def test_assemblies_stay_as_they_were_written(draft):
    draft.path.with_name("channel.toml").write_text(CHANNEL)
    draft.edit("format = 1", "format = 2")
    draft.add(
        '[[use]]\nid = "ch1"\nfile = "channel.toml"\n\n'
        '[[use]]\nid = "fan"\nassembly = "fan"\nconnect = { power = "b" }\n\n'
        '[[assembly]]\nid = "fan"\n\n[[assembly.subsystem]]\nid = "motor"\n'
        'failure_rate = 1\nrepair_minutes = 1\ninputs = ["power"]'
    )
    result = draft.take(drawn("a mix c", "ch1.amp c", "a fan", mix="Mixer"))
    assert draft.wiring == {
        "a": "",
        "mix": "a",
        "c": "mix ch1.amp",
        "ch1.amp": "",
        "fan.motor": "mix",
    }
    assert result.remarks == ['"fan" comes from an assembly, so wire it yourself.']
    assert draft.text.count("[[assembly]]") == 1
    assert "fan.motor" in draft.take(drawn("a c")).remarks[0]


def test_without_a_record_own_entries_and_names_stay_and_labels_follow(tmp_path):
    draft = Draft(tmp_path / "set.toml")
    draft.take(drawn("a b c d", b="Mixer", c="Filter"))
    document = tomllib.loads(draft.text)
    document["subsystem"][2]["name"] = "My filter"
    document["subsystem"].append({"id": "cable", "failure_rate": 3, "repair_minutes": 1})
    document["check"][0]["name"]["en"] = "Output of a, at TP3"
    document["check"].append({"id": "cable-out", "at": "cable", "minutes": 1})
    draft.path.write_text(tomlkit.dumps(document), encoding="utf-8")
    catalog = draft.take(drawn("a b c", b="First mixer", c="Low pass")).catalog
    names = {subsystem.id: subsystem.title for subsystem in catalog.subsystems}
    assert names == {"a": "a", "b": "First mixer", "c": "My filter", "cable": "cable"}
    assert [*catalog.check] == ["a-out", "b-out", "c-out", "cable-out"]
    assert catalog.check["a-out"].title == "Output of a, at TP3"
    assert '# Before the import: name = "Mixer"' in draft.text
