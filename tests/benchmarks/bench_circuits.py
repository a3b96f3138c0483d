"""Jobs on units from a circuit simulator, against the reference technician in the same run."""

import numpy as np

from fieldkit import load_cases, load_catalog
from tests.benchmarks.measure import report
from tests.physical import reference, scoring

SEEDS = 5
# Per setting, the most good modules to pull on the intercom, and the given reference's minutes.
INTERCOM = {"the diagram alone": (1.0, 62.3), "100 jobs": (0.19, 41.2), "bench cases": (0.05, 35.4)}


def judge(circuit, setting, ours, theirs):
    ours, theirs = scoring.Score(*np.mean(ours, axis=0)), reference.Score(*np.mean(theirs, axis=0))
    name = f"{circuit}, {setting}"
    most_pulled, minutes = INTERCOM[setting]
    if circuit != "intercom":
        most_pulled, minutes = max(most_pulled, theirs.pulled), theirs.minutes
    figure = f"{ours.minutes:.1f} (our reference: {theirs.minutes:.1f})"
    report(f"{name}, minutes", figure, f"at most {minutes:.1f}", ours.minutes <= minutes)
    ratio = ours.minutes / minutes
    report(f"{name}, over the reference", f"{ratio:.3f}", "at most 0.9", ratio <= 0.9)
    figure = f"{ours.pulled:.3f}; right first time in {ours.right_first:.0%}"
    report(f"{name}, pulled", figure, f"at most {most_pulled:.2f}", ours.pulled <= most_pulled)
    report(f"{name}, repaired", f"{ours.repaired:.1%}", "at least 98%", ours.repaired >= 0.98)
    report(f"{name}, blamed in error", f"{ours.blamed:.3f}", "at most 0.02", ours.blamed <= 0.02)
    if setting != "the diagram alone":
        promise, right = ours.promised / ours.minutes, ours.sure_and_right / ours.sure
        report(
            f"{name}, promised over taken", f"{promise:.2f}", "0.8 to 1.2", 0.8 <= promise <= 1.2
        )
        report(f"{name}, right when shown at 90%", f"{right:.0%}", "at least 85%", right >= 0.85)


def circuit_benchmark(circuit):
    catalog_path, bench_path, units_path = reference.CIRCUITS[circuit]
    catalog = load_catalog(catalog_path)
    bench, units = reference.read_cases(bench_path), reference.read_cases(units_path)
    settings = {
        "the diagram alone": [((), reference.Reference(catalog))],
        "bench cases": [(load_cases(catalog, bench_path), reference.Reference(catalog, bench))],
        "100 jobs": (
            (
                scoring.own_cases(catalog, bench, seed=s),
                reference.after_jobs(catalog, bench, seed=s),
            )
            for s in range(SEEDS)
        ),
    }
    for setting, runs in settings.items():
        scores = [
            (scoring.score(catalog, units, cases), other.score(units)) for cases, other in runs
        ]
        judge(circuit, setting, *zip(*scores, strict=True))


if __name__ == "__main__":
    for name in reference.CIRCUITS:
        circuit_benchmark(name)
