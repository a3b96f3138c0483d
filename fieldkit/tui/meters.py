"""The meters screen: register, test and detect meters."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from textual.app import ComposeResult

from fieldkit.errors import FieldkitError
from fieldkit.i18n import N_, _
from fieldkit.instruments.detect import detect
from fieldkit.instruments.links.base import Stopped
from fieldkit.instruments.links.ports import PortInfo, port_name
from fieldkit.instruments.meters_file import Meter
from fieldkit.present.meters import meter_table, port_table, self_test_text
from fieldkit.tui.dialogs import Field, Form, Menu, Option
from fieldkit.tui.page import Notice, Page
from fieldkit.tui.widgets import Key, Line, Rows
from fieldkit.workbench.meter_registry import MeterRegistry, Survey, scan_for_meters, self_test

Report = Callable[[float], object]
Work = Callable[[Report, threading.Event], Callable[[], Page]]

LABELS = {
    "name": N_("Name"),
    "model": N_("Model or protocol, such as UT61E"),
    "port": N_("Port"),
    "serial": N_("Serial number"),
    "accuracy": N_("Accuracy, such as 0.5% + 2"),
    "calibration_due": N_("Calibration due, such as 2027-03-31"),
    "serves": N_("Only for these checks, instruments or quantities"),
    "settings": N_("Other settings, such as baud=4800"),
}


class MetersPage(Page):
    EXPLANATION = N_(
        "Jobs read the meters listed here. Enter takes one reading from the chosen meter.\n\n"
        "To add a meter, plug it in, switch it on and press F2. If you do not know its model, "
        "press F3 instead: fieldkit listens to the port, and then only asks who is there. For a "
        "Bluetooth meter, switch its Bluetooth on and press F6.\n\n"
        "With an accuracy, readings too near a limit are shown as marginal. After a calibration, "
        "press F4 and type the new date."
    )
    DEFAULT_CSS = "MetersPage #ports, MetersPage #remarks { max-height: 6; }"

    def __init__(self) -> None:
        super().__init__()
        self._survey = Survey([], [])
        self._in_range: list[PortInfo] = []
        self._stop: threading.Event | None = None

    @property
    def registry(self) -> MeterRegistry:
        return self.bench.meters.registry

    def heading(self) -> str:
        return _("Meters")

    def body(self) -> ComposeResult:
        yield Line(id="empty", classes="intro")
        yield Rows()
        yield Line(_("Ports"), classes="label")
        yield Line(id="ports")
        yield Line(id="remarks")

    def keys(self) -> list[Key]:
        if self._stop:
            return [Key("escape", _("Stop"), self._interrupt)]
        keys = [
            Key("f2", _("Add"), lambda: self._choose_port(lambda port: self._form({"port": port}))),
            Key("f3", _("Detect"), lambda: self._choose_port(self._detect)),
            Key("f5", _("Refresh"), self.reload),
            Key("f6", _("Bluetooth"), self._scan),
        ]
        if self._survey.meters:
            keys.insert(0, Key("enter", _("Test"), self._test))
            keys.insert(3, Key("f4", _("Change"), self._change))
            keys.append(Key("f8", _("Remove"), self._remove))
        return keys

    def reload(self) -> None:
        ports, states = self._survey = self.registry.survey()
        table = meter_table(states)
        columns = zip(table.headers, *table.texts(), strict=True)
        if sum(max(map(len, column)) + 2 for column in columns) > self.app.size.width - 2:
            table = table.only("name", "model", "calibration_due", "state")  # F4 shows the port
        self.query_one(Rows).show_listing(table, fit=True)
        self.query_one(Rows).show_header = bool(states)
        empty = _("No meter is registered. Plug one in and press F2.")
        self.query_one("#empty", Line).show("" if states else empty)
        listed = "\n".join(map("  ".join, port_table(ports).only("name", "description").texts()))
        self.query_one("#ports", Line).show(listed or _("No cable was found."))
        self.query_one("#remarks", Line).show("\n".join(self.registry.remarks()))

    def on_unmount(self) -> None:
        self._interrupt()

    @property
    def _chosen(self) -> Meter:
        return self._survey.meters[self.query_one(Rows).cursor_row].meter

    def _interrupt(self) -> None:
        if self._stop:
            self._stop.set()
        self._stop = None

    def _slowly(self, notice: str, work: Work) -> None:
        """Use a port off the screen's thread, then open the page that the work chose."""
        stop = self._stop = threading.Event()
        app = self.app
        self.tell(notice)

        def show(fraction: float) -> None:
            if self._stop is stop:
                self.tell(f"{notice} {fraction:.0%}")

        def attempt() -> Callable[[], Page] | FieldkitError | None:
            try:
                return work(partial(app.call_later, show), stop)
            except FieldkitError as error:
                return error
            except Stopped:
                return None

        def done(result: Callable[[], Page] | FieldkitError | None) -> None:
            if result is None or stop.is_set():
                return
            self._stop = None
            self.tell("")
            if isinstance(result, FieldkitError):
                raise result
            self.app.push_screen(result())

        self.background(attempt, done)

    def _test(self) -> None:
        meter, registry = self._chosen, self.registry

        def work(_report: Report, stop: threading.Event) -> Callable[[], Page]:
            test = self_test(meter, registry.locate(meter), stop)
            return partial(Notice, meter.name, self_test_text(test))

        self._slowly(_("Reading {name}...", name=meter.name), work)

    def _choose_port(self, then: Callable[[str], Page | None]) -> None:
        def typed() -> Page:
            field = Field(
                "port", _("Port, such as COM3, /dev/ttyUSB0, socket://HOST:5555 or ble://ADDRESS")
            )
            return Form(_("Another port"), [field], lambda port: then(port_name(port)))

        ports = [*self.registry.survey().ports, *self._in_range]
        options = [Option(port.name, partial(then, port.name), port.description) for port in ports]
        options.append(Option(_("Another port"), typed, _("Type its name")))
        self.app.push_screen(Menu(_("Where is the meter?"), options))

    def _scan(self) -> None:
        def work(report: Report, stop: threading.Event) -> Callable[[], Page]:
            found = self._in_range = scan_for_meters(report, stop)
            if not found:
                raise FieldkitError(
                    _("No meter is in range. Switch its Bluetooth on, and disconnect any phone.")
                )
            options = [Option(p.name, partial(self._detect, p.name), p.description) for p in found]
            intro = _("Likely meters come first, and of those the nearest.")
            return partial(Menu, _("Which is your meter?"), options, intro)

        self._slowly(_("Looking for Bluetooth meters"), work)

    def _detect(self, port: str) -> None:
        def work(report: Report, stop: threading.Event) -> Callable[[], Page]:
            found = detect(port, report, stop)
            entry = {"name": found.model, "model": found.model, "serial": found.serial}
            return partial(self._form, entry | {"port": port})

        self._slowly(_("Looking for a meter on {port}...", port=port), work)

    def _change(self) -> None:
        meter = self._chosen
        settings = " ".join(f"{key}={value}" for key, value in meter.settings.items())
        entry = meter.as_entry() | {"serves": ", ".join(meter.serves), "settings": settings}
        self.app.push_screen(self._form(entry, meter))

    def _form(self, entry: dict[str, Any], meter: Meter | None = None) -> Page:
        fields = [Field(key, _(label), str(entry.get(key, ""))) for key, label in LABELS.items()]

        def save(**typed: str) -> None:
            if meter and typed["port"] == meter.port:
                del typed["port"]  # by now that name may belong to another adapter
            self.registry.save(typed, meter)

        return Form(_("Change a meter") if meter else _("Add a meter"), fields, save)

    def _remove(self) -> None:
        meter = self._chosen
        question = _("Remove {name}? The readings that it took keep its details.", name=meter.name)
        remove = Key("enter", _("Remove"), lambda: self.registry.remove(meter))
        self.app.push_screen(Notice(_("Remove a meter"), question, remove))
