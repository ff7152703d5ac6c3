"""A hum, typed notes or the tune of a clip, against the melody salience of recordings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np

from qbt_fast import interrupts
from qbt_fast.arrays import Float32s, Float64s, starts_of
from qbt_fast.errors import QbtError
from qbt_fast.features.salience.extractor import COARSE_POOL
from qbt_fast.features.salience.maps import ZERO, MapModel
from qbt_fast.methods.base import BatchPass, RecordingMethod, Recordings
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience import contour, fitted, passages
from qbt_fast.methods.salience.confidence import RIVALS, HitCalibration
from qbt_fast.methods.salience.contour import PitchContour
from qbt_fast.methods.salience.odds import Passage, length_priors, likeliest, song_odds
from qbt_fast.methods.salience.passages import POOL, PassageMatcher
from qbt_fast.methods.salience.prefilter import KeyScanner
from qbt_fast.methods.salience.scanning import BINS, Hits, MapScanner, ScanModel, each_of
from qbt_fast.methods.salience.tracing import TraceModel
from qbt_fast.model.match import Placement
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

#: What the last pass weighs. "other" is the scan's score of the recording's best other passage.
CUES = ("scan", "typical", "other", *passages.CUES)
#: The passages of a recording that are scanned finely, and those that are then traced.
_SCANNED, TRACED = 4, 2
#: The fewest recordings that the last pass sees.
RESCORED = 40
# Roughly the log odds that the last pass gives for one more bit in a scan of a second's query.
_ODDS_PER_BIT = 4.0
# A second passage that scores this much less than the first counts as none.
_FAR_BEHIND = 0.6
_ENOUGH_SECONDS = 7.0
# Less than this is a drone or a chord, which fits some passage of almost anything.
_LEAST_MELODY_SECONDS, _LEAST_STEPS = 1.0, 4
_SURE_STEPS = 10

_Query: TypeAlias = Hum | Notes | Clip


@dataclass(frozen=True)
class SalienceModel:
    """The constants of all three passes. ``research/salience/choose.py`` chose them.

    Attributes
    ----------
    hubness
        The share of a recording's typical score that the scans charge it, since a clear, slow
        melody fits any query fairly well.
    """

    maps: MapModel
    prefilter: ScanModel
    scan: ScanModel
    trace: TraceModel
    hubness: float


DEFAULTS = SalienceModel(
    MapModel(width=0.45, floor=0.12, rest=1.0, adaptation=0.15),
    ScanModel(COARSE_POOL, (0.8, 1.1, 1.5), warp=2.4, rest_warp=1.2, pause=9.0, haste=0.3),
    ScanModel(POOL, (0.65, 0.83, 1.05, 1.33, 1.7), warp=4.0, rest_warp=1.0, pause=16.0, haste=0.25),
    TraceModel(warp=3.0, rest_warp=0.4, drift=2.0, accent=2.0, pause=16.0, skip=0.3),
    hubness=0.3,
)


class ContourSearch:
    """The passes of one contour. Each is set up when first used."""

    def __init__(
        self, melody: PitchContour, model: SalienceModel, weights: tuple[float, ...]
    ) -> None:
        self.contour, self._model, self._weights = melody, model, weights
        # Evidence grows with the query, but more slowly than in proportion.
        self._weight = float(melody.seconds**0.5)

    @cached_property
    def _prefilter(self) -> KeyScanner:
        return KeyScanner(self.contour, self._model.prefilter)

    @cached_property
    def _scanner(self) -> MapScanner:
        return MapScanner(self.contour, self._model.scan)

    @cached_property
    def _matchers(self) -> list[PassageMatcher]:
        model = self._model
        readings = zip(self._scanner.readings, model.scan.stretches, strict=True)
        return [PassageMatcher(*each, model.maps, model.trace, self._weight) for each in readings]

    def prefilter(self, recordings: Recordings) -> Float32s:
        return self._corrected(self._prefilter(recordings["coarse"]), recordings)

    def scan(self, recordings: Recordings) -> Float32s:
        return self._corrected(self.hits(recordings), recordings)

    def _corrected(self, hits: Hits, recordings: Recordings) -> Float32s:
        priors = length_priors(recordings) / (_ODDS_PER_BIT * self._weight)
        return (hits.score[:, 0] - self._model.hubness * hits.typical[:, 0] + priors).astype("f4")

    def hits(self, recordings: Recordings) -> Hits:
        """Each recording's best passages on the stored map, scanned finely in the keys nearby."""
        rough, longest = self._prefilter(recordings["coarse"], _SCANNED), self._matchers[-1]
        after = self._scanner.overhang // 2 + COARSE_POOL
        span = len(longest.reading.pitch) + longest.leap_columns + after
        firsts = (rough.end + 1) * (COARSE_POOL // POOL) + after - span
        excerpts = np.full((*firsts.shape, span, BINS), ZERO, np.uint8)
        for k, peaks in enumerate(each_of(recordings["peaks"])):
            whole = self._model.maps.byte_map(peaks, POOL)
            for excerpt, first in zip(excerpts[k], firsts[k].tolist(), strict=True):
                inside = whole[max(first, 0) : max(first + span, 0)]
                excerpt[max(-first, 0) :][: len(inside)] = inside
        maps = Sequences(starts_of(np.full(firsts.size, span)), excerpts.reshape(-1, BINS))
        fine = self._scanner(maps, (rough.key.reshape(-1, 1) + np.arange(-1, 2)) % BINS)
        score, reading, key, end = (each.reshape(firsts.shape) for each in fine[:4])
        score, end = np.where(rough.score > -np.inf, score, -np.inf), end + firsts
        # Excerpts overlap, so two may have found one passage.
        best = score.argmax(axis=1)[:, None]
        same = np.abs(end - np.take_along_axis(end, best, 1)) < self._scanner.overhang
        score[same & (np.arange(_SCANNED) != best)] = -np.inf
        order = np.argsort(-score, axis=1, kind="stable")
        found: list[Any] = [score, reading, key, end, rough.typical]
        return Hits(*(np.take_along_axis(each, order, 1) for each in found))

    def passages(self, recordings: Recordings) -> list[list[Passage]]:
        """The close alignments with each recording's best passages, with all their `CUES`."""
        hits, found = self.hits(recordings), []
        for peaks, *own in zip(each_of(recordings["peaks"]), *hits, strict=True):
            interrupts.check()
            score, reading, key, end, typical = own
            traced = []
            for k in np.flatnonzero(score[:TRACED] > -np.inf):
                passage = self._matchers[reading[k]].at(peaks, int(end[k]), key[k] * 12 / BINS)
                other = max(score[1 - k], score[k] - _FAR_BEHIND)
                scanned = self._weight * np.array([score[k], typical[k], other])
                traced.append(replace(passage, cues=np.append(scanned, passage.cues)))
            found.append(traced)
        return found

    def rescore(self, recordings: Recordings) -> Float32s:
        return song_odds(self.passages(recordings), self._weights, recordings)


@dataclass(frozen=True)
class SalienceFollowing(RecordingMethod[Hum | Notes]):
    """Finds a tune anywhere in a recording, following the singer's key and tempo."""

    name: ClassVar[str] = "salience-following"
    accepts: ClassVar[tuple[type, ...]] = (Hum, Notes)
    representation: ClassVar[str] = "salience"
    rivals: ClassVar[int] = RIVALS
    weights: ClassVar[tuple[float, ...]] = fitted.HUM_WEIGHTS
    calibration: ClassVar[HitCalibration] = fitted.HUM_CALIBRATION

    model: SalienceModel = DEFAULTS

    def prepare(self, query: _Query) -> ContourSearch:
        return ContourSearch(contour_of(query), self.model, self.weights)

    def passes(self, query: ContourSearch) -> list[BatchPass[Recordings]]:
        return [
            BatchPass(query.prefilter, 128, keep=lambda n: 200 + n // 7, prefilter="estimate"),
            BatchPass(query.scan, 32, keep=_rescored, prefilter="estimate"),
            BatchPass(query.rescore, 16),
        ]

    def explain(self, query: ContourSearch, recordings: Recordings) -> list[Placement]:
        placements = [
            each.placement() for each in likeliest(query.passages(recordings), self.weights)
        ]
        return placements if query.contour.timed else [replace(p, tempo=None) for p in placements]

    def wants_more(self, query: ContourSearch) -> bool:
        return bool(np.ptp(query.contour.times) < _ENOUGH_SECONDS)

    def confidences(self, query: ContourSearch, scores: Float64s, songs: int) -> Float64s:
        return self.calibration.confidences(scores, query.contour.seconds, songs)


@dataclass(frozen=True)
class CoverFinding(SalienceFollowing):
    """Finds the recordings that have a clip's tune, however different they sound."""

    name: ClassVar[str] = "cover-finding"
    accepts: ClassVar[tuple[type, ...]] = (Clip,)
    calibration: ClassVar[HitCalibration] = fitted.COVER_CALIBRATION

    def check(self, query: _Query) -> None:
        require_melody(contour_of(query))

    def confidences(self, query: ContourSearch, scores: Float64s, songs: int) -> Float64s:
        # The calibration knows only music with a tune, and a few steps may be a change of chord.
        is_tune = min(query.contour.steps / _SURE_STEPS, 1)
        return is_tune * super().confidences(query, scores, songs)


def _rescored(songs: int) -> int:
    return max(RESCORED, min(songs // 4, 100), songs // 6)


def contour_of(query: _Query) -> PitchContour:
    if isinstance(query, Clip):
        return contour.of_peaks(query.representation("salience")["peaks"])
    return contour.of_hum(query) if isinstance(query, Hum) else contour.of_notes(query)


def require_melody(melody: PitchContour) -> None:
    if melody.seconds < _LEAST_MELODY_SECONDS or melody.steps < _LEAST_STEPS:
        raise QbtError(
            "heard no melody in the music; a search by melody needs a few seconds of one"
        )
