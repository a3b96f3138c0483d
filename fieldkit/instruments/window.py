"""The last seconds of a meter's independent samples: which side they are on, and where they head.

A value of None is an overload. The thresholds are judgements, tested on simulated signals.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import groupby, pairwise, takewhile
from statistics import fmean, median
from typing import Literal, NamedTuple

from fieldkit.catalog.measure import OPEN_CIRCUIT_QUANTITIES, Measure
from fieldkit.errors import FieldkitError
from fieldkit.instruments.reading import Reading

STEADY_SECONDS = 1.65
"""As long as it can be while a steady reading is still captured within 2 s."""
PATIENT_SECONDS, TREND_SECONDS, KEPT_SECONDS = 3.0, 6.0, 12.0
FASTEST_UPDATE = 0.03
SLOW_METER = 0.7  # seconds between samples, from which two samples must do
HORIZON_SECONDS = 120  # a reading that would reach a limit this soon gets no verdict
FAILING_HORIZON_SECONDS = 1200  # nor does one that fails and would come good this soon
RIPPLE_HORIZON_SECONDS = 10  # a ripple hides any slower drift
NOTICEABLE = 0.001  # of the value each second
NEARLY_THERE = 0.02  # of the value: what may be left of a decay that passes
SHORTEST_SPELL = 0.5  # seconds; a shorter one may be the probes making contact
LANDING_SECONDS = 0.8  # for so long, probes that are being put on may read anything

# What leads that touch nothing commonly show. They carry no current, power or frequency.
_STRAY = {"dc-voltage": 0.3, "ac-voltage": 0.5, "peak-to-peak": 0.3, "capacitance": 2e-10}
_NOTHING = {"A": 0.002, "Hz": 0.5, "s": 0.0, "W": 0.0, "%": 0.0}


class Sample(NamedTuple):
    at: float
    reading: Reading
    side: str | None
    """`idle`, `pass`, `low` or `high`; None for an overload that says nothing."""

    @property
    def value(self) -> float | None:
        return self.reading.value


class Course(NamedTuple):
    """What the samples do. One that is `nearing` a limit gets no verdict, and one that is
    `drifting` or `rippling` moves but stays on its side."""

    kind: Literal["unsettled", "nearing", "drifting", "rippling", "steady"]
    samples: Sequence[Sample] = ()
    rising: bool = False


class _Line(NamedTuple):
    """The straight line through some samples."""

    slope: float
    error: float
    """The standard error of the slope."""
    is_trend: bool
    """Whether the slope is more than noise and the last digit can explain."""


def _values(samples: Sequence[Sample]) -> list[float]:
    return [sample.value for sample in samples if sample.value is not None]


def _spread(samples: Sequence[Sample]) -> float:
    return max(values := _values(samples)) - min(values)


def _count(samples: Sequence[Sample]) -> float:
    return max(sample.reading.count for sample in samples)


def _swings(samples: Sequence[Sample]) -> int:
    """How often the values go from the top third of their range to the bottom third, or back."""
    values, third = _values(samples), _spread(samples) / 3
    low, high = min(values) + third, max(values) - third
    return len([*groupby(value > high for value in values if not low <= value <= high)]) - 1


class Scale:
    """Compares values on the scale of one check."""

    def __init__(self, measure: Measure) -> None:
        self.measure = measure
        self.limits = [limit for limit in (measure.min, measure.max) if limit is not None]
        self._size = min((abs(limit) for limit in self.limits if limit), default=0.0)
        self._open_is_idle = measure.quantity in OPEN_CIRCUIT_QUANTITIES

    def outcome(self, value: float | None) -> str | None:
        """`pass`, `low` or `high`; None for an overload that says nothing."""
        try:
            return self.measure.outcome(value)
        except FieldkitError:
            return None

    def fails(self, value: float | None) -> bool:
        return self.outcome(value) in ("low", "high")

    def idle(self, value: float | None) -> bool:
        """Whether probes in the air would read the same."""
        if value is None or self._open_is_idle:
            return value is None and self._open_is_idle
        stray, nothing = _STRAY.get(self.measure.quantity), _NOTHING.get(self.measure.unit)
        if stray is None and nothing is None:
            return False
        near_zero = 0.05 * self._size
        if not self.fails(0):
            return abs(value) <= (stray or min(nothing or 0, near_zero))
        return self.fails(value) and abs(value) <= max(stray or 0, near_zero)

    def side(self, value: float | None) -> str | None:
        return "idle" if self.idle(value) else self.outcome(value)

    def lifted(self, held: float | None, live: float | None) -> bool:
        """Whether an unsteady value is on its way from the held one to that of loose leads."""
        if live is None or held is None:
            return self.idle(live)
        if self._open_is_idle:
            return live > 100 * max(held, self._size)
        return self.idle(live) or abs(live) < 0.1 * abs(held)

    def share(self, value: float, fraction: float) -> float:
        """A fraction of a value. Between close limits, as an oscillator has, it is much less."""
        if len(self.limits) < 2 or not (band := self.limits[1] - self.limits[0]):
            return fraction * abs(value)
        outside = min(abs(value - limit) for limit in self.limits)
        return fraction * min(abs(value) or band, 25 * max(band, outside))

    def flicker(self, reading: Reading) -> float:
        """How far a steady display may wander from this reading."""
        return max(self.share(reading.value or 0, 0.01), 2.001 * reading.count)

    def margin(self, samples: Sequence[Sample]) -> float:
        """How near the samples come to a limit."""
        gaps = (abs(value - limit) for value in _values(samples) for limit in self.limits)
        return min(gaps, default=math.inf)

    def room_ahead(self, value: float, *, rising: bool) -> float:
        gaps = (limit - value if rising else value - limit for limit in self.limits)
        return min((gap for gap in gaps if gap >= 0), default=math.inf)


class Window:
    def __init__(self, scale: Scale, update: float = 0.0) -> None:
        """`update`: the seconds for which the meter may repeat one conversion."""
        self._scale, self._update = scale, update
        self.samples: deque[Sample] = deque(maxlen=1000)
        self._settled_at = -math.inf
        self._levels_off = -math.inf, 0.0
        """When a decay was last measured, and the furthest that it was to go."""

    def add(self, reading: Reading, at: float) -> bool:
        """Returns False for a repeat of the last conversion, which counts once."""
        if self.samples and self._repeats(self.samples[-1], reading, at):
            return False
        self.samples.append(Sample(at, reading, self._scale.side(reading.value)))
        while len(self.samples) > 3 and at - self.samples[0].at > KEPT_SECONDS:
            self.samples.popleft()
        return True

    def _repeats(self, last: Sample, reading: Reading, at: float) -> bool:
        if reading.stamp is not None:
            return reading.stamp == last.reading.stamp
        # A little longer than a conversion lasts, since neither clock is exact.
        return reading.value == last.value and at - last.at < 1.15 * max(
            self._update, FASTEST_UPDATE
        )

    def forget(self, keep: int = 0) -> None:
        while len(self.samples) > keep:
            self.samples.popleft()

    def run(self) -> list[Sample]:
        """The latest samples, as far back as they are on one side."""
        last = self.samples[-1].side
        return [*takewhile(lambda each: each.side == last, reversed(self.samples))][::-1]

    def covering(self, samples: Sequence[Sample], seconds: float) -> Sequence[Sample]:
        """The fewest of the latest samples that cover so many seconds; none if they do not."""
        gaps = [later.at - earlier.at for earlier, later in pairwise(self.samples)]
        gap = min(median(gaps) if gaps else 0.0, self._update or math.inf)
        for count in range(2 if gap > SLOW_METER else 3, len(samples) + 1):
            if samples[-1].at - samples[-count].at + 1.5 * gap >= seconds:
                return samples[-count:]
        return ()

    def dropouts(self) -> tuple[float, Sample | None]:
        """How often a good reading failed and came back, and the last sample that failed so.

        One that was good for a moment and bad for a moment counts as a third.
        """
        scale, count, failed = self._scale, 0.0, None
        spells = groupby(self.samples, lambda each: each.side == "pass")
        good_for = None
        for (is_good, spell), (_other, following) in pairwise((g, [*s]) for g, s in spells):
            if is_good:
                good_for = following[0].at - spell[0].at
            elif good_for is not None and (bad := [s for s in spell if scale.fails(s.value)]):
                is_bounce = max(good_for, bad[-1].at - bad[0].at) < SHORTEST_SPELL
                count, failed = count + (0.34 if is_bounce else 1), bad[-1]
        return count, failed

    def _spells(self) -> list[list[Sample]]:
        return [[*spell] for _side, spell in groupby(self.samples, lambda each: each.side)]

    def keeps_failing(self) -> Sample | None:
        """The last failing sample of a reading that jumps to a failing side again and again."""
        failing = [spell for spell in self._spells() if spell[0].side in ("low", "high")]
        if len(failing) < 3 or failing[-1][0].at - failing[0][0].at < TREND_SECONDS:
            return None
        return failing[-1][-1]

    def has_just_come_good(self, *, placed: bool) -> bool:
        """Whether a pass follows a spell of failing too closely to be trusted.

        A spell near zero was spent in the air, unless it was short and the probes were `placed`.
        """
        *earlier, run = self._spells()
        if not earlier or run[0].side != "pass" or self.covering(run, PATIENT_SECONDS):
            return False
        spell = earlier[-1]
        if spell[0].side == "idle" and (not placed or self.covering(spell, STEADY_SECONDS)):
            return False
        return self._scale.fails(spell[0].value) and run[0].at - spell[0].at >= LANDING_SECONDS

    def course(self) -> Course:
        recent, run = self.covering([*self.samples], STEADY_SECONDS), self.run()
        if not recent:
            return Course("unsettled")
        if len(run) < len(recent):
            return Course("steady", recent) if self._wavers(recent) else Course("unsettled")
        if run[-1].side == "idle":
            return Course("steady", recent)
        since = min(max(self._settled_at, run[-1].at - TREND_SECONDS), recent[0].at)
        course = self._course_on_one_side(recent, [each for each in run if each.at >= since])
        if course.kind in ("steady", "rippling") and self._settled_at < run[0].at:
            self._settled_at = course.samples[0].at  # how it got here no longer counts
        return course

    def _wavers(self, samples: Sequence[Sample]) -> bool:
        """Whether samples on both sides of a limit differ by no more than flicker."""
        if len(_values(samples)) < len(samples):
            return False
        small = _spread(samples) <= self._scale.flicker(samples[-1].reading)
        return small and not self._line(samples).is_trend

    def _resolution(self, samples: Sequence[Sample]) -> float:
        return max(_count(samples), self._scale.share(samples[-1].value or 0, 2e-4))

    def _line(self, samples: Sequence[Sample], *, fine: bool = False) -> _Line:
        """A `fine` one takes a trend from as little as the display can show."""
        times, values = [sample.at for sample in samples], _values(samples)
        mean_time, mean_value, count = fmean(times), fmean(values), len(samples)
        points = [(at - mean_time, v - mean_value) for at, v in zip(times, values, strict=True)]
        if not (width := sum(at * at for at, _value in points)):
            return _Line(0.0, math.inf, False)
        slope = sum(at * value for at, value in points) / width
        scatter = sum((value - slope * at) ** 2 for at, value in points) / max(count - 2, 1)
        resolution = _count(samples) if fine else self._resolution(samples)
        error = math.sqrt(max(scatter, resolution**2 / 12) / width)
        change = abs(slope) * (times[-1] - times[0])
        visible = change > max((1.5 if fine else 2.05) * resolution, _spread(samples) / 2)
        return _Line(slope, error, visible and abs(slope) > (4 if count == 3 else 3) * error)

    def _course_on_one_side(self, recent: Sequence[Sample], longer: Sequence[Sample]) -> Course:
        if self._ripples(recent, longer):
            return Course("rippling", longer)
        line, overall = self._line(recent), self._line(longer)
        if not line.is_trend:
            # A slow trend may hide in the noise of the last seconds, unless they refute it.
            hidden = abs(overall.slope) * (recent[-1].at - recent[0].at) <= self._resolution(recent)
            if overall.is_trend and (hidden or abs(overall.slope - line.slope) <= 3 * line.error):
                return self._heading(overall.slope, recent, longer)
            # A trend that is too slight to show may still matter, if a limit is near.
            fine = self._line(recent if overall.is_trend else longer, fine=True)
            creep = self._heading(fine.slope, recent, longer) if fine.is_trend else None
            if creep and creep.kind == "nearing":
                return creep if self.covering(longer, TREND_SECONDS) else Course("unsettled")
            return Course("steady", recent) if self._is_quiet(recent) else Course("unsettled")
        return self._heading(line.slope, recent, longer)

    def _is_quiet(self, samples: Sequence[Sample]) -> bool:
        """Whether samples with no trend scatter too little to matter."""
        scale, spread, last = self._scale, _spread(samples), samples[-1].reading
        if scale.fails(last.value) and spread > scale.flicker(last):
            return False
        margin, is_slight = scale.margin(samples), spread <= scale.share(last.value or 0, 0.003)
        if not spread or spread <= margin / (4 if is_slight else 10):
            return True
        allowed = max(margin / 3, 2.001 * self._resolution(samples))
        return spread <= allowed and _swings(samples) >= 2

    def _ripples(self, recent: Sequence[Sample], longer: Sequence[Sample]) -> bool:
        """Whether the samples swing within a range that neither grows nor moves."""
        if not self.covering(longer, PATIENT_SECONDS) or len(longer) < len(recent) + 2:
            return False
        spread, margin, line = _spread(longer), self._scale.margin(longer), self._line(longer)
        if _swings(longer) < 3 or line.is_trend or _spread(longer[: -len(recent)]) < 0.8 * spread:
            return False
        # Near a limit, a peak may yet fall between two samples.
        is_sure = margin >= spread / 4 or bool(self.covering(longer, TREND_SECONDS))
        drift = max(abs(line.slope) - line.error, 0) * RIPPLE_HORIZON_SECONDS
        return is_sure and drift <= margin

    def _heading(self, slope: float, recent: Sequence[Sample], longer: Sequence[Sample]) -> Course:
        scale, value, rising = self._scale, _values(recent)[-1], slope > 0
        moves, fails = abs(slope) > scale.share(value, NOTICEABLE), scale.fails(value)
        horizon = FAILING_HORIZON_SECONDS if fails else HORIZON_SECONDS
        travel = math.inf if moves and fails else abs(slope) * horizon
        left = self._left_of_decay(longer, rising=rising)
        if fails or left <= scale.share(value, NEARLY_THERE):
            travel = min(travel, 2 * left)
        room = scale.room_ahead(value, rising=rising)
        if room < math.inf and travel >= room:
            return Course("nearing", recent, rising)
        if not moves:
            return Course("steady", recent)
        seen_enough = self.covering(longer, PATIENT_SECONDS)
        return Course("drifting", recent, rising) if seen_enough else Course("unsettled")

    def _left_of_decay(self, samples: Sequence[Sample], *, rising: bool) -> float:
        """The most that is still to come, if the samples level off as a charging capacitor does.

        The last digit hides the end of a decay, so the last estimate holds until it is passed.
        """
        sign = 1 if rising else -1
        if (end := self._end_of_decay(samples, sign)) is not None:
            self._levels_off = samples[-1].at, end
        measured_at, end = self._levels_off
        left = sign * (end - _values(samples)[-1]) + self._resolution(samples)
        return left if left >= 0 and measured_at >= self.run()[0].at else math.inf

    def _end_of_decay(self, samples: Sequence[Sample], sign: int) -> float | None:
        half = len(samples) // 2
        if half < 3 or not self.covering(samples, PATIENT_SECONDS):
            return None
        halves = samples[:half], samples[-half:]
        early, late = map(self._line, halves)
        fast, slow = sign * early.slope - 2 * early.error, sign * late.slope + 2 * late.error
        if not 0 < slow < fast:
            return None
        first, second = (fmean(sample.at for sample in some) for some in halves)
        return fmean(_values(halves[1])) + sign * slow * (second - first) / math.log(fast / slow)
