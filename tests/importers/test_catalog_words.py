"""Catalog tables and tables of cases as people head and fill them."""

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.importers.cases import read_cases
from fieldkit.importers.catalog_workbook import read_workbook
from tests.support import chain

SUBSYSTEMS = "id;failure_rate;repair_minutes;inputs\n{units}battery;90;2;\nfuse;25;3;Battery\n"
CHECKS = "id;at;minutes;instruments\na;battery;2;Multimeter\nb;FUSE;3;multimeter\n"


def catalog_of(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    return read_workbook([folder], "set")[0]


def test_letter_case_makes_no_second_entry(tmp_path):
    catalog = catalog_of(tmp_path, subsystems=SUBSYSTEMS.format(units=""), checks=CHECKS)
    assert [*catalog.instrument] == ["Multimeter"] == [*catalog.check["b"].instruments]
    assert (catalog.check["b"].at, [*catalog.subsystem["fuse"].inputs]) == ("fuse", ["battery"])


@pytest.mark.parametrize(
    ("units", "rate", "minutes"),
    [
        (";per 10^6 h;min;", 90, 2),
        ("-;1/10⁶ год;хв;-", 90, 2),
        ("(text);FIT;h;", 0.09, 120),
        (";;[мин];", 90, 2),
        ("-;-;-;-", 90, 2),
    ],
)
def test_a_row_of_units_counts_and_is_no_entry(tmp_path, units, rate, minutes):
    catalog = catalog_of(tmp_path, subsystems=SUBSYSTEMS.format(units=units + "\n"), checks=CHECKS)
    assert [*catalog.subsystem] == ["battery", "fuse"]
    assert (catalog.rates["battery"], catalog.subsystem["battery"].repair_minutes) == (
        rate,
        minutes,
    )


@pytest.mark.parametrize(
    "subsystems",
    [
        SUBSYSTEMS.format(units=";per year;min;\n"),
        SUBSYSTEMS.format(units=";FIT;days;\n"),
        "id;failure_rate (per million starts);repair_minutes\nbattery;9;2\nfuse;2;3\n",
        "код;Интенсивность отказов, 1/год;минуты ремонта\nbattery;9;2\nfuse;2;3\n",
    ],
)
def test_a_unit_that_is_not_understood_is_refused(tmp_path, subsystems):
    with pytest.raises(FieldkitError, match=r"cannot be read in|not a known key"):
        catalog_of(tmp_path, subsystems=subsystems, checks=CHECKS)


def test_a_catalog_in_russian(tmp_path):
    tables = {
        "Подсистемы": "Код;Наименование;Интенсивность отказов, 10^-6 1/ч;Время ремонта, мин;swap\n"
        "akb;Батарея;90;2;да\n",
        "Проверки": "Код;Выход;Время, мин;Приборы;Примечание\nu1;akb;3;тестер;нет\n",
    }
    catalog = catalog_of(tmp_path, **tables)
    assert (catalog.rates, catalog.subsystem["akb"].swap) == ({"akb": 90}, True)
    assert (catalog.check["u1"].minutes, [*catalog.instrument]) == (3, ["тестер"])


def test_cases_in_russian(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("Заводской номер;Подсистема;Вес;at-s0;at-s1\n17;s1;2;норма;ниже\n", "utf-8")
    (case,) = read_cases(chain(), path).cases
    assert (case.subsystem, case.weight) == ("s1", 2)
    assert case.readings == (("at-s0", "pass"), ("at-s1", "low"))


@pytest.mark.parametrize("error", ["#N/A", "#FORMULA!", "Err:502"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("checks", CHECKS + "{};fuse;1;\n"),
        ("checks", CHECKS + "{};;;\n"),
        ("checks", CHECKS + "c;fuse;{};\n"),
        ("checks", CHECKS + "c;fuse;1;{}\n"),
        ("catalog", "name;{}\n"),
        ("matrix", "check;battery;fuse\na;1;0\n{};0;1\n"),
        ("matrix", "check;battery;fuse\na;1;0\nb;{};1\n"),
    ],
)
def test_an_error_is_no_text_comment_or_empty_cell(tmp_path, error, name, text):
    tables = {"subsystems": SUBSYSTEMS.format(units=""), name: text.format(error)}
    with pytest.raises(FieldkitError, match=r"spreadsheet error|no saved value"):
        catalog_of(tmp_path, **tables)
