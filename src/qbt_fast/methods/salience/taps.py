"""Taps against the onsets of a recording's melody."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qbt_fast import backends, interrupts
from qbt_fast.arrays import Bytes, Float32s, Float64s, Int32s, Int64s, starts_of
from qbt_fast.dsp.frames import running_max
from qbt_fast.features.salience.maps import PER_BIT, ZERO, in_bytes
from qbt_fast.features.salience.peaks import FRAME_SECONDS, ONSET
from qbt_fast.kernels import _salience_scan
from qbt_fast.methods.alignment import place
from qbt_fast.methods.base import BatchPass, RecordingMethod, Recordings
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience import fitted, tapped_passages
from qbt_fast.methods.salience.confidence import RIVALS
from qbt_fast.methods.salience.odds import Passage, likeliest, song_odds
from qbt_fast.methods.salience.scanning import Hits, best_passages, each_of
from qbt_fast.methods.salience.tapped_passages import TapMatcher, TapTraceModel
from qbt_fast.methods.tap import TempoFollowing
from qbt_fast.methods.tap.prepared import debounced
from qbt_fast.model.match import Placement
from qbt_fast.queries.taps import Taps

#: What the last pass weighs.
CUES = ("scan", "typical", *tapped_passages.CUES)
#: The passages of a recording that are traced, and the recordings that the last pass sees.
TRACED, RESCORED = 3, 96
_SURE_TAPS, _MOST_TAPS = 16, 48
# A longer pause is shortened to this, which also keeps a step within the kernel's reach.
_LONGEST_SECONDS = 3.0
# The two columns of the map, and the kernel's word for no gain.
_AT_TAP, _BETWEEN, _NOTHING = 0, 1, -1
_TRACE = TapTraceModel(floor=0.08, untapped=0.7, jitter=0.6, looseness=0.11)


@dataclass(frozen=True)
class OnsetModel:
    """The constants of both passes. ``research/salience/choose.py`` chose them.

    Attributes
    ----------
    floor
        The likelihood ratio of a tap where the melody has no onset.
    skipped
        Bits lost for an onset that lies between two taps.
    looseness, warp
        An interval may be longer or shorter by this share, twice over, at so many bits each time.
    spacing, widest
        The ratio of one tempo to the next, and that of the slowest to the tapper's own.
    tempo
        Bits lost for each squared neper between the tapper's tempo and the recording's.
    hubness
        The share of a recording's typical score that it is charged.
    trace
        Those of the last pass.
    """

    floor: float = 0.3
    skipped: float = 2.0
    looseness: float = 0.08
    warp: float = 0.6
    spacing: float = 1.06
    widest: float = 1.7
    tempo: float = 25.0
    hubness: float = 0.6
    trace: TapTraceModel = _TRACE

    def byte_map(self, peaks: Bytes) -> Bytes:
        """(frames, 2) gains for a tap, and for a moment between taps."""
        if not len(peaks):
            return np.empty((0, 2), np.uint8)
        onset = np.arange(256, dtype=np.float32) / 255
        at_tap = in_bytes(np.log2(self.floor + (1 - self.floor) * 8 * onset))
        between = in_bytes((self.skipped * (0.15 - onset)).astype(np.float32))
        own = peaks[:, ONSET]
        return np.column_stack([at_tap[own], between[running_max(own, 1, 1)]])


class TapSearch:
    """The taps' readings at many tempi, ready to scan recordings."""

    def __init__(self, taps: Taps, model: OnsetModel, weights: tuple[float, ...]) -> None:
        self._weights = weights
        self.times, self._model = debounced(taps)[:_MOST_TAPS], model
        most = int(np.log(model.widest) / np.log(model.spacing))
        stretches = model.spacing ** np.arange(-most, most + 1)
        even = np.append(0, np.cumsum(np.minimum(np.diff(self.times), _LONGEST_SECONDS)))
        self._matchers = [TapMatcher(np.diff(even), each, model.trace) for each in stretches]
        self._frames = np.rint(np.outer(stretches, even) / FRAME_SECONDS).astype(np.int64)
        self._steps = np.concatenate([self._steps_of(each) for each in self._frames])
        self._units = np.full(len(stretches), PER_BIT * np.sqrt(len(even)))
        self._priors = -model.tempo * np.log(stretches) ** 2 / np.sqrt(len(even))

    def _steps_of(self, frames: Int64s) -> Int32s:
        """Two steps for each tap, which look at each quarter of the interval before it."""
        intervals = np.diff(frames, prepend=frames[0])
        halves = np.column_stack([intervals // 2, intervals - intervals // 2])
        slack = np.maximum(np.rint(self._model.looseness * intervals), 1)[:, None]
        steps = np.empty((len(frames), 2, 7), np.int32)
        steps[:, :, 0] = np.where(halves >= 6, _BETWEEN, _NOTHING)
        steps[:, 0, 1], steps[:, 1, 1] = np.where(intervals >= 7, _BETWEEN, _NOTHING), _AT_TAP
        steps[:, :, 2], steps[:, :, 3] = halves // 2, np.maximum(halves - slack, 0)
        steps[:, :, 4], steps[:, :, 5] = halves, halves + slack
        steps[:, :, 6] = round(self._model.warp * PER_BIT)
        return steps.reshape(-1, 7)

    def hits(self, recordings: Recordings, passages: int = 1) -> Hits:
        maps = Sequences.of(*map(self._model.byte_map, each_of(recordings["peaks"])))
        found = np.empty((len(recordings), len(self._frames), passages, 4), np.float32)
        readings = starts_of(np.full(len(self._frames), 2 * len(self.times)))
        apart = int(self._frames[0, -1]) // 4
        query = self._steps, readings, np.zeros((len(recordings), 1), np.int32), apart
        backends.compiled(_salience_scan.scan_map)(maps.values, maps.starts, ZERO, *query, found)
        return best_passages(found, self._units, self._priors, apart)

    def scan(self, recordings: Recordings) -> Float32s:
        hits = self.hits(recordings)
        return (hits.score - self._model.hubness * hits.typical)[:, 0].astype(np.float32)

    def passages(self, recordings: Recordings) -> list[list[Passage]]:
        """The close alignments with each recording's best passages, with their `CUES`."""
        hits, found, root = self.hits(recordings, TRACED), [], len(self.times) ** 0.5
        for peaks, *own in zip(each_of(recordings["peaks"]), *hits, strict=True):
            interrupts.check()
            score, reading, _, end, typical = own
            traced = []
            for k in np.flatnonzero(score > -np.inf):
                closely, seconds = self._matchers[reading[k]].at(peaks, int(end[k]))
                cues = np.append([score[k], typical[k]], closely * root)
                traced.append(Passage(cues, self.times, seconds, None))
            found.append(traced)
        return found

    def rescore(self, recordings: Recordings) -> Float32s:
        return song_odds(self.passages(recordings), self._weights, recordings)


@dataclass(frozen=True)
class OnsetFollowing(RecordingMethod[Taps]):
    """Finds a tapped rhythm among the notes and syllables of a recording's melody."""

    name: ClassVar[str] = "onset-following"
    accepts: ClassVar[tuple[type, ...]] = (Taps,)
    representation: ClassVar[str] = "salience"
    rivals: ClassVar[int] = RIVALS

    model: OnsetModel = OnsetModel()

    def check(self, query: Taps) -> None:
        TempoFollowing().check(query)

    def prepare(self, query: Taps) -> TapSearch:
        return TapSearch(query, self.model, fitted.TAP_WEIGHTS)

    def passes(self, query: TapSearch) -> list[BatchPass[Recordings]]:
        return [
            BatchPass(query.scan, 16, keep=lambda n: RESCORED + n // 50),
            BatchPass(query.rescore, 12),
        ]

    def explain(self, query: TapSearch, recordings: Recordings) -> list[Placement]:
        best = likeliest(query.passages(recordings), fitted.TAP_WEIGHTS)
        return [place(each.query_times, each.song_times) for each in best]

    def wants_more(self, query: TapSearch) -> bool:
        return len(query.times) < 30

    def confidences(self, query: TapSearch, scores: Float64s, songs: int) -> Float64s:
        # The calibration knows only music with a tune, and a few taps fit any accompaniment.
        is_enough = min(len(query.times) / _SURE_TAPS, 1)
        return is_enough * fitted.TAP_CALIBRATION.confidences(scores, len(query.times), songs)
