"""Helpers shared by the tests."""

from pathlib import Path

import pytest

from fieldkit.catalog import parse_catalog
from tests.toml_text import toml_text

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A path in the reference folder beside the checkout; skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs other people's data, which is not in the project: ../shared/{relative}")
    return path


def make_catalog(**keys):
    """A catalog from its TOML keys; `format` and `id` may be left out."""
    return parse_catalog(toml_text({"format": 1, "id": "rig", **keys}))


def chain(count=4, **keys):
    """A catalog whose subsystems s0, s1, ... feed one another in turn, with a check at each."""
    names = [f"s{index}" for index in range(count)]
    subsystems = [
        {"id": name, "failure_rate": 10.0, "repair_minutes": 10, "inputs": names[:index][-1:]}
        for index, name in enumerate(names)
    ]
    measure = {"quantity": "dc-voltage", "min": 4.75, "max": 5.25, "nominal": 5.0}
    checks = [{"id": f"at-{name}", "at": name, "minutes": 3, "measure": measure} for name in names]
    return make_catalog(**{"subsystem": subsystems, "check": checks, **keys})
