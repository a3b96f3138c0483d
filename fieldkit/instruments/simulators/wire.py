"""The far end of a real port."""

import contextlib
import os
import select
import socket
import sys
import time


class Loopback:
    """A TCP port on this machine, for one client at a time."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self, seconds: float) -> bytes:
        if not select.select([self._client or self._server], [], [], seconds)[0]:
            return b""
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.setblocking(False)
            return b""
        with contextlib.suppress(OSError):
            if data := self._client.recv(4096):
                return data
        self._client.close()
        self._client = None
        return b""

    def write(self, data: bytes) -> None:
        if client := self._client:
            with contextlib.suppress(OSError):
                client.send(data)

    def close(self) -> None:
        self._server.close()
        if self._client:
            self._client.close()


class PseudoTerminal:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        # The near end stays open here too, so that clients may come and go.
        self._far, self._near = os.openpty()
        tty.setraw(self._near)  # or it would echo, and turn CR into LF
        os.set_blocking(self._far, False)
        self.port: str = os.ttyname(self._near)

    def read(self, seconds: float) -> bytes:
        try:
            ready = select.select([self._far], [], [], seconds)[0]
            return os.read(self._far, 4096) if ready else b""
        except OSError:
            time.sleep(seconds)
            return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
            os.write(self._far, data)

    def close(self) -> None:
        os.close(self._far)
        os.close(self._near)


def new_wire() -> PseudoTerminal | Loopback:
    try:
        return PseudoTerminal()
    except OSError:
        return Loopback()
