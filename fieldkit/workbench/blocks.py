"""Reading a block diagram, and laying it over a parts list or a catalog."""

from pathlib import Path

from fieldkit.catalog.mistakes import refusal
from fieldkit.catalog.reader import parse_toml, read_toml_text, validated
from fieldkit.reliability.blocks import Block, Diagram, assemble, block_mistakes
from fieldkit.workbench.prediction import Equipment


def read_blocks(path: Path, equipment: Equipment | None = None) -> Block:
    text = read_toml_text(path)
    document = parse_toml(text, str(path))
    entries = validated(Diagram, document, text, str(path)).entries
    subsystems, whole = {}, 0.0
    if equipment:
        rates, whole = equipment.prediction.by_subsystem(), equipment.prediction.rate
        subsystems = {name: Block(name, equipment.title(name), rate=rates[name]) for name in rates}
    if mistakes := list(block_mistakes(entries, subsystems, equipment is not None)):
        raise refusal(mistakes, document, text, str(path))
    return assemble(entries, subsystems, whole)
