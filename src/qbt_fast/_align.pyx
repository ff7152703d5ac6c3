"""Smith-Waterman local alignment, one song per lane."""

from libc.math cimport INFINITY

from qbt_fast.kernels._bit_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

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


cdef inline int align_group(
    const float[:, ::1] query, Costs costs, Job job, Group group, floats* previous, bint tracing
) except -1 nogil:
    """Fill the tables of LANES songs a column at a time, keeping one column."""
    cdef Py_ssize_t rows = query.shape[0], row, column
    cdef floats zero = splat(0), gap = splat(costs.gap), length = load_ints(group.lengths)
    cdef floats best = zero, best_row = zero, best_column = zero
    cdef floats song, second, diagonal, left, above, substituted, cell, peak, peak_row, step
    cdef mask better

    for row in range(rows):
        previous[row] = zero
    for column in range(group.longest):
        spend(job, rows)
        song = load(group.values + column * group.stride)
        if Costs is RatioCosts:
            second = splat(1) / song
        else:
            second = load(group.values + column * group.stride + group.width)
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
                store_bytes(&group.steps[(column * rows + row) * group.width], step)
                peak_row = choose(less(peak, cell), splat(row), peak_row)
            peak = maximum(peak, cell)
            previous[row] = above = cell
            diagonal = left
        better = both(less(best, peak), less(splat(column), length))
        best = choose(better, peak, best)
        if tracing:
            best_row = choose(better, peak_row, best_row)
            best_column = choose(better, splat(column), best_column)

    store(group.scores, best)
    if tracing:
        store_ints(group.end_rows, best_row)
        store_ints(group.end_columns, best_column)
    return 0


cdef inline floats ratio_cell(
    const RatioCosts* costs,
    const float* query,
    floats ratio,
    floats inverse,
    floats diagonal,
    floats gapped,
) noexcept nogil:
    """As in `align_group`, where a pair's score falls to 0 at the threshold."""
    cdef floats excess = higher(inverse * query[0], ratio * query[1]) - costs.threshold
    cdef floats substituted = diagonal - negative_or(excess, splat(-costs.mismatch))
    return higher(higher(substituted, splat(0)), gapped - costs.gap)


cdef inline floats ratio_at(Group group, Py_ssize_t column, floats length) noexcept nogil:
    """Past a song's end, a ratio that matches nothing."""
    cdef floats ratio = load(group.values + min(column, group.longest - 1) * group.stride)
    return choose(less(splat(column), length), ratio, splat(INFINITY))


cdef inline int scan_ratios(
    const float[:, ::1] query, RatioCosts costs, Job job, Group group, floats* previous
) except -1 nogil:
    """The scores of `align_group`, to the bit. Two columns at once hide each other's waits."""
    cdef Py_ssize_t rows = query.shape[0], row, pair
    cdef floats zero = splat(0), length = load_ints(group.lengths), best = zero
    cdef floats first, second, first_inverse, second_inverse
    cdef floats diagonal, left, cell, gapped, first_above, second_above

    for row in range(rows):
        previous[row] = zero
    for pair in range((group.longest + 1) // 2):
        spend(job, 2 * rows)
        first, second = ratio_at(group, 2 * pair, length), ratio_at(group, 2 * pair + 1, length)
        first_inverse, second_inverse = splat(1) / first, splat(1) / second
        diagonal = first_above = second_above = zero
        for row in range(rows):
            left = previous[row]
            cell = ratio_cell(
                &costs, &query[row, 0], first, first_inverse, diagonal, higher(left, first_above)
            )
            # All cells of both columns but the very last pass through here.
            gapped = higher(cell, second_above)
            best = higher(best, gapped)
            second_above = ratio_cell(
                &costs, &query[row, 0], second, second_inverse, first_above, gapped
            )
            previous[row], first_above, diagonal = second_above, cell, left
        best = higher(best, second_above)
    store(group.scores, best)
    return 0


cdef align(const float[:, ::1] query, Costs costs, Job job):
    cdef floats* previous = <floats*>job.scratch(query.shape[0] * sizeof(floats))
    cdef Py_ssize_t number
    with nogil:
        for number in range(job.lanes // LANES):
            if Costs is RatioCosts:
                if costs.threshold == costs.match + <float>1 and not job.tracing:
                    scan_ratios(query, costs, job, job.group(number, LANES), previous)
                    continue
            if job.tracing:
                align_group(query, costs, job, job.group(number, LANES), previous, True)
            else:
                align_group(query, costs, job, job.group(number, LANES), previous, False)


def align_ratios(query, RatioCosts costs, Job job not None):
    """Align interval ratios. A row of `query` is a ratio and its inverse."""
    align[RatioCosts](query, costs, job)


def align_intervals(query, IntervalCosts costs, Job job not None):
    """Align pairs of a pitch interval and a duration interval."""
    align[IntervalCosts](query, costs, job)


def align_scaled(query, ScaledCosts costs, Job job not None):
    """Align pairs of a pitch interval and the beats that scale its score."""
    align[ScaledCosts](query, costs, job)
