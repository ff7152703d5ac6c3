"""Lay sequences out one per lane, and read a path back out of a lane."""

from libc.stdint cimport int32_t, int64_t, uint8_t

ctypedef fused element:
    float
    uint8_t


def interleave(
    const element[:, ::1] values,
    const int64_t[::1] firsts,
    const int32_t[::1] lengths,
    const int64_t[::1] starts,
    element[:, :, ::1] out,
):
    """Copy ``lengths[k]`` rows of `values`, from ``firsts[k]`` on, into lane `k` of `out`."""
    cdef Py_ssize_t planes = out.shape[1], width = out.shape[2], piece, lane, position
    cdef const element* source
    cdef element* target
    with nogil:
        for piece in range(lengths.shape[0]):
            if lengths[piece] == 0:
                continue
            lane = piece % width
            source = &values[firsts[piece], 0]
            target = &out[starts[piece // width], 0, lane]
            for position in range(lengths[piece] * planes):
                target[position * width] = source[position]


def walk(
    const uint8_t[:, :, ::1] steps,
    const int32_t[:, ::1] moves,
    Py_ssize_t lane,
    Py_ssize_t row,
    Py_ssize_t column,
    int64_t[:, ::1] path,
):
    """Follow recorded steps back from a cell, filling `path` from its end; return its first row.

    Step `s` came from ``moves[s]`` (rows, columns) earlier; a move of (0, 0) starts the path.
    """
    cdef Py_ssize_t filled = path.shape[0]
    cdef uint8_t step
    while row >= 0 and column >= 0 and filled > 0:
        step = steps[column, row, lane]
        filled -= 1
        path[filled, 0] = row
        path[filled, 1] = column
        path[filled, 2] = step
        if moves[step, 0] == 0 and moves[step, 1] == 0:
            break
        row -= moves[step, 0]
        column -= moves[step, 1]
    return filled
