"""Seeded cases of units that obey a catalog, by the plain reading of it in `manuals`."""

import random

from fieldkit.diagnosis.cases import Case
from tests.diagnosis.manuals import broken_parts, possible_outcomes, ways_to_break


def table(catalog, size, seed, *, undeclared=0.0, read=1.0, numbers=False, labelled=False):
    """Each check is made on the share `read` of units, and errs as declared plus `undeclared`."""
    rng, ways, cases = random.Random(seed), [*ways_to_break(catalog)], []
    for _chance, name, fault in rng.choices(ways, [way[0] for way in ways], k=size):
        readings = []
        for check in (check for check in catalog.checks if rng.random() < read):
            word = rng.choice(possible_outcomes(catalog, check, broken_parts(name, fault), fault))
            error = check.false_fail if word == "pass" else check.false_pass
            if rng.random() < error + undeclared:
                word = rng.choice(check.results[1:]) if word == "pass" else "pass"
            as_number = numbers and check.measure and not check.reference
            readings.append((check.id, _number(check.measure, word, rng) if as_number else word))
        symptoms = [s.id for s in catalog.symptoms if name in s.causes]
        case = Case(name, tuple(readings), symptoms=tuple(rng.sample(symptoms, bool(symptoms))))
        cases.append(case._replace(fault=fault.id) if fault and labelled else case)
    return cases


def _number(measure, word, rng):
    low, high = measure.min or 0.0, measure.max
    beyond = rng.uniform(0.2, 3) * (high - low)
    return {"pass": rng.uniform(low, high), "low": low - beyond, "high": high + beyond}[word]
