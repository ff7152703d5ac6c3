"""Dynamic time warping, one song per lane.

`warp_pitches` is Wang et al.'s DTW and LADTW over pitch frames. `warp_intervals` is Chen and
Jang's three-step DTW over inter-onset intervals.
"""

from libc.math cimport INFINITY

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

cdef enum:
    NOTHING, DIAGONAL, SKIP_SONG, SKIP_QUERY

#: Rows and columns that each step of `warp_pitches` advances.
PITCH_MOVES = ((0, 0), (1, 1), (1, 2), (2, 1))


cdef struct PitchCosts:
    bint local
    float reward
    float skip_reward
    float key_step
    float key_margin


cdef inline int warp_in_key(
    const float[::1] query,
    const PitchCosts* costs,
    bint local,
    Job job,
    Group group,
    floats key,
    floats* table,
    bint tracing,
    floats* result,
) except -1 nogil:
    """The similarity to each lane's song, lowered by `key`. Unless `local`, minus the distance."""
    cdef Py_ssize_t rows = query.shape[0], width = group.width, row, column
    # Each column has a cell of margin above it. A new one is written, upward, over the older.
    cdef floats* two_back = table + 1
    cdef floats* one_back = two_back + rows + 1
    cdef floats zero = splat(0), never = splat(-INFINITY)
    cdef floats best = never, best_row = zero, best_column = zero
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
    for column in range(group.longest):
        spend(job, rows)
        pitch = load(group.values + column * group.stride) - key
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
                store_bytes(&group.steps[(column * rows + row) * width], step)
            if local:
                peak = maximum(peak, cell)
                cell = maximum(cell, zero)
            two_back[row] = cell
        cell = (reward if local else zero) - absolute(pitch - query[0])
        if tracing:
            step = choose(less(zero, cell), splat(DIAGONAL), zero) if local else splat(DIAGONAL)
            store_bytes(&group.steps[column * rows * width], step)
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
        better = both(less(best, peak), less(splat(column), load_ints(group.lengths)))
        best = choose(better, peak, best)
        if tracing:
            best_row = choose(better, peak_row, best_row)
            best_column = choose(better, splat(column), best_column)
        two_back, one_back = one_back, two_back

    result[0] = best
    if tracing:
        store_ints(group.end_rows, best_row)
        store_ints(group.end_columns, best_column)
    return 0


def warp_pitches(const float[::1] query, PitchCosts costs, Job job not None):
    """Warp pitch frames in each key from 0 to a song's highest, with a margin on either side.

    A song's planes are the pitch and that highest key.
    """
    cdef Py_ssize_t number, lane, tried
    cdef float highest
    cdef floats key, limit, score, best, best_key
    cdef mask better
    cdef floats* table = <floats*>job.scratch(2 * (query.shape[0] + 1) * sizeof(floats))
    cdef Group group
    with nogil:
        for number in range(job.lanes // LANES):
            group, highest = job.group(number, LANES), 0
            for lane in range(LANES):
                highest = max(highest, group.values[group.width + lane])
            limit = load(group.values + group.width) + splat(costs.key_margin + costs.key_step / 2)
            best, best_key = splat(-INFINITY), splat(0)
            for tried in range(<int>((highest + 2 * costs.key_margin) / costs.key_step + 1.5)):
                key = splat(tried * costs.key_step - costs.key_margin)
                if costs.local:
                    warp_in_key(query, &costs, True, job, group, key, table, False, &score)
                else:
                    warp_in_key(query, &costs, False, job, group, key, table, False, &score)
                better = both(less(best, score), less(key, limit))
                best, best_key = choose(better, score, best), choose(better, key, best_key)
            store(group.scores, best)
            if job.tracing:
                warp_in_key(query, &costs, costs.local, job, group, best_key, table, True, &score)


cdef enum:
    ONE_TO_ONE, TWO_NOTES, TWO_TAPS

#: The same for `warp_intervals`.
INTERVAL_MOVES = ((1, 1), (1, 2), (2, 1))


cdef struct IntervalCosts:
    float total
    float lost_note
    float gained_note
    int length_slack


cdef inline floats nearest_integer(floats positive) noexcept nogil:
    # At 2**23 a float has no fraction bits left, so the sum rounds.
    return positive + splat(8388608) - splat(8388608)


cdef inline int warp_prefix(
    const float[::1] query,
    const IntervalCosts* costs,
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


def warp_intervals(const float[::1] query, IntervalCosts costs, Job job not None):
    """Jang's three-step DTW. Scores minus the least distance to a song's first intervals.

    `query` is inter-onset intervals scaled to `costs.total`. Prefixes of the song within
    `costs.length_slack` of the query's length are tried.
    """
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
