"""Large collections with the lengths and the numbers of lines of `midi-collection`."""

from collections.abc import Iterator
from unittest import mock

import numpy as np

from qbt_fast import Index, Song
from qbt_fast.arrays import Int64s
from qbt_fast.model.melodies import Line, Tune
from research.arrangements import arrangements_index
from research.collection import CACHE
from research.datasets import data_folder
from research.synthetic import synthetic_arrangements


def real_shapes() -> list[Int64s]:
    """For each real arrangement, the notes in each of its lines."""
    essen = {path.name for path in (data_folder() / "essen").iterdir()}
    snapshot, shapes = arrangements_index().snapshot(), []
    for segment in snapshot.segments:
        records = snapshot.records(segment.keys[segment.firsts])
        lengths = np.split(np.diff(segment.arrays["starts"]), segment.firsts[1:])
        songs = zip(records, lengths, strict=True)
        shapes += [each for record, each in songs if record.id.rpartition("/")[2] not in essen]
    return shapes


def long_songs(size: int) -> Index:
    """`size` synthetic arrangements on disk."""
    path = CACHE / f"long-{size}.qbt"
    if path.exists() and len(index := Index.open(path)) == size:
        return index
    tunes: dict[str, Tune] = {}

    # A `Song` has one line, so a placeholder stands for each tune on its way in.
    def placeholders() -> Iterator[Song]:
        for number, lines in enumerate(synthetic_arrangements(size, real_shapes())):
            id = f"synthetic/{number:07}"
            tunes[id] = Tune(id, [_as_stored(line, f"{k + 1}") for k, line in enumerate(lines)])
            yield Song(id, [0], [60])

    with mock.patch("qbt_fast.ingest.sources.tune_of", lambda song: tunes.pop(song.id)):
        return Index.build(placeholders(), path)


def _as_stored(line: Line, name: str) -> Line:
    pitches, durations = line.pitches.astype(np.float32), line.durations.astype(np.float32)
    return Line(line.onsets, pitches, durations, name)
