"""Make `servo-cases.csv` and `servo-units.csv` again: `python -m tests.physical.simulate`.

This needs ngspice (the files came from version 39). No test runs it.

Each unit has one part open or shorted (0.3 to 20 ohm), resistors within 5%, capacitors and coils
within 20%, and semiconductor areas from 0.8 to 1.25. DC readings are the operating point, and AC
readings the small-signal magnitude at 1 kHz. A faulty unit is listed only if it does not work.
The rows of one fault share its weight, which is an invented relative rate.
"""

import csv
import math
import random
import re
import subprocess
from pathlib import Path

from fieldkit.catalog import read_catalog

HERE = Path(__file__).parent
CIRCUIT = (HERE / "servo.cir").read_text(encoding="utf-8")

# By the first letter of a part: how it fails, and how often.
FAULTS = {
    "R": {"open": 0.5},
    "L": {"open": 0.5},
    "C": {"short": 1.0, "open": 0.7},
    "D": {"short": 1.0, "open": 0.6},
    "Q": {"ce-short": 2.0, "open": 1.2, "be-short": 0.5},
}
SHORTED_PINS = {"short": (0, 1), "ce-short": (0, 2), "be-short": (1, 2)}
TOLERANCE = {"R": 0.05, "C": 0.2, "L": 0.2}
PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}

# Any other check is named after its kind and its node, such as `dc-ref`.
PROBES = {"plus-current": "-i(vplus)", "minus-current": "i(vminus)", "dc-spread": "v(hi)-v(lo)"}
# The unit works if it draws its normal current, rests at zero and drives the coil.
WORKING = ("plus-current", "minus-current", "dc-out", "ac-sense")


def lines():
    """Each line of the circuit, with the module of which it is a part, if it is one."""
    module = None
    for line in CIRCUIT.splitlines():
        if line.startswith("."):
            module = line.split()[1] if line.startswith(".subckt") else None
            yield None, line
        else:
            yield module, line


def faults():
    for module, line in lines():
        if module:
            for how, weight in FAULTS[line[0]].items():
                yield (module, line.split()[0], how), weight


def built(line, how, rng):
    """The lines of one part, within its tolerance, and broken if `how` says so."""
    name, *pins, value = line.split()
    if name[0] in TOLERANCE:
        nominal = float(value[:-1]) * PREFIXES[value[-1]] if value[-1] in PREFIXES else float(value)
        value = f"{nominal * (1 + TOLERANCE[name[0]] * rng.uniform(-1, 1)):.6g}"
    else:
        value += f" area={1.25 ** rng.uniform(-1, 1):.4f}"
    if how == "open":
        return []
    part = [" ".join([name, *pins, value])]
    if how:
        one, other = (pins[pin] for pin in SHORTED_PINS[how])
        ohms = math.exp(rng.uniform(math.log(0.3), math.log(20)))
        part.append(f"Rshort {one} {other} {ohms:.4g}")
    return part


def measure(checks, fault, rng):
    """The readings of one unit, or None if ngspice finds no operating point."""
    netlist = []
    for module, line in lines():
        if module:
            broken = fault and fault[:2] == (module, line.split()[0])
            netlist += built(line, fault[2] if broken else None, rng)
        elif line != ".end":
            netlist.append(line)
    # The shunt stands for leakage, and gives a node behind an open part a voltage.
    netlist += [".options rshunt=1e9", ".control", "set num_threads=1"]
    for analysis, ac in (("op", False), ("ac lin 1 1k 1k", True)):
        netlist.append(analysis)
        for index, check in enumerate(checks):
            if check.startswith("ac-") == ac:
                probe = f"mag(v({check[3:]}))" if ac else PROBES.get(check, f"v({check[3:]})")
                netlist += [f"let r{index} = {probe}", f"print r{index}"]
    netlist += [".endc", ".end", ""]
    run = subprocess.run(
        ["ngspice", "-b"], input="\n".join(netlist), capture_output=True, text=True, check=False
    )
    found = dict(re.findall(r"^r(\d+) = (\S+)$", run.stdout, re.MULTILINE))
    if len(found) < len(checks):
        return None
    # Four digits, and nothing finer than a meter shows.
    return {c: float(f"{round(float(found[str(i)]), 5):.4g}") + 0.0 for i, c in enumerate(checks)}


def works(catalog, readings):
    limits = {check: catalog.check[check].measure for check in WORKING}
    return all(limit.min <= readings[check] <= limit.max for check, limit in limits.items())


def units(catalog, fault, count, seed):
    """Up to `count` units: healthy ones, or those that a fault has stopped."""
    rng = random.Random(f"{seed} {fault}")
    made = [measure(list(catalog.check), fault, rng) for _ in range(count)]
    return [unit for unit in made if unit and not (fault and works(catalog, unit))]


def main():
    catalog = read_catalog(HERE / "servo.toml")
    counts = {"cases": 3, "units": 4}
    rows = {
        name: [["", "", "", *unit.values()] for unit in units(catalog, None, 10, name)]
        for name in counts
    }
    for fault, weight in faults():
        made = {name: units(catalog, fault, count, name) for name, count in counts.items()}
        if all(made.values()):  # Both files have the same faults.
            module, part, how = fault
            for name, found in made.items():
                share = round(weight / len(found), 4)
                rows[name] += [[module, f"{part} {how}", share, *unit.values()] for unit in found]
    for name, table in rows.items():
        with (HERE / f"servo-{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows([["subsystem", "fault", "weight", *catalog.check], *table])


if __name__ == "__main__":
    main()
