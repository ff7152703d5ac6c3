"""Turn a recording's sparse pitch peaks into a dense map of log likelihood ratios."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from qbt_fast.kernels._lanes cimport *

cdef enum:
    PEAKS = 4
    MOST_BINS = 48


cdef inline void _fold(
    const uint8_t* peaks, Py_ssize_t frames, Py_ssize_t columns, const float* shapes,
    Py_ssize_t bins, float* target,
) noexcept nogil:
    cdef floats sums[MOST_BINS]
    cdef float row[MOST_BINS]
    cdef Py_ssize_t vectors = (bins + LANES - 1) // LANES, frame, peak, k
    cdef const float* shape
    cdef floats weight
    for k in range(vectors):
        sums[k] = splat(0)
    for frame in range(frames):
        for peak in range(PEAKS):
            weight, shape = splat(peaks[PEAKS + peak]), shapes + peaks[peak] * MOST_BINS
            for k in range(vectors):
                sums[k] += weight * load(shape + k * LANES)
        peaks += columns
    for k in range(vectors):
        store(row + k * LANES, sums[k])
    memcpy(target, row, bins * sizeof(float))


def fold(const uint8_t[:, ::1] peaks, const float[:, ::1] shapes, int pool, float[:, ::1] density):
    """Set each row of `density` (frames, up to 48 bins) from `pool` frames of `peaks`.

    A peak adds the row of `shapes` (256, 48) for its pitch, times its probability byte.
    """
    cdef Py_ssize_t bins = density.shape[1], columns = peaks.shape[1], row, frames
    with nogil:
        for row in range(density.shape[0]):
            frames = min(pool, peaks.shape[0] - row * pool)
            # With a constant number of bins, the sums stay in registers.
            if bins == 24:
                _fold(&peaks[row * pool, 0], frames, columns, &shapes[0, 0], 24, &density[row, 0])
            elif bins == 48:
                _fold(&peaks[row * pool, 0], frames, columns, &shapes[0, 0], 48, &density[row, 0])
            else:
                _fold(&peaks[row * pool, 0], frames, columns, &shapes[0, 0], bins, &density[row, 0])


cdef inline float _total(const float* values, Py_ssize_t count) noexcept nogil:
    """The sum of a multiple of 4 values, in the same order on every back end."""
    cdef float a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t k
    for k in range(0, count, 4):
        a, b, c, d = a + values[k], b + values[k + 1], c + values[k + 2], d + values[k + 3]
    return (a + b) + (c + d)


cdef inline void _to_ratios(
    float* density, Py_ssize_t frames, Py_ssize_t bins, int reach, float floor, float rest,
    float adaptation, float* sums,
) noexcept nogil:
    cdef Py_ssize_t row, k
    cdef float around[MOST_BINS]
    cdef float* values
    cdef const float* before
    cdef const float* after
    cdef float unvoiced, scale, one = 1, kept = 1 - adaptation, share = 1 - floor
    for k in range(bins):
        sums[k] = 0
    for k in range(frames * bins):
        sums[k + bins] = sums[k] + density[k]
    for row in range(frames):
        values, before = density + row * bins, sums + max(row - reach, 0) * bins
        after = sums + min(row + reach + 1, frames) * bins
        for k in range(bins):
            around[k] = after[k] - before[k]
        unvoiced = rest * max(one - _total(values, bins) / bins, 0)
        scale = adaptation / (_total(around, bins) / bins + one)
        for k in range(bins):
            values[k] = floor + share * (unvoiced + values[k] / (kept + scale * (around[k] + one)))


def to_gains(
    float[:, ::1] density, int reach, float floor, float rest, float adaptation, float[::1] sums
):
    """Replace each `density` (mean 1 in a surely voiced frame) by a gain in bits.

    The gain is the log of ``floor + (1 - floor) * likelihood / background``. The likelihood is the
    density, plus `rest` times the frame's unvoiced probability. The background is 1, moved by the
    share `adaptation` towards the bin's mean density within `reach` frames over the mean of all
    bins'. There are up to 48 bins, in fours. `sums` is scratch memory of one more frame.
    """
    cdef Py_ssize_t frames = density.shape[0], bins = density.shape[1], k
    cdef float* values = &density[0, 0]
    with nogil:
        _to_ratios(values, frames, bins, reach, floor, rest, adaptation, &sums[0])
        for k in range(frames * bins // LANES):
            store(values + k * LANES, _log2(load(values + k * LANES)))
        for k in range(frames * bins // LANES * LANES, frames * bins):
            values[k] = _first(_log2(splat(values[k])))


cdef inline floats _log2(floats positive) noexcept nogil:
    return rough_log2(positive) + splat(0.057)  # Its mean error.


cdef inline float _first(floats values) noexcept nogil:
    cdef float lanes[16]
    store(lanes, values)
    return lanes[0]
