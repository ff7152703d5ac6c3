"""Measure the constants of the recording methods, and what each part of the default is worth.

Choices are made on the even-numbered clips of each set as queries, and confirmed on the odd ones.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from qbt_fast import Likeness, Quebex
from qbt_fast.engine.corpus import corpus_of
from qbt_fast.engine.request import MethodLike
from qbt_fast.evaluation import evaluate
from qbt_fast.features.audio.describe import BEAT, FINGERPRINT, PROFILE
from qbt_fast.methods.audio import fingerprints, likeness, space
from research.clips import clips_of, index_of, same_folder
from research.tables import Table, figure, write_into_docs

HALVES = (slice(0, None, 2), slice(1, None, 2))
HEADER = ["Variant", "Excerpt, MRR", "Genre, `gtzan`", "Genre, `homburg`"]


def print_spreads() -> None:
    """The rows of `space.FEATURE_GROUPS`: each group's root mean variance between recordings."""
    profiles = [
        np.concatenate([clip.windows[PROFILE] for clip, _ in clips_of(name)], dtype=float)
        for name in ("gtzan-b", "homburg")
    ]
    variances = np.mean([each.var(axis=0) for each in profiles], axis=0)
    for groups in space.FEATURE_GROUPS.values():
        for name, (size, _) in groups.items():
            own, variances = variances[:size], variances[size:]
            print(f'"{name}": ({size}, {np.sqrt(own.mean()):.2g}),')


def print_chance_levels() -> None:
    """How far unrelated clips agree, which sets the weights and thresholds of the fingerprints."""
    collection = corpus_of(index_of("homburg").snapshot(), "audio").collection()
    every = np.arange(len(collection))
    beats, steps = (collection.take(name, every) for name in (BEAT, FINGERPRINT))
    found = []
    with patch.object(fingerprints, "CHANCE", 0):
        for clip, _ in clips_of("gtzan-b")[HALVES[0]]:
            query = {name: array[0] for name, array in clip.windows.items()}
            prints = fingerprints.QueryFingerprint.of(query)
            notes, chosen = prints.compare_global(collection)
            found.append([beats @ query[BEAT], notes, prints.evidence(steps, chosen)])
    for name, values in zip(("beat", "global", "fingerprint"), np.hstack(found), strict=True):
        high = np.percentile(values, 99.9)
        print(f"{name}: mean {values.mean():.3f}, deviation {values.std():.3f}, 99.9% {high:.2f}")


def figures(method: MethodLike, half: slice) -> list[float]:
    gtzan = ("gtzan-a", "gtzan-b")
    excerpts = [
        evaluate(clips_of(queries)[half], index_of(tracks), method=method).mrr
        for queries, tracks in (gtzan, gtzan[::-1])
    ]
    genres = [same_folder(name, clips_of(name)[half], 5, method) for name in gtzan]
    homburg = same_folder("homburg", clips_of("homburg")[half], 10, method)
    return [float(np.mean(excerpts)), float(np.mean(genres)), homburg]


def add_row(table: Table, name: str, method: MethodLike) -> None:
    halves = zip(*(figures(method, half) for half in HALVES), strict=True)
    table.add(name, *(" / ".join(map(figure, pair)) for pair in halves))


def likeness_variants() -> Iterator[tuple[str, AbstractContextManager[object]]]:
    yield "As released", nullcontext()
    yield "No whitening", patch.object(space, "RIDGE", 1e3)
    for ridge in (0.05, 1.0):
        yield f"Ridge {ridge:g}", patch.object(space, "RIDGE", ridge)
    yield "No local scaling", patch.object(space, "_LEAST_SCALE", 1.0)
    yield "No shared beat and notes", patch.object(likeness, "UNRELATED", np.inf)
    yield "No fingerprint", patch.object(fingerprints, "CHANCE", np.inf)
    for group, share in space.SHARES.items():
        rest = {name: (name != group) * each / (1 - share) for name, each in space.SHARES.items()}
        yield f"No {group}", patch.dict(space.SHARES, rest)


def main() -> None:
    print_spreads()
    print_chance_levels()
    parts = Table("recordings-parts", HEADER)
    for number, (name, change) in enumerate(likeness_variants()):
        with change, patch.object(space, "_KEPT_AS", f"variant-{number}"):
            add_row(parts, name, Likeness())
    weights = Table("recordings-weights", HEADER)
    equal = Quebex(template=1, tempo=1, strength_mean=1, strength_deviation=1)
    add_row(weights, "Equal weights", equal)
    for name in ("template", "tempo", "strength_mean", "strength_deviation"):
        add_row(weights, f"`{name}=2`", replace(equal, **{name: 2}))
    add_row(weights, "`template=2, tempo=2`", replace(equal, template=2, tempo=2))
    for table in (parts, weights):
        print(f"\n## {table.name}\n\n{table.markdown()}")
    write_into_docs([parts, weights])


if __name__ == "__main__":
    main()
