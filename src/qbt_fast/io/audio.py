"""Sound files and arrays as mono float32 samples. Formats are known by content."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from numbers import Real
from typing import IO, Any

import numpy as np

from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.dsp.samples import mixed, resampled
from qbt_fast.errors import QbtError
from qbt_fast.io import containers
from qbt_fast.io.files import Source, is_source, opened, peek
from qbt_fast.io.wav import with_true_size
from qbt_fast.limits import in_words

_RATES = (1_000, 768_000)
_MOST_CHANNELS = 32
_BLOCK_SAMPLES = 2**18
_LOUDEST = 1e12
_SIGNATURES = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"ID3", b".snd")


def read_audio(
    source: Source, rate: int | None = None, *, max_seconds: float | None = None
) -> tuple[Float32s, int]:
    """Mono samples and their rate: `rate`, or else the file's own.

    A recording longer than `max_seconds` is refused, not cut.
    """
    with stream_audio(source, rate, max_seconds=max_seconds) as (blocks, rate):
        return np.concatenate(list(blocks)), rate


@contextmanager
def stream_audio(
    source: Source, rate: int | None = None, *, max_seconds: float | None = None
) -> Iterator[tuple[Iterator[Float32s], int]]:
    """Like `read_audio` in bounded memory: ``with stream_audio(path) as (blocks, rate)``."""
    with opened(source) as file, _decoding(file, max_seconds) as (blocks, own_rate):
        _check_rate(own_rate)
        mono = mixed(_checked(blocks, own_rate, max_seconds))
        yield resampled(mono, own_rate, rate or own_rate), rate or own_rate


def samples_of(
    source: Source | Numbers, rate: float | None, new_rate: int, *, max_seconds: float | None = None
) -> Float32s:
    """Mono samples at `new_rate`, from a file or from a caller's samples at `rate`.

    An array is (frames,), (frames, channels) or (channels, frames), of any real type and scale.
    """
    if is_source(source):
        return read_audio(source, new_rate, max_seconds=max_seconds)[0]
    if rate is None:
        raise QbtError("rate is needed with samples: give their number per second")
    _check_rate(rate)
    frames = _frames_of(source, None if max_seconds is None else int(max_seconds * rate) + 1)
    _check_length(len(frames), rate, max_seconds)
    step = _BLOCK_SAMPLES // frames.shape[1]
    blocks = (_scaled(frames[first : first + step]) for first in range(0, len(frames), step))
    mono = mixed(_checked(blocks, rate, None))
    return np.concatenate(list(resampled(mono, float(rate), new_rate)))


def looks_like_audio(head: bytes) -> bool:
    """Whether these first bytes are the signature of a sound format."""
    return head.startswith(_SIGNATURES) or containers.container_of(head) is not None


@contextmanager
def _decoding(
    file: IO[bytes], max_seconds: float | None
) -> Iterator[tuple[Iterator[Float32s], int]]:
    import soundfile

    head = peek(file, 16)
    if not head:
        raise QbtError("is empty")
    try:
        sound = soundfile.SoundFile(_Nameless(with_true_size(file)))
    except soundfile.LibsndfileError as error:
        container = containers.container_of(head)
        if container is None and looks_like_audio(head):
            raise QbtError(f"is a damaged sound file: {error.error_string}") from error
        if container is None:
            raise QbtError("is not a sound file in a known format") from error
        if max_seconds is not None and containers.reaches(file, *container, max_seconds):
            raise _too_long(max_seconds) from None
        with containers.decoding(file, *container) as decoded:
            yield decoded
        return
    if max_seconds is not None and sound.frames > max_seconds * sound.samplerate:
        with sound:
            if _reaches(sound, int(max_seconds * sound.samplerate)):
                raise _too_long(max_seconds)
        # The header is wrong, and a decoder does not recover from seeking past the end.
        sound = soundfile.SoundFile(_Nameless(with_true_size(file)))
    with sound:
        yield _blocks(sound), sound.samplerate


class _Nameless:
    """Hides a file's name, from whose extension soundfile would guess, and its bad seeks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.read, self.tell = file, file.read, file.tell

    def seek(self, offset: int, whence: int = 0) -> None:
        try:
            self._file.seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            self._file.seek(0, 2)


def _reaches(sound: Any, frame: int) -> bool:
    """Whether the file really has this frame, whatever its header claims."""
    try:
        sound.seek(frame)
        return len(sound.read(1)) == 1
    except RuntimeError:
        return False


def _blocks(sound: Any) -> Iterator[Float32s]:
    """Blocks of (frames, channels), up to the end or to where the file was cut off."""
    # Reading on without soundfile's seek after each block, which upsets MP3 and unsized FLAC.
    sound.seekable = lambda: False
    started = False
    while True:
        block = np.zeros((max(_BLOCK_SAMPLES // sound.channels, 1), sound.channels), np.float32)
        try:
            count = sound.buffer_read_into(block, "float32")
        except RuntimeError as error:
            decoded = np.flatnonzero(block.any(axis=1))
            if len(decoded):
                yield block[: decoded[-1] + 1]
            elif not started:
                raise QbtError(f"is a damaged sound file: {error}") from error
            return
        if not count:
            return
        started = True
        yield block[:count]


def _checked(
    blocks: Iterator[Float32s], rate: float, max_seconds: float | None
) -> Iterator[Float32s]:
    frames = 0
    for block in blocks:
        if not -_LOUDEST <= block.min() <= block.max() <= _LOUDEST:
            position = frames + int((np.abs(block) <= _LOUDEST).all(axis=1).argmin())
            raise QbtError(f"samples hold NaN, infinity or a huge value at position {position}")
        frames += len(block)
        _check_length(frames, rate, max_seconds)
        yield block
    if not frames:
        raise QbtError("holds no sound")


def _frames_of(samples: Any, most: int | None) -> np.ndarray[Any, Any]:
    try:
        if isinstance(samples, bytes | bytearray):
            raise QbtError("samples must be numbers; wrap a file's bytes in io.BytesIO")
        array = np.asarray(
            samples if hasattr(samples, "__array__") else list(islice(samples, most))
        )
    except (TypeError, ValueError) as error:
        raise QbtError("source must be a path, an open file or an array of samples") from error
    if array.dtype.kind not in "iuf":
        raise QbtError(f"samples must be real numbers, not {array.dtype}")
    if not array.size:
        raise QbtError("samples is empty")
    if array.ndim == 1:
        return array[:, None]
    if array.ndim != 2 or min(array.shape) > _MOST_CHANNELS:
        raise QbtError(f"samples must be (frames,) or (frames, channels), not {array.shape}")
    return array if array.shape[0] >= array.shape[1] else array.T


def _scaled(block: np.ndarray[Any, Any]) -> Float32s:
    with np.errstate(over="ignore"):
        samples = block.astype(np.float32)
    if block.dtype.kind != "f" and block.dtype.itemsize <= 2:
        samples /= 2 ** (8 * block.dtype.itemsize - 1)
        samples -= block.dtype.kind == "u"
    return samples


def _check_rate(rate: object) -> None:
    if not isinstance(rate, Real) or not _RATES[0] <= float(rate) <= _RATES[1]:
        raise QbtError(f"rate must be from {_RATES[0]} to {_RATES[1]} Hz, not {rate!r}")


def _check_length(frames: int, rate: float, max_seconds: float | None) -> None:
    if max_seconds is not None and frames > max_seconds * rate:
        raise _too_long(max_seconds)


def _too_long(max_seconds: float) -> QbtError:
    return QbtError(f"the sound passes the limit of {in_words(max_seconds)}")
