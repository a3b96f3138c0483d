"""Reliability block diagrams. Blocks fail independently, and nothing is repaired."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from fieldkit.catalog.fields import Amount, Chance, Flag, Id, Named, TomlTable
from fieldkit.catalog.mistakes import Mistake
from fieldkit.errors import suggestion
from fieldkit.i18n import _
from fieldkit.reliability.rates import MILLION

BlockKind = Literal["series", "parallel", "k-of-n"]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Block:
    id: str
    title: str
    kind: BlockKind | None = None
    """None for a single item, which has a `rate` per hour or a fixed `probability` of working."""
    members: tuple["Block", ...] = ()
    k: int = 1
    rate: float = 0.0
    probability: float = 1.0
    copies: int = 1
    """How many like blocks it stands for, in the block that holds it."""

    @property
    def size(self) -> int:
        return sum(member.copies for member in self.members)

    def walk(self, depth: int = 0) -> Iterator[tuple[int, "Block"]]:
        yield depth, self
        for member in self.members:
            yield from member.walk(depth + 1)

    def survival(self, hours: ArrayLike) -> Floats:
        """The chance that one copy works throughout each of the given times."""
        times = np.atleast_1d(np.asarray(hours, float))
        if self.kind is None:
            return np.asarray(self.probability * np.exp(-self.rate * times))
        chances = ((member.survival(times), member.copies) for member in self.members)
        if self.kind == "series":
            return math.prod((chance**copies for chance, copies in chances), start=1 + 0 * times)
        if self.kind == "parallel":
            return 1 - math.prod(((1 - c) ** copies for c, copies in chances), start=1 + 0 * times)
        at_least = np.zeros((self.k + 1, len(times)))  # row j: j or more of those so far work
        at_least[0] = 1
        for chance, copies in chances:
            for _copy in range(copies):
                at_least[1:] = chance * at_least[:-1] + (1 - chance) * at_least[1:]
        return np.asarray(at_least[-1])

    def _span(self) -> Floats:
        """Times in equal ratios, from before anything has failed until all that can has."""
        rates = [block.rate for _depth, block in self.walk() if block.rate > 1e-100] or [1.0]
        first, last = math.log(1e-16 / max(rates)), math.log(100 / min(rates))
        return np.asarray(np.exp(np.arange(first, last, 0.02)))

    def mean_life(self) -> float | None:
        """The area under P(t); None if fixed-probability blocks could keep it working for ever."""
        times = self._span()
        chances = self.survival(times)
        return None if chances[-1] > 1e-30 else float(np.trapezoid(chances * times, np.log(times)))

    def gamma_life(self, gamma: float) -> float | None:
        """When P(t) falls to `gamma` per cent: 0 if it starts below that, None if it never does."""
        times = np.concatenate([[0], self._span()])
        for _round in range(8):
            below = np.flatnonzero(self.survival(times) < gamma / 100)
            if not len(below) or below[0] == 0:
                return float(times[0]) if len(below) else None
            times = np.linspace(times[below[0] - 1], times[below[0]], 33)
        return float(times[0])


MAX_BLOCKS = 2000
MAX_DEPTH = 32
MAX_VOTERS = 200

Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class BlockTable(Named):
    kind: BlockKind | None = None
    blocks: tuple[Id, ...] = ()
    """Other blocks, or subsystems of the equipment."""
    k: Count | None = None
    failure_rate: Amount | None = None
    """Per 10^6 hours."""
    probability: Chance | None = None
    equipment: Flag = False
    """The whole equipment, at its predicted rate."""
    copies: Count = 1


class Diagram(TomlTable):
    format: Literal[1]
    entries: tuple[BlockTable, ...] = Field(alias="block", min_length=1)


def _entry_mistakes(entry: BlockTable, size: int, predicted: bool) -> Iterator[tuple[str, str]]:
    given = [entry.kind, entry.failure_rate, entry.probability, entry.equipment or None]
    if sum(value is not None for value in given) != 1:
        yield "kind", _("give exactly one of kind, failure_rate, probability and equipment.")
    elif bool(entry.kind) != bool(entry.blocks):
        yield "blocks", _("goes together with kind; give both or neither.")
    elif (entry.kind == "k-of-n") != (entry.k is not None):
        yield "k", _('goes together with kind = "k-of-n"; give both or neither.')
    elif entry.k and entry.k > size:
        yield "k", _("must be at most {le:g}, not {value}.", le=size, value=entry.k)
    elif entry.k and size > MAX_VOTERS:
        yield "blocks", _("holds more than the limit of {most} blocks.", most=MAX_VOTERS)
    if entry.equipment and not predicted:
        yield (
            "equipment",
            _("needs a parts list or a catalog: name one, and this file in --blocks."),
        )


def block_mistakes(
    entries: Sequence[BlockTable], subsystems: Mapping[str, Block], predicted: bool
) -> Iterator[Mistake]:
    if len(entries) > MAX_BLOCKS:
        message = _("holds more than the limit of {most} blocks.", most=MAX_BLOCKS)
        yield Mistake(("block",), message)
        return
    by_id = {entry.id: entry for entry in entries}
    holder: dict[str, str] = {}
    for index, entry in enumerate(entries):
        size = sum(by_id[name].copies if name in by_id else 1 for name in entry.blocks)
        found = list(_entry_mistakes(entry, size, predicted))
        if by_id[entry.id] is not entry or entry.id in subsystems:
            found.append(("id", _("is used twice; give each entry its own id.")))
        for name in entry.blocks:
            if name not in by_id and name not in subsystems:
                words = {"name": name, "hint": suggestion(name, [*by_id, *subsystems])}
                found.append(("blocks", _('there is no block "{name}". {hint}', **words)))
            elif name in holder:
                # One item in two places is not two independent items, and would be overrated.
                message = _('"{name}" has a place already. For like blocks, use copies.', name=name)
                found.append(("blocks", message))
            holder[name] = entry.id
        yield from (Mistake(("block", index, key), message) for key, message in found)
    yield from _nesting_mistakes(entries, holder)


def _nesting_mistakes(
    entries: Sequence[BlockTable], holder: Mapping[str, str]
) -> Iterator[Mistake]:
    """Where the blocks do not form one tree. `holder` gives the block that holds each block."""
    top = next((entry.id for entry in entries if entry.id not in holder), None)
    for index, entry in enumerate(entries):
        name = entry.id
        for _level in range(MAX_DEPTH):
            name = holder.get(name, name)
        if name in holder:
            message = _("holds itself, or lies more than {most} levels deep.", most=MAX_DEPTH)
            yield Mistake(("block", index), message)
        elif entry.id not in holder and entry.id != top:
            message = _('is in no other block; only the outermost, "{top}", may be.', top=top)
            yield Mistake(("block", index), message)
        elif entry.id == top and entry.copies > 1:
            message = _("has no meaning in the outermost block; put this one inside another.")
            yield Mistake(("block", index, "copies"), message)


def assemble(entries: Sequence[BlockTable], subsystems: Mapping[str, Block], whole: float) -> Block:
    """The outermost block of entries that have no mistakes. `whole` is the equipment's rate."""
    by_id = {entry.id: entry for entry in entries}

    def block(name: str) -> Block:
        if (entry := by_id.get(name)) is None:
            return subsystems[name]
        return Block(
            entry.id,
            entry.title,
            entry.kind,
            tuple(map(block, entry.blocks)),
            entry.k or 1,
            whole if entry.equipment else (entry.failure_rate or 0) / MILLION,
            1 if entry.probability is None else entry.probability,
            entry.copies,
        )

    held = {name for entry in entries for name in entry.blocks}
    return block(next(name for name in by_id if name not in held))
