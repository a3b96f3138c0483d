from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.tui.due import DuePage
from fieldkit.tui.inspection import InspectionsPage, inspection_page, reopen_inspection, start_page
from fieldkit.workbench.catalogs import install_catalog
from tests.inspected import RIG, inspect, worn_rig
from tests.logged import inspections
from tests.tui.driving import opened


async def test_an_inspection_from_the_intake_to_its_record(bench):
    install_catalog(bench, RIG)
    bench.remember(equipment="rig")
    async with opened(bench, start_page(bench)) as tui:
        await tui.press("enter")
        for text in ("[A1]", "0", "Olha"):
            await tui.enter(text)
        await tui.see("[A1], inspection 1 of 2")
        await tui.enter("9,7")
        assert tui.shows("[######........|......] 30%")
        assert tui.shows("GOOD")
        await tui.enter("10.55")
        assert tui.shows("SERVICE NOW")
        assert tui.shows("Trim [R12].")
        await tui.press("f2")
        await tui.see("SERVICED")
        await tui.press("f8")
        await tui.see("Service: rail")
        await tui.press("f4")
        await tui.see("SERVICE NOT DONE")
    assert [(r.technician, r.outcome) for r in inspections(bench)] == [("Olha", "service-due")]


async def test_a_failure_offers_a_job_and_the_inspection_then_goes_on(bench):
    async with opened(bench, reopen_inspection(bench, inspect(bench, 50).log.id)) as tui:
        await tui.enter("2")
        assert tui.shows("FAILED: cell. F6 starts a job")
        await tui.press("f6")
        await tui.see("Replace: cell")
        await tui.press("f2", "f2")
        await tui.see("the job has ended")
        await tui.press("enter")
        await tui.see("Check: rail-v")
        assert not tui.shows("Job")
        await tui.press("f9", "2")
        await tui.see("FAILURE FOUND")
        assert not tui.shows("starts a job")


async def test_the_meter_comes_back_to_the_inspection_from_a_paused_job(bench):
    measure = {"quantity": "dc-voltage", "min": 9.0, "max": 11.0, "nominal": 10.0}
    detects = {"cell-v": ["cell", "case"], "rail-v": ["rail"], "case-v": ["case"]}
    checks = [{"id": n, "detects": d, "minutes": 1, "measure": measure} for n, d in detects.items()]
    walk = inspect(bench, 50, "fail", catalog=worn_rig(check=checks))
    with SimulatedMeter("scpi-34401a") as meter:
        meter.show(10.2, "dc-voltage")
        bench.meters.attach("scpi-34401a", meter.port)
        async with opened(bench, inspection_page(walk)) as tui:
            await tui.press("f6")
            await tui.see("Check: case-v")
            await tui.press("escape")
            await tui.see("Check: rail-v")
            await tui.see("Enter: yes")
            await tui.press("enter")
            await tui.see("Captured")
            await tui.press("enter")
            await tui.see("F6 starts a job from what this inspection found")
    assert walk.parts[1].reading.instrument


async def test_what_is_due_leads_to_trends_past_inspections_and_an_inspection(bench):
    for hours, volts in ((100, 9.9), (200, 9.78), (300, 9.7)):
        inspect(bench, hours, volts, 10.5, "skip")
    async with opened(bench, DuePage()) as tui:
        await tui.see("Service now: rail")
        await tui.press("f5")
        await tui.see("30% 400 (")
        await tui.press("down")
        await tui.see("Drift: -1 V per 1000 h.")
        await tui.press("escape", "f6")
        await tui.see("300 h, service not done")
        await tui.press("enter")
        await tui.see("Operating hours 300")
        await tui.press("escape", "escape", "enter")
        await tui.enter("400")
        await tui.enter("")
        await tui.see("has not had the time to reach 400 h")
        await tui.press("2")
        await tui.see("A1, inspection 1 of 2")


async def test_empty_lists_say_so(bench):
    async with opened(bench, DuePage(), InspectionsPage()) as tui:
        await tui.see("No inspection is logged yet.")
        await tui.press("enter", "escape")
        await tui.see("Nothing is due.")
        await tui.press("enter", "f5")
        assert tui.shows("Nothing is due.")
