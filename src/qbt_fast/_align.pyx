"""Smith-Waterman local alignment and n-gram counting, one song per lane."""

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


cdef struct IntervalCosts:
    float reward
    float pitch_weight
    float duration_weight
    float gap


cdef struct ScaledCosts:
    float fixed_reward
    float scaled_reward
    float gap


# The recurrence is compiled once for each way of scoring a pair.
ctypedef fused Costs:
    RatioCosts
    IntervalCosts
    ScaledCosts


cdef inline floats pair_score(
    const Costs* costs, const float* query, floats first, floats second
) noexcept nogil:
    """The score of pairing a row of the query with a song's two values in one column."""
    cdef floats ratio
    if Costs is RatioCosts:
        ratio = maximum(second * query[0], first * query[1])
        return choose(
            less(ratio, splat(costs.threshold)),
            splat(costs.match + 1) - ratio,
            splat(costs.mismatch),
        )
    elif Costs is IntervalCosts:
        return (
            splat(costs.reward)
            - absolute(first - query[0]) * costs.pitch_weight
            - absolute(second - query[1]) * costs.duration_weight
        )
    else:
        return splat(costs.fixed_reward) + minimum(second, splat(query[1])) * (
            splat(costs.scaled_reward) - absolute(first - query[0])
        )


cdef inline void align_group(
    const float[:, ::1] query,
    Costs costs,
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
    cdef floats song, second, diagonal, left, above, substituted, cell, peak, peak_row, step
    cdef mask better

    for row in range(rows):
        previous[row] = zero
    for column in range(longest(lengths)):
        song = load(&values[first + column, 0, lane])
        if Costs is RatioCosts:
            second = splat(1) / song
        else:
            second = load(&values[first + column, 1, lane])
        diagonal = above = peak = peak_row = zero
        for row in range(rows):
            left = previous[row]
            substituted = diagonal + pair_score(&costs, &query[row, 0], song, second)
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


cdef align(
    const float[:, ::1] query,
    Costs costs,
    const float[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
    int32_t[:, ::1] ends,
    uint8_t[:, :, ::1] steps,
):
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


def align_ratios(query, RatioCosts costs, values, starts, lengths, scores, ends, steps):
    """Align interval ratios. A row of `query` is a ratio and its inverse."""
    align[RatioCosts](query, costs, values, starts, lengths, scores, ends, steps)


def align_intervals(query, IntervalCosts costs, values, starts, lengths, scores, ends, steps):
    """Align pairs of a pitch interval and a duration interval."""
    align[IntervalCosts](query, costs, values, starts, lengths, scores, ends, steps)


def align_scaled(query, ScaledCosts costs, values, starts, lengths, scores, ends, steps):
    """Align pairs of a pitch interval and the beats that scale its score."""
    align[ScaledCosts](query, costs, values, starts, lengths, scores, ends, steps)


def count_shared(
    const float[::1] grams,
    int window,
    const float[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
):
    """Score the most of the query's distinct `grams` that lie within `window` columns."""
    cdef Py_ssize_t width = values.shape[2], rows = grams.shape[0]
    cdef Py_ssize_t group, song, first, lane, row, column
    cdef floats zero = splat(0), one = splat(1), gram, count, best, here, expiry
    cdef floats* expires = <floats*>allocate(rows * sizeof(floats))
    with nogil:
        for group in range(lengths.shape[0] // LANES):
            song = group * LANES
            first, lane, best = starts[song // width], song % width, zero
            for row in range(rows):
                expires[row] = zero
            for column in range(longest(&lengths[song])):
                gram = load(&values[first + column, 0, lane])
                here, expiry, count = splat(column), splat(column + window), zero
                for row in range(rows):
                    expires[row] = choose(
                        less(absolute(gram - grams[row]), one), expiry, expires[row]
                    )
                    count += choose(less(here, expires[row]), one, zero)
                best = choose(less(here, load_ints(&lengths[song])), maximum(best, count), best)
            store(&scores[song], best)
    release(expires)
