"""Other people's logs, each imported with flags alone."""

import shlex

import pytest

from tests.histories import Desk
from tests.support import shared


@pytest.fixture
def load(run, tmp_path):
    desk = Desk(run, tmp_path)

    def totals(name, flags):
        run("import", desk.catalog, shared(f"reliability/{name}"), *shlex.split(flags))
        return desk.totals()

    return totals


def test_valve_seats_give_48_however_often(load):
    flags = "--column unit=engine --column days=days --hours-per-day 24 "
    flags += "--column subsystem=event --map failure=s0 --map end="
    for _time in range(2):
        assert load("data/valve_seats.csv", flags) == ({"s0": 48}, 25363 * 24)


def test_pump(load):
    flags = "--unit P1 --hours-per-day 24 --start 2012-10-01 --map '*seal*=s0' --map '*=s1' "
    flags += "--column 'subsystem=Work Order Description' --preventive 'Work Order Type=Prev*'"
    assert load("logs/pump_work_orders.csv", flags) == ({"s0": 4, "s1": 14}, 2940 * 24)


def test_excavator(load):
    flags = "--column date=BscStartDate --column subsystem=OriginalShorttext --hours-per-day 20 "
    flags += "--start 2001-01-01 --map '*=s0' "
    assert load("logs/excavator_work_orders.csv", flags + "--where asset=A")[0] == {"s0": 151}
    assert load("logs/excavator_work_orders.csv", flags)[0] == {"s0": 285}


def test_wind_turbines_span_two_workbooks(load):
    flags = "--column unit=Turbine_ID --hours-per-day 24 --start 2016-01-01 --map gearbox=s0 "
    flags += "--map 'generator*=s1' --map hydraulic_group=s2 --map transformer=s3 --end "
    load("logs/wind_turbine_failures_2016.xlsx", flags + "2016-12-31")
    totals = load("logs/wind_turbine_failures_2017.xlsx", flags + "2017-12-31")
    assert totals == ({"s0": 4, "s1": 13, "s2": 8, "s3": 3}, 5 * 731 * 24)
