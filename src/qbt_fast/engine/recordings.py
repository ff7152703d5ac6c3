"""An indexed recording as a query."""

import os

from qbt_fast.engine.arguments import open_index
from qbt_fast.engine.corpus import REINDEX
from qbt_fast.engine.request import IndexLike, QueryLike, consistently
from qbt_fast.errors import QbtError
from qbt_fast.features import extractors
from qbt_fast.index import Index
from qbt_fast.queries.clip import Clip


def indexed_clip(id: str, index: IndexLike) -> Clip:
    """An indexed recording as a query, to find more like it. Its file is not needed.

    Raises
    ------
    QbtError
        If the index holds no recording with this id.
    """
    clip = _stored(id, open_index(index)) if isinstance(id, str) else None
    if clip is None:
        raise QbtError(f"{id}: the index holds no recording with this id")
    return clip


def resolved(query: QueryLike, index: IndexLike) -> QueryLike:
    """The indexed recording that a query names, if it names no file; else the query."""
    if isinstance(query, str) and not os.path.lexists(query):
        return _stored(query, open_index(index)) or query
    return query


def _stored(id: str, index: Index) -> Clip | None:
    stored = consistently(index, lambda snapshot: snapshot.recording(id))
    if stored is None:
        return None
    copied = {name: array.copy() for name, array in stored.items()}
    found = {each.name: each.select(copied) for each in extractors.every() if each.is_in(copied)}
    if "audio" not in found:
        raise QbtError(f"{id}: {REINDEX}")
    return Clip(found["audio"], found)
