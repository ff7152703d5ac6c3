"""Dynamic time warping of tapped intervals against a song's opening, one song per lane."""

from libc.math cimport INFINITY

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

cdef enum:
    ONE_TO_ONE, TWO_NOTES, TWO_TAPS

#: Rows and columns that each step advances.
MOVES = ((1, 1), (1, 2), (2, 1))


cdef struct Costs:
    float total
    float lost_note
    float gained_note
    int length_slack


cdef inline floats nearest_integer(floats positive) noexcept nogil:
    # At 2**23 a float has no fraction bits left, so the sum rounds.
    return positive + splat(8388608) - splat(8388608)


cdef inline int warp_prefix(
    const float[::1] query,
    const Costs* costs,
    Job job,
    Group group,
    Py_ssize_t columns,
    floats length,
    floats* table,
    bint tracing,
    floats* result,
) except -1 nogil:
    """The distance to each lane's first `length` intervals, scaled to the query's total."""
    cdef Py_ssize_t rows = query.shape[0], width = group.width, margin = -1, row, column
    cdef const float* song = group.values
    # Each column has two cells of margin above it; the lower one holds the origin at first.
    cdef floats* two_back = table + 2
    cdef floats* one_back = two_back + rows + 2
    cdef floats* current = one_back + rows + 2
    cdef floats never = splat(INFINITY), distance = never, duration = splat(0)
    cdef floats lost_note = splat(costs.lost_note), gained_note = splat(costs.gained_note)
    cdef floats note = splat(0), notes, tap, earlier_tap, single, merged, split, step

    for column in range(columns):
        duration += choose(less(splat(column), length), load(&song[column * width]), splat(0))
    for row in range(3 * (rows + 2)):
        table[row] = never
    one_back[margin] = splat(0)
    for column in range(columns):
        spend(job, rows)
        notes = note
        note = nearest_integer(load(&song[column * width]) * costs.total / duration)
        notes += note
        tap = splat(0)
        for row in range(rows):
            earlier_tap, tap = tap, splat(query[row])
            single = one_back[row - 1] + absolute(tap - note)
            merged = two_back[row - 1] + absolute(notes - tap) + lost_note
            split = one_back[row - 2] + absolute(earlier_tap + tap - note) + gained_note
            current[row] = minimum(single, minimum(merged, split))
            if tracing:
                step = choose(less(split, merged), splat(TWO_TAPS), splat(TWO_NOTES))
                step = choose(less(current[row], single), step, splat(ONE_TO_ONE))
                store_bytes(&group.steps[(column * rows + row) * width], step)
        distance = choose(less(splat(column), length), current[rows - 1], distance)
        two_back[margin] = never
        two_back, one_back, current = one_back, current, two_back
    result[0] = distance
    return 0


def warp_intervals(const float[::1] query, Costs costs, Job job not None):
    """Score minus the least distance to the song's openings of about the query's length."""
    cdef Py_ssize_t rows = query.shape[0], number, count, columns
    cdef floats length, distance, best, best_length
    cdef floats* table = <floats*>job.scratch(3 * (rows + 2) * sizeof(floats))
    cdef Group group
    with nogil:
        for number in range(job.lanes // LANES):
            group = job.group(number, LANES)
            best, best_length, columns = splat(INFINITY), splat(0), 0
            for count in range(max(rows - costs.length_slack, 1), rows + costs.length_slack + 1):
                length = minimum(splat(count), load_ints(group.lengths))
                columns = min(count, group.longest)
                warp_prefix(query, &costs, job, group, columns, length, table, False, &distance)
                best_length = choose(less(distance, best), length, best_length)
                best = minimum(distance, best)
            store(group.scores, splat(0) - best)
            if job.tracing:
                warp_prefix(query, &costs, job, group, columns, best_length, table, True, &distance)
                store_ints(group.end_rows, splat(rows - 1))
                store_ints(group.end_columns, best_length - splat(1))
