"""Reading a block diagram, and laying it over a parts list or a catalog."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from fieldkit.catalog import Catalog, Subsystem
from fieldkit.catalog.mistakes import refusal
from fieldkit.catalog.reader import parse_toml, read_toml_text, validated
from fieldkit.errors import FieldkitError
from fieldkit.reliability.block_file import (
    Diagram,
    assemble,
    block_mistakes,
    living,
    tangle_mistakes,
)
from fieldkit.reliability.blocks import Block
from fieldkit.reliability.prediction import Prediction, predict_catalog
from fieldkit.workbench.prediction import Equipment


def _added_factors(catalog: Catalog, prediction: Prediction) -> dict[str, float]:
    """By subsystem, how many times the prediction's factors have raised the catalog's rate."""
    pairs = defaultdict(list)
    for before, now in zip(predict_catalog(catalog).groups, prediction.groups, strict=True):
        # A subsystem may have a life law and a rate of 0, so no weight is quite 0.
        pairs[now.subsystem].append((before.rate or 1e-200, now.factor / (before.factor or 1)))
    return {
        name: sum(weight * factor for weight, factor in own) / sum(weight for weight, _ in own)
        for name, own in pairs.items()
    }


def _from_catalog(item: Block, catalog: Catalog, subsystem: Subsystem, factor: float) -> Block:
    """The item as its like modules in series, with their life law and their repair time."""
    module = replace(item, rate=item.rate / subsystem.count, copies=subsystem.count)
    if subsystem.life:
        try:
            module = living(module, subsystem.life, factor)
        except FieldkitError as error:
            raise FieldkitError(f"{catalog.id}, {subsystem.id}: {error}") from error
    whole = Block(item.id, item.title, inside=Block("", "", "series", (module,)))
    return whole.repaired_in((subsystem.repair_minutes + catalog.verify_minutes) / 60)


def _subsystems(equipment: Equipment, wanted: Collection[str]) -> dict[str, Block]:
    rates = equipment.prediction.by_subsystem()
    items = {name: Block(name, equipment.title(name), rate=rates[name]) for name in wanted}
    if (catalog := equipment.catalog) is None:
        return items
    factors = _added_factors(catalog, equipment.prediction)
    return {
        name: _from_catalog(item, catalog, catalog.subsystem[name], factors[name])
        for name, item in items.items()
    }


def _whole(equipment: Equipment) -> Block:
    if equipment.catalog is None:
        return Block("", "", rate=equipment.prediction.rate)
    return Block("", "", "series", (*_subsystems(equipment, equipment.catalog.subsystem).values(),))


def read_blocks(path: Path, equipment: Equipment | None = None) -> Block:
    text = read_toml_text(path)
    document = parse_toml(text, str(path))
    entries = validated(Diagram, document, text, str(path)).entries
    known = equipment.prediction.by_subsystem() if equipment else {}
    if mistakes := list(block_mistakes(entries, known, equipment is not None)):
        raise refusal(mistakes, document, text, str(path))
    named = {name for entry in entries for name in entry.blocks if name in known}
    subsystems = _subsystems(equipment, named) if equipment else {}
    whole = _whole(equipment) if equipment and any(e.equipment for e in entries) else None
    top = assemble(entries, subsystems, whole)
    if mistakes := list(tangle_mistakes(entries, top)):
        raise refusal(mistakes, document, text, str(path))
    return top
