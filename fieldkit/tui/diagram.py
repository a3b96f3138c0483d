"""The equipment as a tree along its signal paths, with what the job knows of each part."""

from collections.abc import Iterator

from fieldkit.catalog import Catalog
from fieldkit.catalog.links import members
from fieldkit.diagnosis.job import Job
from fieldkit.i18n import _
from fieldkit.present.reasons import percent
from fieldkit.tui.widgets import Branch, Outline, plain

DEEPEST_INDENT = 12


def _branches(catalog: Catalog) -> Iterator[tuple[int, str, str]]:
    """Each subsystem once, under the input that has the most upstream.

    With it come the tree's lines for its first row, and for any further rows of its name.
    """
    inputs, upstream = catalog.links.inputs(), catalog.links.upstream()
    children: dict[int | None, list[int]] = {}
    for node, sources in enumerate(inputs):
        # A source in the same loop cannot be a parent, or the loop would hang from nothing.
        outside = [source for source in sources if upstream[source] != upstream[node]]
        parent = max(outside, key=lambda source: upstream[source].bit_count(), default=None)
        children.setdefault(parent, []).append(node)
    stack = [(node, "", "") for node in reversed(children[None])]
    while stack:
        node, branch, below = stack.pop()
        yield node, branch, below + ("│ " if node in children else "  ")
        below = below[: 2 * DEEPEST_INDENT]
        for order, child in enumerate(reversed(children.get(node, []))):
            lines = ("├ ", "│ ") if order else ("└ ", "  ")
            stack.append((child, below + lines[0], below + lines[1]))


def equipment_tree(job: Job) -> Outline:
    evidence, faulty = job.state.evidence, job.state.chances
    fitting = {job.state.model.problem.owners[fault] for fault in members(evidence.suspects)}
    marks = []
    for node in range(len(job.catalog.subsystems)):
        if faulty[node] >= 0.01 or (node in fitting and node not in evidence.replaced):
            marks.append((f"? {percent(job, faulty[node])}", "bold"))
        elif node in evidence.replaced:
            marks.append((_("new"), "italic"))
        else:
            marks.append((_("cleared"), ""))
    width = max(len(mark) for mark, _style in marks) + 1
    return Outline(
        [
            Branch(
                plain("") + plain(marks[node][0].ljust(width), marks[node][1]) + plain(branch),
                plain(job.catalog.subsystems[node].title, marks[node][1]),
                plain(" " * width + below),
            )
            for node, branch, below in _branches(job.catalog)
        ]
    )
