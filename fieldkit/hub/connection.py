"""A connection that the hub closes when the other end keeps it waiting.

uvicorn waits for ever for the rest of a request, and for an answer to be read. A TLS handshake
comes before all this, and asyncio gives it 60 seconds.
"""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

HEADERS_SECONDS = 30.0
"""For all the headers of a request, from the connection's start or the previous answer."""
SILENCE_SECONDS = 60.0
"""For the next bytes of a body."""
SLOWEST_BYTES_A_SECOND = 500
"""An answer is buffered at once, so it gets the time that it needs on a link as slow as this."""


class Connection(H11Protocol):
    _deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._application, self.app = self.app, self._serve
        self._open = True
        self._allow(HEADERS_SECONDS)

    def connection_lost(self, exc: Exception | None) -> None:
        self._open = False
        self._allow(None)
        super().connection_lost(exc)

    def _allow(self, seconds: float | None) -> None:
        """Set the time that the other end has for its next move. None makes it the hub's turn."""
        if self._deadline:
            self._deadline.cancel()
        if seconds is not None and self._open:
            self._deadline = self.loop.call_later(seconds, self.transport.abort)

    async def _serve(self, scope: Any, receive: Any, send: Any) -> None:
        async def receiving() -> Any:
            self._allow(SILENCE_SECONDS)
            message = await receive()
            self._allow(None)
            return message

        async def sending(message: Any) -> None:
            self._allow(HEADERS_SECONDS + len(message.get("body", b"")) / SLOWEST_BYTES_A_SECOND)
            await send(message)

        self._allow(None)
        await self._application(scope, receiving, sending)
