"""Limits from 1 to 30 healthy units, tried on other units. It needs ngspice."""

import csv
import random
import re
from pathlib import Path
from unittest.mock import patch

import numpy as np

from fieldkit.catalog import parse_catalog, read_catalog
from fieldkit.catalog.limits import HealthyUnit, propose_limits
from fieldkit.catalog.reader import BUNDLED_FOLDER
from tests.benchmarks.measure import report
from tests.physical import simulate

PHYSICAL = Path(simulate.__file__).parent
DRAWS, SERVOS = 100, 400


def rows(catalog, *tables):
    """The readings of the healthy units, and of the faulty ones."""
    found = [row for table in tables for row in csv.DictReader(table.read_text().splitlines())]
    return [
        [
            [float(row[name]) for name in catalog.check]
            for row in found
            if bool(row["subsystem"]) == f
        ]
        for f in (False, True)
    ]


def servos(catalog, spread):
    """Healthy units whose resistors, capacitors and coils have so many times their tolerance."""
    wider = {kind: spread * share for kind, share in simulate.TOLERANCE.items()}
    with patch.dict(simulate.TOLERANCE, wider):
        return [[*unit.values()] for unit in simulate.units(catalog, None, SERVOS, "limits")]


def as_metered(units, seed):
    """Each unit is read by another meter, which is up to 2% off."""
    return units * np.random.default_rng(seed).uniform(0.98, 1.02, (len(units), 1))


def outside(measures, units):
    low = [-np.inf if each.min is None else each.min for each in measures]
    return (units < low) | (units > [each.max for each in measures])


def proposed(draft, units, *, trusted):
    named = [
        HealthyUnit(str(at), dict(zip(draft.check, unit.tolist(), strict=True)))
        for at, unit in enumerate(units)
    ]
    return propose_limits(draft, named, trusted=[unit.name for unit in named if trusted])


def trial(draft, healthy, faulty, count, rng):
    chosen = rng.sample(range(len(healthy)), count)
    sample, unseen = healthy[chosen], np.delete(healthy, chosen, axis=0)
    screened = proposed(draft, sample, trusted=False)
    fallback = proposed(draft, sample, trusted=True)
    measures = [one.measure or other.measure for one, other in zip(screened, fallback, strict=True)]
    mixed = proposed(
        draft, np.vstack([faulty[rng.randrange(len(faulty))], sample[1:]]), trusted=False
    )
    wrong, caught = outside(measures, unseen), outside(measures, faulty)
    return (
        *(wrong.mean(), wrong.any(axis=1).mean(), caught.any(axis=1).mean(), caught.mean()),
        any(each.odd for each in screened),
        any(odd.unit == "0" for each in mixed for odd in each.odd),
    )


def measure(name, catalog, healthy, faulty, *, judged=True):
    draft = parse_catalog(re.sub(", min = .* }", " }", catalog.source), draft=True)
    healthy, faulty = as_metered(np.array(healthy), 1), as_metered(np.array(faulty), 2)
    by_hand = outside([check.measure for check in catalog.checks], faulty).mean()
    for count in 1, 3, 10, 30:
        rng = random.Random(count)
        trials = [trial(draft, healthy, faulty, count, rng) for _ in range(DRAWS)]
        readings, units, caught, failing, doubted, named = np.mean(trials, axis=0)
        figure = (
            f"healthy readings that fail {readings:.3%}, and units {units:.2%}; faulty units "
            f"caught {caught:.1%}, at {failing / by_hand:.2f} of the catalog's checks; a healthy "
            f"unit doubted in {doubted:.0%}, and a faulty one named in {named:.0%}"
        )
        if judged:
            report(f"{name}, {count} units", figure, "0.1% of healthy readings", readings <= 0.001)
        else:
            print(f"       {name}, {count} units: {figure}")


if __name__ == "__main__":
    intercom = read_catalog(BUNDLED_FOLDER / "intercom.toml")
    tables = PHYSICAL / "intercom-units.csv", BUNDLED_FOLDER / "intercom-cases.csv"
    measure("intercom", intercom, *rows(intercom, *tables))
    servo = read_catalog(PHYSICAL / "servo.toml")
    _healthy, broken = rows(servo, PHYSICAL / "servo-units.csv")
    measure("servo", servo, servos(servo, 1), broken)
    # This one scatters far more than is usual, and shows what a few units cannot promise.
    measure("servo, double tolerances", servo, servos(servo, 2), broken, judged=False)
