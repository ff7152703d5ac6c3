"""The prefilter of `tempo-following`: a simpler recurrence in 8 bits, one song per byte lane.

Row `i` and column `j` are intervals, as levels on a logarithmic scale. A cell holds its best
path's cost, and its tempo as the difference in level plus `SAME_TEMPO`.
"""

from libc.stdint cimport uint8_t

from qbt_fast.kernels._best_column cimport *
from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job

cdef enum:
    SAME_TEMPO = 128
    # Paths begin in the first rows only, and end in the last unless their song is over.
    EDGE_ROWS = 4
    MARGIN = 2


cdef struct Costs:
    uint8_t extra_tap
    uint8_t missed_note
    uint8_t short_level
    uint8_t skipped_first_tap
    uint8_t skipped_last_tap
    uint8_t tap_past_the_end


cdef struct Row:
    octets one_interval
    octets two_intervals
    octet_table error_costs


cdef struct Cell:
    octets cost
    octets tempo


cdef struct Column:
    octets one_interval
    octets two_intervals
    octets missed_cost
    octets extra_cost


cdef inline Cell cell_of(octets cost, octets tempo) noexcept nogil:
    cdef Cell cell
    cell.cost, cell.tempo = cost, tempo
    return cell


cdef inline octets cost_of(octet_table costs, octets observed, octets expected) noexcept nogil:
    return look_up(costs, least(magnitude(minus(observed, expected)), repeat(15)))


cdef inline Cell cheaper(Cell first, Cell second) noexcept nogil:
    return cell_of(
        least(first.cost, second.cost),
        pick(at_most(first.cost, second.cost), first.tempo, second.tempo),
    )


cdef inline Cell best_step(
    const Row* row, Column column, const Cell* one_back, const Cell* two_back, bint settled
) noexcept nogil:
    """The cell after the best of three steps. The origins point two rows above it."""
    cdef Cell plain = one_back[1], missed = two_back[1], extra = one_back[0]
    cdef octets observed = minus(row.one_interval, column.one_interval)
    plain.cost = plus_capped(plain.cost, cost_of(row.error_costs, observed, plain.tempo))
    # The tempo moves half way to what was seen, and later a quarter. `midpoint` rounds up.
    observed = midpoint(plain.tempo, observed)
    plain.tempo = midpoint(plain.tempo, minus(observed, repeat(1))) if settled else observed
    # The rarer steps pay their error as it is, which is close enough and spares a table.
    missed.cost = plus_capped(
        plus_capped(missed.cost, column.missed_cost),
        magnitude(minus(minus(row.one_interval, column.two_intervals), missed.tempo)),
    )
    extra.cost = plus_capped(
        plus_capped(extra.cost, column.extra_cost),
        magnitude(minus(minus(row.two_intervals, column.one_interval), extra.tempo)),
    )
    return cheaper(plain, cheaper(missed, extra))


cdef inline octets best_ending(
    const Cell* cells, Py_ssize_t first, Py_ssize_t rows, octet_table tempo_costs, uint8_t per_tap
) noexcept nogil:
    cdef octets best = repeat(255), prior
    cdef Py_ssize_t row
    for row in range(first, rows):
        prior = cost_of(tempo_costs, cells[row].tempo, repeat(SAME_TEMPO))
        best = least(plus_capped(best, repeat(per_tap)), plus_capped(cells[row].cost, prior))
    return best


cdef inline Best prefilter_group(
    const Row* query,
    Py_ssize_t rows,
    octet_table tempo_costs,
    Costs costs,
    Group group,
    octets late_entry,
    Cell* table,
) noexcept nogil:
    cdef Py_ssize_t edge = min(rows, <Py_ssize_t>EDGE_ROWS), row, column
    cdef Cell* two_back = table
    cdef Cell* one_back = two_back + rows + MARGIN
    cdef Cell* current = one_back + rows + MARGIN
    cdef Column note
    cdef Best best = nothing_yet()
    cdef octets entry = repeat(0)
    cdef octets shorter, discount, start, ending, early, going_on
    cdef Cell* cells

    note.one_interval, note.extra_cost = repeat(0), repeat(costs.extra_tap)
    for row in range(3 * (rows + MARGIN)):
        table[row] = cell_of(repeat(255), repeat(SAME_TEMPO))
    for column in range(group.longest):
        shorter = note.one_interval
        note.one_interval = load_octets(group.codes + column * group.stride)
        note.two_intervals = load_octets(group.codes + column * group.stride + group.width)
        # A short note is missed more easily, down to half the cost.
        shorter = minus_floored(repeat(costs.short_level), least(shorter, note.one_interval))
        discount = least(midpoint(shorter, repeat(0)), repeat(costs.missed_note // 2))
        note.missed_cost = minus(repeat(costs.missed_note), discount)
        cells, start = current + MARGIN, entry
        for row in range(edge):
            cells[row] = cheaper(
                best_step(&query[row], note, &one_back[row], &two_back[row], False),
                cell_of(start, minus(query[row].one_interval, note.one_interval)),
            )
            start = plus_capped(start, repeat(costs.skipped_first_tap))
        for row in range(edge, rows):
            cells[row] = best_step(&query[row], note, &one_back[row], &two_back[row], True)

        ending = best_ending(cells, rows - edge, rows, tempo_costs, costs.skipped_last_tap)
        if column + 1 >= group.shortest:
            early = best_ending(cells, 0, rows, tempo_costs, costs.tap_past_the_end)
            going_on = minus(repeat(255), past_end(group.lengths, column + 1))
            ending = least(ending, greatest(early, going_on))
            ending = greatest(ending, past_end(group.lengths, column))
        offer(&best, ending, column)
        entry = late_entry
        two_back, one_back, current = one_back, current, two_back
    return best


def prefilter(
    const uint8_t[:, ::1] levels,
    const uint8_t[:, ::1] error_costs,
    const uint8_t[::1] tempo_costs,
    const uint8_t[::1] entry_costs,
    Costs costs,
    Job job not None,
):
    """Score minus the cost of the best path, which stops growing at 255.

    A query's row and a song's column each hold the level of one interval, and of that together
    with the one before. `entry_costs[n]` is the cost of a late start in a song of length `n`.
    """
    cdef Py_ssize_t rows = levels.shape[0], row, number, lane
    cdef uint8_t lanes[64]
    cdef Row* query = <Row*>job.scratch(rows * sizeof(Row))
    cdef Cell* table = <Cell*>job.scratch(3 * (rows + MARGIN) * sizeof(Cell))
    cdef Group group
    with nogil:
        for row in range(rows):
            query[row].one_interval = repeat(levels[row, 0] + SAME_TEMPO)
            query[row].two_intervals = repeat(levels[row, 1] + SAME_TEMPO)
            query[row].error_costs = load_table(&error_costs[row, 0])
        for number in range(job.lanes // BYTE_LANES):
            group = job.group(number, BYTE_LANES)
            for lane in range(BYTE_LANES):
                lanes[lane] = entry_costs[min(group.lengths[lane], entry_costs.shape[0] - 1)]
            store_best(group, prefilter_group(
                query, rows, load_table(&tempo_costs[0]), costs, group, load_octets(lanes), table
            ))
