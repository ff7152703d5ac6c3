"""Receive the body of a search, and tell which query it holds."""

import json
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
from starlette.requests import Request

from qbt_fast.arrays import Float32s
from qbt_fast.engine.request import QueryLike
from qbt_fast.errors import QbtError
from qbt_fast.io.files import peek
from qbt_fast.limits import MAX_QUERY_TEXT_BYTES, MAX_UPLOAD_BYTES
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.load import holds_sound
from qbt_fast.queries.notes import Notes
from qbt_fast.queries.sound import decode_query
from qbt_fast.queries.taps import Taps
from qbt_fast.web.decoding import in_child
from qbt_fast.web.replies import Refusal

_IN_MEMORY_BYTES = 2**20
_JAMS_HEAD_BYTES = 2**16
_FORMS = "taps; or pitch and hop; or onsets and pitches; or notes; or recording"


class RecordingId(NamedTuple):
    """Asks for more like this indexed recording."""

    id: str


class _Upload(SpooledTemporaryFile[bytes]):
    """Waits on disk if it is large, so that a queue of uploads takes little memory."""

    #: What messages call it. It is never used as a path.
    name: str = ""


class _Named(BytesIO):
    name: str


@asynccontextmanager
async def received(request: Request, name: str) -> AsyncIterator[IO[bytes]]:
    """The body as a file. One that is announced as too large is refused unread."""
    too_large = Refusal(
        413, f"{name}: passes the limit of {MAX_UPLOAD_BYTES >> 20} MB for an upload"
    )
    if int(request.headers.get("content-length", 0)) > MAX_UPLOAD_BYTES:
        raise too_large
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise Refusal(
            415, "send the file itself as the body, not a form (curl --data-binary @FILE)"
        )
    with _Upload(_IN_MEMORY_BYTES) as file:
        file.name = name
        async for part in request.stream():
            if file.tell() + len(part) > MAX_UPLOAD_BYTES:
                raise too_large
            file.write(part)
        if not file.tell():
            raise QbtError(f"{name}: is empty")
        file.seek(0)
        yield file


def query_in(
    body: IO[bytes], rate: float | None, warn: Callable[[str], object]
) -> QueryLike | RecordingId:
    """Raw samples if there is a `rate`; else a JSON object, or a file for the engine to read.

    `warn` is told of any sound that could not be read.
    """
    if rate is not None:
        data = body.read()
        if len(data) % 4:
            raise QbtError("with rate, the body must be 32-bit floats: mono and little-endian")
        return _as_wav(body.name, np.frombuffer(data, "<f4"), round(rate))
    start = peek(body, 64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if holds_sound(body):
        samples, own_rate, losses = in_child(body.name, _decoded, body.name, body.read())
        for loss in losses:
            warn(f"{body.name}: {loss}")
        return _as_wav(body.name, samples, own_rate)
    if start.startswith(b"{") and b'"annotations"' not in peek(body, _JAMS_HEAD_BYTES):
        return _from_fields(_parsed(body))
    return body


def _decoded(name: str, content: bytes) -> tuple[Float32s, int, list[str]]:
    file, losses = _Named(content), list[str]()
    file.name = name
    return *decode_query(file, losses.append), losses


def _as_wav(name: str, samples: Float32s, rate: int) -> IO[bytes]:
    """As a sound file, the samples get the same detection of their kind as any other."""
    import soundfile

    wav = _Named()
    soundfile.write(wav, samples, rate, "FLOAT", format="WAV")
    wav.name = name
    wav.seek(0)
    return wav


def _parsed(body: IO[bytes]) -> dict[str, Any]:
    data = body.read(MAX_QUERY_TEXT_BYTES + 1)
    if len(data) > MAX_QUERY_TEXT_BYTES:
        raise Refusal(413, f"the body passes the limit of {MAX_QUERY_TEXT_BYTES >> 20} MB for JSON")
    try:
        return dict(json.loads(data))
    except (ValueError, RecursionError) as error:
        raise QbtError(f"the body is not valid JSON: {error}") from error


def _from_fields(fields: dict[str, Any]) -> QueryLike | RecordingId:
    fields.pop("kind", None)  # The `query` of a reply can be sent back as it is.
    for name in ("taps", "pitch", "onsets", "pitches", "durations"):
        if not isinstance(fields.get(name, []), list):
            raise QbtError(f"{name} must be a list of numbers")
    match sorted(fields):
        case ["taps"]:
            return Taps(fields["taps"])
        case ["hop", "pitch"]:
            return Hum(**fields)
        case ["onsets", "pitches"] | ["durations", "onsets", "pitches"]:
            return Notes(**fields)
        case ["notes"]:
            return Notes.from_text(fields["notes"])
        case ["recording"]:
            return RecordingId(fields["recording"])
    raise QbtError(f"the body must have the fields {_FORMS}")
