"""A bad link on loopback: a relay in front of a hub, which throttles and cuts what passes."""

import asyncio
import contextlib
import math
import socket
import struct
import threading
import time
from urllib.parse import urlsplit

PACKET = 240


class Relay:
    """Both directions share `rate` bytes a second. The kernel buffers what is waiting.

    All connections are cut after each `cut_bytes`, or each `cut_seconds`. They are reset, or with
    `silent` they stay open and carry nothing more. So does each new one for `outage` seconds, and
    for good once `carried` has reached `dies_at`.
    """

    def __init__(self, url, rate=0, cut_bytes=math.inf, cut_seconds=0, silent=False, outage=0):
        self.rate, self.cut_bytes, self.silent, self.outage = rate, cut_bytes, silent, outage
        self.carried = self.cuts = self._since_cut = self._free_at = self._up_at = 0
        self.dies_at, self._cut_seconds = math.inf, cut_seconds
        self._live, self._all = set(), set()
        self._hub_port, listener = urlsplit(url).port, socket.create_server(("127.0.0.1", 0))
        self.url = f"{urlsplit(url).scheme}://127.0.0.1:{listener.getsockname()[1]}"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=(listener,), daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(60)

    def _run(self, listener):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener):
        async with await asyncio.start_server(self._connect, sock=listener):
            while not self._closing.is_set():
                try:
                    await asyncio.wait_for(self._closing.wait(), self._cut_seconds or None)
                except TimeoutError:
                    self._cut()
            for writer in self._all:
                writer.transport.abort()

    def _cut(self):
        self.cuts, self._since_cut = self.cuts + 1, 0
        self._up_at = time.monotonic() + self.outage
        self._drop(self._live)
        self._live = set()

    def _drop(self, writers):
        for writer in writers if not self.silent else ():
            with contextlib.suppress(OSError):
                linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                writer.get_extra_info("socket").setsockopt(*linger)
            writer.transport.abort()

    async def _connect(self, from_laptop, to_laptop):
        self._all.add(to_laptop)
        if time.monotonic() < self._up_at or self.carried >= self.dies_at:
            return self._drop([to_laptop])
        with contextlib.suppress(asyncio.CancelledError):
            from_hub, to_hub = await asyncio.open_connection("127.0.0.1", self._hub_port)
            self._all.add(to_hub)
            self._live |= {to_laptop, to_hub}
            await asyncio.gather(self._pass(from_laptop, to_hub), self._pass(from_hub, to_laptop))
        return None

    async def _pass(self, reader, writer):
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            while data := await reader.read(PACKET if self.rate else 1 << 16):
                if self.rate and writer in self._live:
                    # A sleep that ran a little over is made up for, so that the rate is exact.
                    now = time.monotonic()
                    self._free_at = max(self._free_at, now - 0.01) + len(data) / self.rate
                    await asyncio.sleep(self._free_at - now)
                if writer not in self._live:
                    return
                room = min(self.cut_bytes - self._since_cut, self.dies_at - self.carried)
                writer.write(data := data[: min(room, len(data))])
                self.carried += len(data)
                self._since_cut += len(data)
                if len(data) == room:
                    self._cut()
        if writer in self._live:
            writer.close()
