"""Check a caller's arguments, and turn them into an index, a query and a method."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from qbt_fast import methods
from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError, naming
from qbt_fast.index import Index, Snapshot, StaleSnapshot, is_index
from qbt_fast.io.files import Source, is_source, name_of
from qbt_fast.methods.base import MelodyMethod
from qbt_fast.methods.recordings.base import RecordingMethod
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.load import KINDS, Query, load_query

QueryLike: TypeAlias = Query | Source | Numbers
IndexLike: TypeAlias = Index | str | os.PathLike[str] | None
MethodLike: TypeAlias = str | methods.Method | None
Where: TypeAlias = Mapping[str, object] | None
Result = TypeVar("Result")

_ATTEMPTS = 20


@dataclass(frozen=True)
class Options:
    """How to search. `depth` is how many songs to rank, where that is more than are shown."""

    top: int = 10
    method: MethodLike = None
    kind: str | None = None
    where: Where = None
    exhaustive: bool = False
    detector: str | None = None
    tracker: str | None = None
    depth: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.top, Integral) or self.top < 1:
            raise QbtError(f"top must be a whole number of at least 1, not {self.top!r}")
        if self.method is not None:
            methods.named(self.method)


@dataclass(frozen=True)
class Request:
    """A loaded query, and the method that takes it."""

    query: Query
    method: MelodyMethod[Any]


@dataclass(frozen=True)
class ClipRequest:
    """The same for a query that goes to the recordings."""

    query: Clip
    method: RecordingMethod


def prepare(source: QueryLike, options: Options) -> Request | ClipRequest:
    """Load a query. A named method says what a recording holds, and how its paper hears it."""
    method = None if options.method is None else methods.named(options.method)
    kind, detector, tracker = options.kind, options.detector, options.tracker
    if method:
        own_kind = method.accepts[0].__name__.lower()
        kind = kind or (own_kind if own_kind in KINDS and is_source(source) else None)
        detector, tracker = detector or method.detector, tracker or method.tracker
    query = load_query(source, kind, detector=detector, tracker=tracker)
    name = name_of(source) if is_source(source) else "query"
    fitting = methods.accepting(query)
    if method and not isinstance(query, method.accepts):
        raise QbtError(
            f"{name}: {method.name} cannot search by {type(query).__name__.lower()};"
            f" use {', '.join(each.name for each in fitting)}"
        )
    method = method or fitting[0]
    if isinstance(method, RecordingMethod):
        return ClipRequest(cast(Clip, query), method)
    with naming(name):
        method.check(query)
    return Request(query, method)


def open_index(index: IndexLike) -> Index:
    """The index meant: itself, the one at a path, that path's songs, or the bundled tunes."""
    if index is None:
        return Index.bundled()
    if isinstance(index, Index):
        return index
    if not isinstance(index, str | os.PathLike) or index == "":
        raise QbtError(f"index must be an Index, a path or None, not {index!r}")
    path = Path(index).expanduser()
    if not os.path.lexists(path):
        raise QbtError(f"{index}: no such index or folder of songs")
    return Index.open(path) if is_index(path) else Index.build(path)


def consistently(index: Index, action: Callable[[Snapshot], Result]) -> Result:
    """`action` on one committed state of the index, begun again if a writer overtakes it."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return action(index.snapshot())
        except StaleSnapshot:
            continue
    return action(index.snapshot())
