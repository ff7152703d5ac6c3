"""Smith-Waterman local alignment, one song per lane."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from qbt_fast._lanes cimport *

cdef enum:
    NOTHING, SUBSTITUTE, SKIP_QUERY, SKIP_SONG

#: Rows and columns that each step advances.
MOVES = ((0, 0), (1, 1), (1, 0), (0, 1))


cdef struct RatioCosts:
    float match
    float threshold
    float mismatch
    float gap


cdef inline floats ratio_score(floats ratio, const RatioCosts* costs) noexcept nogil:
    return choose(
        less(ratio, splat(costs.threshold)), splat(costs.match + 1) - ratio, splat(costs.mismatch)
    )


cdef inline void align_group(
    const float[:, ::1] query,
    RatioCosts costs,
    const float[:, :, ::1] values,
    Py_ssize_t first,
    Py_ssize_t lane,
    const int32_t* lengths,
    floats* previous,
    float* scores,
    bint tracing,
    int32_t* end_rows,
    int32_t* end_columns,
    uint8_t* steps,
) noexcept nogil:
    """Fill the tables of LANES songs a column at a time, keeping one column."""
    cdef Py_ssize_t rows = query.shape[0], width = values.shape[2], row, column
    cdef floats zero = splat(0), gap = splat(costs.gap), length = load_ints(lengths)
    cdef floats best = zero, best_row = zero, best_column = zero
    cdef floats song, inverse, diagonal, left, above, substituted, cell, peak, peak_row, step
    cdef mask better

    for row in range(rows):
        previous[row] = zero
    for column in range(longest(lengths)):
        song = load(&values[first + column, 0, lane])
        inverse = splat(1) / song
        diagonal = above = peak = peak_row = zero
        for row in range(rows):
            left = previous[row]
            substituted = diagonal + ratio_score(
                maximum(inverse * query[row, 0], song * query[row, 1]), &costs
            )
            # The cell above comes last: it is the only operand that the loop must wait for.
            cell = maximum(maximum(maximum(substituted, zero), left - gap), above - gap)
            if tracing:
                step = choose(less(above, left), splat(SKIP_SONG), splat(SKIP_QUERY))
                step = choose(less(substituted, cell), step, splat(SUBSTITUTE))
                step = choose(less(zero, cell), step, splat(NOTHING))
                store_bytes(&steps[(column * rows + row) * width], step)
                peak_row = choose(less(peak, cell), splat(row), peak_row)
            peak = maximum(peak, cell)
            previous[row] = above = cell
            diagonal = left
        better = both(less(best, peak), less(splat(column), length))
        best = choose(better, peak, best)
        if tracing:
            best_row = choose(better, peak_row, best_row)
            best_column = choose(better, splat(column), best_column)

    store(scores, best)
    if tracing:
        store_ints(end_rows, best_row)
        store_ints(end_columns, best_column)


def align_ratios(
    const float[:, ::1] query,
    RatioCosts costs,
    const float[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
    int32_t[:, ::1] ends,
    uint8_t[:, :, ::1] steps,
):
    """Align interval ratios. A row of `query` is a ratio and its inverse."""
    cdef Py_ssize_t width = values.shape[2], group, song, first, lane
    cdef bint tracing = steps is not None
    cdef floats* previous = <floats*>allocate(query.shape[0] * sizeof(floats))
    with nogil:
        for group in range(lengths.shape[0] // LANES):
            song = group * LANES
            first, lane = starts[song // width], song % width
            if tracing:
                align_group(
                    query, costs, values, first, lane, &lengths[song], previous, &scores[song],
                    True, &ends[0, song], &ends[1, song], &steps[first, 0, lane],
                )
            else:
                align_group(
                    query, costs, values, first, lane, &lengths[song], previous, &scores[song],
                    False, NULL, NULL, NULL,
                )
    release(previous)
