"""A file of blocks: its keys, its mistakes, and the diagram that it describes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Literal

from pydantic import Field

from fieldkit.catalog.fields import Amount, Chance, Flag, Id, Named, TomlTable
from fieldkit.catalog.mistakes import Mistake
from fieldkit.catalog.model import Life
from fieldkit.catalog.rules import LAW_KEYS
from fieldkit.errors import FieldkitError, suggestion
from fieldkit.i18n import _
from fieldkit.reliability.blocks import Block, BlockKind
from fieldkit.reliability.laws import law_of
from fieldkit.reliability.rates import MILLION
from fieldkit.reliability.structure import TooTangledError

MAX_BLOCKS = 2000
MAX_DEPTH = 32
MAX_VOTERS = 200
MAX_STANDBY = 200
"""The members of all standby blocks together, each of which takes a convolution."""

Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class BlockTable(Named):
    kind: BlockKind | None = None
    blocks: tuple[Id, ...] = ()
    """Other blocks, or subsystems of the equipment."""
    k: Count | None = None
    failure_rate: Amount | None = None
    """Per 10^6 hours."""
    life: Life | None = None
    probability: Chance | None = None
    equipment: Flag = False
    """The whole equipment: all its subsystems in series."""
    copies: Count = 1
    repair_minutes: Amount | None = None
    """From a failure until the item works again. A group gives it to the items that it holds."""


class Diagram(TomlTable):
    format: Literal[1]
    entries: tuple[BlockTable, ...] = Field(alias="block", min_length=1)


def _life_mistakes(life: Life) -> Iterator[tuple[str, str]]:
    for key in ("cv", "shape"):
        if key == LAW_KEYS[life.law] and getattr(life, key) is None:
            yield f"life.{key}", _("is required; add it.")
        elif key != LAW_KEYS[life.law] and getattr(life, key) is not None:
            yield f"life.{key}", _("has no meaning in this law; remove it.")
    try:
        law_of(life)
    except FieldkitError as error:
        yield "life", str(error)


def _entry_mistakes(entry: BlockTable, size: int, predicted: bool) -> Iterator[tuple[str, str]]:
    given = [entry.kind, entry.failure_rate, entry.life, entry.probability, entry.equipment or None]
    if sum(value is not None for value in given) != 1:
        yield "kind", _("give exactly one of kind, failure_rate, life, probability and equipment.")
    elif bool(entry.kind) != bool(entry.blocks):
        yield "blocks", _("goes together with kind; give both or neither.")
    elif (entry.kind == "k-of-n") != (entry.k is not None):
        yield "k", _('goes together with kind = "k-of-n"; give both or neither.')
    elif entry.k and entry.k > size:
        yield "k", _("must be at most {le:g}, not {value}.", le=size, value=entry.k)
    elif entry.k and size > MAX_VOTERS:
        yield "blocks", _("holds more than the limit of {most} blocks.", most=MAX_VOTERS)
    elif entry.probability is not None and entry.repair_minutes is not None:
        yield "repair_minutes", _("has no meaning with a fixed probability; remove it.")
    if entry.life:
        yield from _life_mistakes(entry.life)
    if entry.equipment and not predicted:
        yield (
            "equipment",
            _("needs a parts list or a catalog: name one, and this file in --blocks."),
        )


def block_mistakes(
    entries: Sequence[BlockTable], subsystems: Collection[str], predicted: bool
) -> Iterator[Mistake]:
    if len(entries) > MAX_BLOCKS:
        message = _("holds more than the limit of {most} blocks.", most=MAX_BLOCKS)
        yield Mistake(("block",), message)
        return
    by_id, in_standby = {entry.id: entry for entry in entries}, 0
    for index, entry in enumerate(entries):
        size = sum(by_id[name].copies if name in by_id else 1 for name in entry.blocks)
        found = list(_entry_mistakes(entry, size, predicted))
        if by_id[entry.id] is not entry or entry.id in subsystems:
            found.append(("id", _("is used twice; give each entry its own id.")))
        if entry.kind == "standby" and (in_standby := in_standby + size) > MAX_STANDBY:
            message = _("takes the diagram past {most} blocks in standby.", most=MAX_STANDBY)
            found.append(("blocks", message))
        for name, times in Counter(entry.blocks).items():
            if name not in by_id and name not in subsystems:
                words = {"name": name, "hint": suggestion(name, [*by_id, *subsystems])}
                found.append(("blocks", _('there is no block "{name}". {hint}', **words)))
            elif times > 1:
                message = _('"{name}" has a place already. For like blocks, use copies.', name=name)
                found.append(("blocks", message))
        yield from (Mistake(("block", index, *key.split(".")), text) for key, text in found)
    yield from _nesting_mistakes(entries)


def _holders(entries: Sequence[BlockTable]) -> dict[str, list[str]]:
    """The blocks that list each block, outer blocks first. Raises `CycleError`."""
    holders = defaultdict(list, {entry.id: list[str]() for entry in entries})
    for entry in entries:
        for name in dict.fromkeys(entry.blocks):
            holders[name].append(entry.id)
    return {name: holders[name] for name in TopologicalSorter(holders).static_order()}


def _surroundings(holders: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """For each block, those that hold all of its places, from the outermost inwards."""
    around: dict[str, list[str]] = {}
    for name, above in holders.items():
        levels = zip(*([*around[holder], holder] for holder in above), strict=False)
        around[name] = [level[0] for level in levels if len(set(level)) == 1]
    return around


def _nesting_mistakes(entries: Sequence[BlockTable]) -> Iterator[Mistake]:
    index = {entry.id: number for number, entry in enumerate(entries)}
    too_deep = _("holds itself, or lies more than {most} levels deep.", most=MAX_DEPTH)
    try:
        holders = _holders(entries)
    except CycleError as error:
        yield from (Mistake(("block", index[name]), too_deep) for name in error.args[1][1:])
        return
    depths: dict[str, int] = {}
    for name, above in holders.items():
        depths[name] = max((depths[holder] + 1 for holder in above), default=0)
    top, *others = (name for name in index if not holders[name])
    for name in others:
        message = _('is in no other block; only the outermost, "{top}", may be.', top=top)
        yield Mistake(("block", index[name]), message)
    if entries[index[top]].copies > 1:
        message = _("has no meaning in the outermost block; put this one inside another.")
        yield Mistake(("block", index[top], "copies"), message)
    if deep := [name for name in index if depths[name] > MAX_DEPTH]:
        yield from (Mistake(("block", index[name]), too_deep) for name in deep)
    elif not others:
        for name, standby in _shared_spares(entries, holders):
            message = _(
                '"{name}" cannot wait as a cold spare and work in another place too. Give each '
                "place a block of its own, or put this one in series with the standby block.",
                name=name,
            )
            yield Mistake(("block", index[standby], "blocks"), message)


def _shared_spares(
    entries: Sequence[BlockTable], holders: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, str]]:
    """Each block with places both in and out of one member of a standby block, with the latter."""
    standbys, around = {e.id for e in entries if e.kind == "standby"}, _surroundings(holders)
    for name, above in holders.items():
        if len(above) > 1:
            ways = ([*around[holder], holder][len(around[name]) - 1 :] for holder in above)
            crossed = standbys.intersection(block for way in ways for block in way)
            yield from ((name, standby) for standby in sorted(crossed))


def living(item: Block, life: Life, factor: float = 1) -> Block:
    """The item with a life law. The factor shortens its life, as it would raise a rate."""
    law = None if life.law == "exponential" else law_of(life)
    return replace(item, rate=factor / life.mean_hours, law=law)


def _block_of(entry: BlockTable, members: tuple[Block, ...], whole: Block | None) -> Block:
    block = Block(
        entry.id,
        entry.title,
        entry.kind,
        members,
        entry.k or 1,
        (entry.failure_rate or 0) / MILLION,
        1 if entry.probability is None else entry.probability,
        entry.copies,
        inside=whole if entry.equipment else None,
    )
    return living(block, entry.life) if entry.life else block


def assemble(
    entries: Sequence[BlockTable], subsystems: Mapping[str, Block], whole: Block | None
) -> Block:
    """The outermost block of entries that have no mistakes. `whole` is the equipment."""
    by_id, holders = {entry.id: entry for entry in entries}, _holders(entries)
    minutes = {e.id: e.repair_minutes for e in entries if e.repair_minutes is not None}
    blocks: dict[str, Block] = {}
    for name, around in reversed(_surroundings(holders).items()):
        if entry := by_id.get(name):
            block = _block_of(entry, tuple(blocks[member] for member in entry.blocks), whole)
        else:
            block = subsystems[name]
        stated = [minutes[each] for each in (*around, name) if each in minutes]
        if stated and not block.kind:
            block = block.repaired_in(stated[-1] / 60)
        blocks[name] = replace(block, home=around[-1] if len(holders[name]) > 1 else None)
    return blocks[next(iter(holders))]


def tangle_mistakes(entries: Sequence[BlockTable], top: Block) -> Iterator[Mistake]:
    """The first block, if any, that is past the limits of the exact calculation."""
    for _depth, block, _again in top.places():
        try:
            _built = block.tangle
        except TooTangledError:
            message = _(
                "has too many blocks that stand in several places to be worked out exactly. "
                "Gather blocks that always stand together into one block, or split the diagram."
            )
            yield Mistake(("block", [entry.id for entry in entries].index(block.id)), message)
            return
