"""The fixed samples of hummed queries on which the papers' methods are shown and tuned."""

from qbt_fast.io.lists import read_truth
from research.datasets import data_folder

#: Each set's title, folder and truth list.
SETS = {
    "`hum-jang` pitch": ("hum-jang", "pitch.tsv"),
    "`hum-jang` WAV": ("hum-jang", "wav.tsv"),
    "`hum-ioacas`": ("hum-ioacas", "pitch.tsv"),
}
#: Queries of each set that are kept for the accuracy tables.
SHOWN = 120


def evenly(items, count):
    """The middle item of each of `count` equal parts."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]


def truth(title):
    return read_truth(data_folder().joinpath(*SETS[title]))


def shown(title):
    return evenly(truth(title), SHOWN)


def for_tuning(title, count):
    """Queries that are shown in no set, in either form."""
    taken = {path.stem for each in SETS for path, _ in shown(each)}
    return evenly([pair for pair in truth(title) if pair[0].stem not in taken], count)
