"""The prefilter of `key-following`: a simpler recurrence in 8 bits, one song per byte lane.

Cell (row, column) is the best path on which note `column` begins at boundary `row` of the hum.
"""

from libc.stdint cimport int32_t, uint8_t

from qbt_fast.kernels._best_column cimport *
from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job

cdef enum:
    LEAP, LENGTH, PHRASE

# Rows of `tables`, indexed by a note's phrase-boundary strength (twice), length and leap.
cdef enum:
    START, END, MISS, REWARD

cdef enum:
    LEAD, TAIL, EXTRA, REPEAT, FIRST_PITCH, FIRST_LENGTH

# Lengths are raised by this in a cell, so that they do not wrap below zero.
cdef enum:
    LENGTH_ORIGIN = 96


cdef struct Span:
    octets pitch
    octets length


cdef struct Boundary:
    octets lead
    octets tail
    octets extra
    octets repeat
    octets first_pitch
    octets first_length


# A path's cost, and the pitch and logarithmic length that it expects next.
cdef struct Cell:
    octets cost
    octets pitch
    octets length


cdef struct Lattice:
    const Span* spans
    const uint8_t* span_costs
    const int32_t* sources
    const int32_t* firsts
    const Boundary* boundaries
    Py_ssize_t rows
    # Outside these rows a lead or a tail costs 255, and is not tried.
    Py_ssize_t last_start
    Py_ssize_t first_end


cdef inline Cell cell_of(octets cost, octets pitch, octets length) noexcept nogil:
    cdef Cell cell
    cell.cost, cell.pitch, cell.length = cost, pitch, length
    return cell


cdef inline octets cost_of(const uint8_t* table, octets index) noexcept nogil:
    return look_up(load_table(table), least(index, repeat(15)))


cdef inline Cell cheaper(Cell path, octets cost, octets pitch, octets length) noexcept nogil:
    cdef octet_mask better = at_most(cost, path.cost)
    return cell_of(
        least(cost, path.cost), pick(better, pitch, path.pitch), pick(better, length, path.length)
    )


cdef inline Cell best_span(
    const Lattice* lattice, Py_ssize_t row, const Cell* cells, octets rounding
) noexcept nogil:
    """The best span to end at `row`. The key moves half way to it, and the tempo a quarter."""
    cdef Cell path = cell_of(repeat(255), repeat(0), repeat(0))
    cdef octets pitch = repeat(0), length = repeat(0), cost
    cdef octet_mask better
    cdef const Span* span
    cdef const Cell* cell
    cdef Py_ssize_t k
    for k in range(lattice.firsts[row], lattice.firsts[row + 1]):
        span, cell = &lattice.spans[k], &cells[lattice.sources[k]]
        cost = plus_capped(cell.cost, plus_capped(
            cost_of(&lattice.span_costs[32 * k], magnitude(minus(span.pitch, cell.pitch))),
            cost_of(&lattice.span_costs[32 * k + 16], magnitude(minus(span.length, cell.length))),
        ))
        better = at_most(cost, path.cost)
        path = cheaper(path, cost, cell.pitch, cell.length)
        pitch, length = pick(better, span.pitch, pitch), pick(better, span.length, length)
    length = midpoint(minus(length, repeat(1)), path.length)
    return cell_of(
        path.cost,
        midpoint(minus(pitch, rounding), path.pitch),
        midpoint(minus(length, rounding), path.length),
    )


cdef inline Best follow_group(
    Lattice lattice, const uint8_t* tables, Group group, Cell* old
) noexcept nogil:
    cdef Py_ssize_t rows = lattice.rows, width = group.width, row, column
    cdef const uint8_t* values = group.codes
    cdef Cell* new = old + rows
    cdef octets never = repeat(255), origin = repeat(LENGTH_ORIGIN)
    cdef Best best = nothing_yet()
    cdef octets leap, length, last_length, phrase, start, miss, reward, stretch, rounding, lowest
    cdef octets repeated
    cdef const Boundary* boundary
    cdef Cell path, above

    for row in range(rows):
        old[row] = cell_of(never, never, never)
    length, phrase = load_octets(values + LENGTH * width), load_octets(values + PHRASE * width)
    for column in range(1, group.longest):
        values += group.stride
        last_length, start = length, cost_of(tables + 16 * START, phrase)
        miss = cost_of(tables + 16 * MISS, last_length)
        leap = load_octets(values + LEAP * width)
        length = load_octets(values + LENGTH * width)
        phrase = load_octets(values + PHRASE * width)
        reward = cost_of(tables + 16 * REWARD, magnitude(leap))
        repeated = pick(at_most(leap, repeat(0)), never, repeat(0))
        stretch, last_length = minus(length, last_length), plus(last_length, origin)
        # `midpoint` rounds up, which would add up to a drift; every other column rounds down.
        rounding = repeat(column & 1)
        lowest, above = never, cell_of(never, never, never)
        new[0] = above
        for row in range(1, rows):
            boundary = &lattice.boundaries[row]
            path = best_span(&lattice, row, old, rounding)
            path = cheaper(path, plus_capped(old[row].cost, miss), old[row].pitch, old[row].length)
            if row <= lattice.last_start:
                path = cheaper(
                    path, plus_capped(start, boundary.lead), boundary.first_pitch,
                    midpoint(boundary.first_length, last_length),
                )
            above = cheaper(
                path, plus_capped(above.cost, boundary.extra), above.pitch, above.length
            )
            if row >= lattice.first_end:
                lowest = least(lowest, plus_capped(above.cost, boundary.tail))
            new[row] = cell_of(
                minus_floored(plus_capped(above.cost, least(repeated, boundary.repeat)), reward),
                plus(above.pitch, leap),
                plus(above.length, stretch),
            )
        lowest = plus_capped(lowest, cost_of(tables + 16 * END, phrase))
        if column >= group.shortest:
            lowest = greatest(lowest, past_end(group.lengths, column))
        offer(&best, lowest, column)
        old, new = new, old
    return best


def prefilter(
    const uint8_t[:, ::1] spans,
    const uint8_t[:, :, ::1] span_costs,
    const int32_t[::1] sources,
    const int32_t[::1] firsts,
    const uint8_t[:, ::1] boundaries,
    const uint8_t[:, ::1] tables,
    Job job not None,
):
    """Score each lane by minus its least cost.

    `spans` is (spans, 2): pitch and length codes. `span_costs` is (spans, 2, 16): the cost of
    missing each by 0 to 15 or more.
    """
    cdef Py_ssize_t rows = boundaries.shape[0], count = spans.shape[0], k, number
    cdef Span* wide_spans = <Span*>job.scratch(count * sizeof(Span))
    cdef Boundary* wide_boundaries = <Boundary*>job.scratch(rows * sizeof(Boundary))
    cdef Cell* cells = <Cell*>job.scratch(2 * rows * sizeof(Cell))
    cdef Lattice lattice
    lattice.spans, lattice.span_costs = wide_spans, &span_costs[0, 0, 0]
    lattice.sources = &sources[0]
    lattice.firsts, lattice.boundaries, lattice.rows = &firsts[0], wide_boundaries, rows
    lattice.last_start, lattice.first_end = 0, rows
    cdef Group group
    with nogil:
        for k in range(count):
            wide_spans[k].pitch = repeat(spans[k, 0])
            wide_spans[k].length = repeat(spans[k, 1] + LENGTH_ORIGIN)
        for k in range(rows):
            wide_boundaries[k].lead = repeat(boundaries[k, LEAD])
            wide_boundaries[k].tail = repeat(boundaries[k, TAIL])
            wide_boundaries[k].extra = repeat(boundaries[k, EXTRA])
            wide_boundaries[k].repeat = repeat(boundaries[k, REPEAT])
            wide_boundaries[k].first_pitch = repeat(boundaries[k, FIRST_PITCH])
            wide_boundaries[k].first_length = repeat(boundaries[k, FIRST_LENGTH] + LENGTH_ORIGIN)
            if boundaries[k, LEAD] < 255:
                lattice.last_start = k
            if boundaries[k, TAIL] < 255:
                lattice.first_end = min(lattice.first_end, k)
        for number in range(job.lanes // BYTE_LANES):
            group = job.group(number, BYTE_LANES)
            store_best(group, follow_group(lattice, &tables[0, 0], group, cells))
