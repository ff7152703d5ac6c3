"""Fit the weights of a matcher's second stage.

The loss is the softmax cross-entropy of the right line among the matcher's best, with a ridge
penalty. The table is cross-validated by song within the part that is fitted on, and treats every
song as an arrangement, so it shows what the terms do where no song is known to be a plain tune.
"""

import argparse
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from qbt_fast import KeyFollowing, TempoFollowing
from qbt_fast.arrays import Bools, Float64s
from research.arrangements import lines_of
from research.cases import Case, hum_cases, tap_cases
from research.mirror import fitted_on
from research.splits import PARTS
from research.tables import Table

LINES, FOLDS, STEPS, RIDGE = 48, 4, 8, 8.0
#: The share of queries taken to be beyond help.
HOPELESS = 0.003
#: Nats. The sets' songs have one line, so a fit would rule out all later ones. Among labelled
#: arrangements the first is the tune 24 times as often as any other line; we assume half of that.
LATER_LINE = -2.5


@dataclass(frozen=True)
class Contests:
    """For each case and each of its lines, the right one first: the score, then the terms."""

    names: list[str]
    values: Float64s
    present: Bools
    weights: Float64s

    def scores(self, nats: Float64s) -> Float64s:
        return np.where(self.present, self.values @ nats, -np.inf)


def contests(cases: Sequence[Case], method: KeyFollowing | TempoFollowing) -> Contests:
    tables = []
    for case in cases:
        melodies, ids = lines_of(case.index)
        rows = case.rows()
        # The sets' songs have one line. Their tunes stand in for the first lines of arrangements.
        lines = melodies.take(rows)
        lines = replace(lines, ranks=np.maximum(lines.ranks, 1))
        scores, terms = method.prepare(case.query).rescorer.measure(lines)
        table = np.column_stack([scores[scores > -np.inf], *terms.values()])
        right = ids[rows[scores > -np.inf]] == case.song
        order = np.argsort(-table[:, 0])
        tables.append(table[[order[right[order]][0], *order[~right[order]][: LINES - 1]]])
    present = np.arange(LINES) < np.array([[len(table)] for table in tables])
    values = np.zeros((*present.shape, 1 + len(terms)))
    values[present] = np.concatenate(tables)
    return Contests(["score", *terms], values, present, np.array([case.weight for case in cases]))


def fit(field: Contests, chosen: Bools, ridge: float = RIDGE) -> Float64s:
    """The nats for a unit of the score and of each term, by Newton's method."""
    present, weights = field.present[chosen], field.weights[chosen]
    values = field.values[chosen] - field.values[chosen, :1]
    nats = np.zeros(len(field.names))
    nats[0], nats[field.names.index("later line")] = 0.4, LATER_LINE
    free = np.array([name not in ("constant", "later line") for name in field.names])
    centred = (values - values[:, 1:2])[present]
    penalty = (ridge * centred.var(axis=0) * (np.arange(len(nats)) > 0))[free] + 1e-6
    terms = values[..., free]
    flat = terms.reshape(-1, free.sum())
    for step in range(STEPS):
        chances = softmax(np.where(present, values @ nats, -np.inf), axis=1)
        pull = weights * chances[:, 0] / (chances[:, 0] + HOPELESS)
        expected = np.einsum("cl,clt->ct", chances, terms)
        curvature = (flat.T * (chances * pull[:, None]).ravel()) @ flat
        curvature += np.diag(penalty) - (expected.T * pull) @ expected
        move = np.linalg.solve(curvature, pull @ expected + penalty * nats[free])
        nats[free] -= move * (0.6 if step < 2 else 1)
    return nats


def cross_validated(field: Contests, cases: Sequence[Case], ridge: float = RIDGE) -> Float64s:
    """Every line's nats, by weights that were fitted without its case's song."""
    folds = np.array([zlib.crc32(case.song.encode()) % FOLDS for case in cases])
    scores = np.empty(field.present.shape)
    for fold in range(FOLDS):
        scores[folds == fold] = field.scores(fit(field, folds != fold, ridge))[folds == fold]
    return scores


def report(cases: Sequence[Case], before: Float64s, after: Float64s) -> Table:
    """The right line is always a candidate here, so these figures are above a real search's."""
    table = Table("rescoring", ["Queries", "Count", "Top-1", "rescored", "Top-10", "rescored"])
    conditions = np.array([case.condition for case in cases])
    ahead = [(scores > scores[:, :1]).sum(axis=1) for scores in (before, after)]
    for condition in dict.fromkeys(conditions):
        chosen = conditions == condition
        shares = [float(np.mean(each[chosen] < top)) for top in (1, 10) for each in ahead]
        table.add(condition, chosen.sum(), *shares)
    return table


def in_points(field: Contests, nats: Float64s) -> dict[str, float]:
    """The weights in points of score. The constant leaves right lines' mean score as it was."""
    points = nats / nats[0]
    points[field.names.index("constant")] -= (field.values[:, 0, 1:] @ points[1:]).mean()
    return {name: float(f"{x:.3g}") for name, x in zip(field.names[1:], points[1:], strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("hums", "taps"))
    parser.add_argument("--part", choices=PARTS, default="fit", help="the queries to fit on")
    arguments = parser.parse_args()
    cases = (hum_cases if arguments.kind == "hums" else tap_cases)(arguments.part)
    field = contests(cases, fitted_on(arguments.part, arguments.kind))
    unchanged = field.scores(np.eye(len(field.names))[0])
    print(report(cases, unchanged, cross_validated(field, cases)).markdown())
    print(in_points(field, fit(field, np.ones(len(cases), bool))))


if __name__ == "__main__":
    main()
