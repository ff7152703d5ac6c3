"""Banded DTW between a melody and a salience map that follows the key, with keys in the lanes."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from qbt_fast.kernels._lanes cimport *

cdef enum:
    KEYS = 16
    # A cell's keys lie between barred ones, so that a change of key is one unaligned load.
    CELL = KEYS + 2


def trace(
    const float[::1] gains,
    const int64_t[::1] row_offsets,
    const int64_t[::1] column_offsets,
    const float[::1] row_accents,
    const float[::1] column_accents,
    const float[::1] warp_costs,
    const float[::1] pause_costs,
    const float[::1] skip_costs,
    float key_cost,
    float[:, :, ::1] table,
    int64_t[:, ::1] path,
):
    """Return the best path's score, and write the (column, key) of each row into `path`.

    Row `i` may lie on the columns from `i` to ``i + band - 1``, where `table` is scratch memory of
    shape (rows, band + 2, 18). In one of 16 keys a cell gains ``gains[row offset + column offset +
    key]``, and the product of the two accents. From a row to the next the column rises by 1, or
    by 0 or 2 at the later row's warp cost; or by 1 while the key moves by 1, at `key_cost`. A row
    whose pause cost is finite may pay it to leap ahead, with the skip cost of each column between.
    """
    cdef Py_ssize_t rows = table.shape[0], band = table.shape[1] - 2, i, b, k, group, to_b, to_k
    cdef float* cell
    cdef const float* above
    cdef const float* gain
    cdef floats best, warp, accent, change = splat(key_cost)
    cdef floats leaping[KEYS]
    cdef float score = -INFINITY, most, skipped
    cdef bint may_leap
    with nogil:
        for i in range(rows):
            warp, may_leap = splat(warp_costs[i]), pause_costs[i] < INFINITY
            for group in range(KEYS // LANES):
                leaping[group] = splat(-INFINITY)
            for k in range(CELL):
                table[i, 0, k] = table[i, band + 1, k] = -INFINITY
            for b in range(band):
                cell, gain = &table[i, b + 1, 1], &gains[row_offsets[i] + column_offsets[i + b]]
                table[i, b + 1, 0] = cell[KEYS] = -INFINITY
                accent = splat(row_accents[i] * column_accents[i + b])
                for group in range(KEYS // LANES):
                    k, best = group * LANES, splat(0)
                    if i:
                        above = &table[i - 1, b + 1, 1 + k]
                        best = maximum(load(above - CELL), load(above + CELL)) - warp
                        best = maximum(best, maximum(load(above - 1), load(above + 1)) - change)
                        best = maximum(best, load(above))
                        if may_leap:
                            best = maximum(best, leaping[group])
                            leaping[group] = maximum(
                                leaping[group], load(above) - splat(pause_costs[i])
                            ) - splat(skip_costs[i + b])
                    store(cell + k, best + (load(gain + k) + accent))
        to_b = to_k = 1
        for b in range(1, band + 1):
            for k in range(1, KEYS + 1):
                if table[rows - 1, b, k] > score:
                    score, to_b, to_k = table[rows - 1, b, k], b, k
        for i in range(rows - 1, -1, -1):
            b, k = to_b, to_k
            path[i, 0], path[i, 1] = i + b - 1, k - 1
            if i:
                most = table[i - 1, b, k]
                for group in range(-1, 2, 2):
                    if table[i - 1, b + group, k] - warp_costs[i] > most:
                        most, to_b, to_k = table[i - 1, b + group, k] - warp_costs[i], b + group, k
                    if table[i - 1, b, k + group] - key_cost > most:
                        most, to_b, to_k = table[i - 1, b, k + group] - key_cost, b, k + group
                skipped = pause_costs[i]
                for group in range(b - 1 if skipped < INFINITY else 0, 0, -1):
                    skipped += skip_costs[i + group - 1]
                    if table[i - 1, group, k] - skipped > most:
                        most, to_b, to_k = table[i - 1, group, k] - skipped, group, k
    return score
