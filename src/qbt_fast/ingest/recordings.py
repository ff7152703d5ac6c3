"""Turn a sound file into what an index keeps of it: one song, or one for each track of an album."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from qbt_fast.arrays import Float32s
from qbt_fast.dsp.spectra import RATE
from qbt_fast.errors import QbtError
from qbt_fast.features.audio.windows import SILENCE
from qbt_fast.features.extractors import Extraction
from qbt_fast.io.audio import stream_audio
from qbt_fast.io.cue_sheets import Track, parse_cue_sheet
from qbt_fast.io.files import opened
from qbt_fast.io.tags import read_cue_sheet, read_tags
from qbt_fast.limits import MAX_SONG_SECONDS
from qbt_fast.store.records import Details, Entry

#: The fields that say where in its file a track lies, in seconds. The last track has no end.
CUE_START, CUE_END = "cue_start", "cue_end"


class SoundEnd:
    """Finds the last moment, in `seconds`, at which a stream of blocks is not silent."""

    def __init__(self) -> None:
        self.seconds, self._position, self._peak = 0.0, 0, 0.0

    def feed(self, block: Float32s) -> Float32s:
        if len(block):
            swing = np.abs(block - block[-1])
            self._peak = max(self._peak, float(swing.max()))
            if len(loud := np.flatnonzero(swing > SILENCE * self._peak)):
                self.seconds = (self._position + int(loud[-1])) / RATE
        self._position += len(block)
        return block


def read_recording(
    path: Path,
    extractors: Sequence[str],
    tracks: Sequence[Track] = (),
    warn: Callable[[str], object] | None = None,
    watch: Callable[[Float32s], Float32s] = lambda block: block,
) -> list[Entry]:
    """Decode a file once, in blocks, for these extractors. Untagged, its name is its title.

    `tracks` are those of its cue sheet; without any, a sheet among its tags is used. `warn` is
    given one line for each part that could not be used. Every block passes through `watch`.
    """
    with opened(path) as file:
        tags, tracks = read_tags(file), tracks or _embedded(read_cue_sheet(file))
    title = tags.pop("title", path.stem)
    with stream_audio(path, RATE, max_seconds=MAX_SONG_SECONDS, warn=warn) as (decoded, _):
        blocks = map(watch, decoded)
        if not tracks:
            return [Entry("", Details(title, tags, []), _fed(blocks, extractors).finish())]
        # Whatever comes before the first track is track 0, in which a disc may hide a song.
        tracks = [Track(0, 0, {}), *tracks] if tracks[0].start else tracks
        entries, failures = [], dict.fromkeys(range(len(tracks)), "it starts after the file's end")
        for place, own in groupby(_cut(blocks, [t.start for t in tracks]), itemgetter(0)):
            pieces = (samples for _, samples in own)
            extraction = _fed(pieces, extractors)
            try:
                arrays = extraction.finish()
            except QbtError as error:
                failures[place] = str(error)
                continue
            del failures[place]
            details = _details(tracks[place : place + 2], title, tags)
            entries.append(Entry(str(tracks[place].number), details, arrays))
    if not entries:
        raise QbtError(failures[0])
    for place, failure in failures.items():
        if warn and tracks[place].number:
            warn(f"track {tracks[place].number} of its cue sheet is left out: {failure}")
    return entries


def _embedded(sheet: str) -> list[Track]:
    with suppress(QbtError):
        tracks, *others = parse_cue_sheet(sheet).values()
        return tracks if len(tracks) > 1 and not others else []
    return []


def _fed(blocks: Iterable[Float32s], extractors: Sequence[str]) -> Extraction:
    extraction = Extraction(extractors)
    for block in blocks:
        extraction.feed(block)
    return extraction


def _cut(blocks: Iterable[Float32s], starts: list[float]) -> Iterator[tuple[int, Float32s]]:
    """The blocks, split at these seconds, each with the number of the part that it is in."""
    place = position = 0
    for block in blocks:
        while place + 1 < len(starts):
            count = round(starts[place + 1] * RATE) - position
            if count >= len(block):
                break
            if count:
                yield place, block[:count]
            block, position, place = block[count:], position + count, place + 1
        yield place, block
        position += len(block)


def _details(tracks: Sequence[Track], title: str, tags: dict[str, str]) -> Details:
    """The text of the first of these tracks, which the second, if any, follows."""
    number, start, own = tracks[0]
    fields = tags | own | {"track": str(number), CUE_START: f"{start:.3f}"}
    if len(tracks) > 1:
        fields[CUE_END] = f"{tracks[1].start:.3f}"
    return Details(fields.pop("title", f"{title}, track {number}"), fields, [])
