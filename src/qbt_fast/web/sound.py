"""Send the sound of an indexed recording. A request names an id, never a path."""

from io import BytesIO
from pathlib import Path

import numpy as np
from starlette.responses import FileResponse, Response

from qbt_fast.errors import QbtError
from qbt_fast.index import Index
from qbt_fast.io.audio import stream_audio
from qbt_fast.limits import MAX_SONG_SECONDS
from qbt_fast.web.parameters import Parameters
from qbt_fast.web.replies import Refusal

_EXCERPT_SECONDS = 60
_EXCERPT_RATE = 44_100
# A file of another name is sent as bytes, so that none can ever be taken for a page.
_TYPES = {
    **{f".{name}": f"audio/{name}" for name in ("wav", "flac", "ogg", "aac", "mp4", "webm")},
    **{".mp3": "audio/mpeg", ".m4a": "audio/mp4", ".oga": "audio/ogg", ".opus": "audio/ogg"},
}


def audio(index: Index, given: Parameters) -> Response:
    """The file as it is; or, given a start, a minute of it as WAV, which any browser plays."""
    id, start = given.required("id"), given.number("start", -1, 0, MAX_SONG_SECONDS)
    snapshot = index.snapshot()
    key = snapshot.recording_key(id)
    source = None if key is None else snapshot.records([key])[0].source
    if source is None:
        raise Refusal(404, f"no recording has the id {id!r}")
    path = Path(source)
    try:
        if not path.is_file():
            raise FileNotFoundError
        if start >= 0:
            return Response(_excerpt(path, start), media_type="audio/wav")
        # Whatever has taken the file's place since it was indexed must at least be sound.
        with stream_audio(path):
            kind = _TYPES.get(path.suffix.lower(), "application/octet-stream")
            return FileResponse(path, media_type=kind, stat_result=path.stat())
    except (QbtError, OSError) as error:
        # The error would tell the client where the file lies.
        raise Refusal(404, f"{id}: its file is gone, or can no longer be read as sound") from error


def _excerpt(path: Path, start: float) -> bytes:
    import soundfile

    first = round(start * _EXCERPT_RATE)
    stop, position = first + _EXCERPT_SECONDS * _EXCERPT_RATE, 0
    wav = BytesIO()
    with (
        stream_audio(path, _EXCERPT_RATE) as (blocks, rate),
        soundfile.SoundFile(wav, "w", rate, 1, "PCM_16", format="WAV") as file,
    ):
        for block in blocks:
            file.write(np.clip(block[max(first - position, 0) : stop - position], -1, 1))
            position += len(block)
            if position >= stop:
                break
    return wav.getvalue()
