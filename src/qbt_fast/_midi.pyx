"""Read the notes of a Standard MIDI File, stepping over whatever is wrong with it.

Nothing is allocated from a length that the file claims: tables grow as events are found.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport isinf, INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memchr, memcmp, memset

cpdef enum:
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
    int32_t notes, drums, program, volume, pan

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


cdef inline uint32_t big_endian(const uint8_t* data, int length) noexcept nogil:
    cdef uint32_t value = 0
    cdef int k
    for k in range(length):
        value = value << 8 | data[k]
    return value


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
    cdef bint sound = claimed <= reader.size and holds(reader, claimed - 3, end_of_track, 3)
    if sound or (claimed < reader.size and at_boundary(reader, claimed)):
        stop = claimed
    else:
        stop = next_boundary(reader, first)
        if claimed < stop:
            marker = find(reader, end_of_track, 3, max(first, claimed - 2), stop)
            stop = marker + 3 if marker < stop else claimed
    if not read_events(reader, first, stop, sound):
        reader.damage |= CUT_SHORT if stop < claimed else NO_END
    elif stop != claimed:
        reader.damage |= CUT_SHORT if stop == reader.size < claimed else WRONG_LENGTH
    gather_parts(reader)
    reader.track += 1
    if reader.independent_tracks:
        finish_sequence(reader)
    return stop


cdef inline int64_t read_quantity(const uint8_t* data, Py_ssize_t* at, Py_ssize_t stop) noexcept nogil:
    """A variable-length number, or -1 if it is cut off or impossibly large."""
    cdef int64_t value = 0
    cdef uint8_t byte
    while at[0] < stop and value < 1 << 28:
        byte = data[at[0]]
        at[0] += 1
        value = value << 7 | byte & 127
        if byte < 128:
            return value
    return -1


cdef bint read_events(Reader* reader, Py_ssize_t at, Py_ssize_t stop, bint sound) noexcept nogil:
    """Read one track's events, and say whether its end marker was among them."""
    cdef const uint8_t* data = reader.data
    cdef int64_t tick = 0, length
    cdef uint8_t status, running = 0, kind = 0
    cdef bint ended = False
    reader.played.count = 0
    forget_channels(reader.own)
    while at < stop and not reader.out_of_memory:
        length = read_quantity(data, &at, stop)
        if length < 0 or at == stop:
            break
        tick += length
        status = data[at]
        if status < 128:
            status = running
            if not status:
                reader.damage |= BAD_EVENTS
                at += 1
                continue
        else:
            at += 1
        if status < 0xF0:
            running = status
            length = 1 if 0xC0 <= status < 0xE0 else 2
            if length > stop - at:
                break
            channel_event(reader, tick, status, min(data[at], 127), min(data[at + length - 1], 127))
        elif status == 0xFF or status == 0xF0 or status == 0xF7:
            if status == 0xFF and at < stop:
                kind = data[at]
                at += 1
                if kind == 0x2F:
                    ended = True
                    if not sound:  # What follows may be anything.
                        break
            length = read_quantity(data, &at, stop)
            if not 0 <= length <= stop - at:
                break
            if status == 0xFF:
                meta_event(reader, tick, kind, at, length)
            else:
                system_exclusive(reader, data + at, length)
        else:  # Messages that belong on a cable, not in a file.
            length = 2 if status == 0xF2 else 1 if status == 0xF1 or status == 0xF3 else 0
        at += length
    if sound and not ended:
        reader.damage |= BAD_EVENTS
    return ended or sound


cdef inline void channel_event(
    Reader* reader, int64_t tick, uint8_t status, uint8_t first, uint8_t second
) noexcept nogil:
    cdef int number = status & 15, kind = status >> 4, key = number << 7 | first
    cdef Channel* channel = &reader.own[number]
    cdef Note* note
    if kind == 9 and second:
        if reader.held[key]:
            note = <Note*>reader.played.rows + reader.latest[key]
            if isinf(note.end):
                note.end = tick
        note = <Note*>extend(reader, &reader.played, 1)
        if note != NULL:
            note[0] = Note(tick, INFINITY, number, first, second)
            reader.latest[key] = reader.played.count - 1
            reader.held[key] += 1
            channel.notes += 1
    elif kind <= 9:
        # Of overlapping notes of one pitch, the latest lasts until the last release.
        if reader.held[key]:
            (<Note*>reader.played.rows)[reader.latest[key]].end = tick
            reader.held[key] -= 1
    elif kind == 0xB:
        if first == 7:
            channel.volume = max(channel.volume, second)
        elif first == 10 and (channel.pan == UNSET or not channel.notes):
            channel.pan = second
        elif first == 0 and (second == 120 or (second == 127 and reader.yamaha)):
            channel.drums = True
    elif kind == 0xC:
        if channel.program == UNSET or not channel.notes:
            channel.program = first


cdef void meta_event(
    Reader* reader, int64_t tick, uint8_t kind, Py_ssize_t at, Py_ssize_t length
) noexcept nogil:
    cdef Text* text
    cdef Tempo* tempo
    cdef uint32_t microseconds
    if 1 <= kind <= 5 and length and reader.texts.count < MAX_TEXTS:
        text = <Text*>extend(reader, &reader.texts, 1)
        if text != NULL:
            text[0] = Text(tick, reader.track, kind, at, at + length)
    elif kind == 0x51 and length >= 3 and reader.division < 0x8000:
        microseconds = big_endian(reader.data + at, 3)
        tempo = <Tempo*>extend(reader, &reader.tempos, 1) if microseconds else NULL
        if tempo != NULL:
            tempo[0] = Tempo(tick, 0, 1e-6 * microseconds / reader.division, reader.tempos.count)


cdef void system_exclusive(Reader* reader, const uint8_t* body, Py_ssize_t length) noexcept nogil:
    """Note the messages by which Yamaha XG and Roland GS put drums on other channels."""
    cdef int block
    if length >= 6 and body[0] == 0x43 and memcmp(body + 2, b"\x4c\x00\x00\x7e", 4) == 0:
        reader.yamaha = True
    elif length >= 8 and body[0] == 0x41 and memcmp(body + 2, b"\x42\x12\x40", 3) == 0:
        if body[5] >> 4 == 1 and body[6] == 0x15 and body[7]:
            block = body[5] & 15  # Roland counts channel 10 first.
            reader.own[DRUM_CHANNEL if block == 0 else block - (block <= DRUM_CHANNEL)].drums = True


cdef void forget_channels(Channel* channels) noexcept nogil:
    cdef int number
    for number in range(CHANNELS):
        channels[number] = Channel(0, number == DRUM_CHANNEL, UNSET, UNSET, UNSET)


cdef void gather_parts(Reader* reader) noexcept nogil:
    """Move the notes of the track just read to the file's notes, a channel at a time."""
    cdef Py_ssize_t places[CHANNELS]
    cdef Py_ssize_t k, place = reader.notes.count
    cdef const Note* played = <Note*>reader.played.rows
    cdef Channel* own
    cdef Channel* shared
    cdef Part* part
    cdef int number
    extend(reader, &reader.notes, reader.played.count)
    for number in range(CHANNELS):
        own, shared = &reader.own[number], &reader.shared[number]
        shared.drums |= own.drums
        shared.volume = max(shared.volume, own.volume)
        shared.program = own.program if shared.program == UNSET else shared.program
        shared.pan = own.pan if shared.pan == UNSET else shared.pan
        places[number] = place
        part = <Part*>extend(reader, &reader.parts, 1) if own.notes else NULL
        if part != NULL:
            part[0] = Part(
                reader.sequence, reader.track, number, place, place + own.notes,
                own.drums, own.program, own.volume, own.pan,
            )
        place += own.notes
    if reader.out_of_memory:
        return
    for k in range(reader.played.count):
        number = played[k].channel
        (<Note*>reader.notes.rows)[places[number]] = played[k]
        places[number] += 1
        reader.held[number << 7 | played[k].pitch] = 0


cdef void finish_sequence(Reader* reader) noexcept nogil:
    """Turn the ticks of the tracks that play together into seconds, on one tempo map."""
    cdef Part* part
    cdef Note* note
    cdef Text* text
    cdef Channel* shared
    cdef Py_ssize_t k, n, hint = 0
    if reader.first_part == reader.parts.count and reader.first_text == reader.texts.count:
        reader.tempos.count = 0
        return
    if not build_tempo_map(reader):
        return
    for k in range(reader.first_part, reader.parts.count):
        part = <Part*>reader.parts.rows + k
        shared = &reader.shared[part.channel]  # Another track may have set the channel up.
        part.drums = shared.drums
        part.program = max(shared.program, 0) if part.program == UNSET else part.program
        part.volume = shared.volume if part.volume == UNSET else part.volume
        part.volume = 100 if part.volume == UNSET else part.volume
        part.pan = shared.pan if part.pan == UNSET else part.pan
        part.pan = 64 if part.pan == UNSET else part.pan
        for n in range(part.first, part.stop):
            note = <Note*>reader.notes.rows + n
            note.start = seconds_at(&reader.tempos, note.start, &hint)
            note.end = seconds_at(&reader.tempos, note.end, &hint)
            reader.seconds = max(reader.seconds, note.start if isinf(note.end) else note.end)
    for k in range(reader.first_text, reader.texts.count):
        text = <Text*>reader.texts.rows + k
        text.time = seconds_at(&reader.tempos, text.time, &hint)
    reader.first_part, reader.first_text = reader.parts.count, reader.texts.count
    reader.tempos.count = 0
    reader.sequence += 1
    forget_channels(reader.shared)


cdef bint build_tempo_map(Reader* reader) noexcept nogil:
    cdef Tempo* tempos = <Tempo*>extend(reader, &reader.tempos, 1)
    cdef double frames = 256 - (reader.division >> 8)
    cdef Py_ssize_t k
    if reader.out_of_memory:
        return False
    if reader.division < 0x8000:
        tempos[0] = Tempo(0, 0, 1e-6 * DEFAULT_TEMPO / reader.division, 0)
    else:
        frames = 30000.0 / 1001 if frames == 29 else frames
        tempos[0] = Tempo(0, 0, 1 / (frames * (reader.division & 255)), 0)
    tempos = <Tempo*>reader.tempos.rows
    qsort(tempos, reader.tempos.count, sizeof(Tempo), earlier_tempo)
    for k in range(1, reader.tempos.count):
        tempos[k].seconds = tempos[k - 1].seconds + (
            (tempos[k].tick - tempos[k - 1].tick) * tempos[k - 1].seconds_per_tick
        )
    return True


cdef int earlier_tempo(const void* left, const void* right) noexcept nogil:
    cdef const Tempo* a = <const Tempo*>left
    cdef const Tempo* b = <const Tempo*>right
    if a.tick != b.tick:
        return -1 if a.tick < b.tick else 1
    return (a.order > b.order) - (a.order < b.order)


cdef inline double seconds_at(const Table* table, double tick, Py_ssize_t* hint) noexcept nogil:
    """Look a tick up in the tempo map, trying first the entry that served last time."""
    cdef const Tempo* tempos = <Tempo*>table.rows
    cdef Py_ssize_t low = hint[0], high = table.count, middle
    if tick < tempos[low].tick or (low + 1 < high and tick >= tempos[low + 1].tick):
        low = 0
        while high - low > 1:
            middle = (low + high) // 2
            if tempos[middle].tick <= tick:
                low = middle
            else:
                high = middle
        hint[0] = low
    return tempos[low].seconds + (tick - tempos[low].tick) * tempos[low].seconds_per_tick
