"""The demo: a simulated radio with a hidden fault, a simulated meter, and a throw-away logbook."""

import contextlib
import random
import tempfile
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fieldkit.catalog import Catalog, Measure
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.logbook.kinds import Observation
from fieldkit.quantities import format_value
from fieldkit.reliability.wear import USUAL_LEVEL, value_at
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.jobs import LoggedJob
from fieldkit.workbench.simulated_unit import SimulatedUnit
from fieldkit.workbench.units import Arrival, arrive, log_reading
from fieldkit.workbench.work import find_work

CATALOG, UNIT, METER = "field-radio", "DEMO-001", "scpi-34401a"
INSPECTIONS = 6
# In periods: the next inspection is a little overdue.
PRESENT = INSPECTIONS + 1.08
# Per parameter in turn, the periods that it takes to reach its level. The first has just got
# there, the second was serviced two inspections ago, and the others have a way to go.
_LIVES = (6.6, 4.6, 11, 17, 26, 13)


def _value(measure: Measure, index: int, level: float, periods: float) -> float:
    life = _LIVES[index] if index < len(_LIVES) else 10 + index
    age = periods - 5 if life < 5 < periods else periods
    scatter = random.Random(f"{index} {periods}").uniform(-0.2, 0.2)
    worn = min(level * (age + scatter) / life, (1 + level) / 2)
    values = (value_at(measure, worn, rising=rising) for rising in (False, True))
    value = next(v for v in values if v is not None and v != measure.nominal)
    span = abs(value - (measure.nominal or 0)) / worn
    # As few digits as a meter would show, while they still resolve the wear.
    shown = (float(f"{value:.{digits}g}") for digits in range(4, 18))
    return next(number for number in shown if abs(number - value) <= span * level / 200)


def _values(catalog: Catalog, periods: float) -> dict[str, float]:
    worn = [s for s in catalog.subsystems if s.parameter]
    return {
        check.id: _value(check.measure, index, subsystem.service_level or USUAL_LEVEL, periods)
        for index, subsystem in enumerate(worn)
        if (check := catalog.check[str(subsystem.parameter)]).measure
    }


def present_values(catalog: Catalog) -> dict[str, float]:
    """By check, what each defining parameter of the demo's unit now measures."""
    return _values(catalog, PRESENT)


def seed_history(bench: Workbench, catalog: Catalog, unit: str) -> float:
    """Log the unit's past, unless it has one, and give its present hours."""
    period = catalog.inspection_hours or 1000
    present = float(round(PRESENT * period))
    if not present_values(catalog) or find_work(bench, "inspection", unit=unit, most=1):
        return present
    with bench.logbook.writing():
        for number in range(1, INSPECTIONS + 1):
            day = datetime.now(UTC) - timedelta(days=60 * (PRESENT - number))
            arrival = Arrival(catalog, unit, number * period)
            inspection = start_inspection(bench, arrival, day.isoformat(timespec="microseconds"))
            values = _values(catalog, number)
            while not inspection.ended:
                if (check := inspection.check) and check.measure:
                    inspection.accept(Observation(values[check.id], check.measure.unit))
                else:
                    inspection.answer("done")
        log_reading(bench, Arrival(catalog, unit, present))
    return present


@contextlib.contextmanager
def throw_away_bench(
    owner: Workbench, catalog_id: str
) -> Iterator[tuple[Workbench, Catalog, SimulatedMeter]]:
    """An empty workbench with its owner's settings, and a simulated meter attached to it."""
    with (
        tempfile.TemporaryDirectory(prefix="fieldkit-demo-", ignore_cleanup_errors=True) as folder,
        SimulatedMeter(METER) as meter,
        contextlib.closing(Workbench(Path(folder))) as bench,
    ):
        bench.settings = owner.settings
        bench.remember(equipment=catalog_id)
        bench.meters.attach(METER, meter.port)
        yield bench, find_catalog(bench, catalog_id), meter


def checked_fault(fault: str, known: Sequence[str]) -> str:
    if fault not in known:
        words = {"kind": "subsystem", "name": fault, "hint": suggestion(fault, known)}
        raise FieldkitError(_('there is no {kind} "{name}". {hint}', **words))
    return fault


@contextlib.contextmanager
def demo_bench(owner: Workbench, fault: str | None = None) -> Iterator[tuple[Workbench, Arrival]]:
    """A workbench that is thrown away afterwards, and the demo's unit arriving on it."""
    with throw_away_bench(owner, CATALOG) as (bench, catalog, meter):
        fault = fault or random.choice([s.id for s in catalog.subsystems if not s.swap])
        fault = checked_fault(fault, [*catalog.subsystem, *catalog.fault])
        hours = seed_history(bench, catalog, UNIT)
        bench.simulated = SimulatedUnit(catalog, fault, meter, present_values(catalog))
        bench.meters.on_watch = bench.simulated.probe
        yield bench, arrive(bench, catalog, UNIT, hours, bench.settings.technician)


def answer_truthfully(work: LoggedJob, unit: SimulatedUnit, seconds: float) -> None:
    """Answer a job's step as the unit behaves. The meter may take `seconds` to settle."""
    if (check := work.check) and work.bench.meters.serves(check):
        work.accept(work.bench.meters.capture(check, seconds))
    elif check and check.measure:
        work.answer(format_value(unit.value(check), check.measure.unit))
    elif work.step.kind == "replace":
        work.answer("done")
    else:
        work.answer("pass" if unit.passes(check) else "fail")
