"""A plan as a troubleshooting chart: a failed check leads right, and everything else leads down."""

from collections.abc import Sequence

from fieldkit.i18n import _
from fieldkit.reports.drawing import Drawing, lines_within
from fieldkit.reports.procedure import Step

COLUMNS, ROWS = 5, 16
"""A branch that runs past these goes on in a chart of its own, so that each fits a page."""
BOX = 106, 40
ACROSS, DOWN = 143, 56


class _Charts:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps, self.met, self.waiting = steps, {1}, [1]
        self.drawn: list[Drawing] = []
        while self.waiting:
            self.waiting.remove(number := min(self.waiting))
            self.drawn.append(Drawing(_("From step {number}", number=number)))
            self.drawn[-1].height = DOWN * (self._step(steps[number - 1], 0, 0) - 1) + BOX[1] + 2

    def _branch(self, number: int, column: int, row: int) -> int:
        """Draw a step or a pointer to it, and give the first row that is left free."""
        step, new = self.steps[number - 1], number not in self.met
        fits = row < ROWS and (column < COLUMNS - 1 or step.kind != "check")
        self.met.add(number)
        if step.on_fail is None or (new and fits):
            return self._step(step, column, row)
        if new:
            self.waiting.append(number)
        text = _("Go to {number}", number=number)
        self.drawn[-1].box(1 + column * ACROSS, 1 + row * DOWN, BOX, text, "pointer")
        return row + 1

    def _step(self, step: Step, column: int, row: int) -> int:
        chart, x, y = self.drawn[-1], 1 + column * ACROSS, 1 + row * DOWN
        chart.box(x, y, BOX, step.name, step.kind, f"{step.number}. {step.action}")
        free, below, label = row + 1, step.on_fail, _("not fixed")
        if step.kind == "check" and step.on_fail:
            middle = y + BOX[1] / 2
            chart.arrow((x + BOX[0], middle), (x + ACROSS, middle))
            # All above the arrow: cut off from its "not", the last word could read as a pass.
            for line, word in enumerate(lines_within(_("FAIL"), 42, 2)[::-1]):
                chart.text(x + (BOX[0] + ACROSS) / 2, middle - 8 - 8 * line, word, "middle small")
            free, below, label = (
                self._branch(step.on_fail, column + 1, row),
                step.on_pass,
                _("PASS"),
            )
        if below is None:
            return free
        chart.arrow((x + 20, y + BOX[1]), (x + 20, 1 + free * DOWN))
        chart.text(x + 27, y + BOX[1] + 8, label, "small")
        return self._branch(below, column, free)


def tree_drawings(steps: Sequence[Step]) -> list[Drawing]:
    return _Charts(steps).drawn
