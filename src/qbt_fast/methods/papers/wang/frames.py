"""Queries and songs as a pitch every 40 ms."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int64s, starts_of
from qbt_fast.features.constants import require_ranges
from qbt_fast.methods.alignment import place
from qbt_fast.methods.base import MelodyMethod
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.papers.pitched import line_of, pitched
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Line, Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

HOP = 0.04
#: Enough for a query of 20 s against a song at half its speed.
OVERLAP = 1024
# Whole microseconds add up exactly, so a line's frames do not depend on the lines before it.
_TICKS = 1_000_000


@dataclass(frozen=True, eq=False)
class PitchFrames:
    """Lines sampled every `hop` seconds.

    Each note has its number of frames in `counts`, and in `lags` the seconds from its onset to the
    first of them. Line `k` has the frames from ``starts[k]`` to ``starts[k + 1]``.
    """

    melodies: Melodies
    hop: float
    counts: Int64s
    lags: Float64s
    starts: Int64s

    @classmethod
    def of(cls, melodies: Melodies, held: float, hop: float = HOP) -> "PitchFrames":
        """A note lasts through the first `held` seconds of a rest; the remainder is cut out."""
        melodies = pitched(melodies)
        seconds = melodies.durations.astype(np.float64)
        followed = np.ones(len(seconds), bool)
        followed[melodies.starts[1:][melodies.lengths > 0] - 1] = False
        gaps = np.diff(melodies.onsets, append=0)
        seconds[followed] = np.minimum(seconds + held, gaps)[followed]
        clock = starts_of(np.maximum(np.rint(seconds * _TICKS), 1).astype(np.int64))
        origins = np.repeat(clock[melodies.starts[:-1]], melodies.lengths)
        step = round(hop * _TICKS)
        minus_first, lags = np.divmod(origins - clock[:-1], step)
        counts = minus_first - (origins - clock[1:]) // step
        return cls(melodies, hop, counts, lags / _TICKS, starts_of(counts)[melodies.starts])

    @property
    def pitches(self) -> Float32s:
        return np.repeat(self.melodies.pitches, self.counts)

    @property
    def times(self) -> Float64s:
        """Each frame's moment in its line as it was, rests and all."""
        origins = self.melodies.onsets + self.lags - starts_of(self.counts)[:-1] * self.hop
        times = np.repeat(origins, self.counts) + np.arange(self.starts[-1]) * self.hop
        return np.asarray(times)

    @property
    def sequences(self) -> Sequences:
        return Sequences(self.starts, self.pitches[:, None])


@dataclass(frozen=True)
class FrameMethod(MelodyMethod[Hum | Notes]):
    """The front end of all four matchers.

    A song's note is held through the first `held_rest` seconds of a rest, and a query's pitch
    through the first `held_silence` seconds without one. The remainder is cut out.
    """

    accepts = (Hum, Notes)
    tracker = "sift"

    held_rest: float = 0.25
    held_silence: float = 1.0

    def __post_init__(self) -> None:
        require_ranges(self, held_rest=(0, np.inf), held_silence=(0, np.inf))

    def query_frames(self, query: Hum | Notes, hop: float = HOP) -> PitchFrames:
        if isinstance(query, Notes):
            return PitchFrames.of(Melodies.of([line_of(query)]), self.held_rest, hop)
        voiced = np.flatnonzero(query.pitch)
        durations = np.full(len(voiced), query.hop, np.float32)
        onsets = np.asarray(voiced * query.hop, np.float64)
        line = Line(onsets, query.pitch[voiced].astype(np.float32), durations)
        return PitchFrames.of(Melodies.of([line]), self.held_silence, hop)


def place_frames(
    query: PitchFrames, songs: PitchFrames, pairs: list[tuple[Int64s, Int64s]]
) -> list[Placement]:
    """For each song, the placement that its paired frames of query and song describe."""
    query_times, query_pitches = query.times, query.pitches
    song_times, song_pitches = songs.times, songs.pitches
    placements = []
    for first, (rows, columns) in zip(songs.starts[:-1], pairs, strict=True):
        transpose = float(np.median(query_pitches[rows] - song_pitches[first + columns]))
        placements.append(place(query_times[rows], song_times[first + columns], transpose))
    return placements
