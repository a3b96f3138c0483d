"""What a check may name in a unit's report on itself: a field, a bit or a code.

These are names only. What is sent, and to which port, is never a catalog's to say.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from fieldkit.catalog.fields import Flag, Id, TomlTable
from fieldkit.catalog.mistakes import Location, Mistake
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.text import shortened

MODBUS = "modbus-rtu"
MOST_BITS = 32


class Vocabulary(NamedTuple):
    """The names in one protocol's reports."""

    quantities: Mapping[str, str]
    """By field, what it measures."""
    bit_fields: Mapping[str, int] = {}
    """How many bits each field of bits has. A bit's bare number refers to the first."""
    bits: Mapping[str, tuple[str, int]] = {}
    """By name, a bit's field and its number."""
    code: str = ""
    """The pattern of its codes, if it has any."""
    code_example: str = ""


def _each(names: str, quantity: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), quantity)


def _bits(field: str, names: str) -> dict[str, tuple[str, int]]:
    """`names` begins at bit 0."""
    return {name: (field, bit) for bit, name in enumerate(names.split())}


VOCABULARIES = {
    "ve-direct": Vocabulary(
        _each("V VPV", "dc-voltage")
        | _each("I IL", "dc-current")
        | _each("P PPV", "power")
        | _each("SOC", "percent")
        | _each("TTG CS ERR AR LOAD Alarm Relay", "number")
        | {f"H{number}": "number" for number in range(1, 24)},
        {"AR": 16, "LOAD": 1, "Alarm": 1, "Relay": 1},
        _bits(
            "AR",
            "low_voltage high_voltage low_charge low_starter_voltage high_starter_voltage "
            "low_temperature high_temperature mid_voltage overload ripple",
        )
        | {"load_on": ("LOAD", 0), "alarm_on": ("Alarm", 0), "relay_on": ("Relay", 0)},
        "ERR[1-9][0-9]{0,2}",
        "ERR17",
    ),
    "megatec-q1": Vocabulary(
        _each("input_v fault_v output_v", "ac-voltage")
        | _each("battery_v cell_v", "dc-voltage")
        | {"load_pct": "percent", "input_hz": "frequency", "temp_c": "temperature"}
        | {"bits": "number"},
        {"bits": 8},
        _bits(
            "bits",
            "beeper_on shutting_down test_running standby_type ups_failed bypass battery_low "
            "mains_failed",
        ),
    ),
    "elm327": Vocabulary(
        _each("codes stored pending", "number"), code="[PCBU][0-3][0-9A-F]{3}", code_example="P0301"
    ),
    # Each laptop names these fields itself, in the settings that hold their registers.
    MODBUS: Vocabulary({}),
}


def code_key(code: str) -> str:
    """What the spellings of one code share: `Err 17`, `#17` and `17` are all `ERR17`."""
    key = re.sub(r"[\s#_-]", "", code).upper()
    return re.sub(r"^(?:ERR(?:OR)?)?0*(?=[0-9]+$)", "ERR", key)


def field_named(protocol: str, name: str) -> str | None:
    """The protocol's own spelling of a field; None if it has no such field."""
    if protocol == MODBUS:
        return name.strip().lower()
    known = VOCABULARIES[protocol].quantities
    return next((each for each in known if each.lower() == name.strip().lower()), None)


class ReportItem(TomlTable):
    """Format 2. Where a check's result stands in the unit's report on itself."""

    protocol: str = Field(json_schema_extra={"enum": [*VOCABULARIES]})
    field: Id | None = None
    """Alone, a value that the check's `measure` judges. With `bit`, the field that holds it."""
    bit: Annotated[int, Field(strict=True, ge=0, lt=MOST_BITS)] | Id | None = None
    """A bit's name, or its number from 0 for the lowest. The check fails when it is set."""
    set_passes: Flag = False
    """The reverse: the check passes when the bit is set."""
    code: Id | None = None
    """A fault code, such as P0301. The check fails when the unit reports it."""

    @property
    def own_code(self) -> str | None:
        """The code as the unit's report spells it."""
        return self.code and code_key(self.code)

    @property
    def place(self) -> tuple[str, int | None]:
        """The field, which is empty for a code, and the number of the bit if it names one."""
        words = VOCABULARIES[self.protocol]
        if isinstance(self.bit, str):
            return words.bits[self.bit]
        if self.field:
            return str(field_named(self.protocol, self.field)), self.bit
        return ("", None) if self.code else (next(iter(words.bit_fields)), self.bit)


def _unknown(place: Location, name: str, known: Mapping[str, Any]) -> Mistake:
    words = {"name": shortened(name), "hint": suggestion(name, known)}
    return Mistake(place, _('"{name}" is not known here. {hint}', **words))


def report_mistakes(place: Location, check: dict[str, Any]) -> Iterator[Mistake]:
    """The mistakes in the `report` of a check as TOML gives it, which is at `place`."""
    report, here = check.get("report"), (*place, "report")
    if not isinstance(report, dict) or not isinstance(protocol := report.get("protocol"), str):
        return
    if protocol not in VOCABULARIES:
        yield _unknown((*here, "protocol"), protocol, VOCABULARIES)
        return
    if "outcomes" in check:
        yield Mistake((*place, "outcomes"), _("cannot stand beside report; remove one."))
    if "set_passes" in report and "bit" not in report:
        yield Mistake((*here, "bit"), _("is required with set_passes; add it."))
    named = report.keys() & {"field", "bit", "code"}
    if not named or ("code" in named and len(named) > 1):
        yield Mistake(here, _("needs a field, a bit or a code, and a code stands alone."))
        return
    field = report.get("field")
    if isinstance(field, str) and field_named(protocol, field) is None:
        yield _unknown((*here, "field"), field, VOCABULARIES[protocol].quantities)
    elif named == {"field"}:
        yield from _measured_field((*place, "measure"), protocol, field, check.get("measure"))
    elif "measure" in check:
        yield Mistake((*place, "measure"), _("has no meaning for a bit or a code; remove it."))
    elif "code" in named:
        yield from _code((*here, "code"), protocol, report["code"])
    else:
        yield from _bit(here, protocol, field, report["bit"])


def _measured_field(
    place: Location, protocol: str, field: object, measure: object
) -> Iterator[Mistake]:
    if measure is None:
        yield Mistake(place, _("is required to judge the report's field; add it, or name a bit."))
    elif isinstance(measure, dict) and isinstance(field, str):
        quantity = VOCABULARIES[protocol].quantities.get(str(field_named(protocol, field)))
        if quantity and measure.get("quantity") != quantity:
            words = {"quantity": quantity, "field": field}
            message = _('must be "{quantity}" for the field {field}.', **words)
            yield Mistake((*place, "quantity"), message)


def _code(place: Location, protocol: str, code: object) -> Iterator[Mistake]:
    words = VOCABULARIES[protocol]
    if not words.code:
        yield Mistake(place, _("{protocol} has no codes; name a bit.", protocol=protocol))
    elif isinstance(code, str) and not re.fullmatch(words.code, code_key(code)):
        yield Mistake(place, _('must be a code such as "{example}".', example=words.code_example))


def _bit(report: Location, protocol: str, field: object, bit: object) -> Iterator[Mistake]:
    words, place = VOCABULARIES[protocol], (*report, "bit")
    field = field_named(protocol, field) if isinstance(field, str) else None
    if protocol == MODBUS and not field:
        yield Mistake((*report, "field"), _("is required; add it."))
    elif protocol != MODBUS and not words.bit_fields:
        yield Mistake(place, _("{protocol} has no bits; name a code.", protocol=protocol))
    elif protocol != MODBUS and field and field not in words.bit_fields:
        yield _unknown((*report, "field"), field, words.bit_fields)
    elif isinstance(bit, str) and words.bits:
        fitting = {name: at for name, at in words.bits.items() if field in (None, at[0])}
        if bit not in fitting:
            yield _unknown(place, bit, fitting)
    else:
        count = words.bit_fields.get(field or next(iter(words.bit_fields)), MOST_BITS)
        if type(bit) is not int or not 0 <= bit < count:
            yield Mistake(place, _("must be a whole number from 0 to {most}.", most=count - 1))
