"""One layer of the melody network, with its output channels in the lanes."""

from libc.stdint cimport int64_t

from qbt_fast.kernels._lanes cimport *


def convolve(
    const float[:, :, ::1] source,
    const int64_t[:, ::1] taps,
    const float[:, ::1] weights,
    const float[::1] bias,
    float[:, :, ::1] target,
):
    """Add a rectified convolution of `source` (frames, rows, channels) to `target`.

    Cell (t, p) of the target reads the source at (t, p) plus each of the (frame, row) `taps`.
    `weights` is (taps * channels, outputs). The target's rows must be a multiple of 4, and its
    outputs of 32.
    """
    cdef Py_ssize_t channels = source.shape[2], outputs = target.shape[2]
    cdef Py_ssize_t frame, four, group, tap, channel, row
    cdef const float* x
    cdef const float* w
    cdef float* y
    # Two vectors of outputs for each of four rows: as many sums as the registers hold.
    cdef floats sums[8]
    cdef floats low, high, value, zero = splat(0)
    with nogil:
        for frame in range(target.shape[0]):
            for four in range(target.shape[1] // 4):
                for group in range(outputs // (2 * LANES)):
                    for row in range(4):
                        sums[2 * row] = load(&bias[2 * group * LANES])
                        sums[2 * row + 1] = load(&bias[(2 * group + 1) * LANES])
                    w = &weights[0, 2 * group * LANES]
                    for tap in range(taps.shape[0]):
                        x = &source[frame + taps[tap, 0], 4 * four + taps[tap, 1], 0]
                        for channel in range(channels):
                            low, high = load(w), load(w + LANES)
                            w += outputs
                            for row in range(4):
                                value = splat(x[row * channels + channel])
                                sums[2 * row] += value * low
                                sums[2 * row + 1] += value * high
                    for row in range(4):
                        y = &target[frame, 4 * four + row, 2 * group * LANES]
                        store(y, load(y) + maximum(sums[2 * row], zero))
                        store(y + LANES, load(y + LANES) + maximum(sums[2 * row + 1], zero))
