"""Times that a list of numbers gives in samples or frames, or only through a comment."""

import re
from typing import NamedTuple

import numpy as np

from qbt_fast.errors import QbtError
from qbt_fast.io.numbers import Column

_COMMENT = re.compile(r"^[ \t\"]*(?:#|%|//).*", re.MULTILINE)
_SETTING = r"(?<![a-z])(?:{})\s*[=:]\s*(\d+(?:[.,]\d+)?|\.\d+)\s*(ms|s\b|sec|khz)?"
_HEAD_CHARACTERS = 4096

HOW_TO_GIVE_RATE = "give the samples or frames per second in a first line such as '# rate = 44100'"


class Timing(NamedTuple):
    """The seconds from row to row, and the samples or frames per second. Each is 0 if not given."""

    hop: float = 0
    rate: float = 0


def parse_timing(text: str) -> Timing:
    """What comments such as ``# hop = 10 ms`` or ``# sr=22050 hop_length=256`` say."""
    comments = " ".join(_COMMENT.findall(text[:_HEAD_CHARACTERS].lower()))

    def setting(names: str) -> tuple[float, str | None]:
        found = re.search(_SETTING.format(names), comments)
        return (float(found[1].replace(",", ".")), found[2]) if found else (0, None)

    rate, unit = setting("rate|samplerate|sr|fs")
    rate *= 1000 if unit == "khz" else 1
    hop, unit = setting("(?:hop|step)(?:[ _]?(?:length|size))?")
    if unit == "ms":
        hop /= 1000
    elif not unit and hop >= 1:
        hop = hop / rate if rate else 0
    return Timing(hop, rate)


def in_seconds(columns: list[Column], timing: Timing) -> list[Column]:
    """The columns, with the first in seconds if it counts samples or frames."""
    first, *others = columns
    if not np.isfinite(first.values).all():
        return columns
    if first.is_called("time", "times", "t", "s", "seconds", "ms") and not first.is_called(
        "samples"
    ):
        return columns
    if not first.is_called("frame", "frames", "sample", "samples"):
        # Whole numbers under no unit are samples, if the file gives a rate.
        whole = (first.values % 1 == 0).all() and (first.values[1:] > first.values[:-1]).all()
        if not (timing.rate and whole):
            return columns
    elif not (timing.rate or timing.hop):
        if (first.values % 1).any():  # A title with such a word, over seconds.
            return columns
        raise QbtError(f"its times count samples or frames, at an unknown rate; {HOW_TO_GIVE_RATE}")
    by_hop = timing.hop and (first.is_called("frame", "frames") or not timing.rate)
    return [Column("seconds", first.values * (timing.hop if by_hop else 1 / timing.rate)), *others]
