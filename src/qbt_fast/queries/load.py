"""Turn whatever a caller gives into a query."""

from pathlib import PurePath
from typing import IO, Literal, TypeAlias, get_args

from qbt_fast.arrays import Numbers
from qbt_fast.errors import QbtError
from qbt_fast.io.audio import looks_like_audio
from qbt_fast.io.files import Source, is_source, name_of, opened, peek
from qbt_fast.io.numbers import parse_columns
from qbt_fast.io.pitch_track import is_pitch_track, pitch_frames
from qbt_fast.io.tap_list import tap_times
from qbt_fast.io.text import looks_like_text, read_text
from qbt_fast.limits import MAX_QUERY_TEXT_BYTES
from qbt_fast.queries.hum import Hum, require_tune
from qbt_fast.queries.taps import Taps

Query: TypeAlias = Taps | Hum
Kind: TypeAlias = Literal["taps", "hum", "clip"]
KINDS: tuple[str, ...] = get_args(Kind)


def load_query(
    source: Query | Source | Numbers,
    kind: str | None = None,
    *,
    detector: str | None = None,
    tracker: str | None = None,
) -> Query:
    """A query from a query object, a path, an open file, or tap times in seconds.

    A file is known by its content. `kind` says what a recording or a list of numbers holds; left
    out, that is detected. `detector` and `tracker` apply if a recording holds taps or a hum.
    """
    if kind is not None and kind not in KINDS:
        raise QbtError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if isinstance(source, Query):
        return require_tune(source) if isinstance(source, Hum) else source
    if not is_source(source):
        if kind not in (None, "taps"):
            raise QbtError(f"bare numbers are tap times; make a {kind.title()} of them instead")
        return Taps(source)  # type: ignore[arg-type]
    with opened(source) as file:
        head = peek(file, 4096)
        if not looks_like_audio(head) and looks_like_text(head):
            query = _from_text(file, kind)
        else:
            query = _from_sound(file, kind, detector, tracker)
        return require_tune(query) if isinstance(query, Hum) else query


def _from_text(file: IO[bytes], kind: str | None) -> Query:
    if kind == "clip":
        raise QbtError("is text, but a clip must be a sound file")
    columns = parse_columns(read_text(file, max_bytes=MAX_QUERY_TEXT_BYTES, warn=False))
    suffix = PurePath(name_of(file)).suffix.lower()
    kind = {".pv": "hum", ".onset": "taps"}.get(suffix, kind)
    if kind == "hum" or (kind is None and is_pitch_track(columns)):
        return Hum(*pitch_frames(columns))
    return Taps(tap_times(columns))


def _from_sound(
    file: IO[bytes], kind: str | None, detector: str | None, tracker: str | None
) -> Query:
    if kind == "hum":
        return Hum.from_audio(file, tracker=tracker)
    return Taps.from_audio(file, detector=detector)
