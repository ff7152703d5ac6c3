"""Hums and taps against recordings, and music against scores and covers, through `search`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qbt_fast import Clip, Index, Match, QbtError, search
from qbt_fast.dsp.spectra import RATE
from qbt_fast.io.audio import read_audio
from qbt_fast.io.lists import read_truth
from research.collection import real_index
from research.datasets import data_folder
from research.salience import libraries
from research.tables import Table, figure

# Each list's label, the share of it that CI searches, and its floors for top-1 and top-10.
LISTS = {
    "hummed": ("Pop songs hummed from memory", 1, 0.85, 0.98),
    "sung": ("Sung with words", 1, 0.85, 0.96),
    "children": ("Children's songs, as pitch tracks", 6, 0.85, 0.95),
    "choruses": ("Rough hums of dense pop, against 15 s excerpts", 1, None, None),
    "tapped": ("Taps", 1, None, 0.45),
}
EXCERPT_SECONDS = 15
_ONE_LOST = "the prefilters lose one query of 46"
_UNLISTED = "two clips find their own tune first, in a copy that the truth list does not name"


@dataclass(frozen=True)
class Result:
    """Where the first right match came, and the first match's confidence."""

    rank: float
    confidence: float

    @classmethod
    def of(cls, matches: Sequence[Match], right: Sequence[str]) -> "Result":
        if not matches:
            return cls(math.inf, 0)
        ranks = (place for place, match in enumerate(matches, 1) if match.id in right)
        return cls(next(ranks, math.inf), matches[0].confidence)


def results(truth: Sequence[tuple[object, Sequence[str]]], index: Index) -> list[Result]:
    return [Result.of(_matches(query, index), right) for query, right in truth]


def _matches(query: object, index: Index, **options: object) -> Sequence[Match]:
    """A refused query has none."""
    try:
        return search(query, index, **options)
    except QbtError:
        return []


def tables(full: bool) -> Iterator[Table]:
    data, index = data_folder(), libraries.recorded()
    header = ["Queries", "Count", "Top-1", "95% interval", "Top-10", "Floors"]
    table, found = Table("salience-recordings", header), {}
    for name, (label, every, *floors) in LISTS.items():
        truth = read_truth(data / "recorded" / f"{name}.tsv")[:: 1 if full else every]
        found[name] = results(truth, index)
        _add(table, f"`{name}`: {label}", found[name], *floors)
    yield table

    table = Table("salience-music", header)
    found["played"] = results(read_truth(data / "played" / "truth.tsv"), libraries.tunebooks())
    _add(
        table,
        "`played` among `tunebooks/session` and `essen`",
        found["played"],
        0.93,
        0.96,
        _UNLISTED,
    )
    if full:  # These have no floor.
        scores, covers = _excerpts(index)
        _add(table, "15 s of a `children` recording finds its MIDI file, with `essen`", scores)
        _add(table, "The same finds another recording of its song", covers)
        found |= {"excerpts to scores": scores, "excerpts to covers": covers}
    yield table
    yield _confidence(found, index)
    if full:
        yield _prefilter(500)


def _add(
    table: Table,
    label: str,
    found: Sequence[Result],
    top1: float | None = None,
    top10: float | None = None,
    known_miss: str = "",
) -> None:
    ranks = np.array([each.rank for each in found])
    first, listed = float(np.mean(ranks == 1)), float(np.mean(ranks <= 10))
    floors = " / ".join(figure(floor) if floor else "-" for floor in (top1, top10))
    table.add(label, len(ranks), first, _wilson(first, len(ranks)), listed, floors if top10 else "")
    table.require(f"{label}: top-1", first, top1 or 0, known_miss)
    table.require(f"{label}: top-10", listed, top10 or 0)


def _wilson(share: float, count: int) -> str:
    spread = 1.96 * math.sqrt(share * (1 - share) / count + (0.98 / count) ** 2)
    ends = ((share + 1.92 / count + side * spread) / (1 + 3.84 / count) for side in (-1, 1))
    return " to ".join(f"{end:.2f}".lstrip("0") for end in ends)


def _excerpts(index: Index) -> tuple[list[Result], list[Result]]:
    """The middle of each children's recording, against scores and against the other recordings."""
    paths = sorted((data_folder() / "recorded" / "songs").glob("children-*"))
    songs = {path.name: path.stem.split("-")[1] for path in paths}
    melodies, scores, covers = real_index("hum-jang", essen=True), [], []
    for path in paths:
        samples, song = read_audio(path, RATE)[0], songs[path.name]
        first = max(len(samples) - EXCERPT_SECONDS * RATE, 0) // 2
        clip = Clip.from_audio(samples[first : first + EXCERPT_SECONDS * RATE], RATE)
        scores += results([(clip, [f"{song}.mid"])], melodies)
        if others := [id for id in songs if songs[id] == song and id != path.name]:
            matches = _matches(clip, index, by="melody", top=11)
            covers.append(Result.of([each for each in matches if each.id != path.name], others))
    return scores, covers


def _confidence(found: dict[str, list[Result]], index: Index) -> Table:
    header = ["First matches", "Right: over 0.5", "Wrong: under 0.5", "Floor"]
    table, folder = Table("salience-confidence", header), data_folder() / "recorded"
    absent = [folder / line for line in (folder / "absent.list").read_text("utf-8").split()]
    found = found | {"absent": results([(path, []) for path in absent], index)}
    for name, outcomes in found.items():
        right = [each.confidence > 0.5 for each in outcomes if each.rank == 1]
        wrong = [each.confidence < 0.5 for each in outcomes if each.rank > 1]
        floor = {"hummed": 0.75, "sung": 0.75, "children": 0.75, "absent": 0.85}.get(name)
        cells = [f"{sum(each)} of {len(each)}" if each else "" for each in (right, wrong)]
        table.add(name, *cells, floor or "")
        if floor:
            table.require(name, float(np.mean(wrong if name == "absent" else right)), floor)
    return table


def _prefilter(hours: int) -> Table:
    """An exhaustive search is slow, so it is run only where it could do better than the default.

    The prefilter's wins are not counted, so the loss is an upper bound.
    """
    header = [f"Among {hours} hours", "Count", "Top-1", "Top-10", "Top-10 lost to the prefilter"]
    table, large = Table("salience-prefilter", header), libraries.padded(hours)
    for name, every in (("hummed", 1), ("sung", 1), ("children", 12)):
        truth = read_truth(data_folder() / "recorded" / f"{name}.tsv")[::every]
        ranks = np.array([each.rank for each in results(truth, large)])
        missed = [pair for pair, rank in zip(truth, ranks, strict=True) if rank > 10]
        lost = sum(
            all(
                Result.of(search(query, index, exhaustive=True), right).rank <= 10
                for index in (libraries.recorded(), large)
            )
            for query, right in missed
        )
        shares = float(np.mean(ranks == 1)), float(np.mean(ranks <= 10)), lost / len(truth)
        table.add(f"`{name}`", len(truth), *shares)
        table.require(f"{name}: the share kept", 1 - shares[-1], 0.98, _ONE_LOST * (name == "sung"))
    return table
