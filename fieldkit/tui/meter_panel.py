"""The live reading of a check, large enough to read with both hands on the probes."""

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widget import Widget
from textual.widgets import Digits

from fieldkit.catalog import Check
from fieldkit.i18n import _
from fieldkit.logbook.kinds import Observation
from fieldkit.present.meters import BARS, live_status, live_warnings, sparkline
from fieldkit.quantities import split_value
from fieldkit.tui.glyphs import ascii_only, seven_segment, spelt
from fieldkit.tui.readings import InHand, verdict_word
from fieldkit.tui.widgets import Line, plain
from fieldkit.workbench.meters import Meters, MeterView

# Digits has no large O or L.
LARGE_OL = "┏━┓╻\n┃ ┃┃\n┗━┛┗━╸"
NARROWEST, WIDEST_SPARKLINE = 38, 20
_ASCII_BARS = str.maketrans(BARS, "__..--''")


class Readout(Horizontal):
    """Large digits, and beside them the unit: in large type A, C and F would pass for digits."""

    DEFAULT_CSS = """
    Readout { height: 3; }
    Readout Digits, Readout #drawn { width: auto; text-style: bold; }
    Readout #beside { width: 1fr; padding-left: 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    room = 0
    """The columns that are left for a sparkline, after the unit."""

    def compose(self) -> ComposeResult:
        yield Digits()
        yield Line(id="drawn")
        yield Line(id="beside")

    def show(self, value: float | None, unit: str, overload: bool, name: str, word: str) -> None:
        digits, symbol = ("---", "") if value is None else _split(value, unit)
        drawn = LARGE_OL if overload else ""
        if ascii_only():
            drawn = seven_segment("OL" if overload else digits)
        self.query_one(Digits).update(digits)
        self.query_one(Digits).display = not drawn
        self.query_one("#drawn", Line).show(drawn)
        beside = plain(f"{name}\n") + plain(f" {word} " if word else "", "bold reverse")
        self._beside, self._bars = beside + plain(f"\n{symbol} ", "bold"), ""
        digit_columns = len(drawn.split("\n")[-1]) or 3 * len(digits)
        self.room = min(NARROWEST - digit_columns - len(spelt(symbol)) - 2, WIDEST_SPARKLINE)
        self.query_one("#beside", Line).show(self._beside)

    def show_bars(self, bars: str) -> None:
        if bars != self._bars:
            self._bars, shown = bars, bars.translate(_ASCII_BARS) if ascii_only() else bars
            self.query_one("#beside", Line).show(self._beside + plain(shown, "not bold"))


def _split(value: float, unit: str) -> tuple[str, str]:
    digits, symbol = split_value(value, unit, 7)
    return (split_value(value, unit, 2)[0].upper() if len(digits) > 9 else digits.upper()), symbol


class MeterPanel(Widget):
    """Fits 38 columns by 7 rows."""

    DEFAULT_CSS = """
    MeterPanel { height: 7; min-width: 38; }
    MeterPanel > Line { height: auto; }
    """

    def __init__(self, meters: Meters, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._meters = meters
        self._check: Check | None = None
        self._shown: MeterView | None = None
        self._rung: Observation | None = None
        self._typed: InHand | None = None

    def compose(self) -> ComposeResult:
        self._parts = Readout(), Line(classes="warning"), Line()
        yield from self._parts

    def on_mount(self) -> None:
        self._draw(self._shown)
        self.set_interval(1 / 40, self._look)

    def on_unmount(self) -> None:
        self._meters.release(self)

    def follow(self, check: Check | None) -> None:
        """Start afresh on a check; None stops this panel's watch, and never another's."""
        self._check, self._rung, self._typed = check, None, None
        if check:
            self._meters.watch(check, owner=self)
        else:
            self._meters.release(self)
        self._draw(self._meters.view() if check else None)

    def show_typed(self, typed: InHand | None) -> None:
        """A typed reading stands in place of the meter's, because it is what Enter takes."""
        self._typed = typed
        self._draw(self._shown)

    @property
    def captured(self) -> Observation | None:
        """The meter's reading, if the panel shows one with a verdict."""
        return self._shown.observation if self._shown and self._shown.verdict else None

    def accept(self) -> Observation | None:
        """What Enter takes; None if it only answered the question on the screen."""
        try:
            return self._meters.accept(self._shown or self._meters.view())
        finally:
            self._look()

    def retake(self) -> None:
        self._meters.retake()
        self._rung = None
        self._look()

    def _look(self) -> None:
        if self._check is None:
            return
        if (view := self._meters.view()) != self._shown:
            self._draw(view)
            if view.ring and view.observation != self._rung:
                self._rung = view.observation
                self.app.bell()
        readout, measure = self.query_one(Readout), self._check.measure
        if measure and readout.room > 0 and not self._typed:
            readout.show_bars(sparkline(view.trace, measure, readout.room))

    def _draw(self, view: MeterView | None) -> None:
        self._shown = view
        if not hasattr(self, "_parts") or not self._parts[0].children:
            return
        if self._typed:
            self._draw_typed(self._typed)
        else:
            self._draw_meter(view)

    def _colour(self, verdict: str | None) -> None:
        self.set_class(verdict == "pass", "pass")
        self.set_class(verdict == "fail", "fail")

    def _draw_typed(self, typed: InHand) -> None:
        readout, remarks, state = self._parts
        readout.display = bool(typed.verdict)
        self._colour(None if typed.reversed else typed.verdict)
        readout.show(typed.value, typed.unit, typed.value is None, _("Typed"), typed.word)
        remarks.show(typed.doubt.question if typed.doubt else "")
        state.show(typed.trouble or ("" if typed.doubt else _("Enter accepts.")))

    def _draw_meter(self, view: MeterView | None) -> None:
        readout, remarks, state = self._parts
        readout.display = bool(view and view.state not in ("none", "fault"))
        self._colour(view.verdict if view else None)
        remarks.show(live_warnings(view) if view and readout.display else "")
        state.show(live_status(view) if view else "")
        if view is None or view.meter is None:
            return
        word = verdict_word(view.verdict)
        if held := view.observation:
            readout.show(held.value, held.unit, held.value is None, view.meter.name, word)
        elif live := view.live:
            readout.show(live.value, live.unit or "", "overload" in live.flags, view.meter.name, "")
        else:
            readout.show(None, "", False, view.meter.name, "")
