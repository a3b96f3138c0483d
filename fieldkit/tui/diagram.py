"""The equipment as a tree along its signal paths, with what the job knows of each part."""

from collections.abc import Container, Iterator

from rich.text import Text

from fieldkit.catalog import Catalog
from fieldkit.catalog.links import members
from fieldkit.diagnosis.job import Job
from fieldkit.i18n import _
from fieldkit.present.reasons import percent
from fieldkit.tui.widgets import Branch, Outline, plain

DEEPEST_INDENT = 10
MOST_PARTS_IN_FULL = 30
WIDEST_MARK, SHORT_MARK = 8, "-"


def _branches(catalog: Catalog, wanted: Container[int]) -> Iterator[tuple[int, str, str]]:
    """Each wanted subsystem and those above it, under the input that has the most upstream.

    With it come the tree's lines for its first row, and for any further rows of its name.
    """
    inputs, upstream = catalog.links.inputs(), catalog.links.upstream()
    parents = []
    for node, sources in enumerate(inputs):
        # A source in the same loop cannot be a parent, or the loop would hang from nothing.
        outside = [source for source in sources if upstream[source] != upstream[node]]
        parents.append(max(outside, key=lambda source: upstream[source].bit_count(), default=None))
    shown: set[int] = set()
    for start in range(len(inputs)):
        above = start if start in wanted else None
        while above is not None and above not in shown:
            shown.add(above)
            above = parents[above]
    children: dict[int | None, list[int]] = {None: []}
    for node in sorted(shown):
        children.setdefault(parents[node], []).append(node)
    stack = [(node, "", "") for node in reversed(children[None])]
    while stack:
        node, branch, below = stack.pop()
        yield node, branch, below + ("│ " if node in children else "  ")
        below = below[: 2 * DEEPEST_INDENT]
        for order, child in enumerate(reversed(children.get(node, []))):
            lines = ("├ ", "│ ") if order else ("└ ", "  ")
            stack.append((child, below + lines[0], below + lines[1]))


def _marks(job: Job) -> dict[int, tuple[str, str]]:
    """The mark and the style of each subsystem that is not simply cleared."""
    evidence, faulty = job.state.evidence, job.state.chances
    fitting = {job.state.model.problem.owners[fault] for fault in members(evidence.suspects)}
    marks = {}
    for node in range(len(job.catalog.subsystems)):
        if faulty[node] >= 0.01 or (node in fitting and node not in evidence.replaced):
            marks[node] = f"? {percent(job, faulty[node])}", "bold"
        elif node in evidence.replaced:
            marks[node] = _("new"), "italic"
    return marks


def equipment_tree(job: Job) -> Outline:
    """The map. That of large equipment leaves out the branches that are wholly cleared."""
    parts, marks = job.catalog.subsystems, _marks(job)
    wanted = marks if len(parts) > MOST_PARTS_IN_FULL else range(len(parts))
    branches = [*_branches(job.catalog, wanted)]
    cleared, notes = _("cleared"), []
    if len(cleared) >= WIDEST_MARK:  # it would take the names' room, so a legend gives it once
        notes += [f"{SHORT_MARK} {cleared}"] * (len(branches) > len(marks))
        cleared = SHORT_MARK
    if left_out := len(parts) - len(branches):
        notes.append(_("Cleared, and not shown: {count}", count=left_out))
    shown = [marks.get(node, (cleared, "")) for node, _first, _below in branches]
    width = max((len(mark) for mark, _style in shown), default=0) + 1
    rows = [Branch(plain(""), plain(note, "italic"), plain("")) for note in notes]
    for (node, first, below), (mark, style) in zip(branches, shown, strict=True):
        before = Text.assemble(plain(mark.ljust(width), style), plain(first))
        rows.append(Branch(before, plain(parts[node].title, style), plain(" " * width + below)))
    return Outline(rows)
