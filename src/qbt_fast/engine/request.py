"""Check a caller's arguments, and turn them into an index, a query and a method."""

import os
import reprlib
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

import numpy as np

from qbt_fast import methods
from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError, naming
from qbt_fast.index import Index, Snapshot, is_index
from qbt_fast.index.faults import until_fresh
from qbt_fast.index.filters import Where
from qbt_fast.io.files import Source, is_source, name_of
from qbt_fast.limits import MAX_TAPS
from qbt_fast.methods.base import MelodyMethod, Method
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.load import Query, load_query
from qbt_fast.queries.taps import Taps
from qbt_fast.song import Song

if TYPE_CHECKING:
    from qbt_fast.methods.recordings.base import RecordingMethod

QueryLike: TypeAlias = Query | Song | Source | Numbers
IndexLike: TypeAlias = Index | str | os.PathLike[str] | None
MethodLike: TypeAlias = str | Method | None
Result = TypeVar("Result")

_ORDER = "the query comes first, and then the index"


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
        if isinstance(self.method, type) and issubclass(self.method, Method):
            raise QbtError(f"method must be an object, not a class: {self.method.__name__}()")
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
    method: "RecordingMethod"


def prepare(source: QueryLike, options: Options) -> Request | ClipRequest:
    """Load a query. A named method says what a recording holds, and how its paper hears it."""
    _refuse_mistakes(source)
    method = None if options.method is None else methods.named(options.method)
    kind, detector, tracker = options.kind, options.detector, options.tracker
    if method:
        kind = kind or (_kind_of(method.accepts[0]) if is_source(source) else None)
        detector, tracker = detector or method.detector, tracker or method.tracker
    query = load_query(source, kind, detector=detector, tracker=tracker)
    fitting = methods.names(_kind_of(type(query)))
    method = method or methods.named(fitting[0])
    with naming(name_of(source)) if is_source(source) else nullcontext():
        if not isinstance(query, method.accepts):
            given = type(query).__name__.lower()
            raise QbtError(f"{method.name} cannot search by {given}; use {', '.join(fitting)}")
        if not isinstance(method, MelodyMethod):
            return ClipRequest(cast(Clip, query), cast("RecordingMethod", method))
        method.check(query)
    return Request(query, method)


def leaning(name: str | None, lean: str | None, option: str = "--lean") -> MethodLike:
    """The method that a shell's user asks for. `option` is how they spelt `lean`."""
    if not lean:
        return name
    from qbt_fast.methods.recordings.likeness import Lean, Likeness

    if name not in (None, Likeness.name):
        raise QbtError(f"{option} is an option of {Likeness.name}, not of {name}")
    return Likeness(lean=cast(Lean, lean))


def _refuse_mistakes(source: object) -> None:
    """Name what is often given in place of a query, which would pass for bad tap times."""
    if isinstance(source, Index):
        raise QbtError(f"the query is an Index; {_ORDER}")
    if isinstance(source, str) and not source:
        raise QbtError("the query's path is empty")
    if isinstance(source, str | os.PathLike) and is_index(source):
        raise QbtError(f"{source}: is an index, not a query; {_ORDER}")
    if isinstance(source, bytes | bytearray):
        raise QbtError("the query is bytes; give a file's content as io.BytesIO(content)")
    first = source[0] if isinstance(source, list | tuple) and source else None
    if isinstance(first, Query | Song) or is_source(first):
        raise QbtError(
            f"a list must hold tap times, not {type(first).__name__};"
            " for several queries, call search_many"
        )
    if isinstance(source, np.ndarray) and source.size > MAX_TAPS:
        raise QbtError(
            f"the query passes the limit of {MAX_TAPS:,} taps; if it is sound,"
            " give it with its rate to Taps.from_audio, Hum.from_audio or Clip.from_audio"
        )


def _kind_of(query_class: type) -> str:
    """Notes go to the methods for hums."""
    return (
        "taps"
        if issubclass(query_class, Taps)
        else "clip"
        if issubclass(query_class, Clip)
        else "hum"
    )


def open_index(index: IndexLike) -> Index:
    """The index meant: itself, the one at a path, that path's songs, or the bundled tunes."""
    if index is None:
        return Index.bundled()
    if isinstance(index, Index):
        return index
    if not isinstance(index, str | os.PathLike) or index == "":
        hint = f"; {_ORDER}" if isinstance(index, Query | np.ndarray | list) else ""
        if isinstance(index, list) and index and isinstance(index[0], Song | str | os.PathLike):
            hint = "; Index.build makes one of songs and files"
        raise QbtError(f"index must be an Index, a path or None, not {reprlib.repr(index)}{hint}")
    path = Path(os.path.expanduser(index))  # noqa: PTH111 (Path's own raises for a name like ~x)
    if not os.path.lexists(path):
        raise QbtError(f"{index}: no such index or folder of songs")
    if is_index(path):
        return Index.open(path)
    if path.is_file() and is_index(path.parent):
        raise QbtError(f"{index}: is a part of an index; give its folder")
    if not len(built := Index.build(path)):
        raise QbtError(f"{index}: is not an index, and holds no songs")
    return built


def consistently(index: Index, action: Callable[[Snapshot], Result]) -> Result:
    """`action` on one committed state of the index, begun again if a writer overtakes it."""
    return until_fresh(lambda: action(index.snapshot()))
