"""The sets of recordings, and how often a clip's nearest others are of its kind."""

from collections.abc import Sequence
from functools import cache

from qbt_fast import Clip, Index, indexed_clip, search
from qbt_fast.engine.request import MethodLike
from research.datasets import data_folder

Truth = Sequence[tuple[Clip, str]]


@cache
def index_of(name: str) -> Index:
    return Index.build(data_folder() / "clips" / name)


@cache
def clips_of(name: str) -> Truth:
    """Each clip of a set with its id, whose folder is its genre or its group."""
    index = index_of(name)
    ids = sorted(each.id for each in index.snapshot().records(index.snapshot().keys("recording")))
    return [(indexed_clip(id, index), id) for id in ids]


def same_folder(name: str, clips: Truth, nearest: int, method: MethodLike) -> float:
    """The share of each clip's nearest others that lie in its folder."""
    hits = 0
    for clip, id in clips:
        found = search(clip, index_of(name), top=nearest + 1, method=method)
        others = [match.id for match in found if match.id != id][:nearest]
        hits += sum(other.split("/")[0] == id.split("/")[0] for other in others)
    return hits / (nearest * len(clips))
