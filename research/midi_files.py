"""Write MIDI files byte by byte, so that tests can also write wrong ones."""

import struct

BEAT = 480
END = b"\x00\xff\x2f\x00"


def quantity(value):
    groups = [value & 127]
    while value := value >> 7:
        groups.append(value & 127 | 128)
    return bytes(reversed(groups))


def event(delay, *data):
    return quantity(delay) + bytes(data)


def meta(kind, body, delay=0):
    return event(delay, 0xFF, kind) + quantity(len(body)) + body


def tempo(beats_a_minute, delay=0):
    return meta(0x51, (60_000_000 // beats_a_minute).to_bytes(3), delay)


def melody(pitches, channel=0, length=BEAT):
    return b"".join(
        event(0, 0x90 | channel, pitch, 80) + event(length, 0x80 | channel, pitch, 0)
        for pitch in pitches
    )


def played(notes):
    """Events for notes given as (tick, length, pitch, channel). No length: never released."""
    moments = [(tick, 0x90 | channel, pitch, 80) for tick, _, pitch, channel in notes]
    moments += [
        (tick + length, 0x80 | channel, pitch, 0)
        for tick, length, pitch, channel in notes
        if length
    ]
    moments.sort()
    ticks = [0] + [moment[0] for moment in moments]
    return b"".join(
        event(now - last, *data) for last, (now, *data) in zip(ticks, moments, strict=False)
    )


def chunk(name, body, length=None):
    return name + struct.pack(">I", len(body) if length is None else length) + body


def track(*events):
    return chunk(b"MTrk", b"".join(events) + END)


def smf(*chunks, format=1, division=BEAT, count=None):
    fields = struct.pack(">3H", format, len(chunks) if count is None else count, division)
    return chunk(b"MThd", fields) + b"".join(chunks)
