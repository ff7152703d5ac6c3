"""Measure the constants that Wang et al. and Kline and Glinert leave open, one at a time.

    python -m research.fitting.choose_paper_constants [METHOD[.CONSTANT]...]

Prints the MRR with each value, all others at their defaults, on queries that the accuracy tables
do not sample. The frame methods are slow, so they get fewer queries and distractors.
`printed` is `repscad` with Eq. 6 as printed.
"""

import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache, reduce
from statistics import fmean

from qbt_fast import Index, QbtError, Repscad, methods
from qbt_fast.evaluation import evaluate
from qbt_fast.queries.load import load_query
from research.collection import real_index
from research.datasets import data_folder
from research.hum_samples import SETS, for_tuning

CHOICES = {
    "ls": {
        "held_rest": (0, 0.25, 1, 100),
        "held_silence": (0, 0.25, 1, 100),
        "widest": (1.5, 2, 2.5),
        "factors": (11, 15, 21, 31),
        "stride": (2, 4, 8),
        "keys": (1, 3, 9),
    },
    "lals": {"key_step": (0.5, 1)},
    "dtw": {"held_rest": (0.25, 100), "held_silence": (0, 1), "key_margin": (0, 1)},
    "ladtw": {"held_silence": (0, 1), "key_step": (0.5, 1), "key_margin": (0, 1)},
    "contour": {"same": (0.5, 0.75, 0.9), "window": (1, 2, 1000)},
    "printed": {"reward": (3, 4, 6), "gap": (0.5, 1, 2)},
    "repscad": {
        "reward": (3, 4, 6),
        "gap": (0.5, 1, 2),
        "estimator.bound": (0.1, 0.15, 0.25),
        "estimator.outlier_share": (0.1, 0.2, 0.35),
        "estimator.base_share": (0.15, 0.25, 0.4),
    },
    "repred": {
        "pitch_weight": (1, 1.5, 2, 3),
        "duration_weight": (0.5, 1, 2),
        "transcriber.change": (0.05, 0.07, 0.1),
        "transcriber.shortest": (0.05, 0.08, 0.13),
        "transcriber.dip": (2, 4, 8, 100),
        "transcriber.glide": (5, 10, 20),
    },
}
FRAME_QUERIES, FRAME_DISTRACTORS, NOTE_QUERIES = 40, 100, 150


@cache
def trial(title, tracker):
    """Loaded queries and the index to search. Only the frame methods name a tracker."""
    name, queries = SETS[title][0], []
    for path, ids in for_tuning(title, FRAME_QUERIES if tracker else NOTE_QUERIES):
        with suppress(QbtError):
            queries.append((load_query(path, "hum", tracker=tracker), ids))
    if not tracker:
        return queries, real_index(name, essen=True)
    asked = sorted({data_folder() / name / "songs" / ids[0] for _, ids in queries})
    others = sorted((data_folder() / "essen").glob("*.mid"))[:FRAME_DISTRACTORS]
    return queries, Index.build([*asked, *others])


@cache
def measure(method):
    """The MRR on each set, and the processor time that a query took."""
    trials = [trial(title, method.tracker) for title in SETS]
    began = time.process_time()
    figures = [evaluate(*each, method=method, threads=1).mrr for each in trials]
    return figures, (time.process_time() - began) / sum(len(queries) for queries, _ in trials)


def changed(constants, path, value):
    first, _, rest = path.partition(".")
    inner = changed(getattr(constants, first), rest, value) if rest else value
    return replace(constants, **{first: inner})


def main(wanted):
    print(f"{'':40}", *SETS, "mean", sep=" | ")
    for name, constants in CHOICES.items():
        method = Repscad(as_printed=True, gap=1) if name == "printed" else methods.named(name)
        for path, values in constants.items():
            if wanted and not f"{name}.{path}".startswith(tuple(wanted)):
                continue
            for value in values:
                figures, seconds = measure(changed(method, path, value))
                mark = "*" if value == reduce(getattr, path.split("."), method) else ""
                cells = [f"{figure:.3f}" for figure in (*figures, fmean(figures))]
                label = f"{name}.{path} = {value}{mark}"
                print(f"{label:40}", *cells, f"{1000 * seconds:.0f} ms", sep=" | ", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
