"""Turn whatever a caller gives into a query."""

from typing import IO, Literal, TypeAlias, get_args

import numpy as np

from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError, naming
from qbt_fast.features.constants import require_choice
from qbt_fast.features.melody import melody_lines
from qbt_fast.features.onsets import DETECTORS
from qbt_fast.features.pitch import TRACKERS
from qbt_fast.io import song_files
from qbt_fast.io.audio import looks_like_audio
from qbt_fast.io.files import Source, is_source, name_of, naming_file, opened, peek
from qbt_fast.io.song_source import SongSource, is_mido_file, read_content, song_name, warning_about
from qbt_fast.io.text import looks_like_text
from qbt_fast.model.song import Song
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum, require_tune
from qbt_fast.queries.notes import Notes, pitched_notes
from qbt_fast.queries.sound import Sound
from qbt_fast.queries.taps import Taps

Query: TypeAlias = Taps | Hum | Notes | Clip
Kind: TypeAlias = Literal["taps", "hum", "clip"]
KINDS: tuple[str, ...] = get_args(Kind)

_HEAD_BYTES = 4096


def load_query(
    source: Query | Song | Source | Numbers,
    kind: str | None = None,
    *,
    detector: str | None = None,
    tracker: str | None = None,
) -> Query:
    """A query from a query object, a path, an open file, a `mido.MidiFile` or tap times.

    A file is known by its content. `kind` says what a recording or a list of numbers holds; left
    out, that is detected. Notes and songs give only their rhythm if `kind` is ``"taps"``.
    `detector` and `tracker` apply if a recording holds taps or a hum.
    """
    loaded = open_query(source, kind, detector=detector, tracker=tracker)
    with naming_file(source):
        return loaded.query() if isinstance(loaded, Sound) else loaded


def kind_of(query_class: type) -> Kind:
    """The kind of a class of query. Notes go with hums."""
    if issubclass(query_class, Taps):
        return "taps"
    return "clip" if issubclass(query_class, Clip) else "hum"


def open_query(
    source: Query | Song | Source | Numbers,
    kind: str | None,
    *,
    detector: str | None,
    tracker: str | None,
) -> Query | Sound:
    """Like `load_query`, but a sound file comes as a `Sound`, which may yet be taken for music."""
    require_choice("kind", kind, KINDS)
    require_choice("detector", detector, DETECTORS)
    require_choice("tracker", tracker, TRACKERS)
    if isinstance(source, Notes) and kind == "taps":
        if not source.timed:
            raise QbtError("notes without lengths have no rhythm; give some, as in C4:2 D4:1/2")
        return Taps(source.onsets)
    if isinstance(source, Query):
        return require_tune(source) if isinstance(source, Hum) else source
    if isinstance(source, Song):
        with naming(source.id):
            return load_query(Notes(source.onsets, source.pitches, source.durations), kind)
    if is_mido_file(source):
        with naming(song_name(source)):
            return _from_song(source, kind)
    if not is_source(source):
        if kind not in (None, "taps"):
            raise QbtError(f"bare numbers are tap times; make a {kind.title()} of them instead")
        return Taps(source)  # type: ignore[arg-type]
    with opened(source) as file:
        if holds_sound(file):
            return Sound(file, kind, detector, tracker)
        suffix = song_files.suffix_of(name_of(file))
        if suffix in song_files.SUFFIXES or song_files.looks_like_song(peek(file, _HEAD_BYTES)):
            return _from_song(file, kind)
        from qbt_fast.queries.text import from_text

        return from_text(file, suffix, kind)


def holds_sound(file: IO[bytes]) -> bool:
    """Whether a query's file is for the sound decoders, being neither text nor a song file."""
    head = peek(file, _HEAD_BYTES)
    if looks_like_text(head):  # Even if a title such as ".snd" starts like a sound file.
        return False
    # The marks of song formats in text are short, and can occur by accident among samples.
    is_song = song_files.looks_like_song(head) and (b"MThd" in head or head.startswith(b"PK"))
    named = song_files.suffix_of(name_of(file)) in song_files.SUFFIXES
    return (looks_like_audio(head) and not is_song) or not (is_song or named)


def _from_song(source: SongSource, kind: str | None) -> Taps | Notes:
    if kind == "clip":
        raise QbtError("holds notes, but a clip must be a sound file")
    name = song_name(source)
    content, warn = read_content(source), warning_about(name)
    pieces = iter(song_files.parse_song_file(content, song_files.suffix_of(name), warn))
    piece = next(pieces, None)
    if piece is None:
        raise QbtError("holds no notes")
    if next(pieces, None) is not None:
        warn("holds several tunes; the first is the query")
    line = melody_lines(piece)[0]
    if kind == "taps" or (kind is None and np.isnan(line.pitches[0])):
        return Taps(line.onsets)
    return Notes(*pitched_notes(line))
