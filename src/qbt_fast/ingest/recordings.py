"""Turn a sound file into what an index keeps of it."""

from collections.abc import Iterable
from pathlib import Path

from qbt_fast.dsp.spectra import RATE
from qbt_fast.features.extractors import Extraction
from qbt_fast.io.audio import stream_audio
from qbt_fast.io.files import opened
from qbt_fast.io.tags import read_tags
from qbt_fast.limits import MAX_SONG_SECONDS
from qbt_fast.store.records import Details, Entry

_SUFFIXES = (
    *(".wav", ".wave", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".flac"),
    *(".ogg", ".oga", ".opus", ".mp3", ".mp2", ".m4a", ".mp4", ".aac", ".webm", ".mka", ".wma"),
)


def is_recording_file(name: str) -> bool:
    """Whether a file of this name, met in a folder, is taken for sound."""
    return name.lower().endswith(_SUFFIXES)


def read_recording(path: Path, extractors: Iterable[str]) -> list[Entry]:
    """Decode a file once, in blocks, for these extractors. Untagged, its name is its title."""
    extraction = Extraction(extractors)
    with stream_audio(path, RATE, max_seconds=MAX_SONG_SECONDS) as (blocks, _):
        for block in blocks:
            extraction.feed(block)
        arrays = extraction.finish()
    with opened(path) as file:
        tags = read_tags(file)
    return [Entry("", Details(tags.pop("title", path.stem), tags, []), arrays)]
