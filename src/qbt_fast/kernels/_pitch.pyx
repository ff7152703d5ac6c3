"""Pitch candidates from autocorrelations, and the best path through them."""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uint8_t


def find_candidates(
    const float[:, ::1] correlations,
    const float[::1] grid,
    float lowest,
    float octave_margin,
    float octave_cost,
    float[:, ::1] pitches,
    float[:, ::1] heights,
    float[:, ::1] strengths,
):
    """Fill each frame's row of the outputs with its best peaks, best first.

    `correlations` is (frames, lags) and `grid` the falling pitch of each lag. A period repeats at
    its multiples, so a peak's strength is its height less `octave_cost` times the share of
    `octave_margin` by which it fails to top the peaks at shorter lags. Unused slots get -inf.
    """
    cdef Py_ssize_t slots = strengths.shape[1], frame, lag, slot
    cdef float before, peak, after, shift, height, strength, highest
    with nogil:
        for frame in range(correlations.shape[0]):
            for slot in range(slots):
                pitches[frame, slot] = heights[frame, slot] = 0
                strengths[frame, slot] = -INFINITY
            highest = -INFINITY
            for lag in range(1, correlations.shape[1] - 1):
                peak = correlations[frame, lag]
                before = correlations[frame, lag - 1]
                after = correlations[frame, lag + 1]
                if not ((peak > lowest) & (peak > before) & (peak >= after)):
                    continue
                shift = <float>0.5 * (after - before) / ((peak - before) + (peak - after))
                height = min(peak + <float>0.25 * (after - before) * shift, <float>1)
                strength = height - octave_cost * min(
                    max(1 - (height - highest) / octave_margin, <float>0), <float>1
                )
                highest = max(highest, height)
                slot = slots - 1
                if strength <= strengths[frame, slot]:
                    continue
                while slot and strength > strengths[frame, slot - 1]:
                    pitches[frame, slot] = pitches[frame, slot - 1]
                    heights[frame, slot] = heights[frame, slot - 1]
                    strengths[frame, slot] = strengths[frame, slot - 1]
                    slot -= 1
                pitches[frame, slot] = grid[lag] + <float>0.5 * shift * (
                    grid[lag + 1] - grid[lag - 1]
                )
                heights[frame, slot] = height
                strengths[frame, slot] = strength


def best_path(
    const float[:, ::1] pitches,
    const float[:, ::1] strengths,
    const float[::1] unvoiced,
    float jump_cost,
    float voicing_cost,
    uint8_t[:, ::1] origins,
    uint8_t[::1] path,
):
    """Viterbi over each frame's candidates and an unvoiced state of strength `unvoiced`.

    A step costs `jump_cost` a semitone, or `voicing_cost` into or out of that state. `origins`
    is scratch of shape (frames, slots + 1). `path` receives each frame's state.
    """
    cdef Py_ssize_t frames = strengths.shape[0], rest = strengths.shape[1]
    cdef Py_ssize_t frame, state, source, origin
    cdef double totals[2][256]
    cdef double* previous
    cdef double* current = totals[0]
    cdef double best, total
    if rest > 255:
        raise ValueError("a state must fit a byte")
    if frames == 0:
        return
    with nogil:
        for state in range(rest):
            current[state] = strengths[0, state]
        current[rest] = unvoiced[0]
        for frame in range(1, frames):
            previous, current = totals[(frame - 1) % 2], totals[frame % 2]
            for state in range(rest + 1):
                origin = rest
                best = previous[rest] - (0 if state == rest else voicing_cost)
                for source in range(rest):
                    total = previous[source] - (
                        voicing_cost
                        if state == rest
                        else jump_cost * fabsf(pitches[frame, state] - pitches[frame - 1, source])
                    )
                    if total > best:
                        best, origin = total, source
                origins[frame, state] = <uint8_t>origin
                current[state] = best + (
                    unvoiced[frame] if state == rest else strengths[frame, state]
                )
        state = rest
        for source in range(rest):
            if current[source] > current[state]:
                state = source
        for frame in range(frames - 1, 0, -1):
            path[frame] = <uint8_t>state
            state = origins[frame, state]
        path[0] = <uint8_t>state
