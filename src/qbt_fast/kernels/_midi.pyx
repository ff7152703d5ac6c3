"""Read the notes of a Standard MIDI File, stepping over whatever is wrong with it.

This file finds the chunks. Nothing is allocated from a length that the file claims: tables grow as
events are found.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free
from libc.string cimport memchr, memcmp, memset

from qbt_fast.kernels._midi_events cimport read_events
from qbt_fast.kernels._midi_reader cimport (
    BAD_EVENTS, CUT_SHORT, DEFAULT_DIVISION, NO_DIVISION, NO_END, STRAY_BYTES, WRONG_LENGTH,
    Note, Part, Reader, Table, Tempo, Text, big_endian, forget_channels,
)
from qbt_fast.kernels._midi_sequence cimport finish_sequence, gather_parts

#: What each damage flag means.
DAMAGE = {
    CUT_SHORT: "a track is cut short",
    BAD_EVENTS: "a track has unreadable events",
    NO_END: "a track has no end marker",
    WRONG_LENGTH: "a track's length is wrong",
    STRAY_BYTES: "some bytes belong to no track",
    NO_DIVISION: "the header gives no time unit",
}


def scan(const uint8_t[::1] data):
    """Notes, parts, texts, length in seconds and damage flags, or None if there is no header.

    The notes are four arrays of bytes: onsets, ends, pitches and velocities. An end is infinite
    if the note is never released.
    """
    cdef Reader reader
    cdef Py_ssize_t header
    if data.shape[0] == 0:
        return None
    memset(&reader, 0, sizeof(Reader))
    reader.data, reader.size = &data[0], data.shape[0]
    reader.notes.row_size = reader.played.row_size = sizeof(Note)
    reader.parts.row_size, reader.texts.row_size = sizeof(Part), sizeof(Text)
    reader.tempos.row_size = sizeof(Tempo)
    try:
        with nogil:
            header = find(&reader, b"MThd", 4, 0, reader.size)
            if header < reader.size:
                read_chunks(&reader, header)
        if reader.out_of_memory:
            raise MemoryError
        if header == reader.size:
            return None
        parts, texts = as_bytes(&reader.parts), as_bytes(&reader.texts)
        return columns(&reader.notes), parts, texts, reader.seconds, reader.damage
    finally:
        free(reader.notes.rows)
        free(reader.played.rows)
        free(reader.parts.rows)
        free(reader.texts.rows)
        free(reader.tempos.rows)


cdef bytes as_bytes(const Table* table):
    return PyBytes_FromStringAndSize(table.rows, table.count * table.row_size)


cdef tuple columns(const Table* table):
    cdef const Note* notes = <Note*>table.rows
    cdef Py_ssize_t k, count = table.count
    onsets, ends = bytearray(count * sizeof(double)), bytearray(count * sizeof(double))
    pitches, velocities = bytearray(count * sizeof(float)), bytearray(count)
    cdef double* onset = <double*><char*>onsets
    cdef double* end = <double*><char*>ends
    cdef float* pitch = <float*><char*>pitches
    cdef char* velocity = velocities
    for k in range(count):
        onset[k], end[k] = notes[k].start, notes[k].end
        pitch[k], velocity[k] = notes[k].pitch, notes[k].velocity
    return onsets, ends, pitches, velocities


cdef inline bint holds(
    const Reader* reader, Py_ssize_t at, const char* pattern, Py_ssize_t length
) noexcept nogil:
    return 0 <= at <= reader.size - length and memcmp(reader.data + at, pattern, length) == 0


cdef Py_ssize_t find(
    const Reader* reader, const char* pattern, Py_ssize_t length, Py_ssize_t at, Py_ssize_t stop
) noexcept nogil:
    """Where `pattern` first begins between `at` and `stop`, or else `stop`."""
    cdef const uint8_t* hit
    while at < stop:
        hit = <const uint8_t*>memchr(reader.data + at, pattern[0], stop - at)
        if hit == NULL:
            break
        at = hit - reader.data
        if holds(reader, at, pattern, length):
            return at
        at += 1
    return stop


cdef inline bint at_boundary(const Reader* reader, int64_t at) noexcept nogil:
    if at >= reader.size:
        return at == reader.size
    return holds(reader, at, b"MTrk", 4) or holds(reader, at, b"MThd", 4)


cdef Py_ssize_t next_boundary(const Reader* reader, Py_ssize_t at) noexcept nogil:
    at = find(reader, b"MT", 2, at, reader.size)
    while not at_boundary(reader, at):
        at = find(reader, b"MT", 2, at + 1, reader.size)
    return at


cdef bint is_chunk_name(const uint8_t* name) noexcept nogil:
    cdef int k
    for k in range(4):
        if not 32 <= name[k] < 127:
            return False
    return True


cdef void read_chunks(Reader* reader, Py_ssize_t at) noexcept nogil:
    cdef int64_t claimed
    cdef bint wrapped = holds(reader, 0, b"RIFF", 4)
    if at and not wrapped:
        reader.damage |= STRAY_BYTES
    forget_channels(reader.shared)
    while at + 8 <= reader.size and not reader.out_of_memory:
        claimed = at + 8 + <int64_t>big_endian(reader.data + at + 4, 4)
        if holds(reader, at, b"MThd", 4):
            if at + 14 > reader.size:
                break
            read_header(reader, reader.data + at + 8)
            at = claimed if claimed > at + 14 and at_boundary(reader, claimed) else at + 14
        elif holds(reader, at, b"MTrk", 4):
            at = read_track_chunk(reader, at + 8, claimed)
        elif claimed <= reader.size and is_chunk_name(reader.data + at):
            at = claimed
        else:
            at = next_boundary(reader, at)
            if not (wrapped and at == reader.size):
                reader.damage |= STRAY_BYTES
            if 0 < reader.tracks_declared <= reader.track:
                at = reader.size  # The rest is left over from a longer file of the same name.
    if at < reader.size and not wrapped:
        reader.damage |= CUT_SHORT if at_boundary(reader, at) else STRAY_BYTES
    finish_sequence(reader)


cdef void read_header(Reader* reader, const uint8_t* fields) noexcept nogil:
    finish_sequence(reader)  # Files are sometimes joined end to end.
    reader.independent_tracks = big_endian(fields, 2) == 2
    reader.tracks_declared = reader.track + big_endian(fields + 2, 2)
    reader.division = big_endian(fields + 4, 2)
    if reader.division == 0 or (fields[4] >= 128 and fields[5] == 0):
        reader.division = DEFAULT_DIVISION
        reader.damage |= NO_DIVISION


cdef Py_ssize_t read_track_chunk(Reader* reader, Py_ssize_t first, int64_t claimed) noexcept nogil:
    """Read a track whose claimed end may be wrong, and return where the next chunk starts."""
    cdef const char* end_of_track = b"\xff\x2f\x00"
    cdef Py_ssize_t stop, marker
    cdef bint intact = claimed <= reader.size and holds(reader, claimed - 3, end_of_track, 3)
    if intact or (claimed < reader.size and at_boundary(reader, claimed)):
        stop = claimed
    else:
        stop = next_boundary(reader, first)
        if claimed < stop:
            marker = find(reader, end_of_track, 3, max(first, claimed - 2), stop)
            stop = marker + 3 if marker < stop else claimed
    if not read_events(reader, first, stop, intact):
        reader.damage |= CUT_SHORT if stop < claimed else NO_END
    elif stop != claimed:
        reader.damage |= CUT_SHORT if stop == reader.size < claimed else WRONG_LENGTH
    gather_parts(reader)
    reader.track += 1
    if reader.independent_tracks:
        finish_sequence(reader)
    return stop
