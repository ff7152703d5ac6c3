"""The application: which route does what, and on which thread."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.limits import cores
from qbt_fast.web import routes, sound
from qbt_fast.web.decoding import stop_children
from qbt_fast.web.guard import Guard
from qbt_fast.web.parameters import Parameters
from qbt_fast.web.replies import refuse, reply
from qbt_fast.web.uploads import received

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`, which on Windows may call a script plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def create_app(index: Index, name: str, hosts: Iterable[str] = ()) -> ASGIApp:
    """The page and its routes for an index, which the page calls `name`.

    `hosts` are the names that a Host header may hold beside localhost and the server's address.
    """
    # A few more than the cores, so that a long upload does not hold up someone's taps.
    workers = ThreadPoolExecutor(cores() + 2, thread_name_prefix="qbt_fast.web")

    def in_thread(work: Callable[[], object]) -> Awaitable[Response]:
        def respond() -> Response:
            content = work()
            return content if isinstance(content, Response) else reply(content)

        return asyncio.get_running_loop().run_in_executor(workers, respond)

    def get(path: str, route: Callable[[Index, Parameters], object], *known: str) -> Route:
        async def endpoint(request: Request) -> Response:
            given = Parameters(request.scope["query_string"], known)
            return await in_thread(partial(route, index, given))

        return Route(path, endpoint)

    async def search(request: Request) -> Response:
        given = Parameters(request.scope["query_string"], routes.SEARCH_PARAMETERS)
        async with received(request, given.text("name") or "the body") as body:
            return await in_thread(partial(routes.search, index, given, body))

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[None]:
        yield
        workers.shutdown(wait=False, cancel_futures=True)
        stop_children()

    app = Starlette(
        routes=[
            Route("/api/search", search, methods=["POST"]),
            get("/api/info", partial(routes.info, name)),
            get("/api/songs", routes.songs, "kind", "where", "prefix", "start", "count"),
            get("/api/notes", routes.notes, "id", "line"),
            get("/api/audio", sound.audio, "id", "start"),
            _file("/", _STATIC / "index.html"),
            *(_file(f"/static/{f.name}", f) for f in _STATIC.iterdir() if f.suffix in _TYPES),
        ],
        exception_handlers=dict.fromkeys((QbtError, HTTPException, ClientDisconnect), _explain),
        lifespan=lifespan,
    )
    return Guard(app, hosts)


def _file(path: str, file: Path) -> Route:
    content = file.read_bytes()

    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=_TYPES[file.suffix])

    return Route(path, endpoint)


async def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return reply({"error": error.detail.lower()}, error.status_code, error.headers)
    return refuse(error if isinstance(error, QbtError) else QbtError("the upload was cut off"))
