"""A netlist is data: it runs nothing, opens nothing elsewhere, and is refused plainly."""

import contextlib
import random

import pytest

from fieldkit.circuits.circuit import read_circuit
from fieldkit.circuits.deck import deck
from fieldkit.circuits.faults import Unit
from fieldkit.circuits.ngspice import Simulator
from fieldkit.errors import FieldkitError
from tests.circuits.rig import DIVIDER, circuit_of, needs_ngspice, volts

PLAIN = "title\nV1 a 0 5\nR1 a 0 1k\n"


@needs_ngspice
@pytest.mark.parametrize(
    "order",
    [
        ".control\nshell touch {}\n.endc",
        "  .CONTROL\necho 1 > {}\n.ENDC",
        "*# shell touch {}",
        ".include orders.lib",
        ".options rawfile={} editor=`touch {}`",
        ".print op v(a) > {}",
    ],
)
def test_no_order_in_a_netlist_or_beside_it_is_run(tmp_path, monkeypatch, order):
    mark = tmp_path / "mark"
    (tmp_path / "orders.lib").write_text(f".control\nshell touch {mark}\n.endc\n")
    (tmp_path / ".spiceinit").write_text(f"shell touch {mark}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    text = PLAIN.replace("title", "*ng_script") + order.replace("{}", str(mark))
    assert volts(circuit_of(tmp_path, text), "a") == [5]
    assert not mark.exists()


@pytest.mark.parametrize("name", ["../far.lib", "{}/far.lib", "link.lib", r"..\far.lib"])
def test_an_include_stays_in_the_folder_unless_its_own_is_allowed(tmp_path, name):
    (folder := tmp_path / "work").mkdir()
    (tmp_path / "far.lib").write_text("R2 a 0 1k\n")
    (folder / "link.lib").symlink_to(tmp_path / "far.lib")
    text = f"{PLAIN}.include {name.format(tmp_path)}\n"
    with pytest.raises(FieldkitError, match=r"line 4: .* outside the netlist's folder.*--library"):
        circuit_of(folder, text)
    assert [part.name for part in circuit_of(folder, text, tmp_path).parts] == ["V1", "R1", "R2"]


DOUBLING = "".join(f".subckt s{n} a\nX1 a s{n + 1}\nX2 a s{n + 1}\n.ends\n" for n in range(30))


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("Q1 a b 0 bc547", 'line 4: there is no model or subcircuit "bc547"'),
        ("Q1 a b 0 0 bc547 2", 'no model or subcircuit "bc547"'),
        ("X1 a 0 amp gain=2", 'no model or subcircuit "amp"'),
        (
            "X1 a amp\n.subckt amp p q\n.ends",
            'line 4: X1 has 1 nodes, and the subcircuit "amp" has 2',
        ),
        ("r1 a 0 2k", "line 4: the name r1 is used twice"),
        ("R2 a 0", "line 4: R2 lacks a node or its value"),
        ("C1 a 0 Rser=1", "line 4: C1 lacks a node or its value"),
        *((f"R2 a 0 {value}", "R2 is not a number of SPICE") for value in ("4,7k", "4.7к")),
        ("U1 a b 74LS00", '"U1" is not a part that can be simulated'),
        ("V2 b 0 PWL file=data.txt", "line 4: a part may not read a file"),
        ('A1 a src\n.model src filesource (file="x")', 'kind "filesource" is not simulated'),
        ('A1 a p\n.model p d_process (process_file="x")', 'kind "d_process" is not simulated'),
        (".include absent.lib", 'line 4: there is no file "absent.lib"'),
        (".include unit.cir", "the files include each other"),
        (".lib unit.cir typical", "the files include each other|has no section"),
        (".subckt open a\nR1 a 0 1", "line 4: this subcircuit has no end"),
        (".control\nop", "line 4: this control block has no end"),
        ("X1 a s\n.subckt s a\nX1 a s\n.ends", "line 6: a subcircuit uses itself"),
        (".subckt s a\n" * 40, "nest deeper than 32"),
        (f"X1 a s0\n{DOUBLING}.subckt s30 a\nR1 a 0 1\n.ends", "limit of 20000 elements"),
        ("R2 a 0 " + "1 " * 60_000, "line 4: the line is longer"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_line(tmp_path, more, said):
    with pytest.raises(FieldkitError, match=said):
        circuit_of(tmp_path, f"{PLAIN}{more}\n")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "has no parts"),
        ("title\nV1 a b 5\nR1 a b 1k\n", "has no ground"),
        ("Version 4\nSHEET 1 880 680\nWIRE 0 0 1 1\n", "Export a SPICE netlist"),
        ('(export (version "E")\n  (design', "Export a SPICE netlist"),
    ],
)
def test_a_file_that_is_no_circuit(tmp_path, text, said):
    with pytest.raises(FieldkitError, match=said):
        circuit_of(tmp_path, text)


@needs_ngspice
@pytest.mark.parametrize(
    ("more", "said"),
    [("R2 a 0 {absent}", "(?is)cannot solve.*absent"), ("V2 a 0 6", r"(?s)line \d: .*singular")],
)
def test_a_circuit_that_ngspice_cannot_solve_is_refused_with_its_words(tmp_path, more, said):
    with pytest.raises(FieldkitError, match=said):
        Simulator(circuit_of(tmp_path, f"{PLAIN}{more}\n"), [])


def test_a_run_that_never_ends_is_stopped(tmp_path, monkeypatch):
    (program := tmp_path / "ngspice").write_text("#!/bin/sh\nexec /bin/sleep 600\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FieldkitError, match=r"within 0\.05 s\. Raise --seconds"):
        Simulator(circuit_of(tmp_path, PLAIN), [], 0.05)


def test_a_spoilt_netlist_is_refused_or_gives_ngspice_only_parts_and_settings(tmp_path):
    dice, read = random.Random(0), 0
    pieces = [*" \n+*;$`\"'{}()=.\\\x0b\x85µ", "\n.control\n", "\n.endc\n", "\n*#", ".lib ", "ako:"]
    pieces += ["\n.model m d\n", "\nD1 in 0 m\n", "\n.subckt ", "\n.ends\n", "params:", "\n.param "]
    allowed = (".subckt", ".ends", ".model", ".param", ".global", ".options", ".op", ".end")
    for _round in range(800):
        letters = list(DIVIDER)
        for _change in range(dice.randint(1, 3)):
            at = dice.randrange(len(letters))
            letters[at : at + dice.choice([0, 0, 1, 4])] = [dice.choice(pieces)]
        (tmp_path / "a.cir").write_text("".join(letters), "utf-8")
        with contextlib.suppress(FieldkitError):
            text = deck(read_circuit(tmp_path / "a.cir"), Unit(seed="1"), [])
            read += 1
            assert text.isascii()
            assert not set(text) & set('`$;"\\#')
            for line in text.splitlines():
                assert line[0].isalpha() or line.split()[0] in allowed
    assert read > 100
