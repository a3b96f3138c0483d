"""The details of a registered meter, and `meters.toml`, the file that keeps them."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from fieldkit.catalog.measure import Measure
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.files import make_folder, write_atomic
from fieldkit.i18n import _
from fieldkit.instruments.links.ports import port_name
from fieldkit.instruments.models import MeterModel, find_model
from fieldkit.instruments.reading import Reading
from fieldkit.settings import own_toml
from fieldkit.text import shortened

FORMAT = 1


class Accuracy(NamedTuple):
    """As data sheets give it: a share of the reading, plus counts of the last digit."""

    percent: float
    counts: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        tidy = re.sub(r"\s|±|\+/-|[()]", "", text).replace(",", ".")
        pattern = r"([0-9]{1,2}|[0-9]{0,2}\.[0-9]{1,4})%?(?:\+([0-9]{1,4})(?:d|digits?|counts?)?)?"
        if match := re.fullmatch(pattern, tidy, re.I):
            return cls(float(match[1]), int(match[2] or 0))
        raise FieldkitError(
            _(
                '"{text}" is not an accuracy. Type per cent and counts, like 0.5% + 2.',
                text=shortened(text),
            )
        )

    def __str__(self) -> str:
        return f"{self.percent:g}%" + (f" + {self.counts}" if self.counts else "")

    def marginal(self, reading: Reading, measure: Measure) -> bool:
        """Whether the true value could lie on the other side of a limit."""
        if reading.value is None:
            return False
        error = abs(reading.value) * self.percent / 100 + self.counts * reading.count
        limits = [limit for limit in (measure.min, measure.max) if limit is not None]
        return any(abs(reading.value - limit) <= error * (1 + 1e-9) for limit in limits)


def parse_due(text: str) -> datetime.date:
    """A calibration date. A spelling like 03/04/2027 is refused, since it can mean two days."""
    for spelling in ("%Y-%m-%d", "%d.%m.%Y", "%Y.%m.%d", "%Y/%m/%d"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text.strip(), spelling).date()
    raise FieldkitError(
        _('"{text}" is not a clear date. Type it like 2027-03-31.', text=shortened(text))
    )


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
        """The meter that a person typed or saved. A wrong detail raises `FieldkitError`."""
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
        if not (meter.kind.quantities or meter.kind.reports):
            raise FieldkitError(_("Say what this meter measures, as in quantity=dc-voltage."))
        return meter

    @cached_property
    def kind(self) -> MeterModel:
        return find_model(self.model, self.settings)

    @property
    def overdue(self) -> bool:
        return self.calibration_due is not None and self.calibration_due < datetime.date.today()

    def as_entry(self) -> dict[str, Any]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}

    def as_data(self) -> dict[str, Any]:
        """The details that are logged with each of its readings."""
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
