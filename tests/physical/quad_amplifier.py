"""Units of the four-channel amplifier, and jobs on them.

`python -m tests.physical.quad_amplifier` makes its two tables again, with ngspice. The faults and
tolerances are those of `simulate.py`, and each channel has its own. The fuse blows above 1 A.
"""

import csv
import random
import re
import subprocess
from collections import defaultdict
from pathlib import Path

from fieldkit import Job
from fieldkit.catalog import read_catalog
from fieldkit.catalog.reader import BUNDLED_FOLDER
from tests.physical.simulate import FAULTS, built

CATALOG = BUNDLED_FOLDER / "quad-amplifier.toml"
BENCH = BUNDLED_FOLDER / "quad-amplifier-cases.csv"
UNITS = Path(__file__).parent / "quad-amplifier-units.csv"
NETLIST = Path(__file__).parents[2] / "docs" / "examples" / "quad-amplifier.cir"
FUSE_AMPS = 1.0


def flattened():
    """Each line of the circuit without subcircuits, with the subsystem that it is a part of."""
    bodies, pins, name = defaultdict(list), {}, ""
    for line in NETLIST.read_text("utf-8").splitlines()[1:]:
        if line.startswith(".subckt"):
            _word, name, *pins[name] = line.split()
        elif line.startswith(".end"):
            name = ""
        elif line and line[0] != "*":
            bodies[name].append(line)

    def lines(body, path, outer):
        for line in bodies[body]:
            part, *nodes, last = line.split()
            nodes = [outer.get(node, "_".join([*path, node])) for node in nodes]
            if part[0] == "X":
                inner = dict(zip(pins[last], nodes, strict=True)) | {"0": "0"}
                yield from lines(last, [*path, part[1:]], inner)
            elif path:
                owner = None if body == "channel" else ".".join(path)
                yield owner, " ".join(["_".join([part, *path]), *nodes, last])
            else:
                yield None, line

    return [*lines("", [], {"0": "0"})]


def spice(lines, probes):
    """The value of each probe, which is an analysis and an expression."""
    netlist = ["unit", *lines, ".options rshunt=1e9", ".control", "set num_threads=1"]
    for wanted in dict.fromkeys(analysis for analysis, _probe in probes.values()):
        netlist.append(wanted)
        for index, (analysis, probe) in enumerate(probes.values()):
            netlist += [f"let r{index} = {probe}", f"print r{index}"] * (analysis == wanted)
    text = "\n".join([*netlist, ".endc", ".end", ""])
    run = subprocess.run(["ngspice", "-b"], input=text, capture_output=True, text=True, check=False)
    found = dict(re.findall(r"^r(\d+) = (\S+)$", run.stdout, re.MULTILINE))
    values = (float(found[str(index)]) for index in range(len(probes)))
    return {name: float(f"{round(v, 5):.4g}") + 0.0 for name, v in zip(probes, values, strict=True)}


def measure(catalog, lines):
    """The readings of one unit, and whether it has blown its fuse."""
    probes = {"amps": ("op", "-i(vsupply)")}
    for check in (check for check in catalog.checks if check.node):
        volts = f"v({check.node[0].replace('.', '_')})"
        ac = check.measure.quantity == "ac-voltage"
        probes[check.id] = ("ac lin 1 1k 1k", f"mag({volts})") if ac else ("op", volts)
    if blown := (readings := spice(lines, probes))["amps"] > FUSE_AMPS:
        readings = spice([line for line in lines if not line.startswith("R1_fuse")], probes)
    # Each channel with its link pulled, and fed through a resistor from a supply of its own.
    idle = {f"ch{n}.idle": ("op", f"(24-v(pin{n}))/100") for n in "1234"}
    apart = ["Vtest test 0 24", *(f"Rtest{n} test pin{n} 100" for n in "1234")]
    apart += [line for line in lines if line[0] == "."]
    for line in lines:
        if channel := re.match(r"\w+_ch(\d)_(driver|output)", line):
            apart.append(line.replace(" rail ", f" pin{channel[1]} "))
    readings |= spice(apart, idle)
    return {check: readings[check] for check in catalog.check}, blown


def unit(catalog, circuit, fault, rng):
    lines = []
    for owner, line in circuit:
        how = fault[2] if fault and line.split()[0] == fault[1] else None
        own = built(line, how, rng) if owner else [line]
        lines += (each.replace("Rshort", f"R{line.split()[0]}") for each in own)
    return measure(catalog, lines)


def works(catalog, readings):
    heard = [check for check in catalog.checks if check.id.endswith((".ac-out", ".dc-mid"))]
    return all(check.measure.judge(readings[check.id]) == "pass" for check in heard)


def table(catalog, count, seed, wanted=lambda subsystem: True):
    """The rows of ten healthy units, and of up to `count` that each fault has stopped."""
    circuit, rng = flattened(), random.Random(seed)
    rows = [["", "", "", "", *unit(catalog, circuit, None, rng)[0].values()] for _ in range(10)]
    for owner, line in circuit:
        for how, weight in FAULTS[line[0]].items() if owner and wanted(owner) else ():
            part = line.split()[0]
            made = [unit(catalog, circuit, (owner, part, how), rng) for _ in range(count)]
            for readings, blown in made:
                if not works(catalog, readings):
                    label, also = f"{part.split('_')[0]} {how}", "fuse" * blown
                    rows.append([owner, label, round(weight / count, 4), also, *readings.values()])
    return rows


def write(path, catalog, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        header = ["subsystem", "fault", "weight", "also_failed", *catalog.check]
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def repair(catalog, faulty, cases=()):
    """The job on a unit, which is a case. Gives its case, minutes, and good parts pulled."""
    job, minutes, pulled = Job(catalog, cases=cases), 0.0, 0
    readings, broken, blown = dict(faulty.readings), True, bool(faulty.also_failed)
    while (step := job.step).kind != "end":
        assert len(job.answers) < 300, "the job does not end"
        minutes += sum(catalog.setup[name].minutes for name in step.setups)
        if step.kind == "check":
            check = catalog.check[step.id]
            minutes += check.minutes
            mended = 0.0 if blown and check.node else check.measure.nominal
            job.answer(repr(readings[step.id] if broken else mended))
            if job.step.question:
                job.answer("confirm")
        elif step.kind == "replace":
            minutes += catalog.subsystem[step.id].repair_minutes
            pulled += step.id not in (faulty.subsystem, *faulty.also_failed)
            broken = broken and step.id != faulty.subsystem
            blown = blown and (broken or step.id != "fuse")  # a new one blows while it is broken
            job.answer("done")
        else:
            minutes += catalog.verify_minutes
            job.answer("fail" if broken or blown else "pass")
    return job.case, minutes, pulled


def main():
    catalog = read_catalog(CATALOG)
    write(BENCH, catalog, table(catalog, 3, "bench", lambda name: not re.match("ch[234]", name)))
    write(UNITS, catalog, table(catalog, 2, "units"))


if __name__ == "__main__":
    main()
