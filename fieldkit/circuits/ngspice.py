"""Running ngspice on units of a circuit, on all cores."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.circuits.circuit import GROUND, Circuit
from fieldkit.circuits.deck import deck
from fieldkit.circuits.faults import Unit
from fieldkit.errors import FieldkitError
from fieldkit.files import write_failure
from fieldkit.i18n import _
from fieldkit.text import shortened

SECONDS = 10.0
DC = 0.0
_AT_ONCE = 20
"""How many units one start of ngspice solves. Starting it takes longer than solving one."""

_PLOT = re.compile(
    rb"Flags: (?P<flags>[^\n]*)\n.*?\nVariables:\r?\n(?P<variables>.*?)Binary:\r?\n", re.DOTALL
)
_COMPLAINT = re.compile(r"error|fatal|undefined|unknown|singular|too small|fail", re.IGNORECASE)
# ngspice's own syntax, and its imitation of LTspice and PSpice, which makers' models often need.
_NATIVE, _FOREIGN = "", "set ngbehavior=ltpsa\n"

Solution = dict[float, dict[str, complex]]
"""Per frequency, each voltage and current under ngspice's name for it."""


class Probe(NamedTuple):
    """What a meter reads: a voltage between two nets, or the current through a source."""

    plus: str
    minus: str = GROUND
    hertz: float = DC
    source: bool = False
    """Whether `plus` is the name of a source."""
    sign: int = 1

    def read(self, solution: Solution) -> float:
        values = solution[self.hertz]
        if self.source:
            value = values[f"i({'v.' if '.' in self.plus else ''}{self.plus})"]
        else:
            value = values.get(f"v({self.plus})", 0) - values.get(f"v({self.minus})", 0)
        return abs(value) if self.hertz else self.sign * value.real


class _Run(NamedTuple):
    """One start of ngspice."""

    solutions: list[Solution | None]
    """Per unit. None if it did not converge, or the time ran out first."""
    said: str | None
    """None after a time-out."""


class Simulator:
    def __init__(
        self, circuit: Circuit, frequencies: Iterable[float], seconds: float = SECONDS
    ) -> None:
        """Solves the nominal circuit, and refuses one that ngspice cannot solve."""
        self.circuit, self._frequencies, self._seconds = circuit, sorted(frequencies), seconds
        self._program, self._stopped = _program(), False
        foreign = circuit.top.from_ltspice or any(p.element.is_foreign for p in circuit.everything)
        complaints = []
        for self._dialect in (_FOREIGN, _NATIVE) if foreign else (_NATIVE, _FOREIGN):
            (nominal,), said = self._run([Unit()])
            if nominal or said is None:
                break
            complaints.append(said)
        if nominal is None:
            raise self._refusal(complaints[0] if complaints else None)
        if complaints and not foreign:
            remark = _("ngspice solves it only by the rules of PSpice, so those apply.")
            circuit.remarks.append(f"{circuit.source}: {remark}")
        self.nominal = nominal

    def readings(
        self, units: Sequence[Unit], probes: Sequence[Probe], progress: Callable[[float], object]
    ) -> NDArray[np.float64]:
        """A row for each unit. That of a unit that did not converge in time is NaN."""
        table = np.full((len(units), len(probes)), np.nan)
        batches = (units[at : at + _AT_ONCE] for at in range(0, len(units), _AT_ONCE))
        pool = ThreadPoolExecutor(_cores())
        try:
            for index, solution in enumerate(chain.from_iterable(pool.map(self._solve, batches))):
                if solution:
                    table[index] = [probe.read(solution) for probe in probes]
                progress((index + 1) / len(units))
        finally:
            self._stopped = True  # after Ctrl+C, the batches that have begun try nothing again
            pool.shutdown(cancel_futures=True)
            self._stopped = False
        return table

    def _solve(self, units: Sequence[Unit]) -> list[Solution | None]:
        """A unit that has no answer is tried again alone, with all the time to itself."""
        solutions = self._run(units).solutions
        for at, unit in enumerate(units):
            if not (solutions[at] or self._stopped or len(units) == 1):
                solutions[at] = self._run([unit]).solutions[0]
        return solutions

    def _run(self, units: Sequence[Unit]) -> _Run:
        # A start-up file of our own keeps ngspice from reading the user's, which can run programs.
        files = {".spiceinit": f"set num_threads=1\nset filetype=binary\n{self._dialect}"}
        orders = ""
        for at, unit in enumerate(units):
            files[f"{at}.cir"] = deck(self.circuit, unit, self._frequencies)
            orders += f"source {at}.cir\nrun {at}.raw\nremcirc\ndestroy all\n"
        files["all.cir"] = f"fieldkit\n.control\n{orders}quit\n.endc\n"
        try:
            with tempfile.TemporaryDirectory(prefix="fieldkit-") as folder:
                for name, text in files.items():
                    Path(folder, name).write_text(text, "ascii")
                said = self._start(folder)
                results = [Path(folder, f"{at}.raw") for at in range(len(units))]
                return _Run([*map(self._solution, results)], said)
        except OSError as error:
            raise write_failure(Path(tempfile.gettempdir()), error) from error

    def _start(self, folder: str) -> str | None:
        homes = dict.fromkeys(("HOME", "USERPROFILE", "SPICE_USERINIT_DIR"), folder)
        try:
            run = subprocess.run(
                [self._program, "-b", "all.cir"],
                cwd=folder,
                env=os.environ | homes | {"OMP_NUM_THREADS": "1", "LC_ALL": "C"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=self._seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return None
        except OSError as error:
            words = {"path": self._program, "reason": error.strerror}
            message = _("Cannot run {path}: {reason}. Install it again.", **words)
            raise FieldkitError(message) from error
        return run.stdout.decode(errors="replace")

    def _solution(self, path: Path) -> Solution | None:
        solution: Solution = {}
        for values in _plots(path.read_bytes()) if path.exists() else ():
            hertz = values.get("frequency", DC).real
            nearest = min((DC, *self._frequencies), key=lambda wanted: abs(wanted - hertz))
            solution[nearest] = values
        return solution if len(solution) > len(self._frequencies) else None

    def _refusal(self, said: str | None) -> FieldkitError:
        source = self.circuit.source
        if said is None:
            message = _(
                "ngspice did not solve {source} within {seconds:g} s. Raise --seconds.",
                source=source,
                seconds=self._seconds,
            )
            return FieldkitError(message)
        lines = [line.strip() for line in said.splitlines() if line.strip()]
        first = next((at for at, line in enumerate(lines) if _COMPLAINT.search(line)), 0)
        quoted = [*dict.fromkeys(lines[first:])][:4] or [_("(nothing)")]
        words = set(re.split(r"[\s#:]+", " ".join(quoted)))
        for part in self.circuit.everything:
            if {part.key, f"{part.element.letter}.{part.key}"} & words:
                source = part.element.card.place
                break
        message = _(
            "{source}: ngspice cannot solve the healthy circuit. Mend the mistake, or replace what "
            "only your own simulator knows. ngspice says:",
            source=source,
        )
        return FieldkitError("\n  ".join([message, *(shortened(line, 160) for line in quoted)]))


def _program() -> str:
    # On Windows, ngspice itself opens a window.
    if found := shutil.which("ngspice_con") or shutil.which("ngspice"):
        return str(Path(found).absolute())
    raise FieldkitError(
        _(
            "This needs the circuit simulator ngspice, which is not installed. On Debian or "
            "Ubuntu, run: sudo apt install ngspice"
        )
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _plots(content: bytes) -> Iterator[dict[str, complex]]:
    """The analyses in a raw file, up to the first that is cut short or not finite."""
    at = 0
    while head := _PLOT.search(content, at):
        names = [
            line.split()[1] for line in head["variables"].decode(errors="replace").splitlines()
        ]
        is_ac = b"complex" in head["flags"]
        kind = np.dtype(complex if is_ac else float)
        at = head.end() + len(names) * kind.itemsize
        if at > len(content) or content.startswith(b"Title:", head.end()):
            return
        values = np.frombuffer(content[head.end() : at], kind)
        # The imaginary part of a frequency is whatever lay in ngspice's memory.
        if not np.all(np.abs(values[is_ac:]) < 1e15):
            return
        # A node that is called time comes without its v().
        names[is_ac:] = [name if "(" in name else f"v({name})" for name in names[is_ac:]]
        yield dict(zip(names, values.tolist(), strict=True))
