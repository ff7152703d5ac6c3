"""Finding songs by humming, or by typing notes, with the default method."""

from collections.abc import Iterator, Sequence

import numpy as np

from qbt_fast.evaluation import evaluate
from research import held_out
from research.collection import real_index
from research.held_out import KnownQuery, cross_validated, figures_of, labelled
from research.hum_data import LABELS, SAMPLED, SETS, Example, examples, written_queries
from research.searches import among_folk_songs
from research.tables import Table

#: Top-10 and MRR.
FLOORS = {"jang pitch": (0.97, 0.95), "jang WAV": (0.93, 0.89), "ioacas": (0.94, 0.89)}
KNOWN_MISSES = {
    "top-10 on ioacas": "the floor was set with constants fitted on these very queries",
    "MRR on ioacas at 1.6 times the speed": "fast singing costs more than the allowance",
}
MOST_LOST_TO_A_CHANGE = 0.03
BUNDLED = {
    "00010.mid": "yankee-doodle",
    "00011.mid": "ten-little-indians",
    "00014.mid": "twinkle-twinkle",
    "00017.mid": "old-macdonald",
    "00020.mid": "happy-birthday",
    "00022.mid": "brother-john",
    "00030.mid": "london-bridge",
    "00034.mid": "home-sweet-home",
    "00036.mid": "oh-susanna",
    "00041.mid": "this-old-man",
}


def tables(full: bool) -> Iterator[Table]:
    yield real_queries(full)
    yield changed_queries(full)
    if full:
        yield typed_queries()


def real_queries(full: bool) -> Table:
    table = Table("humming", ["Queries", "Songs", *held_out.COLUMNS])
    for name, (folder, listing) in SETS.items():
        queries, outcomes = among_folk_songs(folder, listing, SAMPLED[name][full])
        figures, songs = [each.figures[0] for each in outcomes], len(real_index(folder, essen=True))
        table.add(LABELS[name], f"{songs:,}", *held_out.cells(queries, figures))
        means = np.mean(figures, axis=0)[1:]
        for what, measured, floor in zip(("top-10", "MRR"), means, FLOORS[name], strict=True):
            check = f"{what} on {name}"
            table.require(check, measured, floor, KNOWN_MISSES.get(check, ""))

    known = [each for each in labelled("hum-jang", "pitch.tsv") if each.song in BUNDLED]
    known = [each._replace(song=BUNDLED[each.song]) for each in known[::4]]
    result = cross_validated(known, None, "hums")
    label = f"{LABELS['jang pitch']} of ten bundled tunes"
    table.add(label, "bundled", *held_out.cells(known, figures_of(result)))
    table.require("top-1 on the bundled tunes", result.top1, 0.9)
    return table


def changed_queries(full: bool) -> Table:
    random = np.random.default_rng(0)
    changes = {
        "transposed by up to two octaves": lambda each: each.altered(shift=random.uniform(-24, 24)),
        "at 0.6 times the speed": lambda each: each.altered(speed=0.6),
        "at 1.6 times the speed": lambda each: each.altered(speed=1.6),
    }
    harder = {
        "without the first quarter": lambda each: each.altered(skip=0.25),
        "only the first 5 s": lambda each: each.opening(5),
    }
    sets = {"jang pitch": 24, "ioacas": 3} if full else {"jang pitch": 24}
    table = Table("humming-changes", ["MRR of queries", *(LABELS[name] for name in sets)])

    def mrr(name: str, hums: Sequence[Example]) -> float:
        index = real_index(SETS[name][0], essen=True)
        queries = [KnownQuery(each.hum, each.song, each.group) for each in hums]
        return cross_validated(queries, index, "hums").mrr

    plain = {name: mrr(name, examples(name, every)) for name, every in sets.items()}
    table.add("as sung", *plain.values())
    for what, change in {**changes, **(harder if full else {})}.items():
        found = {
            name: mrr(name, [change(each) for each in examples(name, every)])
            for name, every in sets.items()
        }
        table.add(what, *found.values())
        for name in sets if what in changes else ():
            check, floor = f"MRR on {name} {what}", plain[name] - MOST_LOST_TO_A_CHANGE
            table.require(check, found[name], floor, KNOWN_MISSES.get(check, ""))
    return table


def typed_queries() -> Table:
    table = Table("humming-notes", ["Notes", "Top-1", "Top-10", "Top-1, timed", "Top-10, timed"])
    index = real_index("hum-ioacas", essen=True)
    for count in (6, 10, 16):
        results = [
            evaluate(written_queries("hum-ioacas", 200, range(count, count + 1), timed), index)
            for timed in (False, True)
        ]
        table.add(count, *(figure for each in results for figure in (each.top1, each.top10)))
    return table
