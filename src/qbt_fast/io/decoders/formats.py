"""Recognise sound formats by their first bytes, and step over the tags and padding around them."""

import re
from typing import IO, NamedTuple

from qbt_fast.errors import QbtError
from qbt_fast.io.decoders.splice import find_all, read_at, size_of


class UnknownFormat(QbtError):
    """A file holds nothing that is recognisable as sound."""


class Format(NamedTuple):
    """A format's name for people, FFmpeg's name for it, and whether libsndfile reads it."""

    name: str
    demuxer: str
    in_core: bool = False


#: What files of sound, or of video with sound, are called.
SUFFIXES = frozenset(
    f".{suffix}"
    for group in (
        "wav wave rf64 bwf w64 aif aiff aifc au snd caf flac ogg oga opus spx mp3 mp2 mp1 mpga",
        "m4a m4b m4r m4p aac aax 3gp 3g2 3ga amr awb wma mka weba ac3 eac3 dts ra",
        "wv ape tta tak mpc shn dsf dff",
        "mp4 m4v mov mkv webm wmv asf avi flv ogv mpg mpeg m2ts",
    )
    for suffix in group.split()
)
#: Leading padding and junk are searched this far for the start of the sound.
LONGEST_LEAD = 2**22
AAC = Format("AAC", "aac")

# Naming the demuxer keeps FFmpeg from following a playlist to other files or hosts.
_SIGNATURES = {
    rb"(RIFF|RIFX|RF64|BW64)....WAVE": Format("WAV", "wav", True),
    rb"riff\x2e\x91": Format("Wave64", "w64", True),
    rb"FORM....AIF[FC]": Format("AIFF", "aiff", True),
    rb"\.snd": Format("AU", "au", True),
    rb"caff": Format("CAF", "caf", True),
    rb"fLaC": Format("FLAC", "flac", True),
    rb"OggS": Format("Ogg", "ogg", True),
    rb"....(ftyp|moov|mdat|wide)|\0...(free|skip)": Format("M4A or MP4", "mp4"),
    rb"\x1a\x45\xdf\xa3": Format("WebM or Matroska", "matroska"),
    rb"#!AMR": Format("AMR", "amr"),
    rb"\x30\x26\xb2\x75": Format("WMA", "asf"),
    rb"wvpk": Format("WavPack", "wv"),
    rb"MAC .[\x0e-\x10]": Format("Monkey's Audio", "ape"),
    rb"TTA1": Format("TTA", "tta"),
    rb"tBaK": Format("TAK", "tak"),
    rb"MPCK": Format("Musepack", "mpc8"),
    rb"MP\+[\x07\x17]": Format("Musepack", "mpc"),
    rb"ajkg": Format("Shorten", "shn"),
    rb"DSD \x1c\0": Format("DSF", "dsf"),
    rb"FRM8": Format("DSDIFF", "iff"),
    rb"\x0b\x77...[\x00-\x47]": Format("AC-3", "ac3"),
    rb"\x0b\x77...[\x58-\x87]": Format("E-AC-3", "eac3"),
    rb"\x7f\xfe\x80\x01": Format("DTS", "dts"),
    rb"\.RMF|\.ra\xfd": Format("RealAudio", "rm"),
    rb"RIFF....AVI ": Format("AVI", "avi"),
    rb"FLV\x01": Format("FLV", "flv"),
    rb"\0\0\x01\xba": Format("MPEG video", "mpeg"),
    rb"(....)?G(.{187}G|.{191}G){4}": Format("an MPEG transport stream", "mpegts"),
}
_HEAD_BYTES = 1024
_ID3V2 = re.compile(rb"ID3[\x02-\x04][^\xff](.)([\x00-\x7f]{4})", re.DOTALL)


def format_of(head: bytes) -> Format | None:
    """The format that starts with these bytes. MP3 and AAC have no signature, and give None."""
    return next((it for mark, it in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)


def identify(file: IO[bytes]) -> tuple[Format | None, int]:
    """A file's `format_of`, and the position of its signature behind any tags and zeros."""
    if format := format_of(read_at(file, 0, _HEAD_BYTES)):
        return format, 0
    start = skip_filler(file, 0, size_of(file), LONGEST_LEAD)
    for position in range(start, max(start - 4, 0), -1):  # A signature may begin with zeros.
        if format := format_of(read_at(file, position, _HEAD_BYTES)):
            return format, position
    return None, 0


def skip_filler(file: IO[bytes], start: int, stop: int, most_zeros: int) -> int:
    """The first position from `start` that is neither in a tag nor in a short run of zeros."""
    while start < stop:
        head = read_at(file, start, 32)
        if size := tag_size(head):
            start += size
        elif head.startswith(b"\0"):
            end = next(find_all(file, rb"[^\0]", start, min(stop, start + most_zeros + 1)), stop)
            if end - start > most_zeros:
                break
            start = end
        else:
            break
    return min(start, stop)


def tag_size(head: bytes) -> int:
    """The bytes in the ID3 or APE tag that starts with these 32, or else 0."""
    if id3 := _ID3V2.match(head):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(id3[2])))
        return size + (20 if id3[1][0] & 0x10 else 10)
    if head.startswith(b"APETAGEX") and len(head) >= 24:
        return 32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0)
    return 227 if head.startswith(b"TAG+") else 128 if head.startswith(b"TAG") else 0


def before_tags(file: IO[bytes]) -> int:
    """Where the ID3v1, Lyrics3 and APE tags that end a file begin. These are found from behind."""
    end = size_of(file)
    while end >= 128:
        tail = read_at(file, end - 128, 128)
        if tail.startswith(b"APETAGEX", 96):
            size = int.from_bytes(tail[108:112], "little") + (32 if tail[119] & 0x80 else 0)
        elif tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            size = int(tail[-15:-9]) + 15
        else:
            size = 128 if tail.startswith(b"TAG") else 0
        if not 0 < size <= end:
            break
        end -= size
    return end
