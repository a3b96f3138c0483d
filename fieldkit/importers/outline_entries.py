"""The entries that a source proposes: their stand-ins, and the ids that they hold."""

from collections.abc import Iterator, Mapping
from typing import Any

from fieldkit.catalog.rules import REFERENCES
from fieldkit.importers.outline_text import CatalogText, Table, comments, key_text

MARK = "# stand-in"
STAND_INS: dict[str, dict[str, float]] = {
    "subsystem": {"failure_rate": 10, "repair_minutes": 10},
    "check": {"minutes": 2},
}


def output_check(subsystem: str, title: str) -> Table:
    """The check to fill in at a subsystem's output."""
    name = {"en": f"Output of {title}", "uk": f"Вихід: {title}"}
    return {"id": f"{subsystem}-out", "name": name, "at": subsystem}


def output_title(check: Table) -> str | None:
    """The title that `output_check` was given, if the check still has its id, place and wording."""
    blank, name = output_check(check.get("at", ""), ""), check.get("name")
    if check["id"] == blank["id"] and isinstance(name, dict):
        for language, start in blank["name"].items():
            if name.get(language, "").startswith(start):
                return str(name[language].removeprefix(start))
    return None


def stand_ins(kind: str, entry: Table) -> dict[str, float]:
    """The figures that an entry needs and its source cannot give."""
    given = {*entry, *(["failure_rate"] if entry.get("parts") or "life" in entry else [])}
    return {key: value for key, value in STAND_INS.get(kind, {}).items() if key not in given}


def entry_text(kind: str, entry: Table) -> str:
    lines = [key_text(key, value) for key, value in entry.items()]
    lines += [f"{key} = {value}  {MARK}\n" for key, value in stand_ins(kind, entry).items()]
    return "".join([f"[[{kind}]]\n", *lines])


def stand_ins_left(text: CatalogText) -> Iterator[str]:
    """The key of each figure that still has both its stand-in value and its mark."""
    for entry in text.entries:
        for key, value in STAND_INS.get(entry.kind, {}).items():
            lines = (line for line in entry.lines if line.lstrip().startswith(key))
            if entry.data.get(key) == value and any(MARK in comments(line) for line in lines):
                yield key


def references(kind: str, entry: Table) -> Iterator[tuple[str, str, str]]:
    """Each id that an entry holds, after its key and the kind of entry that it names."""
    keys = {**REFERENCES.get(kind, {}), "mode_inputs": "subsystem", "connect": "subsystem"}
    for key, target in keys.items():
        yield from ((key, target, name) for name in _texts(entry.get(key)))
    yield from (("shows", "check", name) for name in entry.get("shows", ()))
    if reference := entry.get("measure", {}).get("relative_to"):
        yield "measure", "check", reference


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        return [text for each in inner for text in _texts(each)]
    return [value] if isinstance(value, str) else []


def _replaced(value: Any, ids: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(inner, ids) for key, inner in value.items()}
    if isinstance(value, list):
        return [_replaced(inner, ids) for inner in value]
    return ids.get(value, value) if isinstance(value, str) else value


def renamed(kind: str, entry: Table, ids: Mapping[str, str]) -> Table:
    """An entry in which subsystems have other ids."""
    keys = {key for key, target, _name in references(kind, entry) if target == "subsystem"}
    keys |= {"id"} if kind == "subsystem" else set()
    return {key: _replaced(value, ids) if key in keys else value for key, value in entry.items()}
