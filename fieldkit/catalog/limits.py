"""Nominal values and limits, proposed from the readings of healthy units.

The limits are a tolerance interval that is expected to hold 99.9% of healthy units. A few units
say little about the spread, so the spread that is usual for the quantity counts as some units more.
"""

import itertools
import math
import re
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Any, NamedTuple, Self

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure, exact_sum
from fieldkit.catalog.model import Catalog, Check
from fieldkit.i18n import _
from fieldkit.quantities import doubtful_comma

OUTSIDE = 0.001
"""The share of healthy units that one check's limits are expected to fail."""
USUAL_WEIGHT = 4
"""How many units the usual spread is worth."""
LIMIT_KEYS = ("min", "max", "nominal", "tolerance", "open")


class _Kind(NamedTuple):
    """Each pair is a share of the value, and an amount in base units that matters near zero."""

    usual: tuple[float, float]
    """The standard deviation between units, before any was measured."""
    floor: tuple[float, float]
    """The least distance to a limit. Other meters, supplies and days are in no sample."""
    signed: bool = False
    open_from: float = math.inf
    """From here up, one meter may show a number where another shows OL."""


_KINDS = {
    "dc-voltage": _Kind((0.04, 0.04), (0.05, 0.002), signed=True),
    "ac-voltage": _Kind((0.07, 1e-4), (0.1, 5e-4)),
    "peak-to-peak": _Kind((0.07, 0.002), (0.1, 0.005)),
    "dc-current": _Kind((0.06, 1e-5), (0.1, 2e-6), signed=True),
    "ac-current": _Kind((0.07, 1e-5), (0.1, 5e-6)),
    "resistance": _Kind((0.07, 0.15), (0.1, 0.5), open_from=1e6),
    "continuity": _Kind((0.07, 0.3), (0.2, 1.0), open_from=200),
    "diode": _Kind((0.04, 0.005), (0.15, 0.01), open_from=1.5),
    "capacitance": _Kind((0.08, 2e-11), (0.15, 5e-11)),
    "frequency": _Kind((0.03, 0.01), (0.01, 0.02)),
    "period": _Kind((0.03, 1e-10), (0.01, 1e-10)),
    "temperature": _Kind((0.04, 2.0), (0.1, 10.0), signed=True),
    "power": _Kind((0.07, 1e-4), (0.15, 1e-4)),
    "percent": _Kind((0.04, 1.0), (0.05, 2.0), signed=True),
    "number": _Kind((0.05, 1e-6), (0.05, 1e-6), signed=True),
}


class Unlimited(Measure):
    """What a reading is taken by before there are limits.

    No number passes it, so a meter's reading must be as steady as one that fails a check.
    """

    @classmethod
    def of(cls, measure: Measure) -> Self:
        can_open = measure.quantity in OPEN_CIRCUIT_QUANTITIES
        return cls(quantity=measure.quantity, unit=measure.unit_name, open=can_open)

    @property
    def limits(self) -> str:
        return _("any usual reading")

    def read(self, text: str) -> float | None:
        """No limit tells whether 1,200 is a thousand ohms or hertz."""
        value, grouped = (
            super().read(text),
            re.match(r"\s*([1-9][0-9]{0,2}),([0-9]{3})(?!\d)", text),
        )
        if grouped and self.unit in ("ohm", "Hz") and value == float(".".join(grouped.groups())):
            raise doubtful_comma(text.strip())
        return value


class Sample(NamedTuple):
    """One reading of a healthy unit."""

    unit: str
    value: float
    """In base units, and infinity for an open circuit. For relative limits, the difference."""
    resolution: float = 0
    """One count of the meter's last digit, if it is known."""
    check: str = ""


@dataclass(frozen=True)
class HealthyUnit:
    name: str
    readings: Mapping[str, float]
    """By check, what the meter showed, and infinity for an open circuit."""
    resolutions: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Proposal:
    check: Check
    measure: Measure | None
    """None if there is no reading, or if the readings disagree."""
    samples: Sequence[Sample]
    """The readings that it rests on, with those of like checks."""
    odd: Sequence[Sample] = ()
    """The readings that the other units' limits would fail."""
    doubts_units: bool = False
    """The odd readings are few, so their units are left out of every proposal."""
    held: bool = False
    """It would be looser, but another check requires this one."""

    @property
    def units(self) -> int:
        return len({each.unit for each in self.samples})


def _half_width(count: float, squares: float, usual: float, outside: float) -> float:
    """Of Student's predictive interval, given the sum of the squared deviations."""
    from scipy.special import stdtrit

    freedom = USUAL_WEIGHT + count - 1
    spread = math.sqrt((USUAL_WEIGHT * usual**2 + squares) / freedom * (1 + 1 / count))
    return float(stdtrit(freedom, 1 - outside / 2)) * spread


def _largest_spread(values: Sequence[float], resolution: float) -> float:
    """The standard deviation that the readings still allow, with a confidence of 99.9%."""
    from scipy.special import chdtri

    if len(values) < 2:
        return math.inf
    mean = statistics.fmean(values)
    squares = sum((value - mean) ** 2 + resolution**2 for value in values)
    return math.sqrt(squares / float(chdtri(len(values) - 1, 0.999)))


def _interval(
    kind: _Kind, samples: Sequence[Sample], outside: float = OUTSIDE
) -> tuple[float, float, float]:
    """The lower end, the centre and the upper end, not yet rounded."""
    values = [each.value if kind.signed else max(each.value, 0) for each in samples]
    resolution = max(each.resolution for each in samples)
    size = abs(statistics.fmean(values))
    # A reading near zero may be an offset or a small signal. Only several units can tell which.
    near_zero = min(kind.usual[1], _largest_spread(values, max(resolution, kind.floor[1] / 4)))
    usual = math.hypot(kind.usual[0] * size, near_zero)
    # What cannot be negative scatters by factors, except near zero.
    shift = kind.usual[1] / kind.usual[0]
    points = values if kind.signed else [math.log(value + shift) for value in values]
    centre = statistics.fmean(points)
    squares = sum((point - centre) ** 2 for point in points)
    # The like channels of one unit share its supply and its batch of parts, so it counts once.
    channels = len({each.check for each in samples})
    usual = usual if kind.signed else usual / (size + shift)
    half = _half_width(len(points) / channels, squares / channels, usual, outside)
    low, high = centre - half, centre + half
    if not kind.signed:
        low, centre, high = (math.exp(point) - shift for point in (low, centre, high))
    floor = max(kind.floor[0] * abs(centre), kind.floor[1], 2 * resolution)
    margin = floor / 2
    return (
        min(low, centre - floor, min(values) - margin),
        centre,
        max(high, centre + floor, max(values) + margin),
    )


def _kind_of(measure: Measure) -> _Kind:
    kind = _KINDS[measure.quantity]
    if measure.relative_to:
        # A difference has either sign, and carries the errors of two readings.
        floor = kind.floor[0], max(2 * kind.floor[1], kind.usual[1])
        return _Kind((2 * kind.usual[0], kind.usual[1]), floor, signed=True)
    below_zero = min(measure.min or 0, measure.max or 0, measure.nominal or 0) < 0
    return kind._replace(signed=kind.signed or below_zero)


def _odd_numbers(kind: _Kind, samples: Sequence[Sample]) -> list[Sample]:
    """Grow a core from the readings nearest the median, so that odd ones cannot hide each other."""
    middle = statistics.median_low(each.value for each in samples)
    rest = sorted(samples, key=lambda each: abs(each.value - middle))
    start = len(rest) // 2 if len(rest) > 5 else 1
    core, rest = rest[:start], rest[start:]
    while rest:
        low, _centre, high = _interval(kind, core, min(OUTSIDE, 0.005 / len(samples)))
        fitting = (index for index, each in enumerate(rest) if low <= each.value <= high)
        if not (nearest := set(itertools.islice(fitting, len(core) // 4 + 1))):
            break
        core += (rest[index] for index in nearest)
        rest = [each for index, each in enumerate(rest) if index not in nearest]
    return rest


def odd_samples(measure: Measure, samples: Sequence[Sample]) -> list[Sample]:
    """The readings that are unlike most others. Of two that disagree, either may be named."""
    kind = _kind_of(measure)
    opens = [each for each in samples if math.isinf(each.value)]
    numbers = [each for each in samples if math.isfinite(each.value)]
    small = [each for each in numbers if each.value < kind.open_from]
    if opens and small and not measure.open:
        return small if 2 * len(small) < len(samples) else opens + _odd_numbers(kind, numbers)
    if opens:  # only the lower end matters
        odd = _odd_numbers(kind, numbers) if numbers else []
        return [each for each in odd if each.value < statistics.median(s.value for s in numbers)]
    return _odd_numbers(kind, numbers) if numbers else []


def _rounded(value: float, within: float, rounding: str = ROUND_HALF_EVEN) -> float:
    """To a step of 1 or 5 times a power of ten, the largest that is at most `within`."""
    power = Decimal(10) ** math.floor(math.log10(within))
    step = 5 * power if 5 * power <= within else power
    return float((Decimal(f"{value:.12g}") / step).to_integral_value(rounding) * step) + 0.0


def limit_keys(measure: Measure | None) -> dict[str, Any]:
    """A measure's limits and nominal value, as a catalog writes them."""
    keys = {key: getattr(measure, key, None) for key in LIMIT_KEYS}
    if keys["tolerance"] is not None:
        keys["min"] = keys["max"] = None
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def has_limits(measure: Measure | None) -> bool:
    return bool(limit_keys(measure).keys() - {"nominal"})


def _with_keys(measure: Measure, **keys: Any) -> Measure:
    others = measure.model_dump(by_alias=True, exclude=set(LIMIT_KEYS))
    return Measure.model_validate(others | {k: v for k, v in keys.items() if v is not None})


def _tolerance(measure: Measure, nominal: float, distance: float) -> float | str:
    """In the form that the measure already uses."""
    if isinstance(measure.tolerance, str) and distance < abs(nominal):
        percent = 100 * distance / abs(nominal)
        return f"{_rounded(percent, percent / 10, ROUND_CEILING):g}%"
    return _rounded(distance, distance / 10, ROUND_CEILING)


def proposed_measure(measure: Measure, samples: Sequence[Sample]) -> Measure:
    """The measure with limits that pass every sample. It keeps the sides and form that it has."""
    kind = _kind_of(measure)
    numbers = [each for each in samples if math.isfinite(each.value)]
    is_open = measure.open or len(numbers) < len(samples)
    if not numbers:
        return measure if measure.open else _with_keys(measure, min=kind.open_from, open=True)
    low, centre, high = _interval(kind, numbers)
    nominal = _rounded(centre, min(centre - low, high - centre) / 20)
    if abs(centre) > kind.floor[1]:  # two digits at least, however wide the limits are
        nominal = _rounded(centre, min(centre - low, high - centre, abs(centre)) / 20)
    below, above = nominal - low, high - nominal
    if measure.tolerance is not None and not is_open and above < 1.25 * below:
        tolerance = _tolerance(measure, nominal, max(below, above))
        return _with_keys(measure, nominal=nominal, tolerance=tolerance)
    if len(numbers) < len(samples):
        low = min(low, kind.open_from)
    least: float | None = _rounded(low, min(below, abs(low) or below) / 8, ROUND_FLOOR)
    most: float | None = _rounded(high, above / 8, ROUND_CEILING)
    if not kind.signed and low <= 0:
        least = 0.0 if is_open or measure.min is not None else None
    if is_open or (measure.max is None and measure.min is not None):
        most = None
    elif measure.min is None and (measure.max is not None or measure.quantity == "continuity"):
        least = None
    return _with_keys(measure, min=least, max=most, nominal=nominal, open=is_open)


def is_looser(new: Measure, old: Measure) -> bool:
    """Whether the new limits pass some reading that the old ones fail."""
    if not has_limits(old):
        return False
    (new_low, new_high), (old_low, old_high) = _passing(new), _passing(old)
    return new_low < old_low or new_high > old_high or (new.open and not old.open)


def _passing(measure: Measure) -> tuple[float, float]:
    """The range of the numbers that pass. It is empty if only an open circuit does."""
    if measure.min is None and measure.max is None:
        return math.inf, math.inf
    low = -math.inf if measure.min is None else measure.min
    return low, math.inf if measure.max is None else measure.max


def _no_looser(new: Measure, old: Measure) -> Measure:
    """The tighter limit of each side, or the old measure if the new nominal lies outside it."""
    low, high = max(_passing(new)[0], _passing(old)[0]), min(_passing(new)[1], _passing(old)[1])
    if new.nominal is None or not low < new.nominal < high or (low, high) == _passing(old):
        return old
    limits = {key: value for key, value in (("min", low), ("max", high)) if math.isfinite(value)}
    return _with_keys(old, **limits, nominal=new.nominal, open=old.open)


def _samples(check: Check, units: Iterable[HealthyUnit]) -> list[Sample]:
    """One for each unit. Of those with the same name, the last that gives a reading counts."""
    assert check.measure
    can_open, samples = math.isfinite(_kind_of(check.measure).open_from), {}
    for unit in units:
        value, step = unit.readings.get(check.id), unit.resolutions.get(check.id, 0)
        if check.reference and value is not None:
            other = unit.readings.get(check.reference, math.inf)
            value = exact_sum(value, -other) if math.isfinite(value + other) else None
            step += unit.resolutions.get(check.reference, 0)
        if value is not None and (math.isfinite(value) or can_open):
            samples[unit.name] = Sample(unit.name, value, step, check.id)
    return [*samples.values()]


def _too_many(odd: Sequence[Sample], samples: Sequence[Sample]) -> bool:
    """Whether there may be two kinds of healthy unit, or no way to tell which is the faulty one."""
    return bool(odd) and (len(samples) == 2 or len(odd) > max(1, len(samples) / 5))


def _pools(catalog: Catalog) -> Iterator[list[Check]]:
    """The measured checks. Those of one assembly go together, if they have the same limits."""
    pools: dict[object, list[Check]] = {}
    for check in catalog.checks:
        if measure := check.measure:
            kind = measure.quantity, measure.unit, bool(measure.relative_to)
            first = catalog.origins.alike("check", check.id)[0]
            pools.setdefault((first, kind, *limit_keys(measure).items()), []).append(check)
    return iter(pools.values())


def _differs(own: Sequence[Sample], odd: set[Sample], trusted: Collection[str]) -> bool:
    """Whether one of some like checks reads otherwise by design, and not by one unit's fault."""
    proven = len(own) > 1 or any(each.unit in trusted for each in own)
    return proven and 3 * sum(each in odd for each in own) > 2 * len(own)


def _screened(
    checks: Sequence[Check], by_check: Mapping[str, list[Sample]], trusted: Collection[str]
) -> Iterator[tuple[Sequence[Check], list[Sample], list[Sample]]]:
    """The checks that share their limits, with their samples and the odd ones among those."""
    assert checks[0].measure
    samples = [each for check in checks for each in by_check[check.id]]
    odd = odd_samples(checks[0].measure, samples)
    apart = [check for check in checks if _differs(by_check[check.id], set(odd), trusted)]
    if apart and len(apart) < len(checks):
        yield from _screened(apart, by_check, trusted)
        yield from _screened([c for c in checks if c not in apart], by_check, trusted)
        return
    odd = samples if len(samples) == 2 and odd else odd
    yield checks, samples, [each for each in odd if each.unit not in trusted]


def propose_limits(
    catalog: Catalog,
    units: Sequence[HealthyUnit],
    *,
    trusted: Collection[str] = (),
    loosen: Collection[str] = (),
) -> list[Proposal]:
    """A proposal for each check that has a measure. The catalog may be a draft.

    A unit with an odd reading may be faulty, so none of its readings is used. `trusted` names the
    units that are certainly healthy, such as simulated ones. `loosen` names the checks whose limits
    may become looser although another check requires them.
    """
    required = {name for check in catalog.checks for name in check.requires} - set(loosen)
    by_check = {check.id: _samples(check, units) for check in catalog.checks if check.measure}
    pools = [pool for checks in _pools(catalog) for pool in _screened(checks, by_check, trusted)]
    doubted = {s.unit for _c, samples, odd in pools if not _too_many(odd, samples) for s in odd}
    found = []
    for checks, samples, odd in pools:
        old, disagree = checks[0].measure, _too_many(odd, samples)
        kept = [each for each in samples if each.unit not in doubted]
        keys = limit_keys(proposed_measure(old, kept)) if old and kept and not disagree else None
        for check in checks:
            assert check.measure
            new, held = keys and _with_keys(check.measure, **keys), False
            if new and (held := check.id in required and is_looser(new, check.measure)):
                new = _no_looser(new, check.measure)
            found.append(Proposal(check, new or None, kept, odd, bool(odd) and not disagree, held))
    return sorted(found, key=lambda each: catalog.check_position[each.check.id])
