"""The meter registry: adding, changing and removing meters, and finding where they are now."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.discovery import PortInfo, find_adapter, list_ports, usb_identity
from fieldkit.instruments.meters_file import Meter, load_meters, name_taken, save_meters
from fieldkit.instruments.meters_file import parse_settings as parse_settings
from fieldkit.instruments.models import MeterModel, find_model
from fieldkit.instruments.port import MeterFault


class MeterState(NamedTuple):
    meter: Meter
    port: str | None
    """Where it is now; None while it is unplugged."""

    @property
    def ok(self) -> bool:
        return self.port is not None and not self.meter.overdue

    @property
    def words(self) -> str:
        if self.meter.overdue:
            return _("OVERDUE") if self.port else _("OVERDUE, unplugged")
        if self.port and self.port.lower().startswith("socket://"):
            return _("on the network")
        return _("plugged in") if self.port else _("unplugged")


class Survey(NamedTuple):
    ports: list[PortInfo]
    meters: list[MeterState]


class MeterRegistry:
    def __init__(self, home: Path) -> None:
        self._home = home
        self.trouble = ""
        """Why `meters.toml` could not be read when it was last needed."""

    def all(self) -> list[Meter]:
        return load_meters(self._home)

    @property
    def usable(self) -> list[Meter]:
        """All the meters, or none if the file is broken. A job goes on with typed readings."""
        try:
            meters, self.trouble = self.all(), ""
        except FieldkitError as error:
            meters, self.trouble = [], str(error)
        return meters

    def get(self, name: str) -> Meter | None:
        return next((m for m in self.all() if m.name.casefold() == name.strip().casefold()), None)

    def named(self, name: str | None) -> Meter:
        """The meter with this name. The name may be left out if there is only one meter."""
        if name is None:
            if len(meters := self.all()) == 1:
                return meters[0]
            hint = suggestion("", [meter.name for meter in meters])
            raise FieldkitError(_("Name the meter. {hint}", hint=hint))
        if meter := self.get(name):
            return meter
        hint = suggestion(name, [meter.name for meter in self.all()])
        raise FieldkitError(_('No meter "{name}" is registered. {hint}', name=name, hint=hint))

    def resolve(
        self, name: str | None, port: str | None, settings: Mapping[str, str]
    ) -> tuple[MeterModel, str]:
        """How and where to read a registered meter, or a model on a port."""
        if name and port and all(meter.name.casefold() != name.casefold() for meter in self.usable):
            return find_model(name, settings), port
        if name and not self.get(name):
            raise FieldkitError(
                _('No meter "{name}" is registered. For a model, name its port too.', name=name)
            )
        meter = self.named(name)
        return find_model(meter.model, {**meter.settings, **settings}), port or self.locate(meter)

    def save(self, entry: Mapping[str, Any], instead_of: Meter | None = None) -> Meter:
        """Register a meter, or change the given keys of one. With a port, its adapter is noted."""
        meter = Meter.checked({**(instead_of.as_entry() if instead_of else {}), **entry})
        if "port" in entry:
            meter = replace(meter, usb=usb_identity(meter.port) or "")
        if self.get(meter.name) not in (None, instead_of):
            raise name_taken(meter.name)
        meters = [meter if each == instead_of else each for each in self.all()]
        save_meters(self._home, meters if meter in meters else [*meters, meter])
        return meter

    def remove(self, meter: Meter) -> None:
        save_meters(self._home, [each for each in self.all() if each != meter])

    def locate(self, meter: Meter) -> str:
        """The meter's port now. Its old name may have gone to some other device."""
        if not meter.usb:
            return meter.port
        others = [each.usb for each in self.usable if each.usb != meter.usb]
        if name := find_adapter(meter.usb, meter.port, others):
            return name
        raise MeterFault("absent", meter.name)

    def state(self, meter: Meter) -> MeterState:
        try:
            name = self.locate(meter)
        except MeterFault:
            return MeterState(meter, None)
        listed = {port.name.casefold() for port in list_ports()}
        there = os.path.exists(name) if name.startswith("/") else "://" in name  # noqa: PTH110
        there = there or name.removeprefix("\\\\.\\").casefold() in listed
        return MeterState(meter, name if there else None)

    def is_plugged_in(self, meter: Meter) -> bool:
        return self.state(meter).port is not None

    def survey(self) -> Survey:
        return Survey(list_ports(), [self.state(meter) for meter in self.all()])


def survey(home: Path) -> Survey:
    """The ports, and the state of each registered meter. No port is opened."""
    return MeterRegistry(home).survey()
