"""The meter models that can be named, and the protocol and settings of each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from pydantic import ValidationError

from fieldkit.catalog.mistakes import schema_mistakes
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.driver import Driver, MeterOptions
from fieldkit.instruments.links.base import LineSettings
from fieldkit.instruments.protocols import PROTOCOLS
from fieldkit.instruments.report import own_field, settings_mistake
from fieldkit.quantities import QUANTITIES
from fieldkit.text import shortened

# Protocol, makers, models, and what these models do differently.
_FAMILIES: list[tuple[str, str, str, dict[str, Any]]] = [
    ("scpi-34401a", "HP/Agilent/Keysight", "34401A", {}),
    ("scpi-lan", "Keysight/Agilent", "34460A 34461A 34465A 34470A", {}),
    ("scpi-lan", "Siglent", "SDM3045X SDM3055 SDM3065X", {}),
    ("scpi-owon-xdm", "OWON", "XDM1041 XDM1241 XDM2041", {}),
    ("scpi-scope", "Rigol", "DS1000Z DS1054Z DS1104Z", {}),
    ("fluke-28x", "Fluke", "287 289", {}),
    ("fluke-18x", "Fluke", "187 189", {}),
    ("fluke-18x", "Fluke", "87-IV 89-IV", {"dtr": False}),
    (
        "keysight-u12xx",
        "Keysight/Agilent",
        "U1231A U1232A U1233A U1241A U1241B U1241C U1242A U1242B U1242C U1251A U1251B U1252A "
        "U1252B U1253A U1253B U1271A U1272A U1273A U1281A U1282A",
        {},
    ),
    ("uni-t-abcd", "UNI-T", "UT61B+ UT61D+ UT61E+ UT161B UT161D UT161E", {"ranges": "ut61"}),
    ("uni-t-abcd", "UNI-T", "UT60BT", {"ranges": "ut60bt"}),
    ("owon-ble", "OWON", "B35T+ B41T+ OW18E CM2100B", {}),
    ("zotek-ble", "Aneng", "AN9002", {}),
    ("zotek-ble", "ZOYI/BSIDE/Zotek", "ZT-300AB ZT-5B", {}),
    ("brymen-bm25x", "Brymen", "BM251 BM251s BM252 BM252s BM255 BM255s BM257 BM257s", {}),
    ("brymen-bm86x", "Brymen", "BM867 BM867s BM869 BM869s", {}),
    ("eevblog-121gw", "EEVblog", "121GW", {}),
    ("fs9721", "UNI-T", "UT60A", {}),
    ("fs9721", "UNI-T", "UT60E", {"user_bits": "- - - degC"}),
    ("fs9721", "Voltcraft", "VC-820", {}),
    ("fs9721", "Voltcraft", "VC-840", {"user_bits": "- - - degC"}),
    ("fs9721", "Tenma", "72-7745", {"user_bits": "- - - degC"}),
    ("fs9721", "PeakTech", "3330", {"user_bits": "- degC degF -"}),
    ("fs9721", "PCE", "PCE-DM32", {"user_bits": "- degC degF -"}),
    ("fs9721", "TekPower", "TP4000ZC", {"user_bits": "- degC - -"}),
    ("fs9721", "Digitek", "DT4000ZC", {"user_bits": "- degC - -"}),
    ("fs9721", "V&A", "VA18B", {"user_bits": "- - degC -"}),
    ("fs9721", "V&A", "VA40B", {"user_bits": "min - degC max"}),
    ("fs9721", "Mastech", "MS8250B", {}),
    ("fs9721", "Tecpel", "DMM-8061", {"user_bits": "- - - degC"}),
    ("fs9721", "HoldPeak", "HP-90EPC", {}),
    ("es51922", "UNI-T", "UT61E", {}),
    ("es51922", "Wintex", "TD2200", {}),
    ("fs9922", "UNI-T", "UT61B UT61C UT61D", {}),
    ("fs9922", "Voltcraft", "VC-830", {"user_bits": "diode - - -"}),
    ("fs9922", "PeakTech", "2025", {}),
    ("fs9922", "GW Instek", "GDM-397", {}),
    ("fs9922", "SparkFun", "70C", {}),
    ("fs9922", "Vichy", "VC99", {}),
    ("fs9922", "Digitech", "QM1537", {}),
    ("metex14", "Mastech", "MAS-345", {"baud": 600}),
    ("metex14", "RadioShack", "22-805", {"baud": 600}),
    ("metex14", "RadioShack", "22-168", {}),
    ("metex14", "Metex/Voltcraft", "ME-11 ME-31 ME-32 ME-42", {"baud": 600}),
    ("metex14", "Metex/Voltcraft", "M-3640D M-3650D M-3660D M-4650CR", {}),
    ("metex14", "Metex/Voltcraft", "M-3830D M-3840D M-3850D", {"records": 4}),
    ("metex14", "Metex/Voltcraft", "ME-21 ME-22 ME-22T", {"baud": 2400}),
    ("metex14", "Metex/Voltcraft", "M-3850M M-3860M M-4660A", {"baud": 9600, "records": 4}),
    ("metex14", "PeakTech", "3410", {"baud": 600}),
    ("metex14", "PeakTech", "4370", {}),
    ("metex14", "PeakTech", "4390", {"baud": 9600, "records": 4}),
    ("ve-direct", "Victron", "BlueSolar SmartSolar BMV-700 BMV-702", {}),
    ("megatec-q1", "Megatec", "UPS", {}),
    ("elm327", "ELM327", "OBD-II", {}),
]


_LINE_SETTINGS = (*LineSettings._fields, "timeout", "update")


@dataclass(frozen=True)
class MeterModel:
    name: str
    driver: type[Driver]
    options: MeterOptions

    @property
    def line(self) -> LineSettings:
        changes = self.options.model_dump(include=set(LineSettings._fields), exclude_none=True)
        return self.driver.line._replace(**changes)

    @property
    def update(self) -> float:
        """Seconds for which it may repeat one conversion."""
        return self.driver.update if self.options.update is None else self.options.update

    @property
    def reports(self) -> bool:
        """Whether it is equipment that reports on itself, and so has no probes."""
        return own_field(self.driver, self.options) is not None

    @property
    def quantities(self) -> frozenset[str]:
        if self.reports:
            return frozenset()
        profiled = self.options.quantity
        return frozenset([profiled]) if profiled else self.driver.quantities


@lru_cache(maxsize=1024)
def _folded(name: str) -> str:
    """A plus sign stays: the UT61E+ is another meter than the UT61E."""
    return re.sub(r"[\s_-]", "", name).casefold()


@cache
def _known() -> dict[str, tuple[str, str, dict[str, Any]]]:
    known: dict[str, tuple[str, str, dict[str, Any]]] = {id: (id, id, {}) for id in PROTOCOLS}
    for protocol, makers, models, settings in _FAMILIES:
        for model in models.split():
            spellings = [f"{maker} {model}" for maker in makers.split("/")]
            for spelling in (*spellings, model):
                known[spelling] = (spellings[0], protocol, settings)
    return known


def models_by_protocol() -> dict[str, list[str]]:
    known = dict.fromkeys((protocol, title) for title, protocol, _settings in _known().values())
    return {id: [title for each, title in known if each == id != title] for id in PROTOCOLS}


def find_model(name: str, settings: Mapping[str, Any] | None = None) -> MeterModel:
    """A protocol id or a model, in any letter case, with the user's settings over its own."""
    known = _known()
    spelling = next((each for each in known if _folded(each) == _folded(name)), None)
    if spelling is None:
        raise FieldkitError(
            _(
                '"{name}" is not a meter or protocol that fieldkit knows. {hint} '
                "`fieldkit meters models` lists them.",
                name=shortened(name),
                hint="" if "+" in name else suggestion(name, known),
            )
        )
    title, protocol, own = known[spelling]
    return MeterModel(
        title, PROTOCOLS[protocol], _options(PROTOCOLS[protocol], {**own, **(settings or {})})
    )


def _options(driver: type[Driver], settings: dict[str, Any]) -> MeterOptions:
    allowed = (*_LINE_SETTINGS, *driver.settings)
    for key, value in settings.items():
        if key not in allowed:
            raise FieldkitError(
                _(
                    '{protocol} has no setting "{key}". {hint}',
                    protocol=driver.id,
                    key=shortened(key),
                    hint=suggestion(key, allowed),
                )
            )
        if isinstance(value, str) and key != "user_bits":
            cased = value.upper() if key == "format" else value.lower()
            settings[key] = cased.strip().replace(",", ".")
    try:
        options = MeterOptions(**settings)
    except ValidationError as error:
        place, reason = next(schema_mistakes(MeterOptions, error))
        key = str(place[0])
    else:
        if options.quantity is not None and options.quantity not in QUANTITIES:
            key, reason = "quantity", suggestion(options.quantity, QUANTITIES)
        elif mistake := settings_mistake(driver, options):
            key, reason = mistake
        else:
            return options
    raise FieldkitError(_("Setting {key}: {reason}", key=key, reason=reason))
