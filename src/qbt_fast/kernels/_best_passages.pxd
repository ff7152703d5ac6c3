# The peaks of a row of scores, one for each frame at which an alignment may end.

from libc.stdint cimport int16_t, int64_t


cdef enum:
    LOWEST = -32768

# The columns of what is found of a passage. Its key is the caller's to fill.
cdef enum:
    SCORE, KEY, END, TYPICAL, FOUND


cdef inline void bar(int16_t* best, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(first, stop):
        best[at] = LOWEST


cdef inline void summarise(
    int16_t* best, Py_ssize_t frames, Py_ssize_t apart, Py_ssize_t passages, float* found
) noexcept nogil:
    """Write the highest peaks of `best`, each over `apart` frames from those before it."""
    cdef Py_ssize_t at, passage
    cdef int64_t total = 0
    cdef int16_t highest
    for at in range(frames):
        total += best[at]
    for passage in range(passages):
        highest = LOWEST
        for at in range(frames):
            highest = max(highest, best[at])
        at = 0
        while best[at] != highest:
            at += 1
        found[SCORE], found[END], found[TYPICAL] = highest, at, <double>total / frames
        found += FOUND
        bar(best, max(at - apart, 0), min(at + apart + 1, frames))
