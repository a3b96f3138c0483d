"""The rules of the layers that import-linter cannot see."""

import ast
import re

from tests.support import ROOT

PACKAGE = ROOT / "fieldkit"
STATEMENT = re.compile(
    r"^\s*(select\b.*\bfrom|insert (or \w+ )?into|update \S+ set|delete from|pragma"
    r"|(create|drop|alter) (\w+ )?(table|index|view|trigger))\b",
    re.IGNORECASE | re.DOTALL,
)
EXECUTES = {"execute", "executemany", "executescript"}


def holds_sql(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Attribute) and node.attr in EXECUTES:
            return True
        if not isinstance(node, ast.JoinedStr | ast.Constant):
            continue
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        texts = (part.value if isinstance(part, ast.Constant) else "?" for part in parts)
        if STATEMENT.match("".join(map(str, texts))):
            return True
    return False


def test_sql_stands_only_in_the_logbook():
    found = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if holds_sql(path)]
    assert found
    assert [path for path in found if path.parts[0] != "logbook"] == []
