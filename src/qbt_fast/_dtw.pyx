"""Dynamic time warping, one song per lane."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from qbt_fast._lanes cimport *

cdef enum:
    ONE_TO_ONE, TWO_NOTES, TWO_TAPS

#: Rows and columns that each step of `warp_intervals` advances.
INTERVAL_MOVES = ((1, 1), (1, 2), (2, 1))

cdef enum:
    NOTHING, DIAGONAL, SKIP_SONG, SKIP_QUERY

#: The same for `warp_pitches`.
PITCH_MOVES = ((0, 0), (1, 1), (1, 2), (2, 1))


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


cdef struct PitchCosts:
    bint local
    float reward
    float skip_reward
    float key_step
    float key_margin


cdef inline floats warp_in_key(
    const float[::1] query,
    const PitchCosts* costs,
    bint local,
    const float* song,
    Py_ssize_t width,
    const int32_t* lengths,
    floats key,
    floats* table,
    bint tracing,
    floats* end,
    uint8_t* steps,
) noexcept nogil:
    """The similarity to each lane's song, lowered by `key`. Unless `local`, minus the distance."""
    cdef Py_ssize_t rows = query.shape[0], row, column
    # Each column has a cell of margin above it. A new one is written, upward, over the older.
    cdef floats* two_back = table + 1
    cdef floats* one_back = two_back + rows + 1
    cdef floats zero = splat(0), never = splat(-INFINITY), best = never
    cdef floats reward = splat(costs.reward), skip_reward = splat(costs.skip_reward)
    cdef floats pitch, diagonal, higher, skipped, cell, peak, peak_row, step
    cdef mask better

    for row in range(2 * (rows + 1)):
        table[row] = never
    if local:
        # Any row may start a path in the first column, by a diagonal step and no other.
        skip_reward = never
        for row in range(rows):
            one_back[row] = zero
    for column in range(longest(lengths)):
        pitch = load(&song[2 * column * width]) - key
        peak, peak_row = never, splat(rows - 1)
        higher = one_back[rows - 2]
        for row in range(rows - 1, 0, -1):
            diagonal, higher = higher, one_back[row - 2]
            skipped = maximum(higher, two_back[row - 1])
            if local:
                diagonal, skipped = diagonal + reward, skipped + skip_reward
            cell = maximum(diagonal, skipped) - absolute(pitch - query[row])
            if tracing:
                step = choose(less(higher, two_back[row - 1]), splat(SKIP_SONG), splat(SKIP_QUERY))
                step = choose(less(diagonal, skipped), step, splat(DIAGONAL))
                if local:
                    step = choose(less(zero, cell), step, splat(NOTHING))
                    peak_row = choose(less(peak, cell), splat(row), peak_row)
                store_bytes(&steps[(column * rows + row) * width], step)
            if local:
                peak = maximum(peak, cell)
                cell = maximum(cell, zero)
            two_back[row] = cell
        cell = (reward if local else zero) - absolute(pitch - query[0])
        if tracing:
            step = choose(less(zero, cell), splat(DIAGONAL), zero) if local else splat(DIAGONAL)
            store_bytes(&steps[column * rows * width], step)
        if local:
            two_back[0] = maximum(cell, zero)
            peak_row = choose(less(peak, cell), zero, peak_row)
            peak = maximum(peak, two_back[0])
            if column == 0:
                skip_reward = splat(costs.skip_reward)
                for row in range(rows):
                    one_back[row] = never
        else:
            two_back[0] = cell
            peak = two_back[rows - 1]
        better = both(less(best, peak), less(splat(column), load_ints(lengths)))
        best = choose(better, peak, best)
        if tracing:
            end[0] = choose(better, peak_row, end[0])
            end[1] = choose(better, splat(column), end[1])
        two_back, one_back = one_back, two_back
    return best


def warp_pitches(
    const float[::1] query,
    PitchCosts costs,
    const float[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
    int32_t[:, ::1] ends,
    uint8_t[:, :, ::1] steps,
):
    """Warp pitch frames in each key from 0 to a song's highest, with a margin on either side.

    The planes of `values` are the pitch and that highest key.
    """
    cdef Py_ssize_t width = values.shape[2], group, song, first, lane, each, tried
    cdef bint tracing = steps is not None
    cdef float key, highest
    cdef const float* frames
    cdef floats limit, score, best, best_key
    cdef floats end[2]
    cdef mask better
    cdef floats* table = <floats*>allocate(2 * (query.shape[0] + 1) * sizeof(floats))
    with nogil:
        for group in range(lengths.shape[0] // LANES):
            song = group * LANES
            first, lane = starts[song // width], song % width
            frames, highest = &values[first, 0, lane], 0
            for each in range(LANES):
                highest = max(highest, frames[width + each])
            limit = load(&frames[width]) + splat(costs.key_margin + costs.key_step / 2)
            best, best_key = splat(-INFINITY), splat(0)
            for tried in range(<int>((highest + 2 * costs.key_margin) / costs.key_step + 1.5)):
                key = tried * costs.key_step - costs.key_margin
                if costs.local:
                    score = warp_in_key(
                        query, &costs, True, frames, width, &lengths[song], splat(key), table,
                        False, NULL, NULL,
                    )
                else:
                    score = warp_in_key(
                        query, &costs, False, frames, width, &lengths[song], splat(key), table,
                        False, NULL, NULL,
                    )
                better = both(less(best, score), less(splat(key), limit))
                best, best_key = choose(better, score, best), choose(better, splat(key), best_key)
            store(&scores[song], best)
            if tracing:
                end[0] = end[1] = splat(0)
                warp_in_key(
                    query, &costs, costs.local, frames, width, &lengths[song], best_key, table,
                    True, end, &steps[first, 0, lane],
                )
                store_ints(&ends[0, song], end[0])
                store_ints(&ends[1, song], end[1])
    release(table)
