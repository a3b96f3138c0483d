"""One walk through every screen, on the demo's bench, for the tests of how the screens look."""

import contextlib
from unittest import mock

from fieldkit.i18n import _, set_language
from fieldkit.sync import sticks
from fieldkit.tui.home import HomePage
from fieldkit.tui.job_start import welcome_page
from fieldkit.workbench.demo import demo_bench
from tests.tui.driving import opened

NAME, NOTE = "[/x][TP1]", "[/x] \x1b]0;t\x07 <b>"

# Each stop, and the keys that lead to it from the one before. `=text` fills a field and presses
# Enter, and `meter` waits for a capture.
STOPS = {
    "welcome": "",
    "job-captured": "1 meter",
    "job-more": "f9",
    "job-found": "1",
    "job-cause": "enter",
    "job-choice": "escape f9 2",
    "job-past": "escape f9 4",
    "job-technician": "escape f9 6",
    "job-ending": "escape f9 5",
    "job-drop": "4",
    "job-note": "escape f9 3",
    "job-why": "={note} f6",
    "job-failed": "escape meter enter meter",
    "job-query": "=950",
    "job-map": "enter backspace f5",
    "job-unmetered": "escape meter enter",
    "job-setup": "f2 meter",
    "job-replace": "enter meter enter",
    "job-waiting": "f4",
    "job-verify": "2 f2",
    "job-surprise": "f3",
    "job-summary": "f8 f2",
    "home": "={note}",
    "equipment": "1",
    "intake": "enter",
    "intake-refused": "={name} =? ={name}",
    "intake-new": "=120 enter",
    "symptoms": "1 3",
    "instruments": "f3 1",
    "spares": "enter f4 f2",
    "spares-count": "enter",
    "job-warning": "escape escape enter",
    "job-lacking": "enter",
    "inspection-backwards": "escape 3 enter =DEMO-001 =10 enter",
    "inspection-new-meter": "2",
    "due": "escape 4",
    "due-intake": "enter",
    "due-rise": "=9000 enter",
    "inspection": "2 meter",
    "inspection-service": "enter",
    "inspection-more": "f9",
    "inspection-failed": "escape f2 =99",
    "resume": "escape escape 2",
    "inspection-record": "2 f9 2",
    "trends": "f5",
    "history": "escape escape 5",
    "record": "down enter",
    "record-printed": "f3",
    "correct": "f4",
    "correct-hours": "1",
    "correct-failed": "escape f4 2",
    "correct-reason": "1",
    "inspections": "escape escape f2",
    "rates": "escape escape 6",
    "rates-study": "enter",
    "rates-times": "escape f2",
    "rates-filter": "escape f3",
    "rates-fleet": "escape f6",
    "rates-mission": "escape f4",
    "rates-spares": "enter enter enter",
    "units": "escape escape 7",
    "unit": "enter",
    "unit-since": "f4",
    "unit-merge": "escape f5",
    "unit-retire": "escape f6",
    "unit-retired": "enter",
    "meters-none": "escape escape 8",
    "meter-port": "f2",
    "meter-form": "1 =COM9",
    "meters": "={name} =UT61E enter ={name} enter =2020-01-01 enter enter",
    "meter-remove": "f8",
    "export": "escape escape f5",
    "import": "escape f6",
    "import-folder": "f3",
    "settings": "escape escape 9",
    "home-busy": "escape",
    "open-work": "1 enter ={name} =130 enter",
    "intake-similar": "escape 1 enter =demo1 =130 enter",
    "quit": "escape escape",
}


async def settle(tui):
    """Wait for any work in the background, and for its result to be drawn."""
    await tui.pilot.pause()
    while any(not worker.is_finished for worker in tui.app.workers):
        await tui.app.workers.wait_for_complete()
        await tui.pilot.pause()


async def follow(tui, keys):
    for key in keys.split():
        if key == "meter":
            await tui.see(
                _("Captured. Enter accepts.\nThe meter now reads {value}.", value="").split(".")[0]
            )
        elif key.startswith("="):
            await tui.enter(key[1:].format(name=NAME, note=NOTE))
        else:
            await tui.pilot.press(key)
    await settle(tui)


@contextlib.asynccontextmanager
async def demo(bench, size=(80, 24), **settings):
    """The demo at its first page, with a USB stick in and no serial port of this machine's."""
    bench.remember(**{"glyphs": "unicode"} | settings)
    set_language(bench.settings.spoken)
    with (
        mock.patch.object(sticks, "mounted_sticks", return_value=[bench.folder("stick")]),
        mock.patch("serial.tools.list_ports.comports", return_value=[]),
        mock.patch("fieldkit.instruments.links.hid_cable.cables", return_value=[]),
        mock.patch("fieldkit.instruments.window.STEADY_SECONDS", 0.1),
        mock.patch("fieldkit.tui.meter_panel.sparkline", return_value=""),  # it grows with time
        mock.patch("tempfile.tempdir", "/tmp"),  # a longer path would wrap on the screen
        demo_bench(bench, "regulator-9v") as (simulated, arrival),
    ):
        async with opened(
            simulated, HomePage(), welcome_page(simulated, arrival), size=size
        ) as tui:
            yield tui
