"""The demo: a simulated radio with a hidden fault, a simulated meter, and a throw-away logbook."""

import contextlib
import random
import tempfile
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path

from fieldkit.catalog import Catalog, Check, Measure
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.scales import ANY_FAILURE
from fieldkit.diagnosis.wiring import wiring_of
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.logbook.kinds import Observation
from fieldkit.quantities import format_value
from fieldkit.reliability.wear import USUAL_LEVEL, value_at
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.inspection import start_inspection
from fieldkit.workbench.units import Arrival, arrive, log_reading
from fieldkit.workbench.work import find_work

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
            arrival = Arrival(catalog, unit, number * period, "Demo")
            inspection = start_inspection(bench, arrival, day.isoformat(timespec="microseconds"))
            values = _values(catalog, number)
            while not inspection.ended:
                if (check := inspection.check) and check.measure:
                    inspection.accept(Observation(values[check.id], check.measure.unit))
                else:
                    inspection.answer("done")
        log_reading(bench, Arrival(catalog, unit, present))
    return present


CATALOG, UNIT, METER = "field-radio", "DEMO-001", "scpi-34401a"


def _good_value(measure: Measure) -> float | None:
    limits = [limit for limit in (measure.min, measure.max) if limit is not None]
    if measure.nominal is not None or not limits:
        return measure.nominal
    return sum(limits) / len(limits)


def _bad_value(measure: Measure, outcome: str) -> float:
    if measure.min is not None and outcome != "high":
        return measure.min - 0.55 * (abs(measure.min) or 1)
    return 1.0 if measure.max is None else measure.max + 4 * (abs(measure.max) or 1)


class SimulatedUnit:
    """Stands in for the equipment: it feeds the meter, and says what eyes and ears would find."""

    def __init__(
        self, catalog: Catalog, fault: str, meter: SimulatedMeter, worn: Mapping[str, float]
    ) -> None:
        """`fault` is a declared fault, or a subsystem that has failed in its ordinary way.

        `worn` holds the present values of the checks that have drifted from nominal.
        """
        self.catalog, self._meter, self._worn = catalog, meter, worn
        self._wiring = wiring = wiring_of(catalog)
        if fault in catalog.subsystem:
            self.title = catalog.subsystem[fault].title
            self._hidden = wiring.ordinary[catalog.links.position[fault]]
        else:
            self.title = catalog.fault[fault].title
            self._hidden = [failure.fault for failure in wiring.failures].index(fault)
        self._row = wiring.healthy

    def follow(self, job: Job | None) -> None:
        """Every job on the radio meets the hidden fault, until it has replaced what is broken."""
        self._row = self._wiring.healthy
        if job is not None and job.catalog.source == self.catalog.source:
            self._row = self._hidden
            for part in job.state.evidence.replaced:
                self._row = self._wiring.mends[self._row].get(part, self._row)

    def _outcome(self, check: Check) -> str:
        position = self._wiring.expects[self._row, self.catalog.check_position[check.id]]
        return "fail" if position == ANY_FAILURE else check.results[position]

    def passes(self, check: Check | None) -> bool:
        """The truth about a check, or without one about the whole unit."""
        if check is None or self._row == self._wiring.healthy:
            return self._row == self._wiring.healthy
        return self._outcome(check) == check.results[0]

    def value(self, check: Check) -> float | None:
        assert check.measure
        if self.passes(check):
            return self._worn.get(check.id, _good_value(check.measure))
        return _bad_value(check.measure, self._outcome(check))

    def probe(self, check: Check) -> None:
        if check.measure:
            self._meter.show(self.value(check), check.measure.quantity)

    def observed(self, check: Check | None) -> str:
        """What the technician would find where the simulated meter cannot help."""
        if check and check.measure:
            value = format_value(self.value(check), check.measure.unit)
            return _("Demo: the instrument shows {value}. Type it.", value=value)
        if self.passes(check):
            return _("Demo: the simulated unit does this properly. Answer pass.")
        return _("Demo: the simulated unit does not do this. Answer fail.")


@contextlib.contextmanager
def demo_bench(owner: Workbench, fault: str | None = None) -> Iterator[tuple[Workbench, Arrival]]:
    """A workbench that is thrown away afterwards, and the demo's unit arriving on it."""

    with (
        tempfile.TemporaryDirectory(prefix="fieldkit-demo-", ignore_cleanup_errors=True) as folder,
        SimulatedMeter(METER) as meter,
        contextlib.closing(Workbench(Path(folder))) as bench,
    ):
        bench.settings = owner.settings
        bench.remember(equipment=CATALOG)
        catalog = find_catalog(bench, CATALOG)
        fault = fault or random.choice([s.id for s in catalog.subsystems if not s.swap])
        if fault not in (known := [*catalog.subsystem, *catalog.fault]):
            words = {"kind": "subsystem", "name": fault, "hint": suggestion(fault, known)}
            raise FieldkitError(_('there is no {kind} "{name}". {hint}', **words))
        hours = seed_history(bench, catalog, UNIT)
        bench.simulated = SimulatedUnit(catalog, fault, meter, present_values(catalog))
        bench.meters.attach(METER, meter.port)
        bench.meters.on_watch = bench.simulated.probe
        yield bench, arrive(bench, catalog, UNIT, hours, bench.settings.technician)
