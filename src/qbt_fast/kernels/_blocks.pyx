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
    """Copy ``lengths[k]`` rows of `values`, from ``firsts[k]`` on, into lane `k` of `out`.

    The rest of `out` is set to one.
    """
    cdef Py_ssize_t planes = out.shape[1], width = out.shape[2], block, piece, position
    cdef const element* source
    cdef element* target
    with nogil:
        for block in range(starts.shape[0] - 1):
            if starts[block] == starts[block + 1]:
                continue
            # Filling a block just before its lanes brings it into the cache in order.
            target = &out[starts[block], 0, 0]
            for position in range((starts[block + 1] - starts[block]) * planes * width):
                target[position] = 1
            for piece in range(block * width, min((block + 1) * width, lengths.shape[0])):
                if lengths[piece]:
                    source = &values[firsts[piece], 0]
                    for position in range(lengths[piece] * planes):
                        target[position * width] = source[position]
                target += 1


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
