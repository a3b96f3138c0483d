"""Writing assemblies as TOML, with a table for each of their entries."""

from collections.abc import Mapping
from typing import Any

from fieldkit.catalog.writer import catalog_text


def assembly_text(assembly: Mapping[str, Any]) -> str:
    own = {key: value for key, value in assembly.items() if not isinstance(value, list)}
    entries = {f"assembly.{key}": value for key, value in assembly.items() if key not in own}
    return catalog_text({"assembly": [own], **entries})


def document_text(document: Mapping[str, Any]) -> str:
    """A whole catalog. Its assemblies come after its own entries, and before their uses."""
    last = {key: document[key] for key in ("use", "exception") if key in document}
    own = {key: value for key, value in document.items() if key not in ("assembly", *last)}
    assemblies = "".join(map(assembly_text, document.get("assembly", ())))
    return catalog_text(own) + assemblies + (catalog_text(last) if any(last.values()) else "")
