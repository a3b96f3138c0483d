"""From a frame's last byte to the screen, and memory over a long stream."""

import asyncio
import gc
import os
import statistics
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from fieldkit.instruments.simulators.wire import PseudoTerminal
from fieldkit.tui.meter_panel import MeterPanel
from fieldkit.tui.page import Page
from fieldkit.tui.widgets import Line
from fieldkit.workbench.bench import Workbench
from tests.benchmarks.measure import report
from tests.support import chain
from tests.tui.driving import opened

FRAMES = int(os.environ.get("FRAMES", 100_000))
CHECK = chain().checks[0]


def frame(millivolts):
    return b"1%05d;000:0\r\n" % millivolts


class Step(Page):
    def heading(self):
        return "Step"

    def body(self):
        yield MeterPanel(self.bench.meters)
        yield Line("0", id="baseline")

    def reload(self):
        self.query_one(MeterPanel).follow(CHECK)


def connect(bench, wire):
    while bench.meters.view().live is None:
        wire.write(frame(1000))
        time.sleep(0.02)


async def latency(bench, wire):
    """Timed to the paint that first holds the new digits, with a bare redraw as the baseline."""
    async with opened(bench, Step()) as screen:
        await asyncio.to_thread(connect, bench, wire)
        paints, display = asyncio.Queue(), screen.app._display

        def painted(*arguments):
            display(*arguments)
            paints.put_nowait((time.perf_counter(), screen.app.screen.query_one("Digits").value))

        async def seconds(change, digits=None):
            await asyncio.sleep(0.113)  # out of step with the panel's own timer
            while not paints.empty():
                paints.get_nowait()
            start = time.perf_counter()
            change()
            while True:
                at, shown = await paints.get()
                if digits in (None, shown):
                    return at - start

        screen.app._display = painted
        line, bare, full = screen.app.screen.query_one("#baseline"), [], []
        for number in range(100):
            value = 1011 + 20 * number  # rising towards the limits, so that none is captured
            bare.append(await seconds(lambda: line.show(str(value))))  # noqa: B023
            full.append(await seconds(lambda: wire.write(frame(value)), str(value / 1000)))  # noqa: B023
    middle, worst = statistics.median(full), max(full)
    ratio = middle / statistics.median(bare)
    figure = (
        f"median {middle * 1e3:.0f} ms ({ratio:.1f} x a bare redraw), worst {worst * 1e3:.0f} ms"
    )
    report("last byte to the screen, 100 frames", figure, "under 100 ms", worst < 0.1)


def memory(bench, wire):
    bench.meters.watch(CHECK)
    connect(bench, wire)
    tracemalloc.start()
    sizes = []
    for batch in range(FRAMES // 100):
        last = 2000 + batch % 9000
        wire.write(frame(15000) * 99 + frame(last))
        while bench.meters.view().live.value != last / 1000:
            time.sleep(0.001)
        if (batch + 1) % (FRAMES // 1000) == 0:
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    growth = (max(sizes) - sizes[0]) / 1000
    late = (max(sizes[5:]) - max(sizes[:5])) / 1000
    figure = f"{growth:.0f} kB more than after the first tenth; {late:.0f} kB in the second half"
    report(f"memory over {FRAMES} frames", figure, "flat, under 100 kB", growth < 100)


def main():
    wire = PseudoTerminal()
    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(Path(folder))
        bench.meters.attach("es51922", wire.port)
        asyncio.run(latency(bench, wire))
        memory(bench, wire)
        bench.close()


if __name__ == "__main__":
    sys.exit(main())
