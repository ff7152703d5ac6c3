"""Dynamic time warping, one song per lane."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from qbt_fast._lanes cimport *

cdef enum:
    ONE_TO_ONE, TWO_NOTES, TWO_TAPS

#: Rows and columns that each step of `warp_intervals` advances.
INTERVAL_MOVES = ((1, 1), (1, 2), (2, 1))


cdef struct IntervalCosts:
    float total
    float lost_note
    float gained_note
    int length_slack


cdef inline floats nearest_integer(floats positive) noexcept nogil:
    # At 2**23 a float has no fraction bits left, so the sum rounds.
    return positive + splat(8388608) - splat(8388608)


cdef inline floats warp_prefix(
    const float[::1] query,
    const IntervalCosts* costs,
    const float* song,
    Py_ssize_t width,
    Py_ssize_t columns,
    floats length,
    floats* table,
    bint tracing,
    uint8_t* steps,
) noexcept nogil:
    """The distance to each lane's first `length` intervals, scaled to the query's total."""
    cdef Py_ssize_t rows = query.shape[0], margin = -1, row, column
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
                store_bytes(&steps[(column * rows + row) * width], step)
        distance = choose(less(splat(column), length), current[rows - 1], distance)
        two_back[margin] = never
        two_back, one_back, current = one_back, current, two_back
    return distance


def warp_intervals(
    const float[::1] query,
    IntervalCosts costs,
    const float[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
    int32_t[:, ::1] ends,
    uint8_t[:, :, ::1] steps,
):
    """Score minus the least distance to the song's openings of about the query's length."""
    cdef Py_ssize_t width = values.shape[2], rows = query.shape[0]
    cdef Py_ssize_t group, song, first, lane, most, count
    cdef bint tracing = steps is not None
    cdef floats length, distance, best, best_length
    cdef floats* table = <floats*>allocate(3 * (rows + 2) * sizeof(floats))
    with nogil:
        for group in range(lengths.shape[0] // LANES):
            song = group * LANES
            first, lane, most = starts[song // width], song % width, longest(&lengths[song])
            best, best_length = splat(INFINITY), splat(0)
            for count in range(max(rows - costs.length_slack, 1), rows + costs.length_slack + 1):
                length = minimum(splat(count), load_ints(&lengths[song]))
                distance = warp_prefix(
                    query, &costs, &values[first, 0, lane], width, min(count, most), length,
                    table, False, NULL,
                )
                best_length = choose(less(distance, best), length, best_length)
                best = minimum(distance, best)
            store(&scores[song], splat(0) - best)
            if tracing:
                warp_prefix(
                    query, &costs, &values[first, 0, lane], width,
                    min(rows + costs.length_slack, most), best_length,
                    table, True, &steps[first, 0, lane],
                )
                store_ints(&ends[0, song], splat(rows - 1))
                store_ints(&ends[1, song], best_length - splat(1))
    release(table)
