"""For each real query, the lines of a collection that the matcher alone likes best.

Searching among arrangements is slow, so the lines are kept on disk, and every fit reuses them.
"""

import hashlib
from pathlib import Path

import numpy as np

from qbt_fast import Hum, Index, KeyFollowing, Notes, Taps, TempoFollowing
from qbt_fast.arrays import Int64s, starts_of
from qbt_fast.engine.corpus import corpus_of
from qbt_fast.engine.pipeline import Search
from qbt_fast.engine.request import Options
from research.arrangements import lines_of
from research.collection import CACHE

LINES = 64


def rival_rows(query: Hum | Taps, index: Index) -> Int64s:
    """Rows of `lines_of(index)`, best first."""
    path = _cache_path(query, index)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, best_rows(query, index))
    return np.load(path)


def best_rows(query: Hum | Notes | Taps, index: Index) -> Int64s:
    """The same, searched for afresh."""
    method = (TempoFollowing if isinstance(query, Taps) else KeyFollowing)(rescoring=None)
    corpus, found = corpus_of(index.snapshot(), "notes"), None
    for each in Search(query, method, corpus, Options(depth=LINES)).rounds():
        found = each.run(corpus, found, 1)
    firsts = starts_of(np.array([len(segment) for segment in corpus.segments]))
    rows = (firsts[found.segments] + found.rows)[np.argsort(-found.scores, kind="stable")]
    return np.array([*dict.fromkeys(rows.tolist())][:LINES], np.int64)


def _cache_path(query: Hum | Taps, index: Index) -> Path:
    values = np.append(query.pitch, query.hop) if isinstance(query, Hum) else query.times
    lines = lines_of(index).melodies.starts
    return CACHE / "rivals" / f"{hashlib.sha1(values.tobytes() + lines.tobytes()).hexdigest()}.npy"
