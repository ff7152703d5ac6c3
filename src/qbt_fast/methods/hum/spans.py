"""The segmentation lattice of a query: every stretch that may be one note."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int32s, Int64s, spread
from qbt_fast.kernels import _hum_inputs
from qbt_fast.methods.hum.costs import LONGEST_WRITTEN
from qbt_fast.methods.hum.frames import HOP, HumFrames, windows

#: No span crosses more boundaries.
MOST_ROWS = 40
_MOST_FRAMES = 110
_LEAST_JUMP, _LEAST_DIP, _LEAST_VALLEY = 0.8, 0.7, 3.0
_GRID_FRAMES = 5
_MOST_SCATTER = 0.28
_GLIDE_FRAMES = 3
_LEVEL_STEP, _LEVEL_WIDTH = 0.25, 1.3
_WRITTEN_NOTE_SECONDS = 0.3

#: The columns of `Spans.cues`, each from 0 to 1.
CUES = ("any", "jump", "gap", "silence", "dip", "valley", "unvoiced", "unmarked", "slurred")


@dataclass(frozen=True, eq=False)
class Spans:
    """Boundaries where a note may begin, and the spans between them that may be one note.

    Attributes
    ----------
    times, clock, weighted_clock, cues
        For each boundary: its seconds in the query, the same with long silences shortened, the
        weighted duration before it, and a row of `CUES`.
    sources, targets, pitch, scatter
        For each span: its first and last boundary (ascending in the last), the semitone that fits
        it best, and the weighted duration of the frames far from that.
    """

    times: Float64s
    clock: Float64s
    weighted_clock: Float64s
    cues: Float64s
    sources: Int32s
    targets: Int32s
    pitch: Float64s
    scatter: Float64s

    @property
    def firsts(self) -> Int32s:
        """For each boundary the first span that ends there, then the number of spans."""
        return np.searchsorted(self.targets, np.arange(len(self.clock) + 1)).astype(np.int32)

    @property
    def seconds(self) -> Float64s:
        return self.clock[self.targets] - self.clock[self.sources]

    @property
    def weighted_duration(self) -> Float64s:
        """Each span's seconds, with frames weighted by their reliability. Never quite zero."""
        return self.weighted_clock[self.targets] - self.weighted_clock[self.sources] + 1e-6

    def cheapest_cuts(self, costs: Float64s) -> tuple[Float64s, Int32s]:
        """Given each span's cost: the least total up to each boundary, and the boundary before."""
        totals, previous = np.empty(len(self.clock)), np.empty(len(self.clock), np.int32)
        _hum_inputs.cheapest_cuts(costs, self.sources, self.firsts, totals, previous)
        return totals, previous

    def cheapest_boundaries(self, costs: Float64s) -> Int64s:
        """Given each span's cost, the boundaries of the cheapest cut."""
        previous = self.cheapest_cuts(costs)[1].tolist()
        backwards = [len(previous) - 1]
        while backwards[-1]:
            backwards.append(previous[backwards[-1]])
        return np.array(backwards[::-1])

    def among(self, rows: Int64s, scatter: float) -> "Spans":
        """Only these boundaries, each joined to the next, and other spans of less scatter."""
        numbers = np.full(len(self.clock), -1, np.int32)
        numbers[rows] = np.arange(len(rows))
        sources, targets = numbers[self.sources], numbers[self.targets]
        kept = (sources >= 0) & (targets > 0)
        kept &= (self.scatter < scatter) | (targets - sources == 1)
        return Spans(
            self.times[rows],
            self.clock[rows],
            self.weighted_clock[rows],
            self.cues[rows],
            sources[kept],
            targets[kept],
            self.pitch[kept],
            self.scatter[kept],
        )


def sung_spans(frames: HumFrames) -> Spans:
    """The spans of a hum."""
    marks = _marks(frames)
    parts = -(-np.diff(marks) // _GRID_FRAMES)
    lengths = np.repeat(np.diff(marks) / parts, parts)
    inner = np.round(spread(np.zeros_like(parts), parts) * lengths).astype(np.int64)
    cuts = np.append(np.repeat(marks[:-1], parts) + inner, marks[-1])
    following = np.searchsorted(frames.positions, cuts)

    targets = np.repeat(np.arange(len(cuts)), MOST_ROWS)
    sources = targets - np.tile(np.arange(MOST_ROWS, 0, -1), len(cuts))
    possible = (sources >= 0) & (cuts[targets] - cuts[np.maximum(sources, 0)] <= _MOST_FRAMES)
    sources, targets = sources[possible], targets[possible]
    levels, misfits = _misfits(frames)
    firsts, stops = following[sources], following[targets]
    scatter = (misfits[stops] - misfits[firsts]).min(axis=1).astype(np.float64)
    kept = (scatter < _MOST_SCATTER) | (targets - sources == 1)
    firsts, stops = firsts[kept], stops[kept]
    # A note begins with a glide from the one before.
    settled = firsts + np.minimum((stops - firsts) // 3, _GLIDE_FRAMES)

    weighted_clock: Float64s = np.zeros(len(frames.weight) + 1)
    np.cumsum(frames.weight * HOP, out=weighted_clock[1:])
    latest = np.searchsorted(frames.positions, cuts, "right") - 1
    return Spans(
        times=frames.times[latest] + (cuts - frames.positions[latest]) * HOP,
        clock=cuts * HOP,
        weighted_clock=weighted_clock[following],
        cues=_onset_cues(frames, cuts, latest, marks),
        sources=sources[kept].astype(np.int32),
        targets=targets[kept].astype(np.int32),
        pitch=_best_levels(levels, misfits[stops] - misfits[settled]),
        scatter=scatter[kept],
    )


def written_spans(times: Float64s, pitches: Float64s) -> Spans:
    """One span for each note. `times` are the onsets, then the end of the last."""
    rows = np.arange(len(times), dtype=np.int32)
    cues = np.zeros((len(times), len(CUES)))
    cues[:, 0] = 1
    return Spans(
        times=times,
        clock=np.append(0, np.cumsum(np.minimum(np.diff(times), LONGEST_WRITTEN))),
        weighted_clock=rows.astype(np.float64) * _WRITTEN_NOTE_SECONDS,
        cues=cues,
        sources=rows[:-1],
        targets=rows[1:],
        pitch=pitches,
        scatter=np.zeros(len(times) - 1),
    )


def _marks(frames: HumFrames) -> Int64s:
    """The frame positions where the onset cues peak, and both ends."""
    sharpness = frames.jump + np.abs(np.diff(frames.pitch, prepend=frames.pitch[0])) / 2
    evidence = np.zeros(frames.positions[-1] + 2)
    evidence[frames.positions] = (
        (frames.jump > _LEAST_JUMP) * np.minimum(sharpness, 6 + sharpness / 100)
        + (frames.dip > _LEAST_DIP) * np.minimum(frames.dip, 2)
        + (frames.valley > _LEAST_VALLEY) * np.minimum(frames.valley / 4, 3 + frames.valley / 100)
        + (frames.gap > 0) * 10
    )
    evidence[[0, -1]] = np.inf
    near = windows(evidence, 1, 3)
    peaks = (evidence > near[:, 0]) & (evidence >= near[:, 2])
    peaks[[0, -1]] = True
    return np.flatnonzero(peaks)


def _onset_cues(frames: HumFrames, cuts: Int64s, latest: Int64s, marks: Int64s) -> Float64s:
    marked = np.zeros(cuts[-1] + 1, bool)
    marked[marks[1:-1]] = True
    marked = marked[cuts]
    gap, jump, dip, valley = (
        cue[latest] * marked for cue in (frames.gap, frames.jump, frames.dip, frames.valley)
    )
    broken = np.maximum(gap > 0, np.minimum(valley / 8, 1))
    # A singer who breaks between notes at least twice a second seldom slurs a repeated one.
    detached = min(broken.sum() / (2 * cuts[-1] * HOP), 1)
    cues = np.column_stack(
        [
            np.ones(len(cuts)),
            jump / (jump + 1.5),
            gap > 0,
            np.minimum(gap * HOP / 0.4, 1),
            dip / (dip + 1),
            valley / (valley + 6) * (gap == 0),
            frames.positions[latest] != cuts,
            ~marked,
            detached * (1 - broken),
        ]
    )
    cues[0, 1:] = 0
    return cues


def _misfits(frames: HumFrames) -> tuple[Float64s, Float32s]:
    """A grid of pitches, and the frames' cumulative robust distance to each: (frames + 1, grid)."""
    levels = np.arange(frames.pitch.min() - 0.5, frames.pitch.max() + 0.7, _LEVEL_STEP)
    far = ((frames.pitch[:, None] - levels) / _LEVEL_WIDTH).astype(np.float32) ** 2
    totals = np.zeros((len(far) + 1, len(levels)), np.float32)
    weights = (frames.weight * HOP).astype(np.float32)[:, None]
    np.cumsum(weights * far / (1 + far), axis=0, out=totals[1:])
    return levels, totals


def _best_levels(levels: Float64s, misfits: Float32s) -> Float64s:
    """The pitch at which each row of `misfits` is least, by parabolic interpolation."""
    best = np.clip(misfits.argmin(axis=1), 1, len(levels) - 2)
    below, least, above = (misfits[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    vertex = (below - above) / np.maximum(2 * (below + above - 2 * least), 1e-6)
    pitch: Float64s = levels[best] + _LEVEL_STEP * np.clip(vertex, -1, 1)
    return pitch
