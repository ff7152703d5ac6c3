"""The same collections and searches in two builds, each in a process of its own."""

import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks import baseline
from benchmarks.interpreters import Interpreter
from qbt_fast import Hum, Taps
from research.arrangements import arrangement_files, arrangements_index
from research.collection import CACHE, synthetic_index
from research.datasets import data_folder
from research.synthetic import synthetic_songs

#: The real arrangements and the Essen tunes. Any other collection is a number of songs.
ARRANGEMENTS = "midi-collection"
_BRIEF_HUM = Hum(np.repeat([60, 64, 62, 67, 65, 69], 4), 0.04)

_BUILD = """
import itertools, numpy as np, qbt_fast
notes, starts = np.load({notes!r}), {starts!r}
songs = (qbt_fast.Song(id, *notes[:, a:b]) for id, a, b in zip({ids!r}, starts, starts[1:]))
qbt_fast.Index.build(itertools.chain({paths!r}, songs), {target!r}).close()
"""
_SEARCH = """
found = [qbt_fast.search(query, index, threads=1, **{options!r}) for query in queries]
result = [[match.score for match in matches] for matches in found]
"""


def todays_index(collection: str | int) -> Path:
    return (
        arrangements_index() if collection == ARRANGEMENTS else synthetic_index(collection)
    ).path


def released_index(collection: str | int) -> Path:
    """The same songs, as release 0.1.0 reads and stores them."""
    path, essen = CACHE / f"released-{collection}.qbt", data_folder() / "essen"
    if path.exists():
        return path
    if collection == ARRANGEMENTS:
        files, songs = [arrangement_files(), essen], []
    else:
        files = sorted(essen.glob("*.mid"))[:collection]
        songs = list(synthetic_songs(collection - len(files)))
    notes = [np.empty((3, 0)), *([song.onsets, song.pitches, song.durations] for song in songs)]
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as folder:
        np.save(stored := Path(folder, "notes.npy"), np.hstack(notes))
        statements = _BUILD.format(
            notes=str(stored),
            starts=np.cumsum([len(each[0]) for each in notes]).tolist(),
            ids=[song.id for song in songs],
            paths=list(map(str, files)),
            target=str(Path(folder, "built")),
        )
        with closing(Interpreter([sys.executable], baseline.environment())) as release:
            release.run(statements)
        Path(folder, "built").rename(path)
    return path


class Searcher(Interpreter):
    """A build with an index open, on the back end that is timed."""

    def __init__(self, python: Sequence[str], environment: Mapping[str, str], index: Path) -> None:
        super().__init__(python, {**environment, "QBT_FAST_BACKEND": baseline.timed_backend()})
        self.run(f"import qbt_fast; index = qbt_fast.Index.open({str(index)!r})")

    def load(self, queries: Sequence[Hum | Taps]) -> None:
        spelt = [
            f"qbt_fast.Hum({query.pitch.tolist()}, {query.hop})"
            if isinstance(query, Hum)
            else f"qbt_fast.Taps({query.times.tolist()})"
            for query in queries
        ]
        self.run(f"queries = [{', '.join(spelt)}]")

    def search(self, **options: object) -> tuple[float, list[list[float]]]:
        """The processor seconds to search for all the queries, and each one's scores."""
        return self.run(_SEARCH.format(options=options))


def take_turns(
    searchers: Sequence[Searcher], queries: Sequence[Hum | Taps], rounds: int, **options: object
) -> tuple[list[float], list[list[list[float]]]]:
    """Each one's seconds a query in its best round, and its scores."""
    for searcher in searchers:
        # A brief search derives what the method needs, and brings it into memory.
        searcher.load([_BRIEF_HUM] if isinstance(queries[0], Hum) else queries[:1])
        searcher.search(**options)
        searcher.load(queries)
    results = [[each.search(**options) for each in searchers] for _ in range(rounds)]
    seconds = np.min([[took for took, _ in each] for each in results], axis=0) / len(queries)
    return seconds.tolist(), [scores for _, scores in results[0]]
