"""The hub's routes, and the server that runs them."""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from fieldkit.errors import FieldkitError
from fieldkit.hub.connection import Connection
from fieldkit.hub.service import Caller, Hub, Refusal
from fieldkit.i18n import _
from fieldkit.logbook.statements import InvalidBundle, Oversized
from fieldkit.sync import protocol

AT_ONCE = 8
"""Requests being worked on, which bounds the database connections and the unpacked messages."""


async def _body(request: Request, limit: int) -> bytes:
    if int(request.headers.get("content-length", 0)) > limit:
        raise Oversized
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise Oversized
    return bytes(body)


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        status, reason = error.status, error.reason
    elif isinstance(error, FieldkitError):
        logging.getLogger("uvicorn.error").error("%s", error)
        status, reason = 503, "database unavailable"
    else:
        status, reason = (413, "too large") if isinstance(error, Oversized) else (400, "malformed")
    return JSONResponse({"error": reason}, status)


def application(hub: Hub, limit: int = protocol.MAX_MESSAGE_BYTES) -> Starlette:
    turn = asyncio.Semaphore(AT_ONCE)

    async def off_loop(work: Callable[..., Any], *arguments: Any) -> Any:
        async with turn:
            return await run_in_threadpool(work, *arguments)

    async def health(request: Request) -> Response:
        await off_loop(hub.store.check)
        return JSONResponse({"status": "ok"})

    async def challenge(request: Request) -> Response:
        greeting = {"challenge": hub.challenge(), "resumes": True}
        return JSONResponse(greeting, headers={"Cache-Control": "no-store"})

    def data_route(route: str, handle: Callable[[Caller, bytes], Any]) -> Route:
        async def endpoint(request: Request) -> Response:
            caller, digest = await off_loop(
                hub.admit, route, request.headers.get("authorization", "")
            )
            body = await _body(request, limit)
            if sha256(body).hexdigest() != digest:
                raise Refusal(401, "the body is not the one that was signed")
            reply = await off_loop(handle, caller, body)
            if isinstance(reply, bytes):
                return Response(reply, media_type="application/octet-stream")
            return JSONResponse(reply)

        return Route(route, endpoint, methods=["POST"])

    routes = [
        Route("/health", health),
        Route(protocol.CHALLENGE, challenge),
        data_route(protocol.COMPARE, hub.compare),
        data_route(protocol.FETCH, hub.fetch),
        data_route(protocol.STORE, hub.keep),
        data_route(protocol.COMPARE_SIZES, hub.compare_sizes),
        data_route(protocol.FETCH_PIECE, hub.fetch_piece),
        data_route(protocol.STORE_PIECE, hub.keep_piece),
    ]
    expected = (Refusal, InvalidBundle, FieldkitError, ClientDisconnect)
    return Starlette(routes=routes, exception_handlers=dict.fromkeys(expected, _refuse))


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise FieldkitError(
            _(
                "Cannot listen on {host} port {port}: {reason}. Choose another --host or --port.",
                host=host,
                port=port,
                reason=getattr(error, "strerror", error),
            )
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def server(
    app: Starlette, certificate: Path | None = None, key: Path | None = None
) -> uvicorn.Server:
    config = uvicorn.Config(
        app,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        log_level="warning",
        lifespan="off",
        server_header=False,
        http=Connection,
        ws="none",
        timeout_keep_alive=24 * 3600,  # `Connection` decides, since it allows for a slow answer
        timeout_graceful_shutdown=30,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        raise FieldkitError(
            _(
                "Cannot use the certificate {path}: {reason}. Give a PEM certificate and its key.",
                path=certificate,
                reason=error.strerror,
            )
        ) from error
    return uvicorn.Server(config)
