"""Plans kept on disk. Anything wrong with the cache only means planning again."""

import contextlib
import hashlib
import json
import os
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.diagnosis.problem import Probe, Problem
from fieldkit.errors import FieldkitError
from fieldkit.files import MEGABYTE, make_folder, read_limited, write_atomic

# Raise it when the cost model or the file changes, or the planner gets better.
_VERSION = 2
MOST_PLANS = 64
_MOST_BYTES = 64 * MEGABYTE


@dataclass(frozen=True)
class Searched:
    plan: Plan
    seconds: float
    """The longest search that has been made for it."""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _spelt(value: object) -> object:
    """Sets are spelt in hexadecimal, as Python refuses to print very long decimal integers."""
    if isinstance(value, Problem | Probe):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple):
        return [_spelt(item) for item in value]
    return hex(value) if isinstance(value, int) else value


class PlanCache:
    """The place of one problem's plan."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        self._key = _digest(json.dumps([_VERSION, _spelt(problem)]).encode())
        self._path = folder / f"{self._key}.plan"

    def _seal(self, body: bytes) -> bytes:
        """Covers the key too, so that a plan under another's name counts as damaged."""
        return _digest(self._key.encode() + body).encode()

    def load(self) -> Searched | None:
        try:
            seal, _newline, body = read_limited(self._path, _MOST_BYTES).partition(b"\n")
        except FieldkitError:
            return None
        if seal != self._seal(body):
            return None
        with contextlib.suppress(OSError):
            os.utime(self._path)  # plans in use are the last to be dropped
        (method, nodes, *figures), seconds = json.loads(body)
        steps = (Node(k, n, f, p, tuple(map(tuple, outcomes))) for k, n, f, p, outcomes in nodes)
        return Searched(Plan(method, tuple(steps), *figures), seconds)

    def store(self, searched: Searched) -> None:
        body = json.dumps(astuple(searched)).encode()
        with contextlib.suppress(FieldkitError, OSError):
            make_folder(self._path.parent.parent, private=True)
            folder = make_folder(self._path.parent, private=True)
            write_atomic(self._path, self._seal(body) + b"\n" + body, private=True)
            others = [(path.stat(), path) for path in folder.iterdir() if path != self._path]
            others.sort(key=lambda entry: -entry[0].st_mtime)
            size = len(body)
            for count, (status, path) in enumerate(others, 2):
                size += status.st_size
                if path.suffix in (".plan", ".part") and (count > MOST_PLANS or size > _MOST_BYTES):
                    path.unlink()
