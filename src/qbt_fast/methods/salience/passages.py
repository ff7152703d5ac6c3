"""Look closely at the passage of a recording that a scan found for a contour."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Bytes, Float64s
from qbt_fast.features.salience.maps import MapModel
from qbt_fast.features.salience.peaks import COLUMNS, FRAME_SECONDS, ONSET, SEMITONES
from qbt_fast.methods.alignment import place
from qbt_fast.methods.salience import tracing
from qbt_fast.methods.salience.contour import Contour
from qbt_fast.methods.salience.tracing import FINE_BINS, TraceModel
from qbt_fast.model.match import Placement

POOL = 2
#: What `Passage.cues` measures.
CUES = (*tracing.CUES, "octave", "tempo", "tempo squared")


@dataclass(frozen=True, eq=False)
class PassageMatcher:
    """Aligns one reading of a contour, whose rows are `POOL` frames long, with passages."""

    reading: Contour
    stretch: float
    maps: MapModel
    model: TraceModel

    def at(self, peaks: Bytes, end: int, semitones: float) -> "Passage":
        """The alignment that ends near the map frame `end`, with the query raised by so much."""
        rows = len(self.reading.pitch)
        band = tracing.band_for(rows)
        first, columns = end - rows - band // 2 + 1, rows + band - 1
        excerpt = np.zeros((columns * POOL, COLUMNS), np.uint8)
        inside = peaks[max(first, 0) * POOL : max(first + columns, 0) * POOL]
        before = max(-first, 0) * POOL
        excerpt[before : before + len(inside)] = inside
        density = self.maps.density(excerpt, POOL, FINE_BINS)
        gains = self.maps.gains(density, POOL * FRAME_SECONDS)
        gains[: before // POOL] = gains[(before + len(inside) + 1) // POOL :] = 0
        pitch = np.where(self.reading.voiced, self.reading.pitch + semitones, 0)
        accents = self.reading.accents, excerpt[:, ONSET].reshape(-1, POOL).max(axis=1) / 255
        path = tracing.trace(gains, pitch, accents, self.model, melody_is_query=True)

        sung = path.sounding
        frames = path.frames[sung]
        # The map has one octave. The likeliest peaks on the path tell which one the melody is in.
        moved = semitones + path.keys[sung] / 4
        apart = SEMITONES[excerpt[frames * POOL, 0]] - self.reading.pitch[sung] - moved
        octaves = np.rint(apart / 12)
        votes = (np.abs(apart - 12 * octaves) < 1) * excerpt[frames * POOL, 4].astype(float)
        tally = np.bincount(np.clip(octaves + 12, 0, 24).astype(np.int64), votes, 25)
        octave = int(tally.argmax()) - 12 if tally.any() else 0
        pace = np.log(self.stretch * (path.columns[-1] - path.columns[0] + 1) / rows)
        more = [tally.max() / (tally.sum() + 255), pace, pace * pace]
        seconds = np.clip((first + frames) * POOL, 0, len(peaks)) * FRAME_SECONDS
        transpose = -float(moved.mean() + 12 * octave) if len(frames) else 0.0
        cues = np.array(tracing.cues(path, gains, density) + more)
        return Passage(cues, self.reading.times[sung], seconds, transpose)


@dataclass(frozen=True, eq=False)
class Passage:
    """An alignment: its cues, the seconds that belong together, and the query's transposition."""

    cues: Float64s
    query_times: Float64s
    song_times: Float64s
    transpose: float

    def placement(self) -> Placement:
        """With every other pair of moments, and the last."""
        kept = np.unique(np.append(np.arange(0, len(self.song_times), 2), len(self.song_times) - 1))
        return place(self.query_times[kept], self.song_times[kept], self.transpose)
