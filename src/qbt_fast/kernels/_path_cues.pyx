"""Measure how well a melody agrees with a salience map along a traced path."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

cdef enum:
    BINS = 48


cdef double _unsteadiness(const int64_t[::1] columns) noexcept nogil:
    """How far the columns, less their leaps, stray from a straight line, over the rows."""
    cdef Py_ssize_t rows = columns.shape[0], row
    cdef double middle = (rows - 1) / 2.0, level = 0, total = 0, squares = 0, slope = 0, spread = 0
    cdef int64_t advance
    for row in range(rows):
        advance = columns[row] - columns[row - 1] if row else 0
        level += 1 if advance > 2 else advance
        total += level
        squares += level * level
        slope += level * (row - middle)
        spread += (row - middle) * (row - middle)
    return sqrt(max(squares - total * total / rows - slope * slope / spread, 0.0)) / rows


def measure(
    const float[:, ::1] gains,
    const float[:, ::1] density,
    const int64_t[::1] frames,
    const int64_t[::1] bins,
    const int64_t[::1] columns,
):
    """The cues of `tracing.CUES` from "gain" to "weakest", and "unsteadiness".

    `frames` and `bins` are the path's four or more cells with a pitch, in maps of 48 bins.
    `columns` has every row's.
    """
    cdef Py_ssize_t count = frames.shape[0], cell, k, quarter
    cdef double shares[BINS]
    cdef double rarities[BINS]
    cdef float gain_sums[BINS]
    cdef float density_sums[BINS]
    cdef double gain = 0, chance = 0, on_path = 0, clarity = 0, rare = 0, rarity = 0
    cdef double weakest = INFINITY, part, unsteadiness
    with nogil:
        for k in range(BINS):
            shares[k] = gain_sums[k] = density_sums[k] = 0
        for cell in range(count):
            shares[bins[cell]] += 1.0 / count
            for k in range(BINS):
                gain_sums[k] += gains[frames[cell], k]
                density_sums[k] += density[frames[cell], k]
        for k in range(BINS):
            chance += gain_sums[k] * shares[k] / count
            clarity += density_sums[k] / (count * BINS)
            part = 0.05
            for cell in range(k + BINS - 2, k + BINS + 3):
                part += shares[cell % BINS]
            rarities[k] = 1 / part
        for quarter in range(4):
            part = 0
            for cell in range(quarter * count // 4, (quarter + 1) * count // 4):
                part += gains[frames[cell], bins[cell]]
                on_path += density[frames[cell], bins[cell]] / count
                rare += gains[frames[cell], bins[cell]] * rarities[bins[cell]]
                rarity += rarities[bins[cell]]
            gain += part / count
            weakest = min(weakest, 4 * part / count)
        unsteadiness = _unsteadiness(columns)
    return gain, chance, on_path / (8 * clarity + 0.4), rare / rarity, weakest, unsteadiness
