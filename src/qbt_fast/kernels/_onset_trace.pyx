"""Place each tap on a frame of a recording, by Viterbi with the frames in the lanes."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from qbt_fast.kernels._lanes cimport *


def trace(
    const float[::1] arriving,
    const float[::1] leaving,
    const int64_t[:, ::1] intervals,
    const float[:, ::1] costs,
    float[:, ::1] table,
    int64_t[::1] path,
):
    """Return the best path's score, and write the frame of each tap into `path`.

    From tap `i` to the next, a path moves on by any of ``intervals[i]`` frames, all positive, at
    that entry of `costs`. It gains `leaving` of the one frame and `arriving` of the other. `table`
    is scratch memory of shape (taps, frames). The score is -inf if the taps do not fit.
    """
    cdef Py_ssize_t taps = table.shape[0], frames = table.shape[1], tap, k, at, by, best
    cdef const float* above
    cdef float* row
    cdef float score, most
    cdef floats cost
    with nogil:
        for at in range(frames):
            table[0, at] = 0
        for tap in range(1, taps):
            for at in range(frames):
                table[tap - 1, at] += leaving[at]
                table[tap, at] = -INFINITY
            above, row = &table[tap - 1, 0], &table[tap, 0]
            for k in range(intervals.shape[1]):
                at = by = intervals[tap - 1, k]
                cost = splat(costs[tap - 1, k])
                while at + LANES <= frames:
                    store(row + at, maximum(load(row + at), load(above + at - by) - cost))
                    at += LANES
                while at < frames:
                    row[at] = max(row[at], above[at - by] - costs[tap - 1, k])
                    at += 1
            for at in range(frames):
                row[at] += arriving[at]
        best = 0
        for at in range(frames):
            if table[taps - 1, at] > table[taps - 1, best]:
                best = at
        score, path[taps - 1] = table[taps - 1, best], best
        for tap in range(taps - 2, -1, -1):
            most, path[tap] = -INFINITY, 0
            for k in range(intervals.shape[1]):
                at = path[tap + 1] - intervals[tap, k]
                if at >= 0 and table[tap, at] - costs[tap, k] > most:
                    most, path[tap] = table[tap, at] - costs[tap, k], at
    return score
