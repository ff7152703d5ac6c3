"""Subsequence DTW between a melody and a salience map in 8 bits, with the keys in the lanes.

A frame's bins are laid out twice over, so one load gives a pitch's gain in every key. Sums start
in mid-range, lose each step's toll and stop at 0 and 255, which keeps the scores that matter in
range. No step reads its own row, and a tile of frames stays in the cache for all the steps.
"""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memcpy, memset

from qbt_fast.kernels._best_passages cimport *
from qbt_fast.kernels._byte_lanes cimport *

cdef enum:
    BINS = 24
    # The lanes of a frame: every key, and the first eight again.
    KEYS = 32
    ROW = 64
    TILE = 128
    # A step looks back over so many frames at most. A leap pays 1 for as many.
    REACH = 4

# The columns of a step, and its kinds.
cdef enum:
    EARLY, LATE, KIND, PENALTY, TOLL
cdef enum:
    NOTE, REST, LEAP


cdef inline void _advance(
    octets* row, Py_ssize_t frames, const int32_t* step, const uint8_t* early, const uint8_t* late,
    octets* carried, int kind,
) noexcept nogil:
    """One step over a tile, in place. `carried` has the frames before it, the latest first."""
    cdef octets one = carried[0], two = carried[1], three = carried[2], four = carried[3]
    cdef octets penalty = repeat(step[PENALTY]), toll = repeat(step[TOLL]), here, best
    cdef Py_ssize_t quartet, k, at
    for quartet in range(frames // REACH):
        for k in range(REACH):
            at = quartet * REACH + k
            here = row[at]
            if kind == LEAP:
                one = greatest(minus_floored(one, repeat(k == 0)), minus_floored(here, penalty))
                row[at] = greatest(here, one)
                continue
            best = greatest(one, three) if kind == NOTE else greatest(here, four)
            best = greatest(two, minus_floored(best, penalty))
            if kind == NOTE:
                best = plus_capped(
                    minus_floored(best, toll),
                    plus(load_octets(early + (at - 1) * ROW), load_octets(late + at * ROW)),
                )
            row[at], one, two, three, four = best, here, one, two, three
    carried[0], carried[1], carried[2], carried[3] = one, two, three, four


cdef inline void _lay_out(
    const uint8_t* gains, Py_ssize_t frames, uint16_t scale, uint8_t* rows
) noexcept nogil:
    """Scale some frames' gains, and repeat each frame's bins across a row."""
    cdef uint8_t scaled[(TILE + 2) * BINS]
    cdef Py_ssize_t at
    for at in range(frames * BINS):
        scaled[at] = <uint16_t>(gains[at] * scale + 128) >> 8
    for at in range(frames):
        memcpy(rows + at * ROW, scaled + at * BINS, KEYS)
        memcpy(rows + at * ROW + BINS, scaled + at * BINS, BINS)
        memcpy(rows + at * ROW + 2 * BINS, scaled + at * BINS, ROW - 2 * BINS)


cdef inline uint8_t _highest(const uint8_t* keys) noexcept nogil:
    cdef uint8_t highest = 0
    cdef int key
    for key in range(KEYS):
        highest = max(highest, keys[key])
    return highest


cdef uint8_t* _aligned(list keep, Py_ssize_t size) except NULL:
    cdef bytearray memory = bytearray(size + 2 * ROW)
    cdef char* start = memory
    keep.append(memory)
    return <uint8_t*>(start + (ROW - <size_t>start % ROW))


def scan_keys(
    const uint8_t[:, ::1] gains,
    const int64_t[::1] starts,
    int zero,
    const int32_t[:, ::1] steps,
    const int64_t[::1] readings,
    const int32_t[::1] scales,
    int start,
    int overhang,
    float[:, :, :, ::1] found,
):
    """Align each reading of a melody with each recording, in all 24 keys.

    `gains` (frames, 24) holds the recordings end to end. Outside them every gain is `zero`. Reading
    `r` is the `steps` from ``readings[r]`` to ``readings[r + 1]``, and it multiplies gains by
    ``scales[r] / 256``, which is under a half. The columns of a step are two bins (-1: `zero`),
    its kind, a penalty and a toll.

    - Kind 0 moves on by 2 frames, or by 1 or 3 at the penalty. It pays the toll, and then gains
      its first bin in the frame before and its second where it lands.
    - Kind 1 moves on by 2 frames, or by 0 or 4 at the penalty.
    - Kind 2 stays, or moves on by any number, at the penalty and 1 for every fourth frame passed.

    `found` is as for `scan_map`.
    """
    cdef Py_ssize_t song, frames, longest = 0, most_steps = steps.shape[0]
    for song in range(starts.shape[0] - 1):
        longest = max(longest, starts[song + 1] - starts[song])
    longest += overhang + REACH
    cdef Py_ssize_t groups = max(KEYS // BYTE_LANES, 1)
    cdef list memory = []
    cdef uint8_t* tile = _aligned(memory, (TILE + 1) * ROW) + ROW
    cdef uint8_t* silence = _aligned(memory, (TILE + 1) * ROW) + ROW
    cdef octets* row = <octets*>_aligned(memory, TILE * BYTE_LANES)
    cdef octets* history = <octets*>_aligned(memory, most_steps * REACH * groups * BYTE_LANES)
    cdef uint8_t* last = _aligned(memory, longest * KEYS)
    cdef int16_t* best = <int16_t*>_aligned(memory, 2 * longest)
    cdef Py_ssize_t reading, first, count, stored, ends, group, number, at, key
    cdef int level, nothing
    cdef const int32_t* step
    cdef const uint8_t* early
    cdef const uint8_t* late
    cdef octets* carried
    cdef float* passage
    with nogil:
        for reading in range(readings.shape[0] - 1):
            nothing = (zero * scales[reading] + 128) >> 8
            memset(silence - ROW, nothing, (TILE + 1) * ROW)
            for song in range(starts.shape[0] - 1):
                frames = starts[song + 1] - starts[song]
                ends, level = max(frames + overhang, 1), start
                for number in range(readings[reading], readings[reading + 1]):
                    step, count = &steps[number, 0], REACH * groups
                    memset(history + number * count, level * (step[KIND] != LEAP), count * BYTE_LANES)
                    if step[KIND] == NOTE:
                        level = min(max(level - step[TOLL], 0) + 2 * nothing, 255)
                memset(tile + (TILE - 1) * ROW, nothing, ROW)
                first = 0
                while first < ends:
                    count = min((ends - first + REACH - 1) // REACH * REACH, <Py_ssize_t>TILE)
                    stored = min(max(frames - first, 0), count)
                    memcpy(tile - ROW, tile + (TILE - 1) * ROW, ROW)
                    if stored:
                        _lay_out(&gains[starts[song] + first, 0], stored, scales[reading], tile)
                    memset(tile + stored * ROW, nothing, (count - stored) * ROW)
                    for group in range(groups):
                        memset(row, start, count * BYTE_LANES)
                        for number in range(readings[reading], readings[reading + 1]):
                            step = &steps[number, 0]
                            carried = history + (number * groups + group) * REACH
                            key = group * BYTE_LANES
                            early = silence if step[EARLY] < 0 else tile + step[EARLY] + key
                            late = silence if step[LATE] < 0 else tile + step[LATE] + key
                            if step[KIND] == NOTE:
                                _advance(row, count, step, early, late, carried, NOTE)
                            elif step[KIND] == REST:
                                _advance(row, count, step, early, late, carried, REST)
                            else:
                                _advance(row, count, step, early, late, carried, LEAP)
                        for at in range(count):
                            memcpy(
                                last + (first + at) * KEYS + group * BYTE_LANES, row + at,
                                min(BYTE_LANES, <int>KEYS),
                            )
                    for at in range(first, first + count):
                        best[at] = _highest(last + at * KEYS)
                    first += TILE
                summarise(best, ends, overhang, found.shape[2], &found[song, reading, 0, 0])
                for number in range(found.shape[2]):
                    passage, key = &found[song, reading, number, 0], 0
                    at = <Py_ssize_t>passage[END]
                    while last[at * KEYS + key] < passage[SCORE]:
                        key += 1
                    passage[KEY] = key
