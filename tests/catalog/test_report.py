"""The key `report` of a check: what it may name, and each mistake in it."""

import pytest

from fieldkit.errors import FieldkitError
from tests.support import make_catalog

VOLTS = {"quantity": "dc-voltage", "min": 12}


def with_report(protocol, format=2, measure=None, more=(), **report):
    check = {"id": "c", "at": "s", "minutes": 1, "report": {"protocol": protocol, **report}}
    check |= dict(more) | ({"measure": measure} if measure else {})
    part = {"id": "s", "failure_rate": 1, "repair_minutes": 1}
    return make_catalog(format=format, subsystem=[part], check=[check])


@pytest.mark.parametrize(
    ("protocol", "keys", "place"),
    [
        ("ve-direct", {"field": "vpv", "measure": VOLTS}, ("VPV", None)),
        ("ve-direct", {"bit": "overload"}, ("AR", 8)),
        ("ve-direct", {"bit": 2}, ("AR", 2)),
        ("megatec-q1", {"bit": "ups_failed"}, ("bits", 4)),
        ("megatec-q1", {"bit": "mains_failed"}, ("bits", 7)),
        ("modbus-rtu", {"field": "Alarms", "bit": 31}, ("alarms", 31)),
        ("elm327", {"code": "p0301"}, ("", None)),
    ],
)
def test_what_it_names(protocol, keys, place):
    assert with_report(protocol, **keys).checks[0].report.place == place


@pytest.mark.parametrize(
    ("protocol", "keys", "words"),
    [
        ("vedirect", {"bit": 1}, 'Did you mean "ve-direct"'),
        ("ve-direct", {"bit": 1, "format": 1}, "needs format 2"),
        ("ve-direct", {}, "needs a field, a bit or a code"),
        ("ve-direct", {"code": "17", "bit": 1}, "a code stands alone"),
        ("ve-direct", {"field": "VP", "measure": VOLTS}, 'Did you mean "VPV"'),
        ("ve-direct", {"field": "I", "measure": VOLTS}, 'must be "dc-current"'),
        ("ve-direct", {"field": "V"}, "is required to judge"),
        ("ve-direct", {"field": "V", "bit": 1}, '"V" is not known here'),
        ("ve-direct", {"field": 5, "bit": 1}, "must be text"),
        ("ve-direct", {"bit": 1, "measure": VOLTS}, "no meaning for a bit"),
        ("ve-direct", {"code": "17", "set_passes": True}, "required with set_passes"),
        ("ve-direct", {"code": "0"}, "ERR17"),
        ("ve-direct", {"bit": 1, "more": {"outcomes": ["a", "b"]}}, "beside report"),
        ("megatec-q1", {"bit": 8}, "from 0 to 7"),
        ("megatec-q1", {"bit": True}, "from 0 to 7"),
        ("megatec-q1", {"bit": "ups-failed"}, 'Did you mean "ups_failed"'),
        ("megatec-q1", {"code": "E1"}, "has no codes"),
        ("megatec-q1", {"bit": 1, "send": "S01"}, "not a known key"),
        ("elm327", {"code": "04"}, "P0301"),
        ("elm327", {"bit": 0}, "has no bits"),
        ("modbus-rtu", {"bit": 0}, "is required"),
        ("modbus-rtu", {"field": "a", "bit": "low"}, "from 0 to 31"),
        ("modbus-rtu", {"field": "a", "bit": 0, "register": 4}, "not a known key"),
        ("modbus-rtu", {"field": "a", "bit": 0, "port": "COM1"}, "not a known key"),
    ],
)
def test_a_mistake_is_named(protocol, keys, words):
    with pytest.raises(FieldkitError, match=words):
        with_report(protocol, **keys)
