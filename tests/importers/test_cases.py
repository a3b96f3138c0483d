import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit import FieldkitError, load_cases, load_catalog
from fieldkit.diagnosis.cases import Case
from fieldkit.importers import case_table
from fieldkit.importers.cases import case_rows, read_cases
from fieldkit.present.tables import Grid
from fieldkit.reports.sheets import write_csv, write_xlsx
from tests.cases import rig
from tests.support import ROOT, make_catalog

RIG = rig()


@pytest.fixture
def read(tmp_path):
    def from_text(text, catalog=RIG, saved_as="utf-8", **options):
        (path := tmp_path / "cases.csv").write_text(text, saved_as)
        return read_cases(catalog, path, **options)

    return from_text


def test_the_intercom_table_reads_as_the_csv_module_reads_it():
    path = ROOT / "catalogs" / "intercom-cases.csv"
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    cases = load_cases(load_catalog("intercom"), str(path))
    assert len(cases) == len(rows) > 200
    for case, row in zip(cases, rows, strict=True):
        assert (case.subsystem or "", case.fault) == (row.pop("subsystem"), row.pop("fault"))
        assert case.weight == (float(weight) if (weight := row.pop("weight")) else None)
        assert dict(case.readings) == {name: float(text) for name, text in row.items() if text}


@pytest.mark.parametrize(
    ("header", "cell", "values"),
    [
        ("rail", "5", [5.0]),
        ("rail", "498 mV", [0.498]),
        ("rail", "4,98", [4.98]),
        ("rail", "4,98 В", [4.98]),
        ("rail", "1.5e-3", [0.0015]),
        ("rail (mV)", "4980", [4.98]),
        ("rail, mV", "5 V", [5.0]),
        ("rail", "LOW", ["low"]),
        ("rail", "Вище", ["high"]),
        ("rail", "не норма", ["fail"]),
        ("rail", "4.1; pass", [4.1, "pass"]),
        ("rail", "-", []),
        ("drop", "4.9", [4.9]),
        ("coil", "OL", [math.inf]),
        ("coil", "0L", [math.inf]),
        ("coil", "4.7k", [4700.0]),
        ("Tone", "Норма", ["pass"]),
        ("blinks", "Two", ["two"]),
        ("blinks", "двічі", ["two"]),
        ("blinks", "3", ["3"]),
        ("blinks", "fail", ["fail"]),
    ],
)
def test_a_cell(read, header, cell, values):
    [case] = read(f'subsystem,"{header}"\namp,"{cell}"\n').cases
    assert [value for _check, value in case.readings] == values
    assert [type(value) for _check, value in case.readings] == [*map(type, values)]


def test_a_table_as_people_save_it(read):
    text = (
        "Стендові дані;;;;\n\nПідсистема;Вага;RAIL;Tone;Примітки\n;;mV;;\n"
        "Живлення;0,5;4100,5;норма;після дощу\n;;;;\n;;5000;;\nsum;;;;\nTotal;0,5;;;\n"
    )
    file = read(text, saved_as="cp1251")
    assert file.cases == [
        Case("supply", (("rail", 4.1005), ("tone", "pass")), weight=0.5),
        Case(None, (("rail", 5.0),)),
        Case("sum", ()),
    ]
    assert "Total" in file.warnings[0] and "Примітки" in file.warnings[1]


def test_a_repeated_header_is_passed_over_in_any_letter_case(read):
    file = read("subsystem,rail\namp,5\nSUBSYSTEM,Rail\nsum,4\n")
    assert [case.subsystem for case in file.cases] == ["amp", "sum"]
    assert file.warnings == ['Not data: line 3, "SUBSYSTEM Rail".']


def test_the_optional_columns(read):
    head = "subsystem,fault,also_failed,cleared,symptoms,solved,rail\n"
    rows = "amp,AMP short,supply,sum,silent; hum,,4\n,,,sum; amp,,no,5\nsum,R1 open,,,,,\n"
    assert read(head + rows).cases == [
        Case("amp", (("rail", 4.0),), "amp-short", None, ("supply",), ("sum",), ("hum", "silent")),
        Case(None, (("rail", 5.0),), cleared=("sum", "amp"), solved=False),
        Case("sum", (), "R1 open"),
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("subsystem,rail\namp,5\nsuply,4\n", ["line 3", 'Did you mean "supply"']),
        ("subsystem,rail\namp,5 A\n", ["line 2", "rail", "4.98 V"]),
        ("subsystem,rail\namp,pas\n", ["line 2", 'Did you mean "pass"']),
        ("subsystem,rail\namp,nan\n", ["line 2", "neither a reading"]),
        ("subsystem,rail\namp,1e99\n", ["line 2", "at most"]),
        ("subsystem,rail\namp,5,1\n", ["line 2", "more cells"]),
        ('subsystem,rail\namp,5.1\namp,"4,998"\n', ["line 3", "thousands or a fraction"]),
        ("subsystem;rail\namp;4,998\n", ["line 2", "--decimal"]),
        ("subsystem,rail (mA)\namp,5\n", ["line 2", "DC volts"]),
        ("subsystem,tone\namp,5\n", ["line 2", "not an outcome"]),
        ("subsystem,coil\namp,low\n", ["line 2", "neither a reading"]),
        ("subsystem,weight,rail\namp,-1,5\n", ["line 2", "0 or more"]),
        ("subsystem,fault,rail\nsum,amp-short,5\n", ["line 2", 'subsystem "amp"']),
        ("subsystem,fault,rail\n,R1 open,5\n", ["line 2", "no subsystem"]),
        ("subsystem,solved,rail\namp,no,5\n", ["line 2", "unsolved"]),
        ("subsystem,cleared,rail\namp,amp,5\n", ["line 2", "both failed and cleared"]),
        (f"subsystem,case_id,rail\namp,{'a' * 64},5\nsum,{'a' * 64},5\n", ["line 3", "same"]),
        ("subsystem,fault,notes\namp,x,y\n", ["line 1", "No column is headed with a check"]),
        ("subsystem,rail,blink\namp,5,two\n", ["line 1", 'Did you mean "blinks"']),
        ("subsystem,rail,wieght\namp,5,1\n", ["line 1", 'Did you mean "weight"']),
        ("subsystem,rail,bias\namp,5,1.2\n", ["line 1", 'no check "bias"']),
        ("subsystem,rail,Rail\namp,5,5\n", ["line 1", "same column"]),
        ("part,rail\namp,5\n", ['no column headed "subsystem"']),
    ],
)
def test_a_mistake_is_named(read, text, words):
    with pytest.raises(FieldkitError) as caught:
        read(text)
    assert all(word in str(caught.value) for word in ["cases.csv", *words]), caught.value


def test_a_column_that_is_no_check_is_named_in_a_warning(tmp_path):
    (path := tmp_path / "a.csv").write_text("Serial no,subsystem,rail,#bias\n17,amp,5,1.2\n")
    with pytest.warns(UserWarning) as caught:
        assert load_cases(RIG, path) == [Case("amp", (("rail", 5.0),))]
    assert ["Serial no" in str(caught[0].message), "#bias" in str(caught[1].message)] == [True] * 2


def test_checks_that_are_spelt_alike_stay_apart(read):
    catalog = rig("V+", "V-", "tp1", "TP1", "weight", "subsystem")
    head = "subsystem,v+,V-,TP1,tp1,check:weight,case:weight,check:subsystem\n"
    [case] = read(head + "amp,1,2,3,4,5,6,7\n", catalog).cases
    assert dict(case.readings) == {
        "V+": 1,
        "V-": 2,
        "TP1": 3,
        "tp1": 4,
        "weight": 5,
        "subsystem": 7,
    }
    assert case.weight == 6
    for header, choice in {"Tp1": '"TP1"', "V": '"V-"', "weight": '"check:weight"'}.items():
        with pytest.raises(FieldkitError, match="could mean several") as caught:
            read(f"subsystem,{header}\namp,1\n", catalog)
        assert choice in str(caught.value)


def test_earlier_ids_are_read_as_the_subsystems_that_took_their_place(read):
    was = {"supply": ["psu", "fuse"], "sum": ["mixer", "board", "amp"], "amp": ["board"]}
    parts = [{"id": name, "was": was[name], "failure_rate": 1, "repair_minutes": 1} for name in was]
    checks = [{"id": "tone", "at": "amp", "minutes": 1}]
    catalog = make_catalog(format=2, subsystem=parts, check=checks)
    rows = "PSU,,fuse,fail\nmixer,fuse; psu,,fail\namp,,,fail\nboard,,,fail\nfuse,,board,pass\n"
    file = read("subsystem,also_failed,cleared,tone\n" + rows + "psu,,supply,fail\n", catalog)
    assert [(case.subsystem, case.also_failed, case.cleared) for case in file.cases] == [
        ("supply", (), ()),
        ("sum", ("supply",), ()),
        ("amp", (), ()),
        ("supply", (), ("amp",)),
        ("supply", (), ()),
    ]
    assert file.warnings == [
        'Left out: line 5, because "board" was split. To keep this case, write one of: sum, amp.'
    ]


def test_too_many_cases_are_refused(read, monkeypatch):
    monkeypatch.setattr(case_table, "MAX_CASES", 3)
    assert len(read("subsystem,rail\n" + "amp,5\n" * 3).cases) == 3
    with pytest.raises(FieldkitError, match="limit of 3 cases"):
        read("subsystem,rail\n" + "amp,5\n" * 4)


AWKWARD = rig("V+", "V-", "weight", "#1", "-5V")
number = st.decimals(-2000, 2000, places=3).map(float) | st.sampled_from([math.inf, 1e-12])
reading = st.tuples(st.sampled_from(["rail", "V+", "V-", "weight", "#1", "-5V"]), number)
reading |= st.sampled_from([("rail", "low"), ("tone", "fail"), ("blinks", "3"), ("drop", "pass")])
readings = st.lists(reading, max_size=6).map(lambda pairs: tuple(sorted(pairs, key=lambda p: p[0])))
healthy = st.builds(lambda made, solved: Case(None, made, solved=solved), readings, st.booleans())
any_case = healthy | st.builds(
    Case,
    st.just("sum"),
    readings,
    st.sampled_from(["", "=R1, open", "обрив; R2", "12"]),
    st.sampled_from([None, 0.0, 0.1667]),
    st.sampled_from([(), ("supply",)]),
    st.sampled_from([(), ("amp",)]),
    st.sampled_from([(), ("hum", "silent")]),
    st.just(True),
    from_job=st.just(False),
)


@given(st.lists(any_case, max_size=5), st.sampled_from([write_csv, write_xlsx]))
def test_written_cases_read_back(tmp_path, cases, write):
    by_id = {f"{index:a>64}": case for index, case in enumerate(cases)}
    write(tmp_path / "out", Grid("cases", *case_rows(AWKWARD, by_id)))
    assert read_cases(AWKWARD, tmp_path / "out") == (cases, [*by_id], [])
