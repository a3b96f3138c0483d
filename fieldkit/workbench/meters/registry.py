"""The registered meters of this laptop."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import make_folder, write_atomic
from fieldkit.i18n import _
from fieldkit.instruments.calibration import Accuracy, parse_due
from fieldkit.instruments.discovery import PortInfo, find_adapter, list_ports, usb_identity
from fieldkit.instruments.faults import MeterFault
from fieldkit.instruments.models import Model, find_model
from fieldkit.instruments.port import port_name
from fieldkit.settings import own_toml

FORMAT = 1


@dataclass(frozen=True)
class Meter:
    name: str
    model: str
    port: str
    usb: str = ""
    serial: str = ""
    accuracy: str = ""
    calibration_due: datetime.date | None = None
    serves: tuple[str, ...] = ()
    """Ids of checks, of a catalog's instruments or of quantities; if empty, all that it can."""
    settings: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, entry: Mapping[str, Any]) -> Self:
        """From what a person typed or saved."""
        known = [each.name for each in fields(cls)]
        for key in entry.keys() - known:
            hint = suggestion(key, known)
            raise FieldkitError(_('"{key}" is not a known key. {hint}', key=key, hint=hint))
        values = {key: _text(key, entry.get(key, "")) for key in known[:-2]}
        for key in ("name", "model", "port"):
            if not values[key]:
                raise FieldkitError(_("A meter needs its {key}.", key=key))
        serves, settings = entry.get("serves", ()), entry.get("settings", {})
        serves = serves if isinstance(serves, list | tuple) else _text("serves", serves).split(",")
        if not isinstance(settings, dict):
            settings = parse_settings(_text("settings", settings))
        meter = cls(
            values["name"],
            find_model(values["model"], settings).name,
            port_name(values["port"]),
            values["usb"],
            values["serial"],
            str(Accuracy.parse(values["accuracy"])) if values["accuracy"] else "",
            parse_due(values["calibration_due"]) if values["calibration_due"] else None,
            tuple(filter(None, (_text("serves", each) for each in serves))),
            settings,
        )
        if not meter.kind.quantities:
            raise FieldkitError(_("Say what this meter measures, as in quantity=dc-voltage."))
        return meter

    @cached_property
    def kind(self) -> Model:
        return find_model(self.model, self.settings)

    @property
    def overdue(self) -> bool:
        return self.calibration_due is not None and self.calibration_due < datetime.date.today()

    def as_entry(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}

    def as_data(self) -> dict[str, Any]:
        """What a reading's record keeps of it."""
        data = {"name": self.name, "model": self.model, "protocol": self.kind.driver.id}
        due = self.calibration_due.isoformat() if self.calibration_due else ""
        more = {"serial": self.serial, "accuracy": self.accuracy, "calibration_due": due}
        return data | {key: value for key, value in more.items() if value}


def _text(key: str, value: object) -> str:
    if isinstance(value, list | dict | bool) or len(str(value)) > 1000:
        raise FieldkitError(_("{key} must be a short text in quotes.", key=key))
    return str(value).strip()


def parse_settings(text: str) -> dict[str, str]:
    """Settings as typed: `baud=9600 format=7E2`."""
    lead, *parts = re.split(r"(?:^|[\s,;]+)(\w+) ?= ?", text.strip())
    if lead:
        raise FieldkitError(_('Type settings as key=value, not "{text}".', text=lead[:60]))
    return {key.lower(): value for key, value in zip(parts[::2], parts[1::2], strict=True)}


def load_meters(home: Path) -> list[Meter]:
    path = home / "meters.toml"
    content = own_toml(path)
    entries = content.pop("meter", [])
    if str(content.pop("format", FORMAT)) != str(FORMAT):
        raise FieldkitError(_("{path} is of a newer format. Update fieldkit.", path=path))
    if content or not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
        raise FieldkitError(_("{path} may hold only [[meter]] tables. Mend it.", path=path))
    meters: dict[str, Meter] = {}
    for number, entry in enumerate(entries, 1):
        try:
            meter = Meter.checked(entry)
            if meters.setdefault(meter.name.casefold(), meter) is not meter:
                raise name_taken(meter.name)
        except FieldkitError as error:
            raise FieldkitError(
                _("{path}, meter {number}: {reason}", path=path, number=number, reason=error)
            ) from error
    return list(meters.values())


def name_taken(name: str) -> FieldkitError:
    return FieldkitError(_('There is a meter "{name}" already. Choose another name.', name=name))


def save_meters(home: Path, meters: Iterable[Meter]) -> None:
    import tomlkit

    entries = [meter.as_entry() for meter in meters]
    content = tomlkit.dumps({"format": FORMAT, "meter": entries})
    write_atomic(make_folder(home) / "meters.toml", content.encode(errors="replace"))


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

    @staticmethod
    def headers() -> list[str]:
        return [_("Meter"), _("Model"), _("Port"), _("Calibration due"), _("State")]

    @property
    def cells(self) -> list[str]:
        meter = self.meter
        due = str(meter.calibration_due or "")
        return [meter.name, meter.model, self.port or meter.port, due, self.words]


class Survey(NamedTuple):
    ports: list[PortInfo]
    meters: list[MeterState]


class MeterShelf:
    def __init__(self, home: Path) -> None:
        self._home = home
        self.trouble = ""
        """Why the register could not be read when it was last needed."""

    def all(self) -> list[Meter]:
        return load_meters(self._home)

    @property
    def usable(self) -> list[Meter]:
        """A broken register must not stop a job: its readings can be typed."""
        try:
            meters, self.trouble = self.all(), ""
        except FieldkitError as error:
            meters, self.trouble = [], str(error)
        return meters

    def get(self, name: str) -> Meter | None:
        return next((m for m in self.all() if m.name.casefold() == name.strip().casefold()), None)

    def named(self, name: str | None) -> Meter:
        """The name may be left out where there is only one."""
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
    ) -> tuple[Model, str]:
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
        """Register a meter, or change the given keys of one. A port brings its adapter."""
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
    return MeterShelf(home).survey()
