import contextlib
import datetime
import tomllib
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.model import Prices
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.catalog.writer import catalog_text
from fieldkit.errors import FieldkitError
from fieldkit.importers.catalog_workbook import read_workbook
from fieldkit.importers.workbook_layout import SHEETS, catalog_pages, keys_of
from fieldkit.present.tables import Grid
from fieldkit.reports.sheets import write_csv, write_xlsx
from tests.support import ROOT
from tests.tables.writers import Look, xlsx


def every_key(word="слово", number=0.1 + 0.2):
    """`word` is used for ids, texts and the designer's own keys alike."""
    text, factors = {"en": word, "uk": "=так", "pt-BR": "sim"}, {word: 1.125}
    named = {"id": word, "name": text}
    texts = {"instructions": text, "warning": text}
    subsystem = {**named, **texts, "failure_rate": number, "prior_failures": 2, "repair_minutes": 1}
    subsystem |= {"inputs": [word, "other"], "mode_inputs": {word: []}, "swap": True}
    subsystem |= {"setting": False, "part_number": "007", "factors": factors, "service": text}
    subsystem |= {"life": {"law": "dn", "mean_hours": 1000, "cv": 1}, "parameter": word}
    subsystem |= {"service_level": 0.5, "prices": dict.fromkeys(Prices.model_fields, 1)}
    subsystem["parts"] = [{"part": text, "quantity": 2, "failure_rate": 1e-9, "factors": factors}]
    other = {"id": "other", "name": word, "repair_minutes": 0}
    other["life"] = {"law": "weibull", "mean_hours": 5, "shape": 2}
    check = {**named, **texts, "at": word, "mode": word, "minutes": 1, "where": text, "state": text}
    check |= {"instruments": [word], "setups": [word], "false_pass": 0.1, "false_fail": 0.2}
    check["measure"] = {"quantity": "resistance", "min": -1, "max": 3, "nominal": 2, "open": False}
    check["measure"]["conditions"] = text
    subsystem |= {"any_inputs": ["other", word], "setups": [word], "was": [f"{word}!", "other"]}
    subsystem |= {"changed": datetime.date(2026, 3, 1), "count": 4}
    subsystem |= {"picture": "фото/плата 1.jpg", "spot": [0, 1]}
    check |= {"was": [f"{word}!"], "picture": "board.png", "spot": [0.1 + 0.2, 1e-05]}
    flow = {"quantity": "number", "unit": word, "nominal": 11, "tolerance": "± 2.5 %"}
    drop = flow | {"tolerance": number, "relative_to": "gas flow"}
    lamp = {"id": "lamp code", "minutes": 1, "outcomes": [f"{word}!", "v.in", "1"]}
    lamp["outcome_names"] = {f"{word}!": text, "v.in": word, "1": {"uk": "один"}}
    newer = [lamp, {"id": "gas flow", "minutes": 1, "measure": flow, "requires": [word]}]
    newer += [{"id": "gas drop", "minutes": 1, "at": "other", "measure": drop}]
    newer += [{"id": "probe", "minutes": 1, "node": ["hi", "lo"], "hertz": 400}]
    bits = [{"field": "alarms", "bit": 0, "protocol": "modbus-rtu", "set_passes": True}]
    bits += [
        {"protocol": "megatec-q1", "bit": "ups_failed"},
        {"protocol": "ve-direct", "code": "17"},
    ]
    newer += [{"id": f"own {n}", "minutes": 1, "report": each} for n, each in enumerate(bits)]
    fault = {**named, "subsystem": "other", "share": 0.07, "loads": [word], "destroys": [word]}
    fault["shows"] = {word: "low", "lamp code": f"{word}!"}
    setup = {**named, **texts, "minutes": 1, "group": word, "restore": text, "restore_minutes": 2}
    own = {"format": 2, **named, "revision": "01", "hardware": text, "description": text}
    own |= {"verify_minutes": 1, "verify": text, "no_fault": 0, "prior_failures": 1, "part_rate": 1}
    own |= {"learned_through": {"R.1": 5, word: 6}, "factors": factors, "inspection_hours": 1}
    return own | {
        "inspection_price": 1,
        "hours_per_day": 6,
        "instrument": [{**named, "cost": 1, "reliability": 1}],
        "setup": [setup],
        "mode": [named, {"id": "night mode"}],
        "symptom": [{**named, "causes": [word], "codes": [word, "E04"]}],
        "subsystem": [other, subsystem],
        "fault": [fault, {"id": "plain fault", "subsystem": word, "share": 1}],
        "check": [check, {"id": "blind", "detects": [], "minutes": 1}, *newer],
    }


def round_trip(folder, document, form):
    grids = [Grid(*page) for page in catalog_pages(parse_catalog(catalog_text(document)))]
    paths = [folder / f"{grid.name}.csv" for grid in grids]
    if form == "xlsx":
        write_xlsx(*(paths := [folder / "book.xlsx"]), *grids)
    else:
        for path, grid in zip(paths, grids, strict=True):
            write_csv(path, grid)
    return tomllib.loads(read_workbook(paths, "unused")[0].source)


def test_the_sample_has_every_key_of_the_model():
    document = every_key()
    entries = {**document, "catalog": [document], "part": document["subsystem"][1]["parts"]}
    for kind in SHEETS.keys() - {"matrix", "assembly", "use", "exception"}:
        wanted = {key.path[0] for key in keys_of(kind)} - {"subsystem", "in_assembly"}
        assert wanted <= {key for entry in entries[kind] for key in entry}
    wanted = {key.path[1] for key in keys_of("check") if key.path[0] == "measure"}
    assert wanted == {key for check in document["check"] for key in check.get("measure", ())}


AWKWARD = ["слово", "sum", "a, b", " padded ", "-", "'=x", "1,5", '"q"', "#1", "a\nb\n", "id", "\\"]


@pytest.mark.parametrize("form", ["xlsx", "csv"])
@pytest.mark.parametrize("word", [*AWKWARD, "exact:x", "_x000D_", "е\u0301", "\x1b😀", "a.b", "=1"])
def test_a_round_trip_keeps_every_key_in_every_language(tmp_path, form, word):
    assert round_trip(tmp_path, every_key(word), form) == every_key(word)


@settings(max_examples=15)
@given(st.text(min_size=1, max_size=8), st.floats(0, 1e12), st.sampled_from(["xlsx", "csv"]))
def test_a_round_trip_keeps_any_text_and_number(tmp_path, word, number, form):
    assert round_trip(tmp_path, every_key(word, number), form) == every_key(word, number)


@pytest.mark.parametrize("file", sorted(BUNDLED_FOLDER.glob("*.toml")), ids=lambda file: file.stem)
def test_a_bundled_catalog_goes_out_and_back(run, tmp_path, file):
    run("catalog", "export", file.stem, "--xlsx", tmp_path / "book.xlsx")
    run("catalog", "import", tmp_path / "book.xlsx", "--output", tmp_path / "a.toml")
    original = read_catalog(file)
    assert read_catalog(tmp_path / "a.toml").model_dump() == original.model_dump()
    run("catalog", "export", file.stem, "--csv", tmp_path / "tables", "--matrix")
    run("catalog", "import", tmp_path / "tables", "--output", tmp_path / "b.toml")
    back = read_catalog(tmp_path / "b.toml")
    assert [*map(back.detected_by, back.checks)] == [*map(original.detected_by, original.checks)]


def read(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, "cp1251")
    return read_workbook([folder / f"{name}.csv" for name in texts], "rig")


def test_untidy_tables(tmp_path):
    catalog, remarks = read(
        tmp_path,
        one="Склад виробу\n\n№;Код;Назва (uk);Rate, FIT;Repair minutes (min);Входи;Примітка\n"
        "1;a;Блок А;20;1,5;;будь-що\n;;;;;;\n2;b;;1 500;2;a;\nРазом;;;1520;3,5;;\nСклав: хтось\n",
        two="ID\tAT\tMinutes\tQuantity\tMin\tMax\nt\tb\t1\tdc-voltage\t4,75\t5,25\n",
    )
    assert catalog.rates == {"a": 0.02, "b": 1.5}
    assert catalog.subsystem["a"].name == {"uk": "Блок А"}
    assert (catalog.subsystem["a"].repair_minutes, catalog.subsystem["b"].inputs) == (1.5, ("a",))
    assert catalog.check["t"].measure.min == 4.75
    assert len(remarks) == 2


SUBSYSTEMS = "id,failure_rate,repair_minutes\na,1,2\nb,3,4\n"
RAIL = "id,at,minutes,quantity,nominal,tolerance\nt,a,1,dc-voltage,12,"
FAULTS = "Fault;Subsystem;Share;Loads;Destroys;Shows.T\nshort;b;60 %;a;;low\nopen;b;0,25;;a;\n"


@pytest.mark.parametrize(
    "texts",
    [
        {"d": "Dependencies\nsubsystem,t1,t2\na,1,1\nb,0,1\n"},
        {"d": "subsystem;t1;;t2\na;1,0;;1.0E+00\nb;0,0;;1\nTotal;1;;2\n"},
        {"d": "test;a;b\nt1;x;\nt2;x;x\n"},
        {"d": ",a,b\nt1,1,0\nt2,1,1\n", "s": SUBSYSTEMS},
        {"d": ",t1,t2\na,1,1\nb,0,1\n", "s": SUBSYSTEMS},
        {"d": ",t1,t2\na,1,1\nb,0,1\n", "s": SUBSYSTEMS, "c": "id,minutes\nt1,5\nt2,6\n"},
    ],
)
def test_a_matrix_either_way_round(tmp_path, texts):
    catalog, remarks = read(tmp_path, **texts)
    assert {c.id: c.detects for c in catalog.checks} == {"t1": ("a",), "t2": ("a", "b")}
    assert sum("placeholder" in remark for remark in remarks) == 3 - len(texts)


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ({"d": ",t1,t2\na,1,1\nb,0,1\n"}, "corner cell"),
        ({"matrix": "fault,t1\na,2\n"}, 'matrix.csv, line 2: "2" is not a 0 or a 1'),
        ({"d": "fault,t1\nz,1\n", "s": SUBSYSTEMS}, 'd.csv, line 2: there is no subsystem "z"'),
        ({"s": SUBSYSTEMS + "c,lots,1\n"}, 's.csv, line 4: "lots" under "failure_rate"'),
        ({"s": SUBSYSTEMS + "c,1,\n"}, "s.csv, line 4: repair_minutes: is required"),
        ({"s": SUBSYSTEMS + "c,1,1,5\n"}, "line 4: It has more cells"),
        ({"s": "id,failure_rate,repair_minutes,inptus\na,1,2,\n"}, 'Did you mean "inputs"'),
        ({"s": SUBSYSTEMS, "c": "id,at,minutes\nt,z,1\n"}, "c.csv, line 2: at: there is no"),
        ({"s": SUBSYSTEMS, "parts": "subsystem,part,qty\na,R,-1\n"}, "parts.csv, line 2: quantity"),
        ({"s": SUBSYSTEMS, "c": RAIL + "wide\n"}, 'c.csv, line 2: "wide" under "tolerance"'),
        ({"s": SUBSYSTEMS, "c": RAIL + "-5%\n"}, "line 2: measure.tolerance: must be a number"),
        ({"s": SUBSYSTEMS, "faults": "id,subsystem,share\nf,a,60\n"}, "line 2: share: must be at"),
        ({"s": SUBSYSTEMS, "faults": "id,share,shows\nf,1,x\n"}, 'Did you mean "shows.CHECK"'),
        ({"s": SUBSYSTEMS, "faults": "id,subsystem\nf,a\n"}, "needs the headers id, subsystem"),
        ({"s": SUBSYSTEMS, "faults": FAULTS}, 'line 2: shows: there is no check "T"'),
        ({"s": SUBSYSTEMS, "other": "what,is\nthis,thing\n"}, "is not read"),
    ],
)
def test_mistakes_name_their_rows(tmp_path, texts, complaint):
    with pytest.raises(FieldkitError, match=complaint):
        read(tmp_path, **texts)


@pytest.mark.parametrize("name", ["faults", "Несправності", "sheet3", "subsystem faults"])
def test_a_typed_table_of_faults(tmp_path, name):
    catalog, remarks = read(tmp_path, s=SUBSYSTEMS, c=RAIL + "1\n", **{name: FAULTS})
    assert [(f.id, f.share, f.loads, f.destroys, f.shows) for f in catalog.faults] == [
        ("short", 0.6, ("a",), (), {"t": "low"}),
        ("open", 0.25, (), ("a",), {}),
    ]
    assert not remarks


@pytest.mark.parametrize(
    ("texts", "version"),
    [
        ({}, 1),
        ({"faults": "fault,t1\na,1\nb,0\n"}, 1),
        ({"catalog": "format,1\n"}, 1),
        ({"catalog": "format,2\n"}, 2),
        ({"catalog": "format,1\n", "faults": "id,subsystem,share\nf,a,1\n"}, 2),
        ({"setups": "id,minutes,group\noff,1,\n"}, 1),
        ({"setups": "id,minutes,group\noff,1,power\n"}, 2),
    ],
)
def test_the_format_is_the_lowest_that_serves(tmp_path, texts, version):
    assert read(tmp_path, s=SUBSYSTEMS, **texts)[0].format == version


def test_a_check_that_nothing_fails_gets_a_remark(tmp_path):
    catalog, remarks = read(tmp_path, s=SUBSYSTEMS, c="id,at,minutes\nt,,1\n")
    assert catalog.format == 2
    assert remarks == ['c.csv, line 2: "t" has neither at nor detects, and no fault shows on it.']


def test_a_matrix_leaves_out_the_checks_that_it_cannot_describe(run, tmp_path):
    document = every_key("w")
    del document["subsystem"][1]["inputs"]
    (tmp_path / "a.toml").write_text(catalog_text(document), "utf-8")
    run("catalog", "export", tmp_path / "a.toml", "--xlsx", tmp_path / "a.xlsx", "--matrix")
    checks = read_workbook([tmp_path / "a.xlsx"], "rig")[0].checks
    expected = [("w", None), (None, ()), (None, None), (None, None), (None, ("other",))]
    expected += [(None, None)] * 4
    assert [(check.at, check.detects) for check in checks] == expected


def limits(catalog):
    return [(check.measure.min, check.measure.max) for check in catalog.checks]


@pytest.mark.parametrize(
    ("cell", "width"),
    [("5%", 0.6), ('"2,50 %"', 0.3), ("±5%", 0.6), ("+/- 5%", 0.6), ("0.05", 0.05), ("± 2", 2)],
)
def test_a_typed_tolerance(tmp_path, cell, width):
    catalog, _remarks = read(tmp_path, s=SUBSYSTEMS, c=f"{RAIL}{cell}\n")
    assert limits(catalog) == [pytest.approx((12 - width, 12 + width))]
    assert set(tomllib.loads(catalog.source)["check"][0]["measure"]).isdisjoint({"min", "max"})


def formatted_book(folder):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "checks"
    sheet.append([])
    sheet.append([None, *RAIL.partition("\n")[0].split(",")])
    for line, look in enumerate(["0%", "General", "0.00 %", '0.00"%"'], 3):
        sheet.append([None, f"t{line}", "a", 1, "dc-voltage", 100, 0.07])
        sheet.cell(line, 7).number_format = look
    book.save(folder / "book.xlsx")
    (folder / "s.csv").write_text(SUBSYSTEMS)
    return [folder / "s.csv", folder / "book.xlsx"]


def test_a_tolerance_that_excel_shows_as_a_percentage(tmp_path):
    catalog, _remarks = read_workbook(formatted_book(tmp_path), "rig")
    assert limits(catalog) == [(93, 107), (99.93, 100.07)] * 2


@pytest.mark.parametrize("header", ["Share", "Share, %"])
def test_a_share_that_excel_shows_as_a_percentage(tmp_path, header):
    rows = [["Fault", "Subsystem", header], ["short", "b", Look(0.6, "0%", "")]]
    (tmp_path / "faults.xlsx").write_bytes(xlsx([*rows, ["open", "b", Look(25, '0"%"', "")]]))
    (tmp_path / "s.csv").write_text(SUBSYSTEMS)
    (tmp_path / "c.csv").write_text(RAIL + "1\n")
    catalog, _remarks = read_workbook([*tmp_path.iterdir()], "rig")
    assert [catalog.fault[name].share for name in ("short", "open")] == [0.6, 0.25]


def test_a_tolerance_that_an_ods_file_shows_as_a_percentage(tmp_path):
    def row(words, last=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        margin = '<table:table-cell table:number-columns-repeated="2"/>'
        cells = "".join(map(cell.format, words.split(",")))
        return f"<table:table-row>{margin}{cells}{last}</table:table-row>"

    rows = '<table:table-row table:number-rows-repeated="3"><table:table-cell/></table:table-row>'
    rows += row(RAIL.partition("\n")[0])
    for kind in ("float", "percentage"):
        number = f'<table:table-cell office:value-type="{kind}" office:value="0.07"/>'
        rows += row(f"{kind},a,1,dc-voltage,100", number)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="checks">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    (tmp_path / "s.csv").write_text(SUBSYSTEMS)
    catalog, _remarks = read_workbook([tmp_path / "s.csv", tmp_path / "book.ods"], "rig")
    assert limits(catalog) == [(99.93, 100.07), (93, 107)]


def test_other_sheets_are_passed_over_with_a_remark(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    sheet = book.create_sheet("Підсистеми")
    for row in (["id", "rate", "repair minutes", "swap"], [101, 1, 2, True]):
        sheet.append([None, *row])
    book.save(tmp_path / "book.xlsx")
    catalog, remarks = read_workbook([tmp_path / "book.xlsx"], "rig")
    assert catalog.subsystem["101"].swap
    assert '"Sheet" is not read' in remarks[0]


WORDS = (ROOT / "docs/examples/checks.csv").read_text("utf-8").partition("\n")[0].split(",")
WORDS += ["", "1", "0", "-", "a", "subsystem", "repair_minutes", "part", "format", "factors.x"]
WORDS += ["share", "shows.a", "tolerance", "5%", "outcomes", "outcome_names.a", 'outcome_names."']
TABLES = st.lists(st.lists(st.sampled_from(WORDS), max_size=4).map(",".join), max_size=4).map(
    "\n".join
)


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from(["catalog", "checks", "matrix", "parts", "faults", "x"]), TABLES, max_size=2
    )
)
def test_any_tables_give_a_catalog_or_a_refusal(tmp_path, texts):
    with contextlib.suppress(FieldkitError):
        assert read(tmp_path, s=SUBSYSTEMS, **texts)[0].subsystems
