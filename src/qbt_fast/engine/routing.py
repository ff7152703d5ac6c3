"""Load a query knowing the index that it is meant for."""

from qbt_fast.engine.arguments import refuse_mistakes
from qbt_fast.engine.request import ClipRequest, Options, QueryLike, Request, prepare
from qbt_fast.index import Index
from qbt_fast.io.files import is_source


def route(source: QueryLike, index: Index, options: Options) -> Request | ClipRequest:
    """`prepare`, with the help of the index's recordings if it has any."""
    refuse_mistakes(source)
    if not (is_source(source) and index.snapshot().recordings):
        return prepare(source, options)
    from qbt_fast.engine.music_or_not import prepare_among_recordings

    return prepare_among_recordings(source, index, options)
