"""Small collections, and ways to look inside an index."""

import numpy as np

from qbt_fast.model.song import Song
from research import midi_files


def pitches(seed, count=12):
    return np.random.default_rng(seed).integers(55, 80, count).tolist()


def song(id, seed=0, count=12, **fields):
    onsets = np.cumsum(np.random.default_rng(seed).choice([0.25, 0.5, 0.75, 1.0], count))
    return Song(id, onsets, pitches(seed, count), **fields)


def songs(count, first=0, notes=12):
    return [song(f"s{number:04}", number, notes) for number in range(first, first + count)]


def write_midi(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(midi_files.smf(midi_files.track(midi_files.melody(pitches(seed)))))
    return path


def folder_of(path, count, first=0):
    for number in range(first, first + count):
        write_midi(path / f"{number:04}.mid", number)
    return path


def contents(index, where=None):
    """The pitches of each song that a search would scan, by id."""
    snapshot, found = index.snapshot(), {}
    for segment, rows in zip(snapshot.segments, snapshot.rows(where), strict=True):
        rows = np.arange(len(segment)) if rows is None else rows
        melodies = segment.melodies(rows)
        for place, record in enumerate(snapshot.records(segment.keys[rows])):
            assert record.id not in found
            found[record.id] = melodies[place].pitches.tolist()
    return found


def records(index):
    snapshot = index.snapshot()
    keys = [*snapshot.keys("melody"), *snapshot.keys("recording")]
    return {record.id: record for record in snapshot.records(keys)}


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def flip(path, position):
    with path.open("r+b") as file:
        file.seek(position)
        byte = file.read(1)[0]
        file.seek(position)
        file.write(bytes([byte ^ 0x10]))
