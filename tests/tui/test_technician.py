"""A job that does not go as planned, on the screens."""

import pytest

from fieldkit.diagnosis.steps import Situation
from fieldkit.tui.home import HomePage
from fieldkit.tui.job import job_page
from fieldkit.tui.job_start import SymptomsPage
from fieldkit.workbench.catalogs import find_catalog, install_catalog
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.spares import set_stock, stock
from fieldkit.workbench.units import arrive
from tests.logged import find_jobs
from tests.support import chain
from tests.tui.driving import opened

AT_THE_HANDSET = Situation(["unheard"], {"output-power": "pass", "handset-cord": "fail"})


@pytest.fixture
def radio(bench):
    return find_catalog(bench, "field-radio")


def begun(bench, catalog, *answers, unit="R-1", hours=1200, situation=None, who="Olha"):
    bench.remember(technician=who)
    work = start_job(bench, arrive(bench, catalog, unit, hours, who), situation)
    for answer in answers:
        work.answer(answer)
    return work


async def test_a_symptom_is_marked_by_digit_or_code_and_enter_then_starts(bench, radio):
    begun(bench, radio, "done", "pass", situation=AT_THE_HANDSET).note("cord [b]frayed")
    async with opened(bench, SymptomsPage(arrive(bench, radio, "R-1", 1215))) as tui:
        assert tui.shows("15 h ago") and tui.shows("Handset and cord") and tui.shows("[b]frayed")
        await tui.press("3", *"e21", "enter", "enter")
        await tui.see("step 1")
        assert tui.app.screen.work.job.situation.symptoms == ["deaf", "unheard"]
        await tui.press("f6")
        assert tui.shows("Less likely by its past: Handset and cord")


async def test_a_fault_code_of_digits_is_searched_and_a_wrong_one_starts_nothing(bench):
    symptoms = [{"id": code, "causes": ["s0"], "codes": [code]} for code in ("121", "12")]
    page = SymptomsPage(arrive(bench, chain(2, format=2, symptom=symptoms), "A", 1))
    async with opened(bench, page) as tui:
        await tui.press("9", "enter")
        assert tui.app.screen is page
        await tui.press("1", "2", "enter", "enter")
        assert tui.app.screen.work.job.situation.symptoms == ["12"]


async def test_a_found_part_is_replaced_with_its_warning_and_scanned_serials(bench, radio):
    set_stock(bench, radio, [("power-amplifier", "2")])
    async with opened(bench, HomePage(), job_page(begun(bench, radio))) as tui:
        await tui.press("f9", "1", *"fr-6030", "enter")
        assert tui.shows("The heat sink can burn")
        await tui.press("enter", *"A11", "enter", *"B22", "enter")
        assert tui.shows("Replace: Power amplifier") and tui.shows("Spares in the van: 2")
        await tui.press("f2", "f2")
        assert tui.shows("Module removed A11") and tui.shows("Module fitted B22")
    assert find_jobs(bench)[0]["failed"] == ["power-amplifier"]
    assert stock(bench, radio)["power-amplifier"] == 1


async def test_a_name_that_begins_with_a_digit_is_searched_and_serials_are_kept(bench, radio):
    async with opened(bench, job_page(begun(bench, radio))) as tui:
        await tui.press("f9", "2", *"replace 5 v reg", "enter", *"A1", "enter", *"B2")
        await tui.press("f9", "1", *"5 v reg", "enter", "f2", "f2")
        assert tui.shows("Failed 5 V regulator") and tui.shows("Module fitted B2")


async def test_a_long_past_is_shortened_with_a_mark(bench, radio):
    for hours in range(100, 600, 100):
        begun(bench, radio, "escalate", hours=hours).note(f"Note {hours} " + "long " * 40)
    async with opened(bench, SymptomsPage(arrive(bench, radio, "R-1", 700))) as tui:
        assert tui.shows("Note 500 long") and tui.shows("long ...") and tui.shows("3 [ ] Lights up")
        await tui.press("f6")
        assert tui.shows("Note 400" + " long" * 40)


async def test_another_cause_is_typed_once_and_then_offered(bench, radio):
    for unit, keys in (("A", ["enter", *"[b]wire", "enter"]), ("B", ["2", "enter", "enter"])):
        async with opened(bench, HomePage(), job_page(begun(bench, radio, unit=unit))) as tui:
            await tui.press("f9", "1", *keys)
            await tui.see("Verify the whole unit")
            await tui.press("f2")
            assert tui.shows("Cause [b]wire")
    assert [job["cause"] for job in find_jobs(bench)] == ["[b]wire"] * 2


async def test_another_step_is_chosen_by_its_cost_and_chance(bench):
    async with opened(bench, job_page(work := begun(bench, chain(4)))) as tui:
        await tui.press("f9", "2")
        assert tui.shows("Check: at-s2 3 min; chance that it fails:")
        chance = dict(work.job.suspects)["s0"]
        assert tui.shows(f"Replace: s0 10 min; chance that it is faulty: {chance:.0%}")
        await tui.press(*"replace s3", "enter")
        await tui.see("step 2")
        assert tui.shows("Replace: s3")


async def test_no_spare_puts_the_unit_on_the_due_list_and_it_resumes_there(bench, radio):
    work = begun(bench, radio, situation=AT_THE_HANDSET)
    async with opened(bench, HomePage(), job_page(work)) as tui:
        await tui.press("f4", "enter", "4")
        await tui.see("R-1: Waits for FR-5020 Handset and cord")
        await tui.see("To order: 1 x FR-5020")
        await tui.press("enter")
        await tui.see("Replace: Handset and cord")
        await tui.press("f2", "f2")
        assert tui.shows("REPAIRED")


async def test_the_van_is_counted_on_the_screen_and_an_empty_shelf_is_named(bench, radio):
    bench.remember(equipment=radio.id)
    async with opened(bench, HomePage()) as tui:
        await tui.press("f7", "f2", "f2", "down", "enter", "4", "enter", *["down"] * 10, "f4")
        assert tui.shows("To order: 1 x FR-5020")
    counted = {name: count for name, count in stock(bench, radio).items() if count is not None}
    assert counted == {"battery": 2, "fuse": 4, "handset": 0}
    async with opened(bench, job_page(begun(bench, radio, situation=AT_THE_HANDSET))) as tui:
        assert tui.shows("Replace: Handset and cord") and tui.shows("No spare in the van")


async def test_a_job_opened_by_mistake_is_dropped(bench):
    async with opened(bench, HomePage(), job_page(begun(bench, chain(4), "pass"))) as tui:
        await tui.press("f9", "5", "4", "enter")
        assert tui.shows("Drop this job?")
        await tui.press("f6")
        await tui.see("Nothing is open")
    assert find_jobs(bench)[0]["void"]


async def test_resume_names_the_owners_and_asks_who_goes_on(bench):
    install_catalog(bench, rig := chain(4))
    begun(bench, rig, "fail", "fail", unit="A"), begun(bench, rig, unit="B", who="Taras")
    async with opened(bench, HomePage()) as tui:
        await tui.press("2")
        assert tui.shows("1 B: job (Taras)") and tui.shows("2 A: job (Olha)")
        await tui.press("2")
        assert tui.shows("Olha had this work")
        await tui.press("1", "f2", "f9", "6")
        await tui.enter("Ivan")
        await tui.press("f2")
        assert tui.shows("Technician Olha, Taras, Ivan")


async def test_history_shows_names_and_follows_a_scanned_module(bench, radio):
    for unit in ("R-1", "R-2"):
        begun(bench, radio, "done removed H7", "pass", unit=unit, situation=AT_THE_HANDSET)
    begun(bench, radio, "escalate", unit="R-3", situation=Situation(["deaf"]))
    async with opened(bench, HomePage()) as tui:
        await tui.press("5")
        assert tui.shows("R-2, repaired: Handset and cord") and tui.shows("VHF field radio")
        await tui.press(*"h7", "enter")
        assert tui.shows("Module H7 keeps coming back") and not tui.shows("R-3")
        await tui.press("backspace", *"ears", "enter")
        await tui.see("Unit R-3")
