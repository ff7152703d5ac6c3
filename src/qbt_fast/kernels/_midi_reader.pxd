# The state of reading a MIDI file, and the tables that grow as it is read.

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.stdlib cimport realloc

# The flags of `Reader.damage`.
cdef enum:
    CUT_SHORT = 1
    BAD_EVENTS = 2
    NO_END = 4
    STRAY_BYTES = 8
    NO_DIVISION = 16
    WRONG_LENGTH = 32

cdef enum:
    CHANNELS = 16
    DRUM_CHANNEL = 9
    DEFAULT_TEMPO = 500000
    DEFAULT_DIVISION = 96
    MAX_TEXTS = 50000
    UNSET = -1

# `io.midi_words` and `parts.PART` read these two as they lie in memory.
cdef struct Text:
    double time
    int32_t track, kind, first, stop

cdef struct Part:
    int32_t sequence, track, channel, first, stop, drums, program, volume, pan

cdef struct Note:
    double start, end
    uint8_t channel, pitch, velocity

cdef struct Tempo:
    double tick, seconds, seconds_per_tick
    Py_ssize_t order

cdef struct Channel:
    int32_t notes, bank, program, volume, pan
    # Whether the first and the last system exclusive message made it drums, and the last one's tick.
    int32_t first_mode, last_mode
    double mode_tick

cdef struct Table:
    char* rows
    Py_ssize_t count, capacity, row_size

cdef struct Reader:
    const uint8_t* data
    Py_ssize_t size
    Table notes, played, parts, texts, tempos
    # The rows from here on belong to the current sequence, and are still timed in ticks.
    Py_ssize_t first_part, first_text
    int32_t sequence, track, tracks_declared, division, damage
    double seconds
    bint independent_tracks, yamaha, out_of_memory
    Channel shared[CHANNELS]
    Channel own[CHANNELS]
    # For each channel and pitch: the latest note, and how many releases are still due.
    int32_t latest[CHANNELS * 128]
    int32_t held[CHANNELS * 128]


cdef inline void* extend(Reader* reader, Table* table, Py_ssize_t rows) noexcept nogil:
    """The first of `rows` new rows, or NULL if memory has run out."""
    cdef Py_ssize_t capacity
    cdef char* grown
    if table.count + rows > table.capacity:
        capacity = 2 * (table.count + rows) + 256
        grown = <char*>realloc(table.rows, capacity * table.row_size)
        if grown == NULL:
            reader.out_of_memory = True
            return NULL
        table.rows, table.capacity = grown, capacity
    table.count += rows
    return table.rows + (table.count - rows) * table.row_size


cdef inline uint32_t big_endian(const uint8_t* data, int length) noexcept nogil:
    cdef uint32_t value = 0
    cdef int k
    for k in range(length):
        value = value << 8 | data[k]
    return value


cdef inline void forget_channels(Channel* channels) noexcept nogil:
    cdef int number
    for number in range(CHANNELS):
        channels[number] = Channel(0, UNSET, UNSET, UNSET, UNSET, UNSET, UNSET, 0)
