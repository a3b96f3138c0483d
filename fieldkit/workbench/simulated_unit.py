"""The equipment of the demo: a unit with one hidden fault, on the probes of a simulated meter."""

from collections.abc import Mapping

from fieldkit.catalog import Catalog, Check, Measure
from fieldkit.diagnosis.job import Job
from fieldkit.diagnosis.scales import ANY_FAILURE
from fieldkit.diagnosis.wiring import wiring_of
from fieldkit.instruments.simulators import SimulatedMeter


def _good_value(measure: Measure) -> float | None:
    limits = [limit for limit in (measure.min, measure.max) if limit is not None]
    if measure.nominal is not None or not limits:
        return measure.nominal
    return sum(limits) / len(limits)


def _bad_value(measure: Measure, outcome: str) -> float:
    if measure.min is not None and outcome != "high":
        return measure.min - 0.3 * (abs(measure.min) or 1)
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
