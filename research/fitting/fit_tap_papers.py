"""Choose the constants that the two tapping papers leave open, by a grid on the onset lists.

python -m research.fitting.fit_tap_papers
"""

from itertools import product

import numpy as np

from qbt_fast import JangDtw, SmithWaterman
from qbt_fast.arrays import Float64s
from qbt_fast.evaluation import expected_figures
from research.fitting.fit_taps import collection
from research.tap_queries import TAP_SETS, tap_queries

FOLDS = 4
GRIDS = (
    # With a match worth 1, a threshold over 2 would let a match score below zero.
    [
        SmithWaterman(1.0, *rest)
        for rest in product((1.5, 1.75, 2.0), (0.0, -0.4, -1.0), (0.7, 1.0, 1.5, 2.0))
    ],
    [JangDtw(*pair) for pair in product((15.0, 30.0, 45.0, 60.0, 90.0), repeat=2)],
)


def figures(method: SmithWaterman | JangDtw) -> Float64s:
    """Top-1, top-10 and reciprocal rank of every query."""
    found = []
    for name in TAP_SETS:
        melodies, ids = collection(name, essen=False)
        blocks = None
        for taps, song in tap_queries(name):
            exact = method.passes(taps)[-1]
            blocks = blocks or exact.encoding.pack(melodies)
            scores = blocks.best_of_each(exact.scan(blocks), len(ids))
            own = scores[ids.index(song)]
            found.append(expected_figures(sum(scores > own), sum(scores == own), 1))
    return np.array(found)


def main() -> None:
    folds = np.array(
        [sum(song.encode()) % FOLDS for name in TAP_SETS for _, song in tap_queries(name)]
    )
    for grid in GRIDS:
        results = np.array([figures(method) for method in grid])
        objective = results[:, :, 1:].sum(axis=2)
        for number in np.argsort(-objective.mean(axis=1))[:5]:
            print(grid[number], results[number].mean(axis=0).round(3))
        held_out = [
            results[objective[:, folds != fold].mean(axis=1).argmax(), folds == fold]
            for fold in range(FOLDS)
        ]
        print("held out by song (top-1, top-10, MRR):", np.concatenate(held_out).mean(0).round(3))


if __name__ == "__main__":
    main()
