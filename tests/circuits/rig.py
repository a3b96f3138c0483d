"""Small circuits for the tests, and ngspice's own reading of a netlist as a second opinion."""

import re
import shutil
import subprocess

import pytest

from fieldkit.circuits.circuit import NetlistOptions, read_circuit
from fieldkit.circuits.ngspice import DC, Probe, Simulator

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")

DIVIDER = """\
Two stages of a divider
Vbat in 0 12
Vsig sig 0 dc 0 ac 1
Xtop in mid top
Xbottom mid bottom
Xtone sig tone tone
.subckt top a b
R1 a b 1k
.ends
.subckt bottom a
R1 a tap 1k
R2 tap 0 2k
.ends
.subckt tone a b
R1 a b 1k
C1 b 0 159.155n
.ends
.end
"""


def circuit_of(folder, text, *libraries, name="unit.cir", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return read_circuit(folder / name, NetlistOptions(libraries))


def volts(circuit, *nets, hertz=DC):
    """What the nominal circuit reads."""
    nominal = Simulator(circuit, [hertz] * bool(hertz)).nominal
    return [Probe(net, hertz=hertz).read(nominal) for net in nets]


def volts_by_ngspice(path):
    """Every node's voltage, with ngspice reading the file itself. The file must ask for .op."""
    run = subprocess.run(["ngspice", "-b", "-n", path.name], cwd=path.parent, capture_output=True)
    table = run.stdout.decode().partition("Node")[2].partition("Source")[0]
    pairs = re.findall(r"^\s*(?:V\((\d+)\)|(\S+))\s+(-?\d\.\d+e[-+]\d+)", table, re.MULTILINE)
    return {number or name: float(value) for number, name, value in pairs}
