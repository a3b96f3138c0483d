from datetime import datetime

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.tables import dates, numbers, read_table
from fieldkit.tables.dates import parse_date


@pytest.fixture
def column(tmp_path):
    def table(*cells, separator=";", beside="z"):
        lines = [f"x{separator}y", *(f'"{cell}"{separator}"{beside}"' for cell in cells)]
        (path := tmp_path / "t.csv").write_text("\n".join(lines), "utf-8")
        return read_table(path, {"x": ["x"]})

    return table


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "9.135"], [1234.5, 9135]),
        (["1,234.5", "9.135", "9,135"], [1234.5, 9.135, 9135]),
        (["1\xa0234,5", "12 000", "1'500"], [1234.5, 12000, 1500]),
        (["1.200", "950"], [1200, 950]),
        (["0,125", "9,135"], [0.125, 9.135]),
        (["1.234.567", "9.135"], [1234567, 9135]),
        (["2.00E-08", "1,00E-07", "−3", "１２", ""], [2e-8, 1e-7, -3, 12, None]),
        (["1.234e-05", "9.135"], [1.234e-5, 9.135]),
        (["1,234e-05", "9,135"], [1.234e-5, 9.135]),
    ],
)
def test_numbers(column, cells, values):
    parsed = numbers(column(*cells), "x")
    assert (parsed.values, parsed.problems) == (values, {})


def test_another_column_may_settle_the_decimal_mark(column):
    assert numbers(column("9.135", beside="30,50"), "x").values == [9135]
    assert numbers(column("9.135", "1,200", separator=","), "x").values == [9.135, 1200]


@pytest.mark.parametrize("cells", [["9.135"], ["9,135", "7"], ["9,135", "1.5", "2,5"]])
def test_a_doubtful_mark_is_never_guessed(column, cells):
    with pytest.raises(FieldkitError, match=r"line 2: .9.135. could be thousands"):
        numbers(column(*cells), "x")
    assert {numbers(column(*cells), "x", mark).values[0] for mark in ".,"} == {9135, 9.135}


@pytest.mark.parametrize(
    "text", ["NaN", "inf", "1e999", "9" * 400, "1_000", "1,2,3", "1 2", "."], ids=range(8)
)
def test_what_is_no_number_is_named(column, text):
    parsed = numbers(column("1", text), "x")
    assert (parsed.values, list(parsed.problems)) == ([1, None], [1])


def test_hours_may_carry_their_unit(column):
    assert numbers(column("120 h", "7,5 год", "120:30"), "x", hours=True).values == [
        120,
        7.5,
        120.5,
    ]


@pytest.mark.parametrize(
    "text",
    [
        *("2024-01-31", "2024/1/31", "31.01.2024", "31.01.24", "1/31/2024", "31-Jan-24"),
        *("January 31st, 2024", "31 січня 2024 р.", "45322", "20240131", "31.01.2024р."),
    ],
)
def test_dates(column, text):
    assert dates(column(text), "x").values == [datetime(2024, 1, 31)]


@pytest.mark.parametrize(
    "text", ["2024-01-31T14:05:00+02:00", "1/31/2024 2:05 PM", "31.01.2024 14:05:00"]
)
def test_times(column, text):
    assert dates(column(text), "x").values == [datetime(2024, 1, 31, 14, 5)]


def test_one_row_settles_the_order_of_its_whole_column(column):
    assert [day.month for day in dates(column("10/9/2016", "30/9/2016"), "x").values] == [9, 9]
    assert [day.month for day in dates(column("10/9/2016", "9/30/2016"), "x").values] == [10, 9]


def test_an_order_is_never_guessed(column):
    with pytest.raises(FieldkitError, match=r"line 3.*no row settles it"):
        dates(column("9/9/2016", "10/9/2016", "2016-09-30"), "x")
    mixed = column("30/9/2016", "9/30/2016")
    with pytest.raises(FieldkitError, match=r"line 3.*another order.*line 2"):
        dates(mixed, "x")
    assert list(dates(mixed, "x", "dmy").problems) == [1]
    with pytest.raises(FieldkitError, match="not a clear date"):
        parse_date("1/2/2024")


def test_what_is_no_date_is_named(column):
    assert list(dates(column("31.02.2024", "soon", "", "12", "1.1.2024 25:00"), "x").problems) == [
        0,
        1,
        3,
        4,
    ]


@pytest.mark.parametrize("whole", ["2", "900", "5000"])
def test_a_whole_number_does_not_turn_a_fraction_into_thousands(column, whole):
    assert numbers(column("120.500", whole, separator=","), "x").values == [120.5, int(whole)]
    with pytest.raises(FieldkitError, match="could be thousands"):
        numbers(column("120.500", whole), "x")


def test_a_whole_number_does_not_overrule_another_column(column):
    with pytest.raises(FieldkitError, match="could be thousands"):
        numbers(column("1.200", "950", beside="30.50"), "x")


@pytest.mark.parametrize(
    "text",
    [
        "15 мая 2024 г.",
        "15 мая 2024г",
        "15.май.24",
        "«15» мая 2024 года",
        "15-го мая 2024",
        "среда, 15 мая 2024 г.",
        "ср 15.05.2024",
        "15.05.2024 г. в 10:30",
        "15 травня 2024 р. о 10:30",
        "15.V.2024",
    ],
)
def test_russian_and_older_spellings_of_a_date(text):
    assert parse_date(text) == "2024-05-15"


def test_every_russian_month():
    names = "января февр. марта апр мая июня июл. августа сент. октября нояб. декабря"
    days = [parse_date(f"3 {name} 2024") for name in names.split()]
    assert days == [f"2024-{month:02}-03" for month in range(1, 13)]
