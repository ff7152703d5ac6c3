"""A caller's options, and the query and method that they lead to."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeAlias, TypeVar, cast, get_args

from qbt_fast import methods
from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError
from qbt_fast.features.constants import require_choice
from qbt_fast.index import Index
from qbt_fast.io.files import Source
from qbt_fast.methods.base import NOTES, AnyMethod, Method
from qbt_fast.model.song import Song
from qbt_fast.queries.load import Query
from qbt_fast.store.faults import until_fresh
from qbt_fast.store.filters import Where
from qbt_fast.store.snapshot import Snapshot

QueryLike: TypeAlias = Query | Song | Source | Numbers
IndexLike: TypeAlias = Index | str | os.PathLike[str] | None
MethodLike: TypeAlias = str | AnyMethod | None
Among: TypeAlias = Literal["melodies", "recordings"]
By: TypeAlias = Literal["melody"]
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
    among: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.top, Integral) or self.top < 1:
            raise QbtError(f"top must be a whole number of at least 1, not {self.top!r}")
        if isinstance(self.method, type) and issubclass(self.method, Method):
            raise QbtError(f"method must be an object, not a class: {self.method.__name__}()")
        require_choice("among", self.among, get_args(Among))
        require_choice("by", self.by, get_args(By))
        if self.method is not None:
            method = methods.named(self.method)
            part = part_of(method.representation)
            if self.among not in (None, part):
                raise QbtError(f"{method.name} searches {part}, not {self.among}")
            if self.by and method.representation == "audio":
                raise QbtError(f"{method.name} matches by sound, not by {self.by}")


@dataclass(frozen=True)
class Request:
    """A loaded query, and the method for each part of the index that it is to search."""

    query: Query
    methods: tuple[AnyMethod, ...]


def leaning(name: str | None, lean: str | None, option: str = "--lean") -> MethodLike:
    """The method that a shell's user asks for. `option` is how they spelt `lean`."""
    if not lean:
        return name
    from qbt_fast.methods.audio.likeness import Lean, Likeness

    if name not in (None, Likeness.name):
        raise QbtError(f"{option} is an option of {Likeness.name}, not of {name}")
    return Likeness(lean=cast(Lean, lean))


def part_of(representation: str) -> Among:
    """The part of an index that has a representation."""
    return "melodies" if representation == NOTES else "recordings"


def consistently(index: Index, action: Callable[[Snapshot], Result]) -> Result:
    """`action` on one committed state of the index, begun again if a writer overtakes it."""
    return until_fresh(lambda: action(index.snapshot()))
