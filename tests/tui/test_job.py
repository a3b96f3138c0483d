import re
from threading import Event

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.tui.app import GuardedApp, launch
from fieldkit.tui.home import HomePage
from fieldkit.tui.job import JobPage, job_page
from fieldkit.tui.job_start import welcome_page
from fieldkit.workbench.catalogs import install_catalog
from fieldkit.workbench.demo import demo_bench
from fieldkit.workbench.jobs import start_job
from fieldkit.workbench.units import arrive
from fieldkit.workbench.work import work_log
from tests.logged import find_jobs
from tests.support import chain, make_catalog
from tests.tui.driving import opened

HOSTILE = "[/x] [TP1] \x1b]0;t\x07 <script>"


def rig_job(bench, catalog=None, unit="U1"):
    return job_page(start_job(bench, arrive(bench, catalog or chain(4), unit, 10)))


async def test_a_whole_job_reads_the_simulated_meter_over_its_port(bench):
    with demo_bench(bench, "regulator-9v") as (demo, arrival):
        async with opened(demo, HomePage(), welcome_page(demo, arrival)) as tui:
            await tui.press("1")
            for check, verdict in [
                ("Supply after the fuse", "PASS"),
                ("Audio output", "FAIL"),
                ("Squelch level", None),
                ("Front-end amplifier bias", "FAIL"),
                ("9 V rail", "FAIL"),
            ]:
                await tui.see(f"Check: {check}")
                if verdict:
                    await tui.see("Captured")
                    assert tui.shows(f" {verdict} ") and tui.shows("min to go")
                await tui.press("enter" if verdict else "f2")
            await tui.see("Replace: 9 V regulator")
            assert tui.shows("FR-2009")
            await tui.press("f2")
            await tui.see("Verify the whole unit")
            await tui.press("f2")
            await tui.see("REPAIRED")
            await tui.enter("Water inside")
            await tui.see("Start a job")
        [job] = find_jobs(demo)
        assert (job["failed"], job["notes"]) == (["regulator-9v"], ["Water inside"])
        reading = work_log(demo, job["job"], "job").answers[0].answer.reading.as_data()
        assert reading["value"] == pytest.approx(15, abs=0.01)
        assert float(bytes.fromhex(reading["raw"]).split()[-1]) == pytest.approx(15, abs=0.01)


async def test_starting_pausing_resuming_and_finding_a_job(bench):
    install_catalog(bench, chain(4, symptom=[{"id": "hum", "causes": ["s2", "s3"]}]))
    bench.remember(equipment="rig")
    async with opened(bench, HomePage()) as tui:
        await tui.press("1", "enter")
        for text in ("SN-7", "120,5", "Olena"):
            await tui.enter(text)
        await tui.press("1", "1")
        await tui.see("hum: SEEN")
        await tui.press("enter")
        await tui.see("Check: at-s2")
        await tui.press("escape")
        await tui.see("OPEN: SN-7")
        await tui.press("2")
        await tui.press("4", "comma", "9", "8", "enter")
        await tui.see("Replace: s3")
        await tui.press("f2", "f2", "enter")
        await tui.see("Nothing is open")
        await tui.press("5", "s", "3", "enter")
        await tui.see("4.98 V")
        assert tui.shows("Olena") and tui.shows("120.5")
        await tui.press("f3")
    assert "4.98 V" in next(bench.home.glob("reports/job-SN-7-*.html")).read_text()


async def test_home_never_says_that_nothing_is_open_before_it_has_looked(bench, monkeypatch):
    rig_job(bench)
    may_look, look = Event(), HomePage._look
    monkeypatch.setattr(HomePage, "_look", lambda page: may_look.wait(20) and look(page))
    async with opened(bench, HomePage()) as tui:
        assert tui.shows("2 Resume") and not tui.shows("Nothing is")
        may_look.set()
        await tui.see("OPEN: U1")


async def test_skip_undo_a_bad_reading_and_a_failed_verification(bench):
    async with opened(bench, HomePage(), rig_job(bench)) as tui:
        await tui.enter("5 A")
        assert tui.shows("not a reading of DC volts") and tui.shows("step 1")
        await tui.press("f4")
        assert not tui.shows("Check: at-s1")
        await tui.press("f8")
        await tui.see("Check: at-s1")
        await tui.press("f3", "f3", "f2", "f3")
        await tui.see("The unit still fails")
        await tui.press("f9", "5", "3")
        await tui.see("ESCALATED")
        await tui.press("f8")
        await tui.see("The unit still fails")
    assert find_jobs(bench)[0]["outcome"] is None


async def test_a_warning_blocks_its_step_until_it_is_acknowledged(bench):
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 9} for name in "ab"]
    check = {"id": "c", "at": "a", "minutes": 1, "warning": "Live at 400 V", "where": "TP9"}
    page = rig_job(bench, make_catalog(subsystem=parts, check=[check]))
    async with opened(bench, page) as tui:
        await tui.press("f2", "f3")
        assert tui.shows("WARNING: Live at 400 V") and not tui.shows("TP9")
        await tui.press("enter", "enter")
        assert tui.shows("TP9") and page.work.job.answers == ()


async def test_a_tap_on_a_button_answers(bench):
    async with opened(bench, rig_job(bench)) as tui:
        button = next(b for b in tui.app.screen.query("KeyButton") if b.key == "f3")
        assert button.size.height == 3 and button.size.width >= 5
        await tui.pilot.click(button)
        await tui.see("Check: at-s0")


async def test_a_wide_screen_marks_cleared_and_suspect_parts_beside_the_step(bench):
    # Judged checks, since a measured one may pass although a part before it has drifted.
    checks = [{"id": f"at-s{n}", "at": f"s{n}", "minutes": 3} for n in range(4)]
    async with opened(bench, rig_job(bench, chain(4, check=checks)), size=(130, 40)) as tui:
        await tui.press("f2")
        assert tui.shows("cleared └ s1") and re.search(r"\? 5\d% +└ s2", tui.text)


async def test_an_answer_that_cannot_be_saved_leaves_the_job_at_its_step(bench, monkeypatch):
    def full(*_arguments):
        raise FieldkitError("The disk is full.")

    async with opened(bench, rig_job(bench)) as tui:
        with monkeypatch.context() as patch:
            patch.setattr(bench.logbook, "add_rows", full)
            await tui.press("f2")
        assert tui.shows("The disk is full.") and tui.shows("Check: at-s1")
        await tui.press("f3")
        await tui.see("Check: at-s0")


async def test_markup_and_escape_codes_show_as_typed(bench):
    texts = {"name": HOSTILE, "instructions": HOSTILE}
    parts = [{"id": name, "failure_rate": 1, "repair_minutes": 9, **texts} for name in "ab"]
    check = {"id": "c", "at": "a", "minutes": 1, **texts}
    page = rig_job(bench, make_catalog(subsystem=parts, check=[check], name=HOSTILE), "[/u]")
    async with opened(bench, HomePage(), page) as tui:
        for keys in ([], ["f5"], ["escape", "f6"], ["escape", "f3"], ["f2", "f2"]):
            await tui.press(*keys)
            assert tui.shows("[/x] [TP1] \\x1b]0;t\\x07 <script>") and "\x1b" not in tui.text
        await tui.enter("[b]note")
        await tui.press("5", "enter")
        await tui.see("[b]note")


def test_after_an_unexpected_error_the_job_resumes_at_its_step(bench, monkeypatch):
    screens = []

    async def technician(pilot):
        await pilot.pause()
        if screens:
            await pilot.press("enter")
        screens.append(pilot.app.screen.work.job.step.id)
        if len(screens) == 1:
            await pilot.press("f2")
            pilot.app.simulate_key("f6")
        else:
            pilot.app.exit()

    run = GuardedApp.run
    monkeypatch.setattr(GuardedApp, "bounce_seconds", 0)
    monkeypatch.setattr(GuardedApp, "run", lambda a: run(a, headless=True, auto_pilot=technician))
    monkeypatch.setattr(JobPage, "_why", lambda _page: 1 / 0)
    launch(bench, rig_job(bench))
    assert screens == ["at-s1", "at-s2"]
    assert "ZeroDivisionError" in (bench.home / "errors.log").read_text()
