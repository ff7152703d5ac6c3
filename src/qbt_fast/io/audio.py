"""Sound files and arrays as mono float32 samples. Formats are known by content."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import chain, groupby, islice
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np

from qbt_fast.arrays import Float32s, Numbers
from qbt_fast.dsp.samples import mixed, resampled
from qbt_fast.errors import QbtError, QbtWarning
from qbt_fast.io.decoders.formats import format_of
from qbt_fast.io.decoders.output import (
    BLOCK_SAMPLES,
    Block,
    Decoded,
    Loss,
    TooLong,
    describe_losses,
)
from qbt_fast.io.files import Source, is_source, name_of, opened

_RATES = (1_000, 768_000)
_MOST_CHANNELS = 32
_LOUDEST = 1e12


def read_audio(
    source: Source, rate: int | None = None, *, max_seconds: float | None = None
) -> tuple[Float32s, int]:
    """A file's mono samples and their rate in Hz: `rate`, or else the file's own.

    A recording longer than `max_seconds` is refused, not cut. If some of its sound cannot be read,
    one `QbtWarning` says how much, and silence stands in for any that lay in the middle.
    """
    with stream_audio(source, rate, max_seconds=max_seconds) as (blocks, rate):
        return np.concatenate(list(blocks)), rate


@contextmanager
def stream_audio(
    source: Source,
    rate: int | None = None,
    *,
    max_seconds: float | None = None,
    warn: Callable[[str], object] | None = None,
) -> Iterator[tuple[Iterator[Float32s], int]]:
    """Like `read_audio` in bounded memory: ``with stream_audio(path) as (blocks, rate)``.

    If `warn` is given, it takes the place of the `QbtWarning`, once the last block has been read.
    """
    from qbt_fast.io.decoders.dispatch import decode

    def issue(message: str) -> None:
        warnings.warn(f"{name_of(source)}: {message}", QbtWarning, stacklevel=2)

    with opened(source) as file, closing(decode(file, max_seconds or math.inf)) as items:
        blocks = _checked(_mended(items, warn or issue), max_seconds)
        first = next(blocks)
        rate = rate or first.rate
        yield _mono(chain([first], blocks), rate), rate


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
    _check_length(len(frames) / rate, max_seconds)
    step = BLOCK_SAMPLES // frames.shape[1]
    starts = range(0, len(frames), step)
    blocks = (_finite(_scaled(frames[first : first + step]), first) for first in starts)
    return np.concatenate(list(resampled(mixed(blocks), float(rate), new_rate)))


def looks_like_audio(head: bytes) -> bool:
    """Whether these first bytes are the signature of a sound format, or an ID3 tag."""
    return head.startswith(b"ID3") or format_of(head) is not None


def _mended(items: Decoded, warn: Callable[[str], object]) -> Iterator[Block]:
    """The blocks, with silence in each hole. All losses are reported together at the end."""
    losses: list[tuple[float, Loss]] = []
    now = hole = 0.0
    sounded = False
    for item in items:
        if isinstance(item, Loss):
            losses.append((now + hole, item))
            hole += item.seconds * item.is_hole
            continue
        for owed in range(round(hole * item.rate), 0, -BLOCK_SAMPLES):
            yield Block(np.zeros((min(owed, BLOCK_SAMPLES), 1), np.float32), item.rate)
        now, hole, sounded = now + hole + item.seconds, 0, True
        yield item
    if not sounded:
        raise QbtError("is damaged: no sound could be decoded" if losses else "holds no sound")
    if losses:
        warn(describe_losses(losses))


def _checked(blocks: Iterator[Block], max_seconds: float | None) -> Iterator[Block]:
    frames, seconds = 0, 0.0
    for block in blocks:
        _check_rate(block.rate)
        _finite(block.samples, frames)
        frames, seconds = frames + len(block.samples), seconds + block.seconds
        _check_length(seconds, max_seconds)
        yield block


def _mono(blocks: Iterator[Block], rate: int) -> Iterator[Float32s]:
    for own_rate, alike in groupby(blocks, attrgetter("rate")):
        yield from resampled(mixed(block.samples for block in alike), own_rate, rate)


def _finite(samples: Float32s, position: int) -> Float32s:
    """The samples (frames, channels), which start at this frame, unless any is not a number."""
    if not -_LOUDEST <= samples.min() <= samples.max() <= _LOUDEST:
        position += int((np.abs(samples) <= _LOUDEST).all(axis=1).argmin())
        raise QbtError(f"samples hold NaN, infinity or a huge value at position {position}")
    return samples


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


def _check_length(seconds: float, max_seconds: float | None) -> None:
    if max_seconds is not None and seconds > max_seconds + 1e-9:
        raise TooLong.than(max_seconds)
