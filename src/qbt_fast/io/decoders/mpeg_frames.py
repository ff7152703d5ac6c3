"""Find the frames of MPEG audio (MP3, MP2) and of AAC in ADTS, among tags, padding and damage.

Such a file is only a row of frames. Each starts with a header that gives its size, so a true
header is known by the others that follow it.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO, NamedTuple

from qbt_fast.io.decoders.formats import LONGEST_LEAD, before_tags, skip_filler, tag_size
from qbt_fast.io.decoders.output import TooLong
from qbt_fast.io.decoders.splice import find_all, read_at

_SYNC = rb"\xff(?=[\xe2-\xe7\xf0-\xff][\x00-\xef])"
_TAG = rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}|APETAGEX"
_CHUNK_BYTES = 2**18
_HEAD_BYTES = 48
_FRAMES_TO_SYNC = 4
# More zeros than this at an end of a file are an unfinished download, and not padding.
_MOST_PADDING = 2**16
# Samples by which the decoder's filter bank delays Layer III.
_DECODER_DELAY = 529

_MPEG1_RATES = (44_100, 48_000, 32_000)
_AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
# In kbit/s, for the indexes 1 to 14, by whether it is MPEG-1 and by layer.
_LOW_BIT_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_BIT_RATES = {
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_BIT_RATES,
    (False, 3): _LOW_BIT_RATES,
}


class Layout(NamedTuple):
    """What all frames of a stream share. `layer` is 0 for AAC, and `samples` is per frame."""

    layer: int
    rate: int
    channels: int
    samples: int

    def seconds(self, frames: float) -> float:
        return frames * self.samples / self.rate


@dataclass
class Run:
    """Frames that follow each other directly, and the bytes before them that are not tags."""

    junk: int
    start: int
    stop: int
    frames: int = 0


@dataclass
class Stream:
    """The frames of one encoded file, of which several may have been concatenated.

    Attributes
    ----------
    stated
        The frames that its Xing or VBRI header counts, or 0.
    delay, padding
        The decoded samples at its start and end that were not in the original.
    trailing
        The bytes after its last frame that are neither tags nor padding.
    """

    layout: Layout
    header: bytes
    stated: int = 0
    delay: int = 0
    padding: int = 0
    trailing: int = 0
    runs: list[Run] = field(default_factory=list)


def find_streams(file: IO[bytes], max_seconds: float) -> list[Stream]:
    """The streams in a file, if any. Raises `TooLong` as soon as they pass `max_seconds`."""
    end = before_tags(file)
    streams: list[Stream] = []
    seconds, position = 0.0, 0
    start = _sync(file, 0, end, LONGEST_LEAD)
    while start < end:
        head = read_at(file, start, 256)
        stream, first = _described(head)
        layout, tag = stream.layout, _first_tag(file, position, start)
        is_new = first > 0 or tag < start or not streams or streams[-1].layout != layout
        junk = tag - skip_filler(file, position, tag, _MOST_PADDING) if is_new else start - position
        if is_new and streams:
            streams[-1].trailing, junk = junk, 0
        if is_new:
            streams.append(stream)
        run = Run(0 if first else junk, start + first, start + first)
        last = _follow(file, run, layout, end, (max_seconds - seconds) / layout.seconds(1) + 4)
        following = _sync(file, max(last, start) + 1, end, end)
        if last < following < run.stop and run.frames:  # The last frame was cut short.
            run.stop, run.frames = last, run.frames - 1
        streams[-1].runs.append(run)
        seconds += layout.seconds(run.frames)
        if seconds > max_seconds + layout.seconds(4):
            raise TooLong.than(max_seconds)
        position, start = min(run.stop, following), following
    if streams:
        streams[-1].trailing = end - skip_filler(file, position, end, _MOST_PADDING)
    return [stream for stream in streams if any(run.frames for run in stream.runs)]


def parse_header(head: bytes) -> tuple[int, Layout, int] | None:
    """A frame's size, its layout, and where in it a Xing header would lie. None if it is none."""
    if len(head) < 6 or head[0] != 0xFF:
        return None
    if head[1] & 0xF6 != 0xF0:
        return _mpeg_header(head[:4])
    size, rate = int.from_bytes(head[3:6]) >> 5 & 0x1FFF, head[2] >> 2 & 15
    if size < 8 or rate >= len(_AAC_RATES):
        return None
    return size, Layout(0, _AAC_RATES[rate], int.from_bytes(head[2:4]) >> 6 & 7, 1024), 0


@lru_cache(maxsize=1024)
def _mpeg_header(head: bytes) -> tuple[int, Layout, int] | None:
    version, layer = head[1] >> 3 & 3, 4 - (head[1] >> 1 & 3)
    bit_rate, rate, padded = head[2] >> 4, head[2] >> 2 & 3, head[2] >> 1 & 1
    if head[1] < 0xE0 or version == 1 or layer == 4 or bit_rate in (0, 15) or rate == 3:
        return None
    mpeg1, channels = version == 3, 1 if head[3] >> 6 == 3 else 2
    rate = _MPEG1_RATES[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = 384 if layer == 1 else 1152 if mpeg1 or layer == 2 else 576
    slot = 4 if layer == 1 else 1
    slots = 125 * _BIT_RATES[mpeg1, layer][bit_rate - 1] * samples // (slot * rate) + padded
    side_information = (9, 17, 32)[mpeg1 + channels - 1]
    return slots * slot, Layout(layer, rate, channels, samples), 4 + side_information


def _described(head: bytes) -> tuple[Stream, int]:
    """The stream that starts with this frame, and the frame's size if it only describes it."""
    parsed = parse_header(head)
    assert parsed
    size, layout, offset = parsed
    stream = Stream(layout, head[:4])
    if layout.layer == 3 and head.startswith(b"VBRI", 36):
        stream.stated = int.from_bytes(head[50:54])
        return stream, size
    if layout.layer != 3 or not head.startswith((b"Xing", b"Info"), offset):
        return stream, 0
    flags = int.from_bytes(head[offset + 4 : offset + 8])
    stream.stated = int.from_bytes(head[offset + 8 : offset + 12]) if flags & 1 else 0
    # LAME's extension follows the optional counts of frames and bytes, seek table and quality.
    lame = offset + 8 + sum(length for bit, length in enumerate((4, 4, 100, 4)) if flags >> bit & 1)
    if lame + 24 <= size and head[lame : lame + 4].isalnum():
        delay, padding = divmod(int.from_bytes(head[lame + 21 : lame + 24]), 2**12)
        stream.delay, stream.padding = delay + _DECODER_DELAY, max(padding - _DECODER_DELAY, 0)
    return stream, size


def _follow(file: IO[bytes], run: Run, layout: Layout, end: int, most: float) -> int:
    """Extend a run over the whole frames of this layout. Returns where its last frame starts."""
    last = run.start - 1
    while run.frames <= most:
        # Short at first, since a damaged file may have thousands of runs.
        wanted = min(_CHUNK_BYTES, run.stop - run.start + 2**14)
        data, at, room = read_at(file, run.stop, wanted + _HEAD_BYTES), 0, end - run.stop
        size = frames = 0
        while at < wanted and (parsed := parse_header(data[at : at + 6])):
            if parsed[1] != layout or at + parsed[0] > room:
                break
            if data.startswith((b"Xing", b"Info"), at + parsed[2]) and layout.layer == 3:
                break
            size = parsed[0]
            at += size
            frames += 1
        run.stop, run.frames = run.stop + at, run.frames + frames
        last = run.stop - size if frames else last
        if at < wanted:
            break
    return last


def _first_tag(file: IO[bytes], start: int, stop: int) -> int:
    """Where tags begin in a gap between frames, which is then a join of files; or else `stop`."""
    stop = next(find_all(file, _TAG, start, stop), stop)
    return stop - 128 if stop - start >= 128 and read_at(file, stop - 128, 3) == b"TAG" else stop


def _sync(file: IO[bytes], start: int, end: int, reach: int) -> int:
    """The next true header within `reach` bytes, tags not counted; or else `end`."""
    while True:
        for position in find_all(file, _SYNC + b"|" + _TAG, start, min(start + reach, end)):
            size = tag_size(read_at(file, position, 32))
            if size and position + size <= end:
                start = position + size
                break
            if _starts_run(file, position, end, anchored=position == start):
                return position
        else:
            return end


def _starts_run(file: IO[bytes], position: int, end: int, *, anchored: bool) -> bool:
    """Whether several frames of one layout start here, or fewer that end just with the file."""
    layout = None
    for count in range(_FRAMES_TO_SYNC):
        parsed = parse_header(read_at(file, position, 6))
        if not parsed or (layout and parsed[1] != layout) or position + parsed[0] > end:
            return position == end and (anchored or count > 1)
        position, layout = position + parsed[0], parsed[1]
    return True
