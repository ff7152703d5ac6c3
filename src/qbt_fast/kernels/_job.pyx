"""One call of a lane kernel: the blocks that it scans, and the arrays that it fills."""

cdef enum:
    CACHE_LINE = 64
    # Some tens of milliseconds. A pause waits for the GIL, so more of them would slow a scan.
    WORK_PER_PAUSE = 1 << 24


cdef class Job:
    """`values`, `starts` and `lengths` are those of `methods.blocks.Blocks`.

    The kernel fills `scores`. If they are given, it also fills `ends` (2, lanes) with the row and
    column of each lane's best cell, and `steps` (columns, rows, width) with the step into every
    cell. A long job calls `on_pause` now and then, and ends with any exception from it.
    """

    def __init__(self, values, starts, lengths, scores, on_pause, ends=None, steps=None):
        self.in_bytes, self.tracing = values.itemsize == 1, steps is not None
        if self.in_bytes:
            self.codes = values
        else:
            self.values = values
        self.starts, self.lengths, self.scores = starts, lengths, scores
        self.ends, self.steps = ends, steps
        self.lanes, self.planes, self.width = len(lengths), values.shape[1], values.shape[2]
        self.on_pause, self.patience, self.memory = on_pause, WORK_PER_PAUSE, []

    cdef Group group(self, Py_ssize_t number, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t song = number * size, each
        cdef Py_ssize_t first = self.starts[song // self.width], lane = song % self.width
        cdef int32_t shortest = self.lengths[song], longest = shortest
        for each in range(song, song + size):
            shortest, longest = min(shortest, self.lengths[each]), max(longest, self.lengths[each])
        cdef Group group = Group(
            NULL, NULL, self.width, self.planes * self.width,
            &self.lengths[song], shortest, longest, &self.scores[song], NULL, NULL, NULL,
        )
        if self.in_bytes:
            group.codes = &self.codes[first, 0, lane]
        else:
            group.values = &self.values[first, 0, lane]
        if self.ends is not None:
            group.end_rows, group.end_columns = &self.ends[0, song], &self.ends[1, song]
        if self.tracing:
            group.steps = &self.steps[first, 0, lane]
        return group

    cdef void* scratch(self, size_t size) except NULL:
        """Memory on a cache-line boundary, which lasts as long as the job."""
        cdef bytearray memory = bytearray(size + CACHE_LINE)
        cdef char* start = memory
        self.memory.append(memory)
        return start + (CACHE_LINE - <size_t>start % CACHE_LINE)

    cdef int pause(self) except -1 nogil:
        self.patience = WORK_PER_PAUSE
        with gil:
            self.on_pause()
        return 0
