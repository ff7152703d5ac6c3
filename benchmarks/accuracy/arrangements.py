"""Ranking and confidence among real arrangements and folk songs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qbt_fast.model.results import CONFIDENT
from research import held_out
from research.arrangements import among_arrangements
from research.held_out import KnownQuery, labelled
from research.same_tune import versions
from research.searches import Judged, judged
from research.tables import Table, figure

SURE = 0.9


class QuerySet(NamedTuple):
    """`floors` are for top-1 and top-10. Without --full, one in `every` queries is searched."""

    folder: str
    listing: str
    kind: str
    floors: tuple[float, ...]
    every: int


SETS = {
    "`hum-ioacas`": QuerySet("hum-ioacas", "pitch.tsv", "hums", (0.82, 0.92), 2),
    "`hum-jang` pitch tracks": QuerySet("hum-jang", "pitch.tsv", "hums", (0.95, 0.99), 24),
    "`tap-jang` onsets": QuerySet("tap-jang", "onset.tsv", "taps", (0.73, 0.87), 1),
    "`tap-hsiao`": QuerySet("tap-hsiao", "onset.tsv", "taps", (), 1),
}
#: The least share of searches whose first match is doubted once the song is removed.
DOUBTED = {"hums": 0.9, "taps": 0.85}
RULES = ("the listed song", "or a version")
_FAR = "a rough hum's song often falls outside the 40 that are rescored"
_VERSIONS = "the collection holds other versions of these songs, which are then matched"
KNOWN_MISSES = {
    **{f"top-10 on `hum-ioacas`, {rule}": _FAR for rule in RULES},
    **{f"top-10 on `hum-jang` pitch tracks, {rule}": "by a few rough hums" for rule in RULES},
    "doubt on `hum-jang` pitch tracks, song removed": _VERSIONS,
    "doubt on `tap-hsiao`, song removed": _VERSIONS,
}
#: Floors that the whole sets reach, and --full holds them to.
MISSED_BY_SAMPLES = {
    f"top-1 on {label}, the listed song": "only in this sample of the queries"
    for label in ("`hum-ioacas`", "`hum-jang` pitch tracks")
}


def tables(full: bool) -> Iterator[Table]:
    results = {}
    for label, (folder, listing, kind, _, every) in SETS.items():
        queries = labelled(folder, listing)[:: 1 if full else every]
        index, same = among_arrangements(folder), versions(folder)
        results[label] = queries, [judged(each, index, kind, same[each.song]) for each in queries]
    yield ranking(results, KNOWN_MISSES | ({} if full else MISSED_BY_SAMPLES))
    yield confidence(results)
    yield reliability(results)


Results = dict[str, tuple[list[KnownQuery], list[Judged]]]


def ranking(results: Results, misses: dict[str, str]) -> Table:
    table = Table("arrangements", ["Queries", "Right", *held_out.COLUMNS])
    for label, (queries, outcomes) in results.items():
        for number, rule in enumerate(RULES):
            figures = [each.figures[number] for each in outcomes]
            table.add(label, rule, *held_out.cells(queries, figures))
            means = np.mean(figures, axis=0)
            for what, share, floor in zip(
                ("top-1", "top-10"), means, SETS[label].floors, strict=False
            ):
                check = f"{what} on {label}, {rule}"
                table.require(check, share, floor, misses.get(check, ""))
    return table


def confidence(results: Results) -> Table:
    header = ["Song removed: under 0.5", "Its versions too", "First and right: 0.5 or more"]
    table = Table("arrangements-confidence", ["Queries", *header, f"{SURE} or more: right"])
    for label, (queries, outcomes) in results.items():
        reported = np.array([each.reported for each in queries])
        first = np.array([each.confidence for each in outcomes])
        right = np.array([each.figures[1][0] == 1 for each in outcomes])
        removed = np.array([each.confidence_removed for each in outcomes]).T
        sure, wrongly_sure = first >= SURE, removed[1] >= SURE
        everything = np.ones(len(queries), int)
        counts = [
            *((each < CONFIDENT, everything) for each in removed),
            (right & (first >= CONFIDENT), right),
            (right & sure, 1 * sure + wrongly_sure),
        ]
        shares = [
            [hits[part].sum() / max(tries[part].sum(), 1) for part in (reported, slice(None))]
            for hits, tries in counts
        ]
        table.add(label, *(f"{figure(alone)}; {figure(pooled)}" for alone, pooled in shares))
        for what, (_, pooled) in zip(("song", "song and versions"), shares, strict=False):
            check = f"doubt on {label}, {what} removed"
            table.require(check, pooled, DOUBTED[SETS[label].kind], KNOWN_MISSES.get(check, ""))
    return table


def reliability(results: Results) -> Table:
    """Each search counts with its song, and with the song and its versions removed."""
    edges = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
    table = Table("arrangements-reliability", ["First match's confidence", *DOUBTED])
    columns = []
    for kind in DOUBTED:
        found = [x for label in SETS if SETS[label].kind == kind for x in results[label][1]]
        chances = np.array([[x.confidence, x.confidence_removed[1]] for x in found]).ravel()
        right = np.array([[x.figures[1][0], 0] for x in found]).ravel()
        bins = np.digitize(chances, edges[1:-1])
        columns.append(
            [
                f"{figure(right[bins == k].mean())} of {sum(bins == k):,}"
                for k in range(bins.max() + 1)
            ]
        )
    for low, high, *cells in zip(edges, edges[1:], *columns, strict=False):
        table.add(f"{low} to {high}", *cells)
    return table
