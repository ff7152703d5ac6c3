"""Subsequence DTW between a clip's salience map and note lines in 8 bits, a line to a lane.

The recurrence is that of `_salience_prefilter`, with the sides exchanged. A line is a pitch class
for each frame, and the clip is a table of their gains for each row.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from qbt_fast.kernels._best_column cimport *
from qbt_fast.kernels._byte_lanes cimport *
from qbt_fast.kernels._job cimport Group, Job, spend

cdef enum:
    CLASSES = 12
    # The class of a frame without a pitch, and of those outside a line.
    NO_PITCH = 12
    # The columns that one turn of the inner loop takes.
    TURN = 4


cdef struct Rules:
    uint8_t start
    int32_t keys
    int32_t frames_per_key


cdef inline void _advance(
    octets* row, const octets* classes, Py_ssize_t columns, const uint8_t* tables, uint8_t before,
    octets penalty, octets toll,
) noexcept nogil:
    """One step, in place. `before` is the sum at every column before the first."""
    cdef octet_table early = load_table(tables), late = load_table(tables + 16)
    cdef octets one = repeat(before), two = one, three = one, previous = repeat(NO_PITCH)
    cdef octets here, best, current
    cdef Py_ssize_t turn, k
    for turn in range((columns + TURN - 1) // TURN):
        for k in range(TURN):
            here, current = row[turn * TURN + k], classes[turn * TURN + k]
            best = minus_floored(greatest(two, minus_floored(greatest(one, three), penalty)), toll)
            row[turn * TURN + k] = plus_capped(
                best, plus(look_up(early, previous), look_up(late, current))
            )
            one, two, three, previous = here, one, two, current


cdef inline Py_ssize_t _choose_keys(
    Group group, const float* profile, Rules rules, uint8_t* keys
) noexcept nogil:
    """Fill rows of `keys` with each lane's likeliest first, and return how many rows are in use.

    A lane that needs fewer repeats its first.
    """
    cdef int32_t counts[16]
    cdef float fits[CLASSES]
    cdef Py_ssize_t lane, column, key, k, place, wanted
    for lane in range(BYTE_LANES):
        memset(counts, 0, sizeof(counts))
        for column in range(group.lengths[lane]):
            counts[group.codes[column * group.stride + lane] & 15] += 1
        for key in range(CLASSES):
            fits[key] = 0
        for k in range(CLASSES):
            for key in range(CLASSES):
                fits[key] += counts[k] * profile[k + key]
        wanted = rules.keys + group.lengths[lane] // rules.frames_per_key
        for key in range(CLASSES):
            place = 0
            for k in range(CLASSES):
                place += (fits[k] > fits[key]) | ((fits[k] == fits[key]) & (k < key))
            keys[place * BYTE_LANES + lane] = key
        for place in range(wanted, CLASSES):
            keys[place * BYTE_LANES + lane] = keys[lane]
    return min(rules.keys + group.longest // rules.frames_per_key, <Py_ssize_t>CLASSES)


cdef inline void _transpose(Group group, octets key, octets* classes) noexcept nogil:
    cdef Py_ssize_t column
    cdef octets own, moved
    for column in range(group.longest):
        own = least(load_octets(group.codes + column * group.stride), repeat(NO_PITCH))
        moved = plus(own, key)
        moved = least(moved, minus(moved, repeat(CLASSES)))
        classes[column] = pick(at_most(repeat(NO_PITCH), own), own, moved)


def scan_lines(
    const uint8_t[:, ::1] tables,
    const int64_t[::1] readings,
    const uint8_t[::1] tolls,
    const uint8_t[::1] penalties,
    const float[::1] profile,
    Rules rules,
    int32_t[:, :, ::1] found,
    Job job not None,
):
    """Write each lane's best sum, key and last column into `found` (readings, 3, lanes).

    A step has two rows of `tables` (rows, 16), which give the gain of each class, and one of the
    `tolls`. Reading `r` has the steps from ``readings[r]`` to ``readings[r + 1]``, and one of the
    `penalties`. `profile` (24) has each class's mean gain, twice over: a lane is tried in the
    `rules.keys` keys where its classes gain most, and in one more for every `frames_per_key`.
    """
    cdef Py_ssize_t number, longest = 0, count = readings.shape[0] - 1
    for number in range(job.lanes):
        longest = max(longest, job.lengths[number])
    cdef size_t size = (longest + TURN) * sizeof(octets)
    cdef octets* row = <octets*>job.scratch(size)
    cdef octets* classes = <octets*>job.scratch(size)
    cdef octets* outside = <octets*>job.scratch(size)
    cdef Best* bests = <Best*>job.scratch(count * sizeof(Best))
    cdef octets* winners = <octets*>job.scratch(count * sizeof(octets))
    cdef uint8_t keys[CLASSES * 64]
    cdef uint8_t lanes[4][64]
    cdef Py_ssize_t place, reading, step, column, lane
    cdef int before
    cdef octets key, earlier
    cdef Best best
    cdef Group group
    with nogil:
        for number in range(job.lanes // BYTE_LANES):
            group = job.group(number, BYTE_LANES)
            for column in range(group.shortest, group.longest):
                outside[column] = past_end(group.lengths, column)
            memset(outside, 0, group.shortest * sizeof(octets))
            for reading in range(count):
                bests[reading], winners[reading] = nothing_yet(), repeat(0)
            for place in range(_choose_keys(group, &profile[0], rules, keys)):
                key = load_octets(keys + place * BYTE_LANES)
                _transpose(group, key, classes)
                for reading in range(count):
                    before, best = rules.start, bests[reading]
                    memset(row, before, (group.longest + TURN) * sizeof(octets))
                    for step in range(readings[reading], readings[reading + 1]):
                        _advance(
                            row, classes, group.longest, &tables[2 * step, 0], before,
                            repeat(penalties[reading]), repeat(tolls[step]),
                        )
                        before = max(before - tolls[step], 0) + tables[2 * step, NO_PITCH]
                        before = min(before + tables[2 * step + 1, NO_PITCH], 255)
                    earlier = best.cost
                    for column in range(group.longest):
                        offer(&best, greatest(minus(repeat(255), row[column]), outside[column]), column)
                    bests[reading] = best
                    winners[reading] = pick(at_most(earlier, best.cost), winners[reading], key)
                spend(job, group.longest * readings[count])
            for reading in range(count):
                store_octets(lanes[0], bests[reading].cost)
                store_octets(lanes[1], winners[reading])
                store_octets(lanes[2], bests[reading].low)
                store_octets(lanes[3], bests[reading].high)
                for lane in range(BYTE_LANES):
                    column = number * BYTE_LANES + lane
                    found[reading, 0, column] = 255 - lanes[0][lane]
                    found[reading, 1, column] = lanes[1][lane]
                    found[reading, 2, column] = lanes[2][lane] + 256 * lanes[3][lane]
