"""The demo of a unit that reports on itself: a simulated solar station with a hidden fault."""

import contextlib
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.job import Job
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.instruments.simulators import SimulatedMeter
from fieldkit.instruments.simulators.equipment import VeDirectDevice
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.catalogs import find_catalog
from fieldkit.workbench.demo import METER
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
        tempfile.TemporaryDirectory(prefix="fieldkit-demo-", ignore_cleanup_errors=True) as folder,
        SimulatedMeter(METER) as meter,
        SimulatedMeter(PROTOCOL) as charger,
        contextlib.closing(Workbench(Path(folder))) as bench,
    ):
        bench.settings = owner.settings
        bench.remember(equipment=CATALOG)
        catalog = find_catalog(bench, CATALOG)
        fault = fault or random.choice([*catalog.subsystem])
        if fault not in catalog.subsystem:
            hint = suggestion(fault, catalog.subsystem)
            words = {"kind": "subsystem", "name": fault, "hint": hint}
            raise FieldkitError(_('there is no {kind} "{name}". {hint}', **words))
        bench.simulated = SimulatedStation(catalog, fault, meter, charger)
        bench.meters.attach(METER, meter.port)
        bench.meters.attach(PROTOCOL, charger.port)
        bench.meters.on_watch = bench.simulated.probe
        yield bench, arrive(bench, catalog, UNIT, HOURS, bench.settings.technician)
