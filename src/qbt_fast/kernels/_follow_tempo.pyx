"""Align taps with notes while each cell's best path tracks the tempo. One song per lane.

Row `i` is a tap and column `j` a note. docs/methods/tapping.md gives the recurrence.
"""

from libc.math cimport INFINITY, logf

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

#: The taps and notes that each step spans. The first starts a path.
MOVES = ((0, 0), (1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 2), (1, 4))

cdef enum:
    MOST_TAPS = 3
    MOST_NOTES = 4
    KEPT_COLUMNS = MOST_NOTES + 1
    CELL_WORK = 64

cdef enum:  # The planes of a song.
    INTERVAL, TYPICAL_LOG_INTERVAL, POSITION, NOTE_COUNT

cdef enum:  # The planes of a query, for each span of taps.
    SECONDS, LOG_SECONDS, VARIANCE, EVENNESS, QUERY_PLANES


cdef struct Costs:
    float long_interval
    float longest_interval
    float contrast
    float reference_interval
    float rebound
    float longest_lag
    float tail_weight
    float tail_freedom
    float spread_weight
    float reference_variance
    float extra_tap
    float missed_note
    float missed_long_note
    float evened_pair
    float short_interval
    float first_variance
    float drift_variance
    float tempo_weight
    float tempo_variance
    float late_entry
    float entry_per_length
    float start_handicap
    float skipped_first_tap
    float skipped_last_tap
    float second_round
    float prior_base
    float prior_growth


cdef struct Cell:
    floats cost
    # The parts of `cost` that come from where the path began, and from its tempo.
    floats entry_cost
    floats tempo_cost
    # The log of tapped seconds per song second, and its variance.
    floats tempo
    floats variance
    # Seconds by which the last tap was late.
    floats lag


cdef struct Span:  # The one to four intervals that end at a note.
    floats log_seconds
    floats noise_scale
    floats missed_cost
    # For two intervals: what it saves that they are long-short, if the taps are even.
    floats evened_discount


cdef struct Choice:
    Cell origin
    floats error
    floats noise
    floats step


cdef inline floats rough_logs(floats a, float times_a, floats b, float times_b) noexcept nogil:
    """A weighted sum of two natural logarithms as `rough_log2` has them, plus `log_excess`."""
    cdef float per_bit = 0.6931472 / 8388608
    return bit_pattern(a) * (times_a * per_bit) + bit_pattern(b) * (times_b * per_bit)


cdef inline float log_excess(float total_weight) noexcept nogil:
    """The exponent's bias, which callers fold into a constant of their own."""
    return 127 * 0.6931472 * total_weight


cdef inline floats fine_log(floats positive) noexcept nogil:
    """The natural logarithm to within 0.001."""
    cdef floats rough = rough_log2(positive), whole = splat(12582912)
    cdef floats part = rough - (rough - splat(0.5) + whole - whole)
    return splat(0.6931472) * (
        rough + part * (splat(1) - part) * (splat(0.4229) - splat(0.1592) * part)
    )


cdef inline floats clamp(floats value, float bound) noexcept nogil:
    return minimum(maximum(value, splat(-bound)), splat(bound))


cdef inline void consider(
    Choice* best,
    int step,
    int tap_count,
    int note_count,
    Cell** past,
    Py_ssize_t row,
    const float* tap_spans,
    const Span* note_spans,
    float offset,
    const Costs* costs,
    bint tracing,
) noexcept nogil:
    """Let one of `MOVES` replace `best` in the lanes where it is cheaper."""
    cdef const Cell* origin = &past[note_count][row - tap_count]
    cdef const float* taps = tap_spans + (tap_count - 1) * QUERY_PLANES
    cdef const Span* notes = note_spans + (note_count - 1)
    cdef float fixed_cost = offset + (tap_count - 1) * costs.extra_tap
    cdef floats error = splat(taps[LOG_SECONDS]) - notes.log_seconds - origin.tempo
    if step == 1:
        error += origin.lag * splat(costs.rebound / taps[SECONDS])
    cdef floats noise = notes.noise_scale * taps[VARIANCE]
    cdef floats spread = origin.variance + noise
    # Student's t, as a difference of logarithms so that it needs no division.
    cdef floats cost = origin.cost + (notes.missed_cost + fixed_cost) + rough_logs(
        spread * costs.tail_freedom + error * error, costs.tail_weight,
        spread, costs.spread_weight - costs.tail_weight,
    )
    if tap_count == 2 and note_count == 2:
        cost -= notes.evened_discount * taps[EVENNESS]
    cdef mask cheaper = less(cost, best.origin.cost)
    best.origin.cost = minimum(cost, best.origin.cost)
    best.origin.entry_cost = choose(cheaper, origin.entry_cost, best.origin.entry_cost)
    best.origin.tempo_cost = choose(cheaper, origin.tempo_cost, best.origin.tempo_cost)
    best.origin.tempo = choose(cheaper, origin.tempo, best.origin.tempo)
    best.origin.variance = choose(cheaper, origin.variance, best.origin.variance)
    best.error = choose(cheaper, error, best.error)
    best.noise = choose(cheaper, noise, best.noise)
    if tracing:
        best.step = choose(cheaper, splat(step), best.step)


cdef inline void advance(
    Cell* cell, const Choice* best, float seconds, const Costs* costs
) noexcept nogil:
    """A robust Kalman update of the tempo, whose prior cost is then computed anew."""
    cdef floats variance = best.origin.variance, one = splat(1)
    cdef floats spread = (variance + best.noise) * costs.tail_freedom
    cdef floats gain = variance * spread / (
        (variance + best.noise) * spread + best.noise * best.error * best.error
    )
    cell.tempo = best.origin.tempo + gain * best.error
    variance *= one - gain
    cell.variance = variance + costs.drift_variance
    cell.lag = clamp(best.error * (one - gain) * seconds, costs.longest_lag)
    variance += costs.tempo_variance
    cell.tempo_cost = rough_logs(
        variance + cell.tempo * cell.tempo, costs.tempo_weight, variance, 0.5 - costs.tempo_weight
    ) - splat(log_excess(0.5) + 0.5 * logf(costs.tempo_variance))
    cell.entry_cost = best.origin.entry_cost
    cell.cost = best.origin.cost - best.origin.tempo_cost + cell.tempo_cost


cdef inline void read_note(
    Span* spans,
    floats* intervals,
    floats* missed,
    floats interval,
    floats typical,
    const Costs* costs,
) noexcept nogil:
    """Push a note's interval onto those before it, and describe the spans that end on the note."""
    cdef int back
    cdef floats seconds = splat(0), missed_cost = splat(0), one = splat(1), dotted
    for back in range(MOST_NOTES - 1, 0, -1):
        intervals[back], missed[back] = intervals[back - 1], missed[back - 1]
    intervals[0] = minimum(interval, splat(costs.longest_interval))
    # The cost of missing the previous note, which lies between the last two intervals.
    missed[0] = (
        square_root(minimum(minimum(intervals[0], intervals[1]) / splat(costs.short_interval), one))
        * costs.missed_note
        + clamp(fine_log(intervals[0]) - typical, 1) * costs.missed_long_note
    )
    for back in range(MOST_NOTES):
        seconds += intervals[back]
        spans[back].log_seconds = (
            fine_log(seconds) * costs.contrast
            + splat((1 - costs.contrast) * logf(costs.reference_interval))
        )
        spans[back].noise_scale = maximum(seconds / splat(costs.long_interval), one)
        spans[back].missed_cost = missed_cost
        missed_cost += missed[back]
    # From a ratio of 1.5, where a pair is hardly dotted, to 2.5.
    dotted = minimum(maximum(intervals[1] / intervals[0] - splat(1.5), splat(0)), one)
    spans[1].evened_discount = dotted * (missed[0] + splat(costs.extra_tap - costs.evened_pair))


cdef inline int follow_group(
    const float[:, :, ::1] query, Costs costs, Job job, Group group, Cell* table, bint tracing
) except -1 nogil:
    cdef Py_ssize_t rows = query.shape[0], height = rows + MOST_TAPS, width = group.width
    cdef Py_ssize_t row, column, back
    cdef floats zero = splat(0), never = splat(INFINITY), length = load_ints(group.lengths)
    cdef floats best = never, best_row = zero, best_column = zero
    cdef floats position, count, going_round, entry_cost
    cdef floats ending, least, prior, least_row, misfit
    cdef floats intervals[MOST_NOTES]
    cdef floats missed[MOST_NOTES]
    cdef Span spans[MOST_NOTES]
    cdef Cell* past[KEPT_COLUMNS]
    cdef Choice choice
    cdef mask better
    cdef const float* note
    cdef const float* taps
    # Makes a faultless step with the reference variance cost nothing.
    cdef float offset = -(
        costs.tail_weight * logf(costs.tail_freedom)
        + costs.spread_weight * logf(costs.reference_variance)
        + log_excess(costs.spread_weight)
    )

    for row in range(KEPT_COLUMNS * height):
        table[row].cost, table[row].variance = never, splat(1)
        table[row].entry_cost = table[row].tempo_cost = table[row].tempo = table[row].lag = zero
    for back in range(MOST_NOTES):
        intervals[back], missed[back] = splat(1), zero
    for column in range(group.longest):
        spend(job, CELL_WORK * rows)
        for back in range(KEPT_COLUMNS):
            past[back] = table + (column + KEPT_COLUMNS - back) % KEPT_COLUMNS * height + MOST_TAPS
        note = group.values + column * group.stride
        read_note(
            spans, intervals, missed,
            load(note + INTERVAL * width), load(note + TYPICAL_LOG_INTERVAL * width), &costs,
        )
        position, count = load(note + POSITION * width), load(note + NOTE_COUNT * width)
        going_round = choose(
            less(absolute(position - count), splat(0.5)), splat(costs.second_round), zero
        )
        for back in range(MOST_NOTES):
            spans[back].missed_cost += going_round
        entry_cost = choose(
            less(zero, position), fine_log(count) * costs.entry_per_length + costs.late_entry, zero
        )
        least, prior, least_row = never, zero, zero
        for row in range(rows):
            # A new path has yet to pay for its tempo. The handicap, refunded in `advance`, keeps it
            # from ousting a path that already has.
            choice.origin.tempo_cost = splat(costs.start_handicap)
            choice.origin.cost = (
                entry_cost + splat(row * costs.skipped_first_tap + costs.start_handicap)
            )
            choice.origin.entry_cost = entry_cost
            choice.origin.variance = splat(costs.first_variance)
            choice.origin.tempo = choice.error = choice.step = zero
            choice.noise = splat(1e6)
            taps = &query[row, 0, 0]
            consider(&choice, 1, 1, 1, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 2, 1, 2, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 3, 2, 1, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 4, 1, 3, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 5, 3, 1, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 6, 2, 2, past, row, taps, spans, offset, &costs, tracing)
            consider(&choice, 7, 1, 4, past, row, taps, spans, offset, &costs, tracing)
            advance(&past[0][row], &choice, query[row, 0, SECONDS], &costs)

            ending = past[0][row].cost + splat((rows - 1 - row) * costs.skipped_last_tap)
            better = less(ending, least)
            least = minimum(ending, least)
            prior = choose(better, past[0][row].entry_cost + past[0][row].tempo_cost, prior)
            if tracing:
                least_row = choose(better, splat(row), least_row)
                store_bytes(&group.steps[(column * rows + row) * width], choice.step)
        # The worse the fit, the less it says, and the more the priors count.
        misfit = least - prior
        least = misfit + prior * (
            minimum(misfit / splat(rows), splat(costs.skipped_last_tap)) * costs.prior_growth
            + costs.prior_base
        )
        better = both(less(least, best), less(splat(column), length))
        best = choose(better, least, best)
        if tracing:
            best_row = choose(better, least_row, best_row)
            best_column = choose(better, splat(column), best_column)

    store(group.scores, splat((rows - 1) * costs.skipped_last_tap) - best)
    if tracing:
        store_ints(group.end_rows, best_row)
        store_ints(group.end_columns, best_column)
    return 0


def follow(const float[:, :, ::1] query, Costs costs, Job job not None):
    """Score what the best path saves over skipping every tap.

    ``query[i, k]`` describes the `k + 1` intervals that end at tap `i`.
    """
    cdef Py_ssize_t height = query.shape[0] + MOST_TAPS, number
    cdef Cell* table = <Cell*>job.scratch(KEPT_COLUMNS * height * sizeof(Cell))
    with nogil:
        for number in range(job.lanes // LANES):
            if job.tracing:
                follow_group(query, costs, job, job.group(number, LANES), table, True)
            else:
                follow_group(query, costs, job, job.group(number, LANES), table, False)
