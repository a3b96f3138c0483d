"""A plan drawn as a tree that fits 80 columns, however deep it is."""

import sys
import textwrap
from collections import deque
from collections.abc import Iterable, Iterator

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.i18n import _
from fieldkit.text import harmless
from fieldkit.workbench.branches import goes_by_outcome, next_by_outcome, outcome_words

_DEEPEST = 10


def wrapped(text: str, first: str = "", rest: str | None = None) -> str:
    """Text within 80 columns, after one indent on its first line and another on the rest."""
    rest = first if rest is None else rest
    return textwrap.fill(
        harmless(text), 79, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _titles(catalog: Catalog, setups: Iterable[str]) -> str:
    return ", ".join(catalog.setup[name].title for name in setups)


def _step(catalog: Catalog, node: Node, setups: SetupState) -> tuple[str, SetupState]:
    """A step in words, with the set-ups that are due, and the state that it leaves the unit in."""
    if node.id is None:
        if names := _titles(catalog, setups.to_restore):
            return _("No fault found (to undo: {setups})", setups=names), setups
        return _("No fault found"), setups
    if node.kind == "check":
        check = catalog.check[node.id]
        template, name = _("Check {name} ({time})"), check.title
        minutes, needed = check.minutes, check.setups
    else:
        part = catalog.subsystem[node.id]
        template = _("Correct {name} ({time})") if part.setting else _("Replace {name} ({time})")
        name, minutes, needed = (
            part.title,
            part.repair_minutes + catalog.verify_minutes,
            part.setups,
        )
    times = [_("{time:g} min", time=minutes)]
    if due := setups.to_do(needed):
        extra, names = sum(catalog.setup[s].minutes for s in due), _titles(catalog, due)
        times.append(_("after {extra:g} min for: {setups}", extra=extra, setups=names))
    setups = setups.after(needed)
    if node.kind == "replace":
        if due := setups.to_restore:
            extra, names = sum(catalog.setup[s].restore_minutes for s in due), _titles(catalog, due)
            times.append(_("and {extra:g} min to undo: {setups}", extra=extra, setups=names))
        setups = setups.after_verifying()
    return template.format(name=name, time=", ".join(times)), setups


def _branches(catalog: Catalog, node: Node) -> list[tuple[str, int]]:
    """The results that lead somewhere, the failing ones first. Those that lead alike are joined."""
    results = [(_("not fixed"), node.on_fail)]
    if node.kind == "check":
        check = catalog.check[str(node.id)]
        results = [(_("fail"), node.on_fail), (_("pass"), node.on_pass)]
        if goes_by_outcome(check, node):
            healthy, *failing = next_by_outcome(check, node).items()
            results = [(outcome_words(check, name), at) for name, at in (*failing, healthy)]
    words: dict[int, list[str]] = {}
    for word, at in results:
        if at is not None:
            words.setdefault(at, []).append(word)
    return [(" / ".join(some), at) for at, some in words.items()]


def tree_lines(catalog: Catalog, plan: Plan) -> Iterator[str]:
    """A branch that goes too deep continues below, as a numbered part."""
    boxes = (sys.stdout.encoding or "").lower().startswith("utf")
    fork, bend, line = ("├─ ", "└─ ", "│  ") if boxes else ("+- ", "`- ", "|  ")
    parts, count = deque([(1, 0, SetupState(catalog))]), 1
    while parts:
        number, root, setups = parts.popleft()
        if number > 1:
            yield from ("", _("Part {number}", number=number))
        stack = [(root, setups, "", "", "")]
        while stack:
            at, setups, result, lead, indent = stack.pop()
            step, after = _step(catalog, plan.nodes[at], setups)
            branches = _branches(catalog, plan.nodes[at])
            if branches and len(indent) >= _DEEPEST * len(line):
                count += 1
                parts.append((count, at, setups))
                step, branches = _("go to part {number}", number=count), []
            yield wrapped(result + step, lead, indent + (line if branches else "   "))
            for from_last, (word, following) in enumerate(reversed(branches)):
                joint, below = (fork, line) if from_last else (bend, "   ")
                stack.append((following, after, f"{word}: ", indent + joint, indent + below))
