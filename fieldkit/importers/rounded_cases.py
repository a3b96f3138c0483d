"""Finding the rows of a table of cases that the logbook holds with more digits, or with fewer."""

import math
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np

from fieldkit.diagnosis.cases import Case
from fieldkit.importers.pairing import Mask, Pairing, Pairs
from fieldkit.logbook.stored_rows import Names, Places, Rows

_ROW = np.dtype([("shape", "i4"), ("hours", "f8"), ("day", "i4")])
_FAR = 1e300


def _split(case: Case) -> tuple[str, list[float]]:
    """All of a case but its numbers, and then those."""
    readings = sorted(case.readings, key=lambda reading: reading[0])
    values = [*(value for _check, value in readings), case.weight]
    numbers = [v for v in values if isinstance(v, float | int) and math.isfinite(v)]
    words = [None if value in numbers else str(value) for value in values]
    rest = case._replace(readings=(), weight=None, from_job=False)
    return repr((rest, [check for check, _value in readings], words)), numbers


@lru_cache(maxsize=100_000)
def _step(number: float) -> float:
    """The worth of its last digit. A whole number has at least three digits that count."""
    digits = Decimal(repr(number)).normalize()
    return 10.0 ** min(int(digits.as_tuple().exponent), max(digits.adjusted() - 2, 0))


def _is_rounded(short: float, full: float) -> bool:
    return abs(short - full) <= _step(short) * 0.500001


def rounded_pairs(new: Sequence[Case], old: Sequence[Case]) -> Pairs:
    """The cases that agree but for the rounding of their numbers, one to one."""
    shapes = Names()

    def table(cases: Sequence[Case]) -> tuple[Rows, list[list[float]]]:
        split = [*map(_split, cases)]
        # `Pairing` looks first at the rows that are near in `hours`.
        rows = [(shapes[shape], sum(numbers), 0) for shape, numbers in split]
        return np.array(rows, _ROW), [numbers for _shape, numbers in split]

    (new_rows, news), (old_rows, olds) = table(new), table(old)

    def fits(some: Places, others: Places) -> Mask:
        pairs = ((news[a], olds[b]) for a, b in zip(some.tolist(), others.tolist(), strict=True))
        found = [all(map(_is_rounded, a, b)) or all(map(_is_rounded, b, a)) for a, b in pairs]
        return np.array(found, bool)

    return Pairing(new_rows, old_rows).search(np.ones(len(old), bool), ("shape",), _FAR, fits)
