"""The stretch of a song that a picture of a match shows."""

from typing import NamedTuple

from qbt_fast.arrays import Float64s
from qbt_fast.model.match import Match
from qbt_fast.model.song import Song
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps

_MARGIN_SHARE = 0.03
_LEAST_MARGIN_SECONDS = 0.15
_LAST_NOTE_SECONDS = 0.5


class Excerpt(NamedTuple):
    """From `start` to `end` in a song's seconds, with the notes that sound there."""

    start: float
    end: float
    onsets: Float64s
    pitches: Float64s
    durations: Float64s


def melody_of(clip: Clip) -> Hum:
    """The pitch track of a clip's melody, to draw."""
    from qbt_fast.features.salience import decoding, peaks

    return Hum(decoding.pitch_track(clip.representation("salience")["peaks"]), peaks.FRAME_SECONDS)


def extent(query: Taps | Hum | Notes | Clip) -> tuple[float, float]:
    """The seconds at which a query's taps, notes, singing or music begin and end."""
    if isinstance(query, Clip):
        return query.extent
    if isinstance(query, Hum):
        times = query.pitch.nonzero()[0] * query.hop
        stray = len(times) // 50  # A cough long before the tune should not stretch the picture.
        return float(times[stray]), float(times[-1 - stray])
    onsets = query.times if isinstance(query, Taps) else query.onsets
    return float(onsets[0]), float(onsets[-1])


def passage_of(match: Match, song: Song, query_extent: tuple[float, float]) -> Excerpt:
    """The matched notes, with room on each side for some of the query that was left unmatched."""
    span, tempo = match.end - match.start, match.tempo or 1.0
    before, after = (
        min(max(unmatched * tempo, 0), span / 2) + max(_MARGIN_SHARE * span, _LEAST_MARGIN_SECONDS)
        for unmatched in (match.query_start - query_extent[0], query_extent[1] - match.query_end)
    )
    start, end = match.start - before, match.end + after + _LAST_NOTE_SECONDS
    first, stop = song.onsets.searchsorted((start, end)).tolist()
    # The note before may still be sounding.
    notes = slice(max(first - 1, 0), max(stop, 1))
    return Excerpt(start, end, song.onsets[notes], song.pitches[notes], song.durations[notes])
