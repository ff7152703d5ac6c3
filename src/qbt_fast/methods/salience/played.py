"""Played or sung music against note lines: the query has the salience map, the song the melody."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qbt_fast import interrupts
from qbt_fast.arrays import Bytes, Float32s, Float64s
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.peaks import FRAME_SECONDS, ONSET, SEMITONES
from qbt_fast.methods.base import BasePass, BatchPass, MelodyMethod, Pass
from qbt_fast.methods.salience import contour, fitted, tracing
from qbt_fast.methods.salience.confidence import RIVALS
from qbt_fast.methods.salience.hum import contour_of, require_melody
from qbt_fast.methods.salience.lines import ClipMap, LineFrames, LineScanModel, LineScanner
from qbt_fast.methods.salience.odds import Passage
from qbt_fast.methods.salience.tracing import FINE_BINS, TraceModel
from qbt_fast.model.match import Placement
from qbt_fast.model.melodies import Melodies
from qbt_fast.queries.clip import Clip

#: What the last pass weighs.
CUES = ("scan", "length", *tracing.CUES, "notes", "pace", "rests", "written key")
_MOST_SECONDS = 20
_RESCORED = 24
_ENOUGH_SECONDS = 7.0


@dataclass(frozen=True)
class PlayedModel:
    """The constants of all three passes. ``research/salience/choose.py`` chose them."""

    maps: MapModel
    prefilter: LineScanModel
    scan: LineScanModel
    trace: TraceModel


DEFAULTS = PlayedModel(
    MapModel(width=0.45, floor=0.25, rest=0.8, adaptation=0.4),
    LineScanModel(per_note=1, spacing=1.3, warp=0.8, chance=2.5, keys=3),
    LineScanModel(per_note=2, spacing=1.2, warp=1.5, chance=2.5, keys=6),
    TraceModel(warp=1.2, rest_warp=1.2, drift=4.0, accent=0.7),
)


class ClipSearch:
    """The passes of one clip. It keeps what it traces, so that explaining a hit costs nothing."""

    def __init__(self, peaks: Bytes, model: PlayedModel) -> None:
        frames = round(_MOST_SECONDS / FRAME_SECONDS)
        self._first = contour.clearest_stretch(peaks, frames)
        self._peaks, self._model = peaks[self._first : self._first + frames], model
        self._map = ClipMap(self._peaks, model.maps)
        self.seconds = len(self._peaks) * FRAME_SECONDS
        self.prefilter = LineScanner(self._map, model.prefilter)
        self.scanner = LineScanner(self._map, model.scan)
        self._traced: dict[bytes, Passage] = {}

    def passages(self, melodies: Melodies) -> list[Passage]:
        """The close alignment with each line's best passage, with its `CUES`."""
        keys = [line.content for line in melodies]
        if new := {key: row for row, key in enumerate(keys) if key not in self._traced}:
            lines = melodies.take(np.array([*new.values()]))
            frames = LineFrames.of(lines, self._model.scan.per_note)
            for row, (key, hit) in enumerate(zip(new, self.scanner.hits(frames), strict=True)):
                self._traced[key] = self._passage(frames, row, *hit)
        return [self._traced[key] for key in keys]

    def rescore(self, melodies: Melodies) -> Float32s:
        scores = [each.odds(fitted.PLAYED_WEIGHTS) for each in self.passages(melodies)]
        is_drums = np.isnan(melodies.pitches[melodies.starts[:-1]])
        return np.where(is_drums, -np.inf, scores).astype(np.float32)

    def _passage(
        self, frames: LineFrames, line: int, score: float, reading: int, key: int, end: int
    ) -> Passage:
        interrupts.check()
        melodies = frames.melodies
        pace = float(self.scanner.paces[reading])
        row_seconds = pace / self._model.scan.per_note
        density, gains = self._map.rows(row_seconds, FINE_BINS)
        rows = len(gains)
        band = tracing.band_for(rows)
        notes, seconds, starting = frames.excerpt(line, end - rows - band // 2 + 1, rows + band - 1)
        written = np.where(notes >= 0, np.nan_to_num(melodies.pitches[notes]), 0).astype(np.float64)
        pitch = np.where(written > 0, written + key, 0)
        moments = (np.arange(rows) * row_seconds / FRAME_SECONDS).astype(np.int64)
        onsets = np.maximum.reduceat(self._peaks[:, ONSET], moments) / 255
        path = tracing.trace(
            gains, pitch, (onsets, starting), self._model.trace, melody_is_query=False
        )

        heard = np.flatnonzero(path.sounding) if path.sounding.any() else np.arange(rows)
        columns = path.columns[heard]
        more = [np.log(len(np.unique(notes[columns]))), np.log(pace / self._map.pace) ** 2]
        more.append(1 - path.sounding.mean())
        length = np.log(melodies.lengths[line])
        evidence = np.array([score, length, *tracing.cues(path, gains, density), *more])
        # Players tend to keep the written key, however long they play.
        cues = np.append(evidence * self.seconds**0.5, key == 0)

        # Of a path that goes round the tune again, the longer round is reported.
        rounds = np.cumsum(np.diff(seconds[columns], prepend=0) < 0)
        heard = heard[rounds == np.bincount(rounds).argmax()]
        moved = key + self._map.tuning + path.keys[heard].mean() / 4
        played = SEMITONES[self._peaks[moments[heard], 0]] - written[path.columns[heard]] - moved
        transpose = float(moved + 12 * np.rint(np.median(played) / 12))
        query_times = self._first * FRAME_SECONDS + heard * row_seconds
        return Passage(cues, query_times, seconds[path.columns[heard]], transpose)


@dataclass(frozen=True)
class ScoreFinding(MelodyMethod[Clip]):
    """Finds the score of a tune that is played or sung, alone or with others, in any key."""

    name: ClassVar[str] = "score-finding"
    accepts: ClassVar[tuple[type, ...]] = (Clip,)
    rivals: ClassVar[int] = RIVALS

    model: PlayedModel = DEFAULTS

    def check(self, query: Clip) -> None:
        require_melody(contour_of(query))

    def prepare(self, query: Clip) -> ClipSearch:
        return ClipSearch(query.representation("salience")["peaks"], self.model)

    def passes(self, query: ClipSearch) -> list[BasePass]:
        rough, fine = (
            Pass(each.encoding, each.scan, each.work, each.reach)
            for each in (query.prefilter, query.scanner)
        )
        return [
            replace(rough, keep=lambda n: 150 + n // 50, prefilter="estimate"),
            replace(fine, keep=lambda _: _RESCORED),
            BatchPass(query.rescore, 2 * _RESCORED, least=2 * _RESCORED),
        ]

    def explain(self, query: ClipSearch, melodies: Melodies) -> list[Placement]:
        return [each.placement() for each in query.passages(melodies)]

    def wants_more(self, query: ClipSearch) -> bool:
        return query.seconds < _ENOUGH_SECONDS

    def confidences(self, query: ClipSearch, scores: Float64s, songs: int) -> Float64s:
        return fitted.PLAYED_CALIBRATION.confidences(scores, query.seconds, songs)
