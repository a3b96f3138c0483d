"""Equipment with defining parameters, and inspections made on it."""

from fieldkit.workbench.inspection import resume_inspection, start_inspection
from fieldkit.workbench.units import arrive
from fieldkit.workbench.work import open_work
from tests.support import make_catalog


def worn_rig(**keys):
    """An inspection goes `cell`, `rail`, by their rates. Each wears 10% per 0.1 V from 10 V."""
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
    arrived = arrive(bench, catalog, unit, hours, "Olha", **arrival)
    left = open_work(bench, "inspection", catalog.id, unit, arrived.hours)
    if left and left[0].resumes_by_itself:
        walk = resume_inspection(bench, left[0].summary.id)
    else:
        walk = start_inspection(bench, arrived)
    for answer in answers:
        walk.answer(str(answer))
    return walk
