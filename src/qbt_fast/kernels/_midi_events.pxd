# The events of one MIDI track, as notes, texts and tempos that are timed in ticks.

from libc.math cimport INFINITY, isinf
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcmp

from qbt_fast.kernels._midi_reader cimport (
    BAD_EVENTS, CHANNELS, DRUM_CHANNEL, MAX_TEXTS, UNSET,
    Channel, Note, Reader, Tempo, Text, big_endian, extend, forget_channels,
)


cdef inline int64_t read_quantity(
    const uint8_t* data, Py_ssize_t* at, Py_ssize_t stop
) noexcept nogil:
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


cdef inline bint read_events(
    Reader* reader, Py_ssize_t at, Py_ssize_t stop, bint intact
) noexcept nogil:
    """Read one track's events, and say whether its end marker was among them.

    A track is `intact` if it ends with the marker where its header says.
    """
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
                    if not intact:  # What follows may be anything.
                        break
            length = read_quantity(data, &at, stop)
            if not 0 <= length <= stop - at:
                break
            if status == 0xFF:
                meta_event(reader, tick, kind, at, length)
            else:
                system_exclusive(reader, tick, data + at, length)
        else:  # Messages that belong on a cable, not in a file.
            length = 2 if status == 0xF2 else 1 if status == 0xF1 or status == 0xF3 else 0
        at += length
    if intact and not ended:
        reader.damage |= BAD_EVENTS
    return ended or intact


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
        elif first == 0 and not channel.notes:
            channel.bank = second
    elif kind == 0xC:
        if channel.program == UNSET or not channel.notes:
            channel.program = first


cdef inline void meta_event(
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


cdef inline void system_exclusive(
    Reader* reader, int64_t tick, const uint8_t* body, Py_ssize_t length
) noexcept nogil:
    """Note the messages by which Yamaha XG and Roland GS give a channel to drums, or take it back."""
    cdef int block
    if length >= 6 and body[0] == 0x43 and body[1] >> 4 == 1 and body[2] == 0x4C:
        reader.yamaha = True
        if length >= 7 and body[3] == 8 and body[4] < CHANNELS:
            if body[5] == 7:
                set_mode(&reader.shared[body[4]], tick, body[6] != 0)
            elif body[5] == 1 and not reader.own[body[4]].notes:
                reader.own[body[4]].bank = min(body[6], 127)
    elif length >= 8 and body[0] == 0x41 and memcmp(body + 2, b"\x42\x12\x40", 3) == 0:
        if body[5] >> 4 == 1 and body[6] == 0x15:
            block = body[5] & 15  # Roland counts channel 10 first.
            block = DRUM_CHANNEL if block == 0 else block - (block <= DRUM_CHANNEL)
            set_mode(&reader.shared[block], tick, body[7] != 0)


cdef inline void set_mode(Channel* channel, int64_t tick, bint drums) noexcept nogil:
    if channel.first_mode == UNSET:
        channel.first_mode = drums
    channel.last_mode, channel.mode_tick = drums, tick
