"""An upper bound on Smith-Waterman scores, one song per byte lane."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from qbt_fast._byte_lanes cimport *
from qbt_fast._lanes cimport allocate, release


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
    Row* table,
    Py_ssize_t rows,
    BoundCosts costs,
    const uint8_t* songs,
    Py_ssize_t width,
    const int32_t* lengths,
) noexcept nogil:
    cdef octets zero = repeat(0), last = repeat(15), best = zero
    cdef octets bias = repeat(costs.bias), gap = repeat(costs.gap)
    cdef octets song, level, gain, diagonal, left, above, peak
    cdef Py_ssize_t row, column, fewest, most

    fewest, most = length_range(lengths)
    for row in range(rows):
        table[row].cell = zero
    for column in range(most):
        song = load_octets(&songs[column * width])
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
        if column >= fewest:
            peak = minus_floored(peak, past_end(lengths, column))
        best = greatest(best, peak)
    return best


def bound_ratios(
    const uint8_t[::1] lowest,
    const uint8_t[:, :, ::1] gains,
    BoundCosts costs,
    const uint8_t[:, :, ::1] values,
    const int64_t[::1] starts,
    const int32_t[::1] lengths,
    float[::1] scores,
):
    """Align quantised ratios, in steps of `unit`. A lane that overflows scores infinity.

    In row `r`, the level ``lowest[r] + 15 * t + k`` gains ``gains[r, t, k] - bias``. Any level
    outside these 30 gains ``-bias``: the last entry of both tables must be 0.
    """
    cdef Py_ssize_t width = values.shape[2], rows = lowest.shape[0], row, group, song, lane
    cdef uint8_t best[64]
    cdef Row* table = <Row*>allocate(rows * sizeof(Row))
    with nogil:
        for row in range(rows):
            table[row].lowest = repeat(lowest[row])
            table[row].lower_gains = load_table(&gains[row, 0, 0])
            table[row].upper_gains = load_table(&gains[row, 1, 0])
        for group in range(lengths.shape[0] // BYTE_LANES):
            song = group * BYTE_LANES
            store_octets(best, bound_group(
                table, rows, costs, &values[starts[song // width], 0, song % width], width,
                &lengths[song],
            ))
            for lane in range(BYTE_LANES):
                scores[song + lane] = (
                    best[lane] * costs.unit if best[lane] < 255 - costs.bias else INFINITY
                )
    release(table)
