"""How often each flag, interval and recommendation is wrong, on fleets with a known truth.

Each fleet is stored in a real logbook, and judged as the commands judge it. Some of the true laws
are none that fieldkit fits. Run as a module, it takes a number of seeds in place of 200, and
then a part of the name of the situations to run.
"""

import sys
import tempfile
from collections import defaultdict
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import stats

from fieldkit.present.caveats import caveats
from fieldkit.reliability.policy import Policy
from fieldkit.reliability.simulation import Effort, simulate
from fieldkit.workbench import fleet_facts
from fieldkit.workbench.bench import Workbench
from fieldkit.workbench.field_history import Scope
from fieldkit.workbench.maintenance import LawFlags, best_interval, chosen_prices, system_of
from fieldkit.workbench.patterns import growth_curves, pattern_of
from fieldkit.workbench.rates import estimate_rates, spares_to_carry
from tests.benchmarks.measure import report
from tests.benchmarks.wear_loop import wear_shares
from tests.reliability.fleets import (
    Lives,
    day_after,
    life,
    one_part,
    true_saving,
    unit_records,
    weibull,
    with_mean,
)
from tests.support import make_catalog

YEARS = 20
HORIZON = YEARS * 8760
# A measure's first word gives its target. What was only "seen" has none.
TARGETS = {
    "covers": ("85% or more", lambda share: share >= 0.85),
    "finds": ("85% or more", lambda share: share >= 0.85),
    "false": ("under 10%", lambda share: share < 0.1),
}


def inside(truth, low, high):
    return low <= truth <= (high or np.inf)


def warned(rates, *ids):
    return any(caveat.id in ids for caveat in caveats(rates))


@cache
def true_failures(law):
    """In a run of the simulation, from new."""
    lives = Lives(law, np.random.default_rng(0))
    return np.mean([len(lives.failures(HORIZON)) for _run in range(3000)])


def simulated_mtbf(catalog, rates):
    found = simulate(system_of(catalog, rates, YEARS), [Policy()], Effort(2000, None, 1, 0.9))
    return found.baseline.mtbf_hours.low, found.baseline.mtbf_hours.high


def advice(catalog, rates, law):
    """Whether work by age is advised, whether that is wrong, and whether its limits hold."""
    if not rates.subsystems[0].field.failures:
        return {"false advice": False, "seen advice": False}
    found = best_interval(LawFlags(), chosen_prices({}, catalog, "part"), catalog, "part", rates)
    best = found.best("long-run")
    if not (age := best and found.optima["long-run"][best].age):
        return {"false advice": False, "seen advice": False}
    saving = true_saving(law, age)
    result = {"false advice": saving < 0, "seen advice": True}
    if law.std() < 0.9 * law.mean():
        result["covers the saving"] = inside(saving, found.saving.low, found.saving.high)
    return result


def renewing(bench, random, law, units, hours, catalog=None, *, clear=False):
    """Units of uneven hours, all watched from new. `clear` is wear-out that must be found."""
    catalog, lives = catalog or one_part(1e6 / law.mean()), Lives(law, random)
    ends = hours * random.uniform(0.5, 1.5, units)
    failures = [lives.failures(end) for end in ends]
    for number, (some, end) in enumerate(zip(failures, ends, strict=True)):
        bench.logbook.add(*unit_records(f"U{number}", some, end))
    rates = estimate_rates(bench, catalog)
    result = advice(catalog, rates, law)
    if clear:
        result["finds wear-out"] = result.pop("seen advice")
    result["covers the simulated MTBF"] = inside(
        HORIZON / true_failures(law), *simulated_mtbf(catalog, rates)
    )
    demand = 0  # in 3000 more hours, by the parts that are fitted now
    for some, end in zip(failures, ends, strict=True):
        age = end - (some[-1] if some else 0)
        demand += len(lives.failures(3000, law.isf(law.sf(age) * random.random()) - age))
    result["covers the demand"] = demand <= spares_to_carry(rates, units, 3000, 0.9)["part"].spares
    result["false warning"] = warned(rates, "failed-units-only", "unlike-lives", "rate-changed")
    rate = rates.subsystems[0]
    if catalog.subsystems[0].life and catalog.subsystems[0].life.mean_hours == law.mean().round():
        result["false flag"] = bool(rate.verdict)
    if np.isclose(law.std(), law.mean()):
        result["covers the field MTBF"] = inside(law.mean(), *rates.mtbf[1:])
        result["covers the learned rate"] = inside(1e6 / law.mean(), rate.low, rate.high)
        if np.isclose(rate.catalog_rate, 1e6 / law.mean()):
            result["false flag"] = bool(rate.verdict)
    return result


def many_parts(bench, random):
    """Sixteen constant rates, which the catalog has wrong by up to a factor of 2."""
    truths = np.geomspace(8, 90, 16)
    stated = truths * 2 ** random.uniform(-1, 1, 16)
    parts = [{"id": f"p{n}", "failure_rate": r, "repair_minutes": 1} for n, r in enumerate(stated)]
    catalog = make_catalog(subsystem=parts)
    for unit in range(100):
        records = unit_records(f"U{unit}", [], 2000)
        for n, rate in enumerate(truths):
            hours = random.uniform(0, 2000, random.poisson(rate * 2000 / 1e6))
            records += unit_records(f"U{unit}", hours, part=f"p{n}")
        bench.logbook.add(*records)
    rates, truth = estimate_rates(bench, catalog), 1e6 / truths.sum()
    return {
        "covers the simulated MTBF": inside(truth, *simulated_mtbf(catalog, rates)),
        "covers the field MTBF": inside(truth, *rates.mtbf[1:]),
        "false wear-out": any(law.shows_wear_out for law in rates.laws.values()),
        "false warning": bool(caveats(rates)),
    }


def failed_only(bench, random, log):
    """Nothing is logged of the sound units, or nothing since their last readings."""
    law, catalog = weibull(1, 2000), one_part(500)
    lives, ends = Lives(law, random), random.uniform(500, 1500, 120)
    for number, end in enumerate(ends):
        some = lives.failures(end)
        reading = {"ends at failures": None, "has readings": some and end, "is stale": end / 4}[log]
        bench.logbook.add(*unit_records(f"U{number}", some, reading))
    rates = estimate_rates(bench, catalog)
    result = {"finds the gap": warned(rates, "failed-units-only")}
    result["false flag"] = bool(rates.subsystems[0].verdict)
    result["false advice"] = advice(catalog, rates, law)["false advice"]
    fleet_facts.state_size(bench, "rig", 120, 1000)
    rates = estimate_rates(bench, catalog)
    return result | {"covers the MTBF, once the size is stated": inside(2000, *rates.mtbf[1:])}


def used_units(bench, random, law, original):
    """Units that are first seen at an age. Their first parts are the original ones, or not."""
    catalog, lives = one_part(), Lives(law, random)
    for number in range(150):
        since = random.uniform(0.1, 1.0 if original else 5.0) * law.mean()
        first = law.isf(law.sf(since) * random.random()) if original else None
        end = since + 0.6 * law.mean()
        bench.logbook.add(*unit_records(f"U{number}", lives.failures(end, first), end, since))
    rates = estimate_rates(bench, catalog)
    result = advice(catalog, rates, law)
    result["covers the simulated MTBF"] = inside(
        HORIZON / true_failures(law), *simulated_mtbf(catalog, rates)
    )
    if original:
        result["finds wear-out"] = result.pop("seen advice")
        fit = pattern_of(rates, rates.history, "part").weibull
        result["covers the shape"] = bool(fit) and inside(law.args[0], *fit.shape_limits)
    return result


def unknown_ages(bench, random, since, count):
    """The catalog's law is right, but the ages of most parts are not known."""
    catalog, lives = one_part(life=life(3, 10_000), count=count), Lives(WEARING, random)
    for number in range(50):
        some = [hours for _module in range(count) for hours in lives.failures(since + 6000)]
        bench.logbook.add(*unit_records(f"U{number}", some, since + 6000, since))
    rates = estimate_rates(bench, catalog)
    return {
        "false flag": bool(rates.subsystems[0].verdict),
        "false change of law": rates.laws["part"].choice.source != "catalog",
        "false warning": warned(rates, "failed-units-only"),
    }


def like_modules(bench, random):
    law = weibull(3, 4500)
    lives, counted = Lives(law, random), one_part(count=4)
    for number in range(60):
        some = [hours for _module in range(4) for hours in lives.failures(12000)]
        bench.logbook.add(*unit_records(f"U{number}", some, 12000))
    rates = estimate_rates(bench, counted)
    result = advice(counted, rates, law)
    result["finds wear-out"] = result.pop("seen advice")
    shapes = pattern_of(rates, rates.history, "part").weibull.shape_limits
    uncounted = warned(estimate_rates(bench, one_part()), "unlike-lives")
    return result | {"covers the shape": inside(3, *shapes), "finds a missing count": uncounted}


def poisson_hours(random, rate, start, end):
    return random.uniform(start, end, random.poisson(rate * (end - start) / 1e6)).tolist()


def redesign(bench, random, before):
    """From the second year on, the rate is 100. The units run from 4 to 16 hours a day."""
    paces = random.uniform(4, 16, 100)
    for number, pace in enumerate(paces):
        some = poisson_hours(random, before, 0, 365 * pace)
        some += poisson_hours(random, 100, 365 * pace, 730 * pace)
        bench.logbook.add(*unit_records(f"U{number}", some, 730 * pace, per_day=pace))
    noticed = warned(estimate_rates(bench, one_part()), "rate-changed")
    rates = estimate_rates(bench, one_part(changed=day_after(365)))
    rate, spares = rates.subsystems[0], spares_to_carry(rates, 100, 3000, 0.9)["part"].spares
    return {
        "false warning" if before == 100 else "finds the change": noticed,
        "covers the new rate": inside(100, rate.low, rate.high),
        "covers the ratio": inside(100 / before, *rate.change.ratio_limits),
        "covers the demand": random.poisson(30) <= spares,
    }


def steady_growth(bench, random):
    """Every unit has (t / 10000) ** 0.6 failures by the age t."""
    for number in range(40):
        some = 10_000 * random.random(random.poisson(1)) ** (1 / 0.6)
        bench.logbook.add(*unit_records(f"U{number}", some, 10_000, per_day=10))
    rates = estimate_rates(bench, one_part())
    curve = growth_curves(rates, rates.history)[None]
    result = {"covers beta": inside(0.6, *curve.beta_limits)}
    if limits := curve.present_mtbf_limits:
        result["covers the present MTBF"] = inside(10_000 / 0.6, *limits)
    return result | {"false misfit": not limits}


def two_climates(bench, random, hot_units):
    for name, units, rate in (("HOT", hot_units, 400), ("MILD", 70, 100)):
        for number in range(units):
            some = poisson_hours(random, rate, 0, 5000)
            bench.logbook.add(*unit_records(f"{name}{number}", some, 5000))
    fleet_facts.set_group(bench, "rig", "hot", ["HOT*"])
    rates = estimate_rates(bench, one_part(), Scope(group="hot"))
    spares = spares_to_carry(rates, hot_units, 5000, 0.9)["part"].spares
    return {
        "covers the site's rate": inside(400, rates.subsystems[0].low, rates.subsystems[0].high),
        "covers the demand": random.poisson(2 * hot_units) <= spares,
        "seen warning": warned(estimate_rates(bench, one_part()), "units-differ"),
    }


def _renewing(law, units, hours, catalog=None, **more):
    return partial(renewing, law=law, units=units, hours=hours, catalog=catalog, **more)


def _stating(shape, mean):
    return one_part(life=life(shape, mean))


CONSTANT, WEARING = weibull(1, 10_000), weibull(3, 10_000)
SITUATIONS = {
    "Constant rate, 6 failures": _renewing(CONSTANT, 30, 2000),
    "Constant rate, 50 failures": _renewing(CONSTANT, 100, 5000),
    "Constant rate, where the catalog says wear-out": _renewing(
        CONSTANT, 100, 3000, _stating(3, 30_000)
    ),
    "Sixteen constant rates": many_parts,
    "Early failures, shape 0.6": _renewing(weibull(0.6, 10_000), 60, 4000),
    "Wear-out, shape 3, 25 failures": _renewing(WEARING, 50, 9500, clear=True),
    "Wear-out, shape 2, 50 failures": _renewing(weibull(2, 10_000), 70, 10_000, clear=True),
    "Mild wear-out, shape 1.5, 25 failures": _renewing(weibull(1.5, 10_000), 50, 7000),
    "Lognormal wear-out": _renewing(
        with_mean(stats.lognorm, 0.4, mean=10_000), 60, 12_000, clear=True
    ),
    "A young fleet, with its right law": _renewing(WEARING, 100, 4000, _stating(3, 10_000)),
    "Wear-out at half of the catalog's life": _renewing(WEARING, 40, 7000, _stating(3, 20_000)),
    **{
        f"Failed units only: the log {log}": partial(failed_only, log=log)
        for log in ("ends at failures", "has readings", "is stale")
    },
    "Used units with their original parts": partial(used_units, law=WEARING, original=True),
    "Used units with renewed parts": partial(used_units, law=WEARING, original=False),
    "Used units at a constant rate": partial(used_units, law=CONSTANT, original=False),
    "Used units, with their right law": partial(unknown_ages, since=33_000, count=1),
    "Sixteen young modules, with their right law": partial(unknown_ages, since=0, count=16),
    "Four like modules": like_modules,
    "A redesign that helps": partial(redesign, before=400),
    "A redesign that changes nothing": partial(redesign, before=100),
    "Steady growth": steady_growth,
    "A hot site of 30 units": partial(two_climates, hot_units=30),
    "A hot site of 4 units": partial(two_climates, hot_units=4),
}


def shares(situation, seeds):
    """By measure, the share of the fleets in which it held, and how many it applied to."""
    found = defaultdict(list)
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            bench = Workbench(Path(folder))
            bench.logbook.db.execute("PRAGMA synchronous = OFF")
            for measure, held in situation(bench, np.random.default_rng(seed)).items():
                found[measure].append(held)
            bench.close()
    return {measure: (np.mean(held), len(held)) for measure, held in found.items()}


def show(measures):
    for measure, (share, count) in sorted(measures.items()):
        if target := TARGETS.get(measure.split()[0]):
            report(f"  {measure}", f"{share:.1%} of {count}", target[0], target[1](share))
        else:
            print(f"         {measure}: {share:.1%} of {count}")


def wear_measures(paths):
    """Each is the worst of its shapes, kinds of noise and numbers of readings."""
    found = defaultdict(list)
    for name, share in wear_shares(paths).items():
        found[name.split(",")[0]].append(share)
    return {
        "covers the hours to the limit": (min(found["coverage"]), paths),
        "false curvature": (max(found["false alarms"]), paths),
        "seen curvature": (min(found["curvature found"]), paths),
    }


if __name__ == "__main__":
    seeds, wanted = int(sys.argv[1]) if sys.argv[1:] else 200, "".join(sys.argv[2:])
    trials = {name: partial(shares, each, range(seeds)) for name, each in SITUATIONS.items()}
    for name, trial in (trials | {"Wear on four curves": partial(wear_measures, seeds)}).items():
        if wanted in name:
            print(name)
            show(trial())
