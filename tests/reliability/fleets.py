"""Simulated fleets with a known truth. The lives come from scipy, and not from fieldkit's laws."""

from datetime import date, timedelta

import numpy as np
from scipy import stats

from fieldkit.logbook.kinds import ObservationStart
from tests.histories import entry
from tests.support import make_catalog

PRICES = {"part": 500, "replacement": 2000, "planned_replacement": 50}
FAILURE_PRICE, PLANNED_PRICE = 2500, 550
FIRST_DAY = date(2022, 1, 1)


def one_part(rate=100.0, **keys):
    stated = {} if "life" in keys else {"failure_rate": rate}
    part = {"id": "part", "repair_minutes": 10, "prices": PRICES, **stated, **keys}
    return make_catalog(subsystem=[part], format=2)


def life(shape, mean):
    return {"law": "weibull", "mean_hours": mean, "shape": shape}


def with_mean(family, *shape, mean):
    return family(*shape, scale=mean / family(*shape).mean())


def weibull(shape, mean):
    return with_mean(stats.weibull_min, shape, mean=mean)


class Lives:
    """An endless supply of lives from one law."""

    def __init__(self, law, random):
        self._law, self._random, self._ready = law, random, []

    def __next__(self):
        self._ready = self._ready or self._law.rvs(2000, random_state=self._random).tolist()
        return self._ready.pop()

    def failures(self, end, first=None):
        """The hours of the failures of a part that is renewed at each."""
        found, hours = [], first or next(self)
        while hours <= end:
            found.append(hours)
            hours += next(self)
        return found


def day_after(days):
    return str(FIRST_DAY + timedelta(days=days))


def unit_records(unit, failures, end=None, since=0, part="part", per_day=None):
    """With `per_day`, the records have dates. With no `end`, no reading closes them."""

    def row(hours, subsystem=None):
        dated = {"date": day_after(int(hours / per_day))} if per_day else {}
        return entry(unit, round(hours, 3), subsystem, **dated)

    records = [row(hours, part) for hours in failures if hours > since]
    records += [row(0)] * bool(per_day) + ([row(end)] if end else [])
    return records + [ObservationStart(hours=float(since)).fact("rig", unit)] * bool(since)


def true_saving(law, age):
    """Of replacing at an age, as a share of the cost of waiting for failures."""
    ages = np.linspace(0, age, 2001)
    price = FAILURE_PRICE * law.cdf(age) + PLANNED_PRICE * law.sf(age)
    return 1 - price / np.trapezoid(law.sf(ages), ages) / (FAILURE_PRICE / law.mean())
