"""A reliability block diagram: a series side by side, and alternatives one above another."""

from fieldkit.i18n import _
from fieldkit.present.prediction import block_rule
from fieldkit.reliability.blocks import Block
from fieldkit.reports.drawing import WIDTH, Drawing, Point, lines_within

BOX, GAP, LABEL = (100, 28), 12, 16
MOST_COPIES = 4
"""More like blocks than these are drawn as one, with their number."""


def _members(block: Block) -> list[Block]:
    return [m for m in block.members for _copy in range(m.copies if m.copies <= MOST_COPIES else 1)]


def _size(block: Block) -> Point:
    if block.kind is None:
        return BOX
    sizes = {member.id: _size(member) for member in block.members}
    widths, heights = zip(*(sizes[member.id] for member in _members(block)), strict=True)
    if block.kind == "series":
        return sum(widths) + GAP * (len(widths) + 1), max(heights) + 2 * LABEL
    return max(widths) + 4 * GAP, sum(heights) + 6 * (len(heights) - 1) + 2 * LABEL


def _draw(chart: Drawing, block: Block, x: float, middle: float) -> float:
    """Draw a block along a line, and give where it ends."""
    width, height = _size(block)
    top, end = middle - height / 2, x + width
    title = f"{block.copies} × {block.title}" if block.copies > MOST_COPIES else block.title
    if block.kind is None:
        chart.box(x, top, BOX, title, "")
        return end
    chart.rect(x, top, width, height, "group")
    label = f"{block_rule(block.kind, block.k, block.size)}: {title}"
    chart.text(x + 3, top + 8, lines_within(label, width * 1.2)[0], "small")
    if block.kind == "series":
        for member in _members(block):
            chart.line((x, middle), (x + GAP, middle))
            x = _draw(chart, member, x + GAP, middle)
        chart.line((x, middle), (end, middle))
        return end
    top += LABEL
    for member in _members(block):
        y = top + (tall := _size(member)[1]) / 2
        chart.line((x, middle), (x + GAP, middle), (x + GAP, y), (x + 2 * GAP, y))
        after = _draw(chart, member, x + 2 * GAP, y)
        chart.line((after, y), (end - GAP, y), (end - GAP, middle), (end, middle))
        top += tall + 6
    return end


def blocks_drawing(top: Block) -> Drawing | None:
    """None if it would have to shrink past reading to fit a page."""
    width, height = _size(top)
    if width > 1.7 * WIDTH or height > 900:
        return None
    chart = Drawing(_("Reliability block diagram"), width + 2, height + 2)
    _draw(chart, top, 1, 1 + height / 2)
    return chart
