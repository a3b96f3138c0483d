"""A plan drawn as a tree that fits 80 columns, however deep it is."""

import sys
import textwrap
from collections import deque
from collections.abc import Iterator

from fieldkit.catalog import Catalog
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.i18n import _
from fieldkit.text import harmless

_DEEPEST = 10


def wrapped(text: str, first: str = "", rest: str | None = None) -> str:
    """Text within 80 columns, after one indent on its first line and another on the rest."""
    rest = first if rest is None else rest
    return textwrap.fill(
        harmless(text), 79, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _step(catalog: Catalog, node: Node, done: frozenset[str]) -> str:
    if node.id is None:
        return _("No fault found")
    if node.kind == "replace":
        subsystem = catalog.subsystem[node.id]
        words = {"name": subsystem.title, "time": subsystem.repair_minutes + catalog.verify_minutes}
        if subsystem.setting:
            return _("Correct {name} ({time:g} min)", **words)
        return _("Replace {name} ({time:g} min)", **words)
    check = catalog.check[node.id]
    if setups := [catalog.setup[name] for name in check.setups if name not in done]:
        return _(
            "Check {name} ({time:g} min, after {extra:g} min for: {setups})",
            name=check.title,
            time=check.minutes,
            extra=sum(setup.minutes for setup in setups),
            setups=", ".join(setup.title for setup in setups),
        )
    return _("Check {name} ({time:g} min)", name=check.title, time=check.minutes)


def tree_lines(catalog: Catalog, plan: Plan) -> Iterator[str]:
    """A branch that goes too deep continues below, as a numbered part."""
    boxes = (sys.stdout.encoding or "").lower().startswith("utf")
    fork, bend, line = ("├─ ", "└─ ", "│  ") if boxes else ("+- ", "`- ", "|  ")
    parts, count = deque([(1, 0, frozenset[str]())]), 1
    while parts:
        number, root, done = parts.popleft()
        if number > 1:
            yield from ("", _("Part {number}", number=number))
        stack = [(root, done, "{step}", "", "")]
        while stack:
            at, done, template, lead, indent = stack.pop()
            node = plan.nodes[at]
            step, branches = _step(catalog, node, done), []
            if node.on_fail is not None and len(indent) >= _DEEPEST * len(line):
                count += 1
                parts.append((count, at, done))
                step = _("go to part {number}", number=count)
            elif node.on_fail is not None and node.on_pass is not None:
                done = done.union(catalog.check[node.id or ""].setups)
                branches = [
                    (node.on_pass, done, _("pass: {step}"), indent + bend, indent + "   "),
                    (node.on_fail, done, _("fail: {step}"), indent + fork, indent + line),
                ]
            elif node.on_fail is not None:
                template_after = _("not fixed: {step}")
                branches = [(node.on_fail, done, template_after, indent + bend, indent + "   ")]
            yield wrapped(template.format(step=step), lead, indent + (line if branches else "   "))
            stack += branches
