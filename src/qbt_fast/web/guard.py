"""Keep other web sites from using the server through a visitor's browser."""

import ipaddress
import re
from collections.abc import Iterable

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qbt_fast.web.replies import Refusal, refuse

_AUTHORITY = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(?::\d{1,5})?", re.ASCII)
_POLICY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


class Guard:
    """Passes only requests that are addressed to this server and come from no other site.

    A foreign Host is how a site reaches a private address through a name that it controls.
    """

    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app = app
        self._hosts = {"localhost", *(_name_in(host) or host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        objection = self._objection(scope) if scope["type"] == "http" else None
        app = refuse(Refusal(403, objection)) if objection else self._app
        await app(scope, receive, send_with_headers)

    def _objection(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_ours(_name_in(host), scope):
            return f"Host {host!r} is not this server; if it is, start it with --allow-host"
        origin = headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return f"Origin {origin!r} is not this server"
        # An <audio> element on another site sends no Origin. A link to the page itself is fine.
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and (
            scope["path"] != "/"
        ):
            return "the request comes from another site"
        return None

    def _is_ours(self, name: str | None, scope: Scope) -> bool:
        if not name:
            return False
        if name in self._hosts:
            return True
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return False
        reached_at = (scope.get("server") or ("",))[0].removeprefix("::ffff:")
        return address.is_loopback or name == reached_at


def _name_in(authority: str) -> str | None:
    found = _AUTHORITY.fullmatch(authority.lower())
    return found[1].strip("[]").removesuffix(".") if found else None
