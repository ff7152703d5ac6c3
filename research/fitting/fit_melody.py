"""Fit the weights that rank a piece's lines, and cross-validate them with track names hidden.

Run ``python -m research.fitting.fit_melody`` and paste what it prints into `features/melody.py`.
"""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qbt_fast.arrays import Bools, Float64s, starts_of
from qbt_fast.features.melody import WEIGHTS, choose, line_features
from qbt_fast.features.voices import Voices, top_lines
from qbt_fast.io.midi import parse_midi
from qbt_fast.io.scores.xml_scores import parse_xml_score
from qbt_fast.model.parts import Piece
from research.datasets import data_folder

FOLDS = 5
RIDGE = 4.0  # On features scaled to unit variance.
NEWTON_STEPS = 12
CHOIR = ["Soprano", "Alto", "Tenor", "Bass"]


@dataclass(frozen=True)
class MelodyExample:
    collection: str
    voices: Voices
    candidates: list[int]
    features: Float64s
    is_melody: Bools


def labelled_files(data: Path) -> list[tuple[str, Path, int]]:
    """The collection, path and melody track of every MIDI file that has a label."""
    with (data / "midi-wild" / "files.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["melody_track"]]
    wild = [("midi-wild", data / "midi-wild" / r["file"], int(r["melody_track"])) for r in rows]
    pop = sorted((data / "midi-pop909").glob("*.mid"))
    return wild + [("midi-pop909", path, 1) for path in pop]


def chorales() -> list[Piece]:
    """Some of music21's Bach chorales, in which only pitch tells the tune from the harmony."""
    import music21

    paths = sorted((Path(music21.__file__).parent / "corpus" / "bach").glob("*.mxl"))[::8]
    pieces = [next(parse_xml_score(path.read_bytes(), print)) for path in paths]
    pieces = [piece for piece in pieces if list(piece.names.values()) == CHOIR]
    for piece in pieces:
        piece.parts["program"] = 0
    return [replace(piece, syllables=np.empty(0)) for piece in pieces]


def example(collection: str, piece: Piece, melody_track: int) -> MelodyExample:
    voices, candidates = top_lines(piece), np.flatnonzero(piece.parts["drums"] == 0).tolist()
    is_melody = piece.parts["track"][candidates] == melody_track
    return MelodyExample(
        collection, voices, candidates, line_features(piece, voices, candidates), is_melody
    )


def load_examples(data: Path) -> list[MelodyExample]:
    return [
        example(collection, parse_midi(path.read_bytes(), lambda _: None), track)
        for collection, path, track in labelled_files(data)
    ] + [example("chorales", piece, 0) for piece in chorales()]


def fit(examples: list[MelodyExample]) -> Float64s:
    """Conditional logistic regression: maximise the softmax share of each piece's melody."""
    sizes = np.array([len(e.candidates) for e in examples])
    starts, owners = starts_of(sizes)[:-1], np.repeat(np.arange(len(sizes)), sizes)
    features = np.concatenate([e.features - e.features.mean(axis=0) for e in examples])
    is_melody = np.concatenate([e.is_melody for e in examples])
    ridge = np.diag(RIDGE * features.var(axis=0) + 1e-9)

    def shares(odds: Float64s) -> Float64s:
        return odds / np.add.reduceat(odds, starts)[owners]

    weights = np.zeros(features.shape[1])
    for _ in range(NEWTON_STEPS):
        odds = np.exp(features @ weights)
        found, wanted = shares(odds), shares(odds * is_melody)
        centred = features - np.add.reduceat(features * found[:, None], starts)[owners]
        curvature = (centred * found[:, None]).T @ centred + ridge
        weights += np.linalg.solve(curvature, centred.T @ (wanted - found) - ridge @ weights)
    return weights


def cross_validate(examples: list[MelodyExample]) -> dict[str, Float64s]:
    """For each collection, a row per piece: melody first, melody indexed, lines indexed."""
    rows: dict[str, list[tuple[bool, bool, int]]] = {}
    for fold in range(FOLDS):
        weights = fit([e for k, e in enumerate(examples) if k % FOLDS != fold])
        for e in examples[fold::FOLDS]:
            chosen = choose(e.voices, e.candidates, e.features @ weights)
            right = [e.is_melody[e.candidates.index(part)] for part in chosen]
            rows.setdefault(e.collection, []).append((right[0], any(right), len(right)))
    return {collection: np.array(results, float) for collection, results in rows.items()}


def without_lyrics(examples: list[MelodyExample]) -> list[MelodyExample]:
    kept = np.array([name != "lyrics" for name in WEIGHTS])
    return [replace(e, features=e.features * kept) for e in examples]


def main() -> None:
    examples = load_examples(data_folder())
    for hidden, shown in (("names", examples), ("names and lyrics", without_lyrics(examples))):
        for collection, rows in cross_validate(shown).items():
            first, indexed, lines = rows.mean(axis=0)
            figures = f"first {first:.3f}, indexed {indexed:.3f}, {lines:.1f} lines"
            print(f"# {hidden} hidden, {len(rows)} of {collection}: {figures}")
    for name, weight in zip(WEIGHTS, fit(examples), strict=True):
        print(f'    "{name}": {weight:.2f},')


if __name__ == "__main__":
    main()
