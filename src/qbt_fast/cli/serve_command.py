"""Serve a page to tap, hum or drop a file into, and the JSON routes behind it.

There are no passwords: whoever can reach the address can search the index and
play its recordings. By default only this machine can.

examples:
  qbt-fast serve --open
  qbt-fast serve -i my.qbt --port 9000
"""

import argparse
from pathlib import Path

from qbt_fast.cli import options as shared
from qbt_fast.cli.output import complain
from qbt_fast.engine.arguments import open_index
from qbt_fast.errors import import_extra


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_index(parser)
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: 127.0.0.1)"
    )
    parser.add_argument(
        "--port", type=int, help="0 takes any free one (default: the first free one from 8000)"
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="another name by which browsers reach the server, such as a proxy's; repeatable",
    )
    parser.add_argument("--open", action="store_true", help="open the page in a browser")


def run(arguments: argparse.Namespace) -> int:
    for module in ("starlette", "uvicorn"):
        import_extra(module, "web", "serve")
    from qbt_fast.web import server
    from qbt_fast.web.app import create_app

    with server.listen(arguments.host, arguments.port) as listener:
        name = Path(arguments.index).resolve().name if arguments.index else "Bundled tunes"
        app = create_app(open_index(arguments.index), name, [arguments.host, *arguments.allow_host])
        if not server.is_private(listener):
            complain("warning: anyone who can reach this machine can search and play the index")
        url = server.url_of(listener)
        print(f"Serving on {url} (Ctrl-C stops)", flush=True)
        if arguments.open:
            import threading
            import webbrowser

            # A text browser would otherwise wait for a server that waits for it.
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.create_server(app).run([listener])
    return 0
