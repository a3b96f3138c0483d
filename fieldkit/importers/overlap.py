"""Which rows of a log the logbook already has, though a save or an edit has altered them.

Two rows are the *same* if they differ only by what a save loses. Rows that differ by more may be
one row that was *changed*, or two failures. The rest of the file decides that: where it repeats an
earlier import, a row that went and a like one that came are taken for one row.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from fieldkit.importers.pairing import Mask, Pairing, Pairs, together
from fieldkit.importers.respelling import has_the_words, is_respelt
from fieldkit.importers.rewrites import ENOUGH, USUAL, WHAT, Numbers, Rewrites, rarity
from fieldkit.logbook.stored_rows import COUNTS, UNDONE, VOID, Places, Rows, StoredRows
from fieldkit.quantities import MAX_HOURS
from fieldkit.serials import are_confusable

# What a save may round to: in hours, and in days where the hours were worked out from days.
_HOUR_STEPS = (1, 0.1, 1 / 60, 0.01, 1e-3, 1 / 3600, 1e-4, 1e-5)
_DAY_STEPS = (1, 0.1, 1 / 24, 0.01, 1e-3, 1 / 1440, 1e-4, 1e-5)
_YEAR = 366 * 24
_SLACK = 2e-6
_EPOCH = date(1970, 1, 1).toordinal()

SAME_SHARE, ALIKE_SHARE = 0.5, 0.8
"""A file repeats an import if so much of the shorter of them is the same, or else is alike."""
LEAST_ALIKE = 2
"""Fewer like rows than these are chance."""
LEAST_DROPPED, DROPPED_SHARE = 3, 0.1
"""A file that lacks so many of an import's earliest rows covers a later period."""
NEAR_DAYS, FEW_GONE = 31, 0.1
"""A mended date is likely to be so near, and a file that was only edited lacks so few rows."""
RARE = 9
"""The bits in hours that two units seldom share."""
SLIP = 10
"""Within one day, hours that are so far apart are more likely a slip than a second failure."""


@dataclass(frozen=True)
class Source:
    """An earlier import."""

    places: Places
    """Its rows, among the stored ones."""
    same_file: bool = False
    named: bool = False
    """The user has said that the log takes its place, or that it came from this log."""
    mixed: bool = False
    """Its rows may be of many logs."""


@dataclass
class Overlap:
    same: Pairs = field(default_factory=Pairs)
    changed: Pairs = field(default_factory=Pairs)
    """To add any of these would count it twice."""
    rewritten: Pairs = field(default_factory=Pairs)
    """Those of `changed` that differ by one rule: other serials, or a factor on the hours."""
    renamed: Pairs = field(default_factory=Pairs)
    """A reading that now names a subsystem, or the reverse. Both may stand."""
    alike: Pairs = field(default_factory=Pairs)
    """Taken for separate failures, since nothing else suggests that the log repeats them."""
    finer: Pairs = field(default_factory=Pairs)
    """Those of `same` of which the log has more digits or date, or other hours per day."""
    gone: Places = field(default_factory=lambda: Pairs().old)
    """The rows of the repeated imports that the log does not have."""
    repeated: Sequence[int] = ()
    """Which of the sources it repeats."""


def _steps(rows: Rows) -> NDArray[np.float32]:
    """For each row, the coarsest step that its hours could have been rounded to."""
    steps, hours, per_day = np.full(len(rows), _SLACK, np.float32), rows["hours"], rows["per_day"]
    for in_hours, in_days in zip(_HOUR_STEPS[::-1], _DAY_STEPS[::-1], strict=True):
        step = np.where(per_day > 0, per_day.clip(1e-3, 24) * in_days, in_hours)
        whole = abs(hours - np.round(hours / step) * step) < _SLACK / 2
        steps[whole] = step[whole]
    return steps


def _is_rounded(short: Numbers, full: Numbers, step: NDArray[np.float32] | np.float32) -> Mask:
    """Whether rounding or cutting off `full` at this step can give `short`."""
    lost = full - short
    return np.asarray((lost + step / 2 >= -_SLACK) & (lost - step < -_SLACK / 2))


def _first_day(days: NDArray[np.int32], period: str) -> NDArray[np.int64]:
    starts = (days - _EPOCH).astype("M8[D]").astype(f"M8[{period}]").astype("M8[D]")
    return np.asarray(starts.astype(np.int64) + _EPOCH)


def _is_shortened(short: NDArray[np.int32], full: NDArray[np.int32]) -> Mask:
    """Whether `short` is `full`, or only its month or its year, or no date at all."""
    cut = (short == _first_day(full, "M")) | (short == _first_day(full, "Y"))
    return np.asarray((short == full) | (short == 0) | cut)


def _months(days: NDArray[np.int32]) -> int:
    """How many dates there are, if each is the first of its month; or else 0."""
    distinct = np.unique(days[days > 0])
    return int((days > 0).sum()) if (distinct == _first_day(distinct, "M")).all() else 0


def _lacks_a_digit(short: float, full: float) -> bool:
    digits = str(int(full))
    return any(digits[:at] + digits[at + 1 :] == str(int(short)) for at in range(len(digits)))


def _outside(days: NDArray[np.int32], shared: Places) -> tuple[Mask, Mask]:
    """Whether each date is at most the first of the shared ones, and at least the last of them."""
    dates = days[shared][days[shared] > 0]
    return days <= dates.min(initial=date.max.toordinal()), days >= dates.max(initial=0)


def _is_telling(rows: Rows) -> Mask:
    """All but the readings that any two logs of a unit may have, such as that of its first day."""
    return np.asarray((rows["subsystem"] > 0) | ((rows["hours"] > 0) & (rows["per_day"] == 0)))


class _Comparison:
    def __init__(
        self, new: Rows, stored: StoredRows, sources: Sequence[Source], kin: Mask | None
    ) -> None:
        others = stored.other_forms
        self.new, self.stored, self.sources = new, stored, sources
        self.old = np.concatenate([stored.rows, others]) if len(others) else stored.rows
        self.row_of = np.concatenate([np.arange(len(stored.rows)), stored.places(others["key"])])
        self.kin = np.eye(len(stored.subsystems), dtype=bool) if kin is None else kin
        self.pairing = Pairing(new, self.old)
        self.new_steps, self.old_steps = _steps(new), _steps(self.old)
        self.reach = float(max(self.new_steps.max(), self.old_steps.max())) + _SLACK
        self.telling_new, self.telling_old = _is_telling(new), _is_telling(self.old)
        self.new_months = _months(new["day"][self.telling_new])
        self.old_months = np.zeros(len(self.old), np.int32)
        self.new_file_step = self.new_steps.min()
        self.old_file_steps = self.old_steps.copy()
        for places in stored.files:
            self.old_file_steps[places] = self.old_steps[places].min(initial=np.inf)
            self.old_months[places] = _months(self.old["day"][places] * self.telling_old[places])

    def _both(self, column: str, new: Places, old: Places) -> tuple[NDArray, NDArray]:  # type: ignore[type-arg]
        return self.new[column][new], self.old[column][old]

    def _equal(self, column: str, new: Places, old: Places) -> Mask:
        return np.asarray(np.equal(*self._both(column, new, old)))

    def same_hours(self, new: Places, old: Places) -> Mask:
        one, other = self._both("hours", new, old)
        shorter = _is_rounded(one, other, self.new_steps[new])
        return shorter | _is_rounded(other, one, self.old_steps[old])

    def same_day(self, new: Places, old: Places) -> Mask:
        one, other = self._both("day", new, old)
        return _is_shortened(np.minimum(one, other), np.maximum(one, other))

    def same_part(self, new: Places, old: Places) -> Mask:
        kin: Mask = self.kin[self._both("subsystem", new, old)]
        return kin & self._equal("renewed", new, old)

    def same_time(self, new: Places, old: Places) -> Mask:
        return self.same_hours(new, old) & self.same_day(new, old)

    def same(self, new: Places, old: Places) -> Mask:
        return self.same_time(new, old) & self.same_part(new, old)

    def same_month(self, new: Places, old: Places) -> Mask:
        """Hours that were worked out from dates move too, when those are cut to their months."""
        one, other = self._both("day", new, old)
        # One date alone may really be the first of its month.
        cut = (self.new_months > 1) & _is_shortened(one, other)
        cut |= (self.old_months[old] > 1) & _is_shortened(other, one)
        from_dates: Mask = np.logical_and(*self._both("per_day", new, old))
        return np.asarray(cut & from_dates & (one > 0) & (other > 0) & self.telling_new[new])

    def near(self, new: Places, old: Places) -> Mask:
        """Hours that two saves rounded in different ways, or that one rounded to tens or more."""
        one, other = self._both("hours", new, old)
        near = abs(one - other) <= 1
        for step in (10, 100):
            for short, full in ((one, other), (other, one)):
                near |= (short % step == 0) & (abs(short - full) <= step / 2) & (full > 5 * step)
        return np.asarray(near & self.same_day(new, old))

    def find_same(self, among: Mask) -> Pairs:
        search, status = self.pairing.search, self.old["status"]
        found = [search(among, ("serial", *WHAT, "day", "nth"), 0)]
        for some in (among & (status == COUNTS), among & (status != COUNTS)):
            found.append(search(some, ("unit",), self.reach, self.same))
            found.append(search(some, ("unit", "day"), self.reach, self.same))  # in a crowd
            if self.new["per_day"].any() and (self.new_months or self.old_months.any()):
                found.append(search(some, ("unit", *WHAT), _YEAR, self.same_month))
        return together(*found)

    def is_plain_loss(self, pairs: Pairs) -> Mask:
        """Whether the shorter row of each pair comes from a file that is so short throughout.

        In a log that has tenths, 1200 means 1200.0, and is no rounding of 1200.4.
        """
        one, other = self._both("hours", *pairs)
        hours = _is_rounded(one, other, self.new_file_step)
        hours |= _is_rounded(other, one, self.old_file_steps[pairs.old])
        one, other = self._both("day", *pairs)
        days = (one == other) | (one == 0) | (other == 0)
        days |= np.where(one < other, self.new_months, self.old_months[pairs.old]) > 0
        return np.asarray((hours & days) | self.same_month(*pairs))

    def find_alike(self, among: Mask) -> Pairs:
        """Rows of one unit that differ in one thing: the subsystem, the date or the hours."""
        search, dated = self.pairing.search, among & (self.old["day"] > 0)

        def other_part(new: Places, old: Places) -> Mask:
            named: Mask = np.logical_and(*self._both("subsystem", new, old))
            return named & self.same_time(new, old)

        return together(
            search(among, ("unit",), self.reach, other_part),
            search(among, ("unit", *WHAT), self.reach, self.same_hours),
            search(dated, ("unit", *WHAT, "day"), MAX_HOURS),
            search(among, ("unit", *WHAT), 50, self.near),
            search(among, ("unit",), self.reach, self.same_time),  # one is only a reading
        )

    def _outgrown(self, same: Pairs, among: Mask) -> Places:
        """The stored readings that an earlier --map has already turned into rows of this log."""
        pairing = Pairing(self.new, self.old)
        pairing.free_new[:] = False
        pairing.free_new[same.new] = self.new["subsystem"][same.new] > 0
        readings = among & (self.old["subsystem"] == 0)
        return pairing.search(readings, ("unit",), self.reach, self.same_time).old

    def _serials_are(self, related: Callable[[str, str], bool], pairs: Pairs) -> Mask:
        names, test = self.stored.serials, cache(related)
        units = zip(*(some.tolist() for some in self._both("unit", *pairs)), strict=True)
        return np.array([test(names[one], names[other]) for one, other in units], bool)

    def _count(self, pairs: Pairs) -> Iterator[int]:
        """For each source, how many of the pairs have a row of it."""
        paired = np.zeros(len(self.old), bool)
        paired[self.row_of[pairs.old]] = True
        paired &= self.telling_old
        return (int(paired[source.places].sum()) for source in self.sources)

    def repeated(self, same: Pairs, alike: Pairs, moved: Pairs, rewritten: Pairs) -> list[int]:
        # A unit that stood idle has the same reading month after month.
        idle = (self.new["subsystem"][alike.new] == 0) & (self.old["subsystem"][alike.old] == 0)
        # Other units may well fail alike, but not those whose serials have only gained a word.
        respelt = self._serials_are(has_the_words, moved)
        alike = together(alike.where(~idle), moved.where(respelt), rewritten)
        moved = moved.where(~respelt)
        counts = self._count(same), self._count(alike), self._count(moved)
        found, rows = [], int(self.telling_new.sum())
        for number, (source, equal, like, renamed) in enumerate(
            zip(self.sources, *counts, strict=True)
        ):
            own = int(self.telling_old[source.places].sum())
            shorter, whole_file = max(min(own, rows), 1), source.same_file and own == rows
            like += equal + renamed * (whole_file or equal > 0)
            if (
                source.named
                or equal >= SAME_SHARE * shorter
                or (like >= ALIKE_SHARE * shorter and (like >= LEAST_ALIKE or whole_file))
                or (equal > 0 and like >= SAME_SHARE * max(own, rows))
            ):
                found.append(number)
        return found

    def find_rewritten(self, same: Pairs, among: Mask, aside: Mask, untelling: Mask) -> Pairs:
        steps, respelt = (self.new_steps, self.old_steps), partial(self._serials_are, is_respelt)
        unchanged = int(self.telling_new[same.new].sum())
        rewrites = Rewrites(self.pairing, steps, self.same_hours, self.same_day, respelt, unchanged)
        found, rows = [], self.telling_new.sum()
        for source in self.sources:
            whole_file = source.same_file and self.telling_old[source.places].sum() == rows
            if whole_file or source.named:
                own = np.zeros(len(among), bool)
                own[source.places] = among[source.places]
                found.append(rewrites.find(own, ENOUGH if whole_file else ENOUGH - USUAL))
        pairs = together(*found, rewrites.find(among))
        return together(pairs, rewrites.following(pairs, aside, untelling))

    def find_edited(self, repeated: Mask, same: Pairs) -> Pairs:
        """Within the imports that the log repeats: rows that went, and like ones that came.

        An export of a later period also drops rows and adds others, and those are no edits.
        """
        new, old, units = self.new, self.old, len(self.stored.serials)
        first, last = np.full(units, np.inf), np.full(units, -np.inf)
        np.minimum.at(first, new["unit"][self.telling_new], new["hours"][self.telling_new])
        np.maximum.at(last, old["unit"][repeated], old["hours"][repeated])
        oldest = np.full(units, np.inf)
        np.minimum.at(oldest, old["unit"][repeated], old["hours"][repeated])
        sooner = new["hours"] < oldest[new["unit"]]
        early, late = old["hours"] < first[old["unit"]], new["hours"] > last[new["unit"]]
        search, found = self.pairing.search, self.find_alike(repeated)
        own = repeated.copy()
        for places in (source.places for source in self.sources if source.mixed):
            own[places] &= np.isfinite(first[old["unit"][places]])
        dropped = (early & own & self.pairing.free_old).sum()
        later_period = dropped >= max(LEAST_DROPPED, DROPPED_SHARE * own.sum())
        same = same.where(repeated[self.row_of[same.old]])
        before, after = _outside(new["day"], same.new)
        old_before, old_after = _outside(old["day"], same.old)

        def edited(one: Places, other: Places) -> Mask:
            days, old_days = self._both("day", one, other)
            far = abs(days - old_days) > NEAR_DAYS
            # It takes two of three signs: the one row is at an end, the other is, or they are far.
            onward = np.sum([old_before[other], after[one] | later_period, far], axis=0) > 1
            back = np.sum([old_after[other], before[one], far], axis=0) > 1
            moved_on = late[one] & (days > old_days) & onward
            moved_on |= sooner[one] & (days < old_days) & back
            moved_on &= (days > 0) & (old_days > 0) & ~self.same_day(one, other)
            if later_period:
                return np.asarray(
                    ~(moved_on | (early[other] & late[one] & ((days == 0) | (old_days == 0))))
                )
            hours, old_hours = self._both("hours", one, other)
            unit = new["unit"][one]
            leaps = early[other] & late[one] & (first[unit] <= last[unit]) & ~moved_on
            for at in np.flatnonzero(leaps).tolist():  # over a row that both have
                moved_on[at] = not _lacks_a_digit(old_hours[at], hours[at])
            return np.asarray(~moved_on)

        def moved(one: Places, other: Places) -> Mask:
            dated = (new["day"][one] > 0) & self._equal("day", one, other)
            possible: Mask = dated | (not later_period) | ~early[other]
            # One unit often reaches the reading that another had.
            unknown = np.isinf(last[new["unit"][one]]) & ~early[other]
            possible &= dated | (new["subsystem"][one] > 0) | unknown | rare(one)
            return self.same_time(one, other) & possible

        def rare(one: Places) -> Mask:
            bits = rarity(new["hours"][one], self.new_steps[one])
            return np.asarray((bits > RARE) & (new["per_day"][one] == 0))

        found = together(
            found,
            search(repeated, WHAT, self.reach, moved),
            search(repeated, ("unit",), self.reach, lambda *p: self.same_hours(*p) & edited(*p)),
            search(repeated & (old["day"] > 0), ("unit", "day"), MAX_HOURS),
            search(repeated, ("unit", *WHAT), MAX_HOURS, edited),
        )
        # A lone failure that is missing from the middle may have another serial, and one more slip.
        gone = repeated & self.pairing.free_old
        if gone.sum() <= max(1, FEW_GONE * repeated.sum()):
            gone &= ~old_before & ~old_after & (old["subsystem"] > 0)
            found = together(
                found,
                search(gone & (self.old_months == 0), (*WHAT, "day"), MAX_HOURS),
                search(gone, WHAT, 0, lambda one, _other: rare(one)),
            )
        return found

    def is_next_reading(self, pairs: Pairs) -> Mask:
        """Whether both are readings of one unit, and the new one is simply a later one."""
        days, old_days = self._both("day", *pairs)
        hours, old_hours = self._both("hours", *pairs)
        readings = ~np.logical_or(*self._both("subsystem", *pairs)) & self._equal("unit", *pairs)
        later = readings & (hours > old_hours) & ((days > old_days) | (days == 0) | (old_days == 0))
        idle = readings & (hours == old_hours) & (days > old_days)
        # Beside other changes, a new date for the same hours is one more of them.
        return np.asarray(later | (idle & (later | idle).all()))

    def is_evident(self, pairs: Pairs) -> Mask:
        """Whether two like rows cannot well be two failures, whatever else the log holds."""
        days, old_days = self._both("day", *pairs)
        hours, old_hours = self._both("hours", *pairs)
        months = (self.new_months > 0) | (self.old_months[pairs.old] > 0)
        one_day = (days == old_days) & (days > 0) & ~months
        from_dates = np.logical_or(*self._both("per_day", *pairs))
        evident = one_day & (abs(hours - old_hours) >= np.where(from_dates, 100, SLIP) - _SLACK)
        evident |= (
            self.same_time(*pairs) & self._equal("subsystem", *pairs) & ~self.same_part(*pairs)
        )
        moved = ~self._equal("unit", *pairs)
        evident[moved] = self._serials_are(are_confusable, pairs.where(moved))
        return np.asarray(evident)

    def finer(self, same: Pairs) -> Pairs:
        days, old_days = self._both("day", *same)
        steps, old_steps = self.new_steps[same.new], self.old_steps[same.old]
        more = (days > old_days) | (steps < old_steps)
        less = (days < old_days) | (steps > old_steps)
        untouched = ~self.old["corrected"][same.old] & (self.old["status"][same.old] == COUNTS)
        per_day, old_per_day = self._both("per_day", *same)
        rebased = (per_day != old_per_day) & (per_day > 0) & (old_per_day > 0)
        return same.where(((more & ~less) | rebased) & untouched)

    def run(self, among: Mask) -> Overlap:
        pairing, old, among = self.pairing, self.old, among[self.row_of]
        same = self.find_same(among & (old["status"] != UNDONE))
        pieces = np.array_split(np.arange(same.size), same.size // 50_000 + 1)  # to spare memory
        plain = np.concatenate([self.is_plain_loss(same.where(piece)) for piece in pieces])
        plain |= old["status"][same.old] == VOID
        counting = among & (old["status"] == COUNTS)
        counting[len(self.stored.rows) :] = False
        untelling, counting = counting & ~self.telling_old, counting & self.telling_old
        open_rows = counting.copy()
        open_rows[self.row_of[same.old]] = False
        open_rows[self._outgrown(same, open_rows)] = False
        aside = pairing.free_new & ~self.telling_new
        pairing.free_new[aside] = False

        rewritten = self.find_rewritten(same, open_rows, aside, untelling & pairing.free_old)
        alike = self.find_alike(open_rows)
        failures = open_rows & (old["subsystem"] > 0)
        moved = pairing.search(failures, (*WHAT, "day"), 0)
        numbers = self.repeated(
            same.where(plain), together(alike, same.where(~plain)), moved, rewritten
        )
        repeated = np.zeros(len(old), bool)
        for number in numbers:
            repeated[self.sources[number].places] = True

        # The repeated imports have the first pick, and only then do the other like rows stand.
        doubtful = ~plain & ~repeated[self.row_of[same.old]]
        alike = together(alike, moved, same.where(doubtful))
        same = same.where(~doubtful)
        pairing.mark(alike, free=True)
        edited = self.find_edited(repeated & counting & (open_rows | ~pairing.free_old), same)
        pairing.mark(edited.where(next_reading := self.is_next_reading(edited)), free=True)
        edited = edited.where(~next_reading)
        alike = alike.where(pairing.free_new[alike.new] & pairing.free_old[alike.old])
        alike = alike.where(np.logical_and(*self._both("subsystem", *alike)))
        evident = self.is_evident(alike)
        pairing.mark(alike.where(evident), free=False)
        # A row that was corrected and then undone comes back with its correction.
        same = together(same, self.find_same(among & (old["status"] == UNDONE) & old["corrected"]))

        # A closing reading matters only where it lies beyond all that the log has of its unit.
        last = np.zeros(len(self.stored.serials))
        np.maximum.at(last, self.new["unit"], self.new["hours"])
        open_rows[untelling] = old["hours"][untelling] > last[old["unit"][untelling]]

        named, old_named = (part > 0 for part in self._both("subsystem", *edited))
        harmless = (named != old_named) & self.same_time(*edited)
        renamed = edited.where(harmless)
        if not self.new["subsystem"].any():  # the save has dropped the column
            same, renamed = together(same, renamed), Pairs()
        return Overlap(
            Pairs(same.new, self.row_of[same.old]),
            together(rewritten, edited.where(~harmless), alike.where(evident)),
            rewritten,
            renamed,
            self._notable(alike.where(~evident & pairing.free_new[alike.new])),
            self.finer(same.where(self.same_part(*same))),
            np.flatnonzero(repeated & open_rows & pairing.free_old),
            numbers,
        )

    def _notable(self, alike: Pairs) -> Pairs:
        alike = alike.where(self._equal("unit", *alike))
        return Pairs(alike.new, self.row_of[alike.old])


def compare(
    new: Rows,
    stored: StoredRows,
    sources: Sequence[Source],
    among: Mask | None = None,
    kin: Mask | None = None,
) -> Overlap:
    """Compare a log's rows with the stored ones, or with those `among` them.

    `kin` says of any two subsystems whether they are one, perhaps under another revision's id.
    """
    among = np.ones(len(stored.rows), bool) if among is None else among
    if not (len(new) and among.any()):
        return Overlap()
    return _Comparison(new, stored, sources, kin).run(among)
