"""A piece of music as a file holds it, before its melody is found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qbt_fast.arrays import Bytes, Float32s, Float64s, starts_of

PLAIN_VELOCITY = 80
#: The channel of a part that does not come from MIDI.
NO_CHANNEL = -1

_FIELDS = ("sequence", "track", "channel", "first", "stop", "drums", "program", "volume", "pan")
#: One row for each instrument or staff. Its notes run from `first` to `stop`. Parts of one
#: `sequence` play together. The last three fields are as in General MIDI.
PART = np.dtype([(name, np.int32) for name in _FIELDS])


@dataclass(frozen=True, eq=False)
class Piece:
    """The notes of every part, part after part and each in order of onset.

    Attributes
    ----------
    onsets, ends
        Seconds. The end of a note that is never released is infinite.
    parts
        Rows of `PART`, in order of sequence. None is empty.
    names
        What the file calls each track that it names.
    syllables
        The rising seconds at which lyrics are sung.
    label
        Tells the pieces of one file apart.
    """

    onsets: Float64s
    ends: Float64s
    pitches: Float32s
    velocities: Bytes
    parts: NDArray[Any]
    names: Mapping[int, str] = field(default_factory=dict)
    syllables: Float64s = field(default_factory=lambda: np.empty(0))
    title: str = ""
    metadata: Mapping[str, str] = field(default_factory=dict)
    label: str = ""


def plain_parts(lengths: Sequence[int]) -> NDArray[Any]:
    """Parts of so many notes each, on a track each, with a synthesiser's default settings."""
    parts = np.zeros(len(lengths), PART)
    starts = starts_of(np.array(lengths))
    parts["first"], parts["stop"] = starts[:-1], starts[1:]
    parts["track"], parts["channel"] = np.arange(len(lengths)), NO_CHANNEL
    parts["volume"], parts["pan"] = 100, 64
    return parts


def single_part(onsets: Float64s, pitches: Float64s, durations: Float64s) -> Piece:
    """A piece of these notes alone, which are in order of onset."""
    velocities = np.full(len(onsets), PLAIN_VELOCITY, np.uint8)
    parts = plain_parts([len(onsets)])
    return Piece(onsets, onsets + durations, pitches.astype(np.float32), velocities, parts)
