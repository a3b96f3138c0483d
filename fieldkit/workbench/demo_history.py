"""Made-up past inspections for the demo's unit, so that one is due and a trend shows."""

import random
from datetime import UTC, datetime, timedelta

from fieldkit.catalog import Catalog, Measure
from fieldkit.logbook.record import Record
from fieldkit.reliability.wear import USUAL_LEVEL, value_at
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.fleet.arrival import Arrival
from fieldkit.workbench.inspection.history import list_rounds
from fieldkit.workbench.inspection.start import start_round
from fieldkit.workbench.observation import Observation

ROUNDS = 6
# In periods: the next inspection is a little overdue.
PRESENT = ROUNDS + 1.08
# Per parameter in turn, the periods that it takes to reach its level. The first has just got
# there, the second was serviced two rounds ago, and the others have a way to go.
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
    if not present_values(catalog) or list_rounds(bench, catalog.id, unit, most=1):
        return present
    with bench.logbook.writing():
        for number in range(1, ROUNDS + 1):
            day = datetime.now(UTC) - timedelta(days=60 * (PRESENT - number))
            arrival = Arrival(catalog, unit, number * period, "Demo")
            walk = start_round(bench, arrival, day.isoformat(timespec="microseconds"))
            values = _values(catalog, number)
            while (step := walk.step)["kind"] != "end":
                if step["kind"] == "service":
                    walk.answer("done")
                elif measure := catalog.check[step["id"]].measure:
                    walk.accept(Observation(values[step["id"]], measure.unit))
        reading = Record.event("reading", {"hours": present}, catalog=catalog.id, unit=unit)
        bench.logbook.add(reading)
    return present
