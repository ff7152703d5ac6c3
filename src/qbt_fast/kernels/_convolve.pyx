"""One layer of the melody network in fixed point, with its output channels in the lanes."""

from libc.stdint cimport INT16_MAX, int16_t, int32_t, int64_t

from qbt_fast.kernels._dot_lanes cimport *

cdef enum:
    OUTPUTS = 32


def convolve(
    const int16_t[:, :, ::1] source,
    const int64_t[:, ::1] taps,
    const int16_t[:, :, ::1] weights,
    const int32_t[::1] bias,
    int shift,
    int16_t[:, :, ::1] target,
):
    """Add a rectified convolution of `source` (frames, rows, channels) to `target`, saturating.

    Cell (t, p) of the target reads the source at (t, p) plus each of the (frame, row) `taps`.
    `weights` is (taps * channels / 2, 32, 2): the inputs go in pairs. Each sum loses its `shift`
    lowest bits. The target's rows must be a multiple of 4, and it has 32 channels.
    """
    cdef Py_ssize_t channels = source.shape[2]
    cdef Py_ssize_t frame, four, group, tap, pair, k
    cdef const int16_t* x
    cdef const int16_t* w
    cdef int16_t* y
    # Two vectors of outputs for each of four rows: as many sums as the registers hold.
    cdef dots sums[8]
    cdef int32_t totals[4 * OUTPUTS]
    cdef int32_t value
    with nogil:
        for frame in range(target.shape[0]):
            for four in range(target.shape[1] // 4):
                for group in range(OUTPUTS // (2 * LANES)):
                    for k in range(8):
                        sums[k] = load_dots(&bias[(2 * group + k % 2) * LANES])
                    w = &weights[0, 2 * group * LANES, 0]
                    for tap in range(taps.shape[0]):
                        x = &source[frame + taps[tap, 0], 4 * four + taps[tap, 1], 0]
                        for pair in range(channels // 2):
                            for k in range(8):
                                sums[k] = add_products(
                                    sums[k], x + k // 2 * channels, w + k % 2 * 2 * LANES
                                )
                            x += 2
                            w += 2 * OUTPUTS
                    for k in range(8):
                        store_dots(totals + k // 2 * OUTPUTS + (2 * group + k % 2) * LANES, sums[k])
                y = &target[frame, 4 * four, 0]
                for k in range(4 * OUTPUTS):
                    value = y[k] + (max(totals[k], <int32_t>0) >> shift)
                    y[k] = <int16_t>min(value, <int32_t>INT16_MAX)
