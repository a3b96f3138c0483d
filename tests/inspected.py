"""Equipment with defining parameters, and rounds walked on it."""

from fieldkit.workbench.inspection import begin_round
from fieldkit.workbench.units import arrive
from tests.support import make_catalog


def worn_rig(**keys):
    """A round goes `cell`, `rail`, by their rates. Each wears by 10% for every 0.1 V from 10 V."""
    measure = {"quantity": "dc-voltage", "min": 9.0, "max": 11.0, "nominal": 10.0}
    subsystems = [
        {"id": "rail", "failure_rate": 10.0, "parameter": "rail-v", "service": "Trim [R12]."},
        {"id": "cell", "failure_rate": 90.0, "parameter": "cell-v", "service_level": 0.7},
        {"id": "case", "failure_rate": 1.0},
    ]
    checks = [
        {"id": f"{name}-v", "at": name, "minutes": 2, "measure": measure}
        for name in ("rail", "cell")
    ]
    subsystems = [subsystem | {"repair_minutes": 5} for subsystem in subsystems]
    return make_catalog(
        **{"inspection_hours": 100, "subsystem": subsystems, "check": checks} | keys
    )


RIG = worn_rig()


def inspect(bench, hours, *answers, unit="A1", catalog=RIG, **arrival):
    walk = begin_round(bench, arrive(bench, catalog, unit, hours, "Olha", **arrival))
    for answer in answers:
        walk.answer(str(answer))
    return walk
