"""The demo of a unit that reports on itself: a simulated solar station with a hidden fault."""

import contextlib
import random
from collections.abc import Iterator

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.job import Job
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.equipment import VeDirectDevice
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.demo import checked_fault, throw_away_bench
from fieldkit.workbench.simulated_unit import SimulatedUnit
from fieldkit.workbench.units import Arrival, arrive

CATALOG, UNIT, PROTOCOL, HOURS = "solar-station", "DEMO-002", "ve-direct", 4200


class SimulatedStation(SimulatedUnit):
    """Its charger reports what the hidden fault does to the checks that name its fields."""

    def __init__(
        self, catalog: Catalog, fault: str, meter: SimulatedMeter, charger: SimulatedMeter
    ) -> None:
        super().__init__(catalog, fault, meter, {})
        assert isinstance(charger.device, VeDirectDevice)
        self._charger = charger.device
        self.follow(None)

    def follow(self, job: Job | None) -> None:
        """Between jobs the station is as it came in, so that each job's start finds the fault."""
        super().follow(job or Job(self.catalog))
        fields = self._charger.blocks[0] | {"ERR": "0"}
        for check in self.catalog.checks:
            if (item := check.report) and check.measure:
                fields[item.place[0]] = f"{(self.value(check) or 0) * 1000:.0f}"  # mV or mA
            elif item and item.own_code and not self.passes(check):
                fields["ERR"] = item.own_code.removeprefix("ERR")
            elif item and not item.own_code:
                fields[item.place[0]] = "ON" if self.passes(check) == item.set_passes else "OFF"
        self._charger.blocks = [fields]


@contextlib.contextmanager
def station_bench(
    owner: Workbench, fault: str | None = None
) -> Iterator[tuple[Workbench, Arrival]]:
    """A workbench that is thrown away afterwards, and the station arriving on it."""
    with (
        SimulatedMeter(PROTOCOL) as charger,
        throw_away_bench(owner, CATALOG) as (bench, catalog, meter),
    ):
        parts = [*catalog.subsystem]
        fault = checked_fault(fault or random.choice(parts), parts)
        bench.simulated = SimulatedStation(catalog, fault, meter, charger)
        bench.meters.attach(PROTOCOL, charger.port)
        bench.meters.on_watch = bench.simulated.probe
        yield bench, arrive(bench, catalog, UNIT, HOURS, bench.settings.technician)
