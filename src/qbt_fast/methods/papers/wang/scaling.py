"""Linear scaling of pitch frames: of the whole query, or of its best part."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from qbt_fast.arrays import Float32s, Int64s, Numbers, starts_of
from qbt_fast.errors import QbtError
from qbt_fast.features.constants import require_ranges, require_whole
from qbt_fast.kernels import _scaling
from qbt_fast.methods.base import Pass
from qbt_fast.methods.blocks import FLOAT_LANES, Blocks, Encoding, Sequences, interleave
from qbt_fast.methods.papers.pitched import bounded_vector
from qbt_fast.methods.papers.wang.frames import OVERLAP, FrameMethod, PitchFrames, place_frames
from qbt_fast.methods.scanner import Scanner
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

# Each divides the distance between the pieces of a long song, so cutting moves no start.
_STRIDES = (1, 2, 3, 4, 6, 8)


def _encode(held: float, melodies: Melodies) -> Sequences:
    return PitchFrames.of(melodies, held).sequences


def stretched(frames: int, length: int) -> Int64s:
    """For each frame of a copy of this length, the nearest of the original's."""
    return (2 * np.arange(length) + 1) * frames // (2 * length)


@dataclass(frozen=True, eq=False)
class _Slider:
    """The linear-scaling kernel, bound to the stretched copies of one query."""

    copies: list[Float32s]
    arguments: tuple[Any, ...]

    def run(self, blocks: Blocks) -> tuple[Float32s, Float32s]:
        """Every lane's score, and its best copy, start and key."""
        choices = np.empty((3, len(blocks.lengths)), np.float32)
        return Scanner(_scaling.slide, (*self.arguments, choices)).scan(blocks), choices

    def scan(self, blocks: Blocks) -> Float32s:
        return self.run(blocks)[0]


@dataclass(frozen=True)
class _Scaling(FrameMethod):
    _local: ClassVar[bool]

    widest: float = 2.0
    factors: int = 15
    stride: int = 4
    key_step: float = 0.5
    keys: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_ranges(self, widest=(1, 8), factors=(1, 999), key_step=(0.05, 12), keys=(1, 999))
        require_whole(self, "factors", "stride", "keys")
        if self.factors % 2 != 1 or self.keys % 2 != 1 or self.stride not in _STRIDES:
            raise QbtError(f"{self.name} needs odd factors and keys, and a stride among {_STRIDES}")

    def passes(self, query: Hum | Notes) -> list[Pass]:
        slider = self.slider(self.query_frames(query).pitches)
        lengths = [len(copy) for copy in slider.copies]
        work = 0.04 * sum(lengths) * self.keys / self.stride
        return [Pass(self._encoding(), slider.scan, work, max(lengths))]

    def explain(self, query: Hum | Notes, melodies: Melodies) -> list[Placement]:
        sung, songs = self.query_frames(query), PitchFrames.of(melodies, self.held_rest)
        slider, pitches = self.slider(sung.pitches), songs.pitches
        blocks = self._encoding().reaching(len(slider.copies[-1])).pack(melodies)
        scores, choices = slider.run(blocks)
        order = np.lexsort((blocks.offsets, -scores, blocks.owners))
        pairs = []
        for row, lane in enumerate(order[blocks.owners[order].searchsorted(range(len(melodies)))]):
            number, start, key = choices[:, lane]
            copy = slider.copies[int(number)]
            columns = blocks.offsets[lane] + int(start) + np.arange(len(copy))
            part = self._counted(np.abs(copy + key - pitches[songs.starts[row] + columns]))
            pairs.append((stretched(sung.starts[-1], len(copy))[part], columns[part]))
        return place_frames(sung, songs, pairs)

    def _encoding(self) -> Encoding:
        name = f"frames-1-{self.held_rest}"
        return Encoding(name, partial(_encode, self.held_rest), overlap=OVERLAP)

    def slider(self, pitches: Float32s, *, centred: bool = True) -> _Slider:
        """The search for a query's frames. Unless `centred`, keys count from the one given."""
        exponents = (np.arange(self.factors) - self.factors // 2) / max(self.factors // 2, 1)
        lengths = sorted({max(round(len(pitches) * self.widest**x), 1) for x in exponents})
        copies = [pitches[stretched(len(pitches), length)] for length in lengths]
        if centred:
            copies = [copy - np.float32(copy.mean(dtype=np.float64)) for copy in copies]
        shifts = (np.arange(self.keys) - self.keys // 2) * self.key_step
        abreast = math.ceil(self.keys / _scaling.KEYS_ABREAST) * _scaling.KEYS_ABREAST
        costs = {
            "local": self._local,
            "centred": centred,
            "reward": self._reward(),
            "stride": self.stride,
        }
        bounds, keys = starts_of(np.array(lengths)), np.resize(shifts, abreast).astype(np.float32)
        return _Slider(copies, (np.concatenate(copies), bounds, keys, costs))

    def _reward(self) -> float:
        return 0

    def _counted(self, distances: Float32s) -> slice:
        """The frames of a placement that make its score."""
        return slice(None)


@dataclass(frozen=True)
class Ls(_Scaling):
    """Linear scaling, after Wang et al. The score is minus the mean distance in semitones.

    The query is stretched by `factors` factors from ``1 / widest`` to `widest`, and laid on every
    `stride`-th frame of a song, in `keys` keys `key_step` apart around that of equal mean pitch.
    """

    name = "ls"
    _local = False


@dataclass(frozen=True)
class Lals(_Scaling):
    """Linear scaling in which only the best run of frames counts, after Wang et al.

    A frame earns `reward` (the paper's C) less its distance. The search is that of `Ls`.
    """

    name = "lals"
    _local = True

    key_step: float = 1.0
    reward: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_ranges(self, reward=(0.01, 100))

    def _reward(self) -> float:
        return self.reward

    def _counted(self, distances: Float32s) -> slice:
        sums = np.append(0, np.cumsum(self.reward - distances, dtype=np.float64))
        stop = 1 + int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax())
        return slice(int(sums[:stop].argmin()), stop)


def _in_one_key(method: _Scaling, query: Numbers, song: Numbers) -> float:
    slider = method.slider(bounded_vector(query, "query"), centred=False)
    pitches = bounded_vector(song, "song")
    return float(slider.scan(interleave(Sequences.of(pitches), FLOAT_LANES, len(pitches)))[0])


def ls(
    query: Numbers, song: Numbers, *, widest: float = Ls.widest, factors: int = Ls.factors
) -> float:
    """The least mean distance of a query's pitch frames, stretched and laid anywhere on a song's.

    The key is the one given. The distance is infinite if no stretched copy fits in the song.

    >>> ls([60, 64], [55, 60, 60, 65, 65, 55], widest=1)
    0.5
    """
    return 0.0 - _in_one_key(Ls(widest=widest, factors=factors, stride=1, keys=1), query, song)


def lals(
    query: Numbers,
    song: Numbers,
    *,
    widest: float = Lals.widest,
    factors: int = Lals.factors,
    reward: float = Lals.reward,
) -> float:
    """The greatest similarity of a run of frames, over the placements of `ls`.

    It is minus infinity if no stretched copy fits in the song.

    >>> lals([60, 62, 64, 90], [60, 62, 64, 65], widest=1)
    2.25
    """
    method = Lals(widest=widest, factors=factors, stride=1, keys=1, reward=reward)
    return _in_one_key(method, query, song)
