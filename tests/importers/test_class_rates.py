"""Rates by class of part: the classes, the bundled table, and tables of the user's own."""

import csv
import json

import openpyxl
import pytest

from fieldkit.errors import FieldkitError
from fieldkit.importers.class_rates import ClassRates, RateChoice
from fieldkit.importers.rate_table import BUNDLED, read_rate_table
from tests.support import ROOT, shared

BOM = ROOT / "docs" / "examples" / "bom.csv"
CAVEAT = "not checked against the handbook"


def predict(run, *words):
    return json.loads(run("predict", *words, "--json").stdout)


def per_million(result):
    return pytest.approx(result["failure_rate_per_hour"] * 1e6)


@pytest.fixture
def saved(tmp_path):
    def path(text, name="bom.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return path


@pytest.mark.parametrize(
    ("flags", "resistor", "capacitor", "chip", "relay", "connector"),
    [
        ("", 0.07 * 10, 0.13 * 10, 0.49 * 10, 1 * 2.9, 0.52 * 2),
        ("--environment gf --quality military", 0.016, 0.053, 0.34, 0.12 * 1.5, 0.06),
        ("--quality B-1,R", 0.07 * 0.1, 0.13 * 0.1, 0.49 * 2, 1 * 2.9, 0.52 * 2),
        ("--part-rate 0.1", 0.1, 0.1, 0.1, 0.1, 0.1),
    ],
)
def test_the_rates_of_a_bom(run, flags, resistor, capacitor, chip, relay, connector):
    expected = 120 * resistor + 80 * capacitor + chip + 2 * relay + 3 * connector
    assert per_million(predict(run, BOM, *flags.split())) == expected


def test_every_output_says_where_the_figures_come_from(run, tmp_path):
    exports = ("--csv", tmp_path / "out.csv", "--xlsx", tmp_path / "out.xlsx")
    text = " ".join(run("predict", BOM, *exports).stdout.split())
    assert "MTBF 4955 h" in text and "Environment GM" in text and CAVEAT in text
    assert CAVEAT in predict(run, BOM)["class_rates"]["sources"][0]
    assert (tmp_path / "out.csv").read_text("utf-8").count(CAVEAT) == 5
    assert CAVEAT in str([*openpyxl.load_workbook(tmp_path / "out.xlsx")["remarks"].values])


CLASSES = """
R1 | 10k; R_0603 | resistor-chip
R2 | Resistor for the LED | resistor-film?
RV1 | Varistor | diode-tvs
RV2 | 10k trimmer | resistor-wirewound-power?
C1 | 10u; CP_Elec_5x5 | capacitor-aluminium
С2 | К53-18 | capacitor-tantalum
C3 | 100n; Crystal load | capacitor-ceramic?
D1 | Light emitting diode | led
D2 | 1N4148W | diode-switching
D3 | Микросхема К561ЛА7 | ic-mos-logic-1-100?
VD1 | Стабілітрон | diode-zener
VD2 | АЛ307 | led
VT1 | КП303 | transistor-fet
VT2 | | transistor-bipolar?
DD1 | | ic-mos-logic-1001-3000?
DA1 | | ic-linear-101-300?
XP1 | Вилка 2РМ14 | connector-circular
J1 | Relay output | connector-rectangular?
U1 | LED driver | ic-linear-301-1000?
U2 | PC817 | optocoupler
U3 | 8-bit microcontroller | ic-mos-cpu-8
Q1 | 16MHz; XTAL/S | crystal
Q2 | N-channel MOSFET | transistor-fet
F1 | Fuse holder | fuse
SA1 | Тумблер | switch-toggle
ZQ1 | 8 МГц | crystal
 | Relay socket | connector-rectangular?
 | Драйвер світлодіода | ic-linear-301-1000?
 | Конденсатор электролитический | capacitor-aluminium
 | Роз'єм | connector-rectangular?
 | Запобіжник | fuse
L1 | 10uH | inductor!
 | Паяні з'єднання | solder-joint!
 | R1 - R5 | resistor-film?
RELAY | | relay
X1 | | !
A1 | Widget | !
"""


def test_the_class_of_a_part():
    rates, marks = ClassRates(RateChoice()), {"found": "", "assumed": "?", "unrecognised": "!"}
    expected, found = [], []
    for line in CLASSES.strip("\n").splitlines():
        designator, texts, part_class = map(str.strip, line.split("|"))
        _rate, lookup = rates.find(designator, texts.split(";"), "")
        expected.append((designator, texts, part_class))
        found.append((designator, texts, lookup.part_class + marks[lookup.status]))
    assert found == expected


def test_an_unrecognised_part_is_listed_and_has_a_rate(run, saved):
    bom = saved("Ref,Qty,Value\nR1-R3,3,0603\nK1,1,5V\nA1,1,Widget\nQ1,1,\nH1,1,MountingHole\n")
    result, known = predict(run, bom), 3 * 0.7 + 2.9 + 0.0017 * 8
    assert per_million(result) == known + known / 5
    for status, names in {"unrecognised": ["A1"], "assumed": ["Q1"], "mechanical": ["H1"]}.items():
        assert [row["designators"] for row in result["class_rates"][status]] == names
    assert "1 row was not recognised" in " ".join(result["remarks"])
    assert "A1" in run("predict", bom).stdout.split("Not recognised")[1]
    assert per_million(predict(run, bom, "--environment", "GM", "--part-rate", 7)) == known + 7
    assert "none of the parts" in run("predict", saved("Ref,Qty\nA1,1\n"), status=1).stderr


def test_a_stated_rate_or_class_overrules(run, saved):
    bom = saved("Ref,Qty,FIT,Class\nR1,1,500,\nR2,1,,thermistor\nR3,1,,\nR4,1,,unheard-of\n")
    result = predict(run, bom, "--environment", "GM")
    assert per_million(result) == 0.5 + 0.23 + 0.7 + 0.7
    assert [row["part"] for row in result["class_rates"]["found"]] == ["R2"]


def test_a_gap_in_the_table_is_never_a_rate_of_zero():
    rate, lookup = ClassRates(RateChoice(environment="GB")).find("J1", ["D-sub"], "")
    assert (rate, lookup.status) == (pytest.approx(0.088e-6), "assumed")
    assert ClassRates(RateChoice(environment="CL")).find("K1", [], "")[1].status == "unrecognised"


def test_the_saved_table_gives_the_same_result_and_keeps_its_caveat(run, tmp_path):
    run("predict", "--save-rate-table", table := tmp_path / "rates.csv")
    own, bundled = predict(run, BOM, "--rate-table", table), predict(run, BOM)
    assert own["groups"] == bundled["groups"]
    assert 'rates.csv: Columns not used: "description"' in " ".join(own["remarks"])
    assert "assumed to be GM" in " ".join(bundled["remarks"])
    assert "exists" in run("predict", "--save-rate-table", table, status=1).stderr


def test_another_handbook(run, saved):
    table = saved(
        "Довідник\nТип;Слова;Поле, FIT;Склад, FIT\nРезистор;;10;1\nКонденсатор керамічний;;20;2\n"
        "Конденсатор танталовий;;99;9\nМікросхема;;300;30\nОсобливе;K, DB9;1000,5;-\n",
        "rates.csv",
    )
    result = predict(run, BOM, "--rate-table", table, "--environment", "поле")
    assert per_million(result) == (120 * 10 + 80 * 20 + 300 + 5 * 1000.5) / 1000
    assert result["class_rates"]["sources"] == ["rates.csv"]
    assert "Поле, Склад" in run("predict", BOM, "--rate-table", table, status=1).stderr


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("class,GM\nrelay,1\nfuse,-1\n", "line 3"),
        ("class,GM\nrelay,1\nled,2\nfuse,few\n", "line 4"),
        ("class,GM\nrelay,1\nRelay,2\n", "twice"),
        ("class,GM per year\nrelay,1\n", "not in operating hours"),
        ("class,remark\nrelay,good\n", "no column of rates"),
        ("a,b\n1,2\n", "--save-rate-table"),
    ],
)
def test_a_bad_table_is_refused(saved, text, complaint):
    with pytest.raises(FieldkitError, match=complaint):
        read_rate_table(saved(text))


@pytest.mark.parametrize("flags", ["--environment moon", "--quality good"])
def test_an_unknown_setting_is_refused_with_the_choices(run, flags):
    assert "Choose from" in run("predict", BOM, *flags.split(), status=1).stderr


def test_the_bundled_figures_are_those_of_the_transcriptions():
    def rows(name):
        return [*csv.DictReader(shared(f"reliability/mil217f-{name}.csv").read_text().splitlines())]

    table = read_rate_table(BUNDLED)
    for ours, theirs in zip(table.rows, rows("parts-count"), strict=True):
        rates = {key: float(theirs[key]) / 1e6 for key in table.environments if theirs[key]}
        assert (ours.part_class, ours.rates) == (
            theirs["id"],
            pytest.approx(rates, rel=1e-9, abs=0),
        )
        for level in rows("quality-factors"):
            if level["quality_family"] == theirs["quality_family"]:
                assert ours.qualities[level["level"]] == float(level["factor"])
