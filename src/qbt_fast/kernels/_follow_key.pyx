"""Segment a hum into a song's notes while tracking its key and tempo, one song per lane.

Cell (row, column) is the best path on which note `column` begins at boundary `row` of the hum.
"""

from libc.stdint cimport int32_t

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *

# Step MISSED_NOTE + k sings a note over the last k rows.
cdef enum:
    START, EXTRA_SOUND, MISSED_NOTE

cdef enum:
    PITCH, SECONDS, REST, PHRASE_BOUNDARY

cdef enum:
    SPAN_WORK = 8


cdef struct Span:
    float pitch
    float seconds
    float pitch_weight
    float timing_weight
    float cost


cdef struct Boundary:
    float lead
    float tail
    float extra
    float onset
    float repeat
    float breath


cdef struct Lattice:
    const Span* spans
    const int32_t* sources
    const int32_t* firsts
    const Boundary* boundaries
    Py_ssize_t rows


cdef struct Costs:
    float start
    float phrase_start
    float phrase_end
    float overrun
    float miss
    float miss_seconds
    float miss_repeat
    float pitch_noise
    float leap_noise
    float pitch_spread
    float key_noise
    float key_caution
    float key_drift
    float leap_drift
    float pause_drift
    float longest
    float overlong
    float onset_noise
    float length_noise
    float rest_noise
    float excess_noise
    float timing_spread
    float tempo
    float tempo_doubt
    float tempo_drift
    float tempo_caution


# What a column's cells share.
cdef struct Note:
    floats pitch
    floats seconds
    floats leap
    floats repeated
    floats pitch_noise
    floats timing_noise
    floats key_drift
    floats start
    floats end
    floats lead_share
    floats tail_share


# A path's cost and its Kalman state. `tempo` is sung seconds per written second.
cdef struct Path:
    floats cost
    floats pitch
    floats key_variance
    floats tempo
    floats tempo_variance
    floats missed_seconds
    floats step


# A path, and what it expects of the note that begins here.
cdef struct Cell:
    floats entry
    floats pitch_precision
    floats seconds
    floats timing_precision
    Path path


cdef inline floats clip(floats value, float low, float high) noexcept nogil:
    return minimum(maximum(value, splat(low)), splat(high))


cdef inline Note read_note(
    const float* planes, Py_ssize_t width, const Note* before, const Costs* costs
) noexcept nogil:
    cdef Note note
    cdef floats zero = splat(0), one = splat(1), seconds = load(planes + SECONDS * width)
    cdef floats phrase = load(planes + PHRASE_BOUNDARY * width), size, excess
    cdef mask first = less(phrase, zero)
    note.pitch = load(planes + PITCH * width)
    excess = clip(seconds - costs.longest, 0, 2)
    note.seconds = minimum(seconds, splat(costs.longest)) + excess * costs.overlong
    note.leap = note.pitch - before.pitch
    size = minimum(absolute(note.leap), splat(12))
    note.repeated = choose(less(size, splat(0.5)), one, zero)
    note.pitch_noise = size * costs.leap_noise + costs.pitch_noise
    note.timing_noise = (
        load(planes + REST * width) * costs.rest_noise + excess * costs.excess_noise
        + costs.onset_noise
    )
    note.key_drift = (
        size * costs.leap_drift + absolute(phrase) * costs.pause_drift + costs.key_drift
    )
    note.start = choose(first, zero, phrase * costs.phrase_start + costs.start)
    note.end = maximum(phrase, zero) * costs.phrase_end
    note.lead_share = choose(first, splat(costs.overrun), one)
    note.tail_share = choose(less(zero, seconds), one, splat(costs.overrun))
    return note


cdef inline Path best_span(
    const Lattice* lattice,
    Py_ssize_t row,
    const Cell* cells,
    const Note* sung,
    const Note* following,
    const Costs* costs,
    bint tracing,
) noexcept nogil:
    """The best span to end the note `sung` at `row`, with the key and tempo updated by it."""
    cdef floats zero = splat(0), one = splat(1), sharp = zero, late = zero, weight = zero
    cdef floats pitch_error, timing_error, trial, noise, gain, expected, variance
    cdef Path path = Path(splat(1e9), zero, one, one, one, zero, zero)
    cdef const Span* span
    cdef const Cell* cell
    cdef mask better
    cdef Py_ssize_t k

    for k in range(lattice.firsts[row], lattice.firsts[row + 1]):
        span, cell = &lattice.spans[k], &cells[lattice.sources[k]]
        pitch_error = splat(span.pitch) - cell.path.pitch
        timing_error = splat(span.seconds) - cell.seconds
        # A float's bits are nearly its logarithm; the span's numbers hold the scale and offset.
        trial = (cell.entry + span.cost) + (
            bit_pattern(one + pitch_error * pitch_error * cell.pitch_precision) * span.pitch_weight
            + bit_pattern(one + timing_error * timing_error * cell.timing_precision)
            * span.timing_weight
        )
        better = less(trial, path.cost)
        path.cost = minimum(trial, path.cost)
        path.pitch = choose(better, cell.path.pitch, path.pitch)
        path.key_variance = choose(better, cell.path.key_variance, path.key_variance)
        path.tempo = choose(better, cell.path.tempo, path.tempo)
        path.tempo_variance = choose(better, cell.path.tempo_variance, path.tempo_variance)
        sharp = choose(better, pitch_error, sharp)
        late = choose(better, timing_error, late)
        weight = choose(better, splat(span.pitch_weight), weight)
        if tracing:
            path.step = choose(better, splat(MISSED_NOTE + row - lattice.sources[k]), path.step)

    # Two robust Kalman updates: the observation noise grows with the squared innovation.
    variance = weight * splat(8388608) * path.key_variance
    noise = sharp * sharp * costs.key_caution / (path.key_variance + costs.pitch_noise)
    noise = noise + costs.key_noise
    gain = one / (variance + noise)
    path.pitch = path.pitch + sharp * variance * gain + following.leap
    path.key_variance = path.key_variance * noise * gain + following.key_drift

    expected = path.tempo * sung.seconds
    variance = expected * expected * path.tempo_variance
    noise = expected * expected * costs.length_noise + sung.timing_noise
    noise = noise + noise * late * late * costs.tempo_caution / (variance + noise)
    gain = path.tempo_variance / (variance + noise)
    path.tempo = clip(path.tempo + path.tempo * expected * late * gain, 0.3, 3.3)
    path.tempo_variance = noise * gain + costs.tempo_drift
    return path


cdef inline Path cheaper(Path path, Path rival, floats cost, int step, bint tracing) noexcept nogil:
    """`path`, or `rival` in the lanes where that is cheaper at `cost`."""
    cdef mask better = less(cost, path.cost)
    return Path(
        minimum(cost, path.cost),
        choose(better, rival.pitch, path.pitch),
        choose(better, rival.key_variance, path.key_variance),
        choose(better, rival.tempo, path.tempo),
        choose(better, rival.tempo_variance, path.tempo_variance),
        choose(better, rival.missed_seconds, path.missed_seconds),
        choose(better, splat(step), path.step) if tracing else path.step,
    )


cdef inline void expect(
    Cell* cell,
    Path path,
    const Boundary* boundary,
    const Note* before,
    const Note* note,
    const Costs* costs,
) noexcept nogil:
    cdef floats one = splat(1), seconds = path.tempo * note.seconds
    cdef floats timing = (
        seconds * seconds * (path.tempo_variance + costs.length_noise) + note.timing_noise
    )
    cdef floats pitch = path.key_variance + note.pitch_noise
    cell.path = path
    cell.seconds = seconds + path.missed_seconds
    cell.timing_precision = one / timing
    cell.pitch_precision = one / pitch
    cell.entry = (
        path.cost + boundary.onset
        + note.repeated * boundary.repeat
        + minimum(before.seconds, one) * boundary.breath
        + rough_log2(timing * splat(50)) * costs.timing_spread
        + rough_log2(minimum(pitch, splat(4))) * costs.pitch_spread
    )


cdef inline int follow_group(
    Lattice lattice, Costs costs, Job job, Group group, Cell* old, bint tracing
) except -1 nogil:
    """Fill the tables of LANES songs a column at a time, keeping two columns."""
    cdef Py_ssize_t rows = lattice.rows, row, column
    cdef Cell* new = old + rows
    cdef floats zero = splat(0), never = splat(1e9), length = load_ints(group.lengths)
    cdef floats best = never, best_row = zero, best_column = zero, least, least_row, cost
    cdef Path fresh = Path(
        never, zero, splat(1e5), splat(costs.tempo), splat(costs.tempo_doubt), zero, zero
    )
    cdef Path path, rival
    cdef Note note, before
    cdef const Boundary* boundary
    cdef mask better

    before.pitch, before.seconds = load(group.values), zero
    for column in range(group.longest):
        spend(job, SPAN_WORK * lattice.firsts[rows])
        note = read_note(group.values + column * group.stride, group.width, &before, &costs)
        least, least_row = never, zero
        for row in range(rows):
            boundary, path = &lattice.boundaries[row], fresh
            if column:
                path = best_span(&lattice, row, old, &before, &note, &costs, tracing)
                rival = old[row].path
                rival.pitch, rival.missed_seconds = rival.pitch + note.leap, old[row].seconds
                cost = (
                    rival.cost + costs.miss + note.repeated * costs.miss_repeat
                    + minimum(rival.missed_seconds, splat(1)) * costs.miss_seconds
                )
                path = cheaper(path, rival, cost, MISSED_NOTE, tracing)
            if row:
                rival = new[row - 1].path
                path = cheaper(path, rival, rival.cost + boundary.extra, EXTRA_SOUND, tracing)

            cost = path.cost + note.tail_share * boundary.tail
            if tracing:
                least_row = choose(less(cost, least), splat(row), least_row)
            least = minimum(cost, least)

            path = cheaper(path, fresh, note.start + note.lead_share * boundary.lead, START, tracing)
            expect(&new[row], path, boundary, &before, &note, &costs)
            if tracing:
                store_bytes(&group.steps[(column * rows + row) * group.width], path.step)

        least = least + note.end
        better = both(less(least, best), less(splat(column), length))
        best = choose(better, least, best)
        if tracing:
            best_row = choose(better, least_row, best_row)
            best_column = choose(better, splat(column), best_column)
        before, old, new = note, new, old

    store(group.scores, zero - best)
    if tracing:
        store_ints(group.end_rows, best_row)
        store_ints(group.end_columns, best_column)
    return 0


def follow(
    const float[:, ::1] spans,
    const int32_t[::1] sources,
    const int32_t[::1] firsts,
    const float[:, ::1] boundaries,
    Costs costs,
    Job job not None,
):
    """Spans ``firsts[row]`` up to ``firsts[row + 1]`` end at `row` and begin at their `sources`."""
    cdef Py_ssize_t number
    cdef Lattice lattice = Lattice(
        <const Span*>&spans[0, 0], &sources[0], &firsts[0],
        <const Boundary*>&boundaries[0, 0], boundaries.shape[0],
    )
    cdef Cell* cells = <Cell*>job.scratch(2 * lattice.rows * sizeof(Cell))
    with nogil:
        for number in range(job.lanes // LANES):
            if job.tracing:
                follow_group(lattice, costs, job, job.group(number, LANES), cells, True)
            else:
                follow_group(lattice, costs, job, job.group(number, LANES), cells, False)
