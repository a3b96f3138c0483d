"""How each kind of number is written."""

from fieldkit import quantities
from fieldkit.i18n import _
from fieldkit.present.tables import NOTHING


def estimate(value: float | None, digits: int = 3) -> str:
    """An uncertain value, with all its significant digits: 10.0."""
    return quantities.figure(value, digits)


def span(low: float | None, high: float | None) -> str:
    """The limits of an estimate."""
    return NOTHING if low is None else f"{estimate(low)}-{estimate(high)}"


def figure(value: float | None, digits: int = 4) -> str:
    """A calculated value, without zeros at the end of its fraction: 10."""
    return quantities.figure(value, digits, trim=True)


def given(value: float) -> str:
    """A value that somebody typed or chose, so it is not rounded."""
    return f"{value:.10g}"


def amount(value: float) -> str:
    """Operating hours, or a count of failures, which has a fraction if they were shared: 2.25."""
    return quantities.hours_text(value)


def minutes(value: float) -> str:
    return f"{value:z.1f}"


def fixed(value: float, decimals: int = 2) -> str:
    """For values that are compared closely, such as the mean minutes of two plans."""
    return f"{value:z.{decimals}f}"


def narrow(value: float) -> str:
    """A value of any size, in at most 8 characters."""
    return f"{value:.1f}" if value < 1e5 else f"{value:.1e}"


def lifetime(hours: float | None, digits: int = 4) -> str:
    """A life or an MTBF, with its unit. None means that it never ends."""
    return _("unlimited") if hours is None else _("{hours} h", hours=figure(hours, digits))


def per_hour(rate: float) -> str:
    return f"{rate:.4g}"


def per_million(rate: float) -> str:
    """A rate per hour, written per 10^6 hours."""
    return figure(rate * 1e6)


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:z.{decimals}%}"


def small_percent(share: float) -> str:
    """To three digits, for a share that may be far below 1%."""
    return f"{figure(100 * share, 3)}%"


def given_percent(share: float) -> str:
    """A confidence or a precision that somebody chose: 90%, 99.9%."""
    return f"{given(100 * share)}%"


def chance(probability: float) -> str:
    return f"{probability:.6f}"


def p_value(p: float) -> str:
    return f"{p:.2g}" if p >= 0.001 else "< 0.001"
