"""Count the n-grams that songs share with a query, one song per lane."""

from qbt_fast.kernels._job cimport Group, Job, spend
from qbt_fast.kernels._lanes cimport *


def count_shared(const float[::1] grams, int window, Job job not None):
    """Score the most of the query's distinct `grams` that lie within `window` columns."""
    cdef Py_ssize_t rows = grams.shape[0], number, row, column
    cdef floats zero = splat(0), one = splat(1), gram, count, best, here, expiry
    cdef floats* expires = <floats*>job.scratch(rows * sizeof(floats))
    cdef Group group
    with nogil:
        for number in range(job.lanes // LANES):
            group, best = job.group(number, LANES), zero
            for row in range(rows):
                expires[row] = zero
            for column in range(group.longest):
                spend(job, rows)
                gram = load(group.values + column * group.stride)
                here, expiry, count = splat(column), splat(column + window), zero
                for row in range(rows):
                    expires[row] = choose(
                        less(absolute(gram - grams[row]), one), expiry, expires[row]
                    )
                    count += choose(less(here, expires[row]), one, zero)
                best = choose(less(here, load_ints(group.lengths)), maximum(best, count), best)
            store(group.scores, best)
