from libc.stdint cimport int32_t, int64_t, uint8_t


# The songs that fill one vector, and where their results go.
cdef struct Group:
    # The first plane of the first column, in whichever type the job has.
    const float* values
    const uint8_t* codes
    # The distance to the next plane, and to the next column.
    Py_ssize_t width
    Py_ssize_t stride
    const int32_t* lengths
    Py_ssize_t shortest
    Py_ssize_t longest
    float* scores
    # NULL unless tracing. The steps into a cell are at ``(column * rows + row) * width``.
    int32_t* end_rows
    int32_t* end_columns
    uint8_t* steps


cdef class Job:
    cdef const float[:, :, ::1] values
    cdef const uint8_t[:, :, ::1] codes
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] lengths
    cdef float[::1] scores
    cdef int32_t[:, ::1] ends
    cdef uint8_t[:, :, ::1] steps
    cdef Py_ssize_t lanes, width, planes, patience
    cdef bint in_bytes, tracing
    cdef object on_pause
    cdef list memory

    cdef Group group(self, Py_ssize_t number, Py_ssize_t size) noexcept nogil
    cdef void* scratch(self, size_t size) except NULL
    cdef int pause(self) except -1 nogil


cdef inline int spend(Job job, Py_ssize_t work) except -1 nogil:
    """Count work, in cells of a simple recurrence. After enough the job pauses, which may raise."""
    job.patience -= work
    return job.pause() if job.patience < 0 else 0
