"""Netlists as ngspice, LTspice and KiCad write them give the voltages that they should."""

import random

import pytest

from fieldkit.circuits.circuit import NetlistOptions, read_circuit, real_parts
from fieldkit.circuits.ngspice import Probe, Simulator
from fieldkit.circuits.spelling import number, plain_values
from tests.circuits.rig import circuit_of, needs_ngspice, volts, volts_by_ngspice
from tests.support import ROOT

pytestmark = needs_ngspice

NESTED = """\
Parameters, scopes and continuations
.PARAM rail = 9 ratio={1 + 2}
.func twice(x) {2*x}
.global vcc
.include models/diodes.lib
.lib models/corners.lib slow
V1 vcc 0 DC {rail}  ; the supply
XA a outer
* a comment within a continued line
+ top = 2k
XB b outer params: top='ratio*1k' $ another comment
Q1 vcc a e qn
Re e 0 4.7k
B1 sum 0 v = v(a) + v(b)
E1 half 0 poly(1) (sum,0) 0 0.5
.subckt outer o top=1k
.param low={twice(top)}
Rt vcc o {top}
Xin o inner r={low}
.ends outer
.subckt inner p r=1
.model local d is={1e-12*r/1k}
R1 p q {r}
D1 q s local
D2 s 0 dlib area=2
.ends inner
.op
.end
"""


def test_nested_subcircuits_with_parameters_and_libraries_read_as_in_ngspice(tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/diodes.lib").write_text(".model dlib D(Is=2n\n+ N=1.8, Rs=.5)\n")
    corners = ".lib fast\n.model qn npn bf=900\n.endl\n.lib slow\n.model qn npn bf=9\n.endl\n"
    (tmp_path / "models/corners.lib").write_text(corners)
    circuit = circuit_of(tmp_path, NESTED.replace("area=", ""))
    (tmp_path / "unit.cir").write_text(NESTED)
    expected = volts_by_ngspice(tmp_path / "unit.cir")
    assert {"a", "b", "e", "half", "xb.xin.q"} < set(expected) == set(circuit.net_names) - {"0"}
    assert volts(circuit, *expected) == pytest.approx([*expected.values()], rel=2e-4)


def test_a_subcircuit_within_another_is_known_only_there(tmp_path):
    inner = ".subckt part p\nR1 p 0 {r}\n.ends\n"
    one = f".subckt one a\n.param r=1k\n{inner}X1 a part\n.ends\n"
    text = f"title\nI1 0 a 1m\nI2 0 b 1m\nX1 a one\nX2 b part\n{one}{inner.replace('{r}', '5k')}"
    assert volts(circuit_of(tmp_path, text), "a", "b") == pytest.approx([1, 5], rel=1e-4)


@pytest.mark.parametrize("source", ["docs/examples/intercom.cir", "tests/physical/servo.cir"])
def test_a_whole_amplifier_reads_as_in_ngspice(tmp_path, source):
    text = (ROOT / source).read_text().replace("\n.end\n", "\n.op\n.end\n")
    circuit = circuit_of(tmp_path, text)
    expected = volts_by_ngspice(tmp_path / "unit.cir")
    assert len(expected) > 40
    assert volts(circuit, *expected) == pytest.approx([*expected.values()], rel=2e-3, abs=2e-3)


def random_netlist(dice):
    """Ladders of resistors in subcircuits that pass a parameter down, in any letter case."""
    lines = ["title", "v1 n0 0 10", "x1 n0 n1 s2 k=2", "x2 n1 0 s1"]
    for level in range(3):
        lines.append(f".subckt s{level} a b k={dice.randint(1, 9)}")
        for at, pins in enumerate(["a m", "m b", f"m {dice.choice('ab0')}"]):
            if level and dice.random() < 0.5:
                passed = dice.choice(["", "k={k+1}", "params: k = 3"])
                lines.append(f"x{at} {pins} s{dice.randrange(level)} {passed}")
            else:
                lines.append(f"r{at} {pins} {dice.choice(['1k', '2.2e3', '{k*100}', '.01meg'])}")
        lines.append(".ends")
    spaces = [" ", "\t", "  ", "\n+ ", " ; note\n+ "]
    lines[1:] = [line.replace(" ", dice.choice(spaces), 2) for line in lines[1:]]
    return "\n".join(dice.choice([str.upper, str.lower])(line) for line in [*lines, ".op", ".end"])


@pytest.mark.parametrize("seed", range(8))
def test_random_hierarchies_read_as_in_ngspice(tmp_path, seed):
    circuit = circuit_of(tmp_path, random_netlist(random.Random(seed)) + "\n")
    expected = volts_by_ngspice(tmp_path / "unit.cir")
    assert set(expected) == set(circuit.net_names) - {"0"}
    assert volts(circuit, *expected) == pytest.approx([*expected.values()], rel=1e-3)


LTSPICE = r"""* C:\Users\Оля\Documents\stage.asc
V1 V+ 0 12 Rser=100
V2 N003 0 SINE(0 1.41421 1k)
R§1 V+ N001 4k7 tol=1 pwr=0.25
R2 N001 0 1k2
C1 N003 N004 0.159155µ V=16 Irms=0 Rser=0 mfg="Some Maker" pn="X 1" type="X7R"
R3 N004 0 1k
L1 V+ $G_OUT 10µ Rser=1Meg Cpar=1p
XX1 load
Q1 N005 N005 0 0 BC547X
R4 V+ N005 1Meg
M1 N006 V+ 0 0 IRF1
R5 V+ N006 1Meg
D1 N007 0 ideal
R6 V+ N007 1Meg

* block symbol definitions
.subckt load
R1 $G_OUT 0 1Meg
.ends load

.model NPN NPN
.model PNP PNP
.lib C:\Users\Оля\AppData\Local\LTspice\lib\cmp\standard.bjt
.model D D
.lib C:\Program Files\LTC\LTspiceXVII\lib\cmp\standard.dio
.model IRF1 VDMOS(Rg=3 Vto=4 Kp=5 Rd=.1 mfg=Maker_Name Vds=100 Ron=160m Qg=26n)
.model ideal D(Ron=1 Roff=1G Vfwd=2)
.tran 0 10m 0 1u
.step param x 1 2 1
.meas tran top MAX V(N004)
.backanno
.end
""".replace("\n", "\r\n")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "utf-16-le"])
def test_a_netlist_from_ltspice(tmp_path, encoding):
    (library := tmp_path / "cmp").mkdir()
    (tmp_path / "work").mkdir()
    models = ".model BC547 NPN(IS=1E-14 BF=200 Vceo=45 Icrating=100m mfg=Maker)\n"
    (library / "STANDARD.BJT").write_text(models + ".model BC547X AKO: BC547 (BF=400)\n", "utf-16")
    circuit = circuit_of(tmp_path / "work", LTSPICE, library, encoding=encoding)
    rail, tap, far, base, drain, anode = volts(
        circuit, "v+", "n001", "_u24_g_out", "n005", "n006", "n007"
    )
    assert rail == pytest.approx(12 * 5900 / 6000, rel=1e-3)
    assert (tap, far) == pytest.approx((rail * 1200 / 5900, rail / 2), rel=2e-3)
    assert (base, drain, anode) == pytest.approx((0.54, 0, 2), abs=0.01)
    assert volts(circuit, "n004", hertz=1000) == pytest.approx([0.5**0.5], rel=1e-3)


KICAD = """\
.title KiCad schematic
.include "/home/olya/radio/models/Amp.lib"
.model __D1 D
+ is=1e-14
.save all
.probe alli
.ac dec 10 1 1Meg
.control
version
.endc
V1 +5V GND dc(5)
V2 /вхід GND DC 1 SIN( 1 1 1k 0 0 0 ) AC 1
R1 /sheet/out Net-_U1--_ 20k
R2 Net-_U1--_ GND 10k
XU1 /вхід Net-_U1--_ +5V GND /sheet/out amp
R3 +5V Net-(D1-A) 4.3k
D1 Net-(D1-A) GND __D1
J1 __J1
TP1 __TP1
.end
"""
AMPLIFIER = """\
* A maker's model, in PSpice's syntax
.SUBCKT AMP 1 2 99 50 45 PARAMS: GAIN=1E5
RIN 1 2 1E9
E1 10 0 VALUE = {IF(V(99,50) > 1, GAIN*V(1,2), 0)}
ROUT 10 45 10
.ENDS
\x1a"""


def test_a_netlist_from_kicad_with_a_makers_model(tmp_path):
    (tmp_path / "amp.lib").write_text(AMPLIFIER)
    circuit = circuit_of(tmp_path, KICAD)
    assert volts(circuit, "/sheet/out", "net-_d1-a_") == pytest.approx([3, 0.655], rel=2e-3)
    assert volts(circuit, "/sheet/out", hertz=400) == pytest.approx([3], rel=1e-3)
    assert [part.name for part in real_parts(circuit.parts)] == ["R1", "R2", "XU1", "R3", "D1"]
    assert circuit.remarks[1:3] == [
        f"{tmp_path / 'unit.cir'}, line 8: the control block is not run.",
        "These have no model, so the circuit lacks them: J1, TP1.",
    ]
    assert "amp.lib is read in place of /home/olya" in circuit.remarks[0]


@pytest.mark.parametrize(
    ("word", "value"),
    [
        *[
            ("4k7", 4700),
            ("4R7", 4.7),
            ("3V3", 3.3),
            ("4k7ohm", 4700),
            ("2u2", 2.2e-6),
            ("4µ7", 4.7e-6),
        ],
        *[("1M", 1e-3), ("1Meg", 1e6), ("10kΩ", 1e4), ("100nF", 1e-7), ("1e3", 1000)],
    ],
)
def test_values_as_people_write_them(word, value):
    assert number(plain_values(word)) == pytest.approx(value)


def test_a_part_on_the_first_line_is_pointed_out(tmp_path):
    (tmp_path / "a.cir").write_text("V1 a 0 5\nR1 a 0 1k\n")
    assert "line 1: SPICE takes the first line" in read_circuit(tmp_path / "a.cir").remarks[0]


@pytest.mark.parametrize(
    ("lines", "dc", "ac"),
    [
        ("V1 a 0 sine(0 1 1k)\nV2 b 0 sine(0 1 1k 0 0 180)\nR1 a out 1k\nR2 out b 3k", 0, 0.35355),
        ("V1 a 0 sin(0 1 1k)\nV2 b 0 sin(0 -1 1k)\nR1 a out 1k\nR2 out b 3k", 0, 0.35355),
        ("V1 a 0 sin(12 1 100)\nV2 b 0 sin(0 1m 1k)\nR1 a out 1k\nR2 out b 1k", 6, 0.00035355),
        ("V1 out 0 sin(0 5 1k) ac(0.5)\nR1 out 0 1k", 0, 0.5),
        ("V1 a 0 3V3\nR1 a out 1k $upper\nR2 out 0 1k Rpar=0", 1.65, 0),
        ("V1 a 0 ac 1\nR1 a out 1k\nL1 out 0 1k Cpar=159.2n", 0, 0.70711),
        (".param r 4k7\nI1 0 out 1m load\nR1 out 0 {r}", 4.7, 0),
        (".step param r list 2k 3k\nI1 0 out 1m\nR1 out 0 {mc(r,0.1)}\n.backanno", 2, 0),
        ("I1 0 out 1m\nX1 out block r=2k2\n.subckt block a\nR1 a 0 {r}\n.ends", 2.2, 0),
        ("V1 /~{RESET} 0 2\nR1 /~{RESET} a{slash}b 1k\nR2 a{slash}b out 1k\nR3 out 0 2k", 1, 0),
        ("V1 a 0 ac 1\nR1 a p 1m\nL1 p 0 1\nL2 m 0 1\nL3 out m 1\nK1 L1 L2 L3 1", 0, 2),
        ("V1 a 0 4\nA1 a out 0 pot\n.model pot potentiometer(r=1k position=.5)\nR1 a 0 1k", 2, 0),
        ("V1 a 0 2\nB1 out 0 v=1e-9*exp(10*v(a))\nX1 a part\n.lib parts", 0.48517, 0),
        ("V1 a 0 10\nR1 a out 1G\nR2 out 0 1G\n.options rshunt=1e15", 5, 0),
    ],
)
def test_what_editors_write_gives_the_value_that_is_meant(tmp_path, lines, dc, ac):
    (tmp_path / "parts").write_text(".subckt part a\nR1 a 0 1k\n.ends\n")
    nominal = Simulator(circuit_of(tmp_path, f"title\n{lines}\n"), [1000]).nominal
    read = [Probe("out", hertz=hertz).read(nominal) for hertz in (0, 1000)]
    assert read == pytest.approx([dc, ac], rel=1e-3, abs=1e-9)


def test_a_node_may_be_called_time_or_frequency(tmp_path):
    text = "title\nV1 time 0 dc 4 ac 2\nR1 time frequency 1k\nR2 frequency 0 1k\n"
    circuit = circuit_of(tmp_path, text)
    nets = [circuit.net(name, None) for name in ("time", "frequency")]
    read = [*volts(circuit, *nets), *volts(circuit, *nets, hertz=50)]
    assert read == pytest.approx([4, 2, 2, 1], rel=1e-4)


@pytest.mark.parametrize(
    ("instance", "name", "sources", "included", "is_chip"),
    [
        ("X1", "opamp", 1, False, True),
        ("X1", "AD8051", 2, False, True),
        ("X1", "ideal", 3, False, True),
        ("XU1", "amp", 1, False, True),
        ("XQ1", "IRF540", 0, False, True),
        ("Xstage", "stage", 1, True, False),
        ("Xd1", "driver", 0, False, False),
        ("Xpsu", "psu230", 0, False, False),
    ],
)
def test_a_chip_is_told_from_a_module_unless_the_user_says(
    tmp_path, instance, name, sources, included, is_chip
):
    inner = "".join(f"E{n} o{n} 0 a 0 2\n" for n in range(sources))
    (tmp_path / "a.lib").write_text(text := f".subckt {name} a\nR1 a 0 1k\n{inner}.ends\n")
    text = f"title\nV1 a 0 1\n{instance} a {name}\n" + (".include a.lib" if included else text)
    circuit = circuit_of(tmp_path, text)
    assert circuit.parts[1].is_module != is_chip
    assert (name in "".join(circuit.remarks)) == bool(is_chip or sources)
    stated = NetlistOptions(**{"modules" if is_chip else "chips": [name.upper()]})
    circuit = read_circuit(tmp_path / "unit.cir", stated)
    assert (circuit.parts[1].is_module, circuit.remarks) == (is_chip, [])


def test_a_capital_m_on_a_resistor_is_pointed_out(tmp_path):
    circuit = circuit_of(tmp_path, "title\nR1 a 0 1M\nR2 a 0 1Meg\nR3 a 0 2M2\nR4 a 0 5m\n")
    assert circuit.remarks[0].endswith("write Meg in: R1, R3.")
