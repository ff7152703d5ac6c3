"""Every plausible way to cut a query into notes."""

from dataclasses import dataclass

import numpy as np

from qbt_fast.arrays import Float32s, Float64s, Int32s, Int64s, spread
from qbt_fast.kernels import _hum_inputs
from qbt_fast.methods.hum.costs import LONGEST_WRITTEN
from qbt_fast.methods.hum.frames import HOP, Frames, windows

#: No span crosses more boundaries.
MOST_ROWS = 40
_MOST_FRAMES = 110
_LEAST_JUMP, _LEAST_DIP, _LEAST_VALLEY = 0.8, 0.7, 3.0
_GRID_FRAMES = 5
_MOST_SCATTER = 0.28
_GLIDE_FRAMES = 3
_LEVEL_STEP, _LEVEL_WIDTH = 0.25, 1.3
_WRITTEN_NOTE_MASS = 0.3

#: The columns of `Spans.signs`, each from 0 to 1.
SIGNS = ("any", "jump", "gap", "silence", "dip", "valley", "unvoiced", "unmarked", "slurred")


@dataclass(frozen=True, eq=False)
class Spans:
    """Boundaries where a note may begin, and the stretches between them that may be one note.

    Attributes
    ----------
    times, clock, heard
        For each boundary: its seconds in the query, the same with long silences shortened, and
        the seconds of steady pitch before it.
    signs
        For each boundary, the evidence of an onset.
    sources, targets
        For each span, the boundaries where it begins and ends. The targets ascend.
    pitch, scatter
        For each span, the pitch that fits it best and the seconds of steady pitch far from that.
    """

    times: Float64s
    clock: Float64s
    heard: Float64s
    signs: Float64s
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
    def mass(self) -> Float64s:
        """Each span's seconds of steady pitch, never quite zero."""
        return self.heard[self.targets] - self.heard[self.sources] + 1e-6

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
            self.heard[rows],
            self.signs[rows],
            sources[kept],
            targets[kept],
            self.pitch[kept],
            self.scatter[kept],
        )


def sung_spans(frames: Frames) -> Spans:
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

    heard: Float64s = np.zeros(len(frames.weight) + 1)
    np.cumsum(frames.weight * HOP, out=heard[1:])
    latest = np.searchsorted(frames.positions, cuts, "right") - 1
    return Spans(
        times=frames.times[latest] + (cuts - frames.positions[latest]) * HOP,
        clock=cuts * HOP,
        heard=heard[following],
        signs=_signs(frames, cuts, latest, marks),
        sources=sources[kept].astype(np.int32),
        targets=targets[kept].astype(np.int32),
        pitch=_best_levels(levels, misfits[stops] - misfits[settled]),
        scatter=scatter[kept],
    )


def written_spans(times: Float64s, pitches: Float64s) -> Spans:
    """One span for each note. `times` are the onsets, then the end of the last."""
    rows = np.arange(len(times), dtype=np.int32)
    signs = np.zeros((len(times), len(SIGNS)))
    signs[:, 0] = 1
    return Spans(
        times=times,
        clock=np.append(0, np.cumsum(np.minimum(np.diff(times), LONGEST_WRITTEN))),
        heard=rows.astype(np.float64) * _WRITTEN_NOTE_MASS,
        signs=signs,
        sources=rows[:-1],
        targets=rows[1:],
        pitch=pitches,
        scatter=np.zeros(len(times) - 1),
    )


def _marks(frames: Frames) -> Int64s:
    """The positions where the signs of an onset peak, and both ends."""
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


def _signs(frames: Frames, cuts: Int64s, latest: Int64s, marks: Int64s) -> Float64s:
    marked = np.zeros(cuts[-1] + 1, bool)
    marked[marks[1:-1]] = True
    marked = marked[cuts]
    gap, jump, dip, valley = (
        sign[latest] * marked for sign in (frames.gap, frames.jump, frames.dip, frames.valley)
    )
    broken = np.maximum(gap > 0, np.minimum(valley / 8, 1))
    # A singer who breaks between notes at least twice a second seldom slurs a repeated one.
    detached = min(broken.sum() / (2 * cuts[-1] * HOP), 1)
    signs = np.column_stack(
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
    signs[0, 1:] = 0
    return signs


def _misfits(frames: Frames) -> tuple[Float64s, Float32s]:
    """A ladder of pitches and, for each, the running total of the frames' robust distance to it."""
    levels = np.arange(frames.pitch.min() - 0.5, frames.pitch.max() + 0.7, _LEVEL_STEP)
    far = ((frames.pitch[:, None] - levels) / _LEVEL_WIDTH).astype(np.float32) ** 2
    totals = np.zeros((len(far) + 1, len(levels)), np.float32)
    weights = (frames.weight * HOP).astype(np.float32)[:, None]
    np.cumsum(weights * far / (1 + far), axis=0, out=totals[1:])
    return levels, totals


def _best_levels(levels: Float64s, misfits: Float32s) -> Float64s:
    """Where each row of misfits is least, between the rungs by a parabola."""
    best = np.clip(misfits.argmin(axis=1), 1, len(levels) - 2)
    below, least, above = (misfits[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    vertex = (below - above) / np.maximum(2 * (below + above - 2 * least), 1e-6)
    pitch: Float64s = levels[best] + _LEVEL_STEP * np.clip(vertex, -1, 1)
    return pitch
