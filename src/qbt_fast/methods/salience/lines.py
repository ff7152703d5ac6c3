"""Find each note line's best passage for a clip's salience map, at any start, key and tempo.

A score's written tempo means little, so a line is sampled by its own median note, and the clip is
read at several paces: seconds to such a note.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from qbt_fast import backends, interrupts
from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s, spread, starts_of
from qbt_fast.features.salience import decoding
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.peaks import FRAME_SECONDS
from qbt_fast.kernels import _line_frames, _line_scan
from qbt_fast.kernels._job import Job
from qbt_fast.methods.blocks import BYTE_LANES, Blocks, Encoding, Sequences
from qbt_fast.methods.salience import byte_sums
from qbt_fast.model.melodies import Melodies

# In median notes: the longest that a note or rest lasts, and how much of a line's start follows it.
_LONGEST, _AGAIN = 8, 40
# From a fast reel to a slow air.
_PACES = (0.1, 1.3)
# How far the pace may lie under and over the clip's median interval between onsets.
_FASTER, _SLOWER = 2.2, 1.8
_NO_PITCH = 12
# A long line may modulate, so it is tried in one more key for so many median notes.
_NOTES_PER_KEY = 150
# In bits: how far the kernel's unsigned tables are raised, and the gain where a line has no pitch.
_RAISED, _OUTSIDE = 3, -1.0


@dataclass(frozen=True)
class LineScanModel:
    """The constants of a scan.

    Attributes
    ----------
    per_note
        Frames to a line's median note.
    spacing
        The ratio of one pace to the next.
    warp
        Bits that a step pays to be half as long again or half as short.
    chance
        A reading of `n` notes is charged this over the root of `n`: few notes fit more easily.
    keys
        A short line is tried in so many keys: those where its pitch classes fit the clip's best.
    """

    per_note: int
    spacing: float
    warp: float
    chance: float
    keys: int = 12


@dataclass(frozen=True, eq=False)
class LineFrames:
    """Lines sampled in frames, each followed by its own start, since players go round again.

    Attributes
    ----------
    notes, counts
        The rows of the `Melodies`' notes in playing order, and each one's frames.
    firsts, starts
        Each line's first entry of `notes` and its first frame, then the totals.
    """

    melodies: Melodies
    notes: Int64s
    counts: Int64s
    firsts: Int64s
    starts: Int64s

    @classmethod
    def of(cls, melodies: Melodies, per_note: int) -> Self:
        counts = np.empty(len(melodies.onsets), np.int64)
        onsets = np.ascontiguousarray(melodies.onsets)
        _line_frames.count_frames(onsets, melodies.starts, per_note, _LONGEST, counts)
        lengths = melodies.lengths
        runs = np.column_stack([lengths, np.minimum(lengths, _AGAIN)]).ravel()
        notes = spread(np.repeat(melodies.starts[:-1], 2), runs)
        firsts, counts = starts_of(runs)[::2], counts[notes]
        return cls(melodies, notes, counts, firsts, starts_of(counts)[firsts])

    def classes(self) -> Sequences:
        """Every frame's pitch class."""
        pitches = self.melodies.pitches
        whole = (np.where(np.isnan(pitches), 128, pitches) + np.float32(0.5)).astype(np.uint8)
        class_of = np.append(np.arange(128) % 12, _NO_PITCH).astype(np.uint8)
        return Sequences(self.starts, np.repeat(class_of[whole][self.notes], self.counts)[:, None])

    def excerpt(self, line: int, first: int, frames: int) -> tuple[Int64s, Float64s, Float64s]:
        """For a run of a line's frames: the note (-1: outside), its seconds, and 1 at an onset."""
        own = slice(self.firsts[line], self.firsts[line + 1])
        counts, wanted = self.counts[own], first + np.arange(frames)
        begins = starts_of(counts)
        inside = np.clip(wanted, 0, begins[-1] - 1)
        entry = np.searchsorted(begins, inside, "right") - 1
        notes, age = self.notes[own][entry], inside - begins[entry]
        onsets, last = self.melodies.onsets, self.melodies.starts[line + 1] - 1
        spans = np.where(notes < last, onsets[np.minimum(notes + 1, last)] - onsets[notes], 0)
        spans = np.where(notes < last, spans, self.melodies.durations[notes])
        seconds = onsets[notes] + spans * age / counts[entry]
        return np.where(wanted == inside, notes, -1), seconds, 1.0 * (wanted == begins[entry])


def _encode(melodies: Melodies, per_note: int) -> Sequences:
    return LineFrames.of(melodies, per_note).classes()


class ClipMap:
    """A clip's salience, corrected for its tuning, in rows of any length."""

    def __init__(self, peaks: Bytes, model: MapModel) -> None:
        self._peaks, self._model = peaks, model
        self._totals: dict[int, Float32s] = {}
        self._rows: dict[tuple[float, int], tuple[Float32s, Float32s]] = {}
        self.tuning = round(decoding.tuning(peaks) * 16) / 16
        intervals = np.diff(decoding.onset_frames(peaks)) * FRAME_SECONDS
        usual = np.median(intervals) if len(intervals) > 3 else 0.5
        #: The median seconds between its onsets.
        self.pace = float(np.clip(usual, *_PACES))

    def rows(self, seconds: float, bins: int) -> tuple[Float32s, Float32s]:
        """The density and the gains, of an even number of rows of so many seconds each."""
        if bins not in self._totals:
            density = self._model.density(self._peaks, 1, bins, self.tuning)
            self._totals[bins] = np.cumsum(np.pad(density, ((1, 0), (0, 0))), axis=0)
        if (seconds, bins) not in self._rows:
            totals, frames = self._totals[bins], seconds / FRAME_SECONDS
            count = max(int(len(self._peaks) / frames) // 2 * 2, 2)
            edges = np.minimum(np.rint(np.arange(count + 1) * frames).astype(int), len(totals) - 1)
            density = np.diff(totals[edges], axis=0) / np.maximum(np.diff(edges), 1)[:, None]
            density = np.maximum(density, 0).astype(np.float32)
            self._rows[seconds, bins] = density, self._model.gains(density, seconds)
        return self._rows[seconds, bins]


class LineScanner:
    """A clip's readings at several paces, ready to scan lines.

    Attributes
    ----------
    encoding, reach, work
        As a `Pass` takes them.
    """

    def __init__(self, clip: ClipMap, model: LineScanModel) -> None:
        low, high = max(clip.pace / _FASTER, _PACES[0]), min(clip.pace * _SLOWER, _PACES[1])
        first, last = np.log(np.array([low, high]) / clip.pace) / np.log(model.spacing)
        self.paces = clip.pace * model.spacing ** np.arange(np.ceil(first), last + 1e-6)
        readings = [clip.rows(pace / model.per_note, 12)[1] for pace in self.paces.tolist()]
        rows = np.array([len(each) for each in readings])
        per_bit = byte_sums.units_per_bit(rows)
        zeros = np.ceil(_RAISED * per_bit).astype(np.int64)
        gains = np.full((rows.sum(), 16), _OUTSIDE, np.float32)
        gains[:, :12] = np.concatenate(readings)
        tables = gains * per_bit.repeat(rows)[:, None] + (zeros.repeat(rows)[:, None] + 0.5)
        pairs = (np.full(count // 2, 2) for count in rows)
        rules = {"keys": model.keys, "frames_per_key": _NOTES_PER_KEY * model.per_note}
        self._arguments = (
            tables.clip(0, 127).astype(np.uint8),
            starts_of(rows // 2),
            np.concatenate([*map(byte_sums.tolls, pairs, per_bit, zeros)]).astype(np.uint8),
            np.rint(model.warp * per_bit).astype(np.uint8),
            np.tile(readings[0].mean(axis=0), 2),
            rules | {"start": byte_sums.START},
        )
        self._units = (rows * per_bit)[:, None]
        chance = model.chance / np.sqrt(rows / model.per_note)[:, None]
        self._priors = byte_sums.paid(self._units) / self._units - chance
        encode = partial(_encode, per_note=model.per_note)
        self.encoding = Encoding(f"pitch-classes-{model.per_note}-1", encode, BYTE_LANES)
        self.reach = int(rows.max())
        self.work = float(0.012 * rows.sum() * model.keys * model.per_note)

    def scan(self, blocks: Blocks) -> Float32s:
        """Each lane's best passage, scored by its mean gain in bits for a row."""
        return np.asarray(self._scan(blocks)[0].max(axis=0), np.float32)

    def hits(self, lines: LineFrames) -> list[tuple[float, int, int, int]]:
        """The score, reading, key and last frame of each line's best passage."""
        blocks = self.encoding.reaching(self.reach).blocks(lines.classes())
        scores, keys, ends = self._scan(blocks)
        order = np.lexsort((blocks.offsets, -scores.max(axis=0), blocks.owners))
        lanes = order[np.searchsorted(blocks.owners[order], np.arange(len(lines.melodies)))]
        best = scores[:, lanes].argmax(axis=0), lanes
        found = scores[best], best[0], keys[best], ends[best] + blocks.offsets[lanes]
        return list(zip(*(each.tolist() for each in found), strict=True))

    def _scan(self, blocks: Blocks) -> tuple[Float64s, Int32s, Int32s]:
        """(readings, lanes) of scores, keys and last columns."""
        found = np.empty((len(self.paces), 3, len(blocks.lengths)), np.int32)
        unused = np.empty(len(blocks.lengths), np.float32)
        job = Job(blocks.values, blocks.starts, blocks.lengths, unused, interrupts.check)
        backends.compiled(_line_scan.scan_lines)(*self._arguments, found, job)
        return found[:, 0] / self._units + self._priors, found[:, 1], found[:, 2]
