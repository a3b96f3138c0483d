"""What a unit says about itself, and what the drivers of such equipment share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from fieldkit.catalog.report import MODBUS, VOCABULARIES, field_named
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.instruments.driver import Driver, MeterOptions
from fieldkit.instruments.links.base import ByteLink
from fieldkit.instruments.reading import Reading

LONGEST_REPLY = 8192
ALARMS = "alarms"
"""What catalogs call some Modbus bits whose settings give them no name."""


@dataclass(frozen=True)
class Report(Reading):
    """One whole report. As a reading, it has the value of one of its fields."""

    fields: Mapping[str, str] = field(default_factory=dict)
    """As they were sent."""
    values: Mapping[str, float | None] = field(default_factory=dict)
    """The fields that are numbers, in base units. None for one that holds no measurement."""
    mask: int = -1
    """The bits that were read."""
    codes: tuple[str, ...] | None = None
    """None if this report does not speak of codes."""
    stored: tuple[str, ...] = ()
    """Those of the codes that may be of a fault which is over."""
    partial: bool = False
    """Some codes may be missing."""

    def reading_of(self, name: str, quantity: str) -> Self:
        kind, value = Reading.setting(quantity), self.values[name]
        flags = frozenset(["invalid"] * (value is None))
        shown = replace(self, value=value, unit=kind.unit, mode=kind.mode, flags=flags)
        return replace(shown, function=quantity)

    def as_data(self) -> dict[str, Any]:
        data = super().as_data() | ({"fields": dict(self.fields)} if self.fields else {})
        return data | ({} if self.codes is None else {"codes": [*self.codes]})


class ReportDriver(Driver):
    """For equipment that reports on itself. It has no probes, so it serves no ordinary check."""

    quantities = frozenset()
    settings = ("field",)
    usual_field: ClassVar[str]

    def __init__(self, port: ByteLink, options: MeterOptions) -> None:
        super().__init__(port, options)
        self.field = str(own_field(type(self), options))

    def reports(self) -> list[Report]:
        """The next reports, or a `MeterFault` after the time-out."""
        raise NotImplementedError

    def read(self) -> list[Reading]:
        quantity = VOCABULARIES[self.id].quantities[self.field]
        having = (report for report in self.reports() if self.field in report.values)
        return [report.reading_of(self.field, quantity) for report in having]


def modbus_mask(options: MeterOptions) -> int:
    """The bits that a Modbus profile reads; none of a value that is scaled or is not whole."""
    if options.function <= 2:
        return 1
    whole = options.scale == 1 and options.overload is None and options.type != "float32"
    return (options.mask or -1) & (0xFFFF if "16" in options.type else 0xFFFFFFFF) if whole else 0


def own_field(driver: type[Driver], options: MeterOptions) -> str | None:
    """The field that is shown of a unit's own report; None for a meter."""
    if issubclass(driver, ReportDriver):
        return field_named(driver.id, options.field or "") or driver.usual_field
    if options.field:
        return field_named(MODBUS, options.field)
    return ALARMS if options.mask or options.function <= 2 else None


def settings_mistake(driver: type[Driver], options: MeterOptions) -> tuple[str, str] | None:
    """The setting of a unit's own report that is wrong, if one is, and the remedy."""
    if options.field and not field_named(driver.id, options.field):
        return "field", suggestion(options.field, VOCABULARIES[driver.id].quantities)
    if options.mask and options.mask != modbus_mask(options):
        return "mask", _("It must fit within a whole-number register with no scale or overload.")
    return None
