"""A caller's options, and the query and method that they lead to."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from qbt_fast import methods
from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.io.files import Source, is_source, naming_file
from qbt_fast.methods.base import MelodyMethod, Method
from qbt_fast.model.song import Song
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.load import Query, load_query
from qbt_fast.queries.taps import Taps
from qbt_fast.store.faults import until_fresh
from qbt_fast.store.filters import Where
from qbt_fast.store.snapshot import Snapshot

if TYPE_CHECKING:
    from qbt_fast.methods.audio.base import RecordingMethod

QueryLike: TypeAlias = Query | Song | Source | Numbers
IndexLike: TypeAlias = Index | str | os.PathLike[str] | None
MethodLike: TypeAlias = str | Method | None
Result = TypeVar("Result")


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
    method = None if options.method is None else methods.named(options.method)
    kind, detector, tracker = options.kind, options.detector, options.tracker
    if method:
        kind = kind or (_kind_of(method.accepts[0]) if is_source(source) else None)
        detector, tracker = detector or method.detector, tracker or method.tracker
    query = load_query(source, kind, detector=detector, tracker=tracker)
    fitting = methods.names(_kind_of(type(query)))
    method = method or methods.named(fitting[0])
    with naming_file(source):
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
    from qbt_fast.methods.audio.likeness import Lean, Likeness

    if name not in (None, Likeness.name):
        raise QbtError(f"{option} is an option of {Likeness.name}, not of {name}")
    return Likeness(lean=cast(Lean, lean))


def _kind_of(query_class: type) -> str:
    """Notes go to the methods for hums."""
    if issubclass(query_class, Taps):
        return "taps"
    return "clip" if issubclass(query_class, Clip) else "hum"


def consistently(index: Index, action: Callable[[Snapshot], Result]) -> Result:
    """`action` on one committed state of the index, begun again if a writer overtakes it."""
    return until_fresh(lambda: action(index.snapshot()))
