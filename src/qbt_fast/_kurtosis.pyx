"""Kurtosis in a sliding window."""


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
