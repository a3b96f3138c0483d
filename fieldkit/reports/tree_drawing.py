"""A plan as a troubleshooting chart: a failed check leads right, and everything else leads down."""

from collections.abc import Sequence

from fieldkit.i18n import _
from fieldkit.present.procedure import Step
from fieldkit.reports.drawing import Drawing, lines_within

COLUMNS, ROWS = 5, 16
"""A branch that runs past these goes on in a chart of its own, so that each fits a page."""
BOX = 106, 40
ACROSS, DOWN = 143, 56

Way = tuple[str, int]
"""A result in words, and the number of the step that it leads to."""


def _ways(step: Step) -> tuple[list[Way], Way | None]:
    """The ways to the right, and the way down. Results that end the work are not drawn."""
    good, *bad = step.branches
    if step.kind != "check" and bad:
        target = bad[0].target
        return [], (_("not fixed"), target) if isinstance(target, int) else None
    results: dict[int, list[str]] = {}
    for result, target in bad:
        if isinstance(target, int):
            results.setdefault(target, []).append(result)
    right = [(" / ".join(words), number) for number, words in results.items()]
    return right, (good.result, good.target) if isinstance(good.target, int) else None


class _Charts:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps, self.met = {step.number: step for step in steps}, {steps[0].number}
        self.waiting = [(steps[0].number, 0)]
        """Steps that start a chart, each with how many of its ways are already drawn."""
        self.drawn: list[Drawing] = []
        while self.waiting:
            number, done = min(self.waiting)
            self.waiting.remove((number, done))
            self.drawn.append(Drawing(_("From step {number}", number=number)))
            rows = self._step(self.steps[number], 0, 0, done)
            self.drawn[-1].height = DOWN * (rows - 1) + BOX[1] + 2

    def _pointer(self, text: str, column: int, row: int) -> int:
        self.drawn[-1].box(1 + column * ACROSS, 1 + row * DOWN, BOX, text, "pointer")
        return row + 1

    def _branch(self, number: int, column: int, row: int) -> int:
        """Draw a step or a pointer to it, and give the first row that is left free."""
        step, new = self.steps[number], number not in self.met
        fits = row < ROWS and (column < COLUMNS - 1 or step.kind != "check")
        self.met.add(number)
        if _ways(step) == ([], None) or (new and fits):
            return self._step(step, column, row)
        if new:
            self.waiting.append((number, 0))
        return self._pointer(_("Go to {number}", number=number), column, row)

    def _step(self, step: Step, column: int, row: int, done: int = 0) -> int:
        chart, x, y = self.drawn[-1], 1 + column * ACROSS, 1 + row * DOWN
        style = {"adjust": "replace", "verify": "end"}.get(step.kind, step.kind)
        chart.box(x, y, BOX, step.name, style, f"{step.number}. {step.action}")
        right, down = _ways(step)
        free, stem, label_y = row + 1, (x + 20, y + BOX[1]), y + BOX[1] + 8
        for count, (result, number) in enumerate(right[done:], done):
            if step.yes_or_no:
                middle = y + BOX[1] / 2
                chart.arrow((x + BOX[0], middle), (x + ACROSS, middle))
                # All above the arrow: cut off from its "not", the last word could read as a pass.
                for line, word in enumerate(lines_within(result, 42, 2)[::-1]):
                    left = x + (BOX[0] + ACROSS) / 2
                    chart.text(left, middle - 8 - 8 * line, word, "middle small")
                free = self._branch(number, column + 1, row)
            elif free >= ROWS:
                self.waiting.append((step.number, count))
                chart.arrow(stem, (stem[0], 1 + free * DOWN))
                return self._pointer(
                    _("Other results: see {number}", number=step.number), column, free
                )
            else:  # names are too long to stand beside the box, so each gets a row below it
                middle = 1 + free * DOWN + BOX[1] / 2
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


def tree_drawings(steps: Sequence[Step]) -> list[Drawing]:
    return _Charts(steps).drawn
