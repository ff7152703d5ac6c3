"""Quebex's distance between trajectories."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t


cdef inline float squared(const float* a, const float* b, Py_ssize_t size) noexcept nogil:
    cdef float total = 0
    cdef Py_ssize_t k
    for k in range(size):
        total += (a[k] - b[k]) * (a[k] - b[k])
    return total


cdef inline float least(float a, float b, float c) noexcept nogil:
    return min(a, min(b, c))


cdef double symmetric(
    const float* a, const float* b, Py_ssize_t points, Py_ssize_t stride, Py_ssize_t size
) noexcept nogil:
    """Match each point to the nearest of three of the other's, both ways, and average."""
    # The ends have no neighbour on one side, and look two points to the other instead.
    cdef float a_behind = squared(a, b + 2 * stride, size)
    cdef float b_behind = squared(b, a + 2 * stride, size)
    cdef float a_ahead, b_ahead, level
    cdef double total = 0
    cdef Py_ssize_t point, step
    for point in range(points):
        step = stride if point < points - 1 else -2 * stride
        level = squared(a, b, size)
        a_ahead = squared(a, b + step, size)
        b_ahead = squared(b, a + step, size)
        total += least(a_behind, level, a_ahead)
        total += least(b_behind, level, b_ahead)
        a_behind, b_behind = b_ahead, a_ahead
        a += stride
        b += stride
    return total / 2


def distances(
    const float[:, :, ::1] query,
    const float[:, :, :, ::1] trajectories,
    const int32_t[::1] lengths,
    double[::1] out,
):
    """The distance per point to each trajectory of (points, planes, size), summed over planes.

    The shorter of two is laid along the longer where it fits best. Under 3 points is too few: inf.
    """
    cdef Py_ssize_t planes = query.shape[1], size = query.shape[2], stride = planes * size
    cdef Py_ssize_t row, points, spare, offset, plane
    cdef const float* shorter
    cdef const float* longer
    cdef double total
    if trajectories.shape[2] != planes or trajectories.shape[3] != size:
        raise ValueError("the trajectories differ in shape")
    with nogil:
        for row in range(trajectories.shape[0]):
            points = min(lengths[row], trajectories.shape[1])
            shorter, longer = &trajectories[row, 0, 0, 0], &query[0, 0, 0]
            spare = query.shape[0] - points
            if spare < 0:
                shorter, longer, points, spare = longer, shorter, query.shape[0], -spare
            out[row] = INFINITY
            if points < 3:
                continue
            for offset in range(spare + 1):
                total = 0
                for plane in range(planes):
                    total += symmetric(
                        shorter + plane * size,
                        longer + offset * stride + plane * size,
                        points,
                        stride,
                        size,
                    )
                out[row] = min(out[row], total / points)
