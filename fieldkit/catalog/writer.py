"""A catalog's keys as TOML that is pleasant to go on editing by hand."""

from collections.abc import Mapping
from typing import Any

import tomlkit

WIDTH = 100


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(tomlkit.item(int(value) if whole else value).as_string())


def _lines(key: str, value: Any) -> list[str]:
    line = f"{key} = {_inline(value)}"
    if len(line) > WIDTH and isinstance(value, dict):
        inner = (_lines(f"{key}.{tomlkit.key(k).as_string()}", item) for k, item in value.items())
        return [line for lines in inner for line in lines]
    if len(line) > WIDTH and isinstance(value, list):
        return [f"{key} = [", *(f"    {_inline(item)}," for item in value), "]"]
    return [line]


def catalog_text(document: Mapping[str, Any]) -> str:
    """Each list at the top level becomes `[[entries]]`, and every table within them stays put."""
    lines = [
        line
        for key, value in document.items()
        if not isinstance(value, list)
        for line in _lines(key, value)
    ]
    for kind, entries in document.items():
        for entry in entries if isinstance(entries, list) else ():
            lines += ["", f"[[{kind}]]"]
            lines += (line for key, value in entry.items() for line in _lines(key, value))
    return "\n".join(lines) + "\n"
