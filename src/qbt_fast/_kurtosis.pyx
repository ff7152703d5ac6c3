"""Hanna and Robine's onset detector: sliding kurtosis, half-wave derivative, peak suppression."""

from libc.stdint cimport int64_t


def sliding_kurtosis(
    const double[::1] samples,
    Py_ssize_t size,
    Py_ssize_t hop,
    double[:, ::1] tails,
    double[::1] kurtosis,
):
    """``size * sum(x^4) / sum(x^2)^2`` of the window at every `hop`-th sample; 0 where silent.

    Each window is the tail of one block of `size` samples and the head of the next. Sums that only
    ever grow keep the cost per sample constant, without the rounding error that a loud tap would
    leave behind in a sum from which old samples are subtracted. `tails` is (size, 2) scratch.
    """
    cdef Py_ssize_t frame, start, block = -1, head_end = 0, position
    cdef double square, second, fourth, head_second = 0, head_fourth = 0
    with nogil:
        for frame in range(kurtosis.shape[0]):
            start = frame * hop
            if start // size != block:
                block = start // size
                second = fourth = head_second = head_fourth = 0
                head_end = (block + 1) * size
                for position in range(size - 1, -1, -1):
                    square = samples[block * size + position] * samples[block * size + position]
                    second += square
                    fourth += square * square
                    tails[position, 0] = second
                    tails[position, 1] = fourth
            while head_end < start + size:
                square = samples[head_end] * samples[head_end]
                head_second += square
                head_fourth += square * square
                head_end += 1
            second = tails[start - block * size, 0] + head_second
            fourth = tails[start - block * size, 1] + head_fourth
            kurtosis[frame] = size * fourth / (second * second) if fourth > 0 else 0


def half_wave_derivative(const double[::1] values, double[::1] rises):
    """``rises[k] = max(0, values[k] - values[k - 1])``, and 0 for the first."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(values.shape[0]):
            rises[k] = max(values[k] - values[k - 1], 0) if k else 0


def suppress_non_maxima(const double[::1] curve, Py_ssize_t reach, int64_t[::1] peaks):
    """Write to `peaks` the frames that are highest within `reach` frames, and return their count.

    Of equal values the first wins. `peaks` must be as long as `curve`. Looking outward from each
    frame, and stopping at the first higher one, takes O(log `reach`) steps a frame on average.
    """
    cdef Py_ssize_t size = curve.shape[0], count = 0, frame, away
    with nogil:
        for frame in range(size):
            for away in range(1, min(reach, size) + 1):
                if away <= frame and curve[frame - away] >= curve[frame]:
                    break
                if frame + away < size and curve[frame + away] > curve[frame]:
                    break
            else:
                peaks[count] = frame
                count += 1
    return count
