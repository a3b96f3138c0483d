"""Boxes joined by lines: a catalog's wiring, a plan's tree and a reliability block diagram."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count, product
from statistics import fmean
from typing import NamedTuple

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.present.blocks import block_rule
from fieldkit.present.instructions import joined_results
from fieldkit.present.procedure import NumberedStep
from fieldkit.reliability.blocks import Block
from fieldkit.reports.drawing import WIDTH, Drawing, Point, lines_within

PAGE_HEIGHT = 900

WIRING_COLUMNS, SUBSYSTEM_BOX, GUTTER, TRACK = 4, (124, 30), 46, 6
RING = 3.8
"""The radius of the ring that covers the arrowhead of a redundant feed."""
MOST_SUBSYSTEMS, MOST_LANES, MOST_INPUTS = 60, 7, 6
"""With more than these, a reader could not follow the wires."""

TREE_COLUMNS, TREE_ROWS = 5, 16
"""A branch that runs past these goes on in a chart of its own, so that each fits a page."""
STEP_BOX, ACROSS, DOWN = (106, 40), 143, 56

BLOCK_BOX, GAP, LABEL = (100, 28), 12, 16
MOST_COPIES = 4
"""With more copies than this, a block is drawn once, with their number."""

Cell = tuple[int, int]


def feeders(catalog: Catalog) -> dict[str, dict[str, bool]]:
    """By subsystem, what feeds it, and whether it does so in every mode."""
    return {
        s.id: {
            name: name in s.inputs or name in s.any_inputs
            for names in (s.inputs, s.any_inputs, *s.mode_inputs.values())
            for name in names
            if name != s.id
        }
        for s in catalog.subsystems
    }


def _cells(fed: dict[str, dict[str, bool]]) -> dict[str, Cell]:
    """Each subsystem's row and column: the nearest free cell below all that feed it."""
    cells: dict[str, Cell] = {}
    while waiting := [name for name in fed if name not in cells]:
        # In a loop no subsystem is ready, so the first is taken.
        name = next((name for name in waiting if fed[name].keys() <= cells.keys()), waiting[0])
        above = [cells[source] for source in fed[name] if source in cells]
        aim = max(above)[1] if above else 1
        nearest, taken = (
            sorted(range(WIRING_COLUMNS), key=lambda c: abs(c - aim - 0.1)),
            {*cells.values()},
        )
        rows = count(max(above)[0] + 1 if above else 0)
        cells[name] = next((r, c) for r in rows for c in nearest if (r, c) not in taken)
    return cells


def _left(column: int) -> int:
    return 1 + column * (SUBSYSTEM_BOX[0] + GUTTER)


class _Wiring:
    """Subsystems in rows. Wires run across in tracks above a row, and down in lanes beside it."""

    def __init__(self, catalog: Catalog, fed: dict[str, dict[str, bool]]) -> None:
        self.catalog, self.fed, self.cells = catalog, fed, _cells(fed)
        self.targets = {source: [name for name in fed if source in fed[name]] for source in fed}
        self.tracks: dict[int, list[str]] = defaultdict(list)
        """By row, the sources whose wires run above it, each in a track of its own."""
        for source in fed:
            for row in self._rows_of_wire(source):
                self.tracks[row].append(source)
        self.tops = self._row_tops()
        self.taken: dict[tuple[int, int], set[int]] = defaultdict(set)
        """By column and lane, the rows that a wire already runs past."""
        self.chart = Drawing(_("Block diagram"), WIDTH, self.tops[-1])

    def _rows_of_wire(self, source: str) -> list[int]:
        rows = {self.cells[name][0] for name in self.targets[source]}
        return sorted(rows | {self.cells[source][0] + 1}) if rows else []

    def _row_tops(self) -> list[float]:
        tops, y = [], 1.0
        for row in range(max(self.cells.values())[0] + 2):
            if row or self.tracks[row]:
                y += TRACK * len(self.tracks[row]) + 12
            tops.append(y)
            y += SUBSYSTEM_BOX[1]
        return tops

    def _middle(self, name: str) -> float:
        return _left(self.cells[name][1]) + SUBSYSTEM_BOX[0] / 2

    def _port(self, source: str, name: str) -> float:
        """The x at which a wire enters a box. The middle is kept for the source just above."""
        row, column = self.cells[name]
        if self.cells[source] == (row - 1, column):
            return self._middle(name)
        side = 1 if self.cells[source][1] >= column else -1
        return self._middle(name) + side * 9 * (1 + [*self.fed[name]].index(source))

    def _take_lane(self, near: float, rows: set[int]) -> float | None:
        """The x of the nearest lane that is free beside these rows, or None if there is none."""
        columns = sorted(
            range(WIRING_COLUMNS), key=lambda c: abs(_left(c + 1) - 1 - GUTTER / 2 - near)
        )
        lanes = sorted(range(MOST_LANES), key=lambda lane: abs(lane - MOST_LANES // 2))
        for column, lane in product(columns, lanes):
            if not self.taken[column, lane] & rows:
                self.taken[column, lane] |= rows
                return _left(column) + SUBSYSTEM_BOX[0] + 8 + lane * 5
        return None

    def _draw_wire(self, source: str) -> bool:
        """Draw the wire from a source to all that it feeds. Return whether there was room."""
        chart, tops, rows = self.chart, self.tops, self._rows_of_wire(source)
        level = {row: tops[row] - 6 - TRACK * (1 + self.tracks[row].index(source)) for row in rows}
        below, start = self.cells[source][0] + 1, self._middle(source)
        chart.line((start, tops[below - 1] + SUBSYSTEM_BOX[1]), (start, level[below]))
        stops = {row: [start] if row == below else [] for row in rows}
        for name in self.targets[source]:
            row, x = self.cells[name][0], self._port(source, name)
            stops[row].append(x)
            style = "" if self.fed[name][source] else "dashed"
            chart.arrow((x, level[row]), (x, tops[row]), style=style)
        if len(rows) > 1:
            centre = fmean(x for xs in stops.values() for x in xs)
            lane = self._take_lane(centre, set(range(rows[0], rows[-1] + 1)))
            if lane is None:
                return False
            self._draw_joined([(lane, y) for y in level.values()])
            stops = {row: [*xs, lane] for row, xs in stops.items()}
        for row, xs in stops.items():
            self._draw_joined([(x, level[row]) for x in sorted(xs)])
        return True

    def _draw_joined(self, points: Sequence[Point]) -> None:
        """Draw a straight wire through the points, with a joint at each one between its ends."""
        self.chart.line(points[0], points[-1])
        for x, y in points[1:-1]:
            self.chart.dot(x, y, "joint", 2)

    def _draw_rings(self) -> None:
        rings = [
            (self._port(source, part.id), self.tops[self.cells[part.id][0]] - RING)
            for part in self.catalog.subsystems
            for source in self.fed[part.id]
            if source in part.any_inputs and source not in part.inputs
        ]
        if rings:
            chart, legend_y = self.chart, self.chart.height + 4
            for x, y in (*rings, (6, legend_y)):
                chart.dot(x, y, "ring", RING)
            chart.text(16, legend_y, _("A redundant feed: any one of those with a ring is enough."))
            chart.height += 14

    def draw(self) -> Drawing | None:
        for source, targets in self.targets.items():
            if targets and not self._draw_wire(source):
                return None
        for name, (row, column) in self.cells.items():
            title = self.catalog.subsystem[name].title
            self.chart.box(_left(column), self.tops[row], SUBSYSTEM_BOX, title, "")
        self._draw_rings()
        return self.chart if self.chart.height <= PAGE_HEIGHT else None


def wiring_drawing(catalog: Catalog) -> Drawing | None:
    """What feeds what, or None if the drawing would be too large or too dense to read."""
    fed = feeders(catalog)
    if len(fed) > MOST_SUBSYSTEMS or max(map(len, fed.values())) > MOST_INPUTS:
        return None
    return _Wiring(catalog, fed).draw()


Way = tuple[str, int]
"""A result in words, and the number of the step that it leads to."""


def _ways(step: NumberedStep) -> tuple[list[Way], Way | None]:
    """The ways to the right, and the way down. Results that end the work are not drawn."""
    good, *bad = step.branches
    if step.kind != "check" and bad:
        target = bad[0].target
        return [], (_("not fixed"), target) if isinstance(target, int) else None
    return joined_results(bad), (good.result, good.target) if isinstance(good.target, int) else None


class _Tree:
    """A failed check leads to the right, and everything else leads down."""

    def __init__(self, steps: Sequence[NumberedStep]) -> None:
        self.steps, self.met = {step.number: step for step in steps}, {steps[0].number}
        self.waiting = [(steps[0].number, 0)]
        """Steps that start a chart, each with how many of its ways are already drawn."""
        self.drawn: list[Drawing] = []
        while self.waiting:
            number, done = min(self.waiting)
            self.waiting.remove((number, done))
            self.drawn.append(Drawing(_("From step {number}", number=number)))
            rows = self._step(self.steps[number], 0, 0, done)
            self.drawn[-1].height = DOWN * (rows - 1) + STEP_BOX[1] + 2

    def _pointer(self, text: str, column: int, row: int) -> int:
        self.drawn[-1].box(1 + column * ACROSS, 1 + row * DOWN, STEP_BOX, text, "pointer")
        return row + 1

    def _branch(self, number: int, column: int, row: int) -> int:
        """Draw a step or a pointer to it, and return the first row that is left free."""
        step, new = self.steps[number], number not in self.met
        fits = row < TREE_ROWS and (column < TREE_COLUMNS - 1 or step.kind != "check")
        self.met.add(number)
        if _ways(step) == ([], None) or (new and fits):
            return self._step(step, column, row)
        if new:
            self.waiting.append((number, 0))
        return self._pointer(_("Go to {number}", number=number), column, row)

    def _step(self, step: NumberedStep, column: int, row: int, done: int = 0) -> int:
        chart, x, y = self.drawn[-1], 1 + column * ACROSS, 1 + row * DOWN
        style = {"adjust": "replace", "verify": "end"}.get(step.kind, step.kind)
        chart.box(x, y, STEP_BOX, step.name, style, f"{step.number}. {step.action}")
        right, down = _ways(step)
        free, stem, label_y = row + 1, (x + 20, y + STEP_BOX[1]), y + STEP_BOX[1] + 8
        for drawn, (result, number) in enumerate(right[done:], done):
            if step.yes_or_no:
                middle = y + STEP_BOX[1] / 2
                chart.arrow((x + STEP_BOX[0], middle), (x + ACROSS, middle))
                # All above the arrow: cut off from its "not", the last word could read as a pass.
                for line, word in enumerate(lines_within(result, 42, 2)[::-1]):
                    left = x + (STEP_BOX[0] + ACROSS) / 2
                    chart.text(left, middle - 8 - 8 * line, word, "middle small")
                free = self._branch(number, column + 1, row)
            elif free >= TREE_ROWS:
                self.waiting.append((step.number, drawn))
                chart.arrow(stem, (stem[0], 1 + free * DOWN))
                return self._pointer(
                    _("Other results: see {number}", number=step.number), column, free
                )
            else:  # names are too long to stand beside the box, so each gets a row below it
                middle = 1 + free * DOWN + STEP_BOX[1] / 2
                chart.arrow(stem, (stem[0], middle), (x + ACROSS, middle))
                for line, words in enumerate(lines_within(result, ACROSS - 10, 2)[::-1]):
                    chart.text(x + 27, middle - 8 - 8 * line, words, "small")
                free = self._branch(number, column + 1, free)
                label_y = 1 + free * DOWN - 10
        if down is None:
            return free
        chart.arrow(stem, (stem[0], 1 + free * DOWN))
        chart.text(x + 27, label_y, lines_within(down[0], ACROSS - 10)[0], "small")
        return self._branch(down[1], column, free)


def tree_drawings(steps: Sequence[NumberedStep]) -> list[Drawing]:
    """The steps as a troubleshooting tree, in as many charts as it needs."""
    return _Tree(steps).drawn


class _Shape(NamedTuple):
    """A block in one of its places."""

    block: Block
    members: list["_Shape"]
    """Empty for a single box."""
    size: Point


def _shape(block: Block, met: set[Block]) -> _Shape:
    """A group that stands in several places is drawn in full only in the first."""
    if block.kind is None or block in met:
        return _Shape(block, [], BLOCK_BOX)
    met.add(block)
    members = []
    for member in block.members:
        members += [_shape(member, met)] * (member.copies if member.copies <= MOST_COPIES else 1)
    widths, heights = zip(*(member.size for member in members), strict=True)
    if block.kind == "series":
        size = sum(widths) + GAP * (len(widths) + 1), max(heights) + 2 * LABEL
    else:
        size = max(widths) + 4 * GAP, sum(heights) + 6 * (len(heights) - 1) + 2 * LABEL
    return _Shape(block, members, size)


def _draw_switch(chart: Drawing, x: float, y: float) -> None:
    """An open switch, in the gap before a cold spare."""
    chart.dot(x, y, "joint", 1.5)
    chart.line((x, y), (x + GAP - 4, y - 7))
    chart.line((x + GAP - 3, y), (x + GAP, y))


def _draw_block(chart: Drawing, shape: _Shape, x: float, middle: float) -> float:
    """Draw a series side by side, or alternatives one above another. Return the x of the end."""
    block, members, (width, height) = shape
    top, end = middle - height / 2, x + width
    title = f"{block.copies} × {block.title}" if block.copies > MOST_COPIES else block.title
    title += " *" if block.home else ""
    if not members:
        chart.box(x, top, BLOCK_BOX, title, "replace" if block.home else "")
        return end
    chart.rect(x, top, width, height, "group")
    label = f"{block_rule(block.kind, block.k, block.size)}: {title}"
    chart.text(x + 3, top + 8, lines_within(label, width * 1.2)[0], "small")
    if block.kind == "series":
        for member in members:
            chart.line((x, middle), (x + GAP, middle))
            x = _draw_block(chart, member, x + GAP, middle)
        chart.line((x, middle), (end, middle))
        return end
    top += LABEL
    for number, member in enumerate(members):
        y = top + member.size[1] / 2
        chart.line((x, middle), (x + GAP, middle), (x + GAP, y))
        if block.kind == "standby" and number:
            _draw_switch(chart, x + GAP, y)
        else:
            chart.line((x + GAP, y), (x + 2 * GAP, y))
        after = _draw_block(chart, member, x + 2 * GAP, y)
        chart.line((after, y), (end - GAP, y), (end - GAP, middle), (end, middle))
        top += member.size[1] + 6
    return end


def blocks_drawing(top: Block) -> Drawing | None:
    """A reliability block diagram, or None if it would be too small to read on one page."""
    blocks: set[Block] = set()
    shape = _shape(top, blocks)
    width, height = shape.size
    if width > 1.7 * WIDTH or height > PAGE_HEIGHT:
        return None
    chart = Drawing(_("Reliability block diagram"), width + 2, height + 2)
    _draw_block(chart, shape, 1, 1 + height / 2)
    legend = []
    if any(block.kind == "standby" for block in blocks):
        legend.append(_("An open switch marks a cold spare."))
    if any(member.home for block in blocks for member in block.members):
        legend.append(_("* One and the same block, which stands in several places."))
    for line in legend:
        chart.text(1, chart.height + 8, line)
        chart.width, chart.height = max(chart.width, WIDTH / 1.5), chart.height + 14
    return chart
