"""The block diagram of a catalog: its subsystems in layers, and the wires that feed them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from statistics import fmean

from fieldkit.catalog import Catalog
from fieldkit.i18n import _
from fieldkit.reports.drawing import WIDTH, Drawing

COLUMNS, BOX, GUTTER, TRACK = 4, (124, 30), 46, 6
RING = 3.8
"""The radius of the ring that covers the arrowhead of a redundant feed."""
# Past these, wires could not be followed, or would not fit a page.
MOST_LANES, MOST_INPUTS, MOST_HEIGHT = 7, 6, 900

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
    """Each goes below what feeds it, as near as there is room. A loop is cut anywhere."""
    cells: dict[str, Cell] = {}
    while waiting := [name for name in fed if name not in cells]:
        name = next((name for name in waiting if fed[name].keys() <= cells.keys()), waiting[0])
        above = [cells[source] for source in fed[name] if source in cells]
        aim = max(above)[1] if above else 1
        nearest, taken = sorted(range(COLUMNS), key=lambda c: abs(c - aim - 0.1)), {*cells.values()}
        rows = count(max(above)[0] + 1 if above else 0)
        cells[name] = next((r, c) for r in rows for c in nearest if (r, c) not in taken)
    return cells


def _lane(used: dict[Cell, set[int]], near: float, rows: set[int]) -> float | None:
    """Where a wire can run past some rows without lying on another."""
    for gutter in sorted(
        range(COLUMNS), key=lambda gutter: abs((gutter + 1) * (BOX[0] + GUTTER) - GUTTER / 2 - near)
    ):
        for lane in sorted(range(MOST_LANES), key=lambda lane: abs(lane - MOST_LANES // 2)):
            if not used[gutter, lane] & rows:
                used[gutter, lane] |= rows
                return 1 + gutter * (BOX[0] + GUTTER) + BOX[0] + 8 + lane * 5
    return None


def _across(chart: Drawing, xs: Sequence[float], y: float) -> None:
    chart.line((min(xs), y), (max(xs), y))
    for x in sorted(xs)[1:-1]:
        chart.dot(x, y, "joint", 2)


def _redundant(catalog: Catalog, source: str, name: str) -> bool:
    subsystem = catalog.subsystem[name]
    return source in subsystem.any_inputs and source not in subsystem.inputs


def _legend(chart: Drawing) -> None:
    chart.dot(6, chart.height + 4, "ring", RING)
    text = _("A redundant feed: any one of those with a ring is enough.")
    chart.text(16, chart.height + 4, text)
    chart.height += 14


def wiring_drawing(catalog: Catalog) -> Drawing | None:
    """None if it would be too large or too dense to read."""
    fed = feeders(catalog)
    if len(fed) > 60 or max(map(len, fed.values())) > MOST_INPUTS:
        return None
    cells, chart = _cells(fed), Drawing(_("Block diagram"), WIDTH)
    left = {name: 1 + column * (BOX[0] + GUTTER) for name, (_row, column) in cells.items()}
    targets = {source: [name for name in fed if source in fed[name]] for source in fed}
    # The channel above each row has a track of its own for every wire that uses it.
    tracks: dict[int, list[str]] = defaultdict(list)
    for source in (name for name in fed if targets[name]):
        for row in {cells[source][0] + 1, *(cells[name][0] for name in targets[source])}:
            tracks[row].append(source)
    tops, y = [], 1.0
    for row in range(max(cells.values())[0] + 2):
        tops.append(y := y + (TRACK * len(tracks[row]) + 12 if row or tracks[row] else 0))
        y += BOX[1]
    chart.height, used = tops[-1], defaultdict[Cell, set[int]](set)

    def port(source: str, name: str) -> float:
        """Straight below a source just above; else aside, clear of that column's outputs."""
        if cells[source] == (cells[name][0] - 1, cells[name][1]):
            return left[name] + BOX[0] / 2
        side = 1 if left[source] >= left[name] else -1
        return left[name] + BOX[0] / 2 + side * 9 * (1 + [*fed[name]].index(source))

    for source in (name for name in fed if targets[name]):
        below, x = cells[source][0] + 1, left[source] + BOX[0] / 2
        rows = sorted(row for row in tracks if source in tracks[row])
        level = {row: tops[row] - 6 - TRACK * (1 + tracks[row].index(source)) for row in rows}
        stops: dict[int, list[float]] = {row: [x] if row == below else [] for row in rows}
        chart.line((x, tops[below - 1] + BOX[1]), (x, level[below]))
        for name in targets[source]:
            row, at = cells[name][0], port(source, name)
            stops[row].append(at)
            chart.arrow(
                (at, level[row]), (at, tops[row]), style="" if fed[name][source] else "dashed"
            )
        if len(rows) > 1:
            if (
                lane := _lane(
                    used,
                    fmean(at for row in rows for at in stops[row]),
                    {*range(rows[0], rows[-1] + 1)},
                )
            ) is None:
                return None
            chart.line((lane, level[rows[0]]), (lane, level[rows[-1]]))
            for row in rows:
                stops[row].append(lane)
                if row in rows[1:-1]:
                    chart.dot(lane, level[row], "joint", 2)
        for row in rows:
            _across(chart, stops[row], level[row])
    for name, (row, _column) in cells.items():
        chart.box(left[name], tops[row], BOX, catalog.subsystem[name].title, "")
    rings = [
        (source, name) for name in fed for source in fed[name] if _redundant(catalog, source, name)
    ]
    for source, name in rings:
        chart.dot(port(source, name), tops[cells[name][0]] - RING, "ring", RING)
    if rings:
        _legend(chart)
    return chart if chart.height <= MOST_HEIGHT else None
