"""Turn a recording's sparse pitch peaks into a dense map of log likelihood ratios."""

from libc.stdint cimport uint8_t

from qbt_fast.kernels._lanes cimport *

cdef enum:
    PEAKS = 4


def fold(const uint8_t[:, ::1] peaks, const float[:, ::1] shapes, int pool, float[:, ::1] density):
    """Set each row of `density` (frames, bins) from `pool` frames of `peaks`.

    A peak adds the row of `shapes` (256, bins) for its pitch, times its probability byte.
    """
    cdef Py_ssize_t bins = density.shape[1], row, frame, peak, k
    cdef float* target
    cdef const float* shape
    cdef float weight
    with nogil:
        for row in range(density.shape[0]):
            target = &density[row, 0]
            for k in range(bins):
                target[k] = 0
            for frame in range(row * pool, min((row + 1) * pool, peaks.shape[0])):
                for peak in range(PEAKS):
                    weight = peaks[frame, PEAKS + peak]
                    if weight > 0:
                        shape = &shapes[peaks[frame, peak], 0]
                        for k in range(bins):
                            target[k] += weight * shape[k]


def to_gains(
    float[:, ::1] density, int reach, float floor, float rest, float adaptation, float[::1] sums
):
    """Replace each `density` (mean 1 in a surely voiced frame) by a gain in bits.

    The gain is the log of ``floor + (1 - floor) * likelihood / background``. The likelihood is the
    density, plus `rest` times the frame's unvoiced probability. The background is 1, moved by the
    share `adaptation` towards the bin's mean density within `reach` frames over the mean of all
    bins'. `sums` is scratch memory of ``(frames + 1) * bins`` floats.
    """
    cdef Py_ssize_t frames = density.shape[0], bins = density.shape[1], row, k
    cdef float* values
    cdef const float* before
    cdef const float* after
    cdef float voiced, around, unvoiced, scale, one = 1, kept = 1 - adaptation, share = 1 - floor
    with nogil:
        for k in range(bins):
            sums[k] = 0
        for row in range(frames):
            for k in range(bins):
                sums[(row + 1) * bins + k] = sums[row * bins + k] + density[row, k]
        for row in range(frames):
            values = &density[row, 0]
            before = &sums[max(row - reach, 0) * bins]
            after = &sums[min(row + reach + 1, frames) * bins]
            voiced = around = 0
            for k in range(bins):
                voiced += values[k]
                around += after[k] - before[k]
            unvoiced = rest * max(one - voiced / bins, 0)
            scale = adaptation / (around / bins + one)
            for k in range(bins):
                values[k] = floor + share * (
                    unvoiced + values[k] / (kept + scale * (after[k] - before[k] + one))
                )
        values = &density[0, 0]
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
