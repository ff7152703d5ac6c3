"""A hum, typed notes or the tune of a clip, against the melody salience of recordings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, TypeAlias

import numpy as np

from qbt_fast import interrupts
from qbt_fast.arrays import Float32s, Float64s, Int64s
from qbt_fast.errors import QbtError
from qbt_fast.features.salience.extractor import COARSE_POOL
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.methods.base import BatchPass, RecordingMethod, Recordings
from qbt_fast.methods.blocks import Sequences
from qbt_fast.methods.salience import contour, fitted, passages
from qbt_fast.methods.salience.confidence import RIVALS, HitCalibration
from qbt_fast.methods.salience.contour import Contour
from qbt_fast.methods.salience.passages import POOL, Passage, PassageMatcher
from qbt_fast.methods.salience.scanning import BINS, Hits, MapScanner, ScanModel, each_of
from qbt_fast.methods.salience.tracing import TraceModel
from qbt_fast.model.match import Placement
from qbt_fast.queries.clip import Clip
from qbt_fast.queries.hum import Hum
from qbt_fast.queries.notes import Notes

#: What the last pass weighs.
CUES = ("scan", "typical", *passages.CUES)
_RESCORED = 48
_ENOUGH_SECONDS = 7.0
_LEAST_MELODY_SECONDS = 1.0

_Query: TypeAlias = Hum | Notes | Clip


@dataclass(frozen=True)
class SalienceModel:
    """The constants of all three passes. ``research/salience/choose.py`` chose them."""

    maps: MapModel
    prefilter: ScanModel
    scan: ScanModel
    trace: TraceModel


DEFAULTS = SalienceModel(
    MapModel(width=0.6, floor=0.25, rest=0.6, adaptation=0.4),
    ScanModel(COARSE_POOL, (0.72, 1.0, 1.4), warp=1.0, rest_warp=0.25, hubness=0.5, haste=0.1),
    ScanModel(POOL, (0.62, 0.8, 1.0, 1.25, 1.6), warp=1.5, rest_warp=0.25, hubness=0.5, haste=0.1),
    TraceModel(warp=1.0, rest_warp=0.15, drift=2.0, accent=2.0),
)


class ContourSearch:
    """The passes of one contour. Each is set up when first used."""

    def __init__(self, melody: Contour, model: SalienceModel, weights: tuple[float, ...]) -> None:
        self.contour, self._model, self._weights = melody, model, np.array(weights)

    @cached_property
    def _prefilter(self) -> MapScanner:
        return MapScanner(self.contour, self._model.prefilter)

    @cached_property
    def _scanner(self) -> MapScanner:
        return MapScanner(self.contour, self._model.scan)

    def prefilter(self, recordings: Recordings) -> Float32s:
        return self._prefilter(recordings["coarse"])[0]

    def scan(self, recordings: Recordings) -> tuple[Float32s, Int64s]:
        maps = (self._model.maps.byte_map(each, POOL) for each in each_of(recordings["peaks"]))
        return self._scanner(Sequences.of(*maps))

    def passages(self, recordings: Recordings, hints: Int64s) -> list[Passage]:
        """The close alignment with the passage of each recording that `scan` found."""
        model, hits, found = self._model, Hits.unpacked(hints), []
        for k, peaks in enumerate(each_of(recordings["peaks"])):
            interrupts.check()
            number = hits.reading[k]
            reading, stretch = self._scanner.readings[number], model.scan.stretches[number]
            matcher = PassageMatcher(reading, stretch, model.maps, model.trace)
            semitones = hits.key[k] * model.scan.key_step * 12 / BINS
            found.append(matcher.at(peaks, int(hits.end[k]), semitones))
        return found

    def cues(self, recordings: Recordings) -> tuple[Float64s, Int64s]:
        """(recordings, CUES), scaled so that their weighted sum is a score, and the hints."""
        scores, hints = recordings.scores, recordings.hints
        if not hints.all():  # The engine skips a scan that would keep every song.
            scores, hints = self.scan(recordings)
        closely = [each.cues for each in self.passages(recordings, hints)]
        cues = np.column_stack([scores, Hits.unpacked(hints).typical, closely])
        # Evidence grows with the query, but more slowly than in proportion.
        return cues * self.contour.seconds**0.5, hints

    def rescore(self, recordings: Recordings) -> tuple[Float32s, Int64s]:
        cues, hints = self.cues(recordings)
        return (cues * self._weights).sum(axis=1).astype(np.float32), hints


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
            BatchPass(query.prefilter, 128, keep=lambda n: 200 + n // 60, prefilter="estimate"),
            BatchPass(query.scan, 8, keep=lambda _: _RESCORED),
            BatchPass(query.rescore, 12),
        ]

    def explain(self, query: ContourSearch, recordings: Recordings) -> list[Placement]:
        placements = [each.placement() for each in query.passages(recordings, recordings.hints)]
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


def contour_of(query: _Query) -> Contour:
    if isinstance(query, Clip):
        return contour.of_peaks(query.representation("salience")["peaks"])
    return contour.of_hum(query) if isinstance(query, Hum) else contour.of_notes(query)


def require_melody(melody: Contour) -> None:
    if melody.seconds < _LEAST_MELODY_SECONDS:
        raise QbtError(
            "heard no melody in the music; a search by melody needs a few seconds of one"
        )
