"""Open a socket, and run an application on it with uvicorn."""

import errno
import ipaddress
import os
import socket

import uvicorn
from starlette.types import ASGIApp

from qbt_fast.errors import QbtError

_USUAL_PORTS = range(8000, 8020)


def listen(host: str, port: int | None) -> socket.socket:
    """A listening socket: on this port, on any for 0, or on the first usual one that is free."""
    if port is not None and not 0 <= port <= 65535:
        raise QbtError(f"--port must be from 0 to 65535, not {port}")
    *preferred, last = [*_USUAL_PORTS, 0] if port is None else [port]
    try:
        for each in preferred:
            try:
                return _bound(host, each)
            except OSError as error:
                # Windows denies the ports that it has reserved.
                if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                    raise
        return _bound(host, last)
    except (OSError, UnicodeError) as error:
        place = host if port is None else f"{host} port {port}"
        cause = getattr(error, "strerror", None) or "not a host name"
        raise QbtError(f"cannot listen on {place}: {cause}") from error


def is_private(listener: socket.socket) -> bool:
    """Whether only this machine can connect."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def url_of(listener: socket.socket) -> str:
    """Where a browser on this machine finds the page."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def create_server(app: ASGIApp) -> uvicorn.Server:
    """Call its ``run([listener])``."""
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_level="warning",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            # A browser that has paused a recording holds its connection open for ever.
            timeout_graceful_shutdown=2,
        )
    )


def _bound(host: str, port: int) -> socket.socket:
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, kind, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    # Unless the protocol is named, asyncio leaves Nagle's algorithm on: 40 ms on every reply.
    listener = socket.socket(family, kind, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # On Windows this would let two servers share the port.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError:
        listener.close()
        raise
    return listener
