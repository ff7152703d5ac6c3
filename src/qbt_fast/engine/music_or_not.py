"""Load a query for an index with recordings, which can tell what an id or a doubtful sound is."""

from contextlib import suppress
from typing import IO

from qbt_fast.engine import recordings
from qbt_fast.engine.request import ClipRequest, Options, QueryLike, Request, consistently, prepare
from qbt_fast.errors import QbtError
from qbt_fast.features.kind_weights import WEIGHTS
from qbt_fast.features.kinds import KINDS, hear, likeliest_kind
from qbt_fast.index import Index
from qbt_fast.io.files import is_source, opened, peek
from qbt_fast.io.text import looks_like_text
from qbt_fast.methods.audio.likeness import Likeness
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.recording import recording

# Log odds against music: under the first a sound may well be music, over the second it is not.
_DOUBTFUL, _CERTAIN = 2.0, 6.0


def prepare_among_recordings(
    source: QueryLike, index: Index, options: Options
) -> Request | ClipRequest:
    """`prepare`, but a recording's id is a query too, and the index helps to tell music.

    A few seconds of a solo, or of drums alone, sound much like a hum or like taps.
    """
    source = recordings.resolved(source, index)
    if options.kind or options.method or not is_source(source):
        return prepare(source, options)
    with opened(source) as file:
        try:
            request = prepare(file, options)
        except QbtError:
            if music := _as_music(file, index):
                return music
            raise
        return request if isinstance(request, ClipRequest) else _as_music(file, index) or request


def _as_music(file: IO[bytes], index: Index) -> ClipRequest | None:
    """The request for a sound that was heard as something else, if it is music after all."""
    if looks_like_text(peek(file, 4096)):
        return None
    with suppress(QbtError):
        with recording(file, None) as samples:
            traits = hear(samples).traits
        has_melodies, doubtful = index.snapshot().songs > 0, _is_music(traits, _DOUBTFUL)
        if has_melodies and not _is_music(traits, _CERTAIN):
            return None
        file.seek(0)
        request = ClipRequest(Clip.from_audio(file), Likeness())
        if doubtful and not has_melodies:
            return request
        (best,) = consistently(index, lambda now: recordings.matches(request, Options(1), now, 1))
        # A hum that was indexed along with the songs beside it is still a hum.
        if best.alignment and (doubtful or not has_melodies or best.score < 1):
            return request
    return None


def _is_music(traits: dict[str, float], head_start: float) -> bool:
    constants = zip(WEIGHTS["constant"], KINDS, strict=True)
    favouring = [constant + head_start * (kind == "clip") for constant, kind in constants]
    return likeliest_kind(traits, {**WEIGHTS, "constant": favouring}) == "clip"
