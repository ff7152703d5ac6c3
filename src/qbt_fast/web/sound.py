"""Send the sound of an indexed recording. A request names an id, never a path."""

import math
import os
from io import BytesIO
from pathlib import Path
from tempfile import mkstemp
from typing import IO

import numpy as np
from starlette.responses import FileResponse, Response
from starlette.types import Receive, Scope, Send

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.ingest.recordings import CUE_END, CUE_START
from qbt_fast.io.audio import stream_audio
from qbt_fast.limits import MAX_SONG_SECONDS
from qbt_fast.web.decoding import in_child
from qbt_fast.web.parameters import Parameters
from qbt_fast.web.replies import Refusal

_EXCERPT_SECONDS = 60
_EXCERPT_RATE = 44_100
# A file of another name is sent as bytes, so that none can ever be taken for a page.
_TYPES = {
    **{f".{name}": f"audio/{name}" for name in ("wav", "flac", "ogg", "aac", "mp4", "webm")},
    **{".mp3": "audio/mpeg", ".m4a": "audio/mp4", ".oga": "audio/ogg", ".opus": "audio/ogg"},
}


class _TemporaryFileResponse(FileResponse):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            Path(self.path).unlink()


def audio(index: Index, given: Parameters) -> Response:
    """The file as it is; or, given a start, a minute of it as WAV, which any browser plays.

    A track of a cue sheet is cut out of its file as WAV, and its times count from its own start.
    """
    id, start = given.required("id"), given.number("start", -1, 0, MAX_SONG_SECONDS)
    snapshot = index.snapshot()
    key = snapshot.recording_key(id)
    record = None if key is None else snapshot.records([key])[0]
    if record is None or record.source is None:
        raise Refusal(404, f"no recording has the id {id!r}")
    path = Path(record.source)
    try:
        if not path.is_file():
            raise FileNotFoundError
        first = float(record.metadata.get(CUE_START, 0))
        last = float(record.metadata.get(CUE_END, math.inf))
        if start >= 0:
            span = first + start, min(first + start + _EXCERPT_SECONDS, last)
            return Response(in_child(id, _excerpt, path, *span), media_type="audio/wav")
        if CUE_START in record.metadata:
            return _track(id, path, first, last)
        in_child(id, _require_sound, path)
        kind = _TYPES.get(path.suffix.lower(), "application/octet-stream")
        return FileResponse(path, media_type=kind, stat_result=path.stat())
    except (QbtError, OSError, ValueError) as error:
        # The error would tell the client where the file lies.
        raise Refusal(404, f"{id}: its file is gone, or can no longer be read as sound") from error


def _track(id: str, path: Path, start: float, end: float) -> Response:
    """Sent from a file, so that a browser can seek in it and a long one takes no memory."""
    descriptor, name = mkstemp(".wav")
    os.close(descriptor)
    try:
        in_child(id, _write_wav, name, path, start, end)
    except BaseException:
        Path(name).unlink()
        raise
    return _TemporaryFileResponse(name, media_type="audio/wav")


def _require_sound(path: Path) -> None:
    """Whatever has taken the file's place since it was indexed must at least be sound."""
    with stream_audio(path):
        pass


def _excerpt(path: Path, start: float, end: float) -> bytes:
    _write_wav(wav := BytesIO(), path, start, end)
    return wav.getvalue()


def _write_wav(output: str | IO[bytes], path: Path, start: float, end: float) -> None:
    import soundfile

    first, stop = (round(min(time, MAX_SONG_SECONDS) * _EXCERPT_RATE) for time in (start, end))
    position = 0
    with (
        stream_audio(path, _EXCERPT_RATE, warn=lambda _: None) as (blocks, rate),
        soundfile.SoundFile(output, "w", rate, 1, "PCM_16", format="WAV") as file,
    ):
        for block in blocks:
            file.write(np.clip(block[max(first - position, 0) : stop - position], -1, 1))
            position += len(block)
            if position >= stop:
                break
