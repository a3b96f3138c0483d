"""A plan as numbered steps in words. The card, DOT and S1000D all print these."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldkit.catalog import Catalog
from fieldkit.catalog.setups import SetupState
from fieldkit.diagnosis.plan import Node, Plan
from fieldkit.i18n import _
from fieldkit.workbench.briefing import Briefing, check_briefing, replace_briefing


@dataclass(frozen=True)
class Step:
    number: int
    kind: str
    name: str
    action: str
    briefing: Briefing
    on_fail: int | None
    """The number of the next step, which is always a later one."""
    on_pass: int | None


def _successors(node: Node) -> list[int]:
    return [at for at in (node.on_fail, node.on_pass) if at is not None]


def _order(nodes: Sequence[Node]) -> list[int]:
    """Each node after all that lead to it, and a failed check's branch before the passed one's."""
    finished, seen, stack = [], {0}, [(0, _successors(nodes[0]))]
    while stack:
        waiting = stack[-1][1]
        if not waiting:
            finished.append(stack.pop()[0])
        elif (following := waiting.pop()) not in seen:
            seen.add(following)
            stack.append((following, _successors(nodes[following])))
    return finished[::-1]


def numbered_steps(catalog: Catalog, plan: Plan) -> list[Step]:
    numbers = {at: number for number, at in enumerate(_order(plan.nodes), 1)}
    # A shared step may leave out a set-up only if every way to it has done that set-up.
    done: dict[int, frozenset[str]] = {0: frozenset()}
    steps = []
    for at, number in numbers.items():
        node, after = plan.nodes[at], done[at]
        if node.kind == "check":
            check = catalog.check[str(node.id)]
            words = check.title, _("Check"), check_briefing(catalog, check, SetupState(catalog, after, recent=after))
            after |= frozenset(check.setups)
        elif node.kind == "replace":
            subsystem = catalog.subsystem[str(node.id)]
            action = _("Set right") if subsystem.setting else _("Replace")
            words = subsystem.title, action, replace_briefing(catalog, subsystem)
        else:
            words = _("No fault found"), _("End"), Briefing(_("No fault found"))
        for following in _successors(node):
            done[following] = done.get(following, after) & after
        on_fail, on_pass = (
            None if to is None else numbers[to] for to in (node.on_fail, node.on_pass)
        )
        steps.append(Step(number, node.kind, *words, on_fail, on_pass))
    return steps
