"""Open the index that a caller means, and name the usual mix-ups of query and index."""

import os
import reprlib

import numpy as np

from qbt_fast.engine.request import IndexLike
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.io.files import is_source, user_path
from qbt_fast.limits import MAX_TAPS
from qbt_fast.model.song import Song
from qbt_fast.queries.load import Query
from qbt_fast.store.folder import is_index

_ORDER = "the query comes first, and then the index"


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
    path = user_path(index)
    if not os.path.lexists(path):
        raise QbtError(f"{index}: no such index or folder of songs")
    if is_index(path):
        return Index.open(path)
    if path.is_file() and is_index(path.parent):
        raise QbtError(f"{index}: is a part of an index; give its folder")
    if not len(built := Index.build(path)):
        raise QbtError(f"{index}: is not an index, and holds no songs")
    return built


def refuse_mistakes(source: object) -> None:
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
