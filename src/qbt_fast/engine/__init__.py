"""`search` and `search_many`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from qbt_fast.engine import parallel
from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.pipeline import answer_on
from qbt_fast.engine.request import (
    Among,
    By,
    IndexLike,
    MethodLike,
    Options,
    QueryLike,
    Request,
    consistently,
)
from qbt_fast.engine.routing import route
from qbt_fast.errors import QbtError, naming
from qbt_fast.io.files import is_source, name_of
from qbt_fast.model.results import Matches
from qbt_fast.queries.load import Kind
from qbt_fast.store.filters import Where

if TYPE_CHECKING:
    from concurrent.futures import Executor


def search(
    query: QueryLike,
    index: IndexLike = None,
    *,
    top: int = 10,
    method: MethodLike = None,
    kind: Kind | None = None,
    where: Where = None,
    threads: int | None = None,
    exhaustive: bool = False,
    among: Among | None = None,
    by: By | None = None,
) -> Matches:
    """Find the songs that a query resembles.

    Parameters
    ----------
    query
        A `Taps`, `Hum`, `Notes` or `Clip`; a path or open file that holds one; tap times in
        seconds; or the id of an indexed recording.
    index
        An `Index`, an index's path, a folder of songs, or None for the bundled tunes.
    top
        The most matches to return.
    method
        A method's name, or a method object with other constants. Left out, our best for the query.
    kind
        What a sound file holds: ``"taps"``, ``"hum"`` or ``"clip"``. Left out, it is detected.
    where
        Search only songs whose fields hold these words, such as ``{"title": "bridge"}``.
    threads
        The most cores to use. Left out, all.
    exhaustive
        Score every song in full, with no prefilter.
    among
        ``"melodies"`` or ``"recordings"``, to search only that part of the index. Left out, taps,
        hums and notes search both; music searches the recordings, or failing those the melodies.
    by
        ``"melody"``, to match the tune of a piece of music and not its sound, in both parts.

    Returns
    -------
    A list of `Match`, one per song, best first and ties by id. It is empty if no song passes
    `where` or can be aligned with the query at all.

    Raises
    ------
    QbtError
        If the query cannot be read or is too short, or the index is missing, damaged or holds
        nothing of the query's kind.

    Examples
    --------
    >>> taps = [0, 0.38, 0.5, 1, 1.5, 2, 3, 3.38, 3.5, 4, 4.5, 5, 6, 6.38, 6.5, 7, 7.5, 8, 8.5, 9]
    >>> search(taps)[0].title
    'Happy Birthday to You'
    """
    options = Options(top, method, kind, where, exhaustive, among=among, by=by)
    count = parallel.thread_count(threads)
    opened = open_index(index)
    return answer([route(query, opened, options)], opened, options, count)[0]


def search_many(
    queries: Iterable[QueryLike],
    index: IndexLike = None,
    *,
    executor: "Executor | None" = None,
    top: int = 10,
    method: MethodLike = None,
    kind: Kind | None = None,
    where: Where = None,
    threads: int | None = None,
    exhaustive: bool = False,
    among: Among | None = None,
    by: By | None = None,
) -> list[Matches]:
    """What `search` gives for each query, in order, all from one state of the index.

    With an `executor`, such as Dask's ``client.get_executor()``, its workers scan the songs.
    They open the index's segments by path, so they must see it where the caller does.

    Raises
    ------
    QbtError
        As `search` does. A bad query is named before anything is searched.
    """
    if is_source(queries) or not isinstance(queries, Iterable):
        raise QbtError("queries must be an iterable of queries; for a single one, call search")
    if executor is not None and not hasattr(executor, "submit"):
        raise QbtError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    options = Options(top, method, kind, where, exhaustive, among=among, by=by)
    count = parallel.thread_count(threads)
    opened = open_index(index)

    def load(numbered: tuple[int, QueryLike]) -> Request:
        number, query = numbered
        with naming(name_of(query) if is_source(query) else f"queries[{number}]"):
            return route(query, opened, options)

    requests = parallel.run(load, list(enumerate(queries)), count)
    return answer(requests, opened, options, count, executor)


def answer(
    requests: Sequence[Request],
    index: IndexLike,
    options: Options,
    threads: int,
    executor: "Executor | None" = None,
) -> list[Matches]:
    """The matches of queries that are already loaded."""
    if not requests:
        return []
    return consistently(
        open_index(index),
        lambda snapshot: answer_on(snapshot, requests, options, threads, executor),
    )
