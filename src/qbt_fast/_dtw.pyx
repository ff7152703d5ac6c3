"""Dynamic time warping, one song per lane.

`warp_pitches` is Wang et al.'s DTW and LADTW over pitch frames. `warp_intervals` is Chen and
Jang's three-step DTW over inter-onset intervals.
"""

from libc.math cimport INFINITY

from qbt_fast.kernels._bit_lanes cimport higher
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


# A tapped interval and that with the one before, and each plus half the cost of its uneven step.
cdef struct Tap:
    float one
    float two
    float one_lost
    float two_gained
    float so_far


cdef inline int warp_prefix(
    const Tap* taps,
    Py_ssize_t rows,
    const IntervalCosts* costs,
    Job job,
    Group group,
    Py_ssize_t columns,
    floats length,
    floats duration,
    floats* table,
    bint whole,
    bint tracing,
    floats* result,
) except -1 nogil:
    """The distance to each lane's first `length` intervals, scaled to the query's total.

    As |a - b| = 2 max(a, b) - a - b, and every path takes in each interval once, a path may sum
    the maxima alone. That saves a third of the work, and is exact if the costs are `whole`.
    """
    cdef Py_ssize_t width = group.width, row, column, first, stop
    cdef Py_ssize_t shortest = 0 if tracing else min(group.shortest, columns)
    # A column has two cells of margin above it, the lower at first the origin, and three below.
    cdef floats* two_back = table + 2
    cdef floats* one_back = two_back + rows + 5
    cdef floats* current = one_back + rows + 5
    cdef floats zero = splat(0), never = splat(INFINITY), distance = never, note = zero
    cdef floats lost_note = splat(costs.lost_note), gained_note = splat(costs.gained_note)
    cdef floats notes, notes_lost, note_gained, single, merged, split, step, ending, diagonal, above
    cdef floats taken = splat(taps[rows - 1].so_far), total = splat(costs.total)

    spend(job, rows * columns)
    for row in range(-2, 3):
        two_back[row] = one_back[row] = never
    row = -1
    one_back[row] = zero
    for column in range(columns):
        notes = note
        note = nearest_integer(load(&group.values[column * width]) * total / duration)
        notes += note
        taken += note
        notes_lost, note_gained = notes + lost_note * splat(0.5), note + gained_note * splat(0.5)
        # Only a third of the cells lie on a path, whose slope is from 1/2 to 2, to some lane's end.
        first = min(max(column >> 1, rows - 1 - 2 * (columns - 1 - column)), rows)
        stop = max(min(2 * column + 2, rows - (max(shortest - column, 0) >> 1)), first)
        diagonal = one_back[first - 2]
        for row in range(first, stop):
            above, diagonal = diagonal, one_back[row - 1]
            if whole:
                single = diagonal + higher(splat(taps[row].one), note)
                merged = two_back[row - 1] + higher(splat(taps[row].one_lost), notes_lost)
                split = above + higher(splat(taps[row].two_gained), note_gained)
            else:
                single = diagonal + absolute(splat(taps[row].one) - note)
                merged = two_back[row - 1] + absolute(notes - taps[row].one) + lost_note
                split = above + absolute(splat(taps[row].two) - note) + gained_note
            current[row] = minimum(single, minimum(merged, split))
            if tracing:
                step = choose(less(split, merged), splat(TWO_TAPS), splat(TWO_NOTES))
                step = choose(less(current[row], single), step, splat(ONE_TO_ONE))
                store_bytes(&group.steps[(column * rows + row) * width], step)
        current[first - 2] = current[first - 1] = never
        current[stop] = current[stop + 1] = current[stop + 2] = never
        if column + 1 >= shortest:
            ending = current[rows - 1] if stop == rows else never
            ending = ending + ending - taken if whole else ending
            distance = choose(less(splat(column), length), ending, distance)
        two_back, one_back, current = one_back, current, two_back
    result[0] = distance
    return 0


def warp_intervals(const float[::1] query, IntervalCosts costs, Job job not None):
    """Jang's three-step DTW. Scores minus the least distance to a song's first intervals.

    `query` is inter-onset intervals scaled to `costs.total` and rounded. Prefixes of the song
    within `costs.length_slack` of the query's length are tried.
    """
    cdef Py_ssize_t rows = query.shape[0], row, number, count, columns, summed
    cdef floats lengths, length, duration, distance, best, best_length, best_duration
    cdef floats* table = <floats*>job.scratch(3 * (rows + 5) * sizeof(floats))
    cdef Tap* taps = <Tap*>job.scratch(rows * sizeof(Tap))
    cdef bint whole = all(
        [cost % 1 == 0 and cost * rows < 2**21 for cost in (costs.lost_note, costs.gained_note)]
    )
    cdef mask better
    cdef Group group
    with nogil:
        for row in range(rows):
            taps[row].one, taps[row].two = query[row], query[row] + (query[row - 1] if row else 0)
            taps[row].so_far = query[row] + (taps[row - 1].so_far if row else 0)
            taps[row].one_lost = taps[row].one + costs.lost_note / 2
            taps[row].two_gained = taps[row].two + costs.gained_note / 2
        for number in range(job.lanes // LANES):
            group = job.group(number, LANES)
            lengths, columns, summed = load_ints(group.lengths), 0, 0
            best, best_length = splat(INFINITY), splat(0)
            duration, best_duration = splat(0), splat(1)
            for count in range(max(rows - costs.length_slack, 1), rows + costs.length_slack + 1):
                length, columns = minimum(splat(count), lengths), min(count, group.longest)
                while summed < columns:
                    duration += choose(
                        less(splat(summed), lengths), load(&group.values[summed * group.width]),
                        splat(0),
                    )
                    summed += 1
                if whole:
                    warp_prefix(
                        taps, rows, &costs, job, group, columns, length, duration, table,
                        True, False, &distance,
                    )
                else:
                    warp_prefix(
                        taps, rows, &costs, job, group, columns, length, duration, table,
                        False, False, &distance,
                    )
                better = less(distance, best)
                best_length = choose(better, length, best_length)
                best_duration = choose(better, duration, best_duration)
                best = minimum(distance, best)
                if columns == group.longest:
                    break
            store(group.scores, splat(0) - best)
            if job.tracing:
                warp_prefix(
                    taps, rows, &costs, job, group, columns, best_length, best_duration, table,
                    False, True, &distance,
                )
                store_ints(group.end_rows, splat(rows - 1))
                store_ints(group.end_columns, best_length - splat(1))
