"""A text file given as a query: tap times, a pitch track, or another program's annotation."""

from typing import IO

from qbt_fast.errors import QbtError
from qbt_fast.io.annotations import Annotation, parse_annotation
from qbt_fast.io.files import name_of, read_within
from qbt_fast.io.frame_times import in_seconds, parse_timing
from qbt_fast.io.numbers import parse_columns
from qbt_fast.io.pitch_track import PV_HOP, is_pitch_track, pitch_frames, semitones
from qbt_fast.io.song_source import warning_about
from qbt_fast.io.tap_list import tap_times
from qbt_fast.io.text import decode_text
from qbt_fast.limits import MAX_QUERY_TEXT_BYTES
from qbt_fast.queries.hum import Hum, require_tune
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.taps import Taps


def from_text(file: IO[bytes], suffix: str, kind: str | None) -> Taps | Hum | Notes:
    if kind == "clip":
        raise QbtError("is text, but a clip must be a sound file")
    text = decode_text(read_within(file, MAX_QUERY_TEXT_BYTES, "a query in text"))[0]
    if found := parse_annotation(text, kind == "taps", warning_about(name_of(file))):
        return _from_annotation(found, kind)
    timing = parse_timing(text)
    columns = in_seconds(parse_columns(text), timing)
    kind = {".pv": "hum", ".onset": "taps"}.get(suffix, kind)
    if kind == "hum" or (kind is None and is_pitch_track(columns)):
        hop = timing.hop or (PV_HOP if suffix == ".pv" else 0)
        return require_tune(Hum(*pitch_frames(columns, hop)))
    return Taps(tap_times(columns))


def _from_annotation(found: Annotation, kind: str | None) -> Taps | Hum | Notes:
    times, *others = found.columns
    if found.holds == "notes":
        pitches = semitones(others[0], in_hertz=others[0].is_called("hz"))
        return Notes(times.values, pitches, others[1].values)
    if kind not in (None, found.holds):
        raise QbtError("holds a pitch track, not taps" if others else "holds times, but no pitch")
    return require_tune(Hum(*pitch_frames(found.columns))) if others else Taps(times.values)
