# The least cost in each byte lane, and the first column that has it.

from libc.stdint cimport uint8_t

from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group


cdef struct Best:
    octets cost
    # The column's two bytes. A piece of a song is never longer.
    octets low
    octets high


cdef inline Best nothing_yet() noexcept nogil:
    cdef Best best
    best.cost, best.low, best.high = repeat(255), repeat(0), repeat(0)
    return best


cdef inline void offer(Best* best, octets cost, Py_ssize_t column) noexcept nogil:
    cdef octet_mask kept = at_most(best.cost, cost)
    best.cost = least(best.cost, cost)
    best.low = pick(kept, best.low, repeat(<uint8_t>column))
    best.high = pick(kept, best.high, repeat(<uint8_t>(column >> 8)))


cdef inline void store_best(Group group, Best best) noexcept nogil:
    """Score minus the cost and, if the job asks for it, give the column."""
    cdef uint8_t low[64]
    cdef uint8_t high[64]
    cdef int lane
    store_negated(group.scores, best.cost)
    if group.end_columns != NULL:
        store_octets(low, best.low)
        store_octets(high, best.high)
        for lane in range(BYTE_LANES):
            group.end_columns[lane] = low[lane] + 256 * high[lane]
