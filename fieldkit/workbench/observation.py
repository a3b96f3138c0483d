"""A reading as the logbook keeps it, whether it was typed or taken from a meter."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Observation:
    value: float | None
    """In base units; None is an overload."""
    unit: str
    typed: str | None = None
    """What the technician typed, if no meter was read."""
    raw: str | None = None
    """The meter's bytes, in hex."""
    instrument: Mapping[str, Any] | None = None
    """The registered meter: its name, protocol, serial number, accuracy and calibration date."""
    marginal: bool = False
    """Within the meter's accuracy of a limit."""
    overdue: bool = False
    """The meter was past its calibration date."""

    def as_data(self) -> dict[str, Any]:
        return {key: item for key, item in asdict(self).items() if item or key in ("value", "unit")}
