"""What the byte passes of a hum search lose in a large collection."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from qbt_fast import Index, search
from research.collection import mixed_index
from research.hum_data import LABELS, SETS, Example, examples
from research.tables import Table

MOST_POINTS_LOST = 1.5


def tables(full: bool) -> Iterator[Table]:
    header = ["Queries", "Count", "Songs", "Top-1", "Top-10", "Top-10 points lost"]
    table = Table("hum-cascade", header)
    sets = {"jang pitch": 6, "jang WAV": 1, "ioacas": 1} if full else {"jang pitch": 24}
    for name, every in sets.items():
        with (
            TemporaryDirectory() as folder,
            mixed_index(SETS[name][0], 100_000 if full else 10_000, folder) as index,
        ):
            outcomes = [outcome(example, index) for example in examples(name, every)]
            songs = f"{len(index):,}"
        top1, top10, lost = (sum(column) / len(outcomes) for column in zip(*outcomes, strict=True))
        table.add(LABELS[name], len(outcomes), songs, top1, top10, f"{100 * lost:.2f}")
        margin = MOST_POINTS_LOST - 100 * lost
        table.require(f"the margin to {MOST_POINTS_LOST} lost points on {name}", margin, 0)
    yield table


def outcome(example: Example, index: Index) -> tuple[bool, bool, bool]:
    """Whether the song is first, in the top ten, and there only in an exhaustive search."""
    matches = search(example.hum, index)
    if example.song in (match.id for match in matches):
        return matches[0].id == example.song, True, False
    # An exhaustive search only adds rivals, so it is needed only if the song beats the tenth.
    if not example.reaches(matches[-1].score):
        return False, False, False
    everything = search(example.hum, index, exhaustive=True)
    return False, False, example.song in (match.id for match in everything)
