"""The register of meters, as people save it."""

import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit.errors import FieldkitError
from fieldkit.instruments.meters_file import load_meters
from fieldkit.workbench.meter_registry import MeterRegistry
from tests.support import chain

ENTRY = '[[meter]]\nname = "red"\nmodel = "UT61E"\nport = "COM3"\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_register_as_windows_saves_it(home, encoding):
    home.mkdir()
    text = ENTRY.replace("red", "червоний") + "calibration_due = 2027-03-31\nserial = 123\n"
    (home / "meters.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (meter,) = load_meters(home)
    assert (meter.name, meter.serial) == ("червоний", "123")
    assert meter.calibration_due == datetime.date(2027, 3, 31)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[[meter", "not valid TOML"),
        ("format = 2", "newer format"),
        ("meter = 3", r"only \[\[meter\]\] tables"),
        (ENTRY + 'serail = "1"', 'meter 1: "serail" is not a known key. Did you mean "serial"'),
        (ENTRY + ENTRY, "meter 2: There is a meter"),
        (ENTRY + "settings = { baud = 1 }", "baud: must be at least 50"),
        (ENTRY.replace("COM3", "loop://"), "is not a port"),
        (ENTRY.replace("UT61E", "UT61Z+"), "not a meter or protocol"),
        (ENTRY.replace("UT61E", "modbus-rtu"), "Say what this meter measures"),
    ],
)
def test_a_broken_register_is_named_and_stops_no_job(bench, home, text, reason):
    home.mkdir()
    (home / "meters.toml").write_text(text)
    with pytest.raises(FieldkitError, match=reason):
        MeterRegistry(home).survey()
    check = chain().checks[0]
    bench.meters.watch(check)
    assert not bench.meters.serves(check) and "meters.toml" in bench.meters.view().message


KEYS = "name model port usb serial accuracy calibration_due serves settings settings.baud x"
VALUES = [
    "1",
    "nan",
    "true",
    '""',
    '"a=b"',
    '"UT61E"',
    "[1, []]",
    "{ a = 1 }",
    "2020-01-01T00:00:00",
]


@given(st.dictionaries(st.sampled_from(KEYS.split()), st.sampled_from(VALUES)))
def test_any_register_ends_in_meters_or_a_refusal(home, changes):
    home.mkdir(exist_ok=True)
    entry = {"name": '"red"', "model": '"UT61E"', "port": '"COM3"', **changes}
    lines = "".join(f"{key} = {value}\n" for key, value in entry.items())
    (home / "meters.toml").write_text("[[meter]]\n" + lines)
    try:
        assert len(load_meters(home)) == 1
    except FieldkitError as error:
        assert "meters.toml" in str(error)
