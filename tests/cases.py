"""A small catalog with every kind of check, for the tests of cases."""

from tests.support import make_catalog

VOLTS = {"quantity": "dc-voltage", "min": 4.75, "max": 5.25}


def rig(*more_checks, **keys):
    subsystems = [
        {"id": "supply", "name": {"uk": "Живлення"}, "inputs": []},
        {"id": "sum", "inputs": ["supply"]},
        {"id": "amp", "inputs": ["sum"]},
    ]
    drop = {"quantity": "dc-voltage", "min": -0.5, "max": 0.1, "relative_to": "rail"}
    checks = [
        {"id": "rail", "at": "supply", "measure": VOLTS},
        {"id": "drop", "at": "sum", "measure": drop},
        {"id": "coil", "at": "amp", "measure": {"quantity": "resistance", "max": 10}},
        {"id": "tone", "at": "amp"},
        {
            "id": "blinks",
            "at": "sum",
            "outcomes": ["steady", "two", "3"],
            "outcome_names": {"two": {"uk": "двічі"}},
        },
        *({"id": name, "at": "amp", "measure": VOLTS} for name in more_checks),
    ]
    return make_catalog(
        format=2,
        subsystem=[{"failure_rate": 10.0, "repair_minutes": 10, **s} for s in subsystems],
        check=[{"minutes": 1, **check} for check in checks],
        fault=[{"id": "amp-short", "subsystem": "amp", "share": 0.5}],
        symptom=[{"id": "silent", "causes": ["amp"]}, {"id": "hum", "causes": ["supply"]}],
        **keys,
    )
