"""The one split of each query set: a part to fit and choose on, and a part only to report on.

`hum-jang` is split by singer. The other sets name few singers, and are split by song.
"""

import zlib
from pathlib import Path
from typing import Literal, TypeAlias

from qbt_fast.io.lists import read_truth
from research.datasets import data_folder

Part: TypeAlias = Literal["fit", "report"]
PARTS: tuple[Part, Part] = ("fit", "report")


def group_of(folder: str, query: Path, song: str) -> str:
    """The singer or the song. Queries of one group are in one part, and are resampled together."""
    return query.stem.rpartition("-")[0] if folder == "hum-jang" else song


def part_of(group: str) -> Part:
    return PARTS[zlib.crc32(group.encode()) >> 16 & 1]


def truth_of(folder: str, listing: str, part: Part | None = None) -> list[tuple[Path, str, str]]:
    """The path, song and group of each query in one part of a truth list, or in both."""
    rows = read_truth(data_folder() / folder / listing)
    grouped = [(path, song, group_of(folder, path, song)) for path, (song,) in rows]
    return [row for row in grouped if part in (None, part_of(row[2]))]
