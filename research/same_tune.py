"""Find the songs that are versions of a query set's songs, without seeing any query.

A line is a version of a song if it holds many of the song's distinct runs of seven pitch changes.
Repeated notes, rhythm and key are ignored, since arrangers change those.
"""

from functools import cache

import numpy as np

from qbt_fast.arrays import Int64s, spread
from qbt_fast.model.melodies import Line
from research.arrangements import among_arrangements, lines_of
from research.datasets import data_folder

RUN = 7
#: A version holds this share of the song's runs, and at least so many.
LEAST_SHARE, LEAST_RUNS = 0.3, 6


def runs_of(line: Line) -> Int64s:
    """The line's distinct runs of intervals, each as a number."""
    steps = np.diff(np.rint(np.nan_to_num(line.pitches))).astype(np.int64)
    steps = steps[steps != 0] % 64
    if len(steps) < RUN:
        return steps[:0]
    return np.unique(np.convolve(steps, 64 ** np.arange(RUN), "valid"))


@cache
def versions(folder: str) -> dict[str, frozenset[str]]:
    """For each song of a query set, the ids of the other songs that are the same tune."""
    lines = lines_of(among_arrangements(folder))
    own = np.isin(lines.ids, [path.name for path in (data_folder() / folder / "songs").iterdir()])
    runs = [runs_of(line) for line in lines.melodies]
    owners = np.repeat(np.arange(len(runs)), [len(each) for each in runs])
    every = np.concatenate(runs)
    order = np.argsort(every)
    every, owners = every[order], owners[order]
    found: dict[str, frozenset[str]] = {}
    for row in np.flatnonzero(own):
        firsts, stops = (every.searchsorted(runs[row], side) for side in ("left", "right"))
        shared = np.bincount(owners[spread(firsts, stops - firsts)], minlength=len(runs))
        song = str(lines.ids[row])
        same = (lines.ids != song) & (shared >= max(LEAST_SHARE * len(runs[row]), LEAST_RUNS))
        found[song] = found.get(song, frozenset()) | frozenset(lines.ids[same].tolist())
    return found
