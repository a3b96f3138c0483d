"""What stands between a reading and a verdict: what blocks it, and what must be confirmed."""

from fieldkit.i18n import N_, _
from fieldkit.instruments.reading import Reading
from fieldkit.quantities import QUANTITIES

_MIN_MAX = N_("The meter is in MIN/MAX; turn that off.")
_PEAK = N_("The meter is in PEAK; turn that off.")
# By flag or caution, the most pressing first.
BLOCKS = {
    "low_battery": N_("The meter's battery is low, so it may read wrong. Change the battery."),
    "sockets": N_("The leads are in the wrong sockets. Move them, then turn the dial."),
    "rear": N_("The meter is on its rear terminals; press Front/Rear."),
    "hold": N_("The meter is on HOLD; turn that off."),
    "rel": N_("The meter is in relative mode; turn REL off."),
    "min": _MIN_MAX,
    "max": _MIN_MAX,
    "minmax": _MIN_MAX,
    "peak_min": _PEAK,
    "peak_max": _PEAK,
    "turning": N_("The meter is changing its function. Wait a moment."),
}
DOUBTS = {
    "unmoved": N_("The probes were not seen to move. Are they on this point?"),
    "zero": N_("Near zero, as with loose leads. Are the probes on the point?"),
    "open": N_("Open, as with loose leads. Are the probes on the point?"),
    "range": N_("OL on a manual range. Is the circuit really open?"),
    "changed": N_("The reading changed after its capture. Is this the right one?"),
    "limit": N_("The reading wavers across a limit. Take the failing value?"),
    "scale": N_("The scale is unverified. Does the display show the same?"),
    "probe": N_("Is the scope's probe factor right, and the trace unclipped?"),
    "modes": N_("The meter hides its mode. Right function, HOLD and REL off?"),
}
OVERLOAD = N_("Overload is not a reading. Choose a higher range.")
RANGING = N_("The meter is changing its range. Hold the probes still.")
MOVING = N_("The reading has changed. Hold the probes still, or lift them.")


def marked(reading: Reading) -> str | None:
    """What the meter itself signals against a reading, whatever the check."""
    marks = reading.flags | reading.cautions
    return next((_(text) for mark, text in BLOCKS.items() if mark in marks), None)


def block(reading: Reading, quantity: str) -> str | None:
    """Why this reading cannot count as a live measurement of the quantity, and what to do."""
    if reason := marked(reading):
        return reason
    wanted = _(QUANTITIES[quantity].label)
    # Ohms serve for continuity, but the continuity range calls a kilohm open.
    if reading.quantity != quantity and (reading.quantity, quantity) != (
        "resistance",
        "continuity",
    ):
        if reading.quantity is None:
            return _("The meter is on another function; turn it to {wanted}.", wanted=wanted)
        actual = _(QUANTITIES[reading.quantity].label)
        return _("The meter is on {actual}; turn it to {wanted}.", actual=actual, wanted=wanted)
    if reading.value is None and "overload" not in reading.flags:
        return _("The meter shows no number. Check the probes, the signal and the range.")
    return None
