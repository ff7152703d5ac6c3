"""Subsequence DTW between a melody and a salience map, with a song's frames in the lanes.

A query is a list of steps. A step moves on by one of three numbers of frames, the first and last
at a penalty, and collects two gains: one where it lands, and one some frames before. No step reads
its own row, so a whole row is one vector loop. A query may hang over either end of a song, where
it gains nothing.
"""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.string cimport memset

from qbt_fast.kernels._best_passages cimport *
from qbt_fast.kernels._short_lanes cimport *

cdef enum:
    # Frames before a row's start: the most that a step may move or look back.
    MARGIN = 256
    # Frames after its end, for a last partial vector.
    SLACK = 32

# The columns of a step.
cdef enum:
    EARLY, LATE, LAG, SHORT, USUAL, LONG, PENALTY


cdef inline void _advance(
    int16_t* row, Py_ssize_t frames, const int32_t* step, const int16_t* early, const int16_t* late
) noexcept nogil:
    """One step, in place: going backwards, every load is of the row before."""
    cdef const int16_t* shorter = row - step[SHORT]
    cdef const int16_t* usual = row - step[USUAL]
    cdef const int16_t* longer = row - step[LONG]
    cdef shorts penalty = repeat_short(-step[PENALTY]), gain, warped
    cdef Py_ssize_t at = (frames - 1) // SHORT_LANES * SHORT_LANES
    early -= step[LAG]
    while at >= 0:
        gain = add_shorts(load_shorts(early + at), load_shorts(late + at))
        warped = add_shorts(larger(load_shorts(shorter + at), load_shorts(longer + at)), penalty)
        store_shorts(row + at, add_shorts(gain, larger(load_shorts(usual + at), warped)))
        at -= SHORT_LANES


cdef inline void _collect(
    const int16_t* row, Py_ssize_t frames, int16_t key, int16_t* best, int16_t* whose
) noexcept nogil:
    """Take one key's last row into `best`, noting the key where it wins."""
    cdef Py_ssize_t at
    cdef int16_t new, old, owner
    for at in range((frames + SLACK - 1) // SLACK * SLACK):
        new, old, owner = row[at], best[at], whose[at]
        whose[at] = key if new > old else owner
        best[at] = max(new, old)


cdef inline void _summarise(
    int16_t* best, const int16_t* whose, Py_ssize_t frames, Py_ssize_t apart, Py_ssize_t passages,
    float* found,
) noexcept nogil:
    cdef Py_ssize_t passage
    summarise(best, frames, apart, passages, found)
    for passage in range(passages):
        found[passage * FOUND + KEY] = whose[<Py_ssize_t>found[passage * FOUND + END]]


cdef int16_t* _zeros(list keep, Py_ssize_t count) except NULL:
    cdef bytearray memory = bytearray(2 * count + 64)
    cdef char* start = memory
    keep.append(memory)
    return <int16_t*>(start + (64 - <size_t>start % 64))


cdef Py_ssize_t _room(const int64_t[::1] starts, Py_ssize_t overhang):
    """The length of a row that holds the longest song, in whole cache lines."""
    cdef Py_ssize_t song, longest = 0
    for song in range(starts.shape[0] - 1):
        longest = max(longest, starts[song + 1] - starts[song])
    return (MARGIN + longest + overhang + 2 * SLACK) // 32 * 32


def scan_map(
    const uint8_t[:, ::1] gains,
    const int64_t[::1] starts,
    int zero,
    const int32_t[:, ::1] steps,
    const int64_t[::1] readings,
    const int32_t[:, ::1] keys,
    int overhang,
    float[:, :, :, ::1] found,
):
    """Align each reading of a melody with each recording, in the best of its row of `keys`.

    `gains` (frames, bins) holds the recordings end to end, with `zero` added. Reading `r` is the
    `steps` from ``readings[r]`` to ``readings[r + 1]``, whose first two columns are bins, or -1
    for no gain; a key is added to them, modulo the bins. A reading may end up to `overhang` frames
    after a recording. `found` (recordings, readings, passages, 4) gets the best passages, whose
    ends lie over `overhang` apart: each one's score, key and last frame, and the mean over all
    frames of the best score that ends there. A passage too many scores -32768.
    """
    cdef Py_ssize_t bins = gains.shape[1], room = _room(starts, overhang)
    cdef list memory = []
    cdef int16_t* row = _zeros(memory, room) + MARGIN
    cdef int16_t* best = _zeros(memory, room)
    cdef int16_t* whose = _zeros(memory, room)
    cdef int16_t* by_bin = _zeros(memory, (bins + 1) * room) + MARGIN
    cdef Py_ssize_t song, frames, at, k, reading, key, number, early, late
    cdef const uint8_t* source
    cdef const int32_t* step
    with nogil:
        for song in range(starts.shape[0] - 1):
            frames = starts[song + 1] - starts[song]
            for k in range(bins if frames else 0):
                source = &gains[starts[song], k]
                for at in range(frames):
                    by_bin[k * room + at] = source[at * bins] - zero
            for k in range(bins):
                memset(by_bin + k * room + frames, 0, 2 * (overhang + SLACK))
            frames = max(frames + overhang, 1)
            for reading in range(readings.shape[0] - 1):
                bar(best, 0, frames)
                for key in range(keys.shape[1]):
                    memset(row, 0, 2 * (frames + SLACK))
                    for number in range(readings[reading], readings[reading + 1]):
                        step = &steps[number, 0]
                        early = _bin(step[EARLY], keys[song, key], bins)
                        late = _bin(step[LATE], keys[song, key], bins)
                        _advance(row, frames, step, by_bin + early * room, by_bin + late * room)
                    _collect(row, frames, keys[song, key], best, whose)
                _summarise(
                    best, whose, frames, overhang, found.shape[2], &found[song, reading, 0, 0]
                )


cdef inline Py_ssize_t _bin(int32_t pitch, int32_t key, Py_ssize_t bins) noexcept nogil:
    if pitch < 0:
        return bins
    return pitch + key - (bins if pitch + key >= bins else 0)
