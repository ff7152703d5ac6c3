"""An upper bound on Smith-Waterman scores, one song per byte lane."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job


cdef struct Row:
    octets lowest
    octet_table lower_gains
    octet_table upper_gains
    octets cell


cdef struct BoundCosts:
    uint8_t bias
    uint8_t gap
    float unit


cdef inline octets bound_group(
    Row* table, Py_ssize_t rows, BoundCosts costs, Group group
) noexcept nogil:
    cdef octets zero = repeat(0), last = repeat(15), best = zero
    cdef octets bias = repeat(costs.bias), gap = repeat(costs.gap)
    cdef octets song, level, gain, diagonal, left, above, peak
    cdef Py_ssize_t row, column

    for row in range(rows):
        table[row].cell = zero
    for column in range(group.longest):
        song = load_octets(group.codes + column * group.stride)
        diagonal = above = peak = zero
        for row in range(rows):
            level = minus(song, table[row].lowest)
            gain = greatest(
                look_up(table[row].lower_gains, least(level, last)),
                look_up(table[row].upper_gains, least(minus(level, last), last)),
            )
            left = table[row].cell
            above = greatest(
                minus_floored(plus_capped(diagonal, gain), bias),
                minus_floored(greatest(left, above), gap),
            )
            table[row].cell = above
            peak = greatest(peak, above)
            diagonal = left
        if column >= group.shortest:
            peak = minus_floored(peak, past_end(group.lengths, column))
        best = greatest(best, peak)
    return best


def bound_ratios(
    const uint8_t[::1] lowest,
    const uint8_t[:, :, ::1] gains,
    BoundCosts costs,
    Job job not None,
):
    """Align quantised ratios, in steps of `unit`. A lane that overflows scores infinity.

    In row `r`, the level ``lowest[r] + 15 * t + k`` gains ``gains[r, t, k] - bias``. Any level
    outside these 30 gains ``-bias``: the last entry of both tables must be 0.
    """
    cdef Py_ssize_t rows = lowest.shape[0], row, number, lane
    cdef uint8_t best[64]
    cdef Row* table = <Row*>job.scratch(rows * sizeof(Row))
    cdef Group group
    with nogil:
        for row in range(rows):
            table[row].lowest = repeat(lowest[row])
            table[row].lower_gains = load_table(&gains[row, 0, 0])
            table[row].upper_gains = load_table(&gains[row, 1, 0])
        for number in range(job.lanes // BYTE_LANES):
            group = job.group(number, BYTE_LANES)
            store_octets(best, bound_group(table, rows, costs, group))
            for lane in range(BYTE_LANES):
                group.scores[lane] = (
                    best[lane] * costs.unit if best[lane] < 255 - costs.bias else INFINITY
                )
