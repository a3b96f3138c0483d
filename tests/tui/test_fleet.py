import pytest

from fieldkit.tui.equipment import equipment_menu
from fieldkit.tui.intake import Resumable, UnitQuestions
from fieldkit.tui.job_start import start_page
from fieldkit.tui.page import Notice
from fieldkit.tui.rates import RatesPage
from fieldkit.tui.units import UnitsPage
from fieldkit.workbench.catalogs import install_catalog
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.rates import estimate_rates
from fieldkit.workbench.units import arrive, find_unit, log_reading
from tests.histories import entry
from tests.logged import find_jobs
from tests.support import chain
from tests.tui.driving import opened


@pytest.fixture
def rig(bench):
    install_catalog(bench, chain(name="Rig [/x]"))
    bench.remember(equipment="rig")
    bench.logbook.add(entry("[B]", 950, "s0"))
    return bench


def asking(bench, arrivals):
    def then(arrival):
        arrivals.append(arrival)
        return Notice("Work", "Under way")

    def ask(catalog):
        return UnitQuestions(bench, "Start", catalog, then).form()

    return opened(bench, Notice("Home", ""), equipment_menu(bench, "Start", ask))


def asking_for_a_job(bench, catalog, arrivals):
    return UnitQuestions(bench, "Start", catalog, arrivals.append, Resumable("job", None)).form()


async def fill(screen, *values):
    for value in values:
        await screen.enter(value)


@pytest.mark.parametrize(("key", "since"), [("1", 0), ("2", 120.5)])
async def test_a_new_unit_is_asked_about_its_history(rig, key, since):
    async with asking(rig, arrivals := []) as screen:
        await screen.press("enter")
        await fill(screen, " r-7 ", "many", "Оксана")
        assert screen.shows("not an hour-meter reading")
        await fill(screen, "120,5", "Оксана")
        assert screen.shows("r-7 is new to this logbook")
        await screen.press(key)
        assert screen.shows("Under way")
    (arrival,) = arrivals
    assert (arrival.unit, arrival.hours, arrival.records[0].data) == (
        "r-7",
        120.5,
        {"hours": since},
    )
    assert rig.settings.technician == arrival.technician == "Оксана"


@pytest.mark.parametrize(
    ("keys", "hours"), [(["2", "enter", "enter"], 960), (["3", "enter"], 1010), (["4"], 10)]
)
async def test_a_backwards_reading_is_queried(rig, keys, hours):
    async with asking(rig, arrivals := []) as screen:
        await screen.press("enter")
        await fill(screen, "[b]", "10", "")
        assert screen.shows("[B] has already shown 950 h")
        await screen.press(*keys)
    assert arrivals[0].hours == hours


@pytest.mark.parametrize(
    ("hours", "keys", "jobs"),
    [
        ("", [], [960]),
        ("960", [], [960]),
        ("990", ["2"], [960]),
        ("990", ["1", "enter"], [960, 990]),
    ],
)
async def test_an_open_job_is_resumed_at_its_own_hours_or_on_request(rig, hours, keys, jobs):
    start_job(rig, arrive(rig, chain(), "[B]", 960)).answer("pass")
    async with opened(rig, Notice("Home", ""), start_page(rig)) as screen:
        await screen.press("enter")
        await fill(screen, "[b]", hours, "")
        assert screen.shows("[B] has an open job from 960 h.") == bool(keys)
        for key in keys:
            await screen.press(key)
        assert screen.shows(f"[B], step {3 - len(jobs)}")
    assert [job["hours"] for job in find_jobs(rig)] == jobs


async def test_a_job_starts_with_an_empty_hour_meter(rig):
    async with opened(
        rig, Notice("Home", ""), asking_for_a_job(rig, chain(), found := [])
    ) as screen:
        await fill(screen, "", "", "")
        assert screen.shows("needs a serial") and screen.app.focused.id == "unit"
        await fill(screen, "b", "", "")
        assert screen.shows("b is new to this logbook. Did you mean [B]?")
        await screen.press("1")
    assert [(each.unit, each.hours, each.no_hours) for each in found] == [("[B]", 950, True)]


async def test_a_sudden_rise_of_the_hours_is_queried(rig):
    log_reading(rig, arrive(rig, chain(), "[B]", 1215))
    async with opened(
        rig, Notice("Home", ""), asking_for_a_job(rig, chain(), found := [])
    ) as screen:
        await fill(screen, "[B]", "12150", "")
        assert screen.shows("has not had the time to reach 12150 h")
        await screen.press("1", "enter")
        await fill(screen, "1225", "")
    assert [each.hours for each in found] == [1225]


@pytest.mark.parametrize(
    ("today", "keys", "hours", "no_hours"),
    [("2027-01-01", ["1"], 60, False), ("1970-01-01", [], 0, True)],
)
async def test_the_calendar_gives_the_hours(rig, monkeypatch, today, keys, hours, no_hours):
    monkeypatch.setattr("fieldkit.logbook.record.now", lambda: f"{today}T12:00:00+00:00")
    page = asking_for_a_job(rig, chain(format=2, hours_per_day=6), found := [])
    async with opened(rig, Notice("Home", ""), page) as screen:
        assert not screen.shows("Hour meter")
        await fill(screen, "N-1", "")
        assert screen.shows("clock was reset" if no_hours else "In service since")
        await (screen.press("1") if no_hours else screen.enter("22.12.2026"))
        await screen.press(*keys)
    assert [(each.hours, each.no_hours) for each in found] == [(hours, no_hours)]


async def test_the_register_takes_readings_meters_and_corrections(rig):
    async with opened(rig, UnitsPage()) as screen:
        assert screen.shows("Units: Rig [/x]")
        await screen.press("enter", "enter", "2", "3", "1")
        await fill(screen, "wrong module")
        assert screen.shows("imported row, corrected 950 s1")
        await screen.press("enter", "1")
        await fill(screen, "900", "")
        await screen.press("f3", "enter", "enter", "f2", "enter")
        await fill(screen, "50", "")
        await screen.press("f4")
        await fill(screen, "100", "")
        assert screen.shows("observed from 100 h to 950 h; its meter shows 50 h")
        await screen.press("enter", "2", "enter")
        assert screen.shows("reading, VOID")
        await screen.press("escape", "f3")
        await fill(screen, "z")
        assert screen.shows("Units shown: 0 of 1")
    assert find_unit(rig, "rig", "[b]").observed == 800
    assert [rate.failures for rate in estimate_rates(rig, chain()).subsystems] == [0, 1, 0, 0]


async def test_the_rates_screen(rig):
    rig.logbook.add(*(entry("A", hours, "s1") for hours in (300, 700, 850, 1000, 1050)))
    async with opened(rig, RatesPage()) as screen:
        await screen.see("s1 5 10.0 2500 58.8 HIGH")
        await screen.press("down")
        await screen.see("Field 2500 (985-5257)")
        plot = screen.text.split("line catalog")[1].split("F1")[0]
        assert plot.count("o") == 5
        await screen.press("enter")
        await screen.see("Weibull life: shape")
        await screen.press("escape", "f2")
        await screen.see("The learned rates save")
        await screen.press("escape", "f4")
        await fill(screen, "10", "5000", "95")
        await screen.see("7 s1")
        await screen.press("escape", "f3")
        await fill(screen, "a", "", "800")
        await screen.see("Units: 1. Hours: 800.")
        await screen.press("f5", "2")
        await screen.see("There is no history here")
