"""Which of an indexed file's contents this release would read otherwise."""

import os

from qbt_fast.features import extractors
from qbt_fast.store.segment import Segment

#: The version of the reader of each suffix, where it is past 1. Raise one when such files would
#: give other notes or samples than before: the next ``index`` run then reads them again.
READERS: dict[str, int] = {}
# The least version for song files, which are known by content and may have any suffix.
_SONG_READERS = 2
# Marks the recordings that are known to have been read to their end.
_WHOLE = "whole"


def reader_version(kind: str, path: str) -> str:
    """What the catalogue notes beside a file: its reader's version, and a recording's arrays."""
    if kind == Segment.kind:
        return str(max(_version(path), _SONG_READERS))
    arrays = [name for extractor in extractors.every() for name in extractor.stored_names]
    return " ".join([_WHOLE, *_decoder(path), *sorted(arrays)])


def current_extractors(noted: str, path: str) -> tuple[str, ...]:
    """The extractors whose arrays still hold, for a recording with this `reader_version`."""
    words = noted.split()
    if [word for word in words if word.startswith("decoder-")] != _decoder(path):
        return ()
    return tuple(extractor.name for extractor in extractors.every() if extractor.is_in(words))


def may_be_cut(noted: str) -> bool:
    """Whether a recording with this `reader_version` was read by decoders that could stop early."""
    return _WHOLE not in noted.split()


def _decoder(path: str) -> list[str]:
    version = _version(path)
    return [f"decoder-{version}"] if version > 1 else []


def _version(path: str) -> int:
    return READERS.get(os.path.splitext(path)[1].lower(), 1)  # noqa: PTH122 (quicker, for each file)
