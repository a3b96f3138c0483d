import contextlib
import tomllib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from fieldkit.catalog.upkeep import Prices
from fieldkit.catalog.writer import catalog_text
from fieldkit.errors import FieldkitError
from fieldkit.reports.sheets import Grid, write_csv, write_xlsx
from fieldkit.workbench.workbook.export import catalog_pages
from fieldkit.workbench.workbook.layout import SHEETS, keys_of
from fieldkit.workbench.workbook.reading import read_workbook
from tests.support import ROOT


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
    own = {"format": 1, **named, "revision": "01", "hardware": text, "description": text}
    own |= {"verify_minutes": 1, "verify": text, "no_fault": 0, "prior_failures": 1, "part_rate": 1}
    own |= {"learned_through": {"R.1": 5, word: 6}, "factors": factors, "inspection_hours": 1}
    return own | {
        "inspection_price": 1,
        "instrument": [{**named, "cost": 1, "reliability": 1}],
        "setup": [{**named, **texts, "minutes": 1}],
        "mode": [named, {"id": "night mode"}],
        "symptom": [{**named, "causes": [word]}],
        "subsystem": [other, subsystem],
        "check": [check, {"id": "blind", "detects": [], "minutes": 1}],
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
    for kind in SHEETS.keys() - {"matrix"}:
        wanted = {key.path[0] for key in keys_of(kind)} - {"subsystem"}
        assert wanted <= {key for entry in entries[kind] for key in entry}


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
        ({"s": SUBSYSTEMS, "other": "what,is\nthis,thing\n"}, "is not read"),
    ],
)
def test_mistakes_name_their_rows(tmp_path, texts, complaint):
    with pytest.raises(FieldkitError, match=complaint):
        read(tmp_path, **texts)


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
TABLES = st.lists(st.lists(st.sampled_from(WORDS), max_size=4).map(",".join), max_size=4).map(
    "\n".join
)


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from(["catalog", "checks", "matrix", "parts", "x"]), TABLES, max_size=2
    )
)
def test_any_tables_give_a_catalog_or_a_refusal(tmp_path, texts):
    with contextlib.suppress(FieldkitError):
        assert read(tmp_path, s=SUBSYSTEMS, **texts)[0].subsystems
