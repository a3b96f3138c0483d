"""Where each result of a check leads in a plan, and what people call that result."""

from fieldkit.catalog import Check
from fieldkit.diagnosis.plan import Node
from fieldkit.i18n import N_, _

DIRECTIONS = {"low": N_("too low"), "high": N_("too high")}


def goes_by_outcome(check: Check, node: Node) -> bool:
    """Whether the step has more results than pass and fail."""
    return bool(node.on_outcomes) or len(check.outcomes) > 2


def next_by_outcome(check: Check, node: Node) -> dict[str, int | None]:
    """The next node for each outcome, the healthy one first. None where no suspect gives it."""
    healthy, *failing = check.results
    known = dict(node.on_outcomes)
    return {healthy: node.on_pass} | {name: known.get(name, node.on_fail) for name in failing}


def outcome_words(check: Check, outcome: str) -> str:
    if check.outcomes:
        return check.outcome_title(outcome)
    return _("within limits") if outcome == "pass" else _(DIRECTIONS[outcome])
