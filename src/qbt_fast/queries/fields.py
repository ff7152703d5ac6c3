"""A query as JSON fields, in the forms that the server takes."""

from typing import Any

from qbt_fast.arrays import Float64s
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import Query
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps


def query_fields(query: Query) -> dict[str, Any]:
    """Its kind and its content. Of a clip, only the length."""
    if isinstance(query, Taps):
        return {"kind": "taps", "taps": query.times.round(4).tolist()}
    if isinstance(query, Hum):
        return {"kind": "hum", "pitch": query.pitch.round(2).tolist(), "hop": query.hop}
    if isinstance(query, Notes):
        return {"kind": "notes", **note_fields(query.onsets, query.pitches, query.durations)}
    return {"kind": "clip", "seconds": query.seconds}


def note_fields(onsets: Float64s, pitches: Float64s, durations: Float64s) -> dict[str, list[float]]:
    """Notes, to the millisecond and the cent."""
    return {
        "onsets": onsets.round(3).tolist(),
        "pitches": pitches.round(2).tolist(),
        "durations": durations.round(3).tolist(),
    }
