"""Search in the background while input keeps coming, and show how things stand."""

import argparse
import json
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from qbt_fast.cli import options as shared
from qbt_fast.engine import search
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.request import QueryLike
from qbt_fast.errors import QbtError
from qbt_fast.model.results import Matches, as_reply, clock, printable, table
from qbt_fast.queries.fields import query_fields
from qbt_fast.queries.load import Query
from qbt_fast.store.filters import parse_where

_BAR_CELLS = 10
_WIDEST_TITLE = 60


def add_options(parser: argparse.ArgumentParser, *kinds: str) -> None:
    """The options of a live command that makes these kinds of query."""
    shared.add_index(parser)
    shared.add_listing(parser)
    shared.add_method(parser, *kinds)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


class Ranking:
    """The matches of the latest query that there was time for.

    Searches run on another thread, so they never delay the clock reading of a tap.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._index = open_index(arguments.index)
        self._worker = ThreadPoolExecutor(1)
        self._running: Future[Matches] | None = None
        self._waiting: Callable[[], QueryLike] | None = None
        self._lines: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def search(self, query: QueryLike) -> Matches:
        """Search at once, on this thread."""
        given = self._arguments
        where = parse_where(given.where)
        return search(
            query, self._index, top=given.top, method=given.method, where=where, among=given.among
        )

    def ask(self, make_query: Callable[[], QueryLike]) -> None:
        """Search as soon as the thread is free, unless a newer query comes first."""
        self._waiting = make_query

    def clear(self) -> None:
        self._running, self._waiting, self._lines = None, None, []

    def lines(self) -> list[str]:
        """The ranking as it stands. Call it often: it also starts the search that is waiting."""
        if self._running and self._running.done():
            try:
                self._lines = _standings(self._running.result())
            except QbtError as error:
                self._lines = [printable(error)]
            self._running = None
        if self._waiting and not self._running:
            make_query, self._waiting = self._waiting, None
            self._running = self._worker.submit(lambda: self.search(make_query()))
        return self._lines

    def finish(self, query: Query) -> None:
        """Print the final result."""
        matches = self.search(query)
        reply = as_reply(query_fields(query), matches)
        print(json.dumps(reply) if self._arguments.json else repr(matches))


def bar(share: float, cells: int) -> str:
    """A gauge, in block characters where the terminal has them."""
    full, empty = "█░" if sys.stderr.encoding.lower().startswith("utf") else "#."
    filled = round(min(max(share, 0), 1) * cells)
    return full * filled + empty * (cells - filled)


def _standings(matches: Matches) -> list[str]:
    calibrated = bool(matches) and matches[0].confidence is not None
    rows = [["#", "confidence" if calibrated else "score", "at", "title"]]
    for rank, match in enumerate(matches, 1):
        chance = match.confidence
        gauge = (
            f"{match.score:.2f}" if chance is None else f"{bar(chance, _BAR_CELLS)} {chance:4.0%}"
        )
        rows.append([f"{rank:2}", gauge, clock(match.start), match.title[:_WIDEST_TITLE]])
    listed = table(rows, left={"confidence", "title"}).split("\n") if matches else []
    return [matches.advice, *listed]
