"""How far a meter can be trusted: its accuracy, and the date to which that holds."""

import contextlib
import datetime
import re
from typing import NamedTuple, Self

from fieldkit.catalog.measure import Measure
from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.instruments.reading import Reading
from fieldkit.text import shortened


class Accuracy(NamedTuple):
    """As data sheets give it: a share of the reading, plus counts of the last digit."""

    percent: float
    counts: int = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        tidy = re.sub(r"\s|±|\+/-|[()]", "", text).replace(",", ".")
        pattern = r"([0-9]{1,2}|[0-9]{0,2}\.[0-9]{1,4})%?(?:\+([0-9]{1,4})(?:d|digits?|counts?)?)?"
        if match := re.fullmatch(pattern, tidy, re.I):
            return cls(float(match[1]), int(match[2] or 0))
        raise FieldkitError(
            _(
                '"{text}" is not an accuracy. Type per cent and counts, like 0.5% + 2.',
                text=shortened(text),
            )
        )

    def __str__(self) -> str:
        return f"{self.percent:g}%" + (f" + {self.counts}" if self.counts else "")

    def marginal(self, reading: Reading, measure: Measure) -> bool:
        """Whether the true value could lie on the other side of a limit."""
        if reading.value is None:
            return False
        error = abs(reading.value) * self.percent / 100 + self.counts * reading.count
        limits = [limit for limit in (measure.min, measure.max) if limit is not None]
        return any(abs(reading.value - limit) <= error * (1 + 1e-9) for limit in limits)


def parse_due(text: str) -> datetime.date:
    """Slashes are refused, since 03/04/2027 is two different days."""
    for spelling in ("%Y-%m-%d", "%d.%m.%Y", "%Y.%m.%d", "%Y/%m/%d"):
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text.strip(), spelling).date()
    raise FieldkitError(
        _('"{text}" is not a clear date. Type it like 2027-03-31.', text=shortened(text))
    )
