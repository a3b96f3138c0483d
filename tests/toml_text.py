"""TOML in tomlkit's layout. The tests write thousands of catalogs, and tomlkit.dumps is slow."""

from functools import lru_cache

import tomlkit


@lru_cache(maxsize=4096)
def _key(key):
    return tomlkit.key(key).as_string()


@lru_cache(maxsize=4096)
def _string(text):
    return tomlkit.string(text).as_string()


def _value(value):
    if type(value) in (int, float):
        return repr(value)
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return f"[{', '.join(map(_string, value))}]"
    return tomlkit.item(value).as_string()


def _is_entries(value):
    return isinstance(value, list | tuple) and value and all(isinstance(v, dict) for v in value)


def _lines(table, header="", path=""):
    entries = {key: value for key, value in table.items() if _is_entries(value)}
    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    plain = [key for key in table if key not in entries and key not in tables]
    if header and (plain or not table or header.startswith("[[")):
        yield f"\n{header}\n"
    for key in plain:
        yield f"{_key(key)} = {_value(table[key])}\n"
    for key, inner in (entries | tables).items():
        name = path + _key(key)
        for each in inner if key in entries else [inner]:
            yield from _lines(each, f"[[{name}]]" if key in entries else f"[{name}]", f"{name}.")


def toml_text(document):
    return "".join(_lines(document))
