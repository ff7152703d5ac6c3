"""Look closely at the passage of a recording that a scan found for a contour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qbt_fast.arrays import Bytes, Float64s
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.peaks import COLUMNS, FRAME_SECONDS, ONSET, PROBABILITY, SEMITONES
from qbt_fast.methods.hum.frames import windows
from qbt_fast.methods.salience import tracing
from qbt_fast.methods.salience.contour import PitchContour
from qbt_fast.methods.salience.odds import Passage
from qbt_fast.methods.salience.tracing import FINE_BINS, TraceModel

POOL = 2
#: What `Passage.cues` measures.
CUES = (
    *tracing.CUES,
    "clarity",  # How much melody the recording has there.
    "octave",  # The share of the melody on the path that lies in one octave.
    "leaps",  # How many rests the query left out,
    "skipped",  # and how much melody with them.
    "notes",  # The gain with the starts of notes weighing most.
    "contour",  # The correlation of the two sides' pitches,
    "intervals",  # and of their changes, which holds even where a singer's are too narrow.
    "rhythm",  # The correlation of their onsets.
    "breaths",  # How much less melody the recording has where the query rests.
    # The rest say what people tend to sing, so they count alike in a query of any length.
    "opening",  # How much less melody there is just before the query, as a phrase starts.
    "tempo",
    "tempo squared",
    "own key",  # Whether the query is in the recording's key, which many people remember.
)
_PRIORS = 4
_LEAP_COLUMNS, _MOST_LEAP_COLUMNS = 70, 180


@dataclass(frozen=True, eq=False)
class PassageMatcher:
    """Aligns one reading of a contour, whose rows are `POOL` frames long, with passages."""

    reading: PitchContour
    stretch: float
    maps: MapModel
    model: TraceModel
    #: How much the evidence of a query of this length counts.
    weight: float

    @cached_property
    def leap_columns(self) -> int:
        """The most frames that a path may leap over."""
        return min(_LEAP_COLUMNS * int(self.reading.pauses.sum()), _MOST_LEAP_COLUMNS)

    @cached_property
    def _novelty(self) -> Float64s:
        """A weight for each sung row: how far its pitch is from those just before."""
        pitch = self.reading.pitch[self.reading.voiced]
        before = windows(pitch, 5, 5)[: len(pitch)]
        weights = 0.15 + np.minimum(np.abs(before - pitch[:, None]), 1).mean(axis=1)
        return np.asarray(weights / weights.sum())

    def at(self, peaks: Bytes, end: int, semitones: float) -> Passage:
        """The alignment that ends near the map frame `end`, with the query raised by so much."""
        reading = self.reading
        rows = len(reading.pitch)
        band = tracing.band_for(rows)
        first = end - rows - band // 2 + 1 - self.leap_columns
        columns = rows + band - 1 + self.leap_columns
        excerpt = np.zeros((columns * POOL, COLUMNS), np.uint8)
        inside = peaks[max(first, 0) * POOL : max(first + columns, 0) * POOL]
        before = max(-first, 0) * POOL
        excerpt[before : before + len(inside)] = inside
        density = self.maps.density(excerpt, POOL, FINE_BINS)
        gains = self.maps.gains(density, POOL * FRAME_SECONDS)
        gains[: before // POOL] = gains[(before + len(inside) + 1) // POOL :] = 0
        pitch = np.where(reading.voiced, reading.pitch + semitones, 0)
        voicing = density.sum(axis=1) / FINE_BINS
        onsets = np.maximum(excerpt[::POOL, ONSET], excerpt[1::POOL, ONSET]) / 255
        accents, pauses = (reading.accents, onsets), (reading.pauses, voicing)
        path = tracing.trace(gains, pitch, accents, self.model, melody_is_query=True, pauses=pauses)

        sung = path.sounding
        frames = path.frames[sung]
        moved = semitones + path.keys[sung] / 4
        octave, *of_pitch = _pitch_cues(excerpt[frames * POOL], reading.pitch[sung] + moved)
        leaps, start = path.leaps, int(path.columns[0])
        pace = np.log(self.stretch * (path.columns[-1] - start + 1 - leaps.sum()) / rows)
        melody = np.cumsum(voicing)
        in_notes, in_rests = voicing[frames], voicing[path.frames[~sung]]
        usual = in_notes.sum() / len(frames)
        cues = [
            *tracing.cues(path, gains, density),
            usual,
            of_pitch[0],
            np.count_nonzero(leaps) / len(frames),
            (melody[path.columns - 1] - melody[path.columns - 1 - leaps]).sum() / len(frames),
            gains[frames, path.bins[sung]] @ self._novelty,
            *of_pitch[1:],
            _correlation(np.stack([reading.accents, onsets[path.frames]]), 0.1),
            (usual - in_rests).sum() / rows,
            usual - voicing[max(start - 5, 0) : max(start - 1, 0)].sum() / 4,
            pace,
            pace * pace,
            np.exp(-3 * ((moved.mean() + 6) % 12 - 6) ** 2),
        ]
        scaled = np.array(cues)
        scaled[:-_PRIORS] *= self.weight
        seconds = np.clip((first + frames) * POOL, 0, len(peaks)).astype(float) * FRAME_SECONDS
        transpose = -float(moved.mean() + 12 * octave)
        return Passage(scaled, reading.times[sung], seconds, transpose)


def _pitch_cues(peaks: Bytes, sung: Float64s) -> tuple[float, float, float, float]:
    """The octaves from a query's pitches to the likeliest peaks on its path, which the map of one
    octave cannot tell; and the cues "octave", "contour" and "intervals"."""
    heard, sure = SEMITONES[peaks[:, 0]], peaks[:, PROBABILITY.start] / 255
    octaves = np.rint((heard - sung) / 12)
    votes = (np.abs(heard - sung - 12 * octaves) < 1) * sure
    tally = np.bincount(np.clip(octaves + 12, 0, 24).astype(np.int64), votes, 25)
    octave = int(tally.argmax()) - 12 if tally.any() else 0
    sung = sung + 12 * octave
    centre = sung.sum() / len(sung)
    trust = np.sqrt(sure)
    both = np.stack([sung, heard])
    levels = trust * np.clip(both - centre, -7, 7)
    steps = trust[3:] * trust[:-3] * np.clip(both[:, 3:] - both[:, :-3], -3, 3)
    share = tally.max() / (tally.sum() + 1)
    return octave, share, _correlation(levels, 0.5), _correlation(steps, 0.4)


def _correlation(sides: Float64s, least: float) -> float:
    """Pearson's, shrunk towards 0 where a side deviates by no more than `least`."""
    count = max(sides.shape[1], 1)
    (a, b), floor = sides - sides.sum(axis=1, keepdims=True) / count, count * least * least
    return float(a @ b / np.sqrt((a @ a + floor) * (b @ b + floor)))
