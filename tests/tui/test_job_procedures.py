"""The job screen on format 2: outcomes, set-ups, relative limits, cases and vain replacements."""

import csv
import re
from pathlib import Path

import pytest

from fieldkit.catalog import parse_catalog
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.tui.home import HomePage
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.work import work_log
from tests.logged import find_jobs
from tests.support import ROOT, make_catalog
from tests.tui.driving import opened
from tests.tui.test_job import HOSTILE, rig_job

HEATER = parse_catalog(Path(__file__).with_name("heater.toml").read_text(encoding="utf-8"))
LIVE, DEAD = "The fan may start by itself.", "Wait until the fan has stopped."
PUT_BACK = "Put back Take the bridge off the thermostat."


def parts(names, **keys):
    return [{"id": name, "failure_rate": 1, "repair_minutes": 9, **keys} for name in names]


def logged(bench):
    [job] = find_jobs(bench)
    return [each.answer.as_data() for each in work_log(bench, job["job"], "job").answers]


async def answer_two_blinks(tui):
    await tui.press("enter", "f2", "2")
    await tui.see("Check: Voltage at the battery")


async def answer_up_to_the_cable(tui):
    await answer_two_blinks(tui)
    await tui.enter("24.6")
    await tui.enter("22.9")
    await tui.see("Replace: Supply cable")


async def test_f2_lists_named_outcomes_and_logs_the_chosen_one(bench):
    async with opened(bench, rig_job(bench, HEATER)) as tui:
        await tui.press("enter", "f3", "f2")
        assert tui.shows("1 Steady light 2 Two blinks 3 Three blinks 4 Four blinks")
        await tui.press("escape")
        assert tui.shows("Passes: Steady light") and logged(bench) == []
        await tui.press("f2", "3")
        await tui.see("step 2")
    assert [(data["result"], data["outcome"]) for data in logged(bench)] == [("fail", "three")]


async def test_the_last_of_the_most_outcomes_can_be_chosen_and_its_name_stays_text(bench):
    outcomes = [f"e{number}" for number in range(64)]
    check = {"id": "c", "at": "a", "minutes": 1, "outcomes": outcomes}
    check["outcome_names"] = {"e0": HOSTILE, "e63": f"last {HOSTILE}"}
    page = rig_job(bench, make_catalog(format=2, subsystem=parts("ab"), check=[check]))
    spelt = "[/x] [TP1] \\x1b]0;t\\x07 <script>"
    async with opened(bench, page) as tui:
        for keys, words in [
            ([], f"Passes: {spelt}"),
            (["f2"], f"1 {spelt}"),
            (["end"], f"last {spelt}"),
            (["enter"], "Last answer: last [/x] [TP1]"),
            (["f9", "5", "3"], f"last {spelt}"),
        ]:
            await tui.press(*keys)
            await tui.see(words)
            assert "\x1b" not in tui.text
    assert logged(bench)[0]["outcome"] == "e63"


async def warns_and_asks(tui, warning, setup):
    await tui.see(f"WARNING: {warning}")
    await tui.press("enter")
    assert tui.shows(f"First {setup}"), tui.text


async def test_a_power_state_is_asked_for_at_each_change_and_after_an_undo(bench):
    async with opened(bench, rig_job(bench, HEATER)) as tui:
        await warns_and_asks(tui, LIVE, "Connect the battery")
        await tui.press("f2", "2")
        await tui.see("Check: Voltage at the battery")
        assert not tui.shows("First") and not tui.shows("WARNING")
        await tui.enter("24.6")
        await tui.enter("22.9")
        await warns_and_asks(tui, DEAD, "Disconnect the battery")
        await tui.press("f8")
        await warns_and_asks(tui, LIVE, "Connect the battery")
        await tui.enter("22.9")
        await warns_and_asks(tui, DEAD, "Disconnect the battery")
        await tui.press("f2", "f3")
        await warns_and_asks(tui, LIVE, "Connect the battery")


async def test_a_power_state_is_asked_for_again_after_a_pause(bench):
    async with opened(bench, HomePage(), rig_job(bench, HEATER)) as tui:
        await answer_two_blinks(tui)
        await tui.press("escape")
        await tui.see("OPEN: U1")
        await tui.press("2")
        await warns_and_asks(tui, LIVE, "Connect the battery")
        assert tui.shows("Check: Voltage at the battery")


def wordy(setups, **check):
    measure = {"quantity": "resistance", "max": 5}
    check |= {"id": "c", "at": "a", "minutes": 1, "setups": [setup["id"] for setup in setups]}
    check["measure"] = measure
    setups = [{"minutes": 0.1, **setup} for setup in setups]
    return make_catalog(format=2, subsystem=parts("ab"), setup=setups, check=[check])


async def test_set_ups_stay_in_sight_above_a_remark_and_scrolled_instructions(bench):
    catalog = wordy([{"id": "off", "name": "Switch off"}], instructions="Probe. " * 60 + "End.")
    page = rig_job(bench, catalog)
    page.remark = lambda: "A remark.\n" * 12
    async with opened(bench, page) as tui:
        assert tui.shows("Check: c First Switch off A remark.")
        await tui.press(*["down"] * 20)
        assert tui.shows("End.") and tui.shows("Check: c First Switch off")


async def test_set_ups_too_long_to_stay_in_sight_get_a_page_before_the_step(bench):
    setups = [{"id": f"s{n}", "instructions": "Undo it. " * 18 + f"End {n}."} for n in range(5)]
    async with opened(bench, page := rig_job(bench, wordy(setups))) as tui:
        await tui.press("f2")
        assert all(tui.shows(f"First s{n}.") and tui.shows(f"End {n}.") for n in range(5))
        assert page.work.job.answers == ()
        await tui.press("enter")
        assert tui.shows("First s0.") and tui.shows("Passes:")


async def test_several_warnings_show_whole(bench):
    setups = [{"id": f"s{n}", "warning": "It is live. " * 7 + f"End {n}."} for n in range(4)]
    async with opened(bench, rig_job(bench, wordy(setups))) as tui:
        assert all(tui.shows(f"End {n}.") for n in range(4))


async def test_the_verification_says_what_to_put_back(bench):
    async with opened(bench, rig_job(bench, HEATER)) as tui:
        await answer_up_to_the_cable(tui)
        await tui.press("enter", "f2")
        assert tui.shows(f"Verify the whole unit {PUT_BACK}")
        await tui.press("f2")
        await tui.see("REPAIRED")
        assert not tui.shows("Put back")


async def test_an_escalated_summary_starts_with_what_to_put_back(bench):
    async with opened(bench, rig_job(bench, HEATER)) as tui:
        await answer_two_blinks(tui)
        await tui.press("f9", "5", "3")
        await tui.see(f"ESCALATED {PUT_BACK}")


def test_by_lines_an_escalated_job_ends_with_what_to_put_back(run):
    path = ROOT / "tests" / "tui" / "heater.toml"
    done = run("diagnose", path, "--unit", "U1", "--hours", "1", input="two\nescalate\n")
    assert done.output.endswith("Put back: Take the bridge off the thermostat.\n")


@pytest.mark.parametrize(("volts", "verdict"), [(24.3, "pass"), (23.9, "fail")])
async def test_the_meter_judges_against_the_reference_reading(bench, monkeypatch, volts, verdict):
    monkeypatch.setattr("fieldkit.instruments.window.STEADY_SECONDS", 0.1)
    with SimulatedMeter("UT61E") as meter:
        bench.meters.registry.save({"name": "meter", "model": "UT61E", "port": meter.port})
        async with opened(bench, rig_job(bench, HEATER)) as tui:
            await answer_two_blinks(tui)
            await tui.enter("24.6")
            await tui.see("Passes: 24.1 V to 24.7 V")
            await tui.see("Near zero")
            meter.show(volts, "dc-voltage")
            await tui.see("Captured")
            assert re.search(rf" {verdict.upper()} +\d+% Supply cable", tui.text)
            await tui.press("enter")
    last = logged(bench)[-1]
    assert (last["result"], last["reading"]["value"]) == (verdict, pytest.approx(volts))


async def test_without_a_reference_reading_the_technician_judges(bench):
    async with opened(bench, rig_job(bench, HEATER)) as tui:
        await answer_two_blinks(tui)
        await tui.press("f2")
        assert tui.shows('100 mV, after taking away the reading of "Voltage at the battery"')
        assert tui.shows("Judge pass or fail yourself") and not tui.shows("Or type the reading")
        await tui.press("enter", "f3")
        await tui.see("Replace: Supply cable")
    assert [data["result"] for data in logged(bench)] == ["fail", "pass", "fail"]


async def test_chances_from_the_wiring_alone_say_so_and_promise_less(bench):
    page = rig_job(bench, make_catalog(subsystem=parts("a"), check=[]))
    async with opened(bench, page) as tui:
        assert page.work.job.suspects[0][1] > 0.995
        assert tui.shows("Suspects, by the wiring alone") and tui.shows(">90% a")
        for keys in (["f5"], ["escape", "f6"]):
            await tui.press(*keys)
            assert tui.shows(">90%") and not tui.shows(">99%")
        assert tui.shows("The chances rest on the wiring alone.")


async def test_why_names_the_cases_on_the_intercom(bench):
    with (ROOT / "tests" / "physical" / "intercom-units.csv").open(encoding="utf-8") as file:
        unit = next(row for row in csv.DictReader(file) if row["subsystem"] == "pre")
    async with opened(bench, page := rig_job(bench, find_catalog(bench, "intercom"))) as tui:
        while page.work.job.step.kind == "check":
            await tui.enter(unit[page.work.job.step.id])
        assert tui.shows("Switch the unit off first.")
        await tui.press("enter")
        assert tui.shows("Replace: Preamplifier") and tui.shows("Suspects")
        assert not tui.shows("wiring alone")
        await tui.press("f6")
        sentence = r"(\d+) of (\d+) units with these readings had a bad Preamplifier\."
        bad, count = map(int, re.search(sentence, " ".join(tui.text.split())).groups())
        assert 0 < 0.9 * count <= bad <= count


ADVICE = "3 replacements have not helped. Look at the wiring and the connectors."


async def replace_three_in_vain(tui):
    for _part in range(3):
        assert tui.shows("Replace: ") and not tui.shows("not helped")
        await tui.press("f2", "f3")


@pytest.mark.parametrize("key", ["1", "escape"])
async def test_after_three_vain_replacements_the_job_offers_to_escalate_and_goes_on(bench, key):
    async with opened(bench, rig_job(bench, make_catalog(subsystem=parts("abcde")))) as tui:
        await replace_three_in_vain(tui)
        assert tui.shows(ADVICE) and tui.shows("1 Go on") and tui.shows("2 Escalate")
        await tui.press(key)
        assert tui.shows("Replace: ") and tui.shows(ADVICE)
        await tui.press("f2", "f2")
        await tui.see("REPAIRED")


async def test_escalating_from_the_offer_ends_the_job_and_can_be_undone(bench):
    async with opened(bench, rig_job(bench, make_catalog(subsystem=parts("abcde")))) as tui:
        await replace_three_in_vain(tui)
        await tui.press("2")
        await tui.see("ESCALATED")
        [job] = find_jobs(bench)
        assert (job["outcome"], job["failed"], len(job["replaced"])) == ("escalated", [], 3)
        await tui.press("f8")
        await tui.see(ADVICE)
        assert tui.shows("Replace: ")


async def test_a_job_that_has_run_out_of_parts_makes_no_offer(bench):
    page = rig_job(bench, make_catalog(subsystem=parts("abc")))
    async with opened(bench, HomePage(), page) as tui:
        await replace_three_in_vain(tui)
        for _new_part_that_may_be_bad in range(3):
            assert tui.shows("1 Go on")
            await tui.press("1", "f2", "f3")
        await tui.see("ESCALATED")
        assert not tui.shows("Go on")
        await tui.press("enter")
        await tui.see("Nothing is open")
