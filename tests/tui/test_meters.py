"""The live reading, and the meters screen."""

import pytest

from fieldkit.instruments import capture
from fieldkit.instruments.links.base import MESSAGES
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.tui.meters import MetersPage
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Key
from tests.instruments import stand_ins
from tests.support import chain
from tests.tui.driving import opened


class Step(Page):
    DEFAULT_CSS = "Step MeterPanel { width: 38; }"

    def __init__(self):
        super().__init__()
        self.taken = []

    def heading(self):
        return "Step"

    def body(self):
        self.panel = MeterPanel(self.bench.meters)
        yield self.panel

    def reload(self):
        self.panel.follow(chain().checks[0])

    def keys(self):
        return [
            Key("enter", "", lambda: self.taken.append(self.panel.accept())),
            Key("f7", "", self.panel.retake),
        ]


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr("fieldkit.instruments.window.STEADY_SECONDS", 0.1)


async def test_from_loose_leads_to_a_capture_that_outlives_lifting(bench):
    with SimulatedMeter("UT61E") as meter:
        details = {"accuracy": "1%", "calibration_due": "2020-01-01"}
        bench.meters.registry.save(
            {"name": "[/x]", "model": "UT61E", "port": meter.port, **details}
        )
        step, bells = Step(), []
        async with opened(bench, step) as screen:
            screen.app.bell = lambda: bells.append(True)
            await screen.see("Near zero, as with loose leads. Are the probes on the point?")
            meter.show(4.76, "ac-voltage")
            await screen.see("The meter is on AC volts; turn it to DC volts.")
            assert not bells
            meter.show(4.76, "dc-voltage")
            await screen.see("PASS")
            meter.show(0.002, "dc-voltage")
            await screen.see("now reads 2 mV")
            assert screen.shows("Marginal. Calibration overdue.") and screen.shows("[/x]")
            await screen.press("enter")
            assert ([each.value for each in step.taken], len(bells)) == ([4.76], 1)
            await screen.press("f7")
            await screen.see("Near zero")
            await screen.press("enter")
            await screen.see("FAIL")
            assert step.taken[1:] == [None]
            meter.unplug()
            await screen.see("You can type the reading.")
            await screen.press("enter")
            assert len(step.taken) == 2


async def test_a_panel_stops_only_its_own_watch(bench):
    with SimulatedMeter("scpi-34401a") as meter:
        bench.meters.attach("scpi-34401a", meter.port)
        below, above = Step(), Step()
        async with opened(bench, below) as screen:
            await screen.app.push_screen(above)
            await screen.see("Near zero")
            below.panel.follow(chain().checks[1])
            above.panel.follow(None)
            await above.panel.remove()
            assert bench.meters.view().state != "none"
            await below.panel.remove()
            assert bench.meters.view().state == "none"


async def test_without_a_meter_the_reading_is_typed(bench):
    async with opened(bench, Step()) as screen:
        await screen.see("No meter serves this check. Type the reading.")


def test_the_messages_leave_room_for_a_longer_language():
    under_the_digits = [*capture.BLOCKERS.values(), *capture.QUESTIONS.values()]
    assert max(map(len, under_the_digits)) <= 2 * 38
    assert max(map(len, MESSAGES.values())) <= 3 * 38


async def test_a_meter_is_detected_registered_tested_changed_and_removed(bench):
    with SimulatedMeter("fs9721") as meter:
        meter.show(4.98, "dc-voltage")
        async with opened(bench, MetersPage()) as screen:
            await screen.see("No meter is registered.")
            await screen.press("f3", "end", "enter")
            await screen.enter(meter.port)
            await screen.see("Add a meter")
            for text in ("red", "VC-820", meter.port, "7", "much", "31.01.2020", "", ""):
                await screen.enter(text)
            await screen.see('"much" is not an accuracy')
            await screen.press("up", "up", "up")
            for text in ("1%", "31.01.2020", "", ""):
                await screen.enter(text)
            await screen.see("OVERDUE")
            await screen.press("enter")
            await screen.see("The meter works, and reads 4.98 V DC")
            await screen.press("escape", "f4", *["down"] * 5)
            for text in ("2999-01-01", "", ""):
                await screen.enter(text)
            await screen.see("plugged in")
            meter.silent = True
            await screen.press("enter")
            await screen.see("Reading red")
            await screen.press("escape", "f8", "enter")
            await screen.see("No meter is registered.")


async def test_a_bluetooth_meter_is_looked_for_on_request_and_registered(bench, monkeypatch):
    stand_ins.stand_in_hidapi(monkeypatch).plug(stand_ins.CH9325)
    air = stand_ins.stand_in_air(monkeypatch)
    long = {"name": "Keysight U1273A", "model": "U1273A", "port": "ble://AA:BB:CC:DD:EE:99"}
    bench.meters.registry.save(long)
    with SimulatedMeter("fs9922", period=0.02, wire=air.add(stand_ins.BDM, "[/x]")):
        async with opened(bench, MetersPage()) as screen:
            await screen.see("CH9325 (UT-D04)")
            assert air.scans == 0 and screen.shows("by Bluetooth")
            await screen.press("f6")
            await screen.see("[/x] (-60 dBm)")
            await screen.press("enter")
            await screen.see("Add a meter")
            assert screen.shows("fs9922") and screen.shows("ble://AA:BB:CC:DD:EE:01")
