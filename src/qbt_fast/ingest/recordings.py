"""Turn a sound file into what an index keeps of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.audio.describe import WINDOW_ARRAYS, describe
from qbt_fast.io.audio import stream_audio
from qbt_fast.io.files import opened
from qbt_fast.io.tags import read_tags
from qbt_fast.limits import MAX_SONG_SECONDS

__all__ = ["WINDOW_ARRAYS", "Recording", "is_recording_file", "read_recording"]

_SUFFIXES = (
    *(".wav", ".wave", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".flac"),
    *(".ogg", ".oga", ".opus", ".mp3", ".mp2", ".m4a", ".mp4", ".aac", ".webm", ".mka", ".wma"),
)


@dataclass(frozen=True, eq=False)
class Recording:
    """A sound file's title and other tags, and its `WINDOW_ARRAYS`, each with a row per window."""

    title: str
    metadata: dict[str, str]
    windows: dict[str, NDArray[Any]]


def is_recording_file(name: str) -> bool:
    """Whether a file of this name, met in a folder, is taken for sound."""
    return name.lower().endswith(_SUFFIXES)


def read_recording(path: Path) -> Recording:
    """Decode a file in blocks and describe it. Without a title tag, its name is the title."""
    with stream_audio(path, RATE, max_seconds=MAX_SONG_SECONDS) as (blocks, _):
        windows = describe(blocks)
    with opened(path) as file:
        tags = read_tags(file)
    return Recording(tags.pop("title", path.stem), tags, windows)
