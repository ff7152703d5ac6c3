"""Dynamic time warping of pitch frames: of the whole query, or of its best part."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qbt_fast import _dtw, backends
from qbt_fast.arrays import Float32s, Numbers, starts_of
from qbt_fast.features.constants import require_ranges
from qbt_fast.methods.alignment import Aligner
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import BYTE_LANES, Encoding, Sequences
from qbt_fast.methods.papers.pitched import bounded_vector
from qbt_fast.methods.papers.wang.bound import to_codes, warping_bound
from qbt_fast.methods.papers.wang.frames import HOP, OVERLAP, FrameMethod, PitchFrames, place_frames
from qbt_fast.methods.papers.wang.likely_keys import scan_likely_keys
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

_MOVES = np.array(_dtw.PITCH_MOVES, np.int32)
_PASSAGE_FRAMES = 100
# A longer query is traced on coarser frames, since the table grows with its square.
_MOST_TRACED_FRAMES = 1500
# The songs with the best bounds that are scored first.
_TRIAL = 32


def with_keys(frames: PitchFrames) -> Sequences:
    """Rows of (pitch, highest key), both in semitones above the song's lowest key.

    The keys are the mean pitches of all the song's 4 s passages, widened to whole semitones.
    """
    pitches, lengths = frames.pitches, np.diff(frames.starts)
    values = np.empty((len(pitches), 2), np.float32)
    firsts, lengths = frames.starts[:-1][lengths > 0], lengths[lengths > 0]
    # In whole cents the sums are exact, however many songs come first.
    sums = starts_of(np.rint(100 * pitches).astype(np.int64))
    size = np.repeat(np.minimum(lengths, _PASSAGE_FRAMES), lengths)
    stops = np.minimum(np.arange(len(pitches)) + size, np.repeat(firsts + lengths, lengths))
    means = (sums[stops] - sums[stops - size]) / (100 * size)
    lowest = np.floor(np.minimum.reduceat(means, firsts))
    values[:, 0] = pitches - np.repeat(lowest, lengths)
    values[:, 1] = np.repeat(np.ceil(np.maximum.reduceat(means, firsts)) - lowest, lengths)
    return Sequences(frames.starts, values)


def _encode(held: float, melodies: Melodies) -> Sequences:
    return with_keys(PitchFrames.of(melodies, held))


def _encode_bytes(held: float, melodies: Melodies) -> Sequences:
    return to_codes(_encode(held, melodies))


def centred(pitches: Float32s) -> Float32s:
    """Subtract about the mean, such that the singer's tuning falls on whole semitones."""
    exact = pitches.astype(np.float64)
    tuning = np.angle(np.exp(2j * np.pi * exact).sum()) / (2 * np.pi)
    return np.asarray(exact - tuning - round(exact.mean() - tuning), np.float32)


@dataclass(frozen=True)
class _Warping(FrameMethod):
    key_step: float = 1.0
    key_margin: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_ranges(self, key_step=(0.05, 12), key_margin=(0, 127))

    @abstractmethod
    def _rewards(self) -> dict[str, float]:
        """The recurrence's own constants."""

    def passes(self, query: Hum | Notes) -> list[Pass]:
        aligner = self.in_all_keys(self.query_frames(query).pitches)
        name = f"keyed-frames-1-{self.held_rest}"
        encoding = Encoding(name, partial(_encode, self.held_rest), overlap=OVERLAP)
        work = 0.07 * aligner.rows * (8 + 2 * self.key_margin) / self.key_step
        exact = Pass(encoding, aligner.scan, work, aligner.reach)
        bound = warping_bound(*aligner.arguments)
        if bound is None or not backends.shuffles_bytes():
            return [exact]
        codes = Encoding(
            f"{name}-codes", partial(_encode_bytes, self.held_rest), BYTE_LANES, OVERLAP
        )
        first = Pass(
            codes, bound.scan, work / 6, aligner.reach, keep=lambda _: _TRIAL, prefilter="bound"
        )
        return [first, replace(exact, after_bound=partial(scan_likely_keys, aligner, bound))]

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        hop = HOP * (1 + int(self.query_frames(query).starts[-1]) // _MOST_TRACED_FRAMES)
        sung, songs = self.query_frames(query, hop), PitchFrames.of(melodies, self.held_rest, hop)
        pairs = []
        for path in self.in_all_keys(sung.pitches).trace(with_keys(songs)):
            # A local path is led in by a cell of zero, which pairs nothing.
            first = int(len(path.steps) > 1 and path.steps[0] == 0)
            pairs.append((path.rows[first:], path.columns[first:]))
        return place_frames(sung, songs, pairs)

    def in_all_keys(self, pitches: Float32s) -> Aligner:
        """The recurrence for a query's frames, over songs `with_keys`."""
        # The mean of less than a passage can lie well outside the means of whole ones.
        extra = round(12 * max(1 - len(pitches) / _PASSAGE_FRAMES, 0))
        return self.aligner(centred(pitches), self.key_margin + extra)

    def aligner(self, pitches: Float32s, margin: float = 0) -> Aligner:
        """The recurrence for these pitches as they are, in a song's keys and `margin` beyond."""
        costs = {**self._rewards(), "key_step": self.key_step, "key_margin": margin}
        rows = len(pitches)
        return Aligner(_dtw.warp_pitches, (pitches, costs), rows, 2 * rows + 1, _MOVES)


@dataclass(frozen=True)
class Dtw(_Warping):
    """Time warping of the whole query against any part of a song, after Wang et al.

    The score is minus the distance in the best key. Keys are tried `key_step` semitones apart,
    wherever the query's mean pitch is within `key_margin` of that of some passage of the song.
    """

    name = "dtw"

    def _rewards(self) -> dict[str, float]:
        return {"local": False, "reward": 0, "skip_reward": 0}


@dataclass(frozen=True)
class Ladtw(_Warping):
    """Time warping of the best part of the query, after Wang et al.

    A pair of frames earns `reward` (the paper's C) less their distance, or `weight` (w) times
    that reward if the step skips a frame. Keys are searched as by `Dtw`.
    """

    name = "ladtw"

    reward: float = 0.8
    weight: float = 1.6

    def __post_init__(self) -> None:
        super().__post_init__()
        require_ranges(self, reward=(0.01, 100), weight=(0, 100))

    def _rewards(self) -> dict[str, float]:
        return {"local": True, "reward": self.reward, "skip_reward": self.weight * self.reward}


def _in_one_key(method: _Warping, query: Numbers, song: Numbers) -> float:
    pitches = bounded_vector(song, "song")
    aligner = method.aligner(bounded_vector(query, "query"))
    return aligner.score(np.stack([pitches, np.zeros_like(pitches)], axis=1))


def dtw(query: Numbers, song: Numbers) -> float:
    """The warping distance from a query's pitch frames to any part of a song's, in the key given.

    It is infinite if the song has no more than half as many frames.

    >>> dtw([60, 60, 62, 65], [55, 60, 62, 64, 55])
    1.0
    """
    return 0.0 - _in_one_key(Dtw(), query, song)


def ladtw(
    query: Numbers, song: Numbers, *, reward: float = Ladtw.reward, weight: float = Ladtw.weight
) -> float:
    """The similarity of the best parts of two runs of pitch frames, in the key given.

    >>> ladtw([60, 62, 64, 90], [60, 62, 64, 65], reward=1)
    3.0
    """
    return _in_one_key(Ladtw(reward=reward, weight=weight), query, song)
