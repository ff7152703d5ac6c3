"""The JSON routes. Each runs on a worker thread; docs/server.md describes them."""

from typing import IO, Any
from unicodedata import normalize

from qbt_fast import __version__, limits
from qbt_fast.engine import answer
from qbt_fast.engine.recordings import indexed_clip
from qbt_fast.engine.request import Options, leaning
from qbt_fast.engine.routing import route
from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.model.match import Match
from qbt_fast.model.results import as_reply
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.fields import note_fields, query_fields
from qbt_fast.queries.passages import extent, melody_of, passage_of
from qbt_fast.web.parameters import Parameters
from qbt_fast.web.replies import Refusal
from qbt_fast.web.uploads import RecordingId, query_in

SEARCH_PARAMETERS = (
    "top",
    "method",
    "lean",
    "kind",
    "among",
    "by",
    "where",
    "prefix",
    "passages",
    "rate",
    "name",
)

_MOST_MATCHES = 100
_LONGEST_PAGE = 1000
_RATES = (1_000, 768_000)


def search(index: Index, given: Parameters, body: IO[bytes]) -> dict[str, Any]:
    top, passages = given.count("top", 10, 1, _MOST_MATCHES), given.flag("passages")
    losses: list[str] = []
    source = query_in(body, given.number("rate", 0, *_RATES) or None, losses.append)
    example = None
    if isinstance(source, RecordingId):
        example = normalize("NFC", str(source.id))
        source = indexed_clip(source.id, index)
    # An indexed recording finds itself first, which is no news.
    wanted = top + (example is not None)
    method = leaning(given.text("method"), given.text("lean"), "lean")
    among, by = given.text("among"), given.text("by")
    options = Options(wanted, method, given.text("kind"), given.where(), among=among, by=by)
    request = route(source, index, options)
    (matches,) = answer([request], index, options, limits.cores())
    matches[:] = [match for match in matches if normalize("NFC", match.id) != example][:top]

    query = request.query
    found = as_reply(query_fields(query), matches)
    if losses:
        found["warning"] = losses[0]
    if passages and request.methods[0].representation != "audio":
        query_extent = extent(query)
        if isinstance(query, Clip):
            found["query"]["melody"] = query_fields(melody_of(query))
        for fields, match in zip(found["matches"], matches, strict=True):
            fields["passage"] = _passage(index, match, query_extent)
    return found


def info(name: str, index: Index, given: Parameters) -> dict[str, Any]:
    snapshot = index.snapshot()
    return {
        "version": __version__,
        "name": name,
        "melodies": snapshot.songs,
        "recordings": snapshot.recordings,
        "limits": {
            "min_taps": limits.MIN_TAPS,
            "max_taps": limits.MAX_TAPS,
            "query_seconds": limits.MAX_QUERY_SECONDS,
            "upload_bytes": limits.MAX_UPLOAD_BYTES,
        },
    }


def songs(index: Index, given: Parameters) -> dict[str, Any]:
    kind = given.text("kind") or "melody"
    if kind not in ("melody", "recording"):
        raise QbtError(f"kind must be melody or recording, not {kind!r}")
    start, count = given.count("start", 0, 0, 10**12), given.count("count", 50, 0, _LONGEST_PAGE)
    total, records = index.snapshot().page(kind, given.where(), start, count)
    listed = [{"id": each.id, "title": each.title, "metadata": each.metadata} for each in records]
    return {"total": total, "songs": listed}


def notes(index: Index, given: Parameters) -> dict[str, Any]:
    id = given.required("id")
    if id not in index:
        raise Refusal(404, f"no song has the id {id!r}")
    song = index.song(id, given.text("line"))
    return {"id": id, "title": song.title, **note_fields(song.onsets, song.pitches, song.durations)}


def _passage(index: Index, match: Match, query_extent: tuple[float, float]) -> object:
    try:
        song = index.song(match.id, match.line)
    except QbtError:
        return None  # It was removed or replaced since the search.
    start, end, *arrays = passage_of(match, song, query_extent)
    return {"start": round(start, 3), "end": round(end, 3), **note_fields(*arrays)}
