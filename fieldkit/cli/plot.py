"""A curve as lines of text, in plain ASCII so that any terminal or file can hold it."""

import math
from collections.abc import Sequence
from itertools import pairwise

WIDTH, HEIGHT = 62, 11


def plot(
    points: Sequence[tuple[float, float]], marks: Sequence[float] = (), *, log_x: bool = False
) -> str:
    """Points as `*`, joined by dots, over a dashed line at the height of each mark."""
    if not points:
        return ""
    points = sorted(points)
    xs = [math.log(x) if log_x else x for x, _y in points]
    heights = [*(y for _x, y in points), *marks]
    low, high = min(heights), max(heights)

    def row(y: float) -> float:
        return (high - y) / (high - low) * (HEIGHT - 1) if high > low else HEIGHT // 2

    grid = [[" "] * WIDTH for _row in range(HEIGHT)]
    labels = {0: high, HEIGHT - 1: low} if high > low else {HEIGHT // 2: high}
    for mark in marks:
        grid[round(row(mark))], labels[round(row(mark))] = ["-"] * WIDTH, mark
    cells = [
        (round((x - xs[0]) / (xs[-1] - xs[0] or 1) * (WIDTH - 1)), row(y))
        for x, (_x, y) in zip(xs, points, strict=True)
    ]
    for (left, start), (right, end) in pairwise(cells):
        for column in range(left, right):
            grid[round(start + (end - start) * (column - left) / (right - left))][column] = "."
    for column, height in cells:
        grid[round(height)][column] = "*"
    lines = [
        f"{f'{labels[index]:.5g}' if index in labels else '':>11} |{''.join(line)}".rstrip()
        for index, line in enumerate(grid)
    ]
    first, last = f"{points[0][0]:g}", f"{points[-1][0]:g}"
    ends = first + (last.rjust(WIDTH - len(first)) if last != first else "")
    return "\n".join([*lines, f"{'+':>13}{'-' * WIDTH}", " " * 13 + ends])
