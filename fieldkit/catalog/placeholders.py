"""Placeholders such as {n} in the texts of an assembly. Doubled braces stand for single ones."""

import re
from typing import Any

PLACEHOLDER = re.compile(r"\{\{([^\W\d]\w*)\}\}|\{([^\W\d]\w*)\}")
"""Its first group is a name in doubled braces, and its second that of a placeholder."""


def placeholders(value: object) -> set[str]:
    """The names of those in a text, or anywhere in a list or a table."""
    if isinstance(value, str):
        return {match[2] for match in PLACEHOLDER.finditer(value) if match[2]}
    if isinstance(value, dict):
        value = [*value, *value.values()]
    return set[str]().union(*map(placeholders, value)) if isinstance(value, list) else set()


def literal(value: Any) -> Any:
    """A value that was written outside any assembly, spelt so that it means the same in one."""
    if isinstance(value, str):
        return PLACEHOLDER.sub(r"{\g<0>}", value)
    if isinstance(value, dict):
        return {literal(key): literal(item) for key, item in value.items()}
    return [*map(literal, value)] if isinstance(value, list) else value
