"""What decoders yield, and the warning about what they could not read."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from qbt_fast.arrays import Float32s
from qbt_fast.errors import QbtError, install_hint
from qbt_fast.limits import in_words

#: Samples in a block, over all its channels.
BLOCK_SAMPLES = 2**18
#: Seconds by which a header's length may be off through rounding and an encoder's padding.
TOLERANCE = 0.15
#: A longer jump in a stream's time stamps, in seconds, is a false stamp and not a hole.
LONGEST_HOLE = 3600
#: A damaged frame of a lossy codec can decode to a burst that would drown the whole recording.
LOSSY_PEAK = 4.0

_MOST_LISTED = 3


class Block(NamedTuple):
    """Samples of shape (frames, channels). Rate and channels may differ from block to block."""

    samples: Float32s
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


class Loss(NamedTuple):
    """Sound that is missing at this point.

    Attributes
    ----------
    seconds
        How much, or 0 if the file does not tell.
    cause
        Such as "damaged" or "cut off".
    is_hole
        Whether silence must stand in for it, to keep later times true.
    needs_av
        Whether FFmpeg, which is not installed, might have read it.
    """

    seconds: float
    cause: str = "damaged"
    is_hole: bool = False
    needs_av: bool = False


Decoded: TypeAlias = Iterator[Block | Loss]


class TooLong(QbtError):
    """The sound passes a limit. Unlike damage, this is never stepped over."""

    @classmethod
    def than(cls, max_seconds: float) -> "TooLong":
        return cls(f"the sound passes the limit of {in_words(max_seconds)}")


def joined(parts: Iterable[range], decode: Callable[[range], Decoded]) -> Decoded:
    """The sound of files that were concatenated, given the bytes that each takes up.

    An unreadable part is a `Loss`, unless all are: then the first error is raised.
    """
    errors, sounded = [], False
    for part in parts:
        try:
            for item in decode(part):
                sounded = sounded or isinstance(item, Block)
                yield item
        except TooLong:
            raise
        except QbtError as error:
            errors.append(error)
            yield Loss(0, needs_av=install_hint("av") in str(error))
    if errors and not sounded:
        raise errors[0]


def describe_losses(losses: list[tuple[float, Loss]]) -> str:
    """One line about all of a file's losses, each given with its time in seconds."""
    total = sum(loss.seconds for _, loss in losses)
    amount = f"{total:.{1 if total >= 1 else 2}f} s"
    if not all(loss.seconds for _, loss in losses):
        amount = f"at least {amount}" if total else "an unknown length"
    places = [*dict.fromkeys(f"{loss.cause} at {_clock(time)}" for time, loss in losses)]
    if len(places) > _MOST_LISTED:
        places[_MOST_LISTED - 1 :] = [f"and in {len(places) - _MOST_LISTED + 1} more places"]
    line = f"{amount} of its sound could not be read: {', '.join(places)}"
    if any(loss.needs_av for _, loss in losses):
        line += f"; reading on needs av: {install_hint('av')}"
    return line


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
