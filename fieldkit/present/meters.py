"""The tables and sentences about meters and their readings."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any

from fieldkit.catalog import Check, Measure
from fieldkit.i18n import _
from fieldkit.instruments.links.ports import PortInfo, is_bluetooth
from fieldkit.instruments.reading import Reading
from fieldkit.instruments.report import Report
from fieldkit.instruments.window import Scale
from fieldkit.present.tables import Column, Listing
from fieldkit.quantities import format_value
from fieldkit.workbench.meter_registry import MeterState, SelfTest, Survey
from fieldkit.workbench.meters import MeterView

if TYPE_CHECKING:
    from fieldkit.workbench.simulated_unit import SimulatedUnit

SPARKLINE_SECONDS = 8
BARS = "▁▂▃▄▅▆▇█"


def state_words(state: MeterState) -> str:
    if state.meter.overdue:
        return _("OVERDUE") if state.port else _("OVERDUE, unplugged")
    if state.port and state.port.lower().startswith("socket://"):
        return _("on the network")
    if state.port and is_bluetooth(state.port):
        return _("by Bluetooth")
    return _("plugged in") if state.port else _("unplugged")


def meter_table(states: Iterable[MeterState]) -> Listing:
    columns = [
        Column("name", _("Meter")),
        Column("model", _("Model")),
        Column("port", _("Port")),
        Column("calibration_due", _("Calibration due")),
        Column("state", _("State")),
    ]
    rows = [
        {"calibration_due": "", **_state_data(state), "state": state_words(state)}
        for state in states
    ]
    return Listing("meters", columns, rows)


def port_table(ports: Iterable[PortInfo]) -> Listing:
    columns = [
        Column("name", _("Port")),
        Column("description", _("Adapter")),
        Column("usb", _("USB identity")),
    ]
    return Listing("ports", columns, [port._asdict() | {"usb": port.usb or ""} for port in ports])


def survey_data(survey: Survey) -> dict[str, Any]:
    return {
        "ports": [port._asdict() for port in survey.ports],
        "meters": [_state_data(state) for state in survey.meters],
    }


def _state_data(state: MeterState) -> dict[str, Any]:
    meter, port = state
    return meter.as_data() | {
        "port": port or meter.port,
        "plugged_in": port is not None,
        "overdue": meter.overdue,
        "serves": meter.serves,
        "settings": meter.settings,
    }


def reading_line(reading: Reading) -> str:
    """A reading on one line, with the meter's own signs: `4.98 V DC  AUTO HOLD`."""
    number = format_value(reading.value, reading.unit or "", 9)
    if reading.value is None and "overload" not in reading.flags:
        number = "---"
    codes = reading.codes or () if isinstance(reading, Report) else ()
    signs = " ".join([*sorted(reading.flags - {"overload"}), *codes])
    return f"{number} {(reading.mode or '').upper()}".strip() + f"  {signs.upper()}".rstrip()


def self_test_text(test: SelfTest) -> str:
    reads = _("The meter works, and reads {value}", value=reading_line(test.reading))
    return "\n".join(filter(None, (reads, test.identity, *_self_test_remarks(test))))


def self_test_data(test: SelfTest) -> dict[str, Any]:
    reading, remarks = test.reading.as_data(), _self_test_remarks(test)
    return {"identity": test.identity, "reading": reading, "remarks": remarks}


def _self_test_remarks(test: SelfTest) -> list[str]:
    """What should be put right before the meter is used for a verdict."""
    remarks = [test.blocker] if test.blocker else []
    if test.meter.overdue:
        remarks.append(_("Its calibration was due on {date}.", date=test.meter.calibration_due))
    if test.other_serial:
        remarks.append(
            _(
                "It gives its serial number as {found}, but {serial} is registered.",
                found=test.other_serial,
                serial=test.meter.serial,
            )
        )
    return remarks


def live_warnings(view: MeterView) -> str:
    """What makes the live reading less certain, without changing its verdict."""
    marginal = view.observation is not None and view.observation.marginal
    if view.meter and view.meter.overdue:
        return _("Marginal. Calibration overdue.") if marginal else _("Calibration overdue.")
    return _("Marginal: near a limit.") if marginal else ""


def sparkline(trace: Sequence[tuple[float, float | None]], measure: Measure, width: int) -> str:
    """The last seconds of a meter, with the newest at the right. Each column shows its extreme.

    The height spans at least a few per cent of the value, so that flicker looks flat.
    """
    values = [value for age, value in trace if value is not None and age > -SPARKLINE_SECONDS]
    if not values:
        return ""
    low, high, last = min(values), max(values), values[-1]
    span = max(high - low, Scale(measure).share(last, 0.03)) or 1.0
    # A flat line lies within one height of bar, and not between two.
    bottom, middle = low - (span - high + low) * 3.5 / len(BARS), median(values)
    columns: list[list[float | None]] = [[] for _column in range(width)]
    for age, value in trace:
        if age > -SPARKLINE_SECONDS:
            columns[width - 1 - int(-age / SPARKLINE_SECONDS * width)].append(value)
    bars, shown = "", " "
    for column in columns:
        if numbers := [value for value in column if value is not None]:
            extreme = max(numbers, key=lambda value: abs(value - middle))
            shown = BARS[min(int((extreme - bottom) / span * len(BARS)), len(BARS) - 1)]
        shown = "^" if None in column else shown
        bars += shown
    return bars


def live_status(view: MeterView) -> str:
    """What the meter is doing on a check, and what the technician can do next."""
    if view.state == "fault":
        return _("{fault} You can type the reading.", fault=view.message)
    if view.state == "question":
        return _("{question} Enter: yes.", question=view.message)
    if view.state == "captured" and view.live:
        now = format_value(view.live.value, view.live.unit or "", 4)
        return _("Captured. Enter accepts.\nThe meter now reads {value}.", value=now)
    return view.message


def simulated_result(unit: "SimulatedUnit", check: Check | None) -> str:
    """What the technician would find in the demo, where the simulated meter cannot help."""
    if check and check.measure:
        value = format_value(unit.value(check), check.measure.unit)
        return _("Demo: the instrument shows {value}. Type it.", value=value)
    if unit.passes(check):
        return _("Demo: the simulated unit does this properly. Answer pass.")
    return _("Demo: the simulated unit does not do this. Answer fail.")
