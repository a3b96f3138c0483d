"""Assemblies: their expansion, their mistakes, other files, and changes to their text."""

import random
import tomllib
import tracemalloc

import jsonschema
import pytest

from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.editing import with_changes
from fieldkit.catalog.reader import flat_document
from fieldkit.catalog.schema import catalog_schema
from fieldkit.catalog.writer import Change, catalog_text
from fieldkit.errors import FieldkitError

TEXT = """\
format = 2
id = "amp"
verify = "Braces {n} stay."

[[setup]]
id = "off"
minutes = 1

[[subsystem]]
id = "psu"
failure_rate = 5
repair_minutes = 5

[[symptom]]
id = "dark"
causes = ["psu", "ch*.out"]

[[assembly]]
id = "channel"

[[assembly.subsystem]]
id = "pre"   # the first stage
name = { en = "Preamplifier", uk = "Попередній підсилювач" }
failure_rate = 10
repair_minutes = 10
inputs = ["supply"]
was = ["input", "old-{n}"]

[[assembly.check]]
id = "level"
name = "Level in channel {n}"
at = "out"
minutes = 2
setups = ["off"]
where = "TP{n}4, the {colour} wire. {{other}} {{n}} {"
node = "{id}.out"
measure = { quantity = "ac-voltage", nominal = 10, tolerance = 1 }

[[assembly.subsystem]]
id = "out"
failure_rate = 20
repair_minutes = 20
inputs = ["pre", "supply"]

[[assembly.fault]]
id = "short"
subsystem = "out"
share = 0.5
destroys = ["supply"]
shows = { level = "low" }

[[use]]
id = "ch"
name = { en = "Channel", uk = "Канал" }
assembly = "channel"
each = 3
connect = { supply = "psu" }
values = { colour = ["red", "blue", { en = "white", uk = "білий" }] }

# The third is louder.
[[exception]]
check = "ch3.level"
measure = { max = 14 }
"""


def edited(*pairs, text=TEXT):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def refused(text):
    with pytest.raises(FieldkitError) as error:
        parse_catalog(text)
    return str(error.value)


def test_a_use_gets_its_own_entries_with_its_own_ids_and_texts():
    catalog = parse_catalog(TEXT)
    assert [*catalog.subsystem] == ["psu", *(f"ch{n}.{s}" for n in "123" for s in ("pre", "out"))]
    assert catalog.subsystem["ch2.out"].inputs == ("ch2.pre", "psu")
    assert catalog.subsystem["ch2.pre"].was == ("ch2.input", "old-2")
    assert catalog.symptom["dark"].causes == ("psu", "ch1.out", "ch2.out", "ch3.out")
    fault, check = catalog.fault["ch2.short"], catalog.check["ch2.level"]
    assert (fault.subsystem, fault.destroys) == ("ch2.out", ("psu",))
    assert fault.shows == {"ch2.level": "low"}
    assert (check.at, check.setups, check.node) == ("ch2.out", ("off",), ("ch2.out",))
    assert check.where == "TP24, the blue wire. {other} {n} {"
    assert catalog.check["ch3.level"].where["uk"].startswith("TP34, the білий")
    assert catalog.verify == "Braces {n} stay."
    assert catalog.source == TEXT
    jsonschema.validate(tomllib.loads(TEXT), catalog_schema())


def test_every_name_says_which_use_it_belongs_to():
    catalog = parse_catalog(TEXT)
    names = {"en": "Channel 2: Preamplifier", "uk": "Канал 2: Попередній підсилювач"}
    assert catalog.subsystem["ch2.pre"].name == names
    assert catalog.subsystem["ch2.out"].title == "Channel 2: out"
    assert catalog.check["ch2.level"].title == "Level in channel 2"


def test_an_exception_changes_one_entry_and_keeps_its_other_limit():
    checks = parse_catalog(TEXT).checks
    assert [(c.measure.min, c.measure.max) for c in checks] == [(9, 11), (9, 11), (9, 14)]
    more = '\n[[exception]]\ncheck = "*.level"\nmeasure.max = 12\ndetects = ["psu"]\n'
    checks = parse_catalog(TEXT + more + 'remove = ["where"]').checks
    assert [(c.measure.max, c.at, c.where) for c in checks[1:]] == [(12, None, ""), (14, None, "")]


def test_a_limit_that_an_exception_leaves_follows_its_nominal_value():
    measure = parse_catalog(edited("max = 14", "nominal = 20, max = 25")).checks[2].measure
    assert (measure.min, measure.max) == (19, 25)


def test_an_exception_takes_the_values_and_the_name_of_each_use_that_it_changes():
    more = '[[exception]]\nsubsystem = "ch*.out"\nwas = ["amp-{n}"]\n'
    more += '[[exception]]\ncheck = "ch2.level"\nname = "Swing"\nwhere = "{colour} {{x}}"\n'
    for text in (TEXT + more, changed(TEXT + more, ("check", "ch2.level", "minutes", 7))):
        catalog = parse_catalog(text)
        check = catalog.check["ch2.level"]
        assert (check.title, check.where) == ("Channel 2: Swing", "blue {x}")
        assert catalog.heirs["amp-3"] == ("ch3.out",)


def test_two_names_may_mean_one_entry():
    text = edited('"ch*.out"', '"ch*.out", "ch1.*"', '["pre", "supply"]', '["psu", "supply"]')
    catalog = parse_catalog(text)
    assert catalog.symptom["dark"].causes == ("psu", "ch1.out", "ch2.out", "ch3.out", "ch1.pre")
    assert catalog.subsystem["ch1.out"].inputs == ("psu",)


def test_a_library_of_assemblies_is_checked_though_nothing_uses_them(tmp_path, run):
    text = 'format = 2\nid = "lib"\n' + TEXT[TEXT.index("[[assembly]]") : TEXT.index("[[use]]")]
    (path := tmp_path / "lib.toml").write_text(edited("ac-v", "{kind}-v", text=text), "utf-8")
    done = run("check", str(path))
    assert done.exit_code == 0
    assert "channel needs these from its use or its catalog: supply, off." in done.output
    assert "only assemblies" in refused(text)
    wrong = edited("share = 0.5", "share = 5", '"low"', '"lo"', text=text)
    assert "2 mistakes:\n  line 33: " in refused(wrong)
    assert "check #1, bogus" in refused(TEXT + '[[assembly]]\nid = "z"\ncheck = [{ bogus = 1 }]')


def test_the_catalog_tells_where_an_entry_came_from():
    origins = parse_catalog(TEXT).origins
    assert origins.of("subsystem", "psu") is None
    assert origins.alike("subsystem", "psu") == ("psu",)
    assert origins.alike("subsystem", "ch2.out") == ("ch1.out", "ch2.out", "ch3.out")
    origin = ("ch3", "level", ("assembly", 0, "check", 0), (("exception", 0),))
    assert origins.of("check", "ch3.level") == origin


NESTED = """
[[assembly]]
id = "board"
subsystem = [{ id = "psu", failure_rate = 1, repair_minutes = 1 }]
[[assembly.use]]
id = "s"
each = ["a", "b"]
assembly = "channel"
connect = { supply = ["psu", "mains"] }
values = { colour = "{side}" }
[[use]]
id = "left"
name = "Left"
assembly = "board"
values = { side = "green" }
connect = { mains = "psu" }
was = ["port"]
"""


def test_assemblies_nest_and_the_nearest_id_wins():
    catalog = parse_catalog(TEXT + NESTED)
    assert catalog.subsystem["left.sb.out"].inputs == ("left.sb.pre", "left.psu", "psu")
    assert catalog.subsystem["left.sb.out"].was == ("port.sb.out",)
    assert catalog.subsystem["left.sb.out"].title == "Left, sb: out"
    assert catalog.check["left.sb.level"].title == "Left: Level in channel b"
    assert catalog.check["left.sb.level"].where.startswith("TPb4, the green")
    assert len(catalog.origins.alike("check", "ch1.level")) == 5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("failure_rate = 20", "failure_rate = -1", 'assembly "channel", subsystem "out", failure_'),
        ('at = "out"', 'at = "oot"', 'there is no subsystem "oot". Did you mean "out"?'),
        ('at = "out"', 'at = "ch*.pre"', "exactly one entry"),
        ("minutes = 2\n", "minutes = 2.5e99\n", "must be at most"),
        ("share = 0.5", "share = true", "must be a number"),
        ('level = "low"', 'level = "lo"', 'no outcome "lo"'),
        ('"ac-voltage"', '"ac-volts"', "no quantity"),
        ('supply = "psu"', 'supply = "psy"', 'use "ch", connect.supply: there is no subsystem'),
        ('supply = "psu"', 'supply = "psu", fan = "psu"', "names no such id"),
        ('assembly = "channel"', 'assembly = "chanel"', 'Did you mean "channel"?'),
        ('assembly = "channel"', 'file = "amp.toml"', "is opened only when"),
        ('assembly = "channel"', 'file = "../amp.toml"', "own folder"),
        ("each = 3", "each = 0", "must be a number from 1"),
        ('["red", "blue",', '["red", ', "one value for each repeat"),
        ('id = "ch"', 'id = "c.h"', "dot"),
        ("{colour} wire", "{color} wire", "{color} has no value"),
        ('id = "short"', 'id = "short{n}"', "needs no placeholder"),
        ('["pre", "supply"]', '["pre", "pre"]', 'lists "ch1.pre" twice'),
        ('["pre", "supply"]', '["pre", "mains"]', "name it in the use's connect"),
        ("max = 14", "max = 1", "exception #1, measure: min 9 is above max 1"),
        ("max = 14", "mix = 14", 'Did you mean "m'),
        ('check = "ch3.level"', 'check = "ch4.level"', 'there is no check "ch4.level"'),
        ("measure = { max = 14 }", 'remove = ["state"]', 'no key "state"'),
    ],
)
def test_a_mistake_is_reported_once_at_the_line_where_it_was_written(old, new, words):
    message = refused(edited(old, new))
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    assert f"has 1 mistake:\n  line {line}: " in message
    assert words in message


def test_assemblies_need_format_2():
    assert "needs format 2" in refused(edited("format = 2", "format = 1"))


def chain(levels, each=1, **more):
    part = {
        "id": "x",
        "failure_rate": 1,
        "repair_minutes": 1,
        "instructions": "{v}" if more else "",
    }
    uses = [{"id": "u", "assembly": f"a{n}", "each": each, **more} for n in range(levels)]
    assemblies = [{"id": f"a{n}", "use": uses[n + 1 : n + 2]} for n in range(levels)]
    assemblies[-1]["subsystem"] = [part]
    return {"format": 2, "id": "x", "assembly": assemblies, "use": uses[:1]}


def test_circles_and_blow_ups_are_refused():
    assert len(parse_catalog(catalog_text(chain(8, 2))).subsystems) == 256
    assert "more than 8 levels" in refused(catalog_text(chain(9)))
    assert "limit of 20000 subsystem" in refused(catalog_text(chain(8, 2000)))
    assert "larger than the limit" in refused(catalog_text(chain(8, values={"v": "{v}" * 999})))
    circle = chain(3)
    circle["assembly"][2]["use"] = circle["use"]
    assert "use each other" in refused(catalog_text(circle))


def test_earlier_ids_are_refused_before_they_multiply(monkeypatch):
    monkeypatch.setattr("fieldkit.catalog.expansion.MOST_CHARACTERS", 100_000)
    document = chain(1, was=(names := [f"w{n}" for n in range(1000)]), values={"v": ""})
    document["assembly"][0]["subsystem"][0]["was"] = names
    text = catalog_text(document)
    tracemalloc.start()
    try:
        assert "larger than the limit" in refused(text)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def test_any_odd_value_is_read_or_refused_without_a_traceback():
    from fieldkit.catalog.mistakes import refusal
    from fieldkit.catalog.reader import checked

    odd = [0, -1, 2.5, True, "", "*", "{n}", "psu", [], [[]], [1], ["x"], {}, {"a": 1}, [{}]]
    chooser, refusals = random.Random(1), 0
    every = [*places(tomllib.loads(TEXT + NESTED))]
    for _round in range(150):
        document = table = tomllib.loads(TEXT + NESTED)
        *path, last = chooser.choice(every)
        for key in path:
            table = table[key]
        table[last] = chooser.choice(odd)
        catalog, mistakes = checked(document, "x")
        assert catalog or "mistake" in str(refusal(mistakes, document, "", "x"))
        refusals += bool(mistakes)
    assert refusals > 100


SUPPLY = """\
format = 2
id = "supply"
prior_failures = 3
part_rate = 2
factors = { hot = 1.5 }
instrument = [{ id = "dmm" }]
setup = [{ id = "off", minutes = 9 }]

[[subsystem]]
id = "bench"
failure_rate = 1
repair_minutes = 1

[[subsystem]]
id = "regulator"
repair_minutes = 1
inputs = ["bench"]
setups = ["off"]
picture = "board.png"
parts = [{ part = "chips", quantity = 4 }]

[[check]]
id = "rail"
at = "regulator"
minutes = 1
instruments = ["dmm"]
node = ["v(p5, 0)", "gnd2"]
"""
USE_SUPPLY = """
[[use]]
id = "aux"
file = 'Modules\\supply.toml'
connect = { bench = "psu", off = "off" }
"""
PNG = b"\x89PNG\r\n\x1a\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "modules").mkdir()
    (tmp_path / "modules" / "supply.toml").write_text(SUPPLY, "utf-16")
    (tmp_path / "modules" / "board.png").write_bytes(PNG)
    (tmp_path / "amp.toml").write_text(TEXT + USE_SUPPLY, "utf-8")
    return tmp_path


def test_a_whole_catalog_is_a_module_and_the_source_is_whole(folder):
    catalog = read_catalog(folder / "amp.toml")
    regulator = catalog.subsystem["aux.regulator"]
    assert "aux.bench" not in catalog.subsystem
    assert (regulator.inputs, regulator.setups, regulator.prior_failures) == (("psu",), ("off",), 3)
    assert catalog.rates["aux.regulator"] == parse_catalog(SUPPLY).rates["regulator"] == 12
    assert catalog.check["aux.rail"].node == ("v(aux.p5, 0)", "aux.gnd2")
    assert catalog.read_picture(regulator.picture) == PNG
    assert catalog.source.startswith(TEXT + USE_SUPPLY)
    assert parse_catalog(catalog.source).model_dump() == catalog.model_dump()


def test_an_installed_catalog_needs_none_of_its_files(folder, run):
    from fieldkit import load_catalog

    assert run("catalog", "install", str(folder / "amp.toml")).exit_code == 0
    for path in (folder / "modules").iterdir():
        path.unlink()
    installed = load_catalog("amp")
    assert installed.read_picture(installed.subsystem["aux.regulator"].picture) == PNG


def test_an_assembly_of_another_file_brings_what_it_uses(folder):
    use = '[[use]]\nid = "b"\nfile = "lib.toml"\nassembly = "board"\nconnect = { mains = [] }'
    use += '\nvalues = { side = "left" }'
    (folder / "lib.toml").write_text(TEXT + NESTED, "utf-8")
    (folder / "top.toml").write_text(
        f'format = 2\nid = "t"\nsetup = [{{id="off",minutes=1}}]\n{use}'
    )
    catalog = read_catalog(folder / "top.toml")
    assert catalog.subsystem["b.sa.out"].inputs == ("b.sa.pre", "b.psu")
    (folder / "top.toml").write_text('format = 2\nid = "t"\n[[use]]\nid = "a"\nfile = "amp.toml"')
    catalog = read_catalog(folder / "top.toml")
    assert catalog.check["a.ch3.level"].measure.max == 14
    assert catalog.read_picture(catalog.subsystem["a.aux.regulator"].picture) == PNG


def test_a_mistake_in_another_file_names_that_file_and_its_line(folder):
    (folder / "modules" / "supply.toml").write_text(SUPPLY.replace('at = "regulator"', 'at = "r"'))
    with pytest.raises(FieldkitError, match=r'supply.toml has 1 mistake:\n  line 24: check "rail"'):
        read_catalog(folder / "amp.toml")


@pytest.mark.parametrize("new", ["partrate = 2", "part_rate = 0", "checks = []"])
def test_a_modules_own_keys_are_checked_too(folder, new):
    (folder / "modules" / "supply.toml").write_text(SUPPLY.replace("part_rate = 2", new))
    with pytest.raises(FieldkitError, match=r"supply.toml has 1 mistake:\n  line 4: "):
        read_catalog(folder / "amp.toml")


def test_the_braces_of_a_whole_catalog_are_no_placeholders(folder):
    where = 'at = "regulator"\nwhere = "Send {id} or {{x}}"'
    (folder / "modules" / "supply.toml").write_text(SUPPLY.replace('at = "regulator"', where))
    assert read_catalog(folder / "amp.toml").check["aux.rail"].where == "Send {id} or {{x}}"


def test_the_note_on_a_copy_stays_with_it_in_a_revision(folder):
    text = changed(read_catalog(folder / "amp.toml").source, ("check", "aux.rail", "minutes", 7))
    assert 'that follow it.\nid = "' in text


def test_a_file_that_is_missing_outside_or_the_catalog_itself_is_refused(folder):
    path = folder / "modules" / "top.toml"
    (folder / "modules" / "link.toml").symlink_to(folder / "amp.toml")
    for name, words in (("no", "has no file"), ("link", "has no file"), ("top", "use each other")):
        path.write_text(f'format = 2\nid = "t"\n[[use]]\nid = "a"\nfile = "{name}.toml"')
        with pytest.raises(FieldkitError, match=f"top.toml has 1 mistake:\n  line [35]: .*{words}"):
            read_catalog(path)


MORE = """
[[assembly]]
id = "fan"
name = { en = "Fan", uk = "Вентилятор" }
subsystem = [{ id = "psu", repair_minutes = 1, parts = [{ part = "motor {a} {b} {c}" }] }]
[[use]]
id = "fan"
assembly = "fan"
each = [7]
values = { a = '["x"]', b = "12", c = { en = "{n}, 'a'", uk = 'б "в"' } }
[[exception]]
subsystem = "ch1.pre"
parts = [{ part = "chip", quantity = 2.5, factors = { "a b" = 2 } }]
life = { law = "exponential", mean_hours = 10 }
remove = ["failure_rate"]
[[exception]]
fault = "ch2.short"
subsystem = "ch2.pre"
shows = { "ch*.level" = "fail" }
"""


@pytest.mark.parametrize("form", [["--xlsx", "out.xlsx"], ["--csv", "out", "--matrix"]])
def test_a_workbook_keeps_the_assemblies(folder, run, monkeypatch, form):
    monkeypatch.chdir(folder)
    (folder / "amp.toml").write_text(TEXT + USE_SUPPLY + NESTED + MORE, "utf-8")
    run("catalog", "export", "amp.toml", *form)
    run("catalog", "import", form[1], "--output", "back.toml")
    original, back = (read_catalog(folder / name) for name in ("amp.toml", "back.toml"))
    assert back.model_dump() == original.model_dump()
    assert back.subsystem["fan7.psu"].title == "Fan 7: psu"
    assert back.origins.modules == original.origins.modules


def test_a_mistake_in_a_workbooks_assembly_names_its_row(tmp_path):
    from fieldkit.importers.catalog_workbook import read_workbook

    rows = "in_assembly,id,rate,repair_minutes,inputs\nchannel,a,1,1,\nchannel,b,1,1,c\n"
    (tmp_path / "subsystems.csv").write_text(rows)
    (tmp_path / "uses.csv").write_text("id,assembly,each\nch,channel,4\n")
    with pytest.raises(FieldkitError, match=r"1 mistake:\n  subsystems.csv, \w+ 3: inputs: there"):
        read_workbook([tmp_path], "amp")


def changed(text, *changes):
    changes = [Change(kind, name, key, None, new) for kind, name, key, new in changes]
    return with_changes(text, parse_catalog(text), changes)


def test_a_change_to_all_like_entries_goes_into_their_assembly():
    text = changed(TEXT, *(("subsystem", f"ch{n}.pre", "failure_rate", 12.5) for n in "123"))
    assert "# the first stage" in text
    assert tomllib.loads(text) == tomllib.loads(edited("rate = 10", "rate = 12.5"))


def test_a_change_to_one_entry_is_an_exception_which_later_changes_keep_current():
    text = changed(TEXT, ("check", "ch1.level", "minutes", 3), ("check", "ch3.level", "minutes", 4))
    assert [c.minutes for c in parse_catalog(text).checks] == [3, 2, 4]
    text = changed(text, *(("check", f"ch{n}.level", "minutes", 5) for n in "123"))
    assert "# The third is louder." in text
    assert tomllib.loads(text) == tomllib.loads(edited("minutes = 2\n", "minutes = 5\n"))


def test_a_copy_from_another_file_is_never_changed(folder):
    catalog = read_catalog(folder / "amp.toml")
    text = with_changes(TEXT + USE_SUPPLY, catalog, [Change("check", "aux.rail", "minutes", 1, 7)])
    (folder / "amp.toml").write_text(text, "utf-8")
    assert read_catalog(folder / "amp.toml").check["aux.rail"].minutes == 7


def test_any_changes_give_what_they_give_in_the_flat_catalog():
    choices = [
        ("check", "level", {"measure.tolerance": None, "measure.min": 8, "measure.max": 13}),
        ("check", "level", {"measure.tolerance": "5%", "measure.min": None, "measure.max": None}),
        ("check", "level", {"at": None, "detects": ["psu", "ch1.pre"]}),
        ("check", "level", {"false_pass": 0.1}),
        ("fault", "short", {"shows.ch1.level": "fail", "share": 0.25}),
        ("subsystem", "out", {"life.law": "exponential", "life.mean_hours": 900}),
    ]
    chooser, text = random.Random(2), TEXT
    for _round in range(14):
        kind, name, keys = chooser.choice(choices)
        flat = flat_document(parse_catalog(text))
        uses = chooser.sample("123", chooser.choice([1, 2, 3, 3]))
        changes = [(kind, f"ch{n}.{name}", *item) for n in uses for item in keys.items()]
        text = changed(text, *changes)
        for _kind, whole, key, value in changes:
            table = next(entry for entry in flat[kind] if entry["id"] == whole)
            outer, dot, inner = key.partition(".")
            table = table.setdefault(outer, {}) if dot else table
            table[inner or outer] = value
            if value is None:
                del table[inner or outer]
        assert flat_document(parse_catalog(text)) == flat
