"""A unit that reports on itself, on the screens."""

import pytest

from fieldkit.diagnosis.steps import Step
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.tui.job import job_page
from fieldkit.tui.job_start import SymptomsPage
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from tests.tui.driving import opened


@pytest.fixture
def charger(bench):
    with SimulatedMeter("ve-direct", period=0.01) as unit:
        bench.meters.attach("ve-direct", unit.port, {"timeout": 2})
        yield unit


@pytest.fixture
def arrival(bench):
    return arrive(bench, find_catalog(bench, "solar-station"), "S-1", 900, "")


async def test_codes_mark_symptoms_and_the_job_plans_from_the_report(bench, charger, arrival):
    charger.device.blocks[0]["ERR"] = "17"
    async with opened(bench, SymptomsPage(arrival)) as screen:
        await screen.see("[x] The charger is too hot")
        assert screen.shows("FAIL Overheating error, code Err 17")
        await screen.press("enter")
        assert screen.shows("Replace: Cabinet fan")


async def test_a_step_waits_for_its_set_up_and_outlives_a_silent_unit(bench, charger, arrival):
    work = start_job(bench, arrival)
    work.choose(Step("check", "load-current"))
    async with opened(bench, job_page(work)) as screen:
        assert screen.shows("Plug in the test lamp") and screen.shows(
            "When the unit is in that state"
        )
        charger.silent = True
        await screen.press("enter")
        await screen.see("No verdict from the unit")
        assert screen.shows("Or type the reading")
        charger.silent = False
        await screen.press("f7")
        await screen.see("400 mA FAIL")
        await screen.press("f2")
        assert screen.shows("but you answered PASS")
        await screen.press("1")
    last = work.log.answers[-1].answer
    assert (last.result, last.reading.value, bool(last.report.raw)) == ("fail", 0.4, True)
