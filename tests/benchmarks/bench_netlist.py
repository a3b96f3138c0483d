"""From a netlist alone to jobs on units that another program simulated."""

import random
import re
import tempfile
import tomllib
from pathlib import Path

from click.testing import CliRunner

from fieldkit import load_cases, load_catalog
from fieldkit.catalog import parse_catalog
from fieldkit.catalog.writer import catalog_text
from fieldkit.circuits.circuit import HERTZ, read_circuit, real_parts
from fieldkit.circuits.faults import Unit
from fieldkit.circuits.ngspice import Simulator
from fieldkit.circuits.probes import possible_checks
from fieldkit.cli.main import main
from tests.benchmarks.measure import report, timed
from tests.physical import reference, scoring
from tests.support import ROOT

NETLISTS = {
    "intercom": ROOT / "docs" / "examples" / "intercom.cir",
    "servo": ROOT / "tests" / "physical" / "servo.cir",
}
# An intercom comes in for repair if its lamp, its horn, its sidetone or its current is wrong.
WORKING = ("dc-led", "ac-coil", "ac-side", "supply-current")
SERVO_NODES = {"dc-spread": ["hi", "lo"]}


def fieldkit(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def designers_catalog(circuit, folder):
    """The designer's block diagram. The ids of its checks name their nodes."""
    document = tomllib.loads(reference.CIRCUITS[circuit][0].read_text("utf-8")) | {"format": 2}
    for check in document["check"]:
        if check["id"] in SERVO_NODES:
            check["node"] = SERVO_NODES[check["id"]]
    (path := folder / "designed.toml").write_text(catalog_text(document), "utf-8")
    return path


def imported_catalog(circuit, folder):
    """With the times filled in, and only the checks that the test units have readings of."""
    fieldkit("catalog", "import", NETLISTS[circuit], "--output", path := folder / "imported.toml")
    document, true = tomllib.loads(path.read_text("utf-8")), load_catalog(folder / "designed.toml")
    for each in document["subsystem"]:
        each["repair_minutes"] = true.subsystem[each["id"]].repair_minutes
    made = (check for check in document["check"] if check["id"] in true.check)
    document["check"] = [check | {"minutes": true.check[check["id"]].minutes} for check in made]
    document = {"verify_minutes": true.verify_minutes} | document
    path.write_text(parse_catalog(catalog_text(document)).source, "utf-8")
    return path


def drifted_units(catalog, folder):
    """Intercoms with faults that are never simulated: a value far off, or a leaking capacitor."""
    lines, dice, units = NETLISTS["intercom"].read_text().splitlines(), random.Random(0), []
    for part in real_parts(read_circuit(NETLISTS["intercom"]).parts):
        at, (name, one, other, *_value) = part.element.card.line - 1, part.element.card.text.split()
        drifts = [
            f"{lines[at]} m={1 / dice.uniform(3, 10)}",
            f"{lines[at]} m={dice.uniform(3, 10)}",
        ]
        leak = f"{lines[at]}\nRleak {one} {other} {10 ** dice.uniform(2.5, 4.5)}"
        for line in {"R": drifts, "C": [drifts[0], leak]}.get(name[0], ()) if part.within else ():
            (folder / "unit.cir").write_text("\n".join([*lines[:at], line, *lines[at + 1 :]]))
            circuit = read_circuit(folder / "unit.cir")
            points = [point for point in possible_checks(circuit) if point.id in catalog.check]
            probes, unit = [point.probe for point in points], Unit(seed=line + part.name)
            row = Simulator(circuit, [HERTZ]).readings([unit], probes, lambda done: None)[0]
            readings = {p.id: abs(value) for p, value in zip(points, row.tolist(), strict=True)}
            if any(catalog.check[c].measure.judge(readings[c]) == "fail" for c in WORKING):
                units.append((re.sub("^X", "", part.path[0]), readings, 1))
    return units


def shown(score):
    return (
        f"{score.minutes:.1f} min, right first time in {score.right_first:.0%}, "
        f"{score.pulled:.2f} good modules pulled, {score.repaired:.1%} repaired"
    )


def netlist_benchmark(circuit, folder):
    units = reference.read_cases(reference.CIRCUITS[circuit][2])
    for make in (designers_catalog, imported_catalog):
        path, table = make(circuit, folder), folder / "cases.csv"
        arguments = "cases", "simulate", path, NETLISTS[circuit], "--output", table
        _none, seconds = timed(lambda arguments=arguments: fieldkit(*arguments))
        catalog, name = load_catalog(path), f"{circuit}, {make.__name__.replace('_', ' ')}"
        score = scoring.score(catalog, units, cases := load_cases(catalog, table))
        if circuit != "intercom":
            print(f"       {name}: {shown(score)}; simulated in {seconds:.0f} s", flush=True)
            continue
        met = score.minutes <= 41 and score.right_first >= 0.88
        report(name, shown(score), "41 min, 88%", met)
        report(f"{name}, simulation", f"{seconds:.0f} s", "60 s", seconds < 60)
        if make is designers_catalog:
            others = drifted_units(catalog, folder)
            taught, alone = (scoring.score(catalog, others, some) for some in (cases, ()))
            figure = f"{len(others)} units, {shown(taught)}; with no cases {shown(alone)}"
            report(
                f"{name}, drifts and leaks", figure, "no slower", taught.minutes <= alone.minutes
            )


if __name__ == "__main__":
    for circuit in NETLISTS:
        with tempfile.TemporaryDirectory() as folder:
            netlist_benchmark(circuit, Path(folder))
