# Gather the MIDI tracks that play together into parts, and time them in seconds.

from libc.math cimport isinf
from libc.stdlib cimport qsort

from qbt_fast.kernels._midi_reader cimport (
    CHANNELS, DEFAULT_TEMPO, DRUM_CHANNEL, UNSET,
    Channel, Note, Part, Reader, Table, Tempo, Text, extend, forget_channels,
)


cdef inline void gather_parts(Reader* reader) noexcept nogil:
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
        shared.bank = own.bank if shared.bank == UNSET else shared.bank
        shared.volume = max(shared.volume, own.volume)
        shared.program = own.program if shared.program == UNSET else shared.program
        shared.pan = own.pan if shared.pan == UNSET else shared.pan
        places[number] = place
        part = <Part*>extend(reader, &reader.parts, 1) if own.notes else NULL
        if part != NULL:
            part[0] = Part(
                reader.sequence, reader.track, number, place, place + own.notes,
                own.bank,  # Stands in for `drums` until all tracks are read.
                own.program, own.volume, own.pan,
            )
        place += own.notes
    if reader.out_of_memory:
        return
    for k in range(reader.played.count):
        number = played[k].channel
        (<Note*>reader.notes.rows)[places[number]] = played[k]
        places[number] += 1
        reader.held[number << 7 | played[k].pitch] = 0


cdef inline void finish_sequence(Reader* reader) noexcept nogil:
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
        part.drums = is_drums(reader, part, shared.bank if part.drums == UNSET else part.drums)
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


cdef inline bint is_drums(const Reader* reader, const Part* part, int bank) noexcept nogil:
    """Whether a part, still timed in ticks, plays drums when its first note comes."""
    cdef const Channel* channel = &reader.shared[part.channel]
    cdef double start = (<const Note*>reader.notes.rows)[part.first].start
    if bank == 120 or (bank >= 126 and reader.yamaha):  # The kits of GM2, and those of XG.
        return True
    if channel.last_mode != UNSET:
        return channel.last_mode if channel.mode_tick <= start else channel.first_mode
    # Bank 0 is what many sequencers send everywhere, so only GM2's melodic bank counts here.
    return part.channel == DRUM_CHANNEL and bank != 121


cdef inline bint build_tempo_map(Reader* reader) noexcept nogil:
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


cdef inline int earlier_tempo(const void* left, const void* right) noexcept nogil:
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
