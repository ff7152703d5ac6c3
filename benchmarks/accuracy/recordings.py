"""Similar recordings: other excerpts, genres, related versions and altered copies."""

from collections.abc import Iterator

import numpy as np

from qbt_fast import Clip, Likeness
from qbt_fast.evaluation import evaluate
from qbt_fast.io.audio import read_audio
from research.alterations import ALTERATIONS, RATE
from research.clips import Truth, clips_of, index_of, same_folder
from research.datasets import data_folder
from research.tables import Table, figure

METHODS = ("quebex", "likeness")
HEADER = ["`quebex`", "`likeness`", "Floor for `likeness`"]


def tables(full: bool) -> Iterator[Table]:
    yield _similar()
    yield _altered(full)
    if full:
        yield _leaning()


def _similar() -> Table:
    table = Table("recordings-similar", ["Task", *HEADER])
    excerpts = "A `gtzan-b` excerpt finds its track in `gtzan-a`, top-1 / top-10"
    _add_found(table, excerpts, clips_of("gtzan-b"), 0.94, 0.99)
    for what, name, nearest, floor in (
        ("genre", "gtzan-a", 5, 0.60),
        ("genre", "homburg", 10, 0.56),
        ("group", "versions", 3, None),
    ):
        task = f"Same {what} among the {nearest} nearest, `{name}`"
        shares = [same_folder(name, clips_of(name), nearest, method) for method in METHODS]
        table.add(task, *shares, floor or "")
        table.require(task, shares[-1], floor or 0)
    task = "A clip of `gtzan-a` finds itself first"
    firsts = [evaluate(clips_of("gtzan-a"), index_of("gtzan-a"), method=m).top1 for m in METHODS]
    table.add(task, *firsts, 1.0)
    table.require(task, min(firsts), 1)
    return table


def _altered(full: bool) -> Table:
    table = Table("recordings-altered", ["Copy", *HEADER])
    folder = data_folder() / "clips" / "gtzan-a"
    ids = [id for _, id in clips_of("gtzan-a")][:: 1 if full else 10]
    sounds = [read_audio(folder / id, RATE)[0] for id in ids]
    short: list[tuple[Clip, str]] = []
    for number, (name, alter) in enumerate(ALTERATIONS.items()):
        copies = [alter(samples, seed) for seed, samples in enumerate(sounds)]
        _add_found(table, name, list(zip(map(_clip, copies), ids, strict=True)), None, 0.98)
        turn = slice(number, None, len(ALTERATIONS))
        short += zip(map(_three_seconds, copies[turn]), ids[turn], strict=True)
    unaltered = list(zip(map(_three_seconds, sounds), ids, strict=True))
    _add_found(table, "3 s from the middle", unaltered, None, 0.98)
    _add_found(table, "3 s, with each alteration in turn", short, None, None)
    return table


def _leaning() -> Table:
    header = ["Lean", "Excerpt, top-1", "Genre, `gtzan-a`", "Genre, `homburg`", "Group, `versions`"]
    table = Table("recordings-lean", header)
    for lean in ("timbre", "rhythm", "harmony"):
        method = Likeness(lean=lean)
        table.add(
            lean,
            evaluate(clips_of("gtzan-b"), index_of("gtzan-a"), method=method).top1,
            *(
                same_folder(name, clips_of(name), nearest, method)
                for name, nearest in (("gtzan-a", 5), ("homburg", 10), ("versions", 3))
            ),
        )
    return table


def _add_found(
    table: Table, task: str, truth: Truth, top1: float | None, top10: float | None
) -> None:
    results = [evaluate(truth, index_of("gtzan-a"), method=method) for method in METHODS]
    cells = [f"{figure(result.top1)} / {figure(result.top10)}" for result in results]
    floors = " / ".join(figure(floor) if floor else "-" for floor in (top1, top10))
    table.add(task, *cells, floors if top10 else "")
    table.require(f"{task}: top-1", results[-1].top1, top1 or 0)
    table.require(f"{task}: top-10", results[-1].top10, top10 or 0)


def _clip(samples: np.ndarray) -> Clip:
    return Clip.from_audio(samples, RATE)


def _three_seconds(samples: np.ndarray) -> Clip:
    return _clip(samples[len(samples) // 3 :][: 3 * RATE])
