"""Features of each line of a piece. `features.melody.WEIGHTS` names the columns."""

from libc.math cimport fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

from qbt_fast.kernels._parts cimport FIRST, PAN, PROGRAM, STOP, VOLUME

cdef enum:
    SINGLE, ON_TOP, PRESENCE, SOUNDING, FEW, LATE
    REGISTER, SPREAD, STEPS, LEAPS, SYLLABIC, EVEN
    LOUD, PANNED, SINGING, LYRICS

cpdef enum:
    CELLS_PER_SECOND = 4
    MAX_CELLS = 32

cdef double SYLLABLE_TOLERANCE = 0.06
cdef Py_ssize_t MIN_SYLLABLES = 16
# Added to a count of notes, so that a handful of notes cannot give an extreme share.
cdef double PRIOR_NOTES = 3

cdef struct Line:
    const double* onsets
    const float* pitches
    const float* durations
    Py_ssize_t count


def measure(
    const int64_t[::1] starts,
    const double[::1] onsets,
    const float[::1] pitches,
    const float[::1] durations,
    const uint8_t[::1] velocities,
    const int32_t[:, ::1] parts,
    const int64_t[::1] candidates,
    const double[::1] syllables,
    float[::1] skyline,
    double[:, ::1] features,
):
    """Fill a row of `features` for each of the lines `candidates`, which play together.

    `skyline` is zeros: `CELLS_PER_SECOND` up to the last onset, and `MAX_CELLS` more.
    """
    cdef Py_ssize_t r, k, n, cells = 0
    cdef double first = onsets[starts[candidates[0]]], last = first, velocity
    cdef double* row
    cdef Line line
    with nogil:
        for r in range(candidates.shape[0]):
            k = candidates[r]
            n = starts[k]
            line = Line(&onsets[n], &pitches[n], &durations[n], starts[k + 1] - n)
            first, last = min(first, line.onsets[0]), max(last, line.onsets[line.count - 1])
            cells += raise_skyline(&line, &skyline[0])
        for r in range(candidates.shape[0]):
            k, row = candidates[r], &features[r, 0]
            n = starts[k]
            line = Line(&onsets[n], &pitches[n], &durations[n], starts[k + 1] - n)
            measure_pitch(&line, row)
            measure_rhythm(&line, last - first + 1, row)
            velocity = 0
            for n in range(starts[k], starts[k + 1]):
                velocity += velocities[n]
            row[SINGLE] = line.count / <double>(parts[k, STOP] - parts[k, FIRST])
            row[ON_TOP] = cells_on_top(&line, &skyline[0]) / (cells + 1.0)
            row[LATE] = min(line.onsets[0] - first, 5.0) / 5
            row[LOUD] = log(velocity / line.count * (parts[k, VOLUME] + 5))
            row[PANNED] = fabs(parts[k, PAN] - 64.0) / 64
            row[SINGING] = sings(parts[k, PROGRAM])
            row[LYRICS] = 0
            if syllables.shape[0] >= MIN_SYLLABLES:
                row[LYRICS] = agreement(&line, &syllables[0], syllables.shape[0])


cdef void measure_pitch(const Line* line, double* row) noexcept nogil:
    cdef double total = 0, squares = 0, pitch, interval, mean, deviation
    cdef Py_ssize_t n, steps = 0, leaps = 0
    for n in range(line.count):
        pitch = line.pitches[n]
        total += pitch
        squares += pitch * pitch
        interval = fabs(pitch - line.pitches[n - (n > 0)])
        steps += (interval > 0) & (interval <= 2)
        leaps += interval > 4
    mean = total / line.count
    deviation = sqrt(max(squares / line.count - mean * mean, 0.0))
    row[REGISTER] = fabs(mean - 68) / 12
    row[SPREAD] = fabs(log((deviation + 0.5) / 4.5))
    row[STEPS] = sqrt(steps / (line.count + PRIOR_NOTES))
    row[LEAPS] = leaps / (line.count + PRIOR_NOTES)


cdef void measure_rhythm(const Line* line, double seconds, double* row) noexcept nogil:
    cdef double present = 0, sounding = 0, gap, before = 0
    cdef Py_ssize_t n, syllabic = 0, even = 0
    for n in range(1, line.count):
        gap = line.onsets[n] - line.onsets[n - 1]
        present += min(gap, 2.0)
        sounding += line.durations[n - 1]
        syllabic += (gap > 0.15) & (gap < 0.7)
        even += (gap < 1.16 * before) & (before < 1.16 * gap)
        before = gap
    row[PRESENCE] = (present / seconds - 0.65) ** 2
    row[SOUNDING] = sounding / seconds
    row[FEW] = max(log(250.0 / line.count), 0.0)
    row[SYLLABIC] = syllabic / (line.count + PRIOR_NOTES)
    row[EVEN] = even / (line.count + PRIOR_NOTES)


cdef inline bint sings(int program) noexcept nogil:
    """The harmonica, voices, reeds, pipes and synth leads, which stand in for a singer."""
    return program == 22 or 52 <= program <= 54 or 64 <= program < 88


cdef inline Py_ssize_t first_cell(const Line* line, Py_ssize_t n) noexcept nogil:
    return <Py_ssize_t>(line.onsets[n] * CELLS_PER_SECOND + 0.6)


cdef inline Py_ssize_t stop_cell(const Line* line, Py_ssize_t n) noexcept nogil:
    """A note counts for a cell at least, unless the next note takes it."""
    cdef double length = min(max(line.durations[n] * CELLS_PER_SECOND, 1.0), MAX_CELLS - 1.0)
    cdef Py_ssize_t stop = <Py_ssize_t>(line.onsets[n] * CELLS_PER_SECOND + 0.6 + length)
    return min(stop, first_cell(line, n + 1)) if n + 1 < line.count else stop


cdef Py_ssize_t raise_skyline(const Line* line, float* skyline) noexcept nogil:
    """Add a line to the highest pitch of each cell, and count the cells that were silent."""
    cdef Py_ssize_t n, cell, filled = 0
    for n in range(line.count):
        for cell in range(first_cell(line, n), stop_cell(line, n)):
            filled += skyline[cell] == 0
            skyline[cell] = max(skyline[cell], line.pitches[n] + 1)
    return filled


cdef Py_ssize_t cells_on_top(const Line* line, const float* skyline) noexcept nogil:
    cdef Py_ssize_t n, cell, count = 0
    for n in range(line.count):
        for cell in range(first_cell(line, n), stop_cell(line, n)):
            count += skyline[cell] == <float>(line.pitches[n] + 1)
    return count


cdef double agreement(const Line* line, const double* syllables, Py_ssize_t count) noexcept nogil:
    """The F-measure of a line's onsets against the moments at which syllables are sung."""
    cdef Py_ssize_t n, low = 0, high, middle, hits = 0
    for n in range(line.count):
        high = count
        while low < high:
            middle = (low + high) // 2
            if syllables[middle] < line.onsets[n] - SYLLABLE_TOLERANCE:
                low = middle + 1
            else:
                high = middle
        if low < count and syllables[low] <= line.onsets[n] + SYLLABLE_TOLERANCE:
            hits += 1
            low += 1
    return 2.0 * hits / (line.count + count)
